"""A table: a DataFrame of categorical text, whose index is the row's number in the file."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from basket_core.errors import InputError
from basket_core.intake.categories import state_of
from basket_core.intake.formats.grid import Grid
from basket_core.intake.limits import check_shape
from basket_core.intake.names import roles_named


def texts(column: pd.Series) -> list[str]:
    """The distinct texts that occur, in order of first appearance."""
    cells = column.array
    return cells.categories.to_numpy()[pd.unique(cells.codes)].tolist()


def each(column: pd.Series, function: Callable[[str], Any], dtype: Any = bool) -> np.ndarray:
    """`function` of every row's text, computed once for each distinct text that occurs."""
    codes, used = pd.factorize(column.array.codes)
    return np.array([function(text) for text in column.array.categories.to_numpy()[used]], dtype=dtype)[codes]


def blank(column: pd.Series) -> np.ndarray:
    cells = column.array
    return cells.codes == (cells.categories.get_loc("") if "" in cells.categories else -2)


def row_keys(table: pd.DataFrame, columns: list[str]) -> np.ndarray:
    """A number from 0 up for each row, the same for rows that agree in all of these columns."""
    keys = np.zeros(len(table), dtype=np.int64)
    for name in columns:
        cells = table[name].array
        keys = pd.factorize(keys * len(cells.categories) + cells.codes)[0]
    return keys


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
    who = _places_of_ids(top[header])
    for row, cells in enumerate(top[:header]):
        # A key to the abbreviations holds responses too, but no basket and id.
        named_one = all(cells[place] and state_of(cells[place]) is None for place in who)
        if named_one and filled[row] >= filled[header] - 1 > 1 and _has_response(cells):
            raise InputError(
                f"Row {row + 1} holds a response but stands above the header, in row {header + 1}. Move the header to the top."
            )
    return header


def _places_of_ids(names: list[str]) -> list[int]:
    return [place for place, name in enumerate(names) if roles_named([name]) & {"basket", "patient"}]


def _has_response(cells: list[str]) -> bool:
    return any(state_of(cell) is not None for cell in cells)


def _header(top: list[list[str]]) -> tuple[list[str], int]:
    """The names, and the number of rows down to their last. Visits may stand below a merged heading."""
    start = _header_row(top) + 1
    names, below = top[start - 1], top[start] if start < len(top) else []
    who, lower = _places_of_ids(names), [place for place, cell in enumerate(below) if cell]
    if (
        who
        and len(lower) > 1
        and not set(who) & set(lower)
        and not _has_response(below)
        and not all(names[place] for place in lower)
    ):
        return [low or high for high, low in zip(names, below, strict=True)], start + 1
    return names, start


def as_table(grid: Grid) -> pd.DataFrame:
    """The rows below the header. Empty rows, and empty columns without a name, are left out."""
    if not grid.columns:
        return pd.DataFrame()
    names, start = _header(grid.top()) if grid.names is None else (grid.names, 0)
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
