"""Judge candidates on one set of simulated patients. One that is clearly short of the power is dropped at an early stage."""

from collections import defaultdict
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from basket_core.base.arrays import Floats, Ints
from basket_core.methods import SIMULATED_METHODS
from basket_core.planning.cutoffs import STRICTEST, power_margin, too_lax
from basket_core.planning.search.candidates import Candidate
from basket_core.planning.search.problem import DesignProblem, Hypotheses
from basket_core.procedure import Procedure
from basket_core.protocol.look import NEVER
from basket_core.protocol.stopping_rule import StoppingRule
from basket_core.simulation.pooling import pools
from basket_core.simulation.runner import Runner
from basket_core.simulation.simulator.chunks import MOST_SCANS
from basket_core.simulation.simulator.patients import FRESH_STREAM, generate
from basket_core.simulation.simulator.plan import Plan
from basket_core.simulation.simulator.rates import CUTOFFS, cutoffs_passed
from basket_core.trials.batch import Batch

# The trials after which a candidate may drop out, if its power is this many standard errors short.
STAGES, DOUBT = (250, 750, 2000, 5000), 2.0
BLOCKS_KEPT, PROCEDURES_KEPT = 6, 256


class Score(NamedTuple):
    cutoff: float  # the smallest that holds both errors
    power: float  # at that cut-off; 0 if even the strictest does not hold them
    upper_bound: float  # the most power that more trials might show


class Screening:
    """A basket of n patients is the first n of the largest. The stream is not the one that results are reported from."""

    def __init__(self, problem: DesignProblem, method: str, sizes: list[int], runner: Runner) -> None:
        self._problem, self._method, self._runner = problem, method, runner
        study, names = problem.study, list(problem.patterns)
        self._plans = {one.name: Plan(study, one.replace(n=sizes)) for one in study.scenarios}
        # The early stages have no basket active, one null basket among active ones, and the scenarios for the power.
        self._decisive = tuple(dict.fromkeys([names[0], names[len(sizes) - 1], *problem.for_power]))
        self._others = tuple(
            name for name in names if name not in self._decisive and not all(problem.patterns[name])
        )
        self._pools = {one.name: pools(problem.alike_in(one)) for one in study.scenarios}
        self._kept = lru_cache(BLOCKS_KEPT)(self._patients)
        self._procedure = lru_cache(PROCEDURES_KEPT)(self._procedure_at)

    def run(self, candidate: Candidate, to_the_end: bool = False) -> Score:
        replicates, power = self._problem.study.replicates, self._problem.constraints.power
        seen: dict[str, list[Ints]] = defaultdict(list)
        baskets = list(zip(candidate, self._problem.hypotheses, strict=True))
        distinct = {basket: _final_counts(*basket) for basket in set(baskets)}
        finals = [distinct[basket] for basket in baskets]
        stages = [(self._decisive, trials) for trials in (*(n for n in STAGES if n < replicates), replicates)]
        if self._others:
            stages.append((self._others, replicates))
        for names, trials in stages:
            for name, found in self._trials(candidate, names, sum(map(len, seen[names[0]])), trials):
                seen[name].append(found)
            score = self._score({name: np.concatenate(parts) for name, parts in seen.items()}, finals)
            if not to_the_end and (score.power if trials == replicates else score.upper_bound) < power:
                break
        return score

    def _patients(self, names: tuple[str, ...], first: int, trials: int) -> Batch:
        head, *also = (self._plans[name] for name in names)
        return generate(head, first, trials, FRESH_STREAM, also)

    def _procedure_at(self, sizes: tuple[int, ...]) -> Procedure:
        """It depends on a candidate's sizes alone, which many share."""
        study = self._problem.study
        return study.design(self._method, study.scenarios[0].replace(n=sizes)).procedure

    def _trials(
        self, candidate: Candidate, names: tuple[str, ...], start: int, end: int
    ) -> Iterator[tuple[str, Ints]]:
        """Blocks of each scenario's (trial, basket, 2) cut-offs passed and final responders. Both are 0 after a stop.

        This is a fast path for one futility count, and is tested against `SimulatedTrials`.
        """
        study, plan = self._problem.study, self._plans[names[0]]
        n1, r1, n = np.array(
            [(rule.looks[0], (*rule.each("stop_at_most"), NEVER)[0], rule.n) for rule in candidate]
        ).T
        procedure = self._procedure(tuple(n.tolist()))
        step = max(2 * MOST_SCANS // (plan.scans * len(names)), 1)
        if SIMULATED_METHODS[self._method].most_baskets:
            step = min(step, max((2**18 >> n.size) // len(names), 1))
        for first in range(start, end, step):
            self._runner.check_cancelled()
            early = end <= STAGES[2] and names == self._decisive
            complete = (self._kept if early else self._patients)(names, first, min(step, end - first))
            patients = complete.patients
            goes_on = patients.total(patients.responded & (patients.place < n1[patients.basket])) > r1
            sizes = np.where(goes_on, n, n1 if study.stopped_baskets_lend else 0).astype(np.int16)
            kept = patients.keeping(patients.place.astype(np.int16) < sizes.repeat(plan.sizes, axis=1))
            batch = Batch.of_patients(kept, complete.truth)
            found = np.stack(
                [cutoffs_passed(procedure.fit(batch, None).summary.prob), batch.y.astype(np.int16)], axis=-1
            )
            yield from zip(names, np.split(found * goes_on[..., None], len(names)), strict=True)

    def _rejections(self, name: str, trials: Ints, finals: list[Floats], active: bool) -> list["_Rejections"]:
        """For the active or the null baskets, with those that are alike together."""
        problem, passed, counts = self._problem, trials[..., 0], trials[..., 1]
        pattern = problem.patterns[name]
        if not active and problem.constraints.control == "fwer" and not all(pattern):
            any_null = passed[:, ~np.array(pattern)].max(axis=1)
            return [_Rejections(any_null, np.zeros(len(trials), dtype=int), np.ones(1), len(trials))]
        # Baskets that borrow are correlated, so each further one counts as half.
        return [
            _Rejections(
                passed[:, pool].ravel(),
                counts[:, pool].ravel(),
                finals[pool[0]][int(active)],
                len(trials) * (len(pool) + 1) / 2,
            )
            for pool in self._pools[name]
            if pattern[pool[0]] == active
        ]

    def _score(self, seen: dict[str, Ints], finals: list[Floats]) -> Score:
        problem = self._problem
        index = laxest = 0  # of the cut-off, and of the smallest that more trials might give
        for name, trials in seen.items():
            limit = problem.worst_alpha if any(problem.patterns[name]) else problem.constraints.alpha
            for error in self._rejections(name, trials, finals, False):
                own = int(too_lax(error.at, limit))
                index = max(index, own)
                laxest = max(laxest, int(too_lax(error.at, limit + DOUBT * error.se(own))))
        holds, index, laxest = index <= STRICTEST, min(index, STRICTEST), min(laxest, STRICTEST)
        powers = [
            one for name in problem.for_power for one in self._rejections(name, seen[name], finals, True)
        ]
        return Score(
            float(CUTOFFS[index]),
            min(float(one.at[index]) for one in powers) if holds else 0.0,
            min(one.at[index] + power_margin(one.at, index, laxest, DOUBT * one.se(index)) for one in powers),
        )


def _final_counts(rule: StoppingRule, hypotheses: Hypotheses) -> Floats:
    """At p0 and at p1, the chance of ending with each number of responders. A stop counts as 0 responders."""
    chances = np.array([rule.chances(rate).completed for rate in (hypotheses.p0, hypotheses.p1)])
    chances[:, 0] += 1 - chances.sum(axis=1)
    return chances


class _Rejections:
    """The chance of being active, `at` each cut-off.

    A basket's own count mostly decides, and its chances are known. So trials are weighted to those chances, which
    removes most of the noise.
    """

    def __init__(self, passed: Ints, counts: Ints, chances: Floats, effective_trials: float) -> None:
        trials = np.bincount(counts, minlength=chances.size)
        met = np.flatnonzero(trials)
        # A count that no trial has goes with the next one that some trial has.
        nearest = met.take(np.searchsorted(met, np.arange(chances.size)), mode="clip")
        chances = np.bincount(nearest, chances, chances.size).astype(float)
        self._passed, self._counts, self._chances = passed, counts, chances
        self._trials, self._effective_trials = np.maximum(trials, 1), effective_trials
        self.at = 1 - np.bincount(passed, (chances / self._trials)[counts], CUTOFFS.size + 1).cumsum()[:-1]

    def se(self, index: int) -> float:
        shares = np.bincount(self._counts, self._passed > index, self._chances.size) / self._trials
        variance = self._chances @ (shares * (1 - shares)) + 1 / self._effective_trials
        return float(np.sqrt(variance / self._effective_trials))
