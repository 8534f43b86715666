"""A line for each method: against error, against basket size, or along a sweep."""

from collections.abc import Sequence

import plotly.graph_objects as go

from basket_core import labels
from basket_core.figures.operating import naming_endpoint
from basket_core.figures.style import PERCENT_AXIS, Panels, method_look
from basket_core.planning.calibration import Calibration
from basket_core.planning.cutoffs import CONTROL_NAMES
from basket_core.planning.sample_size import SampleSize
from basket_core.planning.size_goal import TARGET_NAMES
from basket_core.planning.sweeps import FACTORS, Sweep
from basket_core.protocol.endpoint import Endpoint

_SWEPT = {
    "worst_error": labels.MAXIMUM_ERROR,
    "mean_power": "Mean power",
    "recovery": "Recovery",
    "trial_months": labels.EXPECTED_DURATION,
}


def _line(
    method: str, methods: Sequence[str], x: Sequence[float], y: Sequence[float | None], size: int
) -> dict:
    legend, colour, symbol = method_look(method, methods)
    style = {
        "line": {"color": colour, "width": 2.5},
        "marker": {"color": colour, "symbol": symbol, "size": size},
    }
    return (
        legend
        | style
        | {
            "type": "scatter",
            "mode": "lines+markers",
            "x": list(x),
            "y": list(y),
            "hovertemplate": "%{x}: %{y:.1%}",
        }
    )


def _sentence_case(text: str) -> str:
    return text[0].upper() + text[1:]


def power_against_error(result: Calibration) -> go.Figure:
    panels, goal = Panels([""], height=330), result.goal
    for method, curve in result.curves.items():
        hover = {
            "customdata": curve.cutoff,
            "hovertemplate": "Cut-off %{customdata}: error %{x:.2%}, power %{y:.1%}",
        }
        panels.add(
            0,
            _line(method, list(result.curves), curve.error, curve.power, 6 if len(curve.error) > 25 else 9)
            | hover,
        )
    panels.line(0, "x", goal.alpha)
    x = {
        "title": f"{_sentence_case(CONTROL_NAMES[goal.control])}, maximum over the scenarios",
        "tickformat": ".1~%",
        "rangemode": "tozero",
    }
    panels.axes(0, x, PERCENT_AXIS | {"title": "Mean power", "range": [0, 1.02]})
    return panels.figure()


def power_against_size(result: SampleSize) -> go.Figure:
    panels, methods = Panels([""], height=330), list(result.curve)
    for method, points in result.curve.items():
        line = _line(method, methods, [point.n for point in points], [point.power for point in points], 7)
        panels.add(0, line)
        for point in (point for point in points if point.n == result.sizes[method]):
            ring = {"symbol": "circle-open", "size": 18, "color": line["line"]["color"], "line": {"width": 3}}
            panels.add(0, line | {"x": [point.n], "y": [point.power], "mode": "markers", "marker": ring})
    panels.line(0, "y", result.power_goal.power)
    y = {"title": _sentence_case(TARGET_NAMES[result.power_goal.target]), "range": [0, 1.03]}
    panels.axes(0, {"title": "Sample size per basket"}, PERCENT_AXIS | y)
    return panels.figure()


def sweep_curves(result: Sweep) -> go.Figure:
    factor, methods, done = FACTORS[result.vary], result.study.methods, result.by_value()
    shown = [key for key in _SWEPT if any(getattr(row, key) is not None for row in result.results)]
    panels = Panels(
        [_SWEPT[key] for key in shown],
        across=2 if len(shown) == 4 else 3,
        height=170 if len(shown) == 4 else 300,
        gutter=0.08,
    )
    scales: dict[str, dict] = {
        "percent": PERCENT_AXIS,
        "log": {"type": "log", "tickvals": result.values},
        "linear": {},
    }
    for panel, key in enumerate(shown):
        for place, method in enumerate(methods):
            values = [getattr(rows[place], key) for _, rows in done]
            hover = {"hovertemplate": "%{y:.1f} months"} if key == "trial_months" else {}
            panels.add(panel, _line(method, methods, [value for value, _ in done], values, 8) | hover)
        if key == "worst_error":
            panels.line(panel, "y", result.study.nominal_error)
        y: dict = {"rangemode": "tozero"} if key == "worst_error" else {"range": [0, 1.03]}
        y = {"rangemode": "tozero"} if key == "trial_months" else {"tickformat": ".1~%"} | y
        panels.axes(panel, scales[factor.scale] | {"title": factor.label}, y)
    return naming_endpoint(panels.figure(), Endpoint.of(result.study).rate)
