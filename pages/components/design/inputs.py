"""The inputs of the Design page."""

from functools import partial
from typing import Any

import streamlit as st

from basket_core import labels
from basket_core.base.numbers import as_entry, as_percent, as_share, number_list
from basket_core.base.wording import quoted
from basket_core.errors import InputError
from basket_core.methods import METHODS
from basket_core.planning.design_page.endpoint_fields import CONFIRMABLE
from basket_core.planning.design_page.inputs import (
    ACTIVE_FOR_POWER,
    LEAST_REPLICATES,
    LONGEST_NAME,
    Fields,
    column,
    common_value,
)
from basket_core.planning.design_page.published import PUBLISHED
from basket_core.planning.design_page.state import PageState
from basket_core.planning.search.problem import LARGEST
from basket_core.report.sections.design_page import planned_assessments
from basket_core.settings import AT_A_WEEK, MOST_WEEKS
from basket_core.simulation.short_form import MOST_BASKETS
from basket_core.simulation.study import MOST_REPLICATES, PAPER_VISITS
from pages.components import error_limits, rules
from pages.components.cures import CONTROLS, MEANINGS
from pages.components.design import editing
from pages.components.design.paging import shown_places
from pages.components.session import redraws, session
from pages.components.widgets import button, percent_input, steady

RATE = {"min_value": 0.1, "max_value": 99.9}
ACCRUAL = {"min_value": 0.001, "max_value": 10_000.0, "step": 0.5, "format": "%g"}
SIZE = {"min_value": 2, "max_value": LARGEST}
WIDTH, HALF, CELL = 356, 174, 68  # in pixels: of all inputs, of one in a pair, and of one in a basket's row
FEW_NAMES = 10  # more can be pasted as a list
ONE_LINE = 42  # characters of a name that are sure to fit its field
LOOKS = "BOP2's interim analyses"
HELP = {
    "p0": "p0: the endpoint's rate under a drug that does not work.",
    "p1": "p1: the rate at which a basket must be declared active, with the power.",
    "accrual": "The patients who enter each basket per month.",
    "named": "Gives each basket a row with its own name, rates, power, accrual rate and maximum sample size.",
    "names": "Paste a column of names. The number of baskets follows.",
    "active": "How many baskets are active where the power must be reached.",
    "largest": "The most patients that a basket can enrol. If it is empty, the sequential design is no larger than Simon's optimal one.",
    "non_binding": "The type I errors must then hold even if a basket continues after it has crossed a futility bound.",
    "looks": "The sample sizes at which BOP2 analyses a basket. The last is its final analysis.",
}
# By field of a basket's row: its label, and its heading above the rows.
ROW = {
    "p0": (labels.NULL_RATE, labels.in_percent(labels.NULL_RATE)),
    "p1": (labels.TARGET_RATE, labels.in_percent(labels.TARGET_RATE)),
    "power": (labels.POWER, labels.in_percent(labels.POWER)),
    "accrual": ("Accrual rate", labels.ACCRUAL_RATE),
    "largest": (labels.MAXIMUM_SIZE, labels.MAXIMUM_SIZE),
}


def _input(widget: Any, label: str, key: str, **options: Any) -> None:
    state = editing.current()
    current = state.fields[key] if key in state.fields else getattr(state.inputs, key)
    current = float(current) if current is not None and isinstance(options.get("step"), float) else current
    current = list(current) if isinstance(current, tuple) else current
    options.setdefault("help", HELP.get(key, rules.HELP.get(key)))
    steady(widget, label, current, partial(editing.enter, key), **options)


def _limit(field: str, widget: Any, label: str, **options: Any) -> Any:
    current = as_percent(editing.current().fields[field])
    if current:  # a constraint from a file may lie outside the usual range
        options["max_value"] = max(options["max_value"], current)
    return steady(widget, label, current, lambda value: editing.enter(field, as_share(value)), **options)


def _percent(label: str, field: str, **options: Any) -> None:
    share = editing.current().fields.get(field)
    options = {"value": "min", "help": HELP.get(field)} | RATE | options
    if shown := as_percent(share):  # a study from elsewhere may lie outside the usual range
        options["min_value"] = min(options["min_value"], shown)
        options["max_value"] = max(options["max_value"], shown)
    percent_input(label, share, partial(editing.enter, field), steady, **options)


def _choice(key: str) -> None:
    _input(st.selectbox, CONTROLS[key], key, options=MEANINGS[key], format_func=MEANINGS[key].get)


def _pair() -> Any:
    return st.container(horizontal=True, wrap=False, gap="xsmall")


def _set_name(place: int, name: str) -> None:
    if not (name := " ".join(name.split())):
        raise InputError("A basket needs a name. To have fewer, lower “Baskets”.")
    editing.enter(f"name {place}", name)


def _set_names(entry: str) -> None:
    names = [name for line in entry.splitlines() if (name := " ".join(line.split()))]
    if not 1 <= len(names) <= MOST_BASKETS:
        raise InputError(f"The list has {len(names)} names. Give 1 to {MOST_BASKETS}, one a line.")
    if long := [name for name in names if len(name) > LONGEST_NAME]:
        raise InputError(f"A name has at most {LONGEST_NAME} characters. Shorten {quoted(long, 3)}.")
    entries = {f"name {place}": name for place, name in enumerate(names)}
    editing.take(editing.current().entered({"baskets": len(names), **entries}))


def _name(place: int, name: str) -> None:
    """A long name gets a field in which it can wrap."""
    label, change = f"Name of basket {place + 1}", partial(_set_name, place)
    options = {"max_chars": LONGEST_NAME, "label_visibility": "collapsed"}
    if len(name) <= ONE_LINE:
        steady(st.text_input, label, name, change, **options)
    else:
        steady(st.text_area, label, name, change, key=f"long name {place}", height="content", **options)


def _rows(fields: Fields) -> None:
    names = column(fields, "name")
    if len(names) > FEW_NAMES:
        steady(st.text_area, "Names, one a line", "\n".join(names), _set_names, help=HELP["names"])
    places = shown_places(len(names), "Baskets whose rows are shown")
    st.html(f'<div class="heads">{"".join(f"<b>{heading}</b>" for _, heading in ROW.values())}</div>')
    cell = {"label_visibility": "collapsed", "value": None, "width": CELL}
    for place in places:
        _name(place, names[place])
        label = {key: f"{name} of basket {place + 1}" for key, (name, _) in ROW.items()}
        with st.container(horizontal=True, wrap=False, gap="xxsmall"):
            for key in "p0", "p1", "power":
                _percent(label[key], f"{key} {place}", placeholder=f"{as_percent(fields[key]):g}", **cell)
            for key, limits in ("accrual", ACCRUAL), ("largest", SIZE):
                field, options = (
                    f"{key} {place}",
                    {"placeholder": f"{common_value(fields, key):g}", **limits, **cell},
                )
                steady(
                    st.number_input,
                    label[key],
                    fields.get(field),
                    partial(editing.enter, field),
                    **options,
                )
    st.caption("An empty cell takes the common value.")


def _set_looks(entry: str) -> None:
    sizes = number_list(entry, LOOKS) if entry.strip() else []
    if any(size != int(size) for size in sizes):
        raise InputError(f"{LOOKS} are after whole numbers of patients, such as 10, 20, 30.")
    editing.enter("looks", [int(size) for size in sizes])


def _start_over() -> None:
    editing.take(PageState.example())
    session().design_page.pins = ()


def _more(fields: Fields) -> None:
    half = str((fields["baskets"] + 1) // 2)
    limits = {"min_value": 1, "max_value": MOST_BASKETS}
    _input(st.number_input, ACTIVE_FOR_POWER, "active", value=None, placeholder=half, **limits)
    usual, label = str(common_value(fields, "largest")), f"{labels.MAXIMUM_SIZE} of a basket"
    _input(st.number_input, label, "largest", value=None, placeholder=usual, **SIZE)
    error_limits.kind(partial(_input, key="control"))
    _input(st.toggle, CONTROLS["non_binding"], "non_binding")
    borrowing = [name for name, method in METHODS.items() if method.borrows]
    options = {"format_func": rules.method_label, "placeholder": "None", "select_all": False}
    _input(st.multiselect, "Borrow by", "methods", options=borrowing, **options)
    looks = as_entry(list(fields["looks"])) if fields["looks"] else ""
    steady(st.text_input, LOOKS, looks, _set_looks, placeholder="Such as 10, 20, 30", help=HELP["looks"])
    _choice("prior")
    _input(
        st.number_input,
        "Simulated trials",
        "replicates",
        min_value=LEAST_REPLICATES,
        max_value=MOST_REPLICATES,
        step=1000,
    )
    if (visits := editing.current().study.visits) != PAPER_VISITS:
        st.caption(f"Assessments planned for a patient: {planned_assessments(visits)}.")
        button(
            "Plan the usual assessments", lambda: editing.take(editing.current().with_visits(PAPER_VISITS))
        )
    help = "Back to the example. The design and the pins that this browser keeps are forgotten."
    button("Start over", _start_over, icon=":material/restart_alt:", help=help)


def _start_from(name: str | None) -> None:
    if name:
        editing.take(editing.current().after(PUBLISHED[name]))


def _published() -> None:
    label, chosen = "Start from a published design", editing.current().published
    options = {
        "options": list(PUBLISHED),
        "index": None,
        "placeholder": label,
        "label_visibility": "collapsed",
    }
    steady(st.selectbox, label, chosen.name if chosen else None, _start_from, key="published", **options)


def _endpoint(fields: Fields) -> None:
    """The week, the window and the confirmation are shown where they apply."""
    name, number = fields["endpoint"], partial(_input, st.number_input)
    with _pair():
        _choice("endpoint")
        if name != "dcr":
            empty = {} if name in AT_A_WEEK else {"value": None, "placeholder": "Any"}
            limits = {
                "min_value": min(1.0, fields["weeks"] or 1.0),
                "max_value": float(MOST_WEEKS),
                "step": 1.0,
            }
            number(CONTROLS["weeks"], "weeks", format="%g", width=110, **limits, **empty)
    with _pair():
        if name in CONFIRMABLE or fields["confirm"] is not None:
            empty = {"value": None, "placeholder": "Not needed"}
            number(CONTROLS["confirm"], "confirm", min_value=1, max_value=3650, width=HALF, **empty)
        if fields["weeks"] is not None:
            number(CONTROLS["window"], "window", min_value=0, max_value=365, width=HALF)


def _interval(fields: Fields) -> None:
    number = partial(_input, st.number_input, format="%g")
    if fields["scan_weeks"] is None:
        number(CONTROLS["scan_months"], "scan_months", min_value=0.1, max_value=120.0, step=0.5)
    else:
        limits = {"min_value": 0.5, "max_value": float(MOST_WEEKS), "step": 1.0}
        number(CONTROLS["scan_weeks"], "scan_weeks", **limits)


def show() -> None:
    fields = editing.current().fields
    _published()
    _endpoint(fields)
    with _pair():
        _input(st.number_input, CONTROLS["baskets"], "baskets", min_value=1, max_value=MOST_BASKETS)
        _percent(labels.in_percent(labels.POWER), "power", step=5.0, min_value=1.0)
    with _pair():
        _percent(labels.in_percent(labels.NULL_RATE), "p0")
        _percent(CONTROLS["p1"], "p1")
    with _pair():
        error_limits.alpha(partial(_limit, "alpha"))
        error_limits.maximum(partial(_limit, "worst_alpha"), fields["alpha"])
    with _pair():
        _input(st.number_input, CONTROLS["accrual"], "accrual", **ACCRUAL)
        _interval(fields)
    _input(st.toggle, "Baskets differ", "named")
    with st.container(key="rows", gap="xxsmall"):
        if fields["named"]:
            _rows(fields)
    more = st.expander("More", key="more inputs", on_change=redraws())
    if more.open:
        with more, st.container(gap="xsmall"):
            _more(fields)
