"""The stopping and duration summary, from the simulator's tallies: interim outcomes, months and enrolment."""

from typing import Any

import numpy as np

from basket_core.base.arrays import Floats
from basket_core.base.records import Record
from basket_core.protocol.look import Verdict
from basket_core.simulation.simulator.chunks import Sums
from basket_core.simulation.simulator.plan import Plan
from basket_core.simulation.simulator.stopping_sums import BIN, GRID_STEPS, LEVELS, SHORTEST, grid_step

PERCENTILES = {"p10": 0.1, "p90": 0.9}


class LookOutcomes(Record):
    """One look of one basket. The chances are of all trials, and sum to the chance that it is held."""

    n: int
    futile: float
    success: float
    goes_on: float
    # With a calendar, and given that it is held: its mean month, and the patients who entered beyond its n.
    month: float | None = None
    overrun: float | None = None


class EnrolmentCurve(Record):
    """Patients so far at each of the `months`: a row for each basket, and a last one for the whole trial."""

    months: tuple[float, ...]
    mean: tuple[tuple[float, ...], ...]
    p10: tuple[tuple[float, ...], ...]
    p90: tuple[tuple[float, ...], ...]


def stopping_summary(plan: Plan, tallies: Sums, replicates: int) -> dict[str, Any]:
    """These fields of `Characteristics`."""
    fields: dict[str, Any] = {"by_look": _by_look(plan, tallies, replicates)} if plan.study.interims else {}
    if plan.study.timing is None:
        return fields
    for name, share in PERCENTILES.items():
        ends = SHORTEST * np.exp(BIN * (_bin_at(tallies["durations"], share) + 0.5))
        *fields[f"months_{name}"], fields[f"trial_months_{name}"] = ends.round(2).tolist()
    counts = tallies["enrolment"]
    unit = np.maximum(np.append(plan.sizes, plan.sizes.sum()) / LEVELS, 1)[:, None]
    curves = {name: _bin_at(counts, share) for name, share in PERCENTILES.items()}
    curves["mean"] = counts @ np.arange(counts.shape[-1]) / replicates
    fields["enrolment"] = EnrolmentCurve(
        months=(plan.once(grid_step) * np.arange(GRID_STEPS + 1)).round(6).tolist(),
        **{name: (unit * curve).round(2).tolist() for name, curve in curves.items()},
    )
    return fields


def _bin_at(counts: np.ndarray, share: float) -> Floats:
    running = counts.cumsum(axis=-1)
    return (running < share * running[..., -1:]).sum(axis=-1)


def _by_look(plan: Plan, tallies: Sums, replicates: int) -> list[list[LookOutcomes]]:
    verdicts = tallies["verdicts"]
    held = tallies.get("held", verdicts.sum(axis=1)[::-1].cumsum(axis=0)[::-1])
    result: list[list[LookOutcomes]] = [[] for _ in plan.sizes]
    for k, sizes in enumerate(plan.design().look_sizes[:-1]):
        for j in np.flatnonzero(sizes < plan.sizes):
            futile, success = verdicts[k, [Verdict.FUTILE, Verdict.SUCCESS], j]
            timed = plan.study.timing is not None and held[k, j] > 0
            result[j].append(
                LookOutcomes(
                    n=sizes[j],
                    futile=futile / replicates,
                    success=success / replicates,
                    goes_on=(held[k, j] - futile - success) / replicates,
                    month=tallies["look_months"][k, j] / held[k, j] if timed else None,
                    overrun=tallies["entered"][k, j] / held[k, j] - sizes[j] if timed else None,
                )
            )
    return result
