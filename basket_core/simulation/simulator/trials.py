"""Run a chunk of simulated trials through their interim analyses to the final one."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from basket_core.base.arrays import Floats, Ints
from basket_core.base.records import for_each_basket
from basket_core.procedure import Fit
from basket_core.protocol.calendar import Arrivals, Assessments, Calendar, calendar, regular_times
from basket_core.protocol.decisions import Decisions, decide_in_step, decide_in_time, final_evidence
from basket_core.protocol.final_rules import FinalRules
from basket_core.protocol.timing import DAYS_A_MONTH
from basket_core.simulation.simulator.patients import MAIN_STREAM, generate, waits
from basket_core.simulation.simulator.plan import Plan
from basket_core.trials.batch import Batch
from basket_core.trials.trial import NO_SCAN

MOST_KEPT = 4  # cuts of one chunk


@dataclass(frozen=True, eq=False)
class Outcome:
    """How (replicate, basket) trials ended."""

    fit: Fit
    analysed: Batch  # what the final analysis saw
    decisions: Decisions
    evidence: Floats  # what is held against the cut-off


def _final_rules(plan: Plan, method: str) -> FinalRules | None:
    """They are needed only where a basket with an alpha can close short."""
    design = plan.design(method)
    return (
        FinalRules.of(design) if design.alphas.any() and design.timing and design.timing.close_after else None
    )


class SimulatedTrials:
    """A chunk of trials, which each method may stop at different interim analyses."""

    def __init__(self, plan: Plan, complete: Batch, calendar: Calendar | None = None) -> None:
        self.plan, self.complete, self.calendar = plan, complete, calendar
        self._partial: dict[bytes, Batch] = {}
        self._decisions: dict[str | None, Decisions] = {}

    @classmethod
    def drawn(
        cls, plan: Plan, first: int, replicates: int, stream: int = MAIN_STREAM, also: Sequence[Plan] = ()
    ) -> Self:
        """The trials that `generate` gives, with their calendar if the study has one."""
        return cls.of(plan, generate(plan, first, replicates, stream, also), first, replicates, stream)

    @classmethod
    def of(cls, plan: Plan, batch: Batch, first: int, replicates: int, stream: int) -> Self:
        """These patients, who arrive as those of the study's trials from number `first` do."""
        timing = plan.study.timing
        if timing is None:
            return cls(plan, batch)
        scans, columns = batch.patients.scans, int(plan.sizes.sum())
        schedule = plan.study.schedule
        assessments = Assessments(
            batch.patients,
            regular_times(columns, len(plan.study.visits), timing.scan_months),
            schedule.judged(scans),
            (np.moveaxis(scans, -1, 0) != NO_SCAN).sum(axis=0, dtype=np.int16),
            np.full(columns, np.nan),
            np.full(columns, (schedule.endpoint.deadline or np.inf) / DAYS_A_MONTH),
        )
        arrivals = Arrivals(
            waits(plan, first, replicates, stream),
            np.array(for_each_basket(timing.accrual, plan.sizes.size, "timing.accrual")),
            timing.pause,
            timing.close_after or np.inf,
        )
        return cls(plan, batch, calendar(plan.design(), assessments, plan.sizes, arrivals))

    def decisions(self, method: str) -> Decisions:
        """Bounds in responders stop the same baskets under every method, which then share their decisions."""
        design = self.plan.design(method)
        key = None if all(look.counts_only for look in design.looks) else method
        if key not in self._decisions:
            self._decisions[key] = (
                decide_in_time(design, self.calendar, truth=self.complete.truth)
                if self.calendar
                else decide_in_step(design, self.first, len(self.complete.n))
            )
        return self._decisions[key]

    def run(self, method: str, level: float | None) -> Outcome:
        design, procedure, decisions = (
            self.plan.design(method),
            self.plan.procedure(method),
            self.decisions(method),
        )
        stopped, enrolled, analysed = decisions.stopped, decisions.enrolled, self.analysed(method)
        fit = procedure.fit(analysed, level)
        if level is not None and not design.stopped_lend and stopped.any():
            y = self.first(enrolled).y[stopped]
            fit.summary.fill(stopped, procedure.alone(np.nonzero(stopped)[1], y, enrolled[stopped], level))
        rules = self.plan.once(_final_rules, method)
        evidence = final_evidence(
            fit.summary, design.min_estimates, decisions.verdicts, analysed.y, enrolled, rules
        )
        return Outcome(fit, analysed, decisions, evidence)

    def analysed(self, method: str) -> Batch:
        """What the method's final analysis sees."""
        return self.first(self.decisions(method).analysed(self.plan.study.stopped_baskets_lend))

    def first(self, sizes: Ints) -> Batch:
        """The trials with only the first so many patients of each basket."""
        if (sizes == self.complete.n).all():
            return self.complete
        key = sizes.tobytes()
        if key not in self._partial:
            if len(self._partial) >= MOST_KEPT:
                self._partial.popitem()
            self._partial[key] = Batch.of_patients(self.complete.patients.first(sizes), self.complete.truth)
        return self._partial[key]
