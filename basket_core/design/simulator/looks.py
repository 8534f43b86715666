"""The one loop over a study's looks, which simulated trials and exact sums both go through."""

from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np
from scipy import special

from basket_core.base.arrays import Floats, Ints
from basket_core.design.look import Verdict
from basket_core.design.simulator.plan import Plan
from basket_core.posterior.model import Summary
from basket_core.trials.batch import Batch


class Underway(Protocol):
    """Trials that have not reached their final analysis."""

    def seen_at(self, sizes: Ints) -> Batch:
        """The data once the baskets that are still open have reached these sizes."""

    def abide_by(self, verdicts: Ints) -> None:
        """Stop the open baskets whose verdict, on the data last seen, says so."""


def take_looks(plan: Plan, method: str, trials: Underway) -> None:
    for look in plan.study.interims:
        sizes = plan.look_sizes(look)
        verdicts = look.verdicts(InterimAnalysis(plan, method, trials.seen_at(sizes), sizes))
        trials.abide_by(np.where(sizes < plan.sizes, verdicts, Verdict.CONTINUE))


@dataclass(frozen=True, eq=False)
class InterimAnalysis:
    """What a method makes of the data at a look."""

    plan: Plan
    method: str
    batch: Batch
    sizes: Ints  # (basket,)

    @property
    def responders(self) -> Ints:
        return self.batch.y

    @cached_property
    def _summary(self) -> Summary:
        return self.plan.procedure(self.method).fit(self.batch, None).summary

    @property
    def probability(self) -> Floats:
        return self._summary.prob

    @cached_property
    def predictive(self) -> Floats:
        """The chance of reaching the count that passes the cut-off without borrowing."""
        plan, y, procedure = self.plan, self.batch.y, self.plan.procedure(self.method)
        if procedure.model.bayesian:
            # The beta distribution with the posterior's mean and variance; for a beta posterior, that one itself.
            mean = np.clip(self._summary.mean, 1e-9, 1 - 1e-9)
            total = np.maximum(mean * (1 - mean) / np.maximum(self._summary.variance, 1e-15) - 1, 1e-6)
            a, b = mean * total, (1 - mean) * total
        else:
            a, b = y.astype(float) + 1, (self.batch.n - y).astype(float) + 1
        cutoffs = plan.study.cutoffs_of(self.method, plan.scenario)
        chances = [
            beta_binomial_tail(
                (alone <= cutoffs[j]).sum() - y[:, j], plan.sizes[j] - self.sizes[j], a[:, j], b[:, j]
            )
            for j, alone in enumerate(plan.unborrowed(self.method))
        ]
        return np.column_stack(chances)


def beta_binomial_tail(at_least: Ints, n: int, a: Floats, b: Floats) -> Floats:
    """P(X ≥ at_least) for X beta-binomial with n trials."""
    x = np.arange(n)[:, None]
    # Each mass is the one before it times a ratio. In logs, since the first may be very small.
    ratios = np.log((n - x) * (a + x) / ((x + 1) * (b + n - 1 - x)))
    first = special.betaln(a, b + n) - special.betaln(a, b)
    masses = np.exp(np.cumsum(np.vstack([first, ratios]), axis=0))
    return (masses * (np.arange(n + 1)[:, None] >= at_least)).sum(axis=0)
