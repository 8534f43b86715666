"""No borrowing: a beta posterior for each basket."""

from pydantic import Field

from basket_core.posterior.beta import BetaPosterior
from basket_core.posterior.model import BETA_PRIOR_HELP, BetaPrior, Model, Observations
from basket_core.settings import Prior


class Independent(Model):
    prior: BetaPrior = Field((1.0, 1.0), description=BETA_PRIOR_HELP)

    def posterior(self, data: Observations) -> BetaPosterior:
        return BetaPosterior(data.y, data.n - data.y, prior=self.prior)

    def describe(self, prior: Prior) -> str:
        return "Each basket is analysed alone, with a Beta({:g}, {:g}) prior on its rate.".format(*self.prior)
