"""What a basket's size does to its type I error."""

from collections.abc import Iterator, Mapping, Sequence

from basket_core.analysis.settings import Settings
from basket_core.base.wording import listed, percent
from basket_core.errors import Cure, Message
from basket_core.methods import find_method
from basket_core.protocol.final_rules import FinalRules
from basket_core.protocol.stopping_rule import holds

NOT_FOR_ITS_RESULTS = "only if the size was not chosen in view of the results"
USUAL_ALPHAS = 0.01, 0.025, 0.05, 0.1, 0.15, 0.2


def size_warnings(
    settings: Settings, names: Sequence[str], rules: FinalRules | None, ended: Mapping[str, int]
) -> Iterator[str]:
    """`ended` has the size of each basket that goes to its final analysis."""
    held, plan = [], settings.plan
    for j, name in enumerate(names):
        if name not in ended or not (plan and name in plan.baskets):
            continue
        n, planned = ended[name], plan.baskets[name].n
        has = f'Basket "{name}" has {n} patients, where the design has {planned}.'
        if n == planned:
            yield from _on_the_planned_boundary(settings, name, rules, j) if rules else ()
        elif rules is None:
            yield f"{has} {_on_borrowing(settings)}"
        elif rules.alphas[j] and not holds(error := rules.type_i_error(j, n), rules.alphas[j]):
            yield (
                f"{has} The design's stops for success alone have a type I error of {error:.1%}, so no final rule can "
                f"hold an α of {percent(rules.alphas[j])}."
            )
        elif rules.alphas[j]:
            held.append(f"{name} ({n} patients, {planned} planned)")
        else:
            yield Message(f"{has} ", _on_a_cutoff(settings, name, rules, j, n))
    if held:
        basis = "α, with its futility bounds ignored" if settings.non_binding else "interim analyses and α"
        yield (
            f"The size is not the planned one in {listed(held)}. The responders needed there follow from the design's "
            f"{basis}. That holds the type I error {NOT_FOR_ITS_RESULTS}, and the power is not the design's."
        )
    if rules and (unused := _unused_cutoffs(settings, names, rules)):
        yield f"With α and no planned size, the exact binomial test decides, so the cut-off is not used in {listed(unused)}."


def strict_boundary_warnings(name: str, rules: FinalRules, j: int, y: int, n: int) -> Iterator[str]:
    """Where a p-value within alpha stands beside a basket that is not active, which looks like a mistake."""
    alpha = rules.alphas[j]
    if not alpha or rules.by_alpha(j, n) or rules.min_estimates[j]:
        return
    rule = rules.at(j, n)
    if rules.needed_by_alpha(j, n) <= y < (rule.needed or 0):
        yield (
            f'Basket "{name}" has a p-value within the α of {percent(alpha)}, and is not active. At its planned size '
            f"the design's own boundary decides, which is stricter: {rule.needed_in_words()}, with a type I error "
            f"of {rules.type_i_error(j, n):.1%}. At any other size α decides."
        )


def _on_borrowing(settings: Settings) -> str:
    if settings.plan and settings.plan.decided_by.borrows:
        return "Its type I error and power were simulated at other sizes, and a design that borrows has no correction for that."
    return (
        f"Its type I error and power are not the design's, and the {find_method(settings.method).label} "
        "method has no correction for that."
    )


def _on_a_cutoff(settings: Settings, name: str, rules: FinalRules, j: int, n: int) -> Message:
    rule = rules.at(j, n)
    error, planned = rules.type_i_error(j, n), rules.type_i_error(j, rules.planned[j].n)
    text = (
        f"At this size the cut-off means that {rule.needed_in_words()}, with an exact type I error of {error:.1%}; at "
        f"the planned size that is {planned:.1%}."
    )
    if settings.alpha_by_basket.get(name, settings.alpha):
        return Message(
            text, " Your own cut-off replaces the design's α. To hold that, leave out ", Cure("cutoff"), "."
        )
    alpha = next((one for one in USUAL_ALPHAS if holds(planned, one)), round(planned + 0.005, 2))
    return Message(
        text,
        " To hold the protocol's one-sided α at any size, give it, as in ",
        Cure("alpha", alpha, example=True),
        ".",
    )


def _on_the_planned_boundary(settings: Settings, name: str, rules: FinalRules, j: int) -> Iterator[str]:
    """Where it is not the boundary that the basket's alpha would give, and may be taken for that."""
    alpha, n, p0, plan = rules.alphas[j], rules.planned[j].n, rules.procedure.p0[j], settings.plan
    if not alpha or plan is None or name in settings.continued:
        return
    rule, by_alpha = rules.at(j, n), rules.needed_by_alpha(j, n)
    if rules.by_alpha(j, n):
        yield (
            f'The planned boundary of basket "{name}" was set for another p0. Against {percent(p0)}, the α of '
            f"{percent(alpha)} decides: {rule.needed_in_words()}."
        )
        return
    error = rules.type_i_error(j, n)
    designed = plan.baskets[name]
    as_designed = designed.alpha in (None, alpha) and designed.cutoff != plan.default_cutoff
    if holds(error, alpha) and (as_designed or by_alpha == rule.needed):
        return
    yield Message(
        f'Basket "{name}" has its planned size, so the planned boundary decides: {rule.needed_in_words()}. Its exact '
        f"type I error is {error:.2%}, {'within' if holds(error, alpha) else 'above'} the α of {percent(alpha)}. Only ",
        Cure("cutoff"),
        " moves that boundary.",
    )


def _unused_cutoffs(settings: Settings, names: Sequence[str], rules: FinalRules) -> list[str]:
    if settings.plan:
        return []
    return [
        name
        for name, alpha in zip(names, rules.alphas, strict=True)
        if alpha and settings.cutoff_by_basket.get(name, settings.cutoff)
    ]
