"""A design's looks at a data cut: the verdicts that can be given, and the chances of those that must wait."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

import numpy as np

from basket_core.base.arrays import Bools, Floats, Ints
from basket_core.base.records import for_each_basket
from basket_core.methods import find_method
from basket_core.monitoring.data_cut import Basket
from basket_core.monitoring.predictive_draws import Futures
from basket_core.monitoring.protocol import Protocol
from basket_core.monitoring.result import VERDICTS, LookResult
from basket_core.protocol.look import NEVER, Look, Verdict
from basket_core.settings import Stop
from basket_core.simulation.simulator.looks import InterimAnalysis
from basket_core.trials.batch import Batch
from basket_core.trials.chains import WORST_RESPONSE
from basket_core.trials.trial import NE, NO_SCAN

STOPS: dict[str, Stop] = {"futile": "futility", "success": "success"}


def not_ready(basket: Basket, ready_after: int | None) -> Bools:
    """The patients for whom a look waits today."""
    return basket.pending & (ready_after is None or basket.lengths < ready_after)


def judge(
    protocol: Protocol,
    baskets: Sequence[Basket],
    today: Futures,
    targets: Ints,
    recorded: Mapping[str, Stop],
    continued: Collection[str],
) -> tuple[list[list[LookResult]], list[Stop | None]]:
    """Each basket's looks, and why it has stopped. Of `today`, which is any one future, only the past is read."""
    dated = any(np.isfinite(basket.days).any() for basket in baskets)
    due: list[tuple[float, int, int]] = []  # when, which look, and whose
    stopped_at = np.full(len(baskets), np.inf)
    for j, (name, basket) in enumerate(zip(protocol.names, baskets, strict=True)):
        ready, reach = _days_ready(protocol, basket), basket.n if name in recorded else targets[j]
        own = [
            (k if not dated else ready[:n].max() if n <= basket.n else np.inf, k, j)
            for k, look in enumerate(protocol.looks)
            if (n := _own(look, "n", j)) < protocol.sizes[j] and n <= reach
        ]
        due += own
        if name in recorded:
            # It stopped at its last look. Where that has no date, it lends to no look.
            stopped_at[j] = own[-1][0] if dated and own and np.isfinite(own[-1][0]) else -np.inf
    looks: list[list[LookResult]] = [[] for _ in baskets]
    stops: list[Stop | None] = [None] * len(baskets)
    for when, k, j in sorted(due):
        if stops[j] is None:
            in_turn = not looks[j] or looks[j][-1].verdict != "wait"
            found = _judged(protocol, protocol.looks[k], j, baskets[j], today, stopped_at < when, in_turn)
            looks[j].append(found)
            if found.verdict in STOPS and not (protocol.names[j] in continued and found.n < baskets[j].n):
                stops[j], stopped_at[j] = STOPS[found.verdict], min(stopped_at[j], when)
    return looks, [recorded.get(name, stop) for name, stop in zip(protocol.names, stops, strict=True)]


def _days_ready(protocol: Protocol, basket: Basket) -> Floats:
    """The date from which each patient was ready, as today's scans tell it."""
    counts = (basket.scans <= WORST_RESPONSE[protocol.study.endpoint]) & basket.responded[:, None]
    counts |= np.arange(1, basket.scans.shape[1] + 1) == protocol.ready_after
    ended = np.where(basket.pending, np.inf, np.fmax.reduce(basket.days, axis=1, initial=0))
    return np.fmin(ended, np.where(counts, basket.days, np.inf).min(axis=1))


def _own(look: Look, key: str, j: int) -> int:
    value = getattr(look, key)
    return NEVER if value is None else for_each_basket(value, len(look.n), key)[j]  # type: ignore[arg-type]


def _judged(
    protocol: Protocol, look: Look, j: int, basket: Basket, today: Futures, ended: Bools, in_turn: bool
) -> LookResult:
    n, most, least = (_own(look, key, j) for key in ("n", "stop_at_most", "success_at_least"))
    entered, y = min(n, basket.n), int(basket.responded[:n].sum())
    found = LookResult(
        n=n,
        entered=entered,
        ready=entered - int(not_ready(basket, protocol.ready_after)[:n].sum()),
        responders=y,
        verdict="wait",
        to_pass=max(most + 1 - y, 0) if look.counts_only and most != NEVER else None,
        to_succeed=max(least - y, 0) if look.counts_only and least != NEVER else None,
    )
    if not in_turn or entered < n:
        return found
    if found.ready < n:
        return (
            found.replace(verdict="continue") if list(look.bounds) == ["stop_at_most"] and y > most else found
        )
    seen = _analysis(protocol, look, j, today, ended)
    figures = {
        key: float(getattr(seen, key)[0, j])
        for key in ("probability", "predictive")
        if any(key in bound for bound in look.bounds)
    }
    return found.replace(verdict=VERDICTS[look.verdicts(seen)[0, j]], **figures)


def forecast(protocol: Protocol, j: int, n: int, futures: Futures, ended: Bools) -> Ints:
    """In how many of these futures basket j's look after n patients gives each verdict."""
    look = next(look for look in protocol.looks if _own(look, "n", j) == n)
    return np.bincount(
        look.verdicts(_analysis(protocol, look, j, futures, ended))[:, j], minlength=len(Verdict)
    )


def _analysis(protocol: Protocol, look: Look, j: int, futures: Futures, ended: Bools) -> InterimAnalysis:
    """What the look sees once its patients are ready. Until then every other ongoing patient takes as many steps."""
    patients, n = futures.patients, _own(look, "n", j)
    own = slice(patients.starts[j], patients.starts[j] + n)
    borrows = find_method(protocol.method).borrows and not look.counts_only
    steps = _steps_to_ready(protocol, futures, own).max(axis=1, keepdims=True)
    if borrows:
        seen = _with_lenders(protocol, futures, own, steps, ended)
    else:
        y, sizes = np.zeros((2, len(steps), len(protocol.names)), dtype=np.int64)
        y[:, j], sizes[:, j] = (futures.responds[:, own] <= steps).sum(axis=1), n
        seen = Batch.of_counts(y, sizes)
    return InterimAnalysis(protocol, protocol.method, seen, np.full(len(steps), j))


def _steps_to_ready(protocol: Protocol, futures: Futures, columns: slice) -> Ints:
    steps = np.minimum(futures.responds[:, columns], futures.ends[:, columns])
    if protocol.ready_after is None:
        return steps
    return np.minimum(steps, np.maximum(protocol.ready_after - futures.lengths[columns], 0))


def _with_lenders(protocol: Protocol, futures: Futures, own: slice, steps: Ints, ended: Bools) -> Batch:
    """Of its patients of today, each other basket lends the longest run, from the first, that is ready by then."""
    patients = futures.patients
    waiting = (_steps_to_ready(protocol, futures, slice(None)) > steps) | ~futures.entered
    so_far = np.cumsum(waiting, axis=1)
    kept: Bools = so_far == (so_far - waiting)[:, patients.starts[patients.basket]]
    kept &= (~ended | protocol.study.stopped_baskets_lend)[patients.basket] & (
        patients.basket != patients.basket[own.start]
    )
    kept[:, own] = True
    states = np.moveaxis(patients.scans, -1, 0)
    states = np.where(
        np.arange(len(states))[:, None, None] < futures.lengths + steps, states, np.int8(NO_SCAN)
    )
    by_then = replace(
        patients,
        scans=np.moveaxis(states, 0, -1),
        responded=futures.responds <= steps,
        evaluable=states.min(axis=0) < NE,
        rules=protocol.settings,
    )
    return Batch.of_patients(by_then.keeping(kept))
