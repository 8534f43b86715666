"""The decision table in responders, for a method that does not borrow."""

import numpy as np

from basket_core.base.arrays import Ints
from basket_core.base.records import Record
from basket_core.protocol.look import NEVER, Verdict
from basket_core.simulation.simulator.enumeration import every_count
from basket_core.simulation.simulator.looks import InterimAnalysis
from basket_core.simulation.simulator.plan import Plan


class Boundary(Record):
    """One basket's bounds at each of its looks, and last at its final analysis. −1 is no stopping."""

    looks: tuple[int, ...]
    stop_at_most: tuple[int, ...]
    success_at_least: tuple[int, ...]

    def in_words(self) -> str:
        """Such as "stop with 1 or fewer of 9; active with 9 or more of 34"."""
        *interims, (size, _, needed) = zip(self.looks, self.stop_at_most, self.success_at_least, strict=True)
        parts = []
        for n, most, least in interims:
            parts += [f"stop with {most}{' or fewer' * (most > 0)} of {n}"] * (most != NEVER)
            parts += [f"stop for success with {least}{' or more' * (least < n)} of {n}"] * (least != NEVER)
        final = f"active with {needed}{' or more' * (needed < size)} of {size}"
        return "; ".join([*parts, f"never active at {size}" if needed == NEVER else final])


def boundaries(plan: Plan, method: str) -> list[Boundary]:
    rows: list[list[tuple[int, int, int]]] = [[] for _ in plan.sizes]
    for look in plan.study.interims:
        sizes = plan.look_sizes(look)
        verdicts = look.verdicts(InterimAnalysis(plan, method, every_count(sizes)))
        for j in np.flatnonzero(sizes < plan.sizes):
            rows[j].append(_bounds(verdicts[: sizes[j] + 1, j]))
    for own, n, needed in zip(rows, plan.sizes, plan.needed(method), strict=True):
        own.append(_bounds(np.where(np.arange(n + 1) < needed, Verdict.FUTILE, Verdict.SUCCESS)))
    return [Boundary(**dict(zip(Boundary.model_fields, zip(*own, strict=True), strict=True))) for own in rows]


def _bounds(verdicts: Ints) -> tuple[int, int, int]:
    """From the verdicts on 0, 1, ... n responders."""
    futile, success = (np.flatnonzero(verdicts == one).tolist() for one in (Verdict.FUTILE, Verdict.SUCCESS))
    return verdicts.size - 1, max(futile, default=NEVER), min(success, default=NEVER)
