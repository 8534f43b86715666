"""The figures that an interim analysis holds against its bounds, and those bounds in responders."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from basket_core.base.arrays import Floats, Ints
from basket_core.posterior.model import Summary
from basket_core.protocol.design import Design
from basket_core.protocol.look import NEVER, Look, Verdict
from basket_core.protocol.stopping_rule import StoppingRule
from basket_core.trials.batch import Batch


@dataclass(frozen=True, eq=False)
class InterimAnalysis:
    """What the design's method makes of the data at an interim analysis."""

    design: Design
    batch: Batch
    asked: Ints | None = None  # (replicate,): the one basket whose verdict will be read, if only one is

    @property
    def responders(self) -> Ints:
        return self.batch.y

    @cached_property
    def _summary(self) -> Summary:
        return self.design.procedure.fit(self.batch, None).summary

    @property
    def probability(self) -> Floats:
        return self._summary.prob

    @cached_property
    def predictive(self) -> Floats:
        """The chance of reaching the count that passes the cut-off without borrowing."""
        design, y = self.design, self.batch.y
        if design.procedure.model.bayesian:
            # The beta distribution with the posterior's mean and variance; for a beta posterior, that one itself.
            mean = np.clip(self._summary.mean, 1e-9, 1 - 1e-9)
            total = np.maximum(mean * (1 - mean) / np.maximum(self._summary.variance, 1e-15) - 1, 1e-6)
            a, b = mean * total, (1 - mean) * total
        else:
            a, b = y.astype(float) + 1, (self.batch.n - y).astype(float) + 1
        short, to_come = design.needed - y, design.sizes - self.batch.n
        if self.asked is not None:
            own: list[np.ndarray] = [
                values[np.arange(len(y)), self.asked] for values in (short, to_come, a, b)
            ]
            return np.broadcast_to(beta_binomial_tail(*own)[:, None], y.shape)
        return np.column_stack(
            [beta_binomial_tail(*one) for one in zip(short.T, to_come.T, a.T, b.T, strict=True)]
        )


def verdicts_by_count(design: Design, look: int) -> Ints:
    """(responders, basket) verdicts of one interim analysis. Where it borrows, those of its bounds in responders alone."""
    sizes, bounds = design.look_sizes[look], design.looks[look]
    if design.borrows_at(bounds):
        bounds = Look(n=bounds.n, **{"stop_at_most": NEVER} | bounds.count_bounds)
    y = np.minimum(np.arange(sizes.max() + 1)[:, None], sizes)
    return bounds.verdicts(InterimAnalysis(design, Batch.of_counts(y, np.broadcast_to(sizes, y.shape))))


def rules_in_responders(design: Design) -> list[StoppingRule]:
    """For a method that does not borrow: each basket's rule with all its bounds, and its cut-off, as counts."""
    tables = [verdicts_by_count(design, k) for k in range(len(design.looks))]
    rules = []
    for j, (rule, needed) in enumerate(zip(design.rules, design.needed.tolist(), strict=True)):
        interims = [
            _in_responders(table[: n + 1, j]) for n, table in zip(rule.each("n"), tables, strict=False)
        ]
        rules.append(rule.replace(interims=interims, needed=needed))
    return rules


def _in_responders(verdicts: Ints) -> Look:
    """From the verdicts on 0, 1, ... n responders."""
    futile, success = (np.flatnonzero(verdicts == one).tolist() for one in (Verdict.FUTILE, Verdict.SUCCESS))
    return Look(
        n=verdicts.size - 1,
        stop_at_most=max(futile, default=NEVER),
        success_at_least=min(success, default=None),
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
