"""The rules in responders that an analysis's settings stand for."""

from collections.abc import Sequence

import numpy as np

from basket_core.analysis.settings import Settings
from basket_core.errors import Cure, InputError
from basket_core.methods import find_method
from basket_core.procedure import Procedure
from basket_core.protocol.final_rules import UNPLANNED, FinalRules
from basket_core.protocol.interim import rules_in_responders
from basket_core.protocol.stopping_rule import StoppingRule


def counted_rules(settings: Settings, names: Sequence[str]) -> list[StoppingRule] | None:
    """The design's, with their bounds in responders. None if an interim analysis borrows, and so has no such bounds."""
    plan = settings.plan
    if plan is None:
        return [UNPLANNED] * len(names)
    if any(map(plan.borrows_at, plan.looks)):
        return None
    rules = plan.rules if all(look.counts_only for look in plan.looks) else rules_in_responders(plan)
    by_name = dict(zip(plan.names, rules, strict=True))
    return [by_name.get(name, UNPLANNED) for name in names]


def final_rules(settings: Settings, names: Sequence[str]) -> FinalRules | None:
    """None where other baskets' data bear on a verdict. A basket whose stop was overruled has no futility bounds."""
    method, alphas = find_method(settings.method), settings.alphas(names)
    if method.borrows and alphas.any():
        raise InputError(
            f"{method.subject} borrows, so its test is not a count of responders, and cannot be set by an α. Leave out ",
            Cure("alpha"),
            " and calibrate its cut-off by simulation, or test each basket alone with ",
            Cure("method", "binomial-test"),
            ".",
        )
    rules = None if method.borrows else counted_rules(settings, names)
    if rules is None:
        if alphas.any():
            raise InputError(
                "The design's interim analyses borrow, so the test after them is not a count of "
                "responders, and cannot be set by an α. Leave out ",
                Cure("alpha"),
                ".",
            )
        return None
    rules = [
        rule.non_binding() if name in settings.continued else rule
        for name, rule in zip(names, rules, strict=True)
    ]
    procedure = Procedure(
        None, method.configured(settings.parameters), settings.null_rates(names), settings.prior
    )
    alphas = np.where([_cutoff_wins(settings, name) for name in names], 0, alphas)
    cutoffs, designed = settings.cutoffs(names), settings.plan.baskets if settings.plan else {}
    other_p0 = frozenset(
        j
        for j, name in enumerate(names)
        if name in designed and cutoffs[j] == designed[name].cutoff and procedure.p0[j] != designed[name].p0
    )
    least = settings.min_estimates(names)
    return FinalRules(rules, procedure, cutoffs, least, alphas, other_p0, settings.non_binding)


def _cutoff_wins(settings: Settings, name: str) -> bool:
    """A cut-off of the user's own replaces the design's whole final rule, unless they gave an alpha of their own too."""
    designed = settings.plan.baskets.get(name) if settings.plan else None
    cutoff = settings.cutoff_by_basket.get(name, settings.cutoff)
    alpha = settings.alpha_by_basket.get(name, settings.alpha)
    return designed is not None and cutoff not in (None, designed.cutoff) and alpha == designed.alpha
