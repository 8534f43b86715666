"""Patients' scans, and the transitions and last states that they add up to."""

from collections.abc import Sequence

import numpy as np
import plotly.graph_objects as go

from basket_core.analysis.result import BasketData
from basket_core.base.arrays import Floats
from basket_core.figures.style import HEAT, ON_HEAT, PERCENT_AXIS, STATE_COLOURS, Panels, labelled, safe
from basket_core.settings import Settings
from basket_core.trials.responders import as_batch
from basket_core.trials.trial import NO_SCAN, STATES, Scans, Trial

MOST_PANELS = 12  # baskets in one figure
MOST_SWIMMERS = 150  # in one basket


def _state(state: int) -> dict:
    return {"name": STATES[state], "legendgroup": STATES[state], "marker": {"color": STATE_COLOURS[state]}}


def swimmer(trial: Trial, settings: Settings, shown: Sequence[int]) -> go.Figure:
    """A lane for each patient of the baskets `shown`, with responders and long follow-up on top."""
    assert isinstance(trial.data, Scans)
    patients = as_batch(trial, settings).patients
    states = patients.states[0]
    lengths = (states != NO_SCAN).sum(axis=1)
    order = np.lexsort([states.min(axis=1), -lengths, ~patients.responded[0]])
    members = [order[patients.basket[order] == basket] for basket in shown]
    lanes = min(max(map(len, members)), MOST_SWIMMERS)
    titles = [
        f"{safe(trial.baskets[basket], 22)} (n = {len(own)})"
        for basket, own in zip(shown, members, strict=True)
    ]
    panels = Panels(titles, across=3, height=int(np.clip(9 * lanes, 120, 450)), gap=105, gutter=0.03)
    for panel, own in enumerate(members):
        own = own[np.unique(np.linspace(0, own.size - 1, min(own.size, lanes)).round().astype(int))]
        for state in range(len(STATES)):
            lane, scan = np.nonzero(states[own] == state)
            bars = {
                "type": "bar",
                "orientation": "h",
                "y": lane,
                "base": scan + 0.52,
                "x": np.full(lane.size, 0.96),
                "width": 0.82,
            }
            hover = [
                f"{safe(trial.data.patient_ids[own[one]])}, scan {number + 1}"
                for one, number in zip(lane, scan, strict=True)
            ]
            if lane.size:
                panels.add(
                    panel,
                    bars
                    | _state(state)
                    | {"hovertext": hover, "hoverinfo": "text+name", "legendrank": state},
                )
        x = {"range": [0.5, states.shape[1] + 0.5], "dtick": 1 + states.shape[1] // 13, "title": "Scan"}
        panels.axes(panel, x, {"range": [lanes - 0.5, -0.7], "visible": False})
    return panels.figure(barmode="overlay")


def transitions(baskets: Sequence[BasketData]) -> go.Figure:
    panels = Panels([safe(basket.name, 24) for basket in baskets], across=3, height=190, gutter=0.075)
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
    panels = Panels(["Fitted", "Observed"], across=2, height=max(120, 36 * len(baskets)))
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
            }
            panels.add(
                panel, bars | _state(state) | {"y": list(range(len(baskets))), "hovertemplate": "%{x:.1%}"}
            )
        names = labelled([safe(basket.name) for basket in baskets], downward=True)
        panels.axes(
            panel,
            PERCENT_AXIS | {"range": [0, 1], "title": "Share of patients"},
            names | {"showticklabels": not panel},
        )
    return panels.figure(barmode="stack")


def states_over_time(shares: Floats) -> go.Figure:
    """A profile's (visit, state) chances."""
    panels = Panels([""], height=230)
    for state, column in enumerate(shares.T):
        panels.add(
            0,
            {"type": "bar", "x": np.arange(1, len(shares) + 1), "y": column, "hovertemplate": "%{y:.1%}"}
            | _state(state),
        )
    panels.axes(0, {"title": "Scan", "dtick": 1 + len(shares) // 15}, PERCENT_AXIS | {"range": [0, 1]})
    return panels.figure(barmode="stack", bargap=0.1)
