"""The Monitor page's sizes, its forecasts in the server's queue, and its what-if."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import streamlit as st

from basket_core.monitoring.changes import compared
from basket_core.monitoring.earlier_result import EarlierResult
from basket_core.monitoring.monitor import MOST_DRAWS, Monitor, Request
from basket_core.monitoring.result import BasketForecast, Monitoring
from basket_core.protocol.design import Design
from basket_core.protocol.look import LARGEST_BASKET
from basket_core.report.sections.forecast import size_items, what_if_table
from basket_core.server.job_group import JobGroup
from basket_core.server.jobs import LIGHT
from pages.components import display, messages, waiting
from pages.components.cures import CONTROLS
from pages.components.markdown import plain
from pages.components.session import session
from pages.components.widgets import bound, button


def request_for(names: Sequence[str]) -> Request:
    """The session's, without what names a basket that this trial lacks."""
    request = session().request
    sizes = {name: size for name, size in request.target_n_by_basket.items() if name in names}
    return request.replace(target_n_by_basket=sizes)


def _change(**changes: Any) -> None:
    session().request = session().request.replace(**changes)


def _set_planned(name: str, size: int | None) -> None:
    sizes = {**session().request.target_n_by_basket, name: size}
    _change(target_n_by_basket={name: size for name, size in sizes.items() if size is not None})


def controls(names: Sequence[str], request: Request, plan: Design | None) -> None:
    """They stand in a horizontal container."""
    designed = plan is not None
    size = {"value": None, "min_value": 0, "max_value": 100 * LARGEST_BASKET}
    if not designed or request.target_n is not None:
        help = "The patients that each basket is to have. A design gives them instead."
        bound(
            st.number_input,
            CONTROLS["target_n"],
            request.target_n,
            lambda n: _change(target_n=n),
            placeholder="Needed",
            help=help,
            width=160,
            **size,
        )
    with st.popover("Sizes and draws"):
        st.caption("An empty size is the design's." if designed else "An empty size is the common one.")
        with st.container(horizontal=True, width=680):
            for name in names:
                current = request.target_n_by_basket.get(name)
                usual = request.target_n or (plan.baskets[name].n if plan else "")
                bound(
                    st.number_input,
                    plain(name),
                    current,
                    partial(_set_planned, name),
                    key=f"planned {name}",
                    placeholder=str(usual),
                    width=150,
                    **size,
                )
        draws = {"min_value": 100, "max_value": MOST_DRAWS, "step": 5000, "width": 150}
        bound(st.number_input, "Draws", request.draws, lambda count: _change(draws=count), **draws)


def _with(monitor: Monitor, **changes: Any) -> Monitor:
    return Monitor(monitor.trial, monitor.settings, monitor.study, monitor.request.replace(**changes))


def forecast(monitor: Monitor, doing: str = "Forecasting") -> Monitoring:
    key = tuple(one and one.model_dump_json() for one in (monitor.settings, monitor.study, monitor.request))
    return waiting.outcome(session().checks.ask(key, monitor.result, monitor.cost, queue="live"), doing)


def for_a_report(monitor: Monitor, earlier: EarlierResult | None, jobs: JobGroup) -> Monitoring:
    """The forecast, with the other sizes unless they would be a heavy job."""
    whole = _with(monitor, by_size=True)
    whole = whole if whole.cost <= LIGHT else monitor
    result = jobs.for_download(whole.result, whole.cost)
    return compared(result, earlier) if earlier else result


def _try(basket: BasketForecast, size: int) -> None:
    tried = session().what_if
    tried[basket.name] = size
    if size == basket.target_n:
        del tried[basket.name]


def _adopt(sizes: dict[str, int]) -> None:
    _change(target_n_by_basket=session().request.target_n_by_basket | sizes)
    session().what_if = {}


def what_if(monitor: Monitor, planned: Monitoring) -> None:
    open_ = [basket for basket in planned.baskets if not basket.stopped]
    if not open_:
        messages.info("Every basket has stopped, so there is no size to change.")
        return
    tried = {
        one.name: max(session().what_if[one.name], one.n) for one in open_ if one.name in session().what_if
    }
    with st.container(horizontal=True, vertical_alignment="bottom"):
        for basket in open_:
            size = tried.get(basket.name, basket.target_n)
            with st.container(width=170, gap="xxsmall"):
                limits = {
                    "min_value": basket.n,
                    "max_value": max(LARGEST_BASKET, basket.n),
                    "key": f"what if {basket.name}",
                }
                bound(st.number_input, plain(f"Size of {basket.name}"), size, partial(_try, basket), **limits)
                bound(
                    st.checkbox,
                    f"Close at {basket.n}",
                    size == basket.n,
                    lambda closed, basket=basket: _try(basket, basket.n if closed else basket.target_n),  # type: ignore[misc]
                    key=f"close {basket.name}",
                    disabled=basket.n == basket.target_n,
                )
    other = _with(monitor, target_n_by_basket=monitor.request.target_n_by_basket | tried)
    with st.container():
        display.show(what_if_table(planned, forecast(other)))
    with st.container(horizontal=True):
        button("Back to the plan", session().what_if.clear, disabled=not tried, icon=":material/restart_alt:")
        button(
            "Make these the planned sizes",
            _adopt,
            tried,
            disabled=not tried,
            help="For the other tabs and the report.",
        )
    with st.container():
        display.show_all(size_items(forecast(_with(other, by_size=True), "Trying other sizes")))
