"""Formats, encodings, and files as people save or type them."""

import csv
import gzip
import io
import zipfile
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from basket_core import InputError, read_trial
from basket_core.simulation.study_file import parse_study
from tests.intake.files import (
    BINARY_FORMATS,
    COLUMNS,
    FORMATS,
    HEADER,
    delimited,
    frame,
    lines,
    plain,
    read,
    refusal,
    sequences,
    statistical,
    upload,
    warned,
    workbook,
)

ROWS = [
    COLUMNS,
    ["Mélanome", "007", 1, "SD"],
    ["Mélanome", "007", 2, "PR"],
    ["Mélanome", "7", 1, "PD"],
    ["NA", "8", 1, "CR"],
]
EXPECTED = {"Mélanome/007": "SD PR", "Mélanome/7": "PD", "NA/8": "CR"}
TEXT = delimited(ROWS).decode()
SAVED = {
    **{
        name: TEXT.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
    },
    **{f"separator {mark!r}": delimited(ROWS, mark) for mark in ";\t| "},
    **{f"line ending {mark!r}": TEXT.replace("\n", mark) for mark in ("\r\n", "\r", "\r\r\n")},
    "sep line": b"sep=;\n" + delimited(ROWS, ";"),
    "all quoted": delimited(ROWS, quoting=csv.QUOTE_ALL),
    "no last line ending": TEXT.rstrip(),
    "title rows": "Study 12, data cut of March\n\nResponse by patient,,,\n" + TEXT,
    "key above the header": "Key:,CR,PR,SD\n" + TEXT,
    "empty rows": TEXT.replace("\n", "\n,,,\n\n"),
    "empty columns": delimited([["", *row[:2], "", *row[2:], ""] for row in ROWS]),
    "stray spaces": TEXT.replace(",", " ,\N{NO-BREAK SPACE} "),
    "letter case": TEXT.replace(HEADER, HEADER.upper()).replace("PR", "pr"),
    "decomposed accent": TEXT.replace("é", "e\N{COMBINING ACUTE ACCENT}", 1),
    "full-width characters": TEXT.replace("2,PR", "２,ＰＲ"),
    "ids guarded as text": TEXT.replace("007", '="007"'),
    "repeated header": TEXT.replace("NA,", f"{HEADER}\nNA,"),
    "labels below the header": TEXT.replace("\n", "\nTumour type,Subject identifier,Visit name,Result\n", 1),
    "rows added in Windows-1252": delimited(ROWS[:2]) + delimited(ROWS[2:], encoding="cp1252"),
    "merged cells": plain("Mélanome,007,1,SD", ",,2,PR", ",7,1,PD", "NA,8,1,CR"),
    "footnote": TEXT + "\nExported on Monday\n",
    "footnote with a comma": TEXT + "Note: CR, complete response\n",
    "count below": TEXT + "Total,3,,\n",
    "sum below": TEXT + "Total,,5,\n",
}


@pytest.mark.parametrize("name", FORMATS)
def test_every_format_gives_the_same_trial(name):
    trial = read(FORMATS[name](ROWS))
    assert sequences(trial) == EXPECTED
    assert trial.warnings == ()


@pytest.mark.slow
@pytest.mark.parametrize("name", SAVED)
def test_a_file_as_people_save_it_reads_like_a_clean_one(name):
    assert sequences(read(SAVED[name])) == EXPECTED


@pytest.mark.slow
@pytest.mark.parametrize("name", BINARY_FORMATS)
def test_native_dates_keep_their_spacing_and_numeric_baskets_are_whole(name):
    rows = [COLUMNS, [0.0, 1.0, date(2025, 3, 4), "PR"], [0.0, 1.0, date(2025, 2, 3), "SD"]]
    trial = read(FORMATS[name](rows))
    assert sequences(trial) == {"0/1": "SD PR"}
    assert np.diff(trial.data.day).tolist() == [29]


@pytest.mark.slow
@pytest.mark.parametrize("name", BINARY_FORMATS)
def test_a_truncated_file_is_refused(name):
    content = FORMATS[name](ROWS + [["NA", f"P{i}", 1, "SD"] for i in range(300)])
    assert "cut off" in refusal(content[: len(content) * 2 // 3 + 1])


def test_a_sas_data_set_is_told_by_its_signature_and_a_damaged_one_refused():
    """No library here writes sas7bdat, so a whole one is not read by any test."""
    assert "SAS data set" in refusal(bytes(12) + b"\xc2\xea\x81\x60" + bytes(2000))


def test_a_transport_file_with_two_data_sets_is_refused():
    content = FORMATS["xpt5"](ROWS)
    assert "2 data sets" in refusal(content + content[240:])


@pytest.mark.parametrize("kind", ["sav", "dta"])
def test_value_labels_stand_for_their_codes(kind):
    labels = {"response": {1: "PR", 2: "SD"}}
    content = statistical(kind, [COLUMNS, ["A", "1", 1, 2], ["A", "1", 2, 1]], variable_value_labels=labels)
    assert sequences(read(content)) == {"A/1": "SD PR"}


def test_decimal_commas_order_visits_by_value():
    assert sequences(read(lines(HEADER.replace(",", ";"), "A;1;10,5;PD", "A;1;9,25;SD"))) == {"A/1": "SD PD"}


def test_a_guessed_encoding_is_reported_and_can_be_overridden():
    content = plain("Płuco,1,1,PR").encode("cp1250")
    assert warned(read(content), "Windows-1252", "--encoding")
    assert read(content, encoding="cp1250").baskets == ("Płuco",)
    assert 'no encoding "russian"' in refusal(content, encoding="russian")


def test_the_content_tells_the_format_whatever_the_name():
    assert sequences(read(upload(FORMATS["xlsx"](ROWS), "trial.csv"))) == EXPECTED
    assert warned(read(upload(TEXT, "trial.xlsx")), "plain text")


def _archive():
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        archive.writestr("trial.csv", TEXT)
    return content.getvalue()


BROKEN = {
    "empty": b"",
    "no rows": plain(),
    "PDF": b"%PDF-1.7\n",
    "picture": b"\x89PNG\r\n",
    "compressed": gzip.compress(TEXT.encode()),
    "zip archive": _archive(),
    "CPORT": b"**COMPRESSED** " * 5,
    "JSON": '{"basket": "A"}',
    "web page": "<!DOCTYPE html><table>",
    "workbook is encrypted": b"\xd0\xcf\x11\xe0" + "EncryptedPackage".encode("utf-16-le"),
    "damaged or encrypted": bytes(range(128)) * 4,
    "middle of row 5": TEXT[:-6],
    "Row 3 opens a quotation mark": plain("A,1,1,SD", '"A,1,2,PR', "A,2,1,PD"),
    "Row 2 has more cells": plain("Head, neck,1,1,SD"),
    "Row 1 holds a response": "A,1,1,PR\n" + TEXT,
}


@pytest.mark.parametrize("cause", BROKEN)
def test_a_broken_or_wrong_type_file_is_refused_with_the_cause(cause):
    assert cause in refusal(BROKEN[cause])


def test_a_missing_file_is_refused(tmp_path):
    with pytest.raises(InputError, match="cannot be read"):
        read_trial(tmp_path / "absent.csv")


def test_the_sheet_with_the_scans_is_found_among_others():
    key = [["CR", "Complete response"], ["PR", "Shrinkage"], ["Variable", "id", "response"]]
    content = workbook({"Notes": [["Data cut"], ["March"]], "Key": key, "Empty": [], "Scans": ROWS})
    trial = read(content)
    assert (sequences(trial), trial.source.reading.sheet) == (EXPECTED, "Scans")
    assert 'Sheet "Key": Row 2' in refusal(content, sheet="key")
    assert '"Scans"' in refusal(content, sheet="Results")


def test_a_visible_sheet_is_preferred_to_a_hidden_one_and_the_other_is_named():
    content = workbook(
        {"Old": ROWS[:2], "New": ROWS}, lambda excel: setattr(excel["Old"], "sheet_state", "hidden")
    )
    trial = read(content)
    assert sequences(trial) == EXPECTED
    assert warned(trial, '"Old"', "--sheet")
    assert len(sequences(read(content, sheet="old"))) == 1


def test_merged_cells_below_a_title_stand_for_every_row_that_they_span():
    def merge(excel):
        for cells in ("A1:D1", "A3:A5", "B3:B4"):
            excel["Scans"].merge_cells(cells)

    trial = read(workbook({"Scans": [["Tumour assessments"], *ROWS]}, merge))
    assert sequences(trial) == EXPECTED
    assert trial.warnings == ()


@pytest.mark.parametrize("name", ["xlsx", "xls"])
def test_rows_keep_their_numbers_in_a_sheet_that_starts_further_down(name):
    rows = [[], [], *([None, *row] for row in [*ROWS, ["NA", "9", 1, "MR"]])]
    assert "first in row 8" in refusal(FORMATS[name](rows))


@pytest.mark.parametrize("content", ["Лёгкое".encode("cp1251"), "Mé".encode() + "lanomé".encode("cp1252")])
def test_a_study_file_that_windows_1252_would_garble_is_refused(content):
    study = (Path(__file__).parents[2] / "reference" / "stop_at_pd.toml").read_bytes()
    with pytest.raises(InputError, match="Save it as UTF-8"):
        parse_study(study.replace(b'name = "', b'name = "' + content))


def test_an_error_cell_in_a_workbook_is_not_taken_for_an_empty_one():
    assert '"#REF!" (1 time, first in row 6)' in refusal(
        workbook({"Scans": [*ROWS, ["NA", "8", 2, "#REF!"]]})
    )


def test_a_dataframe_is_read_with_its_index_and_its_types():
    assert sequences(read(frame(ROWS).set_index(["basket", "patient"]))) == EXPECTED
    typed = pd.DataFrame(
        {
            "basket": np.float32([1, 1, 1]),
            "patient": pd.array([5, 5, 5], dtype="Int64"),
            "visit": pd.to_timedelta([84, 42, 126], unit="D"),
            "response": pd.Categorical(["PR", "SD", None]),
        }
    )
    trial = read(typed)
    assert (sequences(trial), trial.data.day.tolist()) == ({"1/5": "SD PR"}, [42, 84])
    assert "DataFrame is empty" in refusal(pd.DataFrame())
