"""Judge candidates on one set of simulated patients. One that is clearly short of the power is dropped at an early stage."""

from collections.abc import Callable, Iterator
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from basket_core.base.arrays import Bools, Floats, Ints
from basket_core.planning.cutoffs import STRICTEST, power_margin, too_lax
from basket_core.planning.maximum_error import SCREENING_STREAM, MaximumError, Tried
from basket_core.planning.search.candidates import Candidate
from basket_core.planning.search.problem import DesignProblem, Hypotheses, without_calendar
from basket_core.planning.weighted_trials import CountWeights, trials_at_once
from basket_core.procedure import Procedure
from basket_core.protocol.look import NEVER
from basket_core.protocol.stopping_rule import StoppingRule
from basket_core.simulation.pooling import pools
from basket_core.simulation.runner import Runner
from basket_core.simulation.simulator.patients import FRESH_STREAM, generate
from basket_core.simulation.simulator.plan import Plan
from basket_core.simulation.simulator.rates import CUTOFFS, cutoffs_passed
from basket_core.trials.batch import Batch

# The trials after which a candidate may drop out, if its power is this many standard errors short.
STAGES, DOUBT = (250, 750, 2000, 5000), 2.0
BLOCKS_KEPT, PROCEDURES_KEPT = 6, 256
# The stages that try the wider scenarios, and with what share of the replicates.
WIDER_STAGES = {750: 0.15, 2000: 1.0}
FULL_UP_TO = 5  # baskets; with more, each trial is dearer, and the search takes fewer of them


class Aims(NamedTuple):
    """By basket: the errors that the search holds, and the power that it asks for."""

    null_error: Floats
    worst_error: Floats
    power: Floats


class Trials(NamedTuple):
    """What has been simulated of one candidate."""

    candidate: Candidate
    replicates: int
    # By scenario, and by whether futility was ignored: the (trial, basket, 2) figures that `_trials` gives.
    standard: dict[tuple[str, bool], Ints]
    wider: list[Tried]
    in_full: bool = False  # whether those had all the study's replicates, where the search takes fewer


class Score(NamedTuple):
    """Arrays run over baskets."""

    cutoffs: Floats  # the smallest that hold both errors
    power: Floats  # at those cut-offs; 0 if even the strictest does not hold them
    upper_bound: Floats  # the most power that more trials might show
    trials: Trials
    complete: bool  # False if the candidate dropped out


class Screening:
    """A basket of n patients is the first n of a larger one. The stream is not the one that results are reported from.

    Attributes:
        aims: The search may tighten them between two runs.
        own_cutoffs: Whether each kind of basket gets its own cut-off.
    """

    def __init__(
        self,
        problem: DesignProblem,
        method: str,
        sizes: list[int],
        runner: Runner,
        aims: Aims,
        maximum: MaximumError | None = None,
        own_cutoffs: bool = False,
    ) -> None:
        self._problem, self._method, self._runner, self._maximum = problem, method, runner, maximum
        self.aims, self.own_cutoffs = aims, own_cutoffs
        study, names = problem.study, list(problem.patterns)
        self._sizes, self._plan = np.array(sizes), lru_cache(PROCEDURES_KEPT)(self._plan_at)
        self._replicates, self._others = study.replicates, tuple[str, ...]()
        if maximum:  # its scenarios stand for all those with active and null baskets
            self._decisive = tuple(dict.fromkeys([names[0], *problem.for_power]))
            fewer = max(study.replicates * FULL_UP_TO // len(sizes), STAGES[2])
            self._replicates = min(study.replicates, fewer)
        else:  # the early stages have no basket active, one null basket among active ones, and those for the power
            self._decisive = tuple(dict.fromkeys([names[0], names[len(sizes) - 1], *problem.for_power]))
            self._others = tuple(
                name for name in names if name not in self._decisive and not all(problem.patterns[name])
            )
        self._pools = {one.name: pools(problem.alike_in(one)) for one in study.scenarios}
        self._kept = lru_cache(BLOCKS_KEPT)(self._patients)
        self._procedure = lru_cache(PROCEDURES_KEPT)(self._procedure_at)

    def run(self, candidate: Candidate, up_to: int | None = None, runner: Runner | None = None) -> Score:
        """With `up_to`, the candidate does not drop out before so many trials, and gets no more.

        With a `runner`, its threads share the wider scenarios.
        """
        replicates, constraints = self._replicates, self._problem.constraints
        last = min(replicates, up_to or replicates)
        stages = [(self._decisive, count) for count in (*(n for n in STAGES if n < last), last)]
        if self._others and last == replicates:
            stages.append((self._others, replicates))
        standard: dict[tuple[str, bool], Ints] = {}
        wider: list[Tried] = []
        for stage, (names, count) in enumerate(stages, start=1):
            start = len(standard.get((names[0], False), ()))
            parts = [(names, False, candidate)]
            if constraints.non_binding:
                for_errors = names if names == self._others or not self._maximum else names[:1]
                parts.append((for_errors, True, _ignoring_futility(candidate)))
            for some, ignored, rules in parts:
                for name, found in self._trials(rules, some, start, count):
                    standard[name, ignored] = np.concatenate(
                        [standard.get((name, ignored), found[:0]), found]
                    )
            share = 1.0 if count == last <= STAGES[2] else WIDER_STAGES.get(count)
            wider = self._wider(candidate, round(share * replicates), runner) if share else wider
            score = self._score(
                Trials(candidate, count, standard, wider), stage == len(stages) and last == replicates
            )
            if not up_to and self.lacks_power(score).any():
                break
        return score

    def again(self, score: Score) -> Score:
        """Of a complete candidate, after a change in the aims or in the wider scenarios."""
        trials = score.trials
        replicates = self._problem.study.replicates
        is_precise = trials.in_full or replicates == self._replicates
        if self._maximum and not (
            is_precise and {one.scenario for one in trials.wider} == set(self._maximum.highest)
        ):
            trials = trials._replace(
                wider=self._wider(trials.candidate, replicates, self._runner), in_full=True
            )
        return self._score(trials, complete=True)

    def free_memory(self) -> None:
        """Drop what was kept for the next candidates."""
        for kept in self._kept, self._plan, self._procedure:
            kept.cache_clear()

    def lacks_power(self, score: Score) -> Bools:
        """By basket. Before all the trials are in, only one that is clearly short does."""
        return (
            score.power if score.trials.replicates == self._replicates else score.upper_bound
        ) < self.aims.power

    def _wider(self, candidate: Candidate, replicates: int, runner: Runner | None) -> list[Tried]:
        if not (self._maximum and self._maximum.highest):
            return []
        study = without_calendar(self._problem.as_study(self._method, candidate, 0.5))
        return self._maximum.estimates(study, replicates, SCREENING_STREAM, runner)

    def _plan_at(self, name: str, sizes: tuple[int, ...]) -> Plan:
        return Plan(self._problem.study, self._problem.study.scenario(name).replace(n=sizes))

    def _drawn_sizes(self, n: Ints) -> tuple[int, ...]:
        """Half, three quarters or all of the largest sizes, so that few patients are drawn in vain.

        Without the wider scenarios it is all, which gives the patients of release 1.1.0.
        """
        quarters = np.maximum(-(-4 * n // self._sizes), 2) if self._maximum else 4
        return tuple((-(-quarters * self._sizes // 4)).tolist())

    def _patients(self, names: tuple[str, ...], sizes: tuple[int, ...], first: int, trials: int) -> Batch:
        head, *also = (self._plan(name, sizes) for name in names)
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
        n1, r1, n = np.array(
            [(rule.looks[0], (*rule.each("stop_at_most"), NEVER)[0], rule.n) for rule in candidate]
        ).T
        study, procedure, drawn = (
            self._problem.study,
            self._procedure(tuple(n.tolist())),
            self._drawn_sizes(n),
        )
        plan = self._plan(names[0], drawn)
        step = max(trials_at_once(plan, self._method) // len(names), 1)
        for first in range(start, end, step):
            self._runner.check_cancelled()
            early = end <= STAGES[2] and names == self._decisive
            complete = (self._kept if early else self._patients)(names, drawn, first, min(step, end - first))
            patients = complete.patients
            goes_on = patients.total(patients.responded & (patients.place < n1[patients.basket])) > r1
            sizes = np.where(goes_on, n, n1 if study.stopped_baskets_lend else 0).astype(np.int16)
            kept = patients.keeping(patients.place.astype(np.int16) < sizes.repeat(plan.sizes, axis=1))
            batch = Batch.of_patients(kept, complete.truth)
            found = np.stack(
                [cutoffs_passed(procedure.fit(batch, None).summary.prob), batch.y.astype(np.int16)], axis=-1
            )
            yield from zip(names, np.split(found * goes_on[..., None], len(names)), strict=True)

    def _rejections(self, trials: Trials, name: str, ignored: bool, active: bool) -> Iterator["_Rejections"]:
        """For the active or the null baskets, with those that are alike together."""
        problem, found = self._problem, trials.standard[name, ignored]
        passed, counts, pattern = found[..., 0], found[..., 1], problem.patterns[name]
        if not active and problem.constraints.control == "fwer" and not all(pattern):
            any_null, weights = (
                passed[:, ~np.array(pattern)].max(axis=1),
                CountWeights(0 * counts[:, 0], np.ones(1)),
            )
            yield _weighted(0, any_null, weights, len(found))
            return
        rules = _ignoring_futility(trials.candidate) if ignored else trials.candidate
        for pool in (pool for pool in self._pools[name] if pattern[pool[0]] == active):
            chances = _final_counts(rules[pool[0]], problem.hypotheses[pool[0]])[int(active)]
            # Baskets that borrow are correlated, so each further one counts as half.
            weights, effective = (
                CountWeights(counts[:, pool].ravel(), chances),
                len(found) * (len(pool) + 1) / 2,
            )
            yield _weighted(problem.kinds[pool[0]], passed[:, pool].ravel(), weights, effective)

    def _errors(self, trials: Trials) -> Iterator[tuple["_Rejections", Floats]]:
        """Each with its limits."""
        for name, ignored in trials.standard:
            limits = self.aims.worst_error if any(self._problem.patterns[name]) else self.aims.null_error
            yield from ((error, limits) for error in self._rejections(trials, name, ignored, active=False))
        for one in trials.wider:
            error = _Rejections(one.scenario.basket, one.at_every_cutoff(), partial(_se_at, one))
            yield error, self.aims.worst_error

    def _score(self, trials: Trials, complete: bool) -> Score:
        problem, kinds = self._problem, np.array(self._problem.kinds)
        # Of the cut-offs, and of the smallest that more trials might give.
        index, laxest = np.zeros((2, kinds.size), dtype=int)
        for error, limits in self._errors(trials):
            own = int(too_lax(error.at, limits[error.kind]))
            least = int(too_lax(error.at, limits[error.kind] + DOUBT * error.se(min(own, STRICTEST))))
            which = kinds == error.kind if self.own_cutoffs else slice(None)
            index[which], laxest[which] = index[which].clip(min=own), laxest[which].clip(min=least)
        holds, index, laxest = index <= STRICTEST, index.clip(max=STRICTEST), laxest.clip(max=STRICTEST)
        power, upper_bound = np.full((2, kinds.size), np.inf)
        for name in problem.for_power:
            for one in self._rejections(trials, name, ignored=False, active=True):
                own, which = int(index[one.kind]), kinds == one.kind
                margin = power_margin(one.at, own, laxest[one.kind], DOUBT * one.se(own))
                power[which] = power[which].clip(max=one.at[own])
                upper_bound[which] = upper_bound[which].clip(max=one.at[own] + margin)
        return Score(CUTOFFS[index], power * holds, upper_bound, trials, complete)


def _ignoring_futility(candidate: Candidate) -> Candidate:
    return tuple(StoppingRule(n=rule.n) for rule in candidate)


@lru_cache(maxsize=256)
def _final_counts(rule: StoppingRule, hypotheses: Hypotheses) -> Floats:
    """At p0 and at p1, the chance of ending with each number of responders. A stop counts as 0 responders."""
    chances = np.array([rule.chances(rate).completed for rate in (hypotheses.p0, hypotheses.p1)])
    chances[:, 0] += 1 - chances.sum(axis=1)
    return chances


class _Rejections(NamedTuple):
    """One kind of basket's chance of being active `at` each cut-off, and its standard error at a cut-off's index."""

    kind: int
    at: Floats
    se: Callable[[int], float]


def _se_at(tried: Tried, index: int) -> float:
    return tried.error_at(float(CUTOFFS[index])).se or 0.0


def _weighted(kind: int, passed: Ints, weights: CountWeights, effective_trials: float) -> _Rejections:
    def se(index: int) -> float:
        shares = weights.by_count(passed > index)
        variance = weights.chances @ (shares * (1 - shares)) + 1 / effective_trials
        return float(np.sqrt(variance / effective_trials))

    return _Rejections(kind, weights.at_every_cutoff(passed), se)
