"""Open a saved result."""

from functools import partial

import streamlit as st

from basket_core.base.document import Result
from basket_core.errors import InputError, Message
from basket_core.intake.upload import Upload
from basket_core.report.contents import contents_of
from basket_core.report.items import Sections
from basket_core.report.kinds import KINDS
from basket_core.saved import SavedSettings, load, settings_in
from basket_core.simulation.study import Study
from pages.components import display, files, frame, messages, waiting, widgets
from pages.components.session import DesignInUse, session
from pages.components.study.study_bar import adopt


def _open(upload: Upload) -> None:
    document = load(upload.content)
    if isinstance(document, SavedSettings):
        files.take_settings(document)
    else:
        session().open(document)


def _use(saved: SavedSettings, design: Study | None) -> None:
    files.take_settings(saved)
    if design and (plan := saved.settings.plan):
        session().planned = DesignInUse(design, plan.file)


def _protocol(result: Result) -> Sections:
    """The sections that have to be simulated: once, and in the queue. The rest of a result opens without them."""
    kind, jobs = KINDS[result.kind], session().opened_jobs
    job = jobs.ask("protocol", partial(kind.protocol, result), kind.protocol_cost(result))
    try:
        return waiting.outcome(job, "Simulating the chosen design")
    except InputError as error:
        jobs.try_again()
        messages.error(Message("The sections on the chosen design are left out. ", error.message))
        return {}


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
    with st.container():
        contents = contents_of(result, protocol=_protocol(result))
    st.subheader(contents.title, anchor=False)
    messages.caption(f"{contents.record['Input']} · {contents.record['Software']}")
    display.downloads(lambda: result, result.kind)
    display.show_sections(
        contents.sections | {"Methods": [*contents.methods, contents.record["Command"]]}, "saved tabs"
    )
    messages.warnings(contents.warnings, curable=False)
    if saved := settings_in(result):
        widgets.button(
            "Use its settings in the analysis pages", _use, saved, KINDS[result.kind].study(result)
        )
    if (study := KINDS[result.kind].study(result)) and st.button("Edit its study"):
        adopt(study)
        frame.go_to("study")


frame.show("Saved results", "Open a result or settings that were saved earlier.", _page)
