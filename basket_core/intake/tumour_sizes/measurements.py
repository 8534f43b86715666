"""The rows of sizes while they are checked, and why a patient is left without any."""

import numpy as np
import pandas as pd

from basket_core.base.arrays import Bools
from basket_core.base.wording import counted
from basket_core.errors import Message
from basket_core.intake.findings import Findings, rows_listed
from basket_core.intake.tumour_sizes import cells
from basket_core.intake.tumour_sizes.table import SizeColumns
from basket_core.intake.tumour_sizes.timing import Timing


class Measurements:
    """Rows are set aside step by step. A patient's reason is that of the step which took their last row."""

    def __init__(self, timing: Timing, columns: SizeColumns, findings: Findings) -> None:
        self.timing, self.columns, self.findings = timing, columns, findings
        self.rows, self.patient, self.scans = timing.rows, timing.patient, timing.scans
        self.reasons = np.full(self.scans.patient_ids.size, "", dtype=object)
        if columns.kind == "size":
            self.numbers = cells.sizes_in(self.rows, columns.column)
        else:
            self.numbers = cells.changes_in(self.rows, columns.column, timing.options.change_scale)
        # The baseline that stands beside each size, in a column of its own.
        self.beside = cells.sizes_in(self.rows, columns.baseline, True) if columns.baseline else None
        self.measured = ~np.isnan(self.numbers.value)
        self.kept = self.measured.copy()

    def patients(self, rows: Bools) -> Bools:
        """For each of the trial's patients, whether one of these rows is theirs."""
        return np.bincount(self.patient[rows], minlength=self.reasons.size) > 0

    @property
    def has_baseline_beside(self) -> Bools:
        return np.zeros_like(self.measured) if self.beside is None else ~np.isnan(self.beside.value)

    def set_aside(self, rows: Bools, reason: str) -> None:
        self.kept &= ~rows
        self.reasons[(self.reasons == "") & ~self.patients(self.kept)] = reason

    def give_up(self, rows: Bools, reason: str, cause: str, cure: str) -> None:
        """The patients of these rows get no change at all. `cause` is completed by the rows."""
        rows = rows & self.patients(self.kept)[self.patient]
        if rows.any():
            patients = self.patients(rows)
            self.findings.warnings.append(
                Message(
                    f"{cause} {rows_listed(self.rows, rows)}, so there is no best change for "
                    f"{counted(int(patients.sum()), 'patient')}. ",
                    cure,
                )
            )
            self.set_aside(patients[self.patient], reason)

    def differing(self, keys: list[np.ndarray], values: np.ndarray, among: Bools) -> Bools:
        """Among these rows, those that share their keys with a row of another value."""
        found = np.zeros_like(among)
        groups = pd.Series(values[among]).groupby([key[among] for key in keys], dropna=False)
        found[among] = groups.transform("nunique").to_numpy() > 1
        return found
