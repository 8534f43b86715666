"""An interim analysis's bounds, and the verdict that they give on what has been seen."""

from enum import IntEnum
from typing import Annotated, Any, Literal, Protocol, Self

import numpy as np
from pydantic import Field, model_validator

from basket_core.base.arrays import Floats, Ints
from basket_core.base.records import PerBasket, Rate, Record, for_each_basket
from basket_core.errors import InputError
from basket_core.posterior.decision import above, below

LARGEST_BASKET = 1000
Size = Annotated[int, Field(ge=1, le=LARGEST_BASKET)]
NEVER = -1  # a count that stops no basket
Count = Annotated[int, Field(ge=NEVER)]
COUNT_BOUNDS = "stop_at_most", "success_at_least"


class Verdict(IntEnum):
    """What a look says of a basket. The last two are final."""

    CONTINUE = 0
    FUTILE = 1
    SUCCESS = 2


Stop = Literal["futility", "success"]
VERDICTS = "continue", "futile", "success"  # as results name them, in the order of `Verdict`
STOPS: dict[str, Stop] = {"futile": "futility", "success": "success"}


def verdict_of(stop: Stop | None) -> Verdict:
    return {None: Verdict.CONTINUE, "futility": Verdict.FUTILE, "success": Verdict.SUCCESS}[stop]


def stop_of(verdict: int) -> Stop | None:
    return STOPS.get(VERDICTS[verdict])


class InterimData(Protocol):
    """(replicate, basket) figures at a look. Each is computed only if the look asks for it."""

    @property
    def responders(self) -> Ints: ...

    @property
    def probability(self) -> Floats:
        """P(rate > p0), with borrowing."""

    @property
    def predictive(self) -> Floats:
        """The predictive probability of success."""


class Look(Record):
    """An interim analysis after `n` patients, in each basket that is larger than that.

    Give one bound or several. A basket that crosses both a futility and a success bound stops for success.

    Attributes:
        n: The patients at the interim analysis: one number, or one for each basket.
        stop_at_most: Futile with this many responders or fewer: one number, or one for each basket. −1 never stops.
        min_probability: Futile if P(rate > p0), with borrowing, is below this.
        min_predictive: Futile if the predictive probability of success is below this.
        success_at_least: A success with this many responders or more; given like `stop_at_most`.
        success_probability: A success if P(rate > p0), with borrowing, is above this.
        success_predictive: A success if the predictive probability of success is above this.
    """

    n: PerBasket[Size]
    stop_at_most: PerBasket[Count] | None = None
    min_probability: Rate | None = None
    min_predictive: Rate | None = None
    success_at_least: PerBasket[Count] | None = None
    success_probability: Rate | None = None
    success_predictive: Rate | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not self.bounds:
            raise InputError(f"it has no bound. Give at least one of {', '.join(BOUNDS)}.")
        return self

    @property
    def bounds(self) -> dict[str, Any]:
        """The bounds that are given, by key."""
        return {key: getattr(self, key) for key in BOUNDS if getattr(self, key) is not None}

    @property
    def depends_on_cutoff(self) -> bool:
        return self.min_predictive is not None or self.success_predictive is not None

    @property
    def counts_only(self) -> bool:
        """Whether its verdicts are the same under every method."""
        return not self.figures

    @property
    def futility_count_only(self) -> bool:
        return list(self.bounds) == ["stop_at_most"]

    @property
    def count_bounds(self) -> dict[str, Any]:
        return {key: value for key, value in self.bounds.items() if key in COUNT_BOUNDS}

    @property
    def figures(self) -> list[str]:
        """Which of "probability" and "predictive" its bounds need."""
        return [key for key in ("probability", "predictive") if any(key in bound for bound in self.bounds)]

    @property
    def can_succeed(self) -> bool:
        return any(key.startswith("success") for key in self.bounds)

    def check_fits(self, earlier: Ints, place: str) -> Ints:
        """Check that this interim analysis can follow one at the sizes `earlier`, and return its own sizes."""
        at = np.array(for_each_basket(self.n, earlier.size, f"{place}.n"))
        if (at <= earlier).any():
            raise InputError(
                f"{place}.n must be larger than that of the interim analysis before it. List the interim "
                "analyses in order."
            )
        most, least = (
            np.array(for_each_basket(self.bounds.get(key, NEVER), at.size, f"{place}.{key}"))
            for key in COUNT_BOUNDS
        )
        if (most >= at).any():
            raise InputError(f"{place}.stop_at_most must be below its n, or every trial stops.")
        if ((least == 0) | (least > at)).any():
            raise InputError(
                f"{place}.success_at_least must lie between 1 and its n. For a basket that never stops for "
                f"success, write {NEVER}."
            )
        return at

    def verdicts(self, seen: InterimData) -> Ints:
        """Each (replicate, basket)'s Verdict."""
        futile = success = np.zeros(seen.responders.shape, dtype=bool)
        if self.stop_at_most is not None:
            futile = futile | (seen.responders <= np.array(self.stop_at_most))
        if self.min_probability is not None:
            futile = futile | below(seen.probability, self.min_probability)
        if self.min_predictive is not None:
            futile = futile | below(seen.predictive, self.min_predictive)
        if self.success_at_least is not None:
            least = np.array(self.success_at_least)
            success = success | ((seen.responders >= least) & (least != NEVER))
        if self.success_probability is not None:
            success = success | above(seen.probability, self.success_probability)
        if self.success_predictive is not None:
            success = success | above(seen.predictive, self.success_predictive)
        return np.maximum(success * Verdict.SUCCESS.value, futile * Verdict.FUTILE.value)


BOUNDS = tuple(key for key in Look.model_fields if key != "n")
