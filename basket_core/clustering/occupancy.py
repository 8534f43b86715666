"""The authors' later rule: score every partition on time spent in good states and on the response rate."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import sparse, special

from basket_core.base import partitions
from basket_core.base.arrays import Bools, Floats, Ints, blocks
from basket_core.base.wording import listed
from basket_core.clustering.chain_in_words import chain_steps
from basket_core.clustering.rule import (
    CANDIDATES_SHOWN,
    TIE_DECIMALS,
    Candidate,
    Explanation,
    Grouping,
    in_order,
    numbered,
    ranking,
    restored,
    where_sharing,
)
from basket_core.trials.batch import Batch, Patients
from basket_core.trials.chains import Chain, ChainRules, Counts, count_scans
from basket_core.trials.trial import STATES

FEATURE_NAMES = ("Mean state score (s)", "Observed rate", "Fitted chance of responding (h)")
SCORE_AND_RATE, SCORE_AND_CHANCE, SCORE_ALONE = [0, 1], [0, 2], [0]


def _features(counts: Counts, rate: Floats, patients: Patients) -> Floats:
    chain = Chain.fitted(counts, patients.rules.empty_rows)
    return np.stack([chain.mean_score(), rate, chain.ever_responding(patients.rules.worst_response)], axis=-1)


def _without(total: Ints, own: Ints, basket: Ints) -> np.ndarray:
    """(replicate, patient, ...) counts of each patient's basket without that patient, with the cells slowest in memory."""
    cells = np.moveaxis(total, (0, 1), (-1, -2)).take(basket, axis=-2) - np.moveaxis(own, (0, 1), (-1, -2))
    return np.moveaxis(cells, (-1, -2), (0, 1))


def features_and_covariance(batch: Batch) -> tuple[Floats, Floats]:
    """Each basket's (s, rate, h), and the within-basket covariance of their jackknife pseudovalues."""
    everyone = batch.patients
    counts, basket = everyone.counts, everyone.basket
    features = _features(counts, batch.rate, everyone)
    covariance = np.zeros((len(features), 3, 3))
    for block in blocks(len(features), basket.size, budget=2**12):
        n, enrolled = batch.n[block][:, basket], everyone.enrolled[block]
        own = count_scans(
            everyone.scans[block], everyone.evaluable[block], np.arange(basket.size), everyone.kinds
        )
        rest = Counts(
            _without(counts.table[block], own.table, basket),
            _without(counts.lengths[block], own.lengths, basket),
        )
        rate = (batch.y[block][:, basket] - everyone.responded[block]) / np.maximum(n - 1, 1)
        left_out = _features(rest, rate, everyone)
        # Without its only evaluable patient a basket has no chain, so s and h keep their values.
        no_chain = (rest.first.sum(axis=-1, keepdims=True) == 0) & np.array([True, False, True])
        left_out = np.where(no_chain, features[block][:, basket], left_out)
        counted = (enrolled & batch.sharing[block][:, basket])[..., None]
        totals = np.add.reduceat(left_out * counted, everyone.starts, axis=1)[:, basket]
        deviation = (left_out - totals / np.maximum(n, 1)[..., None]) * (n - 1)[..., None] * counted
        covariance[block] = deviation.transpose(0, 2, 1) @ deviation
    freedom = ((batch.n - 1) * batch.sharing).sum(axis=1)
    return features, covariance / np.maximum(freedom, 1)[:, None, None]


@cache
def _partitions(baskets: int) -> tuple[Ints, sparse.csr_array]:
    """Every partition's labels, fewest clusters first, and the (partition, subset) table of its clusters."""
    labels = np.zeros((1, 1), dtype=np.int64)
    for _ in range(baskets - 1):
        parent, label = np.nonzero(np.arange(baskets) <= labels.max(axis=1, keepdims=True) + 1)
        labels = np.column_stack([labels[parent], label])
    labels = labels[labels.max(axis=1).argsort(kind="stable")]
    masks = np.column_stack([(labels == label) @ (1 << np.arange(baskets)) for label in range(baskets)])
    row, column = np.nonzero(masks)
    return labels, sparse.csr_array((np.ones(row.size), (row, masks[row, column])), (len(labels), 2**baskets))


@dataclass(frozen=True, eq=False)
class _Scorer:
    """Scores the partitions of a block of replicates whose baskets are in rank order."""

    features: Floats
    covariance: Floats
    n: Ints  # zero for a basket that cannot share
    sharing: Bools

    def scores(self) -> tuple[Floats, Floats]:
        """(replicate, partition) scores of the first choice, and of the second (two clusters only)."""
        baskets = self.n.shape[1]
        labels, clusters = _partitions(baskets)
        sizes = np.maximum(self.n @ partitions.membership(baskets).T, 1)
        gain = (clusters @ partitions.isolating(-np.log(sizes), self.sharing).T).T + np.log(sizes[:, -1:])
        first = self._separation(SCORE_AND_RATE, sizes, clusters) + gain
        two = labels.max(axis=1) + 1 - (~self.sharing).sum(axis=1, keepdims=True) == 2
        some = np.flatnonzero(two.any(axis=0))
        both = self._separation(SCORE_AND_CHANCE, sizes, clusters[some])
        alone = (clusters[some] @ (self._whitened(SCORE_ALONE, sizes)[0] ** 2).T).T
        second = np.full_like(first, partitions.IMPOSSIBLE)
        second[:, some] = 2 * (np.logaddexp(both / 2, alone / 2) - np.log(2)) + gain[:, some]
        return first, np.where(two, second, partitions.IMPOSSIBLE)

    def _whitened(self, columns: list[int], sizes: Floats) -> Floats:
        """(feature, replicate, subset): √N_c d_c, in coordinates where the covariance is the identity."""
        values, vectors = np.linalg.eigh(self.covariance[:, columns][:, :, columns])
        usable = values > np.maximum(1e-12, 1e-10 * values[:, -1:])  # the pseudo-inverse drops the rest
        white = self.features[..., columns] @ (
            vectors * (usable / np.sqrt(np.where(usable, values, 1)))[:, None]
        )
        totals = (np.moveaxis(white, -1, 0) * self.n) @ partitions.membership(self.n.shape[1]).T
        size = self.n @ partitions.membership(self.n.shape[1]).T
        return (totals - size * totals[..., -1:] / sizes[:, -1:]) / np.sqrt(sizes)

    def _separation(self, columns: list[int], sizes: Floats, clusters: sparse.csr_array) -> Floats:
        """G = (λ₁ + λ₂)/2 + 2 log I₀((λ₂ − λ₁)/4)."""
        u, v = self._whitened(columns, sizes)
        trace, difference, cross = (
            (clusters @ part.T).T for part in (u * u + v * v, u * u - v * v, 2 * u * v)
        )
        spread = np.sqrt(difference**2 + cross**2) / 4
        return trace / 2 + 2 * (np.log(special.i0e(spread)) + spread)


def _score(batch: Batch, features: Floats, covariance: Floats, block: slice) -> tuple[Ints, Floats, Floats]:
    sharing, n = batch.sharing[block], (batch.n * batch.sharing)[block]
    order = ranking(np.concatenate([features[block], n[..., None]], axis=-1))
    scorer = _Scorer(
        in_order(features[block], order), covariance[block], in_order(n, order), in_order(sharing, order)
    )
    first, second = scorer.scores()
    return order, first.round(TIE_DECIMALS), second.round(TIE_DECIMALS)


def _choose(first: Floats, second: Floats) -> Ints:
    best = first.argmax(axis=1)
    has_two = second[np.arange(best.size), best] > partitions.IMPOSSIBLE / 2
    return np.where(has_two, second.argmax(axis=1), best)


class Occupancy:
    def group(self, batch: Batch) -> Grouping:
        features, covariance = features_and_covariance(batch)
        listed, _ = _partitions(batch.n.shape[1])
        labels = np.zeros(batch.n.shape, dtype=np.int64)
        for block in blocks(len(labels), len(listed)):
            order, first, second = _score(batch, features, covariance, block)
            labels[block] = restored(listed[_choose(first, second)], order)
        return Grouping(labels)

    def steps(self, rules: ChainRules) -> list[str]:
        others = listed(STATES[rules.worst_response + 1 : 4])
        return [
            *chain_steps(rules),
            "Score CR, PR, SD and PD as x = 1, 2/3, 1/3 and 0. A basket has three features. The first is its mean score s = "
            "Σ w(t) (π + π P + … + π P^(t−1)) x / t, summed over t = 1, 2, …. The second is its observed rate r = y/n. The "
            "third is h = 1 − Σ w(t) π′ Q^(t−1) 1, where π′ and Q are the parts of π and P that belong to "
            f"{others}, and 1 is a column of ones.",
            "Compute the features again without each of the basket's n patients in turn, whether or not they have a "
            "sequence. Where no sequence is left, s and h keep their values. "
            "Take each result less the mean of its basket's results, times n − 1. S is the sum of the outer products of "
            "these deviations over all N patients, divided by N − J, where J is the number of baskets.",
            "For a partition of the baskets and a pair of features, B = Σ N(c) d(c) d(c)′ over its clusters c. N(c) is the "
            "cluster's patients, and d(c) its mean features less those of all baskets, both weighted by n. With λ₁ ≤ λ₂ "
            "the eigenvalues of S⁻¹B, where S is cut down to those two features before it is inverted, G = (λ₁ + λ₂)/2 + 2 ln I₀((λ₂ − λ₁)/4), where I₀ is the modified "
            "Bessel function. Use the pseudo-inverse where S is singular. The partition's penalty is Σ ln N(c) − ln N.",
            "Of all partitions, take the one with the largest G − penalty for the features s and r, and of tied ones that "
            "with the fewest clusters. If it has two clusters, choose again among all partitions into two, by the largest "
            "2 ln((exp(G/2) + exp(A/2))/2) − penalty. Here G is for the features s and h, and A is B/S for s alone.",
        ]

    def explain(self, batch: Batch) -> Explanation:
        features, covariance = features_and_covariance(batch)
        listed, _ = _partitions(batch.n.shape[1])
        order, first, second = _score(batch, features, covariance, slice(None))
        possible = partitions.IMPOSSIBLE / 2
        leading = dict.fromkeys(
            [_choose(first, second)[0], *np.argsort(-first[0], kind="stable")[:CANDIDATES_SHOWN]]
        )
        return Explanation(
            score_name="Score on s and the rate",
            second_score_name="Score on s and h (decides among two-cluster partitions)",
            candidates=tuple(
                Candidate(
                    clusters=numbered(restored(listed[[index]], order)[0]),
                    score=first[0, index],
                    second_score=second[0, index] if second[0, index] > possible else None,
                )
                for index in leading
                if first[0, index] > possible
            ),
            features={
                name: tuple(where_sharing(column, batch.sharing[0]))
                for name, column in zip(FEATURE_NAMES, features[0].T, strict=True)
            },
        )
