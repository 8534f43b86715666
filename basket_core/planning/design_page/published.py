"""Designs after published trials, to start from. Their error and power are computed, like any design's."""

from typing import Any, NamedTuple

from basket_core.protocol.design import Design
from basket_core.protocol.stopping_rule import StoppingRule
from basket_core.settings import ENDPOINT_KEYS, CommonSettings

SCAN_WEEKS = 8.0


class PublishedDesign(NamedTuple):
    """One cohort's design. `alpha` and `power` are limits that its rule meets."""

    trial: str
    endpoint: CommonSettings
    p0: float
    p1: float
    rule: StoppingRule
    alpha: float
    power: float
    unchecked: str  # the details that were recalled, and not seen in a source

    @property
    def name(self) -> str:
        return f"after {self.trial}"

    @property
    def caveat(self) -> str:
        return (
            f"This design is {self.name}. {self.unchecked} could not be checked against a source, so compare it with "
            "that trial's protocol before you cite it."
        )

    @property
    def endpoint_keys(self) -> dict[str, Any]:
        return {key: getattr(self.endpoint, key) for key in ENDPOINT_KEYS}

    def is_that_of(self, design: Design) -> bool:
        """Whether a design in counts has this endpoint, and these rates and this rule in every basket."""
        own = self.p0, self.p1, self.rule.looks, self.rule.stop_at_most
        return (
            not design.decided_by.borrows
            and all(getattr(design, key) == value for key, value in self.endpoint_keys.items())
            and all(
                (one.p0, one.p1, one.rule.looks, one.rule.stop_at_most) == own
                for one in design.baskets.values()
            )
        )


_TABLE = (
    PublishedDesign(
        "TAPUR",
        CommonSettings(endpoint="cbr", weeks=16),
        p0=0.15,
        p1=0.35,
        rule=StoppingRule.of_counts((10, 28), (1, 6)),
        alpha=0.10,
        power=0.85,
        unchecked="Its rates and its first bound",
    ),
    PublishedDesign(
        "DRUP",
        CommonSettings(endpoint="cbr", weeks=16, confirm=28),
        p0=0.10,
        p1=0.30,
        rule=StoppingRule.of_counts((8, 24), (0, 4)),
        alpha=0.078,
        power=0.85,
        unchecked="Its rates and its last bound",
    ),
    PublishedDesign(
        "SUMMIT",
        CommonSettings(endpoint="orr", weeks=8),
        p0=0.10,
        p1=0.30,
        rule=StoppingRule.of_counts((7, 18), (0, 3)),
        alpha=0.10,
        power=0.80,
        unchecked="Its endpoint, its rates and its rule",
    ),
    PublishedDesign(
        "DART",
        CommonSettings(endpoint="orr", confirm=28),
        p0=0.05,
        p1=0.30,
        rule=StoppingRule.of_counts((6, 16), (0, 1)),
        alpha=0.13,
        power=0.87,
        unchecked="Its rates and its rule",
    ),
)
PUBLISHED = {design.name: design for design in _TABLE}


def published_as(design: Design) -> PublishedDesign | None:
    """The published design that one in counts still is, whatever its baskets' number and names."""
    return next((one for one in _TABLE if one.is_that_of(design)), None)
