"""The comparison of designs."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import pandas as pd

from basket_core import labels
from basket_core.base.wording import listed, percent
from basket_core.figures import designs
from basket_core.planning.cutoffs import CONTROL_NAMES, exceeds
from basket_core.planning.search.designs import Designs, shortfalls
from basket_core.planning.search.evaluated_design import EvaluatedDesign, broken, most_interim_analyses
from basket_core.planning.search.names import SEQUENTIAL
from basket_core.planning.search.problem import Constraints
from basket_core.protocol.endpoint import Endpoint
from basket_core.report.items import Chart, Item, Listing, Sections
from basket_core.report.sections.design_rules import basket_table, has_one_rule, site_instructions
from basket_core.report.sections.scenario_labels import scenario_labels
from basket_core.report.tables import HUNDREDTHS, TENTHS, TEXT, WHOLE, Style, Table
from basket_core.simulation.study_file import study_toml

COLUMNS = {"expected_n_null": (f"{labels.EXPECTED_SIZE}, global null", TENTHS)}
RULE_NOTE = (
    "A rule such as 1/9, 8/34 stops a basket with 1 or fewer responders of 9, and calls it active with more than 8 of 34. "
    "A design that borrows ends by holding P(rate > p0) against its cut-off."
)
COMPARISON_HEADING, SEQUENTIAL_HEADING = "Comparison of all designs", "The sequential rule"
LOWER_IF_IGNORED = "With borrowing, ignoring futility can lower the type I error: baskets that would have stopped pull the others down."
MOST_STEPS = 4  # of a rule that a table of designs spells out


def abridged(design: EvaluatedDesign) -> str:
    """Such as "0/6, 1/11, …, 8/34", for a design with one rule."""
    steps = design.rule.split(", ")
    return ", ".join(steps if len(steps) <= MOST_STEPS else [*steps[:2], "…", steps[-1]])


def constraints_in_words(result: Designs) -> str:
    constraints, baskets = result.demands, result.design().baskets
    own = {one.name: one.power_needed for one in baskets if one.power_needed not in (None, constraints.power)}
    others = f" ({listed(f'{percent(power or 0)} in {name}' for name, power in own.items())})" if own else ""
    binding = ", with the errors held even if futility is ignored" if constraints.non_binding else ""
    return (
        f"A design must hold the {CONTROL_NAMES[constraints.control]} at {percent(constraints.alpha)} under the global null and at "
        f"{percent(constraints.worst_alpha or 0)} in every scenario tried, and reach {percent(constraints.power)} power in each active "
        f"basket{others} with {constraints.active} of {len(baskets)} active{binding}."
    )


def maximum_error_sentence(constraints: Constraints, design: EvaluatedDesign) -> str:
    """Where a design that borrows has its maximum type I error. Empty for one that does not borrow."""
    if design.exact:
        return ""
    tried = (
        "the scenarios tried"
        if constraints.stress
        else "the scenarios at p0 and p1 alone, and others can be higher"
    )
    name = design.worst_scenario
    where = f" It is reached in this one: {scenario_labels(design.study).get(name, name)}." if name else ""
    return f"The maximum {constraints.error_name} of {design.label}, {design.worst_error:.1%}, is the maximum of {tried}.{where}"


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
    return f" {LOWER_IF_IGNORED}"


def _comparison(result: Designs, errors: Sequence[str]) -> tuple[pd.DataFrame, dict[str, tuple[str, Style]]]:
    constraints = result.demands
    frame = result.table().assign(
        name=[one.name for one in result.designs],
        design=[one.label for one in result.designs],
        rule=list(map(abridged, result.designs)),
        meets=[not broken(constraints, one) for one in result.designs],
    )
    figures = [key + end for key in (*errors, "power") for end in ("", "_se")]
    rule = ["rule"] if all(map(has_one_rule, result.designs)) else []
    keys = ["design", *rule, "meets", *figures, "largest_n", "expected_n_null", "expected_n", "name"]
    columns = COLUMNS | {
        "meets": ("Meets the constraints", TEXT),
        "expected_n": (f"{labels.EXPECTED_SIZE}, {constraints.active} active", TENTHS),
        "name": ("Name in commands", TEXT),
    }
    return frame[keys].dropna(axis="columns", how="all"), columns


def _comparison_note(result: Designs, frame: pd.DataFrame) -> str:
    constraints = result.demands
    errors = (
        "The type I errors are family-wise."
        if constraints.control == "fwer"
        else "A type I error is the highest of any basket."
    )
    return (
        f"{f'{RULE_NOTE} ' if 'rule' in frame else ''}{errors} Sample sizes are "
        f"those of the whole trial, and the power is the weakest basket's with {constraints.active} active. A figure without ± "
        "is exact. One with it is simulated, and that is its standard error. A figure meets its limit only if it lies within "
        f"it.{own_power_note(result)}"
    )


def _designs_table(result: Designs) -> Table:
    family_wise = [] if result.demands.control == "fwer" else ["fwer"]
    frame, columns = _comparison(result, ["null_error", "worst_error", "nonbinding_error", *family_wise])
    under_null = f"The error with futility ignored{' and the family-wise error are' if family_wise else ' is'} under the global null."
    note = f"{_comparison_note(result, frame)} {under_null}{borrowing_note(result)}"
    return Table("Designs", frame, note, columns, headline=True)


def _how_found(result: Designs) -> str:
    design = result.design()
    text = f"The chosen design is {design.label}. {design.searched} The two-stage designs without borrowing are those of Simon (1989)."
    if any(one.name == SEQUENTIAL for one in result.designs):
        text += " The sequential design may stop after any patient; Law, Grayling and Mander (2022) study related rules."
    return text


def other_designs(result: Designs) -> list[Item]:
    """For a protocol: how the design was found, and one table of all that were compared."""
    ignored = ["nonbinding_error"] if result.demands.non_binding else []
    frame, columns = _comparison(result, ["null_error", "worst_error", *ignored])
    frame = frame.drop(columns=["name", "rule"], errors="ignore")
    return [_how_found(result), Table("Designs compared", frame, _comparison_note(result, frame), columns)]


def _durations_table(result: Designs) -> Table:
    active = f"{result.demands.active} active"
    figures = {
        "expected_n_null": f"{labels.EXPECTED_SIZE}, global null",
        "expected_n": f"{labels.EXPECTED_SIZE}, {active}",
        "trial_months": f"{labels.EXPECTED_DURATION}, {active}",
    }
    headings = {
        key + end: f"{figure}: {way}"
        for key, figure in figures.items()
        for end, way in (("", "waiting"), ("_no_pause", "never waiting"))
    }
    frame = result.table().filter(["design", *(key + end for key in headings for end in ("", "_se"))])
    frame["design"] = [one.label for one in result.designs]
    frame.insert(1, "interims", [most_interim_analyses(one) for one in result.designs])
    columns = {key: (heading, TENTHS) for key, heading in headings.items()}
    columns |= {f"{key}_se": ("SE", HUNDREDTHS) for key in headings} | {
        "interims": ("Interim analyses", WHOLE)
    }
    note = (
        "For the whole trial, if enrolment waits for each interim analysis and if it never does; "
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


def success_chart(result: Designs) -> Chart:
    note = "The vertical lines are p0 and p1."
    if not all(one.exact for one in result.designs):
        note += " A design that borrows has simulated points, for which the other baskets are as in the scenario for the power."
    if any(one.exact for one in result.designs):
        note += " Without borrowing, a curve is exact."
    title = "Probability of success against a basket's true rate"
    return Chart(title, partial(designs.success_curves, result), note + _first_kinds_only(result))


def by_active_chart(result: Designs) -> Chart:
    note = (
        f"Every rate is p0 or p1 here, so the maximum {result.demands.error_name} can be higher. Power is the weakest basket's. "
        "Dashed lines are the constraints."
    )
    if any(one.exact for one in result.designs):
        note += " A design that does not borrow has the same type I error and power in a basket, whatever the others do."
    title = "Type I error, power and sample size as more baskets are active"
    return Chart(title, partial(designs.by_active, result), note)


def design_charts(result: Designs) -> list[Chart]:
    return [
        success_chart(result),
        *([boundary_chart(result)] if any(one.name == SEQUENTIAL for one in result.designs) else []),
        by_active_chart(result),
        Chart(
            f"{labels.EXPECTED_SIZE} against the maximum {result.demands.error_name}",
            partial(designs.trade_off, result),
            "Lower and further left is better. A hollow point misses a constraint.",
        ),
    ]


def design_sections(result: Designs) -> Sections:
    """A terminal prints every design's baskets where they differ, and otherwise the chosen one's."""
    question = f"The endpoint is the {Endpoint.of(result.study).rate}. {constraints_in_words(result)}"
    items: list[Item] = [question, *result.findings, *maximum_error_sentences(result), _designs_table(result)]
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
        COMPARISON_HEADING: [*items, *design_charts(result)],
        SEQUENTIAL_HEADING: ["A site can follow the sequential design like this.", *instructions]
        if instructions
        else [],
        "Each design, by basket": [
            *shortfalls(result.designs),
            *(replace(table, note="") for table in tables[:-1]),
            tables[-1],
        ],
        "The chosen design as a file": [Listing("design.toml", study_toml(result.design().study))],
    }
