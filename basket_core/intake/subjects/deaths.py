"""Who died, by all that the files say of it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from basket_core.base.arrays import Bools, Floats
from basket_core.base.wording import counted, quoted
from basket_core.errors import Cure, Message
from basket_core.intake.findings import Findings
from basket_core.intake.layout.detection import Layout
from basket_core.intake.subjects import leaving, vital_status
from basket_core.intake.subjects.death_days import MOST_YEARS_AHEAD, DeathDays
from basket_core.intake.subjects.patient_dates import DateReader
from basket_core.intake.subjects.patient_rows import cells_of, cells_with, holding, patients_of, place_of
from basket_core.intake.subjects.vital_status import ALIVE, DEAD, UNCLEAR
from basket_core.intake.values import follow_up_names, names
from basket_core.intake.values.table import each
from basket_core.trials.source import NO_COLUMN
from basket_core.trials.trial import PD, Scans

_NO_CELLS = pd.DataFrame(
    {"text": [], "patient": np.zeros(0, dtype=np.int64), "column": [], "in_subject_file": [], "meaning": []}
)
# From so many patients with one date of death, if they are most of those with any, it may stand for no date.
_MANY_ON_ONE_DAY = 3
# Two are enough, if that date lies so many days after the trial's last assessment.
_FAR_AHEAD = 365
# Among so many deaths, two on one day are no surprise.
_COINCIDENCE = 20
_SAYS_NEITHER = "which does not say whether the patient died"


@dataclass(frozen=True, eq=False)
class Deaths:
    dead: Bools
    day: Floats | None  # on the assessments' scale; None where the files have no such dates
    cells: pd.DataFrame  # those that tell of a death
    unclear: pd.DataFrame  # those that may or may not

    @property
    def undated(self) -> Bools:
        return self.dead if self.day is None else self.dead & np.isnan(self.day)

    def ask_about(self, ongoing: Bools, findings: Findings) -> None:
        """A cell without a date can decide only whether its patient is still ongoing."""
        if len(cells := cells_of(self.unclear, ongoing)):
            findings.problems.append(_dead_or_alive(cells, _SAYS_NEITHER))


def _dead_or_alive(cells: pd.DataFrame, doubt: str, dead: Cure | None = None) -> Message:
    name, text = cells["column"].iloc[0], cells["text"].iloc[0]
    column, rows = place_of(cells[cells["text"] == text])
    cures = Message.joined(" or ", [Cure("alive", {name: text}), dead or Cure("dead", {name: text})])
    return Message(f"{column} has {quoted([text])} in {rows}, {doubt}. Say what it means with ", cures, ".")


def _joined(parts: list[pd.DataFrame]) -> pd.DataFrame:
    return pd.concat([cells for cells in parts if len(cells)] or [_NO_CELLS])


@dataclass(frozen=True, eq=False)
class DeathReader:
    dates: DateReader
    scans: Scans  # with each patient's start in their follow-up
    layout: Layout

    @cached_property
    def _days(self) -> DeathDays:
        return DeathDays(self.dates, self.scans)

    def _left_before_death(self, name: str) -> Bools:
        """The patients for whom this column has the day on which they left alive, even if they died later."""
        if follow_up_names.is_end_of_study(name):
            return leaving.left_alive(self.dates)
        return np.zeros(self.dates.size, dtype=bool)

    def deaths(self) -> Deaths:
        size, timed = self.dates.size, self.scans.follow_up.timed
        in_words, from_rows = self._in_words()
        in_columns = [self._of_column(name, in_words) for name in self._date_columns()]
        cells = _joined([in_words, *in_columns])
        told = cells[cells["meaning"] == DEAD]
        # Beside dates of death, a coded vital status has nothing to add.
        asked = _joined(in_columns) if in_columns else in_words
        dead = patients_of(told, size)
        settled = dead | patients_of(in_words[in_words["meaning"] == ALIVE], size)
        dated = [own[(own["meaning"] == DEAD) & (own["is_date"] | ~own["answered"])] for own in in_columns]
        found = Deaths(
            dead,
            self._days.days(dated, from_rows) if timed else None,
            told,
            cells_of(asked[asked["meaning"] == UNCLEAR], ~settled),
        )
        self._ask_for_the_column(found)
        return found

    def _in_words(self) -> tuple[pd.DataFrame, list[tuple[str, pd.DataFrame]]]:
        """The cells without dates, each with its `meaning`; and by column, the dates of the rows that are deaths."""
        cells, from_rows, days = [], [], self._days
        wants_dates = self.scans.follow_up.timed and (self.dates.options.death or "").casefold() != NO_COLUMN
        for file, name, said in vital_status.statements(self.dates.files, self.layout, self.dates.options):
            cells += [
                file.distinct_cells(name, said == one).assign(meaning=one) for one in (ALIVE, UNCLEAR, DEAD)
            ]
            own = vital_status.rows_of_death(file, name, said == DEAD, self.layout)
            column = file.date_column(own) if wants_dates and own.any() else None
            # SDTM SS has the day on which the status was collected.
            if column and names.key(column) != "ssdtc":
                found = file.distinct_cells(column, own)
                from_rows.append((name, self.dates.dated(file, found, column, days.possible, days.decisive)))
        return _joined(cells), from_rows

    def _date_columns(self) -> list[str]:
        """Where a death is given both as a date and as a study day, that on the assessments' scale is read."""
        columns, in_study_days = self.layout.patient_columns.deaths, self.dates.first_study_day is not None
        return [name for name in columns if self.dates.holds_study_days(name) == in_study_days] or columns

    def _ask_for_the_column(self, deaths: Deaths) -> None:
        """Where no column is surely the date of death, but one may give a patient an event."""
        columns, nobody = self.layout.patient_columns, np.zeros(self.dates.size, dtype=bool)

        def has_dates(name: str, patients: Bools) -> bool:
            cells = cells_of(self.dates.column(name, None, nobody), patients & ~self._left_before_death(name))
            return bool((cells["is_date"].to_numpy() & ~self._days.possible.excludes(cells)).any())

        at_risk = ~self.scans.any(self.scans.state == PD) & (
            self.scans.follow_up.timed or bool(columns.statuses)
        )
        undated = deaths.undated & self._days.decisive
        if found := [name for name in columns.possible_deaths if has_dates(name, at_risk)]:
            cause = f'Column "{found[0]}" may hold the dates of death, or other dates too'
        elif undated.any() and (
            found := [name for name in columns.last_contacts if has_dates(name, undated)]
        ):
            column, rows = place_of(cells_of(deaths.cells, undated))
            cause = f"{column} tells of a death in {rows}, whose date may stand in {quoted(found)}"
        else:
            unclear = patients_of(deaths.unclear, self.dates.size) & self._days.decisive
            if unclear.any() and any(has_dates(name, unclear) for name in columns.last_contacts):
                cells = cells_of(deaths.unclear, unclear)
                self.dates.findings.problems.append(_dead_or_alive(cells, _SAYS_NEITHER))
            return
        cures = Message.joined(" or ", [Cure("death", name) for name in (*found[:3], NO_COLUMN)])
        self.dates.findings.problems.append(
            Message(f"{cause}. Say where to read the dates of death, with ", cures, ".")
        )

    def _of_column(self, name: str, in_words: pd.DataFrame) -> pd.DataFrame:
        """A column's cells, with their days, their `meaning`, and whether the user has `answered` what that is."""
        dates, meanings, answered = self.dates, dict[str, int](), dict[str, int]()
        for file in holding(dates.files, name):
            meanings |= vital_status.meanings(file.table[name], name, self.layout, dates.options)
            answered |= vital_status.answers(file.table[name], name, dates.options)
        cells = dates.column(name, self._days.possible, self._days.decisive)
        cells = cells.assign(
            meaning=each(cells["text"].astype("category"), meanings.__getitem__, np.int8),
            answered=cells_with(cells, answered.__contains__),
        )
        dates.note_fillers(cells)
        said_dead = patients_of(in_words[in_words["meaning"] == DEAD], dates.size)
        if not follow_up_names.is_death(name):
            cells = self._of_the_dead(cells, name, in_words, said_dead)
        dated = cells[(cells["meaning"] == DEAD) & cells["is_date"]]
        unanswered = dated[~dated["answered"]]
        unconfirmed = cells_of(unanswered, ~said_dead)
        if problem := (
            self._shared_day(unconfirmed, dated["patient"].nunique())
            or self._years_ahead(unanswered)
            or self._denied(unconfirmed, in_words)
        ):
            dates.findings.problems.append(problem)
        return cells

    def _of_the_dead(
        self, cells: pd.DataFrame, name: str, in_words: pd.DataFrame, said_dead: Bools
    ) -> pd.DataFrame:
        """In a column such as the last contact, the living have dates too. A vital status tells who they are."""
        findings = self.dates.findings
        if not cells["is_date"].any() and (cells["meaning"] != ALIVE).any():
            findings.problems.append(
                Message(
                    f'Column "{name}" holds no dates. Name that of the dates of death, with ',
                    Cure("death"),
                    ".",
                )
            )
            return cells[:0]
        said_alive = patients_of(in_words[in_words["meaning"] == ALIVE], self.dates.size)
        undecided = patients_of(cells[cells["is_date"]], self.dates.size) & ~said_dead & ~said_alive
        if len(coded := cells_of(in_words[in_words["meaning"] == UNCLEAR], undecided)):
            findings.problems.append(_dead_or_alive(coded, _SAYS_NEITHER))
        elif in_words.empty and follow_up_names.is_last_contact(name):
            findings.warnings.append(
                f'No vital status was found, so every date in "{name}" was taken as a death.'
            )
        living = ~said_dead & (said_alive | (said_dead.any() and follow_up_names.is_last_contact(name)))
        if count := cells_of(cells[cells["is_date"]], living)["patient"].nunique():
            findings.warnings.append(
                f'The date in "{name}" is no death for {counted(count, "patient")} whom the file does not call dead.'
            )
        return cells_of(cells, ~living & ~self._left_before_death(name))

    def _shared_day(self, unconfirmed: pd.DataFrame, deaths: int) -> Message | None:
        """A database may give the living the day of its export, or a day far ahead."""
        exact = unconfirmed[unconfirmed["first"] == unconfirmed["last"]].drop_duplicates(["patient", "first"])
        shared = exact[exact["first"].isin(exact["first"].mode()[-1:])]
        if len(shared) < 2:
            return None
        far_ahead = shared["first"].iloc[0] > np.fmax.reduce(self._days.scan_days) + _FAR_AHEAD
        if (far_ahead and deaths < _COINCIDENCE) or (
            len(shared) >= _MANY_ON_ONE_DAY and 2 * len(shared) > deaths
        ):
            return _dead_or_alive(
                shared, f"the same day for {counted(len(shared), 'patient')}, which may stand for no death"
            )
        return None

    def _years_ahead(self, dated: pd.DataFrame) -> Message | None:
        """Such a date is a filler, or has a wrong year."""
        ahead = dated["first"] > self._days.possible.last[dated["patient"].to_numpy()]
        cells = cells_of(dated[ahead], self._days.decisive & ~patients_of(dated[~ahead], self.dates.size))
        doubt = f"more than {MOST_YEARS_AHEAD} years after the trial's last assessment. Correct it if its year is wrong"
        return _dead_or_alive(cells, doubt) if len(cells) else None

    def _denied(self, unconfirmed: pd.DataFrame, in_words: pd.DataFrame) -> Message | None:
        """A vital status that calls others dead, and this patient alive, is out of date; or else the date is no death."""
        if self.dates.options.conflicts == "last":
            return None
        tells_deaths = in_words["column"].isin(in_words["column"][in_words["meaning"] == DEAD])
        denials = in_words[tells_deaths & (in_words["meaning"] == ALIVE)]
        cells = cells_of(unconfirmed, patients_of(denials, self.dates.size) & self._days.decisive)
        if cells.empty:
            return None
        other = cells_of(denials, patients_of(cells[:1], self.dates.size))["column"].iloc[0]
        doubt = f'although "{other}" calls the patient alive. The date may be no death, or the death may have come last'
        return _dead_or_alive(cells, doubt, Cure("conflicts", "last"))
