"""Group baskets by how far their transitions lean toward better states, averaging over partitions."""

from itertools import islice

import numpy as np

from basket_core.base import partitions
from basket_core.base.arrays import Bools, Floats
from basket_core.clustering.chain_in_words import counting_step
from basket_core.clustering.linkage import average_linkage
from basket_core.clustering.rule import (
    CANDIDATES_SHOWN,
    Candidate,
    Explanation,
    Grouping,
    in_order,
    numbered,
    ranking,
    restored,
    where_sharing,
)
from basket_core.trials.batch import Batch
from basket_core.trials.chains import ChainRules

SCORES = np.array([3.0, 2.0, 1.0, 0.0])
SIGMA = 0.4  # prior SD of a cluster's lean
ALPHA = 0.5  # prior weight of one more cluster


def lean(batch: Batch) -> Floats:
    """(replicate, basket, 2): the score statistic U against the pooled transitions, and its information F."""
    table = batch.patients.counts.table
    pooled = table.sum(axis=1) + 0.25
    pooled /= pooled.sum(axis=-1, keepdims=True)
    mean = pooled @ SCORES
    variance = pooled @ SCORES**2 - mean**2
    left = table.sum(axis=-1)
    score = (table @ SCORES - left * mean[:, None]).sum(axis=-1)
    return np.stack([score, (left * variance[:, None]).sum(axis=-1)], axis=-1)


def log_evidence(statistics: Floats, sharing: Bools) -> Floats:
    """(replicate, subset): each possible cluster's log evidence."""
    score, information = np.moveaxis(statistics, -1, 0) @ partitions.membership(sharing.shape[1]).T
    evidence = (
        np.log(ALPHA) - np.log1p(SIGMA**2 * information) / 2 + score**2 / (2 * (information + SIGMA**-2))
    )
    return partitions.isolating(evidence, sharing)


class Ordinal:
    def group(self, batch: Batch) -> Grouping:
        statistics = lean(batch)
        order = ranking(statistics)
        ranked = log_evidence(in_order(statistics, order), in_order(batch.sharing, order))
        return Grouping(
            restored(partitions.heaviest_partition(ranked), order),
            partitions.cluster_probabilities(log_evidence(statistics, batch.sharing)),
        )

    def steps(self, rules: ChainRules) -> list[str]:
        return [
            counting_step(rules),
            "Put a basket's counts in a table C with a column for each state and five rows: the first states, and the "
            "states that follow CR, PR, SD and PD. Add the tables of all the baskets, add 1/4 to each cell, and divide "
            "each row by its total. Score CR, PR, SD and PD as x = 3, 2, 1 and 0, and let m(a) and v(a) be the mean and "
            "variance of x in row a of that pooled table.",
            "For each basket, U = Σ C(a, b) (x(b) − m(a)) and F = Σ C(a, b) v(a), summed over its rows a and columns b. A "
            "cluster's U and F are the sums over its baskets.",
            f"Give a cluster the weight {ALPHA:g} (1 + σ²F)^(−1/2) exp(U²/(2(F + 1/σ²))), with σ = {SIGMA:g}. Give every "
            "partition of the baskets the product of its clusters' weights, and scale these to sum to 1. Apply the model "
            "below to every partition. A basket's posterior is the mixture of its posteriors, with these weights. The "
            "clusters that are reported are those of the heaviest partition.",
        ]

    def explain(self, batch: Batch) -> Explanation:
        statistics, sharing = lean(batch), batch.sharing[0]
        evidence = log_evidence(statistics, batch.sharing)
        total = partitions.log_total(evidence)[0]
        pairs = partitions.pair_probabilities(partitions.cluster_probabilities(evidence))
        score, information = statistics[0].T
        return Explanation(
            score_name="Weight",
            candidates=tuple(
                Candidate(clusters=numbered(labels), score=np.exp(weight - total))
                for labels, weight in islice(partitions.leading_partitions(evidence[0]), CANDIDATES_SHOWN)
            ),
            features={
                "Lean toward better states (U)": tuple(where_sharing(score, sharing)),
                "Information (F)": tuple(where_sharing(information, sharing)),
            },
            distance_name="Chance of being in different clusters",
            tree=average_linkage(1 - pairs, batch.sharing).merges(np.arange(sharing.size)),
            pair_probability=pairs[0].tolist(),
        )
