"""An interim look: from what has been seen, to a verdict on each basket."""

from enum import IntEnum
from typing import Annotated, Protocol, Self

import numpy as np
from pydantic import Field, model_validator

from basket_core.base.arrays import Floats, Ints
from basket_core.base.records import PerBasket, Rate, Record, for_each_basket
from basket_core.errors import InputError

LARGEST_BASKET = 1000
Size = Annotated[int, Field(ge=1, le=LARGEST_BASKET)]


class Verdict(IntEnum):
    """What a look says of a basket. The last two are final."""

    CONTINUE = 0
    FUTILE = 1
    SUCCESS = 2


class Seen(Protocol):
    """(replicate, basket) figures at a look. Each is computed only if the look asks for it."""

    @property
    def responders(self) -> Ints: ...

    @property
    def probability(self) -> Floats:
        """P(rate > p0), with borrowing."""

    @property
    def predictive(self) -> Floats:
        """The predictive probability of ending active."""


class Look(Record):
    """A futility look after `n` patients of each basket that is larger than that. Give one of its three bounds.

    Attributes:
        n: The patients at the look: one number, or one for each basket.
        stop_at_most: Stop with this many responders or fewer: one number, or one for each basket. −1 never stops.
        min_probability: Stop if P(rate > p0), with borrowing, is below this.
        min_predictive: Stop if the predictive probability of ending active is below this.
    """

    n: PerBasket[Size]
    stop_at_most: PerBasket[Annotated[int, Field(ge=-1)]] | None = None
    min_probability: Rate | None = None
    min_predictive: Rate | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if [self.stop_at_most, self.min_probability, self.min_predictive].count(None) != 2:
            raise InputError("give exactly one of stop_at_most, min_probability and min_predictive.")
        return self

    @property
    def depends_on_cutoff(self) -> bool:
        return self.min_predictive is not None

    def check_fits(self, earlier: Ints, place: str) -> Ints:
        """Refuse a look that does not suit baskets whose last look was at `earlier`. Returns its own sizes."""
        at = np.array(for_each_basket(self.n, earlier.size, f"{place}.n"))
        if (at <= earlier).any():
            raise InputError(f"{place}.n must be larger than that of the look before it.")
        bounds = -1 if self.stop_at_most is None else self.stop_at_most
        if (np.array(for_each_basket(bounds, at.size, f"{place}.stop_at_most")) >= at).any():
            raise InputError(f"{place}.stop_at_most must be below its n, or every trial stops.")
        return at

    def verdicts(self, seen: Seen) -> Ints:
        """Each (replicate, basket)'s Verdict."""
        if self.stop_at_most is not None:
            futile = seen.responders <= np.array(self.stop_at_most)
        elif self.min_probability is not None:
            futile = seen.probability < self.min_probability
        else:
            futile = seen.predictive < (self.min_predictive or 0)
        return np.where(futile, Verdict.FUTILE, Verdict.CONTINUE)
