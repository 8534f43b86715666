"""A method with its parameters, applied to a batch. Analysis and simulation both fit through this."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from basket_core.base.arrays import Floats, Ints, blocks
from basket_core.clustering.rule import Grouping, GroupingRule
from basket_core.posterior.model import Model, Observations, Posterior, Summary, distinct
from basket_core.settings import Prior
from basket_core.trials.batch import Batch


@dataclass(frozen=True, eq=False)
class Fit:
    grouping: Grouping | None
    posterior: Posterior  # of the baskets that share
    summary: Summary  # of all baskets


@dataclass(frozen=True, eq=False)
class Procedure:
    rule: GroupingRule | None
    model: Model
    p0: Floats
    prior: Prior
    truth: Floats | None = None  # as in Observations

    def fit(
        self, batch: Batch, level: float | None, sampler: Callable[[Posterior], Posterior] | None = None
    ) -> Fit:
        """Group the baskets and summarise their posteriors. A `sampler` may replace the posterior by draws."""
        grouping = self.group(batch)
        posterior = self.posterior(batch, grouping)
        if sampler is not None:
            posterior = sampler(posterior)
        summary = posterior.summarise(self.p0, level)
        self._add_lone_baskets(batch, summary, level)
        return Fit(grouping, posterior, summary)

    def group(self, batch: Batch) -> Grouping | None:
        return None if self.rule is None else self.rule.group(batch)

    def posterior(self, batch: Batch, grouping: Grouping | None) -> Posterior:
        """The posterior of the baskets that share; the model sees the others as absent."""
        grouping = grouping or Grouping(np.zeros_like(batch.n))
        y, n = batch.y * batch.sharing, batch.n * batch.sharing
        return self.model.posterior(
            Observations(y, n, self.p0, self.prior, grouping.labels, grouping.chances, self.truth)
        )

    def _add_lone_baskets(self, batch: Batch, summary: Summary, level: float | None) -> None:
        """Fill in the baskets that have patients but no evaluable one, each analysed alone."""
        lone = np.nonzero((batch.n > 0) & ~batch.sharing)
        if lone[0].size:
            summary.fill(lone, self.alone(lone[1], batch.y[lone], batch.n[lone], level))

    def alone(self, basket: Ints, y: Ints, n: Ints, level: float | None) -> Summary:
        """The model's summaries without borrowing, for a list of (basket, responders, patients) cases."""
        (basket, y, n), case = distinct(basket, y, n)
        of_distinct = Summary.empty(basket.shape)
        for part in blocks(basket.size, self.p0.size):
            only = basket[part, None] == np.arange(self.p0.size)
            labels = np.broadcast_to(np.arange(self.p0.size), only.shape)
            data = Observations(only * y[part, None], only * n[part, None], self.p0, self.prior, labels)
            of_distinct.fill(part, self.model.posterior(data).summarise(self.p0, level), only)
        summary = Summary.empty(case.shape)
        summary.fill(..., of_distinct, case)
        return summary
