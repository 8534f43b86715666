"""The exact engine: numerical integration of the hierarchical model.

Given (μ, σ) the baskets are independent. So each distinct count gets one row of marginal likelihoods over
the (μ, σ) nodes. Multiplying the rows of a cluster's baskets weighs the nodes, and a basket's posterior is the
mixture, with those weights, of its posteriors at the nodes.
"""

from dataclasses import dataclass

import numpy as np

from basket_core.base.arrays import Floats, Ints, blocks
from basket_core.base.compiled import compiled
from basket_core.posterior.conditional import Conditionals
from basket_core.posterior.hierarchy import Hierarchy
from basket_core.posterior.model import Observations, Summary, distinct, distinct_numbers
from basket_core.posterior.quadrature import quadrature, rounded_up
from basket_core.posterior.tabulated import summarise_cases
from basket_core.posterior.weights import Mixtures, Products, over_clusters

WEIGHTS_AT_ONCE = 2**21  # numbers, which is 16 MB


class Integrated:
    """A posterior that is computed by quadrature."""

    def borrowing_weights(self) -> None:
        return None


@dataclass(frozen=True, eq=False)
class HierarchicalPosterior(Integrated):
    model: Hierarchy
    data: Observations
    refine: float = 1.0  # divides every step of the grids; for checking their accuracy

    def summarise(self, p0: Floats, level: float | None) -> Summary:
        model, data = self.model, self.data
        replicates, baskets = data.y.shape
        grid = quadrature(model, rounded_up(int(data.n.max())), self.refine)
        traits, kind = distinct(*map(np.array, (model.offset, model.own_mean, model.own_sd, p0)))
        (y, n, kind), row = distinct(data.y, data.n, kind)
        given = Conditionals(grid, model.exchangeable, y, n, *(trait[kind] for trait in traits))
        summary, nodes = Summary.empty(data.y.shape), grid.log_prior.size
        if data.chances is None:
            members, cluster = _distinct_clusters(row, data.labels, y.size)
            # A case is a basket of a distinct cluster. In this order, a cluster's are together.
            cases, case = distinct_numbers(cluster * y.size + row)
            found = summarise_cases(
                given, Products(given.log_factors, members), *np.divmod(cases, y.size), level, data.truth
            )
            summary.fill(..., found, case)
            return summary
        for block in blocks(replicates, baskets * nodes, WEIGHTS_AT_ONCE):
            rows = row[block]
            weights = Mixtures(over_clusters(given.log_factors, rows, data.chances[block]).reshape(-1, nodes))
            case = np.arange(rows.size)
            found = summarise_cases(given, weights, case, rows.ravel(), level, data.truth)
            summary.fill(block, found, case.reshape(rows.shape))
        return summary


def _distinct_clusters(row: Ints, labels: Ints, rows: int) -> tuple[Ints, Ints]:
    """Clusters with the same counts share their weights.

    For each distinct one, its factors as `Products` has them, the prior's being number `rows`. And each (replicate,
    basket)'s cluster.
    """
    # A sum of random 64-bit codes names a set of rows. Two sets share a name with a chance of 2^−64.
    codes = np.random.default_rng(0).integers(2**64, size=rows, dtype=np.uint64)
    members, cluster = np.full((row.size, row.shape[1] + 1), -1), np.empty(row.shape, dtype=np.int64)
    slots = np.full(1 << (2 * row.size).bit_length(), -1)
    count = _look_up(
        np.ascontiguousarray(row), np.array(labels, np.int64, order="C"), codes, slots, members, cluster
    )
    return members[:count], cluster


@compiled()
def _look_up(row: Ints, labels: Ints, codes: Ints, slots: Ints, members: Ints, cluster: Ints) -> int:
    """`slots` is a hash table of the clusters so far. Returns how many there are."""
    replicates, baskets = row.shape
    names, count = np.empty(len(members), dtype=np.uint64), 0
    for r in range(replicates):
        for j in range(baskets):
            name = np.uint64(0)
            for i in range(baskets):
                if labels[r, i] == labels[r, j]:
                    name += codes[row[r, i]]
            slot = np.int64(name >> np.uint64(1)) & (slots.size - 1)
            while slots[slot] >= 0 and names[slots[slot]] != name:
                slot = (slot + 1) & (slots.size - 1)
            if slots[slot] < 0:
                slots[slot], names[count], members[count, 0] = count, name, codes.size
                for i in range(baskets):
                    members[count, i + 1] = row[r, i] if labels[r, i] == labels[r, j] else -1
                count += 1
            cluster[r, j] = slots[slot]
    return count
