"""Stopping for success, decision tables, the dual criterion and ties."""

import numpy as np
import pytest
from scipy import stats

import basket_core as bc
from basket_core.report.sections.methods_of_studies import of_calibration
from basket_core.simulation.boundaries import boundaries
from basket_core.simulation.simulator.enumeration import exact_rates
from basket_core.simulation.simulator.plan import plans
from basket_core.simulation.simulator.rates import CUTOFFS
from tests.simulation.two_stage_sums import two_stage_sums
from tests.synthetic import DESIGNS, assert_shares_agree, counts_trial, rate_study


def exact(study, method="independent"):
    return [
        exact_rates(plan, method).reject[:, np.abs(CUTOFFS - study.cutoff).argmin()] for plan in plans(study)
    ]


@pytest.mark.slow
@pytest.mark.parametrize("case", DESIGNS["interim_efficacy"])
def test_looks_that_borrow_and_stop_both_ways_match_the_reference(case):
    kind = {"predictive": "predictive", "posterior": "probability"}[case["rule"]]
    look = {"n": case["looks"][0], f"min_{kind}": case["futility"]}
    look |= {f"success_{kind}": case["efficacy"]} if case["efficacy"] < 1 else {}
    study = rate_study(
        case["rates"],
        n=case["looks"][1],
        methods=["fujikawa"],
        options={"fujikawa": case["parameters"]},
        cutoff=case["cutoff"],
        interims=[look],
        stopped_baskets_lend=True,
        replicates=10_000,
    )
    row = bc.simulate(study).results[0]
    for key, value in two_stage_sums(study).items():
        np.testing.assert_allclose(value, case[key], rtol=0, atol=1e-6)
        assert (np.abs(getattr(row, key) - value) < 4 * np.array(getattr(row, f"{key}_se"))).all()


@pytest.mark.parametrize("case", DESIGNS["predictive"])
def test_predictive_monitoring_has_the_reference_boundaries_error_and_power(case):
    study = rate_study(
        [case["p0"], case["p1"]],
        p0=case["p0"],
        n=case["looks"][-1],
        cutoff=case["theta_t"],
        options={"independent": {"prior": case["prior"]}},
        interims=[{"n": n, "min_predictive": case["theta_l"]} for n in case["looks"][:-1]],
    )
    row = bc.simulate(study).results[0]
    assert list(row.boundaries[0].looks) == case["looks"]
    assert list(row.boundaries[0].stop_at_most) == case["stop_at_most"]
    np.testing.assert_allclose(exact(study)[0], [case["type_one_error"], case["power"]], rtol=0, atol=1e-6)
    assert abs(row.expected_n[0] - case["expected_n_null"]) < 4 * row.expected_n_se[0]
    assert sum(look.futile for look in row.by_look[0]) == pytest.approx(row.stopped[0])


def test_a_look_after_each_of_a_hundred_patients_that_only_curtails_changes_no_decision():
    plain = rate_study([0.2, 0.3], n=101, cutoff=0.9, replicates=300)
    needed = plans(plain)[0].design("independent").needed[0]
    looks = [
        {
            "n": n,
            "stop_at_most": max(needed - 1 - (101 - n), -1),
            "success_at_least": needed if n >= needed else -1,
        }
        for n in range(1, 101)
    ]
    row = bc.simulate(plain, interims=looks).results[0]
    assert (
        row.reject == bc.simulate(plain).results[0].reject == pytest.approx(row.stopped_for_success, abs=0.02)
    )
    assert max(row.expected_n) < 95


def test_success_by_count_is_a_binomial_sum_and_wins_over_futility():
    look = {"n": 10, "stop_at_most": [1, 6], "success_at_least": [5, 4]}
    study = rate_study([0.3, 0.3], n=20, cutoff=0.95, interims=[look], replicates=10_000)
    first, needed = (
        stats.binom(10, 0.3),
        (stats.beta.sf(0.2, 1 + np.arange(21), 21 - np.arange(21)) <= 0.95).sum(),
    )
    expected = [first.sf(4) + sum(first.pmf(x) * first.sf(needed - x - 1) for x in (2, 3, 4)), first.sf(3)]
    np.testing.assert_allclose(exact(study)[0], expected)
    row = bc.simulate(study).results[0]
    assert_shares_agree(row.reject, expected, 10_000)
    assert_shares_agree(row.stopped_for_success, first.sf([4, 3]), 10_000)
    assert row.stopped[1] == 1
    assert (row.boundaries[1].stop_at_most[0], row.boundaries[1].success_at_least[0]) == (3, 4)


def test_a_two_stage_design_is_put_in_words():
    study = rate_study([0.15], p0=0.15, n=34, cutoff=0.91, interims=[{"n": 9, "stop_at_most": 1}])
    [boundary] = boundaries(plans(study)[0], "binomial-test")
    assert boundary.in_words() == "stop with 1 or fewer of 9; active with 9 or more of 34"


@pytest.mark.parametrize("method", ["independent", "fujikawa"])
def test_calibration_and_size_say_when_early_success_leaves_no_cutoff(method):
    look = {"n": 10, "success_at_least": 3}
    study = rate_study([0.2, 0.2], [0.2, 0.5], methods=[method], interims=[look], replicates=500)
    result = bc.calibrate(study, 0.05)
    assert result.out_of_reach == (method,)
    assert "No cut-off holds" in " ".join(of_calibration(result))
    sized = bc.sample_size(study, 0.8, 0.05, smallest=15, largest=17)
    assert sized.sizes[method] is None
    for one in result, sized:
        assert any("cannot hold 5.0%" in text and "undo a stop for success" in text for text in one.warnings)


def test_the_dual_criterion_holds_in_analysis_simulation_and_exact_sums():
    # 7 of 20 passes the cut-off, with a posterior mean of 8/22.
    trial, settings = counts_trial([7, 8], [20, 20]), {"method": "independent", "cutoff": 0.9}
    assert bc.analyze(trial, 0.2, **settings).table()["active"].tolist() == [True, True]
    assert bc.analyze(trial, 0.2, min_estimate=8 / 22, **settings).table()["active"].tolist() == [False, True]
    study = rate_study([0.35], cutoff=0.9, min_estimate=8 / 22, replicates=5000)
    assert exact(study)[0] == pytest.approx(stats.binom.sf(7, 20, 0.35))
    assert_shares_agree(bc.simulate(study).results[0].reject, stats.binom.sf(7, 20, 0.35), 5000)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["independent", "pooled", "fujikawa", "one-cluster", "berry", "bma"])
def test_rounding_does_not_decide_a_tie(method):
    for half in range(1, 30):
        [basket] = bc.analyze(
            counts_trial([half], [2 * half]), 0.5, cutoff=0.5, method=method, engine="exact"
        ).baskets
        assert (basket.prob_above_p0, basket.active) == (0.5, False)


@pytest.mark.parametrize("n", [32, 34])
def test_a_tie_stops_no_basket_and_passes_no_cutoff_in_a_study(n):
    study = rate_study([0.5], p0=0.5, n=n, cutoff=0.5)
    assert exact(study)[0] == pytest.approx(stats.binom.sf(n // 2, n, 0.5))
    look = {"n": n, "min_probability": 0.5, "success_probability": 0.5}
    [boundary] = boundaries(plans(rate_study([0.5], p0=0.5, n=40, interims=[look]))[0], "independent")
    assert (boundary.stop_at_most[0], boundary.success_at_least[0]) == (n // 2 - 1, n // 2 + 1)
