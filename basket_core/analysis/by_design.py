"""A real trial under its design: which baskets stopped, what the method then sees, and which baskets are active."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from basket_core.analysis.departures import departures
from basket_core.analysis.interim_warnings import interim_warnings
from basket_core.analysis.settings import Settings, check_names
from basket_core.analysis.two_stages import Adjusted, adjusted
from basket_core.base.arrays import Bools
from basket_core.base.wording import listed
from basket_core.errors import Cure, InputError
from basket_core.posterior.decision import above
from basket_core.posterior.model import Summary
from basket_core.protocol.decisions import final_evidence
from basket_core.protocol.design import Design
from basket_core.protocol.look import Verdict, verdict_of
from basket_core.protocol.observed import as_batch, data_cut, pending_counts
from basket_core.protocol.replay import LookResult, Replay
from basket_core.trials.batch import Batch
from basket_core.trials.trial import Trial


def replayed(trial: Trial, settings: Settings, names: Sequence[str]) -> Replay | None:
    """The interim analyses of those of these baskets that the design has. No setting changes the design's own rules."""
    check_names(settings.stopped, names, "The list of stopped baskets")
    check_names(settings.continued, names, "The list of baskets that continued")
    if both := [name for name in settings.continued if name in settings.stopped]:
        raise InputError(
            f'Basket "{both[0]}" is named with both ',
            Cure("stopped"),
            " and ",
            Cure("continued"),
            ". Keep one.",
        )
    plan = settings.plan
    if plan is None or not (designed := [name for name in names if name in plan.baskets]):
        return None
    cut = data_cut(trial, settings.replace(ne=plan.ne, empty_rows=plan.empty_rows), designed)
    return Replay(plan.for_baskets(designed), cut, settings.stopped, settings.continued)


class JudgedTrial:
    """A trial with the verdicts of its interim analyses. Without a design, only a recorded stop is one."""

    def __init__(self, trial: Trial, settings: Settings) -> None:
        self._names, self._settings = trial.baskets, settings
        self.data = as_batch(trial, settings)
        pending = pending_counts(trial, settings)
        self._pending = 0 * self.data.n[0] if pending is None else pending
        self._replay = replay = replayed(trial, settings, trial.baskets)
        stops = dict(zip(replay.design.names, replay.stopped, strict=True)) if replay else {}
        self.stopped = [stops.get(name, settings.stopped.get(name)) for name in trial.baskets]

    def looks(self, name: str) -> list[LookResult]:
        replay = self._replay
        return (
            replay.looks[replay.design.names.index(name)] if replay and name in replay.design.baskets else []
        )

    def set_apart(self, batch: Batch) -> Batch:
        """As the method sees it: unless the design lets it contribute, a stopped basket is analysed alone."""
        stopped, plan = np.array([stop is not None for stop in self.stopped]), self._settings.plan
        if not stopped.any() or (plan and plan.stopped_lend):
            return batch
        scans = batch.scans and replace(
            batch.scans, evaluable=batch.scans.evaluable & ~stopped[batch.scans.basket]
        )
        return replace(batch, sharing=batch.sharing & ~stopped, scans=scans)

    @property
    def batch(self) -> Batch:
        return self.set_apart(self.data)

    def active(self, summary: Summary) -> Bools:
        """A basket that has stopped keeps its verdict, and one that is sure to stop for futility has that already."""
        names, settings = self._names, self._settings
        sure_to_stop = self._replay.sure_to_stop if self._replay else ()
        verdicts = [
            Verdict.FUTILE if name in sure_to_stop else verdict_of(stop)
            for name, stop in zip(names, self.stopped, strict=True)
        ]
        evidence = final_evidence(summary, settings.min_estimates(names), np.array(verdicts), self.data.n)
        return above(evidence, settings.cutoffs(names))

    def adjusted(self) -> list[Adjusted | None]:
        """For the baskets that went through two stages exactly as planned."""
        return [self._adjusted(j, p0) for j, p0 in enumerate(self._settings.null_rates(self._names))]

    def _adjusted(self, j: int, p0: float) -> Adjusted | None:
        name, plan = self._names[j], self._settings.plan
        basket = plan.baskets.get(name) if plan else None
        if not (basket and basket.two_stage) or self._pending[j] or name in self._settings.continued:
            return None
        [n1], [r1], y = basket.looks, basket.stop_at_most, int(self.data.y[0, j])
        if (self.data.n[0, j], self.stopped[j]) != ((n1, "futility") if y <= r1 else (basket.n, None)):
            return None
        return adjusted(r1, n1, basket.n, y, p0, self._settings.level)

    def warnings(self) -> Iterator[str]:
        """Where the analysis, or the trial itself, departs from the design, and what had to be assumed."""
        yield from departures(self._settings, self._names)
        yield from interim_warnings(self._replay, self._settings)
        if self._replay is None:
            return
        for name in self._replay.sure_to_stop:
            yield f'Basket "{name}" can no longer pass its next interim analysis, so it is not active.'
        yield from self._on_sizes(self._replay.design)

    def _on_sizes(self, design: Design) -> Iterator[str]:
        unfilled = []
        for name, n, stop in zip(self._names, self.data.n[0], self.stopped, strict=True):
            if (basket := design.baskets.get(name)) is None:
                continue
            unadjusted = " It gets no figures adjusted for two stages." if basket.two_stage else ""
            if stop:
                if basket.two_stage and name in self._settings.stopped and n > basket.looks[0]:
                    yield f'Basket "{name}" stopped with {n} patients, where its interim analysis takes {basket.looks[0]}.{unadjusted}'
            elif n < basket.n and self._pending.any():
                unfilled.append(f"{name} has {n} of {basket.n}")
            elif n != basket.n:
                yield (
                    f'Basket "{name}" has {n} patients, where the design has {basket.n}. Its error and power are not '
                    f"the design's.{unadjusted}"
                )
        if unfilled:
            yield f"This is not the design's final analysis, so its error and power do not hold: {listed(unfilled)}."
