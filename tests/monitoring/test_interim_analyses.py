import io
import zipfile
from pathlib import Path

import numpy as np
import pytest
from plotly.offline import get_plotlyjs
from scipy import stats

import basket_core as bc
from basket_core.errors import Cure, Message
from basket_core.examples import RUNNING, RUNNING_DESIGN, RUNNING_READING
from basket_core.monitoring.predictive_draws import PRIOR
from basket_core.report.commands import monitor_command
from basket_core.report.files import ENDINGS, result_bytes
from basket_core.report.sections.interim_analyses import look_sentences
from basket_core.report.sections.monitoring import awaited
from basket_core.report.spreadsheets import csv_bytes
from basket_core.saved import load
from basket_core.simulation.single_trial import trial_file
from tests.running import cut, day, design

FUTILITY = {"n": 3, "stop_at_most": 0}
TIMING = {"accrual": 2, "scan_months": 2}


def first(patients, *looks, draws=200, study=None, **options):
    return bc.monitor(
        cut(A=patients), design=design("A", *looks, **study or {}), draws=draws, **options
    ).baskets[0]


@pytest.mark.parametrize(
    ("patients", "look", "expected", "stopped", "chance"),
    [
        (["PD", "SD", "PD", "PR"], FUTILITY, (3, 0, "futile"), "futility", "none"),
        (["PD", "SD+", "PD", "PR"], FUTILITY, (2, 0, "wait"), None, "some"),
        (["PR+", "+", "SD+"], FUTILITY, (1, 1, "continue"), None, "some"),
        (["PR", "PD"], FUTILITY, (2, 1, "wait"), None, "some"),
        (["PR", "PR", "SD+"], FUTILITY | {"success_at_least": 2}, (2, 2, "wait"), None, "sure"),
        (["PR", "PR", "SD"], FUTILITY | {"success_at_least": 2}, (3, 2, "success"), "success", "sure"),
        (["PD", "PD", "PD"], {"n": 3, "min_probability": 0.6}, (3, 0, "futile"), "futility", "none"),
    ],
)
def test_a_look_takes_the_first_patients_once_they_are_ready(patients, look, expected, stopped, chance):
    basket = first(patients, look)
    [found] = basket.looks
    assert (found.ready, found.responders, found.verdict) == expected
    assert basket.stopped == stopped
    assert {0: "none", 1: "sure"}.get(basket.prob_success, "some") == chance


def test_a_pending_patient_is_ready_after_so_many_scans():
    def verdict(patient):
        return (
            first(["PD", patient, "PD"], FUTILITY, study={"timing": TIMING | {"ready_after": 2}})
            .looks[0]
            .verdict
        )

    assert [verdict("SD+"), verdict("SD NE+"), verdict("SD SD+")] == ["wait", "futile", "futile"]


def test_looks_come_in_order_and_none_follows_a_stop_or_fills_the_basket():
    looks = FUTILITY, {"n": 5, "stop_at_most": 1}, {"n": 20, "stop_at_most": 5}
    assert [one.verdict for one in first(["PD", "SD+", "PD", "PR", "PR"], *looks).looks] == ["wait", "wait"]
    assert [one.verdict for one in first(["PD", "PD", "PD", "PR", "PR"], *looks).looks] == ["futile"]
    assert [one.verdict for one in first(["PR", "PD", "PD", "PD", "PD"], *looks).looks] == [
        "continue",
        "futile",
    ]


def test_a_look_on_probabilities_has_the_closed_forms():
    [look] = first(["PR", "PD", "PD"], {"n": 3, "min_probability": 0.1, "min_predictive": 0.05}).looks
    needed = next(y for y in range(21) if stats.beta.sf(0.15, 1 + y, 21 - y) > 0.95)
    assert look.probability == pytest.approx(stats.beta.sf(0.15, 2, 3))
    assert look.predictive == pytest.approx(stats.betabinom.sf(needed - 2, 17, 2, 3))


def test_the_chance_to_pass_is_that_of_a_response_and_the_sentence_says_so():
    trial = cut(A=["PD", "SD+", "PD"])
    result = bc.monitor(trial, design=design("A", FUTILITY), draws=3000)
    basket = result.baskets[0]
    passing = basket.looks[0].chances["continue"]
    assert 0 < passing == pytest.approx(basket.expected_responders)
    assert look_sentences(result) == [
        f"A: 0 responders in the first 3, and 1 is pending. One more response passes the interim analysis; the chance is {passing:.0%}."
    ]
    assert awaited(result, trial)[0].frame["patients"].tolist() == ["A-98"]


def test_with_ready_after_only_the_next_scan_can_pass_the_look():
    study = {"timing": TIMING | {"ready_after": 2}}
    passing = first(["PD", "SD+", "PD"], FUTILITY, draws=20_000, study=study).looks[0].chances["continue"]
    # Nobody has left a first SD, so the row's mean is the prior's.
    assert passing == pytest.approx(0.13, abs=4 * np.sqrt(0.13 * 0.87 / 20_000))


def test_a_look_that_borrows_sees_only_the_ready_run_of_other_baskets():
    study = design("AB", {"n": 3, "min_probability": 0.2}, methods=["pooled"])
    trial = cut(A=["PD", "PD", "PD"], B=["PR", "PD", "SD+", "PR", "PR"])
    result = bc.monitor(trial, design=study, draws=500)
    assert result.baskets[0].looks[0].probability == pytest.approx(stats.beta.sf(0.15, 2, 5))
    assert sum(result.baskets[1].looks[0].chances.values()) == pytest.approx(1)
    alone = bc.monitor(trial, design=study, draws=10, stopped={"B": "futility"})  # its look has no date yet
    assert alone.baskets[0].looks[0].probability == pytest.approx(stats.beta.sf(0.15, 1, 4))


def test_a_stop_leaves_only_later_looks_and_recording_it_changes_nothing():
    study = design("AB", {"n": 3, "min_probability": 0.9}, methods=["pooled"])
    trial = cut(A=["PD", "PD", "SD SD PD"], B=["PD", "PD", "PD"])
    # On the day of its own look, B sees the two of A who have progressed. A's comes later, when B has stopped.
    for stopped in {}, {"A": "futility", "B": "futility"}:
        late, early = (one.looks[0] for one in bc.monitor(trial, design=study, stopped=stopped).baskets)
        assert [early.probability, late.probability] == pytest.approx(stats.beta.sf(0.15, 1, [6, 4]))


def test_going_on_waives_no_look_that_is_due_today():
    basket = first(["PD"] * 5, FUTILITY, {"n": 5, "stop_at_most": 1}, continued="A")
    assert ([one.verdict for one in basket.looks], basket.stopped) == (["futile", "futile"], "futility")


def test_what_was_really_decided_overrides_todays_verdict():
    trial, study = cut(A=["PD", "PD", "PD", "PR", "PR", "SD+"]), design("A", FUTILITY)
    taken = bc.monitor(trial, design=study, draws=200)
    assert [Message(text).cures for text in taken.warnings] == [
        (Cure("stopped", {"A": "futility"}), Cure("continued", "A"))
    ]
    went_on = bc.monitor(trial, design=study, draws=200, continued="A")
    assert (taken.baskets[0].prob_success, went_on.baskets[0].prob_success > 0.3) == (0, True)
    assert "--continued A" in monitor_command(went_on)
    assert first(["PR", "PD", "PD"], FUTILITY, stopped={"A": "futility"}).prob_success == 0


def test_a_basket_that_ran_to_its_end_past_a_stop_is_not_active_unless_that_was_overruled():
    trial, study = cut(A=["PD", "PD", "PD", "PR", "PR", "PR"]), design("A", FUTILITY, n=6)
    for continued, active in ([], False), (["A"], True):
        results = [judge(trial, design=study, continued=continued) for judge in (bc.monitor, bc.analyze)]
        assert results[0].baskets[0].prob_success == results[1].baskets[0].active == active
        for result in results:
            assert (
                any("so the design's type I error no longer holds" in text for text in result.warnings)
                == active
            )


def test_a_basket_that_can_no_longer_pass_has_no_chance_and_is_told_so():
    trial = cut(A=["PD", "SD+", "PD", "PD", "PR", "PR", "PR", "PR"])
    study = design("A", {"n": 4, "stop_at_most": 1})
    result = bc.monitor(trial, design=study, draws=500, by_size=True)
    basket = result.baskets[0]
    assert (basket.looks[0].verdict, basket.looks[0].chances["futile"], basket.prob_success) == ("wait", 1, 0)
    assert set(basket.by_size.prob_success) == {0}
    assert look_sentences(result) == [
        "A: 0 responders in the first 4, and 1 is pending. It can no longer pass: even 1 of 4, the most that it can "
        "reach, would stop it for futility."
    ]
    assert not bc.analyze(trial, design=study).baskets[0].active
    assert bc.analyze(trial, p0=0.15, method="independent").baskets[0].active


@pytest.mark.parametrize("timing", [None, TIMING, TIMING | {"pause": False}])
def test_the_chance_of_success_is_a_beta_binomial_sum_through_the_looks_to_come(timing):
    """With disease control the first assessment decides, so new patients' counts are beta-binomial."""
    looks = {"n": 8, "stop_at_most": 3}, {"n": 14, "stop_at_most": 5, "success_at_least": 10}
    study = design("A", *looks, endpoint="dcr", timing=timing, cutoff=0.999)
    basket = bc.monitor(cut(A=["SD", "PD", "PD", "PR PD"]), design=study, draws=40_000).baskets[0]
    counts = np.array([0, 1, 1, 2, 0])
    alpha = counts + 2 * (PRIOR[0] + counts) / 5

    def more(n, earlier, y):
        """The chances of 0 to n further responders, after y among so many new patients."""
        return enumerate(
            stats.betabinom.pmf(range(n + 1), n, alpha[:3].sum() + y, alpha[3:].sum() + earlier - y)
        )

    needed = next(y for y in range(21) if stats.beta.sf(0.15, 1 + y, 21 - y) > 0.999)
    passing = success = 0
    for a, first_chance in more(4, 0, 0):
        passing += first_chance * (2 + a > 3)
        for b, second_chance in more(6, 4, a):
            at_the_end = sum(chance for c, chance in more(6, 10, a + b) if 2 + a + b + c >= needed)
            after_two = 1 if 2 + a + b >= 10 else at_the_end * (2 + a + b > 5)
            success += first_chance * second_chance * (2 + a > 3) * after_two
    assert basket.prob_success == pytest.approx(success, abs=4 * basket.prob_success_se)
    assert 1 - basket.looks[0].chances["futile"] == pytest.approx(passing, abs=0.01)


def test_the_chance_of_success_is_never_above_that_of_passing_a_look_that_borrows():
    study = design(
        "ABC", {"n": 4, "min_probability": 0.9}, methods=["one-cluster"], cutoff=0.5, timing=TIMING
    )
    result = bc.monitor(cut(A=["PD", "SD+", "PD", "SD+"], B=["PR", "SD+"]), design=study, draws=400)
    for basket in result.baskets:
        assert 0 < basket.prob_success <= 1 - basket.looks[0].chances["futile"] + 1e-12 < 1


def test_a_later_response_undoes_no_stop():
    study = design("A", FUTILITY, timing=TIMING | {"ready_after": 2})
    trial = cut(A=["SD SD PR", "SD SD PR+", "SD SD SD PR"])
    for result in bc.monitor(trial, design=study), bc.analyze(trial, design=study):
        [basket] = result.baskets
        assert (basket.responders, basket.stopped) == (3, "futility")
        assert (basket.looks[0].responders, str(basket.looks[0].date)) == (0, day(2 + 112))


def test_a_response_that_must_be_confirmed_counts_from_the_day_of_its_confirmation():
    study = design("A", FUTILITY, timing=TIMING | {"ready_after": 2})
    trial = cut(A=["SD PR PR", "PD", "PD"])
    assert [bc.analyze(trial, design=study, confirm=days).baskets[0].stopped for days in (None, 28)] == [
        None,
        "futility",
    ]


def test_a_basket_that_has_grown_past_its_designs_size_is_monitored_where_it_stands():
    result = bc.monitor(cut(A=["PR", "PD", "PR", "PR", "PD", "PR"]), design=design("A", FUTILITY, n=5))
    assert (result.baskets[0].target_n, result.baskets[0].prob_success) == (6, 1)
    assert "The planned size of A is not the design's" in result.warnings[0]


@pytest.fixture(scope="module")
def example():
    trial = bc.read_trial(RUNNING.path, **RUNNING_READING)
    return trial, bc.monitor(trial, design=bc.read_study(RUNNING_DESIGN), draws=200, by_size=True)


def test_the_example_is_a_trial_of_its_design_and_opens_without_a_warning(example):
    scans, reading, _ = trial_file(bc.read_study(RUNNING_DESIGN), "3 of 5 active", 6, None, 12)
    assert csv_bytes(scans).splitlines() == RUNNING.path.read_bytes().splitlines()
    assert RUNNING_READING.items() <= reading.items()
    assert example[1].warnings == ()


@pytest.mark.slow
@pytest.mark.parametrize("ending", ENDINGS)
def test_a_report_names_patients_only_when_asked(example, ending):
    trial, result = example

    def text(content):
        if content[:2] != b"PK":
            return content.decode()
        with zipfile.ZipFile(io.BytesIO(content)) as parts:
            return " ".join(parts.read(name).decode(errors="ignore") for name in parts.namelist())

    plain = text(result_bytes(result, ending))
    assert "S000" not in plain.replace(get_plotlyjs(), "")
    if ending not in (".csv", ".json"):
        assert all(
            part in plain
            for part in (
                RUNNING_READING["cut_date"],
                "never replaces the design",
                "passes the interim analysis",
            )
        )
        assert "Whom the interim analyses wait for" in text(result_bytes(result, ending, trial))


def test_the_report_of_a_forecast_by_release_1_1_does_not_claim_the_looks_to_come(example):
    old = bc.read_result(Path(__file__).parents[1] / "saved" / "format_1" / "monitoring.json")
    for result, claimed in (old, False), (example[1], True):
        report = result_bytes(result, ".html").decode()
        assert ("includes the interim analyses still" in report, "left out the interim" in report) == (
            claimed,
            not claimed,
        )


def test_the_result_saves_and_opens(example):
    assert load(example[1].to_json()) == example[1]
