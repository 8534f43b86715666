"""A design whose type I error holds with its stops for futility ignored, against plain binomial sums."""

import numpy as np
import pytest
from scipy import stats

import basket_core as bc
from basket_core.protocol.stopping_rule import StoppingRule
from basket_core.report.files import result_bytes
from basket_core.report.sections.sizes import responders_by_size, study_in_responders
from basket_core.saved import load, load_settings, settings_in
from tests import running
from tests.analysis.test_unplanned_sizes import analysed, design, warning
from tests.synthetic import assert_shares_agree

P0, ALPHA = 0.15, 0.1
SIZES = 19, 26, 32  # at which the bound 2/10 would save a responder


def study(**changes):
    return design((10, 28), (2, 7), **{"non_binding": True} | changes)


def needed(n):
    return next(x for x in range(n + 2) if stats.binom.sf(x - 1, n, P0) <= ALPHA)


def obeying(x, n, rate=P0):
    """The chance of more than 2 of the first 10, and of x or more of n."""
    return sum(stats.binom.pmf(k, 10, rate) * stats.binom.sf(x - k - 1, n - 10, rate) for k in range(3, 11))


@pytest.mark.parametrize("n", SIZES)
def test_the_verdict_and_every_p_value_ignore_the_futility_bound(n):
    y = np.array([needed(n), needed(n) - 1])
    enough, short = baskets = analysed(y, [n, n], study()).baskets
    assert (enough.active, short.active, short.needed) == (True, False, y[0])
    plain = stats.binom.sf(y - 1, n, P0)
    assert [one.p_value for one in baskets] == pytest.approx(plain)
    assert [one.adjusted.p_value for one in baskets] == pytest.approx(plain)
    assert short.type_i_error == pytest.approx(plain[0])
    assert stats.binom.sf(y[0] - 1, n, enough.adjusted.lower) == pytest.approx(0.05)
    assert obeying(y[0] + 1, n, enough.adjusted.upper) == pytest.approx(0.95)
    assert analysed(y, [n, n], study(non_binding=False)).baskets[1].active


def test_a_stop_for_success_still_counts_in_the_p_value():
    looks = [{"n": 10, "stop_at_most": 2, "success_at_least": 5}]
    found = analysed([7, 7], [27, 27], study(interims=looks)).baskets[0]
    later = sum(stats.binom.pmf(k, 10, P0) * stats.binom.sf(6 - k, 17, P0) for k in range(5))
    assert found.p_value == pytest.approx(stats.binom.sf(4, 10, P0) + later)


def test_the_table_of_sizes_gives_the_error_both_ways():
    frame = responders_by_size(study().design())[0].frame.query("n != 28")
    assert frame["needed"].tolist() == [needed(n) for n in frame["n"]]
    assert frame["ignored"].tolist() == pytest.approx(
        stats.binom.sf(frame["needed"].to_numpy(int) - 1, frame["n"], P0)
    )
    assert frame["error"].tolist() == pytest.approx([obeying(needed(n), n) for n in frame["n"]])
    assert "with the futility bounds ignored" in study_in_responders(study(), "binomial-test")


def test_a_sweep_over_sizes_ignores_the_futility_bound():
    rows = bc.sweep(study(replicates=10), "size", SIZES).results
    assert [row.boundaries[0].success_at_least[-1] for row in rows] == list(map(needed, SIZES))


def test_the_forecast_at_another_size_ignores_the_futility_bound():
    trial = running.cut(B1=["PR"] * (needed(19) - 1) + ["PD"] * (20 - needed(19)))
    chances = [
        bc.monitor(trial, design=study(baskets=1, non_binding=flag), target_n=19).baskets[0].prob_success
        for flag in (True, False)
    ]
    assert chances == [0, 1]


def test_a_simulated_basket_that_closes_short_ignores_the_futility_bound():
    """Enrolment never waits, so the size is Poisson whatever the responses."""
    timing = {"accrual": 2, "scan_months": 2, "pause": False, "close_after": 9}
    row = bc.simulate(study(baskets=1, timing=timing, replicates=40_000)).results[0]
    chances = [stats.binom.sf(needed(n) - 1, n, P0) if n < 10 else obeying(needed(n), n) for n in range(28)]
    expected = stats.poisson.pmf(range(28), 18) @ chances + stats.poisson.sf(27, 18) * obeying(8, 28)
    assert_shares_agree(row.reject[0], expected, 40_000)


@pytest.mark.slow
@pytest.mark.parametrize("judge", [bc.analyze, bc.monitor])
@pytest.mark.parametrize(
    ("method", "words"),
    [("binomial-test", "allows for ignoring them"), ("pooled", "and with every one ignored")],
)
def test_overruling_a_stop_for_futility_keeps_the_type_i_error(judge, method, words):
    trial = running.cut(A=["PD", "PD", "PD", "PR", "PR", "PR"], B=["PR"] * 6)
    cutoff = StoppingRule(n=6, needed=3).cutoff(P0)
    keys = {"n": 6, "methods": [method], "cutoff": cutoff, "non_binding": True}
    plan = running.design("AB", {"n": 3, "stop_at_most": 0}, **keys)
    for continued, stopped in ([], "futility"), (["A"], None), (["A", "B"], None):
        result = judge(trial, design=plan, continued=continued)
        assert result.baskets[0].stopped == stopped
        assert words in warning(result, 'Basket "A" crossed')
        report = result_bytes(result, ".html").decode()
        assert "no longer holds" not in report and "was binding" not in report


def test_overruling_a_stop_for_success_is_still_a_departure():
    plan = running.design("A", {"n": 3, "success_at_least": 3}, n=5, non_binding=True)
    result = bc.analyze(running.cut(A=["PR"] * 5), design=plan, continued="A")
    assert warning(result, "crossed the success").endswith("are then not the design's.")
    assert "stops for futility are non-binding" not in result_bytes(result, ".html").decode()


def test_saved_results_and_settings_keep_the_flag():
    result = analysed([5, 5], [20, 20], study())
    assert load(result.to_json()).settings.plan.for_baskets(["B2"]).non_binding
    assert load_settings(settings_in(result).to_json()).settings.non_binding
