"""A design with its figures, and the constraints that they break."""

from collections.abc import Iterator
from typing import Any

from basket_core.base.records import Record, for_each_basket
from basket_core.base.wording import beside, listed, percent
from basket_core.planning.cutoffs import exceeds
from basket_core.planning.search.problem import Constraints
from basket_core.protocol.stopping_rule import StoppingRule
from basket_core.simulation.study import Study


class SuccessCurve(Record):
    """A basket's probability of success at several true rates, while the others are as in the scenario for its power."""

    rates: tuple[float, ...]
    success: tuple[float, ...]


class BasketDesign(Record):
    """The last of the `looks` is the final analysis. A standard error is None if the figure is exact.

    The fields with a default are missing from results of release 1.1.0. "Null" is at p0, and "active" at p1.
    """

    name: str
    looks: tuple[int, ...]
    stop_at_most: tuple[int | None, ...]  # the last is None where the method borrows
    null_error: float  # with no basket active
    null_error_se: float | None
    worst_error: float
    worst_error_se: float | None
    worst_scenario: str | None = None
    nonbinding_error: float | None = None  # with no basket active, if no stop for futility is obeyed
    nonbinding_error_se: float | None = None
    power: float
    power_se: float | None
    power_needed: float | None = None
    expected_n_null: float
    expected_n_active: float | None = None
    expected_n_null_no_pause: float | None = None
    months_null: float | None = None
    months_active: float | None = None
    months_null_no_pause: float | None = None
    months_active_no_pause: float | None = None
    curve: SuccessCurve | None = None  # where the method borrows; otherwise the rule gives it exactly

    @property
    def stopping_rule(self) -> StoppingRule:
        return StoppingRule.of_counts(self.looks, self.stop_at_most)

    @property
    def rule(self) -> str:
        """Such as "1/9, 8/34", or for a design that borrows "2/12, then 29"."""
        return self.stopping_rule.notation


class ActiveCountFigures(Record):
    """With so many baskets at p1, and the rest at p0."""

    active: int
    error: float | None  # of the kind that is controlled, in the worst such scenario that was tried
    power: float | None  # in the weakest active basket of those
    expected_n: float  # where the last baskets are the active ones


class EvaluatedDesign(Record):
    """One design. Its errors, except `fwer`, are of the controlled kind.

    `power` is the weakest basket's: the lowest of those that miss their own, or else the lowest of all.
    """

    name: str
    label: str
    method: str
    exact: bool
    meets: bool
    misses: tuple[str, ...]  # the constraints that it fails, in words
    cutoff: float | tuple[float, ...]
    baskets: tuple[BasketDesign, ...]
    null_error: float
    null_error_se: float | None
    worst_error: float
    worst_error_se: float | None
    worst_scenario: str | None = None  # of those tried, the one that gives `worst_error`
    nonbinding_error: float | None = None  # with no basket active, if no stop for futility is obeyed
    nonbinding_error_se: float | None = None
    fwer: float  # with no basket active
    fwer_se: float | None
    power: float
    power_se: float | None
    largest_n: int
    expected_n_null: float
    expected_n_null_no_pause: float | None = None  # if enrolment never waits
    expected_n_null_no_pause_se: float | None = None
    expected_n: float  # with the constraints' number of baskets active, like all that follows
    trial_months: float | None = None  # when enrolment pauses for the looks
    trial_months_se: float | None = None
    trial_months_no_pause: float | None = None
    trial_months_no_pause_se: float | None = None
    expected_n_no_pause: float | None = None
    expected_n_no_pause_se: float | None = None
    by_active: tuple[ActiveCountFigures, ...]
    searched: str  # how it was found
    study: Study

    @property
    def cutoffs(self) -> tuple[float, ...]:
        """Each basket's."""
        return for_each_basket(self.cutoff, len(self.baskets), "cutoff")

    @property
    def rules(self) -> list[str]:
        """Each basket's, with its cut-off where the method borrows."""
        return [
            basket.rule if self.exact else f"{basket.rule}; cut-off {cutoff:g}"
            for basket, cutoff in zip(self.baskets, self.cutoffs, strict=True)
        ]

    @property
    def rule(self) -> str:
        """All its rules in one line."""
        if len(set(self.rules)) == 1:
            return self.rules[0]
        own_cutoffs = not self.exact and len(set(self.cutoffs)) > 1
        rules = self.rules if own_cutoffs else [basket.rule for basket in self.baskets]
        text = "; ".join(f"{basket.name} {rule}" for basket, rule in zip(self.baskets, rules, strict=True))
        return text if self.exact or own_cutoffs else f"{text}; cut-off {self.cutoff:g}"


def most_interim_analyses(design: EvaluatedDesign) -> int:
    """In any one basket."""
    return max(len(basket.looks) - 1 for basket in design.baskets)


def error_limits(constraints: Constraints) -> dict[str, float]:
    """By a design's field, the limit that the constraints set on it."""
    limits = {"null_error": constraints.alpha, "worst_error": constraints.worst_alpha or 0}
    return limits | {"nonbinding_error": constraints.alpha} if constraints.non_binding else limits


def power_needed(constraints: Constraints, basket: BasketDesign) -> float:
    return basket.power_needed or constraints.power


def broken_errors(constraints: Constraints, figures: Any) -> list[str]:
    """The errors of a design, or of a basket, that are above their limits."""
    return [key for key, limit in error_limits(constraints).items() if exceeds(getattr(figures, key), limit)]


def lacks_power(constraints: Constraints, basket: BasketDesign) -> bool:
    return bool(exceeds(power_needed(constraints, basket), basket.power))


def broken(constraints: Constraints, design: EvaluatedDesign) -> list[str]:
    """The figures that miss their limits, however narrowly, and whether or not they are simulated."""
    too_weak = any(lacks_power(constraints, basket) for basket in design.baskets)
    return [*broken_errors(constraints, design), *(["power"] if too_weak else [])]


def misses(constraints: Constraints, design: EvaluatedDesign) -> Iterator[str]:
    error = constraints.error_name
    words = {
        "null_error": f"{error} with no basket active",
        "worst_error": f"maximum {error}",
        "nonbinding_error": f"{error} if futility is ignored",
    }
    for key in broken_errors(constraints, design):
        limit = error_limits(constraints)[key]
        yield f"its {words[key]} is {beside(getattr(design, key), limit)}, above {percent(limit)}"
    names: dict[tuple[float, float], list[str]] = {}
    for basket in design.baskets:
        if lacks_power(constraints, basket):
            names.setdefault((basket.power, power_needed(constraints, basket)), []).append(basket.name)
    for (power, needed), own in sorted(names.items()):
        where = "" if len(own) == len(design.baskets) else f" in {listed(own)}"
        yield f"its power{where} is {beside(power, needed)}, below {percent(needed)}"
