"""All baskets together: the pooled rate, whether the baskets differ, and a tumour type that was not enrolled."""

from typing import Literal

import numpy as np
from scipy import special

from basket_core.base.arrays import Floats, Ints
from basket_core.base.binomial import exact_limits
from basket_core.base.records import Record
from basket_core.errors import InputError
from basket_core.posterior.model import Model, Observations
from basket_core.posterior.models.berry import Berry
from basket_core.posterior.models.calibrated_hierarchy import pearson
from basket_core.posterior.new_basket import new_basket

FEWEST_BASKETS = 3  # from which the spread between tumour types is estimated
# The permutations, and fewer of them in a trial of more baskets than this.
PERMUTATIONS, MANY_BASKETS, FEWER_PERMUTATIONS = 9999, 20, 1999
Obstacle = Literal["few baskets", "p0 differs", "target differs", "not integrable"]


class NewType(Record):
    """The predictive distribution of the true rate in a tumour type that the trial did not enrol."""

    mean: float
    lower: float
    upper: float
    prob_above_p0: float


class Overall(Record):
    """Figures for the whole trial. None of them decides anything."""

    n: int
    responders: int
    rate: float
    lower: float
    upper: float
    p_value: float | None  # None where the baskets' p0 differ
    # None for a single basket.
    pearson: float | None
    heterogeneity_p_value: float | None
    permutations: int | None
    new_type: NewType | None
    no_new_type: Obstacle | None  # why there is none


def predictive_model(model: Model) -> Berry:
    """The analysis's own if it is Berry's, and otherwise Berry's with its defaults."""
    return model if isinstance(model, Berry) else Berry()


def overall(y: Ints, n: Ints, p0: Floats, model: Model, level: float, seed: int) -> Overall:
    """From every basket's counts, those of stopped baskets included."""
    y, n = y.astype(np.int64), n.astype(np.int64)
    responders, patients = int(y.sum()), int(n.sum())
    lower, upper = exact_limits(responders, patients, level)
    statistic, p_value, permutations = _heterogeneity(y, n, seed) if n.size > 1 else (None, None, None)
    found = _new_type(y, n, p0, predictive_model(model), level)
    return Overall(
        n=patients,
        responders=responders,
        rate=responders / patients,
        lower=float(lower),
        upper=float(upper),
        p_value=None if np.ptp(p0) else special.bdtrc(responders - 1, patients, p0[0]),
        pearson=statistic,
        heterogeneity_p_value=p_value,
        permutations=permutations,
        new_type=found if isinstance(found, NewType) else None,
        no_new_type=None if isinstance(found, NewType) else found,
    )


def _heterogeneity(y: Ints, n: Ints, seed: int) -> tuple[float, float, int]:
    """Pearson's statistic, its p-value and the permutations. The trial counts as one of them, which keeps the test valid."""
    draws = PERMUTATIONS if n.size <= MANY_BASKETS else FEWER_PERMUTATIONS
    sizes = np.sort(n)  # so that the baskets' names and order change no draw
    dealt = np.random.default_rng([seed, 3]).multivariate_hypergeometric(sizes, y.sum(), draws)
    observed = float(pearson(y[None], n[None])[0])
    as_large = pearson(dealt, np.broadcast_to(sizes, dealt.shape)) >= observed * (1 - 1e-9) - 1e-12
    return observed, (1 + int(as_large.sum())) / (1 + draws), draws


def _new_type(y: Ints, n: Ints, p0: Floats, model: Berry, level: float) -> NewType | Obstacle:
    if n.size < FEWEST_BASKETS:
        return "few baskets"
    if np.ptp(p0):
        return "p0 differs"
    if np.ptp(model.targets(p0)):
        return "target differs"
    hierarchy = model.posterior(Observations(y[None], n[None], p0, "centred", 0 * n[None])).model
    try:
        found = new_basket(hierarchy, y, n, p0[0], level)
    except InputError:
        return "not integrable"
    return NewType(
        mean=found.mean[0], lower=found.lower[0], upper=found.upper[0], prob_above_p0=found.prob[0]
    )
