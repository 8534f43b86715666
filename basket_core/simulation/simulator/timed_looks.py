"""Looks in calendar time, where each basket has its own at its own times."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from basket_core.base.arrays import Ints
from basket_core.methods import SIMULATED_METHODS
from basket_core.protocol.look import Verdict
from basket_core.simulation.simulator.looks import InterimAnalysis, Stops
from basket_core.simulation.simulator.plan import Plan
from basket_core.simulation.simulator.schedule import Schedule
from basket_core.trials.batch import Batch
from basket_core.trials.chains import Chain


def take_timed_looks(plan: Plan, method: str, times: Schedule, truth: Callable[[], Chain] | None) -> Stops:
    looks, final = plan.study.interims, times.entered[-1].astype(np.int64)
    stops = Stops(np.zeros_like(final), np.full_like(final, len(looks)), final)
    if SIMULATED_METHODS[method].borrows and not all(look.counts_only for look in looks):
        _in_order_of_time(plan, method, times, truth, stops)
        return stops
    # No basket's verdict depends on another's, so the order among baskets is of no account.
    for k, look in enumerate(looks):
        y = times.responders[k].astype(np.int64)
        seen = Batch.of_counts(y, np.broadcast_to(plan.look_sizes(look), y.shape))
        verdicts = look.verdicts(InterimAnalysis(plan, method, seen))
        rows, baskets = np.nonzero((verdicts != 0) & np.isfinite(times.looks[k]) & ~stops.stopped)
        _stop(stops, times, k, rows, baskets, verdicts[rows, baskets])
    return stops


def _stop(stops: Stops, times: Schedule, look: Ints | int, rows: Ints, baskets: Ints, verdicts: Ints) -> None:
    stops.verdicts[rows, baskets], stops.look[rows, baskets] = verdicts, look
    stops.enrolled[rows, baskets] = times.entered[look, rows, baskets]


def _in_order_of_time(
    plan: Plan, method: str, times: Schedule, truth: Callable[[], Chain] | None, stops: Stops
) -> None:
    """Each round takes every replicate's next look, in whichever basket that is, with one fit for them all."""
    looks, lend = plan.study.interims, plan.study.stopped_baskets_lend
    sizes = np.array([plan.look_sizes(look) for look in looks])
    by_count = np.array([look.counts_only for look in looks])
    upcoming, due = np.zeros_like(stops.look), times.looks[0].copy()
    while (rows := np.flatnonzero(np.isfinite(due).any(axis=1))).size:
        baskets = due[rows].argmin(axis=1)
        number, verdicts = upcoming[rows, baskets], np.zeros_like(rows)
        for counting in np.unique(by_count[number]):
            part = np.flatnonzero(by_count[number] == counting)
            row, basket, k = rows[part], baskets[part], number[part]
            if counting:
                seen = Batch.of_counts(times.responders[k, row].astype(np.int64), sizes[k])
            else:
                most = stops.enrolled[row] * (~stops.stopped[row] | lend)
                most[np.arange(part.size), basket] = sizes[k, basket]
                seen = times.seen(row, due[row, basket], most, SIMULATED_METHODS[method].needs_scans)
                seen = replace(seen, truth=truth and partial(_chains_of, truth, row))
            analysis = InterimAnalysis(plan, method, seen, basket)
            for one in np.unique(k):
                own = np.flatnonzero(k == one)
                verdicts[part[own]] = looks[one].verdicts(analysis)[own, basket[own]]
        ends = verdicts != Verdict.CONTINUE.value
        _stop(stops, times, number[ends], rows[ends], baskets[ends], verdicts[ends])
        # Once a basket skips a look it skips all later ones, since their n is larger still.
        upcoming[rows, baskets] = following = np.minimum(number + 1, len(looks) - 1)
        due[rows, baskets] = np.where(
            ends | (following == number), np.inf, times.looks[following, rows, baskets]
        )


def _chains_of(truth: Callable[[], Chain], rows: Ints) -> Chain:
    chain = truth()
    return replace(chain, initial=chain.initial[rows], transitions=chain.transitions[rows])
