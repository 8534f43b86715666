"""Exact rejection rates of a method that does not borrow, by binomial sums through the looks."""

import numpy as np
from scipy import special

from basket_core.arrays import Floats
from basket_core.batch import Batch
from basket_core.design.interims import futile, unborrowed
from basket_core.design.plan import Plan
from basket_core.design.rates import CUTOFFS, Rates, cutoffs_passed, exceedance


def _binomial(n: int, p: float) -> Floats:
    y = np.arange(n + 1)
    return np.exp(special.xlogy(y, p) + special.xlog1py(n - y, -p) - special.betaln(y + 1, n - y + 1)) / (
        n + 1
    )


def exact_rates(plan: Plan, method: str) -> Rates:
    seen = [process.rate(plan.study.ne_rate) for process in plan.processes]
    going = [np.ones(1) for _ in seen]  # the chance of each responder count, with the basket still open
    for look in plan.study.interims:
        at = plan.look_sizes(look)
        y = np.minimum(np.arange(at.max() + 1)[:, None], at)
        stops = futile(plan, method, look, Batch.of_counts(y, np.broadcast_to(at, y.shape))) & (
            at < plan.sizes
        )
        for j, rate in enumerate(seen):
            going[j] = (
                np.convolve(going[j], _binomial(at[j] + 1 - going[j].size, rate)) * ~stops[: at[j] + 1, j]
            )
    histogram = []
    for j, evidence in enumerate(unborrowed(plan.procedure(method), plan.sizes)):
        final = np.convolve(going[j], _binomial(plan.sizes[j] + 1 - going[j].size, seen[j]))
        histogram.append(np.bincount(cutoffs_passed(evidence), final, minlength=CUTOFFS.size + 1))
    reject = np.minimum(exceedance(np.array(histogram)), 1)
    any_null, any_active = (1 - np.prod(1 - reject[which], axis=0) for which in (plan.null, ~plan.null))
    return Rates(plan, reject, any_null, any_active, replicates=None)
