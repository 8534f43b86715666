"""Neuenschwander et al.'s (2016) EXNEX, with the default priors of the bhmbasket package."""

import numpy as np
from pydantic import Field
from scipy import special

from basket_core.base.arrays import Floats
from basket_core.posterior.exact import HierarchicalPosterior
from basket_core.posterior.hierarchy import Hierarchy, Spread
from basket_core.posterior.model import Observations
from basket_core.posterior.models.berry import HalfNormalModel
from basket_core.settings import Prior


class ExnexHalfNormal(HalfNormalModel):
    w: float = Field(0.5, ge=0, le=1, description="Prior probability that a basket is exchangeable.")
    mu_mean: float | None = Field(
        None, ge=-10, le=10, description="Prior mean of μ. By default the target's logit."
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

    def posterior(self, data: Observations) -> HierarchicalPosterior:
        targets, mu = self.targets(data.p0), self._prior_of_mu(data.p0)
        own_sd = 1 / np.sqrt(targets * (1 - targets))
        model = Hierarchy(
            offset=(0.0,) * targets.size,
            mu_mean=mu["mu_mean"],
            mu_sd=mu["mu_sd"],
            spread=Spread.half_normal(self.tau_scale),
            exchangeable=self.w,
            own_mean=tuple(special.logit(targets).tolist()) if self.nex_mean is None else (self.nex_mean,),
            own_sd=tuple(own_sd.tolist()) if self.nex_sd is None else (self.nex_sd,),
        )
        return HierarchicalPosterior(model, data)

    def _prior_of_mu(self, p0: Floats) -> dict[str, float]:
        centre, mu_sd = self.centre(p0)
        return {"mu_mean": float(centre) if self.mu_mean is None else self.mu_mean, "mu_sd": mu_sd}

    def describe(self, prior: Prior) -> str:
        mu_mean = "logit t*" if self.mu_mean is None else f"{self.mu_mean:g}"
        mean = "logit t" if self.nex_mean is None else f"{self.nex_mean:g}"
        sd = "1/√(t(1 − t))" if self.nex_sd is None else f"{self.nex_sd:g}"
        return (
            "Responders are binomial. Following Neuenschwander et al. (2016), with prior probability "
            f"{self.w:g} a basket's logit p is {self._priors(mu_mean)} Otherwise logit p is normal with mean "
            f"{mean} and SD {sd}."
        )
