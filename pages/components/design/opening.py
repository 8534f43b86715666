"""Open a file on the Design page, and say what follows from that."""

import streamlit as st

from basket_core import labels
from basket_core.base.opening import saved_data
from basket_core.base.wording import percent
from basket_core.errors import InputError
from basket_core.intake.upload import Upload
from basket_core.planning.design_page.answer import Answer
from basket_core.planning.design_page.design_file import Opened, open_file, open_search, open_stored
from basket_core.planning.design_page.state import decision_of
from basket_core.planning.search.designs import Designs
from basket_core.planning.search.names import BY_HAND
from basket_core.protocol.design import Design
from basket_core.saved import is_json, load
from pages.components import messages, widgets
from pages.components.design import editing
from pages.components.session import session

FOUND_ANOTHER = (
    "The search now finds another design than the file holds, because the file's constraints were edited or another "
    "release saved it. The figures are those of the new one."
)


def is_stored_design(upload: Upload) -> bool:
    return is_json(upload) and saved_data(upload.content)[0] == "design-page"


def _read(upload: Upload) -> Opened:
    if not is_json(upload):
        return open_file(upload.content, editing.current())
    if is_stored_design(upload):
        return open_stored(upload.content.decode(errors="replace"))
    if isinstance(result := load(upload.content), Designs):
        return open_search(result)
    raise InputError("This file holds no design. Open it on “Saved results”.")


def keep_for_undo() -> None:
    """Before a file or a preset takes the place of the design."""
    page = session().design_page
    page.before_opening = editing.current(), page.pins


def take(opened: Opened) -> None:
    """Until the user changes something, a study that holds a design stays as the file has it."""
    keep_for_undo()
    page = session().design_page
    editing.keep(opened.state)
    page.only_viewing = not opened.to_search
    page.notes, page.opened_design = list(opened.notes), opened.design
    session().study_notes = []
    if opened.pins is not None:
        page.pins = opened.pins


def open_upload(upload: Upload) -> None:
    take(_read(upload))
    st.toast("The file is open.")


def _undo() -> None:
    page = session().design_page
    if page.before_opening:
        state, pins = page.before_opening
        take(Opened(state, pins))
        page.before_opening = None


def undo_button() -> None:
    if session().design_page.before_opening:
        widgets.button("Back to the design and pins from before", _undo, icon=":material/undo:")


def menu() -> None:
    with st.popover("Open a design", icon=":material/folder_open:"):
        help = "A file from “Save design” brings its constraints, maximum sample sizes, true rates and pins. A study file or the saved result of a search opens too."
        widgets.uploader("Design or study file (.toml)", open_upload, help=help, width=420)
        undo_button()


def _use(design: Design) -> None:
    editing.change(by_hand=editing.current().in_counts(design), choice=BY_HAND)


def _confirm_constraints() -> None:
    editing.keep(editing.current().with_inputs(constraints_assumed=False))


def notices(answer: Answer) -> None:
    """What a reader of the figures must know about the file that they come from."""
    state, chosen, filed = answer.state, answer.chosen, session().design_page.opened_design
    if state.inputs.constraints_assumed:
        limits = answer.problem.constraints
        messages.info(
            f"This study came without constraints, so it is judged against those on the left: α {percent(limits.alpha)}, "
            f"{labels.in_sentence(labels.MAXIMUM_ERROR)} {percent(answer.problem.worst_alpha)} and power "
            f"{percent(limits.power)}. If it was made for others, enter them there."
        )
        widgets.button("These are its constraints", _confirm_constraints, icon=":material/check:")
    if filed and chosen.stage in ("final", "failed"):
        found = chosen.design.study.design() if chosen.design else None
        if decision_of(found) != decision_of(filed):
            messages.warnings([FOUND_ANOTHER], curable=False)
            if state.in_counts(filed):
                widgets.button("Use the file's design", _use, filed)
