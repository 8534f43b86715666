"""The rule of Kojima et al. (2025): Manhattan distances, average linkage, and the cut with the best mean silhouette."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from basket_core.base.arrays import Bools, Floats, Ints, blocks
from basket_core.base.wording import listed
from basket_core.clustering.chain_in_words import chain_steps, states_of
from basket_core.clustering.linkage import TIE, Tree, average_linkage
from basket_core.clustering.rule import (
    TIE_DECIMALS,
    Candidate,
    Explanation,
    Grouping,
    in_order,
    numbered,
    ranking,
    restored,
    set_apart,
    where_sharing,
)
from basket_core.labels import KOJIMA
from basket_core.trials.batch import Batch
from basket_core.trials.chains import ChainRules
from basket_core.trials.trial import STATES

WEAK_STRUCTURE = 0.25
FEATURE_NAMES = ("Observed rate", *(f"Final {state}" for state in STATES))


def rate_feature(batch: Batch) -> Floats:
    return batch.rate[..., None]


def trajectory_features(batch: Batch) -> Floats:
    """The observed rate, then the weighted final state."""
    return np.concatenate([rate_feature(batch), batch.patients.chain.final_state()], axis=-1)


def oracle_features(batch: Batch) -> Floats:
    """As `trajectory_features`, but with the generating π and P in place of their estimates."""
    assert batch.truth is not None, "only a simulated trial has a generating chain"
    chain = replace(batch.truth(), visits=batch.patients.chain.visits)
    return np.concatenate([rate_feature(batch), chain.final_state()], axis=-1)


def manhattan(features: Floats) -> Floats:
    """(replicate, basket, basket) distances."""
    columns = np.ascontiguousarray(features.T)
    return np.asarray(sum(np.abs(column[:, None] - column) for column in columns)).T


def silhouette_partition(features: Floats, sharing: Bools) -> Ints:
    """Labels of the best cut, or of one cluster where no cut is good enough."""
    labels = np.zeros(sharing.shape, dtype=np.int64)
    if sharing.shape[1] > 2:
        for block in blocks(len(labels), sharing.shape[1] ** 2, budget=2**16):
            order, tree = _grow(features[block], sharing[block])
            cut = tree.labels[np.arange(len(order)), _best_step(tree)]
            split = tree.widths.max(axis=1, keepdims=True) > WEAK_STRUCTURE + TIE
            labels[block] = np.where(split, restored(cut, order), 0)
    return set_apart(labels, sharing)


def _grow(features: Floats, sharing: Bools) -> tuple[Ints, Tree]:
    order = ranking(features)
    return order, average_linkage(manhattan(in_order(features, order)), in_order(sharing, order))


def _best_step(tree: Tree) -> Ints:
    """The merge after which the silhouette is best; among ties the last, with the fewest clusters."""
    best = tree.widths >= tree.widths.max(axis=1, keepdims=True) - TIE
    return best.shape[1] - 1 - best[:, ::-1].argmax(axis=1)


def _feature_steps(rules: ChainRules) -> list[str]:
    states = states_of(rules)
    return [
        *chain_steps(rules),
        "The basket's final-state distribution is the row vector Σ w(t) π P^(t−1), summed over t = 1, 2, …, where P^0 is "
        "the identity matrix. It is the fitted chain's probability of each state at a patient's last assessment, and not "
        f"the observed share. Following {KOJIMA}, a basket has {len(states) + 1} features, which are not scaled: its "
        f"observed rate y/n, and then its final-state probabilities of {listed(states)}.",
    ]


@dataclass(frozen=True)
class Silhouette:
    features: Callable[[Batch], Floats]

    def group(self, batch: Batch) -> Grouping:
        return Grouping(silhouette_partition(self.features(batch), batch.sharing))

    def steps(self, rules: ChainRules) -> list[str]:
        return [
            *(
                ["A basket has one feature, its observed rate y/n."]
                if self.features is rate_feature
                else _feature_steps(rules)
            ),
            "Let J be the number of baskets to be clustered. If J is 1 or 2, they form one cluster, whatever their data, "
            "and the next three steps are skipped.",
            "The distance between two baskets is the sum of the absolute differences of their features (Manhattan "
            "distance). Start with each basket as a cluster, and merge the two closest clusters until one is left. The "
            "distance between two clusters is the mean of the distances between a basket of one and a basket of the other "
            "(average linkage). To settle ties, sort the baskets by their features, in the order given and smallest "
            "first, and place each cluster at its first basket. Of tied pairs, merge the one whose earlier cluster comes "
            "first, and of those the one whose later cluster comes first.",
            "Cut that tree into k clusters, for each k from 2 to J − 1, and take the mean silhouette width of the J "
            "baskets (Rousseeuw 1987). A basket's width is (b − a)/max(a, b), where a is its mean distance to the other "
            "baskets of its cluster, and b is the smallest of its mean distances to the baskets of another cluster. A "
            "basket that is alone in its cluster has width 0, and counts in the mean. So does one with a = b = 0.",
            "Take the cut with the largest mean width, and of tied cuts the one with the fewest clusters. If that width is "
            f"{WEAK_STRUCTURE:g} or less, all J baskets form one cluster instead. In these steps, values that agree to "
            f"{TIE_DECIMALS} decimals are equal.",
        ]

    def explain(self, batch: Batch) -> Explanation:
        features, sharing = self.features(batch), batch.sharing[0]
        order, tree = _grow(features, batch.sharing)
        widths, heights = tree.widths[0], tree.heights[0]
        steps = np.flatnonzero(np.isfinite(widths))[::-1].tolist()
        cuts = [
            Candidate(clusters=numbered(restored(tree.labels[:, step], order)[0]), score=widths[step])
            for step in steps
        ]
        # One cluster wins unless a cut beats the line, so the line stands in for its score.
        whole = Candidate(clusters=numbered(set_apart(0 * order[0], sharing)), score=WEAK_STRUCTURE)
        candidates = sorted([whole, *cuts], key=lambda candidate: -round(candidate.score, 9))
        cut_height = None
        if candidates[0] is not whole:
            step = _best_step(tree)[0]
            cut_height = heights[step : step + 2].mean()
        return Explanation(
            score_name="Mean silhouette",
            candidates=tuple(candidates),
            features={
                name: tuple(where_sharing(column, sharing))
                for name, column in zip(FEATURE_NAMES, features[0].T, strict=False)
            },
            silhouette=widths.max() if steps else None,
            silhouettes={int(sharing.sum()) - 1 - step: widths[step] for step in steps},
            distance_name="Manhattan distance",
            distances=tuple(where_sharing(manhattan(features)[0], np.outer(sharing, sharing))),
            tree=tree.merges(order[0]),
            cut_height=cut_height,
        )
