"""When patients enter and looks fall due, if no look stops a basket. That is the same under every method."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from basket_core.base.arrays import Floats, Ints
from basket_core.base.compiled import compiled
from basket_core.base.records import for_each_basket
from basket_core.protocol.look import NEVER
from basket_core.simulation.simulator.plan import Plan
from basket_core.trials.batch import Batch, Patients
from basket_core.trials.chains import WORST_RESPONSE
from basket_core.trials.trial import NE, NO_SCAN

_WAITS = NEVER - 1  # in place of a bound, for a look that cannot end sooner
_ROUNDING = 1e-7  # of a scan interval


@dataclass(frozen=True, eq=False)
class Schedule:
    """Times are months, and infinite for what never happens. Scans are numbered from 1."""

    patients: Patients
    scan_months: float
    entry: Floats  # (replicate, patient)
    response: Ints  # (replicate, patient): the scan of the first response, or one past all scans
    ready: Ints  # (replicate, patient): the scan from which the patient counts at a look
    looks: Floats  # (look, replicate, basket)
    responders: Ints  # (look, replicate, basket): among the look's patients, by then
    entered: Ints  # (look + 1, replicate, basket): by each look, and at last
    last_scan: Floats  # (replicate, basket); the closing month for an empty basket

    @cached_property
    def edges(self) -> Ints:
        return np.append(self.patients.starts, self.patients.basket.size)

    @cached_property
    def _evaluable_from(self) -> Ints:
        return _first_scan(self.patients, NE - 1)

    def seen(self, rows: Ints, month: Floats, most: Ints, with_scans: bool) -> Batch:
        """Some replicates, each at a month: every basket's first ready patients, up to `most`, with their scans so far."""
        done = np.zeros((rows.size, self.entry.shape[1]), dtype=np.int16)
        y, n, evaluable = totals = np.zeros((3, *most.shape), dtype=np.int64)
        scans = self.ready, self.response, self._evaluable_from, len(self.patients.scans.T)
        _ready_runs(self.entry, *scans, self.edges, self.scan_months, rows, month, most, done, totals)
        if not with_scans:
            return Batch(y, n, evaluable > 0)
        states = np.moveaxis(self.patients.scans, -1, 0).take(rows, axis=1)
        for visit, layer in enumerate(states):
            np.maximum(layer, (done <= visit).view(np.int8) * np.int8(NO_SCAN), out=layer)
        patients = Patients(
            np.moveaxis(states, 0, -1),
            done >= self.response[rows],
            done >= self._evaluable_from[rows],
            done > 0,
            self.patients.basket,
            self.patients.rules,
        )
        return Batch(y, n, evaluable > 0, patients)


def schedule(plan: Plan, patients: Patients, waits: Floats) -> Schedule:
    """From (replicate, patient) standard exponential waits, which are used again for each further scenario."""
    study, timing, baskets = plan.study, plan.study.timing, plan.sizes.size
    assert timing is not None
    last = (np.moveaxis(patients.scans, -1, 0) != NO_SCAN).sum(axis=0, dtype=np.int16)
    response = _first_scan(patients, WORST_RESPONSE[study.endpoint])
    ready = np.minimum(np.minimum(response, last), np.int16(timing.ready_after or len(study.visits)))
    sizes = np.array([*map(plan.look_sizes, study.interims), plan.sizes])
    sooner = np.full(sizes.shape, _WAITS)
    for bound, look in zip(sooner, study.interims, strict=False):
        if list(look.bounds) == ["stop_at_most"]:
            bound[:] = look.stop_at_most
    shape = len(study.interims), len(last), baskets
    result = Schedule(
        patients,
        timing.scan_months,
        np.empty(last.shape),
        response,
        ready,
        np.full(shape, np.inf),
        np.zeros(shape, dtype=np.int16),
        np.zeros((shape[0] + 1, *shape[1:]), dtype=np.int16),
        np.empty(shape[1:]),
    )
    accrual = np.array(for_each_basket(timing.accrual, baskets, "timing.accrual"))
    rules = accrual, timing.scan_months, timing.pause, timing.close_after or np.inf, sizes, sooner
    filled = result.entry, result.looks, result.responders, result.entered, result.last_scan
    _enrol(waits, response, ready, last, result.edges, *rules, *filled)
    return result


def _first_scan(patients: Patients, worst: int) -> Ints:
    """The number of each patient's first scan in this state or a better one, or one past all scans."""
    number, none_yet = np.ones(patients.enrolled.shape, dtype=np.int16), patients.enrolled.copy()
    for states in np.moveaxis(patients.scans, -1, 0):
        none_yet &= states > worst
        number += none_yet
    return number


@compiled()
def _enrol(
    waits: Floats,
    response: Ints,
    ready: Ints,
    last: Ints,
    edges: Ints,
    accrual: Floats,
    scan_months: float,
    pause: bool,
    close: float,
    sizes: Ints,
    sooner: Ints,
    entry: Floats,
    looks: Floats,
    responders: Ints,
    entered: Ints,
    last_scan: Floats,
) -> None:
    responses = np.empty(edges[-1])  # the months of one basket's responses so far, in order
    for r in range(len(entry)):
        own = waits[r % len(waits)]
        for j in range(edges.size - 1):
            start, patient, count, mean_wait = edges[j], edges[j], 0, 1 / accrual[j]
            clock = all_ready = month = end = 0.0
            for k in range(len(sizes)):
                is_look = sizes[k, j] < sizes[-1, j]
                while patient < start + sizes[k, j]:
                    clock += own[patient] * mean_wait
                    entry[r, patient] = clock if clock <= close else np.inf
                    if clock <= close:
                        end = max(end, clock + last[r, patient] * scan_months)
                        all_ready = max(all_ready, clock + ready[r, patient] * scan_months)
                        entered[-1, r, j] += 1
                    if is_look and response[r, patient] <= last[r, patient]:
                        when, place, count = clock + response[r, patient] * scan_months, count, count + 1
                        while place and responses[place - 1] > when:
                            responses[place], place = responses[place - 1], place - 1
                        responses[place] = when
                    patient += 1
                if is_look and clock <= close:
                    due, bound = all_ready, sooner[k, j]
                    if NEVER <= bound < count:
                        due = min(due, clock if bound == NEVER else max(clock, responses[bound]))
                    looks[k, r, j] = month = max(month, due)
                    for place in range(count):
                        responders[k, r, j] += responses[place] <= month + _ROUNDING * scan_months
                    clock = month if pause else clock
            last_scan[r, j], patient = end if end else close, start
            for k in range(len(looks)):
                while patient < edges[j + 1] and entry[r, patient] <= looks[k, r, j] < np.inf:
                    patient += 1
                entered[k, r, j] = patient - start


@compiled()
def _ready_runs(
    entry: Floats,
    ready: Ints,
    response: Ints,
    evaluable_from: Ints,
    visits: int,
    edges: Ints,
    scan_months: float,
    rows: Ints,
    month: Floats,
    most: Ints,
    done: Ints,
    totals: Ints,
) -> None:
    """Fill in the scans that each counted patient has had time for, and the responders, patients and evaluable ones."""
    for i, r in enumerate(rows):
        for j in range(edges.size - 1):
            for patient in range(edges[j], edges[j] + most[i, j]):
                scans = min((month[i] - entry[r, patient]) / scan_months + _ROUNDING, visits)
                if scans < ready[r, patient]:
                    break
                done[i, patient] = int(scans)
                totals[0, i, j] += scans >= response[r, patient]
                totals[1, i, j] += 1
                totals[2, i, j] += scans >= evaluable_from[r, patient]
