"""The study's most often changed settings, which head every design page."""

from functools import partial
from typing import Any

import pandas as pd
import streamlit as st

from basket_core.base.numbers import as_share
from basket_core.base.wording import counted, listed, percent, quoted
from basket_core.design.cutoffs import CONTROL_NAMES, ErrorGoal
from basket_core.design.editing import two_rates
from basket_core.design.look import LARGEST_BASKET
from basket_core.design.presets import with_ladder
from basket_core.design.sample_size import at_size
from basket_core.design.short_form import MOST_BASKETS
from basket_core.design.simulator.plan import plans
from basket_core.design.study import MOST_REPLICATES, Study
from basket_core.errors import InputError
from basket_core.figures.operating import true_rates
from basket_core.methods import SIMULATED_METHODS
from basket_core.report.sections import Chart
from pages.components import display, messages, rules
from pages.components.session import session
from pages.components.widgets import bound, button, remembered


def change(**changes: Any) -> None:
    session().study = session().study.replace(**changes)


def adopt(study: Study, notes: list[str] | None = None) -> None:
    session().study, session().study_notes = study, notes or []


def _resize(size: int) -> None:
    session().study = at_size(session().study, size)


def two_rates_form() -> None:
    """The quickest way to a study."""
    with st.form("two rates", border=False, width=480):
        with st.container(horizontal=True):
            baskets = st.number_input("Baskets", 1, MOST_BASKETS, 5, width=145)
            active = st.number_input("Of which active", 1, MOST_BASKETS, 2, width=145)
            n = st.number_input("Patients in each", 1, LARGEST_BASKET, 20, width=145)
            null = st.number_input("Null rate, p0 (%)", 0.1, 99.0, 15.0, 1.0, "%g", width=145)
            rate = st.number_input("Active rate (%)", 0.1, 99.9, 35.0, 1.0, "%g", width=145)
        st.caption(
            "This replaces the study. Scans stop at PD, the prior is centred on p0, and a scenario with no active basket is added."
        )
        if st.form_submit_button("Use this study", type="primary"):
            adopt(two_rates(baskets, active, n, null / 100, rate / 100))
            st.rerun()


def named_baskets_form() -> None:
    """The short form of a study."""
    start = pd.DataFrame({"name": ["Lung", "Colon", "Sarcoma"], "p0": 15.0, "p1": 35.0, "n": 25})
    column = st.column_config
    columns = {
        "name": column.TextColumn("Basket", required=True),
        "p0": column.NumberColumn("Null, p0 (%)", format="%g", step=0.001, default=15.0, required=True),
        "p1": column.NumberColumn("Hoped-for, p1 (%)", format="%g", step=0.001, default=35.0, required=True),
        "n": column.NumberColumn("Patients", step=1, default=25, required=True),
    }
    with st.form("named baskets", border=False, width=560):
        rows = st.data_editor(start, num_rows="dynamic", column_config=columns, hide_index=True)
        st.caption(
            "This replaces the study, with scenarios from none to all of the baskets active. The last row adds a basket."
        )
        if st.form_submit_button("Use these baskets", type="primary"):
            baskets = [
                row | {key: as_share(row[key]) for key in ("p0", "p1")} for row in rows.to_dict("records")
            ]
            try:
                adopt(Study.checked({"baskets": baskets, "replicates": 5000}))
            except InputError as error:
                messages.error(error.message)
            else:
                st.rerun()


def _summary(study: Study) -> str:
    p0 = listed(map(percent, dict.fromkeys(study.p0 if isinstance(study.p0, tuple) else [study.p0])))
    parts = [
        f"Scenarios: {quoted((scenario.name for scenario in study.scenarios), 6)}",
        f"p0 {p0}",
        f"{study.prior} prior",
    ]
    parts += [counted(len(study.interims), "interim look")] * bool(study.interims)
    parts += ["calendar time"] * bool(study.timing)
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
    help = "A second error to hold, in every scenario. Alpha then applies where no basket is active, unless you choose."
    limits = {"min_value": 0.01, "max_value": 99.0, "step": 0.5, "format": "%g", "value": None}
    worst = remembered(
        st.number_input, "Worst error (%)", None, placeholder="Alpha", help=help, width=160, **limits
    )
    return ErrorGoal.checked(
        {"alpha": as_share(alpha), "control": control, "under": under, "worst_alpha": as_share(worst)}
    )


def ladder_button() -> None:
    help = "Error is controlled only in the study's scenarios, and borrowing does most harm to a lone null basket among active ones."
    button(
        "Add scenarios with 0, 1, … active baskets",
        lambda: change(**dict(with_ladder(session().study))),
        help=help,
        icon=":material/add:",
    )
