"""Sums over a chunk's replicates of how the trials ran: each look's verdicts, the durations and the enrolment."""

import numpy as np

from basket_core.base.arrays import Floats, Ints
from basket_core.base.compiled import compiled
from basket_core.protocol.calendar import Calendar
from basket_core.protocol.decisions import Decisions
from basket_core.protocol.look import Verdict
from basket_core.simulation.simulator.plan import Plan
from basket_core.simulation.simulator.trials import SimulatedTrials

# Durations are counted in bins that are 0.4% wide, so percentiles need no memory of the replicates.
SHORTEST, BIN, BINS = 0.05, 0.004, 5000
GRID_STEPS, LEVELS = 30, 200  # the months at which enrolment is counted, and its resolution in large trials


def months(stops: Decisions, times: Calendar) -> Floats:
    """When each (replicate, basket) ended."""
    return np.where(stops.stopped, stops.when, times.end)


def time_figures(plan: Plan, stops: Decisions, times: Calendar) -> dict[str, np.ndarray]:
    """The figures of each replicate whose means are reported."""
    ends, sizes = months(stops, times), plan.design().look_sizes
    past = stops.enrolled - sizes[stops.look, np.arange(plan.sizes.size)]
    return {
        "months": ends,
        "trial_months": np.asfortranarray(ends).max(axis=1),
        "overrun": past * stops.stopped,
        "closed_short": (past < 0) * 1,
    }


def tallies(plan: Plan, stops: Decisions, times: Calendar | None) -> dict[str, np.ndarray]:
    """Counts that `stopping_summary.py` reads."""
    looks, baskets = len(plan.design().looks), plan.sizes.size
    cells = (stops.look * len(Verdict) + stops.verdicts) * baskets + np.arange(baskets)
    verdicts = np.bincount(cells.ravel(), minlength=(looks + 1) * len(Verdict) * baskets)
    sums = {"verdicts": verdicts.reshape(looks + 1, len(Verdict), baskets)}
    if times is None:
        return sums
    held = np.isfinite(times.due) & (np.arange(looks)[:, None, None] <= stops.look)
    ends = months(stops, times).T.copy()
    bins = (np.log(np.vstack([ends, ends.max(axis=0)]) / SHORTEST) / BIN).astype(np.intp).clip(0, BINS - 1)
    most = np.append(plan.sizes, plan.sizes.sum())
    enrolment = np.zeros((baskets + 1, GRID_STEPS + 1, min(most[-1], LEVELS) + 1), dtype=np.int32)
    scale = np.minimum(LEVELS / most, 1)
    _count_entries(
        times.entry, times.assessments.edges, stops.enrolled, plan.once(grid_step), scale, enrolment
    )
    return sums | {
        "held": np.einsum("krj->kj", held, dtype=float),
        "look_months": np.einsum("krj->kj", np.where(held, times.due, 0)),
        "entered": np.einsum("krj->kj", held * times.entered[:-1], dtype=float),
        "durations": np.array([np.bincount(row, minlength=BINS) for row in bins], dtype=np.int32),
        "enrolment": enrolment,
    }


def grid_step(plan: Plan) -> float:
    """In months, such that the grid ends when nearly every trial has finished enrolling."""
    times = SimulatedTrials.drawn(plan, 0, min(plan.draw_size, 100)).calendar
    assert times is not None
    last = np.where(np.isfinite(times.entry), times.entry, 0).max(axis=1)
    return float(f"{max(1.05 * np.quantile(last, 0.97), 0.1) / GRID_STEPS:.2g}")


@compiled()
def _count_entries(
    entry: Floats, edges: Ints, enrolled: Ints, step: float, scale: Floats, counts: Ints
) -> None:
    """Count the replicates by (basket or whole trial, grid month, patients so far times the scale)."""
    steps = counts.shape[1]
    total, new = np.zeros(steps, dtype=np.int64), np.zeros(steps + 1, dtype=np.int64)
    for r in range(len(entry)):
        for j in range(edges.size - 1):
            for patient in range(edges[j], edges[j] + enrolled[r, j]):
                new[int(min(entry[r, patient] / step + 1, steps))] += 1
            so_far = 0
            for month in range(steps):
                so_far, new[month] = so_far + new[month], 0
                total[month] += so_far
                counts[j, month, int(so_far * scale[j] + 0.5)] += 1
        for month in range(steps):
            counts[-1, month, int(total[month] * scale[-1] + 0.5)] += 1
            total[month] = 0
