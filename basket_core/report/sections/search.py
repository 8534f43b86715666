"""The comparison of designs."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from basket_core.base.wording import listed, percent
from basket_core.figures import designs
from basket_core.planning.cutoffs import CONTROL_NAMES, exceeds
from basket_core.planning.search.designs import Designs
from basket_core.planning.search.evaluated_design import EvaluatedDesign, broken, most_interim_analyses
from basket_core.planning.search.names import SEQUENTIAL
from basket_core.planning.search.problem import Constraints
from basket_core.protocol.endpoint import Endpoint
from basket_core.report.items import Chart, Item, Sections
from basket_core.report.sections.design_rules import basket_table, has_one_rule, site_instructions
from basket_core.report.tables import HUNDREDTHS, PERCENT, TENTHS, WHOLE, Table
from basket_core.simulation.simulator.plan import plans
from basket_core.simulation.study import Study, has_many_baskets

COLUMNS = {
    "null_error": ("Error: none active", PERCENT),
    "worst_error": ("Error: maximum", PERCENT),
    "nonbinding_error": ("Error: futility ignored", PERCENT),
    "largest_n": ("Most patients", WHOLE),
    "expected_n_null": ("Expected: none active", TENTHS),
}
RULE_NOTE = (
    "A rule such as 1/9, 8/34 stops a basket with 1 or fewer responders of 9, and calls it active with more than 8 of 34. "
    "A design that borrows ends by holding P(rate > p0) against its cut-off."
)
SEQUENTIAL_HEADING = "The sequential rule"
MOST_STEPS = 4  # of a rule that a table of designs spells out


def abridged(design: EvaluatedDesign) -> str:
    """Such as "0/6, 1/11, …, 8/34", for a design with one rule."""
    steps = design.rule.split(", ")
    return ", ".join(steps if len(steps) <= MOST_STEPS else [*steps[:2], "…", steps[-1]])


def _constraints(result: Designs) -> str:
    constraints, baskets = result.demands, result.design().baskets
    own = {one.name: one.power_needed for one in baskets if one.power_needed not in (None, constraints.power)}
    others = f" ({listed(f'{percent(power or 0)} in {name}' for name, power in own.items())})" if own else ""
    binding = " The errors must hold even if futility is ignored." if constraints.non_binding else ""
    return (
        f"The endpoint is the {Endpoint.of(result.study).rate}. "
        f"A design must hold the {CONTROL_NAMES[constraints.control]} at {percent(constraints.alpha)} when no basket is active and at "
        f"{percent(constraints.worst_alpha or 0)} in every scenario tried, and reach {percent(constraints.power)} power in each active "
        f"basket{others} with {constraints.active} of {len(baskets)} active.{binding}"
    )


def maximum_error_sentence(constraints: Constraints, design: EvaluatedDesign) -> str:
    """Where a design that borrows has its maximum error. Empty for one that does not borrow."""
    if design.exact:
        return ""
    tried = (
        "the scenarios tried"
        if constraints.stress
        else "the scenarios at p0 and p1 alone, and others can be higher"
    )
    where = f" It is reached in this one: {design.worst_scenario}." if design.worst_scenario else ""
    return f"The maximum error of {design.label}, {design.worst_error:.1%}, is the maximum of {tried}.{where}"


def maximum_error_sentences(result: Designs) -> list[str]:
    return [maximum_error_sentence(result.demands, one) for one in result.designs if not one.exact]


def own_power_note(result: Designs) -> str:
    """For a table with each design's power."""
    if len({basket.power_needed for basket in result.designs[0].baskets}) == 1:
        return ""
    return " Where a basket misses its own power, the power shown is the lowest of those that miss."


def borrowing_note(result: Designs) -> str:
    """For a table with the error if futility is ignored."""
    if not any(
        one.nonbinding_error and exceeds(one.null_error, one.nonbinding_error) for one in result.designs
    ):
        return ""
    return " With borrowing, ignoring futility can lower the error: baskets that would have stopped pull the others down."


def true_rates_table(study: Study) -> Table:
    """Each basket's true rate in each scenario. Baskets that are too many to borrow get a row each."""
    names, title = study.scenarios[0].names, f"True {Endpoint.of(study).rate}"
    rates = {plan.scenario.name: plan.true_rates for plan in plans(study)}
    if has_many_baskets(study):
        rows, columns = {"basket": names}, rates
    else:
        rows, columns = (
            {"scenario": tuple(rates)},
            dict(zip(names, np.array([*rates.values()]).T, strict=True)),
        )
    frame = pd.DataFrame({**rows, **{f"column {k}": own for k, own in enumerate(columns.values())}})
    return Table(title, frame, columns={f"column {k}": (name, PERCENT) for k, name in enumerate(columns)})


def _designs_table(result: Designs) -> Table:
    constraints, frame = result.demands, result.table()
    repeated = ["fwer", "fwer_se"] if constraints.control == "fwer" else []
    family_wise = "" if repeated else "; the family-wise one is with no basket active"
    errors = [
        key + end for key in ("null_error", "worst_error", "nonbinding_error", "fwer") for end in ("", "_se")
    ]
    frame = frame.assign(
        rule=list(map(abridged, result.designs)),
        meets=[not broken(constraints, one) for one in result.designs],
    )[["design", "rule", "meets", *errors, "power", "power_se", "largest_n", "expected_n_null", "expected_n"]]
    alike = all(map(has_one_rule, result.designs))
    frame = frame.drop(columns=repeated if alike else ["rule", *repeated]).dropna(axis="columns", how="all")
    note = (
        f"Errors are the {CONTROL_NAMES[constraints.control]}{family_wise}, as is the one with futility ignored. Patients are "
        f"over the whole trial, and the power is the weakest basket's with {constraints.active} active. A figure without ± is "
        "exact. One with it is simulated, and that is its standard error. A figure meets its limit only if it lies within it."
    )
    columns = COLUMNS | {"expected_n": (f"Expected: {constraints.active} active", TENTHS)}
    return Table(
        "Designs",
        frame,
        f"{RULE_NOTE} {note}{own_power_note(result)}{borrowing_note(result)}",
        columns,
        headline=True,
    )


def _durations_table(result: Designs) -> Table:
    active = f"{result.demands.active} active"
    figures = {
        "expected_n_null": "Patients, none active",
        "expected_n": f"Patients, {active}",
        "trial_months": f"Months, {active}",
    }
    headings = {
        key + end: f"{figure}: {way}"
        for key, figure in figures.items()
        for end, way in (("", "waiting"), ("_no_pause", "never waiting"))
    }
    frame = result.table().filter(["design", *(key + end for key in headings for end in ("", "_se"))])
    frame.insert(1, "interims", [most_interim_analyses(one) for one in result.designs])
    columns = {key: (heading, TENTHS) for key, heading in headings.items()}
    columns |= {f"{key}_se": ("SE", HUNDREDTHS) for key in headings} | {
        "interims": ("Interim analyses", WHOLE)
    }
    note = (
        "Expected patients and months of the whole trial, if enrolment waits for each interim analysis and if it never does; "
        "and the most interim analyses in a basket. ± is the standard error of a simulated figure."
    )
    return Table("Durations", frame.dropna(axis="columns", how="all"), note, columns, headline=True)


def _first_kinds_only(result: Designs) -> str:
    return (
        f" Only the first {designs.MOST_KINDS} kinds of basket are drawn."
        if designs.kinds_left_out(result)
        else ""
    )


def boundary_chart(result: Designs) -> Chart:
    note = f"A basket stops if its responders are on or below a boundary at that number of patients.{_first_kinds_only(result)}"
    return Chart("The sequential boundary beside Simon's", partial(designs.sequential_boundary, result), note)


def design_charts(result: Designs) -> list[Chart]:
    return [
        Chart(
            "Probability of success against a basket's true rate",
            partial(designs.success_curves, result),
            "The vertical lines are p0 and p1. A design that borrows has simulated points, for which the other baskets are as "
            f"in the scenario for the power; the other curves are exact.{_first_kinds_only(result)}",
        ),
        *([boundary_chart(result)] if any(one.name == SEQUENTIAL for one in result.designs) else []),
        Chart(
            "Error, power and patients as more baskets are active",
            partial(designs.by_active, result),
            "Every rate is p0 or p1 here, so the maximum error can be higher. Power is the weakest basket's. Dashed lines are the "
            "demands. A design that does not borrow has the same error and power in a basket, whatever the others do.",
        ),
        Chart(
            "Expected patients against the maximum error",
            partial(designs.trade_off, result),
            "Lower and further left is better. A hollow point misses a demand.",
        ),
    ]


def design_sections(result: Designs) -> Sections:
    """A terminal prints every design's baskets where they differ, and otherwise the chosen one's."""
    maxima = maximum_error_sentences(result)
    items: list[Item] = [_constraints(result), *result.findings, *maxima, _designs_table(result)]
    if result.study.timing:
        items.append(_durations_table(result))
    alike = all(map(has_one_rule, result.designs))
    tables = [
        basket_table(one, f"{one.label}, by basket", headline=not alike or one.name == result.chosen)
        for one in result.designs
    ]
    instructions = [
        text for one in result.designs if one.name == SEQUENTIAL for text in site_instructions(one)
    ]
    return {
        "Choice of design": [*items, *design_charts(result)],
        SEQUENTIAL_HEADING: ["A site can follow the sequential design like this.", *instructions]
        if instructions
        else [],
        "Each design, by basket": [*(replace(table, note="") for table in tables[:-1]), tables[-1]],
    }
