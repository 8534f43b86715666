"""Designs side by side."""

from typing import Any

import numpy as np
import plotly.graph_objects as go

from basket_core import labels
from basket_core.base.wording import listed
from basket_core.figures.boundary import boundaries
from basket_core.figures.style import METHOD_COLOURS, SYMBOLS, Panels, Trace, wrapped
from basket_core.planning.search.designs import Designs
from basket_core.planning.search.evaluated_design import power_needed
from basket_core.planning.search.names import AT_WORST, OPTIMAL, SEQUENTIAL
from basket_core.planning.search.problem import hypotheses_of
from basket_core.planning.search.simulated_design import curve_rates
from basket_core.simulation.study import has_many_baskets

_SHARES = {"tickformat": ".1~%", "rangemode": "tozero"}
MOST_KINDS = 9  # of basket that get a panel
CURVE_POINTS = 41


def _style(result: Designs, name: str, size: int) -> Trace:
    """The designs that matter most come first, and so get the clearest colours."""
    ranked = sorted(
        result.designs,
        key=lambda one: (one.name != SEQUENTIAL, one.name != OPTIMAL, one.exact, one.name != AT_WORST),
    )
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


def _kinds(result: Designs) -> list[list[int]]:
    """The baskets that have the same hypotheses, and the same rule in every design."""
    kinds: dict[object, list[int]] = {}
    rules = zip(*(design.rules for design in result.designs), strict=True)
    for j, traits in enumerate(zip(hypotheses_of(result.study, result.demands), rules, strict=True)):
        kinds.setdefault(traits, []).append(j)
    return list(kinds.values())


def _panels(result: Designs) -> dict[str, int]:
    """By title, the basket that stands for each of the first kinds."""
    names, kinds = result.study.scenarios[0].names, _kinds(result)
    if len(kinds) == 1:
        return {"Each basket" if len(names) > 1 else names[0]: 0}
    return {listed((names[j] for j in own), 2): own[0] for own in kinds[:MOST_KINDS]}


def kinds_left_out(result: Designs) -> bool:
    return len(_kinds(result)) > MOST_KINDS


def sequential_boundary(result: Designs) -> go.Figure:
    designs = result.design(SEQUENTIAL), result.design(OPTIMAL)
    return boundaries(
        {
            title: {one.label: one.baskets[j].stopping_rule for one in designs}
            for title, j in _panels(result).items()
        }
    )


def success_curves(result: Designs) -> go.Figure:
    """A design that does not borrow has an exact line, and one that does has simulated points."""
    baskets, hypotheses = _panels(result), hypotheses_of(result.study, result.demands)
    height = 340 if len(baskets) == 1 else 240
    across = 2 if len(baskets) == 4 else 3
    panels = Panels([wrapped(title, 24) for title in baskets], across, height, gap=100, gutter=0.06)
    for panel, j in enumerate(baskets.values()):
        own = hypotheses[j]
        exact = sorted(
            {*np.linspace(0, curve_rates(own)[-1], CURVE_POINTS).round(10).tolist(), own.p0, own.p1}
        )
        for design in result.designs:
            basket, style = design.baskets[j], _style(result, design.name, 7)
            if design.exact:
                rule = basket.stopping_rule
                points = {"x": exact, "y": [rule.at(rate)[0] for rate in exact], "mode": "lines"}
            elif basket.curve:
                points = {"x": basket.curve.rates, "y": basket.curve.success, "mode": "lines+markers"}
            else:
                continue
            is_main = not design.exact or design.name in (OPTIMAL, SEQUENTIAL, result.chosen)
            dash = "dot" if not is_main else "dash" if design.name == SEQUENTIAL else "solid"
            line = style["line"] | {"width": 2.5 if is_main else 1.5, "dash": dash}
            panels.add(
                panel, style | points | {"line": line, "hovertemplate": "%{y:.1%} at a true rate of %{x:.1%}"}
            )
        for rate in own.p0, own.p1:
            panels.line(panel, "x", rate)
        is_first = panel % panels.across == 0
        panels.axes(
            panel,
            {"title": "True rate", "tickformat": ".0%", "range": [0, curve_rates(own)[-1]]},
            {"title": "Probability of success" if is_first else None, "showticklabels": is_first}
            | {"tickformat": ".0%", "range": [-0.02, 1.03]},
        )
    return panels.figure()


def by_active(result: Designs) -> go.Figure:
    """The chosen design, the sequential one and those that borrow, beside both of Simon's.

    Where unlike baskets borrow, it draws only the numbers of active baskets at which every basket was tried.
    """
    constraints = result.demands
    titles = {
        "error": labels.FAMILY_WISE_ERROR if constraints.control == "fwer" else labels.TYPE_I_ERROR,
        "power": labels.POWER,
        "expected_n": labels.EXPECTED_SIZE,
    }
    panels = Panels(list(titles.values()), across=3, height=280, gutter=0.08)
    main = OPTIMAL, AT_WORST, SEQUENTIAL, result.chosen
    shown = [one for one in result.designs if not one.exact or one.name in main]
    many = has_many_baskets(result.study)
    above_the_limit = {"autorangeoptions": {"include": 1.1 * (constraints.worst_alpha or 0)}}
    y_axes: dict[str, dict[str, Any]] = {
        "error": _SHARES | above_the_limit,
        "power": {"tickformat": ".1~%"},
        "expected_n": {"rangemode": "tozero"},
    }
    for panel, key in enumerate(titles):
        for design in shown:
            size = len(design.baskets)
            tried = {"error": (0, 1, size - 1), "power": (1, constraints.active, size)}.get(key)
            every = design.exact or len(_kinds(result)) == 1 or tried is None
            figures = [
                one
                for one in design.by_active
                if getattr(one, key) is not None and (every or one.active in (tried or ()))
            ]
            points = {
                "x": [one.active for one in figures],
                "y": [getattr(one, key) for one in figures],
                "mode": "lines" if many else "lines+markers",
            }
            hover = "%{y:.1f}" if key == "expected_n" else "%{y:.1%}"
            panels.add(panel, _style(result, design.name, 7) | points | {"hovertemplate": hover})
        x = {"title": "Active baskets", "dtick": 20 if many else -(-len(shown[0].baskets) // 8)}
        panels.axes(panel, x, y_axes[key])
    for panel, limit in (
        (0, constraints.alpha),
        (0, constraints.worst_alpha or 0),
        *((1, power) for power in {power_needed(constraints, one) for one in shown[0].baskets}),
    ):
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
        _SHARES | {"title": labels.MAXIMUM_ERROR},
        {"title": f"{labels.EXPECTED_SIZE}, global null"},
    )
    return panels.figure()
