"""The design of a basket trial. The simulator, the search, the monitor and the analysis all hold this one value."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, computed_field, model_validator

from basket_core.base.arrays import Floats, Ints
from basket_core.base.records import Probability, Rate, Record, for_each_basket, one_or_each
from basket_core.methods import SIMULATED_METHODS, Method
from basket_core.posterior.decision import above, evidence
from basket_core.procedure import Procedure
from basket_core.protocol.look import Look
from basket_core.protocol.parameters import parameters_by_name, parameters_in_order
from basket_core.protocol.stopping_rule import StoppingRule, joint_looks
from basket_core.protocol.timing import TimedSettings


class Basket(Record):
    """What a design fixes for one basket. Saved results also spell its rule out in counts, as release 1.1.0 did."""

    p0: Rate
    p1: Probability | None = None  # the target rate, where the design has one
    power: Rate | None = None  # at p1, where the basket asks for another than the rest
    cutoff: Rate
    min_estimate: Rate | None = None
    # The one-sided level that a design without borrowing holds at an unplanned size.
    alpha: Rate | None = None
    rule: StoppingRule  # without `needed`, since the cut-off decides

    @model_validator(mode="before")
    @classmethod
    def _without_the_counts(cls, data: Any) -> Any:
        if not isinstance(data, Mapping):
            return data
        return {key: value for key, value in data.items() if key not in cls.model_computed_fields}

    @computed_field  # type: ignore[prop-decorator]
    @property
    def n(self) -> int:
        return self.rule.n

    @computed_field  # type: ignore[prop-decorator]
    @property
    def looks(self) -> tuple[int, ...]:
        return self.rule.each("n")

    @computed_field  # type: ignore[prop-decorator]
    @property
    def stop_at_most(self) -> tuple[int, ...]:
        return self.rule.each("stop_at_most")

    @computed_field  # type: ignore[prop-decorator]
    @property
    def success_at_least(self) -> tuple[int, ...]:
        return self.rule.each("success_at_least")

    @computed_field  # type: ignore[prop-decorator]
    @property
    def two_stage(self) -> bool:
        return self.rule.two_stage


class Design(TimedSettings):
    """Named baskets with their stopping rules, the endpoint, and the method that decides. Arrays run over `names`.

    Attributes:
        baskets: By name, in the design's order.
        named: False where the names only number the baskets.
        method: A name from the table of methods.
        parameters: The method's. One that goes by basket is a mapping from the baskets' names.
        cutoff_source: Whether the cut-offs follow from `level`, were given for any method, or calibrated for this one.
        stopped_lend: Whether a basket that has stopped still contributes to borrowing.
        non_binding: Whether the type I error holds even if the stops for futility are ignored.
        scan_weeks: The weeks between assessments, where the calendar does not give them in months.
        timing: The calendar, if the design has one.
    """

    baskets: dict[str, Basket] = Field(min_length=1)
    named: bool = True
    method: str
    parameters: dict[str, Any] = Field(default_factory=dict)
    cutoff_source: Literal["level", "given", "calibrated"] = "given"
    stopped_lend: bool = False
    non_binding: bool = False

    def __eq__(self, other: object) -> bool:
        """By its fields alone. Pydantic would also compare the cached arrays, which raises an error."""
        return isinstance(other, Design) and dict(self) == dict(other)

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(self.baskets)

    @property
    def rules(self) -> tuple[StoppingRule, ...]:
        return tuple(basket.rule for basket in self.baskets.values())

    @cached_property
    def sizes(self) -> Ints:
        return np.array([rule.n for rule in self.rules])

    @cached_property
    def p0(self) -> Floats:
        return np.array([basket.p0 for basket in self.baskets.values()])

    @cached_property
    def cutoffs(self) -> Floats:
        return np.array([basket.cutoff for basket in self.baskets.values()])

    @cached_property
    def min_estimates(self) -> Floats:
        """0 for none."""
        return np.array([basket.min_estimate or 0.0 for basket in self.baskets.values()])

    @cached_property
    def alphas(self) -> Floats:
        """0 for none."""
        return np.array([basket.alpha or 0.0 for basket in self.baskets.values()])

    @cached_property
    def looks(self) -> tuple[Look, ...]:
        """The baskets' first interim analyses side by side, then their second ones, and so on."""
        return joint_looks(self.rules)

    @cached_property
    def look_sizes(self) -> Ints:
        """(look + 1, basket), the last row being the final analysis. A basket is full at the looks that it skips."""
        rows = len(self.looks) + 1
        return np.array([[*rule.looks, *[rule.n] * rows][:rows] for rule in self.rules]).T.copy()

    @property
    def ready_after(self) -> int | None:
        return self.timing.ready_after if self.timing else None

    @property
    def decided_by(self) -> Method:
        return SIMULATED_METHODS[self.method]

    def borrows_at(self, look: Look) -> bool:
        """Whether a basket's verdict at this interim analysis depends on the other baskets."""
        return self.decided_by.borrows and not look.counts_only

    @cached_property
    def procedure(self) -> Procedure:
        """What the planned sizes fix of the model stays fixed, whatever sizes an analysis then sees."""
        model = self.decided_by.configured(parameters_in_order(self.parameters, self.names))
        model = model.replace(**model.for_design(self.sizes, self.p0))
        return Procedure(self.decided_by.rule, model, self.p0, self.prior)

    @cached_property
    def unborrowed(self) -> list[Floats]:
        """For each basket, the evidence that 0, 1, ... n responders give without borrowing."""
        basket = np.repeat(np.arange(self.sizes.size), self.sizes + 1)
        y = np.concatenate([np.arange(n + 1) for n in self.sizes])
        summary = self.procedure.alone(basket, y, self.sizes[basket], None)
        return np.split(evidence(summary, self.min_estimates[basket]), np.cumsum(self.sizes + 1)[:-1])

    @cached_property
    def needed(self) -> Ints:
        """The fewest responders with which each full basket is active without borrowing; n + 1 if there are none."""
        return np.array([(~above(*pair)).sum() for pair in zip(self.unborrowed, self.cutoffs, strict=True)])

    def with_rules(
        self,
        rules: Sequence[StoppingRule],
        method: str | None = None,
        cutoffs: Sequence[float] = (),
        alphas: Sequence[float] = (),
    ) -> Self:
        """The same baskets under other rules, or also another method and its cut-offs. A list's last serves the rest.

        New cut-offs come with their own `alphas`, or with none.
        """
        levels = alphas or [0.0] * len(cutoffs)
        baskets = {
            name: basket.replace(
                rule=rules[min(j, len(rules) - 1)],
                cutoff=cutoffs[min(j, len(cutoffs) - 1)] if cutoffs else basket.cutoff,
                alpha=(levels[min(j, len(levels) - 1)] or None) if levels else basket.alpha,
            )
            for j, (name, basket) in enumerate(self.baskets.items())
        }
        if method is None:
            return self.replace(baskets=baskets)
        parameters = self.parameters if method == self.method else {}
        return self.replace(baskets=baskets, method=method, parameters=parameters, cutoff_source="calibrated")

    def for_baskets(self, names: Mapping[str, str] | Sequence[str]) -> Self:
        """Some of its baskets in another order, under the prior that all of them fixed.

        A mapping gives, for each new name, the basket that takes it.
        """
        sources = dict(names) if isinstance(names, Mapping) else {name: name for name in names}
        kept = [self.names.index(name) for name in sources.values()]
        given = parameters_in_order(self.parameters, self.names)
        model = self.decided_by.configured(given)
        parameters = given | model.for_design(self.sizes, self.p0) | model.for_baskets(self.p0, kept)
        timing = self.timing
        if timing:
            accrual = for_each_basket(timing.accrual, len(self.baskets), "timing.accrual")
            timing = timing.replace(accrual=one_or_each([accrual[j] for j in kept]))
        return self.replace(
            baskets={name: self.baskets[source] for name, source in sources.items()},
            parameters=parameters_by_name(parameters, list(sources)),
            timing=timing,
        )
