"""The job behind a page's Run button: start it, and show its progress and its result."""

import time
from collections.abc import Callable
from functools import partial
from typing import Any

import streamlit as st

from basket_core.errors import InputError, Message
from basket_core.report.commands import SIMULATE, STUDY_FILE
from basket_core.report.items import Sections
from basket_core.report.kinds import sections_of
from basket_core.server.jobs import Job, Work
from basket_core.simulation.cost import cost
from basket_core.simulation.simulate import simulate
from basket_core.simulation.study import Study
from basket_core.simulation.study_file import study_toml
from pages.components import display, messages, waiting
from pages.components.session import session

POLL_SECONDS, REDRAW_SECONDS = 0.2, 1.5


def study_download(study: Study, **options: Any) -> None:
    display.download("Save the study file", partial(study_toml, study), STUDY_FILE, **options)


def start(page: str, work: Work, study: Study, cost: float, command: str) -> bool:
    """Replace the page's job. If the server refuses, say how to run it elsewhere."""
    try:
        job = session().jobs.start(page, work, cost)
    except InputError as error:
        messages.error(error.message)
        display.command(command)
        if STUDY_FILE in command:
            study_download(study, key="refused study")
        return False
    # The first chunk is nearly done by now, and waiting for it saves drawing the page once without a figure.
    until = time.monotonic() + POLL_SECONDS * 2
    while job.state == "running" and job.result is None and time.monotonic() < until:
        time.sleep(0.01)
    return True


def _progress(job: Job, shown: Any) -> None:
    """Only the bar is polled. The page is drawn again when the job ends, and now and then as results come in."""

    def bar() -> None:
        with st.container(horizontal=True, vertical_alignment="center"):
            st.progress(job.share, waiting.in_words(job, "Waiting" if job.state == "waiting" else "Running"))
            st.button("Cancel", on_click=job.cancel, icon=":material/stop_circle:")

    after = 0 if shown is None else REDRAW_SECONDS
    waiting.watch([job], bar, "progress timer", POLL_SECONDS, after, lambda: job.result is not shown)


def show_job(
    page: str,
    empty: str,
    actions: Callable[[Any], None] | None = None,
    sections: Callable[[Any], Sections] = sections_of,
    study: Study | None = None,
) -> None:
    """The page's job. `actions` adds what can be done with a finished result, and `study` is the one on show."""
    job = session().jobs.get(page)
    if job is None:
        with st.container(border=True):
            st.markdown(empty)
        return
    state, result = job.state, job.result  # in this order, so that "done" never comes with a partial result
    current = study is not None and result is not None and result.study == study.replace(workers=None)
    with st.container():
        if state in ("waiting", "running"):
            _progress(job, result)
        elif state == "failed":
            messages.error(Message("The job failed. ", job.error or ""))
        elif state == "cancelled":
            note = f" These are partial results, from {job.share:.0%} of the work." if result else ""
            messages.info(f"Cancelled.{note}")
        else:
            if study is not None and not current:
                messages.info("The study has changed since this run. Run it again to see the effect.")
            display.downloads(lambda: result, result.kind, type="tertiary")
    if result is not None:
        display.show_sections(sections(result), f"{page} tabs")
        messages.warnings(result.warnings, curable=current)
    if state == "done" and actions:
        actions(result)


def start_simulation() -> bool:
    study = session().study
    return start("simulation", lambda runner: simulate(study, runner=runner), study, cost(study), SIMULATE)
