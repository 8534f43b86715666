"""Open a saved result."""

import streamlit as st

from basket_core.intake.upload import Upload
from basket_core.report.contents import contents_of
from basket_core.result import Analysis
from basket_core.saved import Result, SavedSettings, load
from pages.components import display, files, frame, text, widgets
from pages.components.session import session
from pages.components.study_bar import adopt


def _open(upload: Upload) -> None:
    document = load(upload.content)
    if isinstance(document, SavedSettings):
        files.take_settings(upload)
    elif isinstance(document, Result):
        session().opened = document


def _page() -> None:
    widgets.uploader("Saved result or settings (.json)", _open)
    result = session().opened
    if result is None:
        with st.container(border=True):
            st.markdown(
                "**Nothing is open.** Every result can be saved with its JSON button, or with `--out result.json`. "
                "It opens here with all its figures and tables, and without the trial's data."
            )
        return
    contents = contents_of(result)
    st.subheader(contents.title, anchor=False)
    text.caption(f"{contents.record['Input']} · {contents.record['Software']}")
    display.downloads(lambda: result, result.kind)
    display.show_sections(
        contents.sections | {"Methods": [*contents.methods, contents.record["Command"]]}, "saved tabs"
    )
    text.warnings(contents.warnings)
    if isinstance(result, Analysis):
        widgets.button(
            "Use its settings in the analysis pages",
            files.take_settings,
            Upload("saved.json", result.to_json().encode()),
        )
    elif st.button("Edit its study"):
        adopt(result.study)
        frame.go_to("study")


frame.show("Saved results", "Open a result or settings that were saved earlier.", _page)
