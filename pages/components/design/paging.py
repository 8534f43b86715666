"""A control for each of a hundred baskets would slow every run of the page, so they are drawn a few at a time."""

from functools import partial

import streamlit as st

from pages.components.session import session
from pages.components.widgets import steady

ALL_AT_ONCE, AT_A_TIME = 40, 20


def shown_places(baskets: int, label: str) -> range:
    """The places of the baskets to draw. Where they are many, a control with this label chooses them."""
    if baskets <= ALL_AT_ONCE:
        return range(baskets)
    choices = session().choices
    parts = {
        f"Baskets {first + 1} to {min(first + AT_A_TIME, baskets)}": range(baskets)[first : first + AT_A_TIME]
        for first in range(0, baskets, AT_A_TIME)
    }
    current = choices[label] if choices.get(label) in parts else next(iter(parts))
    options = {"options": list(parts), "label_visibility": "collapsed", "width": 200}
    steady(st.selectbox, label, current, partial(choices.__setitem__, label), **options)
    return parts[current]
