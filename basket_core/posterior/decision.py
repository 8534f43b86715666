"""Hold a figure against a bound, so that rounding never decides a tie."""

import numpy as np
from numpy.typing import ArrayLike

from basket_core.base.arrays import Bools, Floats
from basket_core.posterior.model import Summary

TIE = 1e-8  # at a bound of one half; it shrinks toward 0 and 1, where a bound may have many decimals


def margin(bound: ArrayLike) -> Floats:
    bound = np.asarray(bound)
    return 4 * TIE * bound * (1 - bound)


def above(value: Floats, bound: ArrayLike) -> Bools:
    return value > np.asarray(bound) + margin(bound)


def below(value: Floats, bound: ArrayLike) -> Bools:
    return value < np.asarray(bound) - margin(bound)


def settled(value: Floats, bound: Floats) -> Floats:
    """The value, or the bound itself where the two tie."""
    return np.where(above(value, bound) | below(value, bound), value, bound)


def evidence(summary: Summary, min_estimate: Floats) -> Floats:
    """What is held against the cut-off. It is 0 where the estimate is not above its minimum; a minimum of 0 is none."""
    if not min_estimate.any():
        return summary.prob
    return np.where(above(summary.mean, min_estimate) | (min_estimate == 0), summary.prob, 0)


def is_active(summary: Summary, cutoffs: Floats, min_estimate: Floats) -> Bools:
    return above(evidence(summary, min_estimate), cutoffs)
