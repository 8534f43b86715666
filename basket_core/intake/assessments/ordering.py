"""Choose the column that puts a long file's rows in order, and weigh its visits against the scans' dates."""

import re
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from basket_core.base.arrays import Bools, Floats, Ints
from basket_core.base.wording import quoted
from basket_core.errors import Cure, Message
from basket_core.intake.findings import rows_named
from basket_core.intake.layout.detection import Layout
from basket_core.intake.values import names
from basket_core.intake.values.categories import is_missing
from basket_core.intake.values.table import each, row_keys, texts
from basket_core.intake.values.times import (
    MOMENT,
    Times,
    at_odds,
    date_readings,
    in_order_of,
    likeliest,
    line_of,
    placed,
    times_in,
)
from basket_core.intake.values.visits import Unordered, VisitOrder, labelled_day, unscheduled
from basket_core.trials.source import ReadOptions
from basket_core.trials.trial import NE

# A column with one of these names may count within any that stands before it, as a day does within a cycle.
_NESTED = ("year", "cycle", "cyclenumber", "cycleno", "month", "week", "day")
# Results of one planned visit that lie fewer days apart than this may be parts of one assessment.
SAME_VISIT = 14
_LONGEST_CYCLE = 35  # days


@dataclass(frozen=True, eq=False)
class Ordering:
    """The rows to put in order. Only a row that is not evaluable may end without a time."""

    rows: pd.DataFrame
    patient: Ints
    state: Ints
    layout: Layout
    options: ReadOptions

    def times(self) -> Times | None:
        times = self._in_order()
        if times is not None:
            times.labelled = self._labelled(times.time)
        return times

    def _labelled(self, time: Floats) -> Floats | None:
        """From the column whose labels give most rows a time. Weeks that start again in each cycle give none."""
        columns = dict.fromkeys([self.layout.columns["visit"], *names.named(self.rows.columns, names.LABELS)])
        found = [each(self.rows[name], partial(labelled_day, column=name), float) for name in columns]
        found = [
            days for days in found if np.isfinite(days).any() and not at_odds(self.patient, days, time).any()
        ]
        return max(found, key=lambda days: np.isfinite(days).sum(), default=None)

    def _in_order(self) -> Times | None:
        chosen = self._choose()
        if chosen is None:
            return None
        column, line = chosen
        self.layout.columns["visit"] = column
        self.layout.findings.warnings += line.notes
        times = self._times(column, line)
        if (nested := self._within_cycles(column, times.time)) is not None:
            return Times(nested)
        if line.in_days:
            return self._with_undated_ne(column, times)
        unplanned = self.rows[column].isin(unscheduled(line.time)).to_numpy()
        for name in self.rows:
            dated = names.key(name) in names.DATES + names.DAYS[:3] or bool(
                re.search("(scan|imaging|assessment|^ct).*date|date.*(scan|assessment)", names.key(name))
            )
            if dated and name != column and (dates := self._dates(name, times.time, unplanned)):
                return self._by_dates(column, times.time, unplanned, name, dates)
        return self._without_dates(column, times, unplanned)

    def _times(self, column: str, line: VisitOrder) -> Times:
        return times_in(self.rows[column], column, line, self.patient, self.options.date_cells)

    def _line(self, column: str) -> VisitOrder:
        cells = self.rows[column]
        line = line_of(cells, column, self.options.date_order)
        if empty := [text for text in texts(cells[self.state != NE]) if text not in line.time]:
            raise Unordered("is empty beside a response. Fill it in", empty)
        return line

    def _orderable(self, columns: list[str]) -> dict[str, Floats]:
        found = {}
        for name in columns:
            with suppress(Unordered):
                found[name] = self._times(name, self._line(name)).time
        return found

    def _scans_told_apart(self, column: str) -> int:
        return (
            row_keys(
                self.rows[[column]].assign(**{" who": pd.Categorical(self.patient)}), [" who", column]
            ).max(initial=-1)
            + 1
        )

    def _choose(self) -> tuple[str, VisitOrder] | None:
        """The first candidate that can be put in order and tells a patient's scans apart."""
        rows, visits, findings = self.rows, self.layout.visits, self.layout.findings
        scans = {name: self._scans_told_apart(name) for name in visits}
        # A date of birth or of enrolment is the same on all of a patient's rows.
        candidates = [
            name for name in visits if names.key(name) == "visit" or scans[name] >= 0.8 * max(scans.values())
        ]
        failures, last_resort = [], None
        for column in candidates:
            try:
                line = self._line(column)
            except Unordered as error:
                first = rows.index[each(rows[column], set(error.examples).__contains__)].min()
                findings.dates_ambiguous |= error.ask_date_order
                failures.append(Message(f'Column "{column}" (see row {first}) ', error.message, "."))
                continue
            if line.vague:
                last_resort = last_resort or (column, line)
                continue
            if column != candidates[0]:
                findings.warnings.append(
                    f'The visits in "{candidates[0]}" cannot all be put in order, so column "{column}" orders them.'
                )
            elif len(visits) > 1 and names.key(column) not in names.USUAL["visit"]:
                findings.warnings.append(
                    Message(
                        f'Column "{column}" was taken as the visit. Change that with ', Cure("visit"), "."
                    )
                )
            return column, line
        if last_resort is None:
            dates = [name for name in names.named(rows.columns, names.DATES) if name not in candidates]
            cure = (
                Message("Name a column of dates, such as with ", Cure("visit", dates[0]), ".")
                if dates
                else Message(
                    "A column of assessment dates, named with ",
                    Cure("visit"),
                    ", would put any visits in order.",
                )
            )
            findings.problems.append(
                Message.joined(" ", failures if findings.dates_ambiguous else [*failures, cure])
            )
        return last_resort

    def _within_cycles(self, column: str, time: Floats) -> Floats | None:
        if names.key(column) not in _NESTED:
            return None
        outer = self._orderable(names.named(self.rows.columns, _NESTED[: _NESTED.index(names.key(column))]))
        # So short a trial would not have reached a second cycle, even if no patient's days happen to fall.
        stays_low = names.key(column) == "day" and bool(np.nanmax(time) <= _LONGEST_CYCLE)
        stays_low &= any(np.nanmax(other) > 1 for name, other in outer.items() if "cycle" in names.key(name))
        if not (
            stays_low or any(at_odds(self.patient, time, other, ties=True).any() for other in outer.values())
        ):
            return None
        self.layout.findings.warnings.append(
            f'Column "{column}" starts again within {quoted(outer)}, so together they order the visits.'
        )
        parts = pd.DataFrame({**outer, column: time})
        return parts.groupby(list(parts)).ngroup().to_numpy(float)

    def _with_undated_ne(self, column: str, times: Times) -> Times:
        """A scan that was not done has no date, yet two of them break a confirmation. Its visit may place it."""
        undated = np.isnan(times.time)
        if not undated.any():
            return times
        for visit in self._orderable(names.named(self.rows.columns, names.LABELS)).values():
            if not np.isnan(visit[undated]).any():
                for time in times.readings():
                    time[:] = placed(self.patient, time, visit)
                return times
        doubt = f'Column "{column}" is empty for an assessment that was not evaluable, in {rows_named(self.rows, undated)}. Give it a date.'
        times.doubts.append((doubt, [placed(self.patient, times.time, np.arange(undated.size))]))
        return times

    def _dates(self, name: str, visit: Floats, unplanned: Bools) -> Times | None:
        """The days in a column beside the visits, if it has a scan's own and they can be read."""
        cells = self.rows[name]
        dated = ~each(cells, is_missing)
        if (
            pd.Series(cells.array.codes[dated]).groupby(self.patient[dated]).nunique().max()
            == 1
            < np.bincount(self.patient[dated], minlength=1).max()
        ):
            return None
        readings = [
            self._times(
                name,
                replace(
                    line,
                    time={text: day for text, day in line.time.items() if text not in line.vague},
                    vague={},
                ),
            )
            for line in date_readings(cells, name, self.options.date_order)
        ]
        return (
            likeliest(readings, name, self.patient, np.where(unplanned, np.nan, visit)) if readings else None
        )

    def _by_dates(self, column: str, visit: Floats, unplanned: Bools, name: str, dates: Times) -> Times:
        """Dates order the scans. Where they contradict the planned visits, only the user can say which is right."""
        patient, named = self.patient, self.options.visit is not None
        if (undated := np.isnan(dates.time) & (self.state != NE)).any():
            dates.in_days = False
            dates.undated = f'column "{name}" has no full date in {rows_named(self.rows, undated)}'
        rank = pd.Series(visit).groupby(patient).rank(method="dense").fillna(0).to_numpy()
        for time in dates.readings():
            # Rows of one visit without a date are one scan.
            guess = (
                pd.Series(placed(patient, time, visit)).groupby([patient, rank]).transform("min").to_numpy()
            )
            time[:] = np.where(np.isnan(time), guess + 0 * visit, time) + rank * MOMENT
        day, planned = dates.time, np.where(unplanned, np.nan, visit)
        first = pd.Series(day).groupby([patient, rank]).transform("min").to_numpy()
        joined = np.where(~unplanned & (day - first < SAME_VISIT), first, day)
        either = Message(
            "Say which orders the assessments, with ", Cure("visit", name), " or ", Cure("visit", column), "."
        )
        if (odd := at_odds(patient, planned, day)).any():
            clash = f'The dates in "{name}" disagree with the visits in "{column}", in {rows_named(self.rows, odd)}. '
            if named:
                self.layout.findings.warnings.append(
                    Message(clash, "To order by date, use ", Cure("visit", name), ".")
                )
                return Times(
                    visit + MOMENT * np.nan_to_num(joined - first).round(), undated=clash.strip(". ")
                )
            self.layout.columns["visit"] = name
            dates.doubts.append((Message(clash, either), [in_order_of(patient, joined, visit)]))
        elif (close := (joined != day) & ~np.isnan(day)).any():
            dates.time = joined
            if not named:
                doubt = f'One visit has two dates a few days apart, in {rows_named(self.rows, close)}. By "{name}" they are two assessments. '
                dates.doubts.append((Message(doubt, either), [day]))
        return dates

    def _without_dates(self, column: str, times: Times, unplanned: Bools) -> Times:
        """Different results under an unscheduled visit's number are different scans, at times that nothing gives."""
        if unplanned.any():
            row = np.arange(unplanned.size)
            scan = (
                pd.Series(row)
                .groupby([self.patient, times.time, self.state], dropna=False)
                .transform("min")
                .to_numpy()
            )
            apart = pd.Series(scan).groupby(self.patient).rank(method="dense").to_numpy() * MOMENT * unplanned
            if self.options.visit is None:
                doubt = Message(
                    f"The visit in {rows_named(self.rows, unplanned)} is numbered like an unscheduled one, which could lie "
                    "anywhere. Add the assessments' dates, or if it does come last, confirm that with ",
                    Cure("visit", column),
                    ".",
                )
                in_file = placed(self.patient, np.where(unplanned, np.nan, times.time), row)
                times.doubts.append((doubt, [in_file, np.where(unplanned, apart - 1, times.time)]))
            times.time = times.time + apart
        return times
