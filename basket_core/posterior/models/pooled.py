"""Full borrowing: the baskets of a cluster share one rate."""

from pydantic import Field

from basket_core.posterior.beta import BetaPosterior
from basket_core.posterior.model import BETA_PRIOR_HELP, BetaPrior, Model, Observations
from basket_core.settings import Prior


class Pooled(Model):
    prior: BetaPrior = Field((1.0, 1.0), description=BETA_PRIOR_HELP)

    def posterior(self, data: Observations) -> BetaPosterior:
        same = data.labels[:, :, None] == data.labels[:, None, :]
        return BetaPosterior.weighted(data, same.astype(float), *self.prior)

    def describe(self, prior: Prior) -> str:
        return "The baskets of a cluster share one rate, with a Beta({:g}, {:g}) prior.".format(*self.prior)

    def steps(self) -> list[str]:
        return [
            "The posterior adds the cluster's responders to the first shape, and its non-responders to the second."
        ]
