"""A real trial, analysed by its design."""

import json
import re
import shlex

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from typer.testing import CliRunner

import basket_core as bc
from basket_core.analysis.adjusted import adjusted
from basket_core.cli.main import app
from basket_core.protocol.stopping_rule import StoppingRule
from basket_core.report.commands import analysis_command
from basket_core.report.sections.analysis import forest_chart
from basket_core.simulation.timeline import one_trial, timeline
from tests.synthetic import DESIGNS, counts_trial, rate_study

NAMES = ["B1", "B2", "B3"]


def design(method="one-cluster", **changes):
    baskets = [{"name": name, "p0": 0.15, "p1": 0.35, "n": 34} for name in NAMES]
    looks = [{"n": 9, "stop_at_most": 1}]
    return bc.Study(
        **{"baskets": baskets, "methods": [method], "cutoffs": {method: 0.91}, "interims": looks, **changes}
    )


def beyond_the_assumed(analysis):
    """The warnings, but for the one that any table of counts gets under a design with an interim analysis."""
    return [text for text in analysis.warnings if "assumed to have passed" not in text]


@pytest.mark.parametrize("case", DESIGNS["after_two_stages"])
def test_figures_after_two_stages_match_the_reference(case):
    rule, x = StoppingRule.of_counts((case["n1"], case["n"]), (case["r1"], None)), case["responders"]
    found = adjusted(rule, case["n1"] if x <= case["r1"] else case["n"], x, case["p0"], case["level"])
    expected = [case[key] for key in ("estimate", "p_value", "lower", "upper_exact")]
    assert list(dict(found).values()) == pytest.approx(expected, abs=2e-7)


def test_the_adjusted_estimate_is_unbiased_and_its_interval_covers():
    rule = StoppingRule.of_counts((9, 34), (1, 8))
    found = [adjusted(rule, 9 if x <= 1 else 34, x, 0.15, 0.9) for x in range(35)]
    for rate in np.arange(0.02, 1, 0.03):
        chances = StoppingRule.of_counts((9, 34), (1, 1)).chances(rate).completed
        chances[:2] = stats.binom.pmf([0, 1], 9, rate)
        assert chances @ [one.estimate for one in found] == pytest.approx(rate)
        assert chances @ [one.lower <= rate <= one.upper for one in found] >= 0.9


@pytest.mark.slow
@pytest.mark.parametrize("lend", [False, True])
@pytest.mark.parametrize(
    "method", ["trajectory", "ordinal", "occupancy", "fujikawa", "cbhm", "binomial-test"]
)
def test_a_trial_with_stopped_baskets_is_analysed_as_its_simulation_was(method, lend):
    study, stops = design(method, stopped_baskets_lend=lend, timing={"accrual": 2, "scan_months": 2}), 0
    for replicate in 1, 2, 3:
        trial = bc.read_trial(
            timeline(study, "1 of 3 active", replicate, method).scans(), visit="date", start="start"
        )
        outcome, analysis = (
            one_trial(study, "1 of 3 active", replicate).run(method, 0.9),
            bc.analyze(trial, design=study),
        )
        np.testing.assert_allclose(analysis.table()["mean"], outcome.fit.summary.mean[0], atol=0.0002)
        assert [one.active for one in analysis.baskets] == (outcome.evidence[0] > 0.91).tolist()
        assert [bool(one.stopped) for one in analysis.baskets] == outcome.decisions.stopped[0].tolist()
        assert all(one.adjusted and one.evaluable for one in analysis.baskets)
        stops += outcome.decisions.stopped.sum()
    assert stops


def test_a_named_stop_decides_whatever_the_probability_also_in_the_checks():
    trial = counts_trial([8, 1, 12], [9, 9, 34])
    analysis = bc.analyze(trial, design=design(), stopped={"B1": "futility", "B2": "success"})
    assert [one.active for one in analysis.baskets] == [False, True, True]
    assert [bool(one.adjusted) for one in analysis.baskets] == [False, False, True]
    assert sum("does not give that verdict" in text for text in analysis.warnings) == 2
    checks = bc.with_robustness(trial, analysis).robustness
    assert checks.resampling.same_decision[:2] == (1, 1)
    assert checks.sensitivity[0].active == (False, True, True)


@pytest.mark.parametrize(
    ("y", "n", "settings", "words"),
    [
        (
            [9, 9, 9],
            [34, 34, 30],
            {},
            "has 30 patients, where the design has 34. .* simulated at other sizes",
        ),
        (
            [9, 9, 1],
            [34, 34, 34],
            {},
            "crossed the futility boundary of its interim analysis at 9 patients, but has 34",
        ),
        ([9, 9], [34, 34], {}, 'has "B3", which this trial lacks'),
        ([9] * 4, [34] * 4, {}, 'does not have "B4"'),
        ([9, 9, 1], [34, 34, 11], {"stopped": {"B3": "futility"}}, "stopped with 11 patients"),
        ([9] * 3, [34] * 3, {"p0": 0.2, "method": "exnex"}, "in its method, p0 and cut-off"),
    ],
)
def test_a_departure_from_the_design_is_pointed_out(y, n, settings, words):
    [warning] = beyond_the_assumed(bc.analyze(counts_trial(y, n), design=design(), **settings))
    assert re.search(words, warning)


def test_a_design_without_names_fits_any_baskets_and_one_with_other_names_is_refused():
    found = bc.find_designs(baskets=3, p0=0.15, p1=0.35, alpha=0.05, power=0.8, methods=[]).design()
    analysis = bc.analyze(counts_trial([9, 8, 1], [34, 34, 9]), design=found.study)
    assert ([one.active for one in analysis.baskets], beyond_the_assumed(analysis)) == (
        [True, False, False],
        [],
    )
    assert analysis.baskets[0].adjusted.p_value == pytest.approx(found.null_error)
    assert (
        "has 3 baskets, and this trial 2"
        in bc.analyze(counts_trial([9, 8], [34, 34]), design=found.study).warnings[0]
    )
    with pytest.raises(bc.InputError, match="none of the trial's has such a name"):
        bc.analyze(counts_trial([9, 8], [34, 34]), design=rate_study([0.2, 0.4], p0=[0.1, 0.2]))


def test_the_commands_lead_from_four_numbers_to_an_analysis_that_its_own_command_repeats(
    tmp_path, monkeypatch
):
    def run(line):
        done = CliRunner().invoke(app, [*shlex.split(line), "--json"])
        assert done.exit_code == 0, done.output
        return json.loads(done.stdout)

    monkeypatch.chdir(tmp_path)
    (tmp_path / "t.csv").write_text("basket,n,responders\nA=1,10,1\nB,34,9\n")
    found = run(
        "design --baskets 2 --p0 0.15 --p1 0.35 --alpha 0.05 --power 0.8 --method independent --save-study d.toml"
    )
    assert (found["kind"], found["chosen"]) == ("design", "simon-optimal")
    first = run("analyze t.csv --design d.toml --stopped A=1 --out a.json --out a.docx")
    assert [(one["stopped"], one["active"]) for one in first["baskets"]] == [
        ("futility", False),
        (None, True),
    ]
    for line in (
        analysis_command(bc.read_result("a.json")).removeprefix("basketlab "),
        "analyze t.csv --settings a.json",
    ):
        assert run(line)["baskets"] == first["baskets"]


@pytest.mark.parametrize("interims", [[], [{"n": 9, "stop_at_most": 1}]])
def test_the_forest_plot_says_when_its_intervals_leave_out_interim_analyses(interims):
    counts = pd.DataFrame({"basket": NAMES, "n": 34, "responders": [5, 9, 14]})
    analysis = bc.analyze(bc.read_trial(counts), design=design("binomial-test", interims=interims))
    assert ("do not allow for the interim analyses" in forest_chart(analysis).note) == bool(interims)
