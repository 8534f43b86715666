"""When each patient's progression-free time ends, and whether with an event."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from basket_core.base.arrays import Bools, Floats
from basket_core.base.wording import counted
from basket_core.errors import Cure, Message
from basket_core.trials.trial import NE, PD, Scans

# A gap of so many of the trial's usual intervals means that two assessments were missed.
LONG_GAP = 2.5


@dataclass(frozen=True, eq=False)
class Ends:
    """One entry a patient, on the scale of the assessments' days."""

    event_day: Floats  # of the first PD or the death, or NaN
    # The last evaluable assessment before that; without one the start, or else NaN.
    last_seen: Floats

    @classmethod
    def of(cls, scans: Scans) -> "Ends":
        assert scans.day is not None
        day, known = np.floor(scans.day), scans.follow_up
        event_day = scans.first(day, scans.state == PD)
        if known.death is not None:
            event_day = np.fmin(event_day, np.floor(known.death))
        last_seen = scans.last(day, (scans.state < PD) & ~scans.follows_pd)
        return cls(event_day, last_seen if known.start is None else np.fmax(last_seen, np.floor(known.start)))

    @property
    def gap(self) -> Floats:
        return self.event_day - self.last_seen

    def censored(self, max_gap: int | None) -> tuple[Floats, Bools]:
        """The day on which each time ends, and whether with an event. One after a longer gap is censored before it."""
        event = ~np.isnan(self.event_day)
        if max_gap is not None:
            event &= ~(self.gap > max_gap)
        return np.where(event, self.event_day, self.last_seen), event


def usual_interval(scans: Scans) -> float:
    """The median days to an evaluable assessment from the one before it, or from the start; NaN without any."""
    assert scans.day is not None
    evaluable, start = (scans.state != NE) & ~scans.follows_pd, scans.follow_up.start
    day, patient = np.floor(scans.day[evaluable]), scans.patient[evaluable]
    is_first = np.diff(patient, prepend=-1) != 0
    intervals = day - np.where(
        is_first, np.nan if start is None else np.floor(start[patient]), np.roll(day, 1)
    )
    intervals = intervals[intervals > 0]
    return float(np.median(intervals)) if intervals.size else np.nan


def gap_rule(days: int) -> str:
    """As a sentence without its full stop."""
    return f"A PD or death more than {days} days after the last evaluable assessment, or the start, is censored there"


def gap_warnings(scans: Scans, max_gap: int | None) -> Iterator[str]:
    if not scans.follow_up.timed:
        if max_gap is not None:
            yield Message(
                Cure("max_gap"), " needs the dates or the study days of the assessments, so it is not used."
            )
        return
    gap = Ends.of(scans).gap
    if max_gap is not None:
        if count := int((gap > max_gap).sum()):
            yield f"{gap_rule(max_gap)} for {counted(count, 'patient')}."
        return
    usual = usual_interval(scans)
    if count := int((gap > LONG_GAP * usual).sum()):
        yield Message(
            f"A PD or death follows a gap of up to {np.nanmax(gap):.0f} days without an evaluable assessment for "
            f"{counted(count, 'patient')}, where the median interval is {usual:g} days. The gap counts as time without "
            "progression. To censor such events before it, as in the FDA's sensitivity analysis, use ",
            Cure("max_gap", min(int(LONG_GAP * usual), 3650)),
            ".",
        )
