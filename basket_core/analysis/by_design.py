"""What a design adds to an analysis: stopped baskets, departures from the plan, and figures adjusted for a look."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from basket_core.analysis.two_stages import Adjusted, adjusted
from basket_core.base.arrays import Bools
from basket_core.base.wording import counted, listed, quoted
from basket_core.errors import Cure, Message
from basket_core.posterior.decision import is_active
from basket_core.posterior.model import Summary
from basket_core.settings import PlannedBasket, Settings, Stop, check_names
from basket_core.trials.batch import Batch
from basket_core.trials.responders import as_batch
from basket_core.trials.trial import Trial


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


class Conduct:
    """A trial with the baskets that its looks stopped. Those are named, or meet a count bound at exactly its size."""

    def __init__(self, trial: Trial, settings: Settings) -> None:
        check_names(list(settings.stopped), trial.baskets, "The list of stopped baskets")
        self._names, self._settings, self.data = trial.baskets, settings, as_batch(trial, settings)
        planned = settings.plan.baskets if settings.plan else {}
        counts = zip(trial.baskets, self.data.y[0].tolist(), self.data.n[0].tolist(), strict=True)
        self._baskets = [(name, planned.get(name), y, n) for name, y, n in counts]
        self.stopped = [settings.stopped.get(name) or _verdict(*rest) for name, *rest in self._baskets]  # type: ignore[arg-type]
        self._ended = np.array([stop is not None for stop in self.stopped])

    def set_apart(self, batch: Batch) -> Batch:
        """As the method sees it: unless the design lets it lend, a stopped basket is analysed alone."""
        if not self._ended.any() or (self._settings.plan and self._settings.plan.stopped_lend):
            return batch
        scans = batch.scans and replace(
            batch.scans, evaluable=batch.scans.evaluable & ~self._ended[batch.scans.basket]
        )
        return replace(batch, sharing=batch.sharing & ~self._ended, scans=scans)

    @property
    def batch(self) -> Batch:
        return self.set_apart(self.data)

    def active(self, summary: Summary) -> Bools:
        found = is_active(
            summary, self._settings.cutoffs(self._names), self._settings.min_estimates(self._names)
        )
        return np.where(self._ended, [stop == "success" for stop in self.stopped], found)

    def adjusted(self) -> list[Adjusted | None]:
        """For the baskets that went through two stages exactly as planned."""
        found: list[Adjusted | None] = []
        for (_, plan, y, n), stop, p0 in zip(
            self._baskets, self.stopped, self._settings.null_rates(self._names), strict=True
        ):
            found.append(None)
            if plan and plan.two_stage:
                [n1], [r1] = plan.looks, plan.stop_at_most
                if (n, stop) == ((n1, "futility") if y <= r1 else (plan.n, None)):
                    found[-1] = adjusted(r1, n1, plan.n, y, p0, self._settings.level)
        return found

    def departures(self) -> Iterator[str]:
        settings, plan = self._settings, self._settings.plan
        if plan is None:
            return
        if missing := [name for name in plan.baskets if name not in self._names]:
            yield f"The design has {quoted(missing)}, which this trial lacks. Its error and power assume every basket."
        if extra := [name for name in self._names if name not in plan.baskets]:
            yield f"The design does not have {quoted(extra)}. No look or size applies there, and its error is not known."
        if not (missing or extra) and plan.size != len(self._names):
            yield f"The design has {counted(plan.size, 'basket')}, and this trial {len(self._names)}. Its error and power do not hold."
        changed = {
            key: getattr(settings, key) != getattr(plan, key) for key in ("method", "prior", "endpoint")
        }
        for key, values in (
            ("p0", settings.null_rates(self._names)),
            ("cutoff", settings.cutoffs(self._names)),
        ):
            changed[key] = any(
                one and getattr(one, key) != value
                for (_, one, _, _), value in zip(self._baskets, values, strict=True)
            )
        if differing := [key.replace("cutoff", "cut-off") for key in changed if changed[key]]:
            yield f"This analysis departs from the design in its {listed(differing)}, so the design's error does not hold."
        for (name, planned, y, n), stop in zip(self._baskets, self.stopped, strict=True):
            if planned and (text := _departure(name, planned, y, n, stop)):
                yield Message(text, " It gets no figures adjusted for two stages." * planned.two_stage)


def _departure(name: str, planned: PlannedBasket, y: int, n: int, stop: Stop | None) -> str | None:
    if stop:
        if n not in planned.looks:
            return f'Basket "{name}" stopped with {n} patients, where the design has no look.'
        verdict = _verdict(planned, y, n)
        if verdict != stop and (verdict or planned.two_stage):
            return (
                f'Basket "{name}" is named as stopped for {stop}, but {y} of {n} does not give that verdict.'
            )
        return None
    # The order of enrolment is not known, so a missed stop shows only where any order would give it.
    for at, most, least in zip(planned.looks, planned.stop_at_most, planned.success_at_least, strict=True):
        if at < n and (y <= most or 0 < least <= y - (n - at)):
            why = "futility" if y <= most else "success"
            return Message(
                f'Basket "{name}" should have stopped for {why} at {at} patients, but has {n}, with {counted(y, "responder")}. '
                "If it did stop, say so (",
                Cure("stopped", {name: why}),
                ").",
            )
    if n != planned.n:
        return f'Basket "{name}" has {n} patients, where the design has {planned.n}. Its error and power are not the design\'s.'
    return None
