"""A batch that is summarised by tables agrees with the same trials' whole posteriors."""

import numpy as np
import pytest

from basket_core.base import partitions
from basket_core.methods import METHODS
from basket_core.posterior import tabulated
from basket_core.posterior.model import Observations
from basket_core.posterior.weights import Products, over_clusters

TRUTH = np.array([0.05, 0.15, 0.35, 0.6])


@pytest.mark.parametrize("level", [0.5, 0.9, 0.99])
@pytest.mark.parametrize(
    ("method", "n"), [("one-cluster", 8), ("one-cluster", 60), ("exnex", 20), ("berry", 20), ("exnex-hn", 20)]
)
def test_decisions_and_coverage_are_exact_and_limits_close(method, n, level, monkeypatch):
    rng, p0 = np.random.default_rng(n), np.array([0.15, 0.15, 0.15, 0.3])
    sizes = n * (rng.random((700, 4)) < 0.9)
    data = Observations(
        rng.binomial(sizes, TRUTH), sizes, p0, "centred", rng.integers(2, size=sizes.shape), truth=TRUTH
    )
    posterior = METHODS[method].configured({}).posterior(data)
    monkeypatch.setattr(tabulated, "_LINEAR", -7)  # so few columns that any batch is tabulated
    quick = posterior.summarise(p0, level)
    monkeypatch.setattr(tabulated, "_LINEAR", 10**6)
    whole = posterior.summarise(p0, level)
    np.testing.assert_allclose(
        [quick.prob, quick.mean, quick.variance], [whole.prob, whole.mean, whole.variance], atol=2e-9
    )
    for found, exact in (quick.lower, whole.lower), (quick.upper, whole.upper):
        assert 0 < np.abs(found - exact)[sizes > 0].max() < tabulated.CLEARANCE
        assert ((found <= TRUTH) == (exact <= TRUTH))[sizes > 0].all()


@pytest.mark.parametrize("depth", [3, 3000], ids=["by products", "in logs"])
def test_the_average_over_clusters_equals_a_plain_sum(depth):
    rng = np.random.default_rng(depth)
    log_factors, row, chances = -depth * rng.random((6, 9)), rng.integers(5, size=(3, 4)), rng.random((3, 16))
    expected = np.zeros((3, 4, 9))
    for r in range(3):
        for subset, members in enumerate(partitions.membership(4) > 0):
            log_weights = log_factors[row[r, members]].sum(axis=0) + log_factors[-1]
            weights = np.exp(log_weights - log_weights.max())
            expected[r, members] += chances[r, subset] * weights / weights.sum()
    np.testing.assert_allclose(over_clusters(log_factors, row, chances), expected, atol=1e-12)


def test_the_weighted_sums_equal_a_matrix_product():
    rng = np.random.default_rng(1)
    log_factors, members = -rng.random((4, 11)), np.array([[3, 0, -1], [3, 1, 1], [3, -1, 2]])
    clusters, table, tables = np.array([0, 0, 2, 1]), np.array([1, 0, 0, 1]), rng.random((2, 8, 11))
    weights = np.exp([log_factors[own[own >= 0]].sum(axis=0) for own in members])
    found = Products(log_factors, members).sums(clusters, np.arange(11), tables, table)
    np.testing.assert_allclose(found.T, np.matvec(tables[table], weights[clusters]))
