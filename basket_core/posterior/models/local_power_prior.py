"""Zhou et al.'s (2025) local power prior, with pairwise empirical Bayes weights."""

from typing import ClassVar

import numpy as np
from pydantic import Field
from scipy import special

from basket_core.base.arrays import Floats
from basket_core.posterior.beta import BetaPosterior
from basket_core.posterior.model import WEIGHTED_BETA_STEP, BetaPrior, Model, Observations, distinct
from basket_core.settings import Prior

# Where the likelihood is first looked at. It can turn sharply near 0.
_PROBES = np.linspace(0, 1, 13) ** 3


def best_share(y: Floats, f: Floats, other_y: Floats, other_f: Floats, a0: Floats, b0: Floats) -> Floats:
    """The share s in [0, 1] of another basket's patients that makes a basket's own counts likeliest."""

    def log_likelihood(share: Floats) -> Floats:
        a, b = a0 + share * other_y, b0 + share * other_f
        return special.betaln(a + y, b + f) - special.betaln(a, b)

    def rising(share: Floats) -> np.ndarray:
        a, b = a0 + share * other_y, b0 + share * other_f
        both = special.psi(a + b + y + f) - special.psi(a + b)
        gain_a, gain_b = special.psi(a + y) - special.psi(a), special.psi(b + f) - special.psi(b)
        return other_y * (gain_a - both) + other_f * (gain_b - both) > -1e-12

    best = log_likelihood(_PROBES[:, None]).argmax(axis=0)
    low, high = _PROBES[np.maximum(best - 1, 0)], _PROBES[np.minimum(best + 1, _PROBES.size - 1)]
    for _ in range(24):
        middle = (low + high) / 2
        up = rising(middle)
        low, high = np.where(up, middle, low), np.where(up, high, middle)
    return np.where(high == 1, 1, low)


class LocalPowerPrior(Model):
    weights_name: ClassVar[str] = "Weight on the other basket's patients"

    a: float = Field(
        1.0,
        ge=0,
        le=1000,
        description="The limit on borrowed patients, as a multiple of the basket's own sample size.",
    )
    delta: float = Field(
        0.4, ge=0, le=1, description="Borrow only where observed rates differ by less than this."
    )
    prior: BetaPrior | None = Field(
        None, description="The two shapes of the beta prior. By default p0 and 1 − p0."
    )

    def posterior(self, data: Observations) -> BetaPosterior:
        a0, b0 = (data.p0, 1 - data.p0) if self.prior is None else map(np.array, self.prior)
        (y, n, a, b), row = distinct(data.y, data.n, a0, b0)
        pairs, pair = np.unique(row[:, :, None] * y.size + row[:, None, :], return_inverse=True)
        i, j = np.divmod(pairs, y.size)
        rate = y / np.maximum(n, 1)
        close = np.abs(rate[i] - rate[j]).round(12) < self.delta
        i, j = i[close], j[close]
        share = np.zeros(pairs.size)
        share[close] = best_share(y[i], (n - y)[i], y[j], (n - y)[j], a[i], b[i])
        others = data.n.sum(axis=1, keepdims=True) - data.n
        cap = np.minimum(1, self.a * data.n / np.maximum(others, 1))
        return BetaPosterior.weighted(data, cap[:, :, None] * share[pair], a0, b0)

    def describe(self, prior: Prior) -> str:
        shapes = "p0, 1 − p0" if self.prior is None else "{:g}, {:g}".format(*self.prior)
        return (
            "The baskets borrow through the local power prior of Zhou et al. (2025), with pairwise empirical "
            f"Bayes weights, a = {self.a:g}, δ = {self.delta:g} and a Beta({shapes}) prior."
        )

    def steps(self) -> list[str]:
        return [
            "Let Beta(a₀, b₀) be the prior of basket i, f = n − y a basket's non-responders, and B the beta function. For "
            "each other basket j, sᵢⱼ is the s from 0 to 1, ends included, that maximises "
            "B(a₀ + yᵢ + s yⱼ, b₀ + fᵢ + s fⱼ)/B(a₀ + s yⱼ, b₀ + s fⱼ).",
            "If the two observed rates differ by less than δ, the weight is wᵢⱼ = min(1, a nᵢ/m) sᵢⱼ, where m is the patients "
            "of all the baskets but i. Otherwise it is 0.",
            WEIGHTED_BETA_STEP,
        ]
