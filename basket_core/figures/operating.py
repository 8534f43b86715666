"""Operating characteristics, scenario by scenario."""

from collections.abc import Mapping, Sequence
from operator import attrgetter

import numpy as np
import plotly.graph_objects as go

from basket_core.figures.style import (
    METHOD_COLOURS,
    NEUTRAL,
    PERCENT_AXIS,
    Panels,
    intervals,
    labelled,
    method_look,
    offsets,
    row_marks,
    safe,
)
from basket_core.protocol.endpoint import Endpoint
from basket_core.simulation.characteristics import Characteristics
from basket_core.simulation.pooling import telling_scenarios
from basket_core.simulation.short_form import in_ladder_order
from basket_core.simulation.simulator.plan import Plan
from basket_core.simulation.study import Study, has_many_baskets

MOST_ASSUMED = 9  # scenarios whose true rates are drawn
MOST_LABELS = 36  # on the bars of one panel
TITLE_HEIGHT = 24  # pixels
Scenarios = Mapping[str, Sequence[Characteristics]]


def naming_endpoint(figure: go.Figure, *rates: str) -> go.Figure:
    """With a line on top that names the rate in full, for which no axis has the room."""
    text = "Endpoint: " + "; ".join(safe(rate, 200) for rate in dict.fromkeys(rates))
    layout, place = figure.layout, {"x": 0, "xref": "paper", "y": 1, "yanchor": "top", "pad": {"t": 6}}
    return figure.update_layout(
        title={"text": text, "font": {"size": 14, "weight": "normal"}, **place},
        height=layout.height + TITLE_HEIGHT,
        margin_t=layout.margin.t + TITLE_HEIGHT,
    )


def _naming_rates(figure: go.Figure, scenarios: Scenarios) -> go.Figure:
    return naming_endpoint(figure, *(rows[0].rate_name for rows in scenarios.values()))


def _methods(scenarios: Scenarios) -> list[str]:
    return list(dict.fromkeys(row.method for rows in scenarios.values() for row in rows))


def _most_baskets(scenarios: Scenarios) -> int:
    return max(len(rows[0].baskets) for rows in scenarios.values())


def _label(share: float) -> str:
    return f"{100 * share:.1f}" if share < 0.0995 else f"{100 * share:.0f}"


def _bars(
    method: str,
    methods: Sequence[str],
    values: Sequence[float | None],
    errors: Sequence[float | None],
    labels: bool,
) -> dict:
    legend, colour, _ = method_look(method, methods)
    return legend | {
        "type": "bar",
        "x": list(range(len(values))),
        "y": list(values),
        "customdata": list(errors),
        "offsetgroup": method,
        "marker": {"color": colour},
        "text": [_label(value) if labels and value is not None else "" for value in values],
        "textposition": "outside",
        "constraintext": "none",
        "textfont": {"size": 12},
        "cliponaxis": False,
        "hovertemplate": "%{y:.1%} (SE %{customdata:.2%})",
    }


def rejections(scenarios: Scenarios, nominal: float) -> go.Figure:
    """The null baskets of all scenarios above, and the active ones below, each on their own scale."""
    methods = _methods(scenarios)
    sides = {
        null: places
        for null in (True, False)
        if (
            places := [
                (name, j)
                for name, rows in scenarios.items()
                for j, own in enumerate(rows[0].null)
                if own == null
            ]
        )
    }
    titles = ["Null baskets: type I error" if null else "Active baskets: power" for null in sides]
    panels = Panels(titles, height=190, gap=115)
    top = 1.25 * max(nominal, *(row.worst_error or 0 for rows in scenarios.values() for row in rows))
    by_method = {(name, row.method): row for name, rows in scenarios.items() for row in rows}
    for panel, (null, places) in enumerate(sides.items()):
        roomy = len(places) * len(methods) <= MOST_LABELS
        for method in methods:
            rates, errors = (
                [
                    getattr(row, key)[j] if (row := by_method.get((name, method))) else None
                    for name, j in places
                ]
                for key in ("reject", "reject_se")
            )
            bars = _bars(method, methods, rates, errors, roomy)
            panels.add(panel, bars | {"textposition": "none"} if null else bars)
            if null and roomy:
                # A label that the dashed line would cross stands above that line.
                heights = [nominal if rate and 0 < nominal - rate < 0.13 * top else rate for rate in rates]
                labels = {key: bars[key] for key in ("x", "text", "offsetgroup", "legendgroup", "textfont")}
                style = {"type": "scatter", "mode": "text", "textposition": "top center", "hoverinfo": "skip"}
                panels.add(
                    panel, labels | style | {"y": [height and height + 0.015 * top for height in heights]}
                )
        if null:
            panels.line(panel, "y", nominal)
        room = max(10, 110 // len(places))
        names = [
            f"{safe(name, room)}<br>{safe(first.baskets[j], room)}<br>{first.true_orr[j]:.1%}"
            for name, j in places
            for first in scenarios[name][:1]
        ]
        panels.axes(panel, labelled(names), {"tickformat": ".1~%", "range": [0, top if null else 1.12]})
    figure = panels.figure(barmode="group", scattermode="group", bargap=0.2, scattergap=0.2)
    return _naming_rates(figure, scenarios)


def estimates(scenarios: Scenarios) -> go.Figure:
    methods = _methods(scenarios)
    same_names = len({rows[0].baskets for rows in scenarios.values()}) == 1
    height = max(120, _most_baskets(scenarios) * (18 + 11 * len(methods)))
    panels = Panels([safe(name) for name in scenarios], across=3 if same_names else 1, height=height)
    highest = max(max(row.upper + row.true_orr) for rows in scenarios.values() for row in rows)
    for panel, rows in enumerate(scenarios.values()):
        first = rows[0]
        for basket in range(0, len(first.baskets), 2):
            panels.band(panel, "y", basket)
        for row in rows:
            legend, colour, symbol = method_look(row.method, methods)
            offset = offsets(len(methods))[methods.index(row.method)]
            points = {
                "y": [j + offset for j in range(len(row.baskets))],
                "marker": {"color": colour, "symbol": symbol, "size": 8},
            }
            panels.add(panel, intervals(row.mean, row.lower, row.upper, colour) | points | legend)
        panels.add(panel, row_marks(first.true_orr, "True rate", {"color": NEUTRAL, "width": 3}))
        names = labelled([safe(name) for name in first.baskets], downward=True) | {
            "showticklabels": panel % panels.across == 0
        }
        panels.axes(
            panel,
            PERCENT_AXIS | {"range": [0, min(1, highest + 0.05)], "title": "Rate", "showgrid": True},
            names,
        )
    return _naming_rates(panels.figure(), scenarios)


def clusters(scenarios: Scenarios) -> go.Figure:
    methods = _methods(scenarios)
    panels = Panels([safe(name) for name in scenarios], across=2, height=200, gap=100, gutter=0.07)
    for panel, rows in enumerate(scenarios.values()):
        most = max(count for row in rows for count, share in enumerate(row.clusters or (), start=1) if share)
        for row in rows:
            values = [*(row.clusters or ())[:most], row.recovery or 0]
            errors = [*(row.clusters_se or ())[:most], row.recovery_se or 0]
            panels.add(panel, _bars(row.method, methods, values, errors, most * len(methods) <= 16))
        panels.band(panel, "x", most)
        x = labelled([*map(str, range(1, most + 1)), "Recovered"]) | {"title": "Clusters"}
        panels.axes(panel, x, PERCENT_AXIS | {"range": [0, 1.1]})
    return panels.figure(barmode="group")


def true_rates(study: Study) -> go.Figure:
    """What is assumed: each basket's true rate against p0."""
    many = has_many_baskets(study)
    shown = [Plan(study, one) for one in in_ladder_order(telling_scenarios(study), attrgetter("name"))]
    shown = shown[:MOST_ASSUMED]
    titles = [safe(plan.scenario.name) for plan in shown]
    panels = Panels(titles, across=1 if many else 3, height=140, gutter=0.06)
    for panel, plan in enumerate(shown):
        for null, name, colour in (True, "Null", NEUTRAL), (False, "Active", METHOD_COLOURS[0]):
            baskets = np.flatnonzero(plan.null == null)
            bars = {
                "type": "bar",
                "x": baskets,
                "y": plan.true_rates[baskets],
                "width": 0.6,
                "marker": {"color": colour},
            }
            if baskets.size:
                panels.add(panel, bars | {"name": name, "legendgroup": name, "hovertemplate": "%{y:.1%}"})
        if len(set(plan.p0)) == 1:
            panels.line(panel, "y", plan.p0[0])
        if many:
            names = [str(j + 1) if j % 5 == 4 else "" for j in range(plan.sizes.size)]
        else:
            names = [safe(name.removeprefix("Basket "), 10) for name in plan.scenario.names]
        panels.axes(
            panel,
            labelled(names) | ({"title": "Basket", "tickangle": 0} if many else {}),
            PERCENT_AXIS | {"range": [0, 1.15 * max(max(*one.true_rates, *one.p0) for one in shown)]},
        )
    return naming_endpoint(panels.figure(), Endpoint.of(study).rate)
