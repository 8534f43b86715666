"""A found design carries its endpoint, and one that does not borrow its one-sided level."""

import json

import pytest
from typer.testing import CliRunner

import basket_core as bc
from basket_core.cli.main import app
from basket_core.report.items import Chart, tables_in
from basket_core.report.kinds import KINDS, sections_of
from basket_core.report.sections.final_analysis import final_analysis
from basket_core.simulation.study_file import study_toml

ASKED = {"baskets": 2, "p0": 0.15, "p1": 0.45, "alpha": 0.05, "power": 0.8}
EXACT = ASKED | {"methods": []}


def test_each_exact_design_records_its_level_and_one_that_borrows_none():
    found = bc.find_designs(**ASKED, looks=[10, 20], worst_alpha=0.08, replicates=300)
    levels = {design.name: design.study.alpha for design in found.designs}
    assert (levels.pop("trajectory"), levels.pop("simon-at-worst-alpha")) == (None, 0.08)
    assert ("bop2" in levels, set(levels.values()), found.study.alpha) == (True, {0.05}, None)


def test_under_family_wise_control_the_level_is_each_baskets_share():
    assert bc.find_designs(**EXACT, control="fwer").design().study.alpha == pytest.approx(1 - 0.95**0.5)


def test_the_methods_state_an_exact_design_in_responders():
    found = bc.find_designs(**EXACT | {"p1": 0.35})
    simulated = bc.simulate(found.design().study, replicates=20)
    for items in final_analysis(found.design().study.design()), KINDS[simulated.kind].methods(simulated):
        text = " ".join(item for item in items if isinstance(item, str))
        assert "9 responders of 34 are needed" in text
        assert "one minus" not in text


def test_the_flags_give_the_endpoint_and_weeks_serve_for_the_durations():
    flags = "--baskets 1 --p0 .15 --p1 .35 --alpha .1 --power .8 --replicates 50 --json --accrual 2"
    flags += " --endpoint cbr --weeks 24 --window 3 --confirm 28 --scan-weeks 6"
    design = json.loads(CliRunner().invoke(app, ["design", *flags.split()]).stdout)["designs"][0]
    keys = [design["study"][key] for key in ("endpoint", "weeks", "window", "confirm", "scan_weeks")]
    assert (keys, design["trial_months"] > 0) == (["cbr", 24, 3, 28, 6], True)


def test_keywords_override_a_study_file(tmp_path):
    study = bc.find_designs(**EXACT, endpoint="pfr", weeks=16, window=3, scan_weeks=4).study
    (file := tmp_path / "study.toml").write_text(study_toml(study))

    def found(**keys):
        own = bc.find_designs(file, alpha=0.05, power=0.8, replicates=20, **keys).design().study
        return own.endpoint, own.weeks, own.window, own.scan_weeks

    assert found(weeks=12) == ("pfr", 12, 3, 4)
    assert found(endpoint="orr") == ("orr", None, 7, 4)
    assert found(accrual=2) == ("pfr", 16, 3, 4)
    assert found(accrual=2, scan_months=2) == ("pfr", 16, 3, None)
    with pytest.raises(bc.InputError, match="given twice"):
        found(accrual=2, scan_months=2, scan_weeks=8)


@pytest.mark.parametrize("weeks", [52, 100])
def test_too_few_assessments_have_a_cure_that_the_search_takes(weeks):
    with pytest.raises(bc.InputError, match="assessments") as refusal:
        bc.find_designs(**EXACT, endpoint="pfr", weeks=weeks)
    [cure] = refusal.value.cures
    assert "--visits" in refusal.value.message
    assert "profiles." not in refusal.value.message
    assert bc.find_designs(**EXACT, endpoint="pfr", weeks=weeks, visits=cure.value).design().meets


def test_a_design_that_borrows_is_judged_at_the_calendars_interval():
    keys = {"endpoint": "cbr", "weeks": 24, "accrual": 2, "scan_months": 3, "replicates": 300}
    design = bc.find_designs(**ASKED, **keys).design("trajectory")
    rows = bc.simulate(design.study).results
    assert (design.null_error, design.power) == pytest.approx((sum(rows[0].reject) / 2, rows[1].reject[1]))


def test_a_simulation_names_its_endpoint_wherever_it_shows_a_rate():
    study = bc.find_designs(**EXACT, endpoint="cbr", weeks=16).design().study
    sections, name = sections_of(bc.simulate(study, replicates=20)), "clinical benefit rate at 16 weeks"
    with_rates = [table for table in tables_in(sections) if "true_orr" in table.frame]
    assert [f"True {name}" in [one[0] for one in table.described()] for table in with_rates] == [True] * 2
    charts = [item for items in sections.values() for item in items if isinstance(item, Chart)]
    assert {chart.draw().layout.title.text for chart in charts} == {f"Endpoint: {name}"}
