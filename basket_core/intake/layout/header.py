"""Find a grid's header, which may stand below titles or take two rows, and make a table of the rest."""

import numpy as np
import pandas as pd

from basket_core.errors import InputError
from basket_core.intake.formats.grid import Grid
from basket_core.intake.limits import check_shape
from basket_core.intake.values.categories import state_of
from basket_core.intake.values.names import is_unit, roles_named
from basket_core.intake.values.table import blank, categorical


def _header_row(top: list[list[str]]) -> int:
    """The row with the most usual column names; failing that, the first that is about as full as any."""
    named = [len(roles_named(row)) for row in top]
    filled = [len(set(row) - {""}) for row in top]
    full = next(row for row, count in enumerate(filled) if count >= 0.7 * max(filled))
    header = named.index(max(named)) if max(named) >= 2 else full
    # A comment may describe the columns in the usual words, above their real names.
    plain = next((row for row in range(header, len(top)) if not top[row][0].startswith("#")), header)
    header = plain if named[plain] and not _has_response(top[plain]) else header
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


def _spread(headings: list[str], names: list[str]) -> list[str]:
    """Names that repeat, each after the heading that it stands under: "Week 6" and "Date" give "Week 6 Date"."""
    result, heading = [], ""
    for above, name in zip(headings, names, strict=True):
        heading = above or heading
        result.append(f"{heading} {name}".strip() if name and names.count(name) > 1 else name or above)
    return result


def _header(top: list[list[str]]) -> tuple[list[str], int]:
    """The names, and the number of rows down to their last. Headings may span several names."""
    row = _header_row(top)
    names, who = top[row], _places_of_ids(top[row])
    below = (
        ["" if low == high else low for high, low in zip(names, top[row + 1], strict=True)]
        if row + 1 < len(top)
        else []
    )
    lower = [place for place, cell in enumerate(below) if cell]
    if (
        who
        and len(lower) > 1
        and not set(who) & set(lower)
        and not _has_response(below)
        and not any(is_unit(below[place]) for place in lower)
        and (not all(names[place] for place in lower) or len({names[place] for place in lower}) < len(lower))
    ):
        return _spread(names, below), row + 2
    repeated = [place for place, name in enumerate(names) if name and names.count(name) > 1]
    if row and repeated and len(set(top[row - 1][repeated[0] :]) - {""}) > 1:
        return _spread(top[row - 1], names), row + 1
    return names, row + 1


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
