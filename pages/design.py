"""The Design page: a few inputs, and the designs that answer them."""

from dataclasses import replace
from functools import partial
from html import escape
from typing import Any

import streamlit as st

from basket_core.errors import InputError, Message
from basket_core.planning.design_page.answer import STOPPED, Answer
from basket_core.planning.design_page.by_hand import LABEL
from basket_core.planning.design_page.design_file import DESIGN_FILE, design_toml
from basket_core.planning.search.designs import Designs
from basket_core.planning.search.names import AT_WORST, BY_HAND
from basket_core.report.files import result_bytes
from basket_core.report.sections import design_page
from basket_core.report.sections.design_rules import has_one_rule, rule_in_words
from basket_core.report.sections.protocol import protocol_cost
from basket_core.report.sections.search import RULE_NOTE, design_charts, maximum_error_sentences
from basket_core.server.job_group import JobGroup
from pages.components import display, frame, messages, waiting, widgets
from pages.components.design import browser_store, editing, inputs, opening, problems, what_if
from pages.components.markdown import plain
from pages.components.session import DesignInUse, session

# Seconds between polls of the jobs: while the chosen design has no figures, and once it has some.
URGENT_POLL, CALM_POLL = 0.15, 0.8
TABS = ["Compare", "Rule", "True rates", "Figures", "Pins"]


def _document(result: Designs, ending: str, jobs: JobGroup) -> bytes:
    return jobs.for_download(lambda _: result_bytes(result, ending), protocol_cost(result))


def _is_final(answer: Answer) -> bool:
    return bool(answer.entries) and answer.chosen.design is not None and answer.chosen.settled


def _analyse() -> None:
    """The click may arrive together with a changed input, so the design is taken from the inputs as they now stand."""
    state = session()
    answer = Answer(editing.current(), state.design_page.jobs.ask)
    if not _is_final(answer):
        raise InputError("The inputs have just changed. Press the button again once their design is shown.")
    state.planned = DesignInUse(answer.result.design().study, DESIGN_FILE)
    frame.go_to("results" if state.trial else "data")


def _actions(answer: Answer) -> None:
    state, final = session(), _is_final(answer)
    with st.container(horizontal=True, gap="xsmall", key="actions"):
        widgets.button("Pin", what_if.pin, answer, disabled=not final, icon=":material/keep:")
        for label, ending in ("Word section", ".docx"), ("Report", ".html"):
            content = partial(_document, answer.result, ending, state.design_page.jobs)
            display.download(label, content, f"design{ending}", disabled=not (final and answer.settled))
        help = "One file with the chosen design, the constraints, the maximum sample sizes, the true rates and the pins. It opens again here, and analyses and monitors the trial."
        saved = partial(design_toml, answer, state.design_page.pins)
        display.download("Save design", saved, DESIGN_FILE, disabled=not final, help=help)
        widgets.button("Analyse a trial with this design", _analyse, disabled=not final)


def _chosen(answer: Answer) -> None:
    design, labels = answer.chosen.design, {entry.name: entry.label for entry in answer.entries}
    with st.container(horizontal=True, wrap=False, vertical_alignment="center"):
        widgets.steady(
            st.selectbox,
            "Design",
            answer.choice,
            lambda name: editing.change(choice=name),
            options=labels,
            format_func=labels.get,
            label_visibility="collapsed",
            width=250,
            # Streamlit finds a choice by its label, and these two labels change with the inputs.
            key=f"design {labels.get(BY_HAND, LABEL)} {labels.get(AT_WORST)}",
        )
        rule = design_page.heading(design) if design else ""
        rough = " <small>rough</small>" if answer.chosen.stage == "rough" else ""
        st.html(f'<div class="rule{" long" if len(rule) > 32 else ""}">{escape(rule)}{rough}</div>')
    with st.container(gap="xxsmall"):
        if answer.chosen.error:
            messages.error(Message("There is no such design. ", answer.chosen.error))
        elif design is None or has_one_rule(design):
            st.markdown(plain(rule_in_words(design)) if design else "This design is being computed.")
        messages.caption(design_page.endpoint_line(answer))
    tiles = (
        f'<div class="tile{" broken" if one.broken else ""}"><span>{one.heading}</span><b>{one.value}</b>'
        f"<small>{one.limit}</small><small>{one.origin}&nbsp;</small></div>"
        for one in design_page.tiles(answer)
    )
    st.html(f'<div class="tiles">{"".join(tiles)}</div>')
    with st.container(key="baskets"):
        if design and not has_one_rule(design):
            display.show(design_page.by_basket(answer))


def _compare(answer: Answer) -> None:
    table = design_page.comparison(answer)
    display.show(replace(table, note=""))
    messages.caption(f"{RULE_NOTE} {table.note}")
    rough = ", from rough figures" if any(entry.stage == "rough" for entry in answer.entries) else ""
    st.markdown(f"**Findings{rough}**")
    display.bullets([*answer.result.findings, *maximum_error_sentences(answer.result)])
    problems.warn(answer.result.warnings)
    display.show(replace(design_page.waiting(answer), title="With and without pauses in enrolment"))
    if answer.chosen.design and has_one_rule(answer.chosen.design):
        display.show(replace(design_page.by_basket(answer), title=f"{answer.chosen.label}, by basket"))


def _figures(answer: Answer) -> None:
    with st.container():
        if not all(entry.stage in ("final", "failed") for entry in answer.entries):
            messages.info("A design that is still being simulated is rough here, or missing.")
    for chart in design_charts(answer.result):
        display.show(chart)


def _status(answer: Answer) -> None:
    """One line on what is still being computed."""
    with st.container(horizontal=True, wrap=False, vertical_alignment="center", key="status"):
        if answer.pending:
            job = min(answer.pending, key=lambda job: job.state != "running")
            waiting.status_line(job, answer.pending[job])
            st.button("Stop", on_click=session().design_page.jobs.cancel, type="tertiary")
        elif any("failed" in (entry.stage, entry.months) for entry in answer.entries):
            st.caption("Some figures are missing.")
            if st.button("Try again", on_click=session().design_page.jobs.try_again, type="tertiary"):
                st.rerun()
        else:
            st.caption(":material/check: All figures are final.")


def _designs(answer: Answer) -> None:
    _actions(answer)
    with st.container():
        for note in editing.notes():
            messages.info(note)
        opening.notices(answer)
    _chosen(answer)
    label, tab = widgets.open_tab(TABS, "design tabs")
    with tab:
        draw = _compare, what_if.rule, what_if.true_rates, _figures, lambda _: what_if.pins()
        draw[TABS.index(label)](answer)
    display.word_note()
    st.markdown("**The chosen design in more detail**")
    for name, line in frame.DESIGN_DETAILS.items():
        frame.link(name, f"**{frame.TITLES[name]}.** {line}")


def _answer(status: Any) -> None:
    jobs = session().design_page.jobs
    try:
        answer = Answer(editing.current(), jobs.ask)
        if answer.entries:
            editing.adopt_chosen(answer)
    except InputError as error:
        widgets.all_drawn()
        problems.show(error.message)
        if error.message == STOPPED:
            widgets.button("Try again", jobs.try_again, type="tertiary")
        return
    if answer.entries:
        _designs(answer)
    else:
        st.markdown("The designs are being computed.")
    widgets.all_drawn()
    urgent = not answer.entries or (answer.chosen.months == "waiting" and not answer.chosen.error)
    poll, redraw_after = (URGENT_POLL, 0) if urgent else (CALM_POLL, CALM_POLL / 2)
    with status:
        waiting.watch(list(answer.pending), partial(_status, answer), "design", poll, redraw_after)


def _page() -> None:
    if not browser_store.recalled():
        st.title("Design", anchor=False)
        return
    st.html(frame.ASSETS / "design.css")
    with st.container(horizontal=True, wrap=False, key="design page", gap="medium"):
        with st.container(width=inputs.WIDTH, key="inputs", gap="xsmall"):
            with st.container(
                horizontal=True, horizontal_alignment="distribute", vertical_alignment="center", wrap=False
            ):
                st.title("Design", anchor=False, width="content")
                frame.help_link("Help", *frame.HELP["design"])
                opening.menu()
            status = st.container(key="status line")
            inputs.show()
        with st.container(key="answer", gap="xsmall"), frame.guarded():
            notice = st.container()
            _answer(status)
    session().design_page.jobs.drop_the_rest()
    browser_store.store(notice)


frame.show("Design", None, _page)
