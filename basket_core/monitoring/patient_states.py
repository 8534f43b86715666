"""The state in which each patient is today, and the moves that brought them there."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from basket_core.analysis.settings import Settings
from basket_core.base.arrays import Bools, Ints
from basket_core.protocol.endpoint import Endpoint
from basket_core.protocol.observed import DataCut, data_cut
from basket_core.trials.trial import CR, NE, PD, PR, SD, Scans, Trial

# A patient moves from one of these rows to CR, PR, SD, PD or OFF, which is leaving without a PD.
START, FROM_CR, FROM_PR, FIRST_SD, LATER_SD = range(5)
OFF = PD + 1
ENDED = -1  # in place of a row


@dataclass(frozen=True, eq=False)
class PatientStates:
    """The patients are the columns of the data cut."""

    cut: DataCut
    row: Ints  # where an ongoing patient is, and ENDED for the others
    done: Ints  # assessments other than NE
    meets_next: Bools  # (patient, state): whether that state at the next assessment would meet the endpoint
    meets: Bools  # (row, state): the same for any later move
    moves: Ints  # (basket, row, column)


def patient_states(trial: Trial, settings: Settings, names: Sequence[str]) -> PatientStates:
    """In the baskets of these names. One that the trial lacks has no patients yet."""
    scans, endpoint, cut = trial.data, Endpoint.of(settings), data_cut(trial, settings, names)
    assert isinstance(scans, Scans)
    usable = (scans.state != NE) & ~scans.follows_pd
    moved = Scans(scans.patient_ids, scans.patient_basket, scans.patient[usable], scans.state[usable])
    first = moved.numbers == 0
    reached = np.where(moved.state == SD, np.where(first, FIRST_SD, LATER_SD), moved.state + FROM_CR)
    row = np.nan_to_num(moved.last(reached), nan=START).astype(np.int64)
    ongoing = np.zeros(row.size, dtype=bool) if scans.follow_up.ongoing is None else scans.follow_up.ongoing
    left = ~ongoing & ~moved.any(moved.state == PD)

    moves = np.zeros((len(names), LATER_SD + 1, OFF + 1), dtype=np.int64)
    basket = np.array([names.index(name) for name in trial.baskets])[scans.patient_basket]
    np.add.at(moves, (basket[moved.patient], np.where(first, START, np.roll(reached, 1)), moved.state), 1)
    np.add.at(moves, (basket[left], row[left], np.full(left.sum(), OFF)), 1)
    return PatientStates(
        cut,
        np.where(ongoing, row, ENDED)[cut.source],
        np.bincount(moved.patient, minlength=row.size)[cut.source],
        _meets_next(scans, endpoint)[cut.source],
        _meets_next(_one_patient_a_row(), endpoint),
        moves,
    )


def _meets_next(scans: Scans, endpoint: Endpoint) -> Bools:
    """(patient, state): who meets the endpoint with one more assessment, late enough to confirm any response."""
    everyone = np.arange(scans.patient_ids.size)
    ends = np.searchsorted(scans.patient, everyone, side="right")
    patient = np.insert(scans.patient, ends, everyone)
    day = None if scans.day is None else np.insert(scans.day, ends, np.nanmax(scans.day) + 10_000)
    return np.column_stack(
        [
            endpoint.met(
                Scans(
                    scans.patient_ids, scans.patient_basket, patient, np.insert(scans.state, ends, state), day
                )
            )
            for state in (CR, PR, SD, PD)
        ]
    )


def _one_patient_a_row() -> Scans:
    """Each has the one assessment that leads to their row, and the first has none."""
    rows, states = np.arange(LATER_SD + 1), np.array([CR, PR, SD, SD], dtype=np.int8)
    return Scans(rows.astype(object), 0 * rows, rows[1:], states, np.zeros(states.size))
