"""The Design page's endpoint and one-sided level, in the study, the pins and the browser."""

import json
from pathlib import Path

import pytest

from basket_core.errors import InputError
from basket_core.planning.design_page.by_hand import counts_rule
from basket_core.planning.design_page.saved_state import SavedState, Variant, obstacle, opened, pinned
from basket_core.report.sections.pins import side_by_side
from basket_core.simulation.editing import starting_study
from tests.planning.design_page.states import EXACT, QUICK, answer, by_hand, chosen

KEYS = "endpoint", "weeks", "window", "confirm", "scan_weeks"
BENEFIT = EXACT.entered({"endpoint": "cbr"})
FIRST_FORMAT = Path(__file__).parents[2] / "saved" / "format_1" / "meeting.json"


def endpoint(state):
    return tuple(getattr(state.study, key) for key in KEYS)


def reloaded(state):
    text = SavedState(current=Variant.of(state)).model_dump_json()
    assert obstacle(text) is None
    return opened(text).current.put_into(starting_study())


def levels(state):
    studies = answer(state).chosen.design.study, chosen(state).study, reloaded(chosen(state)).study
    return [study.alpha for study in studies]


def test_an_endpoint_brings_its_week_and_takes_it_away_again():
    assert (endpoint(BENEFIT), BENEFIT.inputs.entries) == (("cbr", 16, 7, None, 8), {})
    state = BENEFIT.entered({"weeks": 24, "window": 3, "confirm": 28})
    assert endpoint(state.entered({"endpoint": "pfr"})) == ("pfr", 24, 3, None, 8)
    assert endpoint(state.entered({"endpoint": "orr"})) == ("orr", None, 7, 28, 8)
    plain = state.entered({"endpoint": "dcr"})
    assert (endpoint(plain), plain.study.timing.scan_months) == (("dcr", None, 7, None, None), 2)


def test_a_study_without_a_calendar_keeps_its_interval_on_the_page():
    state = EXACT.with_study(starting_study().replace(endpoint="cbr", weeks=16))
    assert answer(state).problem.study.scan_days == state.entered({}).study.scan_days == 56


@pytest.mark.slow
@pytest.mark.parametrize("weeks", [52, 100])
def test_too_few_assessments_wait_for_their_cure_even_over_a_reload(weeks):
    state = reloaded(EXACT.entered({"endpoint": "pfr"}).entered({"weeks": weeks}))
    with pytest.raises(InputError, match="assessments") as refusal:
        answer(state)
    assert "profiles." not in refusal.value.message
    cured = reloaded(chosen(state.with_visits(refusal.value.cures[0].value)))
    assert (cured.study.weeks, cured.inputs.entries, Variant.of(cured).shaped) == (weeks, {}, False)
    assert answer(cured).chosen.design.study.visits == cured.study.visits


@pytest.mark.slow
def test_pins_show_their_endpoints_and_bring_them_back():
    states = chosen(EXACT), chosen(BENEFIT.entered({"window": 3}))
    pins = [pinned(answer(state), f"Pin {k}", "") for k, state in enumerate(states)]
    rows = {what: rest for what, *rest in side_by_side(pins).frame.to_numpy().tolist()}
    assert rows["Endpoint"] == ["response rate", "clinical benefit rate at 16 weeks"]
    assert (rows["Window"], rows["Between assessments"]) == (["none", "3 days"], ["2 months", "8 weeks"])
    for pin, state, other in zip(pins, states, reversed(states), strict=True):
        assert pin.variant.put_into(other.study).entered({}).design == state.design


@pytest.mark.slow
@pytest.mark.parametrize(
    ("state", "level"),
    [
        (EXACT, 0.05),
        (EXACT.with_inputs(choice="simon-at-worst-alpha"), 0.1),
        (EXACT.entered({"control": "fwer"}), 1 - 0.95**0.2),
        (by_hand(EXACT, counts_rule([(9, 1)], 40, 10)).entered({"alpha": 0.07}), 0.07),
    ],
)
def test_the_level_goes_into_the_study_and_through_the_browser(state, level):
    assert levels(state) == [pytest.approx(level)] * 3


@pytest.mark.slow
def test_a_design_that_borrows_has_no_level():
    assert levels(by_hand(chosen(QUICK), counts_rule([(9, 1)], 20, 7), method="berry")) == [None] * 3


def test_a_saved_design_brings_its_level_to_the_page():
    saved = answer(EXACT.entered({"alpha": 0.1})).chosen.design
    shown = answer(chosen(EXACT).with_study(saved.study)).chosen.design
    assert (shown.rule, shown.study.alpha, shown.meets) == (saved.rule, 0.1, True)


def test_an_exact_design_that_an_earlier_release_stored_gets_its_level():
    stored = json.loads(FIRST_FORMAT.read_text())
    stored["design"]["method"] = stored["brief"]["by_hand"]["method"] = "binomial-test"
    state = opened(json.dumps(stored)).current.put_into(starting_study())
    assert state.study.alpha is not None


@pytest.mark.slow
def test_with_too_many_baskets_a_design_that_borrows_gives_way():
    state = chosen(chosen(QUICK.with_inputs(choice="trajectory")).entered({"baskets": 31}))
    assert (state.study.methods, len(state.design.baskets)) == (("binomial-test", "independent"), 31)
    hand = by_hand(QUICK, counts_rule([(9, 1)], 20, 7), method="berry").entered({"baskets": 31})
    assert "at most 30 baskets" in answer(reloaded(hand)).chosen.error
