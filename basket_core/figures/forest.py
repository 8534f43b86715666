"""Forest plots of one trial."""

from collections.abc import Sequence

import plotly.graph_objects as go

from basket_core.analysis.overall import Overall
from basket_core.analysis.result import Analysis, BasketResult
from basket_core.base.wording import probability
from basket_core.figures.style import (
    DASHED,
    NEUTRAL,
    PERCENT_AXIS,
    SHADE,
    Panels,
    cluster_colour,
    intervals,
    labelled,
    method_look,
    name_rows,
    offsets,
    row_marks,
    safe,
)
from basket_core.protocol.endpoint import Endpoint

TOGETHER, POOLED, NEW_TYPE = "All baskets together", "Pooled", "New tumour type"
# By column beside the plot, its distance from there in pixels.
CLUSTER, COUNT, ESTIMATE, EVIDENCE, DECISION = 32, 88, 170, 260, 336


def _frame(
    analyses: Sequence[Analysis],
    baskets: Sequence[BasketResult],
    row_height: int,
    together: Overall | None = None,
) -> Panels:
    """The rows with their names and p0. The overall figures take further rows, under a heading."""
    labels, row_height = name_rows((basket.name for basket in baskets), row_height)
    highest = max(max(basket.upper, basket.observed, basket.p0) for one in analyses for basket in one.baskets)
    if together:
        labels += ["", f"<i>{POOLED}</i>", *([f"<i>{NEW_TYPE}</i>"] if together.new_type else [])]
        highest = max(highest, together.upper, together.new_type.upper if together.new_type else 0)
    panels = Panels([""], height=max(120, row_height * len(labels)))
    x = {
        "title": Endpoint.of(analyses[0].settings).title,
        "range": [-0.02, min(highest + 0.06, 1.02)],
        "showgrid": True,
        "dtick": 0.2 if highest > 0.45 else 0.1,
        "tickangle": 0,
    }
    panels.axes(0, x | PERCENT_AXIS, labelled(labels, downward=True))
    panels.add(0, row_marks([basket.p0 for basket in baskets], "p0", DASHED))
    return panels


def _cell(panels: Panels, column: int, text: str, xanchor: str = "center", **place: object) -> None:
    panels.note(0, text, x=1, xref="x domain", xshift=column, xanchor=xanchor, **place)


def _with_limits(mean: float, lower: float, upper: float) -> str:
    return f"{mean:.0%} ({100 * lower:.0f}–{100 * upper:.0f})"


def _add_together(panels: Panels, found: Overall, heading: int, p0: float) -> None:
    """Shaded, grey and in shapes of their own, so that they pass neither for baskets nor for decisions."""
    row, new = heading + 1, found.new_type
    last = row + (new is not None)
    panels.layout["shapes"].append(
        {"type": "rect", "fillcolor": SHADE, "line": {"width": 0}, "layer": "below"}
        | {"xref": "x domain", "x0": 0, "x1": 1, "yref": "y", "y0": heading - 0.25, "y1": last + 0.5}
    )
    title = f"<b>{TOGETHER}</b> (no decision)"
    panels.note(0, title, x=0, xref="x domain", xanchor="left", xshift=4, y=heading + 0.15)
    if found.p_value is not None:
        line = {"type": "scatter", "mode": "lines", "line": DASHED, "legendgroup": "p0", "hoverinfo": "skip"}
        panels.add(0, line | {"x": [p0, p0], "y": [row - 0.45, last + 0.5]})
    diamond = {
        "type": "scatter",
        "mode": "lines",
        "x": [found.lower, found.rate, found.upper, found.rate, found.lower],
        "y": [row, row - 0.25, row, row + 0.25, row],
        "fill": "toself",
        "fillcolor": NEUTRAL,
        "line": {"color": NEUTRAL, "width": 1},
        "name": f"{found.rate:.1%} ({found.lower:.1%} to {found.upper:.1%})",
        "hoverlabel": {"namelength": -1},
    }
    panels.add(0, diamond)
    _cell(panels, COUNT, f"{found.responders}/{found.n}", y=row)
    _cell(panels, ESTIMATE, _with_limits(found.rate, found.lower, found.upper), y=row)
    _cell(panels, EVIDENCE - 25, "<i>confidence interval</i>", "left", y=row)
    if new:
        bar = {
            "type": "scatter",
            "mode": "lines+markers",
            "name": NEW_TYPE,
            "x": [new.lower, new.mean, new.upper],
            "y": [last] * 3,
            "line": {"color": NEUTRAL, "width": 5},
            "marker": {
                "symbol": "line-ns",
                "size": [0, 14, 0],
                "opacity": 1,
                "line": {"color": NEUTRAL, "width": 3},
            },
            "hovertemplate": "%{x:.1%}",
        }
        panels.add(0, bar)
        _cell(panels, ESTIMATE, _with_limits(new.mean, new.lower, new.upper), y=last)
        _cell(panels, EVIDENCE - 25, "<i>prediction interval</i>", "left", y=last)


def _observed(baskets: Sequence[BasketResult], drop: float) -> dict:
    return {
        "type": "scatter",
        "mode": "markers",
        "name": "Observed",
        "legendgroup": "observed",
        "x": [basket.observed for basket in baskets],
        "y": [row + drop for row in range(len(baskets))],
        "marker": {"symbol": "x-thin", "size": 9, "line": {"color": NEUTRAL, "width": 2}},
        "hovertemplate": "%{x:.1%}",
    }


def _estimates(
    baskets: Sequence[BasketResult], rows: Sequence[float], colour: str, symbol: str, size: int
) -> dict:
    limits = ([getattr(basket, key) for basket in baskets] for key in ("mean", "lower", "upper"))
    symbols = [symbol if basket.active else f"{symbol}-open" for basket in baskets]
    marker = {"color": colour, "size": size, "symbol": symbols, "line": {"width": 2, "color": colour}}
    return intervals(next(limits), next(limits), next(limits), colour, size / 4) | {
        "y": list(rows),
        "marker": marker,
    }


def forest(analysis: Analysis) -> go.Figure:
    """Baskets by cluster, each with its estimate, y/n and decision, and below them all baskets together."""
    baskets = sorted(analysis.baskets, key=lambda basket: basket.cluster or 0)
    panels = _frame([analysis], baskets, 44 if len(baskets) <= 12 else 30, analysis.together)
    panels.add(0, _observed(baskets, 0.24))
    for cluster in dict.fromkeys(basket.cluster for basket in baskets):
        rows = [row for row, basket in enumerate(baskets) if basket.cluster == cluster]
        name = "Estimate" if cluster is None else f"Cluster {cluster}"
        trace = _estimates([baskets[row] for row in rows], rows, cluster_colour(cluster), "circle", 13)
        panels.add(0, trace | {"name": name})

    tests = any(basket.p_value is not None for basket in baskets)

    def evidence(basket: BasketResult) -> str:
        text = (
            probability(basket.evidence, basket.cutoff)
            if basket.p_value is None
            else probability(basket.p_value, basket.p_value_bound)
        )
        return safe(f"P {text}" if tests and basket.p_value is None else text)

    columns = [
        (COUNT, "y/n", [f"{basket.responders}/{basket.n}" for basket in baskets]),
        (
            ESTIMATE,
            "Estimate",
            [_with_limits(basket.mean, basket.lower, basket.upper) for basket in baskets],
        ),
        (
            EVIDENCE,
            "p-value" if tests else "P(&gt; p0)",
            [evidence(basket) for basket in baskets],
        ),
        (
            DECISION,
            "Decision",
            [
                ("<b>Active</b>" if basket.active else "Stopped" if basket.stopped else "Not active")
                + (" ≈" if basket.near_cutoff else "")
                for basket in baskets
            ],
        ),
    ]
    if any(basket.cluster for basket in baskets):
        columns.append((CLUSTER, "Cluster", [str(basket.cluster or "–") for basket in baskets]))
    for column, heading, cells in columns:
        _cell(panels, column, f"<b>{heading}</b>", y=1, yref="y domain", yanchor="bottom")
        for row, text in enumerate(cells):
            _cell(panels, column, text, y=row)
    if analysis.together:
        _add_together(panels, analysis.together, len(baskets), baskets[0].p0)
    return panels.figure(right=380)


def side_by_side(analyses: Sequence[Analysis]) -> go.Figure:
    methods, baskets = [one.settings.method for one in analyses], analyses[0].baskets
    panels = _frame(analyses, baskets, 22 + 15 * len(methods))
    panels.add(0, _observed(baskets, 0.43))
    for row in range(0, len(baskets), 2):
        panels.band(0, "y", row)
    for analysis, offset in zip(analyses, offsets(len(methods)), strict=True):
        legend, colour, symbol = method_look(analysis.settings.method, methods)
        panels.add(
            0,
            _estimates(analysis.baskets, [row + offset for row in range(len(baskets))], colour, symbol, 9)
            | legend,
        )
    return panels.figure()
