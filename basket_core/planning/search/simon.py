"""Designs for one basket that borrow nothing: a single stage, and Simon's two. Both are exact binomial sums."""

from functools import lru_cache

import numpy as np

from basket_core.base.arrays import Floats
from basket_core.base.binomial import exceeding, masses
from basket_core.planning.cutoffs import ROUNDING, too_lax
from basket_core.protocol.stopping_rule import StoppingRule


def binomial_test(n: int, p0: float, alpha: float) -> StoppingRule:
    return StoppingRule.of_counts((n,), (int(too_lax(exceeding(masses(n, p0)), alpha)),))


def randomised_power(null: Floats, target: Floats, alpha: float) -> Floats:
    """That of the best test of a count, which tosses a coin at its boundary to spend all of alpha.

    The last axis has the chances of 0, 1, ... responders at p0 and at p1. No method that holds alpha whatever the other
    baskets do has more power (Kopp-Schneider, Calderazzo and Wiesenfarth 2020).
    """
    null, target = null[..., ::-1], target[..., ::-1]
    share = np.clip(alpha - (null.cumsum(axis=-1) - null), 0, null) / np.maximum(null, 1e-300)
    return np.vecdot(share, target)


def single_stage(p0: float, p1: float, alpha: float, power: float, largest: int) -> StoppingRule:
    """The smallest that reaches the power, or else the most powerful."""
    tried = {}
    for n in range(1, largest + 1):
        rule = binomial_test(n, p0, alpha)
        tried[rule] = rule.at(p1)[0]
        if tried[rule] >= power - ROUNDING:
            return rule
    return max(tried, key=tried.__getitem__)


@lru_cache(maxsize=1024)
def simon(
    p0: float, p1: float, alpha: float, power: float, largest: int, non_binding: bool = False
) -> tuple[StoppingRule, ...]:
    """The admissible designs from minimax to optimal, or none. If `non_binding`, the last bound alone holds alpha.

    A row is a first stage (n1, r1). It holds P(pass it, and have more than r responders) for r = −1, 0, ... under
    either rate, and takes in one more patient at a time. A row that cannot beat the best so far is dropped.
    """
    rates = np.array([p0, p1])[:, None, None]
    columns = 1 + int((exceeding(masses(largest, p1)) >= power - ROUNDING).sum())
    stages, tails = np.zeros((0, 2), dtype=int), np.zeros((2, 0, columns))
    hull: list[tuple[int, float, StoppingRule]] = []
    for n in range(2, largest + 1):
        best = hull[-1][1] if hull else np.inf
        first = np.array([np.pad(exceeding(masses(n - 1, p)), (0, columns)) for p in (p0, p1)])
        bounds = np.flatnonzero(first[1, : n - 1] >= power - ROUNDING)[::-1]
        stages = np.vstack([stages, np.column_stack([np.full_like(bounds, n - 1), bounds])])
        tails = np.hstack([tails, first[:, np.maximum(np.arange(-1, columns - 1), bounds[:, None])]])
        expected = stages[:, 0] + tails[0, :, 0] * (n - stages[:, 0])
        if not (alive := expected < best - ROUNDING).all():
            stages, tails, expected = stages[alive], tails[:, alive], expected[alive]
        if n > best and not len(stages):
            break
        tails[..., 1:] += rates * (tails[..., :-1] - tails[..., 1:])
        last = (tails[1] >= power - ROUNDING).sum(axis=1) - 1
        errors = tails[0, np.arange(len(stages)), last]
        if non_binding:
            errors = np.append(1, exceeding(masses(n, p0)))[last]
        holds = np.flatnonzero(errors <= alpha + ROUNDING)
        if holds.size:
            row = holds[np.argmax(expected[holds] <= expected[holds].min() + ROUNDING)]
            point = (
                n,
                expected[row],
                StoppingRule.of_counts((int(stages[row, 0]), n), (int(stages[row, 1]), int(last[row]) - 1)),
            )
            while len(hull) > 1 and _slope(hull[-2], hull[-1]) >= _slope(hull[-1], point):
                hull.pop()
            hull.append(point)
    return tuple(rule for *_, rule in hull)


def _slope(left: tuple[int, float, StoppingRule], right: tuple[int, float, StoppingRule]) -> float:
    return (right[1] - left[1]) / (right[0] - left[0])


def simon_or_nearest(
    p0: float,
    p1: float,
    alpha: float,
    power: float,
    largest: int,
    non_binding: bool = False,
    thorough: bool = True,
) -> tuple[StoppingRule, ...]:
    """Where none reaches the power, those that reach the most whole percent of it. At worst, a single stage.

    Unless it is `thorough`, it looks no more than three points above the single stage, as release 1.1.0 did.
    """
    if found := simon(p0, p1, alpha, power, largest, non_binding):
        return found
    single = single_stage(p0, p1, alpha, power, largest)
    usual = min(int(100 * single.at(p1)[0]) + 3, int(100 * power))
    start = most_whole_percent(p0, p1, alpha, power, largest) if thorough else usual
    for percent in range(start, max(usual - 9, 0), -1):
        if found := simon(p0, p1, alpha, percent / 100, largest, non_binding):
            return found
    return (single,)


def most_whole_percent(p0: float, p1: float, alpha: float, power: float, largest: int) -> int:
    """Of this power, that any test of so many patients could have."""
    return int(100 * min(float(randomised_power(masses(largest, p0), masses(largest, p1), alpha)), power))
