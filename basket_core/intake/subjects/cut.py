"""The trial as it stood on a cut date: who had entered, and who was still ongoing."""

from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from basket_core.base.arrays import Bools, Floats
from basket_core.base.wording import counted, quoted
from basket_core.errors import Cure, Message
from basket_core.intake.findings import Findings
from basket_core.intake.layout.patient_columns import PatientColumns
from basket_core.intake.subjects import leaving
from basket_core.intake.subjects.deaths import Deaths
from basket_core.intake.subjects.patient_dates import OR_UNKNOWN, DateReader
from basket_core.intake.subjects.patient_rows import cells_of, patients_of, place_of
from basket_core.intake.subjects.status_history import Status
from basket_core.trials.source import LOST_AFTER, NO_COLUMN
from basket_core.trials.trial import NE, Doubt, Scans

LATE = "after the cut date"


@dataclass(frozen=True, eq=False)
class Cut:
    scans: Scans  # dated, and with their follow-up as the whole file has it
    entered: Floats  # each patient's start, or else their first assessment
    over: Bools  # who had a PD, died or began a new therapy by the cut
    deaths: Deaths
    status: Status | None
    dates: DateReader
    columns: PatientColumns

    @property
    def _date(self) -> date:
        assert self.dates.options.cut_date is not None
        return self.dates.options.cut_date

    @property
    def _day(self) -> int:
        return self._date.toordinal()

    @cached_property
    def _late(self) -> Bools:
        assert self.scans.day is not None
        return np.floor(self.scans.day) > self._day

    @cached_property
    def _died_later(self) -> Bools:
        death = self.scans.follow_up.death
        return np.zeros(self.dates.size, dtype=bool) if death is None else death > self._day

    @cached_property
    def _file_goes_on(self) -> bool:
        return bool(self._late.any() or (np.floor(self.entered) > self._day).any() or self._died_later.any())

    def made(self) -> Scans:
        scans, findings, known = self.scans, self.dates.findings, self.scans.follow_up
        if self._late.all():
            findings.problems.append(self._too_early())
            return scans
        stays = self._had_entered()
        self._note_later_starts(stays)
        ongoing = self._ongoing(stays)
        self.deaths.ask_about(ongoing & stays, findings)
        death = None if known.death is None else np.where(self._died_later, np.nan, known.death)
        known = replace(known, death=death, ongoing=ongoing, cut_day=self._day)
        each_patient: dict[str, Any] = {
            key: value[stays] for key, value in vars(known).items() if isinstance(value, np.ndarray)
        }
        scans = until(scans, np.full(stays.size, self._day), stays, LATE, findings)
        return replace(scans, follow_up=replace(known, **each_patient))

    def _note_later_starts(self, stays: Bools) -> None:
        """The cut may fall between a patient's randomisation and their first dose."""
        known = self.scans.follow_up
        for name, start in known.starts_elsewhere.items():
            if count := int((stays & (np.floor(start) > self._day)).sum()):
                self.dates.findings.warnings.append(
                    Message(
                        f'For {counted(count, "patient")}, the cut date lies after "{known.start_columns[0]}" and before '
                        f'"{name}". They count as entered. To leave them out, use ',
                        Cure("start", name),
                        ".",
                    )
                )
                return

    def _too_early(self) -> Message:
        assert self.scans.day is not None
        nobody = not (np.floor(self.entered) <= self._day).any() and self.scans.follow_up.start is not None
        first, what = (
            (np.nanmin(self.entered), "start of treatment")
            if nobody
            else (self.scans.day.min(), "assessment")
        )
        return Message(
            f"The cut date, {self._date}, lies before every {what}; the first is on {date.fromordinal(int(first))}. "
            "Give a later one, with ",
            Cure("cut_date"),
            ".",
        )

    def _dates_in(self, names: list[str], asked: Bools) -> list[pd.DataFrame]:
        """For each of these columns, the cells of the patients `asked`."""
        return [cells_of(self.dates.column(name, None, asked), asked) for name in names if asked.any()]

    def _sides(self, columns: list[pd.DataFrame], what: str) -> tuple[Bools, Bools]:
        """Whose dates in these cells lie by the cut, and who has one after it."""
        size = self.dates.size
        by_the_cut, after = np.zeros((2, size), dtype=bool)
        for cells in columns:
            # Several dates on one side of the cut need no settling.
            on_both = patients_of(cells[cells["first"] <= self._day], size)
            on_both &= patients_of(cells[cells["last"] > self._day], size)
            days = self.dates.settled(
                cells, what, None, on_both | ~patients_of(cells[cells["is_date"]], size)
            )
            self._check_partial(cells_of(cells, (days.first <= self._day) & (days.last > self._day)))
            by_the_cut, after = by_the_cut | (days.last <= self._day), after | (days.first > self._day)
        return by_the_cut & ~after, after

    def _leaving(self, asked: Bools) -> tuple[Bools, Bools]:
        """Of the patients `asked`: who had left by the cut, and who left only after it."""
        left, later = self._sides(self._dates_in(self.columns.ends, asked), "day of leaving")
        if left.any() or later.any():
            self.dates.findings.warnings.append(
                Message(
                    f'By column "{self.columns.ends[0]}", {counted(int(left.sum()), "patient")} without a PD had left by the cut '
                    f"date, and {int(later.sum())} left only later and were ongoing. Change that column with ",
                    Cure("ended"),
                    ".",
                )
            )
        return left, later

    def _withdrawn(self, asked: Bools) -> Bools:
        """Of the patients `asked`, those who withdrew or were lost by the cut."""
        found = leaving.withdrawals(self.dates, asked)
        left, _ = self._sides(found, "day of withdrawal")
        if left.any():
            column, rows = place_of(cells_of(pd.concat(found), left))
            self.dates.findings.warnings.append(
                Message(
                    f"{column} dates a withdrawal or a loss to follow-up by the cut date in {rows}, so "
                    f"{counted(int(left.sum()), 'patient')} cannot be pending. If their assessments went on, use ",
                    Cure("ended", NO_COLUMN),
                    ".",
                )
            )
        return left

    def _check_partial(self, cells: pd.DataFrame) -> None:
        if len(cells) and self.dates.options.odd_dates is None:
            column, rows = place_of(cells)
            self.dates.findings.problems.append(
                Message(
                    f"{column} has {quoted(cells['text'].unique(), 3)} in {rows}, which may be before or after the cut date. "
                    "Complete it",
                    OR_UNKNOWN,
                )
            )

    def _had_entered(self) -> Bools:
        warnings, status, start = self.dates.findings.warnings, self.status, self.scans.follow_up.start
        no_start = np.ones(self.dates.size, dtype=bool) if start is None else np.isnan(start)
        stays = np.floor(self.entered) <= self._day
        if status is not None:
            stays |= no_start & status.dated & ~status.only_later & (status.ongoing | status.changed)
        if count := int((~stays & ~no_start).sum()):
            warnings.append(f"Left out for starting after the cut date: {counted(count, 'patient')}.")
        unplaced = ~stays & no_start
        consented, too_late = self._sides(self._dates_in(self.columns.consents, unplaced), "date of consent")
        if status is not None:
            too_late |= unplaced & ~consented & status.dated & status.only_later
        if count := int(too_late.sum()):
            warnings.append(
                f"Left out for entering the trial after the cut date: {counted(count, 'patient')}."
            )
        unseen = np.isnan(self.entered)
        if count := int((unplaced & ~too_late & ~unseen).sum()):
            warnings.append(
                Message(
                    f"Left out for having no start date, and no assessment by the cut date: {counted(count, 'patient')}. Some may "
                    "have started by then, and would be pending. To count them, give their starts with ",
                    Cure("start"),
                    ".",
                )
            )
        known_to_be_in = unseen & (consented | self.over)
        undated = unplaced & unseen & ~too_late & ~known_to_be_in
        return stays | (known_to_be_in & unplaced) | (undated & self._counts_undated(int(undated.sum())))

    def _counts_undated(self, count: int) -> bool:
        """Whether the patients without any date are in the trial at the cut. They are, if the file ends there."""
        answer, findings = self.dates.options.undated_patients, self.dates.findings
        if count and answer == "drop":
            findings.warnings.append(f"Left out for having no date at all: {counted(count, 'patient')}.")
        elif count and answer is None and self._file_goes_on:
            findings.problems.append(
                Message(
                    f"The file goes on past the cut date, and has no start, assessment or date of consent for "
                    f"{counted(count, 'patient')}, who may have entered only later. Name the start with ",
                    Cure("start"),
                    ", or say whether they count with ",
                    Message.joined(" or ", [Cure("undated_patients", one) for one in ("keep", "drop")]),
                    ".",
                )
            )
        return answer != "drop"

    @property
    def _lost_after(self) -> int:
        given = self.dates.options.lost_after
        return LOST_AFTER if given is None else given

    @cached_property
    def _seen_recently(self) -> Bools:
        last_seen = np.fmax(self.scans.last(self.scans.day, ~self._late), self.entered)
        return self._day - np.floor(last_seen) <= self._lost_after

    @cached_property
    def _has_later_row(self) -> Bools:
        """It may be of an assessment that was not done, which sites also enter for a patient who has left."""
        return self.scans.any(self._late)

    def _ongoing(self, stays: Bools) -> Bools:
        """A later evaluable assessment shows that a patient was ongoing. The others are judged by the rest of the file."""
        assessed_later = self.scans.any(self._late & (self.scans.state != NE))
        undecided = stays & ~self.over & ~assessed_later
        if self.status is None:
            others = self._ongoing_without_status(undecided)
        else:
            others = self._ongoing_by_status(self.status, undecided)
        return ~self.over & (assessed_later | others)

    def _ongoing_without_status(self, undecided: Bools) -> Bools:
        """The day of leaving decides, or else a withdrawal, or else how recently the patient was seen."""
        left, left_later = self._leaving(undecided)
        expected = undecided & ~left & (self._has_later_row | (self._seen_recently & ~self.deaths.undated))
        if not (self.columns.ends or self.dates.options.ended):
            expected &= ~self._withdrawn(expected)
        return left_later | expected

    def _ongoing_by_status(self, status: Status, undecided: Bools) -> Bools:
        """A status that is ongoing or dated decides. Any other may be of a day after the cut, so it comes last."""
        warnings, days, recent = self.dates.findings.warnings, self._lost_after, self._seen_recently
        if self.dates.options.lost_after is not None:
            warnings.append(
                Message("The status says who is ongoing, so ", Cure("lost_after"), " is not used.")
            )
        ongoing = status.only_later | (status.ongoing & (status.dated | ~self.deaths.undated))
        undecided = undecided & ~ongoing & ~status.dated
        left, left_later = self._leaving(undecided)
        ongoing |= left_later | (undecided & ~left & self._has_later_row)
        undecided &= ~left & ~ongoing
        until_death = undecided & self._died_later & ~status.changed & (recent | status.ended_by_death)
        if count := int((until_death & ~status.ended_by_death).sum()):
            warnings.append(
                Message(
                    f"Taken as ongoing at the cut date: {counted(count, 'patient')} seen in the {days} days before it, who died "
                    "only after it. If they left sooner, name the column of that day with ",
                    Cure("ended"),
                    ".",
                )
            )
        undecided &= ~until_death & ~self.deaths.undated
        if self._file_goes_on and (count := int((undecided & recent).sum())):
            warnings.append(
                Message(
                    f"The file goes on past the cut date, so its status may be of a later day. By that status "
                    f"{counted(count, 'patient')} seen in the {days} days before the cut had ended, and cannot be pending. "
                    "Some may have ended only later; name the column of that day with ",
                    Cure("ended"),
                    ".",
                )
            )
        return ongoing | until_death


def until(scans: Scans, last_day: Floats, stays: Bools, reason: str, findings: Findings) -> Scans:
    """The patients who stay, each with the assessments up to their own last day. NaN there keeps them all."""

    def kept_of(scans: Scans) -> Scans:
        assert scans.day is not None
        kept = ~(np.floor(scans.day) > last_day[scans.patient]) & stays[scans.patient]
        patient = (np.cumsum(stays) - 1)[scans.patient[kept]]
        return Scans(
            scans.patient_ids[stays],
            scans.patient_basket[stays],
            patient,
            scans.state[kept],
            scans.day[kept],
            labelled=None if scans.labelled is None else scans.labelled[kept],
            row=None if scans.row is None else scans.row[kept],
            column=None if scans.column is None else scans.column[kept],
        )

    kept = kept_of(scans)
    if count := scans.state.size - kept.state.size:
        findings.dropped[reason] = count
    doubts = tuple(Doubt(one.text, tuple(map(kept_of, one.readings))) for one in scans.doubts)
    return replace(kept, doubts=doubts, follow_up=scans.follow_up)
