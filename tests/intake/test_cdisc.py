"""SDTM and ADaM data sets, filters, and subject files."""

import pytest

from basket_core.intake.layout.filters import proposed_filters, standard
from basket_core.intake.layout.workbook import open_workbook
from tests.intake.files import HEADER, lines, plain, read, refusal, sequences, upload, warned

RS = lines(
    "USUBJID,RSTESTCD,RSEVAL,RSSTRESC,VISIT,RSDTC",
    "S-1,OVRLRESP,INVESTIGATOR,PR,WEEK 6,2025-03-01",
    "S-1,OVRLRESP,INVESTIGATOR,SD,UNSCHEDULED,2025-02-01",
    "S-1,TRGRESP,INVESTIGATOR,CR,WEEK 6,2025-03-01",
    "S-1,OVRLRESP,INDEPENDENT ASSESSOR,PD,WEEK 6,2025-03-01",
)
DM = lines("USUBJID,SUBJID,ARM", "S-1,1,Lung", "S-2,2,Lung", "S-3,3,Screen Failure")
ADRS = lines(
    "USUBJID,ARM,PARAMCD,AVAL,AVALC,ADT,ANL01FL",
    "1,Lung,OVR,2,PR,2025-02-01,Y",
    "1,Lung,OVR,1,CR,2025-04-01,",
    "1,Lung,RSP,1,Y,2025-02-01,Y",
    "2,Lung,RSP,0,N,,Y",
)
INVESTIGATOR = {"RSTESTCD": "OVRLRESP", "RSEVAL": "investigator"}


@pytest.mark.parametrize(
    "content, name, proposal",
    [
        (RS, "SDTM RS", {"RSTESTCD": ("OVRLRESP",)}),
        (ADRS, "ADaM ADRS", {"PARAMCD": ("OVR",), "ANL01FL": ("Y",)}),
        (plain("A,1,1,PR"), None, {}),
    ],
    ids=["RS", "ADRS", "plain"],
)
def test_a_standard_is_recognised_and_its_overall_response_proposed(content, name, proposal):
    table = open_workbook(upload(content)).sheets[""]
    assert (standard(table), proposed_filters(table)) == (name, proposal)


def test_several_parameters_and_readers_are_named_with_their_values():
    message = refusal(RS, subjects=DM)
    for part in (
        '"RSTESTCD"',
        '"TRGRESP"',
        "--where RSTESTCD=OVRLRESP",
        '"RSEVAL"',
        '"INDEPENDENT ASSESSOR"',
    ):
        assert part in message


def test_a_filter_cannot_ask_for_two_readers_of_one_scan():
    where = {"RSTESTCD": "OVRLRESP", "RSEVAL": ["INVESTIGATOR", "INDEPENDENT ASSESSOR"]}
    assert "must not be mixed" in refusal(RS, subjects=DM, where=where)


def test_readers_who_took_turns_are_accepted_once_they_are_listed():
    content = lines(f"{HEADER},Radiologist", "A,1,1,SD,X", "A,1,2,PR,Y")
    assert "took turns" in refusal(content)
    assert sequences(read(content, where={"Radiologist": ["X", "Y"]})) == {"A/1": "SD PR"}


@pytest.mark.parametrize("column", ["PARQUAL", "PARCAT2", "Source"])
def test_two_readings_of_every_scan_are_refused_whatever_the_column_is_called(column):
    content = lines(
        f"{HEADER},{column}", "A,1,1,PR,Local", "A,1,1,SD,Central", "A,2,1,SD,Local", "A,2,1,SD,Central"
    )
    assert f"--where {column}=Central" in refusal(content)
    assert sequences(read(content, where={column: "Local"})) == {"A/1": "PR", "A/2": "SD"}


def test_the_subject_file_gives_baskets_and_denominators_and_shows_screen_failures():
    trial = read(RS, subjects=DM, where=INVESTIGATOR)
    assert sequences(trial) == {"Lung/S-1": "SD PR", "Lung/S-2": "", "Screen Failure/S-3": ""}
    assert warned(trial, "Screen failures", "1 subject", "--screen-failures drop")
    assert trial.source.account.dropped == {
        "left out by the filter on RSTESTCD": 1,
        "left out by the filter on RSEVAL": 1,
    }


def test_a_subject_filter_says_how_many_it_removes():
    trial = read(RS, subjects=DM, where=INVESTIGATOR, subjects_where={"ARM": "Lung"})
    assert trial.baskets == ("Lung",)
    assert warned(trial, "removes 1 subject")


def test_a_filter_that_removes_whole_patients_says_so():
    trial = read(ADRS, where={"PARAMCD": "OVR", "ANL01FL": "Y"})
    assert sequences(trial) == {"Lung/1": "PR"}
    assert warned(trial, "1 whole patient", "1 in Lung")


def test_rows_that_are_unflagged_or_derived_are_pointed_out():
    assert warned(read(ADRS, where={"PARAMCD": "OVR"}), "ANL01FL=Y")
    content = lines(f"{HEADER},DTYPE", "A,1,1,PR,", "A,1,2,PR,LOCF")
    assert warned(read(content), "row 3", "--where DTYPE=")
    assert sequences(read(content, where={"DTYPE": ""})) == {"A/1": "PR"}


def test_a_filter_that_matches_nothing_lists_the_values():
    assert '"OVR" and "RSP"' in refusal(ADRS, where={"PARAMCD": "BOR"})


def test_the_files_are_joined_on_the_id_that_they_share():
    assert sequences(read(lines("Subject ID,visit,response", "1,1,PR"), subjects=DM))["Lung/1"] == "PR"


def test_a_patient_missing_from_the_subject_file_is_left_out_with_a_warning():
    trial = read(lines("USUBJID,visit,response", "S-1,1,PR", "S-9,1,PR"), subjects=DM)
    assert "Lung/S-9" not in sequences(trial)
    assert warned(trial, "lacks 1 patient", "row 3")


@pytest.mark.parametrize("spelling", ["S-002", "s-2", "S2"])
def test_an_id_spelled_differently_in_the_two_files_is_refused(spelling):
    assert "ids alike" in refusal(
        lines("USUBJID,visit,response", "S-1,1,PR", f"{spelling},1,PR"), subjects=DM
    )


def test_a_cohort_that_the_subject_files_arm_overrides_is_pointed_out():
    assert warned(
        read(lines("USUBJID,COHORT,visit,response", "S-1,Skin,1,PR"), subjects=DM), '"ARM"', '"COHORT"'
    )
