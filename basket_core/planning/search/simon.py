"""Designs for one basket that borrow nothing: single stage, Simon's and BOP2. All are exact binomial sums."""

from collections.abc import Sequence
from functools import lru_cache
from itertools import count
from typing import NamedTuple

import numpy as np
from scipy import special

from basket_core.base.arrays import Floats
from basket_core.base.binomial import exceeding, masses
from basket_core.posterior.decision import above, below

ROUNDING = 1e-12


class Rule(NamedTuple):
    """Stop, or at the last look fail, with at most so many responders."""

    looks: tuple[int, ...]
    stop_at_most: tuple[int, ...]

    def at(self, rate: float) -> tuple[float, float]:
        """The chance of ending active, and the expected number of patients."""
        chances, patients = self._followed(rate)
        return float(chances.sum()), patients

    def ending(self, rate: float) -> Floats:
        """The chance of passing every bound with each number of responders. All the rest is put at 0."""
        chances = self._followed(rate)[0]
        chances[0] += 1 - chances.sum()
        return chances

    def _followed(self, rate: float) -> tuple[Floats, float]:
        chances, patients = np.ones(1), 0.0
        for n, bound in zip(*self, strict=True):
            patients += chances.sum() * (n + 1 - chances.size)
            chances = np.convolve(chances, masses(n + 1 - chances.size, rate))
            chances[: bound + 1] = 0
        return chances, float(patients)

    def cutoff(self, p0: float) -> float:
        """A short number at which the binomial test has this rule's last bound."""
        low, high = np.cumsum([0, *masses(self.looks[-1], p0)])[self.stop_at_most[-1] + np.arange(2)].clip(
            0, 1
        )
        for digits in range(2, 16):
            if below(low, middle := round(float(low + high) / 2, digits)) and above(high, middle):
                return middle
        return min(float(low), 1 - 1e-15)


def binomial_test(n: int, p0: float, alpha: float) -> Rule:
    return Rule((n,), (int((exceeding(masses(n, p0)) > alpha + ROUNDING).sum()),))


def single_stage(p0: float, p1: float, alpha: float, power: float, largest: int) -> Rule:
    """The smallest that reaches the power, or else the most powerful."""
    tried = {}
    for n in range(1, largest + 1):
        rule = binomial_test(n, p0, alpha)
        tried[rule] = rule.at(p1)[0]
        if tried[rule] >= power - ROUNDING:
            return rule
    return max(tried, key=tried.__getitem__)


@lru_cache(maxsize=1024)
def simon(p0: float, p1: float, alpha: float, power: float, largest: int) -> tuple[Rule, ...]:
    """The admissible designs from minimax to optimal, or none.

    A row is a first stage (n1, r1). It holds P(pass it, and have more than r responders) for r = −1, 0, ... under
    either rate, and takes in one more patient at a time. A row that cannot beat the best so far is dropped.
    """
    rates = np.array([p0, p1])[:, None, None]
    columns = 1 + int((exceeding(masses(largest, p1)) >= power - ROUNDING).sum())
    stages, tails = np.zeros((0, 2), dtype=int), np.zeros((2, 0, columns))
    hull: list[tuple[int, float, Rule]] = []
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
                Rule((int(stages[row, 0]), n), (int(stages[row, 1]), int(last[row]) - 1)),
            )
            while len(hull) > 1 and _slope(hull[-2], hull[-1]) >= _slope(hull[-1], point):
                hull.pop()
            hull.append(point)
    return tuple(rule for *_, rule in hull)


def _slope(left: tuple[int, float, Rule], right: tuple[int, float, Rule]) -> float:
    return (right[1] - left[1]) / (right[0] - left[0])


def simon_or_nearest(p0: float, p1: float, alpha: float, power: float, largest: int) -> tuple[Rule, ...]:
    """Where none reaches the power, those that reach the most whole percent of it. At worst, a single stage."""
    if found := simon(p0, p1, alpha, power, largest):
        return found
    single = single_stage(p0, p1, alpha, power, largest)
    start = min(int(100 * single.at(p1)[0]) + 3, int(100 * power))
    for percent in count(start, -1):
        if percent < max(start - 8, 1) or (found := simon(p0, p1, alpha, percent / 100, largest)):
            break
    return found or (single,)


def bop2_rule(looks: Sequence[int], p0: float, scale: float, exponent: float) -> Rule:
    """Stop while P(rate > p0) is below scale × (n / N)^exponent."""
    bounds = (below(_evidence(n, p0), scale * (n / looks[-1]) ** exponent).sum() - 1 for n in looks)
    return Rule(tuple(looks), tuple(map(int, bounds)))


@lru_cache(maxsize=256)
def _evidence(n: int, p0: float) -> Floats:
    x = np.arange(n + 1)
    return special.betaincc(p0 + x, 1 - p0 + n - x, p0)


def bop2_rules(looks: Sequence[int], p0: float) -> list[Rule]:
    """The distinct boundaries on the grid of λ and γ."""
    grid = (
        bop2_rule(looks, p0, scale / 100, exponent / 20) for scale in range(50, 100) for exponent in range(21)
    )
    return list(dict.fromkeys(grid))


def bop2(looks: Sequence[int], p0: float, p1: float, alpha: float) -> Rule:
    """The most power within alpha, and then the fewest patients. If none holds alpha, the one that is nearest."""

    def merit(rule: Rule) -> tuple[float, float, float]:
        error, patients = rule.at(p0)
        return max(error - alpha - ROUNDING, 0), -round(rule.at(p1)[0], 12), patients

    return min(bop2_rules(looks, p0), key=merit)
