"""Run a chunk of simulated trials through their looks to the final analysis."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from basket_core.base.arrays import Floats, Ints
from basket_core.posterior.decision import evidence
from basket_core.procedure import Fit
from basket_core.protocol.look import Verdict
from basket_core.simulation.simulator.looks import Stops, take_looks
from basket_core.simulation.simulator.patients import MAIN_STREAM, generate, waits
from basket_core.simulation.simulator.plan import Plan
from basket_core.simulation.simulator.schedule import Schedule, schedule
from basket_core.simulation.simulator.timed_looks import take_timed_looks
from basket_core.trials.batch import Batch

MOST_KEPT = 4  # cuts of one chunk


@dataclass(frozen=True, eq=False)
class Outcome:
    """How (replicate, basket) trials ended."""

    fit: Fit
    analysed: Batch  # what the final analysis saw
    stops: Stops
    # What is held against the cut-off. A futile or empty basket passes none, and one stopped for success all.
    evidence: Floats


class SimulatedTrials:
    """A chunk of trials, which each method may stop at different looks."""

    def __init__(self, plan: Plan, complete: Batch, times: Schedule | None = None) -> None:
        self.plan, self.complete, self.times = plan, complete, times
        # Count rules stop the same baskets under every method.
        self._partial: dict[bytes, Batch] = {}
        self._by_counts: Stops | None = None

    @classmethod
    def drawn(
        cls, plan: Plan, first: int, replicates: int, stream: int = MAIN_STREAM, also: Sequence[Plan] = ()
    ) -> Self:
        """The trials that `generate` gives, with their calendar if the study has one."""
        batch = generate(plan, first, replicates, stream, also)
        if plan.study.timing is None:
            return cls(plan, batch)
        return cls(plan, batch, schedule(plan, batch.patients, waits(plan, first, replicates, stream)))

    def stops(self, method: str) -> Stops:
        if self._by_counts:
            return self._by_counts
        if self.times:
            stops = take_timed_looks(self.plan, method, self.times, self.complete.truth)
        else:
            underway = _Enrolment(self)
            take_looks(self.plan, method, underway)
            stops = underway.at(self.plan.sizes)
        if all(look.counts_only for look in self.plan.study.interims):
            self._by_counts = stops
        return stops

    def run(self, method: str, level: float | None) -> Outcome:
        study, procedure, stops = self.plan.study, self.plan.procedure(method), self.stops(method)
        stopped, enrolled, analysed = stops.stopped, stops.enrolled, self.analysed(stops)
        fit = procedure.fit(analysed, level)
        if level is not None and not study.stopped_baskets_lend and stopped.any():
            y = self.first(enrolled).y[stopped]
            fit.summary.fill(stopped, procedure.alone(np.nonzero(stopped)[1], y, enrolled[stopped], level))
        found = evidence(fit.summary, study.min_estimates(self.plan.scenario))
        found = np.where(stopped | (enrolled == 0), stops.verdicts == Verdict.SUCCESS.value, found)
        return Outcome(fit, analysed, stops, found)

    def analysed(self, stops: Stops) -> Batch:
        return self.first(stops.enrolled * (~stops.stopped | self.plan.study.stopped_baskets_lend))

    def first(self, sizes: Ints) -> Batch:
        """The trials with only the first so many patients of each basket."""
        if (sizes == self.complete.n).all():
            return self.complete
        key = sizes.tobytes()
        if key not in self._partial:
            if len(self._partial) >= MOST_KEPT:
                self._partial.popitem()
            patients = self.complete.patients
            kept = patients.keeping(patients.place < sizes[:, patients.basket])
            self._partial[key] = Batch.of_patients(kept, self.complete.truth)
        return self._partial[key]


class _Enrolment:
    """How far each (replicate, basket) has come under one method, without a calendar."""

    def __init__(self, trials: SimulatedTrials) -> None:
        self._trials = trials
        self._stops = Stops(*np.zeros((3, *trials.complete.n.shape), dtype=np.int64))

    def at(self, sizes: Ints) -> Stops:
        np.copyto(self._stops.enrolled, sizes, where=~self._stops.stopped)
        return self._stops

    def seen_at(self, sizes: Ints) -> Batch:
        return self._trials.analysed(self.at(sizes))

    def abide_by(self, verdicts: Ints) -> None:
        stops = self._stops
        np.copyto(stops.verdicts, verdicts, where=~stops.stopped)
        stops.look[~stops.stopped] += 1
