"""The smallest basket size that reaches a power."""

import streamlit as st

from basket_core import labels
from basket_core.base.numbers import as_share
from basket_core.methods import METHODS
from basket_core.planning.sample_size import SampleSize, sample_size
from basket_core.planning.size_goal import REFINED, TARGET_NAMES, PowerGoal
from basket_core.planning.wider_cutoffs import WiderCutoffs
from basket_core.protocol.look import LARGEST_BASKET
from basket_core.report.commands import size_command
from pages.components import rules, running
from pages.components.study.carry_over import carry_over
from pages.components.study.study_bar import error_goal, ladder_button, study_bar
from pages.components.widgets import remembered

NAME = "Cut-off and sample size"
EMPTY = (
    "**No search has been run yet.** Press “Find the size” to try every basket size in the range. The cut-off is calibrated anew "
    "at each, and the answer is set against a design that borrows nothing."
)


def _power_goal() -> PowerGoal:
    limits = {"min_value": 1, "max_value": LARGEST_BASKET, "width": 145}
    goal = {
        "power": as_share(
            remembered(
                st.number_input,
                labels.in_percent(labels.POWER),
                80.0,
                min_value=1.0,
                max_value=99.9,
                step=5.0,
                format="%g",
                width=145,
            )
        ),
        "target": remembered(
            st.selectbox,
            "Kind of power",
            "each",
            options=TARGET_NAMES,
            format_func=TARGET_NAMES.get,
            width=290,
        ),
        "smallest": remembered(st.number_input, "Smallest size", 10, **limits),
        "largest": remembered(st.number_input, "Largest size", 60, **limits),
        "step": remembered(st.number_input, "Step", 1, **limits),
    }
    return PowerGoal.checked(goal)


def _actions(result: SampleSize) -> None:
    methods = [name for name, size in result.sizes.items() if size and name in METHODS]
    if not methods:
        return
    with st.container(horizontal=True, vertical_alignment="bottom", border=True):
        method = st.selectbox("Take a design on, with", methods, format_func=rules.method_label, width=200)
        points = {point.n: point for point in result.curve[method] if point.enough}
        size = st.selectbox(
            "Size and cut-off",
            points,
            format_func=lambda n: f"n = {n}, cut-off {points[n].cutoff:g}",
            width=220,
        )
        carry_over(result.sized_study(method, size), method)


def show() -> None:
    study = study_bar(size=False)
    with st.container(horizontal=True):
        goal = error_goal(study)
    with st.container(horizontal=True):
        power_goal = _power_goal()
    with st.container(horizontal=True):
        run = st.button("Find the size", type="primary", icon=":material/play_arrow:")
        ladder_button()
    with st.container():
        if run:
            goal.resolved(study)
            asked = dict(power_goal) | goal.model_dump(exclude={"per_basket"})
            running.start(
                "sample_size",
                lambda runner: sample_size(study, **asked, runner=runner),
                study,
                power_goal.effort(study) + REFINED * WiderCutoffs(study, goal).cost(study),
                size_command(goal, power_goal),
            )
    running.show_job("sample_size", EMPTY, _actions, study=study)
