"""The confirmation of a response.

A CR needs a CR, and a PR a PR or CR, some days later. On the way there may be one NE, but no SD or PD, and no PR after
a CR.
"""

from typing import Any, NamedTuple

import numpy as np

from basket_core.base.arrays import Floats, Ints
from basket_core.errors import Cure, InputError
from basket_core.trials.trial import CR, NE, PR, Scans


class Unconfirmed(NamedTuple):
    """A response that awaits its confirmation, or arrays of them."""

    day: Any
    seen_cr: Any
    had_ne: Any

    def after(self, state: Any, day: Any, days: int) -> tuple[Any, Any, "Unconfirmed"]:
        """Whether the next assessment confirms it; whether it still waits; and what waits then."""
        holds = (state == CR) | ((state == PR) & np.logical_not(self.seen_cr))
        late_enough = day - self.day >= days - 1e-9
        waits = (holds & np.logical_not(late_enough)) | ((state == NE) & np.logical_not(self.had_ne))
        later = Unconfirmed(self.day, self.seen_cr | (state == CR), self.had_ne | (state == NE))
        return holds & late_enough, waits, later


class Confirmations(NamedTuple):
    """For each assessment with a response, the position of a later one, or −1. Neither is there while it waits."""

    confirmed_by: Ints
    refuted_by: Ints


def confirmations(scans: Scans, days: int) -> Confirmations:
    found = Confirmations(*np.full((2, scans.state.size), -1))
    start = later = np.flatnonzero(scans.state <= PR)
    if scans.confirmed:
        found.confirmed_by[start] = start
        return found
    day = _days(scans)
    waiting = Unconfirmed(day[start], scans.state[start] == CR, np.zeros(start.size, dtype=bool))
    has_next = np.diff(scans.patient, append=-1) == 0
    go_on = has_next[later]
    while go_on.any():
        start, later = start[go_on], later[go_on] + 1
        waiting = Unconfirmed(*(values[go_on] for values in waiting))
        confirms, waits, waiting = waiting.after(scans.state[later], day[later], days)
        found.confirmed_by[start[confirms]] = later[confirms]
        found.refuted_by[start[~confirms & ~waits]] = later[~confirms & ~waits]
        go_on = waits & has_next[later]
    return found


def can_confirm(scans: Scans) -> bool:
    """Whether every response has its date or study day, or else a label that says its week, or is confirmed already."""
    if scans.best_only:
        return scans.confirmed
    labelled = scans.labelled
    return scans.day is not None or (labelled is not None and not np.isnan(labelled[scans.state <= PR]).any())


def _days(scans: Scans) -> Floats:
    if scans.best_only:
        raise InputError(
            "A table of best responses has no assessments to confirm a response with. If its responses are confirmed "
            'ones, head their column "Confirmed best response", or choose the parameter CBOR. Otherwise give a file with '
            "a row for each assessment, or leave out ",
            Cure("confirm"),
            ".",
        )
    days = scans.labelled if scans.day is None else scans.day
    if days is None or not can_confirm(scans):
        raise InputError(
            f"Confirmation needs the date of each assessment, but {scans.undated or 'the visits of this file are not dates'}. "
            "Name a date column with ",
            Cure("visit"),
            ", or leave out ",
            Cure("confirm"),
            ".",
        )
    return days
