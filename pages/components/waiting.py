"""Wait for background work without holding up the page, or disturbing what is being typed on it."""

from collections.abc import Callable
from functools import wraps
from typing import Any

import streamlit as st

from basket_core.server.jobs import Job
from pages.components.session import QUEUE, drop_echoes, enter_session, session

# A fragment with `run_every` goes on until the whole page runs again. This timer ends when it is no longer drawn.
# Streamlit runs the script again for new data, and keeps only the last clean-up.
_TIMER = """
export default function ({data, parentElement, setTriggerValue}) {
  clearInterval(parentElement.timer);
  const timer = parentElement.timer = setInterval(() => setTriggerValue("tick", Date.now()), data);
  return () => clearInterval(timer);
}
"""


def invisible(name: str, script: str, **options: Any) -> Any:
    """Run a script in the browser. It takes no room."""
    with st.container(key=f"invisible {options['key']}"):
        return st.components.v2.component(name, js=script)(**options)


def fragment(draw: Callable[[], None], seconds: float | None = None) -> Callable[[], None]:
    """A part of the page that can run alone, and with `seconds` does so that often.

    The browser may send a user's change in one message with the part's own, and then only the part runs. That would leave
    the page's figures standing under new inputs.
    """

    @st.fragment(run_every=seconds)
    @wraps(draw)
    def part() -> None:
        enter_session()
        drop_echoes(by_timer=True)
        if session().pending:
            st.rerun()
        draw()

    return part


def watch(draw: Callable[[], bool], key: str, seconds: float) -> None:
    """Draw a part of the page, and that part alone again and again for as long as `draw` returns True."""

    @fragment
    def part() -> None:
        if draw():
            invisible("timer", _TIMER, data=1000 * seconds, key=key, on_tick_change=lambda: None)

    part()


def in_words(job: Job, doing: str) -> str:
    place = QUEUE.place(job)
    return f"{doing}: number {place} in the queue" if place else doing


def outcome(job: Job, doing: str) -> Any:
    """The result of a job that the page cannot do without. The user's next click ends the wait."""
    if job.active:
        line = st.empty()
        while not job.wait(0.2):
            line.caption(f":material/hourglass_top: {in_words(job, doing)}")
        line.empty()
    else:
        st.empty()  # so that what follows keeps its place
    return job.outcome()
