"""When a scan was: a file is refused only where what it leaves open decides who responded."""

from datetime import date

import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from basket_core import InputError, Settings
from basket_core.protocol.observed import as_batch
from tests.intake.files import lines, read, refusal, sequences, statistical, warned, workbook

DATED = "basket,patient,visit,date,response"


def responders(trial, **rules):
    return as_batch(trial, Settings(**rules)).y[0].tolist()


def assert_open(trial, words, **rules):
    with pytest.raises(InputError, match="leaves open who responded") as caught:
        responders(trial, **rules)
    assert words in caught.value.message


@pytest.mark.parametrize(
    "vague",
    ["2024---02", "2024-UN-02", "02-UNK-2024", "02UNK2024", "2024", "2024-??-02", "UN/UN/2024", "2024----"],
)
def test_an_unknown_month_matters_only_where_the_order_does(vague):
    trial = read(lines("basket,patient,date,response", "A,1,2024-03-18,PR", f"A,1,{vague},PD"))
    assert (sequences(trial), responders(trial)) == ({"A/1": "PR PD"}, [1])
    assert_open(trial, "without its month", after_pd="drop")


def test_an_unknown_month_in_a_later_year_settles_itself():
    trial = read(lines("basket,patient,date,response", "A,1,2025---02,PD", "A,1,2024-03-18,PR"))
    assert (responders(trial, after_pd="drop"), trial.warnings) == ([1], ())


def test_exchanged_days_and_months_are_settled_by_the_user():
    content = lines("basket,patient,date,response", "A,1,2024-07-02,PR", "A,1,27/02/2024,PR")
    assert responders(read(content)) == [1]
    assert_open(read(content), "--date-cells exchanged", confirm=28)
    assert responders(read(content, date_cells="exchanged"), confirm=28) == [0]
    assert responders(read(content, date_cells="right"), confirm=28) == [1]


def test_dates_place_an_unscheduled_visit_without_a_word():
    trial = read(lines(DATED, "A,1,2,2025-03-01,PD", "A,1,99,2025-02-01,PR", "A,1,99,2025-02-05,SD"))
    assert (sequences(trial), trial.warnings) == ({"A/1": "PR SD PD"}, ())


def test_an_unscheduled_visit_without_a_date_could_lie_anywhere():
    content = lines("basket,patient,visit,response", "A,1,1,PD", "A,1,99,PR", "A,1,99,PD")
    assert responders(read(content)) == [1]
    assert_open(read(content), "--visit visit", after_pd="drop")
    assert responders(read(content, visit="visit"), after_pd="drop") == [0]


def test_dates_that_contradict_planned_visits_are_settled_by_naming_a_column():
    content = lines(DATED, "A,1,1,2025-03-01,PD", "A,1,2,2025-02-01,PR")
    assert_open(read(content), "--visit date or --visit visit", after_pd="drop")
    assert responders(read(content, visit="date"), after_pd="drop") == [1]
    assert responders(read(content, visit="visit"), after_pd="drop") == [0]


def test_one_visit_on_two_close_dates_may_be_one_scan_or_two():
    content = lines(DATED, "A,1,1,2025-03-01,PR", "A,1,1,2025-03-03,PD")
    assert_open(read(content), "two dates a few days apart")
    assert [responders(read(content, visit=name)) for name in ("date", "visit")] == [[1], [0]]


def test_dates_beside_visit_labels_serve_confirmation_unless_one_is_missing():
    rows = ["A,1,Week 6,2025-03-01,PR", "A,1,Week 12,2025-03-29,PR", "A,2,Week 6,2025-03-01,PR"]
    assert responders(read(lines(DATED, *rows, "A,2,Week 12,2025-03-28,PR")), confirm=28) == [1]
    with pytest.raises(InputError, match="no full date in row 5"):
        responders(read(lines(DATED, *rows, "A,2,Week 12,,PR")), confirm=28)


def test_scans_not_done_break_a_confirmation_where_their_visit_places_them():
    rows = [
        "OVRLRESP,PR,,2025-01-06,1",
        "RSALL,,NOT DONE,,2",
        "OVRLRESP,,NOT DONE,,3",
        "OVRLRESP,PR,,2025-05-12,4",
    ]
    header = "ARM,USUBJID,RSTESTCD,RSSTRESC,RSSTAT,RSDTC,"
    placed, loose = (
        read(lines(header + last, *(f"A,1,{row}" for row in rows))) for last in ("VISITNUM", "x")
    )
    assert (sequences(placed), responders(placed, confirm=28)) == ({"A/1": "PR NE NE PR"}, [0])
    assert_open(loose, "Give it a date", confirm=28)


@pytest.mark.parametrize("start", ["2025-02-01", "01FEB2025", "23773", "45689", "2025-02-01T09:30"])
def test_a_scan_before_the_start_in_the_subject_file_is_left_out(start):
    scans = lines("USUBJID,RSDTC,RSSTRESC", "1,2025-01-31,PR", "1,2025-02-01,SD", "2,2025-01-15,PR")
    trial = read(scans, subjects=lines("USUBJID,ARM,RFSTDTC,RFXSTDTC", f"1,A,2020-01-01,{start}", "2,A,,"))
    assert sequences(trial) == {"A/1": "SD", "A/2": "PR"}
    assert trial.source.account.dropped == {"before the start of treatment": 1}
    assert warned(trial, "before the start", "row 2")


@pytest.mark.parametrize(
    ("column", "early", "later"), [("ADY", "-7", "0"), ("visit", "Day -7", "Day 42"), ("week", "-1", "6")]
)
def test_a_negative_day_is_before_treatment(column, early, later):
    assert sequences(
        read(lines(f"basket,patient,{column},response", f"A,1,{early},PR", f"A,1,{later},SD"))
    ) == {"A/1": "SD"}


@pytest.mark.parametrize(
    ("column", "cell"), [("FolderName", "Screening"), ("EPOCH", "SCREENING"), ("Event", "Baseline visit")]
)
def test_baseline_may_be_named_beside_the_visit(column, cell):
    assert sequences(
        read(lines(f"basket,patient,visit,response,{column}", f"A,1,1,PD,{cell}", "A,1,2,PR,x"))
    ) == {"A/1": "PR"}


def test_two_radiologists_are_answered_with_the_accepted_flag():
    content = lines(
        "ARM,USUBJID,RSDTC,RSSTRESC,RSEVALID,RSACPTFL", "A,1,2025-01-06,PR,R1,", "A,1,2025-01-06,SD,R2,Y"
    )
    assert "--where RSACPTFL=Y" in refusal(content)


def test_two_readers_columns_with_their_own_dates_are_not_two_visits():
    header = "basket,patient,Date (local),Response (local),Date (central),Response (central)"
    assert "--response" in refusal(lines(header, "A,1,2025-01-06,SD,2025-01-09,PR"))


@pytest.mark.parametrize(
    "header",
    [
        "Response 1,Date 1,Response 2,Date 2",
        "Week 6,Date,EOT,Date",
        "Response,Study day,Response,Study day",
    ],
)
def test_a_wide_files_dates_may_follow_their_responses(header):
    cells = "PR,42,PR,69" if "day" in header else "PR,2025-01-01,PR,2025-01-28"
    trial = read(lines(f"Cohort,ID,{header}", f"A,1,{cells}"))
    assert [responders(trial, confirm=days) for days in (27, 28)] == [[1], [0]]


def test_a_baseline_heading_above_the_names_is_seen():
    rows = ",,Baseline,,Week 6,", "Cohort,ID,Date,Response,Date,Response", "A,1,2025-01-01,PD,2025-02-15,PR"
    assert sequences(read(lines(*rows))) == {"A/1": "PR"}


def test_a_whole_column_of_bare_days_in_a_1904_workbook_meets_the_start():
    rows = [["basket", "patient", "TRTSDT", "Scan date", "response"], ["A", 1, date(2024, 1, 2), 43867, "PR"]]
    content = workbook({"Scans": rows}, lambda excel: setattr(excel, "epoch", CALENDAR_MAC_1904))
    assert read(content).data.day.tolist() == [date(2024, 2, 7).toordinal()]


def test_statas_labelled_missing_value_is_a_scan_that_was_not_evaluable():
    rows = [
        ["basket", "patient", "day", "response"],
        *(["A", "1", 42 * k, code] for k, code in enumerate([2, "n", "z"], 1)),
    ]
    labels = {"variable_value_labels": {"response": {2: "PR", "n": "Not evaluable"}}}
    content = statistical("dta", rows, missing_user_values={"response": ["n", "z"]}, **labels)
    assert sequences(read(content)) == {"A/1": "PR NE"}


def test_a_start_comes_from_the_first_column_that_has_it_and_a_scan_between_two_is_asked_about():
    header = "basket,patient,date,response,RANDDT,TRTSDT"
    assert responders(
        read(lines(header, "A,1,2025-01-05,PR,,2025-01-15", "A,2,2025-03-01,SD,2025-01-01,"))
    ) == [0]
    between = lines(header, "A,1,2025-01-05,PR,2025-01-02,2025-01-15", "A,1,2025-03-01,SD,,")
    assert_open(read(between), "--start RANDDT or --start TRTSDT")
    assert [responders(read(between, start=name)) for name in ("RANDDT", "TRTSDT")] == [[1], [0]]
