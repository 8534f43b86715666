"""Operating characteristics, scenario by scenario."""

from collections.abc import Iterator, Mapping, Sequence
from operator import attrgetter

import numpy as np
import plotly.graph_objects as go

from basket_core import labels
from basket_core.figures.style import (
    DASHED,
    LINE,
    METHOD_COLOURS,
    NEUTRAL,
    PALE,
    PERCENT_AXIS,
    SYMBOLS,
    Panels,
    Trace,
    intervals,
    labelled,
    method_look,
    most_lines,
    name_rows,
    offsets,
    row_marks,
    safe,
    wrapped,
)
from basket_core.protocol.endpoint import Endpoint
from basket_core.simulation.characteristics import Characteristics
from basket_core.simulation.pooling import telling_scenarios
from basket_core.simulation.short_form import in_ladder_order
from basket_core.simulation.simulator.plan import Plan
from basket_core.simulation.study import Study, has_many_baskets

MOST_ASSUMED = 9  # scenarios whose true rates are drawn
MOST_LABELS = 36  # on the bars of one panel
MOST_IN_A_ROW = 7  # baskets with which type I error and power stand side by side
FEWEST_PLACES = 4  # along a panel of its own row, so that a lone bar is not as wide as the page
CHARACTERS = 96  # that fit along the plot of a printed figure
# As many as SYMBOLS, so that the methods' bars differ in black and white too.
HATCHES = ("", "/", ".", "\\", "x", "-", "|")
TITLES = {True: "Null baskets: type I error", False: "Active baskets: power"}
SHORT_TITLES = {True: labels.TYPE_I_ERROR, False: labels.POWER}
MOST_NAMED = 10  # baskets whose true rates get a named row each
PAGE = 950  # pixels of panels that print on one page at full size
NAME_WIDTHS = {True: 28, False: 18}  # characters, by whether panels share their names
NARROWEST = 10  # characters in a line of a name
GUTTER = 0.07  # between panels, as a share of the width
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
    with_labels: bool,
) -> dict:
    legend, colour, symbol = method_look(method, methods)
    hatch = {
        "shape": HATCHES[SYMBOLS.index(symbol)],
        "solidity": 0.2,
        "size": 6,
        "fgcolor": "white",
        "bgcolor": colour,
    }
    return legend | {
        "type": "bar",
        "x": list(range(len(values))),
        "y": list(values),
        "customdata": list(errors),
        "offsetgroup": method,
        "marker": {"color": colour, "pattern": hatch} if len(methods) > 1 else {"color": colour},
        "text": [_label(value) if with_labels and value is not None else "" for value in values],
        "textposition": "outside",
        "constraintext": "none",
        "textfont": {"size": 12},
        "cliponaxis": False,
        "hovertemplate": "%{y:.1%} (SE %{customdata:.2%})",
    }


def rejections(scenarios: Scenarios, nominal: float) -> go.Figure:
    """The null baskets of all scenarios in one panel, and the active ones in another, each on their own scale."""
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
    panels, depth = _rejection_panels(scenarios, sides, len(methods))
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
                texts = {key: bars[key] for key in ("x", "text", "offsetgroup", "legendgroup", "textfont")}
                style = {"type": "scatter", "mode": "text", "textposition": "top center", "hoverinfo": "skip"}
                panels.add(
                    panel, texts | style | {"y": [height and height + 0.015 * top for height in heights]}
                )
        if null:
            panels.line(panel, "y", nominal)
        panels.axes(panel, {}, {"tickformat": ".1~%", "range": [0, top if null else 1.12]})
    figure = panels.figure(bottom=depth, barmode="group", scattermode="group", bargap=0.2, scattergap=0.2)
    return _naming_rates(figure, scenarios)


def _basket_label(row: Characteristics, basket: int, width: int | None) -> str:
    """Its name and true rate: in lines of this width, or else in one."""
    name, rate = row.baskets[basket], f"{row.true_orr[basket]:.1%}"
    return f"{wrapped(name, width)}<br>{rate}" if width else f"{safe(name, 60)}, {rate}"


def _rejection_panels(
    scenarios: Scenarios, sides: Mapping[bool, Sequence[tuple[str, int]]], methods: int
) -> tuple[Panels, int]:
    """The panels with their labels, and the pixels that those need below. `sides` has each panel's scenarios and baskets."""
    total = sum(map(len, sides.values()))
    in_a_row = len(sides) == 2 and total <= MOST_IN_A_ROW and total * methods <= MOST_LABELS * 2 // 3
    room = {
        null: (CHARACTERS - 6) // total if in_a_row else CHARACTERS // max(len(places), FEWEST_PLACES)
        for null, places in sides.items()
    }
    upright = {null: room[null] < NARROWEST for null in sides}  # too many to stand side by side
    baskets = {
        null: [
            _basket_label(scenarios[name][0], j, None if upright[null] else room[null]) for name, j in places
        ]
        for null, places in sides.items()
    }
    # A scenario is named once, below its baskets: its name, and its first and last place.
    spans: dict[bool, list[tuple[str, int, int]]] = {null: [] for null in sides}
    for null, places in sides.items():
        for name in dict.fromkeys(name for name, _ in places):
            own = [place for place, (scenario, _) in enumerate(places) if scenario == name]
            spans[null].append((wrapped(name, max(room[null] * len(own), NARROWEST)), own[0], own[-1]))
    drops = {
        null: 8 + (7 * max(map(len, own)) if upright[null] else LINE * most_lines(own))
        for null, own in baskets.items()
    }
    depths = [drops[null] + LINE * most_lines(name for name, _, _ in spans[null]) + 10 for null in sides]
    titles = [(SHORT_TITLES if in_a_row else TITLES)[null] for null in sides]
    panels = Panels(titles, across=2 if in_a_row else 1, height=140, gap=depths[0] + 30)
    for panel, null in enumerate(sides):
        x = labelled(baskets[null]) | {
            "tickangle": -90 if upright[null] else 0,
            "tickfont": {"size": 13},
            "automargin": False,
        }
        if in_a_row:
            split = (1 - GUTTER) * len(sides[True]) / total
            x["domain"] = [0, split] if null else [split + GUTTER, 1]
        else:
            spare = max(FEWEST_PLACES - len(baskets[null]), 0) / 2
            x["range"] = [-0.5 - spare, len(baskets[null]) - 0.5 + spare]
        panels.axes(panel, x, {})
        below = {"y": 0, "yref": f"{panels.refs(panel)[1]} domain", "yanchor": "top", "yshift": -drops[null]}
        for number, (name, start, end) in enumerate(spans[null]):
            panels.note(panel, f"<b>{name}</b>", x=(start + end) / 2, font={"size": 13}, **below)
            if number % 2:
                panels.band(panel, "x", start, end)
    return panels, max(depths) if in_a_row else depths[-1]


def _estimates_grid(scenarios: Scenarios) -> tuple[bool, int, int]:
    """Whether the panels of a row share their baskets' names, how many they are, and their height."""
    shared = len({rows[0].baskets for rows in scenarios.values()}) == 1
    names = (name for rows in scenarios.values() for name in rows[0].baskets)
    _, row_height = name_rows(names, 14 + 11 * len(_methods(scenarios)), NAME_WIDTHS[shared])
    return shared, 3 if shared else 2, max(120, _most_baskets(scenarios) * row_height)


def estimates_fitting(scenarios: Scenarios) -> int:
    """How many of these scenarios fit in one figure of estimates, so that it prints on one page."""
    _, across, height = _estimates_grid(scenarios)
    return min(across * max(PAGE // (height + 100), 1), 6)


def estimates(scenarios: Scenarios) -> go.Figure:
    methods, (shared, across, height) = _methods(scenarios), _estimates_grid(scenarios)
    titles = [wrapped(name, 70 // across) for name in scenarios]
    panels = Panels(titles, across, height, gap=80, gutter=0.05 if shared else 0.22)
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
        names = labelled([wrapped(name, NAME_WIDTHS[shared]) for name in first.baskets], downward=True) | {
            "showticklabels": panel % across == 0 or not shared
        }
        panels.axes(
            panel,
            PERCENT_AXIS
            | {
                "range": [0, min(1, highest + 0.05)],
                "title": {"text": "Rate", "standoff": 6},
                "showgrid": True,
                "tickangle": 0,
            },
            names,
        )
    return _naming_rates(panels.figure(), scenarios)


def clusters(scenarios: Scenarios) -> go.Figure:
    methods = _methods(scenarios)
    panels = Panels([wrapped(name, 44) for name in scenarios], across=2, height=170, gap=90, gutter=0.07)
    for panel, rows in enumerate(scenarios.values()):
        most = max(count for row in rows for count, share in enumerate(row.clusters or (), start=1) if share)
        for row in rows:
            values = [*(row.clusters or ())[:most], row.recovery or 0]
            errors = [*(row.clusters_se or ())[:most], row.recovery_se or 0]
            panels.add(panel, _bars(row.method, methods, values, errors, most * len(methods) <= 16))
        panels.band(panel, "x", most)
        x = labelled([*map(str, range(1, most + 1)), "Recovered"]) | {
            "title": {"text": "Number of clusters", "standoff": 6},
            "tickangle": 0,
        }
        panels.axes(panel, x, PERCENT_AXIS | {"range": [0, 1.1]})
    return panels.figure(barmode="group")


def true_rates(study: Study) -> go.Figure:
    """What is assumed: each basket's true rate against p0."""
    shown = [Plan(study, one) for one in in_ladder_order(telling_scenarios(study), attrgetter("name"))]
    shown = shown[:MOST_ASSUMED]
    highest = 1.15 * max(max(*plan.true_rates, *plan.p0) for plan in shown)
    if max(plan.sizes.size for plan in shown) <= MOST_NAMED:
        panels = _named_rates(shown, highest)
    else:
        panels = _numbered_rates(shown, highest, across=1 if has_many_baskets(study) else 3)
    return naming_endpoint(panels.figure(barmode="overlay"), Endpoint.of(study).rate)


def _rate_bars(plan: Plan, baskets_along: str) -> Iterator[Trace]:
    rates_along = "x" if baskets_along == "y" else "y"
    for null, name, colour in (True, "Null", PALE), (False, "Active", METHOD_COLOURS[0]):
        if (baskets := np.flatnonzero(plan.null == null)).size:
            yield {
                "type": "bar",
                "orientation": "h" if baskets_along == "y" else "v",
                baskets_along: baskets,
                rates_along: plan.true_rates[baskets],
                "width": 0.6,
                "marker": {"color": colour},
                "name": name,
                "legendgroup": name,
                "hovertemplate": f"%{{{rates_along}:.1%}}",
            }


def _named_rates(plans: Sequence[Plan], highest: float) -> Panels:
    """A row for each basket. Scenarios with the same baskets stand side by side."""
    across = 3 if len({tuple(plan.scenario.names) for plan in plans}) == 1 else 1
    _, row = name_rows((name for plan in plans for name in plan.scenario.names), 20)
    titles = [wrapped(plan.scenario.name, 70 // across) for plan in plans]
    panels = Panels(titles, across, height=max(80, row * max(plan.sizes.size for plan in plans)), gap=60)
    for panel, plan in enumerate(plans):
        for bars in _rate_bars(plan, "y"):
            panels.add(panel, bars)
        panels.add(panel, row_marks(list(plan.p0), "p0", DASHED | {"dash": "4px,3px"}))
        names = labelled([wrapped(name) for name in plan.scenario.names], downward=True)
        x = PERCENT_AXIS | {"range": [0, highest], "showgrid": True, "tickangle": 0}
        panels.axes(panel, x, names | {"showticklabels": panel % across == 0})
    return panels


def _numbered_rates(plans: Sequence[Plan], highest: float, across: int) -> Panels:
    """For more baskets than can be named."""
    panels = Panels(
        [wrapped(plan.scenario.name, 84 // across) for plan in plans], across, height=140, gutter=0.06
    )
    for panel, plan in enumerate(plans):
        for bars in _rate_bars(plan, "x"):
            panels.add(panel, bars)
        if len(set(plan.p0)) == 1:
            panels.line(panel, "y", plan.p0[0])
        numbers = labelled([str(j + 1) if j % 5 == 4 else "" for j in range(plan.sizes.size)])
        panels.axes(
            panel, numbers | {"title": "Basket", "tickangle": 0}, PERCENT_AXIS | {"range": [0, highest]}
        )
    return panels
