"""The loop over looks that all baskets take together, which simulated trials and exact sums both go through."""

from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np
from scipy import special

from basket_core.base.arrays import Bools, Floats, Ints
from basket_core.posterior.model import Summary
from basket_core.procedure import Procedure
from basket_core.protocol.look import Verdict
from basket_core.simulation.simulator.plan import Plan
from basket_core.trials.batch import Batch


class Underway(Protocol):
    """Trials that have not reached their final analysis."""

    def seen_at(self, sizes: Ints) -> Batch:
        """The data once the baskets that are still open have reached these sizes."""

    def abide_by(self, verdicts: Ints) -> None:
        """Stop the open baskets whose verdict, on the data last seen, says so."""


class Rules(Protocol):
    """What a look needs of a design; see `Plan`."""

    @property
    def sizes(self) -> Ints: ...

    def procedure(self, method: str) -> Procedure: ...

    def needed(self, method: str) -> Ints: ...


def take_looks(plan: Plan, method: str, trials: Underway) -> None:
    for look in plan.study.interims:
        sizes = plan.look_sizes(look)
        verdicts = look.verdicts(InterimAnalysis(plan, method, trials.seen_at(sizes)))
        trials.abide_by(np.where(sizes < plan.sizes, verdicts, Verdict.CONTINUE))


@dataclass(frozen=True, eq=False)
class Stops:
    """How far the looks let each (replicate, basket) come."""

    verdicts: Ints  # CONTINUE for a basket that no look stopped
    look: Ints  # the one that stopped it, from 0; otherwise the number of looks
    enrolled: Ints

    @property
    def stopped(self) -> Bools:
        return self.verdicts != Verdict.CONTINUE.value


@dataclass(frozen=True, eq=False)
class InterimAnalysis:
    """What a method makes of the data at a look."""

    plan: Rules
    method: str
    batch: Batch
    asked: Ints | None = None  # (replicate,): the one basket whose verdict will be read, if only one is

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
        short, to_come = plan.needed(self.method) - y, plan.sizes - self.batch.n
        if self.asked is not None:
            own: list[np.ndarray] = [
                values[np.arange(len(y)), self.asked] for values in (short, to_come, a, b)
            ]
            return np.broadcast_to(beta_binomial_tail(*own)[:, None], y.shape)
        return np.column_stack(
            [beta_binomial_tail(*one) for one in zip(short.T, to_come.T, a.T, b.T, strict=True)]
        )


def beta_binomial_tail(at_least: Ints, n: Ints | int, a: Floats, b: Floats) -> Floats:
    """P(X ≥ at_least) for X beta-binomial with n trials."""
    x = np.arange(np.max(n) + 1)[:, None]
    left = np.maximum(n - x[:-1], 1)
    # Each mass is the one before it times a ratio. In logs, since the first may be very small.
    ratios = np.log(left * (a + x[:-1]) / (x[1:] * (b + (left - 1)))) * (x[1:] <= n)
    first = special.betaln(a, b + n) - special.betaln(a, b)
    masses = np.exp(np.cumsum(np.vstack([first, ratios]), axis=0))
    return (masses * ((x >= at_least) & (x <= n))).sum(axis=0)
