"""The two-stage designs that a method which borrows is tried with, fewest expected patients first."""

from collections.abc import Iterator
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
MOST_TRIED = 1500  # so many candidates are all tested; after that the search skips a growing share
POWER_SHIFTS = (-0.06, -0.03, 0, 0.02, 0.04, 0.07)


def _rule(n1: int, r1: int, n: int) -> StoppingRule:
    return StoppingRule.of_counts((n1, n), (r1, None)) if n1 < n else StoppingRule.of_counts((n,), (None,))


def most_powerful(sizes: list[int]) -> Candidate:
    """The candidate whose interim analysis comes as late as it can, and stops only a basket with no responder."""
    return tuple(_rule(max(n - 1, 1), 0, n) for n in sizes)


def for_like_baskets(problem: DesignProblem, largest: int) -> Iterator[Candidate]:
    """One rule for all baskets. There can be tens of thousands, so each is built only when its turn comes."""
    stages = two_stage_counts(problem, largest)
    later = range(len(stages) - MOST_TRIED)
    thinned = [stages[MOST_TRIED + place] for k in later if (place := k + k * k // 10) in later]
    for n1, r1, n in stages[:MOST_TRIED] + thinned:
        yield (_rule(n1, r1, n),) * len(problem.hypotheses)


def two_stage_counts(problem: DesignProblem, largest: int) -> list[tuple[int, int, int]]:
    """Every (n1, r1, n) with which the best test of one basket's own count could have the power.

    The other baskets' data say nothing of this basket's rate, so no method can do better within the worst error.
    """
    (p0, p1, _), constraints = problem.hypotheses[0], problem.constraints
    level = constraints.alpha if constraints.active == 1 else problem.worst_alpha
    found = []
    for n1 in range(1, largest):
        first = np.array([masses(n1, p0), masses(n1, p1)])
        bounds = np.flatnonzero(exceeding(first[1]) >= constraints.power)
        # (rate, r1, responders) chances, of those who pass the look
        chances = np.pad(
            first[:, None] * (np.arange(n1 + 1) > bounds[:, None]), [(0, 0), (0, 0), (0, largest - n1)]
        )
        goes_on, rates = chances[0].sum(axis=1), np.array([p0, p1])[:, None, None]
        for n in range(n1 + 1, largest + 1):
            chances = chances * (1 - rates) + np.roll(chances, 1, axis=-1) * rates
            null, target = chances[..., n::-1]
            share = np.clip(level - (null.cumsum(axis=1) - null), 0, null) / np.maximum(null, 1e-300)
            able = np.vecdot(share, target) >= constraints.power - BEYOND_COUNTS
            found += [
                (n1 + go * (n - n1), n1, r1, n)
                for go, r1 in zip(goes_on[able].tolist(), bounds[able].tolist(), strict=True)
            ]
    return [(n1, r1, n) for _, n1, r1, n in sorted(found)]


def for_unlike_baskets(problem: DesignProblem) -> list[Candidate]:
    """Each basket's own optimal, middle and minimax designs, over a common grid of levels and powers."""
    constraints, found = problem.constraints, set()
    levels = np.geomspace(
        problem.level(constraints.alpha) / 1.5, min(1.3 * problem.worst_alpha, 0.5), 8
    ).round(5)

    def rule_for(own: Hypotheses, level: float, power: float, place: float) -> StoppingRule:
        rules = simon_or_nearest(own.p0, own.p1, level, power, own.largest)
        return rules[round(place * (len(rules) - 1))].replace(needed=None)

    for level, shift, place in product(levels.tolist(), POWER_SHIFTS, (0, 0.5, 1)):
        power = float(np.clip(constraints.power + shift * min(1, 5 * (1 - constraints.power)), 0.01, 0.999))
        rules = {own: rule_for(own, level, power, place) for own in set(problem.hypotheses)}
        found.add(tuple(rules[own] for own in problem.hypotheses))
    return sorted(
        found,
        key=lambda rules: (
            expected_patients(problem, rules),
            [(rule.looks, rule.each("stop_at_most")) for rule in rules],
        ),
    )


def expected_patients(problem: DesignProblem, candidate: Candidate) -> float:
    """With no basket active."""
    return sum(rule.at(own.p0)[1] for rule, own in zip(candidate, problem.hypotheses, strict=True))
