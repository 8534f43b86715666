"""What a result records of its comparison with an earlier cut."""

from datetime import date
from typing import Literal

from basket_core.base.records import Probability, Record
from basket_core.protocol.look import Stop
from basket_core.protocol.replay import LookResult


class BasketAtCut(Record):
    """A basket's figures at one cut. What its result did not record is None."""

    n: int
    responders: int
    pending: int | None
    stopped: Stop | None
    stop_is_provisional: bool  # it follows only from taking every patient as finished
    looks: tuple[LookResult, ...]
    credible_interval: tuple[float, float] | None
    prob_success: Probability | None


class BasketChange(Record):
    name: str
    then: BasketAtCut | None  # None for a new basket
    now: BasketAtCut | None  # None for one that is gone


class Comparison(Record):
    """The earlier result, and each basket then and now."""

    file: str  # as it was given
    kind: Literal["monitoring", "analysis"]
    version: str
    input: str  # the name of that cut's data file
    checksum: str  # and its SHA-256
    cut_date: date | None
    latest_scan: date | None
    level: Probability  # of its credible intervals
    baskets: tuple[BasketChange, ...]
    # The differences of design, endpoint and settings, for which the figures cannot be compared.
    differences: tuple[str, ...]
    # What a later cut of one trial should not show, such as a count that fell. The result's warnings have these too.
    warnings: tuple[str, ...]
