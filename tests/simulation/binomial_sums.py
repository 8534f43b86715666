"""The operating characteristics of one basket with a flat prior, by plain binomial sums."""

from collections import defaultdict

import numpy as np
from scipy import stats

GRID = np.concatenate([np.arange(1, 9990) / 10**4, np.arange(999_000, 10**6) / 10**6])


def evidence(y, n, p0):
    return stats.beta.sf(p0, 1 + y, 1 + n - y)


def course(n, rate, looks=()):
    """The chance of finishing with 0 ... n responders, and the expected size.

    A look is (patients, the fewest responders that go on).
    """
    going, enrolled, size = {0: 1.0}, 0, 0.0
    for at, fewest in [*(look for look in looks if look[0] < n), (n, 0)]:
        size += (at - enrolled) * sum(going.values())
        step, after = stats.binom.pmf(np.arange(at - enrolled + 1), at - enrolled, rate), defaultdict(float)
        for y, chance in going.items():
            for more, mass in enumerate(step):
                if y + more >= fewest:
                    after[y + more] += chance * mass
        going, enrolled = after, at
    return np.array([going.get(y, 0.0) for y in range(n + 1)]), size


def rejection(n, rate, p0, cutoff, looks=()):
    """The chance of being declared active, at one cut-off or at an array of them."""
    return (evidence(np.arange(n + 1), n, p0) > np.asarray(cutoff)[..., None]) @ course(n, rate, looks)[0]


def smallest_cutoff(n, p0, alpha, nulls=1, looks=()):
    """The smallest cut-off at which the chance of any false positive among `nulls` baskets is at most alpha."""
    return GRID[np.argmax(1 - (1 - rejection(n, p0, p0, GRID, looks)) ** nulls <= alpha)]


def predictive_look(at, n, p0, cutoff, bound):
    """The count rule that a look on the predictive probability amounts to."""
    needed, y = (evidence(np.arange(n + 1), n, p0) <= cutoff).sum(), np.arange(at + 1)
    return at, int((stats.betabinom.sf(needed - y - 1, n - at, 1 + y, 1 + at - y) < bound).sum())
