"""What a method's prior says of each basket's rate, before any patient is seen."""

from typing import NamedTuple

import numpy as np

from basket_core.base.arrays import Floats
from basket_core.posterior.model import Summary
from basket_core.procedure import Procedure


class PriorSummary(NamedTuple):
    """By basket."""

    rate: Summary
    effective_size: Floats  # the a + b of the beta distribution with the same mean and variance


def prior_summary(procedure: Procedure, level: float) -> PriorSummary:
    """A basket's prior is its posterior without patients."""
    baskets = np.arange(procedure.p0.size)
    rate = procedure.alone(baskets, 0 * baskets, 0 * baskets, level)
    return PriorSummary(rate, rate.mean * (1 - rate.mean) / rate.variance - 1)
