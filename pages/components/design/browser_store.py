"""Keep the design and its pins in the user's browser, and in step with the study of the other design pages."""

import contextlib
import time

import streamlit as st

from basket_core.base.wording import listed
from basket_core.errors import InputError
from basket_core.planning.design_page.answer import Answer
from basket_core.planning.design_page.by_hand import taken_over
from basket_core.planning.design_page.same_study import as_study, read_back
from basket_core.planning.design_page.saved_state import Minutes, opened
from basket_core.planning.search.findings import BY_HAND
from pages.components.session import session
from pages.components.waiting import fragment, invisible

PATIENCE = 6  # seconds after which a page goes on without the browser's answer
# A tab finds its own design again, and a new tab the last one. A browser may forbid either store.
_STORE = """
export default function ({data, setStateValue}) {
  const key = "basketlab design " + location.pathname.replace(/[^/]*$/, "");
  const each = use => ["sessionStorage", "localStorage"].map(name => {
    try { return use(window[name]); } catch { return null; }
  });
  if (data.text) each(store => store.setItem(key, data.text));
  else setStateValue("kept", {text: each(store => store.getItem(key)).find(Boolean) ?? ""});
}
"""
SHAPES_LOST = (
    "The scans of this design followed a study's own profiles, which the browser does not keep. They now have the "
    "built-in shape, so simulated figures may differ. Open or fit that study again on the Study page."
)


def recalled() -> bool:
    """Whether a design page may be drawn. In a new session it first waits for what the browser has kept."""
    meeting = session().meeting
    with st.container(key="invisible place"):
        if meeting.recalled:
            return True
        kept = invisible("store", _STORE, data={}, key="recall", on_kept_change=lambda: None).kept
    if isinstance(kept, dict):
        meeting.recalled = True
        _restore(str(kept.get("text", "")))
        return True
    asked_at = meeting.asked_at = meeting.asked_at or time.monotonic()
    if time.monotonic() - asked_at > PATIENCE:
        return True

    def wait() -> None:
        if time.monotonic() - asked_at > PATIENCE:
            st.rerun()

    fragment(wait, PATIENCE / 2)()
    st.skeleton(240)
    return False


def _restore(text: str) -> None:
    state, meeting = session(), session().meeting
    if not text:
        return
    try:
        minutes = opened(text)
    except InputError as error:
        meeting.notes = [
            f"The design that this browser kept could not be opened, so this is the example. {error.message}"
        ]
        return
    meeting.brief, meeting.pins, meeting.design = minutes.brief, minutes.pins, minutes.design
    meeting.notes = [SHAPES_LOST] * minutes.shaped
    if minutes.design and state.study == meeting.seen:
        with contextlib.suppress(InputError):  # inputs that clash have no design, which the Design page says
            design = minutes.design.study(minutes.brief.problem())
            state.study = meeting.seen = as_study(design, minutes.brief, state.study)
            state.study_notes = [
                "This study began as the design that was chosen on the Design page.",
                *meeting.notes,
            ]


def store() -> None:
    """Nothing is written before the browser has said what it holds."""
    meeting = session().meeting
    if meeting.recalled:
        minutes = Minutes(
            brief=meeting.brief, design=meeting.design, shaped=meeting.shapes is not None, pins=meeting.pins
        )
        invisible(
            "store",
            _STORE,
            data={"text": minutes.model_dump_json()},
            key="store",
            on_kept_change=lambda: None,
        )


def read_the_study() -> None:
    """Take over what the other pages have changed."""
    state, meeting = session(), session().meeting
    if state.study == meeting.seen:
        return
    study = state.study
    fitted = any(study.profiles[name] in state.fitted for one in study.scenarios for name in one.profiles)
    meeting.brief, meeting.shapes, left_out = read_back(meeting.brief, meeting.seen, study, fitted)
    meeting.seen, meeting.read = study, meeting.brief
    meeting.notes = [
        f"The study has {listed(left_out)}, which the figures here leave out. A change here replaces that study, and the "
        "Study page can bring it back."
    ] * bool(left_out)


def write_the_study(answer: Answer) -> None:
    """The chosen design becomes the study, unless that was changed elsewhere and nothing has been changed here since."""
    state, meeting = session(), session().meeting
    design = answer.result.design()
    meeting.design = taken_over(answer.problem, design)
    if meeting.read:
        if meeting.read.replace(true_rates=()) == meeting.brief.replace(true_rates=()):
            return
        meeting.read, meeting.replaced = None, state.study
    state.study = meeting.seen = as_study(design.study, meeting.brief, state.study)
    unfinished = " Its search had not ended." * (answer.chosen.stage == "rough" and design.name != BY_HAND)
    state.study_notes = [f"This study began as a design of the Design page: {design.label}.{unfinished}"]
