"""Each basket's rule in responders, and its way along it. The points are counts that the result already holds."""

from typing import NamedTuple

from basket_core.analysis.final_rules import counted_rules, final_rules
from basket_core.monitoring.result import BasketForecast, Monitoring
from basket_core.protocol.final_rules import UNPLANNED
from basket_core.protocol.look import COUNT_BOUNDS, NEVER
from basket_core.protocol.stopping_rule import StoppingRule


class BasketPath(NamedTuple):
    basket: BasketForecast
    rule: StoppingRule  # at the basket's planned size
    points: list[tuple[int, int]]  # patients and responders, from the origin to today


def basket_rules(result: Monitoring) -> list[StoppingRule]:
    """Each basket's at its planned size, in responders wherever no other basket's data bear on a verdict."""
    settings, names, plan = result.settings, result.names, result.settings.plan
    designed = {name: basket.rule for name, basket in plan.baskets.items()} if plan else {}
    # An interim analysis that borrows has only the counts that the design itself gives.
    rules = counted_rules(settings, names) or [designed.get(name, UNPLANNED) for name in names]
    final, found = final_rules(settings, names), []
    for j, (basket, rule) in enumerate(zip(result.baskets, rules, strict=True)):
        size = max(basket.target_n, basket.n)
        needed = final.at(j, size).needed if final and size else None
        held = [look for look, n in zip(rule.interims, rule.each("n"), strict=True) if n <= size]
        found.append(StoppingRule(n=size, interims=held, needed=needed))
    return found


def basket_paths(result: Monitoring) -> list[BasketPath]:
    """Of the baskets whose design has a bound in responders, at an interim analysis or at the end."""
    plan = result.settings.plan
    if plan is None or not set(result.names) <= set(plan.names):
        return []
    return [
        BasketPath(basket, rule, _points(basket, result.order_known))
        for basket, rule in zip(result.baskets, basket_rules(result), strict=True)
        if rule.needed is not None or any(count != NEVER for key in COUNT_BOUNDS for count in rule.each(key))
    ]


def _points(basket: BasketForecast, order_known: bool) -> list[tuple[int, int]]:
    """Without the order of entry, nobody knows which patients an earlier interim analysis took."""
    full = [look for look in basket.looks if look.entered == look.n and (order_known or look.n == basket.n)]
    points = (0, 0), *((look.n, look.responders) for look in full), (basket.n, basket.responders)
    return list(dict.fromkeys(points))
