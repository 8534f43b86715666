"""Sizes become changes from baseline, whatever their form, and never touch a response. All files here are synthetic."""

import hashlib
import json
import random
import shlex
from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import basket_core as bc
from basket_core.analysis.overview import BEST_CHANGE, NO_BEST_CHANGE, patient_table
from basket_core.cli.main import app
from basket_core.errors import InputError, Message
from basket_core.intake.tumour_sizes import baseline, changes
from basket_core.report.commands import analyze_command
from basket_core.report.contents import contents_of
from tests.intake.files import FORMATS, delimited, lines, plain, sequences, upload, warned, workbook
from tests.intake.files import read as read_responses
from tests.intake.test_expected_answers import PUBLIC, ROOT, WITHOUT_PUBLIC

RESPONSES = plain("A,1,Week 6,SD", "A,1,Week 12,PR", "A,2,Week 6,PD")
BEST = {"1": -35, "2": 25}
DATED = lines(
    "basket,USUBJID,TRTSDT,AVISIT,ADT,AEVAL,AVALC",
    "A,1,2024-01-10,Week 6,2024-02-20,INVESTIGATOR,SD",
    "A,1,2024-01-10,Week 12,2024-04-02,INVESTIGATOR,PR",
    "A,2,2024-01-10,Week 6,2024-02-20,INVESTIGATOR,PD",
)
SIZES = [(1, "Baseline", 40), (1, "Week 6", 36), (1, "Week 12", 26), (2, "Baseline", 20), (2, "Week 6", 25)]


def read(content, sizes=None, **options):
    return read_responses(content, sizes=upload(sizes, "sizes"), **options)


def refusal(content, sizes=None, **options):
    with pytest.raises(InputError) as caught:
        read(content, sizes, **options)
    return caught.value.message


def best(trial):
    """By id, the best change, or the reason why there is none."""
    table = patient_table(trial, bc.Settings())
    return {
        patient: reason or round(change, 6)
        for patient, change, reason in table[["Patient", BEST_CHANGE, NO_BEST_CHANGE]].itertuples(index=False)
    }


def with_sizes(*cells, heading="size"):
    """The two patients in one file, with these five cells for their sizes."""
    responses = "", "SD", "PR", "", "PD"
    rows = [
        ["A", patient, visit, *rest]
        for (patient, visit, _), *rest in zip(SIZES, responses, cells, strict=True)
    ]
    return delimited([["basket", "patient", "visit", "response", heading], *rows], ";")


@pytest.mark.parametrize(
    ("cells", "rows"),
    [((4, 36, 26, 20, 25), "rows 3 and 4"), ((40, 3.6, 26, 20, 25), "row 3"), ((40, 36, 2.6, 20, 250), None)],
)
def test_a_size_in_another_unit_that_is_not_written_is_noticed_where_the_response_rules_it_out(cells, rows):
    trial = read_responses(with_sizes(*cells))
    assert warned(trial, "in the same unit", f"in {rows}.") if rows else trial.warnings == ()


@WITHOUT_PUBLIC
def test_real_patients_have_the_reference_best_changes():
    expected = json.loads((ROOT / "tests/reference/protocols.json").read_text())["lesions"]["best_change"]
    trial = bc.read_trial(PUBLIC / "lesions.csv")
    found = trial.sizes.best_change
    assert trial.warnings == ()
    summary = {"patients": np.isfinite(found).sum(), "mean": found.mean(), "median": np.median(found)}
    assert summary | {"largest": found.max()} == pytest.approx(expected, abs=1e-6)
    by_loop = {
        patient: 100 * (rows["Diameter"].iloc[1:].min() / rows["Diameter"].iloc[0] - 1)
        for patient, rows in pd.read_csv(PUBLIC / "lesions.csv").groupby("Patient")
    }
    assert dict(zip(trial.data.patient_ids, found, strict=True)) == pytest.approx(by_loop)


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        ("Sum of diameters (mm)", [40, 36, 26, 20, 25]),
        ("SLD", ["４０ mm", "36mm", "26", "20 MM", "25 mm"]),
        ("Tumour size (cm)", ["4", "3,6", "2,6", "2,0", "2,5"]),
        ("Target lesion sum", [40, "NE", 26, 20, 25]),
        ("PCHG", ["", -10, -35, "", 25]),
        ("% change from baseline", ["0%", "-10%", "−35 %", "0%", "+25,0%"]),
    ],
)
def test_a_column_with_a_usual_name_is_read_without_a_word(heading, cells):
    trial = read(with_sizes(*cells, heading=heading))
    assert (best(trial), trial.warnings) == (BEST, ())


@pytest.mark.parametrize("heading", ["% change from nadir", "Weight change (%)", "Sample size", "Change"])
def test_other_numbers_are_not_taken_for_sizes(heading):
    trial = read(with_sizes("", -10, -35, "", 25, heading=heading))
    assert (trial.sizes, trial.warnings) == (None, ())


@pytest.mark.slow
@pytest.mark.parametrize(
    "content",
    [
        lines("basket,patient,visit,response,Baseline SLD,SLD", "A,1,1,SD,40,36", "A,1,2,PR,,26", "A,2,1,PD,20,25"),
        lines("basket,patient,visit,response,size", "A,1,0,,40", "A,1,1,PR,26", "A,2,0,,20", "A,2,1,PD,25"),
        lines("basket,patient,visit,response,size", "A,1,1,,40", "A,1,2,PR,26", "A,2,1,,20", "A,2,2,PD,25"),
        lines("basket,patient,day,response,size", "A,1,-20,,90", "A,1,1,,40", "A,1,43,PR,26", "A,2,-3,,20", "A,2,40,PD,25"),
        lines("basket,patient,visit,response,size", "A,1,Baseline,,40", "A,1,Screening,,90", "A,1,Week 6,PR,26", "A,2,Screening,,20", "A,2,Week 6,PD,25"),
        lines("basket,patient,date,response,size", "A,1,2024-03-01,PR,26", "A,1,2024-01-02,,40", "A,2,2024-01-02,,20", "A,2,2024-03-01,PD,25"),
        lines("basket,patient,date,response,PCHG", "A,1,2024-01-02,,0", "A,1,2024-03-01,PR,-35", "A,2,2024-01-02,,0", "A,2,2024-03-01,PD,25"),
        lines("basket,patient,visit,response,SLD,PCHG", "A,1,1,PR,26,-35", "A,2,1,PD,25,25"),
        lines("basket,patient,Screening,Baseline,visit,response,SLD", "A,1,101,2024-01-02,0,,40", "A,1,101,2024-01-02,1,PR,26", "A,2,102,2024-01-02,0,,20", "A,2,102,2024-01-02,1,PD,25"),
        lines("Cohort,ID,Baseline SLD,Week 6,Week 6 SLD,Week 12,Week 12 SLD", "A,1,40,SD,36,PR,26", "A,2,20,PD,25,,"),
        lines("Cohort,ID,Baseline,Response 1,Size 1,Response 2,Size 2", "A,1,40,SD,36,PR,26", "A,2,20,PD,25,,"),
        lines("Cohort,ID,Week 6,Week 12,Week 6 % change,Week 12 % change", "A,1,SD,PR,-10,-35", "A,2,PD,,25,"),
        lines("Cohort,ID,Week 6,Week 12,Best % change", "A,1,SD,PR,-35", "A,2,PD,,25"),
        lines("Cohort,ID,Best overall response,Best change (%)", "A,1,PR,-35", "A,2,PD,25"),
    ],
)  # fmt: skip
def test_every_layout_of_the_response_file_gives_the_same_changes_and_a_command_that_repeats_them(content):
    trial = read(content)
    assert best(trial) == BEST
    assert best(read(content, **dict(trial.source.reading))) == BEST


@pytest.mark.parametrize(
    "sizes",
    [
        lines("patient,Baseline,Week 6,Week 12", "1,40,36,26", "2,20,25,"),
        lines("Subject ID,Week,SOD", "1,0,40", "1,6,36", "1,12,26", "2,0,20", "2,6,25"),
        lines("patient,visit,size", "1,Screening,40", ",W6,36", ",W12,26", "2,Screening,20", ",W6,25"),
        lines("patient,Best percent change", "1,-35", "2,25"),
        workbook(
            {"Responses": [["basket", "patient", "response"]], "Sizes": [["patient", "visit", "SLD"], *SIZES]}
        ),
    ],
    ids=["wide", "weeks", "merged ids", "best change", "second sheet"],
)
def test_every_layout_of_another_file_gives_the_same_changes(sizes):
    assert best(read(RESPONSES, sizes)) == BEST


@pytest.mark.parametrize("form", ["csv", "xlsx", "xpt5"])
def test_the_sizes_may_have_any_format(form):
    trial = read(RESPONSES, FORMATS[form]([["patient", "visit", "SLD"], *map(list, SIZES)]))
    assert best(trial) == BEST
    assert len(trial.source.sizes_checksum) == 64
    words = shlex.split(analyze_command(trial.source, bc.Settings()))
    assert (words[words.index("--sizes") + 1], words[words.index("--size") + 1]) == ("sizes", "SLD")


def adtr(*more):
    rows = ["USUBJID,PARAMCD,AEVAL,AVISIT,ADT,AVAL,BASE,PCHG,ABLFL,ANL01FL,DTYPE"]
    days = {"Baseline": "2024-01-05", "Week 6": "2024-02-22", "Week 12": "2024-04-02"}
    for patient, visit, size in SIZES:
        base, flag = {1: 40, 2: 20}[patient], "Y" if visit == "Baseline" else ""
        for parameter, reader, value in (
            ("SDIAM", "INVESTIGATOR", size),
            ("SDIAM", "BICR", 7),
            ("LDIAM1", "INVESTIGATOR", 1),
        ):
            change = "" if flag else 100 * (value - base) / base
            rows.append(
                f"{patient},{parameter},{reader},{visit},{days[visit]},{value},{base},{change},{flag},{'' if flag else 'Y'},"
            )
    return lines(*rows, *more)


@pytest.mark.parametrize("options", [{}, {"change": "PCHG"}])
def test_adtr_gives_the_sums_of_the_reader_whose_responses_are_analysed(options):
    trial = read(DATED, adtr(), **options)
    assert (best(trial), trial.warnings) == (BEST, ())


def test_rows_that_adam_derives_or_leaves_unflagged_are_left_out_until_asked_for():
    sizes = adtr(
        "1,SDIAM,INVESTIGATOR,Unscheduled,2024-03-10,4,40,-90,,,",
        "2,SDIAM,INVESTIGATOR,Minimum,2024-02-01,10,20,-50,,Y,MINIMUM",
    )
    trial = read(DATED, sizes)
    assert best(trial) == BEST
    assert warned(trial, "ANL01FL", "row 17") and warned(trial, "DTYPE", "row 18")
    options = trial.source.reading
    for warning in trial.warnings:
        options = options.cured(*Message(warning).cures)
    assert best(read(DATED, sizes, **dict(options))) == {"1": -90, "2": -50}


def test_of_a_workbook_of_adam_data_sets_the_sheet_with_the_sums_is_read():
    adrs = [["USUBJID", "PARAMCD", "AVISIT", "AVAL"], [1, "OVR", "Week 6", 3]]
    sizes = workbook({"ADRS": adrs, "ADTR": [line.split(",") for line in adtr().splitlines()]})
    assert best(read(DATED, sizes)) == BEST


def test_readers_are_never_mixed_or_guessed():
    responses = DATED.replace("AEVAL", "note")
    message = refusal(responses, adtr())
    assert '"AEVAL" holds 2 readers' in message
    assert best(read(responses, adtr(), sizes_where=message.cures[1].value)) == BEST
    assert warned(read(DATED, adtr().replace("INVESTIGATOR", "BICR")), "different sizes")
    only_theirs = lines(*(row for row in adtr().splitlines() if "INVESTIGATOR" not in row))
    assert warned(read(DATED, only_theirs), '"BICR"', "another reader's")


def test_adtr_stacked_under_adrs_is_read_beside_the_filter_on_the_responses():
    content = lines(
        "basket,USUBJID,PARAMCD,AVISIT,AVALC,AVAL",
        *("A,1,OVR,Week 6,SD,3", "A,1,OVR,Week 12,PR,2", "A,2,OVR,Week 6,PD,4"),
        *(f"A,{patient},SDIAM,{visit},,{size}" for patient, visit, size in SIZES),
    )
    assert best(read(content, where={"PARAMCD": "OVR"})) == BEST


def tr(*tests):
    days = {"Baseline": -5, "Week 6": 44, "Week 12": 84}
    return lines(
        "USUBJID,TRLNKID,TRTESTCD,TRSTRESN,TRSTRESU,TREVAL,TRLOBXFL,TRDY",
        *(
            f"{patient},{lesion},{test},{size / (2 if lesion else 1)},mm,INVESTIGATOR,{'Y' * (visit == 'Baseline')},{days[visit]}"
            for patient, visit, size in SIZES
            for lesion, test in tests
        ),
    )


def test_tr_gives_its_sums_and_is_refused_with_only_single_lesions():
    lesions = ("T01", "DIAMETER"), ("T02", "DIAMETER")
    assert best(read(DATED, tr(*lesions, ("", "SUMDIAM")))) == BEST
    assert "single lesions, and no sum" in refusal(DATED, tr(*lesions))
    assert "several lesions in rows 2, 3" in refusal(
        DATED, tr(*lesions), sizes_where={"TRTESTCD": "DIAMETER"}
    )


@pytest.mark.parametrize("options", [{}, {"size": "size"}])
@pytest.mark.parametrize(
    ("cells", "reason", "words"),
    [
        (["", 36, 26], baseline.NO_BASELINE, "missing for rows 3 and 4"),
        ([0, 36, 26], baseline.ZERO_BASELINE, "zero in row 2"),
        (["40 mm", "36 mm", "2.6 cm"], baseline.MIXED_UNITS, "other sizes in row 4"),
        (["4 cm", 36, 26], baseline.MIXED_UNITS, "other sizes in row 2"),
        (["4 cm", "3.6 cm", "2.6 cm"], -35, "units are mixed"),
        ([40, "<5", 26], -35, "cannot be read as a size in row 3"),
        ([40, -99, 26], -35, "cannot be read as a size in row 3"),
        (["1,040", 36, 26], baseline.NO_BASELINE, "cannot be read as a size in row 2"),
    ],
)
def test_a_faulty_size_costs_only_its_patient_and_names_its_rows(cells, reason, words, options):
    trial = read(with_sizes(*cells, 20, 25), **options)
    assert best(trial) == {"1": reason, "2": 25}
    assert warned(trial, words)


def test_a_baseline_column_is_checked_against_the_baseline_row_and_its_unit():
    header = "patient,visit,BASE,size,unit"
    others = "2,Baseline,20,20,mm", "2,Week 6,20,25,mm"
    trial = read(RESPONSES, lines(header, "1,Baseline,4,4,cm", "1,Week 12,4,26,mm", *others))
    assert best(trial) == {"1": baseline.MIXED_UNITS, "2": 25}
    sizes = lines(header, "1,Baseline,52,40,mm", "1,Week 12,52,26,mm", *others)
    trial = read(RESPONSES, sizes)
    assert best(trial)["1"] == -50 and warned(trial, "another size stands in row 2")
    followed = read(RESPONSES, sizes, baseline="none")
    assert best(followed) == best(read(RESPONSES, sizes, **dict(followed.source.reading))) == BEST


def test_changes_that_are_all_empty_and_a_best_change_at_an_ne_name_their_rows():
    assert warned(
        read(with_sizes("", "", "", "", 25, heading="PCHG")), "empty in rows 3 and 4", "missing or zero"
    )
    trial = read(plain("A,1,1,NE", "A,1,2,SD"), lines("patient,visit,PCHG", "1,1,-60", "1,2,-5"))
    assert best(trial) == {"1": -60} and warned(trial, "not evaluable, in row 2")


def test_fractions_are_asked_about():
    content = with_sizes(0, -0.1, -0.35, 0, 0.25, heading="PCHG")
    fraction, percent = refusal(content, change="PCHG").cures
    assert best(read(content, **{fraction.option: fraction.value})) == BEST
    assert best(read(content, **{percent.option: percent.value})) == {"1": -0.35, "2": 0.25}


def test_shrinkage_written_as_a_positive_number_is_refused():
    content = lines("basket,patient,visit,response,reduction", *(f"A,{k},1,PR,{40 + k}" for k in range(3)))
    assert "Reverse its sign" in refusal(content, change="reduction")


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (with_sizes(0, -0.1, -0.35, 0, 0.25, heading="PCHG"), "may be fractions"),
        (with_sizes("", 36, 26, "", 25), "have no baseline"),
        (with_sizes("2-3", "large", "small", 20, 25), "cannot be read as a size"),
        (with_sizes("0%", "-10%", "-35%", "0%", "25%"), "has a percentage"),
        (
            lines(
                "basket,patient,visit,response,size",
                *(f"A,{k},{v},{k + 20}" for k in range(3) for v in ("0,", "1,PR")),
            ),
            "is the same at all",
        ),
    ],
)
def test_sizes_that_cannot_be_read_are_refused_only_if_they_were_asked_for(content, words):
    trial = read(content)
    assert trial.sizes is None and warned(trial, "were not read", words)
    assert read(content, **dict(trial.source.reading)).sizes is None
    assert not warned(read(content, size="none"), "size")
    assert words in refusal(content, **({"change": "PCHG"} if "fractions" in words else {"size": "size"}))


def test_options_that_cannot_be_met_are_refused():
    assert 'There is no column "SLD" for the size' in refusal(RESPONSES, size="SLD")
    assert "not both" in refusal(with_sizes(40, 36, 26, 20, 25), size="size", change="size")
    assert "both the visit and the size" in refusal(plain("A,1,1,PR"), size="visit")
    assert "No column with sizes" in refusal(RESPONSES, lines("patient,visit,weight", "1,1,70"))
    assert "No id in column" in refusal(RESPONSES, lines("patient,PCHG", "001,-35"))
    assert "table of counts" in refusal(lines("basket,n,responders", "A,9,3"), lines("patient,PCHG", "1,-35"))
    assert 'Column "date" (see row 3)' in refusal(
        DATED, lines("USUBJID,date,PCHG", "1,2024-02-20,-35", "2,soon,9")
    )
    assert "No size belongs" in refusal(RESPONSES, lines("patient,date,PCHG", "1,2024-02-20,-35"))


def test_patients_in_only_one_of_the_files_are_told_of():
    trial = read(RESPONSES, lines("patient,PCHG", "1,-35", "7,-50"))
    assert best(trial) == {"1": -35, "2": changes.NOT_IN_FILE}
    assert warned(trial, "not being in the trial", "1 id, in row 3")


def test_ids_that_start_again_in_each_basket_need_the_basket():
    responses = plain("A,1,1,PR", "B,1,1,PD")
    sizes = lines("basket,patient,PCHG", "b,1,25", "A,1,-35")
    for options in {}, {"rename": {"A": "Lung", "B": "Lung"}}:
        found = read(responses, sizes.replace("b,", "B,") if options else sizes, **options)
        assert found.sizes.best_change.tolist() == [-35, 25]
    assert read(responses, sizes, where={"basket": "B"}).sizes.best_change.tolist() == [25]
    assert "need the basket's column" in refusal(responses, lines("patient,PCHG", "1,-35"))


COURSE = lines(
    "basket,patient,start,therapy,date,response",
    *(f"A,1,2024-01-01,2024-03-15,2024-{month}-10,{state}" for month, state in (("02", "SD"), ("04", "PR"))),
    *(f"A,2,2024-01-01,,2024-{month}-10,{state}" for month, state in (("02", "PD"), ("04", "PR"))),
)
COURSE_SIZES = lines(
    "patient,date,PCHG", "1,2024-02-10,-10", "1,2024-04-10,-50", "2,2024-02-13,30", "2,2024-04-10,-60"
)


@pytest.mark.parametrize(
    ("options", "expected", "measurements"),
    [
        ({}, {"1": -50, "2": 30}, 4),
        ({"new_therapy": "therapy"}, {"1": -10, "2": 30}, 3),
        ({"cut_date": "2024-03-31"}, {"1": -10, "2": 30}, 2),
        ({"cut_date": "2024-02-11"}, {"1": -10, "2": changes.ONLY_LATE}, 1),
    ],
)
def test_the_best_change_ends_at_the_first_pd_the_cut_date_and_a_new_therapy(options, expected, measurements):
    trial = read(COURSE, COURSE_SIZES, **options)
    assert (best(trial), trial.sizes.change.size) == (expected, measurements)


def test_sizes_after_pd_do_not_count_without_dates_either():
    responses = plain("A,1,1,PD", "A,1,2,PR", "A,2,1,PD", "A,2,2,PR")
    trial = read(responses, lines("patient,visit,PCHG", "1,1,30", "1,2,-60", "2,2,-60", "1,3,-70"))
    assert best(trial) == {"1": 30, "2": changes.ONLY_AFTER_PD}
    assert warned(trial, "no assessment", "row 5")


@pytest.mark.parametrize(
    "command",
    ["analyze", "monitor --cut-date 2024-04-30 --target-n 6 --draws 200"],
    ids=["analyze", "monitor"],
)
def test_a_command_records_the_file_of_sizes_and_its_recorded_form_repeats_it(command, tmp_path, monkeypatch):
    def run(line):
        done = CliRunner().invoke(app, [*shlex.split(line), "--out", "result.json"], catch_exceptions=False)
        assert done.exit_code == 0, done.stderr
        return bc.read_result("result.json")

    monkeypatch.chdir(tmp_path)
    (tmp_path / "adrs.csv").write_text(DATED)
    (tmp_path / "adtr.csv").write_bytes(adtr().encode())
    sizes = "--sizes adtr.csv --change PCHG --change-scale percent --sizes-where AEVAL=INVESTIGATOR"
    result = run(f"{command} adrs.csv --p0 0.2 --method independent {sizes}")
    record = contents_of(result).record
    assert record["Tumour size file SHA-256"] == hashlib.sha256(adtr().encode()).hexdigest()
    assert set(sizes.split()) <= set(record["Command"].split())
    assert run(record["Command"].removeprefix("basketlab ")).source == result.source


def test_a_filter_of_sizes_on_ids_is_withheld_from_the_result():
    responses = plain("A,PAT-1,1,PR", "A,PAT-2,1,PD")
    trial = read(responses, lines("patient,PCHG", "PAT-1,-35", "PAT-2,25"), sizes_where={"patient": "PAT-1"})
    assert "PAT-" not in bc.analyze(trial, 0.2, method="independent").to_json()


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(20))
def test_a_damaged_file_of_sizes_is_read_or_refused_and_changes_no_response(seed):
    rng = random.Random(seed)
    rows = [
        line.split(",")
        for line in rng.choice([adtr(), tr(("T01", "DIAMETER"), ("", "SUMDIAM"))]).splitlines()
    ]
    for _ in range(rng.randint(1, 12)):
        row = rng.choice(rows)
        row[rng.randrange(len(row))] = rng.choice(["", "0", "-1", "Y", "2024-02", "3 cm", *rng.choice(rows)])
    gone = rng.sample(range(len(rows[0])), rng.randrange(4))
    damaged = delimited([[cell for place, cell in enumerate(row) if place not in gone] for row in rows])
    try:
        trial = read(DATED, damaged)
    except InputError as error:
        assert error.message.startswith("Tumour size file: ")
    else:
        assert sequences(trial) == {"A/1": "SD PR", "A/2": "PD"}
        assert (np.isnan(trial.sizes.best_change) == (trial.sizes.reasons != "")).all()


def random_trial(rng):
    """Rows with a baseline for each patient, and each one's best change by a plain loop."""
    rows, expected = [], {}
    for patient in map("P{}".format, range(rng.randint(2, 9))):
        basket, start, first = (
            rng.choice("AB"),
            date(2024, 1, 1) + timedelta(rng.randrange(99)),
            rng.randint(10, 99),
        )
        rows.append([basket, patient, start, "Baseline", start - timedelta(rng.randrange(9)), "", first])
        progressed, seen = False, []
        for visit in range(1, rng.randint(2, 6)):
            state, size = rng.choice(["CR", "PR", "SD", "PD", "NE"]), rng.randrange(150)
            rows.append(
                [basket, patient, start, f"Week {6 * visit}", start + timedelta(42 * visit), state, size]
            )
            if not progressed:
                seen.append(100 * (size - first) / first)
            progressed |= state == "PD"
        expected[patient] = round(min(seen), 6)
    rng.shuffle(rows)
    return pd.DataFrame(
        rows, columns=["basket", "patient", "start", "visit", "date", "response", "size"]
    ), expected


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_best_changes_are_those_of_a_plain_loop_in_either_file(seed):
    rng = random.Random(seed)
    frame, expected = random_trial(rng)
    frame = frame.drop(columns=rng.choice([[], ["start"], ["start", "date"]]))
    when = rng.choice(["visit", "date"]) if "date" in frame else "visit"
    assert best(bc.read_trial(frame)) == expected
    assert best(bc.read_trial(frame.drop(columns="size"), sizes=frame[["patient", when, "size"]])) == expected


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(24))
def test_no_size_changes_a_response_or_stops_the_reading(seed):
    rng = random.Random(seed)
    frame, _ = random_trial(rng)
    frame = frame.drop(columns=rng.choice([[], ["start", "date"], ["visit"]]))
    without = bc.read_trial(frame.drop(columns="size"))
    junk = ["", 0, -5, "12 cm", "-35%", "NE", "1,234", "1e99", "#REF!", 0.3, "<b>", 999]
    share = rng.random()
    frame["size"] = [rng.choice(junk) if rng.random() < share**3 else size for size in frame["size"]]
    trial = bc.read_trial(frame.rename(columns={"size": rng.choice(["size", "PCHG", "Best change (%)"])}))
    assert (sequences(trial), trial.source.account) == (sequences(without), without.source.account)
    table = patient_table(trial, bc.Settings())
    assert table.drop(columns=[BEST_CHANGE, NO_BEST_CHANGE], errors="ignore").equals(
        patient_table(without, bc.Settings())
    )
    if trial.sizes is not None:
        assert (table[BEST_CHANGE].isna() == (table[NO_BEST_CHANGE] != "")).all()
