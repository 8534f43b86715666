"""Errors, warnings and notes. A cure is worded as its control, and gets a button where it needs no more choice."""

from collections.abc import Iterable
from functools import partial

import streamlit as st

from basket_core.errors import Message
from pages.components import cures
from pages.components.markdown import plain
from pages.components.session import asks_for, session


def _worded(text: str) -> str:
    return Message(text).worded(cures.in_words)


def _buttons(texts: Iterable[str]) -> None:
    ready = {cures.label(cure): cure for text in texts for cure in Message(text).cures if cure.ready}
    shown = session().cures_shown
    if new := {label: cure for label, cure in ready.items() if label not in shown}:
        shown.update(new)
        with st.container(horizontal=True):
            for label, cure in new.items():
                action = asks_for(partial(cures.apply, cure))
                st.button(plain(label), key=f"cure {label}", on_click=action, icon=":material/build:")


def error(text: str) -> None:
    st.error(plain(_worded(text)), icon=":material/error:")
    _buttons([text])


def info(text: str) -> None:
    st.info(plain(_worded(text)), icon=":material/info:")


def warnings(texts: Iterable[str], curable: bool = True) -> None:
    """Pass `curable=False` where the warnings are not about the session's own trial or study."""
    texts = list(texts)
    lines = [plain(" ".join(_worded(text).split())) for text in texts]
    if lines:
        st.warning(
            "\n".join(f"- {line}" for line in lines) if len(lines) > 1 else lines[0],
            icon=":material/warning:",
        )
    if curable:
        _buttons(texts)


def caption(text: str) -> None:
    if text:
        st.caption(plain(text))
