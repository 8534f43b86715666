"""A table: a DataFrame of categorical text, whose index is the row's number in the file."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

MOST_CATEGORIES = 60  # a column with more distinct texts is no status, flag or reader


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


def filled_from(column: pd.Series, sources: np.ndarray) -> pd.Series:
    """The column with each row taking the cell of the row at position `sources`."""
    return pd.Series(column.array.take(sources), column.index)


def last_written(written: np.ndarray) -> np.ndarray:
    """For each row, the position of the nearest written row at or above it; −1 where there is none."""
    return np.maximum.accumulate(np.where(written, np.arange(written.size), -1))


def places_in(patients: pd.DataFrame, rows: pd.DataFrame, columns: dict[str, str]) -> np.ndarray:
    """For each row, its patient's position in a list of (basket, patient)."""
    everyone, own = patients[["basket", "patient"]], rows[[columns["basket"], columns["patient"]]]
    return pd.MultiIndex.from_frame(everyone.astype(object)).get_indexer(
        pd.MultiIndex.from_frame(own.astype(object))
    )
