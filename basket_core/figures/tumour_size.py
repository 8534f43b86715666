"""The waterfall plot and the spider plot: each patient's change in tumour size, coloured by their best response."""

from collections.abc import Iterator, Sequence

import numpy as np
import plotly.graph_objects as go

from basket_core.analysis.efficacy import CATEGORIES, best_responses
from basket_core.analysis.settings import Settings
from basket_core.base.arrays import Floats, Ints
from basket_core.figures.scans import basket_title
from basket_core.figures.style import NEUTRAL, STATE_COLOURS, SYMBOLS, Panels, Trace, safe
from basket_core.protocol.endpoint import Endpoint
from basket_core.protocol.timing import DAYS_A_MONTH
from basket_core.trials.trial import NE, Scans, Trial
from basket_core.trials.tumour_sizes import GROWTH, SHRINKAGE

TOP = 100  # percent; a larger growth is drawn at this height, and marked
THINNEST_BAR = 2  # percent, so that a patient without any change can be seen
COLOURS = (*STATE_COLOURS, "#6F63D6")
NAMES = (*CATEGORIES[: NE + 1], "Not assessed")
TIME_TITLES = {
    "days from the start": "Months from the start",
    "days from baseline": "Months from baseline",
    "assessments": "Assessment",
}


def waterfalls_across(trial: Trial) -> int:
    """How many baskets stand side by side. Large ones take a whole row, so that their bars can be told apart."""
    assert isinstance(trial.data, Scans)
    largest = np.bincount(trial.data.patient_basket).max()
    return 1 if largest > 100 else 2 if largest > 40 else 3


def _by_response(best: Ints, patients: Ints) -> Iterator[tuple[int, Ints, Trace]]:
    """Each best response among these patients, with its places among them and its legend entry."""
    for category in np.unique(best[patients]).tolist():
        name = NAMES[category]
        legend = {"name": name, "legendgroup": name, "legendrank": category, "hoverinfo": "text+name"}
        yield category, np.flatnonzero(best[patients] == category), legend


def _panels(
    trial: Trial, shown: Sequence[int], drawn: list[Ints], across: int, height: int, gap: int
) -> Panels:
    assert isinstance(trial.data, Scans)
    sizes = np.bincount(trial.data.patient_basket)
    counts = [
        f"n = {own.size}" if own.size == sizes[j] else f"{own.size} of {sizes[j]}"
        for j, own in zip(shown, drawn, strict=True)
    ]
    titles = [
        basket_title(trial.baskets[j], count, 84 // across) for j, count in zip(shown, counts, strict=True)
    ]
    return Panels(titles, across=across, height=height, gap=gap, gutter=0.03)


def _change_axis(panels: Panels, panel: int, title: str, x: Trace) -> None:
    """The same scale in every panel, with RECIST's two lines."""
    first = panel % panels.across == 0
    ticks = [-100, -60, SHRINKAGE, 0, GROWTH, 60, TOP]
    y = {
        "range": [-106, TOP + 14],
        "tickvals": ticks,
        "ticktext": [f"{tick:+d}".replace("-", "−") if tick else "0" for tick in ticks],
        "tickfont": {"size": 13},
        "showticklabels": first,
        "title": title if first else "",
        "showgrid": False,
        "zeroline": True,
        "zerolinecolor": NEUTRAL,
        "zerolinewidth": 1,
    }
    panels.axes(panel, x, y)
    for limit in SHRINKAGE, GROWTH:
        panels.line(panel, "y", limit)
        panels.layout["shapes"][-1]["line"] = {"color": NEUTRAL, "dash": "dash", "width": 1.2}


def _above_the_top(x: Floats | Ints, hover: list[str]) -> Trace:
    name = f"Above +{TOP}%"
    return {
        "type": "scatter",
        "mode": "markers",
        "name": name,
        "legendgroup": name,
        "x": x,
        "y": np.full(len(x), TOP + 7),
        "marker": {"symbol": "triangle-up", "size": 7, "color": NEUTRAL},
        "hovertext": hover,
        "hoverinfo": "text",
    }


def _hover(scans: Scans, patients: Ints, changes: Floats) -> list[str]:
    return [
        f"{safe(who)}: {change:+.1f}%"
        for who, change in zip(scans.patient_ids[patients], changes, strict=True)
    ]


def waterfall(trial: Trial, settings: Settings, shown: Sequence[int]) -> go.Figure:
    """A bar for each patient's best change, from the largest growth to the largest shrinkage."""
    scans, sizes = trial.data, trial.sizes
    assert isinstance(scans, Scans) and sizes is not None
    best, change = best_responses(scans, settings), sizes.best_change
    order = np.lexsort([-best, -change])
    order = order[~np.isnan(change[order])]
    drawn = [order[scans.patient_basket[order] == j] for j in shown]
    across = waterfalls_across(trial)
    panels = _panels(trial, shown, drawn, across, height=170 if across == 1 else 210, gap=42)
    for panel, own in enumerate(drawn):
        height = np.minimum(change[own], TOP)
        flat = np.abs(height) < THINNEST_BAR / 2
        for category, at, legend in _by_response(best, own):
            bars = {
                "type": "bar",
                "x": at,
                "y": np.where(flat, THINNEST_BAR, height)[at],
                "base": np.where(flat, -THINNEST_BAR / 2, 0)[at],
                "width": 0.8 if own.size * panels.across < 200 else 1,
                "marker": {"color": COLOURS[category], "line": {"width": 0}},
                "hovertext": _hover(scans, own[at], change[own[at]]),
            }
            panels.add(panel, bars | legend)
        if (above := np.flatnonzero(change[own] > TOP)).size:
            panels.add(panel, _above_the_top(above, _hover(scans, own[above], change[own[above]])))
        if not own.size:
            panels.add(panel, {"type": "bar", "x": [], "y": []})  # Plotly draws no axes without a trace
        x = {"range": [-0.8, max(own.size, 30 // panels.across) - 0.2], "visible": False}
        _change_axis(panels, panel, "Best change (%)", x)
    return panels.figure(bottom=16, barmode="overlay")


def spider(trial: Trial, settings: Settings, shown: Sequence[int]) -> go.Figure:
    """A line for each patient, from baseline. What follows a first PD is drawn if the analysis keeps it."""
    scans, sizes = trial.data, trial.sizes
    assert isinstance(scans, Scans) and sizes is not None and sizes.time_scale is not None
    best, in_months = best_responses(scans, settings), sizes.time_scale != "assessments"
    kept = ~sizes.after_pd | (Endpoint.of(settings).after_pd == "keep")
    patient, change = sizes.patient[kept], sizes.change[kept]
    time = sizes.time[kept] / (DAYS_A_MONTH if in_months else 1)
    measured = np.unique(patient)
    drawn = [measured[scans.patient_basket[measured] == j] for j in shown]
    panels = _panels(trial, shown, drawn, across=3, height=230, gap=95)
    span = max(time.max(initial=0), 1)
    for panel, own in enumerate(drawn):
        crowded = own.size > 60
        # Responders are drawn last, so that they lie on top.
        for category, at, legend in reversed(list(_by_response(best, own))):
            points = np.flatnonzero(np.isin(patient, own[at]))
            starts = np.repeat(np.flatnonzero(np.diff(patient[points], prepend=-1)), 2)
            # Before each patient's points come a gap in the line, and their baseline.
            gap_and_origin = np.resize([np.nan, 0], starts.size)
            hover = np.array(_hover(scans, patient[points], change[points]), dtype=object)
            lines = {
                "type": "scatter",
                "mode": "lines" if crowded else "lines+markers",
                "x": np.insert(time[points], starts, gap_and_origin),
                "y": np.insert(change[points], starts, gap_and_origin),
                "line": {"color": COLOURS[category], "width": 1.1 if crowded else 1.4},
                "marker": {"symbol": SYMBOLS[category], "size": 5},
                "hovertext": np.insert(hover, starts, "").tolist(),
            }
            panels.add(panel, lines | legend)
        if not own.size:
            panels.add(panel, {"type": "scatter", "x": [], "y": []})
        x: Trace = {"title": TIME_TITLES[sizes.time_scale], "range": [0, 1.04 * span], "showgrid": False}
        if not in_months:
            x["dtick"] = 1 + int(span) // 13
        _change_axis(panels, panel, "Change from baseline (%)", x)
    return panels.figure()
