"""The boundary that next applies to each basket of a running trial, and where the basket stands against it."""

from typing import NamedTuple

import pandas as pd

from basket_core.base.wording import chance, counted, percent, probability
from basket_core.methods import find_method
from basket_core.monitoring.paths import basket_rules
from basket_core.monitoring.result import BasketForecast, Monitoring
from basket_core.protocol.look import COUNT_BOUNDS, NEVER, STOPS, Look
from basket_core.protocol.replay import LookResult
from basket_core.protocol.stopping_rule import StoppingRule
from basket_core.report.sections.interim_analyses import IF_NOBODY_IS_PENDING
from basket_core.report.tables import TEXT, Table

ON_PROBABILITIES = {
    "min_probability": "stop if P(rate > p0) is below",
    "min_predictive": "stop if the predictive probability is below",
    "success_probability": "stop for success if P(rate > p0) is above",
    "success_predictive": "stop for success if the predictive probability is above",
}


class NextBoundary(NamedTuple):
    rule: str | None
    position: str
    brief: str = ""  # the rule in a few signs, for the first table


def boundary_table(result: Monitoring) -> Table:
    frame = pd.DataFrame(next_boundaries(result)).drop(columns="brief")
    frame.insert(0, "basket", result.names)
    note = "The boundary is that of the next analysis whose verdict is open, or of the one at which the basket stopped. Each analysis is named by its number of patients."
    if find_method(result.settings.method).borrows:
        note += " Today's P(rate > p0) is that of the credible interval's posterior, and decides nothing."
    if result.settings.non_binding:
        note += " The futility bounds are non-binding."
    columns = {"rule": ("Boundary", TEXT), "position": ("Where the basket stands", TEXT)}
    return Table("Each basket's boundary", frame, note, columns, headline=True)


def next_boundaries(result: Monitoring) -> list[NextBoundary]:
    """That of the first interim analysis whose verdict is open, or else the final one. A stopped basket has its last."""
    found = []
    for basket, rule in zip(result.baskets, basket_rules(result), strict=True):
        if basket.stopped:
            brief = (
                f"Stopped, {IF_NOBODY_IS_PENDING}"
                if result.stop_is_provisional(basket)
                else f"Stopped ({basket.stopped})"
            )
            found.append(_stopped(result, basket, rule)._replace(brief=brief))
            continue
        look = basket.undecided_look
        text, position, _ = _interim(result, basket, look, rule) if look else _final(result, basket, rule)
        if any(one.overruled for one in basket.looks):
            position += "; continued against a stop"
        found.append(NextBoundary(text, position, _briefly(look, rule)))
    return found


def _briefly(look: LookResult | None, rule: StoppingRule) -> str:
    """A bound on a probability is too long for this, so only its analysis is named."""
    if look is None:
        if rule.needed is None or rule.needed > rule.n:
            return f"Final analysis at {rule.n}" if rule.n else "Closed"
        return f"Active if ≥ {rule.needed} of {rule.n}"
    bounds, most, least = _bounds_at(rule, look.n)
    counts = [f"stop if ≤ {most}"] if most != NEVER else []
    counts += [f"success if ≥ {least}"] if least != NEVER else []
    if not (counts and bounds.counts_only):
        return f"Interim analysis at {look.n}"
    return f"{', '.join(counts).capitalize()} of {look.n}"


def _so_far(responders: int, first: int | None = None) -> str:
    return f"{counted(responders, 'responder')} {f'in the first {first}' if first else 'so far'}"


def _bounds_at(rule: StoppingRule, n: int) -> tuple[Look, int, int]:
    """One interim analysis, with its counts for futility and for success. Where the two overlap, success wins."""
    k = rule.each("n").index(n)
    most, least = (rule.each(key)[k] for key in COUNT_BOUNDS)
    return rule.interims[k], most if least == NEVER else min(most, least - 1), least


def _interim_rule(rule: StoppingRule, n: int) -> str:
    look, most, least = _bounds_at(rule, n)
    bounds = []
    if most != NEVER:
        bounds.append(f"stop with {most} or fewer responders" if most else "stop with no responder")
    if least != NEVER:
        bounds.append(f"stop for success with {least} or more responders")
    bounds += [
        f"{ON_PROBABILITIES[key]} {value:g}" for key, value in look.bounds.items() if key in ON_PROBABILITIES
    ]
    return f"Interim at {n}: {'; '.join(bounds) or 'see the design for its bounds'}"


def _stopped(result: Monitoring, basket: BasketForecast, rule: StoppingRule) -> NextBoundary:
    stops = [
        look for look in basket.looks if STOPS.get(look.verdict) == basket.stopped and not look.overruled
    ]
    if not stops or stops[-1].n not in rule.each("n"):
        return NextBoundary(None, f"Recorded as stopped for {basket.stopped}")
    look, position = stops[-1], f"Stopped for {basket.stopped}"
    if look.patients_known:
        position += f" with {look.responders} of {look.n}"
    if result.stop_is_provisional(basket):
        position += f", {IF_NOBODY_IS_PENDING}"
    return NextBoundary(_interim_rule(rule, look.n), position)


def _interim(
    result: Monitoring, basket: BasketForecast, look: LookResult, rule: StoppingRule
) -> NextBoundary:
    (_, most, least), count = _bounds_at(rule, look.n), look.responders
    parts = [_so_far(count, look.n if basket.n > look.n else None)]
    if not look.can_pass:
        parts.append("can no longer pass" + ("" if result.knows_pending else f", {IF_NOBODY_IS_PENDING}"))
    elif least != NEVER and count >= least:
        parts.append("enough to stop for success")
    else:
        if most != NEVER:
            parts.append(f"needs {most + 1 - count} more" if count <= most else "above the futility bound")
        if least != NEVER and least <= (look.most_responders or look.n):
            parts.append(f"{least - count} more for success")
        if look.chances and look.chances["futile"]:
            parts.append(f"chance to pass {chance(1 - look.chances['futile'])}")
    return NextBoundary(_interim_rule(rule, look.n), "; ".join(parts))


def _final(result: Monitoring, basket: BasketForecast, rule: StoppingRule) -> NextBoundary:
    start, count, settings = f"Final at {rule.n}:", basket.responders, result.settings
    if not rule.n:
        return NextBoundary(None, "Closed without patients")
    if rule.needed is None:
        if not find_method(settings.method).model.bayesian:
            return NextBoundary(
                f"{start} active if the p-value is below {1 - basket.cutoff:.6g}", _so_far(count)
            )
        text = f"{start} active if P(rate > p0) is above {basket.cutoff:g}"
        if least := settings.min_estimates(result.names)[result.names.index(basket.name)]:
            text += f" and the estimate above {percent(least)}"
        if basket.true_rate is None:
            return NextBoundary(text, _so_far(count))
        return NextBoundary(
            text, f"P(rate > p0) is now {probability(basket.true_rate.prob_above_p0, basket.cutoff)}"
        )
    if rule.needed > rule.n:
        return NextBoundary(f"{start} no count is enough", _so_far(count))
    if count >= rule.needed:
        position = "already enough"
    elif count + basket.pending + basket.not_yet_enrolled >= rule.needed:
        position = f"needs {rule.needed - count} more"
    else:
        position = "can no longer reach it" + ("" if result.knows_pending else f", {IF_NOBODY_IS_PENDING}")
    return NextBoundary(
        f"{start} active with {rule.needed} or more responders", f"{_so_far(count)}; {position}"
    )
