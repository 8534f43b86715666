import pandas as pd
import pytest

import basket_core as bc
from basket_core.report.files import result_bytes
from tests.intake.follow_up_files import IDS, ON, answers, events, pending, scans, table, twice, warned

DIED = "2024-04-21"  # day 100


@pytest.mark.slow
@pytest.mark.parametrize(
    "filler",
    [
        *(
            "Not applicable",
            "N.A.",
            "None",
            "nil",
            "Alive",
            "No",
            "--",
            "NaT",
            "0",
            "0.0",
            "-99",
            "999",
            "9999",
            "99999",
        ),
        *(
            "9999-12-31",
            "31/12/9999",
            "31DEC9999",
            "99991231",
            "2999-12-31",
            "2099-12-31",
            "99/99/9999",
            "2958465",
        ),
        *(
            "1899-12-30",
            "1899-12-31 00:00:00",
            "1900-01-00",
            "00/01/1900",
            "01/01/1900",
            "00:00:00",
            "0000-00-00",
        ),
        *("1904-01-01", "00-Jan-00", "1/0/00", "1960-01-01", "01JAN1960", "1970-01-01", "0001-01-01"),
    ],
)
def test_a_filler_is_no_death(filler):
    frame = scans(Status="Ongoing", DTHDT=[DIED, filler, filler, ""])
    assert (events(frame, **ON), pending(frame, **ON)) == ({"P1": 100}, IDS[1:])
    assert pending(scans(Status="Ongoing", DTHDT=filler), **ON) == IDS


@pytest.mark.slow
@pytest.mark.parametrize("cell", ["UNK", "Not known", "?", "see notes", "3"])
def test_a_cell_that_may_be_either_is_asked_about_where_it_decides_who_is_pending(cell):
    frame = scans(Status=["Off", "Ongoing", "Ongoing", "Off"], DTHDT=[DIED, cell, "", ""])
    alive, dead = answers(frame, f'"{cell}" in row 2', "whether the patient died", **ON)
    assert (pending(frame, **alive), pending(frame, **dead)) == (["P2", "P3"], ["P3"])
    assert pending(frame.assign(**{"Vital status": ["Dead", "Alive", "Alive", "Alive"]}), **ON) == [
        "P2",
        "P3",
    ]
    assert pending(frame.assign(DTHDT=[DIED, "", "", cell]), **ON) == ["P2", "P3"]


def test_one_day_for_most_patients_may_be_a_filler():
    frame = scans(DTHDT=[DIED, *["2026-06-30"] * 3])
    alive, dead = answers(frame, "the same day for 3 patients")
    assert (list(events(frame, **alive)), list(events(frame, **dead))) == (["P1"], IDS)


@pytest.mark.parametrize(
    "name",
    [
        "Date died",
        "DEATHDAT",
        "DTHDAT",
        "Death date (dd/mm/yyyy)",
        "Died on",
        "Deceased",
        "Sterbedatum",
        "Date de décès",
    ],
)
def test_a_date_of_death_is_found_under_other_names(name):
    assert events(scans().assign(**{name: [DIED, "", "", ""]})) == {"P1": 100}


@pytest.mark.parametrize("name", ["Deadline", "Date studied", "Width", "Drug expiry date"])
def test_other_dates_are_no_deaths(name):
    assert events(scans().assign(**{name: [DIED, "", "", ""]})) == {}


def test_a_name_that_leaves_it_open_is_asked_about_and_a_vital_status_then_tells_the_dead():
    frame = scans(Date_of_death_or_last_contact=[DIED, "2024-05-01", "2024-05-02", "2024-05-03"])
    named, none = answers(frame, "may hold the dates of death")
    assert (list(events(frame, **named)), events(frame, **none)) == (IDS, {})
    assert events(frame.assign(DTHFL=["Y", "", "", ""]), **named) == {"P1": 100}
    assert bc.read_trial(frame, **none).source.reading.death == "none"


@pytest.mark.parametrize(
    ("name", "dead", "alive"),
    [
        ("Vital status", "Dead", "Alive"),
        ("Survival", "DECEASED", "Living"),
        ("OS_STATUS", "1:DECEASED", "0:LIVING"),
        ("Outcome", "Died of disease", "Alive with disease"),
        ("DCSREAS", "DEATH", ""),
        ("Reason off study", "Off study (death)", "Progression or death not seen"),
        ("Died", "1.0", "0"),
        ("Death", "Yes", "No"),
        ("Alive", "N", "Y"),
        ("Anything", "dead", "well"),
    ],
)
def test_a_death_in_words_ends_the_assessments(name, dead, alive):
    frame = scans().assign(**{name: [dead, alive, alive, alive]})
    assert pending(frame, cut_date="2024-04-30") == IDS[1:]
    assert warned(frame, "no usable date of death for 1 patient")


@pytest.mark.parametrize("name", ["Vital status", "Died"])
def test_codes_are_asked_about(name):
    frame = scans().assign(**{name: ["2", "1", "1", "1"]})
    _, dead = answers(frame, name, '"2" in row 1', cut_date="2024-04-30")
    assert pending(frame, **dead) == IDS[1:]


def test_a_last_contact_beside_a_vital_status_is_asked_about():
    frame = scans(
        Vital_status=["Dead", "Alive", "Alive", "Unknown"], Last_contact=[DIED, *["2024-05-01"] * 3]
    )
    named, none = answers(frame, '"Vital status" tells of a death in row 1', "Last contact")
    assert (events(frame, **named), events(frame, **none)) == ({"P1": 100}, {})


def test_a_date_of_death_for_a_patient_who_is_called_alive_is_asked_about():
    frame = scans(DTHFL=["Y", "N", "N", "N"], DTHDT=[DIED, "2024-05-21", "", ""])
    alive, dead = answers(frame, '"DTHFL" calls the patient alive', "row 2")
    assert (events(frame, **alive), events(frame, **dead)) == ({"P1": 100}, {"P1": 100, "P2": 130})


def test_one_far_day_for_two_patients_may_be_a_filler():
    alive, _ = answers(frame := scans(DTHDT=[DIED, "2024-05-21", "2026-06-30", "2026-06-30"]), "2026-06-30")
    assert list(events(frame, **alive)) == ["P1", "P2"]


@pytest.mark.parametrize(
    ("name", "cell"),
    [
        ("Day of death", DIED),
        ("Day of death", "100"),
        ("Days to death", "99"),
        ("Death (days from start)", "99"),
    ],
)
def test_a_day_of_death_may_be_a_date_or_a_number_of_days(name, cell):
    assert events(scans().assign(**{name: [cell, "", "", ""]})) == {"P1": 100}


def test_the_dead_can_be_named_by_their_ids_which_stay_out_of_the_result():
    options = {"dead": {"Patient": "P3"}, "cut_date": "2024-04-30"}
    assert pending(scans(), **options) == ["P1", "P2", "P4"]
    analysis = bc.analyze(bc.read_trial(scans(), **options), p0=0.2, method="independent")
    assert "P3" not in analysis.to_json()
    with pytest.raises(bc.InputError, match="Give them again"):
        bc.read_trial(scans(), **dict(analysis.source.reading))
    assert warned(scans(Code="1"), 'No row has "2"', dead={"Code": 2})


@pytest.mark.parametrize("codes", [["1", "0", "0", "0"], ["D", "A", "A", "A"]])
def test_a_last_contact_needs_the_codes_of_its_vital_status(codes):
    frame = scans(Vital_status=codes, Last_contact=[DIED, "2024-05-01", "2024-05-02", "2024-05-03"])
    _, dead = answers(frame, f'"{codes[0]}" in row 1', death="Last contact")
    assert events(frame, **dead) == {"P1": 100}
    assert warned(frame.drop(columns="Vital status"), "every date", death="Last contact")


@pytest.mark.parametrize("name", ["Date expired", "Date of expiry", "Mortality date", "DDDTC"])
def test_a_rarer_name_is_asked_about(name):
    named, _ = answers(frame := scans().assign(**{name: [DIED, "", "", ""]}), name)
    assert events(frame, **named) == {"P1": 100}


def test_the_efficacy_table_says_where_no_deaths_were_read():
    for frame, said in (scans(), True), (scans(DTHDT=[DIED, "", "", ""]), False):
        report = result_bytes(bc.analyze(bc.read_trial(frame), p0=0.2, method="independent"), ".html")
        assert (b"No dates of death were read" in report) == said


def test_a_death_many_years_after_the_trial_is_asked_about():
    frame = scans(DTHDT=[DIED, "2042-04-21", "", ""])
    alive, dead = answers(frame, "2042-04-21", "more than 5 years")
    assert (list(events(frame, **alive)), list(events(frame, **dead))) == (["P1"], ["P1", "P2"])


def test_a_death_may_lie_in_the_month_of_an_assessment_without_its_day():
    assert events(scans(Scan_date=["2024-04", *["2024-03-13"] * 3], DTHDT=[DIED, "", "", ""])) == {"P1": 100}


def test_an_unclear_cell_that_decides_nothing_gets_a_warning():
    assert warned(scans(DTHDT=[DIED, "UNK", "", ""]), "does not say whether the patient died in row 2")


@pytest.mark.parametrize("name", ["Mother vital status", "Primary endpoint"])
def test_anothers_death_is_not_the_patients(name):
    assert pending(scans().assign(**{name: "Death"}), cut_date="2024-04-30") == IDS


def test_a_comment_is_no_death():
    assert pending(scans(Comment=["Mother died in March", "", "", ""]), cut_date="2024-04-30") == IDS


def with_row(frame, **cells):
    return pd.concat(
        [frame, frame[:1].assign(**{"Scan date": DIED, "Response": ""} | cells)], ignore_index=True
    )


@pytest.mark.parametrize("result", ["Y", "", "DEAD"])
def test_a_row_of_the_parameter_death_is_read_past_the_filter(result):
    frame = with_row(scans(PARAMCD="OVR"), PARAMCD="DEATH", Response=result)
    frame = with_row(frame, Patient="P2", PARAMCD="DEATH", Response="N")
    assert events(frame, where={"PARAMCD": "OVR"}) == {"P1": 100}


@pytest.mark.parametrize(("name", "usual"), [("Event", "Scan"), ("Status", "Ongoing")])
def test_a_row_of_its_own_dates_the_death(name, usual):
    frame = with_row(scans().assign(**{name: usual}), **{name: "Death"})
    assert (events(frame), events(frame, death="none")) == ({"P1": 100}, {})


def test_a_vital_status_on_every_row_does_not_date_the_death():
    assert events(with_row(scans(Vital_status=["Dead", "Alive", "Alive", "Alive"]))) == {}


@pytest.mark.parametrize("subjects_where", [{}, {"DSDECOD": "RANDOMIZED"}])
def test_a_disposition_file_gives_the_death(subjects_where):
    entered = pd.DataFrame(
        {"Patient": IDS, "Cohort": "Lung", "DSDECOD": "RANDOMIZED", "DSSTDTC": "2024-01-13"}
    )
    subjects = pd.concat([entered, entered[:1].assign(DSDECOD="DEATH", DSSTDTC=DIED)])
    assert events(scans(), subjects=subjects, subjects_where=subjects_where) == {"P1": 100}


@pytest.mark.parametrize(
    ("cell", "days"),
    [("2024-04", 80), ("UNK-APR-2024", 80), ("2024-03", 61), ("2024", 61), ("2024---20", 61), ("2025", 355)],
)
def test_a_partial_date_is_its_earliest_day_but_not_before_the_last_assessment(cell, days):
    frame = scans(DTHDTC=[cell, "", "", ""])
    assert events(frame) == {"P1": days}
    assert warned(frame, "without its day or month in row 1")


def test_a_death_in_a_bare_year_does_not_end_a_response_on_its_first_day():
    frame = twice(scans(Response="PR", DTHDTC=["2024", "", "", ""]))
    assert table(frame).loc["P1", "Days of response"] == 61


def test_a_full_date_settles_a_partial_one():
    assert events(twice(scans(DTHDTC=["2024-06", "", "", ""]), DTHDTC="2024-06-10")) == {"P1": 150}


def test_two_deaths_are_asked_about_unless_the_assessments_settle_it():
    frame = scans(DTHDT=["2024-05-21", "", "", ""])
    first, last = answers(
        both := twice(frame, DTHDT="2024-06-10"), "more than one date of death", "first row 1"
    )
    assert (events(both, **first), events(both, **last)) == ({"P1": 130}, {"P1": 150})
    assert events(twice(frame, DTHDT="2023-05-21")) == {"P1": 130}
    assert events(twice(frame, DTHDT="2024-06-10", Response="PD")) == {"P1": 121}


@pytest.mark.parametrize(
    ("cell", "cause"), [("2024-04-31", "cannot be read as a date"), ("2024-02-20", "death before")]
)
def test_an_impossible_death_spoils_no_other_and_is_asked_about(cell, cause):
    frame = scans(Status="Ongoing", DTHDT=[DIED, cell, "", ""])
    unknown, *_ = answers(frame, cell, cause, "row 2", **ON)
    assert (events(frame, **unknown), pending(frame, **unknown)) == ({"P1": 100}, ["P3", "P4"])
    assert not warned(frame, cell, **unknown)


def test_the_order_of_day_and_month_is_asked_for_unless_the_assessments_settle_it():
    frame = scans(DTHDT=["05/06/2024", "", "", ""])
    dmy, mdy = answers(frame, "more than one order")
    assert (events(frame, **dmy), events(frame, **mdy)) == ({"P1": 145}, {"P1": 115})
    assert events(scans(DTHDT=["06/02/2024", "", "", ""])) == {"P1": 142}


def test_the_two_files_fill_each_others_gaps_and_may_not_disagree():
    subjects = pd.DataFrame({"Patient": IDS, "Cohort": "Lung", "DTHDT": ["", DIED, "", ""]})
    frame = scans(DTHDT=[DIED, "", "", ""])
    assert events(frame, subjects=subjects) == {"P1": 100, "P2": 100}
    theirs, own = answers(
        frame, "than the subject file", subjects=subjects.assign(DTHDT=["2024-05-21", "", "", ""])
    )
    assert (events(frame, **theirs), events(frame, **own)) == ({"P1": 130}, {"P1": 100})


def test_a_patient_under_two_spellings_of_a_basket_keeps_the_death_of_either():
    assert events(twice(scans(DTHDT=""), Cohort="LUNG", DTHDT="2024-05-21")) == {"P1": 130}


def test_a_disagreement_of_the_two_files_names_the_row_of_the_response_file():
    frame = with_row(scans(PARAMCD="OVR"), PARAMCD="DEATH", Response="Y")
    subjects = pd.DataFrame({"Patient": IDS, "Cohort": "Lung", "DTHDT": ["2024-04-25", "", "", ""]})
    cause = 'Column "Scan date" gives another date of death than the subject file, in row 5'
    theirs, own = answers(frame, cause, subjects=subjects, where={"PARAMCD": "OVR"})
    assert (events(frame, **theirs), events(frame, **own)) == ({"P1": 104}, {"P1": 100})


@pytest.mark.parametrize(("day", "reason"), [("EOSDT", "DCSREAS"), ("Off study date", "Off study reason")])
def test_the_day_of_leaving_for_another_reason_is_not_that_of_a_later_death(day, reason):
    frame = scans(DTHFL=["Y", "Y", "", ""], Reason_for_end_of_treatment=["Toxicity", "Toxicity", "", ""])
    frame = frame.assign(**{day: [DIED, "2024-04-25", "", ""], reason: ["Death", "Withdrawal", "", ""]})
    named, _ = answers(frame, day)
    assert events(frame, **named) == {"P1": 100}
    assert warned(frame, "no usable date of death for 1 patient", "row 2", **named)
    assert events(frame[1:]) == {}


def test_a_death_without_a_date_beside_others_with_one_is_to_be_filled_in():
    frame = scans(DCSREAS=["DEATH", "", "", ""], EOSDT=[DIED, "", "", ""], DTHDT=["", DIED, "", ""])
    assert warned(frame, "no usable date of death", 'Fill in column "DTHDT"')
    assert not warned(frame, "--death")


@pytest.mark.parametrize("name", ["Status", "Survival status"])
def test_the_usual_abbreviations_tell_who_died(name):
    frame = scans(Last_contact=[DIED, *["2024-05-01"] * 3]).assign(**{name: ["DOD", "AWD", "NED", "AWD"]})
    named, _ = answers(frame, "tells of a death in row 1")
    assert events(frame, **named) == {"P1": 100}


def test_a_code_beside_a_last_contact_is_asked_about_although_its_patient_is_not_ongoing():
    frame = scans(Vital_status=["D", "A", "A", "A"], Last_contact=[DIED, *["2024-05-01"] * 3])
    _, dead = answers(frame, '"D" in row 1', alive={"Vital status": "A"})
    named, _ = answers(frame, "Last contact", **dead)
    assert events(frame, **named) == {"P1": 100}


def test_where_study_days_meet_dates_two_starts_leave_day_one_open():
    randomised = scans(RANDDT="2024-01-03")
    in_days = randomised.drop(columns="Scan date").assign(ADY="61", DTHDT=[DIED, "", "", ""])
    first, second = answers(in_days, "Say which is day 1")
    assert (events(in_days, **first), events(in_days, **second)) == ({"P1": 110}, {"P1": 100})
    assert answers(randomised.assign(DTHDY=["100", "", "", ""]), "Say which is day 1")
    assert events(in_days.assign(RANDDT=["2024-01-13", *["2024-01-03"] * 3])) == {"P1": 100}
    assert events(in_days.assign(Response=["PD", "SD", "SD", "SD"])) == {"P1": 61}
