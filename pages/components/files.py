"""Take a trial's files into the session, and read them again whenever a choice changes."""

from typing import Any

import streamlit as st

from basket_core.errors import InputError
from basket_core.examples import EXAMPLES, Example
from basket_core.intake.book import Book, open_book
from basket_core.intake.filters import proposed_filters
from basket_core.intake.reader import examine
from basket_core.intake.upload import Upload
from basket_core.saved import load_settings
from basket_core.settings import Settings
from basket_core.trial import Trial
from pages.components import frame, widgets
from pages.components.session import Files, session


def _read() -> None:
    files = session().files
    session().cache.clear()
    files.book = files.roster = files.reading = files.refusal = None
    opened, files.books = files.books, {}

    def book(upload: Upload) -> Book:
        key = upload, files.options.encoding
        files.books[key] = opened.get(key) or open_book(*key)
        return files.books[key]

    if files.upload is not None:
        try:
            files.book = book(files.upload)
            files.roster = book(files.subjects) if files.subjects else None
            files.reading = examine(files.book, files.options, files.roster)
        except InputError as error:
            files.refusal = str(error)


def choose(**changes: Any) -> None:
    """Change the reading options."""
    files = session().files
    files.options = files.options.replace(**changes)
    _read()


def take_trial(upload: Upload, note: str = "", settings: Settings | None = None) -> None:
    """Replace the trial. One that is not the user's own comes with a `note` and its own `settings`."""
    state = session()
    before, brought = state.files, state.files.brought
    state.files = Files(upload, None if note else before.subjects, note, settings)
    if settings is not None:
        state.settings = settings
    elif brought and (brought.p0, brought.cutoff) == (state.settings.p0, state.settings.cutoff):
        state.settings = Settings()  # an example's p0 must not decide a real trial
    elif before.upload is None:
        state.files.options = before.options  # saved choices that were opened ahead of the file
    else:
        state.settings = state.settings.replace(groups=None)
    _read()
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
    take_trial(Upload.from_path(example.path), example.source, Settings(p0=example.p0, method=example.method))


def take_settings(upload: Upload) -> None:
    saved, state = load_settings(upload.content), session()
    if state.files.note:  # the settings are for the user's own file, which is still to come
        state.files = Files()
    state.settings, state.files.options = saved.settings, saved.reading
    _read()
    st.toast("The saved choices and settings are in use.")


def close_trial() -> None:
    state = session()
    state.files, state.settings = Files(), Settings()
    _read()


def example_button(**options: Any) -> None:
    widgets.button(
        "Use the synthetic example", take_example, EXAMPLES[0], icon=":material/science:", **options
    )


def trial_or_invitation(what: str) -> Trial | None:
    """The session's trial. Without one, say what this page would show and how to get there."""
    if trial := session().trial:
        return trial
    with st.container(border=True):
        if session().files.upload:
            st.markdown(
                f"**The file could not be read yet.** Once the Data page's questions are answered, this page shows {what}."
            )
            frame.link("data", "Go to the Data page")
        else:
            st.markdown(f"**No trial yet.** With one, this page shows {what}.")
            with st.container(horizontal=True, vertical_alignment="center"):
                example_button(type="primary")
                frame.link("data", "Upload your own")
    return None
