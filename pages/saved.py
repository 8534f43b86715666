"""Open a saved result or saved settings, and lead a design or a study to the page that shows it."""

from functools import partial

import streamlit as st

from basket_core.base.document import Result
from basket_core.errors import InputError, Message
from basket_core.intake.upload import Upload
from basket_core.planning.design_page.design_file import is_design_file, open_search
from basket_core.planning.search.designs import Designs
from basket_core.report.contents import contents_of
from basket_core.report.items import Sections
from basket_core.report.kinds import KINDS
from basket_core.saved import SavedSettings, is_json, load, settings_in
from basket_core.simulation.study import Study
from pages.components import display, files, frame, messages, waiting, widgets
from pages.components.design import opening
from pages.components.design.browser_store import recalled
from pages.components.session import DesignInUse, session
from pages.components.study.study_bar import open_study_file, start_from


def _open(upload: Upload) -> None:
    if opening.is_stored_design(upload):
        opening.open_upload(upload)
        frame.go_to("design")
    if not is_json(upload):
        open_study_file(upload)
        frame.go_to("design" if is_design_file(upload.content) else "study")
    document = load(upload.content)
    if isinstance(document, SavedSettings):
        files.take_settings(document)
    else:
        session().open(document)


def _use(saved: SavedSettings, design: Study | None) -> None:
    files.take_settings(saved)
    if design and (plan := saved.settings.plan):
        session().planned = DesignInUse(design, plan.file)


def _to_design(result: Designs) -> None:
    opening.take(open_search(result))
    frame.go_to("design")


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
    if not recalled():  # or what the browser keeps would later replace a design that is opened here
        return
    widgets.uploader("Saved result, settings, design or study (.json, .toml)", _open)
    result = session().opened
    if result is None:
        with st.container(border=True):
            st.markdown(
                "**Nothing is open.** Choose any file that basketlab saved.\n\n"
                "- **A result**, from the button “JSON” or from `--out result.json`, opens here with all its figures and "
                "tables, and without the trial's data.\n"
                "- **Settings** apply to the trial on “Data”.\n"
                "- **A design**, from “Save design”, opens on “Design” with its constraints and pins.\n"
                "- **A study file** opens on “Design: scenarios”."
            )
        return
    with st.container():
        contents = contents_of(result, protocol=_protocol(result))
    st.subheader(contents.title, anchor=False)
    messages.caption(f"{contents.record['Input']} · {contents.record['Software']}")
    display.downloads(lambda: result, result.kind)
    last: Sections = {
        "Methods" if contents.methods else "Command": [*contents.methods, contents.record["Command"]]
    }
    display.show_sections(contents.sections | last, "saved tabs")
    messages.warnings(contents.warnings, curable=False)
    if saved := settings_in(result):
        widgets.button(
            "Use its settings in the analysis pages", _use, saved, KINDS[result.kind].study(result)
        )
    if isinstance(result, Designs):
        widgets.button("Open it on the Design page", _to_design, result)
    elif (study := KINDS[result.kind].study(result)) and st.button("Edit its study"):
        start_from(study)
        frame.go_to("study")


frame.show("Saved results", "Open a result, settings, a design or a study that was saved earlier.", _page)
