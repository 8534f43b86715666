"""Apply the after-PD and confirmation rules to a trial, and decide who responded."""

import numpy as np

from basket_core.base.arrays import Bools, Ints
from basket_core.errors import Cure, InputError
from basket_core.settings import Settings
from basket_core.trials.batch import Batch, Patients
from basket_core.trials.chains import WORST_RESPONSE
from basket_core.trials.trial import CR, NE, NO_SCAN, PD, PR, Scans, Totals, Trial


def scan_numbers(scans: Scans) -> np.ndarray:
    """Each assessment's place in its patient's sequence, from 0."""
    return np.arange(scans.patient.size) - np.searchsorted(scans.patient, scans.patient)


def follows_pd(scans: Scans) -> Bools:
    """The assessments that come after their patient's first PD."""
    progressed = scans.state == PD
    earlier = np.cumsum(progressed) - progressed
    return earlier > earlier[np.searchsorted(scans.patient, scans.patient)]


def kept_scans(scans: Scans, settings: Settings) -> Bools:
    return ~follows_pd(scans) if settings.after_pd == "drop" else np.ones(scans.state.size, dtype=bool)


def confirmed(scans: Scans, days: int) -> Bools:
    """The responses that a later one confirms.

    A CR needs a CR, and a PR a PR or CR, at least `days` later. On the way there may be one NE,
    but no SD or PD, and no PR after a CR.
    """
    if scans.day is None:
        raise InputError(
            f"Confirmation needs the date of each scan, but {scans.undated or 'the visits of this file are not dates'}. "
            "Name a date column with ",
            Cure("visit"),
            ", or leave out ",
            Cure("confirm"),
            ".",
        )
    result = np.zeros(scans.state.size, dtype=bool)
    start = np.flatnonzero(scans.state <= PR)
    seen_cr, gaps = scans.state[start] == CR, np.zeros(start.size, dtype=int)
    lag = 0
    while start.size:
        lag += 1
        later = np.minimum(start + lag, scans.state.size - 1)
        state = scans.state[later]
        same_patient = (later == start + lag) & (scans.patient[later] == scans.patient[start])
        holds = same_patient & ((state == CR) | ((state == PR) & ~seen_cr))
        done = holds & (scans.day[later] - scans.day[start] >= days)
        result[start[done]] = True
        gaps = gaps + (state == NE)
        go_on = (holds & ~done) | (same_patient & (state == NE) & (gaps <= 1))
        start, seen_cr, gaps = start[go_on], (seen_cr | (state == CR))[go_on], gaps[go_on]
    return result


def responders(scans: Scans, settings: Settings) -> Bools:
    """Whether each patient counts toward the endpoint."""
    # An unconfirmed response is stable disease, so confirmation cannot change disease control.
    if settings.confirm is not None and settings.endpoint == "orr":
        counts = confirmed(scans, settings.confirm)
    else:
        counts = scans.state <= WORST_RESPONSE[settings.endpoint]
    return scans.any(counts & kept_scans(scans, settings))


def pending(scans: Scans, settings: Settings) -> Bools:
    """The patients who are still being scanned, and not yet responders. Without a status there are none."""
    ongoing = scans.follow_up.ongoing
    return (
        np.zeros(scans.patient_ids.size, dtype=bool)
        if ongoing is None
        else ongoing & ~responders(scans, settings)
    )


def pending_counts(trial: Trial, settings: Settings) -> Ints | None:
    """By basket. None where the file does not say who is ongoing."""
    scans = trial.data
    if not isinstance(scans, Scans) or scans.follow_up.ongoing is None:
        return None
    return np.bincount(scans.patient_basket[pending(scans, settings)], minlength=len(trial.baskets))


def in_order_of_entry(scans: Scans, basket: int) -> Ints:
    """The positions of a basket's patients."""
    own, entry = np.flatnonzero(scans.patient_basket == basket), scans.follow_up.entry
    return own if entry is None else own[np.argsort(entry[own])]


def as_batch(trial: Trial, settings: Settings) -> Batch:
    """The trial as a batch of one."""
    data = trial.data
    if isinstance(data, Totals):
        if settings.confirm is not None:
            raise InputError(
                "A table of counts has no scans to confirm a response with. Leave out ", Cure("confirm"), "."
            )
        return Batch.of_counts(np.asarray(data.responders)[None], np.asarray(data.n)[None])
    kept = kept_scans(data, settings)
    number = scan_numbers(data)[kept]
    states = np.full((number.max(initial=0) + 1, 1, data.patient_ids.size), NO_SCAN, dtype=np.int8)
    states[number, 0, data.patient[kept]] = data.state[kept]
    responded = responders(data, settings)[None]
    for doubt in data.doubts:
        if any((responders(other, settings) != responded).any() for other in doubt.readings):
            raise InputError("The file leaves open who responded. ", doubt.text)
    basket = np.asarray(data.patient_basket, dtype=np.int64)
    return Batch.of_patients(
        Patients(
            np.moveaxis(states, 0, -1),
            responded,
            states.min(axis=0) < NE,
            np.ones_like(responded),
            basket,
            settings,
        )
    )
