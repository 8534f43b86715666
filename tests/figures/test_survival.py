"""The numbers at risk below a Kaplan–Meier figure, against a plain count from the dates."""

from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest

import basket_core as bc
from basket_core.report.items import Chart
from basket_core.report.kinds import sections_of
from basket_core.saved import load

NAMES = "A: nobody responds", "B", "C"


def patients(seed):
    """Each one's basket, start, and dated responses, which end with a PD or without one."""
    random = np.random.default_rng(seed)
    for basket in NAMES:
        for _ in range(15):
            start = date(2024, 1, 1) + timedelta(int(random.integers(300)))
            days = np.cumsum(random.integers(50, 70, random.integers(1, 8))).tolist()
            first = len(days) if basket == NAMES[0] else random.integers(3)
            states = ["SD" if visit < first else "PR" for visit in range(len(days))]
            states[-1] = "PD" if random.random() < 0.6 else states[-1]
            yield (
                basket,
                start,
                [(start + timedelta(day), state) for day, state in zip(days, states, strict=True)],
            )


def days_of(title, start, visits):
    """Both the first and the last day count. A patient who never responded has no duration of response."""
    if title == "Duration of response":
        start = next((day for day, state in visits if state == "PR"), None)
    return start and (visits[-1][0] - start).days + 1


def figures(seed):
    rows = [
        (basket, f"P{number}", start.isoformat(), day.isoformat(), state)
        for number, (basket, start, visits) in enumerate(patients(seed))
        for day, state in visits
    ]
    trial = bc.read_trial(pd.DataFrame(rows, columns=["basket", "patient", "start", "date", "response"]))
    saved = load(bc.analyze(trial, 0.2, method="binomial-test").to_json())
    items = (item for items in sections_of(saved).values() for item in items if isinstance(item, Chart))
    return {item.title.split(":")[0]: item.draw() for item in items if "Kaplan–Meier" in item.title}


@pytest.mark.parametrize("seed", range(3))
def test_the_numbers_at_risk_are_the_patients_followed_at_least_to_each_month(seed):
    drawn = figures(seed)
    assert list(drawn) == ["Duration of response", "Progression-free survival"]
    for title, figure in drawn.items():
        notes, months = figure.layout.annotations, list(figure.layout.xaxis.tickvals)
        assert len(months) > 4
        for name in NAMES[title == "Duration of response" :]:
            (row,) = (note.yshift for note in notes if note.text.startswith(f"{name} <span"))
            shown = {note.x: int(note.text) for note in notes if note.yshift == row and note.xref == "x"}
            times = [
                days_of(title, start, visits) for basket, start, visits in patients(seed) if basket == name
            ]
            assert shown == {
                month: sum(days >= month * 365.25 / 12 for days in times if days) for month in months
            }


def test_a_basket_has_the_same_line_in_both_figures_although_another_has_no_responder():
    duration, survival = (
        {trace.name: trace.line for trace in one.data if trace.name} for one in figures(0).values()
    )
    assert duration == {name: survival[name] for name in NAMES[1:]}
