"""Judge candidates on one set of simulated patients. The hopeless ones drop out after a few trials."""

from collections import defaultdict
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from basket_core.base.arrays import Floats, Ints
from basket_core.methods import SIMULATED_METHODS
from basket_core.planning.search.candidates import Candidate
from basket_core.planning.search.problem import DesignProblem
from basket_core.protocol.look import NEVER
from basket_core.protocol.stopping_rule import StoppingRule
from basket_core.simulation.runner import Runner
from basket_core.simulation.simulator.chunks import MOST_SCANS
from basket_core.simulation.simulator.patients import FRESH_STREAM, generate
from basket_core.simulation.simulator.plan import Plan
from basket_core.simulation.simulator.rates import CUTOFFS, cutoffs_passed
from basket_core.trials.batch import Batch

# The trials after which a candidate may drop out, if its power is this many standard errors short.
HEATS, DOUBT = (250, 750, 2000, 5000), 2.0
BLOCKS_KEPT = 6


class Score(NamedTuple):
    cutoff: float  # the smallest that holds both errors
    power: float  # at that cut-off; 0 if even the strictest does not hold them
    hope: float  # the most that more trials might show


class Screening:
    """A basket of n patients is the first n of the largest. The stream is not the one that results are reported from."""

    def __init__(self, problem: DesignProblem, method: str, sizes: list[int], runner: Runner) -> None:
        self._problem, self._method, self._runner = problem, method, runner
        study, names = problem.study, list(problem.patterns)
        self._plans = {one.name: Plan(study, one.replace(n=sizes)) for one in study.scenarios}
        # The early heats have no basket active, one null basket among active ones, and the scenarios for the power.
        self._telling = tuple(dict.fromkeys([names[0], names[len(sizes) - 1], *problem.for_power]))
        self._others = tuple(
            name for name in names if name not in self._telling and not all(problem.patterns[name])
        )
        self._kept = lru_cache(BLOCKS_KEPT)(self._patients)

    def run(self, candidate: Candidate, to_the_end: bool = False) -> Score:
        replicates, power = self._problem.study.replicates, self._problem.demands.power
        seen: dict[str, list[Ints]] = defaultdict(list)
        finals = [
            np.array([_final_counts(rule, rate) for rate in aim[:2]])
            for rule, aim in zip(candidate, self._problem.hypotheses, strict=True)
        ]
        heats = [(self._telling, trials) for trials in (*(n for n in HEATS if n < replicates), replicates)]
        for names, trials in [*heats, *[(self._others, replicates)] * bool(self._others)]:
            for name, found in self._trials(candidate, names, sum(map(len, seen[names[0]])), trials):
                seen[name].append(found)
            standing = self._standing({name: np.concatenate(parts) for name, parts in seen.items()}, finals)
            if not to_the_end and (standing.power if trials == replicates else standing.hope) < power:
                break
        return standing

    def _patients(self, names: tuple[str, ...], first: int, trials: int) -> Batch:
        head, *also = (self._plans[name] for name in names)
        return generate(head, first, trials, FRESH_STREAM, also)

    def _trials(
        self, candidate: Candidate, names: tuple[str, ...], start: int, end: int
    ) -> Iterator[tuple[str, Ints]]:
        """Blocks of each scenario's (trial, basket, 2) cut-offs passed and final responders. Both are 0 after a stop."""
        study, plan = self._problem.study, self._plans[names[0]]
        n1, r1, n = np.array(
            [(rule.looks[0], (*rule.each("stop_at_most"), NEVER)[0], rule.n) for rule in candidate]
        ).T
        procedure = study.design(self._method, plan.scenario.replace(n=n.tolist())).procedure
        step = max(2 * MOST_SCANS // (plan.scans * len(names)), 1)
        if SIMULATED_METHODS[self._method].most_baskets:
            step = min(step, max((2**18 >> n.size) // len(names), 1))
        for first in range(start, end, step):
            self._runner.check_cancelled()
            early = end <= HEATS[2] and names == self._telling
            complete = (self._kept if early else self._patients)(names, first, min(step, end - first))
            patients = complete.patients
            goes_on = patients.total(patients.responded & (patients.place < n1[patients.basket])) > r1
            sizes = np.where(goes_on, n, n1 * study.stopped_baskets_lend).astype(np.int16)
            kept = patients.keeping(patients.place.astype(np.int16) < sizes.repeat(plan.sizes, axis=1))
            batch = Batch.of_patients(kept, complete.truth)
            found = np.stack(
                [cutoffs_passed(procedure.fit(batch, None).summary.prob), batch.y.astype(np.int16)], axis=-1
            )
            yield from zip(names, np.split(found * goes_on[..., None], len(names)), strict=True)

    def _shares(self, name: str, trials: Ints, finals: list[Floats], active: bool) -> list["_Share"]:
        """For the active or the null baskets, with those that are alike together."""
        problem, pools = self._problem, defaultdict(list)
        chosen = [j for j, is_active in enumerate(problem.patterns[name]) if is_active == active]
        if chosen and not active and problem.demands.control == "fwer":
            return [
                _Share(
                    trials[:, chosen, 0].max(axis=1),
                    np.zeros(len(trials), dtype=int),
                    np.ones(1),
                    len(trials),
                )
            ]
        for j in chosen:
            pools[problem.hypotheses[j], self._plans[name].scenario.profiles[j]].append(j)
        # Baskets that borrow go together, so each further one counts as half.
        return [
            _Share(
                trials[:, own, 0].ravel(),
                trials[:, own, 1].ravel(),
                finals[own[0]][int(active)],
                len(trials) * (len(own) + 1) / 2,
            )
            for own in pools.values()
        ]

    def _standing(self, seen: dict[str, Ints], finals: list[Floats]) -> Score:
        problem, index = (
            self._problem,
            np.zeros(2, dtype=int),
        )  # of the cut-off, and of the laxest that it might be
        for name, trials in seen.items():
            limit = problem.worst_alpha if any(problem.patterns[name]) else problem.demands.alpha
            for error in self._shares(name, trials, finals, False):
                own = error.first_within(limit)
                index = np.maximum(index, [own, error.first_within(limit + DOUBT * error.se(own))])
        holds, (strict, lax) = bool(index[0] < CUTOFFS.size), index.clip(max=CUTOFFS.size - 1)
        powers = [
            power for name in problem.for_power for power in self._shares(name, seen[name], finals, True)
        ]
        hopes = (
            one.at[strict] + np.hypot(one.at[lax] - one.at[strict], DOUBT * one.se(strict)) for one in powers
        )
        return Score(float(CUTOFFS[strict]), min(float(one.at[strict]) for one in powers) * holds, min(hopes))


def _final_counts(rule: StoppingRule, rate: float) -> Floats:
    """The chance of reaching the final analysis with each number of responders. A stop counts as 0 responders."""
    chances = rule.chances(rate).completed
    chances[0] += 1 - chances.sum()
    return chances


class _Share:
    """The chance of being active, `at` each cut-off.

    A basket's own count mostly decides, and its chances are known. So trials are weighted to those chances, which
    removes most of the noise.
    """

    def __init__(self, passed: Ints, counts: Ints, chances: Floats, worth: float) -> None:
        trials = np.bincount(counts, minlength=chances.size)
        met = np.flatnonzero(trials)
        # A count that no trial has goes with the next one that some trial has.
        nearest = met.take(np.searchsorted(met, np.arange(chances.size)), mode="clip")
        chances = np.bincount(nearest, chances, chances.size).astype(float)
        self._passed, self._counts, self._chances, self._trials = (
            passed,
            counts,
            chances,
            np.maximum(trials, 1),
        )
        self._worth = worth
        self.at = 1 - np.bincount(passed, (chances / self._trials)[counts], CUTOFFS.size + 1).cumsum()[:-1]

    def first_within(self, limit: float) -> int:
        return int((self.at > limit + 1e-12).sum())

    def se(self, index: int) -> float:
        shares = np.bincount(self._counts, self._passed > index, self._chances.size) / self._trials
        return float(np.sqrt((self._chances @ (shares * (1 - shares)) + 1 / self._worth) / self._worth))
