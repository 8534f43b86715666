"""The posterior weights of the (μ, σ) nodes in each cluster: the prior times its baskets' marginal likelihoods."""

from dataclasses import dataclass

import numpy as np

from basket_core.base import partitions
from basket_core.base.arrays import Floats, Ints, blocks
from basket_core.base.compiled import compiled

# Products of numbers below exp(LOG_FLOOR) may be subnormal, which is very slow, or lost.
LOG_FLOOR = -400.0
_FLOOR, RELIABLE = 1e-150, 1e-120
NEGLIGIBLE = 1e-9  # the share of a posterior that may be left out, far below the error of the grids
UNLIKELY = 1e-10  # a cluster with a smaller chance is left out of an average


@dataclass(frozen=True, eq=False)
class Products:
    """A cluster's weights are the product of some factors, and are on a scale of their own."""

    log_factors: Floats  # (factor, node), none above 0
    members: Ints  # (cluster, place): its factors, with −1 for none

    def of(self, clusters: Ints) -> Floats:
        """(cluster, node)."""
        distinct, place = np.unique(clusters, return_inverse=True)
        cells = self.members[distinct] + 1 + (len(self.log_factors) + 1) * np.arange(distinct.size)[:, None]
        tallies = np.bincount(cells.ravel(), minlength=distinct.size * (len(self.log_factors) + 1))
        return _rescaled(tallies.reshape(distinct.size, -1)[:, 1:].astype(float) @ self.log_factors)[place]

    def relevant_nodes(self) -> Ints:
        """All nodes but those that together hold a negligible share of every cluster's weight. The last factor is the prior."""
        *_, prior = factors = self.log_factors
        most = prior + ((self.members >= 0).sum(axis=1).min() - 1) * factors[:-1].max(axis=0)
        # A cluster's total is at least its weight at the best node of any one count.
        peaks = np.pad(factors[:, np.unique((factors[:-1] + prior).argmax(axis=1)[::3])].T, [(0, 0), (0, 1)])
        least = peaks.take(self.members.T, axis=1).sum(axis=1).max(axis=0).min()
        order = np.argsort(most)
        return np.sort(order[np.logaddexp.accumulate(most[order]) > least + np.log(NEGLIGIBLE)])

    def sums(self, clusters: Ints, nodes: Ints, tables: Floats, table: Ints) -> Floats:
        """(column, case) sums over some nodes, of a case's cluster's weights times its (column, node) table.

        Nothing is rescaled, so a sum of weights below RELIABLE has lost its accuracy.
        """
        result = np.empty((tables.shape[1], clusters.size))
        factors = np.exp(np.maximum(self.log_factors.take(nodes, axis=1), np.log(_FLOOR)))
        _weighted_sums(factors, self.members, clusters, np.ascontiguousarray(tables), table, result)
        return result


@dataclass(frozen=True, eq=False)
class Mixtures:
    """Weights that are spelled out, in the same form."""

    weights: Floats  # (case, node)

    def of(self, cases: Ints) -> Floats:
        return self.weights[cases]

    def relevant_nodes(self) -> Ints:
        return np.arange(self.weights.shape[1])

    def sums(self, cases: Ints, nodes: Ints, tables: Floats, table: Ints) -> Floats:
        result, members = np.empty((tables.shape[1], cases.size)), np.arange(len(self.weights))[:, None]
        _weighted_sums(self.weights, members, cases, np.ascontiguousarray(tables), table, result)
        return result


Weights = Products | Mixtures


@compiled(reorder_sums=True)
def _weighted_sums(
    factors: Floats, members: Ints, clusters: Ints, tables: Floats, table: Ints, result: Floats
) -> None:
    """The columns come in fours, which share each pass over the weights."""
    weights = np.empty(factors.shape[1])
    for case, cluster in enumerate(clusters):
        if case == 0 or cluster != clusters[case - 1]:
            weights[:] = 1.0
            for member in members[cluster]:
                for node in range(weights.size if member >= 0 else 0):
                    weights[node] = max(weights[node] * factors[member, node], _FLOOR)
        own = tables[table[case]]
        for k in range(0, len(own), 4):
            a = b = c = d = 0.0
            for node in range(weights.size):
                a += weights[node] * own[k, node]
                b += weights[node] * own[k + 1, node]
                c += weights[node] * own[k + 2, node]
                d += weights[node] * own[k + 3, node]
            result[k, case], result[k + 1, case], result[k + 2, case], result[k + 3, case] = a, b, c, d


def _rescaled(log_weights: Floats) -> Floats:
    log_weights -= log_weights.max(axis=-1, keepdims=True)
    return np.exp(np.maximum(log_weights, LOG_FLOOR, out=log_weights), out=log_weights)


def over_clusters(log_factors: Floats, row: Ints, chances: Floats) -> Floats:
    """(replicate, basket, node) weights, averaged over every cluster that a basket may be in. The prior is the last factor."""
    mixture = np.zeros((*row.shape, log_factors.shape[1]))
    factors = np.exp(np.maximum(log_factors, np.log(_FLOOR)))
    if _mix(factors, np.ascontiguousarray(row), np.ascontiguousarray(chances), mixture):
        return mixture
    mixture[:] = 0  # some baskets lie so far apart that their products must be taken in logs
    members = partitions.membership(row.shape[1])
    likely = np.flatnonzero(chances.max(axis=0) > UNLIKELY)
    for block in blocks(len(row), row.shape[1] * log_factors.shape[1]):
        own = log_factors[row[block]]
        for some in blocks(likely.size, len(own) * log_factors.shape[1]):
            clusters = likely[some]
            weights = _rescaled(members[clusters] @ own + log_factors[-1])
            share = chances[block, clusters] / weights.sum(axis=-1)
            mixture[block] += (members[clusters].T * share[:, None, :]) @ weights
    return mixture


@compiled(reorder_sums=True)
def _mix(factors: Floats, row: Ints, chances: Floats, mixture: Floats) -> bool:
    """Add up the mixture, and say whether it is reliable."""
    replicates, baskets, nodes = mixture.shape
    # Entry j is the product over the prior and the subset's baskets from j on, so each subset costs one multiplication.
    products = np.empty((baskets + 1, nodes))
    source = np.empty(baskets + 1, dtype=np.int64)
    for r in range(replicates):
        for node in range(nodes):
            products[baskets, node] = factors[-1, node]
        source[:] = baskets
        for subset in range(1, 2**baskets):
            lowest = 0
            while not subset >> lowest & 1:
                lowest += 1
            rest, factor, weights, total = (
                products[source[lowest + 1]],
                factors[row[r, lowest]],
                products[lowest],
                0.0,
            )
            for node in range(nodes):
                weights[node] = max(rest[node] * factor[node], _FLOOR)
                total += weights[node]
            source[: lowest + 1] = lowest
            if total < RELIABLE and chances[r, subset] > UNLIKELY:
                return False
            share = chances[r, subset] / total
            for j in range(baskets if chances[r, subset] > UNLIKELY else 0):
                if subset >> j & 1:
                    for node in range(nodes):
                        mixture[r, j, node] += share * weights[node]
    return True
