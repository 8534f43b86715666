"""The endpoint for assessments that fall on known days: those of simulated patients, and of a forecast.

All that their states so far mean for the endpoint is a patient's status. A table gives the status after each further
assessment, and serves both to judge drawn patients and to sum over all paths for the true rate.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from basket_core.base.arrays import Bools, Floats, Ints
from basket_core.base.compiled import compiled
from basket_core.errors import Cure, InputError, Message
from basket_core.protocol.confirmation import Unconfirmed
from basket_core.protocol.endpoint import Endpoint
from basket_core.trials.trial import CR, NE, NO_SCAN, PD

# The first three are final. LAPSED: the last day for a response passed without one. OPEN: the endpoint can still be met,
# and no response awaits its confirmation. Higher numbers stand for responses that do.
MET, MISSED, LAPSED, OPEN = range(4)
MOST_TO_CONFIRM = 8  # assessments from a response to its confirmation
MOST_FOLLOWED = 0.9  # the share of patients who should have the assessments that the endpoint takes
Status = int | frozenset[Unconfirmed]


class Judged(NamedTuple):
    """(replicate, patient) assessments, numbered from 1. One past all of them stands for never."""

    met_at: Ints
    settled_at: Ints
    lapsed: Bools


def status_after(endpoint: Endpoint, status: Status, state: int, day: float) -> Status:
    if status in (MET, MISSED, LAPSED):
        return status
    too_late = day > (endpoint.deadline or np.inf)
    if too_late and status == OPEN:
        return LAPSED
    if state == NO_SCAN:
        return MISSED
    responds = endpoint.is_response_in_time(state, day)
    if endpoint.is_stable_in_time(state, day) or (responds and not endpoint.needs_confirmation):
        return MET
    if state == PD and (endpoint.has_time or endpoint.after_pd == "drop"):
        return MISSED
    waiting = [Unconfirmed(day, state == CR, False)] if responds else []
    for response in () if isinstance(status, int) else status:
        confirms, waits, later = response.after(state, day, endpoint.confirm or 0)
        if confirms:
            return MET
        if waits:
            waiting.append(later)
    # Of two responses that differ only in their day, the earlier is confirmed first.
    earliest = {(one.seen_cr, one.had_ne): one for one in sorted(waiting, reverse=True)}
    return frozenset(earliest.values()) or (MISSED if too_late else OPEN)


def status_table(endpoint: Endpoint, days: Sequence[float], first: Status = OPEN) -> Ints:
    """(assessment, status, state): the next status. A `first` status with a response that waits is number OPEN + 1."""
    layers: list[list[list[int]]] = []
    plain: dict[Status, int] = {status: status for status in range(OPEN + 1)}
    numbers = {first: OPEN + 1} | plain
    for day in days:
        before, numbers = sorted(numbers, key=numbers.__getitem__), dict(plain)
        layers.append(
            [
                [
                    numbers.setdefault(status_after(endpoint, status, state, day), len(numbers))
                    for state in range(NO_SCAN + 1)
                ]
                for status in before
            ]
        )
    table = np.full((len(layers), max(map(len, layers)), NO_SCAN + 1), MISSED, dtype=np.uint8)
    for own, layer in zip(table, layers, strict=True):
        own[: len(layer)] = layer
    return table


def judged(table: Ints, states: Ints) -> Judged:
    """Of (replicate, patient, visit) states."""
    layers = np.ascontiguousarray(np.moveaxis(states, -1, 0)).reshape(states.shape[-1], -1)
    status = np.full(states.shape[:-1], OPEN, dtype=np.uint8)
    settled_at = np.ones(status.shape, dtype=np.int16)
    _follow(table, layers.view(np.uint8), status.ravel(), settled_at.ravel())
    return Judged(
        np.where(status == MET, settled_at, np.int16(len(layers) + 1)), settled_at, status == LAPSED
    )


@compiled()
def _follow(table: Ints, layers: Ints, status: Ints, settled_at: Ints) -> None:
    for visit in range(len(layers)):
        own, states = table[visit], layers[visit]
        for i in range(status.size):
            status[i] = own[status[i], states[i]]
        unsettled = 0
        for i in range(status.size):
            settled_at[i] += status[i] >= OPEN
            unsettled |= status[i] >= OPEN
        if not unsettled:
            return


def first_assessment(states: Ints, worst: int) -> Ints:
    """The number of each patient's first assessment in this state or a better one, or one past all visits."""
    number, none_yet = np.ones(states.shape[:-1], dtype=np.int16), np.ones(states.shape[:-1], dtype=bool)
    for layer in np.moveaxis(states, -1, 0):
        none_yet &= layer > worst
        number += none_yet
    return number


def regular_days(interval: float, numbers: Ints) -> Floats:
    """To a tenth of a day, so that an interval in months meets the week that it stands for."""
    return (interval * numbers.astype(np.float64)).round(1)


@dataclass(frozen=True)
class Schedule:
    """An endpoint under a study's follow-up: assessment t falls t intervals after the start."""

    endpoint: Endpoint
    interval: float  # days
    visits: tuple[float, ...]  # the shares of patients with 1, 2, ... planned assessments
    stop_at_pd: bool

    @cached_property
    def days(self) -> Floats:
        return regular_days(self.interval, np.arange(1, len(self.visits) + 1))

    @property
    def whole_days(self) -> Ints:
        """The days as a file has them, each on the same side of the endpoint's time."""
        return (np.ceil if self.endpoint.deadline else np.floor)(self.days).astype(np.int64)

    @property
    def _table(self) -> Ints:
        return _regular_table(self.endpoint, self.interval, len(self.visits))

    def met(self, states: Ints) -> Bools:
        """Of (replicate, patient, visit) states."""
        if self.endpoint.depends_on_days:
            return self.judged(states).met_at <= states.shape[-1]
        return states.min(axis=-1) <= self.endpoint.worst_state

    def judged(self, states: Ints) -> Judged:
        if self.endpoint.depends_on_days:
            return judged(self._table, states)
        met_at = first_assessment(states, self.endpoint.worst_state)
        return Judged(met_at, met_at, np.zeros(met_at.shape, dtype=bool))

    def true_rate(self, steps: Floats, ne_rate: float) -> float:
        """The chance that a patient is seen to meet the endpoint. `steps` are the (visit, from, to) chances."""
        assessed = np.cumsum(self.visits[::-1])[::-1] / sum(self.visits)
        moves = _moves(self.endpoint, self.interval, len(self.visits), self.stop_at_pd, ne_rate)
        waiting, rate = np.zeros((PD + 1, moves.shape[-1])), 0.0  # (true state, status)
        waiting[:, OPEN] = 0.25
        for chance, step, move in zip(assessed, steps, moves, strict=True):
            waiting = ((step.T @ waiting)[:, None] @ move)[:, 0]
            rate += chance * waiting[:, MET].sum()
        return min(float(rate), 1.0)

    @property
    def assessments_needed(self) -> int:
        """Those that reach the endpoint's week, and the confirmation of a first response."""
        endpoint = self.endpoint
        to_reach = int(np.ceil(((endpoint.stable_from or 0) - 0.05) / self.interval))
        return max(to_reach, 1 + self._to_confirm if endpoint.responses_only else 1)

    @property
    def _to_confirm(self) -> int:
        days = self.endpoint.confirm if self.endpoint.needs_confirmation else None
        return int(np.ceil((days - 0.05) / self.interval)) if days else 0

    @property
    def share_followed(self) -> float:
        """Of patients for whom those are planned."""
        return sum(self.visits[self.assessments_needed - 1 :]) / sum(self.visits)

    @property
    def longer_follow_up(self) -> Cure:
        """The planned assessments, with those that the endpoint needs as every patient's least."""
        needed = self.assessments_needed
        least = round(1 - sum(self.visits[needed:]), 12)
        return Cure("visits", [*[0] * (needed - 1), least, *self.visits[needed:]], in_study=True)

    @property
    def _in_weeks(self) -> str:
        return "7 days" if self.interval == 7 else f"{self.interval / 7:.3g} weeks"

    def warnings(self) -> Iterator[str]:
        """Where the endpoint can be judged, but simulated patients meet it otherwise than real ones would."""
        endpoint = self.endpoint
        if endpoint.depends_on_days and self.share_followed < MOST_FOLLOWED:
            yield Message(
                f"The {endpoint.rate} takes {self.assessments_needed} assessments, one every {self._in_weeks}, and only "
                f"{self.share_followed:.0%} of simulated patients have so many planned. The others leave sooner, which "
                "distorts the trajectories and shortens the trial. Plan them for everyone, with ",
                self.longer_follow_up,
                ".",
            )
        if endpoint.deadline:
            last = self.days[self.days <= endpoint.deadline][-1]
            if last < endpoint.deadline - 2 * endpoint.window and last < self.days[-1]:
                yield Message(
                    f"No assessment falls in the window of week {endpoint.weeks:g}. With one every {self._in_weeks}, the "
                    f"last that can show a response by day {endpoint.deadline:g} is on day {last:.0f}. If the protocol "
                    "has one in that week, give its interval with ",
                    Cure("scan_weeks", in_study=True),
                    ".",
                )

    def check_reach(self, most_visits: int) -> None:
        """Refuse a schedule under which the endpoint cannot be judged."""
        endpoint, weeks = self.endpoint, self._in_weeks
        if endpoint.deadline and self.days[0] > endpoint.deadline:
            raise InputError(
                f"The first assessment comes after {weeks}, so nobody can respond by week {endpoint.weeks:g} "
                f"(day {endpoint.deadline:g}). Give a later week, or assess sooner, with ",
                Cure("scan_weeks", endpoint.weeks, in_study=True),
                ".",
            )
        if self._to_confirm > MOST_TO_CONFIRM or self.assessments_needed > most_visits:
            raise InputError(
                f"Assessments every {weeks} are too many to follow for the {endpoint.rate}. Space them further apart "
                "with ",
                Cure("scan_weeks", in_study=True),
                ".",
            )
        if not self.share_followed:
            planned = np.flatnonzero(self.visits)[-1] + 1
            raise InputError(
                f"The {endpoint.rate} needs {self.assessments_needed} assessments, one every {weeks}, but no patient "
                f"has more than {planned} planned. Plan enough for everyone, with ",
                self.longer_follow_up,
                ".",
            )


@lru_cache(maxsize=64)
def _regular_table(endpoint: Endpoint, interval: float, visits: int) -> Ints:
    return status_table(endpoint, regular_days(interval, np.arange(1, visits + 1)).tolist())


@lru_cache(maxsize=16)
def _moves(endpoint: Endpoint, interval: float, visits: int, stop_at_pd: bool, ne_rate: float) -> Floats:
    """(visit, true state, status, next status) chances, for the patients who are still assessed and not settled."""
    table = _regular_table(endpoint, interval, visits)
    leads_to = table.transpose(0, 2, 1)[..., None] == np.arange(max(table.shape[1], table.max() + 1))
    moves = np.zeros((visits, PD + 1, leads_to.shape[-1], leads_to.shape[-1]))
    shown = (1 - ne_rate) * ~(stop_at_pd & (np.arange(PD + 1) == PD))
    moves[:, :, : table.shape[1]] = shown[:, None, None] * leads_to[:, :NE] + ne_rate * leads_to[:, NE, None]
    moves[:, :, :OPEN] = 0
    return moves
