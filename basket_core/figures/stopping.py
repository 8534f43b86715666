"""How trials run: the outcomes of their interim analyses, their enrolment, and one trial's timeline."""

import numpy as np
import plotly.graph_objects as go

from basket_core import labels
from basket_core.figures.operating import naming_endpoint
from basket_core.figures.pooling import most_drawn
from basket_core.figures.style import (
    METHOD_COLOURS,
    NEUTRAL,
    PERCENT_AXIS,
    STATE_COLOURS,
    SYMBOLS,
    Panels,
    labelled,
    wrapped,
)
from basket_core.protocol.look import Verdict
from basket_core.simulation.characteristics import Characteristics
from basket_core.simulation.timeline import HeldLook, Timeline
from basket_core.trials.trial import STATES

OUTCOMES = {
    "Stopped for futility, or not active": (STATE_COLOURS[3], "/"),
    labels.CONTINUED: (NEUTRAL, ""),
    "Stopped for success, or active": (STATE_COLOURS[0], ""),
}
MOST_LABELLED = 8  # interim analyses of one basket
BAND = "rgba(0, 114, 178, 0.2)"


def outcomes(row: Characteristics) -> go.Figure:
    """For each basket, a bar for each interim analysis and one for the final analysis."""
    by_look = row.by_look or ()
    few = max(map(len, by_look)) <= MOST_LABELLED
    titles = [
        f"{wrapped(name, 28 if few else 80)}<br>true rate {rate:.1%}"
        for name, rate in zip(row.baskets, row.true_orr, strict=True)
    ]
    panels = Panels(
        titles, across=(2 if len(titles) == 4 else 3) if few else 1, height=135, gap=85, gutter=0.07
    )
    for j, looks in enumerate(by_look):
        late = row.reject[j] - sum(look.success for look in looks)
        chances = [
            *((look.futile, look.goes_on, look.success) for look in looks),
            (1 - row.stopped[j] - late, 0, late),
        ]
        for (name, (colour, pattern)), heights in zip(OUTCOMES.items(), np.array(chances).T, strict=True):
            bars = {
                "type": "bar",
                "name": name,
                "legendgroup": name,
                "x": list(range(heights.size)),
                "y": heights,
                "marker": {
                    "color": colour,
                    "pattern": {"shape": pattern, "solidity": 0.1, "fgcolor": "#8F3F00", "bgcolor": colour},
                },
                "text": [f"{height:.0%}" if few and height >= 0.12 else "" for height in heights],
                "textposition": "inside",
                "insidetextanchor": "middle",
                "textangle": 0,
                "textfont": {"color": "white", "size": 13},
                "constraintext": "none",
                "hovertemplate": "%{y:.1%}",
            }
            panels.add(j, bars)
        every = -(-len(looks) // 20)
        sizes = [str(look.n) if k % every == 0 else "" for k, look in enumerate(looks)]
        panels.axes(
            j,
            labelled([*sizes, "Final"]) | {"title": {"text": "Patients at the analysis", "standoff": 6}},
            PERCENT_AXIS | {"range": [0, 1]},
        )
    return naming_endpoint(panels.figure(barmode="stack"), row.rate_name)


def enrolment(row: Characteristics, total: int) -> go.Figure:
    curves = row.enrolment
    assert curves is not None
    across, months = 4 if len(row.baskets) in (3, 6, 7) else 3, list(curves.months)
    titles = ["Whole trial", *(wrapped(name, 88 // across) for name in row.baskets)]
    panels = Panels(titles, across, height=150, gap=90, gutter=0.07)
    for panel in range(len(titles)):
        low, mean, high = (list(values[panel - 1]) for values in (curves.p10, curves.mean, curves.p90))
        band = {"fill": "toself", "fillcolor": BAND, "line": {"width": 0}, "hoverinfo": "skip"}
        panels.add(
            panel,
            {"type": "scatter", "mode": "lines", "x": months + months[::-1], "y": low + high[::-1]} | band,
        )
        line = {
            "line": {"color": METHOD_COLOURS[0], "width": 3},
            "hovertemplate": "Month %{x:.1f}: %{y:.1f}<extra></extra>",
        }
        panels.add(panel, {"type": "scatter", "mode": "lines", "x": months, "y": mean} | line)
        planned = row.n[panel - 1] if panel else total
        panels.line(panel, "y", planned)
        y = {"range": [0, 1.08 * planned], "title": "Patients" if panel % panels.across == 0 else None}
        panels.axes(
            panel, {"title": {"text": "Month", "standoff": 6}, "range": [0, months[-1]], "tickangle": 0}, y
        )
    return panels.figure()


def _ending(trial: Timeline, j: int) -> str:
    verdict = trial.looks[j][-1].verdict if trial.looks[j] else Verdict.CONTINUE
    if verdict != Verdict.CONTINUE:
        return f"stopped for {'success' if verdict == Verdict.SUCCESS else 'futility'}"
    return "active" if trial.active[j] else "not active"


def timeline(trial: Timeline) -> go.Figure:
    most = np.bincount(trial.basket, minlength=1).max()
    drawn = most_drawn(len(trial.baskets))
    titles = [wrapped(f"{name}: {_ending(trial, j)}", 46) for j, name in enumerate(trial.baskets[:drawn])]
    panels = Panels(titles, across=2, height=int(np.clip(8 * most, 140, 320)), gap=100, gutter=0.07)
    assessed = trial.states < len(STATES)
    last = np.where(assessed, trial.months, 0).max(axis=1)
    for j, looks in enumerate(trial.looks[:drawn]):
        own = np.flatnonzero(trial.basket == j)
        lines = {
            "x": [x for patient in own for x in (trial.entry[patient], last[patient], None)],
            "y": [y for row in range(1, own.size + 1) for y in (row, row, None)],
        }
        panels.add(
            j,
            {"type": "scatter", "mode": "lines", "line": {"color": NEUTRAL, "width": 1}, "hoverinfo": "skip"}
            | lines,
        )
        for state, name in enumerate(STATES):
            row, visit = np.nonzero(trial.states[own] == state)
            marks = {
                "x": trial.months[own[row], visit],
                "y": row + 1,
                "name": name,
                "legendgroup": name,
                "legendrank": state,
            }
            marker = {"color": STATE_COLOURS[state], "symbol": SYMBOLS[state], "size": 7}
            if row.size:
                hover = "Patient %{y}, month %{x:.1f}"
                panels.add(
                    j,
                    {"type": "scatter", "mode": "markers", "marker": marker, "hovertemplate": hover} | marks,
                )
        for k, look in enumerate(looks):
            _mark(panels, j, look, len(looks) <= 3 or k == len(looks) - 1)
        y = {
            "range": [most + 1, -0.22 * most],
            "title": "Patient" if j % panels.across == 0 else None,
            "showgrid": False,
        }
        panels.axes(j, {"title": "Month", "range": [0, 1.03 * last.max(initial=1)]}, y)
    return panels.figure()


def _mark(panels: Panels, panel: int, look: HeldLook, with_text: bool) -> None:
    """A line across the patients of an interim analysis."""
    text = f"{look.responders}/{look.n}"
    line = {
        "x": [look.month] * 2,
        "y": [0, look.n + 0.5],
        "line": {"color": NEUTRAL, "width": 2, "dash": "dot"},
    }
    panels.add(
        panel,
        {
            "type": "scatter",
            "mode": "lines",
            "name": "Interim analysis",
            "legendgroup": "interim",
            "hovertemplate": text,
        }
        | line,
    )
    if with_text:
        panels.note(panel, text, x=look.month, y=0, yanchor="bottom")
