import json
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import signal

from basket_core.analysis.analyze import analyze, run_analysis
from basket_core.analysis.settings import Settings
from basket_core.posterior import nuts
from basket_core.posterior.draws import Draws, diagnose
from tests.synthetic import REFERENCE, counts_trial, fit_counts, random_baskets, trial_of

pytestmark = pytest.mark.slow
CASES = json.loads((REFERENCE / "posteriors.json").read_text(encoding="utf-8"))
TRIAL = counts_trial([2, 5, 9], [14, 15, 20])


@pytest.fixture
def runs(monkeypatch):
    """The effort of each run of the sampler."""
    efforts, run = [], nuts._run
    monkeypatch.setattr(
        nuts, "_run", lambda data, effort, seed: efforts.append(effort) or run(data, effort, seed)
    )
    return efforts


def assert_draws_agree(posterior, p0, mean, lower, upper, prob):
    """Each figure lies within 4.5 of the draws' own standard errors, which come from 40 batch means."""
    data = posterior.data
    draws = nuts.sample(posterior.model, data.y[0], data.n[0], data.labels[0], seed=1)
    assert not draws.troubled
    rates = draws.rates.reshape(40, -1, len(mean))
    for values, exact in (rates, mean), (rates > p0, prob), (rates < lower, 0.05), (rates < upper, 0.95):
        batches = values.mean(axis=1)
        allowed = 4.5 * batches.std(axis=0, ddof=1) / np.sqrt(40) + 5e-4
        assert (np.abs(batches.mean(axis=0) - exact) <= allowed).all()


@pytest.mark.parametrize(
    "case",
    [case for case in CASES if case["method"] != "independent"],
    ids=lambda case: f"{case['name']}-{case['method']}-{case['prior']}",
)
def test_nuts_matches_the_reference_within_monte_carlo_error(case):
    fit = fit_counts(case["method"], case["responders"], case["n"], case["p0"], prior=case["prior"])
    # The reference's five decimals cannot place a limit of 0.00002, so there the exact engine's stands in.
    limits = [
        np.where(np.abs(np.subtract(case[key], 0.5)) > 0.4999, getattr(fit.summary, key)[0], case[key])
        for key in ("lower", "upper")
    ]
    assert_draws_agree(fit.posterior, case["p0"], case["mean"], *limits, case["prob_above_p0"])


@pytest.mark.parametrize(
    ("seed", "method", "prior", "parameters"),
    [
        (0, "orr-only", "paper", {}),
        (1, "orr-only", "centred", {"tau_rate": 0.1, "mu_sd": 3}),
        (2, "one-cluster", "centred", {"tau_shape": 0.5, "mu_mean": 1}),
        (3, "exnex", "centred", {}),
        (4, "exnex", "paper", {"w": 0, "nex_mean": -1}),
        (5, "berry", "paper", {}),
        (6, "berry", "paper", {"tau_scale": 0.25, "target": 0.4}),
        (7, "exnex-hn", "paper", {}),
        (8, "exnex-hn", "paper", {"w": 0.9, "tau_scale": 0.5}),
    ],
)
def test_the_engines_agree_on_random_trials(seed, method, prior, parameters):
    rng = np.random.default_rng(seed)
    n = rng.integers(1, 60, rng.integers(3, 7))
    y, p0 = rng.binomial(n, rng.beta(1, 2, n.size)), rng.uniform(0.1, 0.5, n.size)
    fit = fit_counts(method, y, n, p0, parameters, prior)
    exact = fit.summary
    assert_draws_agree(fit.posterior, p0, exact.mean[0], exact.lower[0], exact.upper[0], exact.prob[0])


def test_one_compilation_serves_other_sizes_methods_and_priors(monkeypatch):
    analyze(TRIAL, 0.3, method="one-cluster")
    monkeypatch.setattr(nuts, "_chain", None)  # compiling again would fail
    assert nuts.is_compiled(1)
    for trial, settings in (
        (counts_trial([3], [9]), {"method": "berry"}),
        (
            trial_of(random_baskets(0, baskets=6)),
            {"prior": "centred", "parameters": {"mu_sd": 2}, "seed": 2**32 - 1},
        ),
    ):
        assert analyze(trial, 0.2, **settings).engine == "nuts"


def test_a_seed_fixes_the_draws_even_in_threads():
    with ThreadPoolExecutor(2) as pool:
        first, again, other = pool.map(lambda seed: analyze(TRIAL, 0.3, method="exnex", seed=seed), [5, 5, 6])
    assert first == again
    assert first.baskets[0].mean != other.baskets[0].mean


def test_a_new_p0_or_level_reuses_the_draws_under_the_papers_prior_only(runs):
    cache, settings = {}, Settings(p0=0.3, method="one-cluster")
    first = run_analysis(TRIAL, settings, cache)
    second = run_analysis(TRIAL, settings.replace(p0=0.4, level=0.8), cache)
    assert len(runs) == 1
    assert second.baskets[1].prob_above_p0 < first.baskets[1].prob_above_p0
    assert second.baskets[1].lower > first.baskets[1].lower
    for changes in {"prior": "centred"}, {"prior": "centred", "p0": 0.4}, {"seed": 2}:
        run_analysis(TRIAL, settings.replace(**changes), cache)
    assert len(cache) == 4


def test_the_diagnostics_carry_the_exact_answer_as_a_cross_check():
    sampled, exact = (analyze(TRIAL, 0.3, method="exnex", engine=engine) for engine in ("nuts", "exact"))
    checks = sampled.diagnostics
    assert (checks.chains, checks.draws, checks.divergences, checks.rerun) == (4, 10_000, 0, False)
    assert checks.rhat < 1.01
    assert checks.exact_prob_above_p0 == pytest.approx(exact.table()["prob_above_p0"].tolist())
    assert sampled.warnings == ()
    assert exact.diagnostics is None


def test_a_decision_within_monte_carlo_error_of_the_cutoff_is_flagged():
    cutoff = analyze(TRIAL, 0.3, method="one-cluster", engine="exact").baskets[2].prob_above_p0
    analysis = analyze(TRIAL, 0.3, method="one-cluster", cutoff=cutoff)
    assert [basket.near_cutoff for basket in analysis.baskets] == [False, False, True]
    assert "B3" in analysis.warnings[0]
    assert "within Monte Carlo error" in analysis.warnings[0]


@pytest.mark.parametrize("cured", [True, False])
def test_trouble_brings_a_stricter_run_and_a_warning_only_if_it_stays(monkeypatch, runs, cured):
    reckless = (0.02, 1)  # steps so long that the sampler diverges
    monkeypatch.setattr(nuts, "STRICT", nuts.USUAL if cured else (0.03, 1))
    monkeypatch.setattr(nuts, "USUAL", reckless)
    analysis = analyze(TRIAL, 0.3, method="one-cluster")
    assert runs == [reckless, nuts.STRICT]
    assert analysis.diagnostics.rerun
    assert any("had trouble" in warning for warning in analysis.warnings) != cured


def test_a_basket_with_no_evaluable_patient_gets_the_same_answer_from_both_engines():
    trial = trial_of({"A": ["PR", "PD", "SD"], "B": ["NE", "NE"], "C": ["PR", "PR", "PD"]})
    sampled, exact = (analyze(trial, 0.3, engine=engine) for engine in ("nuts", "exact"))
    assert sampled.baskets[1] == exact.baskets[1]
    np.testing.assert_allclose(sampled.table()["mean"], exact.table()["mean"], atol=0.02)
    assert not sampled.diagnostics.rerun


def test_the_diagnostics_measure_autocorrelation_and_chains_that_disagree():
    noise = np.random.default_rng(0).normal(size=(4, 5000, 3))
    noise[..., 1] = signal.lfilter([1], [1, -0.8], noise[..., 1])
    noise[0, :, 2] += 1
    rhat, ess = diagnose(noise)
    assert ess[:2] == pytest.approx([20_000, 20_000 * 0.2 / 1.8], rel=0.2)
    assert rhat[0] < 1.01 < rhat[2]
    assert Draws(noise, rhat=np.nan, ess=np.nan, divergences=0, rerun=False).troubled
