"""The study's most often changed settings, which head every design page."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import streamlit as st

from basket_core.base.numbers import as_share
from basket_core.base.wording import counted, listed, percent, quoted
from basket_core.figures.operating import true_rates
from basket_core.methods import SIMULATED_METHODS
from basket_core.planning.cutoffs import CONTROL_NAMES, ErrorGoal
from basket_core.planning.size_goal import at_size
from basket_core.protocol.endpoint import Endpoint
from basket_core.protocol.look import LARGEST_BASKET
from basket_core.report.items import Chart
from basket_core.simulation.presets import with_ladder
from basket_core.simulation.short_form import in_ladder_order
from basket_core.simulation.simulator.plan import plans
from basket_core.simulation.study import MOST_REPLICATES, Study
from pages.components import cures, display, frame, messages, rules
from pages.components.design.browser_store import recalled
from pages.components.session import session
from pages.components.widgets import bound, button, remembered


def change(**changes: Any) -> None:
    session().study = session().study.replace(**changes)


def adopt(study: Study, notes: list[str] | None = None) -> None:
    session().study, session().study_notes = study, notes or []


def _resize(size: int) -> None:
    session().study = at_size(session().study, size)


def _summary(study: Study) -> str:
    p0 = listed(map(percent, dict.fromkeys(study.p0 if isinstance(study.p0, tuple) else [study.p0])))
    parts = [
        f"Scenarios: {quoted(in_ladder_order([scenario.name for scenario in study.scenarios], str), 6)}",
        Endpoint.of(study).rate,
        f"p0 {p0}",
        f"prior {cures.MEANINGS['prior'][study.prior].lower()}",
    ]
    if study.interims:
        parts.append(counted(len(study.interims), "interim look"))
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
                    "Patients a basket",
                    largest,
                    _resize,
                    min_value=1,
                    max_value=LARGEST_BASKET,
                    help=help,
                    width=145,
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
    return study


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


def error_goal(study: Study) -> ErrorGoal:
    """The controls of the error to hold. They stand in a horizontal container."""
    alpha = remembered(
        st.number_input,
        "Error, alpha (%)",
        5.0,
        min_value=0.01,
        max_value=50.0,
        step=0.5,
        format="%g",
        width=145,
    )
    help = "Basket-wise: the chance that a given null basket is declared active. Family-wise: the chance that any is."
    control = remembered(
        st.selectbox,
        "Control",
        "basket",
        options=CONTROL_NAMES,
        format_func=CONTROL_NAMES.get,
        help=help,
        width=230,
    )
    with_null = [plan.scenario.name for plan in plans(study) if plan.null.any()]
    under = remembered(
        st.multiselect,
        "Under",
        [],
        options=with_null,
        placeholder="Every scenario with a null basket",
        select_all=False,
    )
    help = "A second error to hold, in every scenario, and in wider ones with other rates and shapes. Alpha then applies where no basket is active, unless you choose."
    limits = {"min_value": 0.01, "max_value": 99.0, "step": 0.5, "format": "%g", "value": None}
    worst = remembered(
        st.number_input, "Maximum error (%)", None, placeholder="Alpha", help=help, width=160, **limits
    )
    return ErrorGoal.checked(
        {
            "alpha": as_share(alpha),
            "control": control,
            "under": under,
            "worst_alpha": as_share(worst),
            "stress": worst is not None,
        }
    )


def ladder_button() -> None:
    help = "Error is controlled only in the study's scenarios, and borrowing does most harm to a lone null basket among active ones."
    button(
        "Add scenarios with 0, 1, … active baskets",
        lambda: change(**dict(with_ladder(session().study))),
        help=help,
        icon=":material/add:",
    )
