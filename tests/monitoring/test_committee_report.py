"""What a running trial's report leads with."""

from pathlib import Path

import pytest
from scipy import stats

import basket_core as bc
from basket_core.report.items import Chart, tables_in
from basket_core.report.sections.interim_analyses import look_sentences, look_table
from basket_core.report.sections.monitoring import committee_table, monitoring_sections, summary_sentence
from basket_core.report.sections.next_boundary import boundary_table, next_boundaries
from tests.running import cut, design, rows

FUTILITY = {"n": 4, "stop_at_most": 1}
BOTH = {"n": 4, "stop_at_most": 0, "success_at_least": 3}
NEEDED = next(y for y in range(21) if stats.beta.sf(0.15, 1 + y, 21 - y) > 0.95)
FINAL = f"Final at 20: active with {NEEDED} or more responders"


def monitored(patients, *looks, study=None, **options):
    return bc.monitor(
        cut(A=patients.split(",")), design=design("A", *looks, **study or {}), draws=200, **options
    )


@pytest.mark.parametrize(
    ("patients", "look", "options", "rule", "position"),
    [
        (
            "PR,PD,SD+",
            FUTILITY,
            {},
            "Interim at 4: stop with 1 or fewer responders",
            "1 responder so far; needs 1 more; chance to pass",
        ),
        (
            "PR,PD,PD,SD+,PR",
            FUTILITY,
            {},
            "Interim at 4: stop with 1 or fewer responders",
            "1 responder in the first 4; needs 1",
        ),
        (
            "PD,PD,PD",
            FUTILITY,
            {},
            "Interim at 4: stop with 1 or fewer responders",
            "0 responders so far; can no longer pass",
        ),
        (
            "PR,PD,PD,PD",
            FUTILITY,
            {},
            "Interim at 4: stop with 1 or fewer responders",
            "Stopped for futility with 1 of 4",
        ),
        ("PR,PR", FUTILITY, {}, FINAL, f"2 responders so far; needs {NEEDED - 2} more"),
        ("PR," * 7 + "PD", FUTILITY, {}, FINAL, "7 responders so far; already enough"),
        ("PR,PR" + ",PD" * 17, FUTILITY, {}, FINAL, "2 responders so far; can no longer reach it"),
        (
            "PD,PD,PD,PD",
            FUTILITY,
            {"continued": "A"},
            FINAL,
            f"0 responders so far; needs {NEEDED} more; continued against",
        ),
        ("PR", FUTILITY, {"stopped": {"A": "success"}}, None, "Recorded as stopped for success"),
        (
            "PR,SD+",
            BOTH,
            {},
            "Interim at 4: stop with no responder; stop for success with 3 or more responders",
            "1 responder so far; above the futility bound; 2 more for success",
        ),
        (
            "PR,SD+",
            {"n": 4, "min_probability": 0.5},
            {"study": {"methods": ["pooled"]}},
            "Interim at 4: stop if P(rate > p0) is below 0.5",
            "1 responder so far",
        ),
        (
            "PR,PR",
            FUTILITY,
            {"study": {"methods": ["pooled"]}},
            "Final at 20: active if P(rate > p0) is above 0.95",
            f"P(rate > p0) is now {stats.beta.sf(0.15, 3, 1):.3f}",
        ),
    ],
)
def test_the_next_boundary_and_where_the_basket_stands(patients, look, options, rule, position):
    [found] = next_boundaries(monitored(patients, look, **options))
    assert found.rule == rule
    assert found.position.startswith(position)


def test_without_a_design_the_boundary_is_the_final_test():
    result = bc.monitor(cut(A=["PR", "PD"]), p0=0.15, target_n=20, method="independent", draws=1)
    position = f"1 responder so far; needs {NEEDED - 1} more"
    assert next_boundaries(result) == [(FINAL, position, f"Active if ≥ {NEEDED} of 20")]


def test_the_report_leads_with_the_counts_the_interval_the_probability_and_the_boundary():
    result = monitored("PR,PD,SD+", FUTILITY)
    (first, second, *_), [basket] = tables_in(monitoring_sections(result)), result.baskets
    shown = {heading: cell for heading, _, [cell] in first.as_text() + second.as_text()}
    assert first.headline and second.headline
    assert [shown[key] for key in ("Enrolled", "Responders", "Pending")] == ["3", "1", "1"]
    assert shown["90% credible interval"] == f"{basket.true_rate.lower:.1%} to {basket.true_rate.upper:.1%}"
    assert shown["Predictive probability of success"] == f"{basket.prob_success:.1%}"
    assert shown["Boundary"] == "Interim at 4: stop with 1 or fewer responders"
    assert shown["Next boundary"] == "Stop if ≤ 1 of 4"
    assert "imputed" in first.note


def test_only_credible_intervals_are_drawn_on_an_axis_of_rates_and_the_pending_are_counted_in_patients():
    result = monitored("PR,PD,PD,SD+,SD+", {"n": 9, "stop_at_most": 1})
    charts = [item for item in monitoring_sections(result)["Summary"] if isinstance(item, Chart)]
    (rates, patients), rate = (chart.draw() for chart in charts), result.baskets[0].true_rate
    assert [trace.customdata[0] for trace in rates.data if trace.error_x.array] == [[rate.lower, rate.upper]]
    assert patients.layout.xaxis.title.text == "Patients"
    assert {trace.name: trace.x for trace in patients.data} == {
        "Responders": (1,),
        "Pending": (2,),
        "Non-responders": (2,),
        "Not yet enrolled": (15,),
        "Next interim analysis": (9,),
    }
    assert all(chart.note for chart in charts)


def test_a_basket_that_has_stopped_has_no_planned_size_and_the_summary_names_it():
    result = bc.monitor(cut(A=["PD"] * 4, B=["PR", "SD+"]), design=design("AB", FUTILITY), draws=10)
    assert summary_sentence(result).startswith(
        "Of 6 enrolled patients, 1 responded, and 1 is pending. A has stopped for futility; the other basket plans 18 "
        "more patients."
    )
    [planned] = [table for table in tables_in(monitoring_sections(result)) if "target_n" in table.frame]
    assert planned.frame["basket"].tolist() == ["B"]


def test_without_a_status_every_statement_of_a_stop_has_its_condition():
    trial = bc.read_trial(rows(A=["SD"] * 4, B=["PD"] * 4).drop(columns="status"))
    result = bc.monitor(trial, design=design("AB", FUTILITY), stopped={"B": "futility"}, draws=1)
    shown = {
        heading: cells
        for heading, _, cells in committee_table(result).as_text() + boundary_table(result).as_text()
    }
    assert shown["Pending"] == ["not known"] * 2
    assert shown["Next boundary"] == ["Stopped, if nobody is pending", "Stopped (futility)"]
    assert shown["Where the basket stands"] == [
        "Stopped for futility with 0 of 4, if nobody is pending",
        "Stopped for futility with 0 of 4",
    ]
    assert shown["Predictive probability of success"] == ["–", "0.0%"]
    assert look_table(result)[0].frame["verdict"][0] == "futile, if nobody is pending"
    assert "only if nobody is pending" in look_sentences(result)[0]
    assert "If nobody is pending, A and B have stopped" in summary_sentence(result)


@pytest.mark.parametrize("name", ["monitoring", "monitoring_no_design"])
def test_a_result_of_release_1_1_has_its_boundaries_and_says_why_it_has_no_interval(name):
    result = bc.read_result(Path(__file__).parents[1] / f"release/1.1.0/saved/{name}.json")
    table = committee_table(result)
    assert "interval" not in table.frame and "no credible intervals" in table.note
    assert all(boundary.rule for boundary in next_boundaries(result))


@pytest.mark.parametrize(
    ("patient", "after_pd", "said"),
    [("PD PR", "keep", True), ("PD PR", "drop", False), ("PR PD", "keep", False)],
)
def test_a_count_of_responses_after_pd_says_that_the_forecast_draws_none(patient, after_pd, said):
    result = bc.monitor(cut(A=[patient, "SD PD", "PR"]), 0.15, target_n=10, draws=50, after_pd=after_pd)
    for text in committee_table(result).note, " ".join(monitoring_sections(result)["Assumptions and limits"]):
        assert ("too low if others respond after a PD" in text) == said
    assert "The trial plans 7 more patients." in summary_sentence(result)
