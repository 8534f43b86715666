"""Kaplan–Meier curves, with the numbers at risk below them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import plotly.graph_objects as go

from basket_core.analysis.survival import LifeTable
from basket_core.figures.style import LINE, PERCENT_AXIS, Panels, basket_look, most_lines, wrapped
from basket_core.protocol.timing import DAYS_A_MONTH

MOST_CURVES = 8
NAME_WIDTH, CHARACTER = 28, 7.5  # characters in a line of a name, and pixels for each
BELOW_AXIS = 48  # pixels, down to the numbers at risk


class Curve(NamedTuple):
    name: str
    table: LifeTable
    place: int  # among the trial's baskets, so that a basket looks the same in every figure


def kaplan_meier(what: str, since: str, curves: Sequence[Curve]) -> go.Figure:
    panels, longest = Panels([""], height=250), max(curve.table.days[-1] for curve in curves) / DAYS_A_MONTH
    step = next((step for step in (1, 2, 3, 6, 12, 24) if longest <= 10 * step), 12 * np.ceil(longest / 120))
    months = np.arange(0, longest + step / 2, step)
    below = {"yref": "y domain", "y": 0, "yanchor": "top"}
    left = {"xref": "x domain", "x": 0, "xanchor": "right", "xshift": -10, "align": "right"}
    panels.note(0, "<b>Number at risk</b>", yshift=-BELOW_AXIS, **below, **left)
    depth = BELOW_AXIS + LINE + 3
    for name, table, place in curves:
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
        label, row = wrapped(name, NAME_WIDTH), below | {"yshift": -depth}
        depth += LINE * most_lines([label]) + 3
        panels.note(0, f'{label} <span style="color:{colour}">■</span>', **row, **left)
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
    names_width = CHARACTER * min(max(len(curve.name) for curve in curves), NAME_WIDTH)
    return panels.figure(left=round(max(names_width + 30, 125)), bottom=depth + 6)
