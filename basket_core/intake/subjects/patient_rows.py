"""The rows that each file has on each patient, from which their dates and their status are read."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from basket_core.base.arrays import Bools, Ints
from basket_core.intake.findings import rows_named
from basket_core.intake.layout.patient_columns import holds_days
from basket_core.intake.values import follow_up_names, names
from basket_core.intake.values.categories import is_missing
from basket_core.intake.values.table import each


@dataclass(frozen=True, eq=False)
class PatientRows:
    """One file's rows, before its filters."""

    table: pd.DataFrame
    patient: Ints  # each row's patient, by their place in the trial, or −1 for one who is not in it
    kept: Bools  # by the filters
    is_subject_file: bool

    def renumbered(self, places: Ints) -> Self:
        """`places` has each patient's new place."""
        return replace(self, patient=np.where(self.patient < 0, -1, places[self.patient]))

    def written(self, name: str) -> Bools:
        """The rows that give their patient a value in this column.

        A filter on assessments leaves a patient's start or death true, so those rows count where no kept row has a value.
        """
        written = (self.patient >= 0) & ~each(self.table[name], is_missing)
        if self.is_subject_file or self.kept.all():
            return written & self.kept
        return written & (self.kept | ~np.isin(self.patient, self.patient[written & self.kept]))

    def cells(self, name: str, which: Bools) -> pd.DataFrame:
        """These rows' cells, by row number, with their patient and where they stand."""
        text = self.table[name][which]
        place = {"column": name, "in_subject_file": self.is_subject_file}
        return pd.DataFrame({"text": text, "patient": self.patient[which], **place})

    def distinct_cells(self, name: str, which: Bools) -> pd.DataFrame:
        cells = self.cells(name, which)
        return cells[~cells.duplicated(["patient", "text"]).to_numpy()]

    def date_column(self, which: Bools) -> str | None:
        """The column that dates these rows: one with a usual name, or else one whose dates differ within a patient."""
        usual = names.named(self.table.columns, follow_up_names.ROW_DATES + names.DAYS)
        others = [
            name for name in self.table if not (name in usual or follow_up_names.is_patients_date(name))
        ]
        for name in [*usual, *others]:
            if not holds_days(self.table[name][which][:200], name):
                continue
            if name in usual or self.distinct_cells(name, self.written(name))["patient"].duplicated().any():
                return name
        return None


def holding(files: list[PatientRows], name: str) -> list[PatientRows]:
    return [file for file in files if name in file.table]


def cells_with(cells: pd.DataFrame, test: Callable[[str], bool]) -> Bools:
    return each(cells["text"].astype("category"), test)


def cells_of(cells: pd.DataFrame, patients: Bools) -> pd.DataFrame:
    """The cells of these patients."""
    return cells[patients[cells["patient"].to_numpy(np.int64)]]


def patients_of(cells: pd.DataFrame, size: int) -> Bools:
    """For each of the trial's patients, whether one of these cells is theirs."""
    return np.bincount(cells["patient"].to_numpy(np.int64), minlength=size) > 0


def place_of(cells: pd.DataFrame) -> tuple[str, str]:
    """For a message on these cells: the first one's column, and the rows that it shares with others of them."""
    column, in_subject_file = cells["column"].iloc[0], cells["in_subject_file"].iloc[0]
    beside = ((cells["column"] == column) & (cells["in_subject_file"] == in_subject_file)).to_numpy()
    return f'Column "{column}"' + (" of the subject file" if in_subject_file else ""), rows_named(
        cells, beside
    )
