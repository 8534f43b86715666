"""The verdicts of a batch of trials: at the design's interim analyses, and at its final analysis."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np

from basket_core.base.arrays import Bools, Floats, Ints
from basket_core.posterior.decision import evidence
from basket_core.posterior.model import Summary
from basket_core.protocol.calendar import Calendar
from basket_core.protocol.design import Design
from basket_core.protocol.final_rules import FinalRules
from basket_core.protocol.interim import InterimAnalysis
from basket_core.protocol.look import Verdict
from basket_core.trials.batch import Batch
from basket_core.trials.chains import Chain

BY_THE_DATA = -1  # in place of a verdict that is given


@dataclass(frozen=True, eq=False)
class Decisions:
    """How far the interim analyses let each (replicate, basket) come."""

    verdicts: Ints  # CONTINUE for a basket that has not stopped
    look: Ints  # the interim analysis that stopped it, from 0; otherwise their number
    enrolled: Ints
    when: Floats  # the time at which it stopped, or infinity

    @classmethod
    def none_yet(cls, enrolled: Ints, looks: int = 0) -> Self:
        """For baskets that enrol so many patients, and have so many interim analyses, unless they stop."""
        enrolled = np.array(enrolled, dtype=np.int64, order="C")
        return cls(
            np.zeros_like(enrolled), np.full_like(enrolled, looks), enrolled, np.full(enrolled.shape, np.inf)
        )

    @property
    def stopped(self) -> Bools:
        return self.verdicts != Verdict.CONTINUE.value

    def analysed(self, stopped_lend: bool) -> Ints:
        """The patients whom each basket brings to the final analysis."""
        return self.enrolled * (~self.stopped | stopped_lend)

    def verdicts_at(self, look: Ints | int) -> Ints:
        """Of one interim analysis, or of one for each basket. A basket that did not reach it counts as continuing."""
        return np.where(self.look == look, self.verdicts, Verdict.CONTINUE.value)

    def stop(
        self, where: tuple[Ints, ...], verdicts: Ints, look: Ints | int, enrolled: Ints, when: Floats | int
    ) -> None:
        self.verdicts[where], self.look[where], self.enrolled[where] = verdicts, look, enrolled
        self.when[where] = np.minimum(self.when[where], when)


def decide_in_step(design: Design, first: Callable[[Ints], Batch], replicates: int) -> Decisions:
    """Without a calendar, all baskets take each interim analysis together, with their patients fully followed.

    `first` gives the trials with only the first so many patients of each (replicate, basket).
    """
    decisions = Decisions.none_yet(np.tile(design.sizes, (replicates, 1)), len(design.looks))
    for k, (look, sizes) in enumerate(zip(design.looks, design.look_sizes, strict=False)):
        verdicts = look.verdicts(
            InterimAnalysis(design, first(np.minimum(decisions.analysed(design.stopped_lend), sizes)))
        )
        where = np.nonzero((verdicts != Verdict.CONTINUE.value) & (sizes < design.sizes) & ~decisions.stopped)
        decisions.stop(where, verdicts[where], k, sizes[where[1]], k)
    return decisions


def decide_in_time(
    design: Design,
    calendar: Calendar,
    decisions: Decisions | None = None,
    given: Ints | None = None,
    truth: Callable[[], Chain] | None = None,
) -> Decisions:
    """Each basket takes its interim analyses as they fall due, on the data of that time.

    Args:
        design: Whose bounds and method decide.
        calendar: When each interim analysis falls due.
        decisions: Those that were made before, which are added to.
        given: (look, basket) verdicts that hold whatever the data say, and BY_THE_DATA for the others.
        truth: In a simulation, each basket's generating chain.
    """
    decisions = decisions or Decisions.none_yet(calendar.entered[-1], len(design.looks))

    def apply(looks: Ints, rows: Ints, baskets: Ints, verdicts: Ints) -> Bools:
        if given is not None:
            verdicts = np.where(given[looks, baskets] == BY_THE_DATA, verdicts, given[looks, baskets])
        stops = verdicts != Verdict.CONTINUE.value
        at = looks[stops], rows[stops], baskets[stops]
        decisions.stop(at[1:], verdicts[stops], at[0], calendar.entered[at], calendar.due[at])
        return stops

    if not any(map(design.borrows_at, design.looks)):
        # No basket's verdict depends on another's, so the order among baskets is of no account.
        for k, look in enumerate(design.looks):
            verdicts = look.verdicts(_on_own_counts(design, calendar, k, slice(None)))
            rows, baskets = np.nonzero(np.isfinite(calendar.due[k]) & ~decisions.stopped)
            apply(np.full_like(rows, k), rows, baskets, verdicts[rows, baskets])
        return decisions

    # Each round takes every replicate's next interim analysis, in whichever basket that is.
    due = calendar.due.transpose(1, 0, 2).copy()
    borrowing = np.array([design.borrows_at(look) for look in design.looks])
    while (rows := np.flatnonzero(np.isfinite(due).any(axis=(1, 2)))).size:
        looks, baskets = np.divmod(due[rows].reshape(rows.size, -1).argmin(axis=1), design.sizes.size)
        verdicts = np.zeros_like(rows)
        for borrows in np.unique(borrowing[looks]):
            part = np.flatnonzero(borrowing[looks] == borrows)
            analysis = interim_analysis(
                design, calendar, decisions, looks[part], rows[part], baskets[part], truth
            )
            for k in np.unique(looks[part]):
                own = np.flatnonzero(looks[part] == k)
                verdicts[part[own]] = design.looks[k].verdicts(analysis)[own, baskets[part[own]]]
        stops = apply(looks, rows, baskets, verdicts)
        due[rows, looks, baskets] = due[rows[stops], :, baskets[stops]] = np.inf
    return decisions


def interim_analysis(
    design: Design,
    calendar: Calendar,
    decisions: Decisions,
    looks: Ints,
    rows: Ints,
    baskets: Ints,
    truth: Callable[[], Chain] | None = None,
) -> InterimAnalysis:
    """For each of these replicates, one basket's interim analysis as of the time at which it falls due.

    Either all of them borrow or none does. Where they do, every other basket that had not stopped before that time
    contributes its longest run of ready patients.
    """
    if not design.borrows_at(design.looks[looks[0]]):
        return replace(_on_own_counts(design, calendar, looks, rows), asked=baskets)
    when = calendar.due[looks, rows, baskets]
    most = decisions.enrolled[rows] * ((decisions.when[rows] >= when[:, None]) | design.stopped_lend)
    most[np.arange(rows.size), baskets] = design.look_sizes[looks, baskets]
    seen = calendar.seen(rows, when, most, design.decided_by.needs_scans)
    return InterimAnalysis(design, replace(seen, truth=truth and partial(_chains_of, truth, rows)), baskets)


def _on_own_counts(
    design: Design, calendar: Calendar, looks: Ints | int, rows: Ints | slice
) -> InterimAnalysis:
    y = calendar.responders[looks, rows].astype(np.int64)
    return InterimAnalysis(design, Batch.of_counts(y, np.broadcast_to(design.look_sizes[looks], y.shape)))


def _chains_of(truth: Callable[[], Chain], rows: Ints) -> Chain:
    chain = truth()
    return replace(chain, initial=chain.initial[rows], transitions=chain.transitions[rows])


def final_evidence(
    summary: Summary, min_estimates: Floats, verdicts: Ints, y: Ints, enrolled: Ints, rules: FinalRules | None
) -> Floats:
    """What the final analysis holds against the cut-off. A futile or empty basket passes none, and a success all.

    `rules` decide the baskets that have an alpha, and end at a size that was not planned.
    """
    settled, found = (verdicts != Verdict.CONTINUE.value) | (enrolled == 0), evidence(summary, min_estimates)
    if rules is not None:
        found = rules.decided(found, y, np.broadcast_to(enrolled * ~settled, y.shape))
    return np.where(settled, (verdicts == Verdict.SUCCESS.value) & (enrolled > 0), found)
