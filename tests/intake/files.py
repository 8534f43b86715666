"""Write small synthetic files in every format, and show a trial in a form that is easy to compare."""

import csv
import io
import tempfile
from datetime import date
from pathlib import Path

import openpyxl
import pandas as pd
import pyreadstat
import pytest
import xlwt

from basket_core import InputError, read_trial
from basket_core.intake.upload import Upload
from basket_core.trials.trial import STATES

HEADER = "basket,patient,visit,response"
COLUMNS = HEADER.split(",")


def lines(*rows):
    return "".join(f"{row}\n" for row in rows)


def plain(*rows):
    return lines(HEADER, *rows)


def upload(content, name="trial"):
    if isinstance(content, str):
        content = content.encode()
    return Upload(name, content) if isinstance(content, bytes) else content


def read(content, subjects=None, **options):
    return read_trial(upload(content), subjects=upload(subjects), **options)


def refusal(content, **options):
    with pytest.raises(InputError) as caught:
        read(content, **options)
    return caught.value.message


def sequences(trial):
    """Such as {"Lung/007": "SD PR"}."""
    scans = trial.data
    return {
        f"{trial.baskets[basket]}/{patient}": " ".join(
            STATES[state] for state in scans.state[scans.patient == i]
        )
        for i, (basket, patient) in enumerate(zip(scans.patient_basket, scans.patient_ids, strict=True))
    }


def warned(trial, *words):
    return any(all(word in warning for word in words) for warning in trial.warnings)


def delimited(rows, separator=",", encoding="utf-8", ending="\n", quoting=csv.QUOTE_MINIMAL):
    text = io.StringIO()
    csv.writer(text, delimiter=separator, lineterminator=ending, quoting=quoting).writerows(rows)
    return text.getvalue().encode(encoding)


def workbook(sheets, edit=None):
    excel = openpyxl.Workbook()
    excel.remove(excel.active)
    for name, rows in sheets.items():
        sheet = excel.create_sheet(name)
        for row in rows:
            sheet.append(row)
    if edit:
        edit(excel)
    excel.save(content := io.BytesIO())
    return content.getvalue()


def old_workbook(rows, errors=()):
    excel = xlwt.Workbook()
    sheet, dated = excel.add_sheet("Scans", cell_overwrite_ok=True), xlwt.easyxf(num_format_str="YYYY-MM-DD")
    for r, row in enumerate(rows):
        for c, cell in enumerate(row):
            sheet.write(r, c, cell, dated if isinstance(cell, date) else xlwt.Style.default_style)
    for r, c in errors:
        sheet.row(r).set_cell_error(c, "#N/A!")
    excel.save(content := io.BytesIO())
    return content.getvalue()


def frame(rows):
    return pd.DataFrame(rows[1:], columns=rows[0])


def statistical(kind, rows, **options):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "data"
        getattr(pyreadstat, f"write_{kind}")(frame(rows), str(path), **options)
        return path.read_bytes()


# Each turns rows, the header first, into a file's bytes.
TEXT_FORMATS = {
    "csv": delimited,
    "tsv": lambda rows: delimited(rows, "\t"),
}
BINARY_FORMATS = {
    "xlsx": lambda rows: workbook({"Scans": rows}),
    "xls": old_workbook,
    "xpt5": lambda rows: statistical("xport", rows, file_format_version=5),
    "xpt8": lambda rows: statistical("xport", rows, file_format_version=8),
    "sav": lambda rows: statistical("sav", rows),
    "dta": lambda rows: statistical("dta", rows),
    "parquet": lambda rows: frame(rows).to_parquet(),
}
FORMATS = TEXT_FORMATS | BINARY_FORMATS


def counts(*rows, header="Cohort;N;Responders"):
    return lines(header, *rows)


def totals(trial):
    return list(zip(trial.baskets, trial.data.n, trial.data.responders, strict=True))


def assert_result_or_refusal(content, seed, **options):
    try:
        trial = read(content, **options)
    except InputError as error:
        assert str(error).endswith("."), f"seed {seed}"
    else:
        account = trial.source.account
        assert trial.baskets and 0 < account.used == account.read - sum(account.dropped.values()), (
            f"seed {seed}"
        )
