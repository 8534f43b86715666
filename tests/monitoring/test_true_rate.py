"""The credible interval on the true rate, against closed forms, plain loops and the analysis."""

import numpy as np
import pytest
from scipy import optimize, stats

import basket_core as bc
from basket_core.examples import RUNNING, RUNNING_DESIGN, RUNNING_READING
from basket_core.methods import METHODS
from tests.running import cut, design

SETTLED = {
    "A": ["PR PD"] * 3 + ["SD PD"] * 7,
    "B": ["PD"] * 8 + ["SD CR"],
    "C": ["PR", "SD PR", "PD"],
    "D": [""],
}


def keywords(method):
    return {"p0": 0.15, "method": method, "parameters": {"target": 0.4} if method == "cbhm" else {}}


def limits(basket):
    return basket.true_rate.lower, basket.true_rate.upper


def quantiles(cdf):
    return [optimize.brentq(lambda x, share=share: cdf(x) - share, 1e-9, 1 - 1e-9) for share in (0.05, 0.95)]


@pytest.mark.parametrize(("method", "prior"), [("independent", 1), ("binomial-test", 0.5)])
def test_three_of_ten_with_one_pending_is_a_mixture_of_two_betas_that_reaches_below_p0(method, prior):
    patients = ["PR PD"] * 3 + ["PD"] * 6 + ["+"]
    [basket] = bc.monitor(cut(A=patients), p0=0.15, target_n=20, method=method).baskets
    responds = basket.expected_responders - 3  # by the forecast's own, other draws
    without, with_ = stats.beta(prior + 3, prior + 7), stats.beta(prior + 4, prior + 6)
    assert 0.1 < responds < 0.5
    expected = quantiles(lambda x: (1 - responds) * without.cdf(x) + responds * with_.cdf(x))
    assert limits(basket) == pytest.approx(expected, abs=0.005)
    assert basket.true_rate.lower < 0.15 < basket.lower
    assert basket.true_rate.if_none_responds == pytest.approx(without.interval(0.9))
    assert basket.true_rate.if_all_respond == pytest.approx(with_.interval(0.9))


def test_the_pending_patients_of_a_basket_without_assessments_are_imputed_as_a_plain_loop_does():
    """The prior of the forecast is typed here from its definition; there are no counts to add to it."""
    prior = [
        [0.01, 0.13, 0.46, 0.35, 0.05],
        [0.01, 0.12, 0.52, 0.30, 0.05],
        [0.01, 0.07, 0.57, 0.30, 0.05],
    ]
    source, chances = np.random.default_rng(3), []
    for start, first, later in zip(
        *(source.dirichlet(2 * np.array(row), 20_000) for row in prior), strict=True
    ):
        from_later = later[:2].sum() * sum(later[2] ** k for k in range(18))
        chances.append(start[:2].sum() + start[2] * (first[:2].sum() + first[2] * from_later))
    counts = np.arange(9)
    shares = stats.binom.pmf(counts[:, None], 8, np.minimum(chances, 1)).mean(axis=1)
    posteriors = stats.beta(1 + counts, 9 - counts)

    found = bc.monitor(cut(A=["+"] * 8, B=["NE+"]), p0=0.15, target_n=20, method="independent").baskets[0]
    assert limits(found) == pytest.approx(quantiles(lambda x: shares @ posteriors.cdf(x)), abs=0.025)
    assert found.true_rate.mean == pytest.approx(shares @ posteriors.mean(), abs=0.02)
    assert found.true_rate.prob_above_p0 == pytest.approx(shares @ posteriors.sf(0.15), abs=0.03)


def test_under_borrowing_it_is_the_mixture_of_the_analyses_of_the_two_possible_trials():
    """Each analysis gives its distribution function through P(rate > p0), which the paper's prior leaves free."""
    model = {"method": "one-cluster", "prior": "paper"}
    others = {"B": ["PR PD"] * 5 + ["PD"] * 4}
    result = bc.monitor(cut(A=["PR PD", "PD", "PD", "+"], **others), p0=0.15, target_n=9, **model)
    trials = [cut(A=["PR PD", "PD", "PD", last], **others) for last in ("PD", "PR")]

    def figures(j, key, p0=0.15):
        return [getattr(bc.analyze(one, p0=p0, engine="exact", **model).baskets[j], key) for one in trials]

    without, with_ = figures(0, "mean")
    responds = (result.baskets[0].true_rate.mean - without) / (with_ - without)
    assert responds == pytest.approx(result.baskets[0].expected_responders - 1, abs=0.05)
    for j, basket in enumerate(result.baskets):
        above = [np.dot([1 - responds, responds], figures(j, "prob_above_p0", x)) for x in limits(basket)]
        assert above == pytest.approx([0.95, 0.05], abs=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("method", [name for name, one in METHODS.items() if one.model.bayesian])
def test_with_nobody_pending_it_is_the_analysiss_interval(method):
    options = keywords(method) | {"stopped": {"B": "futility"}, "level": 0.8}
    trial = cut(**SETTLED)
    result, analysis = (
        bc.monitor(trial, target_n={name: len(own) for name, own in SETTLED.items()}, **options),
        bc.analyze(trial, engine="exact", **options),
    )
    assert result.imputations == 0
    for basket, analysed in zip(result.baskets, analysis.baskets, strict=True):
        for key in "mean", "lower", "upper", "prob_above_p0":
            assert getattr(basket.true_rate, key) == pytest.approx(getattr(analysed, key), abs=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS)
def test_every_method_gives_an_interval_at_the_very_first_cut(method):
    trial = cut(A=["+"], B=["SD+", "PR+", "+"], C=["PD"])
    for basket in bc.monitor(trial, target_n=10, draws=40, **keywords(method)).baskets:
        assert 0 <= basket.true_rate.lower < basket.true_rate.upper <= 1


def test_the_interval_lies_between_those_if_no_pending_patient_responds_and_if_all_do():
    trial, study = bc.read_trial(RUNNING.path, **RUNNING_READING), bc.read_study(RUNNING_DESIGN)
    result = bc.monitor(trial, design=study, draws=500)
    for basket, analysed in zip(result.baskets, bc.analyze(trial, design=study).baskets, strict=True):
        rate = basket.true_rate
        assert rate.if_none_responds == pytest.approx((analysed.lower, analysed.upper))
        if basket.pending > 1:
            assert rate.if_none_responds[0] < rate.lower < rate.if_all_respond[0]
            assert rate.if_none_responds[1] < rate.upper < rate.if_all_respond[1]


def test_the_planned_size_has_no_bearing_on_it_and_a_basket_without_patients_has_none():
    small, large = (
        bc.monitor(cut(A=["PR", "SD+", "PD"]), design=design("AB", n=n), draws=200).baskets for n in (5, 50)
    )
    assert small[0].true_rate == large[0].true_rate
    assert small[1].true_rate is None
