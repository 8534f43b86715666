"""The exact one-sided binomial test, with Clopper–Pearson limits."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy import special

from basket_core.base.arrays import Floats
from basket_core.base.binomial import exact_limits
from basket_core.posterior.model import Model, Observations, Summary, distinct
from basket_core.settings import Prior


@dataclass(frozen=True, eq=False)
class _Test:
    data: Observations

    def borrowing_weights(self) -> None:
        return None

    def summarise(self, p0: Floats, level: float | None) -> Summary:
        (y, n, null), index = distinct(self.data.y, self.data.n, p0)
        some, failures = np.maximum(y, 1), n - y
        rate = y / np.maximum(n, 1)
        lower = upper = np.full_like(rate, np.nan)
        if level is not None:
            lower, upper = exact_limits(y, n, level)
        fewer = np.where(y > 0, special.betainc(failures + 1, some, 1 - null), 0)  # 1 − p-value
        columns = rate, rate * (1 - rate) / np.maximum(n, 1), lower, upper, fewer
        return Summary(*(column[index] for column in columns))


class BinomialTest(Model):
    bayesian: ClassVar[bool] = False

    def posterior(self, data: Observations) -> _Test:
        return _Test(data)

    def describe(self, prior: Prior) -> str:
        return "Each basket is tested alone against p0 by the exact one-sided binomial test."
