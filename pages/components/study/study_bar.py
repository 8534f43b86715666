"""The study's most often changed settings, which head every design page."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import streamlit as st

from basket_core.base.numbers import as_percent
from basket_core.base.wording import listed, percent
from basket_core.figures.operating import true_rates
from basket_core.intake.upload import Upload
from basket_core.methods import SIMULATED_METHODS
from basket_core.planning.cutoffs import ErrorGoal
from basket_core.planning.design_page.design_file import is_design_file
from basket_core.planning.design_page.inputs import maximum_error
from basket_core.planning.size_goal import at_size
from basket_core.protocol.endpoint import Endpoint
from basket_core.protocol.look import LARGEST_BASKET
from basket_core.report.items import Chart
from basket_core.simulation.editing import starting_study
from basket_core.simulation.presets import with_ladder
from basket_core.simulation.short_form import in_ladder_order
from basket_core.simulation.simulator.plan import plans
from basket_core.simulation.study import MOST_REPLICATES, Study
from basket_core.simulation.study_file import parse_study
from pages.components import cures, display, error_limits, frame, messages, rules
from pages.components.design import opening
from pages.components.design.browser_store import recalled
from pages.components.session import session
from pages.components.widgets import bound, button, chips_for, remembered, width_for


def change(**changes: Any) -> None:
    session().study = session().study.replace(**changes)


def adopt(study: Study, notes: list[str] | None = None) -> None:
    session().study, session().study_notes = study, notes or []


def start_from(study: Study, notes: list[str] | None = None) -> None:
    """Take a study from elsewhere. It was not made for the Design page's constraints, and that page will say so."""
    opening.keep_for_undo()
    adopt(study, notes)
    page = session().design_page
    page.state, page.notes = page.state.with_inputs(constraints_assumed=True), []


def open_study_file(upload: Upload) -> None:
    """A design file brings the Design page's constraints and pins with it."""
    if is_design_file(upload.content):
        opening.open_upload(upload)
    else:
        start_from(parse_study(upload.content))


def _resize(size: int) -> None:
    session().study = at_size(session().study, size)


def _summary(study: Study) -> str:
    p0 = listed(map(percent, dict.fromkeys(study.p0 if isinstance(study.p0, tuple) else [study.p0])))
    names = (f'"{one.label}"' for one in in_ladder_order(study.scenarios, lambda one: one.name))
    parts = [
        f"Scenarios: {listed(names, 6)}",
        Endpoint.of(study).rate,
        f"p0 {p0}",
        f"prior {cures.MEANINGS['prior'][study.prior].lower()}",
    ]
    if study.interims:
        count = len(study.interims)
        parts.append("1 interim analysis" if count == 1 else f"{count} interim analyses")
    if study.timing:
        parts.append("calendar time")
    if study.cutoffs:
        parts.append(
            f"own cut-offs for {listed(map(rules.method_label, study.cutoffs))}, which do not follow changes to the study"
        )
    return " · ".join(parts)


def study_bar(size: bool = True) -> Study:
    study = session().study
    with st.container(border=True, gap="xsmall"):
        with st.container(horizontal=True, vertical_alignment="bottom"):
            if size:
                help = "Sets every scenario. With unequal baskets it is the largest, and the others keep their proportion."
                largest = max(int(scenario.sizes.max()) for scenario in study.scenarios)
                bound(
                    st.number_input,
                    "Sample size of a basket",
                    largest,
                    _resize,
                    min_value=1,
                    max_value=LARGEST_BASKET,
                    help=help,
                    width=185,
                )
            limits = {
                "min_value": 1,
                "max_value": MOST_REPLICATES,
                "step": 1000,
                "help": "Simulated trials in each scenario.",
            }
            bound(
                st.number_input,
                "Replicates",
                study.replicates,
                lambda count: change(replicates=count),
                width=145,
                **limits,
            )
            bound(
                st.multiselect,
                "Methods",
                list(study.methods),
                lambda names: change(methods=names),
                options=SIMULATED_METHODS,
                format_func=rules.method_label,
                help=rules.methods_help(SIMULATED_METHODS),
                select_all=False,
            )
        messages.caption(_summary(study))
        if study == starting_study():
            messages.caption("This is an example. A design that you choose on “Design” takes its place.")
    return study


def scenario_choices(study: Study, least: int) -> dict[str, Any]:
    """The options of a select box of the study's scenarios, wide enough for the baskets that they name."""
    words = {one.name: one.label for one in in_ladder_order(study.scenarios, lambda one: one.name)}
    return {"options": list(words), "format_func": words.get, "width": width_for(words.values(), least)}


def mixed_scenario(study: Study) -> str:
    """The first with both null and active baskets, or else the first."""
    mixed = (plan.scenario for plan in plans(study) if 0 < plan.null.sum() < plan.null.size)
    return next(mixed, study.scenarios[0]).name


def mode(page: str, modes: Mapping[str, Callable[[], None]]) -> None:
    """A page with several uses of the same study, one at a time."""
    if recalled():
        options = {"options": list(modes), "required": True, "label_visibility": "collapsed"}
        modes[remembered(st.segmented_control, f"What to run on {page}", next(iter(modes)), **options)]()


def open_mode(page: str, name: str) -> None:
    session().choices[f"What to run on {page}"] = name
    frame.go_to(page)


def show_true_rates() -> None:
    """Drawn before any run, it also has the browser load its plotting code, which takes a few seconds."""
    display.show(
        Chart("The study's true rates", partial(true_rates, session().study), "A dashed line is p0.")
    )


def _from_the_design(value: Any) -> Callable[..., Any]:
    """A control that starts at the Design page's value, and starts there again when that changes."""
    return lambda widget, label, **options: remembered(
        widget, label, value, key=f"{label} {value}", **options
    )


def error_goal(study: Study) -> ErrorGoal:
    """The controls of the type I error to hold. They stand in a horizontal container."""
    constraints = session().design_page.state.inputs.constraints
    alpha = (
        error_limits.alpha(_from_the_design(as_percent(constraints.alpha)), width=160) or constraints.alpha
    )
    worst = error_limits.maximum(_from_the_design(as_percent(constraints.worst_alpha)), alpha, width=200)
    control = error_limits.kind(_from_the_design(constraints.control), width=230)
    with_null = {plan.scenario.name: plan.scenario.label for plan in plans(study) if plan.null.any()}
    under = remembered(
        st.multiselect,
        "Hold α under",
        [],
        options=with_null,
        format_func=with_null.get,
        placeholder="The global null",
        **chips_for(with_null.values(), 210),
    )
    return ErrorGoal.checked(
        {
            "alpha": alpha,
            "control": control,
            "under": under,
            "worst_alpha": maximum_error(alpha, worst),
            "stress": True,
        }
    )


def ladder_button() -> None:
    help = "Borrowing does most harm to a lone null basket among active ones, so the scenarios should have that case."
    button(
        cures.CONTROLS["ladder"],
        lambda: change(**dict(with_ladder(session().study))),
        help=help,
        icon=":material/add:",
    )
