"""Whose row is this? Ids and baskets that are missing, spoiled, or may join two patients or split one."""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from basket_core.base.wording import counted
from basket_core.errors import Cure, Message
from basket_core.intake.findings import Findings, rows_named
from basket_core.intake.formats.grid import UNCALCULATED
from basket_core.intake.values import names
from basket_core.intake.values.categories import comparable, is_missing
from basket_core.intake.values.table import blank, each, renamed, row_keys, texts

# What a spreadsheet leaves of a failed look-up, of a cell too narrow to show, and of a long number.
_SPOILED = re.compile(
    r"#(?!FORMULA)(\D{2,}|DIV/0!|#*)|Err:\d+|\d([.,]\d{1,5})?E\+\d\d|[〃\"]|.* \(declared missing\)"
)
_PLACEHOLDER = re.compile(r"\?+|unk(nown)?|none|tb[cd]|x+", re.IGNORECASE)


def without_point_zero(column: pd.Series) -> pd.Series:
    """Whole numbers that a program wrote as 1.0, 2.0 are 1, 2."""
    all_so = all(re.fullmatch(r"(-?\d+[.,]0+)?", text) for text in texts(column))
    return renamed(column, comparable) if all_so else column


def check_calculated(rows: pd.DataFrame, columns: Iterable[str], findings: Findings) -> bool:
    """Whether these columns are free of formulas without a value."""
    before = len(findings.problems)
    for name in dict.fromkeys(columns):
        if name in rows and (stale := (rows[name] == UNCALCULATED).to_numpy()).any():
            findings.problems.append(
                f'Column "{name}" has a formula that was never calculated, in {rows_named(rows, stale)}. '
                "Open the workbook in Excel, and save it again."
            )
    return len(findings.problems) == before


def require(rows: pd.DataFrame, column: str, what: str, findings: Findings, cure: str = "") -> None:
    if (empty := blank(rows[column])).any():
        findings.problems.append(
            Message(f'Column "{column}" is empty in {rows_named(rows, empty)}. Fill in the {what}', cure, ".")
        )
    if (spoiled := each(rows[column], _SPOILED.fullmatch)).any():
        findings.problems.append(
            f'Column "{column}" has a spreadsheet error, a missing value, a ditto mark or a rounded number in place of the {what}, in '
            f"{rows_named(rows, spoiled)}. Write the {what} out, in a cell formatted as text."
        )


def check_missing_ids(rows: pd.DataFrame, patient: str, findings: Findings) -> None:
    """NA may be someone's initials, but not among ids that are all numbered."""
    ids = texts(rows[patient])
    missing = {text for text in ids if is_missing(text) or _PLACEHOLDER.fullmatch(text)}
    doubtful = [text for text in missing if text and not _SPOILED.fullmatch(text)]
    if doubtful:
        where = f'Column "{patient}" has a missing value for the id in {rows_named(rows, rows[patient].isin(doubtful).to_numpy())}'
        if all(re.search(r"\d", text) for text in ids if text not in missing):
            findings.problems.append(
                f"{where}, which could stand for any number of patients. Fill in the id."
            )
        else:
            findings.warnings.append(f"{where}, or else initials. It counts as a patient. Check it.")


def check_id_column(rows: pd.DataFrame, columns: dict[str, str], findings: Findings) -> None:
    """Refuse, or warn, where the ids may join several patients or split one."""
    patient = columns["patient"]
    check_missing_ids(rows, patient, findings)
    who = row_keys(rows, [name for name in (columns["basket"], patient) if name in rows])
    for site in names.named(rows.columns, names.SITES):
        places = pd.DataFrame({"who": who, "site": rows[site]})[~blank(rows[site])].drop_duplicates()
        if (moved := places["who"].duplicated().to_numpy()).any():
            findings.warnings.append(
                f'The id in {rows_named(places, moved)} also appears under another "{site}", and counts as one '
                "patient. If ids start again there, make them unique."
            )
    visits = len(texts(rows[columns["visit"]])) if "visit" in columns else 0
    if names.key(patient) == "id" and visits > 1 and rows[patient].is_unique:
        findings.warnings.append(
            Message(
                f'Column "{patient}" differs in every row, so each patient has one assessment. If it only numbers the rows, '
                "name the patient's column with ",
                Cure("patient"),
                ".",
            )
        )


def check_ids(patients: pd.DataFrame, findings: Findings) -> None:
    """Warn of ids that look like slips. `patients` has one row for each basket and patient."""
    again = patients["patient"].duplicated().to_numpy()
    sizes = np.sort(patients["basket"].value_counts().to_numpy())
    # Where ids start again in each basket, most of the second largest basket's ids are repeats.
    if 0 < again.sum() <= max(1, sizes[:-1].max(initial=0) / 2):
        findings.warnings.append(
            f"Ids are otherwise unique, but the id in {rows_named(patients, again)} also appears in another basket. "
            "It counts as a separate patient in each. Check the basket."
        )
    respelled = patients.assign(patient=renamed(patients["patient"], comparable)).duplicated().to_numpy()
    if respelled.any():
        findings.warnings.append(
            f"{counted(int(respelled.sum()), 'id')} (first in row {patients.index[respelled][0]}) can be told from another in "
            "the same basket only by letter case or a decimal point. They count as different patients."
        )
