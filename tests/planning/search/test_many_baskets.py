"""Designs that do not borrow take up to 100 baskets, from the search to the analysis."""

import pandas as pd
import pytest

import basket_core as bc
from basket_core.errors import Cure
from basket_core.report.items import Chart, tables_in
from basket_core.report.kinds import KINDS, sections_of
from basket_core.simulation.pooling import extreme_scenarios
from basket_core.simulation.study_file import LARGEST_FILE, parse_study, study_toml

GOAL = {"alpha": 0.05, "power": 0.8}


def cohorts(count, step=0.0, **more):
    return [
        {"name": f"Cohort {j + 1}", "p0": 0.1, "p1": round(0.4 + step * j, 4), **more} for j in range(count)
    ]


@pytest.fixture(scope="module")
def dart():
    return bc.find_designs(baskets=37, p0=0.15, p1=0.35, **GOAL)


def test_many_baskets_get_the_exact_designs_and_are_told_that_none_borrows(dart):
    assert all(design.exact for design in dart.designs)
    assert (dart.design().rule, len(dart.design().by_active)) == ("1/9, 8/34", 38)
    assert dart.design().fwer == pytest.approx(1 - (1 - dart.design().null_error) ** 37)
    assert "No design that borrows was searched" in " ".join(dart.warnings)


def test_a_method_that_borrows_is_refused_only_if_it_is_named(tmp_path):
    with pytest.raises(bc.InputError, match="at most 30 baskets, not 31"):
        bc.find_designs(baskets=31, p0=0.15, p1=0.35, methods=["exnex"], **GOAL)
    with pytest.raises(bc.InputError, match="from 1 to 100"):
        bc.find_designs(baskets=101, p0=0.15, p1=0.35, **GOAL)
    rows = "".join(f'[[baskets]]\nname = "C{j}"\np0 = 0.1\np1 = 0.4\n' for j in range(31))
    (file := tmp_path / "study.toml").write_text(f'methods = ["trajectory"]\n{rows}')
    with pytest.raises(bc.InputError, match="Trajectory method borrows") as refusal:
        bc.find_designs(file, **GOAL)
    assert refusal.value.cures == (Cure("methods", ["binomial-test"], in_study=True),)
    assert bc.find_designs(file, methods=[], **GOAL).design().meets


def test_a_study_that_names_no_method_gets_those_that_can_take_its_baskets():
    assert "trajectory" in bc.Study(baskets=cohorts(30, n=20)).methods
    study = bc.Study(baskets=cohorts(31, 0.001, n=20))
    assert study.methods == ("independent",)
    assert [one.name for one in study.scenarios] == [f"{k} of 31 active" for k in range(32)]


@pytest.mark.slow
def test_a_hundred_unlike_baskets_each_get_their_own_design_in_a_small_file():
    baskets = [one | {"name": f"{one['name']:é<80}"} for one in cohorts(100, 0.002)]
    found = bc.find_designs(baskets=baskets, **GOAL)
    for j in 0, 57, 99:
        [alone] = bc.find_designs(baskets=[baskets[j]], **GOAL).design().baskets
        assert found.design().baskets[j] == alone
    text = study_toml(found.design().study).encode()
    assert len(text) < LARGEST_FILE / 10
    assert parse_study(text) == found.design().study
    rules = next(table for table in tables_in(sections_of(found)) if table.title == "Sequential, by basket")
    assert rules.frame["basket"].tolist() == [one["name"] for one in baskets]


def test_the_saved_design_simulates_to_its_exact_figures(dart):
    design = dart.design()
    table = bc.simulate(design.study, replicates=400).table()
    rates = table.groupby("null")["reject"].mean()
    assert rates[True] == pytest.approx(design.null_error, abs=0.005)
    assert rates[False] == pytest.approx(design.power, abs=0.01)


def test_the_saved_design_analyses_a_trial(dart):
    names = [f"Basket {j + 1}" for j in range(37)]
    counts = pd.DataFrame({"basket": names, "n": 34, "responders": [9] + [8] * 36})
    analysis = bc.analyze(bc.read_trial(counts), design=dart.design().study)
    assert [basket.name for basket in analysis.baskets if basket.active] == ["Basket 1"]


@pytest.mark.parametrize(("baskets", "kept"), [(30, range(31)), (31, [0, 1, 31])])
def test_only_many_baskets_have_scenarios_that_cannot_decide_a_calibration(baskets, kept):
    study = extreme_scenarios(bc.Study(baskets=cohorts(baskets, n=20)), [f"0 of {baskets} active"])
    assert [one.name for one in study.scenarios] == [f"{k} of {baskets} active" for k in kept]


@pytest.mark.slow
def test_a_report_lists_each_basket_once_as_null_and_once_as_active():
    study = bc.Study(baskets=cohorts(31, 0.001, n=10), interims=[{"n": 5, "stop_at_most": 0}], replicates=50)
    result = bc.simulate(study, timing={"accrual": 2, "scan_months": 2})
    sections = sections_of(result)
    tables = {table.title: table.frame for table in tables_in(sections)}
    assert (len(result.table()), len(tables["By scenario"]), len(tables["By basket"])) == (32 * 31, 32, 62)
    assert tables["By scenario"]["worst_error"][0] == pytest.approx(sum(result.results[0].reject) / 31)
    charts = [item for items in sections.values() for item in items if isinstance(item, Chart)]
    assert all(chart.draw().layout.height < 1500 for chart in charts)
    assert "In 30 further scenarios" in " ".join(KINDS[result.kind].methods(result))
