"""BOP2 (Zhou, Lee and Yuan 2017): futility bounds on the posterior probability, for one basket."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from scipy import special

from basket_core.base.arrays import Floats
from basket_core.planning.cutoffs import ROUNDING
from basket_core.posterior.decision import below
from basket_core.protocol.stopping_rule import StoppingRule


def bop2_bounds(looks: Sequence[int], p0: float, scale: float, exponent: float) -> tuple[int, ...]:
    """The futility counts that stop a basket while P(rate > p0) is below scale × (n / N)^exponent."""
    return tuple(int(below(_evidence(n, p0), scale * (n / looks[-1]) ** exponent).sum()) - 1 for n in looks)


@lru_cache(maxsize=256)
def _evidence(n: int, p0: float) -> Floats:
    x = np.arange(n + 1)
    return special.betaincc(p0 + x, 1 - p0 + n - x, p0)


def bop2_rules(looks: Sequence[int], p0: float) -> list[StoppingRule]:
    """The distinct boundaries on the grid of λ and γ."""
    grid = (
        bop2_bounds(looks, p0, scale / 100, exponent / 20)
        for scale in range(50, 100)
        for exponent in range(21)
    )
    return [StoppingRule.of_counts(looks, bounds) for bounds in dict.fromkeys(grid)]


def bop2(looks: Sequence[int], p0: float, p1: float, alpha: float, non_binding: bool = False) -> StoppingRule:
    """The most power within alpha, and then the fewest patients. If none holds alpha, the one that is nearest."""

    def merit(rule: StoppingRule) -> tuple[float, float, float]:
        error, patients = rule.at(p0)
        if non_binding:
            error = rule.non_binding().at(p0)[0]
        return max(error - alpha - ROUNDING, 0), -round(rule.at(p1)[0], 12), patients

    return min(bop2_rules(looks, p0), key=merit)
