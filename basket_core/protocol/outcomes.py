"""Which of a real trial's patients meet the endpoint, and from which assessment that is settled."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from basket_core.base.arrays import Bools, Floats, Ints
from basket_core.protocol.assessment_days import AssessmentDays, days_for, days_in_the_trial
from basket_core.protocol.confirmation import Confirmations, confirmations
from basket_core.protocol.endpoint import Endpoint
from basket_core.settings import CommonSettings
from basket_core.trials.trial import PD, Scans


@dataclass(frozen=True, eq=False)
class Outcomes:
    """Arrays run over patients, unless they say otherwise. Each patient's assessments are numbered from 1."""

    scans: Scans
    endpoint: Endpoint
    days: AssessmentDays

    @classmethod
    def of(cls, scans: Scans, settings: CommonSettings) -> Self:
        endpoint = Endpoint.of(settings)
        return cls(scans, endpoint, days_for(endpoint, scans))

    @cached_property
    def counted(self) -> Bools:
        """The assessments that the endpoint looks at."""
        return ~self.scans.follows_pd if self.endpoint.has_time else self.endpoint.kept(self.scans)

    @cached_property
    def responses(self) -> Bools:
        """The assessments with a response in time, whether it is confirmed or not."""
        return self.endpoint.is_response_in_time(self.scans.state, self.days.earliest) & self.counted

    @cached_property
    def stable(self) -> Bools:
        """The assessments that meet the endpoint without a response."""
        return self.endpoint.is_stable_in_time(self.scans.state, self.days.earliest) & self.counted

    @cached_property
    def confirmations(self) -> Confirmations:
        """Where no confirmation is asked for, each response is its own."""
        if self.endpoint.confirm is not None and self.endpoint.needs_confirmation:
            return confirmations(self.scans, self.endpoint.confirm)
        return Confirmations(np.arange(self.scans.state.size), np.full(self.scans.state.size, -1))

    @cached_property
    def meeting(self) -> Bools:
        """The assessments that meet the endpoint, or confirm a response that does."""
        meeting, confirming = self.stable.copy(), self.confirmations.confirmed_by[self.responses]
        meeting[confirming[confirming >= 0]] = True
        return meeting

    @cached_property
    def met_at(self) -> Floats:
        """The assessment at which each patient was first known to meet the endpoint, or NaN."""
        return self.scans.first(self._numbers, self.meeting)

    @cached_property
    def met(self) -> Bools:
        return self.scans.any(self.meeting)

    @cached_property
    def settled_at(self) -> Floats:
        """The assessment after which no later one can change the outcome, or NaN."""
        scans, deadline = self.scans, self.endpoint.deadline
        if not self.endpoint.has_time:
            return self.met_at
        settling = self.meeting | (scans.state == PD)
        if deadline:
            settling |= (self.days.earliest > deadline) & (self._numbers >= self._waits_until[scans.patient])
        return scans.first(self._numbers, settling)

    @cached_property
    def lapsed(self) -> Bools:
        """Who has passed the last day for a response, with none that counts or awaits its confirmation then."""
        scans, days, deadline = self.scans, self.days, self.endpoint.deadline
        if deadline is None or self.endpoint.weeks is None:
            return np.zeros(scans.patient_ids.size, dtype=bool)
        # The visit that is labelled with the endpoint's week is the last that can count.
        last_day = 7 * self.endpoint.weeks if days.from_labels else deadline
        passed = scans.any(days.earliest >= last_day) | (days_in_the_trial(scans) >= deadline)
        in_time = np.bincount(scans.patient[days.earliest <= deadline], minlength=passed.size)
        return passed & ~self.met & (self._waits_until <= in_time)

    @cached_property
    def pending(self) -> Bools:
        """The patients who are still being assessed, and can still come to meet it. Without a status there are none."""
        ongoing = self.scans.follow_up.ongoing
        if ongoing is None:
            return np.zeros(self.scans.patient_ids.size, dtype=bool)
        return ongoing & np.isnan(self.settled_at) & ~self.lapsed

    @cached_property
    def _numbers(self) -> Ints:
        return self.scans.numbers + 1

    @cached_property
    def _waits_until(self) -> Floats:
        """The assessment at which the last response in time was confirmed or refuted; infinite while one waits."""
        ended = np.maximum(*self.confirmations)[self.responses]
        until = np.zeros(self.scans.patient_ids.size)
        np.maximum.at(
            until, self.scans.patient[self.responses], np.where(ended >= 0, self._numbers[ended], np.inf)
        )
        return until
