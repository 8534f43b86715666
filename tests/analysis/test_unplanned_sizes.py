"""A design that does not borrow, at sizes that it did not plan."""

import re

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import basket_core as bc
from basket_core.protocol.final_rules import FinalRules
from basket_core.protocol.stopping_rule import StoppingRule
from basket_core.report.sections.analysis import comparison_items, in_words, results_table
from basket_core.report.sections.methods_of_trials import of_analysis
from basket_core.report.sections.sizes import responders_by_size, study_in_responders
from basket_core.simulation.timeline import one_trial, timeline
from tests.protocol.test_final_rules import UNPLANNED
from tests.synthetic import assert_shares_agree, counts_trial, trial_of


def design(looks=(10, 28), stop_at_most=(1, 6), p0=0.15, baskets=2, **changes):
    """By default like TAPUR."""
    keys = {
        "baskets": [{"name": f"B{j + 1}", "p0": p0, "p1": 0.35, "n": looks[-1]} for j in range(baskets)],
        "methods": ["binomial-test"],
        "cutoffs": {"binomial-test": StoppingRule.of_counts(looks, stop_at_most).cutoff(p0)},
        "interims": [
            {"n": n, "stop_at_most": most} for n, most in zip(looks[:-1], stop_at_most, strict=False)
        ],
        "alpha": 0.1,
    }
    return bc.Study(**keys | changes)


def analysed(y, n, study=None, **settings):
    return bc.analyze(counts_trial(y, n), design=study or design(), **settings)


def warning(analysis, words):
    [found] = [text for text in analysis.warnings if re.search(words, text)]
    return found


def running(**baskets):
    """One patient a word, in order of entry; a + marks one who is ongoing."""
    rows = [
        (name, k, f"2025-01-{k + 1:02}", f"2025-03-{k + 1:02}", word[:2], "Y" if "+" in word else "N")
        for name, words in baskets.items()
        for k, word in enumerate(words.split())
    ]
    frame = pd.DataFrame(rows, columns=["basket", "patient", "start", "date", "response", "on"])
    status = {"ongoing": {"on": "Y"}} if (frame["on"] == "Y").any() else {"finished": True}
    return bc.read_trial(frame, visit="date", start="start", **status)


@pytest.mark.parametrize("case", UNPLANNED)
def test_an_analysis_matches_the_reference(case):
    study = design(case["looks"], case["stop_at_most"], case["p0"], alpha=case["alpha"])
    enough, short = analysed([case["needed"], case["needed"] - 1], [case["actual_n"]] * 2, study).baskets
    assert (enough.active, short.active, enough.needed) == (True, False, case["needed"])
    assert (enough.p_value, enough.type_i_error) == pytest.approx([case["error"]] * 2, abs=1e-6)
    assert dict(enough.adjusted) == pytest.approx(case["at_needed"], abs=1e-6)


def test_the_result_is_stated_in_responders_with_the_valid_p_value():
    analysis = bc.with_robustness(counts_trial([8, 7], [30, 28]), analysed([8, 7], [30, 28]))
    assert "is 0.061. The plan was for 28 patients; 8 responders of 30 are needed" in in_words(analysis)[0]
    assert "is 0.098. 7 responders of 28 are needed" in in_words(analysis)[1]
    assert "cutoff" not in results_table(analysis).frame
    assert "B1 (30 patients, 28 planned)" in warning(analysis, "not chosen in view of the results")
    assert "7 responders of 28 are needed" in of_analysis(analysis)[0]
    assert comparison_items([analysis])[0].frame["basket 0"][0] == "yes (p = 0.061)"
    assert analysis.robustness.sensitivity[0].evidence == tuple(one.evidence for one in analysis.baskets)
    resampled = analysis.robustness.resampling
    assert_shares_agree(resampled.same_decision[0], stats.binom.sf(7, 30, 8 / 30), resampled.draws)


def test_a_design_without_alpha_keeps_its_cutoff_and_says_what_that_costs():
    study = design(alpha=None)
    analysis = analysed([5, 7], [20, 28], study)
    assert [one.active for one in analysis.baskets] == [True, True]
    text = warning(analysis, r"5 responders of 20 are needed, with an exact type I error of 15\.\d%")
    assert [(cure.option, cure.value) for cure in text.cures] == [("alpha", 0.1)]
    cured = analysed([5, 7], [20, 28], study, alpha=0.1)
    assert [one.active for one in cured.baskets] == [False, True]
    assert not any("departs" in text for text in cured.warnings)


def test_at_the_planned_size_the_planned_boundary_decides_whatever_alpha():
    analysis = analysed([7, 8], [28, 30], alpha=0.01)
    assert [one.active for one in analysis.baskets] == [True, False]
    assert warning(analysis, r"planned boundary decides.* 9\.84%, above the α of 1%")


def test_a_cutoff_of_the_users_own_decides_at_every_size():
    analysis = analysed([7, 8], [28, 30], cutoff=0.99)
    assert [(one.active, one.alpha) for one in analysis.baskets] == [(False, None)] * 2
    assert warning(analysis, "replaces the design's α")


@pytest.mark.parametrize("method", ["binomial-test", "independent"])
def test_alpha_without_a_design_is_the_exact_binomial_test(method):
    y, n = [5, 6, 6], [20, 20, 20]
    analysis = bc.analyze(counts_trial(y, n), 0.15, method=method, alpha={"B1": 0.1, "B2": 0.1, "B3": 0.05})
    assert [one.p_value for one in analysis.baskets] == pytest.approx(
        stats.binom.sf(np.array(y) - 1, n, 0.15)
    )
    assert [one.active for one in analysis.baskets] == [False, True, False]
    assert "at most α = 5%" in of_analysis(analysis)[0]
    unused = bc.analyze(counts_trial(y, n), 0.15, method=method, alpha=0.1, cutoff=0.5)
    assert warning(unused, "cut-off is not used")


def test_alpha_is_refused_where_baskets_borrow():
    trial = trial_of({"A": ["PR", "PD"], "B": ["PD", "SD"]})
    for run in bc.analyze, lambda *given, **keys: bc.monitor(*given, target_n=5, draws=10, **keys):
        with pytest.raises(bc.InputError, match="borrows") as raised:
            run(trial, 0.15, alpha=0.1)
        assert [cure.option for cure in raised.value.cures] == ["alpha", "method"]


def test_a_basket_that_enrolled_past_a_stop_is_not_active_and_one_that_continued_loses_the_adjustment():
    trial = running(B1="PD " * 10 + "PR " * 8 + "PD " * 2, B2="PR " * 2 + "PD " * 8)
    stopped, passed = bc.analyze(trial, design=design()).baskets
    assert (stopped.active, stopped.needed, stopped.adjusted) == (False, None, None)
    assert (passed.active, passed.needed, passed.adjusted.estimate) == (False, 4, pytest.approx(0.2))
    continued = bc.analyze(trial, design=design(), continued=["B1"]).baskets[0]
    assert (continued.active, continued.adjusted) == (True, None)
    assert continued.p_value == pytest.approx(stats.binom.sf(7, 20, 0.15))


def test_a_basket_is_not_active_while_it_may_still_fail_an_interim_analysis():
    rest = "PD " * 8 + "PR " * 7 + "PD " * 3
    analysis = bc.analyze(running(B1=f"PR SD+ {rest}", B2=f"PR PR {rest} SD+"), design=design())
    assert [(one.active, one.adjusted) for one in analysis.baskets] == [(False, None), (True, None)]
    assert "yet to pass its interim analysis" in in_words(analysis)[0]


def test_a_minimum_estimate_raises_the_responders_needed():
    analysis = analysed([9, 10], [30, 30], design(min_estimate=0.3))
    assert [(one.needed, one.active) for one in analysis.baskets] == [(10, False), (10, True)]


def test_a_stop_for_success_spends_alpha():
    study = design(interims=[{"n": 10, "stop_at_most": 1, "success_at_least": 4}], alpha=0.07)
    plain, spent = (analysed([8, 4], [30, 10], one) for one in (design(alpha=0.07), study))
    assert (plain.baskets[0].needed, spent.baskets[0].needed) == (8, 9)
    assert (spent.baskets[1].stopped, spent.baskets[1].p_value) == (
        "success",
        pytest.approx(stats.binom.sf(3, 10, 0.15)),
    )


def test_stops_for_success_that_alone_exceed_alpha_are_pointed_out():
    study = design(interims=[{"n": 10, "stop_at_most": 1, "success_at_least": 3}])
    analysis = analysed([9, 0], [30, 10], study)
    assert (analysis.baskets[0].needed, analysis.baskets[0].active) == (31, False)
    assert warning(analysis, r"stops for success alone have a type I error of 18\.0%")


def test_an_alpha_without_a_cutoff_does_not_pass_for_the_planned_boundary():
    assert warning(
        analysed([7, 0], [28, 10], design(cutoffs={})), "planned boundary decides: 8 responders of 28"
    )


CLOSING = {"accrual": 1, "scan_months": 2, "close_after": 22}
BAYESIAN = {
    "methods": ["independent"],
    "cutoffs": {"independent": 0.93},
    "interims": [
        {"n": 6, "min_probability": 0.4},
        {"n": 12, "min_predictive": 0.1, "success_probability": 0.995},
    ],
}


@pytest.mark.slow
@pytest.mark.parametrize("changes", [{}, {"min_estimate": 0.3}, BAYESIAN])
def test_the_simulator_the_monitor_and_the_analysis_agree_on_baskets_that_close_short(changes):
    study, short, moved = design(baskets=4, timing=CLOSING, **changes), 0, 0
    [method], scenario = study.methods, "3 of 4 active"
    for replicate in range(1, 16):
        outcome, by_cutoff = (
            one_trial(one, scenario, replicate).run(method, None)
            for one in (study, study.replace(alpha=None))
        )
        active, n = (outcome.evidence[0] > study.design().cutoffs).tolist(), outcome.decisions.enrolled[0]
        trial = bc.read_trial(
            timeline(study, scenario, replicate, method).scans(), visit="date", start="start"
        )
        assert [one.active for one in bc.analyze(trial, design=study).baskets] == active
        forecast = bc.monitor(trial, design=study, target_n=dict(zip(trial.baskets, n.tolist(), strict=True)))
        assert [one.prob_success for one in forecast.baskets] == active
        short += ((n < 28) & ~outcome.decisions.stopped[0]).sum()
        moved += (active != (by_cutoff.evidence[0] > study.design().cutoffs)).sum()
    assert short > 15 and (moved or changes)


def test_simulated_baskets_that_close_short_hold_alpha():
    study = design(baskets=1, timing=CLOSING, replicates=20_000)
    held, lost = (bc.simulate(one).results[0].reject[0] for one in (study, study.replace(alpha=None)))
    assert held < 0.1 < lost


def test_the_forecast_at_other_sizes_needs_the_responders_of_those_sizes():
    trial = running(B1="PR " * 5 + "PD " * 15, B2="PR " * 6 + "PD " * 14)
    for alpha, chances in (0.1, [0, 1]), (None, [1, 1]):
        found = bc.monitor(trial, design=design(alpha=alpha), by_size=True, draws=50).baskets
        assert [(one.by_size.sizes[0], one.by_size.prob_success[0]) for one in found] == [
            (20, c) for c in chances
        ]


def test_a_study_is_stated_in_responders_unless_it_borrows():
    assert "7 responders of 28 are needed" in study_in_responders(design(), "binomial-test")
    assert study_in_responders(design(methods=["pooled"]), "pooled") is None


def test_the_table_of_sizes_has_each_rule_once():
    [table] = responders_by_size(design().design())
    rows = table.frame.set_index("n")
    assert rows.loc[[23, 28, 30], "needed"].tolist() == [7, 7, 8]
    assert rows.loc[[23, 28, 30], "error"].tolist() == pytest.approx([0.043439, 0.098353, 0.060998], abs=1e-6)
    assert rows.loc[28, "power"] == pytest.approx(0.854826, abs=1e-6)
    [table] = responders_by_size(design(baskets=3, alpha=[0.1, 0.05, 0.1]).design())
    assert table.frame["baskets"].unique().tolist() == ["B1 and B3", "B2"]
    assert responders_by_size(design(methods=["one-cluster"]).design()) == []


@pytest.mark.parametrize(("control", "level"), [("basket", 0.05), ("fwer", 1 - 0.95**0.5)])
def test_a_calibrated_or_sized_study_records_its_own_level(control, level):
    study = design(replicates=200)
    assert bc.calibrate(study, 0.05, control).calibrated_study().alpha == pytest.approx(level)
    borrowing = study.replace(methods=["pooled"])
    assert bc.calibrate(borrowing, 0.05, control).calibrated_study().alpha is None
    sized = bc.sample_size(borrowing, 0.5, 0.05, control, smallest=20, largest=22)
    assert sized.sized_study("independent", 21).alpha == pytest.approx(level)
    assert sized.sized_study("pooled", 21).alpha is None


@pytest.mark.parametrize("alpha", [None, 0.2])
def test_with_baskets_that_close_short_a_calibration_checks_the_study_that_it_saves(alpha):
    result = bc.calibrate(design(timing=CLOSING, replicates=4000, alpha=alpha), 0.05)
    saved = result.calibrated_study()
    assert saved.alpha == (alpha and 0.05)
    assert_shares_agree(bc.simulate(saved).results[0].reject, result.results[0].reject, 2000)


def test_a_sweep_over_sizes_holds_alpha():
    study = design(replicates=10)
    rules, rows = FinalRules.of(study.design()), bc.sweep(study, "size", [8, 20, 28, 31]).results
    needed = [row.boundaries[0].success_at_least[-1] for row in rows]
    assert needed == [rules.at(0, n).needed for n in (8, 20, 28, 31)] == [4, 6, 7, 8]


def test_a_planned_boundary_that_is_stricter_than_alpha_is_pointed_out():
    """1/10, 6/28 has a type I error of 1.5% against 10%, so 6 of 28 have a p-value below an alpha of 10%."""
    study = bc.Study(
        baskets=[{"name": name, "p0": 0.1, "p1": 0.35, "n": 28} for name in "ABC"],
        methods=["binomial-test"],
        cutoffs={"binomial-test": 0.96},
        interims=[{"n": 10, "stop_at_most": 1}],
        alpha=0.1,
    )
    counts = pd.DataFrame({"basket": list("ABC"), "n": [28, 29, 28], "responders": [6, 6, 3]})
    analysis = bc.analyze(bc.read_trial(counts), design=study)
    assert [one.active for one in analysis.baskets] == [False, True, False]
    [warning] = [text for text in analysis.warnings if "stricter" in text]
    assert (
        warning.startswith('Basket "A"')
        and "7 responders of 28 are needed, with a type I error of 1.5%" in warning
    )
    assert "stricter than α asks" in responders_by_size(study.design())[0].note
    assert "stricter" not in responders_by_size(study.replace(alpha=0.02).design())[0].note


@pytest.mark.parametrize("p0", [0.1, 0.2, 0.25])
def test_against_another_p0_alpha_decides_at_the_planned_size_too(p0):
    def p_value(x):
        return sum(stats.binom.pmf(k, 10, p0) * stats.binom.sf(x - k - 1, 18, p0) for k in range(2, 11))

    needed = next(x for x in range(29) if p_value(x) <= 0.1)
    analysis = analysed([needed, needed - 1], [28, 28], p0=p0)
    assert [(one.needed, one.active) for one in analysis.baskets] == [(needed, True), (needed, False)]
    assert analysis.baskets[0].type_i_error == pytest.approx(p_value(needed))
    assert f"{needed} responders of 28" in warning(analysis, '"B1" was set for another p0')
    assert not any("planned boundary decides" in text for text in analysis.warnings)


def test_a_basket_that_is_still_enrolling_is_not_given_the_type_i_error_of_a_final_analysis():
    trial = running(B1="PR " * 5 + "PD " * 7, B2="PR PR SD+")
    sentence = in_words(bc.analyze(trial, design=design()))[0]
    assert (
        "not its final analysis, which is planned at 28 patients; at today's size 4 responders of 12"
        in sentence
    )
    assert sentence.endswith("active so far.") and "type I error" not in sentence


def test_a_stop_for_success_that_the_design_does_not_have_is_said_to_cost_the_type_i_error():
    analysis = analysed([5, 7], [22, 28], stopped={"B1": "success"})
    assert "type I error no longer holds" in warning(analysis, '"B1" stopped .* no interim analysis')
