"""What a borrowing model is: parameters that turn data into a posterior."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Annotated, Any, ClassVar, Protocol

import numpy as np
from pydantic import Field

from basket_core.base.arrays import Floats, Ints
from basket_core.base.records import Record
from basket_core.settings import Prior

Shape = Annotated[float, Field(ge=0.001, le=1000)]
BetaPrior = tuple[Shape, Shape]
BETA_PRIOR_HELP = "The two shapes of the beta prior."

WEIGHTED_BETA_STEP = (
    "With the prior Beta(a₀, b₀), the posterior of basket i is Beta(a₀ + Σ wᵢⱼ yⱼ, b₀ + Σ wᵢⱼ (nⱼ − yⱼ)). The sums run "
    "over all baskets j, and wᵢᵢ = 1."
)
INTEGRATION_STEP = (
    "Given {0}, the baskets are independent. The posterior is therefore found by numerical integration, over each basket's "
    "logit p and then over {0}. Sampling is too rough to decide a basket whose probability is close to its cut-off."
)


@dataclass(frozen=True, eq=False)
class Observations:
    """A batch of trials as a model sees it. A basket with n = 0 is absent and must affect no other."""

    y: Ints  # (replicate, basket)
    n: Ints
    p0: Floats  # (basket,)
    prior: Prior
    labels: Ints  # (replicate, basket) clusters; all equal for a method without a grouping rule
    chances: Floats | None = None  # (replicate, subset), where the rule averages over partitions
    # (basket,) true rates, in a simulation. Only averages of the limits and their side of these are then reported.
    truth: Floats | None = None

    def shapes(self, prior: tuple[float, float]) -> tuple[Floats, Floats]:
        """The shapes of each basket's own beta posterior."""
        return prior[0] + self.y.astype(float), prior[1] + (self.n - self.y).astype(float)


@dataclass(frozen=True, eq=False)
class Summary:
    """(replicate, basket) summaries of the rate. The limits are NaN where no level was asked for."""

    mean: Floats
    variance: Floats
    lower: Floats
    upper: Floats
    prob: Floats  # what is held against the cut-off: P(rate > p0), or one minus a p-value

    @classmethod
    def empty(cls, shape: tuple[int, ...]) -> "Summary":
        return cls(*(np.full(shape, np.nan) for _ in fields(cls)))

    def fill(self, target: object, other: "Summary", source: object = ...) -> None:
        """Copy the entries of `other` at index `source` to index `target`."""
        for field in fields(self):
            getattr(self, field.name)[target] = getattr(other, field.name)[source]


class Posterior(Protocol):
    def summarise(self, p0: Floats, level: float | None) -> Summary:
        """Summarise each basket's rate; without a level, skip the intervals."""

    def borrowing_weights(self) -> Floats | None:
        """(replicate, borrower, contributor) weights, where the model has them."""


class Model(Record):
    """A borrowing model. Its fields are the parameters that users may set, and their descriptions the help."""

    weights_name: ClassVar[str | None] = None  # what the borrowing weights mean
    follows_prior_setting: ClassVar[bool] = False  # whether `prior = paper | centred` applies
    bayesian: ClassVar[bool] = True

    def posterior(self, data: Observations) -> Posterior:
        raise NotImplementedError

    def other_priors(self) -> dict[str, dict[str, float]]:
        """Named changes of parameters that a sensitivity analysis should try."""
        return {}

    def for_baskets(self, p0: Floats, kept: Sequence[int]) -> dict[str, Any]:
        """The changes of parameters that keep this prior when only the baskets `kept` remain, in that order."""
        return {}

    def for_design(self, n: Ints, p0: Floats) -> dict[str, Any]:
        """The parameters that a design's planned sizes fix, whatever sizes an analysis then sees."""
        return {}

    @property
    def lacks_target(self) -> bool:
        """Whether it cannot be fitted until its parameter `target` has the target response rate."""
        return False

    def describe(self, prior: Prior) -> str:
        """The model in a sentence or two, with these parameters, for an analysis plan."""
        raise NotImplementedError

    def steps(self) -> list[str]:
        """What a reader needs beyond `describe` to program the posterior. Basket i has yᵢ responders of nᵢ."""
        return []


def distinct(*columns: np.ndarray) -> tuple[list[np.ndarray], Ints]:
    """The distinct combinations of some broadcast arrays, and each element's index among them.

    Replicates with the same counts share their work this way.
    """
    if (small := _distinct_small(columns)) is not None:
        return small
    arrays = np.broadcast_arrays(*columns)
    flat = [array.ravel() for array in arrays]
    order = np.lexsort(flat)
    ordered = [column[order] for column in flat]
    new = np.ones(order.size, dtype=bool)
    new[1:] = np.any([column[1:] != column[:-1] for column in ordered], axis=0)
    index = np.empty(order.size, dtype=np.intp)
    index[order] = np.cumsum(new) - 1
    return [column[new] for column in ordered], index.reshape(arrays[0].shape)


def _distinct_small(columns: Sequence[np.ndarray]) -> tuple[list[np.ndarray], Ints] | None:
    """`distinct` without sorting, for counts and for values that vary only by basket. None for anything else."""
    key, size, values = np.zeros((), dtype=np.intp), 1, []
    for column in map(np.asarray, columns):
        if column.ndim == 2 and column.dtype.kind == "i" and column.size:
            low = column.min()
            own, code = np.arange(low, column.max() + 1), column - low
        elif column.size <= 100:
            own, code = np.unique(column, return_inverse=True)
        else:
            return None
        key, size = key + size * code, size * own.size
        values.append(own)
        if size > 2**16:
            return None
    used, index = distinct_numbers(key)
    codes = np.unravel_index(used, [own.size for own in values], order="F")
    return [own[code] for own, code in zip(values, codes, strict=True)], index


def distinct_numbers(numbers: Ints) -> tuple[Ints, Ints]:
    """`np.unique` with its inverse, for numbers from 0. Where they are dense it needs no sorting."""
    size = numbers.max() + 1
    if size > 50 * numbers.size:
        return np.unique(numbers, return_inverse=True)
    seen, places = np.zeros(size, dtype=bool), np.empty(size, dtype=np.int32)
    seen[numbers] = True
    used = np.flatnonzero(seen)
    places[used] = np.arange(used.size)
    return used, places.take(numbers).astype(np.int64)


def tails(level: float) -> tuple[float, float]:
    """The probabilities below the limits of an equal-tailed interval."""
    return (1 - level) / 2, (1 + level) / 2
