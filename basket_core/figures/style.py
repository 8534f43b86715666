"""The palettes and the frame that all figures share. Text takes its colour from the page's theme."""

import html
import textwrap
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import Any

import plotly.graph_objects as go

from basket_core.base.wording import shortened
from basket_core.methods import DEFAULT_METHODS, SIMULATED_METHODS

# Chosen from the colour-blind-safe sets of Okabe and Ito and of Paul Tol. Colour is never the only cue.
STATE_COLOURS = ("#0072B2", "#56B4E9", "#F0C242", "#D55E00", "#999999")
CLUSTER_COLOURS = ("#009E73", "#AA4499", "#B39B1E", "#6F63D6", "#CC6677", "#3FA7C4", "#8C6D46", "#117733")
METHOD_COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#7F7F7F", "#56B4E9", "#D55E00", "#6F63D6")
SYMBOLS = ("circle", "square", "diamond", "triangle-up", "triangle-down", "pentagon", "hexagram")
NEUTRAL = "#7D8793"  # legible on white and on black
SHADE = "rgba(125, 135, 147, 0.14)"
PALE = "rgba(125, 135, 147, 0.32)"
HEAT = ((0, "#F4F8FB"), (1, "#4FA3C7"))  # light enough throughout for dark numbers
ON_HEAT = "#10202B"
DASHED = {"color": NEUTRAL, "dash": "dash", "width": 2}
PERCENT_AXIS = {"tickformat": ".0%"}
DASHES = ("solid", "dash", "dot")
LINE = 18  # pixels for a line of text
LEGEND_ROOM = 780  # pixels, on a printed page
MOST_LINES = 6  # of one name
LONGEST_WORD = 20  # characters; a word of up to so many is never broken
Trace = dict[str, Any]


def safe(name: str, most: int = 32) -> str:
    """A user's text as Plotly text, in which tags and dollar signs would otherwise be live."""
    return html.escape(shortened(name, most), quote=False).replace("$", "&#36;").replace("%", "&#37;")


def wrapped(name: str, width: int = 28) -> str:
    """A user's name in full, as `safe` text in lines of about `width` characters."""
    longest_word = max(map(len, name.split()), default=0)
    lines = textwrap.wrap(name, width, break_long_words=longest_word > max(width, LONGEST_WORD))
    if len(lines) > MOST_LINES:
        lines = [*lines[: MOST_LINES - 1], lines[MOST_LINES - 1] + "…"]
    return "<br>".join(safe(line, len(line)) for line in lines)


def most_lines(texts: Iterable[str]) -> int:
    return max((text.count("<br>") + 1 for text in texts), default=1)


def name_rows(names: Iterable[str], height: int, width: int = 28) -> tuple[list[str], int]:
    """The labels of an axis of baskets, and the pixels that each row needs, which are at least `height`."""
    labels = [wrapped(name, width) for name in names]
    lines = [1, *(most_lines([label]) for label in labels), 1]
    return labels, max(height, *(LINE * (above + below) // 2 + 8 for above, below in pairwise(lines)))


def on_paper(figure: go.Figure, width: int) -> go.Figure:
    """For a report, which has no theme to take its colours from. Liberation Sans has the widths of Arial."""
    font = {"color": "#1c2530", "family": "Arial, Liberation Sans, DejaVu Sans, sans-serif"}
    figure.update_layout(template="plotly_white", width=width, font=font)
    return figure.update_xaxes(title_font_size=14).update_yaxes(title_font_size=14, ticklabelstandoff=5)


def cluster_colour(cluster: int | None) -> str:
    return CLUSTER_COLOURS[((cluster or 1) - 1) % len(CLUSTER_COLOURS)]


def method_look(method: str, among: Sequence[str]) -> tuple[Trace, str, str]:
    """A method's legend entry, colour and symbol. The usual five look the same in every figure."""
    place = list(dict.fromkeys([*DEFAULT_METHODS, *among])).index(method)
    legend = {"name": SIMULATED_METHODS[method].label, "legendgroup": method}
    return legend, METHOD_COLOURS[place % len(METHOD_COLOURS)], SYMBOLS[place % len(SYMBOLS)]


def basket_look(name: str, place: int) -> tuple[Trace, str]:
    """The legend entry and line of one basket among others, and its colour."""
    colour = METHOD_COLOURS[place % len(METHOD_COLOURS)]
    line = {"color": colour, "width": 2.5, "dash": DASHES[place % len(DASHES)]}
    return {"name": wrapped(name, 48), "legendgroup": str(place), "line": line}, colour


def labelled(labels: Sequence[str], downward: bool = False) -> dict[str, Any]:
    """An axis with a label at 0, 1, 2, ... Numbered positions keep baskets named 1, 2 and 10 evenly spaced."""
    ends = [-0.5, len(labels) - 0.5]
    return {
        "tickvals": list(range(len(labels))),
        "ticktext": list(labels),
        "range": ends[::-1] if downward else ends,
        "showgrid": False,
    }


def offsets(count: int) -> list[float]:
    """Where several methods stand within one basket's row."""
    return [0.72 * ((place + 0.5) / count - 0.5) for place in range(count)]


def intervals(
    means: Sequence[float],
    lowers: Sequence[float],
    uppers: Sequence[float],
    colour: str,
    thickness: float = 2,
) -> Trace:
    """Points with horizontal intervals."""
    return {
        "type": "scatter",
        "mode": "markers",
        "x": list(means),
        "customdata": list(zip(lowers, uppers, strict=True)),
        "hovertemplate": "%{x:.1%} (%{customdata[0]:.1%} to %{customdata[1]:.1%})",
        "error_x": {
            "array": [upper - mean for mean, upper in zip(means, uppers, strict=True)],
            "arrayminus": [mean - lower for mean, lower in zip(means, lowers, strict=True)],
            "color": colour,
            "thickness": thickness,
            "width": 0,
        },
    }


def row_marks(values: Sequence[float], name: str, line: dict[str, Any]) -> Trace:
    """A vertical line across each basket's row."""
    return {
        "type": "scatter",
        "mode": "lines",
        "name": name,
        "legendgroup": name,
        "x": [x for value in values for x in (value, value, None)],
        "y": [y for row in range(len(values)) for y in (row - 0.5, row + 0.5, None)],
        "line": line,
        "hovertemplate": "%{x:.1%}",
    }


def _legend_height(entries: Sequence[str], room: int) -> int:
    """In pixels. Plotly sets a legend in one row if it fits, and otherwise in columns as wide as the longest entry."""
    if not entries:
        return 0
    widths = [45 + 6.6 * max(map(len, entry.split("<br>"))) for entry in entries]
    rows = 1 if sum(widths) <= room else -(-len(entries) // max(int(room // max(widths)), 1))
    return 4 + rows * (6 + LINE * most_lines(entries))


class Panels:
    """A figure as a grid of panels, laid out in pixels so that titles and axes keep their room."""

    def __init__(
        self, titles: Sequence[str], across: int = 1, height: int = 300, gap: int = 90, gutter: float = 0.05
    ) -> None:
        self.across = min(across, len(titles))
        rows = -(-len(titles) // self.across)
        self._title_height = LINE * most_lines(titles) if any(titles) else 0
        gap += max(self._title_height - LINE, 0)
        self._height = rows * height + (rows - 1) * gap
        self._traces: list[Trace] = []
        self.layout: dict[str, Any] = {"annotations": [], "shapes": []}
        width = (1 - gutter * (self.across - 1)) / self.across
        for panel, title in enumerate(titles):
            row, column = divmod(panel, self.across)
            left, top = column * (width + gutter), 1 - row * (height + gap) / self._height
            x, y = self.refs(panel)
            common = {"automargin": True, "zeroline": False, "fixedrange": True, "tickfont": {"size": 14}}
            self.layout[f"xaxis{x[1:]}"] = {**common, "anchor": y, "domain": [left, min(left + width, 1)]}
            self.layout[f"yaxis{y[1:]}"] = {
                **common,
                "anchor": x,
                "domain": [max(top - height / self._height, 0), top],
            }
            if title:
                self.note(
                    panel,
                    f"<b>{title}</b>",
                    x=0.5,
                    y=1,
                    yanchor="bottom",
                    xref=f"{x} domain",
                    yref=f"{y} domain",
                )

    @staticmethod
    def refs(panel: int) -> tuple[str, str]:
        return (f"x{panel + 1}", f"y{panel + 1}") if panel else ("x", "y")

    def axes(self, panel: int, x: dict[str, Any], y: dict[str, Any]) -> None:
        for ref, settings in zip(self.refs(panel), (x, y), strict=True):
            self.layout[f"{ref[0]}axis{ref[1:]}"] |= settings

    def add(self, panel: int, trace: Trace) -> None:
        """Add a trace. A legend group is listed once."""
        x, y = self.refs(panel)
        group = trace.get("legendgroup")
        first = group is not None and all(other.get("legendgroup") != group for other in self._traces)
        self._traces.append({"showlegend": first, **trace, "xaxis": x, "yaxis": y})

    def note(self, panel: int, text: str, **place: Any) -> None:
        x, y = self.refs(panel)
        self.layout["annotations"].append(
            {"text": text, "showarrow": False, "xref": x, "yref": y, "font": {"size": 14}, **place}
        )

    def line(self, panel: int, axis: str, at: float) -> None:
        """A dashed line across the panel, at a value of the "x" or the "y" axis."""
        self._across(panel, axis, at, at, {"type": "line", "line": DASHED})

    def band(self, panel: int, axis: str, at: float, last: float | None = None) -> None:
        """Shade the row or column of one basket, or those from there to the `last`."""
        self._across(
            panel,
            axis,
            at - 0.5,
            (at if last is None else last) + 0.5,
            {"type": "rect", "fillcolor": SHADE, "line": {"width": 0}, "layer": "below"},
        )

    def _across(self, panel: int, axis: str, start: float, end: float, shape: dict[str, Any]) -> None:
        refs, other = dict(zip("xy", self.refs(panel), strict=True)), "y" if axis == "x" else "x"
        place = {f"{axis}ref": refs[axis], f"{axis}0": start, f"{axis}1": end}
        self.layout["shapes"].append(
            shape | place | {f"{other}ref": f"{refs[other]} domain", f"{other}0": 0, f"{other}1": 1}
        )

    def figure(self, right: int = 20, left: int = 20, bottom: int = 60, **layout: Any) -> go.Figure:
        """With these margins in pixels. Those with axis labels grow as the labels need."""
        entries = [trace.get("name", "") for trace in self._traces if trace["showlegend"]]
        above = self._title_height + 10 if self._title_height else 18
        top = above + _legend_height(entries, LEGEND_ROOM - left - right) + 8
        frame = {
            "template": {"layout": {"hovermode": "closest"}},
            "height": self._height + top + bottom,
            "margin": {"t": top, "b": bottom, "l": left, "r": right},
            "font": {"size": 14},
            "showlegend": bool(entries),
            "legend": {
                "orientation": "h",
                "x": 0,
                "y": 1 + above / self._height,
                "yanchor": "bottom",
                "font": {"size": 14},
                "traceorder": "normal",
            },
        }
        return go.Figure(self._traces, frame | self.layout | layout)
