"""What a design does when each basket has a true rate of the user's choosing."""

from collections.abc import Sequence
from itertools import chain, repeat
from typing import NamedTuple

import numpy as np

from basket_core.planning.cutoffs import exceeds
from basket_core.planning.search.durations import duration_replicates
from basket_core.planning.search.evaluated_design import EvaluatedDesign
from basket_core.planning.search.problem import DesignProblem, profile_at
from basket_core.simulation.pooling import alike_baskets, pool_means
from basket_core.simulation.runner import Runner
from basket_core.simulation.simulate import run_study
from basket_core.simulation.simulator.plan import plans


class BasketAtTrueRate(NamedTuple):
    """A standard error is None where the figure is exact."""

    name: str
    rate: float
    null: bool
    reject: float
    reject_se: float | None
    # A null basket's error is above its limit, or the power at the target rate or better is too low.
    broken: bool
    expected_n: float
    months: float


class AtTrueRates(NamedTuple):
    baskets: list[BasketAtTrueRate]
    fwer: float | None  # None without a null basket
    fwer_se: float | None
    fwer_broken: bool
    months: float
    months_se: float


def rates_of(problem: DesignProblem, given: Sequence[float | None]) -> list[float]:
    """A basket that has been given none has its rate in the scenario for the power."""
    pattern, padded = problem.patterns[problem.for_power[0]], chain(given, repeat(None))
    return [
        own or (basket.p1 if active else basket.p0)
        for own, basket, active in zip(padded, problem.hypotheses, pattern, strict=False)
    ]


def at_rates(
    problem: DesignProblem, runner: Runner, design: EvaluatedDesign, rates: Sequence[float]
) -> AtTrueRates:
    """The design's patients, and the decisions of one that does not borrow, are exact sums."""
    study, constraints, profiles = design.study, problem.constraints, dict(design.study.profiles)
    scenario = study.scenarios[0].replace(
        profiles=[profile_at(study, profiles, j, rate) for j, rate in enumerate(rates)]
    )
    study = study.replace(
        profiles=profiles, scenarios=[scenario], replicates=duration_replicates(problem.study)
    )
    [plan] = plans(study)
    [row] = run_study([plan], runner)
    rules = [basket.stopping_rule for basket in design.baskets]
    exact, patients = np.array([rule.at(rate) for rule, rate in zip(rules, rates, strict=True)]).T
    reject = exact if design.exact else pool_means(alike_baskets(plan, [row]), row.reject)
    fwer = float(1 - np.prod(1 - exact[plan.null])) if design.exact and plan.null.any() else row.fwer
    fwer_se = None if design.exact else row.fwer_se
    limit = constraints.alpha if plan.null.all() else problem.worst_alpha
    months = plan.exchangeable @ (row.months or ())

    def outcome(j: int) -> BasketAtTrueRate:
        se, null = None if design.exact else row.reject_se[j], row.null[j]
        held = constraints.control == "basket" if null else rates[j] >= problem.hypotheses[j].p1 - 1e-9
        broken = held and (exceeds(reject[j], limit) if null else exceeds(problem.powers[j], reject[j]))
        return BasketAtTrueRate(
            row.baskets[j],
            rates[j],
            null,
            float(reject[j]),
            se,
            bool(broken),
            float(patients[j]),
            float(months[j]),
        )

    too_many = constraints.control == "fwer" and bool(exceeds(fwer or 0, limit))
    outcomes = [outcome(j) for j in range(len(rates))]
    return AtTrueRates(outcomes, fwer, fwer_se, too_many, row.trial_months or 0, row.trial_months_se or 0)
