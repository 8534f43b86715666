import numpy as np
import pytest
from scipy import special, stats

import basket_core as bc
from basket_core.posterior.models import calibrated_hierarchy
from basket_core.posterior.models.calibrated_hierarchy import CalibratedHierarchy, medians, pearson
from basket_core.simulation.single_trial import analysis_settings
from tests.synthetic import DESIGNS, counts_trial, fit_counts, rate_study

GIVEN = {"a": -5.28, "b": 6.05}


def cases(kind):
    return [case for case in DESIGNS["cbhm"] if case["kind"] == kind]


@pytest.mark.parametrize("case", cases("calibration"))
def test_a_and_b_match_the_reference(case):
    model = CalibratedHierarchy(target=case["p1"], variances=case["variances"])
    found = model.for_design(np.array(case["n"]), np.full(len(case["n"]), case["p0"]))
    assert found == pytest.approx({"a": case["a"], "b": case["b"]}, abs=1e-6)


@pytest.mark.parametrize("case", cases("posterior"))
def test_a_posterior_matches_the_reference(case):
    summary = fit_counts("cbhm", case["responders"], case["n"], case["p0"], GIVEN).summary
    assert pearson(np.array([case["responders"]]), np.array([case["n"]])) == pytest.approx(case["statistic"])
    np.testing.assert_allclose(summary.prob[0], case["prob_above_p0"], rtol=0, atol=0.0001)
    np.testing.assert_allclose(summary.mean[0], case["mean"], rtol=0, atol=0.0001)


@pytest.mark.slow
@pytest.mark.parametrize("case", cases("simulated"))
def test_the_expected_size_under_futility_looks_matches_the_reference(case):
    study = rate_study(
        case["rates"],
        p0=(case["p0"] + case["p1"]) / 2,  # the source holds its looks against this midpoint
        n=case["looks"][-1],
        methods=["cbhm"],
        options={"cbhm": GIVEN | {"mu_mean": special.logit(case["p0"])}},
        interims=[{"n": n, "min_probability": case["futility"]} for n in case["looks"][:-1]],
        replicates=case["trials"],
    )
    total = sum(bc.simulate(study).results[0].expected_n)
    assert total == pytest.approx(case["expected_total_n"], abs=4 * np.sqrt(2) * case["standard_error"])


def test_many_trials_at_once_get_what_each_gets_alone():
    rng, n = np.random.default_rng(1), [25, 25, 12, 40]
    y = rng.binomial(n, rng.uniform(0.02, 0.45, (25, 4)))
    together = fit_counts("cbhm", y, n, 0.2, GIVEN).summary
    for r, row in enumerate(y):
        alone = fit_counts("cbhm", row, n, 0.2, GIVEN).summary
        for key in "prob", "mean", "lower", "upper":
            np.testing.assert_allclose(getattr(together, key)[r], getattr(alone, key)[0], rtol=0, atol=0.0002)


def test_medians_of_unequal_baskets_are_those_of_all_outcomes_and_nearly_those_of_the_draws(monkeypatch):
    n = np.array([12, 18, 24])
    y = np.indices(n + 1).reshape(3, -1).T
    values = pearson(y, n + 0 * y)
    assert values[1234] == pytest.approx(stats.chi2_contingency([y[1234], n - y[1234]]).statistic)

    def median(null):
        chances = stats.binom.pmf(y, n, np.where(null, 0.1, 0.4)).prod(axis=1)
        return float(np.quantile(values, 0.5, weights=chances, method="inverted_cdf"))

    expected = median([0, 0, 0]), min(median(null) for null in list(np.ndindex(2, 2, 2))[1:-1])
    baskets = tuple((size, 0.1, 0.4) for size in n.tolist())
    assert medians.__wrapped__(baskets) == pytest.approx(expected)
    monkeypatch.setattr(calibrated_hierarchy, "MOST_CELLS", 0)
    assert medians.__wrapped__(baskets) == pytest.approx(expected, rel=0.02)


def test_a_design_hands_its_own_a_and_b_to_the_analysis():
    study = rate_study([0.2, 0.2, 0.35, 0.35], n=30)
    parameters = analysis_settings(study, "cbhm", study.scenarios[0], ["Basket 1"]).parameters
    assert parameters["a"] == pytest.approx(cases("calibration")[1]["a"])


@pytest.mark.parametrize(
    ("parameters", "words"),
    [
        ({}, "needs the target response rate"),
        ({"a": 1}, "go together"),
        ({"target": 0.1}, "above p0"),
        ({"target": 0.2001}, "cannot be calibrated"),
    ],
)
def test_a_model_that_cannot_be_calibrated_is_refused(parameters, words):
    with pytest.raises(bc.InputError, match=words):
        bc.analyze(counts_trial([1, 2, 3], [10] * 3), 0.2, method="cbhm", parameters=parameters)
