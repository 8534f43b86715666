"""Responses, ids, basket names and repeated rows."""

import pytest

from tests.intake.files import HEADER, lines, plain, read, refusal, sequences, warned


@pytest.mark.parametrize(
    "text, state",
    [
        ("Complete Response", "CR"),
        ("c.r.", "CR"),
        ("PARTIAL_RESPONSE", "PR"),
        ("Partial response (PR)", "PR"),
        ("SD - stable disease", "SD"),
        ("Progressive disease", "PD"),
        ("Not evaluable", "NE"),
        ("N/E", "NE"),
    ],
)
def test_spelled_out_responses_are_accepted(text, state):
    assert sequences(read(plain(f"A,1,1,{text}"))) == {"A/1": state}


@pytest.mark.parametrize("text", ["NON-CR/NON-PD", "Non CR / Non PD", "Non\N{NON-BREAKING HYPHEN}CR/Non-PD"])
def test_non_cr_non_pd_is_stable_disease_with_a_note(text):
    trial = read(plain(f"A,1,1,{text}"))
    assert sequences(trial) == {"A/1": "SD"}
    assert warned(trial, "NON-CR/NON-PD", "row 2")


@pytest.mark.parametrize(
    "text", ["2", "uPR", "PR?", "PR*", "SD/PD", "CR (PR)", "iCPD", "sCR", "VGPR", "CMR", "Non-PD"]
)
def test_any_other_response_is_refused_until_it_is_mapped(text):
    content = plain(f"A,1,1,{text}")
    assert f'"{text}"' in refusal(content)
    assert sequences(read(content, map={text: "sd"})) == {"A/1": "SD"}


def test_a_map_must_lead_to_a_response():
    assert "no response" in refusal(plain("A,1,1,PR"), map={"x": "good"})


def test_a_refusal_gives_every_problem_with_columns_counts_and_rows():
    message = refusal(
        lines("basket,patient,visit,RECIST", "A,1,1,MR", "A,1,2,MR", "A,,1,?", "A,2,Unscheduled,PD")
    )
    for part in (
        'Column "RECIST"',
        '"MR" (2 times, first in row 2)',
        '"?" (1 time, first in row 4)',
        '"patient" is empty in row 4',
        '"Unscheduled"',
    ):
        assert part in message


def test_a_patient_without_a_result_stays_in_the_denominator():
    trial = read(plain("A,1,1,PR", "A,2,1,NA", "ALL,3,,"))
    assert sequences(trial) == {"A/1": "PR", "A/2": "", "ALL/3": ""}
    assert trial.source.account.dropped == {"no result": 2}


def test_ids_are_text_and_baskets_are_never_missing_or_fractional():
    assert list(sequences(read(plain("NA,007,1,PR", "NA,07,1,PR", "NA,7,1,PR")))) == [
        "NA/007",
        "NA/07",
        "NA/7",
    ]
    assert read(plain("0.0,1,1,PR", "1.0,2,1,PR")).baskets == ("0", "1")


@pytest.mark.parametrize("pair", [("Head & neck", "Head and neck"), ("Ovarian", "Ovarain"), ("1", "1.0")])
def test_baskets_with_like_names_stay_apart_with_a_warning(pair):
    trial = read(plain(f"{pair[0]},1,1,PR", f"{pair[1]},2,1,PR"))
    assert len(trial.baskets) == 2
    assert warned(trial, "nearly alike", "--rename")


@pytest.mark.parametrize("pair", [("Cohort A", "Cohort B"), ("HER2+", "HER2-"), ("NSCLC", "SCLC")])
def test_baskets_that_differ_on_purpose_get_no_warning(pair):
    assert read(plain(f"{pair[0]},1,1,PR", f"{pair[1]},2,1,PR")).warnings == ()


def test_an_id_in_two_baskets_is_doubted_only_where_ids_are_otherwise_unique():
    def trial(second):
        return read(plain(*(f"A,{i},1,SD" for i in range(6)), *(f"B,{i},1,SD" for i in second)))

    assert warned(trial(range(5, 11)), "row 8", "another basket")
    assert trial(range(6)).warnings == ()


def test_ids_that_start_again_at_each_site_are_pointed_out():
    assert warned(read(lines(f"Site,{HEADER}", "1,A,001,1,SD", "2,A,001,2,PR")), '"Site"', "row 3")


@pytest.mark.parametrize("row", ["A,1.01E+11,1,SD", "A,#REF!,1,SD", "#N/A,2,1,SD"])
def test_an_id_or_basket_that_a_spreadsheet_spoiled_is_refused(row):
    assert "formatted as text" in refusal(plain("A,1,1,PR", row))


def test_a_stray_blank_is_not_filled_in_as_a_merged_cell_would_be():
    assert '"basket" is empty in row 4' in refusal(plain("A,1,1,PR", "A,2,1,PR", ",3,1,PR"))


def test_identical_rows_count_once_without_a_warning():
    trial = read(plain("A,1,1,PR", "A,1,1,PR"))
    assert (sequences(trial), trial.warnings) == ({"A/1": "PR"}, ())
    assert trial.source.account.dropped == {"a repeat of another row": 1}


@pytest.mark.parametrize(
    "loser, winner", [("CR", "PR"), ("PR", "SD"), ("SD", "PD"), ("NE", "CR"), ("NE", "PD")]
)
def test_at_one_visit_the_worst_result_wins_and_ne_loses(loser, winner):
    for first, second in (loser, winner), (winner, loser):
        trial = read(plain(f"A,1,1,{first}", f"A,1,1,{second}"))
        assert sequences(trial) == {"A/1": winner}
        assert warned(trial, "The worst was kept")


def test_warnings_and_the_source_name_no_patient():
    rows = ["1,A,zq1,1,PR", "2,A,zq1,1,PD", "1,A,ZQ1,1,", "1,B,zq1,1,NON-CR/NON-PD", "1,B,zq9,1,SD"]
    trial = read(lines(f"Site,{HEADER}", *rows), subjects=lines("basket,patient", "A,zq1", "A,ZQ1", "B,zq1"))
    assert len(trial.warnings) >= 6
    assert "zq" not in f"{trial.warnings} {trial.source.model_dump_json()}".lower()
