"""The controls for the type I error, which mean the same on the Design page and in a calibration."""

from collections.abc import Callable
from typing import Any

import streamlit as st

from basket_core import labels
from basket_core.base.numbers import as_percent, as_share
from basket_core.planning.cutoffs import CONTROL_NAMES
from basket_core.planning.design_page.inputs import KIND_OF_ERROR, maximum_error

# From a widget, its label and its options: the widget, bound to a page's value. Percentages are not yet shares.
Draw = Callable[..., Any]
_PERCENT = {"min_value": 0.01, "step": 1.0, "format": "%g"}


def alpha(draw: Draw, **options: Any) -> float | None:
    help = "The limit on the type I error under the global null, where no basket is active."
    label = labels.in_percent(labels.ALPHA)
    return as_share(draw(st.number_input, label, max_value=50.0, help=help, **_PERCENT, **options))


def maximum(draw: Draw, alpha: float, **options: Any) -> float | None:
    """An empty field shows the value in force."""
    help = (
        "The limit on the type I error in every scenario that is tried, with other rates and shapes too. Borrowing lifts "
        "a null basket among active ones. If it is empty, it is twice α. To hold α everywhere, enter α."
    )
    empty = {"value": None, "placeholder": f"{as_percent(maximum_error(alpha, None)):g} (2α)"}
    label = labels.in_percent(labels.MAXIMUM_ERROR)
    return as_share(draw(st.number_input, label, max_value=99.9, help=help, **_PERCENT, **empty, **options))


def kind(draw: Draw, **options: Any) -> Any:
    help = "Basket-wise: the chance that a given null basket is declared active. Family-wise: the chance that any is."
    names = {"options": CONTROL_NAMES, "format_func": CONTROL_NAMES.get}
    return draw(st.selectbox, KIND_OF_ERROR, help=help, **names, **options)
