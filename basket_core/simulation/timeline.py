"""One simulated trial in calendar time: its patients, scans and looks, and its file at any month."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from basket_core.base.arrays import Bools, Floats, Ints
from basket_core.errors import InputError
from basket_core.posterior.decision import above
from basket_core.protocol.look import Verdict
from basket_core.protocol.timing import DAYS_A_MONTH
from basket_core.simulation.simulator.plan import Plan
from basket_core.simulation.simulator.trials import SimulatedTrials
from basket_core.simulation.study import Study, with_targets
from basket_core.trials.trial import NO_SCAN, STATES

OPENING = np.datetime64("2020-01-01")
LATEST_MONTH = 900  # a file with later dates would not be read


class HeldLook(NamedTuple):
    month: float
    n: int
    responders: int
    verdict: Verdict


@dataclass(frozen=True, eq=False)
class Timeline:
    """The patients are those who entered."""

    baskets: tuple[str, ...]
    looks: list[list[HeldLook]]  # by basket
    active: Bools  # (basket,)
    number: Ints  # (patient,), from 1 over all planned places
    basket: Ints
    entry: Floats
    states: Ints  # (patient, visit)
    months: Floats  # (patient, visit): when each scan is due
    # (visit,) from the start, where the endpoint depends on them. Otherwise each date is that of its month.
    days: Ints | None = None

    def verdicts(self, cut: float | None = None) -> dict[str, Verdict]:
        """Each basket's, as it stood at the month `cut`."""
        return {
            name: looks[-1].verdict if looks and (cut is None or looks[-1].month <= cut) else Verdict.CONTINUE
            for name, looks in zip(self.baskets, self.looks, strict=True)
        }

    def scans(self, cut: float | None = None) -> pd.DataFrame:
        """A row for each scan done by the month `cut`, and an empty one for a patient who has had none."""
        cut, planned = np.inf if cut is None else cut, self.states != NO_SCAN
        if not (self.entry <= cut).any():
            when = (
                f"The first patient enters at month {self.entry.min():.2f}"
                if self.entry.size
                else "Nobody enters"
            )
            raise InputError(
                f"{when}, so there is nothing to write. Choose a later month, or another replicate."
            )
        done = planned & (self.months <= cut)
        if self.months[done].max(initial=0) > LATEST_MONTH:
            raise InputError(
                f"This trial runs for over {LATEST_MONTH} months. Cut it earlier, or raise the accrual."
            )
        patient, visit = np.nonzero(done | ((self.entry <= cut)[:, None] & (np.arange(done.shape[1]) == 0)))
        scanned, start = done[patient, visit], dates(self.entry[patient])
        if self.days is None:
            date = dates(self.months[patient, visit])
        else:
            date = (start.astype(OPENING.dtype) + self.days[visit]).astype(str)
        return pd.DataFrame(
            {
                "basket": np.array(self.baskets, dtype=object)[self.basket[patient]],
                "patient": [patient_id(number) for number in self.number[patient]],
                "start": start,
                "date": np.where(scanned, date, ""),
                "response": np.where(scanned, np.array(STATES)[self.states[patient, visit]], ""),
                "status": np.where((planned & ~done).any(axis=1), "ongoing", "ended")[patient],
            }
        )


def patient_id(number: int) -> str:
    return f"S{number:05d}"


def dates(months: Floats) -> np.ndarray:
    return (OPENING + (months * DAYS_A_MONTH).astype("timedelta64[D]")).astype(str)


def one_trial(study: Study, scenario: str | None, replicate: int) -> SimulatedTrials:
    """The replicate of this number, counted from 1."""
    if not 1 <= replicate <= study.replicates:
        raise InputError(
            f"The replicate is {replicate}, but the study has replicates 1 to {study.replicates:,}."
        )
    return SimulatedTrials.drawn(Plan(with_targets(study), study.scenario(scenario)), replicate - 1, 1)


def timeline(study: Study, scenario: str | None, replicate: int, method: str) -> Timeline:
    trial = one_trial(study, scenario, replicate)
    plan, times, outcome = trial.plan, trial.calendar, trial.run(method, None)
    if times is None:
        raise InputError("This study has no calendar, so its trials have no dates. Give it a [timing] table.")
    stops, patients, design = outcome.decisions, trial.complete.patients, plan.design(method)
    looks: list[list[HeldLook]] = [[] for _ in plan.sizes]
    for k, j in np.argwhere(np.isfinite(times.due[:, 0])):
        if k <= stops.look[0, j]:
            verdict = Verdict(stops.verdicts_at(k)[0, j])
            looks[j].append(
                HeldLook(times.due[k, 0, j], design.look_sizes[k, j], times.responders[k, 0, j], verdict)
            )
    entered = np.flatnonzero(patients.place < stops.enrolled[0, patients.basket])
    entry = times.entry[0, entered]
    return Timeline(
        plan.scenario.names,
        looks,
        above(outcome.evidence[0], design.cutoffs),
        entered + 1,
        patients.basket[entered],
        entry,
        patients.scans[0, entered],
        entry[:, None] + times.assessments.times[entered, 1:-1],
        study.schedule.whole_days if study.schedule.endpoint.depends_on_days else None,
    )
