from basket_core.figures.boundary import FLOOR, boundaries
from basket_core.protocol.look import Look
from basket_core.protocol.stopping_rule import StoppingRule

SEQUENTIAL = StoppingRule.of_counts((6, 11, 15, 19), (0, 1, 2, 3))
SIMON = StoppingRule.of_counts((9, 19), (1, 3))


def drawn(figure, mode, **keys):
    """The points of each trace of this mode that is more than an entry of the legend."""
    return {
        trace.marker.symbol or trace.line.dash: list(zip(trace.x, trace.y, strict=True))
        for trace in figure.select_traces({"mode": mode, **keys})
        if trace.x[0] is not None
    }


def test_each_bound_is_marked_and_rules_differ_by_more_than_colour():
    figure = boundaries({"Lung": {"Sequential": SEQUENTIAL, "Simon": SIMON}})
    assert drawn(figure, "markers") == {
        "triangle-down": [(6, 0), (11, 1), (15, 2)],
        "star": [(19, 4)],
        "triangle-down-open": [(9, 1)],
        "star-open": [(19, 4)],
    }
    assert drawn(figure, "lines") == {
        "solid": [(6, FLOOR), (6, 0), (11, 0), (11, 1), (15, 1), (15, 2), (19, 2)],
        "dash": [(9, FLOOR), (9, 1), (19, 1)],
    }


def test_only_bounds_that_can_decide_are_drawn():
    looks = Look(n=5, stop_at_most=-1), Look(n=10, stop_at_most=6, success_at_least=5)
    for needed in None, 21:
        figure = boundaries({"Lung": {"Rule": StoppingRule(n=20, interims=looks, needed=needed)}})
        assert drawn(figure, "markers") == {"triangle-down": [(10, 4)], "triangle-up": [(10, 5)]}
        assert "Needed at the end" not in [trace.name for trace in figure.data]


def test_a_label_keeps_its_look_in_every_panel_and_names_stay_text():
    figure = boundaries({"<b>A": {"$x$": SEQUENTIAL, "Simon": SIMON}, "B": {"Simon": SIMON}})
    assert set(drawn(figure, "markers", xaxis="x2")) == {"triangle-down-open", "star-open"}
    assert figure.layout.annotations[0].text == "<b>&lt;b&gt;A</b>"
    assert [trace.name for trace in figure.data if trace.showlegend][:2] == ["&#36;x&#36;", "Simon"]


def test_the_axes_count_in_whole_numbers():
    small, large = StoppingRule(n=3, needed=1), StoppingRule.of_counts((100, 400), (20, 90))
    layout = boundaries({"A": {"Rule": small}, "B": {"Rule": large}}).layout
    assert [layout[axis].dtick for axis in ("xaxis", "yaxis", "xaxis2", "yaxis2")] == [1, 1, 50, 20]
