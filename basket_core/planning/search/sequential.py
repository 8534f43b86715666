"""The sequential rule with the fewest expected patients under p0. It says by which patient each response must have come."""

import heapq
from functools import lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np

from basket_core.base.arrays import Floats, Ints
from basket_core.base.binomial import exceeding, masses
from basket_core.planning.cutoffs import ROUNDING, too_lax
from basket_core.planning.search.sequential_loops import branch_and_bound, lower_bound
from basket_core.planning.search.simon import most_whole_percent, simon, single_stage
from basket_core.protocol.stopping_rule import StoppingRule

STEPS = 200  # the most multipliers tried for one bound
# A branch's bound is the highest over these multiples of the best λ0 and λ1. The large ones show that it breaks a limit.
MULTIPLES = (
    *product((0.0, 0.6, 1.0, 1.6), (0.8, 1.0, 1.25)),
    *product((0.0, 12.0, 20.0, 30.0, 45.0, 80.0), (30.0,)),
    *((2.0, 2.0), (3.0, 2.0), (4.0, 4.0), (30.0, 0.0)),
)
GAP = 0.009  # a rule that is found lies within this share of the best
# The work is counted, not timed, so that every computer finds the same rule.
NODES = 3000  # of branch and bound in one set of rules; one that needs more is split
MOST_WORK, WORK_TO_POLISH = 100_000, 4000  # in patients of the sets that were searched
NUDGES = np.array([(1.002, 1.0), (0.998, 1.0), (1.0, 1.002), (1.0, 0.998), (1.01, 1.01), (0.99, 0.99)])


class Sequential(NamedTuple):
    rule: StoppingRule
    least: float  # no rule within the limits expects fewer patients


class _Rules(NamedTuple):
    """Those of n patients whose look at each number of responders lies between `earliest` and `latest`."""

    bound: float
    n: int
    earliest: tuple[int, ...]
    latest: tuple[int, ...]  # n + 1 where so many responders may be enough
    multipliers: tuple[float, ...]
    tight: bool = False  # whether the multipliers are the best for these rules

    @property
    def ranges(self) -> tuple[Ints, Ints]:
        return np.array(self.earliest), np.array(self.latest)


@lru_cache(maxsize=1024)
def sequential(
    p0: float, p1: float, alpha: float, power: float, largest: int, non_binding: bool = False
) -> Sequential | None:
    """None if no rule of up to `largest` patients was found within both limits."""
    search = _Search(p0, p1, alpha, power, largest, non_binding)
    for two_stage in simon(p0, p1, alpha, power, largest, non_binding)[-1:]:
        search.start_from(two_stage)
    least = search.run(GAP, MOST_WORK)
    least = max(least, search.run(0, WORK_TO_POLISH))
    return Sequential(search.rule, least) if search.looks else None


@lru_cache(maxsize=1024)
def sequential_or_nearest(
    p0: float, p1: float, alpha: float, power: float, largest: int, non_binding: bool = False
) -> Sequential:
    """Where none reaches the power, the one that reaches the most whole percent of it. At worst, a single stage."""
    if found := sequential(p0, p1, alpha, power, largest, non_binding):
        return found
    for percent in range(most_whole_percent(p0, p1, alpha, power, largest), 0, -1):
        if found := sequential(p0, p1, alpha, percent / 100, largest, non_binding):
            return found
    return Sequential(rule := single_stage(p0, p1, alpha, power, largest), rule.n)


class _Search:
    """Sets of rules wait in order of their lower bounds, and are split until one size and one last bound remain."""

    def __init__(
        self, p0: float, p1: float, alpha: float, power: float, largest: int, non_binding: bool
    ) -> None:
        # If futility may be ignored, the last bound alone holds α, and the interim analyses are free of it.
        self.hypotheses = np.array(
            [p0, p1, 1.0 if non_binding else alpha + ROUNDING / 2, power - ROUNDING / 2]
        )
        patients, responders = np.ogrid[: largest + 1, : largest + 1]
        logs = responders * np.log(p1 / p0) + (patients - responders) * np.log((1 - p1) / (1 - p0))
        self.ratios = np.exp(np.minimum(logs, 300))
        self.looks: list[int] = []
        self.patients = largest + 1.0
        self.waiting: list[_Rules] = []
        multipliers: tuple[float, ...] = (float(largest), float(largest))
        for n in range(largest, 0, -1):
            fewest = 1 + int(too_lax(exceeding(masses(n, p0)), alpha)) if non_binding else 1
            most = int((exceeding(masses(n, p1)) >= power - ROUNDING).sum())
            if fewest <= most:
                latest = (n,) * fewest + (n + 1,) * (most - fewest)
                rules = _Rules(0, n, (0,) * most, latest, multipliers)
                rules = self._bounded(rules, tight=n % 8 == largest % 8)
                multipliers = rules.multipliers if rules.bound < n else multipliers
                heapq.heappush(self.waiting, rules)

    def start_from(self, two_stage: StoppingRule) -> None:
        """Take a two-stage rule that stops as soon as it cannot pass. It has the same error and power."""
        (n1, n), (r1, r) = two_stage.looks, two_stage.stop_at_most
        assert r1 is not None and r is not None
        self.looks = [min(n - r + k, n1 - r1 + k if k <= r1 else n) for k in range(r + 1)]
        self.patients = self.rule.at(self.hypotheses[0])[1]

    @property
    def rule(self) -> StoppingRule:
        return StoppingRule.of_counts(self.looks, range(len(self.looks)))

    def run(self, gap: float, work: int) -> float:
        """Look for rules that beat the best by more than the gap. Returns a lower bound on all rules."""
        searched = []
        while work > 0 and self.waiting and self.waiting[0].bound < (1 - gap) * self.patients:
            rules = heapq.heappop(self.waiting)
            if not rules.tight:
                heapq.heappush(self.waiting, self._bounded(rules, tight=True))
                continue
            work -= rules.n
            if rules.latest[-1] <= rules.n and self._searched_through(rules, gap):
                searched.append(rules)
                continue
            for half in self._halves(rules):
                heapq.heappush(self.waiting, self._bounded(half, tight=False))
        least = min([(1 - gap) * self.patients, *(rules.bound for rules in self.waiting[:1])])
        self.waiting = sorted([*self.waiting, *searched])
        return least

    def _induction(self, rules: _Rules, multipliers: Floats, steps: int = 1) -> tuple[float, Floats]:
        tables = np.zeros((3, rules.n + 1, len(rules.latest) + 1))
        enough = min(self.patients, rules.n + 1.0)
        return lower_bound(
            *rules.ranges, self.hypotheses, self.ratios, multipliers, steps, enough, tables
        ), tables

    def _bounded(self, rules: _Rules, tight: bool) -> _Rules:
        multipliers = np.array(rules.multipliers)
        bound, _ = self._induction(rules, multipliers, STEPS if tight else 1)
        bound = max(bound, rules.bound) if bound <= rules.n else np.inf
        return rules._replace(bound=bound, multipliers=tuple(multipliers.tolist()), tight=tight)

    def _halves(self, rules: _Rules) -> list[_Rules]:
        """Split by the responders needed; or else at a look that moves when the multipliers change a little."""
        n, earliest, latest = rules.n, rules.earliest, rules.latest
        if latest[-1] > n:
            return [
                rules._replace(earliest=earliest[:-1], latest=latest[:-1]),
                rules._replace(latest=(n,) * len(latest)),
            ]
        open_ = np.array(
            [self._induction(rules, pair)[1][0, :, :-1] > 0 for pair in NUDGES * rules.multipliers]
        )
        looks = open_.sum(axis=1) + np.arange(len(latest))
        first, last = looks.min(axis=0), looks.max(axis=0)
        if (first == last).all():
            first, last = rules.ranges
        # A late look moves the error and the power most, so it is settled first.
        k = int(np.flatnonzero(last > first)[-1])
        middle = int(first[k] + last[k]) // 2
        return [
            rules._replace(latest=(*latest[:k], middle, *latest[k + 1 :])),
            rules._replace(earliest=(*earliest[:k], middle + 1, *earliest[k + 1 :])),
        ]

    def _searched_through(self, rules: _Rules, gap: float) -> bool:
        """Keep any better rule that branch and bound finds, and say whether it came to an end."""
        pairs = np.array(MULTIPLES) * rules.multipliers
        tables = np.array([self._induction(rules, pair)[1] for pair in pairs])
        patients, errors, powers = np.ascontiguousarray(tables.transpose(1, 3, 2, 0))
        costs, gains = patients + errors * pairs[:, 0], powers * pairs[:, 1]
        constants = pairs[:, 1] * self.hypotheses[3] - pairs[:, 0] * self.hypotheses[2]
        looks = np.zeros(len(rules.latest), dtype=np.int64)
        self.patients, visited = branch_and_bound(
            *rules.ranges, self.hypotheses, costs, gains, constants, self.patients, 1 - gap, NODES, looks
        )
        if looks.any():
            self.looks = looks.tolist()
        return visited < NODES
