"""Posterior draws of the rates: their summaries and their convergence diagnostics."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from basket_core.base.arrays import Floats
from basket_core.posterior.model import Summary, tails

CHAINS = 4
LARGEST_RHAT = 1.01
SMALLEST_ESS = 400


def diagnose(values: Floats) -> tuple[Floats, Floats]:
    """Split R-hat and the effective sample size of (chain, draw, quantity) values, after rank normalisation."""
    from numpyro.diagnostics import effective_sample_size, split_gelman_rubin

    flat = values.reshape(-1, values.shape[-1])
    ranks = flat.argsort(axis=0).argsort(axis=0)
    scores = special.ndtri((ranks + 5 / 8) / (len(flat) + 1 / 4)).reshape(values.shape)
    return split_gelman_rubin(scores), effective_sample_size(scores)


@dataclass(frozen=True, eq=False)
class Draws:
    rates: Floats  # (chain, draw, basket)
    rhat: float  # the worst over rates and hyperparameters
    ess: float  # likewise
    divergences: int
    rerun: bool  # whether these come from the stricter second run

    @property
    def troubled(self) -> bool:
        return not (self.divergences == 0 and self.rhat <= LARGEST_RHAT and self.ess >= SMALLEST_ESS)

    def borrowing_weights(self) -> None:
        return None

    def summarise(self, p0: Floats, level: float | None) -> Summary:
        rates = self.rates.reshape(1, -1, p0.size)
        lower = upper = np.full((1, p0.size), np.nan)
        if level is not None:
            lower, upper = np.quantile(rates, tails(level), axis=1)
        return Summary(rates.mean(axis=1), rates.var(axis=1), lower, upper, (rates > p0).mean(axis=1))

    def standard_errors(self, p0: Floats, at: Floats) -> Floats:
        """The Monte Carlo error of each estimate of P(rate > p0), were its true value `at`."""
        from numpyro.diagnostics import effective_sample_size

        above = (self.rates > p0).astype(float)
        draws = above[..., 0].size
        ess = np.full(p0.size, float(draws))
        varies = above.std(axis=1).min(axis=0) > 0
        if varies.any():
            ess[varies] = np.clip(effective_sample_size(above[..., varies]), 1, draws)
        return np.sqrt(at * (1 - at) / ess)
