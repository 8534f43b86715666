"""One date a patient. It is read as an assessment's date is, and a patient's several cells are settled in one way."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from basket_core.base.arrays import Bools, Floats
from basket_core.base.wording import quoted
from basket_core.errors import Cure, Message
from basket_core.intake.findings import Findings
from basket_core.intake.subjects.patient_rows import (
    PatientRows,
    cells_of,
    cells_with,
    holding,
    patients_of,
    place_of,
)
from basket_core.intake.values.categories import is_missing
from basket_core.intake.values.day_ranges import ColumnDays, Ranges, column_days
from basket_core.intake.values.follow_up_words import (
    is_filler,
    is_meant_as_date,
)
from basket_core.intake.values.table import each
from basket_core.intake.values.times import Times, order_in_doubt
from basket_core.trials.source import ReadOptions

OR_UNKNOWN = Message(", or take such dates as unknown with ", Cure("odd_dates", "unknown"), ".")
FIRST_OR_LAST = Message.joined(" or ", [Cure("conflicts", one) for one in ("first", "last")])
WHICH_FILE = Message.joined(" or ", [Cure("prefer", one) for one in ("subjects", "responses")])


class Days(NamedTuple):
    """The first and the last day that each patient's date can be, or NaN."""

    first: Floats
    last: Floats

    def excludes(self, cells: pd.DataFrame) -> Bools:
        """The cells that allow none of their patient's days."""
        patient = cells["patient"].to_numpy(np.int64)
        return (cells["last"].to_numpy() < self.first[patient]) | (
            cells["first"].to_numpy() > self.last[patient]
        )


@dataclass(frozen=True, eq=False)
class DateReader:
    """Reads dates and study days onto one scale: that of the calendar, or else the assessments' study days."""

    files: list[PatientRows]
    size: int  # the trial's patients
    options: ReadOptions
    findings: Findings
    times: Times  # the assessments', which may tell how the file's dates are written
    starts: Floats | None = None  # as dates; they turn a study day into a date, and back
    starts_by_column: dict[str, Floats] = field(default_factory=dict)  # the preferred column first
    first_study_day: int | None = None  # where the scale is study days, that of the start
    _columns: dict[tuple[PatientRows, str], ColumnDays] = field(default_factory=dict)

    @property
    def no_days(self) -> Floats:
        return np.full(self.size, np.nan)

    def ask(self, decisive: bool, problem: str, warning: str) -> None:
        """Refuse where the answer decides a figure. A warning goes into results, so it quotes no patient's date."""
        if decisive:
            self.findings.problems.append(problem)
        else:
            self.findings.warnings.append(warning)

    def column(self, name: str, possible: Days | None, decisive: Bools) -> pd.DataFrame:
        """The written cells of a column in both files, with their days."""
        parts = [
            self.dated(file, file.distinct_cells(name, file.written(name)), name, possible, decisive)
            for file in holding(self.files, name)
        ]
        return pd.concat(parts)

    def dated(
        self, file: PatientRows, cells: pd.DataFrame, name: str, possible: Days | None, decisive: Bools
    ) -> pd.DataFrame:
        """The cells with `is_date`, and their `first` and `last` day if the scale has a place for it.

        Of the ways to read the column, one that fits the `possible` days is taken. Where several or none do, and they
        differ for a `decisive` patient, the user is asked.
        """
        readings, first_day, on_exchange = self._days_in(file, name)
        patient = cells["patient"].to_numpy(np.int64)
        shift = self._shift(first_day)[patient]

        def under(ranges: Ranges) -> pd.DataFrame:
            days = each(cells["text"], lambda text: ranges.get(text, (np.nan, np.nan)), float).reshape(-1, 2)
            return cells.assign(
                is_date=~np.isnan(days[:, 0]), first=days[:, 0] + shift, last=days[:, 1] + shift
            )

        found = [(order, under(ranges)) for order, ranges in readings]
        misfits = [0 if possible is None else possible.excludes(one).sum() for _, one in found]
        found = [one for one, count in zip(found, misfits, strict=True) if not count] or found
        best = found[0][1]
        differs = np.zeros(len(cells), dtype=bool)
        for _, other in found[1:]:
            differs |= np.nan_to_num(other["first"].to_numpy()) != np.nan_to_num(best["first"].to_numpy())
        if differs.any():
            doubt = on_exchange or order_in_doubt(name, [order for order, _ in found])
            self.ask(bool(decisive[patient[differs]].any()), doubt, doubt)
        if (first_day is None) != (self.first_study_day is None):
            self._ask_for_day_one(cells_of(best[best["is_date"]], decisive))
        return best

    def _ask_for_day_one(self, cells: pd.DataFrame) -> None:
        """Where study days meet dates, it matters whether they count from randomisation or from the first dose."""
        for name, other in self.starts_by_column.items():
            preferred, start = next(iter(self.starts_by_column.items()))
            if len(differing := cells_of(cells, np.abs(other - start) > 0)):
                column, rows = place_of(differing)
                self.findings.problems.append(
                    Message(
                        f"{column} can be compared with the assessments only through the start, since one has dates and the "
                        f'other study days. For the patient of {rows}, "{preferred}" and "{name}" differ. Say which is day 1, with ',
                        Message.joined(" or ", [Cure("start", one) for one in (preferred, name)]),
                        ".",
                    )
                )
                return

    def holds_study_days(self, name: str) -> bool:
        return any(self._days_in(file, name).first_day is not None for file in holding(self.files, name))

    def _days_in(self, file: PatientRows, name: str) -> ColumnDays:
        if (file, name) not in self._columns:
            self._columns[file, name] = column_days(file.table[name], name, self.times, self.options)
        return self._columns[file, name]

    def _shift(self, own: int | None) -> Floats:
        """For each patient, what puts a column's days on the scale. `own` is its first day, or None for dates."""
        starts = self.no_days if self.starts is None else self.starts
        if self.first_study_day is None:
            return np.zeros(self.size) if own is None else starts - own
        return self.first_study_day - (starts if own is None else np.full(self.size, own))

    def note_fillers(self, cells: pd.DataFrame) -> None:
        fillers = cells[cells_with(cells, is_filler) & ~cells_with(cells, is_missing)]
        if len(fillers):
            column, rows = place_of(fillers)
            self.findings.warnings.append(
                f"{column} has {quoted(fillers['text'].unique(), 3)} for no date, in {rows}."
            )

    def check_readable(self, unreadable: pd.DataFrame, decisive: Bools) -> None:
        """Ask about cells that should be dates and are not."""
        if unreadable.empty:
            return
        asked = cells_of(unreadable, decisive)
        must_ask = len(asked) > 0 and self.options.odd_dates is None
        cells = asked if must_ask else unreadable
        column, rows = place_of(cells)
        self.ask(
            must_ask,
            Message(
                f"{column} has {quoted(cells['text'].unique(), 3)}, which cannot be read as a date, in {rows}. "
                "Correct it",
                OR_UNKNOWN,
            ),
            f"{column} cannot be read as a date in {rows}, which is left out.",
        )

    def settled(
        self,
        cells: pd.DataFrame,
        what: str,
        possible: Days | None,
        decisive: Bools,
        several: Literal["first", "last"] | None = None,
    ) -> Days:
        """Each patient's one date, from cells that have `is_date`.

        Args:
            cells: What `dated` gave. A cell with digits in it that is no date is asked about.
            what: The date in words, for a message.
            possible: The days that the patient's assessments allow. A date outside them loses to one within.
            decisive: The patients whose date decides a figure.
            several: Which date to take, where it is natural for a patient to have several.
        """
        dates = cells[~np.isnan(cells["first"].to_numpy())]
        unreadable = cells[~cells["is_date"].to_numpy() & cells_with(cells, is_meant_as_date)]
        self.check_readable(unreadable, decisive & ~patients_of(dates, self.size))
        if self.options.prefer:
            dates = self._preferring(
                dates, dates["in_subject_file"].to_numpy() == (self.options.prefer == "subjects")
            )
        if possible is not None and (misfit := possible.excludes(dates)).any():
            fitting = self._preferring(dates, ~misfit)
            if len(fitting) < len(dates):
                beside_another = patients_of(dates[~misfit], self.size)[dates["patient"].to_numpy()]
                column, rows = place_of(dates[misfit & beside_another])
                self.findings.warnings.append(
                    f"{column} has a second {what} in {rows}, which does not fit the patient's assessments. The other was taken."
                )
            dates = fitting
        by_patient = dates.groupby("patient")

        def each_patient(bound: str, extreme: str) -> Floats:
            return by_patient[bound].agg(extreme).reindex(range(self.size)).to_numpy(float)

        first, last = each_patient("first", "max"), each_patient("last", "min")
        if not (conflict := first > last).any():
            return Days(first, last)
        if not several:
            self._ask_which(dates, what, conflict, decisive)
        if (several or self.options.conflicts) == "last":
            return Days(first, np.where(conflict, each_patient("last", "max"), last))
        return Days(np.where(conflict, each_patient("first", "min"), first), last)

    def _preferring(self, dates: pd.DataFrame, better: Bools) -> pd.DataFrame:
        """The better cells, and the others of the patients who have none of those."""
        return dates[better | ~patients_of(dates[better], self.size)[dates["patient"].to_numpy()]]

    def _ask_which(self, dates: pd.DataFrame, what: str, conflict: Bools, decisive: Bools) -> None:
        must_ask = bool((conflict & decisive).any()) and self.options.conflicts is None
        cells = cells_of(dates, conflict & decisive if must_ask else conflict)
        own = cells[cells["patient"] == cells["patient"].iloc[0]]
        column, rows = place_of(cells)
        if own["in_subject_file"].nunique() > 1:
            column, rows = place_of(cells[~cells["in_subject_file"]])
            cause = f"{column} gives another {what} than the subject file, in {rows}"
            cure = Message("say which file to follow with ", WHICH_FILE)
        else:
            cause = f"{column} gives one patient more than one {what}, in {rows}"
            cure = Message("say whether to take the first or the last in time, with ", FIRST_OR_LAST)
        self.ask(
            must_ask,
            Message(f"{cause}: {quoted(own['text'].unique(), 3)}. Correct it, or ", cure, "."),
            f"{cause}. The {self.options.conflicts or 'first'} in time was taken.",
        )
