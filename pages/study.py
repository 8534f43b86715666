"""Describe the trials to simulate."""

import streamlit as st

from basket_core import labels
from basket_core.errors import InputError
from basket_core.simulation.fitted import fitted_study
from basket_core.simulation.presets import PRESETS
from pages.components import after_pd, frame, messages, widgets
from pages.components.design import opening
from pages.components.design.browser_store import recalled
from pages.components.running import start_simulation, study_download
from pages.components.session import session
from pages.components.settings import settings_for
from pages.components.study import interim_editors, profile_editors, study_editors
from pages.components.study.study_bar import adopt, open_study_file, show_true_rates, start_from, study_bar

EDITORS = {
    "Baskets": study_editors.baskets,
    "Endpoint": study_editors.endpoint,
    "Profiles": profile_editors.profiles,
    "Follow-up": profile_editors.follow_up,
    "Analysis": study_editors.analysis,
    "Interim analyses": interim_editors.looks,
    "Timing": interim_editors.timing,
}


def _fit() -> None:
    if trial := session().trial:
        settings = settings_for(trial)[0]
        if settings.p0 is None and not settings.p0_by_basket:
            raise InputError("The study needs the trial's p0. Enter it on the Results page, and try again.")
        if after_pd.is_open(trial, settings):
            raise InputError("Say first, on the Data page, whether responses after progression count.")
        start_from(*fitted_study(trial, settings))
        profiles = session().study.profiles
        session().fitted.update(profiles, profiles.values())


def _bring_back() -> None:
    page = session().design_page
    if page.replaced:
        adopt(page.replaced)
        page.replaced = None


def _starting_points() -> None:
    with st.container(horizontal=True, vertical_alignment="center"):
        st.markdown("Start from", width="content")
        if st.button(
            "Rates and baskets",
            help="They are entered on the Design page, whose chosen design is this study.",
        ):
            frame.go_to("design")
        with st.popover("A preset"):
            st.caption("A preset replaces your baskets, rates and rule, on the Design page too.")
            for name, make in PRESETS.items():
                widgets.button(name, lambda make=make: start_from(make()), width="stretch")
            st.caption(labels.KOJIMA_REFERENCE, width=420)
        with st.popover("A study file"):
            widgets.uploader("Study file (.toml)", open_study_file)
        help = "Fits a profile to each basket of the trial on the Data page, with that trial's p0."
        widgets.button("The uploaded trial", _fit, disabled=session().trial is None, help=help)
        if session().design_page.replaced:
            help = "The study as it was here, before a change on the Design page took its place."
            widgets.button("The earlier study", _bring_back, help=help)
        opening.undo_button()


def _page() -> None:
    if not recalled():
        return
    _starting_points()
    study_bar()
    with st.container():
        if notes := session().study_notes:
            messages.info(" ".join(notes))
    label, tab = widgets.open_tab(list(EDITORS), "study tabs")
    with tab:
        EDITORS[label]()
    with st.container(horizontal=True):
        run = st.button("Run the simulation", type="primary", icon=":material/play_arrow:")
        study_download(session().study)
    if run and start_simulation():
        frame.go_to("simulation")
    show_true_rates()


frame.show_design_detail("study", _page)
