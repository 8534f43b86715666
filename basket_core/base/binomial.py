"""Binomial chances, without the slow import of scipy.stats."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from basket_core.base.arrays import Floats


def masses(n: int, p: float) -> Floats:
    """P(X = y) for y = 0 … n."""
    y = np.arange(n + 1)
    return np.exp(special.xlogy(y, p) + special.xlog1py(n - y, -p) - special.betaln(y + 1, n - y + 1)) / (
        n + 1
    )


def exceeding(chances: Floats) -> Floats:
    """P(X > y) for y = 0 … n, from the masses."""
    return np.append(np.cumsum(chances[:0:-1])[::-1], 0)


def exact_limits(y: ArrayLike, n: ArrayLike, level: float) -> tuple[Floats, Floats]:
    """Clopper and Pearson's."""
    y, failures = np.asarray(y), np.subtract(n, y)
    lower = special.betaincinv(np.maximum(y, 1), failures + 1, (1 - level) / 2)
    upper = special.betaincinv(y + 1, np.maximum(failures, 1), (1 + level) / 2)
    return np.where(y > 0, lower, 0), np.where(failures > 0, upper, 1)
