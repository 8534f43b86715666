"""What a design adds to an analysis: stopped baskets, departures from the plan, and figures adjusted for a look."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from basket_core.analysis.two_stages import Adjusted, adjusted
from basket_core.base.arrays import Bools, Ints
from basket_core.base.wording import counted, listed, quoted
from basket_core.errors import Cure, Message
from basket_core.posterior.decision import is_active
from basket_core.posterior.model import Summary
from basket_core.settings import PlannedBasket, Settings, Stop, check_names
from basket_core.trials.batch import Batch
from basket_core.trials.responders import as_batch, in_order_of_entry, pending, pending_counts
from basket_core.trials.trial import Scans, Trial


def _verdict(planned: PlannedBasket | None, y: int, n: int) -> Stop | None:
    """That of the counts of the look which has exactly this size, if there is one."""
    if planned is None or n not in planned.looks:
        return None
    k = planned.looks.index(n)
    return (
        "success"
        if 0 < planned.success_at_least[k] <= y
        else "futility"
        if y <= planned.stop_at_most[k]
        else None
    )


class _Basket(NamedTuple):
    name: str
    planned: PlannedBasket | None
    y: int
    n: int
    pending: int


def set_apart(batch: Batch, stopped: Bools, settings: Settings) -> Batch:
    """As the method sees it: unless the design lets it lend, a stopped basket is analysed alone."""
    if not stopped.any() or (settings.plan and settings.plan.stopped_lend):
        return batch
    scans = batch.scans and replace(
        batch.scans, evaluable=batch.scans.evaluable & ~stopped[batch.scans.basket]
    )
    return replace(batch, sharing=batch.sharing & ~stopped, scans=scans)


def decided(
    summary: Summary, stops: Sequence[Stop | None], baskets: Sequence[str], settings: Settings
) -> Bools:
    """Which baskets are active. One that has stopped keeps its verdict."""
    found = is_active(summary, settings.cutoffs(baskets), settings.min_estimates(baskets))
    return np.where([stop is not None for stop in stops], [stop == "success" for stop in stops], found)


class Conduct:
    """A trial with the baskets that its looks stopped.

    Those are named, or meet a count bound at exactly its size with nobody pending.
    """

    def __init__(self, trial: Trial, settings: Settings) -> None:
        check_names(list(settings.stopped), trial.baskets, "The list of stopped baskets")
        self._trial, self._names, self._settings = trial, trial.baskets, settings
        self.data = as_batch(trial, settings)
        planned, open_ = settings.plan.baskets if settings.plan else {}, pending_counts(trial, settings)
        counts = self.data.y[0], self.data.n[0], 0 * self.data.n[0] if open_ is None else open_
        self._baskets = [
            _Basket(name, planned.get(name), *map(int, own))
            for name, *own in zip(trial.baskets, *counts, strict=True)
        ]
        self.stopped = [
            settings.stopped.get(one.name) or (None if one.pending else _verdict(one.planned, one.y, one.n))
            for one in self._baskets
        ]

    def set_apart(self, batch: Batch) -> Batch:
        return set_apart(batch, np.array([stop is not None for stop in self.stopped]), self._settings)

    @property
    def batch(self) -> Batch:
        return self.set_apart(self.data)

    def active(self, summary: Summary) -> Bools:
        return decided(summary, self.stopped, self._names, self._settings)

    def adjusted(self) -> list[Adjusted | None]:
        """For the baskets that went through two stages exactly as planned."""
        found: list[Adjusted | None] = []
        for j, (basket, p0) in enumerate(
            zip(self._baskets, self._settings.null_rates(self._names), strict=True)
        ):
            found.append(None)
            (_, plan, y, n, open_), stop = basket, self.stopped[j]
            if plan and plan.two_stage and not open_ and not _departure(basket, plan, stop, self._bounds(j)):
                [n1], [r1] = plan.looks, plan.stop_at_most
                if (n, stop) == ((n1, "futility") if y <= r1 else (plan.n, None)):
                    found[-1] = adjusted(r1, n1, plan.n, y, p0, self._settings.level)
        return found

    def departures(self) -> Iterator[str]:
        yield from departures(self._names, self._settings)
        running, unfilled = any(basket.pending for basket in self._baskets), []
        for j, (basket, stop) in enumerate(zip(self._baskets, self.stopped, strict=True)):
            if (planned := basket.planned) is None:
                continue
            text = _departure(basket, planned, stop, self._bounds(j))
            if not (text or stop) and basket.n != planned.n:
                if running and basket.n < planned.n:
                    unfilled.append(f"{basket.name} has {basket.n} of {planned.n}")
                    continue
                text = f'Basket "{basket.name}" has {basket.n} patients, where the design has {planned.n}. Its error and power are not the design\'s.'
            if text:
                yield Message(text, " It gets no figures adjusted for two stages." * planned.two_stage)
        if unfilled:
            yield f"This is not the design's final analysis, so its error and power do not hold: {listed(unfilled)}."

    @cached_property
    def _pending(self) -> Bools:
        assert isinstance(self._trial.data, Scans)
        return pending(self._trial.data, self._settings)

    def _bounds(self, j: int) -> Ints:
        """(2, k): the fewest and the most responders that the basket's first 1, 2, ... patients can end with."""
        scans, (_, _, y, n, open_) = self._trial.data, self._baskets[j]
        if isinstance(scans, Scans) and scans.follow_up.ordered_by == "start":
            order = in_order_of_entry(scans, j)
            responded = self.data.patients.responded[0, order]
            return np.cumsum([responded, responded | self._pending[order]], axis=1)
        # The order of entry is not known, so a missed stop shows only where any order would give it.
        return np.array([y - np.arange(n)[::-1], np.full(n, y + open_)])


def departures(names: Sequence[str], settings: Settings) -> Iterator[str]:
    """Those in the baskets and the settings."""
    plan = settings.plan
    if plan is None:
        return
    if missing := [name for name in plan.baskets if name not in names]:
        yield f"The design has {quoted(missing)}, which this trial lacks. Its error and power assume every basket."
    if extra := [name for name in names if name not in plan.baskets]:
        yield f"The design does not have {quoted(extra)}. No look or size applies there, and its error is not known."
    if not (missing or extra) and plan.size != len(names):
        yield f"The design has {counted(plan.size, 'basket')}, and this trial {len(names)}. Its error and power do not hold."
    changed = {key: getattr(settings, key) != getattr(plan, key) for key in ("method", "prior", "endpoint")}
    for key, values in ("p0", settings.null_rates(names)), ("cutoff", settings.cutoffs(names)):
        changed[key] = any(
            name in plan.baskets and getattr(plan.baskets[name], key) != value
            for name, value in zip(names, values, strict=True)
        )
    if differing := [key.replace("cutoff", "cut-off") for key in changed if changed[key]]:
        yield f"This analysis departs from the design in its {listed(differing)}, so the design's error does not hold."


def _departure(basket: _Basket, planned: PlannedBasket, stop: Stop | None, bounds: Ints) -> str | None:
    name, _, y, n, _ = basket
    if stop:
        if n not in planned.looks:
            return f'Basket "{name}" stopped with {n} patients, where the design has no look.'
        verdict = _verdict(planned, y, n)
        if verdict != stop and (verdict or planned.two_stage):
            return (
                f'Basket "{name}" is named as stopped for {stop}, but {y} of {n} does not give that verdict.'
            )
        return None
    for at, most, least in zip(planned.looks, planned.stop_at_most, planned.success_at_least, strict=True):
        if at < n and (bounds[1, at - 1] <= most or 0 < least <= bounds[0, at - 1]):
            why = "success" if 0 < least <= bounds[0, at - 1] else "futility"
            return Message(
                f'Basket "{name}" should have stopped for {why} at {at} patients, but has {n}, with {counted(y, "responder")}. '
                "If it did stop, say so (",
                Cure("stopped", {name: why}),
                ").",
            )
    return None
