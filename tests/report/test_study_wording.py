"""What the reports of a study say about its baskets, scenarios and limits."""

import pytest

import basket_core as bc
from basket_core import labels
from basket_core.methods import METHODS
from basket_core.report.items import Chart, tables_in
from basket_core.report.kinds import KINDS, sections_of
from tests.synthetic import counts_trial

BASKETS = [
    {"name": "Ovary", "p0": 0.1, "p1": 0.4, "n": 12},
    {"name": "Lung", "p0": 0.2, "p1": 0.5, "n": 16},
    {"name": "Colon", "p0": 0.1, "p1": 0.4, "n": 12},
]
NUMBERED, NAMED = "Baskets 1 to 2 active", "Ovary and Lung active"


def study(**keys):
    return bc.Study(baskets=BASKETS, **{"methods": ["independent"], "replicates": 50} | keys)


def with_numbered_scenario():
    """As the design search saves it."""
    scenarios = [
        one.replace(name=NUMBERED) if one.name == "Only Colon null" else one for one in study().scenarios
    ]
    return study().replace(scenarios=scenarios)


def methods(result):
    return " ".join(KINDS[result.kind].methods(result))


def first_table(result):
    table = next(iter(tables_in(sections_of(result))))
    return {heading: cells for heading, _, cells in table.as_text()}, table.note


def test_the_methods_give_each_baskets_values_by_name():
    look = {"n": [6, 8, 6], "stop_at_most": [0, 1, 0], "success_at_least": [-1, 6, -1]}
    text = methods(bc.simulate(study(interims=[look], timing={"accrual": [2, 0.4, 1], "scan_months": 2})))
    for sentence in [
        "Ovary and Colon each have n = 12, p0 = 10%, and a true response rate of 10.0% when null and 40.0% when active.",
        "Lung has n = 16, p0 = 20%, and a true response rate of 20.0% when null and 50.0% when active.",
        "the active baskets are the last k in this order: Ovary, Lung and Colon.",
        "In Ovary and Colon: after 6 patients, a basket stops for futility if the number of its responders is at most 0. ",
        "is at most 1, and for success if the number of its responders is at least 6.",
        "The accrual rate per month is 2 for Ovary, 0.4 for Lung and 1 for Colon.",
    ]:
        assert sentence in text


def test_a_size_search_states_an_interim_analysis_that_the_studys_own_size_does_not_reach():
    chosen = study(interims=[{"n": [6, 20, 6], "min_probability": 0.1}])
    text = methods(bc.sample_size(chosen, 0.5, 0.1, smallest=30, largest=31))
    assert "In Lung: after 20 patients, a basket stops for futility if P(rate > p0) is below 0.1." in text


def test_baskets_without_names_go_by_number():
    unnamed = bc.Study(
        p0=0.2,
        profiles={"null": {"orr": 0.2}, "active": {"orr": 0.4}},
        scenarios=[{"name": "one", "profiles": ["null", "null", "active"], "n": [10, 20, 20]}],
        methods=["independent"],
        replicates=10,
    )
    assert (
        "n is 10 for basket 1 and 20 for baskets 2 to 3, and the true response rate is 20.0% for baskets 1 to 2 and "
        "40.0% for basket 3."
    ) in methods(bc.simulate(unnamed))


def test_a_scenario_whose_name_does_not_say_who_is_active_is_explained():
    scenarios = [*study().scenarios[:-1], study().scenario("Only Lung null").replace(name="1 of 3 active+")]
    text = methods(bc.simulate(study().replace(scenarios=scenarios)))
    assert 'In "1 of 3 active+", Ovary and Colon are active.' in text
    assert 'In "Only Lung null"' not in text


@pytest.mark.parametrize("under", [NUMBERED, NAMED])
def test_a_numbered_scenario_is_shown_by_its_baskets_and_saved_by_its_name(under):
    result = bc.calibrate(with_numbered_scenario(), 0.1, under=[under])
    assert result.goal.under == (NUMBERED,) and NUMBERED in set(result.table()["scenario"])
    tables = [str(table.as_text()) for table in tables_in(sections_of(result))]
    for shown in " ".join(tables), methods(result), " ".join(result.warnings):
        assert NAMED in shown and NUMBERED not in shown


@pytest.mark.parametrize(
    ("error", "worst", "marked"),
    [(0.1, 0.2, []), (0.09, 0.2004, [labels.MAXIMUM_ERROR]), (0.11, 0.15, [labels.TYPE_I_ERROR])],
)
def test_a_calibration_marks_the_errors_that_are_above_their_limits(error, worst, marked):
    result = bc.calibrate(study(), 0.1, worst_alpha=0.2)
    achieved = result.achieved["independent"].replace(error=error, worst_error=worst)
    columns, note = first_table(result.replace(achieved={"independent": achieved}))
    assert [heading for heading, cells in columns.items() if cells[0].endswith("✗")] == marked
    assert note.count("for Independent (✗)") == len(marked)


def test_a_size_search_shows_no_saving_as_0_and_names_the_family_wise_error():
    columns, _ = first_table(bc.sample_size(study(), 0.6, 0.2, "fwer", largest=30))
    assert columns["Patients saved"] == ["0"]
    assert labels.FAMILY_WISE_ERROR in columns and labels.TYPE_I_ERROR not in columns


def test_warnings_name_a_method_by_its_label():
    chosen = study(methods=["binomial-test", "local-pp"])
    warnings = [*bc.calibrate(chosen, 0.1).warnings, *bc.sample_size(chosen, 0.99, 0.01, largest=6).warnings]
    for name in chosen.methods:
        assert any(METHODS[name].label in text for text in warnings)
        assert not any(name in text for text in warnings)


@pytest.mark.parametrize(("method", "times"), [("trajectory", 1), ("independent", 0)])
def test_the_methods_give_the_reference_once_if_they_cite_it(method, times):
    assert methods(bc.simulate(study(methods=[method]))).count(labels.KOJIMA_REFERENCE) == times


def test_three_scenarios_stand_for_many_in_the_figures_but_not_in_the_tables():
    many = with_numbered_scenario().replace(interims=[{"n": 6, "stop_at_most": 0}])
    items = sections_of(bc.simulate(many))["Interim analyses"]
    drawn = [item.title.split(": ")[1].split(",")[0] for item in items if isinstance(item, Chart)]
    assert drawn == ["0 of 3 active", "2 of 3 active", "3 of 3 active", NAMED]
    assert items[-1].frame["scenario"].nunique() == len(many.scenarios) == 10


def test_a_dendrogram_says_why_a_basket_is_left_out_only_if_one_is():
    trial = counts_trial([1, 2, 8, 9], [20] * 4)
    for stopped in {}, {trial.baskets[0]: "futility"}:
        result = bc.analyze(trial, 0.2, method="orr-only", engine="exact", stopped=stopped)
        assert ("joined to no other" in sections_of(result)[labels.CLUSTERS][0].note) == bool(stopped)
