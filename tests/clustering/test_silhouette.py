from itertools import combinations_with_replacement, permutations

import numpy as np
import pytest
from scipy.cluster import hierarchy
from scipy.spatial.distance import pdist
from sklearn.metrics import silhouette_score

from basket_core.analysis.analyze import group_baskets
from basket_core.analysis.settings import Settings
from basket_core.clustering.linkage import average_linkage
from basket_core.clustering.rule import together
from basket_core.clustering.silhouette import manhattan, silhouette_partition
from tests import plain_chain
from tests.plain_chain import clusters_of
from tests.synthetic import random_baskets, trial_of


def by_the_libraries(features):
    """The merge heights, the silhouette of each cut, and the chosen labels."""
    tree = hierarchy.linkage(pdist(features, "cityblock"), "average")
    cuts = {k: hierarchy.fcluster(tree, k, "maxclust") for k in range(2, len(features))}
    widths = {k: silhouette_score(features, labels, metric="manhattan") for k, labels in cuts.items()}
    best = max(widths, key=widths.get)
    return tree[:, 2], widths, cuts[best] if widths[best] > 0.25 else np.zeros(len(features))


def partition(features):
    features = np.asarray(features, dtype=float).reshape(1, len(features), -1)
    return clusters_of(silhouette_partition(features, np.ones(features.shape[:2], dtype=bool))[0])


@pytest.mark.parametrize(("baskets", "columns"), [(3, 5), (4, 1), (5, 5), (8, 6), (30, 5)])
def test_batched_clustering_agrees_with_scipy_and_scikit_learn(baskets, columns):
    features = np.random.default_rng(baskets).random((200 // baskets, baskets, columns))
    sharing = np.ones(features.shape[:2], dtype=bool)
    tree, labels = average_linkage(manhattan(features), sharing), silhouette_partition(features, sharing)
    for r, one in enumerate(features):
        heights, widths, expected = by_the_libraries(one)
        np.testing.assert_allclose(tree.heights[r], heights, atol=1e-9)
        np.testing.assert_allclose(tree.widths[r, -2::-1], list(widths.values()), atol=1e-9)
        assert clusters_of(labels[r]) == clusters_of(expected)


def test_a_basket_that_cannot_share_stands_alone_and_moves_no_other():
    rng = np.random.default_rng(0)
    features, sharing = rng.random((100, 6, 3)), rng.random((100, 6)) < 0.6
    for one, kept, labels in zip(features, sharing, silhouette_partition(features, sharing), strict=True):
        assert (together(labels)[~kept].sum(axis=1) == 1).all()
        if kept.any():
            assert clusters_of(labels[kept]) == partition(one[kept])


def test_tied_rates_are_grouped_the_same_in_every_order():
    rates = np.array(list(combinations_with_replacement(range(6), 5)))[..., None] / 10
    sharing = np.ones(rates.shape[:2], dtype=bool)
    expected = together(silhouette_partition(rates, sharing))
    for order in map(list, permutations(range(5))):
        found = together(silhouette_partition(rates[:, order], sharing))
        np.testing.assert_array_equal(found, expected[:, order][:, :, order])


def test_among_tied_merges_the_lowest_rates_merge_first():
    features = [[0.2, 0], [0.1, 0], [0.3, 0]]
    tree = average_linkage(manhattan(np.array([sorted(features)])), np.ones((1, 3), dtype=bool))
    assert tree.pairs[0, 0].tolist() == [0, 1]
    assert partition([0.5, 0.4, 0.3, 0.2, 0.1]) == {frozenset({4, 3}), frozenset({2, 1, 0})}


def test_a_silhouette_of_exactly_a_quarter_does_not_split():
    # With the third point at x, the mean width of {0, 1} and {x} is (2 − 1/x − 1/(x − 1)) / 3.
    at_the_line = (3.25 + np.sqrt(3.25**2 - 5)) / 2.5
    assert len(partition([0, 1, at_the_line])) == 1
    assert len(partition([0, 1, at_the_line + 1e-6])) == 2


@pytest.mark.parametrize("rates", [[0.4], [0, 1], [0.3] * 5, [0.3, 0.1 + 0.2, 0.3, 0.1 + 0.2]])
def test_two_baskets_or_identical_ones_form_one_cluster(rates):
    assert len(partition(rates)) == 1


@pytest.mark.parametrize("seed", range(8))
def test_the_explanation_shows_the_tree_and_cut_that_gave_the_groups(seed):
    baskets = random_baskets(seed, baskets=6)
    features = [[plain_chain.rate(one), *plain_chain.final_state(one)] for one in baskets.values()]
    heights, widths, labels = by_the_libraries(np.array(features))
    groups = group_baskets(trial_of(baskets), Settings())
    assert clusters_of(groups.clusters) == clusters_of(labels)
    assert groups.candidates[0].clusters == groups.clusters
    assert groups.silhouettes == pytest.approx(widths)
    assert groups.silhouette == pytest.approx(max(widths.values()))
    assert [height for *_, height in groups.tree] == pytest.approx(heights)
    tree = np.array([[*merge, 2] for merge in groups.tree], dtype=float)
    cut = hierarchy.fcluster(tree, groups.cut_height or np.inf, "distance")
    assert clusters_of(cut) == clusters_of(labels)
