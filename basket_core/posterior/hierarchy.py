"""The one hierarchical model behind every logit-normal method, as both engines see it.

y_j ~ Binomial(n_j, p_j),  logit p_j = offset_j + x_j
x_j ~ N(μ_c, σ_c) in its cluster c with probability `exchangeable`, and otherwise N(own_mean_j, own_sd_j)
μ_c ~ N(mu_mean, mu_sd),   σ_c^power ~ Gamma(shape, rate)
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Spread:
    """The prior of the between-basket standard deviation: σ^power ~ Gamma(shape, rate), or a known value."""

    power: int
    shape: float
    rate: float
    value: float | None = None

    @classmethod
    def known(cls, value: float) -> "Spread":
        return cls(0, 0, 0, value)

    @classmethod
    def gamma_precision(cls, shape: float, rate: float) -> "Spread":
        return cls(-2, shape, rate)

    @classmethod
    def half_normal(cls, scale: float) -> "Spread":
        return cls(2, 0.5, 0.5 / scale**2)


@dataclass(frozen=True)
class Hierarchy:
    offset: tuple[float, ...]
    mu_mean: float
    mu_sd: float
    spread: Spread
    exchangeable: float = 1.0
    own_mean: tuple[float, ...] = (0.0,)
    own_sd: tuple[float, ...] = (1.0,)
