"""A table: a DataFrame of categorical text, whose index is the row's number in the file."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from basket_core.errors import InputError
from basket_core.intake.categories import state_of
from basket_core.intake.grid import Grid
from basket_core.intake.limits import check_shape
from basket_core.intake.names import roles_named


def texts(column: pd.Series) -> list[str]:
    """The distinct texts that occur, in order of first appearance."""
    return column.cat.categories[pd.unique(column.cat.codes.to_numpy())].tolist()


def each(column: pd.Series, function: Callable[[str], Any], dtype: Any = bool) -> np.ndarray:
    """`function` of every row's text, computed once for each distinct text that occurs."""
    codes, used = pd.factorize(column.cat.codes.to_numpy())
    return np.array([function(text) for text in column.cat.categories[used].tolist()], dtype=dtype)[codes]


def blank(column: pd.Series) -> np.ndarray:
    return (column == "").to_numpy()


def categorical(values: list[str], codes: np.ndarray) -> pd.Categorical:
    """Rows that index into `values`, which may repeat."""
    merged, distinct = pd.factorize(np.array(values, dtype=object))
    return pd.Categorical.from_codes(merged[codes], pd.Index(distinct, dtype=object))


def renamed(column: pd.Series, function: Callable[[str], str]) -> pd.Series:
    values = [function(text) for text in column.cat.categories.tolist()]
    return pd.Series(categorical(values, column.cat.codes.to_numpy()), column.index)


def _header_row(top: list[list[str]]) -> int:
    """The row with the most usual column names; failing that, the first that is about as full as any."""
    named = [len(roles_named(row)) for row in top]
    filled = [len(set(row) - {""}) for row in top]
    full = next(row for row, count in enumerate(filled) if count >= 0.7 * max(filled))
    header = named.index(max(named)) if max(named) >= 2 else full
    for row in range(header):
        if filled[row] >= filled[header] - 1 > 1 and any(state_of(cell) is not None for cell in top[row]):
            raise InputError(
                f"Row {row + 1} holds a response but stands above the header, in row {header + 1}. Move the header to the top."
            )
    return header


def as_table(grid: Grid) -> pd.DataFrame:
    """The rows below the header. Empty rows, and empty columns without a name, are left out."""
    if not grid.columns:
        return pd.DataFrame()
    names, start = grid.names, 0
    if names is None:
        top = grid.top()
        start = _header_row(top) + 1
        names = top[start - 1]
    rows = pd.RangeIndex(start + 1, grid.height + 1)
    columns: dict[str, pd.Series] = {}
    occupied = np.zeros(len(rows), dtype=bool)
    for place, (name, cells) in enumerate(zip(names, grid.columns, strict=True)):
        column = pd.Series(categorical(cells.texts, np.frombuffer(cells.codes, dtype=np.intc)[start:]), rows)
        filled = ~blank(column)
        occupied |= filled
        if filled.any() and grid.widths and place >= grid.widths[start - 1]:
            raise InputError(
                f"Row {rows[filled][0]} has more cells than the header has names. Put a value that contains the "
                'separator in quotation marks ("Head, neck"), or add the missing name to the header.'
            )
        if name or filled.any():
            first, copy = name or f"(unnamed {place + 1})", 1
            while (name := first if copy == 1 else f"{first} ({copy})") in columns:
                copy += 1
            columns[name] = column
    table = pd.DataFrame(columns, rows)[occupied]
    check_shape(*table.shape)
    return table
