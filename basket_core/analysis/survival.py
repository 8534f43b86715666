"""Times to an event, and their Kaplan–Meier estimate."""

import warnings
from collections.abc import Iterable
from typing import Self

import numpy as np
from pydantic import model_validator

from basket_core.base.arrays import Bools, Floats, Ints
from basket_core.base.document import check_same_length
from basket_core.base.records import Record


class Median(Record):
    """In days. What the curve, or its limit, does not reach is None."""

    events: int
    median: int | None = None
    lower: int | None = None
    upper: int | None = None


class LifeTable(Record):
    """The days on which somebody had the event or was censored, and how many."""

    days: tuple[int, ...]
    events: tuple[int, ...]
    censored: tuple[int, ...]

    @model_validator(mode="after")
    def _check(self) -> Self:
        check_same_length(len(self.days), len(self.events), len(self.censored))
        return self

    @classmethod
    def of(cls, days: Floats, event: Bools) -> Self:
        """From each patient's time. A patient without one is left out."""
        timed = ~np.isnan(days)
        distinct, place = np.unique(days[timed].astype(int), return_inverse=True)
        events, censored = (
            np.bincount(place[side], minlength=distinct.size) for side in (event[timed], ~event[timed])
        )
        return cls(days=distinct.tolist(), events=events.tolist(), censored=censored.tolist())

    @classmethod
    def pooled(cls, tables: Iterable["LifeTable"]) -> Self:
        ended, open_ = (
            np.concatenate(side) for side in zip(*(table._times() for table in tables), strict=True)
        )
        return cls.of(np.append(ended, open_), np.arange(ended.size + open_.size) < ended.size)

    @property
    def patients(self) -> int:
        return sum(self.events) + sum(self.censored)

    def _times(self) -> tuple[Floats, Floats]:
        days = np.array(self.days, dtype=float)
        return days.repeat(np.array(self.events, dtype=int)), days.repeat(np.array(self.censored, dtype=int))

    def at_risk(self, days: Floats) -> Ints:
        """The patients whose time is at least each of these."""
        return (np.concatenate(self._times()) >= days[:, None]).sum(axis=1)

    def curve(self, level: float) -> Floats:
        """(3, day): the estimate and its log-log limits. The limits are NaN where the estimate is 0 or 1."""
        from scipy import stats  # slow to import

        if not self.days:
            return np.empty((3, 0))
        ended, open_ = self._times()
        estimate = stats.ecdf(stats.CensoredData(uncensored=ended, right=open_)).sf
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "The confidence interval is undefined")
            limits = estimate.confidence_interval(level, method="log-log")
        return np.array([estimate.probabilities, limits.low.probabilities, limits.high.probabilities])

    def median(self, level: float) -> Median:
        """The first day on which the curve, and each of its limits, is at or below one half."""
        median, lower, upper = (
            self.days[row.argmax()] if row.any() else None for row in self.curve(level) <= 0.5 + 1e-9
        )
        return Median(events=sum(self.events), median=median, lower=lower, upper=upper)
