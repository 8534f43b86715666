"""The two-stage designs that a method which borrows is tried with, fewest expected patients first."""

from itertools import product

import numpy as np

from basket_core.base.binomial import exceeding, masses
from basket_core.planning.search.problem import DesignProblem, Hypotheses
from basket_core.planning.search.simon import simon_or_nearest
from basket_core.protocol.stopping_rule import StoppingRule

# A rule for each basket. It has no last bound, since the method decides.
Candidate = tuple[StoppingRule, ...]
# Scans tell a little that the responder count does not, so the bound on the power is given this much room.
BEYOND_COUNTS = 0.01
POWER_SHIFTS = (-0.06, -0.03, 0, 0.02, 0.04, 0.07)


def _rule(n1: int, r1: int, n: int) -> StoppingRule:
    return StoppingRule.of_counts((n1, n), (r1, None)) if n1 < n else StoppingRule.of_counts((n,), (None,))


def most_powerful(sizes: list[int]) -> Candidate:
    """Its look stops only a basket with no responder, and as late as can be."""
    return tuple(_rule(max(n - 1, 1), 0, n) for n in sizes)


def for_like_baskets(problem: DesignProblem, largest: int) -> list[Candidate]:
    """Every (r1, n1, n) with which the best test of one basket's own count could have the power.

    The other baskets' data say nothing of this basket's rate, so no method can do better within the worst error.
    """
    (p0, p1, _), demands = problem.hypotheses[0], problem.demands
    level = demands.alpha if demands.active == 1 else problem.worst_alpha
    found = []
    for n1 in range(1, largest):
        first = np.array([masses(n1, p0), masses(n1, p1)])
        bounds = np.flatnonzero(exceeding(first[1]) >= demands.power)
        # (rate, r1, responders) chances, of those who pass the look
        chances = np.pad(
            first[:, None] * (np.arange(n1 + 1) > bounds[:, None]), [(0, 0), (0, 0), (0, largest - n1)]
        )
        goes_on, rates = chances[0].sum(axis=1), np.array([p0, p1])[:, None, None]
        for n in range(n1 + 1, largest + 1):
            chances = chances * (1 - rates) + np.roll(chances, 1, axis=-1) * rates
            null, hoped = chances[..., n::-1]
            share = np.clip(level - (null.cumsum(axis=1) - null), 0, null) / np.maximum(null, 1e-300)
            able = np.vecdot(share, hoped) >= demands.power - BEYOND_COUNTS
            found += [
                (n1 + go * (n - n1), n1, r1, n)
                for go, r1 in zip(goes_on[able].tolist(), bounds[able].tolist(), strict=True)
            ]
    return [(_rule(*stages),) * len(problem.hypotheses) for _, *stages in sorted(found)]


def for_unlike_baskets(problem: DesignProblem) -> list[Candidate]:
    """Each basket's own optimal, middle and minimax designs, over a common grid of levels and powers."""
    demands, found = problem.demands, set()
    levels = np.geomspace(problem.level(demands.alpha) / 1.5, min(1.3 * problem.worst_alpha, 0.5), 8).round(5)

    def own(aim: Hypotheses, level: float, power: float, place: float) -> StoppingRule:
        rules = simon_or_nearest(aim.p0, aim.p1, level, power, aim.largest)
        return rules[round(place * (len(rules) - 1))].replace(needed=None)

    for level, shift, place in product(levels.tolist(), POWER_SHIFTS, (0, 0.5, 1)):
        power = float(np.clip(demands.power + shift * min(1, 5 * (1 - demands.power)), 0.01, 0.999))
        found.add(tuple(own(aim, level, power, place) for aim in problem.hypotheses))
    return sorted(
        found,
        key=lambda rules: (
            expected_patients(problem, rules),
            [(rule.looks, rule.each("stop_at_most")) for rule in rules],
        ),
    )


def expected_patients(problem: DesignProblem, candidate: Candidate) -> float:
    """With no basket active."""
    return sum(rule.at(aim.p0)[1] for rule, aim in zip(candidate, problem.hypotheses, strict=True))
