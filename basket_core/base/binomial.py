"""Binomial chances, without the slow import of scipy.stats."""

import numpy as np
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
