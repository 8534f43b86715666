"""Ids and baskets that are written once for many rows.

A blank is filled from the patient's own rows first, and from the row above only where the whole column is laid out in
groups. Any other blank stays, to be refused if its row is used.
"""

import numpy as np
import pandas as pd

from basket_core.base.arrays import Bools, Ints
from basket_core.errors import Cure, Message
from basket_core.intake.findings import Findings, rows_named
from basket_core.intake.layout.baskets import spelling_key
from basket_core.intake.values import names
from basket_core.intake.values.table import blank, filled_from, last_written, renamed

CARRIED = " carried"  # a working column: whether the row's id came from the row above
FILL_DOWN = Message(", or if an empty cell means the basket above, say so with ", Cure("fill_down", True))


def _from_above(column: pd.Series) -> pd.Series:
    return filled_from(column, np.maximum(last_written(~blank(column)), 0))


def _noted(table: pd.DataFrame, name: str, column: pd.Series, findings: Findings) -> pd.DataFrame:
    if (changed := blank(table[name]) & ~blank(column)).any():
        findings.warnings.append(
            f'Column "{name}" is empty in {rows_named(table, changed)}, as merged cells leave it. '
            "The value above was carried down."
        )
    return table.assign(**{name: column})


def with_ids(
    table: pd.DataFrame, basket: str | None, patient: str, headings: Bools, findings: Findings
) -> pd.DataFrame:
    """For a file with a row a scan. An id is carried down only if no patient's id is written on two rows running."""
    empty, ids = blank(table[patient]), _from_above(table[patient])
    starts = np.zeros(len(table), dtype=bool)  # rows whose basket shows that another patient begins
    if basket is not None:
        written = ~blank(table[basket])
        starts = np.diff(_from_above(table[basket]).cat.codes, prepend=-1) != 0
        starts |= written & empty & (written[empty].sum() < (~written)[empty].sum())
    if not empty.any() or (~empty & ~starts & (np.diff(ids.cat.codes, prepend=-1) == 0)).any():
        return table
    ids = filled_from(table[patient], np.maximum(last_written(~empty | starts | headings), 0))
    return _noted(table, patient, ids, findings).assign(
        **{CARRIED: pd.Categorical.from_codes(empty.astype(np.int8), ["", "yes"])}
    )


def with_baskets(
    table: pd.DataFrame,
    basket: str,
    patient: str,
    has_result: Bools | None,
    fill_down: bool,
    findings: Findings,
) -> pd.DataFrame:
    """`has_result` is given for a file with a row a scan, and is None where a patient has one row."""
    column, written = table[basket], ~blank(table[basket])
    if written.all():
        return table
    once_each = renamed(column, spelling_key)[written].is_unique
    ids = table[patient].cat.codes.to_numpy()
    if has_result is not None:
        # An export of records gives the basket on a patient's row of enrolment. It says nothing of the next patient.
        enrolment_rows = (written & ~has_result & ~blank(table[patient])).sum()
        on_enrolment = 2 * enrolment_rows > max(written.sum(), (np.diff(ids, prepend=-1) != 0).sum())
        by_record = on_enrolment or any(names.key(name).startswith("redcap") for name in table)
        if by_record or not once_each:
            column, once_each = filled_from(column, own_row(ids, column, blank(table[patient]))), False
    table = table.assign(**{basket: column})
    return _noted(table, basket, _from_above(column), findings) if once_each or fill_down else table


def own_row(ids: Ints, baskets: pd.Series, no_id: Bools) -> Ints:
    """For each row, the position of a row of the same patient that has the basket, or else its own."""
    rows, written = np.arange(ids.size), ~blank(baskets)
    pairs = pd.DataFrame({"id": ids, "basket": renamed(baskets, spelling_key).array})[written & ~no_id]
    # Where ids start again in each basket, only neighbouring rows are known to be one patient's.
    owner = ids if pairs.drop_duplicates()["id"].is_unique else np.cumsum(np.diff(ids, prepend=-1) != 0)
    places = pd.Series(np.where(written, rows, np.nan)).groupby(owner)
    found = places.ffill().fillna(places.bfill()).to_numpy()
    return np.where(np.isnan(found) | no_id, rows, found).astype(int)


def check_carried(
    rows: pd.DataFrame,
    column: str,
    patient: Ints,
    readings: list[np.ndarray],
    state: Ints,
    findings: Findings,
) -> None:
    """A carried id is wrong where the visits start again under it: another patient's id is missing there."""
    if CARRIED not in rows:
        return
    follows = ~blank(rows[CARRIED]) & (np.diff(patient, prepend=-1) == 0)

    def starting_again(time: np.ndarray) -> Bools:
        step = np.diff(time, prepend=np.nan)
        newest_first = (step[follows] < 0).sum() > max(1, 2 * (step[follows] > 0).sum())
        clash = (step == 0) & (np.diff(state, prepend=-1) != 0)
        return follows & (clash | ((step > 0) if newest_first else (step < 0)))

    if (again := min(map(starting_again, readings), key=np.sum)).any():
        findings.problems.append(
            f'Column "{column}" is empty in {rows_named(rows, again)}, where the visits start again. '
            "That may be another patient. Fill in the id."
        )
