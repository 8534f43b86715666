"""Take a calibrated design on to the study, to a file, or to the analysis pages."""

import streamlit as st

from basket_core.errors import InputError
from basket_core.report.commands import STUDY_FILE
from basket_core.simulation.single_trial import analysis_settings
from basket_core.simulation.study import Study, is_one_design
from pages.components import rules, widgets
from pages.components.running import study_download
from pages.components.session import DesignInUse, session
from pages.components.settings import as_planned
from pages.components.study.study_bar import adopt


def _into_study(study: Study) -> None:
    adopt(study, session().study_notes)
    st.toast("The study now has this design.")


def _into_analysis(study: Study, method: str) -> None:
    state, names = session(), study.scenarios[0].names
    by_basket = any(
        isinstance(one, tuple) for one in (study.p0, study.cutoffs.get(method), study.min_estimate)
    )
    if by_basket and state.trial and set(names) != set(state.trial.baskets):
        raise InputError(
            "This design has a p0 or a cut-off for each basket, but its baskets are not named like the trial's. "
            "Name them alike on “Design: scenarios”, and calibrate again."
        )
    state.settings, state.planned = as_planned(analysis_settings(study, method, study.scenarios[0])), None
    if is_one_design(study) and (study.interims or study.design(method).alphas.any()):
        # The cut-off holds its error only with the interim analyses, and at the sizes, that it was calibrated with.
        state.planned = DesignInUse(study.replace(methods=[method]), STUDY_FILE)
    st.toast(
        f"The analysis pages now use {rules.method_label(method)} with this cut-off, and the study's p0, endpoint and prior."
    )


def carry_over(study: Study, method: str | None) -> None:
    """Buttons, which stand in a horizontal container."""
    study_download(study, type="primary")
    widgets.button("Make it the study", _into_study, study)
    help = "Sets the method, cut-off, p0, endpoint, prior and interim analyses of the analysis pages to this design's."
    widgets.button("Use in the analysis", _into_analysis, study, method, disabled=method is None, help=help)
