"""Each patient's entry, death and status, beside their assessments."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from basket_core.base.arrays import Bools, Floats, Ints
from basket_core.base.wording import counted, quoted
from basket_core.errors import Cure, Message
from basket_core.intake.findings import Findings
from basket_core.intake.layout.detection import Layout
from basket_core.intake.subjects import status
from basket_core.intake.subjects.cut import Cut
from basket_core.intake.subjects.deaths import DeathReader, Deaths
from basket_core.intake.subjects.new_therapy import until_new_therapy
from basket_core.intake.subjects.patient_dates import DateReader
from basket_core.intake.subjects.patient_rows import cells_of, place_of
from basket_core.intake.values import follow_up_names
from basket_core.intake.values.times import Times
from basket_core.trials.trial import NE, PD, FollowUp, Scans


def followed_up(
    scans: Scans,
    place: Ints,
    rows: pd.Index,
    start: Times | None,
    dates: DateReader,
    layout: Layout,
) -> Scans:
    """The scans with their follow-up. `place` is each patient's in the file, and `rows` are those of `dates.times`."""
    times, options, findings, columns = dates.times, dates.options, layout.findings, layout.patient_columns
    starts = None if start is None or np.isnan(start.time).all() else start.time
    scans, entered = _with_entry(scans, place, times, starts)
    known = scans.follow_up
    if known.dated and start and start.doubts:
        known = replace(known, latest_start=start.readings()[-1])
    if known.dated and starts is not None and len(dates.starts_by_column) > 1:
        _, *others = dates.starts_by_column.values()
        known = replace(
            known, start_columns=tuple(dates.starts_by_column), other_starts=np.column_stack(others)
        )
    dates = replace(
        dates, starts=starts, first_study_day=times.first_day if known.timed and not known.dated else None
    )
    deaths = DeathReader(dates, scans, layout).deaths()
    scans = replace(scans, follow_up=replace(known, death=deaths.day))
    findings.warnings += _on_dates(scans, starts, deaths, layout)
    if problems := list(_without_dates(scans, dates, layout)):
        findings.problems += problems
        return scans
    for name in columns.new_therapy:
        scans = until_new_therapy(scans, name, dates)
    known, over = scans.follow_up, _over(scans, deaths, dates)
    scan_times = pd.Series(times.time, rows) if layout.shape == "long" else None
    marked = status.read_status(dates, columns, ~over, scan_times, known.timed)
    if options.cut_date is not None:
        _check_starts(start, options.cut_date.toordinal(), scans.first(scans.day), findings)
        return Cut(scans, entered, over, deaths, marked, dates, columns).made()
    if marked is None:
        return scans
    deaths.ask_about(marked.ongoing & ~over, findings)
    return replace(scans, follow_up=replace(known, ongoing=marked.ongoing & ~over))


def _with_entry(scans: Scans, place: Ints, times: Times, starts: Floats | None) -> tuple[Scans, Floats]:
    """The scans with their order of entry and their starts; and each patient's date of entry, as far as it is known."""
    dated = times.calendar and times.in_days
    entered = scans.first(scans.day) if dated else np.full(place.size, np.nan)
    if starts is not None:
        entered = np.where(np.isnan(starts), entered, starts)
    order = np.lexsort([place, _likely_starts(scans, entered, starts) if dated else entered])
    in_study_days = np.full(place.size, float(times.first_day)) if times.in_days else None
    known = FollowUp(
        entry=np.argsort(order),
        ordered_by="start" if starts is not None else "first scan" if dated else "file",
        dated=dated,
        timed=times.in_days,
        start=starts if dated else in_study_days,
    )
    return replace(scans, follow_up=known), entered


def _likely_starts(scans: Scans, entered: Floats, start: Floats | None) -> Floats:
    """For the order of entry. Among known starts, a missing one is put the usual time before the first scan."""
    if start is None or np.isnan(lags := scans.first(scans.day) - start).all():
        return entered
    return np.where(np.isnan(start), entered - np.nanmedian(lags), start)


def _over(scans: Scans, deaths: Deaths, dates: DateReader) -> Bools:
    """The patients who are not ongoing, whatever their status says. At a cut, only what is known to precede it counts."""
    known, progressed, dead = scans.follow_up, scans.state == PD, deaths.dead
    if (cut := dates.options.cut_date) is not None:
        assert scans.day is not None
        progressed &= np.floor(scans.day) <= cut.toordinal()
        dead = np.zeros_like(dead) if deaths.day is None else deaths.day <= cut.toordinal()
    over = scans.any(progressed) | dead
    return over if known.new_therapy is None else over | ~np.isnan(known.new_therapy)


def _without_dates(scans: Scans, dates: DateReader, layout: Layout) -> Iterator[str]:
    """The options that need dates which this file lacks."""
    known = scans.follow_up
    for option, what, lacking in (
        ("cut_date", "A cut date", dates.options.cut_date and not known.dated),
        ("new_therapy", "The start of a new therapy", layout.patient_columns.new_therapy and not known.timed),
    ):
        if lacking and scans.best_only:
            yield Message(
                f"{what} needs each patient's dated assessments, but {scans.undated}. Leave out ",
                Cure(option),
                ".",
            )
        elif lacking:
            yield Message(
                f"{what} needs the date of each assessment, but {scans.undated or 'the visits of this file are not dates'}. "
                "Name a date column with ",
                Cure("visit"),
                ", or leave out ",
                Cure(option),
                ".",
            )


def _check_starts(start: Times | None, cut: int, first_scan: Floats, findings: Findings) -> None:
    """A start without its day may lie on either side of the cut, unless the patient was assessed by then."""
    for text, [last] in start.doubts if start else ():
        if start and ((start.time <= cut) & (last > cut) & ~(np.floor(first_scan) <= cut)).any():
            findings.problems.append(Message("The file leaves open who had started by the cut date. ", text))


def _on_dates(scans: Scans, starts: Floats | None, deaths: Deaths, layout: Layout) -> Iterator[str]:
    """What missing dates cost the efficacy table."""
    known = scans.follow_up
    if not known.timed:
        if scans.undated and starts is not None:
            yield f"There are no times to progression, and SD counts however early it was seen, since {scans.undated}."
        return
    if known.start is not None and (
        count := int((np.isnan(known.start) & scans.any(scans.state != NE)).sum())
    ):
        yield (
            f"There is no start date for {counted(count, 'patient')} with assessments. They are left out of progression-free "
            "survival, and their SD counts however early it was seen."
        )
    if count := int((undated := deaths.undated & ~scans.any(scans.state == PD)).sum()):
        column, rows = place_of(cells_of(deaths.cells, undated))
        # Among study days, a date of death has no place without the date of the start.
        if layout.patient_columns.deaths and not known.dated and starts is None:
            cure = Message(
                "To place such a date among study days, name the date of the start with ", Cure("start")
            )
        elif read := list(filter(follow_up_names.is_death, layout.patient_columns.deaths)):
            cure = Message(f'Fill in column "{read[0]}" for them')
        else:
            cure = Message("If the file has the dates, name their column with ", Cure("death"))
        yield Message(
            f"There is no usable date of death for {counted(count, 'patient')} who died without a PD. {column} tells of "
            f"that in {rows}. They are censored at their last assessment. ",
            cure,
            ".",
        )
    if len(unclear := cells_of(deaths.unclear, ~scans.any(scans.state == PD))):
        column, rows = place_of(unclear)
        yield f"{column} does not say whether the patient died in {rows}. Without a date, they are censored at their last assessment."
    for name in layout.patient_columns.possible_new_therapy[:1]:
        yield Message(
            f'Column "{name}" seems to say when a new therapy began, and is not used. To leave out what follows it, use ',
            Cure("new_therapy", name),
            ".",
        )


def without_empty_baskets(
    baskets: list[str], scans: Scans, findings: Findings
) -> tuple[tuple[str, ...], Scans]:
    present, basket = np.unique(scans.patient_basket, return_inverse=True)
    if empty := [name for j, name in enumerate(baskets) if j not in present]:
        findings.warnings.append(f"Nobody had entered {quoted(empty)} by the cut date.")
    return tuple(baskets[j] for j in present), replace(scans, patient_basket=basket)
