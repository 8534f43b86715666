"""Psioda et al.'s Bayesian model averaging over all partitions, each block sharing one rate."""

from typing import ClassVar

from pydantic import Field
from scipy import special

from basket_core.base import partitions
from basket_core.posterior.beta import BetaMixture, pooled_shapes
from basket_core.posterior.model import Model, Observations
from basket_core.settings import Prior


class ModelAveraging(Model):
    weights_name: ClassVar[str] = "Chance that two baskets share a rate"

    mu0: float = Field(0.5, ge=0.01, le=0.99, description="Prior mean of a rate.")
    phi0: float = Field(1.0, ge=0.1, le=1000, description="Prior sample size.")
    pmp0: float = Field(1.0, ge=-20, le=20, description="Log prior odds for each further distinct rate.")

    def posterior(self, data: Observations) -> BetaMixture:
        prior = self.mu0 * self.phi0, (1 - self.mu0) * self.phi0
        a, b = pooled_shapes(data, prior)
        scores = partitions.isolating(self.pmp0 + special.betaln(a, b) - special.betaln(*prior), data.n > 0)
        members = partitions.membership(data.n.shape[1]).T
        return BetaMixture(a, b, members * partitions.cluster_probabilities(scores)[:, None, :])

    def describe(self, prior: Prior) -> str:
        return (
            "Following Psioda et al. (2021), the posterior averages over all partitions of the baskets into K blocks "
            f"with a common rate. A partition's prior weight is proportional to exp({self.pmp0:g} × K), and a rate "
            f"has a beta prior with mean {self.mu0:g} and sample size {self.phi0:g}."
        )

    def steps(self) -> list[str]:
        return [
            "Write that beta prior as Beta(a₀, b₀), where a₀ + b₀ is its sample size, and let B be the beta function. A block "
            "with Y responders and F non-responders in all gives each of its baskets the posterior Beta(a₀ + Y, b₀ + F).",
            "A partition's posterior weight is proportional to its prior weight, times the product over its blocks of "
            "B(a₀ + Y, b₀ + F)/B(a₀, b₀). A basket's posterior is the mixture over the partitions, with these weights.",
        ]
