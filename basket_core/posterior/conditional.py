"""What each distinct count says about its basket's rate, given (μ, σ) at each node."""

import numpy as np
from scipy import special

from basket_core.base.arrays import Floats, Ints, blocks
from basket_core.errors import InputError
from basket_core.posterior.lattice import floored_exp
from basket_core.posterior.model import Summary
from basket_core.posterior.quadrature import Quadrature
from basket_core.posterior.weights import Weights


class Conditionals:
    """Every array's first axis runs over the rows: the distinct (responders, patients, prior, p0) of a batch."""

    def __init__(
        self,
        grid: Quadrature,
        exchangeable: float,
        y: Ints,
        n: Ints,
        offset: Floats,
        own_mean: Floats,
        own_sd: Floats,
        p0: Floats,
    ) -> None:
        self.grid, self.n, self.offset, self.p0 = grid, n, offset, p0
        self._reach = 1e-90 if isinstance(grid.kernel, np.ndarray) else 1e-16
        logit = grid.lattice.nodes + offset[:, None]
        log_likelihood = y[:, None] * logit + n[:, None] * special.log_expit(-logit)
        likelihood = floored_exp(log_likelihood - log_likelihood.max(axis=1, keepdims=True))
        # (row, lattice node): what multiplies the cluster's normal, and the masses of a basket that stands alone.
        self._shared = exchangeable * likelihood
        self.own = (1 - exchangeable) * likelihood * grid.lattice.normal_masses(own_mean, own_sd)
        self.marginal = marginal = np.ascontiguousarray(self._shared @ grid.kernel.T)
        marginal += self.own.sum(axis=1, keepdims=True)
        np.maximum(marginal, 1e-110, out=marginal)
        # (row + 1, node): the log marginal likelihoods, and last the log prior. Each has a largest value of 0.
        self.log_factors = np.empty((y.size + 1, grid.log_prior.size))
        np.log(marginal, out=self.log_factors[:-1])
        self.log_factors[-1] = grid.log_prior
        self.log_factors -= self.log_factors.max(axis=1, keepdims=True)

    def masses(self, weights: Floats, rows: Ints) -> Floats:
        """(case, lattice node) posterior masses, from (case, node) weights."""
        prior = weights / self.marginal[rows]
        prior /= prior.max(axis=1, keepdims=True)
        np.maximum(prior, 1e-100, out=prior)
        return (prior @ self.grid.kernel) * self._shared[rows] + prior.sum(axis=1, keepdims=True) * self.own[
            rows
        ]

    def summarise(self, weights: Weights, which: Ints, rows: Ints, level: float | None) -> Summary:
        """Each case's summary from its whole posterior. A case has the weights `which`, and the count `rows`."""
        summary, lattice = Summary.empty(rows.shape), self.grid.lattice
        for block in blocks(rows.size, max(self.grid.log_prior.size, lattice.nodes.size), budget=2**18):
            own = rows[block]
            masses = self.masses(weights.of(which[block]), own)
            # Refuse a posterior that lies wholly in tails which the kernel has cut off.
            if masses.max(axis=-1).min() < self._reach:
                raise InputError(
                    "The prior all but rules out these data, so the posterior cannot be integrated reliably. "
                    "Widen the prior: raise mu_sd, or allow more spread between baskets."
                )
            summary.fill(block, lattice.summarise(masses[None], self.offset[own], self.p0[own], level), 0)
        return summary

    def expectations(self, rows: Ints, nodes: Ints, functions: Floats) -> Floats:
        """(row, function, node) posterior means, of (row, function, lattice node) functions of the logit."""
        shared = (functions * self._shared[rows, None]).reshape(-1, functions.shape[-1]) @ self.grid.kernel[
            nodes
        ].T
        totals = shared.reshape(*functions.shape[:2], -1) + np.matvec(functions, self.own[rows])[..., None]
        return totals / self.marginal[np.ix_(rows, nodes)][:, None]

    def least_total(self) -> Floats:
        """For each row, the total weight above which its posterior is surely within the kernel's reach."""
        return 1e4 * self._reach / self.marginal.max(axis=1)
