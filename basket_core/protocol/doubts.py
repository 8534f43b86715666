"""Refuse a file that can be read in two ways, if they differ in who meets the endpoint."""

from dataclasses import replace

import numpy as np

from basket_core.base.arrays import Bools
from basket_core.base.wording import by_name, counted, listed
from basket_core.errors import Cure, InputError, Message
from basket_core.protocol.assessment_days import days_for
from basket_core.protocol.outcomes import Outcomes
from basket_core.trials.trial import PARTIAL_DATE, Doubt, Scans


def check_certain(outcomes: Outcomes, baskets: tuple[str, ...]) -> None:
    for doubt in outcomes.scans.doubts:
        if doubt.text != PARTIAL_DATE:
            if _decided_by(doubt, outcomes).any():
                raise InputError("The file leaves open who responded. ", doubt.text)
        elif outcomes.endpoint.has_time and (unsure := _decided_by(doubt, outcomes)).any():
            cause = Message("the date of an assessment lacks its day. Fill it in")
            raise _left_open(outcomes, baskets, unsure, unsure[outcomes.scans.patient], cause)
    if outcomes.endpoint.has_time:
        _check_the_start_column(outcomes, baskets)
        _check_unknown_days(outcomes, baskets)


def _decided_by(doubt: Doubt, outcomes: Outcomes) -> Bools:
    """The patients whose outcome is another in one of its readings."""
    readings = (replace(reading, follow_up=outcomes.scans.follow_up) for reading in doubt.readings)
    return np.any([_judged_alike(outcomes, reading).met != outcomes.met for reading in readings], axis=0)


def _judged_alike(outcomes: Outcomes, scans: Scans) -> Outcomes:
    return Outcomes(scans, outcomes.endpoint, days_for(outcomes.endpoint, scans))


def _check_the_start_column(outcomes: Outcomes, baskets: tuple[str, ...]) -> None:
    """Randomisation and the first dose may lie days apart, and only the protocol says from which its weeks count."""
    scans, known = outcomes.scans, outcomes.scans.follow_up
    for name, start in known.starts_elsewhere.items():
        assert known.start is not None
        if not (moved := np.abs(start - known.start) > 0).any():
            continue
        preferred = known.start_columns[0]
        latest = None if known.latest_start is None else np.where(moved, start, known.latest_start)
        other = _judged_alike(
            outcomes, replace(scans, follow_up=replace(known, start=start, latest_start=latest))
        )
        if (unsure := (other.met != outcomes.met) | (other.pending != outcomes.pending)).any():
            raise _left_open(
                outcomes,
                baskets,
                unsure,
                moved[scans.patient],
                Message(
                    f'that depends on whether the days count from "{preferred}" or from "{name}". Say which is the start, with ',
                    Message.joined(" or ", [Cure("start", one) for one in (preferred, name)]),
                ),
            )


def _check_unknown_days(outcomes: Outcomes, baskets: tuple[str, ...]) -> None:
    scans, days = outcomes.scans, outcomes.days
    if not (unknown := days.earliest != days.latest).any():
        return
    if not (unsure := replace(outcomes, days=days._replace(earliest=days.latest)).met != outcomes.met).any():
        return
    if days.from_labels:
        what, option = (
            ("a column of dates", "visit") if scans.day is None else ("the start of treatment", "start")
        )
        cause = Message(f"a visit's label has no week. Give it one, or name {what} with ", Cure(option))
    else:
        cause = Message(
            "the start of treatment is missing or lacks its day. Fill it in, or name another column with ",
            Cure("start"),
        )
    raise _left_open(outcomes, baskets, unsure, unknown, cause)


def _left_open(
    outcomes: Outcomes, baskets: tuple[str, ...], unsure: Bools, in_doubt: Bools, cause: Message
) -> InputError:
    """It counts the `unsure` patients, and gives the row of each one's first assessment that is `in_doubt`."""
    scans = outcomes.scans
    places = by_name(baskets, scans.count_by_basket(unsure))
    if scans.row is not None and (shown := unsure & scans.any(in_doubt)).any():
        rows = np.sort(scans.first(scans.row, in_doubt)[shown])
        places += f"; see {'row' if rows.size == 1 else 'rows'} {listed(f'{row:.0f}' for row in rows)}"
    return InputError(
        f"The file leaves open who {outcomes.endpoint.outcome}: for {counted(unsure.sum(), 'patient')} ({places}), ",
        cause,
        ".",
    )
