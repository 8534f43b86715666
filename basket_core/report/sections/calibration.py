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
from basket_core.report.sections.scenario_labels import labelled
from basket_core.report.sections.search import COLUMNS as DESIGN_COLUMNS
from basket_core.report.sections.simulation import SE_NOTE, operating_sections, rejection_table
from basket_core.report.sections.stopping import decision_table
from basket_core.report.tables import ERROR, EXACT, MISSED, TEXT, Style, Table
from basket_core.simulation.study import Study


def calibration_sections(result: Calibration) -> Sections:
    result = labelled(result)
    return {"Cut-offs": _calibration(result), **operating_sections(result, result.goal.alpha, headline=False)}


def _by_basket(title: str, study: Study, columns: Mapping[str, object], style: Style) -> Table:
    """A row for each basket, by name. `columns` has each heading's values, in the study's order."""
    frame = pd.DataFrame({"basket": study.scenarios[0].names, **columns})
    return Table(title, frame, columns={heading: (heading, style) for heading in columns}, headline=True)


def _achieved_table(result: Calibration | SampleSize, title: str, frame: pd.DataFrame, note: str) -> Table:
    """A row for each method, in which a type I error above its limit is marked."""
    goal = result.goal
    heading = labels.FAMILY_WISE_ERROR if goal.control == "fwer" else labels.TYPE_I_ERROR
    columns = {"error": (heading, ERROR), "worst_error": (labels.MAXIMUM_ERROR, ERROR)}
    columns["worst_scenario"] = ("In the scenario", TEXT)
    notes = [note]
    missed: set[tuple[int, str]] = set()
    for key, limit in {"error": goal.alpha, "worst_error": goal.worst_alpha}.items():
        if limit is None or key not in frame:
            continue
        if rows := [row for row, value in enumerate(frame[key]) if exceeds(value, limit)]:
            missed |= {(row, key) for row in rows}
            methods = listed(SIMULATED_METHODS[name].label for name in frame["method"].iloc[rows])
            figure = labels.in_sentence(columns[key][0])
            notes.append(f"The {figure} is above {percent(limit)} for {methods} ({MISSED.strip()}).")
    notes += [SE_NOTE, f"The endpoint is the {Endpoint.of(result.study).rate}."]
    return Table(title, frame, " ".join(notes), columns, headline=True, missed=frozenset(missed))


def _calibration(result: Calibration) -> list[Item]:
    goal = result.goal
    note = (
        f"The {CONTROL_NAMES[goal.control]} is the highest among the scenarios in which α is held. It and the power come "
        f"from {result.study.replicates:,} fresh replicates, so it can lie a little above {percent(goal.alpha)} by chance."
    )
    frame = result.summary().dropna(axis="columns", how="all")
    frame = frame.drop(columns="cutoff") if goal.per_basket else frame
    title = f"Cut-offs for a {CONTROL_NAMES[goal.control]} of {percent(goal.alpha)}"
    items: list[Item] = [_achieved_table(result, title, frame, note)]
    if goal.per_basket:
        cutoffs = {SIMULATED_METHODS[name].label: cutoff for name, cutoff in result.cutoffs.items()}
        items.append(_by_basket("Cut-offs by basket", result.study, cutoffs, EXACT))
    if result.curves:
        note = (
            "Each line follows one method as a common cut-off moves. Compare methods at the same type I "
            "error: higher is better."
        )
        items.append(Chart("Power against type I error", partial(curves.power_against_error, result), note))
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
        label = f"Simon optimal at α = {percent(one.alpha)}"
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
        f"Sample sizes are for the whole trial. Simon's design, with up to {result.simon[0].largest} "
        "patients a basket, borrows nothing and stops a futile basket early: 1/9, 8/34 stops with 1 or "
        "fewer responders of 9, and needs more than 8 of 34. The design search adds such an interim "
        "analysis for the other methods too."
    )
    return [Table("Beside Simon's design", frame, note, DESIGN_COLUMNS, headline=True), *by_basket]


def sample_size_sections(result: SampleSize) -> Sections:
    result, power_goal = labelled(result), result.power_goal
    note = (
        f"Power is a saw-tooth in the basket size n, so some sizes above the smallest sufficient one may fall short. From the "
        f"size in the next column up to {power_goal.sizes[-1]}, none does. Patients saved is over the whole trial, against no "
        "borrowing; a negative number is a cost. The type I error and power are from fresh replicates at the smallest sufficient n."
    )
    title = f"Sizes for {percent(power_goal.power)} {TARGET_NAMES[power_goal.target]}"
    return {
        "Sizes": [
            _achieved_table(result, title, result.summary(), note),
            *_beside_simon(result),
            Chart(
                "Power by basket size",
                partial(curves.power_against_size, result),
                "The cut-off is calibrated anew at each size. A ring marks each method's smallest "
                "sufficient size. Sizes that cannot change the answer get fewer replicates, so the curve "
                "is rougher there.",
            ),
        ],
        "Every size": [
            Table(
                "Every size", result.table(), f"A size without replicates was calculated exactly. {SE_NOTE}"
            )
        ],
        "At the smallest sufficient size": [
            rejection_table(result, headline=False),
            *decision_table(result.results, False),
        ]
        if result.results
        else [],
    }
