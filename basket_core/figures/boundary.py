"""A stopping rule as a boundary of responders against patients."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import accumulate, count
from typing import Any, NamedTuple

import plotly.graph_objects as go

from basket_core.figures.style import DASHES, METHOD_COLOURS, NEUTRAL, SHADE, Panels, Trace, wrapped
from basket_core.protocol.look import NEVER
from basket_core.protocol.stopping_rule import StoppingRule

Point = tuple[int, int]  # patients, responders
FLOOR = -0.6  # of the responders' axis, so that a mark at 0 is whole


class Mark(NamedTuple):
    """How one kind of bound is drawn. A triangle points to the side on which the basket stops."""

    label: str
    symbol: str
    size: int
    hover: str


FUTILITY = Mark("Stop: this many or fewer", "triangle-down", 11, "Stop with %{y} or fewer of %{x}")
SUCCESS = Mark("Success: this many or more", "triangle-up", 11, "Stop for success with %{y} or more of %{x}")
FINAL = Mark("Needed at the end", "star", 14, "Active with %{y} or more of %{x}")


def bounds_of(rule: StoppingRule) -> dict[Mark, list[Point]]:
    """Its bounds in responders, by kind. Where the two of an interim analysis overlap, success wins."""
    looks = list(zip(*map(rule.each, ("n", "stop_at_most", "success_at_least")), strict=True))
    found = {
        FUTILITY: [(n, most if least == NEVER else min(most, least - 1)) for n, most, least in looks],
        SUCCESS: [(n, least) for n, _, least in looks],
        FINAL: [] if rule.needed is None else [(rule.n, rule.needed)],
    }
    found = {mark: [(n, y) for n, y in points if 0 <= y <= n] for mark, points in found.items()}
    return {mark: points for mark, points in found.items() if points}


def scatter(points: Sequence[tuple[float, float]], mode: str, **trace: Any) -> Trace:
    return {"type": "scatter", "mode": mode, "x": [n for n, _ in points], "y": [y for _, y in points]} | trace


def _staircase(futility: Sequence[Point], size: int) -> list[tuple[float, float]]:
    """A basket on or below it has had too few responders at that interim analysis, or at an earlier one."""
    sizes = [n for n, _ in futility]
    heights = list(accumulate((y for _, y in futility), max))
    steps = zip(sizes, [*sizes[1:], size], heights, strict=True)
    return [(sizes[0], FLOOR), *((n, y) for start, end, y in steps for n in (start, end))]


def rule_traces(rule: StoppingRule, colour: str, place: int = 0, shaded: bool = False) -> Iterator[Trace]:
    """Rules after the first have open marks of growing size, so that equal bounds all stay in view."""
    bounds = bounds_of(rule)
    if FUTILITY in bounds:
        stairs = _staircase(bounds[FUTILITY], rule.n)
        if shaded:
            area = {"fill": "toself", "fillcolor": SHADE, "line": {"width": 0}}
            yield scatter([*stairs, (rule.n, FLOOR)], "lines", hoverinfo="skip", **area)
        yield scatter(stairs, "lines", hoverinfo="skip", line=_line(colour, place))
    for mark, points in bounds.items():
        marker = _marker(mark, colour, place)
        yield scatter(points, "markers", marker=marker, hovertemplate=mark.hover, name="", cliponaxis=False)


def _line(colour: str, place: int) -> dict[str, Any]:
    return {"color": colour, "width": 2, "dash": DASHES[place % len(DASHES)]}


def _marker(mark: Mark, colour: str, place: int) -> dict[str, Any]:
    if not place:
        return {"symbol": mark.symbol, "size": mark.size, "color": colour}
    size = mark.size + 2 + 4 * min(place, 3)
    return {"symbol": f"{mark.symbol}-open", "size": size, "color": colour, "line": {"width": 1.5}}


def _legend_entry(name: str, group: str, mode: str, **look: Any) -> Trace:
    return {
        "type": "scatter",
        "mode": mode,
        "x": [None],
        "y": [None],
        "name": name,
        "legendgroup": group,
    } | look


def key_traces(rules: Sequence[StoppingRule], colour: str) -> Iterator[Trace]:
    """The legend's entries for the kinds of bound that these rules have."""
    used = {mark for rule in rules for mark in bounds_of(rule)}
    for mark in FUTILITY, SUCCESS, FINAL:
        if mark in used:
            yield _legend_entry(mark.label, mark.symbol, "markers", marker=_marker(mark, colour, 0))


def boundary_panels(titles: Sequence[str]) -> Panels:
    """The titles must be safe already."""
    across = 2 if len(titles) in (2, 4) else 3
    return Panels(titles, across, height=260 if len(titles) <= across else 160, gap=90, gutter=0.06)


def set_axes(
    panels: Panels,
    panel: int,
    rules: Sequence[StoppingRule],
    also: Sequence[Point] = (),
    title: str = "Responders",
) -> None:
    """In whole numbers, with room for the rules and for further points."""
    points = [*also, *(point for rule in rules for own in bounds_of(rule).values() for point in own)]
    patients = max(1, *(rule.n for rule in rules), *(n for n, _ in points))
    responders = max([2, *(y for _, y in points)])
    panels.axes(
        panel,
        {
            "title": {"text": "Patients", "standoff": 6},
            "range": [-0.03 * patients, 1.06 * patients],
            "showgrid": True,
        }
        | _whole_ticks(patients, 8),
        {"title": title if panel % panels.across == 0 else None, "range": [FLOOR, 1.1 * responders + 0.3]}
        | _whole_ticks(responders, 9),
    )


def _whole_ticks(end: int, most: int) -> dict[str, int]:
    steps = (digit * 10**power for power in count() for digit in (1, 2, 5))
    return {"tick0": 0, "dtick": next(step for step in steps if end <= most * step)}


def boundaries(panels: Mapping[str, Mapping[str, StoppingRule]]) -> go.Figure:
    """By a panel's title, its rules by their labels. A label looks the same in every panel."""
    labels = list(dict.fromkeys(label for rules in panels.values() for label in rules))
    grid = boundary_panels([wrapped(title, 28 if len(panels) > 2 else 44) for title in panels])
    for panel, rules in enumerate(panels.values()):
        for label, rule in rules.items():
            place = labels.index(label)
            colour, group = METHOD_COLOURS[place % len(METHOD_COLOURS)], f"rule {place}"
            look = {"line": _line(colour, place), "marker": _marker(FUTILITY, colour, place)}
            grid.add(panel, _legend_entry(wrapped(label, 48), group, "lines+markers", **look))
            for trace in rule_traces(rule, colour, place, shaded=len(rules) == 1):
                grid.add(panel, trace | {"name": wrapped(label, 48), "legendgroup": group})
        set_axes(grid, panel, list(rules.values()))
    for trace in key_traces([rule for rules in panels.values() for rule in rules.values()], NEUTRAL):
        grid.add(0, trace)
    return grid.figure()
