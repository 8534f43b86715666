"""What has changed since an earlier cut."""

import json
import shlex
from pathlib import Path

import pytest
from typer.testing import CliRunner

import basket_core as bc
from basket_core.cli.main import app
from basket_core.examples import RUNNING, RUNNING_DESIGN
from basket_core.report.contents import contents_of
from basket_core.report.files import ENDINGS, result_bytes
from basket_core.report.sections.changes import change_sentences, change_table
from tests.running import cut, design, rows

RELEASE = Path(__file__).parents[1] / "release"
LOOK = {"n": 3, "stop_at_most": 0}
THEN = {"A": ["PD", "SD+", "PD"], "B": ["SD+", "PD", "PD"]}
NOW = {"A": ["PD", "SD PR+", "PD", "SD SD+"], "B": ["SD PD", "PD", "PD"]}


def monitored(baskets, study=None, **options):
    return bc.monitor(cut(**baskets), design=study or design("AB", LOOK), draws=200, **options)


def undated(n, **options):
    frame = rows(A=["PR"] * n, B=["PD"] * n).drop(columns=["start", "date", "status"]).assign(visit=1)
    trial = bc.read_trial(frame, finished=True)
    return bc.monitor(trial, p0=0.15, target_n=9, method="independent", draws=1, **options)


def test_each_basket_is_given_then_and_now_and_ordinary_progress_raises_no_warning():
    then, alone = monitored(THEN), monitored(NOW)
    now = monitored(NOW, previous=then)
    assert now.replace(previous=None) == alone
    for change, before, after in zip(now.previous.baskets, then.baskets, now.baskets, strict=True):
        for figures, basket in (change.then, before), (change.now, after):
            for key in "n", "responders", "pending", "stopped", "looks", "prob_success":
                assert getattr(figures, key) == getattr(basket, key)
            assert figures.credible_interval == (basket.true_rate.lower, basket.true_rate.upper)
    passed, stopped = change_sentences(now.previous)
    assert passed.startswith(
        "A: it has passed the interim analysis at 3; its predictive probability of success rose"
    )
    assert stopped == "B: it has stopped for futility."
    verdicts = change_table(now, now.previous).frame["verdicts"].tolist()
    assert verdicts == ["at 3: wait", "at 3: continue", "at 3: wait", "at 3: futile"]


def test_a_response_that_was_withdrawn_and_the_verdict_that_goes_with_it_are_warned_of():
    later = {"A": ["PD", "SD PD", "PD"], "B": ["SD PR PR", "PD", "PD"]}
    now = monitored(later, previous=monitored(NOW))
    text = " ".join(now.previous.warnings)
    assert "Fewer patients are enrolled than at the previous cut, in A (4 then, 3 now)" in text
    assert "Fewer patients responded than at the previous cut, in A (1 then, 0 now)" in text
    assert (
        '"A" at its interim analysis at 3 has changed: it was to continue at the previous cut, and is now to stop'
        in text
    )
    assert '"B" at its interim analysis at 3 has changed: it was to stop for futility' in text
    assert set(now.previous.warnings) <= set(now.warnings)


def test_a_recorded_stop_that_is_no_longer_given_is_warned_of():
    now = monitored(NOW, previous=monitored(THEN, stopped={"A": "success"}))
    assert now.previous.warnings == (
        'Basket "A" had stopped for success at the previous cut, and now continues.',
    )


def test_baskets_are_matched_whatever_their_case_and_new_and_lost_ones_are_named():
    options = {"p0": 0.15, "target_n": 9, "method": "independent", "draws": 1}
    then = bc.monitor(cut(lung=["PR"], Gone=["PD"]), **options)
    now = bc.monitor(cut(Lung=["PR PR", "PD"], New=["PD"]), previous=then, **options)
    found = {one.name: (one.then and one.then.n, one.now and one.now.n) for one in now.previous.baskets}
    assert found == {"Lung": (1, 2), "New": (None, 1), "Gone": (1, None)}
    assert now.previous.warnings == (
        'The previous cut had "Gone", which this one lacks.',
        'This cut has "New", which the previous one lacked.',
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("options", "difference"),
    [
        ({"endpoint": "dcr"}, "endpoint (response rate then, disease control rate now)"),
        ({"p0": {"A": 0.2}}, "p0 in A (15% then, 20% now)"),
        ({"level": 0.8}, "interval level (0.9 then, 0.8 now)"),
        ({"after_pd": "drop"}, "(keep then, drop now)"),
        ({"method": "pooled"}, "method ("),
        ({"parameters": {"prior": (0.5, 0.5)}}, "parameter prior"),
        ({"target_n": 25}, "planned size (20 then, 25 now)"),
        ({"study": design("AB", {"n": 4, "stop_at_most": 0})}, "rules of the interim analyses"),
        ({"study": design("AB", LOOK, non_binding=True)}, "non-binding futility (no then, yes now)"),
    ],
)
def test_another_design_endpoint_or_setting_makes_the_figures_not_comparable(options, difference):
    now = monitored(NOW, previous=monitored(THEN), **options)
    assert any(difference in one for one in now.previous.differences)
    assert any("not comparable" in text and difference in text for text in now.warnings)


def test_another_seed_or_number_of_draws_is_no_difference():
    then = bc.monitor(cut(**THEN), design=design("AB", LOOK), draws=7, seed=5)
    assert monitored(NOW, previous=then).previous.warnings == ()


def test_a_later_cut_is_refused_by_its_dates_or_else_by_its_counts():
    with pytest.raises(
        bc.InputError, match="is of a later cut: its data run to 2025-04-26, and these to 2025-02-28"
    ):
        monitored(THEN, previous=monitored(NOW))
    with pytest.raises(bc.InputError, match="seems to be of a later cut: it has more patients in 2 of 2"):
        undated(2, previous=undated(3))
    assert "no dates" in undated(3, previous=undated(2)).previous.warnings[0]


def test_last_cuts_file_under_a_new_date_is_not_taken_for_progress():
    def at(day, **options):
        trial = bc.read_trial(rows(**NOW), ongoing={"status": "ongoing"}, cut_date=day)
        return bc.monitor(trial, design=design("AB", LOOK), draws=10, **options)

    [warning] = at("2025-06-30", previous=at("2025-05-01")).previous.warnings
    assert warning.startswith("No tumour assessment is later than at the previous cut")


def test_a_cut_without_statuses_is_not_comparable_and_its_stop_becomes_certain():
    then = bc.monitor(bc.read_trial(rows(**THEN).drop(columns="status")), design=design("AB", LOOK), draws=10)
    previous = monitored(NOW, previous=then).previous
    assert previous.differences == ("knowledge of who is pending (no then, yes now)",)
    assert not [text for text in previous.warnings if "fell due" in text]
    assert "B: it has stopped for futility." in change_sentences(previous)


def test_the_same_cut_is_said_to_be_so():
    assert "same data" in monitored(NOW, previous=monitored(NOW)).previous.warnings[0]


@pytest.mark.parametrize(
    ("file", "message"),
    [
        ("1.1.0/saved/monitoring.json", "seems to be of another trial"),
        ("1.1.0/saved/simulation.json", 'of the kind "simulation", and is not the result of an earlier cut'),
        ("1.1.0/saved/settings_simon.json", 'of the kind "settings"'),
        ("1.1.0/flags.json", "was not saved by basketlab"),
        ("studies/simon.toml", "is a design or a study, and not the result"),
        ("studies/borrowing_final.csv", "cannot serve as the previous cut. This file is not JSON"),
        ("absent.json", "cannot be read"),
    ],
)
def test_a_file_of_another_kind_or_trial_is_refused(file, message):
    with pytest.raises(bc.InputError, match=message):
        monitored(NOW, previous=RELEASE / file)


def test_a_result_of_release_1_1_serves_and_shows_no_false_difference():
    saved = RELEASE / "1.1.0/saved/monitoring.json"
    trial = bc.read_trial(RELEASE / "studies/borrowing_final.csv", finished=True)
    now = bc.monitor(
        trial, design=bc.read_study(RELEASE / "studies/borrowing.toml"), previous=saved, draws=10
    )
    then = [(one.then.n, one.then.prob_success, one.then.credible_interval) for one in now.previous.baskets]
    assert then == [(one["n"], one["prob_success"], None) for one in json.loads(saved.read_text())["baskets"]]
    assert now.previous.warnings == ()
    assert "Release 1.1.0 recorded no credible interval" in change_table(now, now.previous).note


def test_an_analysis_serves_with_its_counts_since_release_1_0_saved_nothing_else():
    then = bc.analyze(cut(**THEN), design=design("AB", LOOK))
    now = monitored(NOW, previous=then)
    figures = now.previous.baskets[0].then
    assert (figures.n, figures.pending, figures.credible_interval, figures.prob_success) == (3, 1, None, None)
    assert now.previous.differences == ()


@pytest.mark.slow
def test_the_command_prints_saves_reports_and_repeats_the_comparison(tmp_path, monkeypatch):
    def run(*words):
        return CliRunner().invoke(app, [str(word) for word in words], catch_exceptions=False)

    monkeypatch.chdir(tmp_path)
    Path("cut.csv").write_bytes(RUNNING.path.read_bytes())
    command = "monitor", "cut.csv", "--design", RUNNING_DESIGN, "--ongoing", "status=ongoing", "--draws", 50
    run(*command, "--cut-date", "2020-09-30", "--out", "then.json")
    command += "--cut-date", "2020-12-31", "--previous", "then.json"
    printed = run(*command, "--out", "now.json").stdout
    assert "Each basket, then and now" in printed and "Colorectal: it has stopped for futility." in printed
    result = bc.read_result("now.json")
    assert (result.previous.file, str(result.previous.cut_date)) == ("then.json", "2020-09-30")
    assert all(result_bytes(result, ending) for ending in ENDINGS)
    assert b"Changes since the previous cut" in result_bytes(result, ".html")
    again = run(*shlex.split(contents_of(result).record["Command"])[1:], "--json")
    assert json.loads(again.stdout)["previous"] == json.loads(result.to_json())["previous"]
    refused = run(*command, "--out", "then.json")
    assert refused.exit_code and "is also the input" in refused.stderr
