"""Show text that may hold a user's names. Streamlit would read it as Markdown."""

import re
from collections.abc import Iterable

import streamlit as st

# Streamlit makes links, emoji and arrows of these even when they are escaped. Only a code span keeps them literal.
_STAYS_LIVE = re.compile(r"--|->|<-|^(<=|>=|~=)$|:[\w+/-]+:|://|www\.|\w@\w", re.IGNORECASE)


def _literal(word: re.Match[str]) -> str:
    if _STAYS_LIVE.search(word[0]):
        fence = "`" * (1 + max(map(len, re.findall("`+", word[0])), default=0))
        return f"{fence} {word[0]} {fence}"
    return re.sub(r"[!-/:-@\[-`{-~]", r"\\\g<0>", word[0])


def plain(text: str) -> str:
    """Markdown that renders as exactly this text."""
    return "\n\n".join(re.sub(r"\S+", _literal, line.strip()) for line in text.splitlines())


def error(text: str) -> None:
    st.error(plain(text), icon=":material/error:")


def info(text: str) -> None:
    st.info(plain(text), icon=":material/info:")


def warnings(texts: Iterable[str]) -> None:
    lines = [plain(" ".join(text.split())) for text in texts]
    if lines:
        st.warning(
            "\n".join(f"- {line}" for line in lines) if len(lines) > 1 else lines[0],
            icon=":material/warning:",
        )


def caption(text: str) -> None:
    if text:
        st.caption(plain(text))
