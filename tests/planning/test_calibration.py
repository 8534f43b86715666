import numpy as np
import pytest

from basket_core.errors import InputError
from basket_core.planning.calibration import calibrate, overshoot_notes
from basket_core.planning.cutoffs import ErrorGoal, rates_of, worst_error
from basket_core.simulation.presets import two_rate_study
from basket_core.simulation.runner import Runner
from basket_core.simulation.simulate import simulate
from basket_core.simulation.simulator.rates import CUTOFFS
from tests.simulation import binomial_sums
from tests.synthetic import assert_shares_agree, rate_study

# With these options local-pp is `independent`, but it is calibrated by simulation like any method that borrows.
NO_LOAN = {"methods": ["local-pp"], "options": {"local-pp": {"a": 0, "prior": [1, 1]}}}


@pytest.mark.parametrize("looks", [[], [(10, 2)]], ids=["no look", "a look"])
@pytest.mark.parametrize(("control", "nulls"), [("basket", 1), ("fwer", 3)])
@pytest.mark.parametrize(("n", "alpha"), [(20, 0.05), (37, 0.1), (60, 0.001)])
def test_the_cutoff_of_independent_equals_the_binomial_one(n, alpha, control, nulls, looks):
    interims = [{"n": at, "stop_at_most": fewest - 1} for at, fewest in looks]
    study = rate_study([0.2, 0.2, 0.2], [0.2, 0.4, 0.4], n=n, interims=interims, replicates=1000)
    result = calibrate(study, alpha, control)
    cutoff = binomial_sums.smallest_cutoff(n, 0.2, alpha, nulls, looks)
    assert result.cutoffs == {"independent": cutoff}
    power = binomial_sums.rejection(n, 0.4, 0.2, cutoff, looks)
    assert_shares_agree(result.achieved["independent"].mean_power, power, 2000)


def test_hidden_scans_enter_the_exact_calibration():
    result = calibrate(rate_study([0.2], n=40, ne_rate=0.25, replicates=10), 0.05)
    errors = binomial_sums.rejection(40, 0.15, 0.2, binomial_sums.GRID)
    assert result.cutoffs["independent"] == binomial_sums.GRID[np.argmax(errors <= 0.05)]


@pytest.mark.parametrize(("control", "alpha", "nulls"), [("basket", 0.05, 1), ("fwer", 0.15, 3)])
def test_calibration_by_simulation_finds_the_binomial_cutoff_where_nothing_is_borrowed(control, alpha, nulls):
    result = calibrate(rate_study([0.2, 0.2, 0.2], **NO_LOAN), alpha, control)
    assert result.cutoffs["local-pp"] == binomial_sums.smallest_cutoff(20, 0.2, alpha, nulls)


def test_each_basket_can_get_a_cutoff_of_its_own():
    sizes, p0 = [10, 25, 40], [0.2, 0.3, 0.1]
    result = calibrate(rate_study(p0, n=sizes, p0=p0, replicates=10), 0.05, per_basket=True)
    own = tuple(binomial_sums.smallest_cutoff(n, null, 0.05) for n, null in zip(sizes, p0, strict=True))
    assert result.cutoffs["independent"] == own
    assert calibrate(result.study, 0.05).cutoffs["independent"] == max(own)


@pytest.mark.parametrize("settings", [{}, NO_LOAN], ids=["exact", "simulated"])
def test_cutoffs_for_each_basket_hold_the_family_wise_error_and_spend_most_of_it(settings):
    sizes = [15, 25, 40]
    study = rate_study([0.2] * 3, n=sizes, replicates=6000, **settings)
    (cutoffs,) = calibrate(study, 0.15, "fwer", per_basket=True).cutoffs.values()
    errors = [binomial_sums.rejection(n, 0.2, 0.2, cutoff) for n, cutoff in zip(sizes, cutoffs, strict=True)]
    assert 0.1 < 1 - np.prod(np.subtract(1, errors)) <= 0.15


@pytest.mark.parametrize("bound", [0.05, 0.3, 0.7])
@pytest.mark.parametrize(("n", "at", "alpha"), [(25, 10, 0.05), (30, 20, 0.1), (16, 4, 0.02), (40, 8, 0.2)])
def test_with_a_predictive_look_the_cutoff_is_the_smallest_that_holds_under_its_own_look(n, at, alpha, bound):
    # The error only changes where the cut-off passes the evidence of some count.
    steps = np.searchsorted(binomial_sums.GRID, binomial_sums.evidence(np.arange(n + 1), n, 0.2))
    for cutoff in binomial_sums.GRID[[0, *steps[steps < binomial_sums.GRID.size]]]:
        look = binomial_sums.predictive_look(at, n, 0.2, cutoff, bound)
        if binomial_sums.rejection(n, 0.2, 0.2, cutoff, [look]) <= alpha:
            break
    study = rate_study([0.2, 0.2], n=n, interims=[{"n": at, "min_predictive": bound}], replicates=10)
    assert calibrate(study, alpha).cutoffs["independent"] == cutoff


def test_with_a_predictive_look_each_basket_gets_the_cutoff_that_it_would_get_alone():
    sizes, look = [14, 25, 40], [{"n": 8, "min_predictive": 0.4}]
    alone = [calibrate(rate_study([0.2], n=n, interims=look, replicates=10), 0.05) for n in sizes]
    result = calibrate(rate_study([0.2] * 3, n=sizes, interims=look, replicates=10), 0.05, per_basket=True)
    assert result.cutoffs["independent"] == tuple(one.cutoffs["independent"] for one in alone)


@pytest.mark.parametrize("looks", [[], [{"n": 8, "min_predictive": 0.2}]], ids=["no look", "predictive"])
@pytest.mark.parametrize("method", ["cpp", "one-cluster"])
def test_the_cutoff_holds_on_its_own_trials_and_the_next_smaller_one_does_not(method, looks):
    study = rate_study([0.2, 0.2, 0.2], [0.2, 0.2, 0.5], methods=[method], interims=looks, replicates=1000)
    cutoff = calibrate(study, 0.1, "fwer").cutoffs[method]
    smaller = CUTOFFS[np.searchsorted(CUTOFFS, cutoff) - 1]
    errors = [max(row.fwer for row in simulate(study, cutoff=one).results) for one in (cutoff, smaller)]
    assert errors[0] <= 0.1 < errors[1]


def test_a_calibrated_trajectory_design_holds_its_error_under_a_new_seed():
    study = two_rate_study(4, 20, 0.15, 0.35, methods=["trajectory"], replicates=4000, workers=1)
    calibrated = calibrate(study, 0.05).calibrated_study()
    rows = simulate(calibrated, seed=99).results
    worst = max(np.mean(row.errors) for row in rows if row.errors)
    assert_shares_agree(worst, 0.05, 4000 / 2, errors=3)  # the cut-off and its check are both simulated


def test_the_achieved_figures_come_from_other_trials_than_the_cutoff():
    result = calibrate(rate_study([0.2, 0.2, 0.5], methods=["cpp"], replicates=500), 0.1)
    (fresh,), (same,) = result.results, simulate(result.calibrated_study()).results
    assert fresh.cutoff == same.cutoff
    assert fresh.mean != same.mean
    assert result.achieved["cpp"].error == pytest.approx(np.mean(fresh.errors))
    assert result.summary().loc[0, "lowest_power"] == fresh.reject[2]


def test_the_worst_of_the_chosen_scenarios_sets_the_cutoff():
    study = rate_study([0.2, 0.2, 0.2], [0.2, 0.5, 0.5], methods=["cpp"], replicates=1000)
    lenient, strict = (calibrate(study, 0.05, under=[name]) for name in ("S1", "S2"))
    both = calibrate(study, 0.05)
    assert lenient.cutoffs["cpp"] < strict.cutoffs["cpp"] == both.cutoffs["cpp"]
    assert both.achieved["cpp"].worst_scenario == "S2"
    assert 'controlled only in "S1".' in lenient.warnings[0]
    assert lenient.results[1].worst_error > 0.1


def test_baskets_that_nothing_tells_apart_share_one_error_estimate():
    study = rate_study([0.2, 0.2, 0.2], n=[20, 20, 21], methods=["cpp"], cutoff=0.9, replicates=500)
    goal = ErrorGoal(alpha=0.05).resolved(study)
    (rates,), (row,) = next(rates_of([study], goal, Runner(1)))["cpp"], simulate(study).results
    exchangeable, index = np.mean(row.reject[:2]), np.searchsorted(CUTOFFS, 0.9)
    assert rates.reject[:, index] == pytest.approx([exchangeable, exchangeable, row.reject[2]])
    assert worst_error([rates], goal)[index] == pytest.approx(max(exchangeable, row.reject[2]))


def test_the_curve_of_power_against_error_is_the_binomial_one():
    curve = calibrate(rate_study([0.2, 0.4], replicates=10), 0.05).curves["independent"]
    assert len(curve.cutoff) > 4
    np.testing.assert_allclose(curve.error, binomial_sums.rejection(20, 0.2, 0.2, curve.cutoff), atol=1e-10)
    np.testing.assert_allclose(curve.power, binomial_sums.rejection(20, 0.4, 0.2, curve.cutoff), atol=1e-10)


def test_where_ties_skip_alpha_the_errors_on_both_sides_are_named():
    # Of 20 patients at 20%, eight or more respond 3.21% of the time, and seven or more 8.67%.
    assert "reaches 3.21%; the next step up is 8.67%" in calibrate(rate_study([0.2]), 0.05).warnings[-1]


def test_an_error_that_no_cutoff_can_hold_is_said_to_be_out_of_reach():
    result = calibrate(rate_study([0.2, 0.9, 0.9], n=50, methods=["pooled"], replicates=100), 0.05)
    assert result.cutoffs["pooled"] == 0.999999
    assert "The Pooled method cannot hold 5.0%" in result.warnings[-1]


@pytest.mark.parametrize(
    ("scenarios", "arguments", "message"),
    [
        ([[0.5]], {}, "No scenario has a null basket"),
        ([[0.2], [0.5]], {"under": ["S2"]}, '"S2" has no null basket'),
        ([[0.2]], {"under": ["S9"]}, 'no scenario "S9"'),
        ([[0.2]], {"alpha": 5}, "alpha is 5"),
        ([[0.2]], {"control": "fdr"}, "control is 'fdr'"),
        ([[0.2], [0.2, 0.2]], {"per_basket": True}, "same number of baskets"),
    ],
)
def test_an_impossible_calibration_is_refused(scenarios, arguments, message):
    with pytest.raises(InputError, match=message):
        calibrate(rate_study(*scenarios), **{"alpha": 0.05, **arguments})


@pytest.mark.parametrize(("error", "warned"), [(0.059, False), (0.061, True)])
def test_an_error_two_standard_errors_above_alpha_on_fresh_replicates_is_pointed_out(error, warned):
    result = calibrate(two_rate_study(2, 10, 0.15, 0.35, methods=["trajectory"], replicates=30), 0.05)
    fresh = result.achieved["trajectory"].replace(error=error, error_se=0.005)
    assert bool(overshoot_notes(result.study, {"trajectory": fresh}, result.goal)) == warned
