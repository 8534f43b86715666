"""Kaplan–Meier curves, with the numbers at risk below them."""

from collections.abc import Sequence

import numpy as np
import plotly.graph_objects as go

from basket_core.analysis.survival import LifeTable
from basket_core.figures.style import PERCENT_AXIS, Panels, basket_look, safe
from basket_core.protocol.timing import DAYS_A_MONTH

MOST_CURVES = 8
ROW = 22  # pixels


def kaplan_meier(what: str, since: str, baskets: Sequence[tuple[str, LifeTable]]) -> go.Figure:
    panels, longest = Panels([""], height=300), max(table.days[-1] for _, table in baskets) / DAYS_A_MONTH
    step = next((step for step in (1, 2, 3, 6, 12, 24) if longest <= 10 * step), 12 * np.ceil(longest / 120))
    months = np.arange(0, longest + step / 2, step)
    below = {"yref": "y domain", "y": 0, "yanchor": "top"}
    left = {"xref": "x domain", "x": 0, "xanchor": "right", "xshift": -8}
    panels.note(0, "<b>At risk</b>", yshift=-48, **below, **left)
    for place, (name, table) in enumerate(baskets):
        look, colour = basket_look(name, place)
        x, y = np.array(table.days) / DAYS_A_MONTH, table.curve(0.9)[0]
        line = {"type": "scatter", "mode": "lines", "x": np.append(0, x), "y": np.append(1, y)}
        panels.add(
            0,
            line
            | look
            | {"line": look["line"] | {"shape": "hv"}, "hovertemplate": "%{y:.0%} at month %{x:.1f}"},
        )
        censored = np.array(table.censored) > 0
        tick = {"symbol": "line-ns", "size": 10, "line": {"color": colour, "width": 2}}
        marks = {"type": "scatter", "mode": "markers", "x": x[censored], "y": y[censored], "marker": tick}
        panels.add(0, marks | {"legendgroup": look["legendgroup"], "hoverinfo": "skip"})
        row = below | {"yshift": -48 - ROW * (place + 1)}
        panels.note(0, f'{safe(name, 16)} <span style="color:{colour}">■</span>', **row, **left)
        for month, count in zip(months, table.at_risk(months * DAYS_A_MONTH), strict=True):
            panels.note(0, str(count), x=month, **row)
    span = max(longest, months[-1])
    x_axis = {
        "title": {"text": f"Months from {since}", "standoff": 6},
        "tickvals": months,
        "range": [-span / 50, span * 1.03],
    }
    panels.axes(
        0,
        x_axis | {"automargin": False},
        PERCENT_AXIS | {"title": what, "range": [-0.02, 1.04], "showgrid": True},
    )
    figure, more = panels.figure(), ROW * len(baskets) + 20
    return figure.update_layout(height=figure.layout.height + more, margin={"b": 60 + more, "l": 160})
