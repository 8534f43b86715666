"""The figures of a design that borrows, from other simulated patients than those that found it."""

from collections.abc import Hashable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from basket_core.base.arrays import Floats
from basket_core.planning.maximum_error import REPORTED_STREAM, Error, MaximumError
from basket_core.planning.search.evaluated_design import BasketDesign, EvaluatedDesign, SuccessCurve
from basket_core.planning.search.evaluation import Rejections, controlled_errors, evaluated
from basket_core.planning.search.problem import DesignProblem, Hypotheses, without_calendar
from basket_core.planning.weighted_trials import weighted_trials
from basket_core.planning.wider_scenarios import Baskets, plans_with
from basket_core.posterior.decision import above
from basket_core.protocol.stopping_rule import StoppingRule
from basket_core.simulation.characteristics import share_se
from basket_core.simulation.pooling import pool_means
from basket_core.simulation.runner import Runner
from basket_core.simulation.simulator.chunks import Chunk, chunks
from basket_core.simulation.simulator.patients import MAIN_STREAM
from basket_core.simulation.simulator.plan import plans
from basket_core.simulation.simulator.trials import SimulatedTrials
from basket_core.simulation.study import Study

# The scenarios at p0 and p1 that no constraint names share so many times the replicates, and each gets at least so many.
OTHERS_SHARE, OTHERS_FEWEST = 4, 500
MOST_KEPT = 2_000_000  # numbers from one simulation, for trying other cut-offs on
CURVE_STEPS = (0, 0.25, 0.5, 0.75, 1, 1.25, 1.5, 2, 2.5)  # of p1 − p0, above p0
CURVE_SHARE, CURVE_FEWEST = 0.1, 100  # of the replicates, for each point of all the kinds of basket together


def curve_rates(own: Hypotheses) -> list[float]:
    """The true rates, from 0 to well above p1, at which a probability of success is given."""
    rates = [0, own.p0 / 2, *(min(own.p0 + step * (own.p1 - own.p0), 1) for step in CURVE_STEPS)]
    return sorted({round(rate, 10) for rate in rates})


def baskets_of(problem: DesignProblem) -> Baskets:
    study = without_calendar(problem.study)
    return Baskets(study, study.scenarios[0], [own.p1 for own in problem.hypotheses], problem.kinds)


def maximum_error_of(problem: DesignProblem, method: str, baskets: Baskets) -> MaximumError | None:
    constraints = problem.constraints
    return (
        MaximumError(method, [baskets], constraints.control, constraints.non_binding)
        if constraints.stress
        else None
    )


def _evidence(chunk: Chunk) -> Floats:
    trials = SimulatedTrials.drawn(chunk.plan, chunk.first, chunk.replicates, chunk.stream, chunk.also)
    return trials.run(chunk.methods[0], None).evidence


def simulated_design(
    problem: DesignProblem, rules: Sequence[StoppingRule], study: Study, runner: Runner, **words: str
) -> EvaluatedDesign:
    """Of a design that no search has screened."""
    baskets = baskets_of(problem)
    if maximum := maximum_error_of(problem, study.methods[0], baskets):
        maximum.screen(without_calendar(study), runner)
    return SimulatedDesign(problem, rules, study, maximum, runner).in_full(baskets, words)


class SimulatedDesign:
    """At p0 and p1 its figures are those that `simulate` gives for the study, averaged over baskets that are alike.

    `maximum` must have screened the wider scenarios for this design. Designs that differ only in their cut-offs may
    share `kept`, and then their simulated trials.
    """

    def __init__(
        self,
        problem: DesignProblem,
        rules: Sequence[StoppingRule],
        study: Study,
        maximum: MaximumError | None,
        runner: Runner,
        kept: dict[Hashable, Any] | None = None,
    ) -> None:
        self._kept = {} if kept is None else kept
        self._problem, self._rules, self._maximum, self._runner = problem, rules, maximum, runner.here()
        self._saved, self._study, self._names = study, without_calendar(study), list(problem.patterns)
        self._cutoffs = study.cutoffs_of(study.methods[0], study.scenarios[0])
        self._reject, self._fwer = np.zeros(problem.active.shape), np.zeros(len(self._names))
        self._decisive = list(dict.fromkeys([self._names[0], *problem.for_power]))
        self._simulate(self._decisive, study.replicates)

    def so_far(self, words: dict[str, str], ignoring_futility: bool = False) -> EvaluatedDesign:
        """With the figures that the constraints name, which is enough to see most misses."""
        problem, replicates, size = self._problem, self._study.replicates, len(self._rules)
        errors, fwer = np.zeros(size), 0.0
        if ignoring_futility or problem.constraints.non_binding:
            errors, fwer = self._ignoring_futility
        further, by_basket = list(self._wider[0]), [list(own) for own in self._wider[1]]
        if problem.constraints.non_binding:
            name = f"{self._names[0]}; futility ignored"
            controlled = fwer if problem.constraints.control == "fwer" else errors.max()
            for own, error in zip([further, *by_basket], [controlled, *errors], strict=True):
                own.append(Error(error, float(share_se(error, replicates)), name))
        found = Rejections(self._reject, self._fwer, errors, fwer, replicates, further, by_basket)
        return evaluated(problem, self._rules, self._saved, found, words)

    def in_every_scenario(self, words: dict[str, str]) -> EvaluatedDesign:
        """A scenario with fewer replicates than the study's gets them all if it would give the maximum error."""
        problem, replicates = self._problem, self._study.replicates
        others = [name for name in self._names if name not in self._decisive]
        fewer = max(OTHERS_SHARE * replicates // max(len(others), 1), OTHERS_FEWEST)
        if self._maximum and fewer < replicates:
            design = self.so_far(words)
            self._simulate(others, fewer)
            is_higher = controlled_errors(problem, self._reject, self._fwer) > design.worst_error
            is_higher |= (self._reject * ~problem.active > [one.worst_error for one in design.baskets]).any(
                axis=1
            )
            others = [name for name in others if is_higher[self._names.index(name)]]
        self._simulate(others, replicates)
        self._decisive = self._names
        return self.so_far(words, ignoring_futility=True)

    def in_full(self, baskets: Baskets, words: dict[str, str]) -> EvaluatedDesign:
        design, kinds = self.in_every_scenario(words), self._problem.kinds
        curves = dict(
            self._runner.map(lambda j: self._curve(baskets, j, design.baskets[j]), sorted(set(kinds)))
        )
        with_curves = (
            one.replace(curve=curves[kind]) for one, kind in zip(design.baskets, kinds, strict=True)
        )
        return design.model_copy(update={"baskets": tuple(with_curves)})

    def _simulate(self, names: Sequence[str], replicates: int) -> None:
        rows = [self._names.index(name) for name in names]
        if rows:
            self._reject[rows], self._fwer[rows] = self._rates(self._study, names, replicates)

    def _rates(self, study: Study, names: Sequence[str], replicates: int) -> tuple[Floats, Floats]:
        """By scenario: each basket's chance of being called active, and the family-wise error."""
        scenarios = {plan.scenario.name: plan for plan in plans(study) if plan.scenario.name in names}
        totals = {name: np.zeros(len(self._rules) + 1) for name in names}
        work = chunks(list(scenarios.values()), study.methods, replicates, MAIN_STREAM, estimates=False)
        key = tuple(names), replicates, study.interims
        results = self._kept.get(key) or self._runner.map(_evidence, work)
        if replicates * len(names) * len(self._rules) <= MOST_KEPT:
            results = self._kept[key] = list(results)
        for chunk, evidence in results:
            called = above(evidence, self._cutoffs)
            for plan, own in zip(
                (chunk.plan, *chunk.also), np.split(called, 1 + len(chunk.also)), strict=True
            ):
                null = ~np.array(self._problem.patterns[plan.scenario.name])
                totals[plan.scenario.name] += [*own.sum(axis=0), own[:, null].any(axis=1).sum()]
        reject = [
            pool_means(self._problem.alike_in(scenarios[name].scenario), totals[name][:-1] / replicates)
            for name in names
        ]
        return np.array(reject), np.array([totals[name][-1] / replicates for name in names])

    @cached_property
    def _ignoring_futility(self) -> tuple[Floats, float]:
        study = self._study.model_copy(update={"interims": ()})
        [errors], [fwer] = self._rates(study, self._names[:1], study.replicates)
        return errors, fwer

    @cached_property
    def _wider(self) -> tuple[list[Error], list[list[Error]]]:
        """The controlled errors in the highest of the wider scenarios, and for each basket its own."""
        study, cutoffs = self._study, self._cutoffs
        tried = []
        if self._maximum:
            if (key := tuple(self._maximum.highest)) not in self._kept:
                self._kept[key] = self._maximum.estimates(
                    study, study.replicates, REPORTED_STREAM, self._runner
                )
            tried = self._kept[key]
        return [one.error_at(cutoffs) for one in tried], [
            [one.error_at(cutoffs, by_basket=True) for one in tried if one.scenario.basket == kind]
            for kind in self._problem.kinds
        ]

    def _curve(self, baskets: Baskets, kind: int, figures: BasketDesign) -> SuccessCurve:
        """The point at p1 is the power that is reported."""
        problem, study, own = self._problem, self._study, self._problem.hypotheses[kind]
        rows = [self._names.index(name) for name in problem.for_power]
        places = [
            (k, j)
            for k in rows
            for j in np.flatnonzero(problem.active[k]).tolist()
            if problem.kinds[j] == kind
        ]
        row, basket = min(places, key=lambda place: self._reject[place])
        others = [study.process(name).profile for name in study.scenario(self._names[row]).profiles]
        profiles = {
            rate: [*others[:basket], profile, *others[basket + 1 :]]
            for rate in curve_rates(own)
            if rate != round(own.p1, 10) and (profile := baskets.profile(basket, rate))
        }
        trials = max(round(CURVE_SHARE * study.replicates / len(set(problem.kinds)) ** 0.5), CURVE_FEWEST)
        points = {own.p1: figures.power}
        if profiles:
            scenarios = plans_with(study, self._names[0], list(profiles.values()))
            found = weighted_trials(
                scenarios,
                study.methods[0],
                [basket] * len(scenarios),
                trials,
                REPORTED_STREAM,
                high_counts=False,
            )
            for rate, (evidence, weights) in zip(profiles, found, strict=True):
                # A stop that is too rare to be among the trials still bounds the chance.
                goes_on = float(self._rules[basket].chances(rate).completed.sum())
                points[rate] = min(weights.share(above(evidence, self._cutoffs)[:, basket]), goes_on)
        return SuccessCurve(rates=sorted(points), success=[points[rate] for rate in sorted(points)])
