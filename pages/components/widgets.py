"""Widgets that are bound to the session's values, so that a setting is the same on every page."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from typing import Any
from uuid import uuid4

import pandas as pd
import streamlit as st
from streamlit.runtime.scriptrunner import get_script_run_ctx
from streamlit.runtime.uploaded_file_manager import UploadedFile

from basket_core.base.numbers import as_percent, as_share
from basket_core.errors import InputError, Message
from basket_core.intake.upload import Upload
from pages.components import messages
from pages.components.session import asks_for, note_given, redraws, session
from pages.components.waiting import fragment, invisible

# Streamlit runs the script again after each answer, so it must answer a run only once.
_RECEIPT = """
export default function ({data, parentElement, setStateValue}) {
  clearInterval(parentElement.timer);
  if (window.receiptFor === data) return;
  const timer = parentElement.timer = setInterval(() => {
    if (document.querySelector('[data-testid="stSkeleton"]')) return;
    clearInterval(timer);
    setStateValue("run", window.receiptFor = data);
  }, 100);
  return () => clearInterval(timer);
}
"""


def width_for(names: Iterable[str], least: int) -> int:
    """The width in pixels of a select box that shows the longest of these names whole."""
    return max(least, 50 + 7 * max(map(len, names), default=0))


def chips_for(names: Iterable[str], least: int) -> dict[str, Any]:
    """The options of a multiselect that shows each of these names whole."""
    return {"width": width_for(names, least - 70) + 70, "wrap": True, "select_all": False}


def button(label: str, action: Callable[..., Any], *arguments: Any, **options: Any) -> bool:
    return st.button(label, on_click=asks_for(partial(action, *arguments)), **options)


def bound(
    widget: Callable[..., Any], label: str, current: Any, change: Callable[[Any], Any], **options: Any
) -> Any:
    """A widget that shows `current` and hands each new value to `change`."""
    key = options.pop("key", label)
    note_given(key, current)
    # On every run: a widget in a closed popover misses a value that is sent only once, and would show its default.
    st.session_state[key] = current
    return widget(label, key=key, on_change=asks_for(change, key), **options)


def steady(
    widget: Callable[..., Any], label: str, current: Any, change: Callable[[Any], Any], **options: Any
) -> Any:
    """As `bound`, for a page that runs by itself: what is being typed stays. It cannot stand in a popover."""
    key, unsent = options.pop("key", f"steady {label}"), session().unsent
    note_given(key, current)
    session().drawing.add(key)
    if (
        key in unsent
        or key not in session().drawn
        or key not in st.session_state
        or st.session_state[key] != current
    ):
        unsent.add(key)
        st.session_state[key] = current
    return widget(label, key=key, on_change=asks_for(change, key), **options)


def all_drawn() -> None:
    """Call after a page's last steady widget.

    A run that ends in a rerun leaves Streamlit with the values of widgets that the browser has dropped. When those come
    back they must be sent their values again, or they would report their defaults as changes.
    """
    state = session()
    state.drawn, state.drawing = state.drawing, set()


def await_receipt() -> None:
    """A steady widget is sent its value until the browser shows it: one whose code loads late would take its default."""
    state = session()
    if not state.unsent:
        return
    sent, run = set(state.unsent), uuid4().hex

    @fragment
    def receipt() -> None:
        if invisible("receipt", _RECEIPT, data=run, key="receipt", on_run_change=lambda: None).run == run:
            state.unsent -= sent

    receipt()


def remembered(widget: Callable[..., Any], label: str, default: Any, **options: Any) -> Any:
    """A widget whose value belongs to no model, but survives a change of page."""
    choices, key = session().choices, options.setdefault("key", label)
    current, allowed = choices.get(key, default), options.get("options")
    if allowed is not None and isinstance(current, list):
        current = [one for one in current if one in allowed]
    elif allowed is not None and current not in allowed:
        current = default
    return bound(widget, label, current, lambda value: choices.update({key: value}), **options)


def percent_input(
    label: str,
    share: float | None,
    change: Callable[[Any], Any],
    bind: Callable[..., Any] = bound,
    **options: Any,
) -> None:
    """A share, entered as a percentage."""
    options = {"min_value": 0.0, "max_value": 100.0, "step": 1.0, "format": "%g", "value": None} | options
    bind(st.number_input, label, as_percent(share), lambda value: change(as_share(value)), **options)


def uploader(label: str, take: Callable[[Upload], Any], **options: Any) -> None:
    """Hand each uploaded file to `take`. The widget then starts afresh, and Streamlit keeps no copy."""
    choices = session().choices
    key = f"{label} {choices.get(label, 0)}"

    def receive(file: Any) -> None:
        # A timer's request can bring the same file again, after it was taken and deleted.
        if isinstance(file, UploadedFile):
            choices[label] = choices.get(label, 0) + 1
            run: Any = get_script_run_ctx()
            run.uploaded_file_mgr.remove_file(run.session_id, file.file_id)
            take(Upload(file.name, file.getvalue()))

    st.file_uploader(label, key=key, on_change=asks_for(receive, key), **options)


@dataclass
class _Editing:
    key: str
    options: str  # with other options, Streamlit may take it for another grid, which has none of the edits
    start: pd.DataFrame  # what the grid was given; it keeps its own edits on top of this
    applied: pd.DataFrame  # the last edits that were accepted
    model: pd.DataFrame  # what the session held after them


def editor(
    name: str, current: Callable[[], pd.DataFrame], change: Callable[[pd.DataFrame], Any], **options: Any
) -> None:
    """An editable table, bound like a widget. Edits that are refused stay in the grid, with the reason below it."""
    choices, frame = session().choices, current()
    state: _Editing | None = choices.get(f"editor {name}")
    options.setdefault("hide_index", True)
    if (
        state is None
        or state.key not in st.session_state
        or state.options != repr(options)
        or not state.model.equals(frame)
    ):
        choices["editors"] = choices.get("editors", 0) + 1
        key = f"{name} {choices['editors']}"
        state = choices[f"editor {name}"] = _Editing(key, repr(options), frame, frame, frame)
    edited = st.data_editor(state.start, key=state.key, placeholder="", **options)
    if not edited.equals(state.applied):
        try:
            change(edited)
        except InputError as error:
            messages.error(Message("Not applied yet. ", error.message))
        else:
            state.applied, state.model = edited, current()
            if options.get("disabled") and not state.model.equals(edited):  # a computed column has moved
                del choices[f"editor {name}"]
            st.rerun()


def open_tab(labels: list[str], key: str) -> tuple[str, Any]:
    """Tabs of which only the open one is computed: its label and its container."""
    tabs = dict(zip(labels, st.tabs(labels, key=key, on_change=redraws()), strict=True))
    return next(((label, tab) for label, tab in tabs.items() if tab.open), (labels[0], tabs[labels[0]]))
