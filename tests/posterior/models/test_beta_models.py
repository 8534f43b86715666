"""The methods with beta posteriors against SciPy and against sums over all their models."""

from itertools import combinations, product

import numpy as np
import pytest
from scipy import integrate, special, stats

from basket_core.posterior.models.fujikawa import jensen_shannon
from basket_core.posterior.models.local_power_prior import best_share
from tests.plain_chain import partitions
from tests.synthetic import fit_counts

TRIALS = [([0, 3, 9, 4], [7, 12, 9, 30]), ([0, 0, 0], [1, 20, 40]), ([210, 190, 700], [1000, 1000, 1000])]
P0 = np.array([0.2, 0.3, 0.1, 0.25])


def assert_is_mixture(summary, weights, a, b, p0):
    """`a` and `b` are (model, basket) shapes."""
    weights = special.softmax(weights)
    np.testing.assert_allclose(summary.mean[0], weights @ (a / (a + b)), atol=1e-9)
    np.testing.assert_allclose(summary.prob[0], weights @ stats.beta.sf(p0, a, b), atol=1e-9)
    for limit, tail in (summary.lower[0], 0.05), (summary.upper[0], 0.95):
        np.testing.assert_allclose(weights @ stats.beta.cdf(limit, a, b), tail, atol=2e-4)


@pytest.mark.parametrize(("y", "n"), TRIALS)
def test_bma_equals_a_sum_over_all_partitions(y, n):
    y, f, (a0, b0) = np.array(y), np.subtract(n, y), (0.6, 1.4)
    weights, shapes = [], []
    for partition in partitions(list(range(y.size))):
        pooled = {j: (a0 + y[block].sum(), b0 + f[block].sum()) for block in partition for j in block}
        shapes.append([pooled[j] for j in range(y.size)])
        weights.append(
            sum(0.7 + special.betaln(*pooled[block[0]]) - special.betaln(a0, b0) for block in partition)
        )
    summary = fit_counts("bma", y, n, P0[: y.size], {"mu0": 0.3, "phi0": 2, "pmp0": 0.7}).summary
    assert_is_mixture(summary, weights, *np.moveaxis(shapes, -1, 0), P0[: y.size])


@pytest.mark.parametrize(("y", "n"), TRIALS)
def test_mem_equals_a_sum_over_all_exchangeability_matrices(y, n):
    y, f, prior = np.array(y), np.subtract(n, y), (0.5, 2.0)
    pairs, own = list(combinations(range(y.size), 2)), special.betaln(prior[0] + y, prior[1] + f)
    weights, shapes = [], []
    for links in product([0, 1], repeat=len(pairs)):
        matrix = np.eye(y.size)
        for (i, j), link in zip(pairs, links, strict=True):
            matrix[i, j] = matrix[j, i] = link
        a, b = prior[0] + matrix @ y, prior[1] + matrix @ f
        rows = special.betaln(a, b) - special.betaln(*prior) + (1 - matrix) @ (own - special.betaln(*prior))
        weights.append(rows.sum() + stats.bernoulli.logpmf(links, 0.3).sum())
        shapes.append((a, b))
    summary = fit_counts("mem", y, n, P0[: y.size], {"prior": prior, "inclusion": 0.3}).summary
    assert_is_mixture(summary, weights, *np.moveaxis(shapes, 1, 0), P0[: y.size])


@pytest.mark.parametrize(
    "shapes", [(1, 1, 2, 30), (0.5, 9.5, 3.5, 0.5), (201, 801, 215, 790), (1, 1001, 4, 3)]
)
def test_the_jensen_shannon_divergence_equals_adaptive_integration(shapes):
    def integrand(x):
        g, h = (
            np.exp(a * special.log_expit(x) + b * special.log_expit(-x) - special.betaln(a, b))
            for a, b in (shapes[:2], shapes[2:])
        )
        return (special.rel_entr(g, (g + h) / 2) + special.rel_entr(h, (g + h) / 2)) / 2

    expected = integrate.quad(integrand, -60, 60, points=np.arange(-10, 10), limit=500)[0]
    found = jensen_shannon(np.array([shapes[::2]], dtype=float), np.array([shapes[1::2]], dtype=float))
    assert found[0, 0, 1] == pytest.approx(expected, abs=1e-6)


def test_no_share_on_a_fine_grid_beats_the_one_that_local_pp_finds():
    rng = np.random.default_rng(3)
    n = rng.choice([1, 3, 10, 30, 200, 1000], (2, 400))
    (y, other_y), a0 = rng.binomial(n, rng.random((2, 400)) * 0.5), rng.uniform(0.02, 0.9, 400)

    def likelihood(share):
        a, b = a0 + share * other_y, 1 - a0 + share * (n[1] - other_y)
        return special.betaln(a + y, b + n[0] - y) - special.betaln(a, b)

    found = likelihood(best_share(y, n[0] - y, other_y, n[1] - other_y, a0, 1 - a0))
    assert (found >= likelihood(np.linspace(0, 1, 1001)[:, None] ** 3).max(axis=0) - 1e-6).all()


def test_local_pp_gives_no_weight_at_a_difference_of_exactly_delta():
    assert 0.7 - 0.3 < 0.4  # in floating point
    assert fit_counts("local-pp", [3, 7], [10, 10], 0.2).posterior.weights[0, 0, 1] == 0
    assert fit_counts("local-pp", [3, 7], [10, 10], 0.2, {"delta": 0.41}).posterior.weights[0, 0, 1] > 0


def test_the_binomial_test_equals_scipys_at_every_count():
    summary = fit_counts("binomial-test", np.arange(13)[:, None], 12, 0.3).summary
    for y in range(13):
        assert 1 - summary.prob[y, 0] == pytest.approx(
            stats.binomtest(y, 12, 0.3, "greater").pvalue, abs=1e-12
        )
        limits = stats.binomtest(y, 12).proportion_ci(0.9)
        assert (summary.lower[y, 0], summary.upper[y, 0]) == pytest.approx(tuple(limits), abs=1e-9)
