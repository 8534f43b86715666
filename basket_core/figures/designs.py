"""Designs side by side."""

import plotly.graph_objects as go

from basket_core.figures.style import METHOD_COLOURS, SYMBOLS, Panels, Trace
from basket_core.planning.search.designs import Designs
from basket_core.planning.search.findings import AT_WORST, OPTIMAL
from basket_core.simulation.study import has_many_baskets

_SHARES = {"tickformat": ".1~%", "rangemode": "tozero"}


def _style(result: Designs, name: str, size: int) -> Trace:
    """The designs that matter most come first, and so get the clearest colours."""
    ranked = sorted(result.designs, key=lambda one: (one.name != OPTIMAL, one.exact, one.name != AT_WORST))
    place, design = [one.name for one in ranked].index(name), result.design(name)
    colour, symbol = METHOD_COLOURS[place % len(METHOD_COLOURS)], SYMBOLS[place % len(SYMBOLS)]
    return {
        "type": "scatter",
        "name": design.label,
        "legendgroup": name,
        "line": {"color": colour},
        "marker": {
            "color": colour,
            "size": size,
            "symbol": symbol if design.meets else f"{symbol}-open",
            "line": {"width": 2, "color": colour},
        },
    }


def by_active(result: Designs) -> go.Figure:
    """The chosen design and those that borrow, beside both of Simon's."""
    constraints = result.demands
    titles = {
        "error": "Family-wise error" if constraints.control == "fwer" else "Error",
        "power": "Power",
        "expected_n": "Expected patients",
    }
    panels = Panels(list(titles.values()), across=3, height=280, gutter=0.08)
    shown = [one for one in result.designs if not one.exact or one.name in (OPTIMAL, AT_WORST, result.chosen)]
    many = has_many_baskets(result.study)
    for panel, key in enumerate(titles):
        for design in shown:
            figures = [one for one in design.by_active if getattr(one, key) is not None]
            points = {
                "x": [one.active for one in figures],
                "y": [getattr(one, key) for one in figures],
                "mode": "lines" if many else "lines+markers",
            }
            hover = "%{y:.1f}" if key == "expected_n" else "%{y:.1%}"
            panels.add(panel, _style(result, design.name, 7) | points | {"hovertemplate": hover})
        y = {"error": _SHARES, "power": {"tickformat": ".1~%"}}.get(key, {"rangemode": "tozero"})
        panels.axes(
            panel, {"title": "Active baskets", "dtick": 20 if many else -(-len(shown[0].baskets) // 8)}, y
        )
    for panel, limit in (0, constraints.alpha), (0, constraints.worst_alpha or 0), (1, constraints.power):
        panels.line(panel, "y", limit)
    return panels.figure()


def trade_off(result: Designs) -> go.Figure:
    panels = Panels([""], height=340)
    for design in result.designs:
        point = {
            "x": [design.worst_error],
            "y": [design.expected_n_null],
            "mode": "markers",
            "hovertemplate": "%{y:.1f} patients at %{x:.1%}",
        }
        panels.add(0, _style(result, design.name, 13) | point)
    for limit in result.demands.alpha, result.demands.worst_alpha or 0:
        panels.line(0, "x", limit)
    panels.axes(
        0,
        _SHARES | {"title": "Error in the worst scenario"},
        {"title": "Expected patients, no basket active"},
    )
    return panels.figure()
