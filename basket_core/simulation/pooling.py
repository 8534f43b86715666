"""Baskets that are alike differ only by Monte Carlo error, so their figures are averaged."""

from collections.abc import Iterable, Sequence

import numpy as np

from basket_core.base.arrays import Bools, Floats
from basket_core.simulation.characteristics import Characteristics
from basket_core.simulation.simulator.plan import Plan


def alike_baskets(plan: Plan, rows: Iterable[Characteristics]) -> Bools:
    """(basket, basket): which are exchangeable in the scenario, and share a cut-off in each of these results."""
    return np.logical_and.reduce(
        [plan.exchangeable > 0, *(np.equal.outer(row.cutoff, row.cutoff) for row in rows)]
    )


def pools(alike: Bools) -> list[list[int]]:
    """The sets of baskets that are alike, in order of their first members."""
    return [np.flatnonzero(own).tolist() for j, own in enumerate(alike) if own.argmax() == j]


def pool_means(alike: Bools, values: Sequence[float]) -> Floats:
    """For each basket, the mean over those that are like it."""
    return alike @ np.array(values) / alike.sum(axis=1)
