"""Why each patient did or did not meet the endpoint, in a few words."""

from collections.abc import Iterator

import numpy as np

from basket_core.base.arrays import Bools
from basket_core.protocol.assessment_days import assessment_days
from basket_core.protocol.outcomes import Outcomes
from basket_core.trials.trial import NE, PD, PR, SD, STATES


class _Reasons:
    """An assessment is given by its position in the trial's list, and −1 is none."""

    def __init__(self, outcomes: Outcomes) -> None:
        self.outcomes, self.endpoint, scans = outcomes, outcomes.endpoint, outcomes.scans
        self.numbers, self.days = scans.numbers + 1, assessment_days(scans)
        place, counted = np.arange(scans.state.size), outcomes.counted
        confirmed_by, refuted_by = outcomes.confirmations

        def first(which: Bools) -> list[int]:
            return np.nan_to_num(scans.first(place, which), nan=-1).astype(int).tolist()

        def last(which: Bools) -> list[int]:
            return np.nan_to_num(scans.last(place, which), nan=-1).astype(int).tolist()

        self.confirmed = first(outcomes.responses & (confirmed_by >= 0))
        self.stable = first(outcomes.stable)
        self.unconfirmed = last(outcomes.responses)
        self.waiting = first(outcomes.responses & (confirmed_by < 0) & (refuted_by < 0))
        self.response = first((scans.state <= PR) & counted)
        self.progression = first(scans.state == PD)
        self.last_stable = last((scans.state <= SD) & counted)
        self.left_out = first((scans.state <= self.endpoint.worst_state) & ~counted)
        self.evaluable = first(scans.state != NE)

    def when(self, assessment: int) -> str:
        days = self.days
        if days is None or days.earliest[assessment] != days.latest[assessment]:
            return f"at assessment {self.numbers[assessment]}"
        return f"on day {days.earliest[assessment]:.0f}"

    def named(self, assessment: int) -> str:
        """Such as "PR on day 56"."""
        state = STATES[self.outcomes.scans.state[assessment]]
        return (
            f"best response {state}" if self.outcomes.scans.best_only else f"{state} {self.when(assessment)}"
        )

    def death(self, patient: int) -> str:
        known = self.outcomes.scans.follow_up
        if known.death is None or np.isnan(known.death[patient]):
            return ""
        day = (
            np.nan if known.start is None else np.floor(known.death[patient]) - np.floor(known.start[patient])
        )
        return "died" if np.isnan(day) else f"died on day {day:.0f}"

    def met(self, patient: int) -> str:
        response, stable = self.confirmed[patient], self.stable[patient]
        confirming = self.outcomes.confirmations.confirmed_by[response]
        if response < 0 or 0 <= stable < confirming:
            return self.named(stable)
        text = self.named(response)
        if confirming != response:
            text += f", confirmed {self.when(confirming)}"
        return f"{text}, after a PD" if 0 <= self.progression[patient] < response else text

    def pending(self, patient: int) -> Iterator[str]:
        endpoint = self.endpoint
        if self.waiting[patient] >= 0:
            yield f"pending: {self.named(self.waiting[patient])} awaits confirmation"
        elif endpoint.deadline:
            yield f"pending: may respond until day {endpoint.deadline:g}"
        elif endpoint.has_time:
            yield f"pending: no evaluable assessment yet on day {endpoint.stable_from:g} or later"
        else:
            yield "pending: still being assessed"

    def missed(self, patient: int) -> Iterator[str]:
        endpoint, response = self.endpoint, self.response[patient]
        if self.evaluable[patient] < 0:
            yield from filter(None, ["no evaluable assessment", self.death(patient)])
            return
        if self.outcomes.scans.best_only:
            yield self.named(self.evaluable[patient])
            return
        if self.unconfirmed[patient] >= 0:
            yield f"{self.named(self.unconfirmed[patient])} was not confirmed"
        elif endpoint.deadline and response >= 0:
            yield f"the first response, {self.named(response)}, came after day {endpoint.deadline:g}"
        elif endpoint.name != "pfr":
            yield "no CR or PR" + (f" by day {endpoint.deadline:g}" if endpoint.deadline else "")
        if endpoint.stable_from and self.last_stable[patient] >= 0:
            yield f"last seen without PD {self.when(self.last_stable[patient])}, before day {endpoint.stable_from:g}"
        if self.progression[patient] >= 0:
            yield self.named(self.progression[patient])
        elif death := self.death(patient):
            yield death
        if self.left_out[patient] >= 0:
            yield f"{self.named(self.left_out[patient])} came after it, and does not count"


def reasons(outcomes: Outcomes) -> list[str]:
    """For each patient. Days are counted from the start of treatment, which is day 0."""
    found, texts = _Reasons(outcomes), []
    for patient, (met, pending) in enumerate(zip(outcomes.met, outcomes.pending, strict=True)):
        text = found.met(patient) if met else "; ".join((found.pending if pending else found.missed)(patient))
        texts.append(text[0].upper() + text[1:])
    return texts
