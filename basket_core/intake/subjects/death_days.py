"""The day of each death, from the cells that give it."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np
import pandas as pd

from basket_core.base.arrays import Bools, Floats
from basket_core.base.wording import quoted
from basket_core.errors import Cure, Message
from basket_core.intake.subjects.patient_dates import OR_UNKNOWN, DateReader, Days
from basket_core.intake.subjects.patient_rows import cells_of, patients_of, place_of
from basket_core.intake.values import names
from basket_core.trials.source import NO_COLUMN
from basket_core.trials.trial import NE, PD, Scans

MOST_YEARS_AHEAD = 5


def _earliest(day: int) -> int:
    """An assessment on the last day of a month may be one without its day."""
    is_last = date.fromordinal(day + 1).day == 1
    return date.fromordinal(day).replace(day=1).toordinal() if is_last else day


@dataclass(frozen=True, eq=False)
class DeathDays:
    dates: DateReader
    scans: Scans  # with each patient's start in their follow-up

    @cached_property
    def scan_days(self) -> Floats:
        day = self.scans.day
        return np.full(self.scans.state.size, np.nan) if day is None else np.floor(day)

    @cached_property
    def decisive(self) -> Bools:
        """After a PD, the day of death changes no figure."""
        return ~self.scans.any(self.scans.state == PD) & self.scans.follow_up.timed

    @cached_property
    def possible(self) -> Days:
        """From the last evaluable assessment, or the start, until some years after the trial's last one."""
        start = self.scans.follow_up.start
        last_seen = self.scans.last(self.scan_days, self.scans.state != NE)
        latest = np.fmax.reduce(self.scan_days) + 365 * MOST_YEARS_AHEAD
        if self.dates.times.lacks_days:
            last_seen = np.array([day if np.isnan(day) else _earliest(int(day)) for day in last_seen])
        return Days(
            last_seen if start is None else np.fmax(last_seen, start), np.full(self.dates.size, latest)
        )

    def days(
        self, in_columns: list[pd.DataFrame], from_rows: list[tuple[str, pd.DataFrame]]
    ) -> Floats | None:
        """A parameter's row is as good as a column. Any other row's date serves only a patient who has neither.

        `from_rows` has the dates of the rows that are deaths, each with the name of the column that says so.
        """
        dates, parts = self.dates, list(in_columns)
        for name, cells in sorted(from_rows, key=lambda found: names.key(found[0]) not in names.PARAMETERS):
            is_parameter = names.key(name) in names.PARAMETERS
            if not is_parameter:
                known = pd.concat([cells[:0], *parts])
                cells = cells_of(
                    cells[~self.possible.excludes(cells)], ~patients_of(known[known["is_date"]], dates.size)
                )
                cells = cells.sort_values("first").drop_duplicates("patient")
            # PARAMCD and PARAM mark the same rows.
            if len(cells) and not any(cells.equals(other) for other in parts):
                column, rows = place_of(cells)
                note = f'{column} was taken as the date of death in {rows}, where "{name}" tells of one.'
                if not is_parameter:
                    note = Message(note, " If it is not, say so with ", Cure("death", NO_COLUMN), ".")
                dates.findings.warnings.append(note)
                parts.append(cells)
        if not parts:
            return None
        cells = pd.concat(parts)
        days = dates.settled(cells, "date of death", self.possible, self.decisive)
        return np.where(self._too_early(cells, days), np.nan, self._imputed(cells, days))

    def _imputed(self, cells: pd.DataFrame, days: Days) -> Floats:
        """The earliest day that a partial date allows, but not before the patient's last assessment or start."""
        scans, day, partial = self.scans, self.scan_days, days.first < days.last
        if not partial.any():
            return days.first
        column, rows = place_of(cells_of(cells, partial))
        self.dates.findings.warnings.append(
            f"{column} has a date without its day or month in {rows}. The earliest day that it allows was taken, but none "
            "before the patient's last assessment or start."
        )
        attended = np.fmax(scans.last(day, day <= days.last[scans.patient]), self.possible.first)
        return np.where(partial, np.minimum(np.fmax(days.first, attended), days.last), days.first)

    def _too_early(self, cells: pd.DataFrame, days: Days) -> Bools:
        """The deaths before an assessment or the start. One that follows a PD changes no figure, and keeps its date."""
        early = days.last < self.possible.first
        if not early.any():
            return early
        decisive = early & ~(self.scans.first(self.scan_days, self.scans.state == PD) <= days.last)
        must_ask = bool(decisive.any()) and self.dates.options.odd_dates is None
        cells = cells_of(cells, decisive if must_ask else early)
        column, rows = place_of(cells)
        cause = f"{column} has a death before one of the patient's assessments, or their start, in {rows}"
        self.dates.ask(
            must_ask,
            Message(
                f"{cause}: {quoted(cells['text'].unique(), 3)}. Correct it",
                OR_UNKNOWN,
                " If the column holds other dates, say so with ",
                Cure("death", NO_COLUMN),
                ".",
            ),
            f"{cause}. That date is used in no figure.",
        )
        return decisive
