"""One scenario of a study, worked out as arrays."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from basket_core.base.arrays import Bools, Floats, Ints
from basket_core.base.records import for_each_basket
from basket_core.design.look import Look
from basket_core.design.profiles import Process
from basket_core.design.study import NULL_MARGIN, Scenario, Study
from basket_core.methods import SIMULATED_METHODS
from basket_core.procedure import Procedure

# One seed draws at most this many replicates, and about this many scans. To change either would change every trial.
DRAW_REPLICATES, DRAW_SCANS = 500, 3_000_000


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

    def procedure(self, name: str) -> Procedure:
        method = SIMULATED_METHODS[name]
        return Procedure(
            method.rule,
            method.configured(self.study.options.get(name, {})),
            self.p0,
            self.study.prior,
            self.true_rates,
        )

    @cached_property
    def _unborrowed(self) -> dict[str, list[Floats]]:
        return {}

    def unborrowed(self, method: str) -> list[Floats]:
        """For each basket, the evidence that 0, 1, ... n responders give without borrowing."""
        if method not in self._unborrowed:
            basket = np.repeat(np.arange(self.sizes.size), self.sizes + 1)
            y = np.concatenate([np.arange(n + 1) for n in self.sizes])
            evidence = self.procedure(method).alone(basket, y, self.sizes[basket], None).prob
            self._unborrowed[method] = np.split(evidence, np.cumsum(self.sizes + 1)[:-1])
        return self._unborrowed[method]


def plans(study: Study) -> list[Plan]:
    return [Plan(study, scenario) for scenario in study.scenarios]
