"""Analyse a running trial's futures, a part at a time."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

import numpy as np

from basket_core.analysis.by_design import decided, set_apart
from basket_core.base.arrays import Bools, Ints
from basket_core.monitoring import looks
from basket_core.monitoring.data_cut import Basket
from basket_core.monitoring.predictive_draws import Futures, futures
from basket_core.monitoring.protocol import Protocol
from basket_core.monitoring.result import BySize
from basket_core.procedure import Procedure
from basket_core.protocol.look import LARGEST_BASKET
from basket_core.settings import Settings, Stop
from basket_core.simulation.runner import Runner
from basket_core.simulation.simulator.workers import executor_for, on_one_thread
from basket_core.trials.batch import Batch, Patients

# A part has this many draws, and fewer in a trial of more patients than this.
PART_DRAWS, PART_PATIENTS = 2000, 500
SIZE_DRAWS, MOST_SIZES = 2000, 24  # of the chance against the size
T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Drawn:
    """(draw, basket) figures."""

    today: Ints  # the responders among today's patients
    final: Ints
    active: Bools
    verdicts: dict[int, Ints]  # by basket: how often its next look gave each


@dataclass(frozen=True, eq=False)
class Forecast:
    names: tuple[str, ...]
    baskets: Sequence[Basket]
    settings: Settings
    procedure: Procedure
    sizes: Ints  # at the end
    stops: Sequence[Stop | None]

    @cached_property
    def _ended(self) -> Bools:
        return np.array([stop is not None for stop in self.stops])

    def _active(self, patients: Patients) -> Bools:
        batch = set_apart(Batch.of_patients(patients), self._ended, self.settings)
        summary = self.procedure.fit(batch, None).summary
        return decided(summary, self.stops, self.names, self.settings) & (batch.n > 0)

    def _parts(self, work: Callable[[Futures], T], sizes: Ints, draws: int, runner: Runner) -> Iterator[T]:
        each = max(PART_DRAWS // -(-max(int(sizes.sum()), 1) // PART_PATIENTS), 1)

        def part(number: int) -> T:
            runner.check_cancelled()
            return work(futures(self.baskets, sizes, self.settings, min(each, draws - number * each), number))

        count = -(-draws // each)
        with executor_for(runner.workers, None) as (executor, _):
            for number, found in enumerate(
                executor.map(on_one_thread, [part] * count, range(count)), start=1
            ):
                runner.report(number / count)
                yield found

    def drawn(self, draws: int, protocol: Protocol | None, waiting: dict[int, int], runner: Runner) -> Drawn:
        """`waiting` has, by basket, the size of its next look."""

        def work(some: Futures) -> Drawn:
            patients = some.patients
            return Drawn(
                patients.total(patients.responded & some.entered),
                patients.total(patients.responded),
                self._active(patients),
                {
                    j: looks.forecast(protocol, j, n, some, self._ended)
                    for j, n in waiting.items()
                    if protocol
                },
            )

        parts = list(self._parts(work, self.sizes, draws, runner))
        today, final, active = (
            np.vstack([getattr(one, key) for one in parts]) for key in ("today", "final", "active")
        )
        return Drawn(
            today, final, active, {j: np.sum([one.verdicts[j] for one in parts], axis=0) for j in waiting}
        )

    def by_size(self, draws: int, runner: Runner) -> list[BySize | None]:
        """Every size is judged on the first patients of the same futures."""
        draws, grids = min(draws, SIZE_DRAWS), [self._grid(j) for j in range(len(self.names))]
        largest = np.array([grid.max(initial=size) for grid, size in zip(grids, self.sizes, strict=True)])

        def work(some: Futures) -> list[Ints]:
            patients, found = some.patients, []
            for j, grid in enumerate(grids):
                found.append(np.zeros_like(grid))
                for k, size in enumerate(grid):
                    runner.check_cancelled()
                    limit = np.where(patients.basket == j, size, self.sizes[patients.basket])
                    found[j][k] = self._active(patients.keeping(patients.place < limit))[:, j].sum()
            return found

        active = [np.sum(own, axis=0) for own in zip(*self._parts(work, largest, draws, runner), strict=True)]
        return [
            BySize(draws=draws, sizes=grid.tolist(), prob_success=(own / draws).tolist())
            if grid.size
            else None
            for grid, own in zip(grids, active, strict=True)
        ]

    def _grid(self, j: int) -> Ints:
        """From today's size to half as many again as the largest that is, or was, planned."""
        if self.stops[j]:
            return np.zeros(0, dtype=np.int64)
        low, size = max(self.baskets[j].n, 1), max(int(self.sizes[j]), 1)
        plan = self.settings.plan
        largest = max(int(self.sizes.max()), plan.baskets[self.names[j]].n if plan else 0)
        high = max(min(max(largest * 3 // 2, size + 10), LARGEST_BASKET), size)
        return np.union1d(np.arange(low, high + 1, -(-(high - low + 1) // MOST_SIZES)), [size])
