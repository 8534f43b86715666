"""The designs after published trials have the reference's error and power."""

import json
from pathlib import Path

import pytest

from basket_core.planning.design_page.published import PUBLISHED
from basket_core.planning.design_page.saved_state import Variant
from basket_core.simulation.editing import starting_study
from tests.planning.design_page.states import EXACT, answer, chosen

TRIALS = json.loads((Path(__file__).parents[2] / "reference" / "protocols.json").read_text())["trials"]
TAPUR = EXACT.after(PUBLISHED["after TAPUR"])


def test_the_page_offers_the_references_trials():
    assert list(PUBLISHED) == [f"after {trial['trial']}" for trial in TRIALS]


@pytest.mark.parametrize("trial", TRIALS, ids=lambda trial: trial["trial"])
def test_a_published_design_is_chosen_with_the_references_figures_whatever_was_entered_before(trial):
    before = {"named": True, "p0 1": 0.3, "p1 1": 0.6, "control": "fwer", "worst_alpha": 0.06}
    before |= {"endpoint": "pfr", "weeks": 12, "window": 2, "scan_weeks": 6}
    published = PUBLISHED[f"after {trial['trial']}"]
    state = EXACT.entered(before).after(published)
    design = answer(state).chosen.design
    assert (design.label, design.meets, state.published) == (f"After {trial['trial']}", True, published)
    assert (design.null_error, design.power) == pytest.approx((trial["error"], trial["power"]), abs=5e-7)
    rules = {(one.looks, one.stop_at_most) for one in design.baskets}
    assert rules == {(tuple(trial["looks"]), tuple(trial["stop_at_most"]))}
    keys = {"weeks": None, "window": 7, "confirm": None, "scan_weeks": 8, "p0": trial["p0"]}
    keys |= trial["endpoint"] | {"alpha": published.alpha}
    for study in design.study, state.study:
        assert {key: getattr(study, key) for key in keys} == keys
    assert "could not be checked" in design.searched


@pytest.mark.slow
def test_it_stays_published_with_other_baskets_and_through_the_browser():
    state = chosen(TAPUR.entered({"baskets": 100, "named": True, "name 99": "Thymus"}))
    back = Variant.of(state).put_into(starting_study())
    assert (back.published, back.design, back.study.alpha) == (TAPUR.published, state.design, 0.1)
    assert answer(back).chosen.design.baskets[99].name == "Thymus"


@pytest.mark.slow
@pytest.mark.parametrize("change", [{"p1": 0.4}, {"weeks": 24}, {"named": True, "p0 2": 0.1}])
def test_with_other_rates_or_another_endpoint_it_is_set_by_hand(change):
    state = TAPUR.entered(change)
    assert (state.published, answer(state).chosen.label) == (None, "Set by hand")
