"""The places that are open today in each basket of a running trial, in words."""

from basket_core.base.wording import counted
from basket_core.monitoring.enrolment import Enrolment
from basket_core.monitoring.result import BasketForecast, Monitoring
from basket_core.protocol.endpoint import Endpoint

HEADING = "Open places"


def place_sentences(result: Monitoring) -> list[str]:
    """One for each basket. None without a design, or in a result that release 1.1.0 saved."""
    plan, endpoint = result.settings.plan, Endpoint.of(result.settings)
    if plan is None:
        return []
    sentences = [
        f"{basket.name}: {_places(basket, plan.baskets[basket.name].n, endpoint)}"
        for basket in result.baskets
        if basket.open_places is not None and basket.name in plan.baskets
    ]
    if sentences and any(map(result.stop_is_provisional, result.baskets)):
        sentences.append(
            "It is not known who is pending, so a stop here holds only if nobody in that basket is."
        )
    if plan.timing and any(basket.open_places for basket in result.baskets):
        if not plan.timing.pause and any(basket.next_look for basket in result.baskets):
            sentences.append("In this design, enrolment does not wait for the interim analyses.")
        if month := plan.timing.close_after:
            sentences.append(
                f"The design closes enrolment after month {month:g}. These places hold only until then."
            )
    return sentences


def _places(basket: BasketForecast, designed: int, endpoint: Endpoint) -> str:
    allowed = basket.enrolment
    if allowed is None:
        return f"no place is open, since it has stopped for {basket.stopped}."
    at_the_end = allowed.up_to == basket.target_n
    if places := basket.open_places:
        text = f"{counted(places, 'place')} {'is' if places == 1 else 'are'} open today, up to "
        text += f"its planned size of {allowed.up_to}." if at_the_end else f"patient {allowed.up_to}."
    elif basket.n > allowed.up_to:
        text = f"no place is open today. It has {basket.n} patients, where the rule had opened only {allowed.up_to} places."
    elif basket.n > designed and at_the_end:
        text = f"no place is open. It has {basket.n} patients, where the design has only {designed} places."
    elif at_the_end:
        text = f"no place is open, since it has its planned size of {allowed.up_to}."
    else:
        text = f"no place is open today, since the first {allowed.up_to} have entered."
    return text if at_the_end else f"{text} {_what_opens_more(basket, allowed, endpoint)}"


def _what_opens_more(basket: BasketForecast, allowed: Enrolment, endpoint: Endpoint) -> str:
    look, more = basket.undecided_look, allowed.responses_to_open
    if look and not look.can_pass:
        return f"It can no longer pass the interim analysis at {look.n}."
    if more is None:
        return f"Further places wait for the interim analysis at {allowed.up_to}."
    count, plural = ("One", "") if more == 1 else (str(more), "s")
    among = f" among the first {allowed.up_to}" if basket.n > allowed.up_to else ""
    cause = (
        f"response{plural}{among}"
        if endpoint.responses_only
        else f"patient{plural}{among} meeting the endpoint"
    )
    return f"{count} more {cause} {'opens' if more == 1 else 'open'} places up to {allowed.then_up_to}."
