"""The inputs of the Design page."""

from functools import partial
from typing import Any

import streamlit as st

from basket_core.base.numbers import as_entry, as_percent, number_list
from basket_core.errors import InputError
from basket_core.methods import METHODS
from basket_core.planning.cutoffs import CONTROL_NAMES
from basket_core.planning.design_page.inputs import LONGEST_NAME, Brief
from basket_core.planning.search.problem import LARGEST, USUAL_LARGEST
from basket_core.simulation.short_form import MOST_BASKETS
from basket_core.simulation.study import MOST_REPLICATES
from pages.components import rules
from pages.components.cures import CONTROLS, MEANINGS
from pages.components.session import session
from pages.components.widgets import button, percent_input, steady

RATE = {"min_value": 0.1, "max_value": 99.9}
ACCRUAL = {"min_value": 0.001, "max_value": 10_000.0, "step": 0.5, "format": "%g"}
SIZE = {"min_value": 2, "max_value": LARGEST}
HELP = {
    "p0": "p0: the response rate of a drug that does not work.",
    "p1": "p1: the rate at which a basket must be found active, with the power.",
    "alpha": "The type I error when no basket is active.",
    "worst_alpha": "The limit when some baskets are active. Borrowing lifts a null basket among active ones.",
    "accrual": "In each basket.",
    "active": "How many baskets are active where the power must be reached.",
    "largest": "The most patients that a basket can enrol.",
    "looks": "The sizes at which BOP2 looks, the last being its n.",
    "control": "Basket-wise: the chance that a given null basket is called active. Family-wise: the chance that any is.",
}


def take(brief: Brief) -> None:
    session().meeting.brief, session().meeting.notes = brief, []


def change(**changes: Any) -> None:
    take(session().meeting.brief.replace(**changes))


def _set(key: str, value: Any) -> None:
    change(**{key: value})


def _input(widget: Any, label: str, key: str, **options: Any) -> None:
    current = getattr(session().meeting.brief, key)
    current = float(current) if isinstance(options.get("step"), float) else current
    current = list(current) if isinstance(current, tuple) else current
    steady(widget, label, current, partial(_set, key), help=HELP.get(key, rules.HELP.get(key)), **options)


def _percent(label: str, key: str, **options: Any) -> None:
    share = getattr(session().meeting.brief, key)
    options = {"value": "min", "help": HELP.get(key)} | RATE | options
    percent_input(label, share, partial(_set, key), steady, **options)


def _pair() -> Any:
    return st.container(horizontal=True, wrap=False, gap="xsmall")


def _set_row(place: int, key: str, value: Any) -> None:
    if key == "name" and not (value := " ".join(value.split())):
        raise InputError("A basket needs a name. To have fewer baskets, lower their number.")
    take(session().meeting.brief.with_row(place, **{key: value}))


def _rows(brief: Brief) -> None:
    st.html('<div class="heads"><b>Basket</b><b>Null %</b><b>Hope %</b><b>A month</b><b>Max n</b></div>')
    for place, (row, basket) in enumerate(zip(brief.all_rows(), brief.listed(), strict=False)):
        of, hidden = f"of basket {place + 1}", {"label_visibility": "collapsed"}
        cell = hidden | {"value": None, "width": 52}
        with st.container(horizontal=True, wrap=False, gap="xxsmall"):
            steady(
                st.text_input,
                f"Name {of}",
                row.name,
                partial(_set_row, place, "name"),
                max_chars=LONGEST_NAME,
                **hidden,
            )
            for key, label in ("p0", "Null rate"), ("p1", "Hoped-for rate"):
                common = f"{as_percent(getattr(brief, key)):g}"
                enter = partial(_set_row, place, key)
                percent_input(
                    f"{label} {of}", getattr(row, key), enter, steady, placeholder=common, **RATE, **cell
                )
            enter = partial(_set_row, place, "accrual")
            steady(
                st.number_input,
                f"Accrual {of}",
                row.accrual,
                enter,
                placeholder=f"{brief.accrual:g}",
                **ACCRUAL,
                **cell,
            )
            enter = partial(_set_row, place, "largest")
            steady(
                st.number_input,
                f"Largest size {of}",
                row.largest,
                enter,
                placeholder=str(basket.largest),
                **SIZE,
                **cell,
            )
    st.caption("An empty cell takes the common value.")


def _set_looks(entry: str) -> None:
    sizes = number_list(entry, "BOP2's looks") if entry.strip() else []
    if any(size != int(size) for size in sizes):
        raise InputError("BOP2's looks are whole numbers of patients, such as 10, 20, 30.")
    change(looks=[int(size) for size in sizes])


def _start_over() -> None:
    take(Brief())
    session().meeting.pins, session().meeting.shapes = (), None


def _more(brief: Brief) -> None:
    with _pair():
        half = str((brief.baskets + 1) // 2)
        _input(
            st.number_input,
            "Active for power",
            "active",
            min_value=1,
            max_value=MOST_BASKETS,
            value=None,
            placeholder=half,
        )
        usual = str(max([USUAL_LARGEST, *brief.looks]))
        _input(st.number_input, "Largest basket", "largest", value=None, placeholder=usual, **SIZE)
    _input(st.selectbox, "Kind of error", "control", options=CONTROL_NAMES, format_func=CONTROL_NAMES.get)
    borrowing = [name for name, method in METHODS.items() if method.borrows]
    options = {"format_func": rules.method_label, "placeholder": "None", "select_all": False}
    _input(st.multiselect, "Borrow by", "methods", options=borrowing, **options)
    looks = as_entry(list(brief.looks)) if brief.looks else ""
    steady(
        st.text_input, "BOP2's looks", looks, _set_looks, placeholder="Such as 10, 20, 30", help=HELP["looks"]
    )
    for key in "prior", "endpoint":
        _input(st.selectbox, CONTROLS[key], key, options=MEANINGS[key], format_func=MEANINGS[key].get)
    _input(
        st.number_input, "Simulated trials", "replicates", min_value=100, max_value=MOST_REPLICATES, step=1000
    )
    help = "Back to the example. The design and the pins that this browser keeps are forgotten."
    button("Start over", _start_over, icon=":material/restart_alt:", help=help)


def show() -> None:
    brief = session().meeting.brief
    with _pair():
        _input(st.number_input, "Baskets", "baskets", min_value=1, max_value=MOST_BASKETS)
        _percent("Power (%)", "power", step=5.0, min_value=1.0)
    with _pair():
        _percent("Null rate (%)", "p0")
        _percent("Hoped-for rate (%)", "p1")
    with _pair():
        _percent("Error (%)", "alpha", min_value=0.01, max_value=50.0)
        twice = f"{as_percent(min(2 * brief.alpha, 0.999)):g}"
        _percent("Worst error (%)", "worst_alpha", min_value=0.01, value=None, placeholder=twice)
    with _pair():
        _input(st.number_input, "Patients a month", "accrual", **ACCRUAL)
        _input(
            st.number_input,
            "Months between scans",
            "scan_months",
            min_value=0.1,
            max_value=120.0,
            step=0.5,
            format="%g",
        )
    _input(st.toggle, "A row for each named basket", "named")
    with st.container(key="rows", gap="xxsmall"):
        if brief.named:
            _rows(brief)
    more = st.expander("More", key="more inputs", on_change="rerun")
    if more.open:
        with more, st.container(gap="xsmall"):
            _more(brief)
