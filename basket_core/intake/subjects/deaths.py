"""Who died, and on which day."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from basket_core.base.arrays import Bools, Floats
from basket_core.base.wording import counted, quoted
from basket_core.errors import Cure, Message
from basket_core.intake.findings import Findings
from basket_core.intake.layout.detection import Layout
from basket_core.intake.subjects import vital_status
from basket_core.intake.subjects.patient_dates import UNKNOWN_DATES, DateReader, Days
from basket_core.intake.subjects.patient_rows import cells_with, holding, patients_of, place_of
from basket_core.intake.subjects.vital_status import ALIVE, DEAD, UNCLEAR
from basket_core.intake.values import follow_up_names, names
from basket_core.intake.values.table import each
from basket_core.trials.source import NO_COLUMN
from basket_core.trials.trial import NE, PD, Scans

_NO_CELLS = pd.DataFrame(
    {"text": [], "patient": np.zeros(0, dtype=np.int64), "column": [], "in_subject_file": []}
)
# From so many patients with one date of death, if they are most of those with any, it may stand for no date.
_MANY_ON_ONE_DAY = 3


@dataclass(frozen=True, eq=False)
class Deaths:
    dead: Bools
    day: Floats | None  # on the assessments' scale; None where the files have no such dates
    unclear: pd.DataFrame  # the cells that may or may not tell of a death

    @property
    def undated(self) -> Bools:
        return self.dead if self.day is None else self.dead & np.isnan(self.day)

    def ask_about(self, ongoing: Bools, findings: Findings) -> None:
        """A cell without a date can decide only whether its patient is still ongoing."""
        if len(cells := self.unclear[ongoing[self.unclear["patient"].to_numpy()]]):
            findings.problems.append(_dead_or_alive(cells, "which does not say whether the patient died"))


def _dead_or_alive(cells: pd.DataFrame, doubt: str) -> Message:
    name, text = cells["column"].iloc[0], cells["text"].iloc[0]
    column, rows = place_of(cells[cells["text"] == text])
    cures = Message.joined(" or ", [Cure(option, {name: text}) for option in ("alive", "dead")])
    return Message(f"{column} has {quoted([text])} in {rows}, {doubt}. Say what it means with ", cures, ".")


@dataclass(frozen=True, eq=False)
class DeathReader:
    dates: DateReader
    scans: Scans  # with each patient's start in their follow-up
    layout: Layout

    @property
    def _timed(self) -> bool:
        return self.scans.follow_up.timed

    @property
    def _decisive(self) -> Bools:
        """After a PD, the day of death changes no figure."""
        return ~self.scans.any(self.scans.state == PD) & self._timed

    @property
    def _possible(self) -> Days:
        scans, start = self.scans, self.scans.follow_up.start
        if not self._timed or scans.day is None:
            return Days(self.dates.no_days, self.dates.no_days)
        last_seen = scans.last(np.floor(scans.day), scans.state != NE)
        return Days(last_seen if start is None else np.fmax(last_seen, start), self.dates.no_days)

    def deaths(self) -> Deaths:
        size = self.dates.size
        in_words, from_rows = self._in_words()
        said_dead, said_alive = (
            patients_of(in_words[in_words["meaning"] == one], size) for one in (DEAD, ALIVE)
        )
        self._ask_about_names()
        in_columns = [self._of_column(name, said_dead, said_alive) for name in self._date_columns()]
        dead, unclear = said_dead, in_words[in_words["meaning"] == UNCLEAR]
        if in_columns:
            cells = pd.concat(in_columns)
            dead = dead | patients_of(cells[cells["meaning"] == DEAD], size)
            # Beside dates of death, a coded vital status has nothing to add.
            unclear = cells[cells["meaning"] == UNCLEAR]
        unclear = unclear[~(dead | said_alive)[unclear["patient"].to_numpy()]]
        dated = [
            cells[(cells["meaning"] == DEAD) & (cells["is_date"] | ~cells["answered"])]
            for cells in in_columns
        ]
        return Deaths(dead, self._days(dated, from_rows) if self._timed else None, unclear)

    def _in_words(self) -> tuple[pd.DataFrame, list[tuple[str, pd.DataFrame]]]:
        """The cells without dates, each with its `meaning`; and by column, the dates of the rows that are deaths."""
        cells, from_rows = [_NO_CELLS.assign(meaning=0)], []
        for file, name, said in vital_status.statements(self.dates.files, self.layout, self.dates.options):
            cells += [
                file.distinct_cells(name, said == one).assign(meaning=one) for one in (ALIVE, UNCLEAR, DEAD)
            ]
            own = vital_status.rows_of_death(file, name, said == DEAD, self.layout)
            if self._timed and own.any() and (column := file.date_column(own)):
                found = file.distinct_cells(column, own)
                from_rows.append(
                    (name, self.dates.dated(file, found, column, self._possible, self._decisive))
                )
        return pd.concat([part for part in cells if len(part)] or cells[:1]), from_rows

    def _date_columns(self) -> list[str]:
        """Where a death is given both as a date and as a study day, that on the assessments' scale is read."""
        columns, in_study_days = self.layout.patient_columns.deaths, self.dates.first_study_day is not None
        return [name for name in columns if (names.first_day(name) is not None) == in_study_days] or columns

    def _ask_about_names(self) -> None:
        without_pd, nobody = ~self.scans.any(self.scans.state == PD), np.zeros(self.dates.size, dtype=bool)
        in_use = self._timed or bool(self.layout.patient_columns.statuses)
        for name in self.layout.patient_columns.possible_deaths:
            cells = self.dates.column(name, None, nobody)
            if in_use and (patients_of(cells[cells["is_date"]], self.dates.size) & without_pd).any():
                self.dates.findings.problems.append(
                    Message(
                        f'Column "{name}" may hold the dates of death, or other dates too. Say whether to read them from it, with ',
                        Message.joined(" or ", [Cure("death", one) for one in (name, NO_COLUMN)]),
                        ".",
                    )
                )
                return

    def _of_column(self, name: str, said_dead: Bools, said_alive: Bools) -> pd.DataFrame:
        """A column's cells, with their days, their `meaning`, and whether the user has `answered` what that is."""
        dates, findings, meanings, answered = (
            self.dates,
            self.dates.findings,
            dict[str, int](),
            dict[str, int](),
        )
        for file in holding(dates.files, name):
            meanings |= vital_status.meanings(file.table[name], name, self.layout, dates.options)
            answered |= vital_status.answers(file.table[name], name, dates.options)
        cells = dates.column(name, self._possible, self._decisive)
        cells = cells.assign(
            meaning=each(cells["text"].astype("category"), meanings.__getitem__, np.int8),
            answered=cells_with(cells, answered.__contains__),
        )
        dates.note_fillers(cells)
        if not follow_up_names.is_death(name):
            if not cells["is_date"].any() and (cells["meaning"] != ALIVE).any():
                findings.problems.append(
                    Message(
                        f'Column "{name}" holds no dates. Name that of the dates of death, with ',
                        Cure("death"),
                        ".",
                    )
                )
                return cells[:0]
            living = ~said_dead & (said_alive | (said_dead.any() and follow_up_names.is_last_contact(name)))
            if count := int((patients_of(cells[cells["is_date"]], dates.size) & living).sum()):
                findings.warnings.append(
                    f'The date in "{name}" is no death for {counted(count, "patient")} whom the file does not call dead.'
                )
            cells = cells[~living[cells["patient"].to_numpy()]]
        unconfirmed = ~said_dead[cells["patient"].to_numpy()] & ~cells["answered"].to_numpy()
        self._check_shared_day(cells[(cells["meaning"] == DEAD) & cells["is_date"]], cells[unconfirmed])
        return cells

    def _check_shared_day(self, dates: pd.DataFrame, unconfirmed: pd.DataFrame) -> None:
        """A database may give the living the day of its export, or a day far ahead."""
        exact = unconfirmed[unconfirmed["first"] == unconfirmed["last"]].drop_duplicates(["patient", "first"])
        shared = exact[exact["first"].isin(exact["first"].mode()[:1])]
        if len(shared) >= _MANY_ON_ONE_DAY and 2 * len(shared) > dates["patient"].nunique():
            doubt = f"the same day for {counted(len(shared), 'patient')}, which may stand for no death"
            self.dates.findings.problems.append(_dead_or_alive(shared, doubt))

    def _days(
        self, in_columns: list[pd.DataFrame], from_rows: list[tuple[str, pd.DataFrame]]
    ) -> Floats | None:
        """A parameter's row is as good as a column. Any other row's date serves only a patient who has neither."""
        if not (in_columns or from_rows):
            return None
        dates, possible, parts = self.dates, self._possible, list(in_columns)
        for name, cells in sorted(from_rows, key=lambda found: names.key(found[0]) not in names.PARAMETERS):
            if names.key(name) not in names.PARAMETERS:
                known = pd.concat([cells[:0], *parts])
                lacking = ~patients_of(known[known["is_date"]], dates.size)[cells["patient"].to_numpy()]
                cells = (
                    cells[lacking & ~possible.excludes(cells)].sort_values("first").drop_duplicates("patient")
                )
            if len(cells) and not any(cells.equals(other) for other in parts):
                column, rows = place_of(cells)
                dates.findings.warnings.append(
                    f'{column} was taken as the date of death in {rows}, where "{name}" tells of one.'
                )
                parts.append(cells)
        if not parts:
            return None
        cells = pd.concat(parts)
        days = dates.settled(cells, "date of death", possible, self._decisive)
        return np.where(self._too_early(cells, days), np.nan, self._imputed(cells, days))

    def _imputed(self, cells: pd.DataFrame, days: Days) -> Floats:
        """The earliest day that a partial date allows, but not before the patient's last assessment or start."""
        scans, partial = self.scans, days.first < days.last
        if not partial.any():
            return days.first
        column, rows = place_of(cells[partial[cells["patient"].to_numpy()]])
        self.dates.findings.warnings.append(
            f"{column} has a date without its day or month in {rows}. The earliest day that it allows was taken, but none "
            "before the patient's last assessment or start."
        )
        assert scans.day is not None
        day = np.floor(scans.day)
        attended = np.fmax(scans.last(day, day <= days.last[scans.patient]), self._possible.first)
        return np.where(partial, np.minimum(np.fmax(days.first, attended), days.last), days.first)

    def _too_early(self, cells: pd.DataFrame, days: Days) -> Bools:
        """The deaths before an assessment or the start. One that follows a PD changes no figure, and keeps its date."""
        scans, early = self.scans, days.last < self._possible.first
        if not early.any():
            return early
        assert scans.day is not None
        decisive = early & ~(scans.first(np.floor(scans.day), scans.state == PD) <= days.last)
        must_ask = bool(decisive.any()) and self.dates.options.odd_dates is None
        cells = cells[(decisive if must_ask else early)[cells["patient"].to_numpy()]]
        column, rows = place_of(cells)
        cause = f"{column} has a death before one of the patient's assessments, or their start, in {rows}"
        self.dates.ask(
            must_ask,
            Message(
                f"{cause}: {quoted(cells['text'].unique(), 3)}. Correct it, or take such dates as unknown with ",
                UNKNOWN_DATES,
                ". If the column holds other dates, say so with ",
                Cure("death", NO_COLUMN),
                ".",
            ),
            f"{cause}. That date is used in no figure.",
        )
        return decisive
