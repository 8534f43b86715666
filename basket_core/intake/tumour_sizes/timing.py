"""When each size was measured: before treatment, at one of the trial's assessments, or on a day of its own."""

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
import pandas as pd

from basket_core.base.arrays import Bools, Floats, Ints
from basket_core.errors import InputError
from basket_core.intake.assessments import treatment
from basket_core.intake.assessments.ordering import SAME_VISIT
from basket_core.intake.tumour_sizes import headings
from basket_core.intake.tumour_sizes.table import VISIT
from basket_core.intake.values import names
from basket_core.intake.values.categories import is_missing
from basket_core.intake.values.matching import is_yes, value_key
from basket_core.intake.values.table import each, texts
from basket_core.intake.values.times import date_readings, line_of, order_in_doubt, times_in
from basket_core.intake.values.visits import Unordered, is_baseline, labelled_day, timeline
from basket_core.trials.source import ReadOptions
from basket_core.trials.trial import PD, Scans

_FIRST_DAY = ("0", "visit0", "v0", "cycle0", "c1d1", "cycle1day1")


def visit_columns(table: pd.DataFrame) -> list[str]:
    usual = names.named(table.columns, headings.DATES + headings.DAYS + names.LABELS)
    return list(dict.fromkeys([*usual, *filter(names.counts_from_the_start, table.columns)]))


def flagged_as_baseline(rows: pd.DataFrame) -> Bools:
    flags = [each(rows[name], is_yes) for name in names.named(rows.columns, headings.BASELINE_FLAGS)]
    return np.any([np.zeros(len(rows), dtype=bool), *flags], axis=0)


def marked_as_baseline(rows: pd.DataFrame, visit: list[str]) -> Bools:
    """The rows that a flag, a label or a negative study day puts before treatment."""
    visit = [*visit, *names.named(rows.columns, ("trdy",))]
    return (
        flagged_as_baseline(rows) | treatment.at_baseline(rows, visit) | treatment.counted_back(rows, visit)
    )


def _visit_key(text: str, column: str) -> str:
    """The same for "Week 6", "W6" and a 6 in a column of weeks."""
    day = labelled_day(text, column)
    return "" if is_missing(text) else value_key(text) if np.isnan(day) else f"day {day}"


@dataclass(frozen=True, eq=False)
class Timing:
    rows: pd.DataFrame  # of sizes
    patient: Ints  # of each row
    scans: Scans
    assessed: pd.DataFrame  # the response file's row for each assessment
    response_visit: str | None  # the column that orders those
    own_file: bool
    options: ReadOptions

    @cached_property
    def columns(self) -> list[str]:
        """Those that say when a size was measured."""
        shared = [name for name in (VISIT, self.response_visit) if name is not None and name in self.rows]
        return list(dict.fromkeys([*shared, *visit_columns(self.rows)]))

    @cached_property
    def _labels(self) -> list[str]:
        return [name for name in self.columns if name == VISIT or names.key(name) in names.LABELS]

    @cached_property
    def _same_row(self) -> Ints:
        """For each row, the assessment that was read from it, or −1."""
        if self.own_file or VISIT in self.rows or self.scans.best_only or not self.assessed.index.is_unique:
            return np.full(len(self.rows), -1)
        return self.assessed.index.get_indexer(self.rows.index)

    def _days_in(self, calendar: bool) -> Floats:
        """The rows' dates, or else their days from the start. NaN where no column has those."""
        for name in self.columns:
            readings = date_readings(self.rows[name], name, self.options.date_order)
            readings = [line for line in readings if line.calendar == calendar]
            if len(readings) > 1 and self.own_file and self.scans.follow_up.dated:
                raise InputError(order_in_doubt(name, [line.date_order for line in readings]))
            if len(readings) == 1:
                times = times_in(self.rows[name], name, readings[0], self.patient, self.options.date_cells)
                if readings[0].exchanged and self.own_file and not self.options.date_cells:
                    raise InputError(times.doubts[0][0])
                return times.time if calendar else times.time - times.first_day
        return np.full(len(self.rows), np.nan)

    def check_dates(self) -> None:
        """Raise the reason why a column of dates cannot be read, if there is one."""
        for name in names.named(self.rows.columns, headings.DATES):
            try:
                line_of(self.rows[name], name, self.options.date_order)
            except Unordered as error:
                first = self.rows.index[self.rows[name].isin(error.examples)].min()
                raise InputError(f'Column "{name}" (see row {first}) ', error.message, ".") from None

    @cached_property
    def dates(self) -> Floats:
        return self._days_in(calendar=True)

    @cached_property
    def _study_days(self) -> Floats:
        return self._days_in(calendar=False)

    @cached_property
    def _start(self) -> Floats:
        start = self.scans.follow_up.start
        return np.full(len(self.rows), np.nan) if start is None else start[self.patient]

    @cached_property
    def _own_day(self) -> Floats:
        """On the assessments' scale."""
        counted = self._start + self._study_days
        return np.where(np.isnan(self.dates), counted, self.dates) if self.scans.follow_up.dated else counted

    @cached_property
    def assessment(self) -> Ints:
        """For each row, the assessment at which it was measured, or −1."""
        nothing = np.full(len(self.rows), -1)
        found = max((self._matched(*pair) for pair in self._pairs()), key=_count, default=nothing)
        if self.scans.day is not None:
            found = np.where(np.abs(self._own_day - self.scans.day[found]) > SAME_VISIT, -1, found)
        return np.where(self._same_row < 0, found, self._same_row)

    def _pairs(self) -> list[tuple[str, str]]:
        """The columns, one of the sizes and one of the responses, that may name the same visits."""
        if self.scans.best_only:
            return []
        theirs = [name for name in (VISIT, self.response_visit) if name is not None and name in self.assessed]
        theirs = list(dict.fromkeys([*theirs, *visit_columns(self.assessed)]))
        alike = [
            (own, other) for own in self.columns for other in theirs if own.casefold() == other.casefold()
        ]
        labels = [name for name in theirs if name == VISIT or names.key(name) in names.LABELS]
        # Two numberings, such as VISITNUM and AVISITN, may agree by chance, so unlike names are the last resort.
        unlike = [(own, other) for own in self._labels[:1] for other in labels[:1]]
        dates = names.named(self.columns, headings.DATES)[:1], names.named(theirs, names.DATES)[:1]
        if any(own in self._labels for own, _ in alike):
            unlike = []
        return [*alike, *unlike, *((own, other) for own in dates[0] for other in dates[1])]

    def _matched(self, own: str, other: str) -> Ints:
        def keys(patient: Ints, table: pd.DataFrame, name: str) -> pd.MultiIndex:
            return pd.MultiIndex.from_arrays(
                [patient, each(table[name], partial(_visit_key, column=name), object)]
            )

        visits = keys(self.scans.patient, self.assessed, other)
        single = np.flatnonzero(~visits.duplicated(keep=False) & ~each(self.assessed[other], is_missing))
        return np.append(single, -1)[visits[single].get_indexer(keys(self.patient, self.rows, own))]

    @cached_property
    def day(self) -> Floats:
        """On the assessments' scale, or NaN. A row without a day of its own has that of its assessment."""
        if self.scans.day is None:
            return np.full(len(self.rows), np.nan)
        assessed = np.append(self.scans.day, np.nan)[self.assessment]
        return np.floor(np.where(np.isnan(self._own_day) | (self._same_row >= 0), assessed, self._own_day))

    @cached_property
    def order(self) -> Floats:
        """Rises with time within a patient, by the rows' own columns alone. A label of screening or baseline is NaN."""
        for days in self.dates, self._study_days:
            if not np.isnan(days).all():
                return days
        for name in self.columns:
            visits = [text for text in texts(self.rows[name]) if not (is_missing(text) or is_baseline(text))]
            with suppress(Unordered):
                time = timeline(visits, name, self.options.date_order).time
                return each(self.rows[name], partial(_looked_up, time), float)
        return np.full(len(self.rows), np.nan)

    @cached_property
    def at_screening(self) -> Bools:
        marks = [each(self.rows[name], lambda text: "scr" in text.casefold()) for name in self._labels]
        return np.any([np.zeros(len(self.rows), dtype=bool), *marks], axis=0)

    @cached_property
    def before_treatment(self) -> Bools:
        """The first day of treatment counts as before it, unless the trial has an assessment there."""
        first_day = (self._own_day <= self._start) | (self._study_days <= 0)
        for name in self._labels:
            first_day |= each(self.rows[name], partial(_is_first_day, column=name))
        marked = marked_as_baseline(self.rows, self.columns)
        return (self._same_row < 0) & (marked | (first_day & (self.assessment < 0)))

    @cached_property
    def leads(self) -> Bools:
        """A patient's first row, where it has no assessment and comes well before any. It may be an unmarked baseline."""
        first = self.order == pd.Series(self.order).groupby(self.patient).transform("min").to_numpy()
        first &= self.assessment < 0
        if self.scans.day is not None:
            first &= ~(self.day > self.scans.first(self.scans.day)[self.patient] - SAME_VISIT)
        return first & np.isnan(self._start + self._own_day)

    def after_pd(self, which: Ints) -> Bools:
        """Of these rows, those that follow the first PD.

        One visit's images may be dated days apart, so the size nearest to the PD belongs to it, up to two weeks later.
        """
        scans, patient, assessment = self.scans, self.patient[which], self.assessment[which]
        after = np.append(scans.follows_pd, False)[assessment]
        if scans.day is None:
            return after
        day = self.day[which]
        gap = day - np.floor(scans.first(scans.day, scans.state == PD))[patient]
        nearest = np.abs(gap) == pd.Series(np.abs(gap)).groupby(patient).transform("min").to_numpy()
        reassessed = day >= np.floor(scans.first(scans.day, scans.follows_pd))[patient]
        belongs = nearest & (gap <= SAME_VISIT) & ~reassessed
        return np.where(assessment >= 0, after, (gap > 0) & ~belongs)


def _count(matched: Ints) -> int:
    return int((matched >= 0).sum())


def _looked_up(time: dict[str, float], text: str) -> float:
    return time.get(text, np.nan)


def _is_first_day(text: str, column: str) -> bool:
    return labelled_day(text, column) <= 0 or value_key(text) in _FIRST_DAY
