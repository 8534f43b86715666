"""Summaries of many posteriors that share a count, without building each one.

A mean, or the chance of lying below a point, is linear in the node weights. So for a count that occurs often it is
tabulated once at every node, and each case then costs one short product. Interval limits are not linear. In a
simulation they are interpolated between the chances at a few points, and solved in full wherever that is in doubt.
"""

import numpy as np
from scipy import special

from basket_core.base.arrays import Bools, Floats, Ints, blocks
from basket_core.posterior.conditional import Conditionals
from basket_core.posterior.model import Summary, distinct_numbers, tails
from basket_core.posterior.weights import RELIABLE, Weights

# Where the chances are tabulated: in standard normal units, about the limit of a row's average posterior.
KNOTS = np.array([-0.9, -0.3, 0.3, 0.9])
# The most by which the cubic term of an interpolation, or a twelfth of the quadratic one, may move a limit.
LAST_TERM = 3e-4
# A limit this close to a true rate is solved in full, so that coverage is exact.
CLEARANCE = 7e-4
FEWEST = 5
_SAMPLE = 8
_LINEAR = 4  # the total, the mean, the mean square, and the chance below p0


def summarise_cases(
    given: Conditionals, weights: Weights, which: Ints, rows: Ints, level: float | None, truth: Floats | None
) -> Summary:
    """As `given.summarise`, but by tables where a count has, on average, more cases than a table has columns."""
    columns = _LINEAR + (0 if level is None else 2 * KNOTS.size)
    if rows.size <= columns * given.p0.size or (level is not None and truth is None):
        return given.summarise(weights, which, rows, level)
    summary, done = Summary.empty(rows.shape), np.zeros(rows.size, dtype=bool)
    used, place = distinct_numbers(rows)
    for block in blocks(
        used.size, columns * max(given.grid.log_prior.size, given.grid.lattice.nodes.size), budget=2**19
    ):
        cases = np.flatnonzero((block.start <= place) & (place < block.stop))
        found, done[cases] = _by_tables(
            given, weights, which[cases], place[cases] - block.start, used[block], level, truth
        )
        summary.fill(cases, found)
    rest = np.flatnonzero(~done)
    summary.fill(rest, given.summarise(weights, which[rest], rows[rest], level))
    return summary


def _by_tables(
    given: Conditionals,
    weights: Weights,
    which: Ints,
    place: Ints,
    rows: Ints,
    level: float | None,
    truth: Floats | None,
) -> tuple[Summary, Bools]:
    """The summaries of cases with the counts `rows[place]`, and which of them can be trusted."""
    lattice, offset = given.grid.lattice, given.offset[rows, None]
    points = special.logit(given.p0[rows, None]) - offset
    if level is not None:
        knots = _knots(given, weights, which, place, rows, level)
        points = np.column_stack([points, knots])
    rate = special.expit(lattice.nodes + offset)
    functions = np.concatenate([np.stack([rate**0, rate, rate**2], axis=1), lattice.below(points)], axis=1)
    nodes = weights.relevant_nodes()
    total, *sums = weights.sums(which, nodes, given.expectations(rows, nodes, functions), place)
    mean, square, below, *chances = (column / total for column in sums)
    limits, trusted = (
        np.full((2, mean.size), np.nan),
        total > np.maximum(given.least_total()[rows], RELIABLE)[place],
    )
    if level is not None and truth is not None:
        logits = (knots + offset).T.take(place, axis=1).reshape(2, KNOTS.size, -1)
        beyond = np.array(chances[: KNOTS.size]), 1 - np.array(chances[KNOTS.size :])
        for side in range(2):
            limits[side], sure = _interpolated(
                _depth(beyond[side]), logits[side], _depth(np.array(tails(level)[0]))
            )
            trusted &= sure & (np.abs(limits[side] - np.unique(truth)[:, None]).min(axis=0) > CLEARANCE)
        # A handful of patients leaves a posterior too much like its prior, which may be a mixture. Of an absent
        # basket's nothing is used.
        n = given.n[rows][place]
        trusted = (trusted & (n >= FEWEST)) | (n == 0)
    return Summary(
        mean, np.maximum(square - mean**2, 0), limits[0], limits[1], np.clip(1 - below, 0, 1)
    ), trusted


def _knots(
    given: Conditionals, weights: Weights, which: Ints, place: Ints, rows: Ints, level: float
) -> Floats:
    """(row, knot) points about both limits of the average posterior of a few of each row's cases."""
    by_row, counts = np.argsort(place.astype(np.int16), kind="stable"), np.bincount(place)
    picks = (np.cumsum(counts) - counts)[:, None] + counts[:, None] * np.arange(_SAMPLE) // _SAMPLE
    sample = weights.of(which[by_row[picks.ravel()]]).reshape(rows.size, _SAMPLE, -1)
    masses = given.masses(np.vecmat(1 / sample.sum(axis=-1), sample), rows)
    levels = special.ndtr(special.ndtri(tails(level))[:, None] + KNOTS)
    return given.grid.lattice.rough_quantiles(masses, levels.ravel())


def _depth(tail: Floats) -> Floats:
    """How far out a tail of this size begins. It is nearly linear in the normal score, and much quicker."""
    return np.sqrt(-2 * np.log(np.clip(tail, 1e-300, 1)))


def _interpolated(scores: Floats, logits: Floats, target: Floats) -> tuple[Floats, Bools]:
    """The rate at which the (knot, case) depths reach the target, by Newton's cubic; and where that is sure.

    A posterior is nearly normal on the logit scale, so the curve is nearly straight.
    """
    logit, factor, differences = logits[0], np.ones(scores.shape[1]), logits
    doubt = np.zeros_like(logit)
    with np.errstate(all="ignore"):
        for order in range(1, len(scores)):
            differences = np.diff(differences, axis=0) / (scores[order:] - scores[:-order])
            factor = factor * (target - scores[order - 1])
            term = factor * differences[0]
            logit, doubt = logit + term, np.maximum(np.abs(term), doubt / 12) * (order > 1)
        rate = special.expit(logit)
        low, high = np.minimum(scores[0], scores[-1]), np.maximum(scores[0], scores[-1])
        within = (low - 0.25 < target) & (target < high + 0.25) & (high - low < 3.5) & (low > 0.3)
        return rate, within & (doubt * rate * (1 - rate) < LAST_TERM)
