"""Finding the columns and the shape: long, wide, or a table of counts."""

import pytest

from tests.intake.files import counts, lines, read, refusal, sequences, totals, warned


@pytest.mark.parametrize(
    "header",
    [
        "Cohort,Subject ID,Cycle,Overall Response",
        "Tumor type,USUBJID,Week,RECIST 1.1",
        "TUMOUR_TYPE,Pt #,Time point,Response (investigator)",
        "Indication,Patient code,Study day,Unconfirmed response",
        "Arm,ID,Scan,Outcome",
    ],
)
def test_columns_are_found_by_their_usual_names(header):
    trial = read(lines(header, "A,1,2,PR", "A,1,1,SD"))
    chosen = trial.source.reading
    assert sequences(trial) == {"A/1": "SD PR"}
    assert [chosen.basket, chosen.patient, chosen.visit, chosen.response] == header.split(",")


def test_other_columns_are_asked_for_all_at_once_and_can_be_named():
    content = lines("Kohorte,Nummer,Besuch,response", "A,1,1,PR")
    assert all(flag in refusal(content) for flag in ("--basket", "--patient", "--visit"))
    assert sequences(read(content, basket="kohorte", patient="Nummer", visit="Besuch")) == {"A/1": "PR"}
    assert 'no column "Gruppe"' in refusal(content, basket="Gruppe")


@pytest.mark.parametrize("decoy", ["BOR", "Best overall response", "Response (best)", "Response (target)"])
def test_a_summary_or_partial_response_is_never_taken_for_the_overall_one(decoy):
    trial = read(lines(f"basket,patient,visit,{decoy},Overall", "A,1,1,PR,SD"))
    assert sequences(trial) == {"A/1": "SD"}


def test_rival_response_columns_are_asked_about_or_pointed_out():
    assert "--response" in refusal(lines("basket,patient,visit,Response,Response (BICR)", "A,1,1,PR,SD"))
    assert warned(
        read(lines("basket,patient,visit,Response,BICR response", "A,1,1,PR,SD")), '"BICR response"'
    )


def test_a_column_that_only_numbers_the_rows_is_passed_over_or_doubted():
    rows = "1,A,7,1,SD", "2,A,7,2,PR"
    assert sequences(read(lines("ID,basket,Pt,visit,response", *rows))) == {"A/7": "SD PR"}
    assert warned(read(lines("ID,basket,Case,visit,response", *rows)), "numbers the rows", "--patient")


@pytest.mark.parametrize(
    "header, cells",
    [
        ("Week 12,Week 6", "PR,SD"),
        ("6,12", "SD,PR"),
        ("C2D1,C10D1", "SD,PR"),
        ("2025-03-01,2025-01-15", "PR,SD"),
        ("Response (week 6),Response (week 12)", "SD,PR"),
        ("Baseline,Week 6,Week 12,Week 18,EOT,Best response", "NE,SD,PR,,,CR"),
        ("Scan 1,Response 1,Scan 2,Response 2", "2025-01-15,SD,2025-03-01,PR"),
        ("Response,\n,,Week 6,Week 12", "SD,PR"),
    ],
)
def test_a_wide_file_is_ordered_by_its_headers(header, cells):
    assert sequences(read(lines(f"Cohort,ID,{header}", f"A,1,{cells}"))) == {"A/1": "SD PR"}


@pytest.mark.parametrize("last", ["Reading 3", "End of treatment"])
def test_a_wide_column_with_only_unknown_values_is_not_overlooked(last):
    assert '"uPR"' in refusal(lines(f"Cohort,ID,Reading 1,Reading 2,{last}", "A,1,SD,SD,uPR"))


def test_wide_columns_that_cannot_be_ordered_are_listed_by_the_user():
    content = lines("Cohort,ID,EOT,Week 6", "A,1,PD,SD")
    assert "--visit-columns" in refusal(content)
    assert sequences(read(content, visit_columns=["Week 6", "EOT"])) == {"A/1": "SD PD"}
    assert warned(read(content, visit_columns=["Week 6"]), '"EOT"')


def test_a_wide_file_accounts_for_cells_and_keeps_a_patient_without_results():
    trial = read(lines("Cohort,ID,Week 6,Week 12", "A,1,SD,PR", "A,2,PD,", "A,3,,"))
    account = trial.source.account
    assert sequences(trial) == {"A/1": "SD PR", "A/2": "PD", "A/3": ""}
    assert (account.unit, account.read, account.used, account.dropped) == ("cells", 6, 3, {"no result": 3})


def test_counts_come_in_natural_order_without_their_total():
    trial = read(counts("B10;1,200;3", "B2;1E+01;0.0", "Total;1 210;3"))
    assert totals(trial) == [("B2", 10, 0), ("B10", 1200, 3)]
    assert trial.source.account.dropped == {"the total of the other rows": 1}


def test_a_leukaemia_basket_named_all_is_no_total():
    assert totals(read(counts("ALL;20;5", "AML;10;1", "CLL;10;1")))[0] == ("ALL", 20, 5)


@pytest.mark.parametrize(
    "row, cause",
    [
        ("B;10;11", '"11" in row 3'),
        ("B;0;0", '"0" in row 3'),
        ("B;2.5;1", '"2.5" in row 3'),
        ("B;1.000;1", '"1.000" in row 3'),
        ("A;10;1", "each basket once"),
        ("Total;13;3", "do not add up"),
    ],
)
def test_impossible_counts_are_refused(row, cause):
    assert cause in refusal(counts("A;12;3", row))


def test_a_percentage_is_not_taken_for_a_count():
    assert "--responders-column" in refusal(counts("A;40;20", header="Cohort;N;Responders (%)"))
