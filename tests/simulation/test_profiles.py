import tomllib

import numpy as np
import pytest

import basket_core as bc
from basket_core.errors import InputError
from basket_core.simulation import editing
from basket_core.simulation.presets import paper_study, two_rate_study, with_ladder
from basket_core.simulation.profiles import LESIONS
from basket_core.simulation.simulator.patients import generate
from basket_core.simulation.simulator.plan import plans
from basket_core.simulation.study_file import study_toml
from basket_core.simulation.with_design import first_design, with_design
from tests.synthetic import assert_shares_agree, rate_study

PAPER = paper_study()


def with_profile(profile, **settings):
    scenario = {"name": "new", "profiles": ["new"], "n": 50}
    return PAPER.replace(profiles={**PAPER.profiles, "new": profile}, scenarios=[scenario], **settings)


def test_the_papers_profiles_have_their_known_rates():
    rates = [PAPER.process(name).rate() for name in ("low", "middle", "high")]
    assert rates == pytest.approx([0.46727, 0.64574, 0.77389], abs=5e-6)
    assert PAPER.replace(stop_at_pd=True).process("low").rate() == pytest.approx(0.279, abs=5e-4)


@pytest.mark.parametrize("settings", [{}, {"stop_at_pd": True}, {"endpoint": "dcr"}])
@pytest.mark.parametrize("like", [None, "low"])
@pytest.mark.parametrize("rate", [0, 0.35, 1])
def test_a_profile_given_by_its_rate_responds_at_that_rate(rate, like, settings):
    (plan,) = plans(with_profile({"orr": rate, "like": like}, **settings))
    assert plan.true_rates[0] == pytest.approx(rate, abs=1e-9)
    assert_shares_agree(generate(plan, 0, 400).rate.mean(), rate, 20_000)


def test_tilting_multiplies_every_row_by_the_same_powers():
    base, tilted = PAPER.profiles["high"], with_profile({"orr": 0.3, "like": "high"}).process("new").profile
    ratios = np.divide([tilted.initial, *tilted.transitions[1:]], [base.initial, *base.transitions[1:]])
    steps = ratios[:, :-1] / ratios[:, 1:]
    assert steps[0, 0] < 1
    np.testing.assert_allclose(steps, steps[0, 0])


def test_a_rate_that_a_shape_cannot_give_is_refused():
    never = {"initial": [0, 0, 0.5, 0.5], "transitions": [[0, 0, 0, 1]] * 4}
    with pytest.raises(InputError, match=r"profiles\.x\.orr: its shape can only give rates from 0 to 0"):
        PAPER.replace(profiles={**PAPER.profiles, "never": never, "x": {"orr": 0.3, "like": "never"}})


def test_a_switching_profile_moves_by_its_later_matrix_only_after_the_given_visit():
    profile = {
        "initial": [0, 0, 1, 0],
        "transitions": np.eye(4).tolist(),
        "switch_after": 2,
        "later_transitions": [[0, 1, 0, 0]] * 4,
    }
    (plan,) = plans(with_profile(profile, visits=[0.1, 0.2, 0.3, 0.4]))
    assert plan.processes[0].states_over_time().argmax(axis=1).tolist() == [2, 2, 1, 1]
    assert plan.true_rates[0] == pytest.approx(0.7)
    courses = np.unique(generate(plan, 0, 5).patients.states.reshape(-1, 4), axis=0)
    assert courses.tolist() == [[2, 2, 1, 1], [2, 2, 1, 5], [2, 2, 5, 5], [2, 5, 5, 5]]


def test_a_switching_profile_can_be_given_by_its_rate():
    later = PAPER.profiles["high"].transitions
    (plan,) = plans(with_profile({"orr": 0.4, "like": "low", "switch_after": 2, "later_transitions": later}))
    assert not np.allclose(plan.steps[0, 1], plan.steps[0, 2])
    assert_shares_agree(generate(plan, 0, 400).rate.mean(), 0.4, 20_000)


def test_a_two_rate_study_has_every_number_of_active_baskets():
    rates = [plan.true_rates for plan in plans(two_rate_study(2, 20, 0.15, 0.35))]
    np.testing.assert_allclose(rates, [[0.15, 0.15], [0.15, 0.35], [0.35, 0.35]])
    with pytest.raises(InputError, match="must be above the null response rate"):
        two_rate_study(2, 20, 0.35, 0.15)


def test_the_ladder_adds_the_missing_numbers_of_active_baskets_once():
    ladder = with_ladder(rate_study([0.1, 0.4, 0.5], n=[10, 20, 30]))
    rates = [plan.true_rates for plan in plans(ladder)]
    np.testing.assert_allclose(rates, [[0.1, 0.4, 0.5], [0.2, 0.2, 0.2], [0.2, 0.2, 0.5], [0.2, 0.4, 0.5]])
    assert {scenario.n for scenario in ladder.scenarios} == {(10, 20, 30)}
    assert with_ladder(ladder) == ladder


def test_the_ladder_has_the_stated_number_of_active_baskets_where_p0_differs():
    p0 = [0.1, 0.1, 0.5]
    rungs = plans(with_ladder(rate_study([0.3, 0.3, 0.4], p0=p0)))[1:]
    assert [(~plan.null).sum() for plan in rungs] == [0, 1, 2]
    for plan in rungs:
        np.testing.assert_allclose(plan.true_rates[plan.null], plan.p0[plan.null])


def test_the_ladder_passes_over_a_shape_that_can_never_respond():
    never = {"initial": [0, 0, 0.5, 0.5], "transitions": [[0, 0, 0, 1]] * 4}
    ladder = with_ladder(rate_study([0, 0.6], profiles={"0": never, "0.6": {"orr": 0.6}}))
    np.testing.assert_allclose(
        [plan.true_rates for plan in plans(ladder)], [[0, 0.6], [0.2, 0.2], [0.2, 0.6]]
    )


def test_a_ladder_needs_an_active_basket_to_copy():
    with pytest.raises(InputError, match="No scenario has an active basket"):
        with_ladder(rate_study([0.2, 0.2]))


def lesions_study(**profiles):
    scenario = {"name": "one", "profiles": ["active"], "n": 20}
    profiles = {"active": {"orr": 0.35, "like": "lesions"}, **profiles}
    return bc.Study(p0=0.15, stop_at_pd=True, profiles=profiles, scenarios=[scenario], replicates=20)


def test_a_profile_like_lesions_has_the_real_patients_shape_at_its_own_rate():
    process = lesions_study().process("active")
    assert process.rate() == pytest.approx(0.35)
    # A tilt multiplies the odds of neighbouring states alike, so this ratio of them is the shape's own.
    _, partial, stable, progressed = process.profile.initial
    assert partial * progressed / stable**2 == pytest.approx(0.100 * 0.107 / 0.783**2)


def test_the_built_in_profile_is_spelled_out_in_a_saved_study_and_credited_in_its_report(tmp_path):
    study = lesions_study()
    assert tomllib.loads(study_toml(study))["profiles"]["lesions"]["initial"] == [0.01, 0.1, 0.783, 0.107]
    bc.write_result(bc.simulate(study), tmp_path / "report.html")
    assert "doi:10.1371/journal.pcbi.1009822" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_scenario_can_name_the_built_in_profile_and_other_studies_do_not_get_it():
    study = bc.Study(p0=0.15, scenarios=[bc.Scenario(name="as fitted", profiles=["lesions"], n=20)])
    assert study.profiles == {"lesions": LESIONS}
    assert "lesions" not in two_rate_study(2, 20, 0.15, 0.35).profiles


def test_a_studys_own_profile_named_lesions_stays():
    study = lesions_study(lesions=PAPER.profiles["low"])
    assert study.profiles["lesions"] == PAPER.profiles["low"]


def test_a_misspelt_shape_is_answered_with_the_built_in_one_too():
    with pytest.raises(
        InputError, match=r'no profile "lesion"\. The profiles are: active, lesions \(built in\)\.'
    ):
        lesions_study(active={"orr": 0.35, "like": "lesion"})


def test_the_table_of_baskets_offers_the_shape_and_the_design_keeps_it():
    study = editing.starting_study()
    assert editing.shapes(study) == [editing.SYNTHETIC, "lesions"]
    name = study.scenarios[0].name
    rows = [row._replace(shape="lesions") for row in editing.basket_rows(study, name)]
    shaped = editing.with_baskets(study, name, rows)
    assert editing.basket_rows(shaped, name) == rows
    again = with_design(shaped, first_design(shaped))
    assert {row.shape for row in editing.basket_rows(again, name)} == {"lesions"}


def test_one_shape_for_all_baskets_keeps_their_names_sizes_and_rates_in_every_scenario():
    baskets = [
        {"name": "Sarcoma", "p0": 0.05, "p1": 0.25, "n": 17},
        {"name": "Gastric", "p0": 0.1, "p1": 0.3, "n": 29},
        {"name": "Melanoma", "p0": 0.3, "p1": 0.55, "n": 40},
    ]
    study = bc.Study(baskets=baskets)
    shaped = editing.with_shape(study, "lesions")
    assert len(study.scenarios) > 3
    for scenario in study.scenarios:
        expected = [row._replace(shape="lesions") for row in editing.basket_rows(study, scenario.name)]
        assert editing.basket_rows(shaped, scenario.name) == expected
    assert [plan.null.tolist() for plan in plans(shaped)] == [plan.null.tolist() for plan in plans(study)]
