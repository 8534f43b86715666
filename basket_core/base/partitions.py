"""Sums and maxima over all partitions of the baskets, by recursion over subsets.

A subset is a bit mask. A partition's log weight is the sum of its clusters' scores, given as a
(replicate, subset) array. The recursion takes 3^J steps, where listing the partitions takes Bell(J).
"""

import heapq
from collections.abc import Iterator
from functools import cache

import numpy as np

from basket_core.base.arrays import Bools, Floats, Ints, blocks

# A score so low that the cluster never occurs. Finite, so that sums of scores need no special cases.
IMPOSSIBLE = -1e30


@cache
def membership(baskets: int) -> Floats:
    """(subset, basket): 1 where the subset holds the basket."""
    return (np.arange(2**baskets)[:, None] >> np.arange(baskets) & 1).astype(float)


def isolating(scores: Floats, sharing: Bools) -> Floats:
    """GroupingRule out the clusters that would put a basket which cannot share together with another."""
    members = membership(sharing.shape[1])
    barred = (~sharing @ members.T > 0) & (members.sum(axis=1) > 1)
    return np.where(barred, IMPOSSIBLE, scores)


@cache
def _splits(baskets: int) -> list[tuple[Ints, Ints, Ints]]:
    """By size: the subsets, each cluster that can hold a subset's first basket, and what then remains."""
    members = membership(baskets)
    levels: list[tuple[Ints, Ints, Ints]] = []
    for size in range(1, baskets + 1):
        subsets = np.flatnonzero(members.sum(axis=1) == size)
        bits = 1 << np.nonzero(members[subsets])[1].reshape(-1, size)
        clusters = (bits[:, :1] + bits[:, 1:] @ membership(size - 1).T).astype(np.int32)
        levels.append((subsets, clusters, (subsets[:, None] ^ clusters).astype(np.int32)))
    return levels


def _over_partitions(scores: Floats, add_up: bool) -> Floats:
    """For each subset, the log of the total (or else of the largest) weight of its partitions."""
    baskets = scores.shape[1].bit_length() - 1
    result = np.zeros_like(scores)
    for block in blocks(len(scores), 3**baskets // 2):
        for subsets, clusters, rest in _splits(baskets):
            terms = scores[block][:, clusters] + result[block][:, rest]
            top = terms.max(axis=-1)
            if add_up:
                top += np.log(np.exp(terms - top[..., None]).sum(axis=-1))
            result[block, subsets] = top
    return result


def log_total(scores: Floats) -> Floats:
    """The log of the summed weight of all partitions."""
    return _over_partitions(scores, add_up=True)[:, -1]


def cluster_probabilities(scores: Floats) -> Floats:
    """(replicate, subset): the chance that the subset is one of the clusters."""
    totals = _over_partitions(scores, add_up=True)
    log_chance = scores + totals[:, ::-1] - totals[:, -1:]
    log_chance[:, 0] = IMPOSSIBLE
    return np.exp(log_chance)


def pair_probabilities(chances: Floats) -> Floats:
    """(replicate, basket, basket): the chance that two baskets share a cluster."""
    members = membership(chances.shape[1].bit_length() - 1)
    return np.clip((members.T * chances[:, None, :]) @ members, 0, 1)


def heaviest_partition(scores: Floats) -> Ints:
    """(replicate, basket) labels of the partition with the largest weight."""
    best = _over_partitions(scores, add_up=False)
    replicates, count = scores.shape
    baskets = count.bit_length() - 1
    subsets = np.arange(count)
    left = np.full((replicates, 1), count - 1)
    labels = np.zeros((replicates, baskets), dtype=np.int64)
    for label in range(baskets):
        possible = (subsets & ~left == 0) & (subsets & left & -left != 0)
        gain = np.where(possible, scores + np.take_along_axis(best, subsets ^ left, axis=1), -np.inf)
        cluster = gain.round(9).argmax(axis=1)
        labels[membership(baskets)[cluster] > 0] = label
        left ^= cluster[:, None]
        if not left.any():
            break
    return labels


def leading_partitions(scores: Floats) -> Iterator[tuple[Ints, float]]:
    """One replicate's possible partitions as (labels, log weight), heaviest first."""
    best = _over_partitions(scores[None], add_up=False)[0]
    members = membership(scores.size.bit_length() - 1)
    subsets = np.arange(scores.size)
    # Best-first search: `best` is an exact bound on what the unplaced baskets can still add.
    frontier: list[tuple[float, int, float, tuple[int, ...]]] = [(-best[-1], scores.size - 1, 0.0, ())]
    while frontier:
        bound, left, weight, chosen = heapq.heappop(frontier)
        if bound > -IMPOSSIBLE / 2:
            return
        if not left:
            yield members[list(chosen)].argmax(axis=0), weight
        for cluster in subsets[(subsets & ~left == 0) & (subsets & left & -left != 0)].tolist():
            total, rest = weight + scores[cluster], left ^ cluster
            heapq.heappush(frontier, (-total - best[rest], rest, total, (*chosen, cluster)))
