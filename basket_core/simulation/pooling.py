"""Baskets that are alike differ only by Monte Carlo error, so their figures are averaged."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from itertools import compress, count
from operator import gt, lt
from typing import Any

import numpy as np

from basket_core.base.arrays import Bools, Floats
from basket_core.simulation.characteristics import Characteristics
from basket_core.simulation.short_form import patterns, rung_name
from basket_core.simulation.simulator.plan import Plan, plans
from basket_core.simulation.study import Scenario, Study, has_many_baskets

Case = tuple[str, str, int, int]  # a basket's name, profile, size and place
MOST_ILLUSTRATED = 6  # scenarios


def alike_baskets(plan: Plan, rows: Iterable[Characteristics]) -> Bools:
    """(basket, basket): which are exchangeable in the scenario, and share a cut-off in each of these results."""
    return np.logical_and.reduce(
        [plan.exchangeable > 0, *(np.equal.outer(row.cutoff, row.cutoff) for row in rows)]
    )


def pools(alike: Bools) -> list[list[int]]:
    """The sets of baskets that are alike, in order of their first members."""
    return [np.flatnonzero(own).tolist() for j, own in enumerate(alike) if own.argmax() == j]


def pooled_worst_errors(study: Study, rows: Iterable[Characteristics]) -> list[float | None]:
    """Each row's highest type I error once like baskets are averaged. The highest of many noisy figures is biased."""
    by_name = {plan.scenario.name: plan for plan in plans(study)}
    errors = (
        pool_means(alike_baskets(by_name[row.scenario], [row]), row.reject)[list(row.null)] for row in rows
    )
    return [float(own.max()) if own.size else None for own in errors]


def telling_scenarios(study: Study) -> list[Scenario]:
    """The scenarios whose baskets a report lists: all of them, unless the baskets are too many to borrow.

    A basket's figures then depend on its own profile and size alone, so a few scenarios have them all.
    """
    if not has_many_baskets(study):
        return list(study.scenarios)
    cases = {one.name: set(_cases(one)) for one in study.scenarios}
    left, chosen = set().union(*cases.values()), set()
    while left:
        name = max(cases, key=lambda name: len(cases[name] & left))
        chosen.add(name)
        left -= cases[name]
    return [one for one in study.scenarios if one.name in chosen]


def illustrated_scenarios(study: Study) -> set[str]:
    """The names of those that get figures of their own.

    Where the standard scenarios are many, those with none, half and all of the baskets active stand for them.
    """
    names, baskets = {one.name for one in study.scenarios}, study.scenarios[0].names
    size = len(baskets)
    few = {rung_name(active, size) for active in (0, (size + 1) // 2, size)}
    if len(names) <= MOST_ILLUSTRATED or has_many_baskets(study) or not few <= names:
        return names
    return few | (names - set(patterns(baskets, unlike=True)))


def extreme_scenarios(study: Study, under: Collection[str]) -> Study:
    """The study without the scenarios that can give neither the highest error nor the lowest power.

    Only baskets that are too many to borrow leave any out. An error is then highest where no further basket is null,
    each basket's power is seen where no further one is active, and the power to find any is lowest where the fewest are.
    The scenarios `under` may have another limit than the rest, so the two sets are judged apart.
    """
    if not has_many_baskets(study):
        return study
    null: dict[str, frozenset[Case]] = {}
    active: dict[str, frozenset[Case]] = {}
    for plan in plans(study):
        name, cases = plan.scenario.name, _cases(plan.scenario)
        null[name] = frozenset(compress(cases, plan.null))
        active[name] = frozenset(cases) - null[name]
    kept = {
        *_unsurpassed({name: own for name, own in null.items() if name in under}, lt),
        *_unsurpassed({name: own for name, own in null.items() if name not in under}, lt),
        *_unsurpassed(active, lt),
        *_unsurpassed(active, gt),
    }
    return study.replace(scenarios=[one for one in study.scenarios if one.name in kept])


def _cases(scenario: Scenario) -> list[Case]:
    return list(zip(scenario.names, scenario.profiles, scenario.sizes.tolist(), count()))


def _unsurpassed(sets: Mapping[str, frozenset[Case]], loses: Callable[[Any, Any], bool]) -> list[str]:
    filled = {name: own for name, own in sets.items() if own}
    return [name for name, own in filled.items() if not any(loses(own, other) for other in filled.values())]


def pool_means(alike: Bools, values: Sequence[float] | Floats) -> Floats:
    """For each basket, the mean over those that are like it."""
    return alike @ np.array(values) / alike.sum(axis=1)
