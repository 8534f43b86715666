"""Show a result's figures, tables and downloads."""

import re
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from typing import Any

import streamlit as st

from basket_core.base.document import Result
from basket_core.report.files import result_bytes
from basket_core.report.html import table_html
from basket_core.report.items import Chart, Item, Listing, Prose, Sections, Steps, Subheading
from basket_core.report.kinds import KINDS
from basket_core.report.tables import Table
from basket_core.report.word_figures import why_no_figures
from basket_core.trials.trial import Scans, Trial
from pages.components import messages
from pages.components.markdown import plain
from pages.components.session import redraws
from pages.components.widgets import open_tab

MOST_ROWS, ROWS_IN_VIEW = 1000, 16
MOST_CHARTS = 3  # beyond these, a section offers its figures one at a time
FORMATS = {
    ".html": (
        "Report",
        "One file with every figure, the methods paragraph and the command. It prints to PDF.",
    ),
    ".docx": (
        "Word",
        "The report with its tables and figures, ready to edit. Drawing the figures takes some seconds.",
    ),
    ".xlsx": ("Excel", "Every table, with real numbers in its cells."),
    ".csv": ("CSV", "The main table."),
    ".json": ("JSON", "The whole result. It opens again on the Saved results page."),
}


def _prose(item: Prose) -> None:
    if isinstance(item, Subheading):
        st.subheader(plain(item.text), anchor=False)
    elif isinstance(item, Steps):
        mark = "1." if item.numbered else "-"
        st.markdown("\n".join(f"{mark} {plain(' '.join(step.split()))}" for step in item.items))
    else:
        st.markdown(plain(item))


def show(item: Item, whole: bool = False) -> None:
    """A long table scrolls in its place, unless it is to be shown `whole`."""
    if isinstance(item, Prose):
        _prose(item)
        return
    if item.title:
        st.markdown(f"**{plain(item.title)}**")
    if isinstance(item, Listing):
        st.code(item.text, language=None, wrap_lines=True)
        return
    if isinstance(item, Table):
        html = table_html(replace(item, frame=item.frame.head(MOST_ROWS)))
        st.html(f'<div class="table{" whole" if whole else ""}">{html}</div>')
        if len(item.frame) > MOST_ROWS:
            st.caption(f"The first {MOST_ROWS:,} of {len(item.frame):,} rows. The downloads have them all.")
        elif len(item.frame) > ROWS_IN_VIEW and not whole:
            st.caption(f"Scroll in the table for all {len(item.frame):,} rows.")
    else:
        figure, name = item.draw(), re.sub(r"\W+", "-", item.title.lower()).strip("-")
        export = {"format": st.session_state.get("figure_format", "png"), "filename": name, "scale": 2}
        config = {
            "displaylogo": False,
            "showSendToCloud": False,
            "modeBarButtons": [["toImage"]],
            "toImageButtonOptions": export,
        }
        st.plotly_chart(
            figure, height=figure.layout.height, config=config | {"displayModeBar": True}, alt=item.title
        )
    messages.caption(item.note)


def show_all(items: Iterable[Item]) -> None:
    items = list(items)
    charts = [item for item in items if isinstance(item, Chart)]
    optional = {chart.title: chart for chart in charts[1:]} if len(charts) > MOST_CHARTS else {}
    for item in items:
        if not (isinstance(item, Chart) and item.title in optional):
            show(item)
    if optional:
        show(optional[st.selectbox("More figures", optional, on_change=redraws())])


def show_sections(sections: Sections, key: str) -> None:
    heading, tab = open_tab(list(sections), key)
    with tab:
        show_all(sections[heading])


def download(label: str, content: Callable[[], bytes | str], name: str, **options: Any) -> None:
    """The file is made only when it is asked for."""
    st.download_button(label, content, name, on_click="ignore", icon=":material/download:", **options)


def downloads(result: Callable[[], Result], name: str, patients: Trial | None = None, **options: Any) -> None:
    def content(ending: str) -> bytes:
        return result_bytes(result(), ending, patients)

    with st.container(horizontal=True):
        for ending, (label, help) in FORMATS.items():
            download(label, partial(content, ending), name + ending, help=help, **options)
    word_note()


def word_note() -> None:
    """Say so if this server cannot draw the figures of a Word file."""
    messages.caption(why_no_figures() or "")


def command(line: str) -> None:
    st.code(line, language=None, wrap_lines=True)


def report(shown: Result, whole: Callable[[], Result], trial: Trial) -> None:
    """The downloads of a trial's result, its methods and its command. `whole` adds what only a report waits for."""
    kind = KINDS[shown.kind]
    listed = isinstance(trial.data, Scans) and st.checkbox(
        "List the patients in the reports", on_change=redraws()
    )
    downloads(whole, shown.kind, trial if listed else None)
    st.markdown("**Methods paragraph**")
    show_all(kind.methods(shown))
    st.markdown("**The command that repeats this**")
    command(kind.command(shown))


def bullets(sentences: Iterable[str]) -> None:
    st.markdown("\n".join(f"- {plain(sentence)}" for sentence in sentences))
