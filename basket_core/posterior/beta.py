"""Posteriors that are one beta distribution a basket, or a mixture of them."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from basket_core.base import partitions
from basket_core.base.arrays import Floats, blocks
from basket_core.posterior.lattice import Lattice
from basket_core.posterior.model import Observations, Summary, distinct, tails


@dataclass(frozen=True, eq=False)
class BetaPosterior:
    a: np.ndarray  # (replicate, basket)
    b: np.ndarray
    weights: Floats | None = None
    # Added to the shapes. Whole counts are quicker to tell apart without it.
    prior: tuple[float, float] = (0.0, 0.0)

    @classmethod
    def weighted(
        cls, data: Observations, weights: Floats, a0: Floats | float, b0: Floats | float
    ) -> "BetaPosterior":
        """Add each lender's responders and non-responders, times its weight, to the prior."""
        weights = pairwise(weights, data)
        return cls(a0 + np.matvec(weights, data.y), b0 + np.matvec(weights, data.n - data.y), weights)

    def borrowing_weights(self) -> Floats | None:
        return self.weights

    def summarise(self, p0: Floats, level: float | None) -> Summary:
        (a, b, null), index = distinct(self.a, self.b, p0)
        a, b = a + self.prior[0], b + self.prior[1]
        mean = a / (a + b)
        lower = upper = np.full_like(mean, np.nan)
        if level is not None:
            lower, upper = (special.betaincinv(a, b, q) for q in tails(level))
        columns = mean, mean * (1 - mean) / (a + b + 1), lower, upper, special.betainc(b, a, 1 - null)
        return Summary(*(column[index] for column in columns))


def pairwise(weights: Floats, data: Observations) -> Floats:
    """Give absent baskets no weight, and every basket full weight on itself."""
    present = data.n > 0
    return np.where(
        np.eye(present.shape[1], dtype=bool), 1.0, weights * present[:, :, None] * present[:, None, :]
    )


def pooled_shapes(data: Observations, prior: tuple[float, float]) -> tuple[Floats, Floats]:
    """(replicate, subset) shapes of the beta posterior of a rate that the subset's baskets share."""
    members = partitions.membership(data.y.shape[1]).T
    return prior[0] + data.y @ members, prior[1] + (data.n - data.y) @ members


@dataclass(frozen=True, eq=False)
class BetaMixture:
    """Each basket's rate is that of one of the subsets, whose baskets pool their patients."""

    a: Floats  # (replicate, subset)
    b: Floats
    chances: Floats  # (replicate, basket, subset)

    def borrowing_weights(self) -> Floats:
        return np.clip(self.chances @ partitions.membership(self.chances.shape[1]), 0, 1)

    def summarise(self, p0: Floats, level: float | None) -> Summary:
        summary = Summary.empty(self.chances.shape[:2])
        (a, b), index = distinct(self.a, self.b)
        if level is not None:
            lattice = Lattice.for_betas(min(a.min(), b.min()), (a + b).max())
            # Small trials repeat their pooled counts, so one table serves every replicate.
            table = lattice.beta_masses(a, b) if a.size * lattice.nodes.size < 2**22 else None
            for block in blocks(len(index), index.shape[1] * lattice.nodes.size, budget=2**19):
                rows = index[block]
                masses = lattice.beta_masses(a[rows], b[rows]) if table is None else table[rows]
                summary.fill(block, lattice.summarise(self.chances[block] @ masses, 0 * p0, p0, level))
        rate = a / (a + b)
        mean = np.matvec(self.chances, rate[index])
        square = np.matvec(self.chances, (rate * (a + 1) / (a + b + 1))[index])
        nulls, null_of = np.unique(p0, return_inverse=True)
        above = special.betainc(b, a, 1 - nulls[:, None])[null_of[:, None], index[:, None, :]]
        prob = np.clip((self.chances * above).sum(axis=-1), 0, 1)
        return replace(summary, mean=mean, variance=square - mean**2, prob=prob)
