"""Forest plots of one trial."""

from collections.abc import Sequence

import plotly.graph_objects as go

from basket_core.analysis.result import Analysis, BasketResult
from basket_core.base.wording import probability
from basket_core.figures.style import (
    DASHED,
    NEUTRAL,
    PERCENT_AXIS,
    Panels,
    cluster_colour,
    intervals,
    labelled,
    method_look,
    offsets,
    row_marks,
    safe,
)
from basket_core.protocol.endpoint import ENDPOINTS


def _frame(analyses: Sequence[Analysis], baskets: Sequence[BasketResult], row_height: int) -> Panels:
    """The rows with their names, p0 and observed rates."""
    panels = Panels([""], height=max(120, row_height * len(baskets)))
    highest = max(max(basket.upper, basket.observed, basket.p0) for one in analyses for basket in one.baskets)
    x = {
        "title": ENDPOINTS[analyses[0].settings.endpoint].rate.capitalize(),
        "range": [-0.02, min(highest + 0.06, 1.02)],
        "showgrid": True,
    }
    panels.axes(0, x | PERCENT_AXIS, labelled([safe(basket.name) for basket in baskets], downward=True))
    panels.add(0, row_marks([basket.p0 for basket in baskets], "p0", DASHED))
    return panels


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
    """Baskets by cluster, each with its estimate, y/n and decision."""
    baskets = sorted(analysis.baskets, key=lambda basket: basket.cluster or 0)
    panels = _frame([analysis], baskets, 52 if len(baskets) <= 12 else 30)
    panels.add(0, _observed(baskets, 0.24))
    for cluster in dict.fromkeys(basket.cluster for basket in baskets):
        rows = [row for row, basket in enumerate(baskets) if basket.cluster == cluster]
        name = "Estimate" if cluster is None else f"Cluster {cluster}"
        trace = _estimates([baskets[row] for row in rows], rows, cluster_colour(cluster), "circle", 13)
        panels.add(0, trace | {"name": name, "legendgroup": name})

    def evidence(basket: BasketResult) -> str:
        text = (
            probability(basket.evidence, basket.cutoff)
            if basket.p_value is None
            else probability(basket.p_value, 1 - basket.cutoff)
        )
        return safe(text)

    columns = [
        (40, "y/n", [f"{basket.responders}/{basket.n}" for basket in baskets]),
        (
            135,
            "Estimate",
            [f"{basket.mean:.0%} ({100 * basket.lower:.0f}–{100 * basket.upper:.0f})" for basket in baskets],
        ),
        (
            240,
            "P(&gt; p0)" if baskets[0].p_value is None else "p-value",
            [evidence(basket) for basket in baskets],
        ),
        (
            330,
            "Decision",
            [
                ("<b>Active</b>" if basket.active else "Stopped" if basket.stopped else "Not active")
                + (" ≈" if basket.near_cutoff else "")
                for basket in baskets
            ],
        ),
    ]
    for shift, heading, cells in columns:
        place = {"x": 1, "xref": "x domain", "xshift": shift, "xanchor": "center"}
        panels.note(0, f"<b>{heading}</b>", y=1, yref="y domain", yanchor="bottom", **place)
        for row, text in enumerate(cells):
            panels.note(0, text, y=row, **place)
    return panels.figure(right=385)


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
