"""A design whose looks, sizes and cut-off were set by hand."""

from collections.abc import Callable, Iterable, Sequence
from itertools import pairwise
from typing import Self

from pydantic import Field, model_validator

from basket_core.base.records import Rate, Record
from basket_core.errors import InputError
from basket_core.methods import EXACT_TEST, METHODS, find_method
from basket_core.planning.search.evaluation import EvaluatedDesign, exact_design, simulated_design
from basket_core.planning.search.findings import BY_HAND
from basket_core.planning.search.problem import LARGEST, DesignProblem
from basket_core.planning.search.simon import binomial_test
from basket_core.protocol.look import NEVER
from basket_core.protocol.stopping_rule import StoppingRule
from basket_core.simulation.runner import Runner
from basket_core.simulation.short_form import MOST_BASKETS
from basket_core.simulation.study import Study, with_targets

LABEL = "Set by hand"
_WORDS = {"name": BY_HAND, "label": LABEL, "searched": "Its rule was set by hand, and not found by a search."}


class Stages(Record):
    """One basket's rule."""

    looks: tuple[
        tuple[int, int], ...
    ] = ()  # the patients at each, and the most responders with which it stops
    n: int = Field(ge=1, le=LARGEST)
    needed: int = Field(ge=1)  # the responders that make it active, unless the method borrows

    @model_validator(mode="after")
    def _check(self) -> Self:
        for size, after in pairwise([*(size for size, _ in self.looks), self.n]):
            if not 0 < size < after:
                raise InputError(
                    f"A look after {size} patients must come before the next analysis, at {after}. Change that one first."
                )
        for size, bound in self.looks:
            if not NEVER <= bound < size:
                raise InputError(
                    f"A look after {size} patients can stop with at most {size - 1} responders, not {bound}."
                )
        if self.needed > self.n:
            raise InputError(
                f"{self.n} patients cannot give the {self.needed} responders that are needed. Lower those first."
            )
        return self

    def with_look(self, place: int, look: tuple[int, int] | None) -> Self:
        """None takes the look away."""
        return self.replace(looks=[*self.looks[:place], *[look] * bool(look), *self.looks[place + 1 :]])

    def with_another_look(self) -> Self:
        """Halfway from the last one to the end, with the last one's bound."""
        size, bound = self.looks[-1] if self.looks else (0, 0)
        return self.replace(looks=[*self.looks, ((size + self.n + 1) // 2, bound)])

    @property
    def rule(self) -> StoppingRule:
        return StoppingRule.of_counts(*zip(*self.looks, (self.n, self.needed - 1), strict=True))


class HandDesign(Record):
    method: str = EXACT_TEST.name
    stages: tuple[Stages, ...] = Field(
        min_length=1, max_length=MOST_BASKETS
    )  # the last serves any further basket
    cutoff: Rate = 0.95  # of a method that borrows

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not (find_method(self.method).borrows or self.exact):
            raise InputError(f"method must be {EXACT_TEST.name}, or one that borrows.")
        return self

    @property
    def exact(self) -> bool:
        return self.method == EXACT_TEST.name

    def each(self, baskets: int) -> list[Stages]:
        return [self.stages[min(j, len(self.stages) - 1)] for j in range(baskets)]

    def changed(self, baskets: int, places: Iterable[int], change: Callable[[Stages], Stages]) -> Self:
        stages = self.each(baskets)
        for j in places:
            stages[j] = change(stages[j])
        return self.replace(stages=stages[:1] if len(set(stages)) == 1 else stages)

    def rules(self, problem: DesignProblem) -> list[StoppingRule]:
        return [one.rule for one in self.each(len(problem.hypotheses))]

    def study(self, problem: DesignProblem) -> Study:
        if self.exact:
            return self.judged(problem, Runner()).study
        if reason := METHODS[self.method].obstacle(len(problem.hypotheses), True, problem.study):
            raise InputError(reason)
        rules = self.rules(problem)
        return with_targets(problem.for_rules(rules).as_study(self.method, rules, self.cutoff))

    def judged(self, problem: DesignProblem, runner: Runner) -> EvaluatedDesign:
        rules = self.rules(problem)
        if not self.exact:
            return simulated_design(problem.for_rules(rules), rules, self.study(problem), runner, **_WORDS)
        design = exact_design(problem.for_rules(rules), rules, **_WORDS)
        for rule, needed in zip(rules, design.study.design().needed, strict=True):
            if needed != rule.needed:
                raise InputError(
                    f"{rule.needed} responders of {rule.looks[-1]} lie so far from the null rate that no cut-off "
                    "tells them from the next count. Choose a number nearer to it."
                )
        return design


def taken_over(problem: DesignProblem, design: EvaluatedDesign) -> HandDesign:
    """A design as the start for changes by hand."""
    stages = [
        stages_of(basket.looks, basket.stop_at_most, aim.p0, problem.level(problem.demands.alpha))
        for basket, aim in zip(design.baskets, problem.hypotheses, strict=True)
    ]
    return HandDesign(
        method=design.method,
        stages=stages[:1] if len(set(stages)) == 1 else stages,
        **{} if design.exact else {"cutoff": design.cutoff},
    )


def stages_of(looks: Sequence[int], bounds: Sequence[int | None], p0: float, level: float) -> Stages:
    """A rule that has no last bound gets the binomial test's, for when it is switched to counts."""
    n, last = looks[-1], bounds[-1]
    last = (binomial_test(n, p0, level).needed or 0) - 1 if last is None else last
    return Stages(looks=list(zip(looks[:-1], bounds, strict=False)), n=n, needed=min(max(last + 1, 1), n))
