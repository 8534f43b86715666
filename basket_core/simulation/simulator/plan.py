"""One scenario of a study, worked out as arrays."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any, TypeVar

import numpy as np

from basket_core.base.arrays import Bools, Floats, Ints
from basket_core.base.records import for_each_basket
from basket_core.methods import SIMULATED_METHODS
from basket_core.posterior.decision import above, evidence
from basket_core.procedure import Procedure
from basket_core.protocol.look import Look
from basket_core.simulation.profiles import Process
from basket_core.simulation.short_form import NULL_MARGIN, one_or_each
from basket_core.simulation.study import Scenario, Study

# One seed draws at most this many replicates, and about this many scans. To change either would change every trial.
DRAW_REPLICATES, DRAW_SCANS = 500, 3_000_000
T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Plan:
    study: Study
    scenario: Scenario

    @cached_property
    def sizes(self) -> Ints:
        return self.scenario.sizes

    @cached_property
    def p0(self) -> Floats:
        return self.study.null_rates(self.scenario)

    @cached_property
    def processes(self) -> list[Process]:
        return [self.study.process(name) for name in self.scenario.profiles]

    @cached_property
    def steps(self) -> Floats:
        """(basket, visit, from, to)."""
        return np.array([process.steps for process in self.processes])

    @cached_property
    def true_rates(self) -> Floats:
        return np.array(list(map(cache(Process.rate), self.processes)))

    @cached_property
    def null(self) -> Bools:
        return self.true_rates <= self.p0 + NULL_MARGIN + 1e-12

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

    def look_sizes(self, look: Look) -> Ints:
        """Each basket's size at a look. A basket that is complete by then is not tested."""
        return np.minimum(for_each_basket(look.n, self.sizes.size, "interims.n"), self.sizes)

    @cached_property
    def _kept(self) -> dict[tuple[Any, ...], Any]:
        return {}

    def once(self, work: Callable[..., T], *arguments: Any) -> T:
        """`work(plan, *arguments)`, computed on the first call."""
        if (key := (work, *arguments)) not in self._kept:
            self._kept[key] = work(self, *arguments)
        return self._kept[key]

    def procedure(self, method: str) -> Procedure:
        return self.once(_procedure, method)

    def unborrowed(self, method: str) -> list[Floats]:
        """For each basket, the evidence that 0, 1, ... n responders give without borrowing."""
        return self.once(_unborrowed, method)

    def needed(self, method: str) -> Ints:
        """The fewest responders with which each full basket is active without borrowing; n + 1 if there are none."""
        cutoffs = self.study.cutoffs_of(method, self.scenario)
        return np.array(
            [(~above(*pair)).sum() for pair in zip(self.unborrowed(method), cutoffs, strict=True)]
        )


def _procedure(plan: Plan, name: str) -> Procedure:
    method = SIMULATED_METHODS[name]
    model = method.configured(plan.study.options.get(name, {}))
    model = model.replace(**model.for_design(plan.sizes, plan.p0))
    return Procedure(method.rule, model, plan.p0, plan.study.prior, plan.true_rates)


def _unborrowed(plan: Plan, method: str) -> list[Floats]:
    basket = np.repeat(np.arange(plan.sizes.size), plan.sizes + 1)
    y = np.concatenate([np.arange(n + 1) for n in plan.sizes])
    summary = plan.procedure(method).alone(basket, y, plan.sizes[basket], None)
    found = evidence(summary, plan.study.min_estimates(plan.scenario)[basket])
    return np.split(found, np.cumsum(plan.sizes + 1)[:-1])


def hoped_for(study: Study) -> list[float] | None:
    """Each basket's active rate, if over all scenarios there is one in all, or one for each basket."""
    scenarios = plans(study)
    rates: list[set[float]] = [set() for _ in range(max(plan.sizes.size for plan in scenarios))]
    for plan in scenarios:
        for j in np.flatnonzero(~plan.null).tolist():
            rates[j].add(round(float(plan.true_rates[j]), 6))
    if len(every := set().union(*rates)) == 1:
        return [*every] * len(rates)
    return [own.pop() for own in rates] if all(len(own) == 1 for own in rates) else None


def with_targets(study: Study) -> Study:
    """The study with its hoped-for rates given to the models that need them and have none."""
    models = {name: SIMULATED_METHODS[name].configured(study.options.get(name, {})) for name in study.methods}
    if not any(model.lacks_target for model in models.values()) or (rates := hoped_for(study)) is None:
        return study
    target = one_or_each(rates)
    given = {
        name: {**study.options.get(name, {}), "target": target}
        for name, model in models.items()
        if model.lacks_target
    }
    return study.replace(options={**study.options, **given})


def plans(study: Study) -> list[Plan]:
    return [Plan(study, scenario) for scenario in study.scenarios]
