"""Each patient's entry, death and status, and the trial as it stood on a cut date."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from basket_core.base.arrays import Bools, Floats
from basket_core.base.wording import counted, quoted
from basket_core.errors import Cure, Message
from basket_core.intake.assessments import treatment
from basket_core.intake.findings import Findings
from basket_core.intake.layout.detection import Layout
from basket_core.intake.subjects import status
from basket_core.intake.values.categories import is_missing
from basket_core.intake.values.table import each, personal
from basket_core.intake.values.times import Times
from basket_core.trials.source import LOST_AFTER, ReadOptions
from basket_core.trials.trial import NE, PD, Doubt, FollowUp, Scans

LATE = "after the cut date"
_NO = ("n", "no", "0", "false", "alive")


def followed_up(
    scans: Scans,
    patients: pd.DataFrame,
    times: Times,
    start: Times | None,
    layout: Layout,
    options: ReadOptions,
) -> Scans:
    """The scans with their follow-up. `patients` is in their order, and its column "place" has the file's."""
    dated, findings = times.calendar and times.in_days, layout.findings
    first_day = None if start is None or np.isnan(start.time).all() else start.time
    dead = _known_dead(patients, layout)
    death = _deaths(patients, times.date_order, layout, options)
    undated_dead = dead if death is None else dead & np.isnan(death.time)
    findings.warnings += _on_dates(scans, dated, first_day, undated_dead)
    if dated and death is not None:
        findings.warnings += _on_deaths(scans, death, first_day, layout.deaths[0])
    entered = scans.first(scans.day) if dated else np.full(len(patients), np.nan)
    if first_day is not None:
        entered = np.where(np.isnan(first_day), entered, first_day)
    place = patients["place"].to_numpy()
    order = np.lexsort([place, _likely_starts(scans, entered, first_day) if dated else entered])
    # Without dated scans, a doubtful start matters only to the order of entry.
    findings.warnings += [
        text
        for text, others in (start.doubts if start else ())
        if dated or any((np.lexsort([place, other]) != order).any() for other in others)
    ]
    known = FollowUp(
        entry=np.argsort(order),
        ordered_by="start" if first_day is not None else "first scan" if dated else "file",
        dated=dated,
        start=first_day if dated else None,
        death=death.time if dated and death else None,
    )
    over = scans.any(scans.state == PD) | dead
    scans = replace(scans, follow_up=known)
    if options.cut_date is None:
        ongoing = status.marked(patients, ~over, layout, options)
        return replace(scans, follow_up=replace(known, ongoing=None if ongoing is None else ongoing & ~over))
    if not dated:
        findings.problems.append(
            Message(
                f"A cut date needs the date of each scan, but {scans.undated or 'the visits of this file are not dates'}. "
                "Name a date column with ",
                Cure("visit"),
                ", or leave out ",
                Cure("cut_date"),
                ".",
            )
        )
        return scans
    cut = options.cut_date.toordinal()
    for text, others in start.doubts if start else ():
        if start and any(((other > cut) != (start.time > cut)).any() for other in others):
            findings.problems.append(Message("The file leaves open who had started by the cut date. ", text))
    return _cut(
        scans, entered, undated_dead, status.marked(patients, ~over, layout, options), options, findings
    )


def _likely_starts(scans: Scans, entered: Floats, start: Floats | None) -> Floats:
    """For the order of entry. Among known starts, a missing one is put the usual time before the first scan."""
    if start is None or np.isnan(lags := scans.first(scans.day) - start).all():
        return entered
    return np.where(np.isnan(start), entered - np.nanmedian(lags), start)


def _known_dead(patients: pd.DataFrame, layout: Layout) -> Bools:
    """Whoever has anything for a date of death, or is flagged."""
    signs = [
        each(patients[personal(name)], lambda text: not is_missing(text) and text.casefold() not in _NO)
        for name in layout.deaths + layout.death_flags
    ]
    return np.any([np.zeros(len(patients), dtype=bool), *signs], axis=0)


def _on_dates(scans: Scans, dated: bool, start: Floats | None, undated_dead: Bools) -> Iterator[str]:
    """What missing dates cost the efficacy table."""
    if not dated:
        if scans.undated and start is not None:
            yield f"There are no times to progression, and SD counts however early it was seen, since {scans.undated}."
        return
    if start is not None and (count := int((np.isnan(start) & scans.any(scans.state != NE)).sum())):
        yield (
            f"There is no start date for {counted(count, 'patient')} with scans. They are left out of progression-free "
            "survival, and their SD counts however early it was seen."
        )
    if count := int((undated_dead & ~scans.any(scans.state == PD)).sum()):
        yield f"There is no usable date of death for {counted(count, 'patient')} who died without a PD. They are censored at their last scan."


def _deaths(
    patients: pd.DataFrame, known_order: str | None, layout: Layout, options: ReadOptions
) -> Times | None:
    if not layout.deaths:
        return None
    death, _ = treatment.first_written(patients, layout.deaths, options, known_order, layout.findings)
    if np.isnan(death.time).all() and not each(patients[personal(layout.deaths[0])], is_missing).all():
        if options.death:
            layout.findings.problems.append(
                Message(
                    f'Column "{layout.deaths[0]}" holds no dates. Name that of the dates of death, with ',
                    Cure("death"),
                    ".",
                )
            )
        layout.deaths = []
        return None
    return death


def _on_deaths(scans: Scans, death: Times, start: Floats | None, column: str) -> list[str]:
    seen_alive = np.fmax(scans.last(scans.day, scans.state != NE), np.nan if start is None else start)
    odd = int((np.fmax.reduce(death.readings()) < seen_alive).sum())
    warnings = [text for text, _ in death.doubts]
    if odd:
        warnings.append(
            f'The date in "{column}" lies before a scan, or the start, of {counted(odd, "patient")}. '
            "Progression-free survival ends at that date; correct it if it is wrong."
        )
    return warnings


def _cut(
    scans: Scans,
    entered: Floats,
    undated_dead: Bools,
    marked: Bools | None,
    options: ReadOptions,
    findings: Findings,
) -> Scans:
    """`entered` is each patient's start, or else first scan. `marked` are those whom a status calls ongoing."""
    assert options.cut_date is not None
    assert scans.day is not None
    cut, known = options.cut_date.toordinal(), scans.follow_up
    stays, late = ~(np.floor(entered) > cut), np.floor(scans.day) > cut
    if late.all():
        nobody = not (np.floor(entered) <= cut).any() and known.start is not None
        first, what = (np.nanmin(entered), "start of treatment") if nobody else (scans.day.min(), "scan")
        findings.problems.append(
            Message(
                f"The cut date, {options.cut_date}, lies before every {what}; the first is on {date.fromordinal(int(first))}. "
                "Give a later one, with ",
                Cure("cut_date"),
                ".",
            )
        )
        return scans
    findings.dropped |= {LATE: int(late.sum())} if late.any() else {}
    findings.warnings += _left_out(stays, known.start)
    death = None if known.death is None else np.where(known.death > cut, np.nan, known.death)
    over = scans.any((scans.state == PD) & ~late) | (death is not None and ~np.isnan(death))
    later, days = scans.any(late), LOST_AFTER if options.lost_after is None else options.lost_after
    recent = (cut - np.floor(np.fmax(scans.last(scans.day, ~late), entered)) <= days) & ~undated_dead
    if marked is not None and options.lost_after is not None:
        findings.warnings.append(
            Message("The status says who is ongoing, so ", Cure("lost_after"), " is not used.")
        )
    if (
        marked is not None
        and late.any()
        and (count := int((recent & stays & ~(marked | later | over)).sum()))
    ):
        findings.warnings.append(
            f"The file goes on past the cut date, so its status may be of a later day. By that status {counted(count, 'patient')} "
            f"seen in the {days} days before the cut had ended, and cannot be pending. Some may have ended only later."
        )
    going_on = recent if marked is None else marked & ~undated_dead
    known = replace(known, death=death, ongoing=(going_on | later) & ~over)
    each_patient: dict[str, Any] = {
        key: value[stays] for key, value in vars(known).items() if isinstance(value, np.ndarray)
    }
    doubts = tuple(
        Doubt(one.text, tuple(_until(other, cut, stays) for other in one.readings)) for one in scans.doubts
    )
    return replace(_until(scans, cut, stays), doubts=doubts, follow_up=replace(known, **each_patient))


def _left_out(stays: Bools, start: Floats | None) -> list[str]:
    unknown = np.ones_like(stays) if start is None else np.isnan(start)
    notes: list[str] = []
    if later := int((~stays & ~unknown).sum()):
        notes.append(f"Left out for starting after the cut date: {counted(later, 'patient')}.")
    if unseen := int((~stays & unknown).sum()):
        notes.append(
            Message(
                f"Left out for having no start date, and no scan by the cut date: {counted(unseen, 'patient')}. Some may "
                "have started by then, and would be pending. To count them, give their starts with ",
                Cure("start"),
                ".",
            )
        )
    return notes


def _until(scans: Scans, cut: int, stays: Bools) -> Scans:
    assert scans.day is not None
    kept = (np.floor(scans.day) <= cut) & stays[scans.patient]
    patient = (np.cumsum(stays) - 1)[scans.patient[kept]]
    return Scans(
        scans.patient_ids[stays], scans.patient_basket[stays], patient, scans.state[kept], scans.day[kept]
    )


def without_empty_baskets(
    baskets: list[str], scans: Scans, findings: Findings
) -> tuple[tuple[str, ...], Scans]:
    present, basket = np.unique(scans.patient_basket, return_inverse=True)
    if empty := [name for j, name in enumerate(baskets) if j not in present]:
        findings.warnings.append(f"Nobody had entered {quoted(empty)} by the cut date.")
    return tuple(baskets[j] for j in present), replace(scans, patient_basket=basket)
