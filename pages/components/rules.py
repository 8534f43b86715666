"""The controls that an analysis and a study have in common."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import streamlit as st

from basket_core import labels
from basket_core.base.numbers import as_entry, one_or_several
from basket_core.methods import SIMULATED_METHODS, Method
from basket_core.settings import MOST_WEEKS, CommonSettings, week_for
from pages.components.cures import CONTROLS, MEANINGS
from pages.components.widgets import bound, percent_input

Change = Callable[..., Any]
HELP = {
    "prior": (
        f"Centred on p0 suits most trials. Centred on 50% is the same hierarchy as {labels.KOJIMA} have it, and the "
        f"default of the command line and of Python.\n\n{labels.KOJIMA_REFERENCE}"
    ),
    "endpoint": (
        "Response: a CR or PR. Disease control: SD counts too. Clinical benefit: a CR or PR at any time, or SD that lasts "
        "to a given week. Progression-free: a CR, PR or SD at a given week or later."
    ),
    "weeks": "Counted from the start of treatment. For a response it is optional: the week by which that must come.",
    "window": "By how much the tumour assessment may be early for clinical benefit or progression-free, or late for a response.",
    "confirm": "A response counts only if another follows at least this much later. It leaves the transitions as they are.",
    "empty_rows": f"How to fill in the transitions from a state that nobody left. {labels.KOJIMA} spread them evenly. It affects only the clusters.",
    "ne": "Where a tumour assessment that is not evaluable is skipped, its neighbours are joined.",
    "after_pd": "Whether tumour assessments after progression count. RECIST stops at the first PD.",
    "engine": "For the hierarchical models. Numerical integration has no Monte Carlo error.",
}
MIN_ESTIMATE_HELP = "A dual criterion: an active basket also needs an estimate above this."
P0_HELP = f"The {labels.in_sentence(labels.NULL_RATE)}: what a drug that does not work would give. It has no default."


def choice(key: str, rules: Any, change: Change, **options: Any) -> None:
    label, help, meanings = CONTROLS[key], HELP[key], MEANINGS[key]
    options = {"options": meanings, "format_func": meanings.get, "help": help, "width": 205} | options
    bound(st.selectbox, label, getattr(rules, key), lambda value: change(**{key: value}), **options)


def endpoint(rules: CommonSettings, change: Change, width: int = 205) -> None:
    """The endpoint, and those of its week, window and confirmation that apply."""

    def number(key: str, enter: Callable[[Any], Any], **options: Any) -> None:
        bound(
            st.number_input, CONTROLS[key], getattr(rules, key), enter, help=HELP[key], width=width, **options
        )

    choice(
        "endpoint",
        rules,
        lambda endpoint: change(endpoint=endpoint, weeks=week_for(endpoint, rules.endpoint, rules.weeks)),
        width=width,
    )
    if rules.endpoint != "dcr":
        number(
            "weeks",
            lambda weeks: change(weeks=weeks),
            value=None,
            min_value=0.0,
            max_value=float(MOST_WEEKS),
            step=1.0,
            format="%g",
            placeholder="Any time",
        )
    if rules.weeks is not None:
        number("window", lambda days: change(window=days), min_value=0, max_value=365)
    if rules.endpoint != "pfr" or rules.confirm is not None:
        options = {"value": None, "min_value": 1, "max_value": 3650, "placeholder": "None"}
        number("confirm", lambda days: change(confirm=days), **options)


def level(rules: CommonSettings, change: Change) -> None:
    help = "Of the equal-tailed intervals. Unless a cut-off is given, a basket is active when its interval lies above p0."
    percent_input(
        "Level (%)",
        rules.level,
        lambda value: change(level=value or 0.9),
        min_value=50.0,
        max_value=99.9,
        help=help,
        width=205,
    )


def method_label(name: str) -> str:
    return SIMULATED_METHODS[name].label


def method_with_family(name: str) -> str:
    return f"{method_label(name)} · {SIMULATED_METHODS[name].family.lower()}"


def methods_help(methods: Mapping[str, Method]) -> str:
    families: dict[str, list[str]] = {}
    for method in methods.values():
        families.setdefault(method.family, []).append(f"- {method.label}: {method.help}")
    return "\n\n".join("\n".join([f"**{family}**", *lines]) for family, lines in families.items())


def parameters(
    method: Method, given: Mapping[str, Any], change: Callable[[dict[str, Any]], Any], key: str
) -> None:
    """An entry for each parameter of a method's model. An empty one takes the default."""
    model = method.configured(given)

    def enter(name: str, entry: str) -> None:
        values = {key: value for key, value in given.items() if key != name}
        if entry := entry.strip():
            values[name] = entry if entry.isalpha() else one_or_several(entry, name)
        method.configured(values)
        change(values)

    with st.container(horizontal=True):
        for name, field in method.model.model_fields.items():
            current = as_entry(getattr(model, name))
            bound(
                st.text_input,
                f"`{name}`",
                current,
                partial(enter, name),
                key=f"{key} {method.name} {name}",
                help=field.description,
                placeholder="default",
                width=130,
            )
