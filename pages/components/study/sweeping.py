"""Vary one thing."""

import streamlit as st

from basket_core.base.numbers import as_entry, number_list
from basket_core.planning.sweeps import FACTORS, sweep, variants
from basket_core.report.commands import sweep_command
from basket_core.simulation.cost import cost
from pages.components import running
from pages.components.study.study_bar import mixed_scenario, scenario_choices, study_bar
from pages.components.widgets import remembered, width_for

NAME = "Vary one thing"
EMPTY = "**Nothing has been swept yet.** Choose one thing to vary, and press “Run” to plot the type I error, the power and the recovery of the true clusters against it."


def show() -> None:
    study = study_bar()
    with st.container(horizontal=True, vertical_alignment="bottom"):
        scenario = remembered(
            st.selectbox,
            "Scenario",
            mixed_scenario(study),
            key="swept scenario",
            **scenario_choices(study, 190),
        )
        vary = remembered(
            st.selectbox,
            "Vary",
            next(iter(FACTORS)),
            options=FACTORS,
            format_func=lambda key: FACTORS[key].label,
            width=290,
        )
        factor, baskets, basket = FACTORS[vary], study.scenario(scenario).names, None
        if factor.per_basket:
            basket = 1 + baskets.index(
                remembered(
                    st.selectbox, "Basket", baskets[-1], options=baskets, width=width_for(baskets, 150)
                )
            )
        scale = 100 if factor.scale == "percent" else 1
        usual = as_entry([scale * value for value in factor.usual])
        entry = remembered(
            st.text_input, "Values (%)" if scale > 1 else "Values", usual, key=f"values of {vary}"
        )
        run = st.button("Run", type="primary", icon=":material/play_arrow:")
    with st.container():
        if run:
            values = [
                round(value / scale, 12)
                for value in number_list(entry.replace("%", "") if scale > 1 else entry, "Values")
            ]
            total = sum(cost(one) for one in variants(study, vary, values, scenario, basket or 1))
            running.start(
                "sweeps",
                lambda runner: sweep(
                    study, vary, values, scenario=scenario, basket=basket or 1, runner=runner
                ),
                study,
                total,
                sweep_command(vary, values, scenario, basket),
            )
    running.show_job("sweeps", EMPTY, study=study)
