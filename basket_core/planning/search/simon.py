"""Designs for one basket that borrow nothing: a single stage, and Simon's two. Both are exact binomial sums."""

from functools import lru_cache
from itertools import count

import numpy as np

from basket_core.base.binomial import exceeding, masses
from basket_core.planning.cutoffs import ROUNDING, too_lax
from basket_core.protocol.stopping_rule import StoppingRule


def binomial_test(n: int, p0: float, alpha: float) -> StoppingRule:
    return StoppingRule.of_counts((n,), (int(too_lax(exceeding(masses(n, p0)), alpha)),))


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
def simon(p0: float, p1: float, alpha: float, power: float, largest: int) -> tuple[StoppingRule, ...]:
    """The admissible designs from minimax to optimal, or none.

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
        holds = np.flatnonzero(tails[0, np.arange(len(stages)), last] <= alpha + ROUNDING)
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
    p0: float, p1: float, alpha: float, power: float, largest: int
) -> tuple[StoppingRule, ...]:
    """Where none reaches the power, those that reach the most whole percent of it. At worst, a single stage."""
    if found := simon(p0, p1, alpha, power, largest):
        return found
    single = single_stage(p0, p1, alpha, power, largest)
    start = min(int(100 * single.at(p1)[0]) + 3, int(100 * power))
    for percent in count(start, -1):
        if percent < max(start - 8, 1) or (found := simon(p0, p1, alpha, percent / 100, largest)):
            break
    return found or (single,)
