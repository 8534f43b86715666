"""The chosen design as the statistical section of a protocol."""

from collections.abc import Iterator

import pandas as pd

from basket_core import labels
from basket_core.base.records import for_each_basket
from basket_core.base.wording import counted, listed
from basket_core.figures.boundary import boundaries
from basket_core.planning.cutoffs import exceeds
from basket_core.planning.search.designs import Designs
from basket_core.planning.search.evaluated_design import EvaluatedDesign, power_needed
from basket_core.planning.search.problem import DesignProblem, design_problem
from basket_core.protocol.endpoint import Endpoint
from basket_core.report.items import (
    Chart,
    Item,
    Prose,
    Sections,
    Steps,
    Subheading,
    charts_in_parts,
    lines_of,
)
from basket_core.report.references import references_in
from basket_core.report.sections.design_characteristics import characteristics, how_computed, scenario_figures
from basket_core.report.sections.design_rules import (
    baskets_by_rule,
    decision_rules,
    merged_rows,
    site_instructions,
)
from basket_core.report.sections.estimand import estimand
from basket_core.report.sections.example_trials import examples
from basket_core.report.sections.final_analysis import final_analysis, priors
from basket_core.report.sections.limitations import limitations
from basket_core.report.sections.search import LOWER_IF_IGNORED, constraints_in_words, other_designs
from basket_core.report.tables import EXACT, PERCENT, Table
from basket_core.simulation.cost import cost
from basket_core.simulation.runner import Runner

PANELS = 9  # in one figure of boundaries


def protocol_cost(result: Designs) -> float:
    """Writing the sections simulates every scenario of the design."""
    return cost(result.design().study)


def protocol_sections(result: Designs, runner: Runner) -> Sections:
    design, runner = result.design(), runner.here()
    problem = design_problem(result.study, result.demands).for_rules(
        [one.stopping_rule for one in design.baskets], design.cutoff
    )
    rows = scenario_figures(design, runner)
    sections: Sections = {
        f"The chosen design: {design.label}": _overview(result, problem),
        "Estimand": estimand(design.study),
        "Decision rules": _rules(problem, design),
        "Final analysis": final_analysis(design.study.design()),
        "Prior": priors(problem, design, runner),
        "Operating characteristics": characteristics(result, problem, rows),
        "Example trials": examples(problem, design.study),
        "Limitations": limitations(result, rows),
        "Choice of design": other_designs(result),
        "How the figures were computed": how_computed(result),
    }
    sections["References"] = [*references_in(_texts(sections))]
    return {heading: items for heading, items in sections.items() if items}


def _texts(sections: Sections) -> Iterator[str]:
    for items in sections.values():
        for item in items:
            if isinstance(item, Prose):
                yield from lines_of(item)


def _overview(result: Designs, problem: DesignProblem) -> list[Item]:
    design, constraints = result.design(), result.demands
    timing, size = design.study.timing, len(design.baskets)
    borrowing = (
        "Each basket is judged on its own patients."
        if design.exact
        else "At the final analysis the baskets borrow information from each other."
    )
    errors = f"{design.worst_error:.1%} at most"
    if not design.exact:
        errors = f"{design.null_error:.1%} under the global null, and {errors} in the scenarios tried"
    frame = pd.DataFrame(
        {
            "basket": basket.name,
            "p0": own.p0,
            "p1": own.p1,
            "power": power_needed(constraints, basket),
            "largest_n": basket.looks[-1],
        }
        for basket, own in zip(design.baskets, problem.hypotheses, strict=True)
    )
    if timing:
        frame["accrual"] = for_each_basket(timing.accrual, size, "timing.accrual")
    columns = {
        "p0": (f"{labels.NULL_RATE} (p0)", PERCENT),
        "p1": (f"{labels.TARGET_RATE} (p1)", PERCENT),
        "power": ("Power required", PERCENT),
        "accrual": (labels.ACCRUAL_RATE, EXACT),
    }
    return [
        f"This is a single-arm trial with {counted(size, 'basket')} and at most {design.largest_n} patients. In each basket "
        f"it tests the null hypothesis that the {Endpoint.of(design.study).rate} is at most p0, with power at the target p1. "
        f"A basket in which that hypothesis is rejected is declared active. {borrowing}",
        f"{constraints_in_words(result)} This design {'meets' if design.meets else 'does not meet'} those constraints. Its {constraints.error_name} is "
        f"{errors}. Its power is "
        f"{design.power:.1%} in the weakest basket. Its expected sample size is {design.expected_n_null:.1f} under the global "
        f"null, and {design.expected_n:.1f} with {constraints.active} active.",
        Table("Baskets and hypotheses", merged_rows(frame, named=True), columns=columns),
    ]


def _rules(problem: DesignProblem, design: EvaluatedDesign) -> list[Item]:
    if not design.study.interims:
        return ["There is no interim analysis.", decision_rules(problem, design)]
    if design.study.non_binding:
        binding = "The bounds are not binding: the type I errors were held both with every stop obeyed and with none."
    else:
        binding = "The bounds are binding: the type I errors assume that they are obeyed."
    if design.nonbinding_error is not None:
        binding += (
            f" If futility is ignored, the {problem.constraints.error_name} under the global null is "
            f"{design.nonbinding_error:.1%}."
        )
        binding += f" {LOWER_IF_IGNORED}" if exceeds(design.null_error, design.nonbinding_error) else ""
    steps = (
        "An interim analysis of a basket counts the responders among its first patients, in order of enrolment. The table "
        "of decision rules gives how many patients, and the futility bound. No other basket bears on it.",
        "It is decided when each of those patients has met the endpoint or can no longer meet it, or as soon as the last of "
        "them has entered and the responders exceed the bound. The basket's enrolment waits until then.",
        "A basket with no more responders than the bound stops for futility, and is not active. Any other goes on to its next "
        "analysis. No basket stops early for success.",
    )
    items: list[Item] = [Steps(steps), binding, decision_rules(problem, design), *_boundaries(design)]
    if instructions := site_instructions(design):
        items += [Subheading("The same rules, as a site follows them"), *instructions]
    return items


def _boundaries(design: EvaluatedDesign) -> list[Chart]:
    groups = baskets_by_rule(design)
    panels = [
        (
            listed((design.baskets[j].name for j in own), 2) if len(groups) > 1 else "Each basket",
            {design.label: design.baskets[own[0]].stopping_rule},
        )
        for own in groups
    ]
    note = "A basket stops if its responders at an interim analysis are on or below the mark."
    return charts_in_parts("Boundaries", lambda part: boundaries(dict(part)), panels, PANELS, note)
