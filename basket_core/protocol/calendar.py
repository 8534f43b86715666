"""When each interim analysis falls due, and what it sees then.

Simulated trials, a real trial and the ways in which that may go on all get their calendar here. It assumes that no
basket stops, and so is the same under every method.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from basket_core.base.arrays import Bools, Floats, Ints
from basket_core.base.compiled import compiled
from basket_core.protocol.design import Design
from basket_core.protocol.look import NEVER
from basket_core.protocol.schedule import Judged, first_assessment
from basket_core.trials.batch import Batch, Patients
from basket_core.trials.trial import NE, NO_SCAN

_WAITS = NEVER - 1  # in place of a bound, for an interim analysis that cannot end sooner
_ROUNDING = 1e-8  # two times as near as this are the same


@dataclass(frozen=True, eq=False)
class Assessments:
    """Patients in order of entry, with their assessments in time. These are numbered from 1, and 0 is the entry."""

    patients: Patients
    times: Floats  # (patient, number): from the entry. Infinite for one that has not happened, as the last always is.
    judged: Judged  # when the endpoint is met, and when it is settled; or `never`
    last: Ints  # (replicate, patient): the last assessment, or `never` while more are to come
    entry: Floats  # (patient,): of those who are in the trial already, who come first in a basket; NaN for the others
    deadline: Floats  # (patient,): from the entry to the time at which a patient lapses, if they do

    @property
    def met_at(self) -> Ints:
        return self.judged.met_at

    @property
    def never(self) -> int:
        return self.times.shape[1] - 1

    @cached_property
    def edges(self) -> Ints:
        """Each basket's first column, and one past the last."""
        return np.append(self.patients.starts, self.patients.basket.size)

    def ready_at(self, ready_after: int | None) -> Ints:
        """The assessment from which each patient counts at an interim analysis, unless they lapse before it."""
        return np.minimum(np.minimum(self.judged.settled_at, self.last), np.int16(ready_after or self.never))


def regular_times(patients: int, assessments: int, interval: float) -> Floats:
    """`Assessments.times` where each comes one interval after the one before."""
    return np.tile(np.append(interval * np.arange(assessments + 1.0), np.inf), (patients, 1))


class Arrivals(NamedTuple):
    """How the patients who are not yet in the trial enter, from time 0."""

    # (replicate, patient), in units of the mean wait. Its rows are used again as often as needed.
    waits: NDArray[np.float32]
    accrual: Floats  # (basket,): patients in a unit of time
    pause: bool = True
    close_after: float = np.inf


@dataclass(frozen=True, eq=False)
class Calendar:
    """A time is infinite for what never happens, or has not happened yet."""

    assessments: Assessments
    ready: Ints  # (replicate, patient): the assessment from which the patient counts
    entry: Floats  # (replicate, patient)
    due: Floats  # (look, replicate, basket)
    responders: Ints  # (look, replicate, basket): among the look's patients, by then
    entered: Ints  # (look + 1, replicate, basket): by each look, and at last
    end: Floats  # (replicate, basket): of the last assessment; the closing time for an empty basket

    @cached_property
    def _evaluable_from(self) -> Ints:
        patients = self.assessments.patients
        return np.where(patients.evaluable, first_assessment(patients.scans, NE - 1), np.int16(2**15 - 1))

    def seen(self, rows: Ints, when: Floats, most: Ints, with_scans: bool) -> Batch:
        """Some replicates, each at a time: every basket's first ready patients, up to `most`, as assessed so far."""
        own, patients = self.assessments, self.assessments.patients
        done = np.full((rows.size, self.entry.shape[1]), -1, dtype=np.int16)
        y, n, evaluable = totals = np.zeros((3, *most.shape), dtype=np.int64)
        numbers = self.ready, own.judged.lapsed, own.met_at, own.last, self._evaluable_from
        _ready_runs(self.entry, own.times, own.deadline, *numbers, own.edges, rows, when, most, done, totals)
        if not with_scans:
            return Batch(y, n, evaluable > 0)
        states = np.moveaxis(patients.scans, -1, 0).take(rows, axis=1)
        for visit, layer in enumerate(states):
            np.maximum(layer, (done <= visit).view(np.int8) * np.int8(NO_SCAN), out=layer)
        so_far = Patients(
            np.moveaxis(states, 0, -1),
            done >= own.met_at[rows],
            done >= self._evaluable_from[rows],
            done >= 0,
            patients.basket,
            patients.rules,
        )
        return Batch(y, n, evaluable > 0, so_far)


def calendar(
    design: Design, assessments: Assessments, sizes: Ints, arrivals: Arrivals | None = None
) -> Calendar:
    """Of baskets that enrol so many patients. Without `arrivals`, all of those must be in the trial already."""
    replicates, columns = assessments.last.shape
    arrivals = arrivals or Arrivals(np.zeros((1, columns), dtype=np.float32), np.ones(sizes.size))
    at = design.look_sizes
    held = (at < design.sizes) & (at <= sizes)
    sooner = np.full(at.shape, _WAITS)
    for j, rule in enumerate(design.rules):
        for k, look in enumerate(rule.interims):
            sooner[k, j] = look.stop_at_most if look.futility_count_only else _WAITS
    shape = len(design.looks), replicates, sizes.size
    result = Calendar(
        assessments,
        assessments.ready_at(design.ready_after),
        np.full((replicates, columns), np.inf),
        np.full(shape, np.inf),
        np.zeros(shape, dtype=np.int16),
        np.zeros((shape[0] + 1, *shape[1:]), dtype=np.int32),
        np.empty(shape[1:]),
    )
    _enrol(
        assessments.entry,
        assessments.times,
        assessments.deadline,
        assessments.met_at,
        result.ready,
        assessments.judged.lapsed,
        assessments.last,
        assessments.edges,
        np.where(held, at, sizes),
        held,
        sooner,
        arrivals.waits,
        arrivals.accrual,
        arrivals.pause,
        arrivals.close_after,
        result.entry,
        result.due,
        result.responders,
        result.entered,
        result.end,
    )
    return result


@compiled()
def _enrol(
    known_entry: Floats,
    times: Floats,
    deadline: Floats,
    met_at: Ints,
    ready: Ints,
    lapsed: Bools,
    last: Ints,
    edges: Ints,
    sizes: Ints,
    held: Bools,
    sooner: Ints,
    waits: NDArray[np.float32],
    accrual: Floats,
    pause: bool,
    close: float,
    entry: Floats,
    due: Floats,
    responders: Ints,
    entered: Ints,
    end: Floats,
) -> None:
    """An interim analysis falls due when its patients are all ready, and not before the one before it.

    One that has only a futility count ends sooner, once its last patient has entered and enough have responded.
    """
    never = times.shape[1] - 1
    responses = np.empty(edges[-1])  # the times of one basket's responses so far, in order
    for r in range(len(entry)):
        own = waits[r % len(waits)]
        for j in range(edges.size - 1):
            start, patient, count, known, mean_wait = edges[j], edges[j], 0, 0, 1 / accrual[j]
            clock = latest = all_ready = now = finished = 0.0
            for k in range(len(sizes)):
                while patient < start + sizes[k, j]:
                    when = known_entry[patient]
                    if np.isnan(when):
                        when = clock = clock + own[patient] * mean_wait
                    else:
                        known += 1
                    latest = max(latest, when)
                    if when <= close:
                        entry[r, patient] = when
                        finished = max(finished, when + times[patient, last[r, patient]])
                        until_ready = times[patient, ready[r, patient]]
                        if deadline[patient] < until_ready and lapsed[r, patient]:
                            until_ready = deadline[patient]
                        all_ready = max(all_ready, when + until_ready)
                        entered[-1, r, j] += 1
                    if held[k, j] and met_at[r, patient] < never:
                        response, place, count = when + times[patient, met_at[r, patient]], count, count + 1
                        while place and responses[place - 1] > response:
                            responses[place], place = responses[place - 1], place - 1
                        responses[place] = response
                    patient += 1
                if held[k, j] and latest <= close:
                    own_time, bound = all_ready, sooner[k, j]
                    if NEVER <= bound < count:
                        own_time = min(own_time, latest if bound == NEVER else max(latest, responses[bound]))
                    due[k, r, j] = now = max(now, own_time)
                    for place in range(count):
                        responders[k, r, j] += responses[place] <= now + _ROUNDING
                    clock = max(clock, now) if pause else clock
            end[r, j], patient = finished if finished else close, start + known
            for k in range(len(due)):
                while patient < edges[j + 1] and entry[r, patient] <= due[k, r, j] < np.inf:
                    patient += 1
                entered[k, r, j] = patient - start


@compiled()
def _ready_runs(
    entry: Floats,
    times: Floats,
    deadline: Floats,
    ready: Ints,
    lapsed: Bools,
    met_at: Ints,
    last: Ints,
    evaluable_from: Ints,
    edges: Ints,
    rows: Ints,
    when: Floats,
    most: Ints,
    done: Ints,
    totals: Ints,
) -> None:
    """Fill in the assessments that each counted patient has had, and the responders, patients and evaluable ones."""
    for i, r in enumerate(rows):
        for j in range(edges.size - 1):
            for patient in range(edges[j], edges[j] + most[i, j]):
                elapsed, number = when[i] - entry[r, patient] + _ROUNDING, ready[r, patient]
                if times[patient, number] > elapsed:
                    if deadline[patient] > elapsed or not lapsed[r, patient]:
                        break
                    number = 0
                while number < last[r, patient] and times[patient, number + 1] <= elapsed:
                    number += 1
                done[i, patient] = number
                totals[0, i, j] += number >= met_at[r, patient]
                totals[1, i, j] += 1
                totals[2, i, j] += number >= evaluable_from[r, patient]
