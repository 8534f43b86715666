"""Exact rejection rates of a method that does not borrow, by binomial sums through the interim analyses."""

import numpy as np

from basket_core.protocol.interim import rules_in_responders
from basket_core.simulation.simulator.plan import Plan
from basket_core.simulation.simulator.rates import CUTOFFS, Rates, cutoffs_passed


def exact_rates(plan: Plan, method: str) -> Rates:
    design = plan.design(method)
    reject = np.empty((plan.sizes.size, CUTOFFS.size))
    for j, rule in enumerate(rules_in_responders(design)):
        chances = rule.chances(plan.processes[j].rate(plan.study.ne_rate))
        # The rate is a step function of the cut-off, with a step for each count.
        order = np.argsort(passed := cutoffs_passed(design.unborrowed[j]), kind="stable")
        steps = np.append(np.cumsum(chances.completed[order][::-1])[::-1], 0) + chances.early_success
        reject[j] = np.minimum(steps, 1).repeat(np.diff(passed[order], prepend=0, append=CUTOFFS.size))
    any_null, any_active = (1 - np.prod(1 - reject[which], axis=0) for which in (plan.null, ~plan.null))
    return Rates(plan, reject, any_null, any_active, replicates=None)
