"""Designs without borrowing, against the reference and against plain loops."""

from itertools import product

import numpy as np
import pytest
from scipy import stats

from basket_core.planning.search.bop2 import bop2, bop2_bounds, bop2_rules
from basket_core.planning.search.simon import simon, single_stage
from basket_core.protocol.stopping_rule import StoppingRule
from tests.synthetic import DESIGNS


def flat(rule):
    return [rule.stop_at_most[0], rule.looks[0], rule.stop_at_most[1], rule.looks[1]]


@pytest.mark.parametrize("case", DESIGNS["simon"])
def test_simons_designs_match_the_reference(case):
    found = simon(*(case[key] for key in ("p0", "p1", "alpha", "power", "n_max")))
    assert list(map(flat, found)) == case["admissible"]
    for rule, expected in (found[0], case["minimax"]), (found[-1], case["optimal"]):
        assert flat(rule) == [expected[key] for key in ("r1", "n1", "r", "n")]
        figures = [expected[key] for key in ("type_one_error", "expected_n", "power")]
        assert [*rule.at(case["p0"]), rule.at(case["p1"])[0]] == pytest.approx(figures, abs=1e-7)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6))
def test_simons_optimal_and_the_single_stage_are_those_of_a_loop_over_all_designs(seed):
    p0 = np.random.default_rng(seed).uniform(0.02, 0.55)
    p1, largest = p0 + 0.42, 14
    rules = [
        StoppingRule.of_counts((n1, n), (r1, r))
        for n, n1, r1, r in product(range(largest + 1), repeat=4)
        if r1 < n1 < n and r1 <= r < n
    ]
    able = [rule for rule in rules if rule.at(p0)[0] <= 0.1 and rule.at(p1)[0] >= 0.8]
    found = simon(p0, p1, 0.1, 0.8, largest)
    assert found[-1].at(p0)[1] == pytest.approx(min(rule.at(p0)[1] for rule in able))
    assert found[0].looks[-1] == min(rule.looks[-1] for rule in able)
    n = next(n for n in range(1, 99) if stats.binom.sf(stats.binom.isf(0.1, n, p0), n, p1) >= 0.8)
    assert single_stage(p0, p1, 0.1, 0.8, 99) == StoppingRule.of_counts((n,), (stats.binom.isf(0.1, n, p0),))


@pytest.mark.parametrize("case", DESIGNS["bop2"])
def test_bop2_matches_the_reference(case):
    looks, p0, p1, alpha = (case[key] for key in ("looks", "p0", "p1", "alpha"))
    rule = StoppingRule.of_counts(looks, bop2_bounds(looks, p0, case["lambda"], case["gamma"]))
    if "final_lambda" in case:
        rule = rule.replace(needed=bop2_bounds(looks, p0, case["final_lambda"], 0)[-1] + 1)
    assert list(rule.stop_at_most) == case["stop_at_most"]
    figures = [case[key] for key in ("type_one_error", "expected_n_null", "power")]
    assert [*rule.at(p0), rule.at(p1)[0]] == pytest.approx(figures, abs=1e-7)
    if case.get("search", "").startswith("most power"):
        assert bop2(looks, p0, p1, alpha) == rule
    elif "search" in case:
        able = [one for one in bop2_rules(looks, p0) if one.at(p0)[0] <= alpha and one.at(p1)[0] >= 0.8]
        assert min(able, key=lambda one: one.at(p0)[1]) == rule
