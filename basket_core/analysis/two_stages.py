"""Inference on one basket's rate that allows for its futility look."""

import numpy as np
from scipy import special

from basket_core.base.binomial import masses
from basket_core.base.records import Record
from basket_core.protocol.stopping_rule import StoppingRule


class Adjusted(Record):
    estimate: float
    p_value: float
    lower: float
    upper: float


def adjusted(r1: int, n1: int, n: int, x: int, p0: float, level: float) -> Adjusted:
    """For x responders in all. With x ≤ r1 the basket stopped at n1, and otherwise it reached n."""
    rule = StoppingRule.of_counts((n1, n), (r1, None))

    def at_least(count: int, rate: float) -> float:
        """Every completed trial ranks above every stopped one."""
        chances = masses(n1, rate) if count <= r1 else rule.chances(rate).completed
        return min(float(chances[count:].sum()), 1)

    def rate_at(count: int, chance: float) -> float:
        from scipy.optimize import brentq  # slow to import

        return brentq(lambda rate: at_least(count, rate) - chance, 0, 1, xtol=1e-12)

    estimate, tail = x / n1, (1 - level) / 2
    if x > r1:
        k = np.arange(max(r1 + 1, x - (n - n1)), min(x, n1) + 1)
        weights = special.softmax(
            -special.gammaln([k + 1, n1 - k + 1, x - k + 1, n - n1 - x + k + 1]).sum(axis=0)
        )
        estimate = float(weights @ k) / n1
    return Adjusted(
        estimate=estimate,
        p_value=at_least(x, p0),
        lower=rate_at(x, tail) if x else 0,
        upper=rate_at(x + 1, 1 - tail) if x < n else 1,
    )
