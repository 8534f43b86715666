"""Chu and Yuan's (2018) calibrated hierarchical model, in which a test of equal rates fixes the spread."""

import math
from collections.abc import Sequence
from dataclasses import astuple, dataclass, replace
from functools import lru_cache
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator
from scipy import special

from basket_core.base import binomial
from basket_core.base.arrays import Floats, Ints
from basket_core.base.records import PerBasket, Rate, for_each_basket
from basket_core.errors import Cure, InputError
from basket_core.posterior.exact import HierarchicalPosterior, Integrated
from basket_core.posterior.hierarchy import Hierarchy, Spread
from basket_core.posterior.model import INTEGRATION_STEP, Model, Observations, Summary
from basket_core.settings import Prior

# Beyond these values of log σ no posterior probability moves by 0.0001. Between them, many trials share a ladder.
LOWEST, HIGHEST, RUNG = -6.0, 10.0, 0.125
MOST_CELLS, DRAWS = 20_000_000, 200_000  # for the statistic's exact distribution, and in its place


class CalibratedHierarchy(Model):
    target: PerBasket[Rate] | None = Field(
        None,
        description="The target response rate (p1), or one for each basket. With the sample sizes, it determines a and b.",
    )
    a: float | None = Field(
        None,
        ge=-1000,
        le=1000,
        description="The intercept in σ² = exp(a + b ln H). By default it is calibrated.",
    )
    b: float | None = Field(
        None, ge=0, le=1000, description="The slope in that formula. Give it together with a."
    )
    variances: tuple[Annotated[float, Field(gt=0)], float] = Field(
        (1.0, 80.0), description="The σ² that calibration gives to baskets that are alike, and unlike."
    )
    mu_mean: float | None = Field(
        None, ge=-10, le=10, description="Prior mean of μ. By default that of logit p0."
    )
    mu_sd: float = Field(10.0, ge=0.05, le=100, description="Prior SD of μ.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.a is None) != (self.b is None):
            raise InputError("a and b go together. Give both, or neither and a target.")
        if self.variances[1] <= self.variances[0]:
            raise InputError(
                "variances must rise: first for baskets that are alike, then unlike, such as 1 and 80."
            )
        return self

    @property
    def lacks_target(self) -> bool:
        return self.a is None and self.target is None

    def for_design(self, n: Ints, p0: Floats) -> dict[str, Any]:
        if self.a is not None:
            return {"a": self.a, "b": self.b}
        if self.target is None:
            raise InputError(
                "The Calibrated hierarchy method needs the target response rate. Give it the parameter "
                "target, as in ",
                Cure("parameters", {"target": 0.35}, example=True),
                ", or a and b. A study file has them under [options.cbhm].",
            )
        p1 = np.array(for_each_basket(self.target, p0.size, "target"))
        if (p1 <= p0).any():
            raise InputError("target must lie above p0 in every basket. Give the target response rate.")
        baskets = tuple(sorted(zip(n[n > 0].tolist(), p0[n > 0].tolist(), p1[n > 0].tolist(), strict=True)))
        if len(baskets) < 2:
            return {"a": math.log(self.variances[0]), "b": 0.0}
        alike, unlike = medians(baskets)
        if not 0 < alike * 1.005 < unlike:
            raise InputError(
                f"The Calibrated hierarchy method cannot be calibrated for baskets of up to {n.max()}: the "
                f"median of its statistic is {alike:.3g} when they are alike, and only {unlike:.3g} when "
                "they are not. Give one higher target for all, or a and b."
            )
        b = math.log(self.variances[1] / self.variances[0]) / math.log(unlike / alike)
        return {"a": math.log(self.variances[0]) - b * math.log(alike), "b": b}

    def for_baskets(self, p0: Floats, kept: Sequence[int]) -> dict[str, Any]:
        changes: dict[str, Any] = {"mu_mean": self._centre(p0)} if np.ptp(p0) else {}
        return changes | (
            {"target": [self.target[j] for j in kept]} if isinstance(self.target, tuple) else {}
        )

    def _centre(self, p0: Floats) -> float:
        return float(special.logit(p0).mean()) if self.mu_mean is None else self.mu_mean

    def posterior(self, data: Observations) -> "KnownSpread":
        designs, design = (
            (data.n[:1], 0) if self.a is not None else np.unique(data.n, axis=0, return_inverse=True)
        )
        a, b = np.array([list(self.for_design(n, data.p0).values()) for n in designs])[design].T
        log_variance = a + b * np.log(np.maximum(pearson(data.y, data.n), 1))
        model = Hierarchy((0.0,) * data.p0.size, self._centre(data.p0), self.mu_sd, Spread.known(1))
        return KnownSpread(model, data, np.clip(log_variance / 2, LOWEST, HIGHEST))

    def describe(self, prior: Prior) -> str:
        mean = "logit p0 (averaged over the baskets)" if self.mu_mean is None else f"{self.mu_mean:g}"
        source = (
            f"a and b give σ² = {self.variances[0]:g} at the median of H when every rate is the target, {self.target}, "
            f"and {self.variances[1]:g} at the smallest median with some baskets at p0"
            if self.a is None
            else f"a = {self.a:.8g} and b = {self.b:.8g}"
        )
        return (
            "Responders are binomial. Following Chu and Yuan (2018), logit p is normal with mean μ and variance σ², and "
            f"μ is normal with mean {mean} and SD {self.mu_sd:g}. σ² = exp(a + b ln max(H, 1)), where H is Pearson's "
            f"statistic for equal rates, and {source}."
        )

    def steps(self) -> list[str]:
        return [
            "H = Σ (yᵢ − nᵢ r)²/(nᵢ r (1 − r)) over the baskets, where r is their pooled observed rate. It is 0 if r is 0 or 1.",
            "The prior of μ stays the same if a basket stops: an average of logit p0 is over all the baskets of the design.",
            INTEGRATION_STEP.format("μ"),
        ]


@dataclass(frozen=True, eq=False)
class KnownSpread(Integrated):
    """Each replicate has its own σ. Where there are many, summaries are cubics through the four nearest rungs."""

    model: Hierarchy
    data: Observations
    log_sigma: Floats

    def summarise(self, p0: Floats, level: float | None) -> Summary:
        rungs: np.ndarray
        weights: np.ndarray
        rungs, nearest = np.unique(self.log_sigma, return_inverse=True)
        place, weights = nearest[:, None], np.ones((nearest.size, 1))
        if rungs.size > 4:
            whole, t = np.divmod(self.log_sigma / RUNG, 1)
            numbers, place = np.unique(whole[:, None] + np.arange(-1, 3), return_inverse=True)
            cubics = (
                -t * (t - 1) * (t - 2),
                3 * (t * t - 1) * (t - 2),
                -3 * t * (t + 1) * (t - 2),
                t * (t * t - 1),
            )
            rungs, weights = numbers * RUNG, np.column_stack(cubics) / 6
        total, data = np.zeros((5, *self.data.y.shape)), self.data
        for number, rung in enumerate(rungs):
            rows, column = np.nonzero(place == number)
            some = replace(data, y=data.y[rows], n=data.n[rows], labels=0 * data.y[rows])
            found = HierarchicalPosterior(replace(self.model, spread=Spread.known(math.exp(rung))), some)
            total[:, rows] += weights[rows, column, None] * np.array(astuple(found.summarise(p0, level)))
        return Summary(*total.clip(0, 1))


def _statistic(responders: Any, squares: Any, patients: Any) -> Floats:
    """Pearson's, from Σ y, Σ y²/n and Σ n. It is 0 if nobody or everybody responds."""
    rate = responders / np.maximum(patients, 1)
    return (squares - responders * rate) / np.where((rate > 0) & (rate < 1), rate * (1 - rate), np.inf)


def pearson(y: Ints, n: Ints) -> Floats:
    return _statistic(y.sum(axis=1), (y**2 / np.maximum(n, 1)).sum(axis=1), n.sum(axis=1))


@lru_cache(maxsize=256)
def medians(baskets: tuple[tuple[int, float, float], ...]) -> tuple[float, float]:
    """The statistic's median for (n, p0, p1) baskets in order: all at p1, and the least with the first or last few at p0."""
    n, p0, p1 = map(np.array, zip(*baskets, strict=True))
    first = [np.arange(n.size) < count for count in range(n.size)]
    last = [null[::-1] for null in first[1:]] if len(set(baskets)) > 1 else []
    patterns = first + last
    unit = math.lcm(*n.tolist())  # Σ y²/n is a whole number of its parts
    if unit * int(n.sum()) ** 2 <= MOST_CELLS:
        found = [_exact_median(n, np.where(null, p0, p1), unit) for null in patterns]
    else:
        rng = np.random.default_rng(0)
        y = np.array(
            [rng.binomial(size, p, DRAWS) for p in (p0, p1) for size, p in zip(n, p, strict=True)], np.float32
        )
        squares, picks = (
            y**2 / np.tile(n, 2)[:, None].astype(np.float32),
            (np.append(null, ~null) for null in patterns),
        )
        found = [float(np.median(_statistic(pick @ y, pick @ squares, n.sum()))) for pick in picks]
    return found[0], min(found[1:])


def _exact_median(n: Ints, rates: Floats, unit: int) -> float:
    """Add one basket at a time to the distribution of (Σ y, Σ y²/n), which one whole number stands for."""
    base, states, chances = n.sum() + 1, np.zeros(1, dtype=np.int64), np.ones(1)
    for size, rate in zip(n, rates, strict=True):
        y, own = np.arange(size + 1), binomial.masses(size, rate)
        y, own = y[own > 1e-10], own[own > 1e-10]
        cells = np.bincount(
            (states[:, None] + y + base * y**2 * (unit // size)).ravel(), np.outer(chances, own).ravel()
        )
        states = np.flatnonzero(cells > 1e-13)
        chances = cells[states].astype(float)
    values = _statistic(states % base, states // base / unit, n.sum())
    order = values.argsort()
    return float(values[order[np.searchsorted(chances[order].cumsum(), 0.5 - 1e-9)]])
