import json
from dataclasses import replace

import numpy as np
import pytest
from scipy import special, stats

from basket_core.errors import InputError
from basket_core.posterior import quadrature
from basket_core.posterior.hierarchy import Hierarchy, Spread
from tests.synthetic import REFERENCE, fit_counts

CASES = json.loads((REFERENCE / "posteriors.json").read_text(encoding="utf-8"))
COLUMNS = {"mean": "mean", "lower": "lower", "upper": "upper", "prob_above_p0": "prob"}


def assert_close(first, second, tolerance):
    for column in COLUMNS.values():
        np.testing.assert_allclose(
            getattr(first, column), getattr(second, column), atol=tolerance, err_msg=column
        )


@pytest.mark.parametrize("case", CASES, ids=lambda case: f"{case['name']}-{case['method']}-{case['prior']}")
def test_the_exact_engine_is_within_a_thousandth_of_the_reference(case):
    summary = fit_counts(
        case["method"], case["responders"], case["n"], case["p0"], prior=case["prior"]
    ).summary
    for key, column in COLUMNS.items():
        np.testing.assert_allclose(getattr(summary, column)[0], case[key], rtol=0, atol=0.001, err_msg=key)


@pytest.mark.parametrize(
    ("method", "parameters", "y", "n"),
    [
        ("one-cluster", {}, [190, 200, 215, 420], [1000] * 4),
        ("one-cluster", {}, list(range(30)), [40] * 30),
        ("one-cluster", {"tau_shape": 0.001, "tau_rate": 0.001}, [0, 3, 9], [12, 15, 20]),
        ("one-cluster", {"tau_shape": 1000, "tau_rate": 1}, [0, 3, 19], [12, 15, 20]),
        ("one-cluster", {"mu_sd": 100}, [0, 0], [12, 15]),
        ("exnex", {"nex_sd": 0.05, "nex_mean": -1}, [0, 5, 30], [30, 20, 30]),
        ("berry", {}, [60, 62, 58], [300] * 3),
        ("berry", {"tau_scale": 0.01}, [0, 6, 20], [20] * 3),
        ("exnex-hn", {}, [0, 1, 1], [1, 1, 100]),
    ],
)
def test_finer_grids_change_nothing_at_large_sizes_and_extreme_priors(method, parameters, y, n):
    fit = fit_counts(method, y, n, 0.2, parameters)
    assert_close(fit.summary, replace(fit.posterior, refine=1.7).summarise(np.full(len(y), 0.2), 0.9), 0.001)


@pytest.mark.slow
@pytest.mark.parametrize("prior", ["paper", "centred"])
@pytest.mark.parametrize(("shape", "rate", "mu_sd"), [(2, 1, 1), (0.5, 0.05, 3), (20, 0.5, 0.2)])
def test_a_lone_basket_has_the_posterior_of_a_normal_plus_a_student_prior(shape, rate, mu_sd, prior):
    # With τ integrated out, logit p − μ is Student's t.
    x = np.arange(-14, 14, 0.004)
    centre = -0.5 + (special.logit(0.2) if prior == "centred" else 0)
    fine = np.arange(-7, 7, 0.02)
    density = stats.t.pdf(x[:, None] - centre - mu_sd * fine, 2 * shape, scale=np.sqrt(rate / shape))
    masses = density @ stats.norm.pdf(fine) * stats.binom.pmf(4, 11, special.expit(x))
    masses /= masses.sum()
    cdf = masses.cumsum() - masses / 2
    parameters = {"tau_shape": shape, "tau_rate": rate, "mu_sd": mu_sd, "mu_mean": -0.5}
    summary = fit_counts("one-cluster", [4], [11], 0.2, parameters, prior, level=0.95).summary
    assert summary.mean.item() == pytest.approx(masses @ special.expit(x), abs=1e-4)
    assert summary.prob.item() == pytest.approx(1 - np.interp(special.logit(0.2), x, cdf), abs=1e-4)
    limits = special.expit(np.interp([0.025, 0.975], cdf, x))
    assert [summary.lower.item(), summary.upper.item()] == pytest.approx(limits, abs=1e-4)


@pytest.mark.parametrize(
    ("y", "n", "target", "scale"),
    [
        ([21, 1], [21, 23], [0.15, 0.15], 0.2),
        ([12, 0, 0], [27, 27, 27], [0.01, 0.01, 0.3], 0.27),
        ([60, 0, 3], [60, 60, 20], [0.2, 0.2, 0.2], 1.0),
    ],
)
def test_berry_equals_a_plain_grid_where_the_data_push_tau_far_into_its_tail(y, n, target, scale):
    x, mu, taus = np.arange(-16, 24, 0.04), np.arange(-6, 9, 0.1), np.arange(0.5, 9, 0.1) * scale
    rates = special.expit(x + special.logit(target)[:, None])
    likelihood, posterior = stats.binom.pmf(np.c_[y], np.c_[n], rates), np.zeros_like(rates)
    for tau in taus:
        kernel = stats.norm.pdf(x, mu[:, None], tau)
        marginal = likelihood @ kernel.T
        joint = marginal.prod(axis=0) * stats.norm.pdf(mu, 0, 2) * stats.halfnorm.pdf(tau, scale=scale)
        posterior += (joint / marginal) @ kernel * likelihood
    posterior /= posterior.sum(axis=1, keepdims=True)
    below = [
        np.interp(0.15, *pair) for pair in zip(rates, posterior.cumsum(axis=1) - posterior / 2, strict=True)
    ]
    summary = fit_counts("berry", y, n, 0.15, {"target": target, "tau_scale": scale, "mu_sd": 2}).summary
    np.testing.assert_allclose(summary.mean[0], (posterior * rates).sum(axis=1), rtol=0, atol=1e-4)
    np.testing.assert_allclose(1 - summary.prob[0], below, rtol=0, atol=3e-4)


def test_exnex_is_one_cluster_at_weight_one_and_borrows_nothing_at_weight_zero():
    y, n = [1, 5, 12], [14, 15, 20]
    assert_close(
        fit_counts("exnex", y, n, 0.2, {"w": 1}).summary, fit_counts("one-cluster", y, n, 0.2).summary, 1e-9
    )
    apart, alone = (fit_counts("exnex", y[:k], n[:k], 0.2, {"w": 0}).summary for k in (3, 1))
    assert apart.mean[0, 0] == pytest.approx(alone.mean.item(), abs=1e-5)


def test_baskets_borrow_only_within_their_cluster():
    grouped = fit_counts("orr-only", [1, 15, 2, 16], [20] * 4, 0.2)
    assert grouped.grouping.labels.tolist() == [[0, 1, 0, 1]]
    low = fit_counts("one-cluster", [1, 2], [20, 20], 0.2).summary
    np.testing.assert_allclose(grouped.summary.prob[:, ::2], low.prob, atol=1e-4)


def test_grids_are_kept_within_a_budget_and_the_least_recently_used_goes_first(monkeypatch):
    monkeypatch.setattr(quadrature, "_kept", {})
    models = [Hierarchy((0.0,), mean, 1.0, Spread.gamma_precision(2, 1)) for mean in (0.0, 0.01, 0.02)]
    first, second = (quadrature.quadrature(model, 20) for model in models[:2])
    monkeypatch.setattr(quadrature, "BYTES_KEPT", 2.5 * first.nbytes)
    quadrature.quadrature(models[0], 20)
    quadrature.quadrature(models[2], 20)
    assert quadrature.quadrature(models[0], 20) is first
    assert quadrature.quadrature(models[1], 20) is not second


@pytest.mark.slow
def test_data_that_the_prior_rules_out_are_refused_and_not_misreported():
    with pytest.raises(InputError, match="Widen the prior"):
        fit_counts("one-cluster", [1000], [1000], 0.2, {"mu_mean": -10, "mu_sd": 0.05, "tau_shape": 1000})


def test_half_normal_priors_refuse_a_scale_that_leaves_no_variance_for_the_mean():
    with pytest.raises(InputError, match=r"smaller than 2\.500"):
        fit_counts("berry", [1], [10], 0.2, {"tau_scale": 2.6})
