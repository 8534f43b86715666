"""Rows that are not data, filling down, and baskets' names."""

import pytest

from tests.intake.files import (
    HEADER,
    counts,
    lines,
    old_workbook,
    plain,
    read,
    refusal,
    sequences,
    totals,
    warned,
    workbook,
)

THREE = ["Lung;14;3", "Colon;10;1", "Skin;9;4"]
CLEAN = [("Colon", 10, 1), ("Lung", 14, 3), ("Skin", 9, 4)]


@pytest.mark.parametrize(
    "name", ["Total", "Pooled", "All tumour types", "ITT population", "Gesamt", "合計", "ALL", ""]
)
@pytest.mark.parametrize("place", [0, 1, 3])
def test_a_total_is_left_out_under_any_usual_name_and_in_any_place(name, place):
    assert totals(read(counts(*THREE[:place], f"{name};33;8", *THREE[place:]))) == CLEAN


def test_subtotals_headings_and_units_are_no_baskets():
    rows = [";(n);(n)", "Solid;;", *THREE[:2], "Subtotal;24;4", THREE[2], "Subtotal;9;4", "All patients;33;8"]
    assert totals(read(counts(*rows))) == CLEAN


def test_a_basket_that_equals_the_sum_of_the_others_is_asked_about():
    content = counts(*THREE, "Breast;33;8")
    assert "--odd-rows drop or --odd-rows keep" in refusal(content)
    assert totals(read(content, odd_rows="drop")) == CLEAN
    assert totals(read(content, odd_rows="keep")) == [("Breast", 33, 8), *CLEAN]
    assert len(read(counts(*THREE, "All other tumours;5;1")).baskets) == 4


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Cohort;N;Responders, n (%)", "A;14;3 (21.4)"),
        ("Cohort;N;ORR, n (%)", "A;14 (100%);3 (21%)"),
        ("Cohort;N;Responders", "A;14;3/14"),
        ("Cohort;Response", "A;3/14 (21,4 %)"),
        ("Cohort;Responders", "A;3 of 14"),
    ],
)
def test_a_count_may_come_with_its_share(header, row):
    trial = read(counts(row, header=header))
    assert (
        totals(trial)
        == totals(read(counts(row, header=header), **dict(trial.source.reading)))
        == [("A", 14, 3)]
    )


@pytest.mark.parametrize("cell", ["3/12", "3 (25.0)", "21.4 (3)", "7 (1)"])
def test_a_share_that_implies_another_denominator_is_refused(cell):
    assert f'"{cell}" in row 2' in refusal(counts(f"A;14;{cell}"))


def test_a_row_without_results_and_with_an_odd_id_is_asked_about():
    content = plain("A,P1,1,PR", "A,P2,1,SD", "A,Zusammen,,", "A,P3,,")
    assert "row 4" in refusal(content)
    assert list(sequences(read(content, odd_rows="drop"))) == ["A/P1", "A/P2", "A/P3"]
    assert len(sequences(read(content, odd_rows="keep"))) == 4


def test_a_missing_value_among_numbered_ids_is_no_patient():
    assert "any number of patients" in refusal(plain("A,1,1,PR", "A,NA,1,SD", "A,NA,2,PD"))
    assert "A/NA" in sequences(read(plain("A,JB,1,PR", "A,NA,1,SD")))


@pytest.mark.parametrize(
    "content",
    [
        plain("A,1,1,SD", "A,,2,PR", "A,,1,PD", "A,3,1,SD"),
        plain("A,1,1,SD", ",,2,PR", "A,,3,PD", ",,4,PD"),
        lines("Cohort,ID,Week 6,Week 12", "A,1,SD,", "A,,,PR"),
    ],
    ids=["visits start again", "its basket is written", "wide"],
)
def test_a_missing_id_is_not_the_patient_above(content):
    assert "is empty in" in refusal(content)


def test_an_error_in_an_old_workbooks_id_is_not_the_patient_above():
    content = old_workbook([HEADER.split(","), ["A", 1, 1, "SD"], ["A", None, 2, "PR"]], errors=[(2, 1)])
    assert "spreadsheet error" in refusal(content)


def test_interleaved_baskets_are_filled_down_only_on_request():
    content = plain("A,1,1,PR", "B,2,1,SD", ",3,1,PR", "A,4,1,SD")
    assert "--fill-down" in refusal(content)
    assert "B/3" in sequences(read(content, fill_down=True))


def test_a_formula_matters_only_in_a_column_that_is_used():
    rows = [[*HEADER.split(","), "days"], ["A", 1, 1, "PR", "=1+1"]]
    assert sequences(read(workbook({"Scans": rows}), visit="visit")) == {"A/1": "PR"}
    assert "never calculated" in refusal(workbook({"Scans": [*rows, ["A", 2, 1, '=IF(1,"PR")']]}))
    assert "never calculated" in refusal(workbook({"Scans": rows}), visit="visit", where={"days": "2"})


def test_one_patient_may_have_two_spellings_of_a_basket():
    trial = read(plain("Head neck,1,1,SD", "HEAD NECK.,1,2,PR", "Head neck,2,1,PD", "Headneck,3,1,PD"))
    assert sequences(trial) == {"Head neck/1": "SD PR", "Head neck/2": "PD", "Head neck/3": "PD"}
    assert warned(trial, "are one basket")
    assert "one patient or two" in refusal(plain("Lung,1,1,SD", "LUNG,1,1,PR", "Lung,2,1,SD"))


def test_merged_baskets_keep_their_patients_apart_where_ids_start_again():
    trial = read(plain("A,1,1,SD", "A,2,1,PR", "B,1,1,PR", "B,2,2,PD"), rename={"b": "A"})
    assert sorted(sequences(trial).values()) == ["PD", "PR", "PR", "SD"]
    assert trial.baskets == ("A",)


def test_renaming_adds_up_counts_swaps_names_and_refuses_an_unknown_one():
    assert totals(read(counts(*THREE), rename={"Skin": "lung"})) == [("Colon", 10, 1), ("lung", 23, 7)]
    assert totals(read(counts(*THREE), rename={"Skin": "Lung", "Lung": "Skin"}))[1] == ("Lung", 9, 4)
    assert 'no basket "Lunge" to rename' in refusal(counts(*THREE), rename={"Lunge": "Lung"})


@pytest.mark.parametrize(
    "rows",
    [
        ["Efficacy set;33;8", *THREE, "Total;33;8"],
        ["Carcinomas;24;4", *THREE, "Total;33;8"],
        [*THREE, "Lung and colon combined;24;4"],
        [*THREE, "All tumour types;35;8"],
    ],
)
def test_a_row_that_may_be_a_total_is_asked_about(rows):
    assert "--odd-rows" in refusal(counts(*rows))
    assert totals(read(counts(*rows), odd_rows="drop")) == CLEAN


def test_a_small_basket_may_be_called_total():
    assert len(read(counts(*THREE, "Total gastrectomy;7;2")).baskets) == 4


def test_a_bare_count_that_ends_a_basket_is_asked_about():
    content = lines("Cohort,ID,Week 6,Week 12", "A,101,PR,", "A,102,SD,", "A,2,,", "B,201,PR,")
    assert "row 4" in refusal(content)


@pytest.mark.parametrize("spoiled", ["#¡REF!", "#BEZUG!", "#Н/Д", "Err:502", "?", "unknown"])
def test_an_error_in_any_language_or_a_placeholder_is_no_id(spoiled):
    assert '"patient"' in refusal(plain("A,1,1,PR", f"A,{spoiled},1,SD"))


def test_blanks_that_could_be_merged_cells_or_screen_failures_are_asked_about():
    scans, subjects = lines("patient,visit,response", "1,1,PR"), lines("basket,patient", "A,1", ",2", "B,3")
    assert "--odd-rows drop" in refusal(scans, subjects=subjects)
    assert "A/2" in sequences(read(scans, subjects=subjects, fill_down=True))
    assert "A/2" not in sequences(read(scans, subjects=subjects, odd_rows="drop"))
