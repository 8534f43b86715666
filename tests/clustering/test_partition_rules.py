"""Occupancy and ordinal against their definitions, worked out partition by partition."""

from collections import defaultdict

import numpy as np
import pytest
from scipy import special

from basket_core.analysis.analyze import analyze, group_baskets
from basket_core.analysis.settings import Settings
from basket_core.base.partitions import heaviest_partition, leading_partitions, log_total
from tests import plain_chain
from tests.plain_chain import clusters_of, partitions
from tests.synthetic import fit_counts, random_baskets, trial_of


def frozen(partition):
    return frozenset(map(frozenset, partition))


def occupancy_features(patients):
    start, matrix, lengths = plain_chain.fitted(patients)
    power = np.linalg.matrix_power
    score = [np.mean([start @ power(matrix, k) @ [1, 2 / 3, 1 / 3, 0] for k in range(t)]) for t in lengths]
    never = [(start[2:] @ power(matrix[2:, 2:], t - 1)).sum() for t in lengths]
    return np.array([np.mean(score), plain_chain.rate(patients), 1 - np.mean(never)])


def occupancy_scores(baskets):
    """Each partition's first and second score."""
    n, features = (
        np.array([len(one) for one in baskets]),
        np.array([occupancy_features(one) for one in baskets]),
    )
    covariance = np.zeros((3, 3))
    for one, whole in zip(baskets, features, strict=True):
        if len(one) > 1:
            left_out = np.array([occupancy_features(one[:i] + one[i + 1 :]) for i in range(len(one))])
            pseudo = len(one) * whole - (len(one) - 1) * left_out
            covariance += (len(one) - 1) * np.cov(pseudo.T) / (n.sum() - n.size)

    def gain(between, columns):
        part = np.ix_(columns, columns)
        low, high = np.sort(np.linalg.eigvals(np.linalg.pinv(covariance[part], 1e-10) @ between[part]).real)
        return (low + high) / 2 + 2 * np.log(special.i0((high - low) / 4))

    scores = {}
    for partition in partitions(list(range(n.size))):
        sizes = np.array([n[cluster].sum() for cluster in partition])
        gaps = np.array([np.average(features[c], 0, n[c]) - np.average(features, 0, n) for c in partition])
        between, penalty = gaps.T * sizes @ gaps, np.log(sizes).sum() - np.log(n.sum())
        mixed = np.exp(gain(between, [0, 2]) / 2) + np.exp(between[0, 0] / covariance[0, 0] / 2)
        scores[frozen(partition)] = gain(between, [0, 1]) - penalty, 2 * np.log(mixed / 2) - penalty
    return scores


def ordinal_weights(baskets):
    tables, x = np.array([plain_chain.table(one) for one in baskets]), np.array([3, 2, 1, 0])
    score, information = np.zeros((2, len(baskets)))
    for a, row in enumerate(tables.sum(axis=0) + 0.25):
        mean = np.average(x, weights=row)
        score += tables[:, a] @ (x - mean)
        information += tables[:, a].sum(axis=1) * np.average((x - mean) ** 2, weights=row)
    weights = {}
    for partition in partitions(list(range(len(baskets)))):
        u, f = (np.array([values[cluster].sum() for cluster in partition]) for values in (score, information))
        weights[frozen(partition)] = np.prod(
            0.5 / np.sqrt(1 + 0.16 * f) * np.exp(u**2 / (2 * (f + 1 / 0.16)))
        )
    return {partition: weight / sum(weights.values()) for partition, weight in weights.items()}


@pytest.mark.parametrize("seed", range(12))
def test_occupancy_follows_its_definition_with_unequal_baskets(seed):
    baskets = random_baskets(seed, baskets=2 + seed % 4, ne=0.1) | ({"C": ["SD PR"]} if seed % 3 == 0 else {})
    scores = occupancy_scores(list(baskets.values()))
    best = max(scores, key=lambda partition: scores[partition][0])
    if len(best) == 2:
        best = max((one for one in scores if len(one) == 2), key=lambda partition: scores[partition][1])
    groups = group_baskets(trial_of(baskets), Settings(method="occupancy"))
    assert clusters_of(groups.clusters) == best
    assert groups.candidates[0].clusters == groups.clusters
    for candidate in groups.candidates:
        first, second = scores[frozenset(clusters_of(candidate.clusters))]
        assert candidate.score == pytest.approx(first, abs=1e-6)
        assert candidate.second_score == (
            pytest.approx(second, abs=1e-6) if max(candidate.clusters) == 2 else None
        )


def test_occupancy_splits_on_the_score_alone_where_nobody_responds():
    baskets = {
        "A": ["SD SD SD"] * 12 + ["SD PD"] * 2,
        "B": ["SD SD SD"] * 11 + ["PD"] * 2,
        "C": ["PD"] * 12 + ["SD"],
    }
    assert group_baskets(trial_of(baskets), Settings(method="occupancy", empty_rows="stay")).clusters == (
        1,
        1,
        2,
    )


@pytest.mark.parametrize("seed", range(6))
def test_ordinal_weighs_partitions_and_mixes_their_posteriors_as_defined(seed):
    baskets = random_baskets(seed, baskets=2 + seed % 4, ne=0.1)
    weights = ordinal_weights(list(baskets.values()))
    analysis = analyze(trial_of(baskets), 0.3, method="ordinal")
    groups, table = analysis.groups, analysis.table()
    assert clusters_of(groups.clusters) == max(weights, key=weights.get)
    assert [one.score for one in groups.candidates] == pytest.approx(
        sorted(weights.values(), reverse=True)[:6]
    )

    chances = defaultdict(float)
    for partition, weight in weights.items():
        for cluster in partition:
            chances[tuple(sorted(cluster))] += weight
    pairs, (mean, prob, below_lower) = np.zeros((len(baskets),) * 2), np.zeros((3, len(baskets)))
    for cluster, chance in chances.items():
        members = list(cluster)
        y, n = table.loc[members, ["responders", "n"]].to_numpy().T
        summary = fit_counts("one-cluster", y, n, 0.3).summary
        pairs[np.ix_(members, members)] += chance
        mean[members] += chance * summary.mean[0]
        prob[members] += chance * summary.prob[0]
        lower = table.loc[members, "lower"].to_numpy()
        below_lower[members] += chance * (1 - fit_counts("one-cluster", y, n, lower).summary.prob[0])
    np.testing.assert_allclose(groups.pair_probability, pairs, atol=1e-9)
    np.testing.assert_allclose(table["mean"], mean, atol=2e-4)
    np.testing.assert_allclose(table["prob_above_p0"], prob, atol=2e-4)
    np.testing.assert_allclose(below_lower, 0.05, atol=2e-4)
    assert analysis.engine == "exact"


@pytest.mark.parametrize("baskets", [1, 2, 6])
def test_the_recursion_over_subsets_equals_a_list_of_all_partitions(baskets):
    scores = np.random.default_rng(baskets).normal(0, 2, (5, 2**baskets))
    labels, totals = heaviest_partition(scores), log_total(scores)
    for r, row in enumerate(scores):
        weights = {
            frozen(partition): sum(row[sum(1 << j for j in cluster)] for cluster in partition)
            for partition in partitions(list(range(baskets)))
        }
        assert totals[r] == pytest.approx(special.logsumexp(list(weights.values())))
        ranked = sorted(weights, key=weights.get, reverse=True)
        assert clusters_of(labels[r]) == ranked[0]
        assert [clusters_of(found) for found, _ in leading_partitions(row)] == ranked
