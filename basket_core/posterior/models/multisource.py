"""Hobbs and Landin's multisource exchangeability model, as the basket package computes it."""

from functools import cache
from itertools import combinations
from typing import ClassVar

import numpy as np
from pydantic import Field
from scipy import sparse, special

from basket_core.base import partitions
from basket_core.base.arrays import blocks
from basket_core.posterior.beta import BetaMixture, pooled_shapes
from basket_core.posterior.lattice import floored_exp
from basket_core.posterior.model import BETA_PRIOR_HELP, BetaPrior, Model, Observations
from basket_core.settings import Prior


@cache
def _models(baskets: int) -> sparse.csr_array:
    """(model, basket × subset): for each symmetric 0/1 matrix, the subset that each basket pools with."""
    pairs = list(combinations(range(baskets), 2))
    models = np.arange(2 ** len(pairs))
    rows = np.tile(1 << np.arange(baskets), (models.size, 1))
    for bit, (i, j) in enumerate(pairs):
        linked = models >> bit & 1
        rows[:, i] += linked << j
        rows[:, j] += linked << i
    columns = (rows + (np.arange(baskets) << baskets)).ravel()
    return sparse.csr_array(
        (np.ones(columns.size), (models.repeat(baskets), columns)), (models.size, baskets << baskets)
    )


class Multisource(Model):
    weights_name: ClassVar[str] = "Chance that two baskets are exchangeable"

    prior: BetaPrior = Field((0.5, 0.5), description=BETA_PRIOR_HELP)
    inclusion: float = Field(0.5, gt=0, lt=1, description="Prior probability that a pair is exchangeable.")

    def posterior(self, data: Observations) -> BetaMixture:
        replicates, baskets = data.n.shape
        members, models = partitions.membership(baskets), _models(baskets)
        a, b = pooled_shapes(data, self.prior)
        marginal = special.betaln(a, b) - special.betaln(*self.prior)
        # A row's likelihood depends only on its subset. Each link is in two rows, so each takes half its prior.
        scores = marginal + marginal[:, 1 << np.arange(baskets)] @ (1 - members.T)
        scores += (members.sum(axis=1) - 1) * special.logit(self.inclusion) / 2
        scores = np.tile(partitions.isolating(scores, data.n > 0), baskets)
        chances = np.empty_like(scores)
        for block in blocks(replicates, models.shape[0]):
            log_weights = models @ scores[block].T
            weights = floored_exp(log_weights - log_weights.max(axis=0))
            chances[block] = (models.T @ weights / weights.sum(axis=0)).T
        return BetaMixture(a, b, chances.reshape(replicates, baskets, -1))

    def describe(self, prior: Prior) -> str:
        return (
            "The posterior averages over the multisource exchangeability models of Hobbs and Landin (2018), with a "
            f"Beta({self.prior[0]:g}, {self.prior[1]:g}) prior on each rate and prior probability "
            f"{self.inclusion:g} that a pair of baskets is exchangeable."
        )

    def steps(self) -> list[str]:
        return [
            "A model says of every pair of baskets whether it is exchangeable. The pairs are independent in the prior, and "
            "need not form clusters. Within a model, basket i has the posterior Beta(a₀ + Y, b₀ + F). Here Beta(a₀, b₀) is the "
            "prior, and Y and F are the responders and non-responders of i and of the baskets exchangeable with it.",
            "With B the beta function, let M(Y, F) = B(a₀ + Y, b₀ + F)/B(a₀, b₀). The likelihood of basket i is its M(Y, F), "
            "times M(yⱼ, nⱼ − yⱼ) for each basket j that is not exchangeable with it.",
            "A model's posterior weight is proportional to its prior probability, times the likelihoods of all the baskets. "
            "A basket's posterior is the mixture over the models, with these weights.",
        ]
