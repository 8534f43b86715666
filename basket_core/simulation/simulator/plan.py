"""One scenario of a study, worked out as arrays."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Any, TypeVar

import numpy as np

from basket_core.base.arrays import Bools, Floats, Ints
from basket_core.procedure import Procedure
from basket_core.protocol.design import Design
from basket_core.simulation.profiles import Process
from basket_core.simulation.short_form import is_null
from basket_core.simulation.study import Scenario, Study

# One seed draws at most this many replicates, and about this many scans. To change either would change every trial.
DRAW_REPLICATES, DRAW_SCANS = 500, 3_000_000
T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Plan:
    study: Study
    scenario: Scenario
    # One of the same study with the same baskets and sizes, and so the same design.
    earlier: "Plan | None" = None

    @cached_property
    def sizes(self) -> Ints:
        return self.scenario.sizes

    @cached_property
    def p0(self) -> Floats:
        return self.study.null_rates(self.scenario)

    @cached_property
    def processes(self) -> list[Process]:
        return list(map(cache(self.study.process), self.scenario.profiles))

    @cached_property
    def steps(self) -> Floats:
        """(basket, visit, from, to)."""
        return np.array([process.steps for process in self.processes])

    @cached_property
    def true_rates(self) -> Floats:
        return np.array(list(map(cache(Process.rate), self.processes)))

    @cached_property
    def null(self) -> Bools:
        return is_null(self.true_rates, self.p0)

    @cached_property
    def true_labels(self) -> Ints:
        """Baskets with the same profile, whatever it is called, form a true cluster."""
        return np.array(
            [(np.abs(self.steps - own).max(axis=(1, 2, 3)) < 1e-9).argmax() for own in self.steps]
        )

    @cached_property
    def exchangeable(self) -> Floats:
        """(basket, basket) weights that average over the baskets which nothing in the design tells apart.

        Such baskets have the same error rate, so averaging only removes Monte Carlo noise.
        """
        baskets = self.sizes.size
        settings = [value for look in self.study.interims for _, value in look]
        settings += [value for options in self.study.options.values() for value in options.values()]
        settings += [self.study.min_estimate, self.study.timing and self.study.timing.accrual]
        lists = [value for value in settings if isinstance(value, list | tuple) and len(value) == baskets]
        traits = np.array([self.true_labels, self.sizes, self.p0, *lists], dtype=float)
        same = (traits[:, :, None] == traits[:, None, :]).all(axis=0)
        return same / same.sum(axis=1, keepdims=True)

    @property
    def scans(self) -> int:
        """The most that one trial can have."""
        return int(self.sizes.sum()) * len(self.study.visits)

    @property
    def draw_size(self) -> int:
        """It depends on the scenario alone, so a seed gives the same trials whoever computes them."""
        return int(np.clip(DRAW_SCANS // self.scans, 1, DRAW_REPLICATES))

    def draws(self, first: int, replicates: int) -> Iterator[tuple[int, slice, slice]]:
        """The draws that hold some trials: each one's number, its trials that are wanted, and their places among those."""
        size, end = self.draw_size, first + replicates
        for number in range(first // size, -(-end // size)):
            start, stop = max(first, number * size), min(end, (number + 1) * size)
            yield (
                number,
                slice(start - number * size, stop - number * size),
                slice(start - first, stop - first),
            )

    @cached_property
    def _kept(self) -> dict[tuple[Any, ...], Any]:
        return {}

    def once(self, work: Callable[..., T], *arguments: Any) -> T:
        """`work(plan, *arguments)`, computed on the first call."""
        if (key := (work, *arguments)) not in self._kept:
            self._kept[key] = work(self, *arguments)
        return self._kept[key]

    def once_a_design(self, work: Callable[..., T], *arguments: Any) -> T:
        """As `once`, for work that does not depend on the scenario's profiles."""
        return (self.earlier or self).once(work, *arguments)

    def design(self, method: str | None = None) -> Design:
        """By default the first method's. The stopping rules and the calendar are the same in all."""
        return self.once_a_design(_design, method or self.study.methods[0])

    def procedure(self, method: str) -> Procedure:
        """The design's, told the true rates."""
        return replace(self.design(method).procedure, truth=self.true_rates)


def _design(plan: Plan, method: str) -> Design:
    return plan.study.design(method, plan.scenario)


def plans(study: Study) -> list[Plan]:
    firsts: dict[tuple[Any, ...], Plan] = {}
    found = []
    for scenario in study.scenarios:
        key = scenario.baskets, scenario.sizes.tobytes()
        found.append(Plan(study, scenario, firsts.get(key)))
        firsts.setdefault(key, found[-1])
    return found
