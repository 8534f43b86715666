"""The Design page's answer: that it is the command's, that nothing stale gets in, and what is kept."""

from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import basket_core as bc
from basket_core.planning.design_page.by_hand import counts_rule
from basket_core.planning.design_page.inputs import column
from basket_core.planning.design_page.saved_state import SavedState, Variant, opened, pinned
from basket_core.report.files import result_bytes
from basket_core.report.sections import design_page
from basket_core.report.sections.pins import SAME, side_by_side
from basket_core.simulation.editing import starting_study
from tests.planning.design_page.states import EXACT, QUICK, Jobs, answer, by_hand, chosen


def passes(look, bound, n, needed, rate):
    first = np.arange(bound + 1, look + 1)
    return stats.binom.pmf(first, look, rate) @ stats.binom.sf(needed - 1 - first, n - look, rate)


@pytest.mark.slow
def test_the_page_ends_at_the_designs_that_the_command_finds():
    found = bc.find_designs(
        baskets=3, p0=0.15, p1=0.45, alpha=0.05, power=0.8, accrual=2, scan_months=2, replicates=600
    )
    shown = answer(QUICK).result
    assert shown.table().equals(found.table())
    assert (shown.findings, shown.design("trajectory").study) == (
        found.findings,
        found.design("trajectory").study,
    )


@pytest.mark.slow
def test_no_figure_of_earlier_inputs_is_shown_and_a_new_accrual_repeats_no_search():
    jobs, state = Jobs(), QUICK.with_inputs(choice="trajectory")
    before = answer(state, jobs).chosen.design
    jobs.busy = True
    moved = answer(state.entered({"p1": 0.5}), jobs)
    assert (moved.chosen.design, moved.settled) == (None, False)
    assert {tile.value for tile in design_page.tiles(moved)} == {"…"}
    slower = answer(state.entered({"accrual": 1}), jobs).chosen
    assert (slower.stage, slower.months, slower.design.power) == ("final", "rough", before.power)
    assert slower.design.trial_months > before.trial_months + 5
    assert slower.design.study.timing.accrual == 1


def test_a_rule_set_by_hand_has_its_binomial_figures_and_a_broken_limit_is_marked():
    shown = answer(by_hand(EXACT, counts_rule([(9, 1)], 40, 9)))
    design = shown.chosen.design
    assert (design.null_error, design.power) == pytest.approx(
        [passes(9, 1, 40, 9, rate) for rate in (0.15, 0.35)]
    )
    assert [tile.heading for tile in design_page.tiles(shown) if tile.broken] == ["Type I error, global null"]
    assert bc.simulate(design.study).results[0].n == (40,) * 5


@pytest.mark.parametrize("place", [0, 4])
def test_one_basket_with_a_rule_of_its_own_is_not_hidden_by_those_that_are_otherwise_alike(place):
    rules = [counts_rule([(9, 1)], 34, 9)] * 5
    rules[place] = counts_rule([(9, 1)], 15, 4)
    design = answer(by_hand(EXACT, *rules)).chosen.design
    assert (design.worst_error, design.power) == pytest.approx(
        [passes(9, 1, 15, 4, rate) for rate in (0.15, 0.35)]
    )
    assert design.baskets[2].power == pytest.approx(passes(9, 1, 34, 9, 0.35))


@pytest.mark.slow
def test_a_borrowing_rule_with_one_small_basket_has_that_baskets_power_and_can_be_reported():
    rules = counts_rule([], 4, 1), counts_rule([], 30, 1)
    shown = answer(by_hand(QUICK.with_inputs(methods=()), *rules, method="berry"))
    design = shown.chosen.design
    rows = [row for row in bc.simulate(design.study).results if sum(row.null) == 1 and not row.null[0]]
    assert design.power == pytest.approx(min(row.reject[0] for row in rows)) == design.baskets[0].power
    assert design.baskets[1].power > design.power + 0.1
    assert result_bytes(shown.result, ".docx").startswith(b"PK")


@pytest.mark.slow
def test_a_design_taken_over_by_hand_keeps_its_figures():
    found = answer(QUICK)
    for name in "simon-optimal", "trajectory":
        design = found.result.design(name)
        hand = QUICK.in_counts(design.study.design())
        same = answer(QUICK.with_inputs(methods=(), choice="by-hand", by_hand=hand).entered({})).chosen.design
        assert (same.rule, same.power, same.worst_error) == (design.rule, design.power, design.worst_error)


def test_true_rates_give_binomial_sums():
    truth = answer(EXACT.with_inputs(true_rates=[0.05, None, 0.25])).at_true_rates().value
    chances = [passes(9, 1, 34, 9, rate) for rate in (0.05, 0.15, 0.25, 0.35, 0.35)]
    assert [one.reject for one in truth.baskets] == pytest.approx(chances)
    assert truth.fwer == pytest.approx(1 - (1 - chances[0]) * (1 - chances[1]))
    assert not any(one.broken for one in truth.baskets)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"p0": 0.4}, "must be more than"),
        ({"worst_alpha": 0.01}, "maximum type I error cannot be below"),
        ({"active": 6}, "but there are 5"),
        ({"named": True, "name 0": "Basket 2"}, 'named "Basket 2"'),
    ],
)
def test_inputs_that_clash_can_be_entered_and_are_then_explained(changes, words):
    state = EXACT.entered(changes)
    assert {key: state.fields[key] for key in changes} == changes
    with pytest.raises(bc.InputError, match=words):
        answer(state)


def test_pins_mark_what_differs_and_come_back_from_the_browser():
    slow = EXACT.entered({"named": True, "name 1": "Ovarian", "accrual 1": 0.5})
    pins = [pinned(answer(state), name, "1/9, 8/34") for name, state in {"A": EXACT, "B": slow}.items()]
    table = side_by_side(pins)
    rows, duration = list(table.frame["what"]), "Expected duration (months)"
    marked = [rows[row] for (row, _), mark in table.marks.items() if "differs" in mark]
    assert marked == ["Basket names", "Accrual rate (per month)", duration, f"{duration}, no pauses"]
    assert rows[:6] == [*marked, SAME, "Design"]
    saved = SavedState(current=Variant.of(slow), pins=pins)
    assert opened(saved.model_dump_json()) == saved


@pytest.mark.slow
def test_what_a_browser_kept_under_the_first_format_opens():
    saved = opened((Path(__file__).parents[2] / "saved" / "format_1" / "meeting.json").read_text())
    state = saved.current.put_into(starting_study())
    assert (column(state.fields, "name")[1], saved.pins[0].rule) == ("Ovarian", "1/9, 8/34")
    assert answer(state).chosen.design.rule == "1/9, 8/40"
    earlier = saved.pins[0].variant.put_into(state.study).entered({})
    assert (answer(earlier).chosen.design.rule, earlier.study.timing.accrual) == (
        "1/9, 8/34",
        (2, 0.5, 2, 2, 2),
    )


@pytest.mark.parametrize(
    "text",
    [
        "[",
        "[]",
        '{"current": {"inputs": {"entries": {"p0": 2}}}}',
        '{"brief": {"baskets": 0}}',
        '{"format": 99}',
        "[" * 100_000,
    ],
)
def test_damage_in_the_browsers_store_is_an_input_error(text):
    with pytest.raises(bc.InputError):
        opened(text)


def test_a_design_in_counts_is_worded_where_baskets_have_unlike_cutoffs():
    design = answer(EXACT.entered({"named": True, "p0 1": 0.05})).chosen.design
    assert len(set(design.cutoff)) == 2
    assert design_page.pinned_rule(design) == "Basket 2 0/4, 2/16; the others 1/9, 8/34"


@pytest.mark.slow
def test_giving_the_study_the_chosen_design_starts_no_new_work():
    jobs, state = Jobs(), QUICK.entered({"named": True, "p0 1": 0.05}).with_inputs(choice="trajectory")
    after = chosen(state, jobs)
    asked = set(jobs)
    assert (after.design.method, chosen(after, jobs) is after, set(jobs)) == ("trajectory", True, asked)


def test_the_exact_designs_of_many_unlike_baskets_are_queued():
    jobs = Jobs()
    jobs.busy = True
    waiting = answer(
        EXACT.entered({"baskets": 30, "named": True} | {f"p1 {j}": 0.4 + j / 100 for j in range(30)}), jobs
    )
    assert (waiting.entries, list(waiting.pending.values())) == ([], ["Searching the exact designs"])
    assert answer(EXACT.entered({"baskets": 30}), jobs).chosen.design.rule == "1/9, 8/34"
