"""A basket's Markov chain by plain loops over its patients, to hold the batched code against."""

from itertools import pairwise

import numpy as np

NAMES = ["CR", "PR", "SD", "PD", "NE"]


def sequences(patients, kinds=4):
    """The state numbers of each patient with an evaluable assessment."""
    rows = [[NAMES.index(state) for state in text.split()] for text in patients]
    return [[state for state in row if state < kinds] for row in rows if min(row, default=4) < 4]


def table(patients, kinds=4):
    """First assessments, then the transitions from each state."""
    counts = np.zeros((kinds + 1, kinds))
    for row in sequences(patients, kinds):
        for before, after in pairwise([-1, *row]):
            counts[before + 1, after] += 1
    return counts


def fitted(patients, kinds=4, empty_rows="uniform"):
    """π, P and each evaluable patient's number of assessments."""
    first, *rows = table(patients, kinds)
    filler = np.eye(kinds) if empty_rows == "stay" else np.full((kinds, kinds), 1 / kinds)
    matrix = np.array([row / row.sum() if row.any() else filler[a] for a, row in enumerate(rows)])
    return first / first.sum(), matrix, [len(row) for row in sequences(patients, kinds)]


def final_state(patients, kinds=4, empty_rows="uniform"):
    start, matrix, lengths = fitted(patients, kinds, empty_rows)
    return np.mean([start @ np.linalg.matrix_power(matrix, t - 1) for t in lengths], axis=0)


def rate(patients):
    return np.mean(["CR" in text or "PR" in text for text in patients])


def partitions(items):
    """Every way to split a list into clusters."""
    if not items:
        yield []
        return
    for rest in partitions(items[1:]):
        yield [[items[0]], *rest]
        for k, cluster in enumerate(rest):
            yield [[items[0], *cluster], *rest[:k], *rest[k + 1 :]]


def clusters_of(labels):
    """Labels as a set of clusters, so that partitions compare equal however they are numbered."""
    return {frozenset(np.flatnonzero(np.asarray(labels) == label).tolist()) for label in labels}
