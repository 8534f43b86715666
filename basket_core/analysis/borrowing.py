"""How much each basket borrowed, in patients."""

import numpy as np
from scipy import special

from basket_core.base.arrays import Floats
from basket_core.clustering.rule import Grouping
from basket_core.errors import InputError
from basket_core.posterior.model import Summary, tails
from basket_core.procedure import Procedure
from basket_core.trials.batch import Batch


def patients_worth(summary: Summary, level: float) -> Floats:
    """The a + b of the beta distribution with the same mean and an interval of the same width."""
    mean, width = np.clip(summary.mean, 1e-9, 1 - 1e-9), summary.upper - summary.lower
    # With a tiny shape both limits collapse to one end and the interval narrows again; the search starts above that.
    low, high = np.log(0.05 / np.minimum(mean, 1 - mean)), np.full_like(mean, 25.0)
    for _ in range(40):
        middle = (low + high) / 2
        lower, upper = (
            special.betaincinv(mean * np.exp(middle), (1 - mean) * np.exp(middle), q) for q in tails(level)
        )
        too_wide = upper - lower > width
        low, high = np.where(too_wide, middle, low), np.where(too_wide, high, middle)
    return np.exp(low)


def extra_patients(
    procedure: Procedure, batch: Batch, grouping: Grouping | None, level: float
) -> Floats | None:
    """What each basket's interval is worth, less what it would be worth alone under the same prior.

    Both come from the exact engine, so that a basket which borrows nothing gains exactly nothing. The value is
    negative where partners that disagree widen the interval, and None where that engine cannot resolve the trial.
    """
    try:
        borrowed = procedure.posterior(batch, grouping).summarise(procedure.p0, level)
        alone = procedure.alone(np.arange(procedure.p0.size), batch.y[0], batch.n[0], level)
    except InputError:
        return None
    extra = patients_worth(borrowed, level)[0] - patients_worth(alone, level)
    return np.where(batch.sharing[0], extra, 0).round(3) + 0.0
