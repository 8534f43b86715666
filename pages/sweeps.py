"""Vary one thing."""

import streamlit as st

from basket_core.design.plan import plans
from basket_core.design.sweeps import KNOBS, sweep, variants
from basket_core.report.commands import sweep_command
from pages.components import frame, running
from pages.components.study_bar import study_bar
from pages.components.widgets import numbers, numbers_text, remembered

EMPTY = "**Nothing has been swept yet.** Choose one thing to vary, and press Run to plot error, power and recovery of the true grouping against it."


def _page() -> None:
    study = study_bar()
    names = [scenario.name for scenario in study.scenarios]
    mixed = next(
        (plan.scenario.name for plan in plans(study) if 0 < plan.null.sum() < plan.null.size), names[0]
    )
    with st.container(horizontal=True, vertical_alignment="bottom"):
        scenario = remembered(st.selectbox, "Scenario", mixed, options=names, key="swept scenario", width=190)
        vary = remembered(
            st.selectbox,
            "Vary",
            next(iter(KNOBS)),
            options=KNOBS,
            format_func=lambda key: KNOBS[key].label,
            width=290,
        )
        knob, baskets, basket = KNOBS[vary], study.scenario(scenario).names, None
        if knob.per_basket:
            basket = 1 + baskets.index(
                remembered(st.selectbox, "Basket", baskets[-1], options=baskets, width=150)
            )
        scale = 100 if knob.scale == "percent" else 1
        usual = numbers_text([scale * value for value in knob.usual])
        entry = remembered(
            st.text_input, "Values (%)" if scale > 1 else "Values", usual, key=f"values of {vary}"
        )
        run = st.button("Run", type="primary", icon=":material/play_arrow:")
    with st.container():
        if run:
            entered = numbers(entry, "Values")
            values = [
                round(value / scale, 12) for value in (entered if isinstance(entered, tuple) else [entered])
            ]
            cost = sum(one.cost for one in variants(study, vary, values, scenario, basket or 1))
            running.start(
                "sweeps",
                lambda runner: sweep(
                    study, vary, values, scenario=scenario, basket=basket or 1, runner=runner
                ),
                study,
                cost,
                sweep_command(vary, values, scenario, basket),
            )
    running.show_job("sweeps", EMPTY, study=study)


frame.show("Sweeps", "What if the baskets were larger, the follow-up shorter, or the prior another?", _page)
