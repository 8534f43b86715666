"""Wait for background work without holding up the page, or disturbing what is being typed on it."""

import time
from collections.abc import Callable, Sequence
from functools import wraps
from typing import Any

import streamlit as st
from streamlit.delta_generator_singletons import context_dg_stack, get_default_dg_stack_value

from basket_core.server.jobs import Job
from pages.components.markdown import plain
from pages.components.session import drop_echoes, enter_session, session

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


def leave_last_fragment() -> None:
    """Call before anything else in a run of the whole page.

    Streamlit stays in a fragment's container after running it alone. If the next request came just as that run ended,
    the same thread takes it, and would draw the whole page inside that container.
    """
    context_dg_stack.set(get_default_dg_stack_value())


def watch(
    jobs: Sequence[Job],
    draw: Callable[[], None],
    key: str,
    seconds: float,
    redraw_after: float | None = None,
    has_news: Callable[[], bool] = lambda: False,
) -> None:
    """Draw a part of the page, and that part alone every so many `seconds` while any of the jobs is active.

    With `redraw_after`, the whole page runs again when the last job ends. It also does when another ends or `has_news`
    says so, once the page is that many seconds old.
    """
    drawn_at = time.monotonic()

    @fragment
    def part() -> None:
        active = [job.active for job in jobs]
        if jobs and redraw_after is not None:
            due = time.monotonic() - drawn_at >= redraw_after
            if not any(active) or (due and (not all(active) or has_news())):
                st.rerun()
        draw()
        if any(active):
            invisible("timer", _TIMER, data=1000 * seconds, key=key, on_tick_change=lambda: None)

    part()


def in_words(job: Job, doing: str) -> str:
    """What the job does, with its place in the queue or its progress."""
    if place := job.place:
        return f"{doing}: number {place} in the queue"
    return f"{doing}: {job.share:.0%}" if job.share else doing


def status_line(job: Job, doing: str, where: Any = st) -> None:
    where.caption(f":material/hourglass_top: {plain(in_words(job, doing))}")


def outcome(job: Job, doing: str) -> Any:
    """The result of a job that the page cannot do without. The user's next click ends the wait."""
    line = st.empty()  # even for a finished job, so that what follows keeps its place
    while not job.wait(0.2):
        status_line(job, doing, line)
    line.empty()
    return job.outcome()
