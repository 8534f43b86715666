"""Every check of reference/peers.json: figures from the R packages and papers that define the other methods."""

import json
from functools import cache
from itertools import combinations_with_replacement

import numpy as np
import pytest
from scipy import special, stats

from basket_core.planning.calibration import calibrate
from basket_core.planning.cutoffs import ErrorGoal, smallest_cutoffs
from basket_core.simulation.simulate import simulate
from basket_core.simulation.simulator.plan import plans
from basket_core.simulation.simulator.rates import CUTOFFS, Rates, cutoffs_passed
from basket_core.simulation.simulator.trials import SimulatedTrials
from tests.simulation.two_stage_sums import two_stage_sums
from tests.synthetic import REFERENCE, assert_shares_agree, fit_counts, rate_study

PEERS = json.loads((REFERENCE / "peers.json").read_text(encoding="utf-8"))
CHECKS = {check["id"]: check for check in PEERS["checks"]}


def route(check):
    inputs = check["inputs"]
    if check["kind"] == "posterior":
        return "posterior"
    if "cutoff" not in inputs:
        return "calibration"
    if "mean_above" in inputs:
        return "dual"
    if inputs.get("interim", {}).get("type") == "predictive":
        return "two stages"
    return "simulation" if "interim" in inputs else "enumeration"


def checks(wanted):
    return [pytest.param(check, id=name) for name, check in CHECKS.items() if route(check) == wanted]


def assert_holds(check, found):
    for figures in check["expected"], check.get("recomputed", {}):
        for key, value in figures.items():
            np.testing.assert_allclose(found[key], value, rtol=0, atol=check["tolerance"], err_msg=key)


def study_of(check, **settings):
    inputs, method = check["inputs"], check["method"]
    if look := inputs.get("interim"):
        settings["interims"] = [{"n": look["n"], "stop_at_most": look["stop_at_most"]}]
        settings["stopped_baskets_lend"] = look["stopped_baskets_lend"]
    return rate_study(
        inputs["rates"],
        n=inputs["n"],
        p0=inputs["p0"],
        methods=[method],
        options={method: check["parameters"]},
        **settings,
    )


@pytest.mark.parametrize("check", checks("posterior"))
def test_a_posterior_matches_the_peer(check):
    inputs, parameters = check["inputs"], dict(check["parameters"])
    level = parameters.pop("level", 0.9)
    fit = fit_counts(
        check["method"], inputs["responders"], inputs["n"], inputs["p0"], parameters, level=level
    )
    summary, weights = fit.summary, fit.posterior.borrowing_weights()
    found = {
        "mean": summary.mean,
        "lower": summary.lower,
        "upper": summary.upper,
        "prob_above_p0": summary.prob,
        "p_value": 1 - summary.prob,
        "shape1": getattr(fit.posterior, "a", None),
        "shape2": getattr(fit.posterior, "b", None),
        "weights": weights,
        "pair_probability": weights,
    }
    found = {key: value[0] for key, value in found.items() if value is not None}
    for key, value in check["expected"].items():
        np.testing.assert_allclose(found[key], value, rtol=0, atol=check["tolerance"], err_msg=key)
    for key, value in check.get("recomputed", {}).items():
        # These are rounded to four decimals; the hierarchical ones come from a coarser quadrature than ours.
        allowed = 0.001 if check["method"] in ("berry", "exnex-hn") else 0.0001
        np.testing.assert_allclose(found[key], value, rtol=0, atol=allowed, err_msg=key)


@cache
def _all_outcomes(method, parameters, n, p0):
    y = np.indices([size + 1 for size in n]).reshape(len(n), -1).T
    parts = [
        fit_counts(method, part, n, p0, json.loads(parameters), level=None).summary
        for part in np.array_split(y, len(y) // 20_000 + 1)
    ]
    return y, np.concatenate([part.prob for part in parts]), np.concatenate([part.mean for part in parts])


def all_outcomes(check):
    """Every possible trial's chance, probabilities and posterior means."""
    inputs = check["inputs"]
    y, prob, mean = _all_outcomes(
        check["method"], json.dumps(check["parameters"]), tuple(inputs["n"]), inputs["p0"]
    )
    return stats.binom.pmf(y, inputs["n"], inputs["rates"]).prod(axis=1), prob, mean


@pytest.mark.slow
@pytest.mark.parametrize("check", checks("enumeration"))
def test_error_rates_summed_over_all_outcomes_match_the_peer(check):
    chance, prob, mean = all_outcomes(check)
    rates = np.array(check["inputs"]["rates"])
    null, active = rates <= check["inputs"]["p0"], prob > check["inputs"]["cutoff"]
    reject = chance @ active
    found = {
        "reject": reject,
        "fwer": chance @ active[:, null].any(axis=1),
        "any_power": chance @ active[:, ~null].any(axis=1),
        "average_power": reject[~null].sum() / max((~null).sum(), 1),
        "ecd": np.where(null, 1 - reject, reject).sum(),
        "average_mean": chance @ mean,
        "mse": chance @ (mean - rates) ** 2,
    }
    assert_holds(check, found)
    for key, value in check.get("recomputed", {}).items():
        np.testing.assert_allclose(found[key], value, rtol=0, atol=0.0001, err_msg=key)


@pytest.mark.parametrize("check", checks("simulation"))
def test_simulated_error_rates_with_a_look_match_the_peer(check):
    replicates = 10_000
    row = simulate(study_of(check, cutoff=check["inputs"]["cutoff"], replicates=replicates)).results[0]
    assert_shares_agree(row.reject, check["expected"]["reject"], replicates, rounding=check["tolerance"])
    assert_shares_agree(row.reject, check["recomputed"]["reject"], replicates)


@pytest.mark.parametrize("check", checks("two stages"))
def test_stopping_for_futility_and_success_summed_over_all_outcomes_matches_the_peer(check):
    inputs, look = check["inputs"], check["inputs"]["interim"]
    study = rate_study(
        inputs["rates"],
        **{key: inputs[key] for key in ("n", "p0", "cutoff")},
        methods=[check["method"]],
        options={check["method"]: check["parameters"]},
        interims=[
            {"n": look["n"], "min_predictive": look["futility"], "success_predictive": look["efficacy"]}
        ],
        stopped_baskets_lend=look["stopped_baskets_lend"],
    )
    assert_holds(check, two_stage_sums(study))


@pytest.mark.parametrize("check", checks("dual"))
def test_two_components_with_a_dual_criterion_match_the_peer(check):
    inputs, replicates = check["inputs"], 10_000
    study = study_of(check, cutoff=inputs["cutoff"], min_estimate=inputs["mean_above"], replicates=replicates)
    [outcome] = [SimulatedTrials.drawn(plan, 0, replicates).run("exnex-hn", None) for plan in plans(study)]
    active = outcome.evidence > inputs["cutoff"]
    found = {"reject": active.mean(axis=0), "any_reject": active.any(axis=1).mean()}
    assert_holds(check, found)
    for key, value in check["recomputed"].items():
        assert_shares_agree(found[key], value, replicates)


def test_every_check_has_its_test():
    routes = "posterior", "calibration", "dual", "two stages", "simulation", "enumeration"
    assert sum(len(checks(one)) for one in routes) == len(CHECKS) == 38


def test_the_simulator_gives_the_exact_error_rates_and_estimates_of_a_peer():
    check, replicates = CHECKS["fujikawa-mixed-base2"], 10_000
    row = simulate(study_of(check, cutoff=0.95, replicates=replicates)).results[0]
    for key in "reject", "fwer", "any_power":
        assert_shares_agree(getattr(row, key), check["expected"][key], replicates)
    assert (
        np.abs(np.subtract(row.mean, check["expected"]["average_mean"])) < 4 * np.array(row.mean_se)
    ).all()
    assert (np.abs(row.rmse - np.sqrt(check["expected"]["mse"])) < 4 * np.array(row.rmse_se)).all()


def test_both_calibration_checks_are_covered_below():
    assert [case.id for case in checks("calibration")] == ["cpp-calibration", "local-pp-calibration"]


def test_the_family_wise_cutoff_of_cpp_matches_the_peer():
    check = CHECKS["cpp-calibration"]
    chance, prob, _ = all_outcomes(check)
    fwer = np.cumsum(
        np.bincount(cutoffs_passed(prob.max(axis=1)), chance, minlength=CUTOFFS.size + 1)[:0:-1]
    )[::-1]
    rates = Rates(plans(study_of(check))[0], np.empty(0), fwer, 0 * fwer, replicates=None)
    goal = ErrorGoal(alpha=check["inputs"]["fwer_level"], control="fwer", under=("S1",))
    (index,) = smallest_cutoffs([rates], goal)
    assert_holds(check, {"cutoff": CUTOFFS[index], "fwer": fwer[index]})


@pytest.mark.slow
def test_the_basket_wise_cutoff_of_local_pp_with_a_look_matches_the_peer():
    check = CHECKS["local-pp-calibration"]
    # A basket ends with 2 to 25 responders, or stops (coded as 1). The five are alike, so order is immaterial.
    early = stats.binom.pmf(np.arange(11), 10, 0.15)
    ending = np.convolve(early * (np.arange(11) > 1), stats.binom.pmf(np.arange(16), 15, 0.15))
    ending[1] = early[:2].sum()
    y = np.array(list(combinations_with_replacement(range(1, 26), 5)))
    repeats = (y[:, :, None] == np.arange(1, 26)).sum(axis=1)
    chance = ending[y].prod(axis=1) * 120 / special.factorial(repeats).prod(axis=1)
    prob = fit_counts(
        "local-pp", y * (y > 1), 25 * (y > 1), 0.15, check["parameters"], level=None
    ).summary.prob

    def error(cutoff):
        return chance @ ((prob > cutoff) & (y > 1)).mean(axis=1)

    cutoff = next(c for c in np.arange(800, 900) / 1000 if error(c) <= check["inputs"]["basket_level"])
    assert_holds(check, {"cutoff": cutoff, "reject": [error(cutoff)] * 5})

    simulated = calibrate(study_of(check, replicates=10_000), 0.1).cutoffs["local-pp"]
    allowed = 4 * np.sqrt(0.1 * 0.9 / 10_000)
    assert error(simulated) <= 0.1 + allowed
    assert error(simulated - 0.0001) >= 0.1 - allowed
