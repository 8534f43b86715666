"""What a grouping rule is, and how it explains itself."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from basket_core.base.arrays import Bools, Floats, Ints
from basket_core.base.compiled import compiled
from basket_core.base.records import Record
from basket_core.trials.batch import Batch
from basket_core.trials.chains import ChainRules

TIE_DECIMALS = 9
CANDIDATES_SHOWN = 6


@dataclass(frozen=True, eq=False)
class Grouping:
    labels: Ints  # (replicate, basket): each basket's cluster, known by its first basket
    # (replicate, subset), for a rule that averages over partitions: the chance of each possible cluster.
    chances: Floats | None = None


class Candidate(Record):
    """A partition that a rule weighed. Clusters are numbered from 1."""

    clusters: tuple[int, ...]
    score: float
    second_score: float | None = None


class Explanation(Record):
    """Why a rule chose its partition. Each rule fills in what it has."""

    score_name: str | None = None
    second_score_name: str | None = None
    candidates: tuple[Candidate, ...] = ()  # best first
    features: dict[str, tuple[float | None, ...]] | None = None  # by name, over baskets
    silhouette: float | None = None
    silhouettes: dict[int, float] | None = None  # mean width by number of clusters
    distance_name: str | None = None
    distances: tuple[tuple[float | None, ...], ...] | None = None
    # Merges as (left, right, height). Baskets are 0 to J − 1, and merge i makes node J + i.
    # A basket that is analysed alone takes part in none.
    tree: tuple[tuple[int, int, float], ...] | None = None
    cut_height: float | None = None
    pair_probability: tuple[tuple[float, ...], ...] | None = None


class GroupingRule(Protocol):
    def group(self, batch: Batch) -> Grouping:
        """Partition each replicate. A basket that cannot share gets a cluster of its own."""

    def explain(self, batch: Batch) -> Explanation:
        """The reasons behind the partition of a batch of one."""

    def steps(self, rules: ChainRules) -> list[str]:
        """The rule in full, so that a reader of the protocol can program it. A basket has y responders of n."""


def together(labels: Ints) -> Bools:
    """(..., basket, basket): whether two baskets share a cluster."""
    return labels[..., :, None] == labels[..., None, :]


def leaders(labels: Ints) -> Ints:
    """Label each cluster by its first basket, so that equal partitions have equal labels."""
    columns = np.ascontiguousarray(labels.T)
    first = np.zeros(columns.shape, dtype=np.int64)
    for basket in reversed(range(len(columns))):
        np.putmask(first, columns == columns[basket], basket)
    return first.T


def numbered(labels: Ints) -> tuple[int, ...]:
    """One partition's clusters, numbered from 1 in order of first appearance."""
    return tuple((np.unique(leaders(labels), return_inverse=True)[1] + 1).tolist())


def set_apart(labels: Ints, sharing: Bools) -> Ints:
    """Give each basket that cannot share a cluster of its own."""
    if sharing.all():
        return leaders(labels)
    return leaders(np.where(sharing, labels, labels.min() - 1 - np.arange(labels.shape[-1])))


def ranking(features: Floats) -> Ints:
    """Order (replicate, basket, feature) baskets by their features in turn.

    Ties in a rule are settled in this order, so that names and row order cannot settle them.
    """
    order = np.empty(features.shape[:2], dtype=np.int64)
    _rank(np.ascontiguousarray(features).round(TIE_DECIMALS), order)
    return order


@compiled()
def _rank(features: Floats, order: Ints) -> None:
    replicates, baskets, columns = features.shape
    for r in range(replicates):
        for i in range(baskets):
            place = 0
            for j in range(baskets):
                k = 0
                while k < columns and features[r, j, k] == features[r, i, k]:
                    k += 1
                place += j < i if k == columns else features[r, j, k] < features[r, i, k]
            order[r, place] = i


def in_order(values: np.ndarray, order: Ints) -> np.ndarray:
    """Rearrange the basket axis of a (replicate, basket, ...) array."""
    return values[np.arange(len(order))[:, None], order]


def restored(labels: Ints, order: Ints) -> Ints:
    """Undo `in_order` on labels."""
    result = np.empty_like(labels)
    result[np.arange(len(order))[:, None], order] = labels
    return leaders(result)


def where_sharing(values: Floats, sharing: Bools) -> list:
    """Values as (nested) lists, with None for the baskets that took no part."""
    return np.where(sharing, values.astype(object), None).tolist()  # type: ignore[call-overload]
