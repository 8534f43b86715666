"""A lane for each patient: by months where the scans have dates or study days, and otherwise by scans."""

from collections.abc import Iterator, Sequence

import numpy as np
import plotly.graph_objects as go

from basket_core.analysis.efficacy import responses
from basket_core.analysis.settings import Settings
from basket_core.base.arrays import Floats, Ints
from basket_core.figures.scans import basket_title, state_look
from basket_core.figures.style import NEUTRAL, PALE, Panels, Trace, safe
from basket_core.protocol.endpoint import Endpoint
from basket_core.protocol.outcomes import Outcomes
from basket_core.protocol.timing import DAYS_A_MONTH
from basket_core.trials.trial import PD, STATES, Scans, Trial

MOST_SWIMMERS = 150  # in one basket
GAP = 105  # pixels between rows of panels
INK = "#10202B"
MARKS = {"First response": "triangle-up", "Progression": "x", "Death": "square", "Ongoing": "triangle-right"}


class _Lanes:
    """Where each scan's bar begins and ends, and each patient's marks."""

    def __init__(self, trial: Trial, settings: Settings) -> None:
        scans = trial.data
        assert isinstance(scans, Scans)
        self.scans, self.kept, known = scans, Endpoint.of(settings).kept(scans), scans.follow_up
        self.marks: dict[str, Floats] = {}
        if known.timed and scans.day is not None:
            origin = scans.first(scans.day)
            origin = origin if known.start is None else np.where(np.isnan(known.start), origin, known.start)
            self.begin = (scans.day - origin[scans.patient]) / DAYS_A_MONTH
            self.length = np.nan_to_num(scans.last(self.begin, self.kept))
            if known.ongoing is not None and (cut := trial.source.reading.cut_date):
                self.length = np.where(
                    known.ongoing, np.nan_to_num(cut.toordinal() - origin) / DAYS_A_MONTH, self.length
                )
            last = np.diff(scans.patient, append=-1) != 0
            last |= ~np.roll(self.kept, -1)
            # A state lasts until the next scan. The last one is drawn just long enough to be seen.
            stub = max(self.length.max(), 1) / 40
            self.end = np.where(
                last, np.fmax(self.length[scans.patient], self.begin + stub), np.roll(self.begin, -1)
            )
            responded = Outcomes.of(scans, settings.replace(endpoint="orr", weeks=None)).met
            self.marks["First response"] = np.where(
                responded, scans.first(self.begin, responses(scans, settings)), np.nan
            )
            self.marks["Progression"] = scans.first(self.begin, scans.state == PD)
            if known.death is not None:
                self.marks["Death"] = death = (known.death - origin) / DAYS_A_MONTH
                self.length = np.where(scans.any(self.kept), self.length, np.fmax(self.length, death))
            self.length = np.fmax(self.length, scans.last(self.end, self.kept))
            self.title = (
                "Months from the first assessment" if known.start is None else "Months from the start"
            )
        else:
            self.begin = scans.numbers.astype(float) + 0.52
            self.end, self.title = self.begin + 0.96, "Assessment"
            self.length = np.nan_to_num(scans.last(self.end, self.kept), nan=0.5)
        self.timed, self.span = known.timed, max(np.nanmax([self.length, *self.marks.values()]), 1)
        if known.ongoing is not None:
            self.marks["Ongoing"] = np.where(known.ongoing, self.length + self.span / 35, np.nan)
        self.order = np.lexsort([-self.length, ~Outcomes.of(scans, settings).met])

    def traces(self, patients: Ints, size: int) -> Iterator[Trace]:
        scans, lane = self.scans, np.full(self.scans.patient_ids.size, -1)
        lane[patients] = np.arange(patients.size)
        ids = [safe(name) for name in scans.patient_ids[patients]]
        bar = {
            "type": "bar",
            "orientation": "h",
            "width": 0.72 if self.timed else 0.82,
            "hoverinfo": "text+name",
        }
        if self.timed and scans.follow_up.start is not None:
            name, waited = (
                "Before the first assessment",
                np.fmin(scans.first(self.begin), self.length)[patients],
            )
            look = {
                "name": name,
                "legendgroup": name,
                "legendrank": 6,
                "marker": {"color": PALE},
            }
            yield bar | look | {"y": lane[patients], "x": waited, "hovertext": ids}
        for state in range(len(STATES)):
            if (own := np.flatnonzero((scans.state == state) & self.kept & (lane[scans.patient] >= 0))).size:
                rows, begin = lane[scans.patient[own]], self.begin[own]
                when = [f"month {at:.1f}" if self.timed else f"assessment {at:.0f}" for at in begin]
                hover = [f"{ids[row]}, {at}" for row, at in zip(rows, when, strict=True)]
                place = {"y": rows, "base": begin, "x": self.end[own] - begin}
                yield bar | state_look(state) | place | {"hovertext": hover, "legendrank": state}
        for rank, (name, at) in enumerate(self.marks.items(), start=7):
            if (rows := np.flatnonzero(~np.isnan(at[patients]))).size:
                colour = NEUTRAL if name == "Ongoing" else INK
                yield {
                    "type": "scatter",
                    "mode": "markers",
                    "name": name,
                    "legendgroup": name,
                    "legendrank": rank,
                    "x": at[patients][rows],
                    "y": rows,
                    "marker": {
                        "symbol": MARKS[name],
                        "size": size,
                        "color": colour,
                        "line": {"color": "white", "width": 0.8 * (colour == INK)},
                    },
                    "hovertext": [ids[row] for row in rows],
                    "hoverinfo": "text+name",
                }


def _panel_height(lanes: int, marked: bool) -> int:
    return int(np.clip((14 if marked else 9) * lanes, 120, 450))


def swimmers_a_page(trial: Trial) -> int:
    """How many baskets fit a printed figure."""
    assert isinstance(trial.data, Scans)
    height = _panel_height(np.bincount(trial.data.patient_basket).max(), marked=True)
    return 3 * max(1, 800 // (height + GAP))


def swimmer(trial: Trial, settings: Settings, shown: Sequence[int]) -> go.Figure:
    """The patients of the baskets `shown`, with responders and long follow-up on top."""
    lanes = _Lanes(trial, settings)
    members = [lanes.order[lanes.scans.patient_basket[lanes.order] == basket] for basket in shown]
    most = min(max(map(len, members)), MOST_SWIMMERS)
    titles = [
        basket_title(trial.baskets[basket], f"n = {len(own)}")
        for basket, own in zip(shown, members, strict=True)
    ]
    height = _panel_height(most, bool(lanes.marks))
    panels = Panels(titles, across=3, height=height, gap=GAP, gutter=0.03)
    for panel, own in enumerate(members):
        spread = np.unique(np.linspace(0, own.size - 1, min(own.size, most)).round().astype(int))
        for trace in lanes.traces(own[spread], int(np.clip(0.85 * height / most, 4, 11))):
            panels.add(panel, trace)
        x: Trace = {
            "title": lanes.title,
            "range": [0 if lanes.timed else 0.5, lanes.span * (1.06 if lanes.marks else 1)],
        }
        x |= {"showgrid": True} if lanes.timed else {"dtick": 1 + int(lanes.span) // 13}
        panels.axes(panel, x, {"range": [most - 0.5, -0.7], "visible": False})
    return panels.figure(barmode="overlay")
