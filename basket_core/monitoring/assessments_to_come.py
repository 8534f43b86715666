"""The days on which a running trial's future assessments fall, and what each would mean for the endpoint."""

from dataclasses import dataclass

import numpy as np

from basket_core.base.arrays import Ints
from basket_core.errors import Cure, InputError
from basket_core.protocol.assessment_days import days_in_the_trial, usual_weeks
from basket_core.protocol.design import Design
from basket_core.protocol.outcomes import Outcomes
from basket_core.protocol.schedule import MET, MISSED, OPEN, Status, regular_days, status_after, status_table
from basket_core.protocol.timing import USUAL_SCAN_WEEKS

LAST_SCAN = 20  # no patient's assessments are forecast beyond this one
FAR_APART = 10_000  # days: enough to confirm any response


@dataclass(frozen=True, eq=False)
class ToCome:
    """Arrays run over the trial's patients, and last one who has yet to enter."""

    tables: Ints  # (table, step, status, state), as `status_table` makes them
    table: Ints  # each patient's
    status: Ints  # today
    steps_in_time: Ints  # the assessments to come at which a response still counts
    scan_weeks: float | None  # the interval that was assumed, where the endpoint has a time


def assessments_to_come(outcomes: Outcomes, design: Design | None) -> ToCome:
    scans, endpoint = outcomes.scans, outcomes.endpoint
    interval = _interval(outcomes, design) if endpoint.has_time else FAR_APART
    if (endpoint.stable_from or 0) > LAST_SCAN * interval:
        raise InputError(
            f"The forecast follows a patient for {LAST_SCAN} assessments. One every {interval / 7:g} weeks does not reach "
            f"the time of the {endpoint.rate}. Analyse the trial without a forecast, or give a design with a longer ",
            Cure("scan_weeks", in_study=True),
            ".",
        )
    edges = np.searchsorted(scans.patient, np.arange(scans.patient_ids.size + 1))
    now = days_in_the_trial(scans) if endpoint.has_time else np.zeros(edges.size)
    new: tuple[Status, tuple[float, ...]] = OPEN, _next_days(interval, 0, 0)
    numbers, table = {new: 0}, np.zeros(edges.size, dtype=np.int64)
    status = np.append(np.where(outcomes.met, MET, MISSED), OPEN)
    for patient in np.flatnonzero(outcomes.pending):
        own = slice(edges[patient], edges[patient + 1])
        days = outcomes.days.earliest[own].tolist()
        today: Status = OPEN
        for state, day in zip(scans.state[own].tolist(), days, strict=True):
            today = status_after(endpoint, today, state, day)
        key = today, _next_days(interval, max(days, default=0), np.nan_to_num(now[patient]))
        table[patient] = numbers.setdefault(key, len(numbers))
        status[patient] = today if isinstance(today, int) else OPEN + 1
    tables = [status_table(endpoint, days, today) for today, days in numbers]
    stacked = np.zeros((len(tables), *np.max([one.shape for one in tables], axis=0)), dtype=np.uint8)
    for padded, one in zip(stacked, tables, strict=True):
        padded[:, : one.shape[1]] = one
    in_time = (np.array([days for _, days in numbers]) <= (endpoint.deadline or np.inf)).sum(axis=1)
    return ToCome(stacked, table, status, in_time[table], interval / 7 if endpoint.has_time else None)


def _interval(outcomes: Outcomes, design: Design | None) -> float:
    """In days: the design's, or else the median so far in whole weeks."""
    if design and (design.scan_weeks or design.timing):
        return design.scan_days
    return 7.0 * (usual_weeks(outcomes.scans) or USUAL_SCAN_WEEKS)


def _next_days(interval: float, last: float, now: float) -> tuple[float, ...]:
    """The planned days after the one nearest to the last assessment. One that is overdue comes tomorrow."""
    steps = np.arange(LAST_SCAN)
    planned = regular_days(interval, steps + int(last / interval + 0.5) + 1)
    return tuple(np.maximum(planned, now + 1 + regular_days(interval, steps)).tolist())
