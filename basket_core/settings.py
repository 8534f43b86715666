"""The choices that define an analysis."""

from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
from pydantic import Field

from basket_core.base.arrays import Floats
from basket_core.base.records import Rate, Record, Seed
from basket_core.errors import Cure, InputError

Endpoint = Literal["orr", "dcr"]
Prior = Literal["paper", "centred"]
EmptyRows = Literal["uniform", "stay"]
NotEvaluable = Literal["skip", "state"]
AfterPd = Literal["keep", "drop"]
Engine = Literal["nuts", "exact"]
Stop = Literal["futility", "success"]

ENDPOINT_NAMES = {"orr": "response rate", "dcr": "disease control rate"}


class CommonSettings(Record):
    """The choices that an analysis and a simulated study have in common."""

    endpoint: Endpoint = "orr"
    prior: Prior = "paper"
    empty_rows: EmptyRows = "uniform"
    ne: NotEvaluable = "skip"
    level: float = Field(0.9, ge=0.5, le=0.999)

    @property
    def default_cutoff(self) -> float:
        """The cut-off at which a basket is active exactly when its interval lies above p0."""
        return round((1 + self.level) / 2, 12)


class PlannedBasket(Record):
    """What a design says of one basket. The lists run over its looks, and a bound of −1 stops nothing."""

    n: int
    p0: Rate
    cutoff: Rate
    looks: tuple[int, ...]
    stop_at_most: tuple[int, ...]
    success_at_least: tuple[int, ...]
    two_stage: bool  # whether its only look is a futility count


class Planned(Record):
    """The design that a trial is analysed by, as far as the analysis must know it to see departures."""

    file: str
    method: str
    prior: Prior
    endpoint: Endpoint
    stopped_lend: bool
    size: int  # its number of baskets
    baskets: dict[str, PlannedBasket]


class Settings(CommonSettings):
    """How to analyse one trial. Only p0 has no default."""

    p0: Rate | None = None
    p0_by_basket: dict[str, Rate] = Field(default_factory=dict)
    method: str = "trajectory"
    parameters: dict[str, Any] = Field(default_factory=dict)
    engine: Engine = "nuts"
    seed: Seed = 1
    cutoff: Rate | None = None
    cutoff_by_basket: dict[str, Rate] = Field(default_factory=dict)
    cutoff_for: str | None = None  # the method that a design calibrated the cut-offs for
    # The second half of a dual criterion: what an active basket's estimate must exceed.
    min_estimate: Rate | None = None
    min_estimate_by_basket: dict[str, Rate] = Field(default_factory=dict)
    after_pd: AfterPd = "keep"
    confirm: int | None = Field(None, ge=1, le=3650)
    min_sd: int = Field(42, ge=0, le=3650)  # days from the start before SD counts as a best response
    # Groups set by hand: baskets with the same number share a cluster.
    groups: dict[str, int] | None = None
    stopped: dict[str, Stop] = Field(default_factory=dict)  # the baskets that a look stopped, and why
    plan: Planned | None = None

    def null_rates(self, baskets: Sequence[str]) -> Floats:
        """Each basket's p0."""
        missing = [name for name in baskets if name not in self.p0_by_basket]
        check_names(list(self.p0_by_basket), baskets, "p0")
        if self.p0 is None and missing:
            raise InputError(
                f'Basket "{missing[0]}" has no p0, the response rate of a drug that does not work. '
                "Give one for all baskets, such as ",
                Cure("p0", 0.2, example=True),
                ".",
            )
        return np.array([self.p0_by_basket.get(name, self.p0) for name in baskets], dtype=float)

    def cutoffs(self, baskets: Sequence[str]) -> Floats:
        """Each basket's cut-off on P(rate > p0)."""
        check_names(list(self.cutoff_by_basket), baskets, "The cut-off")
        common = self.default_cutoff if self.cutoff is None else self.cutoff
        return np.array([self.cutoff_by_basket.get(name, common) for name in baskets])

    def min_estimates(self, baskets: Sequence[str]) -> Floats:
        """Each basket's, and 0 for none."""
        check_names(list(self.min_estimate_by_basket), baskets, "The minimum estimate")
        return np.array([self.min_estimate_by_basket.get(name, self.min_estimate or 0.0) for name in baskets])


def check_names(given: Sequence[str], baskets: Sequence[str], what: str) -> None:
    """Refuse a setting that names a basket which the trial lacks."""
    for name in given:
        if name not in baskets:
            raise InputError(
                f'{what} names the basket "{name}", which this trial does not have. '
                f"Its baskets are: {', '.join(baskets)}."
            )
