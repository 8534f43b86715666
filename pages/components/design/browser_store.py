"""Keep the design, the Design page's inputs and its pins in the user's browser."""

import time

import streamlit as st

from basket_core.errors import InputError
from basket_core.planning.design_page.saved_state import SavedState, Variant, opened
from basket_core.simulation.editing import starting_study
from pages.components.design import editing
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
    page = session().design_page
    with st.container(key="invisible place"):
        if page.saved:
            return True
        kept = invisible("store", _STORE, data={}, key="recall", on_kept_change=lambda: None).kept
    if isinstance(kept, dict):
        page.saved = Variant()
        _restore(str(kept.get("text", "")))
        return True
    asked_at = page.asked_at = page.asked_at or time.monotonic()
    if time.monotonic() - asked_at > PATIENCE:
        return True

    def wait() -> None:
        if time.monotonic() - asked_at > PATIENCE:
            st.rerun()

    fragment(wait, PATIENCE / 2)()
    st.skeleton(240)
    return False


def _restore(text: str) -> None:
    page = session().design_page
    if not text:
        return
    try:
        saved = opened(text)
        state = saved.current.put_into(starting_study())
    except InputError as error:
        page.notes = [
            f"The design that this browser kept could not be opened, so this is the example. {error.message}"
        ]
        return
    page.state, page.saved, page.pins = state, saved.current, saved.pins
    page.notes = [SHAPES_LOST] if saved.current.shaped else []
    if session().study == starting_study():
        session().study = state.study
        session().study_notes = [
            "This study began as the design that was chosen on the Design page.",
            *page.notes,
        ]


def store() -> None:
    """Nothing is written before the browser has said what it holds. Of a fitted study, only the search's settings are."""
    page, state = session().design_page, editing.current()
    if page.saved is None:
        return
    if session().is_fitted(state.study):
        search = {key: getattr(state.inputs, key) for key in ("constraints", "methods", "replicates")}
        page.saved = page.saved.replace(inputs=page.saved.inputs.replace(**search), shaped=True)
    else:
        page.saved = Variant.of(state)
    saved = SavedState(current=page.saved, pins=[pin for pin in page.pins if not pin.fitted])
    invisible(
        "store", _STORE, data={"text": saved.model_dump_json()}, key="store", on_kept_change=lambda: None
    )
