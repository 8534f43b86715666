"""Show text that may hold a user's names. Streamlit would read it as Markdown."""

import re
from collections.abc import Iterable

import streamlit as st

# Streamlit makes links, emoji and arrows of these even when they are escaped. Only a code span keeps them literal.
_STAYS_LIVE = re.compile(r"--|->|<-|^(<=|>=|~=)$|:[\w+/-]+:|://|www\.|\w@\w", re.IGNORECASE)
# The label of the control that does what each flag does.
CONTROLS = {
    "prior": "Prior",
    "empty-rows": "Empty rows",
    "after-pd": "Scans after PD",
    "ne": "NE scans",
    "engine": "Engine",
    "confirm": "Confirm after",
    "date-order": "Date order",
    "sheet": "Sheet",
    "encoding": "Encoding",
    "basket": "Basket column",
    "patient": "Patient column",
    "visit": "Visit column",
    "response": "Response column",
    "visit-columns": "Visit columns",
    "n-column": "Patients (n) column",
    "responders-column": "Responders column",
    "where": "Filter the rows",
    "subjects": "Subject file",
    "subjects-where": "Filter the subjects",
    "ladder": "Add scenarios with 0, 1, … active baskets",
}


def _literal(word: re.Match[str]) -> str:
    if _STAYS_LIVE.search(word[0]):
        fence = "`" * (1 + max(map(len, re.findall("`+", word[0])), default=0))
        return f"{fence} {word[0]} {fence}"
    return re.sub(r"[!-/:-@\[-`{-~]", r"\\\g<0>", word[0])


def plain(text: str) -> str:
    """Markdown that renders as exactly this text."""
    return "\n\n".join(re.sub(r"\S+", _literal, line.strip()) for line in text.splitlines())


def _in_page_terms(text: str) -> str:
    """The core's messages give their cures as flags. Here the cure is a control."""
    text = re.sub(
        r", such as --p0 0\.2|, such as --where .*(?=\.$)|, as in --map .*(?=\.$)",
        "",
        text,
        flags=re.MULTILINE,
    )
    text = re.sub(r"use --where (\S+)=(\S+)(?=\.)", r"filter the rows on \1 = \2", text)
    text = re.sub(
        r"--(prior|empty-rows|after-pd|ne|engine|date-order) (\w+)",
        lambda flag: f"“{CONTROLS[flag[1]]}: {flag[2]}”",
        text,
    )
    return re.sub(
        r"(?<![\w-])--([a-z][a-z-]*)",
        lambda flag: f"“{CONTROLS[flag[1]]}”" if flag[1] in CONTROLS else flag[0],
        text,
    )


def error(text: str) -> None:
    st.error(plain(_in_page_terms(text)), icon=":material/error:")


def info(text: str) -> None:
    st.info(plain(text), icon=":material/info:")


def warnings(texts: Iterable[str]) -> None:
    lines = [plain(_in_page_terms(" ".join(text.split()))) for text in texts]
    if lines:
        st.warning(
            "\n".join(f"- {line}" for line in lines) if len(lines) > 1 else lines[0],
            icon=":material/warning:",
        )


def caption(text: str) -> None:
    if text:
        st.caption(plain(text))
