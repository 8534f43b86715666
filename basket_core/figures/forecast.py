"""A running trial: the true rates, the patients so far, and the predictive probability against the planned size."""

from collections.abc import Sequence

import plotly.graph_objects as go

from basket_core import labels
from basket_core.base.wording import chance, percent
from basket_core.figures.style import (
    METHOD_COLOURS,
    NEUTRAL,
    ON_HEAT,
    PERCENT_AXIS,
    Panels,
    Trace,
    intervals,
    labelled,
    name_rows,
    row_marks,
    wrapped,
)
from basket_core.monitoring.result import BasketForecast, Monitoring
from basket_core.protocol.endpoint import Endpoint

COLOUR, MARKED = METHOD_COLOURS[0], METHOD_COLOURS[6]
MOST_ROWS = 14  # baskets in one figure
ROW_HEIGHT = 42
BESIDE = {"xref": "x domain", "x": 1, "xanchor": "left", "xshift": 12, "align": "left"}  # a column of text


def _rows(baskets: Sequence[BasketForecast]) -> tuple[Panels, dict[str, object]]:
    """One panel with a row for each basket, and its axis of names."""
    names, height = name_rows((basket.name for basket in baskets), ROW_HEIGHT)
    axis = labelled(names, downward=True) | {"ticklabelstandoff": 8}
    return Panels([""], height=max(100, height * len(baskets))), axis


def _stopped(result: Monitoring, basket: BasketForecast) -> str:
    condition = ",<br>if nobody is pending" if result.stop_is_provisional(basket) else ""
    return f"stopped for {basket.stopped}{condition}"


def true_rates(result: Monitoring, baskets: Sequence[BasketForecast]) -> go.Figure:
    """A forest plot of the credible intervals."""
    panels, names = _rows(baskets)
    rates = {row: basket.true_rate for row, basket in enumerate(baskets) if basket.true_rate}
    means, lower, upper = (
        [getattr(one, key) for one in rates.values()] for key in ("mean", "lower", "upper")
    )
    name = f"Estimate, with its {percent(result.settings.level)} credible interval"
    points = {"name": name, "legendgroup": name, "y": list(rates), "marker": {"color": COLOUR, "size": 12}}
    panels.add(0, intervals(means, lower, upper, COLOUR, 3) | points)
    panels.add(
        0,
        row_marks([basket.p0 for basket in baskets], "p0", {"color": MARKED, "width": 2}),
    )
    heading = labels.PREDICTIVE_PROBABILITY.replace(" of", "<br>of")
    panels.note(0, f"<b>{heading}</b>", y=1, yref="y domain", yanchor="bottom", **BESIDE)
    for row, basket in enumerate(baskets):
        going_on = f"<b>{chance(basket.prob_success)}</b> at n = {basket.target_n}"
        panels.note(0, _stopped(result, basket) if basket.stopped else going_on, y=row, **BESIDE)
        if not basket.n:
            panels.note(0, "nobody is enrolled", x=0.5, xref="x domain", y=row)
    end = min(max([*upper, *(basket.p0 for basket in baskets)]) + 0.06, 1.02)
    title = f"True {Endpoint.of(result.settings).rate}"
    panels.axes(0, PERCENT_AXIS | {"title": title, "range": [-0.02, end], "showgrid": True}, names)
    return panels.figure(right=190)


def patients(result: Monitoring, baskets: Sequence[BasketForecast]) -> go.Figure:
    """Stacked counts that start at zero on an axis of patients, so that no part can be read as an interval on a rate."""
    (panels, names), responses_only = _rows(baskets), Endpoint.of(result.settings).responses_only
    met, missed = (
        ("Responders", "Non-responders") if responses_only else ("Met the endpoint", "Did not meet it")
    )
    if not result.knows_pending:
        missed += ", or pending"
    parts: list[tuple[str, list[int], str, str]] = [
        (met, [one.responders for one in baskets], COLOUR, "white"),
        ("Pending", [one.pending for one in baskets], "#F0C242", ON_HEAT),
        (missed, [one.n - one.responders - one.pending for one in baskets], "#C4CAD1", ON_HEAT),
        (labels.NOT_YET_ENROLLED, [one.not_yet_enrolled for one in baskets], "rgba(0, 0, 0, 0)", NEUTRAL),
    ]
    for name, counts, fill, ink in parts:
        if any(counts):
            panels.add(0, _bars(name, counts, fill, ink))
    looks = {row: look.n for row, one in enumerate(baskets) if (look := one.undecided_look)}
    if looks:
        name, marker = "Next interim analysis", {"symbol": "triangle-down", "size": 11, "color": MARKED}
        place = {"x": list(looks.values()), "y": [row - 0.4 for row in looks], "cliponaxis": False}
        entry = {"name": name, "legendgroup": name, "hovertemplate": "At %{x} patients"}
        panels.add(0, {"type": "scatter", "mode": "markers", "marker": marker} | place | entry)
    for row, basket in enumerate(baskets):
        text = _stopped(result, basket) if basket.stopped else f"{basket.n} of {basket.target_n} enrolled"
        panels.note(0, text, y=row, **BESIDE)
    most = max(1, *(basket.final_n for basket in baskets))
    axis = {"title": "Patients", "range": [0, 1.02 * most], "showgrid": False, "ticks": "outside"}
    panels.axes(0, axis | ({"dtick": 1} if most <= 10 else {}), names)
    return panels.figure(right=190, barmode="stack")


def _bars(name: str, counts: Sequence[int], fill: str, ink: str) -> Trace:
    return {
        "type": "bar",
        "orientation": "h",
        "name": name,
        "legendgroup": name,
        "x": list(counts),
        "y": list(range(len(counts))),
        "width": 0.6,
        "marker": {"color": fill, "line": {"color": NEUTRAL, "width": 1}},
        "text": [str(count or "") for count in counts],
        "textposition": "inside",
        "insidetextanchor": "middle",
        "textangle": 0,
        "textfont": {"color": ink, "size": 14},
        "hovertemplate": "%{x}",
    }


def by_size(baskets: Sequence[BasketForecast]) -> go.Figure:
    panels = Panels([wrapped(basket.name) for basket in baskets], across=3, height=170, gap=100, gutter=0.06)
    for panel, basket in enumerate(baskets):
        assert basket.by_size is not None
        chances = dict(zip(basket.by_size.sizes, basket.by_size.prob_success, strict=True))
        chances |= {basket.target_n: basket.prob_success} if basket.target_n in chances else {}
        trace = {"type": "scatter", "hovertemplate": "%{y:.0%} at n = %{x}<extra></extra>"}
        line = {"mode": "lines+markers", "line": {"color": COLOUR, "width": 2}, "marker": {"size": 4}}
        panels.add(panel, trace | line | {"x": list(chances), "y": list(chances.values())})
        mark = {"mode": "markers", "marker": {"color": MARKED, "size": 13, "symbol": "diamond"}}
        point = {
            "x": [basket.target_n],
            "y": [basket.prob_success],
            "name": "Planned size",
            "legendgroup": "planned",
        }
        panels.add(panel, trace | mark | point)
        title = "Predictive probability" if panel % panels.across == 0 else None
        panels.axes(
            panel,
            {"title": "Patients"},
            PERCENT_AXIS | {"range": [-0.06, 1.06], "title": title, "showgrid": True},
        )
    return panels.figure()
