"""The sections of a calibration, and of a sample-size search."""

from collections.abc import Mapping, Sequence
from functools import partial

import pandas as pd

from basket_core import labels
from basket_core.base.wording import listed, percent
from basket_core.figures import curves
from basket_core.methods import SIMULATED_METHODS
from basket_core.planning.calibration import Calibration
from basket_core.planning.cutoffs import CONTROL_NAMES, exceeds
from basket_core.planning.sample_size import SampleSize
from basket_core.planning.size_goal import TARGET_NAMES
from basket_core.protocol.endpoint import Endpoint
from basket_core.report.items import Chart, Item, Sections
from basket_core.report.sections.search import COLUMNS as DESIGN_COLUMNS
from basket_core.report.sections.simulation import SE_NOTE, operating_sections, rejection_table
from basket_core.report.sections.stopping import decision_table
from basket_core.report.tables import ERROR, EXACT, TEXT, Style, Table
from basket_core.simulation.study import Study


def calibration_sections(result: Calibration) -> Sections:
    return {"Cut-offs": _calibration(result), **operating_sections(result, result.goal.alpha, headline=False)}


def _by_basket(title: str, study: Study, columns: Mapping[str, object], style: Style) -> Table:
    """A row for each basket, by name. `columns` has each heading's values, in the study's order."""
    frame = pd.DataFrame({"basket": study.scenarios[0].names, **columns})
    return Table(title, frame, columns={heading: (heading, style) for heading in columns}, headline=True)


def _error_column(result: Calibration | SampleSize) -> dict[str, tuple[str, Style]]:
    return {"error": (labels.FAMILY_WISE_ERROR, ERROR)} if result.goal.control == "fwer" else {}


def _above_limits(result: Calibration | SampleSize) -> str:
    alpha = result.goal.alpha
    over = [
        SIMULATED_METHODS[name].label
        for name, one in result.achieved.items()
        if exceeds(one.error, alpha) and not result.study.is_exact(name)
    ]
    return f" On them the error is above {percent(alpha)} for {listed(over)}." if over else ""


def _calibration(result: Calibration) -> list[Item]:
    goal = result.goal
    note = (
        f"Error is the {CONTROL_NAMES[goal.control]} in the worst controlled scenario. Error and power come from "
        f"{result.study.replicates:,} fresh replicates, so the error can lie a little above {percent(goal.alpha)} by chance.{_above_limits(result)} {SE_NOTE} "
        f"The endpoint is the {Endpoint.of(result.study).rate}."
    )
    frame = result.summary().dropna(axis="columns", how="all")
    frame = frame.drop(columns="cutoff") if goal.per_basket else frame
    title = f"Cut-offs for an error of {percent(goal.alpha)}"
    items: list[Item] = [Table(title, frame, note, _error_column(result), headline=True)]
    if goal.per_basket:
        cutoffs = {SIMULATED_METHODS[name].label: cutoff for name, cutoff in result.cutoffs.items()}
        items.append(_by_basket("Cut-offs by basket", result.study, cutoffs, EXACT))
    if result.curves:
        note = "Each line follows one method as a common cut-off moves. Compare methods at the same error: higher is better."
        items.append(Chart("Power against error", partial(curves.power_against_error, result), note))
    return items


def _beside_simon(result: SampleSize) -> list[Item]:
    """Where the baskets' sizes or rules differ, they get a table of their own."""
    rows: list[dict] = []
    rules: dict[str, Sequence[str]] = {}
    for name in result.sizes:
        if own := [row for row in result.results if row.method == name]:
            label = SIMULATED_METHODS[name].label
            rules[label] = [f"n = {n}" for n in own[0].n]
            expected = next((sum(row.expected_n) for row in own if all(row.null)), None)
            rows.append({"design": label, "largest_n": sum(own[0].n), "expected_n_null": expected})
    for one in result.simon:
        label = f"Simon optimal at {percent(one.alpha)}"
        rules[label] = one.rules
        rows.append({"design": label, "largest_n": one.largest_n, "expected_n_null": one.expected_n_null})
    unlike = any(len(set(own)) > 1 for own in rules.values())
    by_basket: list[Item] = [_by_basket("Rules by basket", result.study, rules, TEXT)] if unlike else []
    if not result.simon:
        return by_basket
    frame = pd.DataFrame(rows)
    if not unlike:
        frame.insert(1, "rule", [rules[row["design"]][0] for row in rows])
    note = (
        f"Patients over the whole trial. Simon's design, with up to {result.simon[0].largest} a basket, borrows nothing and stops "
        "a futile basket early: 1/9, 8/34 stops with 1 or fewer of 9. The design command searches such looks for the other methods too."
    )
    return [Table("Beside Simon's design", frame, note, DESIGN_COLUMNS, headline=True), *by_basket]


def sample_size_sections(result: SampleSize) -> Sections:
    power_goal = result.power_goal
    note = (
        "First n is the smallest basket size that is enough. Power is a saw-tooth in n, so some larger sizes may fall short: "
        f"from the next column's size up to {power_goal.sizes[-1]}, none does. Patients saved is over the whole trial, against no "
        f"borrowing; a negative number is a cost. Error and power are from fresh replicates at the first n.{_above_limits(result)} {SE_NOTE} "
        f"The endpoint is the {Endpoint.of(result.study).rate}."
    )
    title = f"Sizes for {percent(power_goal.power)} {TARGET_NAMES[power_goal.target]}"
    return {
        "Sizes": [
            Table(title, result.summary(), note, _error_column(result), headline=True),
            *_beside_simon(result),
            Chart(
                "Power by basket size",
                partial(curves.power_against_size, result),
                "The cut-off is calibrated anew at each size. A ring marks each method's first sufficient size. Sizes that "
                "cannot change the answer get fewer replicates, so the curve is rougher there.",
            ),
        ],
        "Every size": [
            Table(
                "Every size", result.table(), f"A size without replicates was calculated exactly. {SE_NOTE}"
            )
        ],
        "At the first size": [rejection_table(result, headline=False), *decision_table(result.results, False)]
        if result.results
        else [],
    }
