"""The exact engine: numerical integration of the hierarchical model.

Given (μ, σ) the baskets are independent. So each distinct count gets one row of marginal likelihoods over
the (μ, σ) nodes. Multiplying the rows of a basket's partners weighs the nodes; those weights, spread by the
normal kernel, are the basket's prior; and that prior times its own likelihood is its posterior.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from basket_core import subsets
from basket_core.arrays import Floats, blocks
from basket_core.errors import InputError
from basket_core.posterior.hierarchy import Hierarchy
from basket_core.posterior.lattice import floored_exp
from basket_core.posterior.model import Evidence, Summary, distinct
from basket_core.posterior.quadrature import quadrature, rounded_up


@dataclass(frozen=True, eq=False)
class HierarchicalPosterior:
    model: Hierarchy
    evidence: Evidence
    refine: float = 1.0  # divides every step of the grids; for checking their accuracy

    def borrowing_weights(self) -> None:
        return None

    def summarise(self, p0: Floats, level: float | None) -> Summary:
        model, data = self.model, self.evidence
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

        summary = Summary.empty(data.y.shape)
        size = grid.lattice.nodes.size
        # Summaries take many small steps and the weights a few large ones, so their blocks differ.
        for outer in blocks(replicates, baskets * size, budget=2**19):
            chosen = np.arange(replicates)[outer]
            masses = np.empty((chosen.size, baskets, size))
            for inner in blocks(chosen.size, baskets * grid.log_prior.size):
                which = chosen[inner]
                rows = row[which]
                if data.chances is None:
                    weights = _given_partners(log_marginal[rows], grid.log_prior, data.labels[which])
                else:
                    weights = _over_clusters(log_marginal[rows], grid.log_prior, data.chances[which])
                prior = weights.reshape(rows.size, -1) @ grid.kernel
                np.multiply(prior.reshape(*rows.shape, size), likelihood[rows], out=masses[inner])
                if model.exchangeable < 1:
                    masses[inner] += weights.sum(axis=-1, keepdims=True) * own[rows]
            _check_overlap(masses, dense=isinstance(grid.kernel, np.ndarray))
            summary.fill(outer, grid.lattice.summarise(masses, offset, p0, level))
        return summary


def _given_partners(log_marginal: Floats, log_prior: Floats, labels: np.ndarray) -> Floats:
    """(replicate, basket, node) weights of (μ, σ), given the other baskets of each basket's cluster."""
    partners = (labels[:, :, None] == labels[:, None, :]) - np.eye(labels.shape[1])
    log_weights = partners @ log_marginal
    log_weights += log_prior
    log_weights -= log_weights.max(axis=-1, keepdims=True)
    return floored_exp(log_weights)


def _over_clusters(log_marginal: Floats, log_prior: Floats, chances: Floats) -> Floats:
    """The same weights, averaged over every cluster that a basket may be in."""
    members = subsets.membership(log_marginal.shape[1])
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
