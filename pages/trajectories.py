"""How patients move between states."""

from functools import partial

import streamlit as st

from basket_core.analysis import overview
from basket_core.analysis.warnings import transition_warnings
from basket_core.figures.scans import MOST_PANELS
from basket_core.figures.swimmer import MOST_SWIMMERS, swimmer
from basket_core.protocol.observed import as_batch
from basket_core.report.items import Chart
from basket_core.report.sections.analysis import trajectory_items
from basket_core.trials.trial import Scans
from pages.components import display, files, frame, messages
from pages.components.settings import settings_bar


def _page() -> None:
    trial = files.trial_or_invitation(
        "each patient's scans, and each basket's transitions between CR, PR, SD and PD"
    )
    if trial is None:
        return
    settings = settings_bar(trial)
    if not (isinstance(trial.data, Scans) and trial.has_trajectories):
        messages.info("This is a table of counts or of best responses, so there are no scans to show.")
        frame.link("results", "See the results")
        return
    baskets = overview.basket_data(trial, as_batch(trial, settings))
    shown = range(len(baskets))
    if len(baskets) > MOST_PANELS:
        parts = [shown[start : start + MOST_PANELS] for start in shown[::MOST_PANELS]]
        shown = st.selectbox(
            "Baskets",
            parts,
            format_func=lambda part: f"{trial.baskets[part[0]]} to {trial.baskets[part[-1]]}",
        )
    note = "One lane a patient, with responders on top. Point at a scan to see whose it is."
    if trial.data.follow_up.timed:
        note += " A state is drawn from its scan to the next."
    if any(baskets[j].n > MOST_SWIMMERS for j in shown):
        note += f" Of a basket with more than {MOST_SWIMMERS} patients, that many are shown, evenly spread."
    transitions, last_states = trajectory_items([baskets[j] for j in shown])
    lanes = Chart("Each patient's scans", partial(swimmer, trial, settings, shown), note)
    display.show_sections(
        {"Patients": [lanes], "Transitions": [transitions], "Last state": [last_states]}, "trajectory tabs"
    )
    messages.warnings(transition_warnings(trial, settings))
    frame.link("groups", "Next: which baskets behave alike")


frame.show("Trajectories", "How patients move between CR, PR, SD and PD from scan to scan.", _page)
