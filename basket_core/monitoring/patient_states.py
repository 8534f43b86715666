"""The state in which each patient is today, and the moves that brought them there."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from basket_core.analysis.settings import Settings
from basket_core.base.arrays import Ints
from basket_core.monitoring.assessments_to_come import ToCome, assessments_to_come
from basket_core.protocol.observed import DataCut, data_cut
from basket_core.protocol.outcomes import Outcomes
from basket_core.trials.trial import NE, PD, SD, Scans, Trial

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
    to_come: ToCome  # by the trial's own list of patients, which `cut.source` points into
    moves: Ints  # (basket, row, column)


def patient_states(trial: Trial, settings: Settings, names: Sequence[str]) -> PatientStates:
    """In the baskets of these names. One that the trial lacks has no patients yet."""
    scans, cut = trial.data, data_cut(trial, settings, names)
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
        assessments_to_come(Outcomes.of(scans, settings), settings.plan),
        moves,
    )
