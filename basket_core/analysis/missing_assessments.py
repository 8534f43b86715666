"""Warnings on assessments that the endpoint needs, and the file lacks."""

from collections.abc import Iterator

import numpy as np

from basket_core.analysis.censoring import LONG_GAP, usual_interval
from basket_core.base.wording import by_name, counted
from basket_core.protocol.assessment_days import today
from basket_core.protocol.outcomes import Outcomes
from basket_core.trials.source import LOST_AFTER


def overdue_warnings(outcomes: Outcomes, baskets: tuple[str, ...]) -> Iterator[str]:
    """On pending patients who have not been assessed for so long that their status is probably out of date."""
    scans, known = outcomes.scans, outcomes.scans.follow_up
    if not known.dated or scans.day is None or not outcomes.pending.any():
        return
    last_seen = scans.last(scans.day) if known.start is None else np.fmax(scans.last(scans.day), known.start)
    waited = today(scans) - np.floor(last_seen)
    limit = int(np.fmax(LONG_GAP * usual_interval(scans), LOST_AFTER))
    if (overdue := outcomes.pending & (waited > limit)).any():
        places = by_name(baskets, scans.count_by_basket(overdue))
        yield (
            f"There has been no assessment of {counted(int(overdue.sum()), 'pending patient')} for over "
            f"{limit} days ({places}); the longest gap is {waited[overdue].max():.0f} days. An interim "
            "analysis waits for such patients, and a forecast takes them to be on schedule. If they have "
            "left the trial, correct their status."
        )


def out_of_reach_warnings(outcomes: Outcomes) -> Iterator[str]:
    """With nobody pending and no assessment that could show the endpoint, a mistyped week would read as a useless drug."""
    scans, endpoint, days = outcomes.scans, outcomes.endpoint, outcomes.days
    if scans.best_only or outcomes.pending.any():
        return
    check = "Check the endpoint, and that the file has every assessment."
    if endpoint.stable_from and not (days.latest >= endpoint.stable_from).any():
        yield f"No assessment lies on day {endpoint.stable_from:g} or later, so nobody is seen free of progression then. {check}"
    if endpoint.deadline and not (days.earliest <= endpoint.deadline).any():
        yield f"No assessment lies on day {endpoint.deadline:g} or earlier, so nobody is seen to respond by then. {check}"
    if endpoint.needs_confirmation and outcomes.responses.any() and not scans.numbers.any():
        yield f"No patient has a second assessment, so no response is confirmed. {check}"
