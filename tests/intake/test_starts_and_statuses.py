import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import basket_core as bc
from basket_core.errors import Cure, Message
from basket_core.examples import RUNNING, RUNNING_DESIGN, RUNNING_READING
from tests.intake.follow_up_files import IDS, ON, answers, pending, scans, table, twice, warned

CUT = {"cut_date": "2024-04-15"}


def starts(frame, **options):
    return table(frame, **options)["Start"].fillna("").tolist()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("value", "cells"),
    [
        ("Ongoing", ["Ongoing", "ongoing", "ON-GOING.", "Not ongoing"]),
        ("On treatment", ["On treatment", "ON_TREATMENT", "On  Treatment", "Off treatment"]),
        ("1", ["1", "1.0", "1,00", "10"]),
        ("Y", ["Y", "yes", "TRUE", "N"]),
        ("HER2-", ["HER2-", "her2-", "HER2 -", "HER2"]),
    ],
)
def test_every_spelling_of_a_value_matches_in_a_status_and_in_a_filter(value, cells):
    frame = scans(Mark=cells)
    subjects = frame[["Patient", "Cohort", "Mark"]]
    assert pending(frame, ongoing={"Mark": value}) == IDS[:3]
    assert table(frame, where={"Mark": value}).index.tolist() == IDS[:3]
    assert table(scans(), subjects=subjects, subjects_where={"Mark": value}).index.tolist() == IDS[:3]


@pytest.mark.slow
def test_a_capital_letter_changes_no_verdict_of_the_running_example():
    frame, design = pd.read_csv(RUNNING.path, dtype=str), bc.read_study(RUNNING_DESIGN)

    def verdicts(frame):
        result = bc.monitor(bc.read_trial(frame, **RUNNING_READING), design=design, draws=200)
        return [(one.pending, [look.verdict for look in one.looks]) for one in result.baskets]

    expected = verdicts(frame)
    assert any(looks == ["wait"] for _, looks in expected)
    for basket in frame["basket"].unique():
        status = frame["status"].mask(frame["basket"] == basket, frame["status"].str.capitalize())
        assert verdicts(frame.assign(status=status)) == expected


def test_ids_that_differ_in_case_stay_apart_in_a_filter():
    assert table(scans(Patient=["a1", "A1", "b2", "c3"]), where={"Patient": "a1"}).index.tolist() == ["a1"]


def test_one_reader_in_two_spellings_is_no_mixture():
    assert len(table(scans(Reader=["Central", "CENTRAL", "central", "Central"]))) == 4


@pytest.mark.slow
@pytest.mark.parametrize(
    "cell", ["Ongiong", "Ongoing (dose held)", "Ongoing, on hold", "On treatment", "Active"]
)
def test_a_status_that_may_mean_ongoing_too_is_asked_about_where_it_decides_who_is_pending(cell):
    frame = scans(Status=["Ongoing", cell, "Off study", "Ongoing"])
    also, not_so = answers(frame, "--ongoing Status=Ongoing --ongoing ", cell, **ON)
    assert (pending(frame, **also), pending(frame, **not_so)) == (["P1", "P2", "P4"], ["P1", "P4"])
    assert pending(frame.assign(Response=["SD", "PD", "SD", "SD"]), **ON) == ["P1", "P4"]


def test_so_is_one_in_a_status_that_was_detected():
    also, not_so = answers(frame := scans(EOSSTT=["ONGOING", "ONGIONG", "COMPLETED", "ONGOING"]), "ONGIONG")
    assert (pending(frame, **also), pending(frame, **not_so)) == (["P1", "P2", "P4"], ["P1", "P4"])


def test_a_patient_with_only_a_screening_scan_does_not_decide_the_order_of_day_and_month():
    frame = scans(TRTSDT=["02/01/2024", "02/01/2024", "02/01/2024", "04/02/2024"])
    dmy, mdy = answers(frame, "more than one order")
    assert (starts(frame, **dmy)[3], starts(frame, **mdy)[3]) == ("2024-02-04", "2024-04-02")


def test_the_day_of_an_export_is_no_day_of_leaving():
    frame = scans(
        Status=["Off", "Off", "Ongoing", "Ongoing"], Status_date="2024-12-31", Response=["SD", "", "SD", "SD"]
    )
    assert pending(frame, **ON, **CUT) == ["P3", "P4"]


def test_a_filler_for_the_day_of_ending_is_an_empty_cell():
    frame = scans(EOTDT=["", "9999-12-31", "Not applicable", "2024-04-20"])
    assert pending(frame, ongoing={"EOTDT": ""}) == IDS[:3]
    assert pending(frame, ongoing={"EOTDT": ""}, **CUT) == IDS


@pytest.mark.slow
@pytest.mark.parametrize("cell", ["2024-02-30", "2024-13-01", "13/01/204", "2024", "12345678"])
def test_an_impossible_start_is_asked_about_and_spoils_no_other(cell):
    frame = scans(TRTSDT=["2024-01-13", cell, "2024-01-14", "2024-01-15"])
    [unknown] = answers(frame, cell, "row 2")
    assert starts(frame, **unknown) == ["2024-01-13", "", "2024-01-14", "2024-01-15"]
    assert warned(frame, "row 2", **unknown)
    assert warned(
        frame.drop(columns="Scan date").assign(Visit=1), '"TRTSDT" cannot be read as a date in row 2'
    )


def test_a_start_long_after_every_assessment_is_asked_about():
    frame = scans(Response="PR", TRTSDT=["2024-01-13", "2025-01-13", "2024-01-13", "2024-03-20"])
    [unknown] = answers(frame, "2025-01-13", "row 2")
    assert table(frame, **unknown)["Responder"].tolist() == [True, True, True, False]


@pytest.mark.parametrize("start", ["2024-06-13", "2023-01-13"])
def test_so_is_one_after_several_assessments_or_a_year_before_the_first(start):
    frame = twice(scans(Response="PR", TRTSDT=[start, *["2024-01-13"] * 3]))
    [unknown] = answers(frame, start, "row 1")
    assert table(frame, **unknown)["Responder"].all()


@pytest.mark.parametrize("subject", ["Adverse event", "Prior therapy"])
def test_the_start_date_of_something_else_is_not_that_of_treatment(subject):
    frame = scans(Response="PR", TRTSDT=None).assign(**{subject: "Some", "Start date": "2024-04-01"})
    assert table(frame)["Responder"].all()
    assert warned(frame, subject, "--start 'Start date'")


@pytest.mark.parametrize(
    "marks", [{"Comment": "Screen failure in Nov, re-screened"}, {"Screen_failure": "Yes"}]
)
def test_a_treated_patient_is_no_screen_failure(marks):
    frame = scans(**{name: [cell, "", "", ""] for name, cell in marks.items()})
    assert table(frame, screen_failures="drop").index.tolist() == IDS
    assert warned(frame, "No screen failure was found", screen_failures="drop")


def test_a_slip_does_not_turn_the_other_starts_round():
    frame = scans(TRTSDT=["02/01/2024", "03/01/2024", "01/02/2024", "01/25/2024"], Scan_date="13/03/2024")
    [unknown] = answers(frame, "01/25/2024", "row 4")
    assert starts(frame, **unknown) == ["2024-01-02", "2024-01-03", "2024-02-01", ""]


@pytest.mark.parametrize("cell", ["9999-12-31", "1900-01-01", "Not treated", "0"])
def test_a_filler_is_no_start_and_the_next_column_serves(cell):
    frame = scans(RANDDT=["2024-01-12", cell, "2024-01-12", "2024-01-12"])
    assert starts(frame) == ["2024-01-12", "2024-01-13", "2024-01-12", "2024-01-12"]


@pytest.mark.slow
@pytest.mark.parametrize("name", ["TRTSDT", "Start date"])
def test_two_starts_are_asked_about_unless_only_one_fits(name):
    frame = twice(twice(scans(TRTSDT=None).assign(**{name: "2024-01-13"})), **{name: "2024-01-20"})
    first, last = answers(frame, "more than one start", "2024-01-13", "2024-01-20")
    assert (starts(frame, **first)[0], starts(frame, **last)[0]) == ("2024-01-13", "2024-01-20")
    assert warned(frame, "The last in time was taken", **last)
    for rows in (slip := frame.replace("2024-01-20", "2025-01-13")), slip[::-1]:
        assert starts(rows)[0] == "2024-01-13"
        assert warned(rows, "does not fit the patient's assessments")


def test_of_the_doses_in_an_exposure_file_the_first_is_the_start():
    doses = pd.DataFrame(
        {"Patient": IDS * 2, "Cohort": "Lung", "EXSTDTC": ["2024-02-03"] * 4 + ["2024-01-13"] * 4}
    )
    assert starts(scans(TRTSDT=None), subjects=doses) == ["2024-01-13"] * 4


HISTORY = [
    *((patient, "2024-01-13", "On treatment") for patient in IDS),
    ("P1", "2024-01-13", "Screened"),
    ("P2", "2024-04-01", "Off study"),
    ("P3", "2024-04-20", "Off study"),
    ("P4", "2024-03-20", "Paused"),
    ("P4", "2024-05-20", "On treatment"),
    ("P5", "2024-05-01", "On treatment"),
]


def history(rows, date="Date"):
    subjects = pd.DataFrame(rows, columns=["Patient", date, "Status"]).assign(Cohort="Lung")
    return {"subjects": subjects, "ongoing": {"Status": "On treatment"}}


@pytest.mark.slow
@given(st.permutations(HISTORY), st.sampled_from(["Date", "Status date", "Changed on"]))
def test_a_dated_history_gives_the_status_of_any_day_in_any_order(rows, date):
    assert pending(scans(), **history(rows, date)) == ["P1", "P4", "P5"]
    at_the_cut = table(scans(), **history(rows, date), **CUT)["Pending"]
    assert at_the_cut.to_dict() == {"P1": True, "P2": False, "P3": True, "P4": False}


def test_statuses_that_no_date_orders_are_asked_about_unless_they_run_from_ongoing_to_ended():
    rows = [(patient, "", "On treatment") for patient in IDS]
    assert pending(scans(), **history([*rows, ("P1", "", "Off study")])) == IDS[1:]
    first, last = answers(scans(), "both ongoing and not", **history([("P1", "", "Off study"), *rows]))
    assert (pending(scans(), **first), pending(scans(), **last)) == (IDS[1:], IDS)
    assert answers(
        scans(), "both ongoing and not", **history([*HISTORY, ("P2", "2024-04-01", "On treatment")])
    )


def test_a_status_in_both_files_must_agree_unless_a_date_tells_the_later():
    subjects = pd.DataFrame(
        {"Patient": IDS, "Cohort": "Lung", "Status": ["Off study", "Ongoing", "", "Ongoing"]}
    )
    frame = scans(Status=["Ongoing", "", "Ongoing", "ONGOING"])
    theirs, own = answers(frame, "disagree on who is ongoing, for 1 patient", subjects=subjects, **ON)
    assert (pending(frame, **theirs), pending(frame, **own)) == (IDS[1:], IDS)
    assert pending(scans(Status="On treatment"), **history(HISTORY)) == ["P1", "P4", "P5"]


@pytest.mark.parametrize("name", ["EOSDT", "End of study date", "Date off study", "Discontinuation date"])
@pytest.mark.parametrize("status", [ON, {"finished": True}, {}])
def test_who_left_only_after_the_cut_was_ongoing(name, status):
    frame = scans(Status=["Off", "Off", "Off", "Ongoing"]).assign(
        **{name: ["2024-04-15", "2024-04-16", "2024-05", ""]}
    )
    assert pending(frame, **status, **CUT) == ["P2", "P3", *([] if status.get("finished") else ["P4"])]


def test_the_date_of_a_status_is_the_day_of_leaving_only_for_a_status_that_is_read_and_has_ended():
    frame = scans(
        Status=["Off", "Off", "Ongoing", "Ongoing"],
        Status_date=["2024-04-01", "2024-04-16", "2024-04-02", ""],
    )
    assert (pending(frame, **ON, **CUT), pending(frame, **CUT)) == (IDS[1:], IDS)


def test_the_day_of_leaving_can_be_named_and_must_lie_on_one_side_of_the_cut():
    frame = scans(Status=["Off", "Off", "Ongoing", "Ongoing"], When=["2024-04-01", "2024-04-16", "", ""])
    assert pending(frame, ended="When", **ON, **CUT) == IDS[1:]
    assert answers(
        frame.replace("2024-04-16", "2024-04"), "before or after the cut", ended="When", **ON, **CUT
    )


@pytest.mark.parametrize("status", [ON, {}])
def test_an_assessment_that_was_not_done_after_the_cut_yields_to_the_day_of_leaving(status):
    frame = scans(Status=["Off", *["Ongoing"] * 3], EOSDT=["2024-03-20", "", "", ""])
    assert pending(twice(frame, Response="Not done"), **status, **CUT) == IDS[1:]
    assert pending(twice(frame), **status, **CUT) == IDS
    assert pending(twice(frame.drop(columns="EOSDT"), Response="NE"), **status, **CUT) == IDS


def test_without_a_status_a_withdrawal_in_a_disposition_file_ends_the_assessments():
    rows = [(patient, "INFORMED CONSENT OBTAINED", "2024-01-02") for patient in IDS]
    rows += [
        ("P1", "WITHDRAWAL BY SUBJECT", "2024-04-01"),
        ("P2", "LOST TO FOLLOW-UP", "2024-04-16"),
        ("P3", "ADVERSE EVENT", "2024-04-01"),
    ]
    subjects = pd.DataFrame(rows, columns=["Patient", "DSDECOD", "DSSTDTC"]).assign(Cohort="Lung")
    assert pending(scans(), subjects=subjects, **CUT) == IDS[1:]
    assert warned(scans(), "dates a withdrawal", "row 5", subjects=subjects, **CUT)
    assert pending(scans(), subjects=subjects, ended="none", **CUT) == IDS
    assert answers(
        scans(), "before or after the cut", subjects=subjects.replace("2024-04-16", "2024-04"), **CUT
    )


def test_who_died_only_after_the_cut_was_ongoing_unless_they_had_left():
    frame = scans(
        Status=["Died", "Off study", "Off study", "Ongoing"], DTHDT=["2024-06-01", "2024-06-02", "", ""]
    )
    assert pending(frame, **ON, **CUT) == ["P1", "P2", "P4"]
    assert warned(frame, "Taken as ongoing at the cut date: 1 patient", **ON, **CUT)
    assert pending(frame.assign(EOSDT=["2024-06-01", "2024-04-01", "2024-04-01", ""]), **ON, **CUT) == [
        "P1",
        "P4",
    ]


@pytest.mark.parametrize("name", ["RFICDTC", "Date of informed consent", "Enrolment date"])
def test_who_consented_after_the_cut_was_not_in_the_trial(name):
    subjects = pd.DataFrame({"Patient": [*IDS, "P5", "P6"], "Cohort": "Lung", "Status": "Ongoing"})
    subjects[name] = [*["2024-01-02"] * 4, "2024-04-15", "2024-04-16"]
    assert pending(twice(scans()), subjects=subjects, **ON, **CUT) == [*IDS, "P5"]


def test_a_patient_without_any_date_is_asked_about_where_the_file_goes_on_past_the_cut():
    subjects = pd.DataFrame({"Patient": [*IDS, "P5"], "Cohort": "Lung"})
    keep, drop = answers(twice(scans()), "may have entered only later", subjects=subjects, **CUT)
    assert (len(table(twice(scans()), **keep)), len(table(twice(scans()), **drop))) == (5, 4)
    assert len(table(scans(), subjects=subjects, **CUT)) == 5


@pytest.mark.parametrize(("arm", "where"), [("Screen Failure", {}), ("", {}), ("Colon", {"SAFFL": "Y"})])
def test_a_rescreened_patient_is_one_patient(arm, where):
    entered = pd.DataFrame({"Patient": IDS, "ARM": "Lung", "SAFFL": "Y", "EOSSTT": "ONGOING"})
    failed = entered[:1].assign(
        ARM=arm, SAFFL="N", EOSSTT="DISCONTINUED", ARMNRS="" if where else "SCREEN FAILURE"
    )
    for subjects in pd.concat([failed, entered]), pd.concat([entered, failed]):
        found = table(scans().drop(columns="Cohort"), subjects=subjects, subjects_where=where)
        assert (found["Basket"].tolist(), found["Pending"].all()) == (["Lung"] * 4, True)


def test_so_is_one_in_the_response_file_but_not_where_ids_start_again_in_each_basket():
    failed = scans()[:1].assign(Cohort="Screen Failure", Response="", TRTSDT="")
    assert bc.read_trial(pd.concat([failed, scans()])).baskets == ("Lung",)
    both = pd.concat([failed, scans(), scans(Cohort="Colon")])
    assert bc.read_trial(both).baskets == ("Colon", "Lung", "Screen Failure")


def test_a_filter_on_the_basket_does_not_tell_two_patients_with_one_id_apart():
    subjects = pd.DataFrame({"Patient": [*IDS, "P1"], "ARM": ["Lung"] * 4 + ["Colon"]})
    with pytest.raises(bc.InputError, match="is in two baskets"):
        bc.read_trial(scans().drop(columns="Cohort"), subjects=subjects, subjects_where={"ARM": "Lung"})


@pytest.mark.slow
@pytest.mark.parametrize(
    "marks",
    [
        {"Cohort": "Screen Failure"},
        {"Cohort": "SCRNFAIL"},
        {"Status": "Failed screening"},
        {"Screen failure": "Y"},
        {"Screen failure date": "2024-01-02"},
        {"Cohort": "Not eligible"},
    ],
)
@pytest.mark.parametrize("in_subject_file", [False, True])
def test_one_answer_removes_the_screen_failures(marks, in_subject_file):
    failure = scans()[:1].assign(**{"Patient": "P5", "Scan date": "", "Response": "", "TRTSDT": ""} | marks)
    frame = pd.concat([scans(), failure])
    files = (
        {"source": scans(), "subjects": frame.drop(columns="Response")}
        if in_subject_file
        else {"source": frame}
    )
    kept, dropped = (bc.read_trial(**files, screen_failures=answer) for answer in (None, "drop"))
    assert Cure("screen_failures", "drop") in [cure for text in kept.warnings for cure in Message(text).cures]
    assert (kept.data.patient_ids.size, dropped.data.patient_ids.tolist(), dropped.baskets) == (
        5,
        IDS,
        ("Lung",),
    )


@pytest.mark.parametrize("result", ["NE", "Not done"])
def test_a_result_that_is_not_evaluable_does_not_show_that_a_screen_failure_was_treated(result):
    frame = scans(
        Response=["SD", "SD", "SD", result],
        TRTSDT=[*["2024-01-13"] * 3, ""],
        ARMNRS=["", "", "", "SCREEN FAILURE"],
    )
    in_two_files = frame.drop(columns="ARMNRS"), frame[["Patient", "Cohort", "ARMNRS"]]
    for responses, subjects in (frame, None), in_two_files:
        options = {"subjects": subjects, "screen_failures": "drop"}
        assert warned(responses, "Screen failures are in the denominator: 1 subject", subjects=subjects)
        assert table(responses, **options).index.tolist() == IDS[:3]
        assert table(responses.assign(TRTSDT="2024-01-13"), **options).index.tolist() == IDS


def test_a_screen_failure_may_be_written_in_place_of_the_response():
    frame = scans(Response=["SD", "SD", "SD", "Screen failure"], TRTSDT=None)
    assert table(frame, screen_failures="drop").index.tolist() == IDS[:3]
