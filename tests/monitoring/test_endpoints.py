"""The forecast under an endpoint with a time."""

import numpy as np
import pytest

import basket_core as bc
from basket_core.errors import InputError
from basket_core.monitoring.patient_states import patient_states
from basket_core.monitoring.predictive_draws import concentrations, predictive_draws
from basket_core.report.sections.methods_of_trials import of_monitoring
from basket_core.report.sections.monitoring import summary_sentence
from basket_core.trials.trial import NO_SCAN, STATES
from tests.protocol.test_endpoint import CBR, ENDPOINTS, PFR, frame_of, meets, trial_of
from tests.running import day, design

PATIENTS = [
    "SD@56+",
    "PR@56+",
    "SD@56 PR@112+",
    "CR@56 NE@112+",
    "SD@56 SD@112+",
    "PD@56",
    "PR@56 PR@112",
    "NE@56+",
]


@pytest.mark.parametrize("keys", [one for one in ENDPOINTS if "weeks" in one], ids=str)
def test_each_drawn_patient_meets_the_endpoint_as_their_assessments_say(keys):
    patients = [text for text in PATIENTS if "112" not in text]
    states = patient_states(trial_of(*patients, today=57), bc.Settings(**keys), "A")
    drawn = predictive_draws(states, np.array([9]), 1, None, 100).patients
    for scans, responded in zip(drawn.scans.reshape(900, -1), drawn.responded.ravel(), strict=True):
        path = [STATES[state] for state in scans if state != NO_SCAN]
        assert responded == meets(path, range(56, 2000, 56), **keys)


def test_a_patient_on_sd_at_week_8_has_clinical_benefit_unless_they_progress_or_leave_next():
    trial = trial_of("SD@56+", "SD@56 PD@112", "SD@56 SD@112", "PD@56", today=115)
    from_first_sd = concentrations(patient_states(trial, bc.Settings(**CBR), "A").moves)[0, 3]
    chance = from_first_sd[:3].sum() / from_first_sd.sum()
    result = bc.monitor(trial, p0=0.15, target_n=4, method="binomial-test", **CBR)
    [basket] = result.baskets
    assert (basket.responders, basket.pending, result.scan_weeks) == (1, 1, 8)
    assert basket.expected_responders - 1 == pytest.approx(chance, abs=4 * 0.5 / np.sqrt(result.draws))


def test_nobody_is_forecast_to_respond_once_the_week_has_passed():
    [basket] = bc.monitor(
        trial_of(*PATIENTS, today=115), p0=0.15, target_n=8, method="independent", weeks=8
    ).baskets
    assert (basket.responders, basket.pending, basket.expected_responders) == (3, 0, 3)


def test_the_future_assessments_follow_the_design_where_it_has_an_interval():
    trial = trial_of(*PATIENTS, today=115)
    planned, silent = design("A", scan_weeks=6, **PFR), design("A", **PFR)
    assert [bc.monitor(trial, design=one, draws=10).scan_weeks for one in (planned, silent)] == [6, 8]


def test_an_interim_analysis_falls_due_on_the_last_day_for_a_response():
    planned = design("A", {"n": 2, "stop_at_most": 0}, weeks=8)

    def look(today):
        [basket] = bc.monitor(trial_of("SD@56+", "SD@40+", today=today), design=planned, draws=10).baskets
        return basket.looks[0].verdict, str(basket.looks[0].date), basket.pending

    assert look(62) == ("wait", "None", 2)
    assert look(63) == look(200) == ("futile", "2025-03-05", 0)


def test_a_week_beyond_the_forecasts_reach_is_refused():
    with pytest.raises(InputError, match="follows a patient for 20 assessments"):
        bc.monitor(
            trial_of("SD@7 SD@14+"), p0=0.15, target_n=4, method="independent", endpoint="pfr", weeks=52
        )


def test_a_file_that_does_not_say_who_is_ongoing_is_not_said_to_have_nobody_pending():
    def headline(**reading):
        trial = bc.read_trial(frame_of("SD@56", "PR@56").drop(columns="status"), **reading)
        return summary_sentence(bc.monitor(trial, p0=0.15, target_n=4, method="independent", draws=10, **CBR))

    assert "1 had clinical benefit at 16 weeks, and it is not known who is pending." in headline()
    assert "and none is pending." in headline(finished=True)
    assert "and 1 is pending." in headline(cut_date=day(60))


@pytest.mark.parametrize(
    ("keys", "method", "on_pd"),
    [
        ({}, "independent", ["Assessments after the first PD are kept"]),
        (CBR, "independent", ["assessments after the first PD do not count"]),
        (CBR, "trajectory", ["assessments after the first PD do not count", "The transitions include the"]),
    ],
)
def test_the_methods_say_once_what_the_endpoint_does_with_assessments_after_pd(keys, method, on_pd):
    result = bc.monitor(trial_of(*PATIENTS), p0=0.15, target_n=8, method=method, draws=10, **keys)
    counting = of_monitoring(result)[0]
    assert counting.count("after the first PD") == len(on_pd) and all(text in counting for text in on_pd)


@pytest.mark.parametrize("keys", [{}, PFR], ids=str)
def test_pending_patients_who_are_long_overdue_are_counted_in_a_warning(keys):
    def overdue(today):
        trial = trial_of("SD@56+", "+", "PD@56", "SD@56", "PR@56 PR@112+", today=today)
        results = (
            bc.analyze(trial, p0=0.15, method="independent", **keys),
            bc.monitor(trial, p0=0.15, target_n=5, method="independent", draws=10, **keys),
        )
        [found] = {
            " ".join(text for text in one.warnings if "been no assessment of" in text) for one in results
        }
        return found

    assert overdue(140) == ""  # two and a half intervals
    assert "of 1 pending patient for over 140 days (1 in A); the longest gap is 141 days" in overdue(141)
    assert "of 2 pending patients for over 140 days (2 in A); the longest gap is 500 days" in overdue(500)
