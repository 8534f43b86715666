"""Rows that are not data: repeated headers, labels, units, totals and notes, wherever they stand."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from basket_core.base.arrays import Bools
from basket_core.errors import Cure, Message
from basket_core.intake.findings import Findings, rows_named
from basket_core.intake.values import names
from basket_core.intake.values.categories import is_missing, state_of
from basket_core.intake.values.table import blank, each, filled_from, last_written, texts

_REMARK = re.compile(
    r"^(\*|†|//|#(?!\d+$|N/A|NV|[A-Z/0]+[!?]|FORMULA|#+$))|: |=|^(notes?|source|abbreviations?|generated|exported|page \d)\b"
    r"|^\(?\d+ (patients?|subjects?|pts|rows?|records?)\b|^(count|mean|median|orr|responders|n)$|^[-_]{3,}$",
    re.IGNORECASE,
)
_TALLY = re.compile(r"(n ?= ?)?\d[\d.,/%() ]*|#FORMULA", re.IGNORECASE)
_TALLY_LINE = re.compile(r"\(?n ?= ?\d", re.IGNORECASE)
_TYPES = {
    "text",
    "string",
    "char",
    "character",
    "num",
    "numeric",
    "number",
    "integer",
    "units",
    "unit",
    "code",
}
ODD_ROWS = Message.joined(" or ", [Cure("odd_rows", one) for one in ("drop", "keep")])


def _is_remark(text: str) -> bool:
    return bool(_REMARK.search(text)) or names.is_total(text)


def _form(text: str) -> tuple[bool, bool, bool]:
    return bool(re.search(r"\d", text)), bool(re.search(r"[^\W\d]", text)), " " in text


def without_headers(
    table: pd.DataFrame, who: list[str], is_data: Bools, findings: Findings
) -> tuple[pd.DataFrame, Bools]:
    """The table without repeats of its header, and without the labels or units below it. `is_data` follows suit."""
    header = np.zeros(len(table), dtype=bool)
    for name in who:
        header |= each(table[name], lambda text, name=name: text.casefold() == name.casefold())  # type: ignore[misc]
    header &= ~is_data
    for row in range(min(len(table), 4)):
        cells = [table[name].iloc[row] for name in who]
        labels = any(names.is_unit(cell) or cell.casefold() in _TYPES for cell in cells) or names.roles_named(
            cells[-1:]
        )
        if is_data[row] or not (header[row] or labels or not any(cells)):
            break
        header[row] = True
    return findings.drop(table, header, "a repeat of the header, or its labels or units"), is_data[~header]


def _judged(table: pd.DataFrame, is_data: Bools, basket: str | None, patient: str) -> tuple[Bools, Bools]:
    """Of the other rows: those that are surely no patient's, and those that may not be."""
    # Where an id is written once, its results may all stand on the rows below it.
    owners = filled_from(table[patient], np.maximum(last_written(~blank(table[patient])), 0))[is_data]
    carried = {text for text in texts(owners[blank(table[patient])[is_data]]) if not _is_remark(text)}
    known, ids = {*texts(table[patient][is_data]), *carried} - {""}, table[patient][~is_data]
    forms, no_id = set(map(_form, known)), blank(ids)
    new = ~ids.isin(known).to_numpy() & ~no_id
    unlike = new & each(ids, lambda text: _form(text) not in forms and not is_missing(text))
    below = np.flatnonzero(~is_data) > np.flatnonzero(is_data)[-1]
    sentence = unlike & each(ids, lambda text: text.count(" ") > 1)
    notes = (new & each(ids, _is_remark) & (unlike | (ids != "SUM").to_numpy())) | (sentence & below)
    notes |= unlike & each(ids, lambda text: names.may_be_total(text) or state_of(text) is not None)
    doubted = unlike & (len(known) > 1)
    if basket is None:
        return notes, doubted
    unwritten, cells = blank(table[basket]), table[basket][~is_data]
    foreign = ~cells.isin(texts(table[basket][is_data])).to_numpy() & ~blank(cells)
    number = each(ids, str.isdigit)
    # A name above its patients is their heading, and the only place where their basket is written.
    headed = unwritten[is_data].all()
    notes |= (
        foreign
        & (no_id | unlike | number)
        & each(cells, lambda text: names.is_total(text) or bool(_TALLY_LINE.match(text)))
    )
    summing = foreign & each(cells, lambda text: text != "ALL" and names.may_be_total(text))
    notes |= (unlike | (no_id & (not headed))) & (summing | (foreign & each(cells, _is_remark)))
    notes |= (foreign & no_id & below) | (unlike & blank(cells) & (not unwritten[is_data].any()))
    doubted |= (
        foreign & number & ((ids == str(len(known))).to_numpy() & new & (len(known) > 2) | (summing & below))
    )
    doubted |= foreign & no_id & (not headed) & np.append(unwritten[1:], False)[~is_data]
    return notes, doubted | _counts_its_group(table, is_data, basket, patient)[~is_data]


def _counts_its_group(table: pd.DataFrame, is_data: Bools, basket: str, patient: str) -> Bools:
    """The rows that end a basket's rows with a bare number, which is how many patients stand above."""
    owners = filled_from(
        table[basket], np.maximum(last_written(~blank(table[basket])), 0)
    ).cat.codes.to_numpy()
    group = np.cumsum(np.diff(owners, prepend=owners[0]) != 0)
    first = ~pd.DataFrame({"group": group, "id": table[patient].cat.codes}).duplicated().to_numpy() & ~blank(
        table[patient]
    )
    number = each(
        table[patient], lambda text: int(text) if re.fullmatch("[1-9][0-9]{0,5}", text) else -1, int
    )
    return (
        first
        & ~is_data
        & (np.diff(group, append=-1) != 0)
        & (number == np.bincount(group, first)[group] - 1)
        & (number > 1)
    )


def without_non_data_rows(
    table: pd.DataFrame,
    basket: str | None,
    patient: str,
    is_data: Bools,
    odd_rows: str | None,
    findings: Findings,
    results: Sequence[str] = (),
) -> pd.DataFrame:
    """The rows of patients. Those of `is_data` are known to be; any other is judged by how it differs from them."""
    who = [name for name in (basket, patient) if name is not None]
    table, is_data = without_headers(table, who, is_data, findings)
    if is_data.all() or not is_data.any():
        return table
    rest = table[~is_data]
    notes, doubted = _judged(table, is_data, basket, patient)
    for name in results:  # without an id, a tally among the responses can only sum up other rows
        notes |= blank(rest[patient]) & each(rest[name], lambda text: bool(_TALLY.fullmatch(text)))
    doubted &= ~notes
    if doubted.any() and odd_rows is None:
        findings.problems.append(
            Message(
                f'With no result, and unlike the others in "{patient}", {rows_named(rest, doubted)} may be '
                "a total or a note and not a patient's. Say whether such rows count, with ",
                ODD_ROWS,
                ".",
            )
        )
    notes |= doubted & (odd_rows != "keep")
    if notes.any():
        findings.warnings.append(f"A total, heading or note was left out, in {rows_named(rest, notes)}.")
    dropped = np.zeros(len(table), dtype=bool)
    dropped[~is_data] = notes
    return findings.drop(table, dropped, "a total, heading or note")
