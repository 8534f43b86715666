"""The days from each patient's start of treatment to their assessments, as far as the file says."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from basket_core.base.arrays import Floats
from basket_core.errors import Cure, InputError, Message
from basket_core.protocol.endpoint import Endpoint
from basket_core.trials.trial import Scans


class AssessmentDays(NamedTuple):
    """By assessment. The two differ where a start is missing or partial, or a visit's label has no week."""

    earliest: Floats
    latest: Floats
    from_labels: bool = False


def assessment_days(scans: Scans) -> AssessmentDays | None:
    """From dates or study days, or else from labels such as "Week 16". None where the file has no times."""
    known = scans.follow_up
    if scans.day is not None and known.start is not None:
        day = np.floor(scans.day)
        return AssessmentDays(
            day - _latest_starts(scans)[scans.patient],
            np.nan_to_num(day - np.floor(known.start)[scans.patient], nan=np.inf),
        )
    if scans.labelled is None:
        return None
    own = pd.Series(scans.labelled).groupby(scans.patient)
    return AssessmentDays(own.ffill().fillna(0).to_numpy(), own.bfill().fillna(np.inf).to_numpy(), True)


def _latest_starts(scans: Scans) -> Floats:
    """The last day on which each patient can have started, which is no later than their first assessment."""
    known = scans.follow_up
    assert known.start is not None
    start = known.start if known.latest_start is None else known.latest_start
    return np.floor(np.fmin(start, scans.first(scans.day)))


def today(scans: Scans) -> float:
    """Of dated assessments: the cut date, or else the file's last assessment."""
    assert scans.day is not None
    return scans.follow_up.cut_day or float(np.floor(scans.day.max()))


def days_in_the_trial(scans: Scans) -> Floats:
    """The days that each patient's start lies back today at least. NaN where there are no dates to tell."""
    known = scans.follow_up
    if not known.dated or known.start is None or scans.day is None:
        return np.full(scans.patient_ids.size, np.nan)
    return today(scans) - _latest_starts(scans)


def usual_weeks(scans: Scans) -> int | None:
    """The median time to an assessment from the one before, or from the start, in whole weeks."""
    if found := assessment_days(scans):
        days = np.where(found.earliest == found.latest, found.earliest, np.nan)
        gaps = np.where(scans.numbers == 0, days, days - np.roll(days, 1))
    elif scans.day is not None:
        gaps = (scans.day - np.roll(scans.day, 1))[scans.numbers > 0]
    else:
        return None
    return max(round(float(np.median(gaps[gaps > 0])) / 7), 1) if (gaps > 0).any() else None


def days_for(endpoint: Endpoint, scans: Scans) -> AssessmentDays:
    """All 0 if the endpoint has no time. If it has one and the file has none, that is refused."""
    if not endpoint.has_time:
        return AssessmentDays(*np.zeros((2, scans.state.size)))
    if days := assessment_days(scans):
        return days
    if scans.best_only:
        cause, cure = (
            scans.undated,
            Message("Give a file with a row for each assessment, or a table of counts"),
        )
    elif scans.day is not None:
        cause = "the file has dates and no start of treatment"
        cure = Message("Name the column of the start with ", Cure("start"))
    else:
        cause = scans.undated or "the visits of this file only put them in order"
        cure = Message(
            'Name a column of dates, of study days, or of labels such as "Week 16" with ', Cure("visit")
        )
    if endpoint.min_sd:
        cure = Message(cure, ", or leave out ", Cure("min_sd"))
    raise InputError(f"The {endpoint.rate} needs the time of each assessment, but {cause}. ", cure, ".")
