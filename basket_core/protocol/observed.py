"""A real trial's patients under an endpoint, as the arrays that simulated trials have too."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from basket_core.base.arrays import Bools, Floats, Ints
from basket_core.protocol.calendar import Assessments
from basket_core.protocol.doubts import check_certain
from basket_core.protocol.endpoint import Endpoint, chain_rules
from basket_core.protocol.outcomes import Outcomes
from basket_core.protocol.schedule import Judged
from basket_core.settings import CommonSettings
from basket_core.trials.batch import Batch, Patients
from basket_core.trials.trial import CR, NE, NO_SCAN, PD, Scans, Totals, Trial


def pending_counts(trial: Trial, settings: CommonSettings) -> Ints | None:
    """By basket. None where the file does not say who is ongoing."""
    scans = trial.data
    if not isinstance(scans, Scans) or scans.follow_up.ongoing is None:
        return None
    return scans.count_by_basket(Outcomes.of(scans, settings).pending)


def as_batch(trial: Trial, settings: CommonSettings) -> Batch:
    """The trial as a batch of one."""
    data, endpoint = trial.data, Endpoint.of(settings)
    if isinstance(data, Totals):
        return Batch.of_counts(np.asarray(data.responders)[None], np.asarray(data.n)[None])
    outcomes = Outcomes.of(data, settings)
    responded = outcomes.met
    if data.best_only:
        return Batch.of_counts(data.count_by_basket(responded)[None], np.bincount(data.patient_basket)[None])
    check_certain(outcomes, trial.baskets)
    states = data.by_visit(data.state, endpoint.kept(data), NO_SCAN)
    everyone = np.ones_like(responded)
    return Batch.of_patients(_patients(states, responded, everyone, data.patient_basket, settings))


def _patients(
    states: Ints, responded: Bools, enrolled: Bools, basket: Ints, settings: CommonSettings
) -> Patients:
    """One replicate, from (patient, visit) states."""
    scans = np.moveaxis(np.ascontiguousarray(states.T)[:, None], 0, -1)
    evaluable = states.min(axis=1) < NE
    basket = np.asarray(basket, dtype=np.int64)
    return Patients(scans, responded[None], evaluable[None], enrolled[None], basket, chain_rules(settings))


@dataclass(frozen=True, eq=False)
class DataCut:
    """Some baskets' patients in order of entry, as they stand today. A basket without any has one empty column."""

    assessments: Assessments  # in days; all at day 0 unless they are `dated`
    source: Ints  # (patient,): the position in the trial's own list of patients, or −1 for an empty column
    dated: bool
    ordered_by: Literal["start", "first scan", "file"]
    # (patient,): whose place in that order is only estimated, since the others have starts.
    without_start: Bools
    has_scans: bool  # False for best responses, and for counts, whose patients here stand for the numbers
    other_starts: dict[str, Floats]  # (patient,) dates in the columns for the start that were not preferred

    @property
    def patients(self) -> Patients:
        return self.assessments.patients

    @property
    def ordered(self) -> bool:
        """Whether the order of entry is known, and is not only that of the file."""
        return self.ordered_by != "file"

    @cached_property
    def n(self) -> Ints:
        return self.patients.total(self.patients.enrolled)[0]

    @property
    def ongoing(self) -> Bools:
        return self.assessments.last[0] == self.assessments.never

    @property
    def pending(self) -> Bools:
        judged = self.assessments.judged
        return self.ongoing & (judged.settled_at[0] == self.assessments.never) & ~judged.lapsed[0]

    @property
    def lengths(self) -> Ints:
        """Each patient's assessments so far."""
        return (self.patients.scans[0] != NO_SCAN).sum(axis=1)

    def columns(self, basket: int, first: int | None = None) -> slice:
        """Those of a basket's patients, or of its first so many."""
        start, n = self.patients.starts[basket], self.n[basket]
        return slice(start, start + (n if first is None else min(first, n)))

    def not_ready(self, ready_after: int | None) -> Bools:
        """The patients for whom an interim analysis must wait today."""
        return self.pending if ready_after is None else self.pending & (self.lengths < ready_after)


def data_cut(trial: Trial, settings: CommonSettings, names: Sequence[str]) -> DataCut:
    """The baskets of these names. One that the trial lacks has no patients yet."""
    if isinstance(trial.data, Scans):
        outcomes = Outcomes.of(trial.data, settings)
    else:  # for counts, the endpoint is only a label
        outcomes = Outcomes.of(_as_scans(trial.data), CommonSettings())
    scans, endpoint, known = outcomes.scans, outcomes.endpoint, outcomes.scans.follow_up
    own = [
        scans.in_order_of_entry(trial.baskets.index(name)).tolist() if name in trial.baskets else [-1]
        for name in names
    ]
    source, basket = np.concatenate(own), np.repeat(np.arange(len(own)), list(map(len, own)))
    enrolled, kept = source >= 0, endpoint.kept(scans)
    states = np.where(enrolled[:, None], scans.by_visit(scans.state, kept, NO_SCAN)[source], np.int8(NO_SCAN))
    lengths, never = (states != NO_SCAN).sum(axis=1), states.shape[1] + 1
    met_at, settled_at = (
        np.where(enrolled, np.nan_to_num(numbers, nan=never)[source], never).astype(np.int16)
        for numbers in (outcomes.met_at, outcomes.settled_at)
    )
    ongoing = np.zeros_like(enrolled) if known.ongoing is None else known.ongoing[source] & enrolled

    entry, days = np.zeros(source.size), np.zeros(states.shape)
    dated = known.dated and scans.day is not None
    if dated:
        entry, days = (values[source] for values in _entries_and_days(scans, kept))
    times = np.column_stack([0 * entry, days, 0 * entry])
    times[np.arange(never + 1) > lengths[:, None]] = np.inf
    assessments = Assessments(
        _patients(states, met_at < never, enrolled, basket, settings),
        times,
        Judged(met_at[None], settled_at[None], (enrolled & outcomes.lapsed[source])[None]),
        np.where(ongoing, never, lengths).astype(np.int16)[None],
        entry,
        _deadlines(outcomes)[source] if dated else np.zeros(source.size),
    )
    without_start = enrolled & (known.start is not None and np.isnan(known.start)[source])
    other_starts = {name: dates[source] for name, dates in known.starts_elsewhere.items()}
    return DataCut(
        assessments, source, dated, known.ordered_by, without_start, trial.has_trajectories, other_starts
    )


def _entries_and_days(scans: Scans, kept: Bools) -> tuple[Floats, Floats]:
    """Each patient's day of entry, and the (patient, visit) days from there to their assessments."""
    assert scans.day is not None
    entry, start = scans.first(scans.day), scans.follow_up.start
    if start is not None:
        entry = np.where(np.isnan(start), entry, start)
    # Whoever has no date at all is the last of their basket, as in the order of entry.
    latest = np.zeros(scans.patient_basket.max() + 1)
    np.fmax.at(latest, scans.patient_basket, entry)
    entry = np.where(np.isnan(entry), latest[scans.patient_basket], entry)
    days = scans.by_visit(scans.day, kept, np.nan) - entry[:, None]
    return entry, np.maximum.accumulate(np.fmax(days, 0), axis=1)


def _deadlines(outcomes: Outcomes) -> Floats:
    """The days from each patient's entry to the last for a response. Without their start, to the last assessment in time."""
    scans, deadline = outcomes.scans, outcomes.endpoint.deadline or np.inf
    assert scans.day is not None
    start = scans.follow_up.start
    last_in_time = scans.last(scans.day, outcomes.days.earliest <= deadline) - scans.first(scans.day)
    has_start = np.zeros(last_in_time.size, dtype=bool) if start is None else ~np.isnan(start)
    return np.where(has_start, deadline, np.nan_to_num(last_in_time))


def _as_scans(totals: Totals) -> Scans:
    """Patients with one assessment each, who add up to these counts."""
    basket = np.repeat(np.arange(len(totals.n)), totals.n)
    everyone = np.arange(basket.size)
    responded = everyone - np.searchsorted(basket, basket) < np.asarray(totals.responders)[basket]
    return Scans(everyone.astype(object), basket, everyone, np.where(responded, CR, PD).astype(np.int8))
