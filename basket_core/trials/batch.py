"""A batch of trials as arrays. An uploaded trial is a batch of one."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from basket_core.base.arrays import Bools, Ints
from basket_core.base.compiled import compiled
from basket_core.trials.chains import Chain, ChainRules, Counts, count_scans
from basket_core.trials.trial import NE, NO_SCAN


@compiled()
def _add_up(flags: Bools, edges: Ints, totals: Ints) -> None:
    for r in range(len(flags)):
        for j in range(edges.size - 1):
            total = 0
            for patient in range(edges[j], edges[j + 1]):
                total += flags[r, patient]
            totals[r, j] = total


@dataclass(frozen=True, eq=False)
class Patients:
    """The patients of each replicate, in columns that are sorted by basket."""

    scans: Ints  # (replicate, patient, visit) states, int8, padded with NO_SCAN; the visits run slowest in memory
    responded: Bools  # (replicate, patient)
    # (replicate, patient): who has an assessment other than NE. Only their scans are counted.
    evaluable: Bools
    enrolled: Bools  # (replicate, patient); the others count for nothing
    basket: Ints  # (patient,)
    rules: ChainRules

    @property
    def kinds(self) -> int:
        """The number of states."""
        return NE + (self.rules.ne == "state")

    @cached_property
    def starts(self) -> Ints:
        """Each basket's first column."""
        return np.flatnonzero(np.diff(self.basket, prepend=-1))

    @property
    def place(self) -> Ints:
        """Each patient's place in their basket's order of enrolment, from 0."""
        return np.arange(self.basket.size) - self.starts[self.basket]

    @cached_property
    def states(self) -> Ints:
        """The scans of those who are enrolled."""
        return (
            self.scans
            if self.enrolled.all()
            else np.where(self.enrolled[..., None], self.scans, np.int8(NO_SCAN))
        )

    @cached_property
    def counts(self) -> Counts:
        return count_scans(self.scans, self.evaluable, self.basket, self.kinds)

    @cached_property
    def chain(self) -> Chain:
        return Chain.fitted(self.counts, self.rules.empty_rows)

    def total(self, flags: Bools) -> Ints:
        """Count (replicate, patient) flags by basket."""
        totals = np.zeros((len(flags), self.starts.size), dtype=np.int64)
        _add_up(np.ascontiguousarray(flags), np.append(self.starts, self.basket.size), totals)
        return totals

    def keeping(self, enrolled: Bools) -> "Patients":
        """The same trials with only some patients enrolled."""
        enrolled = enrolled & self.enrolled
        return replace(
            self, responded=self.responded & enrolled, evaluable=self.evaluable & enrolled, enrolled=enrolled
        )

    def first(self, sizes: Ints) -> "Patients":
        """The same trials with only the first so many patients of each basket, or of each (replicate, basket)."""
        return self.keeping(self.place < sizes[..., self.basket])

    def drawn(self, picks: Ints) -> "Patients":
        """New replicates whose (replicate, patient) columns are filled from the first one's patients."""
        scans = np.moveaxis(self.scans[0].T.take(picks, axis=1), 0, -1)
        responded, evaluable, enrolled = (
            one[0, picks] for one in (self.responded, self.evaluable, self.enrolled)
        )
        return Patients(scans, responded, evaluable, enrolled, self.basket, self.rules)


@dataclass(frozen=True, eq=False)
class Batch:
    """(replicate, basket) counts, and the scans behind them if there are any. n = 0 means absent."""

    y: Ints
    n: Ints
    # Baskets that may borrow and lend: those present, with at least one evaluable assessment.
    sharing: Bools
    scans: Patients | None = None
    truth: Callable[[], Chain] | None = None  # in a simulation, gives each basket's generating chain

    @classmethod
    def of_counts(cls, y: Ints, n: Ints) -> "Batch":
        return cls(y, n, n > 0)

    @classmethod
    def of_patients(cls, patients: Patients, truth: Callable[[], Chain] | None = None) -> "Batch":
        evaluable = patients.total(patients.evaluable)
        y, n = patients.total(patients.responded), patients.total(patients.enrolled)
        return cls(y, n, evaluable > 0, patients, truth)

    @property
    def patients(self) -> Patients:
        assert self.scans is not None, "a method that needs assessments is refused on a table of counts"
        return self.scans

    @property
    def rate(self) -> np.ndarray:
        return self.y / np.maximum(self.n, 1)
