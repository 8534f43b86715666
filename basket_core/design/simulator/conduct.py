"""Run a chunk of simulated trials through their looks to the final analysis."""

from dataclasses import dataclass

import numpy as np

from basket_core.base.arrays import Bools, Floats, Ints
from basket_core.design.look import Verdict
from basket_core.design.simulator.looks import take_looks
from basket_core.design.simulator.plan import Plan
from basket_core.procedure import Fit
from basket_core.trials.batch import Batch


@dataclass(frozen=True, eq=False)
class Outcome:
    """How (replicate, basket) trials ended."""

    fit: Fit
    analysed: Batch  # what the final analysis saw
    verdicts: Ints  # CONTINUE for a basket that no look stopped
    enrolled: Ints

    @property
    def stopped(self) -> Bools:
        return self.verdicts != Verdict.CONTINUE

    @property
    def evidence(self) -> Floats:
        """What is held against the cut-off. A futile basket passes none, and one stopped for success all."""
        return np.where(self.stopped, self.verdicts == Verdict.SUCCESS, self.fit.summary.prob)


class SimulatedTrials:
    """A chunk of trials, which each method may stop at different looks."""

    def __init__(self, plan: Plan, complete: Batch) -> None:
        self.plan, self.complete = plan, complete
        self._partial: dict[bytes, Batch] = {}  # a count rule stops the same baskets under every method

    def run(self, method: str, level: float | None) -> Outcome:
        procedure, underway = self.plan.procedure(method), _Enrolment(self)
        take_looks(self.plan, method, underway)
        analysed = underway.seen_at(self.plan.sizes)
        outcome = Outcome(procedure.fit(analysed, level), analysed, underway.verdicts, underway.enrolled)
        stopped, enrolled = outcome.stopped, outcome.enrolled
        if level is not None and not self.plan.study.stopped_baskets_lend and stopped.any():
            alone = procedure.alone(
                np.nonzero(stopped)[1], self.first(enrolled).y[stopped], enrolled[stopped], level
            )
            outcome.fit.summary.fill(stopped, alone)
        return outcome

    def first(self, sizes: Ints) -> Batch:
        """The trials with only the first so many patients of each basket."""
        if (sizes == self.complete.n).all():
            return self.complete
        key = sizes.tobytes()
        if key not in self._partial:
            if len(self._partial) > len(self.plan.study.interims) + 1:
                self._partial.popitem()
            patients = self.complete.patients
            kept = patients.keeping(patients.place < sizes[:, patients.basket])
            self._partial[key] = Batch.of_patients(kept, self.complete.truth)
        return self._partial[key]


class _Enrolment:
    """How far each (replicate, basket) has come under one method."""

    def __init__(self, trials: SimulatedTrials) -> None:
        self._trials = trials
        self.enrolled = np.zeros_like(trials.complete.n)
        self.verdicts = np.full_like(self.enrolled, Verdict.CONTINUE)

    def seen_at(self, sizes: Ints) -> Batch:
        is_open = self.verdicts == Verdict.CONTINUE
        self.enrolled = np.where(is_open, sizes, self.enrolled)
        return self._trials.first(self.enrolled * (is_open | self._trials.plan.study.stopped_baskets_lend))

    def abide_by(self, verdicts: Ints) -> None:
        self.verdicts = np.where(self.verdicts == Verdict.CONTINUE, verdicts, self.verdicts)
