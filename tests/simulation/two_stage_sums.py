"""A one-look study's exact figures: the product's verdicts and fits, summed over every possible trial."""

import numpy as np
from scipy import stats

from basket_core.protocol.interim import InterimAnalysis
from basket_core.protocol.look import Verdict
from basket_core.simulation.simulator.plan import plans
from basket_core.trials.batch import Batch


def _outcomes(n, rates):
    y = np.indices(n + 1).reshape(n.size, -1).T
    return y, stats.binom.pmf(y, n, rates).prod(axis=1)


def two_stage_sums(study):
    """Stopped baskets lend."""
    [plan], [method], [look] = plans(study), study.methods, study.interims
    first = plan.design().look_sizes[0]
    y, chance = _outcomes(first, plan.true_rates)
    verdicts = look.verdicts(InterimAnalysis(plan.design(method), Batch.of_counts(y, first + 0 * y)))
    going = verdicts == Verdict.CONTINUE
    found = {"reject": 0, "fwer": 0, "expected_n": chance @ np.where(going, plan.sizes, first)}
    for pattern in np.unique(going, axis=0):
        rows, rest = np.flatnonzero((going == pattern).all(axis=1)), (plan.sizes - first) * pattern
        more, further = _outcomes(rest, plan.true_rates)
        final, _ = _outcomes(first + rest, plan.true_rates)
        prob = plan.procedure(method).fit(Batch.of_counts(final, first + rest + 0 * final), None).summary.prob
        passes = (prob > study.cutoff).reshape(*(first + rest + 1), -1)
        active = np.where(
            pattern,
            passes[*(y[rows, None] + more).transpose(2, 0, 1)],
            verdicts[rows, None] == Verdict.SUCCESS,
        )
        weights = np.outer(chance[rows], further)
        found["reject"] += np.einsum("ab,abj->j", weights, active)
        found["fwer"] += (weights * active[..., plan.null].any(axis=-1)).sum()
    return found
