"""The question that comes before any result, where responses after a PD change who responded."""

import streamlit as st

from basket_core import labels
from basket_core.analysis.settings import Settings
from basket_core.analysis.warnings import after_pd_counts
from basket_core.base.wording import counted, listed
from basket_core.errors import InputError
from basket_core.trials.trial import Trial
from pages.components import widgets
from pages.components.cures import CONTROLS
from pages.components.markdown import plain
from pages.components.session import session
from pages.components.settings import set_after_pd


def is_open(trial: Trial, settings: Settings) -> bool:
    """Keeping them is the default, so only that needs the user's word. An example brings its own settings."""
    files = session().files
    if files.after_pd_chosen or files.brought or settings.after_pd == "drop":
        return False
    try:
        kept, dropped = after_pd_counts(trial, settings)
    except InputError:  # the page shows it later, below the controls that cure it
        return False
    return bool((kept != dropped).any())


def ask(trial: Trial, settings: Settings) -> None:
    kept, dropped = after_pd_counts(trial, settings)
    baskets = listed(
        f"{name} {fewer} or {more}"
        for name, fewer, more in zip(trial.baskets, dropped, kept, strict=True)
        if fewer != more
    )
    with st.container(border=True, width=760):
        st.markdown("**Do responses after progression count?**")
        st.markdown(
            plain(
                f"{counted(kept.sum() - dropped.sum(), 'patient')} met the endpoint only after a PD. RECIST stops at the first "
                f"PD, which gives {counted(dropped.sum(), 'responder')}. Keeping the later assessments, as {labels.KOJIMA} do, "
                f"gives {kept.sum()} ({baskets})."
            )
        )
        with st.container(horizontal=True):
            widgets.button("Stop at the first PD (RECIST)", set_after_pd, "drop", type="primary")
            widgets.button("Keep the assessments after PD", set_after_pd, "keep")
        note = f"You can change this later, under “{CONTROLS['after_pd']}”."
        if settings.plan:
            note += " The design does not set this rule, so stopping at the first PD is listed as a departure from it."
        st.caption(note)
        st.caption(labels.KOJIMA_REFERENCE)
