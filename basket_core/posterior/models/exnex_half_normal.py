"""Neuenschwander et al.'s (2016) EXNEX, with the default priors of the bhmbasket package."""

from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator
from scipy import special

from basket_core.base.arrays import Floats
from basket_core.base.records import PerBasket, Probability
from basket_core.errors import InputError
from basket_core.posterior.exact import HierarchicalPosterior
from basket_core.posterior.hierarchy import Hierarchy, Spread
from basket_core.posterior.model import Observations, Posterior
from basket_core.posterior.models.berry import HalfNormalModel, numbers
from basket_core.posterior.two_components import MOST_BASKETS, TwoComponentPosterior
from basket_core.settings import Prior


class ExnexHalfNormal(HalfNormalModel):
    w: float = Field(0.5, ge=0, le=1, description="Prior probability that a basket is exchangeable.")
    mu_mean: PerBasket[Annotated[float, Field(ge=-10, le=10)]] | None = Field(
        None,
        description="Prior mean of μ; with weights, one for each component. By default the target's logit.",
    )
    mu_sd: PerBasket[Annotated[float, Field(ge=0.05, le=100)]] | None = Field(  # type: ignore[assignment]
        None, description="Prior SD of μ, or one for each component. By default worth about one patient."
    )
    nex_mean: float | None = Field(
        None,
        ge=-10,
        le=10,
        description="Prior mean log-odds of a basket that stands alone. By default its target's.",
    )
    nex_sd: float | None = Field(
        None, ge=0.05, le=100, description="Prior SD for such a basket. By default worth about one patient."
    )

    weights: tuple[Probability, ...] | None = Field(
        None,
        description="For two exchangeable components, in place of w: the prior probabilities of EX 1, EX 2 and NEX.",
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        lists = [len(value) for value in (self.mu_mean, self.mu_sd) if isinstance(value, tuple)]
        if self.weights is None:
            if lists:
                raise InputError(
                    "A list for mu_mean or mu_sd means two components. Give weights too, or one number."
                )
        elif len(self.weights) != 3 or abs(sum(self.weights) - 1) > 1e-6:
            raise InputError(
                "weights must be three probabilities that sum to 1: those of EX 1, EX 2 and NEX."
            )
        elif set(lists) - {2}:
            raise InputError("mu_mean and mu_sd take one value, or one for each of the two components.")
        elif self.w != type(self).model_fields["w"].default:
            raise InputError("weights takes the place of w. Remove one of them.")
        return self

    def posterior(self, data: Observations) -> Posterior:
        targets, mu = self.targets(data.p0), self._prior_of_mu(data.p0)
        own_sd = 1 / np.sqrt(targets * (1 - targets))
        components = np.broadcast(mu["mu_mean"], mu["mu_sd"], self.weights[:2] if self.weights else self.w)
        first, *others = (
            Hierarchy(
                offset=(0.0,) * targets.size,
                mu_mean=float(mean),
                mu_sd=float(sd),
                spread=Spread.half_normal(self.tau_scale),
                exchangeable=float(share),
                own_mean=tuple(special.logit(targets).tolist())
                if self.nex_mean is None
                else (self.nex_mean,),
                own_sd=tuple(own_sd.tolist()) if self.nex_sd is None else (self.nex_sd,),
            )
            for mean, sd, share in components
        )
        if not others:
            return HierarchicalPosterior(first, data)
        if targets.size > MOST_BASKETS:
            raise InputError(
                f"With two components, the EXNEX half-normal method takes at most {MOST_BASKETS} baskets, "
                f"and there are {targets.size}. Remove weights."
            )
        return TwoComponentPosterior((first, others[0]), data)

    def _prior_of_mu(self, p0: Floats) -> dict[str, Any]:
        centre, mu_sd = self.centre(p0)
        return {"mu_mean": float(centre) if self.mu_mean is None else self.mu_mean, "mu_sd": mu_sd}

    def describe(self, prior: Prior) -> str:
        mu_mean = "logit t*" if self.mu_mean is None else numbers(self.mu_mean)
        mean = "logit t" if self.nex_mean is None else f"{self.nex_mean:g}"
        sd = "1/√(t(1 − t))" if self.nex_sd is None else f"{self.nex_sd:g}"
        chance = f"probability {self.w:g} a basket's"
        if self.weights:
            chance = f"probabilities {numbers(self.weights[:2])} a basket is in one of two components, in which its"
        return (
            f"Responders are binomial. Following Neuenschwander et al. (2016), with prior {chance} logit p is "
            f"{self._priors(mu_mean)} Otherwise logit p is normal with mean {mean} and SD {sd}."
        )

    def steps(self) -> list[str]:
        components = " Each component has its own μ and τ." if self.weights else ""
        return [
            f"Each basket is exchangeable or not independently of the others.{components}",
            *super().steps(),
        ]
