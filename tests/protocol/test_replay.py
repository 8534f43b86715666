"""A real trial's interim verdicts where the file has dates, and where it has none."""

from itertools import permutations
from pathlib import Path

import pytest

import basket_core as bc
from tests.running import cut, design, rows
from tests.synthetic import counts_trial

FILES = Path(__file__).parents[1] / "verdicts"
LOOK = {"n": 3, "stop_at_most": 0, "success_at_least": 3}


def undated(*patients, keep=(), **reading):
    frame = rows(A=patients)
    frame = frame.assign(visit=frame.groupby("patient").cumcount() + 1)
    columns = ["basket", "patient", "visit", "response", "status", *keep]
    return bc.read_trial(frame[columns], **reading or {"finished": True})


def test_a_basket_that_enrolled_on_past_its_binding_stop_is_not_active():
    trial, study = bc.read_trial(FILES / "overrun.csv", finished=True), bc.read_study(FILES / "simon.toml")
    analysis = bc.analyze(trial, design=study)
    monitoring = bc.monitor(trial, design=study, target_n={one.name: one.n for one in analysis.baskets})
    ovary = analysis.baskets[analysis.names.index("Ovary")]
    assert (ovary.stopped, ovary.active, ovary.p_value < 1 - ovary.cutoff) == ("futility", False, True)
    assert sum(ovary.best_response.values()) == ovary.n > 9
    assert [one.prob_success for one in monitoring.baskets] == [one.active for one in analysis.baskets]
    assert bc.analyze(trial, design=study, continued=["Ovary"]).baskets[analysis.names.index("Ovary")].active


@pytest.mark.slow
@pytest.mark.parametrize("responders", range(6))
def test_without_dates_a_stop_is_what_every_order_of_enrolment_gives(responders):
    study, patients = design("A", LOOK, n=5), ["PR"] * responders + ["PD"] * (5 - responders)
    by_order = {
        bc.analyze(bc.read_trial(rows(A=order), finished=True), design=study).baskets[0].stopped
        for order in set(permutations(patients))
    }
    expected = by_order.copy().pop() if len(by_order) == 1 else None
    counts = counts_trial([responders], [5])
    results = [
        bc.analyze(counts, design=design(counts.baskets, LOOK, n=5)),
        *(
            judge(undated(*order), design=study)
            for order in (patients, patients[::-1])
            for judge in (bc.analyze, bc.monitor)
        ),
    ]
    for result in results:
        assert (result.baskets[0].stopped, result.baskets[0].looks[0].assumed) == (
            expected,
            len(by_order) > 1,
        )
        assert any("assumed to have passed" in text for text in result.warnings) == (len(by_order) > 1)


def test_start_dates_settle_the_order_where_assessments_have_no_dates():
    trial = undated("PD", "PD", "PD", "PR", "PR", keep=["start"])
    assert bc.analyze(trial, design=design("A", LOOK, n=5)).baskets[0].stopped == "futility"


def test_without_dates_a_basket_that_ended_at_a_look_that_it_may_have_failed_is_taken_to_have_stopped():
    study = design("A", LOOK, timing={"accrual": 1, "scan_months": 2, "ready_after": 1})
    analysis = bc.analyze(undated("SD PR", "SD PR", "PD"), design=study)
    assert (analysis.baskets[0].stopped, analysis.baskets[0].active) == ("futility", False)
    assert "assumed from the basket's size" in analysis.warnings[0]
    assert bc.analyze(undated("SD PR", "SD PR", "PD"), design=study, continued=["A"]).baskets[0].active


def test_a_table_of_counts_at_a_probability_look_is_judged_by_it():
    trial = counts_trial([0, 8], [3, 20])
    analysis = bc.analyze(trial, design=design(trial.baskets, {"n": 3, "min_probability": 0.6}))
    assert [one.stopped for one in analysis.baskets] == ["futility", None]


def test_a_basket_cannot_both_stop_and_continue():
    with pytest.raises(bc.InputError, match="Keep one"):
        bc.analyze(undated("PD"), design=design("A", LOOK), stopped={"A": "futility"}, continued=["A"])


def test_a_missing_start_keeps_its_likely_place_among_the_first_patients_and_is_pointed_out():
    frame = rows(A=["PD", "PD", "PD", "PR", "PR"])
    frame.loc[2, "start"] = ""
    for judge in bc.analyze, bc.monitor:
        result = judge(bc.read_trial(frame, finished=True), design=design("A", LOOK, n=5))
        assert result.baskets[0].stopped == "futility"
        assert any("the start of treatment is missing for 1 in A" in text for text in result.warnings)


def test_a_recorded_success_against_the_data_voids_the_error_and_makes_no_empty_basket_active():
    stops = {"A": "success", "B": "success"}
    result = bc.monitor(cut(A=["PD"] * 3), design=design("AB", LOOK), stopped=stops, draws=10)
    assert [one.prob_success for one in result.baskets] == [1, 0]
    assert sum(text.endswith("type I error no longer holds.") for text in result.warnings) == 2
