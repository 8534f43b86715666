"""The controls that an analysis and a study have in common."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import streamlit as st

from basket_core.base.numbers import as_entry, one_or_several
from basket_core.methods import SIMULATED_METHODS, Method
from basket_core.settings import CommonSettings
from pages.components.cures import CONTROLS, MEANINGS
from pages.components.widgets import bound, percent_input

Change = Callable[..., Any]
HELP = {
    "prior": "The paper's prior is centred on a rate of 50%. The other puts the same hierarchy around p0, which suits most trials.",
    "endpoint": "With disease control, SD counts too.",
    "empty_rows": "How to fill in the transitions from a state that nobody left. The paper spreads them evenly. It affects only the grouping.",
    "ne": "A skipped scan's neighbours are joined.",
    "after_pd": "The paper keeps scans after progression. RECIST stops at the first PD.",
    "engine": "For the hierarchical models. The exact engine integrates numerically, and has no Monte Carlo error.",
}
MIN_ESTIMATE_HELP = "A dual criterion: an active basket also needs an estimate above this."
P0_HELP = "The null rate: what a drug that does not work would give. It has no default."


def choice(key: str, rules: Any, change: Change, **options: Any) -> None:
    label, help, meanings = CONTROLS[key], HELP[key], MEANINGS[key]
    options = {"options": meanings, "format_func": meanings.get, "help": help, "width": 205} | options
    bound(st.selectbox, label, getattr(rules, key), lambda value: change(**{key: value}), **options)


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
