"""Keep the design, the Design page's inputs and its pins in the user's browser."""

import time
from typing import Any

import streamlit as st

from basket_core.planning.design_page.design_file import SHAPES_LOST
from basket_core.planning.design_page.saved_state import SavedState, Variant, obstacle, opened
from basket_core.simulation.editing import starting_study
from pages.components import display, messages, widgets
from pages.components.design import editing
from pages.components.session import asks_for, session
from pages.components.waiting import fragment, invisible

PATIENCE = 6  # seconds after which a page goes on without the browser's answer
# A tab finds its own design again, and a new tab the last one. A browser may forbid either store.
# Another tab, perhaps of another release, may write at any time. So before each write the script reports any text that
# it did not write itself, and replaces that only once the server has listed it as replaceable.
_STORE = """
export default function ({data, setStateValue}) {
  const key = "basketlab design " + location.pathname.replace(/[^/]*$/, "");
  const each = use => ["sessionStorage", "localStorage"].map(name => {
    try { return use(window[name]); } catch { return null; }
  });
  const texts = [...new Set(each(store => store.getItem(key)).filter(Boolean))];
  if (!data.text) return setStateValue("kept", {texts});

  const known = [data.text, window.basketlabStored, ...data.replaceable];
  const kept = {texts: texts.filter(text => !known.includes(text)), failed: false};
  if (!kept.texts.length) {
    kept.failed = !each(store => (store.setItem(key, data.text), true)).every(Boolean);
    if (!kept.failed || each(store => store.getItem(key)).includes(data.text)) window.basketlabStored = data.text;
  }
  if (JSON.stringify([kept.texts, kept.failed]) !== JSON.stringify(data.reported)) setStateValue("kept", kept);
}
"""
# The key, among the session's choices, of the stored texts that were opened, or that the user has given up.
_REPLACEABLE = "replaceable designs"
NOT_OPENED = "A design that this browser keeps could not be opened."
NOT_KEEPING = (
    "It is left as it is, so your changes here are not being kept. To keep them, press “Save design”."
)
CANNOT_WRITE = (
    "This browser's storage is full or switched off, so your changes here are not being kept. To keep them, press "
    "“Save design”."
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
        _restore(_texts(kept))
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


def _texts(kept: dict[str, Any]) -> list[str]:
    return [str(text) for text in kept.get("texts", ())]


def _restore(texts: list[str]) -> None:
    """Open the first of the stored texts that can be opened."""
    page, obstacles = session().design_page, {text: obstacle(text) for text in texts}
    readable = session().choices[_REPLACEABLE] = [text for text in texts if not obstacles[text]]
    if not readable:
        if texts:
            session().study_notes = [*session().study_notes, f"{NOT_OPENED} The Design page says why."]
        return
    saved = opened(readable[0])
    state = saved.current.put_into(starting_study())
    page.state, page.saved, page.pins = state, saved.current, saved.pins
    page.notes = [SHAPES_LOST] if saved.current.shaped else []
    if session().study == starting_study():
        session().study = state.study
        session().study_notes = [
            "This study began as the design that was chosen on the Design page.",
            *page.notes,
        ]


def _give_up(text: str) -> None:
    session().choices[_REPLACEABLE] = [*session().choices[_REPLACEABLE], text]


def _warn(text: str, reason: str) -> None:
    messages.warnings([f"{NOT_OPENED} {reason} {NOT_KEEPING}"], curable=False)
    with st.container(horizontal=True, gap="xsmall"):
        display.download("Download the stored design", lambda: text, "stored-design.json")
        widgets.button("Replace it with this design", _give_up, text)


def store(notice: Any) -> None:
    """Nothing is written before the browser has said what it holds. Of a fitted study, only the search's settings are.

    Where the design is not being kept, the container `notice` says why.
    """
    page, state = session().design_page, editing.current()
    if page.saved is None:
        return
    if session().is_fitted(state.study):
        search = {key: getattr(state.inputs, key) for key in ("constraints", "methods", "replicates")}
        page.saved = page.saved.replace(inputs=page.saved.inputs.replace(**search), shaped=True)
    else:
        page.saved = Variant.of(state)
    saved = SavedState(current=page.saved, pins=[pin for pin in page.pins if not pin.fitted])
    kept = st.session_state.get("store", {}).get("kept") or {}
    texts, failed, settled = _texts(kept), bool(kept.get("failed")), session().choices[_REPLACEABLE]
    unread = {text: reason for text in texts if text not in settled and (reason := obstacle(text))}
    with notice:
        if unread:
            _warn(*next(iter(unread.items())))
        elif failed:
            messages.warnings([CANNOT_WRITE], curable=False)
    data = {
        "text": saved.model_dump_json(),
        "replaceable": [*settled, *(text for text in texts if text not in unread)],
        "reported": [texts, failed],
    }
    # The action is there so that the whole page runs, even if the report comes with a timer's request.
    invisible("store", _STORE, data=data, key="store", on_kept_change=asks_for(lambda: None))
