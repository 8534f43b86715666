from itertools import product

import numpy as np
import pytest
from scipy import stats

from basket_core.simulation.simulate import simulate
from basket_core.simulation.simulator.enumeration import exact_rates
from basket_core.simulation.simulator.plan import plans
from tests.simulation import binomial_sums
from tests.synthetic import assert_shares_agree, rate_study

REPLICATES = 8000
FLAT_AT_12 = binomial_sums.evidence(np.arange(13), 12, 0.2)
LOOKS = {
    "count": ([{"n": 10, "stop_at_most": 1}], [(10, 2)]),
    "two counts": ([{"n": 6, "stop_at_most": 0}, {"n": 15, "stop_at_most": 3}], [(6, 1), (15, 4)]),
    "posterior": ([{"n": 12, "min_probability": 0.6}], [(12, (FLAT_AT_12 < 0.6).sum())]),
    "predictive": (
        [{"n": 12, "min_predictive": 0.2}],
        [binomial_sums.predictive_look(12, 25, 0.2, 0.95, 0.2)],
    ),
}


@pytest.mark.parametrize("kind", LOOKS)
def test_independent_with_looks_matches_binomial_sums(kind):
    (interims, looks), rates = LOOKS[kind], [0.2, 0.4]
    study = rate_study(rates, n=25, interims=interims, replicates=REPLICATES)
    row, enumerated = simulate(study).results[0], exact_rates(plans(study)[0], "independent")
    for j, rate in enumerate(rates):
        finishing, size = binomial_sums.course(25, rate, looks)
        assert_shares_agree(row.stopped[j], 1 - finishing.sum(), REPLICATES)
        assert_shares_agree(row.reject[j], binomial_sums.rejection(25, rate, 0.2, 0.95, looks), REPLICATES)
        assert row.expected_n[j] == pytest.approx(size, abs=4 * row.expected_n_se[j])
        exact = binomial_sums.rejection(25, rate, 0.2, binomial_sums.GRID, looks)
        np.testing.assert_allclose(enumerated.reject[j], exact, atol=1e-10)


def test_a_basket_that_is_complete_at_a_look_is_not_stopped():
    row = simulate(rate_study([0, 0, 0], n=[6, 10, 11], interims=[{"n": 10, "stop_at_most": 1}])).results[0]
    assert row.stopped == (0, 0, 1)
    assert row.expected_n == (6, 10, 10)


@pytest.mark.parametrize(("lend", "means"), [(False, (1 / 7, 21 / 22)), (True, (21 / 27, 21 / 27))])
def test_a_stopped_basket_lends_its_patients_only_on_request_and_is_never_active(lend, means):
    looks = [{"n": 5, "stop_at_most": 0}]
    study = rate_study([0, 1], methods=["pooled"], interims=looks, stopped_baskets_lend=lend, replicates=10)
    row = simulate(study).results[0]
    assert row.mean == pytest.approx(means)
    assert row.reject == (0, 1)


def test_a_stopped_basket_is_a_cluster_of_its_own_and_recovery_is_judged_among_the_rest():
    study = rate_study([0, 0, 1, 1], methods=["one-cluster"], interims=[{"n": 5, "stop_at_most": 0}])
    row = simulate(study, replicates=10).results[0]
    assert row.clusters == (0, 0, 1, 0)
    assert row.recovery == 1


@pytest.mark.parametrize("lend", [False, True])
@pytest.mark.parametrize("rule", ["min_probability", "min_predictive"])
def test_looks_with_borrowing_match_an_enumeration_of_two_baskets(rule, lend):
    rates, at, n, p0, cutoff, bound = np.array([0.2, 0.45]), 5, 10, 0.2, 0.9, 0.45

    def shapes(y, size):
        """The calibrated power prior with a = b = 1."""
        gap = size.max() ** 0.25 * abs(y[0] / size[0] - y[1] / size[1]) if size.all() else np.inf
        weight = 1 / (1 + np.e * gap)
        return 1 + y + weight * y[::-1], 1 + size - y + weight * (size - y)[::-1]

    needed = (binomial_sums.evidence(np.arange(n + 1), n, p0) <= cutoff).sum()
    counts = np.array(list(product(range(at + 1), repeat=2)))
    chances = stats.binom.pmf(counts, at, rates).prod(axis=1)
    reject, stopped = np.zeros(2), np.zeros(2)
    for early, chance in zip(counts, chances, strict=True):
        a, b = shapes(early, np.array([at, at]))
        predictive = stats.betabinom.sf(needed - early - 1, n - at, a, b)
        stops = (stats.beta.sf(p0, a, b) if rule == "min_probability" else predictive) < bound
        stopped += chance * stops
        size = np.where(stops, at * lend, n)
        a, b = np.transpose(
            [shapes(np.where(stops, early * lend, early + late), size) for late in counts], (1, 0, 2)
        )
        reject += chance * chances @ (stats.beta.sf(p0, a, b) > cutoff) * ~stops

    looks = [{"n": at, rule: bound}]
    study = rate_study(rates.tolist(), n=n, methods=["cpp"], cutoff=cutoff, interims=looks)
    row = simulate(study, stopped_baskets_lend=lend, replicates=REPLICATES).results[0]
    assert_shares_agree(row.stopped, stopped, REPLICATES)
    assert_shares_agree(row.reject, reject, REPLICATES)


def test_a_method_stops_the_same_baskets_whichever_others_run_beside_it():
    looks = [{"n": 5, "min_probability": 0.4}, {"n": 10, "min_predictive": 0.2}]
    methods = ["pooled", "independent", "fujikawa", "orr-only"]
    study = rate_study([0.2, 0.2, 0.4], interims=looks, methods=methods, replicates=200)
    apart = tuple(simulate(study, methods=[name]).results[0] for name in methods)
    assert simulate(study).results == apart
