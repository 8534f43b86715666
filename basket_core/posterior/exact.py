"""The exact engine: numerical integration of the hierarchical model.

Given (μ, σ) the baskets are independent. So each distinct count gets one row of marginal likelihoods over
the (μ, σ) nodes. Multiplying the rows of a basket's partners weighs the nodes; those weights, spread by the
normal kernel, are the basket's prior; and that prior times its own likelihood is its posterior.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy import special

from basket_core.base import partitions
from basket_core.base.arrays import Floats, Ints, blocks
from basket_core.errors import InputError
from basket_core.posterior.hierarchy import Hierarchy
from basket_core.posterior.lattice import floored_exp
from basket_core.posterior.model import Observations, Summary, distinct
from basket_core.posterior.quadrature import quadrature, rounded_up


@dataclass(frozen=True, eq=False)
class HierarchicalPosterior:
    model: Hierarchy
    data: Observations
    refine: float = 1.0  # divides every step of the grids; for checking their accuracy

    def borrowing_weights(self) -> None:
        return None

    def summarise(self, p0: Floats, level: float | None) -> Summary:
        model, data = self.model, self.data
        replicates, baskets = data.y.shape
        grid = quadrature(model, rounded_up(int(data.n.max())), self.refine)
        offset = np.array(model.offset)
        (y, n, shift, own_mean, own_sd), row = distinct(
            data.y, data.n, offset, np.array(model.own_mean), np.array(model.own_sd)
        )
        logit = grid.lattice.nodes + shift[:, None]
        log_likelihood = y[:, None] * logit + n[:, None] * special.log_expit(-logit)
        likelihood = floored_exp(log_likelihood - log_likelihood.max(axis=1, keepdims=True))
        own = (1 - model.exchangeable) * likelihood * grid.lattice.normal_masses(own_mean, own_sd)
        likelihood *= model.exchangeable
        marginal = likelihood @ grid.kernel.T + own.sum(axis=1, keepdims=True)
        log_marginal = np.ascontiguousarray(np.log(np.maximum(marginal, 1e-110)))

        def summarised(weights: Iterable[Floats], rows: Ints, basket: Ints) -> Summary:
            """From blocks of (case, node) weights. A case is a basket of some replicate."""
            masses, done = np.empty((rows.size, grid.lattice.nodes.size)), 0
            for block in weights:
                part, done = slice(done, done + len(block)), done + len(block)
                np.multiply(block @ grid.kernel, likelihood[rows[part]], out=masses[part])
                if model.exchangeable < 1:
                    masses[part] += block.sum(axis=-1, keepdims=True) * own[rows[part]]
            _check_overlap(masses, dense=isinstance(grid.kernel, np.ndarray))
            return grid.lattice.summarise(masses[None], offset[basket], p0[basket], level)

        summary, nodes = Summary.empty(data.y.shape), grid.log_prior.size
        # Summaries take many small steps and the weights a few large ones, so their blocks differ.
        for outer in blocks(replicates, baskets * grid.lattice.nodes.size, budget=2**19):
            rows = row[outer]
            if data.chances is None:
                partners, chosen, case = _distinct_cases(rows, data.labels[outer], p0, len(log_marginal))
                weights = (
                    _given_partners(partners[inner], log_marginal, grid.log_prior)
                    for inner in blocks(chosen.size, nodes)
                )
            else:
                chosen, chances = np.arange(rows.size), data.chances[outer]
                case = chosen.reshape(rows.shape)
                weights = (
                    _over_clusters(log_marginal[rows[inner]], grid.log_prior, chances[inner]).reshape(
                        -1, nodes
                    )
                    for inner in blocks(len(rows), baskets * nodes)
                )
            summary.fill(outer, summarised(weights, rows.ravel()[chosen], chosen % baskets), (0, case))
        return summary


def _distinct_cases(rows: Ints, labels: Ints, p0: Floats, kinds: int) -> tuple[Floats, Ints, Ints]:
    """Baskets with the same count, the same p0 and the same counts among their partners share one posterior.

    For each such case: how many partners it has of each count, and where in the flattened `rows` it first stands.
    And each (replicate, basket)'s case.
    """
    replicates, baskets = rows.shape
    together = (labels[:, :, None] == labels[:, None, :]) & ~np.eye(baskets, dtype=bool)
    cell = np.arange(rows.size).reshape(replicates, baskets, 1) * kinds + rows[:, None, :]
    partners = np.bincount(cell[together], minlength=rows.size * kinds).reshape(rows.size, kinds)
    null = np.tile(np.unique(p0, return_inverse=True)[1], replicates)
    keys = np.column_stack([partners, rows.ravel(), null]).astype(
        np.min_scalar_type(max(kinds, baskets)), order="C"
    )
    _, first, case = np.unique(
        keys.view(f"V{keys[0].nbytes}").ravel(), return_index=True, return_inverse=True
    )
    return partners[first].astype(float), first, case.reshape(rows.shape)


def _given_partners(partners: Floats, log_marginal: Floats, log_prior: Floats) -> Floats:
    """(case, node) weights of (μ, σ), given the other baskets of each case's cluster."""
    log_weights = partners @ log_marginal
    log_weights += log_prior
    log_weights -= log_weights.max(axis=-1, keepdims=True)
    return floored_exp(log_weights)


def _over_clusters(log_marginal: Floats, log_prior: Floats, chances: Floats) -> Floats:
    """The same weights, averaged over every cluster that a basket may be in."""
    members = partitions.membership(log_marginal.shape[1])
    likely = np.flatnonzero(chances.max(axis=0) > 1e-10)
    mixture = np.zeros_like(log_marginal)
    for block in blocks(likely.size, len(chances) * log_prior.size):
        clusters = likely[block]
        log_posterior = members[clusters] @ log_marginal
        log_posterior += log_prior
        log_posterior -= log_posterior.max(axis=-1, keepdims=True)
        posterior = np.exp(np.maximum(log_posterior, -500, out=log_posterior), out=log_posterior)
        share = chances[:, clusters] / posterior.sum(axis=-1)
        mixture += (members[clusters].T * share[:, None, :]) @ posterior
    # Each basket's own likelihood is multiplied in again on the lattice.
    weights = mixture * np.exp(-log_marginal)
    return np.maximum(weights / weights.max(axis=-1, keepdims=True), 1e-100)


def _check_overlap(masses: Floats, dense: bool) -> None:
    """Refuse a posterior that lies wholly in tails which the kernel has cut off."""
    if masses.max(axis=-1).min() < (1e-90 if dense else 1e-16):
        raise InputError(
            "The prior all but rules out these data, so the posterior cannot be integrated reliably. "
            "Widen the prior: raise mu_sd, or allow more spread between baskets."
        )
