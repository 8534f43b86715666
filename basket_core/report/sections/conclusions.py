"""What an analysis concludes, in plain sentences."""

from collections.abc import Sequence

from basket_core.analysis.efficacy import Efficacy
from basket_core.analysis.result import Analysis, BasketResult
from basket_core.analysis.settings import Settings
from basket_core.base.wording import counted, listed, percent, probability
from basket_core.protocol.endpoint import Endpoint
from basket_core.protocol.stopping_rule import needed_in_words


def interval_name(analysis: Analysis) -> str:
    kind = "confidence" if analysis.baskets[0].prob_above_p0 is None else "credible"
    return f"{percent(analysis.settings.level)} {kind} interval"


def interval_note(analysis: Analysis) -> str:
    """What the intervals take for granted. It goes wherever they are shown."""
    if analysis.groups is None:
        return ""
    if analysis.groups.averaged:
        return "Intervals average over the possible partitions; the clusters shown are those of the most probable one."
    return (
        "Intervals are conditional on the clusters: they leave out the uncertainty about which baskets "
        "belong together."
    )


def pending_count(count: int) -> str:
    return f"{count or 'none'} {'are' if count > 1 else 'is'} pending"


def verdict(analysis: Analysis) -> str:
    active = [basket.name for basket in analysis.baskets if basket.active]
    so_far = " so far" if any(basket.pending for basket in analysis.baskets) else ""
    if not active:
        return f"No basket is active{so_far}."
    return f"{len(active)} of {len(analysis.baskets)} baskets {'is' if len(active) == 1 else 'are'} active{so_far}: {listed(active)}."


def after_pd_note(baskets: Sequence[Efficacy], settings: Settings) -> list[str]:
    """What belongs beside a conclusion that counts responses after a PD."""
    count = sum(basket.only_after_pd or 0 for basket in baskets)
    if not count or settings.after_pd == "drop":
        return []
    return [
        f"This counts {counted(count, 'patient')} who {Endpoint.of(settings).outcome} only after a PD. RECIST, and the "
        "table of best responses, stop at the first PD."
    ]


def basket_sentence(analysis: Analysis, basket: BasketResult) -> str:
    outcome = Endpoint.of(analysis.settings).outcome
    text = f"{basket.name}: {basket.responders} of {basket.n} {outcome} ({basket.observed:.0%})"
    text += f", and {pending_count(basket.pending)}. " if basket.pending else ". "
    partners = [
        other.name for other in analysis.baskets if other is not basket and other.cluster == basket.cluster
    ]
    if basket.cluster is None:
        text += "The"
    else:
        text += (
            f"In a cluster with {listed(partners, 5)}, its" if partners else "In a cluster of its own, its"
        )
    text += (
        f" {Endpoint.of(analysis.settings).rate} is estimated at {basket.mean:.0%} "
        f"({interval_name(analysis)} {basket.lower:.0%} to {basket.upper:.0%}). "
    )
    if basket.stopped:
        return (
            text
            + f"It stopped at an interim analysis for {basket.stopped}: {'active' if basket.active else 'not active'}."
        )
    if not (basket.active or all(look.can_pass for look in basket.looks)):
        return text + "It can no longer pass its interim analysis: not active."
    if basket.needed is not None:
        return text + _in_responders(analysis, basket, basket.needed)
    if basket.p_value is None:
        text += f"The probability that it exceeds {percent(basket.p0)} is {probability(basket.evidence, basket.cutoff)}"
        text += f", against a cut-off of {basket.cutoff:g}"
    else:
        text += (
            f"The p-value against {percent(basket.p0)} is {probability(basket.p_value, 1 - basket.cutoff)}"
        )
        text += f", where less than {1 - basket.cutoff:.6g} is needed"
    if basket.min_estimate:
        text += f"; the estimate, {basket.mean:.1%}, must also exceed {percent(basket.min_estimate)}"
    text += ": active." if basket.active else ": not shown to be active."
    return text + (" This is within Monte Carlo error of the cut-off." if basket.near_cutoff else "")


def _in_responders(analysis: Analysis, basket: BasketResult, needed: int) -> str:
    assert basket.p_value is not None
    plan = analysis.settings.plan
    planned = plan.baskets[basket.name].n if plan and basket.name in plan.baskets else basket.n
    text = (
        f"The p-value against {percent(basket.p0)} is {probability(basket.p_value, basket.p_value_bound)}. "
    )
    rule = needed_in_words(needed, basket.n)
    enrolling = basket.n < planned and any(one.pending for one in analysis.baskets)
    if enrolling:
        text += (
            f"This is not its final analysis, which is planned at {planned} patients; at today's size {rule}"
        )
    else:
        text += rule.capitalize() if basket.n == planned else f"The plan was for {planned} patients; {rule}"
    if basket.min_estimate:
        text += f", with an estimate above {percent(basket.min_estimate)}"
    if needed <= basket.n and not enrolling:
        text += f" (exact type I error {basket.type_i_error:.1%}"
        text += " with futility ignored" if analysis.settings.non_binding else ""
        text += f", α = {percent(basket.alpha)})" if basket.alpha else ")"
    if basket.responders >= needed and not basket.active:
        return text + ", but it has yet to pass its interim analysis: not active so far."
    return (
        f"{text}: {'active' if basket.active else 'not shown to be active'}{' so far' if enrolling else ''}."
    )
