"""The sections on how simulated trials run: their decision rules, their looks and their calendar."""

from collections.abc import Sequence
from functools import partial

import pandas as pd
import plotly.graph_objects as go

from basket_core import labels
from basket_core.base.wording import listed
from basket_core.figures import stopping
from basket_core.figures.pooling import POOLED_NOTE, pooled
from basket_core.methods import SIMULATED_METHODS
from basket_core.report.items import Chart, Item, Sections
from basket_core.report.tables import PERCENT, TENTHS, Table
from basket_core.simulation.characteristics import (
    TIME_BY_BASKET,
    TIME_BY_SCENARIO,
    Characteristics,
    basket_rows,
    scenario_rows,
)
from basket_core.simulation.pooling import illustrated_scenarios
from basket_core.simulation.simulate import DesignResult
from basket_core.simulation.study import Study
from basket_core.simulation.timeline import timeline

TIMELINE_NOTE = (
    "Each line is a patient, from entry through every tumour assessment. A vertical mark is an interim "
    "analysis, with its responders."
)


def stopping_sections(result: DesignResult, headline: bool) -> Sections:
    rows, rules = result.results, decision_table(result.results, bool(result.study.interims))
    looks = _looks(result.study, rows)
    return {
        "Interim analyses" if looks else "Decision rules": [*rules, *looks],
        "Time": _time(result.study, rows, headline) if result.study.timing and rows else [],
    }


def decision_table(results: Sequence[Characteristics], headline: bool) -> list[Item]:
    """Each rule once, with the baskets that follow it."""
    followers: dict[tuple[str, str], dict[str, None]] = {}
    for row in results:
        for name, boundary in zip(row.baskets, row.boundaries or (), strict=False):
            followers.setdefault((row.method, boundary.in_words()), {})[name] = None
    everyone = {name for row in results for name in row.baskets}
    frame = pd.DataFrame(
        {"method": method, "baskets": "All" if set(names) == everyone else listed(names, 30), "rule": rule}
        for (method, rule), names in followers.items()
    )
    note = (
        "Only a method that does not borrow has such a rule. The last count applies at the planned size. "
        "At another size it follows from the study's α, or from its cut-off if it has no α."
    )
    return [Table("Decisions in responders", frame, note, headline=headline)] if followers else []


def illustrated(study: Study, results: Sequence[Characteristics]) -> tuple[list[Characteristics], str]:
    """The results that get a figure each, and what to add to its note if those are not all."""
    names = illustrated_scenarios(study)
    rows = [row for row in results if row.scenario in names]
    return rows, " Only some of the scenarios have this figure." if len(rows) < len(results) else ""


def _title(row: Characteristics) -> str:
    return f"{row.scenario}, {SIMULATED_METHODS[row.method].label}"


def _looks(study: Study, results: Sequence[Characteristics]) -> list[Item]:
    frame = pd.DataFrame(
        {"scenario": row.scenario, "method": row.method, "basket": name, **dict(look)}
        for row in results
        for name, looks in zip(row.baskets, row.by_look or (), strict=False)
        for look in looks
    )
    if frame.empty:
        return []
    frame = frame if frame["overrun"].any() else frame.drop(columns="overrun")
    columns = {
        "futile": ("Stopped for futility", PERCENT),
        "success": ("Stopped for success", PERCENT),
        "goes_on": (labels.CONTINUED, PERCENT),
        "month": ("Mean month", TENTHS),
    }
    note = (
        "The percentages are of all trials, so they sum to the probability that the interim analysis is held."
    )
    drawn, only_some = illustrated(study, results)
    return [
        *(
            Chart(
                f"Outcomes at each interim analysis: {_title(row)}",
                partial(stopping.outcomes, row),
                f"{note} {POOLED_NOTE}{only_some}",
            )
            for row in pooled(study, drawn)
        ),
        Table("By interim analysis", frame.dropna(axis="columns", how="all"), note, columns),
    ]


def _time(study: Study, results: Sequence[Characteristics], headline: bool) -> list[Item]:
    assert study.timing is not None
    # Bounds in responders give every method the same calendar.
    alike: dict[tuple[object, ...], list[Characteristics]] = {}
    drawn, only_some = illustrated(study, results)
    for row in drawn:
        alike.setdefault((row.scenario, row.enrolment), []).append(row)
    applies = {"overrun": study.interims and not study.timing.pause, "closed": study.timing.close_after}
    by_basket = ["expected_n", *(key for key in TIME_BY_BASKET if applies.get(key.split("_")[0], True))]
    shown = max(results, key=lambda row: 0 < sum(row.null) < len(row.null))
    note = "A basket ends at the interim analysis that stops it, or else at its last assessment."
    if "overrun" in by_basket:
        note += (
            " Overrun is the number of patients enrolled beyond the interim analysis that stopped it, "
            "averaged over all trials."
        )
    note += " ± is the Monte Carlo standard error."
    return [
        Table(
            "Duration of the trial",
            scenario_rows(results)[["scenario", "method", *TIME_BY_SCENARIO]],
            "From opening until the last basket ends.",
            headline=headline,
        ),
        *(
            Chart(
                f"Enrolment: {rows[0].scenario if len(rows) == len(study.methods) else _title(rows[0])}",
                partial(stopping.enrolment, pooled(study, rows[:1])[0], sum(rows[0].n)),
                f"The line is the mean, and the band runs from the 10th to the 90th percentile. {POOLED_NOTE}{only_some}",
            )
            for rows in alike.values()
        ),
        Table(
            "Duration by basket",
            basket_rows(results)[["scenario", "method", "basket", *by_basket]],
            note,
            headline=headline,
        ),
        Chart(
            f"The first simulated trial: {_title(shown)}", partial(_first_trial, study, shown), TIMELINE_NOTE
        ),
    ]


def _first_trial(study: Study, row: Characteristics) -> go.Figure:
    return stopping.timeline(timeline(study, row.scenario, 1, row.method))
