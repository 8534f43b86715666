"""Exact rejection rates of a method that does not borrow, by binomial sums through the looks."""

import numpy as np

from basket_core.base import binomial
from basket_core.base.arrays import Ints
from basket_core.protocol.look import Verdict
from basket_core.simulation.simulator.looks import take_looks
from basket_core.simulation.simulator.plan import Plan
from basket_core.simulation.simulator.rates import CUTOFFS, Rates, cutoffs_passed
from basket_core.trials.batch import Batch


def every_count(sizes: Ints) -> Batch:
    """Row y has y responders in every basket that is large enough."""
    y = np.minimum(np.arange(sizes.max() + 1)[:, None], sizes)
    return Batch.of_counts(y, np.broadcast_to(sizes, y.shape))


class _EveryCount:
    """For each basket, the chance of each responder count with the basket still open."""

    def __init__(self, plan: Plan) -> None:
        self._rates = [process.rate(plan.study.ne_rate) for process in plan.processes]
        self.open = [np.ones(1) for _ in self._rates]
        self.succeeded = np.zeros(len(self._rates))

    def seen_at(self, sizes: Ints) -> Batch:
        self.open = [
            np.convolve(chances, binomial.masses(n + 1 - chances.size, rate))
            for chances, n, rate in zip(self.open, sizes, self._rates, strict=True)
        ]
        return every_count(sizes)

    def abide_by(self, verdicts: Ints) -> None:
        for j, chances in enumerate(self.open):
            own = verdicts[: chances.size, j]
            self.succeeded[j] += chances @ (own == Verdict.SUCCESS)
            chances *= own == Verdict.CONTINUE


def exact_rates(plan: Plan, method: str) -> Rates:
    counts = _EveryCount(plan)
    take_looks(plan, method, counts)
    counts.seen_at(plan.sizes)
    reject = np.empty((plan.sizes.size, CUTOFFS.size))
    for j, (evidence, chances) in enumerate(zip(plan.unborrowed(method), counts.open, strict=True)):
        # The rate is a step function of the cut-off, with a step for each count.
        order = np.argsort(passed := cutoffs_passed(evidence), kind="stable")
        steps = np.append(np.cumsum(chances[order][::-1])[::-1], 0) + counts.succeeded[j]
        reject[j] = np.minimum(steps, 1).repeat(np.diff(passed[order], prepend=0, append=CUTOFFS.size))
    any_null, any_active = (1 - np.prod(1 - reject[which], axis=0) for which in (plan.null, ~plan.null))
    return Rates(plan, reject, any_null, any_active, replicates=None)
