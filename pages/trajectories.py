"""How tumours change, and how patients move between states."""

import streamlit as st

from basket_core.analysis import overview
from basket_core.analysis.departures import without_departing_advice
from basket_core.analysis.warnings import transition_warnings
from basket_core.figures.scans import MOST_PANELS
from basket_core.protocol.observed import as_batch
from basket_core.report.items import Sections
from basket_core.report.sections import patients
from basket_core.report.sections.analysis import trajectory_items
from basket_core.trials.trial import Trial
from pages.components import display, files, frame, messages
from pages.components.settings import settings_bar


def _baskets_shown(trial: Trial) -> range:
    everyone = range(len(trial.baskets))
    if len(everyone) <= MOST_PANELS:
        return everyone
    return st.selectbox(
        "Baskets",
        [everyone[start : start + MOST_PANELS] for start in everyone[::MOST_PANELS]],
        format_func=lambda part: f"{trial.baskets[part[0]]} to {trial.baskets[part[-1]]}",
    )


def _page() -> None:
    trial = files.trial_or_invitation(
        "each patient's tumour size and assessments, and each basket's transitions between CR, PR, SD and PD"
    )
    if trial is None:
        return
    settings = settings_bar(trial)
    if not trial.has_trajectories and trial.sizes is None:
        messages.info("This is a table of counts or of best responses, so there are no assessments to show.")
        frame.link("results", "See the results")
        return
    shown = _baskets_shown(trial)
    sections: Sections = {
        "Waterfall": [
            *patients.waterfall_charts(trial, settings, shown, printed=False),
            *patients.without_best_change(trial),
        ],
        "Spider": [*patients.spider_charts(trial, settings, shown, printed=False)],
        "Swimmer": [*patients.swimmer_charts(trial, settings, shown, printed=False)],
    }
    if trial.has_trajectories:
        baskets = overview.basket_data(trial, as_batch(trial, settings))
        transitions, last_states = trajectory_items([baskets[j] for j in shown])
        sections |= {"Transitions": [transitions], "Last state": [last_states]}
    display.show_sections({tab: items for tab, items in sections.items() if items}, "trajectory tabs")
    if trial.sizes is None:
        st.caption("For a waterfall plot and a spider plot, add the tumour sizes on the Data page.")
    if trial.has_trajectories:
        messages.warnings(without_departing_advice(transition_warnings(trial, settings), settings))
    frame.link("groups", "Next: which baskets behave alike")


frame.show(
    "Trajectories",
    "How tumours change, and how patients move between CR, PR, SD and PD. Point at a plot to see the patient.",
    _page,
)
