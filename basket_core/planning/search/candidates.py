"""The two-stage designs that a method which borrows is tried with, fewest expected patients first."""

from collections.abc import Iterator
from functools import lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np

from basket_core.base.binomial import exceeding, masses
from basket_core.planning.search.problem import DesignProblem, Hypotheses
from basket_core.planning.search.simon import randomised_power, simon_or_nearest
from basket_core.protocol.look import NEVER
from basket_core.protocol.stopping_rule import StoppingRule

# A rule for each basket. It has no last bound, since the method decides.
Candidate = tuple[StoppingRule, ...]
# Scans tell a little that the responder count does not, so the bound on the power is given this much room.
BEYOND_COUNTS = 0.01
MOST_TRIED = 1500  # so many candidates are all tested; after that the search skips a growing share
POWER_SHIFTS = (-0.06, -0.03, 0, 0.02, 0.04, 0.07)
POWER_GIVEN_UP = 0.005


class TwoStages(NamedTuple):
    """They sort by their expected patients under p0."""

    expected_n: float
    n1: int
    r1: int
    n: int
    most_power: float  # with a randomised last boundary

    @property
    def rule(self) -> StoppingRule:
        return _rule(self.n1, self.r1, self.n)


def _rule(n1: int, r1: int, n: int) -> StoppingRule:
    return StoppingRule.of_counts((n1, n), (r1, None)) if n1 < n else StoppingRule.of_counts((n,), (None,))


def most_powerful(sizes: list[int]) -> Candidate:
    """The candidate whose interim analysis comes as late as it can, and stops only a basket with no responder."""
    return tuple(_rule(max(n - 1, 1), 0, n) for n in sizes)


def nearly_most_powerful(problem: DesignProblem, own: Hypotheses, n: int) -> StoppingRule:
    """Of the rules that enrol n and give up next to no power, the one with the fewest expected patients."""
    level = problem.level(problem.constraints.alpha)
    power = float(randomised_power(masses(n, own.p0), masses(n, own.p1), level)) - POWER_GIVEN_UP
    found = (
        [one for one in randomised_designs(own.p0, own.p1, level, power, n) if one.n == n]
        if power > 0
        else []
    )
    return min(found).rule if found else _rule(n, NEVER, n)


def for_like_baskets(problem: DesignProblem, largest: int) -> Iterator[Candidate]:
    """One rule for all baskets. There can be tens of thousands, so each is built only when its turn comes."""
    stages = two_stage_counts(problem, problem.hypotheses[0], largest)
    later = range(len(stages) - MOST_TRIED)
    thinned = [stages[MOST_TRIED + place] for k in later if (place := k + k * k // 10) in later]
    for one in [*stages[:MOST_TRIED], *thinned]:
        yield (one.rule,) * len(problem.hypotheses)


def two_stage_counts(problem: DesignProblem, own: Hypotheses, largest: int) -> tuple[TwoStages, ...]:
    """Those with which the best test of one basket's own count could have the power, fewest expected patients first.

    The other baskets' data say nothing of this basket's rate, so no method can do better within the maximum error.
    """
    level = problem.constraints.alpha if problem.constraints.active == 1 else problem.worst_alpha
    return tuple(sorted(randomised_designs(own.p0, own.p1, level, own.power, largest, BEYOND_COUNTS)))


@lru_cache(maxsize=16)
def randomised_designs(
    p0: float, p1: float, alpha: float, power: float, largest: int, room: float = 0.0
) -> tuple[TwoStages, ...]:
    """Every two-stage design that has the power, or lacks no more than `room`, if its last boundary is randomised."""
    found, rates = [], np.array([p0, p1])[:, None, None]
    for n1 in range(1, largest):
        first = np.array([masses(n1, p0), masses(n1, p1)])
        bounds = np.flatnonzero(exceeding(first[1]) >= power)
        # (rate, r1, responders) chances, of those who pass the look
        chances = np.pad(
            first[:, None] * (np.arange(n1 + 1) > bounds[:, None]), [(0, 0), (0, 0), (0, largest - n1)]
        )
        goes_on, sizes = chances[0].sum(axis=1), range(n1 + 1, largest + 1)
        at_sizes = np.empty((len(sizes), *chances.shape))
        for own in at_sizes:
            own[:] = chances * (1 - rates)
            own[..., 1:] += chances[..., :-1] * rates
            chances = own
        powers = randomised_power(at_sizes[:, 0], at_sizes[:, 1], alpha)
        for step, k in np.argwhere(powers >= power - room).tolist():
            expected = n1 + float(goes_on[k]) * (step + 1)
            found.append(TwoStages(expected, n1, int(bounds[k]), sizes[step], float(powers[step, k])))
    return tuple(found)


def for_unlike_baskets(problem: DesignProblem) -> list[Candidate]:
    """Each basket's own optimal, middle and minimax designs, over a common grid of levels and changes in power."""
    constraints, found = problem.constraints, set()
    levels = np.geomspace(
        problem.level(constraints.alpha) / 1.5, min(1.3 * problem.worst_alpha, 0.5), 8
    ).round(5)

    def rule_for(own: Hypotheses, level: float, shift: float, place: float) -> StoppingRule:
        power = float(np.clip(own.power + shift * min(1, 5 * (1 - own.power)), 0.01, 0.999))
        rules = simon_or_nearest(own.p0, own.p1, level, power, own.largest, thorough=False)
        return rules[round(place * (len(rules) - 1))].replace(needed=None)

    for level, shift, place in product(levels.tolist(), POWER_SHIFTS, (0, 0.5, 1)):
        rules = {own: rule_for(own, level, shift, place) for own in set(problem.hypotheses)}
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
