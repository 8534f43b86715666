"""Each basket's path on its boundary."""

from pathlib import Path

import pytest
from scipy import stats

import basket_core as bc
from basket_core.monitoring.paths import basket_paths
from basket_core.report.sections.monitoring import monitoring_sections, path_charts
from tests.running import cut, design, rows

LOOKS = {"n": 3, "stop_at_most": 0}, {"n": 5, "stop_at_most": 1}, {"n": 9, "stop_at_most": 2}
PATIENTS = ["PD", "PR", "PD", "PR", "SD+", "PR", "SD+"]


def monitored(study, **options):
    return bc.monitor(cut(A=PATIENTS), design=study, draws=1, **options)


def points(figure, name):
    return [list(zip(trace.x, trace.y, strict=True)) for trace in figure.select_traces({"name": name})]


def test_the_path_goes_through_the_full_interim_analyses_and_has_a_ring_for_each_pending_patient():
    chart = monitoring_sections(monitored(design("AB", *LOOKS)))["Interim analyses"][0]
    figure = chart.draw()
    assert points(figure, "Path") == [[(0, 0), (3, 1), (5, 2), (7, 3)], [(0, 0)]]
    assert points(figure, "Each pending patient could add one") == [[(7, 4), (7, 5)]]


def test_without_the_order_of_entry_the_path_has_only_todays_count():
    frame = rows(A=["SD+", *PATIENTS]).drop(columns=["start", "date"]).assign(visit=1)
    looks = LOOKS[0], {"n": 5, "stop_at_most": 2}
    result = bc.monitor(
        bc.read_trial(frame, ongoing={"status": "ongoing"}), design=design("A", *looks), draws=1
    )
    assert [look.verdict for look in result.baskets[0].looks] == ["continue", "wait"]
    assert basket_paths(result)[0].points == [(0, 0), (8, 3)]
    assert "order of entry" in path_charts(result)[0].note


@pytest.mark.parametrize("size", [8, 20])
def test_bounds_on_probabilities_are_drawn_as_counts_at_the_planned_size(size):
    def fewest(n, probability):
        return next(y for y in range(n + 1) if stats.beta.sf(0.15, 1 + y, 1 + n - y) > probability)

    study = design("A", {"n": 7, "min_probability": 0.7}, {"n": 12, "success_probability": 0.99})
    rule = basket_paths(monitored(study, target_n=size))[0].rule
    assert (rule.n, rule.needed) == (size, fewest(size, 0.95))
    assert rule.each("stop_at_most")[0] == fewest(7, 0.7) - 1
    assert rule.each("success_at_least")[1:] == ((fewest(12, 0.99),) if size > 12 else ())


def test_a_design_that_borrows_has_only_its_counts_drawn():
    def rules(*looks, method="pooled"):
        paths = basket_paths(monitored(design("AB", *looks, methods=[method])))
        return [path.rule.stop_at_most for path in paths[:1]]

    assert rules(LOOKS[0]) == [(0, None)]
    assert rules(LOOKS[0], {"n": 9, "min_probability": 0.5}) == [(0, -1, None)]
    assert rules({"n": 9, "min_probability": 0.5}) == rules() == []
    assert rules(method="independent") == [(5,)]


def test_an_overruled_bound_is_still_drawn():
    [path] = basket_paths(monitored(design("A", {"n": 3, "stop_at_most": 1}), continued="A"))
    assert (path.basket.stopped, path.rule.each("stop_at_most")) == (None, (1,))


def test_many_baskets_come_in_parts_and_their_names_stay_text():
    charts = path_charts(monitored(design(["A", *(f"<i>{k}" for k in range(10))], *LOOKS, endpoint="dcr")))
    figures = [chart.draw() for chart in charts]
    assert [len(points(figure, "Path")) for figure in figures] == [9, 2]
    assert "<b>&lt;i&gt;0<br>0 of 0</b>" in [
        note.text for figure in figures for note in figure.layout.annotations
    ]
    assert figures[0].layout.yaxis.title.text == "Met the endpoint"


def test_a_result_of_release_1_1_is_drawn_without_its_order_of_entry():
    saved = Path(__file__).parents[1] / "release" / "1.1.0" / "saved"
    result = bc.read_result(saved / "monitoring.json")
    assert [own[-1] for own in points(path_charts(result)[0].draw(), "Path")] == [
        (basket.n, basket.responders) for basket in result.baskets
    ]
    assert path_charts(bc.read_result(saved / "monitoring_no_design.json")) == []
