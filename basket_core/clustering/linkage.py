"""Average linkage on a batch of distance matrices, with the mean silhouette width of every cut."""

from dataclasses import dataclass

import numpy as np

from basket_core.base.arrays import Bools, Floats, Ints
from basket_core.base.compiled import compiled

# Values that agree to nine decimals are ties.
TIE = 5e-10


@dataclass(frozen=True, eq=False)
class Tree:
    """(replicate, merge, ...) arrays. A cluster is known by its first basket."""

    pairs: Ints  # the two clusters that were merged
    heights: Floats  # infinite once nothing is left to merge
    labels: Ints  # each basket's cluster after the merge
    widths: Floats  # mean silhouette width after the merge; −inf where fewer than two clusters remain

    def merges(self, order: Ints) -> tuple[tuple[int, int, float], ...]:
        """The first replicate's merges in an Explanation's form. `order` gives the baskets' true numbers."""
        node = order.tolist()
        merges: list[tuple[int, int, float]] = []
        for (left, right), height in zip(self.pairs[0], self.heights[0], strict=True):
            if np.isfinite(height):
                merges.append((node[left], node[right], float(height)))
                node[left] = len(node) + len(merges) - 1
        return tuple(merges)


def average_linkage(distances: Floats, sharing: Bools) -> Tree:
    """Merge the sharing baskets, closest clusters first. Among ties the first pair in basket order wins."""
    replicates, baskets = sharing.shape
    tree = Tree(
        np.zeros((replicates, baskets - 1, 2), dtype=np.int64),
        np.full((replicates, baskets - 1), np.inf),
        np.zeros((replicates, baskets - 1, baskets), dtype=np.int64),
        np.full((replicates, baskets - 1), -np.inf),
    )
    arrays = tree.pairs, tree.heights, tree.labels, tree.widths
    _merge(np.ascontiguousarray(distances), np.array(sharing, order="C"), *arrays)
    return tree


@compiled()
def _merge(
    distances: Floats, sharing: Bools, pairs: Ints, heights: Floats, cuts: Ints, widths: Floats
) -> None:
    replicates, baskets = sharing.shape
    between = np.empty((baskets, baskets))  # two clusters
    reach = np.empty((baskets, baskets))  # from a basket to a cluster's members, summed
    sizes, labels = np.empty(baskets), np.empty(baskets, dtype=np.int64)
    live = np.empty(baskets, dtype=np.int64)  # the clusters that are left, in order
    for r in range(replicates):
        present = 0
        for i in range(baskets):
            sizes[i], labels[i], live[present] = sharing[r, i], i, i
            present += sharing[r, i]
            for j in range(baskets):
                between[i, j] = reach[i, j] = distances[r, i, j] if distances[r, i, j] > TIE else 0.0
        for step in range(baskets - 1):
            height, a, b, left = np.inf, -1, -1, present - step
            for i in range(left):
                for j in range(i + 1, left):
                    height = min(height, between[live[i], live[j]])
            for i in range(left):
                for j in range(i + 1, left if a < 0 else 0):
                    if a < 0 and between[live[i], live[j]] <= height + TIE:
                        a, b = live[i], live[j]
            for i in range(left - 1):
                live[i] = live[i] if live[i] < b else live[i + 1]
            for i in range(baskets if a >= 0 else 0):
                merged = (sizes[a] * between[a, i] + sizes[b] * between[b, i]) / (sizes[a] + sizes[b])
                between[a, i] = between[i, a] = merged
                reach[i, a] += reach[i, b]
                labels[i] = a if labels[i] == b else labels[i]
            for i in range(baskets):
                cuts[r, step, i] = labels[i]
            if a < 0:
                continue
            sizes[a], sizes[b] = sizes[a] + sizes[b], 0
            pairs[r, step, 0], pairs[r, step, 1], heights[r, step] = a, b, height
            if left <= 2:
                continue
            # The mean silhouette width. A singleton has 0, and so has a basket at distance 0 from two clusters.
            total = 0.0
            for i in range(baskets):
                if sizes[labels[i]] > 1:
                    within, nearest = reach[i, labels[i]] / (sizes[labels[i]] - 1), np.inf
                    for j in range(left - 1):
                        if live[j] != labels[i]:
                            nearest = min(nearest, reach[i, live[j]] / sizes[live[j]])
                    if max(within, nearest) > 0:
                        total += (nearest - within) / max(within, nearest)
            widths[r, step] = total / present
