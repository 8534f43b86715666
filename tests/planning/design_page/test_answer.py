"""The Design page's answer: that it is the command's, that nothing stale gets in, and what is kept."""

from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import basket_core as bc
from basket_core.planning.design_page.answer import Answer
from basket_core.planning.design_page.by_hand import HandDesign, Stages, taken_over
from basket_core.planning.design_page.inputs import Brief
from basket_core.planning.design_page.same_study import as_study, read_back
from basket_core.planning.design_page.saved_state import Minutes, opened, pinned
from basket_core.planning.sample_size import at_size
from basket_core.report.files import result_bytes
from basket_core.report.sections import design_page
from basket_core.server.jobs import Job
from basket_core.simulation.editing import starting_study
from basket_core.simulation.fitted import fitted_study
from tests.awkward import EXAMPLE

QUICK = Brief(baskets=3, p1=0.45, replicates=600)
EXACT = Brief(methods=(), replicates=600)


class Desk(dict):
    """Does the work that it is asked for. While it is `busy`, only what must be done at once."""

    busy = False

    def __call__(self, key, work, cost, debounce):
        job = self.setdefault(key, Job(work))
        if job.active and not (self.busy and cost):
            job.run(1)
        return job


def answer(brief, desk=None):
    return Answer(brief, None, Desk() if desk is None else desk)


def by_hand(brief, *stages, **keys):
    return brief.replace(choice="by-hand", by_hand=HandDesign(stages=stages, **keys))


def passes(look, bound, n, needed, rate):
    first = np.arange(bound + 1, look + 1)
    return stats.binom.pmf(first, look, rate) @ stats.binom.sf(needed - 1 - first, n - look, rate)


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


def test_no_figure_of_earlier_inputs_is_shown_and_a_new_accrual_repeats_no_search():
    desk = Desk()
    before = answer(QUICK.replace(choice="trajectory"), desk).chosen.design
    desk.busy = True
    moved = answer(QUICK.replace(choice="trajectory", p1=0.5), desk)
    assert (moved.chosen.design, moved.settled) == (None, False)
    assert {tile.value for tile in design_page.tiles(moved)} == {"…"}
    slower = answer(QUICK.replace(choice="trajectory", accrual=1), desk).chosen
    assert (slower.stage, slower.months, slower.design.power) == ("final", "rough", before.power)
    assert slower.design.trial_months > before.trial_months + 5
    assert slower.design.study.timing.accrual == 1


def test_a_rule_set_by_hand_has_its_binomial_figures_and_a_broken_limit_is_marked():
    shown = answer(by_hand(EXACT, Stages(looks=[(9, 1)], n=40, needed=9)))
    design = shown.chosen.design
    assert (design.null_error, design.power) == pytest.approx(
        [passes(9, 1, 40, 9, rate) for rate in (0.15, 0.35)]
    )
    assert [tile.heading for tile in design_page.tiles(shown) if tile.broken] == ["Error, none active"]
    assert bc.simulate(design.study).results[0].n == (40,) * 5


@pytest.mark.parametrize("place", [0, 4])
def test_one_basket_with_a_rule_of_its_own_is_not_hidden_by_those_that_are_otherwise_alike(place):
    stages = [Stages(looks=[(9, 1)], n=34, needed=9)] * 5
    stages[place] = Stages(looks=[(9, 1)], n=15, needed=4)
    design = answer(by_hand(EXACT, *stages)).chosen.design
    assert (design.worst_error, design.power) == pytest.approx(
        [passes(9, 1, 15, 4, rate) for rate in (0.15, 0.35)]
    )
    assert design.baskets[2].power == pytest.approx(passes(9, 1, 34, 9, 0.35))


def test_a_borrowing_rule_with_one_small_basket_has_that_baskets_power_and_can_be_reported():
    stages = Stages(n=4, needed=1), Stages(n=30, needed=1)
    shown = answer(by_hand(QUICK.replace(methods=()), *stages, method="berry"))
    design = shown.chosen.design
    rows = [row for row in bc.simulate(design.study).results if sum(row.null) == 1 and not row.null[0]]
    assert design.power == pytest.approx(min(row.reject[0] for row in rows)) == design.baskets[0].power
    assert design.baskets[1].power > design.power + 0.1
    assert result_bytes(shown.result, ".docx").startswith(b"PK")


def test_a_design_taken_over_by_hand_keeps_its_figures():
    found = answer(QUICK)
    for name in "simon-optimal", "trajectory":
        design = found.result.design(name)
        same = answer(
            QUICK.replace(methods=(), choice="by-hand", by_hand=taken_over(found.problem, design))
        ).chosen.design
        assert (same.rule, same.power, same.worst_error) == (design.rule, design.power, design.worst_error)


def test_true_rates_give_binomial_sums():
    truth = answer(EXACT.replace(true_rates=[0.05, None, 0.25])).at_true_rates().value
    chances = [passes(9, 1, 34, 9, rate) for rate in (0.05, 0.15, 0.25, 0.35, 0.35)]
    assert [one.reject for one in truth.baskets] == pytest.approx(chances)
    assert truth.fwer == pytest.approx(1 - (1 - chances[0]) * (1 - chances[1]))
    assert not any(one.broken for one in truth.baskets)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"p0": 0.4}, "must be more than"),
        ({"worst_alpha": 0.01}, "worst error cannot be below"),
        ({"active": 6}, "but there are 5"),
        ({"named": True, "rows": [{"name": "Basket 2"}]}, 'named "Basket 2"'),
    ],
)
def test_inputs_that_clash_can_be_entered_and_are_then_explained(changes, words):
    brief = EXACT.replace(**changes)
    with pytest.raises(bc.InputError, match=words):
        answer(brief)


def test_pins_mark_what_differs_and_come_back_from_the_browser():
    slow = EXACT.replace(named=True).with_row(1, name="Ovarian", accrual=0.5)
    pins = [
        pinned(answer(brief), name, "1/9, 8/34", False) for name, brief in {"A": EXACT, "B": slow}.items()
    ]
    table = design_page.pins_side_by_side(pins)
    marked = {table.frame["what"][row] for (row, _), mark in table.marks.items() if "differs" in mark}
    assert marked == {"Months", "Months, enrolling on", "Patients a month"}
    minutes = Minutes(brief=slow, pins=pins)
    assert opened(minutes.model_dump_json()) == minutes


def test_what_a_browser_kept_under_the_first_format_opens():
    minutes = opened((Path(__file__).parents[2] / "saved" / "format_1" / "meeting.json").read_text())
    assert (minutes.brief.rows[1].name, minutes.pins[0].rule) == ("Ovarian", "1/9, 8/34")
    assert answer(minutes.brief).chosen.design.rule == "1/9, 8/40"


@pytest.mark.parametrize("text", ["[", "[]", '{"brief": {"baskets": 0}}', '{"format": 99}', "[" * 100_000])
def test_damage_in_the_browsers_store_is_an_input_error(text):
    with pytest.raises(bc.InputError):
        opened(text)


def test_a_change_on_the_study_page_comes_back_as_a_design_by_hand():
    before = as_study(answer(EXACT).chosen.design.study, EXACT, starting_study())
    assert before.methods[0] == "binomial-test" and "trajectory" in before.methods
    assert read_back(EXACT, before, before.replace(replicates=77), False) == (EXACT, None, [])
    brief, _, left_out = read_back(
        EXACT, before, before.replace(interims=[{"n": 12, "stop_at_most": 2}]), False
    )
    assert (answer(brief).chosen.design.rule, left_out) == ("2/12, 8/34", [])
    assert read_back(EXACT, before, at_size(before, 30).replace(ne_rate=0.1), False).left_out == [
        "scans that are not evaluable"
    ]


def test_a_study_fitted_to_a_trial_gives_its_shapes_and_nothing_that_a_browser_would_keep():
    study = fitted_study(bc.read_trial(EXAMPLE), bc.Settings(p0=0.15, prior="centred"))[0]
    brief, shapes, _ = read_back(EXACT, starting_study(), study, True)
    assert (brief.listed(), brief.by_hand, shapes) == (EXACT.listed(), None, study)
    shaped = Answer(brief, shapes, Desk()).chosen.design
    assert shaped.rule == "1/9, 8/34"
    assert shaped.trial_months != answer(EXACT).chosen.design.trial_months


def test_a_design_in_counts_is_worded_where_baskets_have_unlike_cutoffs():
    design = answer(EXACT.replace(named=True).with_row(1, p0=0.05)).chosen.design
    assert len(set(design.cutoff)) == 2
    assert design_page.short_rule(design) == "Basket 2 0/4, 2/16; the others 1/9, 8/34"
