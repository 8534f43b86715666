"""The exact engine for baskets that each follow one of two hierarchies, or stand alone.

A grid over both hierarchies' (μ, σ) would be too large. But given the set of baskets in each, they are independent, so
the posterior is a sum over those sets.
"""

from dataclasses import dataclass

import numpy as np

from basket_core.base import partitions
from basket_core.base.arrays import Floats, Ints, blocks
from basket_core.posterior.conditional import Conditionals
from basket_core.posterior.exact import Integrated
from basket_core.posterior.hierarchy import Hierarchy
from basket_core.posterior.lattice import Lattice
from basket_core.posterior.model import Observations, Summary, distinct
from basket_core.posterior.quadrature import quadrature, rounded_up

MOST_BASKETS = 10


@dataclass(frozen=True, eq=False)
class TwoComponentPosterior(Integrated):
    # Each one's `exchangeable` is a basket's prior chance of following it. They agree on all but that and μ.
    models: tuple[Hierarchy, Hierarchy]
    data: Observations

    def summarise(self, p0: Floats, level: float | None) -> Summary:
        first, size = self.models[0], rounded_up(int(self.data.n.max()))
        own = [quadrature(model, size).lattice for model in self.models]
        lattice = Lattice(own[0].centre, min(one.spacing for one in own), max(one.reach for one in own))
        grids = [quadrature(model, size, lattice=lattice) for model in self.models]
        traits, kind = distinct(*map(np.array, (first.offset, first.own_mean, first.own_sd, p0)))
        (y, n, kind), row = distinct(self.data.y, self.data.n, kind)
        offset, *rest = (trait[kind] for trait in traits)
        *shared, alone = (
            Conditionals(grid, share, y, n, offset, *rest)
            for grid, share in zip([*grids, grids[0]], (1, 1, 0), strict=True)
        )
        # Trials with the same counts in any order share their work.
        order = row.argsort(axis=1)
        trials, trial = np.unique(np.sort(row, axis=1), axis=0, return_inverse=True)
        found = Summary.empty(trials.shape)
        for block in blocks(
            len(trials), max(grid.log_prior.size for grid in grids) << row.shape[1], budget=2**20
        ):
            rows = trials[block].ravel()
            masses = self._masses(shared, alone, trials[block])
            summary = lattice.summarise(masses[None], offset[rows], alone.p0[rows], level)
            found.fill(block, summary, (0, np.arange(rows.size).reshape(-1, row.shape[1])))
        summary = Summary.empty(row.shape)
        summary.fill((np.arange(len(row))[:, None], order), found, trial)
        return summary

    def _masses(self, shared: list[Conditionals], alone: Conditionals, rows: Ints) -> Floats:
        """(trial × basket, lattice node) posterior masses."""
        shares = [model.exchangeable for model in self.models]
        weights = [_subset_weights(given, share, rows) for given, share in zip(shared, shares, strict=True)]
        on_its_own = max(1 - sum(shares), 0) * alone.marginal[rows, 0]
        members, flat = partitions.membership(rows.shape[1]).T, rows.ravel()
        masses, left = 0.0, np.ones((flat.size, 1))
        for given, own, other in zip(shared, weights, weights[::-1], strict=True):
            rest = _split_with_alone(other.sum(axis=-1), on_its_own)[
                :, ::-1
            ]  # for the baskets outside each subset
            rest = rest / np.vecdot(rest, own.sum(axis=-1))[:, None]
            nodes = ((members * rest[:, None]) @ own).reshape(flat.size, -1)
            chance = nodes.sum(axis=1, keepdims=True)
            masses, left = masses + chance * _normalised(given.masses(nodes + 1e-200, flat)), left - chance
        return masses + np.maximum(left, 0) * _normalised(alone.own[flat] + 1e-300)


def _subset_weights(given: Conditionals, share: float, rows: Ints) -> Floats:
    """(trial, subset, node): the joint chance of a node, and of a subset following this hierarchy with its data."""
    weights = np.empty((len(rows), 1 << rows.shape[1], given.grid.log_prior.size))
    prior = np.exp(given.grid.log_prior)
    weights[:, 0] = prior / prior.sum()
    for j, row in enumerate(rows.T):
        product = weights[:, : 1 << j] * (share * given.marginal[row, None])
        np.maximum(product, 1e-150, out=weights[:, 1 << j : 2 << j])  # a subnormal number would be very slow
    return weights


def _split_with_alone(evidence: Floats, alone: Floats) -> Floats:
    """For each (trial, subset), the sum over the ways of parting it between one hierarchy and standing alone."""
    for j in range(alone.shape[1]):
        halves = evidence.reshape(len(evidence), -1, 2, 1 << j)
        halves[:, :, 1] += halves[:, :, 0] * alone[:, j, None, None]
    return evidence


def _normalised(masses: Floats) -> Floats:
    return masses / masses.sum(axis=1, keepdims=True)
