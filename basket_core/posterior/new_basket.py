"""The predictive distribution of the rate in a basket that the trial did not enrol, by numerical integration."""

from dataclasses import replace

import numpy as np

from basket_core.base.arrays import Ints
from basket_core.posterior.conditional import Conditionals
from basket_core.posterior.hierarchy import Hierarchy
from basket_core.posterior.model import Summary, distinct
from basket_core.posterior.quadrature import quadrature, rounded_up
from basket_core.posterior.weights import Products


def new_basket(model: Hierarchy, y: Ints, n: Ints, p0: float, level: float) -> Summary:
    """It is the posterior of one more basket, without patients. All share one offset, and are exchangeable."""
    [offset] = set(model.offset)
    grid = quadrature(replace(model, offset=(offset,) * (y.size + 1)), rounded_up(int(n.max())))
    (y, n), row = distinct(np.append(y, 0), np.append(n, 0))
    one = np.ones(y.size)
    given = Conditionals(grid, 1.0, y, n, offset * one, 0 * one, one, p0 * one)
    weights = Products(given.log_factors, np.append(row, y.size)[None])
    return given.summarise(weights, np.zeros(1, dtype=np.int64), row[-1:], level)
