import numpy as np
import pytest
from scipy import special, stats

from basket_core.errors import InputError
from basket_core.methods import METHODS, shared_parameters
from tests.synthetic import fit_counts

Y, N = [[1, 2, 5, 0], [0, 9, 3, 4]], [12, 10, 9, 6]
TWO = {
    "mu_mean": [-2.2, -0.8],
    "mu_sd": [1.5, 1],
    "nex_mean": -1.4,
    "nex_sd": 2.5,
    "weights": [0.2, 0.5, 0.3],
}


def test_an_unused_second_component_leaves_the_model_with_one():
    one = fit_counts("exnex-hn", Y, N, 0.1, {"w": 0.7, "mu_mean": -1}).summary
    two = fit_counts("exnex-hn", Y, N, 0.1, {"weights": [0, 0.7, 0.3], "mu_mean": [2, -1]}).summary
    for key in "prob", "mean", "lower", "upper":
        np.testing.assert_allclose(getattr(two, key), getattr(one, key), rtol=0, atol=0.0001)


def test_the_posterior_is_that_of_weighted_draws_from_the_prior():
    rng, draws = np.random.default_rng(1), 600_000
    mu = rng.normal([-2.2, -0.8, -1.4], [1.5, 1, 0], (draws, 3))
    sigma = np.column_stack([np.abs(rng.normal(size=(draws, 2))), np.full(draws, 2.5)])
    part = rng.choice(3, (draws, 4), p=TWO["weights"])
    p = special.expit(rng.normal(np.take_along_axis(mu, part, 1), np.take_along_axis(sigma, part, 1)))
    weights = stats.binom.pmf(Y[0], N, p).prod(axis=1)
    weights /= weights.sum()
    summary = fit_counts("exnex-hn", Y, N, 0.1, TWO).summary
    for values, found in (p, summary.mean[0]), (p > 0.1, summary.prob[0]), (p < summary.upper[0], 0.95):
        assert (np.abs(weights @ values - found) < 4 * np.sqrt(weights**2 @ (values - found) ** 2)).all()


@pytest.mark.parametrize(
    ("parameters", "words"),
    [
        ({"mu_mean": [0, 1]}, "Give weights too"),
        ({"weights": [0.5, 0.5, 0.5]}, "sum to 1"),
        (TWO | {"mu_sd": [1, 1, 1]}, "each of the two"),
        (TWO | {"w": 0.2}, "place of w"),
    ],
)
def test_parameters_that_do_not_fit_together_are_refused(parameters, words):
    with pytest.raises(InputError, match=words):
        METHODS["exnex-hn"].configured(parameters)


def test_a_list_for_the_components_does_not_follow_to_a_model_with_one():
    assert shared_parameters(TWO | {"tau_scale": 0.5}, METHODS["exnex-hn"], METHODS["berry"]) == {
        "tau_scale": 0.5
    }
