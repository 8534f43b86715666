import numpy as np
import pytest
from scipy import stats

from basket_core.errors import InputError
from basket_core.methods import SIMULATED_METHODS
from basket_core.simulation.presets import paper_study
from basket_core.simulation.simulate import simulate
from basket_core.simulation.simulator.patients import generate
from basket_core.simulation.simulator.plan import plans
from basket_core.trials.trial import NE, NO_SCAN, PD
from tests.simulation import binomial_sums
from tests.synthetic import assert_shares_agree, needed, rate_study


def one_basket(**settings):
    scenario = {"name": "one", "profiles": ["low"], "n": 400}
    return plans(paper_study().replace(scenarios=[scenario], **settings))[0]


def test_independent_matches_exact_binomial_sums():
    rates, sizes, p0, replicates = [0.2, 0.1, 0.4], [20, 33, 12], [0.2, 0.2, 0.15], 10_000
    study = rate_study(rates, n=sizes, p0=p0, visits=[0.2, 0.3, 0.5], stop_at_pd=True, replicates=replicates)
    row = simulate(study).results[0]
    reject = [binomial_sums.rejection(*basket, 0.95) for basket in zip(sizes, rates, p0, strict=True)]
    assert row.true_orr == pytest.approx(rates)
    assert row.null == (True, True, False)
    assert row.expected_n == tuple(sizes)
    assert_shares_agree(row.reject, reject, replicates)
    assert_shares_agree(row.fwer, 1 - (1 - reject[0]) * (1 - reject[1]), replicates)
    assert row.any_power == row.reject[2]
    assert row.reject_se == pytest.approx([np.sqrt(r * (1 - r) / replicates) for r in row.reject])
    for j, (n, rate) in enumerate(zip(sizes, rates, strict=True)):
        y = np.arange(n + 1)
        chance, posterior = stats.binom.pmf(y, n, rate), stats.beta(1 + y, 1 + n - y)
        mean, (lower, upper) = posterior.mean(), posterior.interval(0.9)
        exact = {
            "mean": chance @ mean,
            "bias": chance @ mean - rate,
            "lower": chance @ lower,
            "upper": chance @ upper,
            "rmse": np.sqrt(chance @ (mean - rate) ** 2),
            "coverage": chance @ ((lower <= rate) & (rate <= upper)),
        }
        for key, value in exact.items():
            assert getattr(row, key)[j] == pytest.approx(value, abs=4 * getattr(row, f"{key}_se")[j]), key
        spread = np.sqrt(chance @ (mean - exact["mean"]) ** 2)
        assert row.mean_se[j] == pytest.approx(spread / np.sqrt(replicates), rel=0.05)


def test_generated_scans_follow_the_profile():
    plan = one_basket()
    counts, low = generate(plan, 0, 200).patients.counts, plan.study.profiles["low"]
    for seen, chances in zip(
        [*counts.table.sum(axis=(0, 1)), counts.lengths.sum(axis=(0, 1))],
        [low.initial, *low.transitions, plan.study.visits],
        strict=True,
    ):
        assert_shares_agree(seen / seen.sum(), chances, seen.sum())


@pytest.mark.parametrize("endpoint", ["orr", "dcr"])
@pytest.mark.parametrize("ne_rate", [0, 0.3])
@pytest.mark.parametrize("stop_at_pd", [False, True])
def test_patients_respond_as_often_as_the_formula_says(stop_at_pd, ne_rate, endpoint):
    plan = one_basket(stop_at_pd=stop_at_pd, ne_rate=ne_rate, endpoint=endpoint)
    assert_shares_agree(generate(plan, 0, 200).rate.mean(), plan.processes[0].rate(ne_rate), 80_000)


def test_a_seen_pd_ends_the_scans_and_a_hidden_one_does_not():
    doomed = {"initial": [0, 0, 0, 1], "transitions": [[0, 0, 0, 1]] * 4}
    study = rate_study([0.2], n=400, visits=[0, 0, 1], stop_at_pd=True, ne_rate=0.3)
    states = generate(plans(study.replace(profiles={"0.2": doomed}))[0], 0, 100).patients.states.reshape(
        -1, 3
    )
    courses = [(PD, NO_SCAN, NO_SCAN), (NE, PD, NO_SCAN), (NE, NE, PD), (NE, NE, NE)]
    seen = [(states == course).all(axis=1).mean() for course in courses]
    assert sum(seen) == pytest.approx(1)
    assert_shares_agree(seen, [0.7, 0.21, 0.063, 0.027], len(states))


def test_missing_scans_bias_the_estimate_but_leave_the_true_rate():
    row = simulate(rate_study([0.5], n=200, ne_rate=0.2)).results[0]
    assert row.true_orr[0] == pytest.approx(0.5)
    assert row.bias[0] == pytest.approx((1 + 200 * 0.4) / 202 - 0.5, abs=4 * row.bias_se[0])


def test_a_basket_is_null_up_to_a_tenth_of_a_point_above_p0():
    assert plans(rate_study([0.1, 0.2, 0.201, 0.2011]))[0].null.tolist() == [True, True, True, False]


def test_error_and_power_are_missing_where_they_are_undefined():
    nulls, actives = simulate(rate_study([0.2, 0.2], [0.5, 0.5], replicates=50)).results
    assert nulls.any_power is nulls.mean_power is actives.fwer is actives.worst_error is None
    assert nulls.clusters is nulls.recovery is None
    assert actives.any_power > 0.9


def test_profiles_with_the_same_chain_form_one_true_cluster():
    profiles = {"0.2": {"orr": 0.2}, "0.3": {"orr": 0.2}, "0.9": {"orr": 0.9}, "0.8": {"orr": 0.9}}
    study = rate_study([0.2, 0.9, 0.3, 0.8], n=200, profiles=profiles, methods=["orr-only"], replicates=50)
    row = simulate(study).results[0]
    assert row.recovery == 1
    assert row.clusters == (0, 1, 0, 0)
    assert row.together == ((1, 0, 1, 0), (0, 1, 0, 1)) * 2


def test_adding_a_scenario_or_a_method_changes_no_other_result():
    alone = simulate(rate_study([0.2, 0.4, 0.4], methods=["orr-only"], replicates=600)).results[0]
    crowd = rate_study([0.2, 0.2], [0.2, 0.4, 0.4], methods=["cpp", "orr-only"], replicates=600)
    assert simulate(crowd).results[-1].replace(scenario="S1") == alone


def test_another_seed_gives_other_trials():
    study = rate_study([0.3], replicates=200)
    assert simulate(study).results == simulate(study).results != simulate(study, seed=2).results


@pytest.mark.slow
@pytest.mark.parametrize(
    ("rates", "n", "settings"),
    [
        ([0.3], 8, {}),
        ([0.0, 1.0], 5, {}),
        ([0.2, 0.5, 0.5], 1, {}),
        ([0.2, 0.5, 0.5], [1, 2, 9], {"ne_rate": 0.8}),
        ([0.0, 0.1, 0.5], 8, {"interims": [{"n": 4, "stop_at_most": 2}]}),
        (
            [0.0, 0.1, 0.5],
            8,
            {"interims": [{"n": 2, "min_probability": 0.4}, {"n": 4, "min_predictive": 0.3}]},
        ),
        ([0.0, 0.0, 0.0], 8, {"interims": [{"n": 4, "stop_at_most": 0}]}),
    ],
    ids=["one basket", "none or all", "one patient", "mostly NE", "a look", "two looks", "all stop"],
)
def test_every_method_simulates_an_extreme_design(rates, n, settings):
    study = rate_study(
        rates,
        n=n,
        visits=[0.5, 0.5],
        methods=list(SIMULATED_METHODS),
        options={"cbhm": needed("cbhm")},
        replicates=40,
        **settings,
    )
    result = simulate(study)
    assert [row.method for row in result.results] == list(SIMULATED_METHODS)
    table = result.table()
    # A vast σ leaves cbhm's posterior so skewed that its mean lies outside its interval.
    assert table.eval("0 <= lower <= upper <= 1 and (lower <= mean <= upper or method == 'cbhm')").all()
    assert table.eval("reject + stopped <= 1.000001").all()
    assert all(sum(row.clusters) == pytest.approx(1) for row in result.results if row.clusters)


def test_a_study_warns_of_the_prior_and_of_looks_that_never_happen():
    study = rate_study(
        [0.1], p0=0.1, methods=["exnex"], interims=[{"n": 25, "stop_at_most": 1}], replicates=5
    )
    prior, followed, never = simulate(study).warnings
    assert 'prior = "centred"' in prior
    assert "fully followed" in followed
    assert "Interim analysis 1 never happens" in never
    assert simulate(study, prior="centred", interims=[]).warnings == ()


def test_a_file_name_in_place_of_a_study_is_refused_with_the_cure():
    with pytest.raises(InputError, match="read_study"):
        simulate("design.toml")
