"""A running trial: each basket's path on its boundary."""

from collections.abc import Iterator, Sequence

import plotly.graph_objects as go

from basket_core.figures.boundary import Point, boundary_panels, key_traces, rule_traces, scatter, set_axes
from basket_core.figures.style import METHOD_COLOURS, Trace, wrapped
from basket_core.monitoring.paths import BasketPath
from basket_core.monitoring.result import BasketForecast

MOST_PATHS = 9  # in one figure
PATH, BOUNDS = METHOD_COLOURS[0], METHOD_COLOURS[6]


def on_boundaries(
    paths: Sequence[BasketPath], counted: str = "Responders", knows_pending: bool = True
) -> go.Figure:
    """`counted` names those who met the endpoint."""
    panels = boundary_panels([_title(path.basket, knows_pending) for path in paths])
    for panel, path in enumerate(paths):
        for trace in (*rule_traces(path.rule, BOUNDS, shaded=True), *_path_traces(path)):
            panels.add(panel, trace)
        set_axes(panels, panel, [path.rule], [*path.points, *_if_pending_respond(path.basket)], counted)
    for trace in key_traces([path.rule for path in paths], BOUNDS):
        panels.add(0, trace)
    return panels.figure()


def _title(basket: BasketForecast, knows_pending: bool) -> str:
    state = f"{basket.responders} of {basket.n}"
    if basket.stopped:
        state += ", stopped" if knows_pending else ", may have stopped"
    return f"{wrapped(basket.name)}<br>{state}"


def _if_pending_respond(basket: BasketForecast) -> list[Point]:
    """In a basket that has stopped, they change no verdict."""
    pending = 0 if basket.stopped else basket.pending
    return [(basket.n, basket.responders + more) for more in range(1, pending + 1)]


def _path_traces(path: BasketPath) -> Iterator[Trace]:
    """The pending patients are separate rings, since a bar would be read as a confidence interval."""

    def named(name: str, rank: int, hover: str = "%{y} of %{x}") -> Trace:
        return {"name": name, "legendgroup": name, "legendrank": rank, "hovertemplate": hover}

    dots = {"color": PATH, "size": 6}
    yield scatter(
        path.points, "lines+markers", line={"color": PATH, "width": 2}, marker=dots, **named("Path", 1)
    )
    yield scatter(path.points[-1:], "markers", marker=dots | {"size": 11}, **named("Today", 2))
    if rings := _if_pending_respond(path.basket):
        entry = named("Each pending patient could add one", 3, "Could become %{y} of %{x}")
        ring = dots | {"symbol": "circle-open", "size": 8, "line": {"width": 1.5}}
        yield scatter(rings, "markers", marker=ring, **entry)
