"""The Design page's tabs that change something: the rule by hand, the true rates, and the pins."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import count
from typing import Any

import streamlit as st

from basket_core.errors import InputError
from basket_core.methods import EXACT_TEST, METHODS
from basket_core.planning.design_page.answer import Answer
from basket_core.planning.design_page.by_hand import HandDesign, Stages, taken_over
from basket_core.planning.design_page.inputs import LONGEST_NAME
from basket_core.planning.design_page.saved_state import MOST_PINS, Pin, pinned
from basket_core.planning.design_page.true_rates import rates_of
from basket_core.planning.search.findings import BY_HAND
from basket_core.planning.search.problem import LARGEST
from basket_core.report.sections import design_page
from basket_core.report.sections.protocol import decision_rules
from pages.components import display, messages, rules
from pages.components.design import inputs
from pages.components.markdown import plain
from pages.components.session import session
from pages.components.widgets import button, percent_input, steady

EVERY = -1  # in place of a basket


def _by_hand(shown: HandDesign, change: Callable[[HandDesign], HandDesign]) -> None:
    """Several changes can arrive together, and each builds on the last."""
    brief = session().meeting.brief
    start = brief.by_hand if brief.by_hand and brief.choice == BY_HAND else shown
    inputs.change(by_hand=change(start), choice=BY_HAND)


def _decided_by(name: str) -> str:
    return "The count of responders" if name == EXACT_TEST.name else f"Borrowing: {rules.method_label(name)}"


def _which_basket(names: list[str], hand: HandDesign) -> int:
    choices = session().choices
    options = [*[EVERY] * (len(set(hand.each(len(names)))) == 1), *range(len(names))]
    current = choices.get("basket by hand") if choices.get("basket by hand") in options else options[0]
    labels = {EVERY: "Every basket", **dict(enumerate(names))}
    # Streamlit finds a choice by its label, so two that read alike must be told apart.
    words = {j: f"{j + 1}. " * (labels[j] == labels[EVERY] and j != EVERY) + labels[j] for j in options}
    return steady(
        st.selectbox,
        "Change",
        current,
        partial(choices.__setitem__, "basket by hand"),
        options=options,
        format_func=words.get,
        width=200,
        key=f"basket by hand {list(words.values())}",
    )


def _editor(hand: HandDesign, names: list[str]) -> None:
    def whole(key: str, value: Any) -> None:
        _by_hand(hand, lambda own: own.replace(**{key: value}))

    def stage(change: Callable[[Stages], Stages]) -> None:
        places = range(len(names)) if basket == EVERY else [basket]
        _by_hand(hand, lambda own: own.changed(len(names), places, change))

    def resize(n: int) -> None:
        stage(lambda own: own.replace(n=n, needed=own.needed if hand.exact else min(own.needed, n)))

    def move(place: int, size: int) -> None:
        stage(lambda own: own.with_look(place, (size, own.looks[place][1])))

    def bound(place: int, most: int) -> None:
        stage(lambda own: own.with_look(place, (own.looks[place][0], most)))

    whole_number = {"min_value": 1, "max_value": LARGEST, "width": 140}
    with st.container(horizontal=True, gap="xsmall", vertical_alignment="bottom"):
        basket = _which_basket(names, hand)
        stages = hand.each(len(names))[max(basket, 0)]
        methods = [EXACT_TEST.name, *(name for name, method in METHODS.items() if method.borrows)]
        steady(
            st.selectbox,
            "Decided by",
            hand.method,
            partial(whole, "method"),
            options=methods,
            format_func=_decided_by,
            width=250,
        )
        button("Add a look", stage, Stages.with_another_look, type="tertiary", icon=":material/add:")
        if last := len(stages.looks):
            button(
                "Drop it",
                stage,
                lambda own: own.with_look(last - 1, None),
                type="tertiary",
                icon=":material/remove:",
            )
    with st.container(horizontal=True, gap="xsmall"):
        for place, (size, most) in enumerate(stages.looks):
            nth = f" ({place + 1})" * (last > 1)
            steady(st.number_input, f"Look after{nth}", size, partial(move, place), **whole_number)
            help = "The most responders with which the basket stops. With −1 it always goes on."
            steady(
                st.number_input,
                f"Stop with at most{nth}",
                most,
                partial(bound, place),
                help=help,
                **whole_number | {"min_value": -1},
            )
        steady(st.number_input, "Patients, n", stages.n, resize, **whole_number)
        if hand.exact:
            steady(
                st.number_input,
                "Responders needed",
                stages.needed,
                lambda needed: stage(lambda own: own.replace(needed=needed)),
                **whole_number,
            )
        else:
            limits = {"min_value": 1e-6, "max_value": 1 - 1e-9, "step": 0.005, "format": "%g", "width": 160}
            steady(st.number_input, "Cut-off", hand.cutoff, partial(whole, "cutoff"), **limits)


def rule(answer: Answer) -> None:
    design, problem = answer.chosen.design, answer.problem
    hand = (
        answer.brief.by_hand if answer.choice == BY_HAND else taken_over(problem, design) if design else None
    )
    if hand is None:
        st.caption("Once there is a design, its rule can be changed here.")
        return
    _editor(hand, list(problem.study.scenarios[0].names))
    if design:
        display.show(replace(decision_rules(problem, design), title=""))
    st.caption("A change makes the design “Set by hand”, which keeps its rule when the inputs move.")


def _set_true_rate(place: int, rate: float | None) -> None:
    brief = session().meeting.brief
    rates = [*brief.true_rates, *[None] * (brief.baskets - len(brief.true_rates))]
    inputs.change(true_rates=[*rates[:place], rate, *rates[place + 1 :]])


def true_rates(answer: Answer) -> None:
    names, given = answer.problem.study.scenarios[0].names, answer.brief.true_rates
    st.caption("Each basket's true rate (%), and what the chosen design then does.")
    with st.container(horizontal=True, gap="xxsmall"):
        for place, (name, rate) in enumerate(zip(names, rates_of(answer.problem, given), strict=True)):
            options = {
                "key": f"true rate {place}",
                "value": "min",
                "step": 5.0,
                "width": 122,
                **inputs.RATE,
            }
            percent_input(plain(name), rate, partial(_set_true_rate, place), steady, **options)
    found = answer.at_true_rates()
    if found.value:
        display.show(design_page.at_true_rates(found.value, found.stage == "rough"))
    elif found.error:
        messages.error(found.error)
    if any(given):
        button(
            "Back to the null and hoped-for rates",
            partial(inputs.change, true_rates=()),
            type="tertiary",
        )


def pin(answer: Answer) -> None:
    meeting, design = session().meeting, answer.chosen.design
    if design is None or meeting.brief != answer.brief:
        raise InputError(
            "The inputs had just changed, so nothing was pinned. Pin the design now that it is shown."
        )
    if len(meeting.pins) == MOST_PINS:
        raise InputError(f"{MOST_PINS} variants are pinned, which is the most. Remove one under Pins.")
    taken = {one.name for one in meeting.pins}
    name = next(name for number in count(1) if (name := f"Variant {number}") not in taken)
    meeting.pins += (pinned(answer, name, design_page.short_rule(design), meeting.shapes is not None),)
    st.toast(f"Pinned as {name}.", duration=2)


def _rename(place: int, name: str) -> None:
    meeting, name = session().meeting, " ".join(name.split())
    if not name or name in [one.name for k, one in enumerate(meeting.pins) if k != place]:
        raise InputError("Each pinned variant needs a name of its own.")
    meeting.pins = tuple(one.replace(name=name) if k == place else one for k, one in enumerate(meeting.pins))


def _unpin(gone: Pin) -> None:
    session().meeting.pins = tuple(one for one in session().meeting.pins if one is not gone)


def pins() -> None:
    kept = session().meeting.pins
    if not kept:
        st.caption(
            f"Nothing is pinned. Pin up to {MOST_PINS} variants, with the button at the top, to compare them here."
        )
        return
    display.show(design_page.pins_side_by_side(kept))
    for place, one in enumerate(kept):
        with st.container(horizontal=True, vertical_alignment="center", gap="small"):
            options = {"max_chars": LONGEST_NAME, "label_visibility": "collapsed", "width": 280}
            steady(st.text_input, f"Name of pin {place + 1}", one.name, partial(_rename, place), **options)
            button(
                "Go back to it",
                inputs.take,
                one.brief,
                key=f"back {place}",
                type="tertiary",
                icon=":material/undo:",
            )
            button("Remove", _unpin, one, key=f"unpin {place}", type="tertiary", icon=":material/close:")
