"""The Design page's tabs that change something: the rule by hand, the true rates, and the pins."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import count
from typing import Any

import streamlit as st

from basket_core import labels
from basket_core.errors import InputError
from basket_core.methods import EXACT_TEST, METHODS
from basket_core.planning.design_page.answer import Answer
from basket_core.planning.design_page.by_hand import counts_rule, futility_looks
from basket_core.planning.design_page.inputs import LONGEST_NAME
from basket_core.planning.design_page.saved_state import MOST_PINS, Pin, pinned
from basket_core.planning.design_page.true_rates import rates_of
from basket_core.planning.search.names import BY_HAND, SEQUENTIAL
from basket_core.planning.search.problem import LARGEST
from basket_core.protocol.design import Design
from basket_core.protocol.endpoint import Endpoint
from basket_core.protocol.stopping_rule import StoppingRule
from basket_core.report.sections import design_page
from basket_core.report.sections.design_rules import WAITING, decision_rules, has_one_rule, site_instructions
from basket_core.report.sections.pins import side_by_side
from basket_core.report.sections.search import boundary_chart
from basket_core.report.sections.sizes import responders_by_size
from pages.components import display, messages, rules
from pages.components.design import editing, inputs
from pages.components.design.paging import shown_places
from pages.components.markdown import plain
from pages.components.session import session
from pages.components.widgets import button, percent_input, steady, width_for

SHORT_NAME = 30  # characters that fit in two lines above a narrow field
EVERY = -1  # in place of a basket


def _by_hand(shown: Design, change: Callable[[Design], Design]) -> None:
    """Several changes can arrive together, and each builds on the last."""
    state = editing.current()
    start = state.by_hand if state.by_hand and state.inputs.choice == BY_HAND else shown
    editing.change(by_hand=change(state.decided_like(start)), choice=BY_HAND)


def _edited(rule: StoppingRule, **changes: Any) -> StoppingRule:
    return counts_rule(**{"looks": futility_looks(rule), "n": rule.n, "needed": rule.needed, **changes})


def _with_look(
    rule: StoppingRule, place: int, size: int | None = None, bound: int | None = None
) -> StoppingRule:
    looks = futility_looks(rule)
    looks[place] = size or looks[place][0], looks[place][1] if bound is None else bound
    return _edited(rule, looks=looks)


def _with_another_look(rule: StoppingRule) -> StoppingRule:
    """Halfway from the last one to the end, with the last one's bound."""
    looks = futility_looks(rule)
    size, bound = looks[-1] if looks else (0, 0)
    return _edited(rule, looks=[*looks, ((size + rule.n + 1) // 2, bound)])


def _decided_by(name: str) -> str:
    return "The count of responders" if name == EXACT_TEST.name else f"Borrowing: {rules.method_label(name)}"


def _which_basket(hand: Design) -> int:
    choices, names = session().choices, hand.names
    options = list(
        range(EVERY if len(set(zip(hand.rules, hand.cutoffs, strict=True))) == 1 else 0, len(names))
    )
    current = choices.get("basket by hand") if choices.get("basket by hand") in options else options[0]
    labels = {EVERY: "Every basket", **dict(enumerate(names))}
    # Streamlit finds a choice by its label, so two that read alike must be told apart.
    words = {
        j: f"{j + 1}. {labels[j]}" if j != EVERY and labels[j] == labels[EVERY] else labels[j]
        for j in options
    }
    return steady(
        st.selectbox,
        "Change",
        current,
        partial(choices.__setitem__, "basket by hand"),
        options=options,
        format_func=words.get,
        width=width_for(words.values(), 160),
        key=f"basket by hand {list(words.values())}",
    )


def _editor(hand: Design) -> None:
    def set_method(name: str) -> None:
        _by_hand(hand, lambda own: own.with_rules(own.rules, name))

    def set_cutoff(cutoff: float) -> None:
        def cutoffs_after(own: Design) -> list[float]:
            return [
                cutoff if basket in (EVERY, j) else before for j, before in enumerate(own.cutoffs.tolist())
            ]

        _by_hand(hand, lambda own: own.with_rules(own.rules, own.method, cutoffs_after(own)))

    def edit(change: Callable[[StoppingRule], StoppingRule]) -> None:
        def rules_after(own: Design) -> list[StoppingRule]:
            return [change(rule) if basket in (EVERY, j) else rule for j, rule in enumerate(own.rules)]

        _by_hand(hand, lambda own: own.with_rules(rules_after(own)))

    def number(label: str, value: int | None, change: Callable[..., StoppingRule], **options: Any) -> None:
        options = {"min_value": 1, "max_value": LARGEST, "width": 166} | options
        steady(st.number_input, label, value, lambda new: edit(lambda own: change(own, new)), **options)

    def resized(rule: StoppingRule, n: int) -> StoppingRule:
        return _edited(rule, n=n, needed=min(rule.needed or n, n)) if borrows else _edited(rule, n=n)

    borrows = hand.decided_by.borrows
    with st.container(horizontal=True, gap="xsmall", vertical_alignment="bottom"):
        basket = _which_basket(hand)
        rule = hand.rules[max(basket, 0)]
        looks = futility_looks(rule)
        methods = [EXACT_TEST.name, *(name for name, method in METHODS.items() if method.borrows)]
        choices = {"options": methods, "format_func": _decided_by, "width": 250}
        steady(st.selectbox, "Decided by", hand.method, set_method, **choices)
        button("Add an interim analysis", edit, _with_another_look, icon=":material/add:", type="tertiary")
        if looks:
            drop = partial(edit, lambda own: _edited(own, looks=futility_looks(own)[:-1]))
            button("Drop the last", drop, icon=":material/remove:", type="tertiary")
    with st.container(horizontal=True, gap="xsmall"):
        for k, (size, most) in enumerate(looks):
            nth = f" ({k + 1})" if len(looks) > 1 else ""
            number(f"Interim analysis after{nth}", size, lambda own, new, k=k: _with_look(own, k, size=new))
            help = "The most responders with which the basket stops. With −1 it always continues."
            label = f"Stop with at most{nth}"
            number(label, most, lambda own, new, k=k: _with_look(own, k, bound=new), help=help, min_value=-1)
        number(labels.MAXIMUM_SIZE, rule.n, resized)
        if borrows:
            limits = {"min_value": 1e-6, "max_value": 1 - 1e-9, "step": 0.005, "format": "%g", "width": 160}
            steady(st.number_input, "Cut-off", float(hand.cutoffs[max(basket, 0)]), set_cutoff, **limits)
        else:
            number("Responders needed", rule.needed, lambda own, new: _edited(own, needed=new))


def rule(answer: Answer) -> None:
    design, state = answer.chosen.design, answer.state
    hand = state.by_hand if answer.choice == BY_HAND else design and state.in_counts(design.study.design())
    if not isinstance(hand, Design):
        st.caption("Once there is a design, its rule can be changed here.")
        return
    if design and design.name == SEQUENTIAL:
        if has_one_rule(design):
            st.markdown(WAITING)
        else:
            display.bullets(site_instructions(design))
        display.show(boundary_chart(answer.result))
    _editor(state.decided_like(hand))
    if design:
        display.show(replace(decision_rules(answer.problem, design), title=""))
    st.caption("A change makes the design “Set by hand”, which keeps its rule when the inputs move.")
    if design:
        display.show_all(responders_by_size(design.study.design()))


def _set_true_rates(rates: list[float | None]) -> None:
    editing.keep(editing.current().with_inputs(true_rates=rates))


def _set_true_rate(place: int, rate: float | None) -> None:
    given = {**dict(enumerate(editing.current().inputs.true_rates)), place: rate}
    _set_true_rates([given.get(j) for j in range(max(given) + 1)])


def true_rates(answer: Answer) -> None:
    names, given = answer.problem.study.scenarios[0].names, answer.state.inputs.true_rates
    rates, rate_name = rates_of(answer.problem, given), Endpoint.of(answer.problem.study).rate
    st.caption(f"Each basket's true {rate_name} (%), and what the chosen design then does.")
    places = shown_places(len(names), "Baskets whose true rates are shown")
    with st.container(horizontal=True, gap="xsmall", vertical_alignment="bottom", key="true rates"):
        for place in places:
            options = {
                "key": f"true rate {place}",
                "value": "min",
                "step": 5.0,
                "width": 130 if max(map(len, names)) <= SHORT_NAME else 225,
                **inputs.RATE,
            }
            percent_input(
                plain(names[place]), rates[place], partial(_set_true_rate, place), steady, **options
            )
    found = answer.at_true_rates()
    if found.value:
        display.show(design_page.at_true_rates(found.value, found.stage == "rough"))
    elif found.error:
        messages.error(found.error)
    if any(given):
        button("Back to p0 and p1", _set_true_rates, [], type="tertiary")


def pin(answer: Answer) -> None:
    page, design = session().design_page, answer.chosen.design
    now, then = editing.current(), answer.state
    if design is None or (now.inputs, now.fields, now.by_hand) != (then.inputs, then.fields, then.by_hand):
        raise InputError(
            "The inputs had just changed, so nothing was pinned. Pin the design now that it is shown."
        )
    if len(page.pins) == MOST_PINS:
        raise InputError(f"{MOST_PINS} variants are pinned, which is the most. Remove one under “Pins”.")
    taken = {one.name for one in page.pins}
    name = next(name for number in count(1) if (name := f"Variant {number}") not in taken)
    new, study = pinned(answer, name, design_page.pinned_rule(design)), session().study
    page.pins += (new.replace(fitted=study) if session().is_fitted(study) else new,)
    st.toast(f"Pinned as {name}.", duration=2)


def _rename(place: int, name: str) -> None:
    page, name = session().design_page, " ".join(name.split())
    if not name or name in [one.name for k, one in enumerate(page.pins) if k != place]:
        raise InputError("Each pinned variant needs a name of its own.")
    page.pins = tuple(one.replace(name=name) if k == place else one for k, one in enumerate(page.pins))


def _go_back(pin: Pin) -> None:
    editing.take(pin.variant.put_into(pin.fitted or session().study).entered({}))


def _unpin(gone: Pin) -> None:
    session().design_page.pins = tuple(one for one in session().design_page.pins if one is not gone)


def pins() -> None:
    kept = session().design_page.pins
    if not kept:
        st.caption(
            f"Nothing is pinned. Pin up to {MOST_PINS} variants, with “Pin” at the top, to compare them here."
        )
        return
    display.show(side_by_side(kept), whole=True)
    for place, one in enumerate(kept):
        with st.container(horizontal=True, vertical_alignment="center", gap="small"):
            options = {"max_chars": LONGEST_NAME, "label_visibility": "collapsed", "width": 280}
            steady(st.text_input, f"Name of pin {place + 1}", one.name, partial(_rename, place), **options)
            button(
                "Go back to it",
                _go_back,
                one,
                key=f"back {place}",
                type="tertiary",
                icon=":material/undo:",
            )
            button("Remove", _unpin, one, key=f"unpin {place}", type="tertiary", icon=":material/close:")
