"""What is found while a file is read, so that a refusal can give every problem at once."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from basket_core.base.wording import counted, listed, quoted
from basket_core.trials.source import Account


@dataclass
class Findings:
    problems: list[str] = field(default_factory=list)
    warnings: list[str] = field(
        default_factory=list
    )  # they go into results, so they name rows and never patients
    dropped: dict[str, int] = field(default_factory=dict)
    id_filters: list[str] = field(default_factory=list)  # filters whose values name patients
    # What the user must be asked.
    unknown: dict[str, int] = field(default_factory=dict)  # response values, with their counts
    mixed: list[str] = field(default_factory=list)  # columns that hold several readers or parameters
    dates_ambiguous: bool = False
    baskets: list[str] = field(default_factory=list)  # as the file names them, for the user to rename

    def drop(self, rows: pd.DataFrame, which: np.ndarray, reason: str) -> pd.DataFrame:
        """The rows that are left, with the others entered in the account."""
        if not which.any():
            return rows
        self.dropped[reason] = self.dropped.get(reason, 0) + int(which.sum())
        return rows[~which]

    def account(self, used: int, unit: str = "rows") -> Account:
        return Account(unit=unit, read=used + sum(self.dropped.values()), used=used, dropped=self.dropped)


def rows_named(rows: pd.DataFrame | pd.Series, which: np.ndarray) -> str:
    """Such as "row 7" or "3 rows (first row 7)"."""
    numbers = rows.index[which]
    return (
        f"row {numbers[0]}"
        if len(numbers) == 1
        else f"{counted(len(numbers), 'row')} (first row {numbers.min()})"
    )


def rows_listed(rows: pd.DataFrame, which: np.ndarray) -> str:
    """Such as "row 7" or "rows 7, 9 and 12". A long list ends with the number of the others."""
    numbers = np.unique(rows.index[which])
    return f"row {numbers[0]}" if numbers.size == 1 else f"rows {listed(map(str, numbers), 10)}"


def no_such_column(name: str, purpose: str, columns: Iterable[str]) -> str:
    return f'There is no column "{name}" {purpose}. The columns are {quoted(columns, 30)}.'
