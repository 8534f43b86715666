"""Fujikawa et al. (2020): share posteriors, weighted by their Jensen–Shannon similarity."""

import math
from typing import Annotated, ClassVar, Literal

import numpy as np
from pydantic import Discriminator, Field, Tag

from basket_core.base.arrays import Floats, blocks
from basket_core.posterior.beta import BetaPosterior, pairwise
from basket_core.posterior.lattice import Lattice
from basket_core.posterior.model import BETA_PRIOR_HELP, BetaPrior, Model, Observations, distinct
from basket_core.settings import Prior

LogBase = Annotated[
    Annotated[Literal["e"], Tag("<name>")] | Annotated[float, Field(ge=2), Tag("<number>")],
    Discriminator(lambda value: "<name>" if value == "e" else "<number>"),
]


def jensen_shannon(a: Floats, b: Floats) -> Floats:
    """(replicate, basket, basket) divergences between beta distributions, in nats."""
    (a, b), row = distinct(a, b)
    lattice = Lattice.for_betas(min(a.min(), b.min()), 4 * (a + b).max())
    masses = lattice.beta_masses(a, b)
    entropy = -(masses * np.log(masses)).sum(axis=1)
    first, second = row[:, :, None], row[:, None, :]
    pairs, pair = np.unique(
        np.minimum(first, second) * a.size + np.maximum(first, second), return_inverse=True
    )
    left, right = np.divmod(pairs, a.size)
    divergence = -(entropy[left] + entropy[right]) / 2
    for block in blocks(pairs.size, lattice.nodes.size):
        middle = (masses[left[block]] + masses[right[block]]) / 2
        divergence[block] -= (middle * np.log(middle)).sum(axis=1)
    return np.clip(divergence, 0, math.log(2))[pair]


class Fujikawa(Model):
    weights_name: ClassVar[str] = "Weight on the other basket's posterior"

    epsilon: float = Field(
        2.0, gt=0, le=100, description="Power of the similarity. A larger one borrows less."
    )
    tau: float = Field(0.0, ge=0, le=1, description="Weights up to this value become 0.")
    log_base: LogBase = Field(
        "e", description="Base of the logarithm in the divergence: e, or a number such as 2."
    )
    prior: BetaPrior = Field((1.0, 1.0), description=BETA_PRIOR_HELP)

    def posterior(self, data: Observations) -> BetaPosterior:
        a, b = data.shapes(self.prior)
        unit = 1.0 if self.log_base == "e" else math.log(self.log_base)
        similarity = (1 - jensen_shannon(a, b) / unit) ** self.epsilon
        weights = pairwise(np.where(similarity > self.tau, similarity, 0), data)
        return BetaPosterior(np.matvec(weights, a), np.matvec(weights, b), weights)

    def describe(self, prior: Prior) -> str:
        base = self.log_base if self.log_base == "e" else f"{self.log_base:g}"
        return (
            f"Following Fujikawa et al. (2020), each basket's posterior under a Beta({self.prior[0]:g}, "
            f"{self.prior[1]:g}) prior is shared with weight (1 − JSD)^{self.epsilon:g} where that exceeds "
            f"{self.tau:g}; JSD is the Jensen–Shannon divergence to base {base}."
        )

    def steps(self) -> list[str]:
        return [
            "With the prior Beta(a₀, b₀), let gᵢ be the density of Beta(a₀ + yᵢ, b₀ + nᵢ − yᵢ). For baskets i and j, JSD is the "
            "mean of the Kullback–Leibler divergences of gᵢ and of gⱼ from (gᵢ + gⱼ)/2. It gives the weight wᵢⱼ as above. "
            "A posterior that is not shared has the weight 0.",
            "The posterior of basket i is Beta(Σ wᵢⱼ (a₀ + yⱼ), Σ wᵢⱼ (b₀ + nⱼ − yⱼ)), so the prior is shared too. The sums run "
            "over all baskets j, and wᵢᵢ = 1.",
        ]
