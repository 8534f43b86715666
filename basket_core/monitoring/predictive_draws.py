"""Ways in which a running trial may go on: ongoing patients finished, and new ones added."""

from dataclasses import dataclass

import numpy as np

from basket_core.base.arrays import Bools, Floats, Ints
from basket_core.base.compiled import compiled
from basket_core.base.records import for_each_basket
from basket_core.monitoring.assessments_to_come import LAST_SCAN
from basket_core.monitoring.patient_states import (
    ENDED,
    FIRST_SD,
    FROM_CR,
    LATER_SD,
    OFF,
    START,
    PatientStates,
)
from basket_core.protocol.calendar import Arrivals, Assessments, regular_times
from basket_core.protocol.schedule import LAPSED, MET, OPEN, Judged
from basket_core.protocol.timing import Timing
from basket_core.trials.batch import Patients
from basket_core.trials.trial import NE, NO_SCAN, PD, SD

# Synthetic, and worth one patient a row. The columns are CR, PR, SD, PD and off.
PRIOR = np.array(
    [
        [0.01, 0.13, 0.46, 0.35, 0.05],  # the start
        [0.85, 0.00, 0.00, 0.10, 0.05],  # CR
        [0.05, 0.70, 0.00, 0.20, 0.05],  # PR
        [0.01, 0.12, 0.52, 0.30, 0.05],  # SD at the first scan
        [0.01, 0.07, 0.57, 0.30, 0.05],  # SD at a later scan
    ]
)
POOLED_WEIGHT = 2  # patients, in each of a basket's rows
NEVER = 127  # steps to what does not come
AT_ONCE = 1e6  # patients between two assessments, where a design has no accrual rate


def concentrations(moves: Ints) -> Floats:
    """(basket, row, column): the parameters of each row's Dirichlet distribution."""
    pooled = PRIOR + moves.sum(axis=0)
    return moves + POOLED_WEIGHT * pooled / pooled.sum(axis=1, keepdims=True)


@dataclass(frozen=True, eq=False)
class PredictiveDraws:
    """Completed trials, in which today is time 0. A step is one more assessment, or leaving instead of it."""

    patients: Patients
    status: Ints  # (replicate, patient): at the end, as in protocol/schedule.py
    settles: Ints  # (replicate, patient): the steps until the endpoint is settled; 0 if it is, or NEVER
    ends: Ints  # (replicate, patient): the steps until their assessments end
    lengths: Ints  # (patient,): their assessments so far
    steps_in_time: Ints  # (patient,): those at which a response still counts
    entered: Bools  # (patient,): who is in the trial today
    timing: Timing | None

    @property
    def assessments(self) -> Assessments:
        """Everyone's last assessment is taken to have been today, and the next ones follow at the design's interval."""
        interval, lengths = self.timing.scan_months if self.timing else 1.0, self.lengths.astype(np.int16)
        times = regular_times(lengths.size, self.patients.scans.shape[-1] + 1, interval)
        never = np.int16(times.shape[1] - 1)
        settled_at = np.where(self.settles == NEVER, never, lengths + self.settles)
        judged = Judged(np.where(self.status == MET, settled_at, never), settled_at, self.status == LAPSED)
        entry = np.where(self.entered, -interval * self.lengths, np.nan)
        deadline = interval * (self.lengths + self.steps_in_time)
        return Assessments(self.patients, times, judged, lengths + self.ends, entry, deadline)

    @property
    def arrivals(self) -> Arrivals:
        """New patients enter evenly at the design's accrual rate. Without one they enter at once, stage by stage."""
        timing, waits = self.timing, np.ones((1, self.lengths.size), dtype=np.float32)
        accrual = for_each_basket(timing.accrual if timing else AT_ONCE, self.patients.starts.size, "accrual")
        return Arrivals(waits, np.array(accrual), timing is None or timing.pause)


def predictive_draws(
    today: PatientStates, sizes: Ints, seed: int, timing: Timing | None, replicates: int, part: int = 0
) -> PredictiveDraws:
    """Each basket has random numbers of its own, used patient by patient, so a size changes nobody else's draws."""
    cut, to_come = today.cut, today.to_come
    columns = np.maximum(sizes, 1)  # an empty basket still has a column, which is not enrolled
    edges = np.append(0, np.cumsum(columns))
    visits = LAST_SCAN + int((cut.lengths - np.minimum(today.done, LAST_SCAN)).max(initial=0))
    states = np.full((visits, replicates, edges[-1]), NO_SCAN, dtype=np.int8)
    status = np.zeros((replicates, edges[-1]), dtype=np.uint8)
    settles, ends = np.zeros((2, *status.shape), dtype=np.int8)
    lengths, entered = np.zeros(edges[-1], dtype=np.int64), np.zeros(edges[-1], dtype=bool)
    steps_in_time = np.zeros_like(lengths)
    for j, alpha in enumerate(concentrations(today.moves)):
        own, known, new = cut.columns(j), slice(edges[j], edges[j] + cut.n[j]), columns[j] - cut.n[j]
        so_far = cut.patients.scans[0, own].T[:visits]
        states[: len(so_far), :, known] = so_far[:, None]
        lengths[known], entered[known] = cut.lengths[own], True
        patient = np.append(cut.source[own], np.full(new, -1))
        steps_in_time[edges[j] : edges[j + 1]] = to_come.steps_in_time[patient]
        source = np.random.default_rng([seed, part, j])
        _finish(
            source,
            source.standard_gamma(alpha, (replicates, *alpha.shape)),
            np.append(today.row[own], np.full(new, START)),
            np.append(today.done[own], np.zeros(new, dtype=np.int64)),
            lengths,
            to_come.tables,
            to_come.table[patient],
            to_come.status[patient],
            int(edges[j]),
            states,
            status,
            settles,
            ends,
        )
    everyone = Patients(
        np.moveaxis(states, 0, -1),
        status == MET,
        states.min(axis=0) < NE,
        np.ones(status.shape, dtype=bool),
        np.repeat(np.arange(columns.size), columns),
        cut.patients.rules,
    )
    return PredictiveDraws(
        everyone.first(sizes), status, settles, ends, lengths, steps_in_time, entered, timing
    )


@compiled()
def _finish(
    source: np.random.Generator,
    weights: Floats,
    rows: Ints,
    done: Ints,
    lengths: Ints,
    tables: Ints,
    own_table: Ints,
    status_today: Ints,
    first_column: int,
    states: Ints,
    status: Ints,
    settles: Ints,
    ends: Ints,
) -> None:
    """Walk one basket's patients on from their rows, each replicate by its own (row, column) weights."""
    sums = weights.copy()
    for r in range(len(sums)):
        for row in range(LATER_SD + 1):
            for k in range(OFF):
                sums[r, row, k + 1] += sums[r, row, k]
    for patient in range(rows.size):
        column, table = first_column + patient, tables[own_table[patient]]
        status[:, column] = status_today[patient]
        settles[:, column] = NEVER if status_today[patient] >= OPEN else 0
        for r in range(len(sums) if rows[patient] != ENDED else 0):
            row, step = rows[patient], 0
            while done[patient] + step < LAST_SCAN:
                draw, state = source.random() * sums[r, row, OFF], 0
                for k in range(OFF):
                    state += draw >= sums[r, row, k]
                step += 1
                if state == OFF:
                    break
                states[lengths[column] + step - 1, r, column] = state
                if status[r, column] >= OPEN:
                    status[r, column] = table[step - 1, status[r, column], state]
                    if status[r, column] < OPEN:
                        settles[r, column] = step
                if state == PD:
                    break
                row = FROM_CR + state if state < SD else FIRST_SD if row == START else LATER_SD
            ends[r, column] = max(step, 1)
