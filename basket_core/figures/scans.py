"""The transitions and last states that patients' scans add up to."""

from collections.abc import Sequence

import numpy as np
import plotly.graph_objects as go

from basket_core.analysis.result import BasketData
from basket_core.base.arrays import Floats
from basket_core.figures.style import (
    HEAT,
    ON_HEAT,
    PERCENT_AXIS,
    STATE_COLOURS,
    Panels,
    labelled,
    name_rows,
    wrapped,
)
from basket_core.trials.trial import CR, PD, STATES

MOST_PANELS = 12  # baskets in one figure
NO_BREAK = "\N{NO-BREAK SPACE}"


def basket_title(name: str, count: str, width: int = 28) -> str:
    """A basket's whole name above its panel, with a count such as "n = 12" that is never broken."""
    return wrapped(f"{name} ({count.replace(' ', NO_BREAK)})", width)


def state_look(state: int) -> dict:
    return {"name": STATES[state], "legendgroup": STATES[state], "marker": {"color": STATE_COLOURS[state]}}


def transitions(baskets: Sequence[BasketData]) -> go.Figure:
    panels = Panels([wrapped(basket.name) for basket in baskets], across=3, height=190, gutter=0.075)
    for panel, basket in enumerate(baskets):
        counts, matrix = np.array(basket.transition_counts), np.array(basket.transition_matrix)
        seen, states = counts.sum(axis=1) > 0, STATES[: len(counts)]
        text = [
            [
                f"{share:.0%}<br>({count})" if left else f"<i>{share:.0%}*</i>"
                for share, count in zip(shares, row, strict=True)
            ]
            for shares, row, left in zip(matrix, counts, seen, strict=True)
        ]
        cells = {
            "type": "heatmap",
            "z": np.where(seen[:, None], matrix, -1).tolist(),
            "zmin": -1,
            "zmax": 1,
            "colorscale": [[0, "#C9CED4"], *([0.5 + place / 2, colour] for place, colour in HEAT)],
            "text": text,
            "texttemplate": "%{text}",
            "textfont": {"size": 14, "color": ON_HEAT},
            "hoverinfo": "skip",
            "showscale": False,
            "xgap": 2,
            "ygap": 2,
        }
        panels.add(panel, cells)
        rows = [state if left else f"{state}*" for state, left in zip(states, seen, strict=True)]
        origin = {"title": "From"} if panel % panels.across == 0 else {}
        panels.axes(
            panel,
            labelled([f"to {state}" for state in states]) | {"tickangle": 0},
            labelled(rows, downward=True) | origin,
        )
    return panels.figure()


def last_states(baskets: Sequence[BasketData]) -> go.Figure:
    names, row_height = name_rows([basket.name for basket in baskets], 36)
    panels = Panels(["Fitted", "Observed"], across=2, height=max(120, row_height * len(baskets)), gutter=0.09)
    kinds = len(baskets[0].first_counts or ())
    for panel, key in enumerate(["final_state", "observed_last_state"]):
        shares = np.array([getattr(basket, key) or [0] * kinds for basket in baskets])
        for state in range(kinds):
            text = [f"{share:.0%}" if share >= 0.08 else "" for share in shares[:, state]]
            bars = {
                "type": "bar",
                "orientation": "h",
                "x": shares[:, state],
                "text": text,
                "textposition": "inside",
                "insidetextanchor": "middle",
                "textangle": 0,
                "textfont": {"color": "white" if state in (CR, PD) else ON_HEAT},
            }
            panels.add(
                panel,
                bars | state_look(state) | {"y": list(range(len(baskets))), "hovertemplate": "%{x:.1%}"},
            )
        panels.axes(
            panel,
            PERCENT_AXIS | {"range": [0, 1], "title": "Share of patients"},
            labelled(names, downward=True) | {"showticklabels": not panel},
        )
    return panels.figure(barmode="stack")


def states_over_time(shares: Floats) -> go.Figure:
    """A profile's (visit, state) chances."""
    panels = Panels([""], height=230)
    for state, column in enumerate(shares.T):
        panels.add(
            0,
            {"type": "bar", "x": np.arange(1, len(shares) + 1), "y": column, "hovertemplate": "%{y:.1%}"}
            | state_look(state),
        )
    panels.axes(0, {"title": "Assessment", "dtick": 1 + len(shares) // 15}, PERCENT_AXIS | {"range": [0, 1]})
    return panels.figure(barmode="stack", bargap=0.1)
