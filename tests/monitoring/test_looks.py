import io
import zipfile

import numpy as np
import pytest
from plotly.offline import get_plotlyjs
from scipy import stats

import basket_core as bc
from basket_core.errors import Cure, Message
from basket_core.examples import RUNNING, RUNNING_DESIGN, RUNNING_READING
from basket_core.monitoring.result import VERDICTS
from basket_core.report.commands import monitor_command
from basket_core.report.files import ENDINGS, result_bytes
from basket_core.report.sections.monitoring import awaited, look_sentences
from basket_core.report.spreadsheets import csv_bytes
from basket_core.saved import load
from basket_core.simulation.single_trial import trial_file
from basket_core.simulation.timeline import timeline
from tests.running import cut, design

FUTILITY = {"n": 3, "stop_at_most": 0}
TIMING = {"accrual": 2, "scan_months": 2}


def first(patients, *looks, draws=200, study=None, **options):
    return bc.monitor(
        cut(A=patients), design=design("A", *looks, **study or {}), draws=draws, **options
    ).baskets[0]


@pytest.mark.parametrize(
    ("patients", "look", "expected"),
    [
        (["PD", "SD", "PD", "PR"], FUTILITY, (3, 0, "futile")),
        (["PD", "SD+", "PD", "PR"], FUTILITY, (2, 0, "wait")),
        (["PR+", "+", "SD+"], FUTILITY, (1, 1, "continue")),
        (["PR", "PR"], FUTILITY, (2, 2, "wait")),
        (["PR", "PR", "SD+"], FUTILITY | {"success_at_least": 2}, (2, 2, "wait")),
        (["PR", "PR", "SD"], FUTILITY | {"success_at_least": 2}, (3, 2, "success")),
        (["PD", "PD", "PD"], {"n": 3, "min_probability": 0.6}, (3, 0, "futile")),
    ],
)
def test_a_look_takes_the_first_patients_once_they_are_ready(patients, look, expected):
    basket = first(patients, look)
    [found] = basket.looks
    assert (found.ready, found.responders, found.verdict) == expected
    assert basket.stopped == {"futile": "futility", "success": "success"}.get(found.verdict)
    assert basket.prob_success == {"futile": 0, "success": 1}.get(found.verdict, basket.prob_success)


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
    assert look_sentences(result.baskets, result.settings) == [
        f"A: 0 responders in the first 3, and 1 is pending. One more response passes the look; the chance is {passing:.0%}."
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
    trial = cut(A=["SD SD PD", "PD", "PD"], B=["PD", "PD", "PD"])
    for stopped in {}, {"A": "futility", "B": "futility"}:
        late, early = (one.looks[0] for one in bc.monitor(trial, design=study, stopped=stopped).baskets)
        assert [early.probability, late.probability] == pytest.approx(stats.beta.sf(0.15, 1, [7, 4]))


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


def test_a_basket_that_ran_to_its_end_is_judged_as_the_analysis_judges_it():
    trial, study = cut(A=["PD", "PD", "PD", "PR", "PR", "PR"]), design("A", FUTILITY, n=6)
    assert (
        bc.monitor(trial, design=study).baskets[0].prob_success
        == bc.analyze(trial, design=study).baskets[0].active
        == 1
    )


@pytest.mark.parametrize("method", ["independent", "trajectory"])
def test_the_monitor_gives_the_simulators_verdict_on_the_day_of_a_look(method):
    names = ["Skin", "Colon", "Lung"]
    looks = {"n": [6, 7, 8], "min_probability": 0.45, "success_probability": 0.97}
    study = design(
        names, looks, methods=[method], timing={"accrual": [2, 1, 3], "scan_months": 2, "ready_after": 2}
    )
    seen = set()
    for replicate in range(1, 13):
        course = timeline(study, "2 of 3 active", replicate, method)
        month, name, look = min(
            (own[0].month, name, own[0]) for name, own in zip(names, course.looks, strict=True)
        )
        scans, reading, _ = trial_file(study, "2 of 3 active", replicate, method, month + 1e-4)
        result = bc.monitor(bc.read_trial(scans, **reading), design=study, draws=5)
        found = result.baskets[result.names.index(name)].looks[0]
        assert (found.responders, found.verdict) == (look.responders, VERDICTS[look.verdict])
        seen.add(found.verdict)
    assert len(seen) > 1


@pytest.fixture(scope="module")
def example():
    trial = bc.read_trial(RUNNING.path, **RUNNING_READING)
    return trial, bc.monitor(trial, design=bc.read_study(RUNNING_DESIGN), draws=200, by_size=True)


def test_the_example_is_a_trial_of_its_design_and_opens_without_a_warning(example):
    scans, reading, _ = trial_file(bc.read_study(RUNNING_DESIGN), "3 of 5 active", 6, None, 12)
    assert csv_bytes(scans).splitlines() == RUNNING.path.read_bytes().splitlines()
    assert RUNNING_READING.items() <= reading.items()
    assert example[1].warnings == ()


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
            for part in (RUNNING_READING["cut_date"], "never replaces the design", "passes the look")
        )
        assert "Whom the looks wait for" in text(result_bytes(result, ending, trial))


def test_the_result_saves_and_opens(example):
    assert load(example[1].to_json()) == example[1]
