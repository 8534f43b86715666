"""Take a running trial's predictive draws through the interim analyses that are still to come, to the final one."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, TypeVar

import numpy as np

from basket_core.analysis.final_rules import final_rules
from basket_core.analysis.settings import Settings
from basket_core.base.arrays import Bools, Ints
from basket_core.monitoring.patient_states import PatientStates
from basket_core.monitoring.predictive_draws import PredictiveDraws, predictive_draws
from basket_core.monitoring.result import BySize
from basket_core.posterior.decision import above
from basket_core.procedure import Procedure
from basket_core.protocol.calendar import calendar
from basket_core.protocol.decisions import Decisions, decide_in_time, final_evidence
from basket_core.protocol.final_rules import FinalRules
from basket_core.protocol.look import LARGEST_BASKET, Verdict
from basket_core.protocol.replay import Replay
from basket_core.simulation.runner import Runner
from basket_core.trials.batch import Batch

# A part has this many draws, and fewer in a trial of more patients than this.
PART_DRAWS, PART_PATIENTS = 2000, 500
SIZE_DRAWS, MOST_SIZES = 2000, 24  # of the chance against the size
T = TypeVar("T")


class Drawn(NamedTuple):
    """(draw, basket) figures."""

    today: Ints  # the responders among today's patients
    final: Ints  # at the planned size
    active: Bools
    next_verdict: Ints  # that of the basket's next interim analysis
    undecided_verdict: Ints  # that of its first one that is not sure to be passed


@dataclass(frozen=True, eq=False)
class Forecast:
    names: tuple[str, ...]
    states: PatientStates
    settings: Settings
    procedure: Procedure
    sizes: Ints  # at the end, unless an interim analysis that is still to come stops the basket
    verdicts: Ints  # so far
    replay: Replay | None

    @cached_property
    def _rules(self) -> FinalRules | None:
        return final_rules(self.settings, self.names)

    def _decisions(self, draws: PredictiveDraws, sizes: Ints) -> Decisions:
        """Those made so far, and then those of the interim analyses that wait."""
        shape, replay = (len(draws.patients.enrolled), sizes.size), self.replay
        decisions = Decisions.none_yet(np.broadcast_to(sizes, shape))
        stopped = self.verdicts != Verdict.CONTINUE.value
        decisions.verdicts[:], decisions.when[:, stopped] = self.verdicts, -np.inf
        if replay is None or not replay.to_come.any():
            return decisions
        times = calendar(replay.design, draws.assessments, sizes, draws.arrivals)
        times = replace(times, due=np.where(replay.to_come[:, None], times.due, np.inf))
        return decide_in_time(replay.design, times, decisions)

    def _active(self, draws: PredictiveDraws, decisions: Decisions) -> Bools:
        plan, settings = self.settings.plan, self.settings
        analysed = Batch.of_patients(
            draws.patients.first(decisions.analysed(bool(plan and plan.stopped_lend)))
        )
        summary, least = self.procedure.fit(analysed, None).summary, settings.min_estimates(self.names)
        evidence = final_evidence(
            summary, least, decisions.verdicts, analysed.y, decisions.enrolled, self._rules
        )
        return above(evidence, settings.cutoffs(self.names))

    def _parts(
        self, work: Callable[[PredictiveDraws], T], sizes: Ints, draws: int, runner: Runner
    ) -> Iterator[T]:
        each = max(PART_DRAWS // -(-max(int(sizes.sum()), 1) // PART_PATIENTS), 1)
        count, timing = -(-draws // each), self.replay.design.timing if self.replay else None

        def part(number: int) -> T:
            replicates = min(each, draws - number * each)
            return work(predictive_draws(self.states, sizes, self.settings.seed, timing, replicates, number))

        for number, found in runner.here().map(part, range(count)):
            runner.report((number + 1) / count)
            yield found

    def drawn(self, draws: int, runner: Runner) -> Drawn:
        to_come = self.replay.to_come if self.replay else np.zeros((0, len(self.names)), dtype=bool)
        next_look = (to_come.cumsum(axis=0) == 0).sum(axis=0)
        looks = self.replay.looks if self.replay else [[] for _ in self.names]
        undecided = np.array([next((k for k, one in enumerate(own) if one.undecided), 0) for own in looks])

        def work(some: PredictiveDraws) -> Drawn:
            patients, decisions = some.patients, self._decisions(some, self.sizes)
            return Drawn(
                patients.total(patients.responded & some.entered),
                patients.total(patients.responded),
                self._active(some, decisions),
                decisions.verdicts_at(next_look),
                decisions.verdicts_at(undecided),
            )

        return Drawn(*map(np.vstack, zip(*self._parts(work, self.sizes, draws, runner), strict=True)))

    def by_size(self, draws: int, runner: Runner) -> list[BySize | None]:
        """Every size is judged on the first patients of the same draws."""
        draws, grids = min(draws, SIZE_DRAWS), [self._grid(j) for j in range(len(self.names))]
        largest = np.array([grid.max(initial=size) for grid, size in zip(grids, self.sizes, strict=True)])

        def work(some: PredictiveDraws) -> list[Ints]:
            # A size changes the interim verdicts where it adds or removes an interim analysis. What little it may change
            # of the patients that the other baskets borrow there is left out, since that would repeat every fit.
            known = {self._held(self.sizes): self._decisions(some, self.sizes)}

            def active(j: int, size: int) -> int:
                runner.check_cancelled()
                sizes = np.where(np.arange(len(grids)) == j, size, self.sizes)
                if (held := self._held(sizes)) not in known:
                    known[held] = self._decisions(some, sizes)
                decisions = known[held]
                enrolled = np.where(decisions.stopped, np.minimum(decisions.enrolled, sizes), sizes)
                return int(self._active(some, replace(decisions, enrolled=enrolled))[:, j].sum())

            return [np.array([active(j, size) for size in grid]) for j, grid in enumerate(grids)]

        active = [np.sum(own, axis=0) for own in zip(*self._parts(work, largest, draws, runner), strict=True)]
        return [
            BySize(draws=draws, sizes=grid.tolist(), prob_success=(own / draws).tolist())
            if grid.size
            else None
            for grid, own in zip(grids, active, strict=True)
        ]

    def _held(self, sizes: Ints) -> bytes:
        """Which of the interim analyses that wait are reached by baskets of these sizes."""
        replay = self.replay
        return (replay.to_come & (replay.design.look_sizes[:-1] <= sizes)).tobytes() if replay else b""

    def _grid(self, j: int) -> Ints:
        """From today's size to half as many again as the largest that is, or was, planned."""
        if self.verdicts[j] != Verdict.CONTINUE:
            return np.zeros(0, dtype=np.int64)
        low, size = max(int(self.states.cut.n[j]), 1), max(int(self.sizes[j]), 1)
        largest = max(int(self.sizes.max()), int(self.replay.design.sizes[j]) if self.replay else 0)
        high = max(min(max(largest * 3 // 2, size + 10), LARGEST_BASKET), size)
        return np.union1d(np.arange(low, high + 1, -(-(high - low + 1) // MOST_SIZES)), [size])
