"""Berry et al.'s (2013) hierarchical model, with the default priors of the bhmbasket package."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from pydantic import Field
from scipy import special

from basket_core.base.arrays import Floats
from basket_core.base.records import PerBasket, Rate, for_each_basket
from basket_core.errors import InputError
from basket_core.posterior.exact import HierarchicalPosterior
from basket_core.posterior.hierarchy import Hierarchy, Spread
from basket_core.posterior.model import INTEGRATION_STEP, Model, Observations
from basket_core.settings import Prior


def numbers(value: float | tuple[float, ...]) -> str:
    return " and ".join(f"{one:g}" for one in np.atleast_1d(value))


class HalfNormalModel(Model):
    """The parameters that bhmbasket's models share."""

    target: PerBasket[Rate] | None = Field(
        None,
        description="The response rate on which the model is centred, or one for each basket. By default p0.",
    )
    tau_scale: float = Field(
        1.0, ge=0.01, le=100, description="Scale of the half-normal prior on the between-basket SD."
    )
    mu_sd: float | None = Field(
        None, ge=0.05, le=100, description="Prior SD of μ. By default worth about one patient at the target."
    )

    def targets(self, p0: Floats) -> Floats:
        if self.target is None:
            return p0
        return np.array(for_each_basket(self.target, p0.size, "target"))

    def centre(self, p0: Floats) -> tuple[float, float]:
        """The logit of the target furthest from 50%, and the prior SD of μ."""
        targets = self.targets(p0)
        extreme = targets[np.abs(targets - 0.5).round(12).argmax()]
        variance = 1 / (extreme * (1 - extreme))
        if self.mu_sd is None and variance <= self.tau_scale**2:
            raise InputError(
                f"tau_scale is {self.tau_scale:g}, which leaves no variance for μ at a target of {extreme:g}. "
                f"Make it smaller than {math.sqrt(variance):.3f}, or set mu_sd."
            )
        return special.logit(extreme), self.mu_sd or math.sqrt(variance - self.tau_scale**2)

    def for_baskets(self, p0: Floats, kept: Sequence[int]) -> dict[str, Any]:
        changes: dict[str, Any] = {}
        if isinstance(self.target, tuple):
            changes["target"] = self.targets(p0)[list(kept)].tolist()
        if self.replace(**changes).centre(p0[list(kept)]) != self.centre(p0):
            changes |= self._prior_of_mu(p0)
        return changes

    def _prior_of_mu(self, p0: Floats) -> dict[str, float]:
        """The parameters whose defaults follow from the most extreme target, spelled out."""
        return {"mu_sd": self.centre(p0)[1]}

    def other_priors(self) -> dict[str, dict[str, float]]:
        scale = max(self.tau_scale / 2, 0.01)
        return {f"more borrowing (τ scale {scale:g})": {"tau_scale": scale}}

    def steps(self) -> list[str]:
        return [
            "t* is taken over all the baskets of the design, whether or not they stopped.",
            INTEGRATION_STEP.format("μ and τ"),
        ]

    def _priors(self, mu_mean: str) -> str:
        target = "p0" if self.target is None else str(self.target)
        mu_sd = f"√(1/(t*(1 − t*)) − {self.tau_scale**2:g})" if self.mu_sd is None else numbers(self.mu_sd)
        return (
            f"normal with mean μ and SD τ, where μ is normal with mean {mu_mean} and SD {mu_sd}, and τ is "
            f"half-normal with scale {self.tau_scale:g}. Here t is {target}, and t* is the baskets' t that is "
            "furthest from 0.5."
        )


class Berry(HalfNormalModel):
    mu_mean: float = Field(0.0, ge=-10, le=10, description="Prior mean of μ, in log-odds above the target.")

    def posterior(self, data: Observations) -> HierarchicalPosterior:
        offset = tuple(special.logit(self.targets(data.p0)).tolist())
        model = Hierarchy(offset, self.mu_mean, self.centre(data.p0)[1], Spread.half_normal(self.tau_scale))
        return HierarchicalPosterior(model, data)

    def describe(self, prior: Prior) -> str:
        return (
            "Responders are binomial. Following Berry et al. (2013), logit p − logit t is "
            f"{self._priors(f'{self.mu_mean:g}')}"
        )
