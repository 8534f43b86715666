"""A design that does not borrow, stated in responders: at its planned size, and at sizes around it."""

from collections.abc import Iterator, Sequence

import pandas as pd

from basket_core import labels
from basket_core.analysis.size_warnings import NOT_FOR_ITS_RESULTS
from basket_core.base.wording import listed, percent
from basket_core.methods import SIMULATED_METHODS
from basket_core.protocol.design import Design
from basket_core.protocol.final_rules import FinalRules
from basket_core.report.tables import ERROR, TEXT, WHOLE, Table
from basket_core.simulation.study import Study, is_one_design

AROUND = 5  # patients on each side of the planned size
BY_ALPHA = (
    "a basket needs the fewest responders x for which the probability under p0 of passing the interim analyses and having x or "
    "more, or of stopping for success, is at most"
)
BY_ALPHA_NON_BINDING = (
    "a basket needs the fewest responders x for which, with the futility bounds ignored, the probability under p0 of having x or "
    "more, or of stopping for success, is at most"
)


def responders_by_size(design: Design) -> list[Table]:
    """The responders needed around the planned size, once for each distinct rule. Nothing for a design that borrows."""
    if design.decided_by.borrows:
        return []
    rules, baskets = FinalRules.of(design), list(design.baskets.values())
    followers: dict[object, list[int]] = {}
    for j, basket in enumerate(baskets):
        followers.setdefault((basket, rules.planned[j]), []).append(j)
    rows = []
    for alike in followers.values():
        j, basket = alike[0], baskets[alike[0]]
        for n in range(max(basket.n - AROUND, 1), basket.n + AROUND + 1):
            rule = rules.at(j, n)
            rows.append(
                {
                    "baskets": listed((design.names[k] for k in alike), len(alike)),
                    "n": n,
                    "planned": "planned" if n == basket.n else "",
                    "needed": rule.needed if (rule.needed or 0) <= n else None,
                    "error": rule.at(basket.p0)[0],
                    **({"ignored": rules.type_i_error(j, n)} if design.non_binding else {}),
                    "power": None if basket.p1 is None else rule.at(basket.p1)[0],
                }
            )
    frame = (
        pd.DataFrame(rows)
        .astype({"needed": "Int64"})
        .drop(columns=["baskets"] if len(followers) == 1 else [])
    )
    if all(basket.p1 is None for basket in baskets):
        frame = frame.drop(columns="power")
    columns = {
        "n": ("Patients", WHOLE),
        "planned": ("Size", TEXT),
        "ignored": (labels.NON_BINDING_ERROR, ERROR),
    }
    note = (
        "A basket must also have passed its interim analyses, and the type I error and power include them. "
        if design.looks
        else ""
    )
    if design.non_binding:
        note += "The futility bounds are non-binding, so the responders needed do not count on them. "
    if design.alphas.all():
        note += (
            f"The figures are exact, and α holds at another size than the planned one {NOT_FOR_ITS_RESULTS}."
        )
    else:
        note += (
            "The figures are exact. The design records no α, so its cut-off decides at every size, and the "
            "type I error may exceed the planned one."
        )
    if stricter := [design.names[j] for j, *_ in followers.values() if _stricter_than_alpha(rules, j)]:
        whose = "" if len(followers) == 1 else f" of {listed(stricter)}"
        note += (
            f" The planned boundary{whose} is stricter than α asks, so a neighbouring size may need fewer responders. "
            "To avoid that, lower α to the planned rule's type I error, or lower the boundary."
        )
    return [Table("Responders needed at other sizes", frame, note, columns)]


def _stricter_than_alpha(rules: FinalRules, j: int) -> bool:
    planned, alpha = rules.planned[j], rules.alphas[j]
    if not alpha or rules.min_estimates[j]:
        return False
    by_alpha = planned.at_size(planned.n, rules.needed_by_alpha(j, planned.n))
    return (by_alpha.needed or 0) < (rules.at(j, planned.n).needed or 0)


def study_in_responders(study: Study, method: str) -> str | None:
    """A method's final rules in a study. None where a probability states them better, or the scenarios' sizes differ."""
    found = SIMULATED_METHODS[method]
    if found.borrows or (found.model.bayesian and study.alpha is None) or not is_one_design(study):
        return None
    design = study.design(method)
    return " ".join(in_responders(FinalRules.of(design), design.names))


def in_responders(rules: FinalRules, names: Sequence[str]) -> Iterator[str]:
    """The final rules as sentences of a methods section. Baskets with the same rule share them."""
    followers: dict[tuple[str, str], list[str]] = {}
    for j, name in enumerate(names):
        followers.setdefault(_final_rule(rules, j), []).append(name)
    at_other_sizes = {other for _, other in followers}
    if len(followers) > 1 and len(at_other_sizes) == 1 and (other := at_other_sizes.pop()):
        yield "At its planned size, a basket is declared active by its count."
        for (planned, _), own in followers.items():
            yield f"In {listed(own, len(own))}, {planned}."
        yield other
    else:
        for (planned, other), own in followers.items():
            start = "A basket" if len(followers) == 1 else f"In {listed(own, len(own))}, a basket"
            rule = f"by its count: {planned}. {other}" if other else f"if {planned}."
            yield f"{start} is declared active {rule}"
    if any(alpha and rule.n for alpha, rule in zip(rules.alphas, rules.planned, strict=True)):
        yield f"That holds the type I error {NOT_FOR_ITS_RESULTS}."


def _final_rule(rules: FinalRules, j: int) -> tuple[str, str]:
    """The rule at the planned size, and a sentence on other sizes. Without a planned size there is only the first."""
    planned, alpha, cutoff = rules.planned[j], rules.alphas[j], rules.cutoffs[j]
    by_cutoff = (
        f"P(rate > p0) is above {cutoff:g}"
        if rules.procedure.model.bayesian
        else f"the binomial test's p-value is below {1 - cutoff:.6g}"
    )
    by_test = f"the exact one-sided binomial test's p-value is at most α = {percent(alpha)}"
    if not planned.n:
        return by_test if alpha else by_cutoff, ""
    if alpha and planned.interims:
        other = f"{BY_ALPHA_NON_BINDING if rules.non_binding else BY_ALPHA} α = {percent(alpha)}"
    else:
        other = f"a basket is active if {by_test if alpha else by_cutoff}"
    return rules.at(j, planned.n).needed_in_words(), f"At any other size {other}."
