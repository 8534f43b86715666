"""Calendar time, against the reference, calculations by hand, and the untimed simulator."""

import json

import numpy as np
import pytest
from scipy import stats

import basket_core as bc
from basket_core.analysis.analyze import run_analysis
from basket_core.methods import SIMULATED_METHODS
from basket_core.report.files import result_bytes
from basket_core.saved import load
from basket_core.simulation.simulator.plan import plans
from basket_core.simulation.simulator.trials import SimulatedTrials
from basket_core.simulation.single_trial import trial_file
from basket_core.simulation.study_file import parse_study, study_toml
from basket_core.simulation.timeline import dates, one_trial, timeline
from basket_core.trials.trial import NE, NO_SCAN, PR
from tests.synthetic import REFERENCE, assert_shares_agree, rate_study

EXPECTED = json.loads((REFERENCE / "timed" / "expected.json").read_text(encoding="utf-8"))
TIMING = {"accrual": 2, "scan_months": 1.5}


def reference(name, **changes):
    return bc.read_study(REFERENCE / "timed" / f"{name}.toml").replace(**{"workers": 1, **changes})


@pytest.mark.parametrize("name", ["pause", "overrun", "borrowing"])
def test_a_timed_study_agrees_with_the_reference(name):
    for row in bc.simulate(reference(name, replicates=20_000)).results:
        for key, expected in EXPECTED[f"{name}.toml"][row.method].items():
            allowed = 4 * np.hypot(expected["se"], getattr(row, f"{key}_se")) + 0.00005
            assert (np.abs(np.subtract(getattr(row, key), expected["mean"])) <= allowed).all(), key


def test_one_basket_with_a_pause_lasts_as_long_as_by_hand():
    # Each patient has one scan. With a success bound the look always waits for the tenth patient's.
    look = {"n": 10, "stop_at_most": 1, "success_at_least": 6}
    row = bc.simulate(rate_study([0.3], n=25, interims=[look], timing=TIMING, replicates=20_000)).results[0]
    goes_on = stats.binom.cdf(5, 10, 0.3) - stats.binom.cdf(1, 10, 0.3)
    assert abs(row.trial_months - (10 / 2 + 1.5 + goes_on * (15 / 2 + 1.5))) < 4 * row.trial_months_se
    assert row.by_look[0][0].month == pytest.approx(6.5, abs=0.05)
    assert row.overrun == (0,)
    for share, month in (0.1, row.months_p10[0]), (0.9, row.trial_months_p90):
        below = np.dot([1 - goes_on, goes_on], stats.gamma.cdf([month - 1.5, month - 3], [10, 25], scale=0.5))
        assert below == pytest.approx(share, abs=0.01)


def test_enrolment_closing_short_and_overrun_are_poisson():
    row = bc.simulate(
        rate_study([0.3], n=25, timing=TIMING | {"close_after": 11}, replicates=10_000)
    ).results[0]
    assert_shares_agree(row.closed_short, stats.poisson.cdf(24, 22), 10_000)
    arrivals = stats.poisson(2 * np.minimum(row.enrolment.months[1:], 11)[:, None])
    np.testing.assert_allclose(row.enrolment.mean[0][1:], arrivals.sf(np.arange(25)).sum(axis=1), atol=0.15)
    np.testing.assert_allclose(row.enrolment.p10[-1][1:], arrivals.ppf(0.1)[:, 0], atol=1)

    look = {"n": 10, "stop_at_most": 1, "success_at_least": 6}
    study = rate_study([0.3], n=60, interims=[look], timing=TIMING | {"pause": False}, replicates=10_000)
    row = bc.simulate(study).results[0]
    assert row.by_look[0][0].overrun == pytest.approx(2 * 1.5, abs=0.07)
    assert abs(row.overrun[0] - 3 * row.stopped[0]) < 4 * row.overrun_se[0]


def test_an_empty_basket_is_not_active_and_has_no_estimate():
    timing = TIMING | {"accrual": [2, 0.1], "close_after": 10}
    result = bc.simulate(
        rate_study([0.5, 1.0], cutoff=0.6, methods=["independent", "binomial-test"], timing=timing)
    )
    assert_shares_agree(result.results[0].reject[1], 1 - np.exp(-1), 2000)
    assert result.results[1].mean[1] == 1
    assert any("no patient by month 10 in 36.8%" in text for text in result.warnings)


def test_a_calendar_leaves_the_patients_and_with_count_looks_every_decision_as_they_were():
    study = reference("pause", replicates=700, methods=["trajectory", "independent"], ne_rate=0.1)
    for timed, plain in zip(bc.simulate(study).results, bc.simulate(study, timing=None).results, strict=True):
        assert (timed.reject, timed.mean, timed.stopped) == (plain.reject, plain.mean, plain.stopped)


def test_a_look_sees_what_a_plain_loop_over_patients_sees():
    [plan] = plans(reference("borrowing", ne_rate=0.2))
    trials, rows = SimulatedTrials.drawn(plan, 0, 40), np.arange(3, 40, 2)
    times, patients = trials.calendar, trials.complete.patients
    seen = times.seen(rows, times.due[0, rows, 1], plan.sizes + 0 * rows[:, None], True)
    for i, r in enumerate(rows):
        for j in range(4):
            run = []
            for patient in np.flatnonzero(patients.basket == j):
                scans = [state for state in patients.scans[r, patient] if state != NO_SCAN]
                waited = times.due[0, r, 1] - times.entry[r, patient] + 1e-9
                done = [state for t, state in enumerate(scans, start=1) if 1.5 * t <= waited]
                if len(done) < min(2, len(scans)) and min(done, default=NE) > PR:
                    break
                run.append(done)
                assert [state for state in seen.patients.states[i, patient] if state != NO_SCAN] == done
            assert (seen.n[i, j], seen.y[i, j]) == (len(run), sum(min(done) <= PR for done in run))
            assert seen.patients.counts.table[i, j].sum() == sum(state < NE for done in run for state in done)
    assert (seen.n[:, 1] == 10).all()


@pytest.mark.slow
@pytest.mark.parametrize("lend", [False, True])
def test_every_method_runs_and_one_replicate_alone_ends_as_it_does_in_a_batch(lend):
    looks = [
        {"n": 4, "stop_at_most": [0, -1, -1, -1]},
        {"n": 8, "min_predictive": 0.2, "success_probability": 0.98},
    ]
    timing = {
        "accrual": [3, 1.5, 1.5, 0.1],
        "scan_months": 1.5,
        "pause": False,
        "ready_after": 2,
        "close_after": 12,
    }
    study = reference(
        "borrowing", methods=list(SIMULATED_METHODS), interims=looks, timing=timing, replicates=30
    )
    result = bc.simulate(study, stopped_baskets_lend=lend)
    assert load(result.to_json().encode()) == result
    for row in result.results:
        assert 0 < sum(row.stopped) < 4
        whole = SimulatedTrials.drawn(plans(result.study)[0], 0, 8).decisions(row.method)
        for r in (2, 7):
            assert (
                one_trial(result.study, None, r + 1).decisions(row.method).verdicts == whole.verdicts[r]
            ).all()


def test_workers_change_nothing_and_the_study_reads_back():
    study = reference("overrun", replicates=1500)
    result = bc.simulate(study)
    assert bc.simulate(study, workers=3) == result
    assert parse_study(study_toml(study).encode()) == study
    report = result_bytes(result, ".html").decode()
    for text in (
        "Duration of the trial",
        "Outcomes at each interim analysis",
        "Poisson process",
        "stop for success with 7 or more of 18",
    ):
        assert text in report
    assert "taken as fully followed" not in report


def test_calibration_is_simulated_where_time_changes_the_counts():
    study = reference("overrun", replicates=8000, methods=["independent"])
    assert reference("pause").is_exact("independent")
    assert not study.is_exact("independent")
    found = bc.calibrate(study, 0.05).achieved["independent"]
    assert 0.025 < found.error < 0.05 + 3 * found.error_se


@pytest.mark.parametrize(
    ("vary", "values"), [("accrual", [4, 1]), ("scan-months", [1, 3]), ("ready-after", [1, 4])]
)
def test_a_sweep_of_the_calendar_moves_the_duration(vary, values):
    months = (
        bc.sweep(reference("pause", replicates=500), vary, values)
        .summary()
        .set_index("value")["trial_months"]
    )
    assert months[values[0]] < months[values[1]]
    with pytest.raises(bc.InputError, match=r"\[timing\]"):
        bc.sweep(reference("pause", timing=None), vary, values)


@pytest.mark.parametrize("replicate", [1, 2, 3])
def test_a_dated_trial_is_analysed_as_its_replicate_was(replicate):
    study = reference("overrun")
    scans, reading, settings = trial_file(study, None, replicate, "one-cluster")
    outcome = one_trial(study, None, replicate).run("one-cluster", 0.9)
    assert scans["patient"].nunique() == outcome.decisions.enrolled.sum()
    assert set(scans["status"]) == {"ended"}
    found = run_analysis(bc.read_trial(scans, **reading), settings).table()["prob_above_p0"]
    np.testing.assert_allclose(found, outcome.fit.summary.prob[0], atol=0.0002)


def test_a_cut_has_the_scans_so_far_and_everyone_who_has_entered():
    study = reference("overrun")
    trial, (scans, reading, settings) = (
        timeline(study, None, 1, "independent"),
        trial_file(study, None, 1, None, 7.0),
    )
    whole, day = trial.scans(), dates(np.array([7.0]))[0]
    assert set(whole[whole["date"] < day].set_index(["patient", "date"]).index) <= set(
        scans.set_index(["patient", "date"]).index
    )
    assert scans["date"].max() <= day
    assert set(scans[scans["status"] == "ongoing"]["patient"]) == set(
        whole[whole["date"] > day]["patient"]
    ) & set(scans["patient"])
    assert (scans["date"] == "").any()
    assert (
        run_analysis(bc.read_trial(scans, **reading), settings).table()["n"].sum() == (trial.entry <= 7).sum()
    )


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"timing": TIMING | {"accrual": 0}}, "timing.accrual is 0, but it should be greater"),
        ({"timing": TIMING | {"accrual": [1, 2, 3]}}, "timing.accrual has 3 values for 2 baskets"),
        ({"timing": {"accrual": 1}}, "timing.scan_months: missing"),
        ({"timing": TIMING | {"ready_after": 0}}, "timing.ready_after is 0"),
        ({"interims": [{"n": 5}]}, r"interims\[1\]: it has no bound"),
        ({"interims": [{"n": 5, "success_at_least": 6}]}, "success_at_least must lie between 1 and its n"),
        ({"interims": [{"n": 5, "success_at_least": [1, 2, 3]}]}, "success_at_least has 3 values"),
        ({"min_estimate": [0.2] * 3}, "min_estimate has 3 values"),
    ],
)
def test_a_senseless_value_is_refused_by_its_key(changes, words):
    with pytest.raises(bc.InputError, match=words):
        rate_study([0.2, 0.4], **changes)
