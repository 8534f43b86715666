"""Whose row is this? Baskets and ids as people write them: once for many rows, or in two spellings."""

import re
import unicodedata
from difflib import SequenceMatcher
from itertools import combinations

import numpy as np
import pandas as pd

from basket_core.base.wording import counted, quoted
from basket_core.errors import Cure, Message
from basket_core.intake import names
from basket_core.intake.categories import comparable, is_missing, state_of
from basket_core.intake.findings import Findings, rows_named
from basket_core.intake.limits import MOST_BASKETS
from basket_core.intake.table import blank, each, renamed, row_keys, texts

LEUKAEMIA = "ALL"  # a basket, and no total
_REMARK = re.compile(r"^[*†#]|: | = |^(notes?|source|abbreviations?|generated|exported)\b", re.IGNORECASE)
# What a spreadsheet leaves of a failed look-up, of a cell too narrow to show, and of a long number.
_SPOILED = re.compile(r"#(N/A|NV|NULL!|REF!|VALUE!|NAME\?|NUM!|DIV/0!|#+)|\d([.,]\d{1,5})?E\+\d\d|[〃\"]")


def without_point_zero(column: pd.Series) -> pd.Series:
    """Whole numbers that a program wrote as 1.0, 2.0 are 1, 2."""
    all_so = all(re.fullmatch(r"(-?\d+[.,]0+)?", text) for text in texts(column))
    return renamed(column, comparable) if all_so else column


def _is_total(text: str) -> bool:
    return names.is_total(text) and text != LEUKAEMIA


def _is_remark(text: str) -> bool:
    return bool(_REMARK.search(text)) or _is_total(text)


def without_furniture(
    table: pd.DataFrame, who: list[str], data: list[str], findings: Findings
) -> pd.DataFrame:
    """The table without repeats of its header, and without notes below it."""
    repeats = [
        each(table[name], name.casefold().__eq__) | (table[name] == name).to_numpy() for name in who + data
    ]
    repeat = np.all(repeats, axis=0)
    # An export may give each column's label below its name.
    if len(table) and "patient" in names.roles_named([table[who[-1]].iloc[0]]):
        repeat[0] |= all(state_of(table[name].iloc[0]) is None for name in data)
    table = findings.drop(table, repeat, "a repeat of the header")
    has_data = np.any([~blank(table[name]) for name in data], axis=0)
    if len(table) > 1 and who[-1] not in data:  # a table of counts checks its own total
        last = table.iloc[-1]
        total = any(_is_total(last[name]) and (table[name] == last[name]).sum() == 1 for name in who)
        has_data[-1] &= not total or any(state_of(last[name]) is not None for name in data)
    below = np.arange(len(table)) > np.flatnonzero(has_data).max(initial=-1)
    # A patient without results is no note: such a row names all that the rows above it always name.
    always = [name for name in who if name == who[-1] or not blank(table[name])[~below].any()]
    notes = np.any([blank(table[name]) for name in always], axis=0)
    for name in who:
        known = set(texts(table[name][~below]))
        remarks = {text for text in texts(table[name][below]) if text not in known and _is_remark(text)}
        notes |= table[name].isin(remarks).to_numpy()
    notes &= below & has_data.any()
    if notes.any():
        findings.warnings.append(
            f"Below the table, {rows_named(table, notes)} was taken for a note and left out."
        )
    return findings.drop(table, notes, "a note below the table")


def _carried_down(column: pd.Series) -> tuple[pd.Series, np.ndarray]:
    """The column with blanks filled from above, and the written cells that repeat the one above them."""
    codes, empty = column.cat.codes.to_numpy(), blank(column)
    filled = codes[np.maximum.accumulate(np.where(empty, 0, np.arange(codes.size)))]
    repeats = ~empty & (np.diff(filled, prepend=-1) == 0)
    return pd.Series(pd.Categorical.from_codes(filled, dtype=column.dtype), column.index), repeats


def filled_down(table: pd.DataFrame, basket: str | None, patient: str, findings: Findings) -> pd.DataFrame:
    """Fill in ids and baskets that stand only on their first row.

    That needs the whole column to be written so. A stray blank stays blank, to be refused if its row is used.
    """
    ids, repeats = _carried_down(table[patient])
    new_basket = np.zeros(len(table), dtype=bool)
    if basket is not None:
        baskets, basket_repeats = _carried_down(table[basket])
        new_basket = ~blank(table[basket]) & ~basket_repeats
    filled = {
        patient: ids.where(~new_basket, table[patient])
        if not (repeats & ~new_basket).any()
        else table[patient]
    }
    if basket is not None:
        same_patient = (np.diff(filled[patient].cat.codes, prepend=-1) == 0) & ~blank(filled[patient])
        # Where the basket is written for each patient, it is carried only along that patient's rows.
        own_first_row = blank(table[basket])[
            np.maximum.accumulate(np.where(same_patient, 0, np.arange(len(table))))
        ]
        filled[basket] = baskets.where(~own_first_row, table[basket]) if basket_repeats.any() else baskets
    table = table.copy(deep=False)
    for name, column in filled.items():
        if (changed := blank(table[name]) & ~blank(column)).any():
            findings.warnings.append(
                f'Column "{name}" is empty in {rows_named(table, changed)}, as merged cells leave it. '
                "The value above was carried down."
            )
        table[name] = without_point_zero(column)
    return table


def require(rows: pd.DataFrame, column: str, what: str, findings: Findings) -> None:
    if (empty := blank(rows[column])).any():
        findings.problems.append(
            f'Column "{column}" is empty in {rows_named(rows, empty)}. Fill in the {what}.'
        )
    if (spoiled := each(rows[column], _SPOILED.fullmatch)).any():
        findings.problems.append(
            f'Column "{column}" has a spreadsheet error, a ditto mark or a rounded number in place of the {what}, in '
            f"{rows_named(rows, spoiled)}. Write the {what} out, in a cell formatted as text."
        )


def check_id_column(rows: pd.DataFrame, columns: dict[str, str], findings: Findings) -> None:
    """Warn where the ids may join several patients, or split one."""
    patient = columns["patient"]
    if (missing := each(rows[patient], is_missing) & ~blank(rows[patient])).any():
        findings.warnings.append(
            f"The id in {rows_named(rows, missing)} looks like a missing value, but counts as a patient. Check it."
        )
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
                f'Column "{patient}" differs in every row, so each patient has one scan. If it only numbers the rows, '
                "name the patient's column with ",
                Cure("patient"),
                ".",
            )
        )


def _words(name: str) -> list[str]:
    plain = "".join(char for char in unicodedata.normalize("NFKD", name) if not unicodedata.combining(char))
    return re.findall(r"[^\W_]+|[+±<>]|-(?!\w)", plain.casefold().replace("&", " and "))


def _look_alike(first: str, second: str) -> bool:
    one, other = _words(first), _words(second)
    if "".join(one) == "".join(other) or comparable(first) == comparable(second):
        return True
    pairs = [(a, b) for a, b in zip(one, other, strict=False) if a != b]
    if len(one) != len(other) or len(pairs) != 1:
        return False
    a, b = pairs[0]
    if not (a + b).isalpha() or min(len(a), len(b)) < 3 or a[0] != b[0]:
        return False
    return sorted(a) == sorted(b) or SequenceMatcher(None, a[:100], b[:100]).ratio() >= 0.8


def check_baskets(baskets: list[str], column: str, findings: Findings) -> None:
    if len(baskets) > MOST_BASKETS:
        findings.problems.append(
            Message(
                f'Column "{column}" has {len(baskets):,} different values, and the limit is {MOST_BASKETS} baskets. '
                "Name the right column with ",
                Cure("basket"),
                ".",
            )
        )
        return
    alike = [quoted(pair) for pair in combinations(baskets, 2) if _look_alike(*pair)]
    if alike:
        findings.warnings.append(
            f"Some basket names differ only in case or spelling: {'; '.join(alike[:5])}. They are analysed as "
            "separate baskets. If they are the same, correct the file."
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
