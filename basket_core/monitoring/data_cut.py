"""Where each patient stands today, and the moves that brought them there."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from basket_core.base.arrays import Bools, Floats, Ints
from basket_core.settings import Settings
from basket_core.trials.responders import (
    as_batch,
    follows_pd,
    in_order_of_entry,
    kept_scans,
    responders,
    scan_numbers,
)
from basket_core.trials.trial import CR, NE, NO_SCAN, PD, PR, SD, Scans, Trial

# A patient moves from one of these rows to CR, PR, SD, PD or OFF, which is leaving without a PD.
START, FROM_CR, FROM_PR, FIRST_SD, LATER_SD = range(5)
OFF = PD + 1
ENDED = -1  # in place of a row


@dataclass(frozen=True, eq=False)
class Basket:
    """Its patients, in order of entry."""

    ids: np.ndarray
    scans: Ints  # (patient, visit), as an analysis has them
    days: Floats  # the same scans' dates, and NaN without one
    responded: Bools
    row: Ints  # where an ongoing patient stands, and ENDED for the others
    done: Ints  # scans other than NE
    counts_next: Bools  # (patient, state): whether that state at the next scan would make a responder
    moves: Ints  # (row, column)

    @property
    def n(self) -> int:
        return self.ids.size

    @property
    def pending(self) -> Bools:
        return (self.row != ENDED) & ~self.responded

    @property
    def lengths(self) -> Ints:
        return (self.scans != NO_SCAN).sum(axis=1)


def data_cut(trial: Trial, settings: Settings, names: Sequence[str]) -> list[Basket]:
    """The baskets of these names. One that the trial lacks has no patients yet."""
    scans = trial.data
    assert isinstance(scans, Scans)
    patients, count = as_batch(trial, settings).patients, scans.patient_ids.size
    usable = (scans.state != NE) & ~follows_pd(scans)
    moved = Scans(scans.patient_ids, scans.patient_basket, scans.patient[usable], scans.state[usable])
    first = scan_numbers(moved) == 0
    reached = np.where(moved.state == SD, np.where(first, FIRST_SD, LATER_SD), moved.state + FROM_CR)
    standing = np.nan_to_num(moved.last(reached), nan=START).astype(np.int64)
    ongoing = np.zeros(count, dtype=bool) if scans.follow_up.ongoing is None else scans.follow_up.ongoing
    left = ~ongoing & ~moved.any(moved.state == PD)

    moves = np.zeros((len(trial.baskets) + 1, LATER_SD + 1, OFF + 1), dtype=np.int64)
    np.add.at(
        moves,
        (scans.patient_basket[moved.patient], np.where(first, START, np.roll(reached, 1)), moved.state),
        1,
    )
    np.add.at(moves, (scans.patient_basket[left], standing[left], np.full(left.sum(), OFF)), 1)
    days, kept = np.full(patients.scans[0].shape, np.nan), kept_scans(scans, settings)
    if scans.follow_up.dated and scans.day is not None:
        days[scans.patient[kept], scan_numbers(scans)[kept]] = scans.day[kept]
    columns = (
        scans.patient_ids,
        patients.scans[0],
        days,
        patients.responded[0],
        np.where(ongoing, standing, ENDED),
        np.bincount(moved.patient, minlength=count),
        np.column_stack([responders(_with_next(scans, state), settings) for state in (CR, PR, SD, PD)]),
    )
    places = [trial.baskets.index(name) if name in trial.baskets else len(trial.baskets) for name in names]
    return [Basket(*(column[in_order_of_entry(scans, j)] for column in columns), moves[j]) for j in places]  # type: ignore[call-arg,arg-type]


def _with_next(scans: Scans, state: int) -> Scans:
    """Everyone with one more scan, late enough to confirm any response."""
    everyone = np.arange(scans.patient_ids.size)
    ends = np.searchsorted(scans.patient, everyone, side="right")
    day = None if scans.day is None else np.insert(scans.day, ends, np.nanmax(scans.day) + 10_000)
    return Scans(
        scans.patient_ids,
        scans.patient_basket,
        np.insert(scans.patient, ends, everyone),
        np.insert(scans.state, ends, state),
        day,
    )
