"""Putting a design into a study is the reverse of taking it out."""

import pytest

import basket_core as bc
from basket_core.simulation.editing import starting_study
from basket_core.simulation.with_design import own_scenarios, with_design
from tests import hard_example

HARD = bc.read_study(hard_example.STUDY)
DETAILED = HARD.replace(
    methods=["berry"],
    options={"berry": {"target": [0.4, 0.5, 0.3, 0.45, 0.65, 0.35]}},
    interims=[{"n": [8, 9, 10, 8, 11, 9], "stop_at_most": 0, "success_probability": 0.99}],
    cutoff=[0.9, 0.8, 0.9, 0.9, 0.7, 0.9],
    min_estimate=0.2,
    stopped_baskets_lend=True,
    endpoint="dcr",
)


@pytest.mark.parametrize("source", [HARD, DETAILED, starting_study().replace(cutoffs={"trajectory": 0.8})])
@pytest.mark.parametrize("study", [starting_study(), DETAILED])
def test_a_study_gives_back_the_design_that_was_put_in(source, study):
    result = with_design(study, source.design())
    assert (result.design(), own_scenarios(result)) == (source.design(), [])
    assert with_design(result, source.design()) == result


def test_a_scenario_that_was_changed_stays_beside_the_standard_one_of_its_name():
    study = starting_study()
    changed = study.scenarios[1].replace(profiles=["active", "null", "null", "null", "active"])
    result = with_design(study.replace(scenarios=[changed]), study.design())
    assert result.scenario("2 of 5 active") == study.scenarios[1]
    assert result.scenario("2 of 5 active+").profiles == changed.profiles
