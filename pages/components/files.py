"""Take a trial's files into the session, and read them again whenever a choice changes."""

from collections.abc import Callable, Mapping
from typing import Any

import streamlit as st

from basket_core.analysis.settings import Settings
from basket_core.examples import EXAMPLES, RUNNING, RUNNING_DESIGN, RUNNING_READING, Example
from basket_core.intake.layout.filters import proposed_filters
from basket_core.intake.upload import Upload
from basket_core.monitoring.monitor import Request
from basket_core.saved import SavedSettings
from basket_core.simulation.study import Study
from basket_core.simulation.study_file import read_study
from basket_core.trials.trial import Trial
from pages.components import after_pd, frame, widgets
from pages.components.session import FIRST_SETTINGS, DesignInUse, Files, session
from pages.components.settings import settings_for


def choose(**changes: Any) -> None:
    session().choose(**changes)


def take_trial(upload: Upload, note: str = "", settings: Settings | None = None) -> None:
    """Replace the trial. One that is not the user's own comes with a `note` and its own `settings`."""
    state = session()
    before, brought = state.files, state.files.brought
    state.files = Files(upload, None if note else before.subjects, note, settings)
    state.files.sizes = None if note else before.sizes
    if state.planned and (
        state.planned.brought or (settings is not None and state.planned.baskets is not None)
    ):
        # It has served another trial, and one of the two is not the user's own.
        state.planned, state.settings = None, FIRST_SETTINGS
    if settings is not None or brought:
        state.request = Request()
    state.what_if = {}
    if settings is not None:
        state.settings = settings.replace(engine=FIRST_SETTINGS.engine)
    elif brought and (brought.p0, brought.cutoff) == (state.settings.p0, state.settings.cutoff):
        state.settings = FIRST_SETTINGS  # an example's p0 must not decide a real trial
    elif before.upload is None:
        state.files.options = before.options  # saved choices that were opened ahead of the file
        state.files.after_pd_chosen = before.after_pd_chosen
    else:
        state.settings = state.settings.replace(groups=None)
    choose()
    if (
        state.files.reading
        and not state.files.options.where
        and (proposal := proposed_filters(state.files.reading.table))
    ):
        choose(where=proposal)


def take_subjects(upload: Upload | None) -> None:
    files = session().files
    files.subjects = upload
    choose(subjects_where=files.options.subjects_where if upload else {})


def take_example(example: Example) -> None:
    take_trial(Upload.from_path(example.path), example.source, example.settings)
    if example.sizes_path:
        session().files.example_sizes = Upload.from_path(example.sizes_path)
        choose()


def take_running(upload: Upload, note: str, reading: Mapping[str, Any], design: Study, file: str) -> None:
    """A synthetic data cut with its design."""
    take_trial(upload, note, FIRST_SETTINGS)
    session().planned = DesignInUse(design, file, brought=True)
    choose(**reading)


def take_running_example() -> None:
    design = read_study(RUNNING_DESIGN)
    take_running(Upload.from_path(RUNNING.path), RUNNING.source, RUNNING_READING, design, RUNNING_DESIGN.name)


def take_settings(saved: SavedSettings) -> None:
    state = session()
    if state.files.note:  # the settings are for the user's own file, which is still to come
        state.files = Files()
    state.settings, state.files.options, state.planned = saved.settings, saved.reading, None
    state.files.after_pd_chosen = saved.after_pd_chosen
    choose()
    st.toast("The saved choices and settings are in use.")


def close_trial() -> None:
    """The user's design stays, since the next file is often the same trial's next cut."""
    state, planned = session(), session().planned
    kept = DesignInUse(planned.study, planned.file) if planned and not planned.brought else None
    state.files, state.settings, state.planned = Files(), FIRST_SETTINGS, kept
    state.request, state.what_if = Request(), {}
    choose()


def example_button(**options: Any) -> None:
    widgets.button(
        "Use the synthetic example", take_example, EXAMPLES[0], icon=":material/science:", **options
    )


def running_example_button(**options: Any) -> None:
    help = "A synthetic data cut with dates, and its design."
    widgets.button(
        "Use the running example", take_running_example, icon=":material/monitor_heart:", help=help, **options
    )


def trial_or_invitation(what: str, example: Callable[..., None] = example_button) -> Trial | None:
    """The session's trial. Without one, say what this page would show and how to get there; or ask what must come first."""
    if trial := session().trial:
        settings, _ = settings_for(trial)
        if not after_pd.is_open(trial, settings):
            return trial
        after_pd.ask(trial, settings)
        return None
    with st.container(border=True):
        if session().files.upload:
            st.markdown(
                f"**The file could not be read yet.** Once the Data page's questions are answered, this page shows {what}."
            )
            frame.link("data", "Go to the Data page")
        else:
            st.markdown(
                f"**No trial yet.** With one, this page shows {what}. A trial that is open in another browser tab stays in that tab."
            )
            with st.container(horizontal=True, vertical_alignment="center"):
                example(type="primary")
                frame.link("data", "Upload your own")
    return None
