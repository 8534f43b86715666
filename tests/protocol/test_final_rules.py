"""The responders needed at any size, and the figures that allow for the interim analyses."""

import itertools
import json
from collections import defaultdict
from pathlib import Path

import numpy as np
import pytest

from basket_core.analysis.adjusted import adjusted
from basket_core.protocol.look import Look
from basket_core.protocol.stopping_rule import StoppingRule

UNPLANNED = json.loads((Path(__file__).parents[1] / "reference" / "protocols.json").read_text())["unplanned"]


def at_alpha(rule, alpha, p0, n):
    return rule.at_size(n, rule.needed_for(alpha, p0, n))


def random_rule(rng, largest):
    """With up to three interim analyses, some of which also stop for success."""
    sizes = sorted(rng.choice(np.arange(1, largest), rng.integers(0, 4), replace=False).tolist())
    interims = []
    for n in sizes:
        most = int(rng.integers(-1, n // 3 + 1))
        least = int(rng.integers(max(most + 2, (2 * n) // 3), n + 2))
        interims.append(Look(n=n, stop_at_most=most, success_at_least=least if least <= n else None))
    return StoppingRule(n=largest, interims=interims)


def ending(rule, path):
    """Patient by patient: the patients and responders at which a path ends, and its stop, if it has one."""
    for look in rule.interims:
        if look.n <= len(path):
            x = sum(path[: look.n])
            if look.success_at_least is not None and x >= look.success_at_least:
                return look.n, x, "success"
            if x <= look.stop_at_most:
                return look.n, x, "futility"
    return len(path), sum(path), None


@pytest.mark.parametrize("case", UNPLANNED)
def test_the_figures_match_the_reference(case):
    rule, n, p0 = StoppingRule.of_counts(case["looks"], case["stop_at_most"]), case["actual_n"], case["p0"]
    found = at_alpha(rule, case["alpha"], p0, n)
    assert (found.needed, found.at(p0)[0]) == (case["needed"], pytest.approx(case["error"], abs=1e-6))
    assert dict(adjusted(rule, n, case["needed"], p0, 0.9)) == pytest.approx(case["at_needed"], abs=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(25))
def test_every_path_spelled_out_gives_the_same_rule_p_values_and_estimates(seed):
    rng = np.random.default_rng(seed)
    rule, p0, alpha = random_rule(rng, 9), rng.uniform(0.05, 0.4), rng.uniform(0.03, 0.25)
    for n in range(1, 12):
        chance, first, paths = defaultdict(float), defaultdict(int), defaultdict(int)
        for path in itertools.product((0, 1), repeat=n):
            end = ending(rule, path)
            chance[end] += p0 ** sum(path) * (1 - p0) ** (n - sum(path))
            first[end], paths[end] = first[end] + path[0], paths[end] + 1

        def rank(end, n=n):
            size, x, stop = end
            return {"futility": size - n, None: 0, "success": n - size}[stop], x

        found, error = at_alpha(rule, alpha, p0, n), 0
        for end in chance:
            size, x, stop = end
            p_value = sum(share for other, share in chance.items() if rank(other) >= rank(end))
            figures = adjusted(rule, size, x, p0, 0.9)
            assert (figures.p_value, figures.estimate) == pytest.approx((p_value, first[end] / paths[end]))
            active = stop == "success" or (stop is None and p_value <= alpha)
            assert size < n or active == (x >= found.needed)
            error += active * chance[end]
        assert found.at(p0)[0] == pytest.approx(error)


@pytest.mark.parametrize("seed", range(25))
def test_alpha_holds_at_every_size_unless_the_stops_for_success_alone_exceed_it(seed):
    rng = np.random.default_rng([seed, 1])
    rule, p0, alpha = random_rule(rng, 40), rng.uniform(0.05, 0.4), rng.uniform(0.01, 0.2)
    for n in range(1, 61):
        unavoidable = rule.at_size(n + 1).chances(p0).early_success
        found = at_alpha(rule, alpha, p0, n)
        assert max(found.at(p0)[0], found.at(p0 / 2)[0]) <= max(alpha, unavoidable) + 1e-12


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(10))
def test_at_any_size_the_estimate_is_unbiased_and_the_interval_covers(seed):
    rng = np.random.default_rng([seed, 2])
    rule, n = random_rule(rng, 25), int(rng.integers(5, 35))
    ends = [
        (look.n, x)
        for look in rule.at_size(n).interims
        for x in range(look.n + 1)
        if x <= look.stop_at_most or x >= (look.success_at_least or np.inf)
    ]
    found = {end: adjusted(rule, *end, 0.2, 0.9) for end in [*ends, *((n, x) for x in range(n + 1))]}
    found = {end: one for end, one in found.items() if one}
    for rate in np.arange(0.03, 1, 0.06):
        chances = np.array([rule.at_size(size).chances(rate).completed[x] for size, x in found])
        assert chances.sum() == pytest.approx(1)
        assert chances @ [one.estimate for one in found.values()] == pytest.approx(rate)
        assert chances @ [one.lower <= rate <= one.upper for one in found.values()] >= 0.9


def test_a_p_value_of_exactly_alpha_is_enough():
    assert StoppingRule(n=5).needed_for(0.01, 0.1, 2) == 2
