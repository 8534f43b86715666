"""Baumann et al.'s calibrated power prior: weights fall as the observed rates move apart."""

from typing import ClassVar

import numpy as np
from pydantic import Field
from scipy import special

from basket_core.posterior.beta import BetaPosterior
from basket_core.posterior.model import BETA_PRIOR_HELP, WEIGHTED_BETA_STEP, BetaPrior, Model, Observations
from basket_core.settings import Prior


class CalibratedPowerPrior(Model):
    weights_name: ClassVar[str] = "Weight on the other basket's patients"

    a: float = Field(
        1.0, ge=-100, le=100, description="Intercept of the weight curve. A larger one borrows less."
    )
    b: float = Field(1.0, gt=0, le=100, description="Slope of the weight curve.")
    prior: BetaPrior = Field((1.0, 1.0), description=BETA_PRIOR_HELP)

    def posterior(self, data: Observations) -> BetaPosterior:
        n, rate = data.n, data.y / np.maximum(data.n, 1)
        distance = np.maximum(n[:, :, None], n[:, None, :]) ** 0.25 * np.abs(
            rate[:, :, None] - rate[:, None, :]
        )
        apart = distance > 0
        weights = np.where(apart, special.expit(-self.a - self.b * np.log(np.where(apart, distance, 1))), 1)
        return BetaPosterior.weighted(data, weights, *self.prior)

    def describe(self, prior: Prior) -> str:
        return (
            f"The baskets borrow through the calibrated power prior of Baumann et al. (2023), with a = {self.a:g}, "
            f"b = {self.b:g} and a Beta({self.prior[0]:g}, {self.prior[1]:g}) prior."
        )

    def steps(self) -> list[str]:
        return [
            "For baskets i and j, S = max(nᵢ, nⱼ)^(1/4) |yᵢ/nᵢ − yⱼ/nⱼ|. Their weight is wᵢⱼ = 1/(1 + exp(a + b ln S)), or 1 if "
            "S is 0.",
            WEIGHTED_BETA_STEP,
        ]
