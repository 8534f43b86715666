"""A running trial: the forecast between its bounds, and the chance of success against the planned size."""

from collections.abc import Sequence

import plotly.graph_objects as go

from basket_core.base.wording import chance
from basket_core.figures.style import (
    DASHED,
    METHOD_COLOURS,
    PALE,
    PERCENT_AXIS,
    Panels,
    intervals,
    labelled,
    row_marks,
    safe,
)
from basket_core.monitoring.result import BasketForecast, Monitoring
from basket_core.protocol.endpoint import Endpoint

COLOUR = METHOD_COLOURS[0]


def between_bounds(result: Monitoring) -> go.Figure:
    baskets = result.baskets
    rows = [row for row, basket in enumerate(baskets) if basket.n]
    observed, forecast, highest = ([baskets[row].rates[k] for row in rows] for k in range(3))
    panels = Panels([""], height=max(120, 44 * len(baskets)))
    name = "Bounds: none of the pending responds, or all"
    bounds = {
        "type": "bar",
        "orientation": "h",
        "name": name,
        "legendgroup": name,
        "y": rows,
        "base": observed,
        "x": [high - low for low, high in zip(observed, highest, strict=True)],
        "width": 0.5,
        "marker": {"color": PALE},
        "hovertext": [f"{low:.1%} to {high:.1%}" for low, high in zip(observed, highest, strict=True)],
        "hoverinfo": "text",
    }
    panels.add(0, bounds)
    panels.add(0, row_marks([basket.p0 for basket in baskets], "p0", DASHED))
    lower, upper = ([getattr(baskets[row], key) for row in rows] for key in ("lower", "upper"))
    name = "Forecast, with its interval"
    points = {"name": name, "legendgroup": name, "y": rows, "marker": {"color": COLOUR, "size": 12}}
    panels.add(0, intervals(forecast, lower, upper, COLOUR, 3) | points)
    beside = {"xref": "x domain", "x": 1, "xanchor": "left", "xshift": 12}
    panels.note(0, "<b>Probability of success</b>", y=1, yref="y domain", yanchor="bottom", **beside)
    for row, basket in enumerate(baskets):
        text = (
            f"stopped: {basket.stopped}"
            if basket.stopped
            else f"<b>{chance(basket.prob_success)}</b> at n = {basket.target_n}"
        )
        text += f"<br>look at {look.n} still to come" if (look := basket.undecided_look) else ""
        panels.note(0, text, align="left", y=row, **beside)
    end = min(max(*highest, *(basket.p0 for basket in baskets)) + 0.06, 1.02)
    title = f"{Endpoint.of(result.settings).title} among today's patients"
    names = [f"{safe(basket.name)} ({basket.responders}/{basket.n})" for basket in baskets]
    panels.axes(
        0,
        PERCENT_AXIS | {"title": title, "range": [-0.02, end], "showgrid": True},
        labelled(names, downward=True),
    )
    return panels.figure(right=200)


def by_size(baskets: Sequence[BasketForecast]) -> go.Figure:
    panels = Panels([safe(basket.name, 24) for basket in baskets], across=3, height=170, gap=100, gutter=0.06)
    for panel, basket in enumerate(baskets):
        assert basket.by_size is not None
        chances = dict(zip(basket.by_size.sizes, basket.by_size.prob_success, strict=True))
        chances |= {basket.target_n: basket.prob_success} if basket.target_n in chances else {}
        trace = {"type": "scatter", "hovertemplate": "%{y:.0%} at n = %{x}<extra></extra>"}
        line = {"mode": "lines+markers", "line": {"color": COLOUR, "width": 2}, "marker": {"size": 4}}
        panels.add(panel, trace | line | {"x": list(chances), "y": list(chances.values())})
        mark = {"mode": "markers", "marker": {"color": METHOD_COLOURS[6], "size": 13, "symbol": "diamond"}}
        point = {
            "x": [basket.target_n],
            "y": [basket.prob_success],
            "name": "Planned size",
            "legendgroup": "planned",
        }
        panels.add(panel, trace | mark | point)
        title = "Chance" if panel % panels.across == 0 else None
        panels.axes(
            panel,
            {"title": "Patients"},
            PERCENT_AXIS | {"range": [-0.06, 1.06], "title": title, "showgrid": True},
        )
    return panels.figure()
