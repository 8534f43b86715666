"""The hierarchical model of Kojima et al. (2025), for the logit response rates within a cluster."""

from typing import ClassVar

import numpy as np
from pydantic import Field
from scipy import special

from basket_core.posterior.exact import HierarchicalPosterior
from basket_core.posterior.hierarchy import Hierarchy, Spread
from basket_core.posterior.model import INTEGRATION_STEP, Model, Observations
from basket_core.settings import Prior


class LogitNormal(Model):
    follows_prior_setting: ClassVar[bool] = True

    mu_mean: float = Field(0.0, ge=-10, le=10, description="Prior mean of μ, a cluster's mean log-odds.")
    mu_sd: float = Field(1.0, ge=0.05, le=100, description="Prior standard deviation of μ.")
    tau_shape: float = Field(
        2.0, ge=0.001, le=1000, description="Shape of the gamma prior on the precision τ."
    )
    tau_rate: float = Field(
        1.0, ge=0.001, le=1000, description="Rate of the gamma prior on τ. A smaller rate borrows more."
    )

    def hierarchy(self, data: Observations) -> Hierarchy:
        offset = special.logit(data.p0) if data.prior == "centred" else np.zeros_like(data.p0)
        spread = Spread.gamma_precision(self.tau_shape, self.tau_rate)
        return Hierarchy(tuple(offset.tolist()), self.mu_mean, self.mu_sd, spread)

    def posterior(self, data: Observations) -> HierarchicalPosterior:
        return HierarchicalPosterior(self.hierarchy(data), data)

    def other_priors(self) -> dict[str, dict[str, float]]:
        rates = {"more": max(self.tau_rate / 4, 0.001), "less": min(self.tau_rate * 4, 1000)}
        return {f"{amount} borrowing (τ rate {rate:g})": {"tau_rate": rate} for amount, rate in rates.items()}

    def describe(self, prior: Prior) -> str:
        return f"Within a cluster, responders are binomial and {self._equations(prior)}."

    def steps(self) -> list[str]:
        return [
            "Each cluster has its own μ and τ, independent of each other and of the other clusters'. The precision is one "
            "over the variance. A cluster of one basket has the same model.",
            INTEGRATION_STEP.format("μ and τ"),
        ]

    def _equations(self, prior: Prior) -> str:
        return (
            f"{scale_name(prior)} is normal with mean μ and precision τ, where μ is normal with mean "
            f"{self.mu_mean:g} and SD {self.mu_sd:g}, and τ is gamma with shape {self.tau_shape:g} and rate "
            f"{self.tau_rate:g}"
        )


def scale_name(prior: Prior) -> str:
    return "logit p − logit p0" if prior == "centred" else "logit p"
