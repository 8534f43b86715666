"""A design's figures from its chances of calling each basket active; and those chances, where they are exact."""

from collections.abc import Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from basket_core.base.arrays import Floats
from basket_core.base.records import one_or_each
from basket_core.methods import EXACT_TEST
from basket_core.planning.cutoffs import exceeds
from basket_core.planning.maximum_error import Error
from basket_core.planning.search.evaluated_design import (
    ActiveCountFigures,
    BasketDesign,
    EvaluatedDesign,
    misses,
)
from basket_core.planning.search.problem import DesignProblem
from basket_core.protocol.stopping_rule import StoppingRule
from basket_core.simulation.characteristics import share_se
from basket_core.simulation.study import Study

EVERY_SCENARIO = "Any: no basket's data bears on another's"


class Rejections(NamedTuple):
    """The chances of being called active in the problem's `patterns`. A scenario that was not simulated has 0."""

    reject: Floats  # (scenario, basket)
    fwer: Floats  # (scenario,)
    ignoring_futility: Floats  # (basket,), with no basket active
    fwer_ignoring_futility: float
    replicates: int | None = None  # None where they are exact
    # The highest errors in any other scenarios: of the controlled kind, and each basket's own.
    further: Sequence[Error] = ()
    further_by_basket: Sequence[Sequence[Error]] = ()


def exact_design(
    problem: DesignProblem, rules: Sequence[StoppingRule], level: float, **words: str
) -> EvaluatedDesign:
    """`level` is each basket's one-sided α, which the design holds at any size that it did not plan."""
    pairs = list(zip(rules, problem.hypotheses, strict=True))
    cutoff = one_or_each(list(map(cache(StoppingRule.cutoff), rules, (own.p0 for own in problem.hypotheses))))
    null, target = _at_both_rates(problem, rules)[..., 0]
    reject = np.where(problem.active, target, null)
    ignoring = {pair: pair[0].non_binding().at(pair[1].p0)[0] for pair in set(pairs)}
    errors = np.array([ignoring[pair] for pair in pairs])
    found = Rejections(
        reject, 1 - np.prod(1 - reject * ~problem.active, axis=1), errors, 1 - np.prod(1 - errors)
    )
    if problem.constraints.non_binding:
        name = f"{next(iter(problem.patterns))}; futility ignored"
        controlled = found.fwer_ignoring_futility if problem.constraints.control == "fwer" else errors.max()
        by_basket = [[Error(error, None, name)] for error in errors]
        found = found._replace(further=[Error(controlled, None, name)], further_by_basket=by_basket)
    return evaluated(problem, rules, problem.as_study(EXACT_TEST.name, rules, cutoff, level), found, words)


def _at_both_rates(problem: DesignProblem, rules: Sequence[StoppingRule]) -> Floats:
    """(p0 or p1, basket, 2): the chance of passing the rule, and the expected patients."""
    pairs, at = list(zip(rules, problem.hypotheses, strict=True)), cache(StoppingRule.at)
    return np.array([[at(rule, own.p0) for rule, own in pairs], [at(rule, own.p1) for rule, own in pairs]])


def controlled_errors(problem: DesignProblem, reject: Floats, fwer: Floats) -> Floats:
    """By scenario."""
    return fwer if problem.constraints.control == "fwer" else (reject * ~problem.active).max(axis=1)


def _powers(problem: DesignProblem, reject: Floats, count: int, exact: bool) -> Floats:
    """Each kind of basket's lowest with so many active; infinite for one that no such scenario has active."""
    rows = problem.active.sum(axis=1, keepdims=True) == (len(problem.hypotheses) if exact else count)
    powers = np.where(problem.active & rows, reject, np.inf).min(axis=0)
    kinds = np.array(problem.kinds)
    return np.where(kinds[:, None] == kinds, powers, np.inf).min(axis=1)


def _weakest(problem: DesignProblem, powers: Floats, where_demanded: Floats) -> float:
    """The lowest of all; or if that meets its demand and a higher one does not, the lowest of the baskets that miss.

    The powers `where_demanded` say which baskets those are, so that they are the same at every number of active ones.
    """
    short = exceeds(problem.powers, where_demanded)
    of_the_short = powers[short].min(initial=np.inf)
    return float(powers.min() if short[where_demanded.argmin()] or np.isinf(of_the_short) else of_the_short)


def evaluated(
    problem: DesignProblem,
    rules: Sequence[StoppingRule],
    study: Study,
    found: Rejections,
    words: dict[str, str],
) -> EvaluatedDesign:
    constraints, active, exact = problem.constraints, problem.active, found.replicates is None

    def se(share: float) -> float | None:
        return found.replicates and float(share_se(share, found.replicates))

    def with_errors(**shares: float) -> dict[str, Any]:
        return shares | {f"{key}_se": se(share) for key, share in shares.items()}

    def worst(errors: Floats, further: Sequence[Error], by_basket: bool) -> dict[str, Any]:
        own = Error(errors.max(), se(errors.max()), list(problem.patterns)[errors.argmax()])
        value, error, scenario = max([own, *further], key=lambda one: one.value)
        if exact and by_basket:
            scenario = f"{EVERY_SCENARIO}; futility ignored" if further else EVERY_SCENARIO
        return {"worst_error": value, "worst_error_se": error, "worst_scenario": scenario}

    null_patients, active_patients = _at_both_rates(problem, rules)[..., 1]
    false_positives, errors = found.reject * ~active, controlled_errors(problem, found.reject, found.fwer)
    powers = _powers(problem, found.reject, constraints.active or 0, exact)
    baskets = [
        BasketDesign(
            name=name,
            looks=rule.looks,
            stop_at_most=rule.stop_at_most if exact else (*rule.stop_at_most[:-1], None),
            power_needed=problem.powers[j],
            expected_n_null=null_patients[j],
            expected_n_active=active_patients[j],
            **with_errors(
                null_error=found.reject[0, j], nonbinding_error=found.ignoring_futility[j], power=powers[j]
            ),
            **worst(
                false_positives[:, np.equal(problem.kinds, problem.kinds[j])].max(axis=1),
                found.further_by_basket[j] if found.further_by_basket else (),
                by_basket=True,
            ),
        )
        for j, (name, rule) in enumerate(zip(study.scenarios[0].names, rules, strict=True))
    ]
    by_basket = constraints.control == "basket"
    by_active = [
        ActiveCountFigures(
            active=k,
            error=errors[0 if exact and by_basket else active.sum(axis=1) == k].max()
            if k < len(rules)
            else None,
            power=_weakest(problem, _powers(problem, found.reject, k, exact), powers) if k else None,
            expected_n=np.where(active[k], active_patients, null_patients).sum(),
        )
        for k in range(len(rules) + 1)
    ]
    ignoring = found.ignoring_futility.max() if by_basket else found.fwer_ignoring_futility
    design = EvaluatedDesign(
        **words,
        **with_errors(
            null_error=errors[0],
            nonbinding_error=ignoring,
            fwer=found.fwer[0],
            power=_weakest(problem, powers, powers),
        ),
        **worst(errors, found.further, by_basket),
        method=study.methods[0],
        exact=exact,
        meets=True,
        misses=(),
        cutoff=study.cutoffs[study.methods[0]],
        baskets=baskets,
        largest_n=sum(rule.n for rule in rules),
        expected_n_null=by_active[0].expected_n,
        expected_n=by_active[constraints.active or 0].expected_n,
        by_active=by_active,
        study=study,
    )
    missed = tuple(misses(constraints, design))
    return design.model_copy(update={"meets": not missed, "misses": missed})
