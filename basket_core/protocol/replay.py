"""A real trial's interim analyses, each as of the day on which it fell due. The monitor and the analysis share this."""

import datetime
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from basket_core.base.arrays import Bools, Floats, Ints
from basket_core.base.records import Probability, Record
from basket_core.protocol.calendar import Calendar, calendar
from basket_core.protocol.decisions import BY_THE_DATA, Decisions, decide_in_time, interim_analysis
from basket_core.protocol.design import Design
from basket_core.protocol.interim import verdicts_by_count
from basket_core.protocol.look import NEVER, VERDICTS, Stop, Verdict, stop_of
from basket_core.protocol.observed import DataCut


class LookResult(Record):
    """An interim analysis of a basket's first `n` patients."""

    n: int
    entered: int
    ready: int
    responders: int  # by the day on which all n were ready, or else by today
    verdict: Literal["wait", "continue", "futile", "success"]
    # With bounds in responders alone, the further responders that avoid futility, and that give success.
    to_pass: int | None = None
    to_succeed: int | None = None
    # Once it has been taken, what it held against its bounds.
    probability: float | None = None
    predictive: float | None = None
    chances: dict[str, Probability] | None = None  # of each verdict, in a forecast, for a basket's next one
    date: datetime.date | None = None  # the day on which it fell due
    most_responders: int | None = None  # while it waits: if every patient who still can responds
    can_pass: bool = True  # False while it waits, if even those would be too few
    # While it waits: it has only a futility count, and enough have responded, so it ends as its last patient enters.
    sure_to_pass: bool = False
    assumed: bool = False  # the file cannot settle the verdict, which follows from the basket's size
    # False where it was taken in a basket whose first n patients are not known. `responders` then follows the file's order.
    patients_known: bool = True
    overruled: bool = False  # the basket is recorded as having continued, against this verdict

    @property
    def undecided(self) -> bool:
        return self.verdict == "wait" and not self.sure_to_pass


@dataclass(frozen=True, eq=False)
class Replay:
    """The design's baskets are those of the data cut, in the same order.

    Attributes:
        recorded: By name, the stops that were really decided. They hold whatever the data say.
        continued: The baskets whose stop was overruled.
    """

    design: Design
    cut: DataCut
    recorded: Mapping[str, Stop]
    continued: Collection[str]

    @cached_property
    def stopped(self) -> list[Stop | None]:
        found = map(stop_of, self._decisions.verdicts[0])
        return [self.recorded.get(name, stop) for name, stop in zip(self.design.names, found, strict=True)]

    @cached_property
    def to_come(self) -> Bools:
        """(look, basket): the interim analyses that wait, in the baskets that have not stopped."""
        design, open_ = self.design, np.array([stop is None for stop in self.stopped])
        return np.isinf(self._calendar.due[:, 0]) & (design.look_sizes[:-1] < design.sizes) & open_

    @cached_property
    def sure_to_stop(self) -> list[str]:
        """The baskets that have all the patients of an interim analysis that waits, and can no longer pass it."""
        return [
            name
            for name, n, stop, looks in zip(
                self.design.names, self.cut.n, self.stopped, self.looks, strict=True
            )
            if stop is None
            and any(
                not look.can_pass and (n == look.n or (n > look.n and self.cut.ordered)) for look in looks
            )
        ]

    @cached_property
    def looks(self) -> list[list[LookResult]]:
        """Each basket's interim analyses up to the one that stopped it, or else with all that are still to come."""
        result = []
        for j, (name, rule) in enumerate(zip(self.design.names, self.design.rules, strict=True)):
            reached = sum(n <= self.cut.n[j] or name not in self.recorded for n in rule.each("n"))
            result.append([self._look(k, j) for k in range(min(reached, self._decisions.look[0, j] + 1))])
        return result

    @cached_property
    def _calendar(self) -> Calendar:
        design, cut, assessments = self.design, self.cut, self.cut.assessments
        if cut.dated:
            return calendar(design, assessments, cut.n)
        # Without dates, all baskets' first interim analyses are at time 0, their second ones at time 1, and so on.
        if design.timing is None and cut.has_scans and not cut.ongoing.any():
            # A finished trial is then taken to have enrolled in those stages, as its design's simulated trials do.
            patients = cut.patients
            stage = (patients.place >= design.look_sizes[:-1, patients.basket]).sum(axis=0)
            assessments = replace(assessments, entry=stage.astype(float))
        found = calendar(design, assessments, cut.n)
        numbers = np.arange(len(design.looks), dtype=float)[:, None, None]
        return replace(found, due=np.where(np.isfinite(found.due), numbers, np.inf))

    @cached_property
    def _by_count(self) -> list[Ints]:
        return [verdicts_by_count(self.design, k) for k in range(len(self.design.looks))]

    @cached_property
    def _without_dates(self) -> dict[tuple[int, int], tuple[int, bool]]:
        """By (look, basket), where missing dates matter: the verdict, and whether it is only assumed."""
        taken = [] if self.cut.dated else np.argwhere(np.isfinite(self._calendar.due[:, 0])).tolist()
        return {(k, j): self._verdict_without_dates(k, j) for k, j in taken}

    def _verdict_without_dates(self, k: int, j: int) -> tuple[int, bool]:
        """The one that every order of enrolment and of assessments gives. If they differ, the basket's size decides."""
        design, cut = self.design, self.cut
        at, borrows = int(design.look_sizes[k, j]), design.borrows_at(design.looks[k])
        own = cut.columns(j, at if cut.ordered else None)
        responded, beyond = cut.patients.responded[0, own], own.stop - own.start - at
        in_time = responded & (cut.assessments.met_at[0, own] <= self._calendar.ready[0, own])
        fewest = max(in_time.sum() - beyond, 0)
        most = min(responded.sum() + cut.not_ready(design.ready_after)[own].sum(), at)
        possible = set(self._by_count[k][fewest : most + 1, j].tolist())
        if len(possible) == 1 and not borrows:
            return BY_THE_DATA, False
        if len(possible) == 1 and Verdict.CONTINUE not in possible:
            return possible.pop(), False
        if cut.n[j] > at:
            return Verdict.CONTINUE, True
        if not cut.ongoing.any() and Verdict.FUTILE in possible:
            return Verdict.FUTILE, True
        cannot_compute = borrows and design.decided_by.needs_scans and not cut.has_scans
        return Verdict.CONTINUE if cannot_compute else BY_THE_DATA, True

    def _recorded_times(self) -> Floats:
        """A recorded stop came with the basket's last interim analysis, or its last patient if that was later."""
        due = self._calendar.due[:, 0]
        times = np.where(np.isfinite(due), due, -np.inf).max(axis=0, initial=-np.inf)
        if self.cut.dated:
            times = np.maximum(
                times, np.maximum.reduceat(self.cut.assessments.entry, self.cut.patients.starts)
            )
        return np.where([name in self.recorded for name in self.design.names], times, np.inf)

    @cached_property
    def _decided(self) -> tuple[Decisions, set[tuple[int, int]]]:
        """The decisions, and the (look, basket) stops that were overruled on the way to them."""
        design, due = self.design, self._calendar.due[:, 0]
        given, overruled = np.full(due.shape, BY_THE_DATA), set[tuple[int, int]]()
        for place, (verdict, _) in self._without_dates.items():
            given[place] = verdict
        while True:
            decisions = Decisions.none_yet(self.cut.n[None], len(design.looks))
            decisions.when[0] = self._recorded_times()
            decide_in_time(design, self._calendar, decisions, given)
            stops = [(int(decisions.look[0, j]), int(j)) for j in np.flatnonzero(decisions.stopped[0])]
            waived = [(k, j) for k, j in stops if self._is_overruled(k, j, decisions, overruled)]
            if not waived:
                return decisions, overruled
            # The basket then goes on contributing to the others' later interim analyses, so those are taken again.
            earliest = min(waived, key=lambda place: due[place])
            given[earliest] = Verdict.CONTINUE
            overruled.add(earliest)

    @property
    def _decisions(self) -> Decisions:
        return self._decided[0]

    def _is_overruled(self, k: int, j: int, decisions: Decisions, so_far: set[tuple[int, int]]) -> bool:
        """A continued basket's first stop is, and so is any later one for futility that it has grown past."""
        if self.design.names[j] not in self.continued:
            return False
        grown_past = self.cut.n[j] > self.design.look_sizes[k, j]
        is_first = all(basket != j for _, basket in so_far)
        return is_first or (grown_past and decisions.verdicts[0, j] == Verdict.FUTILE)

    def _look(self, k: int, j: int) -> LookResult:
        design, cut, due = self.design, self.cut, self._calendar.due[k, 0, j]
        rule, n = design.rules[j], int(design.look_sizes[k, j])
        look, own, y = rule.interims[k], cut.columns(j, n), self._responders(k, j)
        entered, most, least = (
            own.stop - own.start,
            rule.each("stop_at_most")[k],
            rule.each("success_at_least")[k],
        )
        found = LookResult(
            n=n,
            entered=entered,
            ready=entered - int(cut.not_ready(design.ready_after)[own].sum()),
            responders=y,
            verdict="wait",
            to_pass=max(most + 1 - y, 0) if look.counts_only and most != NEVER else None,
            to_succeed=max(least - y, 0) if look.counts_only and least != NEVER else None,
        )
        if np.isinf(due):
            reach = y + int(cut.pending[own].sum()) + n - entered
            may_succeed = design.borrows_at(look) and look.can_succeed
            can_pass = may_succeed or self._by_count[k][reach, j] != Verdict.FUTILE
            sure = look.futility_count_only and y > most
            return found.replace(most_responders=reach, can_pass=bool(can_pass), sure_to_pass=sure)
        verdict, assumed = self._without_dates.get((k, j), (BY_THE_DATA, False))
        figures = {}
        if verdict == BY_THE_DATA:
            analysis = interim_analysis(design, self._calendar, self._decisions, *np.array([[k], [0], [j]]))
            verdict = design.looks[k].verdicts(analysis)[0, j]
            figures = {key: float(getattr(analysis, key)[0, j]) for key in look.figures}
        return found.replace(
            verdict=VERDICTS[verdict],
            date=datetime.date.fromordinal(int(due)) if cut.dated and due >= 1 else None,
            assumed=assumed,
            patients_known=cut.ordered or bool(cut.n[j] == n),
            overruled=(k, j) in self._decided[1],
            **figures,
        )

    def _responders(self, k: int, j: int) -> int:
        """An interim analysis that ended sooner counts on until its patients are all ready, which changes no verdict."""
        assessments, own = self.cut.assessments, self.cut.columns(j, self.design.look_sizes[k, j])
        columns = np.arange(own.start, own.stop)

        def day_of(numbers: Ints) -> Floats:
            return assessments.entry[own] + assessments.times[columns, numbers[0, own]]

        lapse = np.where(assessments.judged.lapsed[0], assessments.entry + assessments.deadline, np.inf)
        until = np.minimum(day_of(self._calendar.ready), lapse[own]).max(initial=self._calendar.due[k, 0, j])
        return int((self.cut.patients.responded[0, own] & (day_of(assessments.met_at) <= until)).sum())
