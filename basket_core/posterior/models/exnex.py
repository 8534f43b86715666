"""EXNEX as Kojima et al. (2025) specify it: each basket is exchangeable with the others, or stands alone."""

from dataclasses import replace

from pydantic import Field

from basket_core.posterior.hierarchy import Hierarchy
from basket_core.posterior.model import INTEGRATION_STEP, Observations
from basket_core.posterior.models.logit_normal import LogitNormal, scale_name
from basket_core.settings import Prior


class Exnex(LogitNormal):
    w: float = Field(0.5, ge=0, le=1, description="Prior probability that a basket is exchangeable.")
    nex_mean: float = Field(
        0.0, ge=-10, le=10, description="Prior mean log-odds of a basket that stands alone."
    )
    nex_sd: float = Field(1.0, ge=0.05, le=100, description="Prior SD of the log-odds of such a basket.")

    def hierarchy(self, data: Observations) -> Hierarchy:
        return replace(
            super().hierarchy(data), exchangeable=self.w, own_mean=(self.nex_mean,), own_sd=(self.nex_sd,)
        )

    def describe(self, prior: Prior) -> str:
        return (
            f"Responders are binomial. With prior probability {self.w:g} a basket is exchangeable: "
            f"{self._equations(prior)}. Otherwise {scale_name(prior)} is normal with mean {self.nex_mean:g} "
            f"and SD {self.nex_sd:g} (EXNEX; Neuenschwander et al. 2016)."
        )

    def steps(self) -> list[str]:
        return [
            "Each basket is exchangeable or not independently of the others, and those that are share one μ and τ. The "
            "precision is one over the variance.",
            INTEGRATION_STEP.format("μ and τ"),
        ]
