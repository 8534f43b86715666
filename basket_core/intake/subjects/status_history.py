"""Each patient's status on the cut date, or their last one, from all the rows that give it."""

import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from basket_core.base.arrays import Bools, Floats
from basket_core.base.wording import counted
from basket_core.errors import Message
from basket_core.intake.subjects.patient_dates import FIRST_OR_LAST, WHICH_FILE, DateReader
from basket_core.intake.subjects.patient_rows import (
    PatientRows,
    cells_of,
    cells_with,
    holding,
    patients_of,
    place_of,
)
from basket_core.intake.values import names
from basket_core.intake.values.follow_up_words import is_meant_as_date, mentions_dead
from basket_core.intake.values.matching import in_one_spelling
from basket_core.intake.values.times import placed

_BEFORE_TREATMENT = re.compile("screen(?!.*fail)|enrol|consent|informedconsent|randomi|regist|notstarted")


@dataclass(frozen=True, eq=False)
class Status:
    """One entry a patient."""

    ongoing: Bools
    written: Bools
    # Whether a row's own date says when the status began, and whether the patient had another one before it.
    dated: Bools
    changed: Bools
    only_later: Bools  # every status is dated after the cut
    ended_by_death: Bools


@dataclass(frozen=True, eq=False)
class StatusReader:
    dates: DateReader
    name: str
    means_ongoing: Callable[[str], bool]
    may_go_on: Bools  # the patients who have no PD or death
    # By row of a file with a row for each assessment: its time. They are days on the reader's scale if `timed`.
    scan_times: pd.Series | None
    timed: bool

    def status(self) -> Status:
        size, cut = self.dates.size, self.dates.options.cut_date
        rows = self._of_both([self._history(file) for file in holding(self.dates.files, self.name)])
        later = (
            (np.floor(rows["time"]) > cut.toordinal()).to_numpy() if cut else np.zeros(len(rows), dtype=bool)
        )
        only_later = patients_of(rows, size) & ~patients_of(rows[~later], size)
        rows = rows[~later | only_later[rows["patient"].to_numpy()]]
        last = self._last(rows)
        ongoing = patients_of(last[last["ongoing"]], size)
        changed = patients_of(rows[rows["ongoing"]], size) & ~ongoing
        of_its_day = ~patients_of(last[last["copied"]], size)
        return Status(
            np.where(patients_of(last, size), ongoing, self.means_ongoing("")),
            patients_of(last[last["written"]], size),
            patients_of(last[last["own_date"]], size) & (changed | of_its_day),
            changed,
            only_later & (changed | of_its_day),
            patients_of(last[cells_with(last, mentions_dead)], size),
        )

    def _history(self, file: PatientRows) -> pd.DataFrame:
        """The file's statuses, by patient and in order of time. A row without a time follows its neighbour in the file."""
        written = file.written(self.name)
        time = np.full(written.size, np.nan)
        if not file.is_subject_file and self.scan_times is not None:
            time = self.scan_times.reindex(file.table.index).to_numpy(float, copy=True)
        assessed = ~np.isnan(time)
        # Where a patient's status is written on several rows, an assessment without one says that it has ended.
        several = np.bincount(file.patient[written], minlength=self.dates.size)[file.patient] > 1
        which = written | (assessed & several)
        own = self._own_days(file, written & ~assessed)
        last_scan = pd.Series(time).groupby(file.patient).transform("max").to_numpy()
        # Beside assessments, a status may be copied onto every row or written on the first, whatever those rows' dates.
        closing = ~several & (own >= np.floor(last_scan))
        time = np.where(assessed, time, own)
        rows = file.cells(self.name, which)
        rows = rows.assign(
            time=time[which],
            written=written[which],
            copied=~(file.is_subject_file | closing)[which],
            own_date=~np.isnan(own[which]),
            ongoing=cells_with(rows, self.means_ongoing),
            early=cells_with(rows, lambda text: bool(_BEFORE_TREATMENT.match(names.key(text)))),
        )
        patient, time = rows["patient"].to_numpy(), time[which]
        steps = np.diff(time)[np.diff(patient) == 0]
        downward = np.arange(patient.size) * (-1 if (steps < 0).sum() > (steps > 0).sum() else 1)
        # Screening comes before any other status of the same day.
        downward = downward - 2 * patient.size * (rows["early"] & ~rows["ongoing"]).to_numpy()
        return (
            rows.iloc[np.lexsort([downward, placed(patient, time, downward), patient])] if len(rows) else rows
        )

    def _own_days(self, file: PatientRows, which: Bools) -> Floats:
        days = np.full(which.size, np.nan)
        if file.is_subject_file or self.scan_times is None:
            cells = file.cells(self.name, which)
            # In a history of changes, some patient has more than one status.
            has_own_days = (
                cells.assign(text=in_one_spelling(cells["text"]))
                .drop_duplicates()["patient"]
                .duplicated()
                .any()
            )
        else:
            has_own_days = self.timed and which.any()
        if has_own_days and (name := file.date_column(which)):
            cells = self.dates.dated(file, file.cells(name, which), name, None, self.may_go_on)
            unreadable = cells[~cells["is_date"].to_numpy() & cells_with(cells, is_meant_as_date)]
            self.dates.check_readable(unreadable, self.may_go_on)
            days[which] = cells["last"]
        return days

    def _of_both(self, histories: list[pd.DataFrame]) -> pd.DataFrame:
        """Each patient's statuses from one file. The two must end in agreement, unless the subject file's is the later."""
        if len(histories) == 1:
            return histories[0]
        size, prefer = self.dates.size, self.dates.options.prefer
        responses, subjects = histories
        in_responses, in_subjects = (patients_of(rows, size) for rows in histories)
        from_subjects = in_subjects & ((prefer == "subjects") | ~in_responses)
        if prefer is None:
            # A dated history says more than a status beside each assessment.
            from_subjects |= patients_of(subjects[subjects["own_date"]], size)
            last, other = (rows.drop_duplicates("patient", keep="last") for rows in histories)
            differ = patients_of(last[last["ongoing"]], size) != patients_of(other[other["ongoing"]], size)
            overtaken = np.zeros(size, dtype=bool)
            if self.timed:
                first_day, second_day = (
                    rows.set_index("patient")["time"].reindex(range(size)) for rows in (last, other)
                )
                overtaken = (second_day >= np.floor(first_day)).to_numpy()
            if (asked := differ & in_responses & in_subjects & self.may_go_on & ~overtaken).any():
                column, rows = place_of(cells_of(last, asked))
                self.dates.findings.problems.append(
                    Message(
                        f"{column} and the subject file disagree on who is ongoing, for {counted(int(asked.sum()), 'patient')} "
                        f"in {rows}. Correct it, or say which file to follow with ",
                        WHICH_FILE,
                        ".",
                    )
                )
        return pd.concat(
            [
                cells_of(responses, ~from_subjects),
                cells_of(subjects, from_subjects),
            ]
        )

    def _last(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Each patient's last row. Where no time tells which that is, the user is asked."""
        size, conflicts = self.dates.size, self.dates.options.conflicts
        last = rows.drop_duplicates("patient", keep="last")
        patient = rows["patient"].to_numpy()
        last_time = last.set_index("patient")["time"].reindex(range(size)).to_numpy(float)
        untimed = ~patients_of(rows[rows["time"].notna()], size)
        tied = rows[
            ((rows["time"].to_numpy() == last_time[patient]) | untimed[patient]) & rows["written"].to_numpy()
        ]
        tied = tied[tied["ongoing"] | ~tied["early"]]
        in_doubt = patients_of(tied[tied["ongoing"]], size) & patients_of(tied[~tied["ongoing"]], size)
        if conflicts == "first":
            first = cells_of(tied, in_doubt).drop_duplicates("patient")
            return pd.concat([cells_of(last, ~in_doubt), first])
        # Rows without dates that go from ongoing to ended are in their natural order.
        in_doubt &= self.may_go_on & (~untimed | patients_of(last[last["ongoing"]], size))
        if conflicts is None and in_doubt.any():
            column, where = place_of(cells_of(tied, in_doubt))
            self.dates.findings.problems.append(
                Message(
                    f"{column} calls a patient both ongoing and not, in {where}, and no date says which came last. "
                    "Correct it, or say which row to take with ",
                    FIRST_OR_LAST,
                    ".",
                )
            )
        return last
