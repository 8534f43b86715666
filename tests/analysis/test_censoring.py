"""The rules for times to progression. Patients start on day 1, and are assessed on days 57, 113, 169 and so on."""

import pandas as pd
import pytest

import basket_core as bc
from basket_core.analysis.overview import patient_table
from basket_core.errors import Cure, Message
from basket_core.figures.swimmer import swimmer
from basket_core.report.files import result_bytes
from basket_core.report.items import tables_in
from basket_core.report.kinds import sections_of
from tests.running import day, design, rows


def patients(*texts, **by_patient):
    """`by_patient` gives a column's study day for each patient, or else its cell."""
    frame = rows(A=texts)
    place = 99 - frame["patient"].str[2:].astype(int)
    for name, cells in by_patient.items():
        frame[name] = [
            day(own + cells[own] - 1) if isinstance(cells[own], int) else cells[own] for own in place
        ]
    return frame


def times(frame, reading=None, column="Days progression-free", **settings):
    found = patient_table(bc.read_trial(frame, **reading or {}), bc.Settings(**settings))[::-1]
    return [
        None if pd.isna(days) else f"{days}{'' if event else '+'}"
        for days, event in zip(found[column], found["PD or death"], strict=True)
    ]


def analysed(frame, reading=None, **settings):
    return bc.analyze(
        bc.read_trial(frame, **reading or {}), **{"p0": 0.2, "method": "independent"} | settings
    )


def offered(analysis, option):
    return [cure for text in analysis.warnings for cure in Message(text).cures if cure.option == option]


GAPS = patients("SD SD SD", "PR NE NE PD", "SD PD", "", "NE NE PD", DTHDT=[900, "", "", 200, ""])


def test_an_event_after_a_longer_gap_is_censored_at_the_last_evaluable_assessment_or_the_start():
    assert times(GAPS) == ["900", "225", "113", "200", "169"]
    assert times(GAPS, max_gap=168) == ["169+", "225", "113", "1+", "169"]
    assert times(GAPS, max_gap=167) == ["169+", "57+", "113", "1+", "1+"]
    assert times(GAPS, column="Days of response", max_gap=167) == [None, "1+", None, None, None]


def test_a_long_gap_is_warned_of_with_the_option_that_censors_it():
    assert offered(analysed(GAPS), "max_gap") == [Cure("max_gap", 140)]
    assert not offered(analysed(patients("SD SD", "SD PD", DTHDT=[253, ""])), "max_gap")
    assert offered(analysed(patients("SD SD", "SD PD", DTHDT=[254, ""])), "max_gap")
    censored = analysed(GAPS, max_gap=140)
    assert (censored.baskets[0].progression_free.events, offered(censored, "max_gap")) == (1, [])
    report = result_bytes(censored, ".html").decode()
    assert all(text in report for text in ("--max-gap 140", "more than 140 days", "SAS gives no median"))


def test_censoring_is_offered_under_a_design_and_is_no_departure_from_it():
    trial, study = bc.read_trial(GAPS, finished=True), design("A", n=5)
    assert offered(bc.analyze(trial, design=study), "max_gap")
    assert not any("departs" in text for text in bc.analyze(trial, design=study, max_gap=140).warnings)


def test_a_new_therapy_ends_the_assessments_the_death_and_the_wait():
    frame = patients(
        "SD PR PD", "SD PR+", "SD+", "SD", "SD+", Next=[112, 113, 60, 70, "None"], DTHDT=["", "", "", 90, ""]
    )
    reading = {"new_therapy": "Next", "ongoing": {"status": "ongoing"}}
    assert times(frame, reading) == ["57+", "113+", "57+", "57+", "57+"]
    analysis = analysed(frame, reading)
    assert (analysis.baskets[0].responders, analysis.baskets[0].pending) == (1, 1)
    assert analysis.source.account.dropped == {"after a new therapy": 2}
    assert analysed(frame, reading | {"cut_date": day(60)}).baskets[0].pending == 5
    assert offered(analysed(frame.rename(columns={"Next": "NACTDT"})), "new_therapy") == [
        Cure("new_therapy", "NACTDT")
    ]


@pytest.mark.parametrize(
    ("cell", "cause"),
    [
        ("Yes", "cannot be read as a date"),
        ("2025-04", "before or after an assessment"),
        (-5, "before the patient's start"),
    ],
)
def test_a_new_therapy_without_a_usable_day_is_asked_about(cell, cause):
    with pytest.raises(bc.InputError, match=cause):
        bc.read_trial(patients("SD PR", "SD", Next=[cell, ""]), new_therapy="Next")


def test_what_needs_days_says_so_without_them():
    frame = patients("SD", "PD", Next=[60, ""]).assign(date=1)
    with pytest.raises(bc.InputError, match="new therapy needs the date of each assessment"):
        bc.read_trial(frame, new_therapy="Next")
    assert offered(analysed(frame, max_gap=100), "max_gap") == [Cure("max_gap")]


def test_a_confirmed_response_lasts_from_the_first_that_was_confirmed():
    frame = patients("PR SD PR PR PD")
    assert times(frame, column="Days of response") == ["225"]
    assert times(frame, column="Days of response", confirm=28) == ["113"]


@pytest.mark.slow
@pytest.mark.parametrize(("name", "first"), [("ADY", 1), ("Study day", 1), ("Days since first dose", 0)])
@pytest.mark.parametrize("death", ["DTHDT", "DTHDY"])
@pytest.mark.parametrize("max_gap", [None, 140])
def test_study_days_give_what_dates_give(name, first, death, max_gap):
    def days(column):
        return (pd.to_datetime(GAPS[column]) - pd.to_datetime(GAPS["start"])).dt.days

    frame = GAPS.drop(columns="date").assign(**{name: days("date") + first})
    if death == "DTHDY":
        frame = frame.drop(columns=["DTHDT", "start"]).assign(DTHDY=days("DTHDT") + 1)
    ours, dated = (
        analysed(frame, {"visit": name}, max_gap=max_gap, min_sd=57),
        analysed(GAPS, max_gap=max_gap, min_sd=57),
    )
    assert ours.baskets == dated.baskets
    figure = swimmer(bc.read_trial(frame, visit=name), bc.Settings(), [0])
    assert "Death" in {trace.name for trace in figure.data}


def test_a_day_within_a_cycle_is_no_study_day():
    frame = patients("PR PR PD").drop(columns="date").assign(Cycle=[2, 4, 6], Day=[15, 21, 28])
    assert analysed(frame).baskets[0].duration is None
    assert analysed(frame.assign(Day=[43, 85, 127])).baskets[0].duration.median == 85


def test_a_new_therapy_may_be_a_study_day():
    frame = (
        patients("SD PR").drop(columns=["date", "start"]).assign(**{"ADY": [57, 113], "New therapy day": 60})
    )
    assert times(frame, {"new_therapy": "New therapy day"}) == ["57+"]


def test_among_study_days_a_date_of_death_needs_the_start():
    frame = patients("SD", "PD", DTHDT=[90, ""]).drop(columns=["date", "start"]).assign(ADY=57)
    assert times(frame) == ["57+", "57"]
    assert offered(analysed(frame), "start")


@pytest.mark.parametrize(
    "judge", [bc.analyze, lambda *trial, **keys: bc.monitor(*trial, target_n=5, draws=200, **keys)]
)
def test_a_conclusion_says_that_it_counts_responses_after_a_pd(judge):
    trial = bc.read_trial(patients("PD PR", "SD PD CR", "PR PD PR"), finished=True)

    def conclusion(**settings):
        result = judge(trial, p0=0.2, method="independent", **settings)
        sections = sections_of(result)
        first, printed = (
            next(iter(sections.values()))[0],
            next(one for one in tables_in(sections) if one.headline),
        )
        assert ("after a PD" in printed.note) == ("after a PD" in first)
        return first

    assert "This counts 2 patients who responded only after a PD" in conclusion()
    assert "after a PD" not in conclusion(after_pd="drop")
    assert "This counts 1 patient who had disease control only after a PD" in conclusion(endpoint="dcr")
