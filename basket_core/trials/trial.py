"""The checked trial, and the response states."""

import re
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from basket_core.base.arrays import Bools, Floats, Ints
from basket_core.errors import Cure
from basket_core.trials.source import Source
from basket_core.trials.tumour_sizes import TumourSizes

STATES = ("CR", "PR", "SD", "PD", "NE")
CR, PR, SD, PD, NE = range(5)
NO_SCAN = 5  # pads a patient's sequence to the length of the longest
# The text of the one doubt that is settled by convention, unless the endpoint has a time.
PARTIAL_DATE = "The date of an assessment lacks its day, and the order of that patient's assessments is open. Fill it in."


def natural_key(name: str) -> tuple[list[Any], str]:
    """Sort key that puts "Cohort 2" before "Cohort 10", whatever the letter case."""
    parts = re.split(r"([0-9]+)", name.casefold())
    return [(len(p.lstrip("0")), p.lstrip("0")) if i % 2 else p for i, p in enumerate(parts)], name


@dataclass(frozen=True, eq=False, repr=False)
class FollowUp:
    """What the files say of each patient beside their scans. None is what they do not say, and NaN a missing date."""

    entry: Ints | None = None  # ranks in the order of entry
    ordered_by: Literal["start", "first scan", "file"] = "file"
    dated: bool = False  # whether the scans' days are dates, as `date.toordinal` counts them
    timed: bool = False  # whether they are dates or study days
    # On the scans' scale, so None unless those are timed.
    start: Floats | None = None
    # Where some starts lack their day, and `start` has the first of the month.
    latest_start: Floats | None = None
    # Where dated scans have several columns for the start, such as randomisation and first dose: their names, the
    # preferred one first, and the (patient, column) dates in each of the others.
    start_columns: tuple[str, ...] = ()
    other_starts: Floats | None = None
    death: Floats | None = None
    new_therapy: Floats | None = None
    cut_day: int | None = None
    ongoing: Bools | None = None  # who is still being scanned
    likely_status: Cure | None = None  # a column that seems to say so, but was not read

    @property
    def starts_elsewhere(self) -> dict[str, Floats]:
        """By each column that was not preferred: its date for each patient, or without one their start."""
        if self.start is None or self.other_starts is None:
            return {}
        dates = np.where(np.isnan(self.other_starts), self.start[:, None], self.other_starts)
        return dict(zip(self.start_columns[1:], dates.T, strict=True))


@dataclass(frozen=True, eq=False, repr=False)
class Scans:
    """Every assessment, those that are NE or follow a PD included. A patient may have none."""

    # One entry a patient, sorted by basket and then by id.
    patient_ids: NDArray[np.object_]
    patient_basket: Ints
    # One entry an assessment, sorted by patient and then by time.
    patient: Ints
    state: NDArray[np.int8]
    day: Floats | None = None  # days on any common scale; None unless the visits are dates or study days
    undated: str = ""  # why there are no days, where the file has dates
    doubts: tuple["Doubt", ...] = ()
    follow_up: FollowUp = FollowUp()
    best_only: bool = False  # each patient's one entry is their best response, and no assessment
    confirmed: bool = False  # the file says that those best responses are confirmed ones
    # The days from the start that labels such as "Week 16" give. NaN for another label, and None without any.
    labelled: Floats | None = None
    row: Ints | None = None  # in the file, for a message
    column: Ints | None = None  # in a wide file, the place among its visit columns

    @property
    def numbers(self) -> Ints:
        """Each assessment's place in its patient's sequence, from 0."""
        return np.arange(self.patient.size) - np.searchsorted(self.patient, self.patient)

    @property
    def follows_pd(self) -> Bools:
        """The assessments that come after their patient's first PD."""
        progressed = self.state == PD
        earlier = np.cumsum(progressed) - progressed
        return earlier > earlier[np.searchsorted(self.patient, self.patient)]

    def in_order_of_entry(self, basket: int) -> Ints:
        """The positions of a basket's patients."""
        own, entry = np.flatnonzero(self.patient_basket == basket), self.follow_up.entry
        return own if entry is None else own[np.argsort(entry[own])]

    def by_visit(self, values: Any, which: Bools, padding: float) -> Any:
        """The values of these assessments, which must be each patient's first ones, as (patient, visit)."""
        number = self.numbers[which]
        table = np.full((self.patient_ids.size, number.max(initial=0) + 1), padding, dtype=values.dtype)
        table[self.patient[which], number] = values[which]
        return table

    def any(self, which: Bools) -> Bools:
        """For each patient, whether one of these assessments is theirs."""
        return np.bincount(self.patient[which], minlength=self.patient_ids.size) > 0

    def count_by_basket(self, patients: Bools) -> Ints:
        """For each of the trial's baskets, how many of these patients are in it."""
        return np.bincount(self.patient_basket[patients], minlength=self.patient_basket.max() + 1)

    def first(self, values: Any, which: Any = slice(None)) -> Floats:
        """For each patient, the value at the first of these assessments, or NaN."""
        found = np.full(self.patient_ids.size, np.nan)
        patient, place = np.unique(self.patient[which], return_index=True)
        found[patient] = values[which][place]
        return found

    def last(self, values: Any, which: Any = slice(None)) -> Floats:
        return self.first(values, np.arange(self.patient.size)[which][::-1])


@dataclass(frozen=True, eq=False)
class Doubt:
    """Something that the file leaves open. An analysis is refused if it decides who responded."""

    text: str  # with its cure
    readings: tuple[Scans, ...]  # the same patients' scans, read in each other way


@dataclass(frozen=True, eq=False)
class Totals:
    """A table of counts, one entry a basket."""

    n: Ints
    responders: Ints


@dataclass(frozen=True, eq=False)
class Trial:
    """A trial that is ready to analyse. Its baskets are in natural order, and each has a patient."""

    baskets: tuple[str, ...]
    data: Scans | Totals
    source: Source
    warnings: tuple[str, ...] = ()
    id_filters: frozenset[str] = frozenset()  # the filters in `source` that name patients
    sizes: TumourSizes | None = None

    @property
    def has_trajectories(self) -> bool:
        """False for a table of counts, and for best responses alone."""
        return isinstance(self.data, Scans) and not self.data.best_only
