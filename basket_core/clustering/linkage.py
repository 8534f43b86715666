"""Average linkage on a batch of distance matrices, with the mean silhouette width of every cut."""

from dataclasses import dataclass

import numpy as np

from basket_core.base.arrays import Bools, Floats, Ints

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
    rows = np.arange(replicates)
    both = sharing[:, :, None] & sharing[:, None, :]
    reach = np.where(both & (distances > TIE), distances, 0.0)  # from each basket to each cluster, summed
    between = np.where(both & ~np.eye(baskets, dtype=bool), reach, np.inf)
    sizes = sharing.astype(float)
    labels = np.tile(np.arange(baskets), (replicates, 1))
    tree = Tree(
        np.zeros((replicates, baskets - 1, 2), dtype=np.int64),
        np.zeros((replicates, baskets - 1)),
        np.zeros((replicates, baskets - 1, baskets), dtype=np.int64),
        np.zeros((replicates, baskets - 1)),
    )
    for step in range(baskets - 1):
        flat = between.reshape(replicates, -1)
        height = flat.min(axis=1)
        left, right = np.divmod((flat <= height[:, None] + TIE).argmax(axis=1), baskets)
        live = np.isfinite(height)
        r, a, b = rows[live], left[live], right[live]
        size_a, size_b = sizes[r, a, None], sizes[r, b, None]
        between[r, a] = between[r, :, a] = (size_a * between[r, a] + size_b * between[r, b]) / (
            size_a + size_b
        )
        between[r, b] = between[r, :, b] = np.inf
        reach[r, :, a] += reach[r, :, b]
        sizes[r, a] += sizes[r, b]
        sizes[r, b] = 0
        labels[r] = np.where(labels[r] == b[:, None], a[:, None], labels[r])
        tree.pairs[:, step, 0], tree.pairs[:, step, 1] = left, right
        tree.heights[:, step] = height
        tree.labels[:, step] = labels
        tree.widths[:, step] = _mean_width(reach, sizes, labels)
    return tree


def _mean_width(reach: Floats, sizes: Floats, labels: Ints) -> Floats:
    """The mean silhouette width. A singleton has width 0, and so has a basket at distance 0 from its own and the next cluster."""
    own_size = np.take_along_axis(sizes, labels, axis=1)
    within = np.take_along_axis(reach, labels[..., None], axis=2)[..., 0] / np.maximum(own_size - 1, 1)
    others = (sizes[:, None, :] > 0) & (labels[..., None] != np.arange(sizes.shape[1]))
    nearest = np.where(others, reach / np.maximum(sizes, 1)[:, None, :], np.inf).min(axis=2)
    scale = np.maximum(within, nearest)
    scored = (own_size > 1) & (scale > 0) & np.isfinite(scale)
    widths = np.divide(nearest - within, scale, out=np.zeros_like(scale), where=scored)
    mean = widths.sum(axis=1) / np.maximum(sizes.sum(axis=1), 1)
    return np.where((sizes > 0).sum(axis=1) >= 2, mean, -np.inf)
