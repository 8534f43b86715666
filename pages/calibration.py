"""The cut-offs that hold an error rate."""

import streamlit as st

from basket_core.methods import METHODS
from basket_core.planning.calibration import Calibration, calibrate, calibration_cost
from basket_core.report.commands import calibrate_command
from pages.components import frame, rules, running, widgets
from pages.components.study import size_search
from pages.components.study.carry_over import carry_over
from pages.components.study.study_bar import error_goal, ladder_button, mode, study_bar

EMPTY = (
    "**Nothing has been calibrated yet.** A basket is active when P(rate > p0) is above a cut-off. Press “Calibrate” to find, "
    "for each method, the smallest cut-off that holds α under the global null, and the maximum type I error in every scenario."
)


def _actions(result: Calibration) -> None:
    with st.container(horizontal=True, vertical_alignment="bottom", border=True):
        methods = [name for name in result.cutoffs if name in METHODS]
        method = st.selectbox(
            "Take these cut-offs on, with", methods, format_func=rules.method_label, width=220
        )
        carry_over(result.calibrated_study(), method)


def _cutoffs() -> None:
    study = study_bar()
    with st.container(horizontal=True, vertical_alignment="bottom"):
        goal = error_goal(study)
        goal = goal.replace(per_basket=widgets.remembered(st.toggle, "A cut-off for each basket", False))
    with st.container(horizontal=True):
        run = st.button("Calibrate", type="primary", icon=":material/play_arrow:")
        ladder_button()
    with st.container():
        if run:
            goal.resolved(study)
            running.start(
                "calibration",
                lambda runner: calibrate(study, **dict(goal), runner=runner),
                study,
                calibration_cost(study, goal),
                calibrate_command(goal),
            )
    running.show_job("calibration", EMPTY, _actions, study=study)


frame.show_design_detail(
    "calibration",
    lambda: mode("calibration", {"Cut-off": _cutoffs, size_search.NAME: size_search.show}),
)
