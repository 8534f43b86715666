"""A batch of trials as arrays. An uploaded trial is a batch of one."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from basket_core.base.arrays import Bools, Ints
from basket_core.settings import CommonSettings
from basket_core.trials.chains import Chain, Counts, count_scans
from basket_core.trials.trial import NE, NO_SCAN


@dataclass(frozen=True, eq=False)
class Patients:
    """The patients of each replicate, in columns that are sorted by basket."""

    states: Ints  # (replicate, patient, visit), int8, padded with NO_SCAN
    responded: Bools  # (replicate, patient)
    enrolled: Bools  # (replicate, patient); the others have no scans and count for nothing
    basket: Ints  # (patient,)
    rules: CommonSettings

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
    def counts(self) -> Counts:
        return count_scans(self.states, self.basket, self.starts.size, self.kinds)

    @cached_property
    def chain(self) -> Chain:
        return Chain.fitted(self.counts, self.rules.empty_rows)

    def total(self, flags: Bools) -> Ints:
        """Count (replicate, patient) flags by basket."""
        return np.add.reduceat(flags, self.starts, axis=1, dtype=np.int64)

    def keeping(self, enrolled: Bools) -> "Patients":
        """The same trials with only some patients enrolled."""
        enrolled = enrolled & self.enrolled
        states = self.states.copy(order="K")
        np.copyto(states, NO_SCAN, where=~enrolled[..., None])
        return replace(self, states=states, responded=self.responded & enrolled, enrolled=enrolled)

    def replicates(self, which: slice) -> "Patients":
        return replace(
            self, states=self.states[which], responded=self.responded[which], enrolled=self.enrolled[which]
        )

    def drawn(self, picks: Ints) -> "Patients":
        """New replicates whose (replicate, patient) columns are filled from the first one's patients."""
        states = np.moveaxis(self.states[0].T.take(picks, axis=1), 0, -1)
        return replace(
            self, states=states, responded=self.responded[0, picks], enrolled=self.enrolled[0, picks]
        )


@dataclass(frozen=True, eq=False)
class Batch:
    """(replicate, basket) counts, and the scans behind them if there are any. n = 0 means absent."""

    y: Ints
    n: Ints
    # Baskets that may borrow and lend: those present, with at least one evaluable assessment.
    sharing: Bools
    scans: Patients | None = None
    truth: Chain | None = None  # in a simulation, each basket's generating chain

    @classmethod
    def of_counts(cls, y: Ints, n: Ints) -> "Batch":
        return cls(y, n, n > 0)

    @classmethod
    def of_patients(cls, patients: Patients, truth: Chain | None = None) -> "Batch":
        evaluable = patients.total(patients.states.min(axis=-1) < NE)
        y, n = patients.total(patients.responded), patients.total(patients.enrolled)
        return cls(y, n, evaluable > 0, patients, truth)

    @property
    def patients(self) -> Patients:
        assert self.scans is not None, "a method that needs scans is refused on a table of counts"
        return self.scans

    @property
    def rate(self) -> np.ndarray:
        return self.y / np.maximum(self.n, 1)
