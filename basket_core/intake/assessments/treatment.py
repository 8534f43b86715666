"""What was recorded before treatment began is no assessment of it."""

import re

import numpy as np
import pandas as pd

from basket_core.base.arrays import Floats, Ints
from basket_core.errors import Cure, Message
from basket_core.intake.findings import Findings, rows_named
from basket_core.intake.values import names
from basket_core.intake.values.categories import is_missing
from basket_core.intake.values.dates import spelled
from basket_core.intake.values.table import each, personal, renamed
from basket_core.intake.values.times import Times, date_readings, likeliest, times_in
from basket_core.intake.values.visits import is_baseline, is_negative, is_number
from basket_core.trials.source import ReadOptions

BASELINE, EARLY = "screening or baseline", "before the start of treatment"


def without_baseline(rows: pd.DataFrame, visit: list[str], findings: Findings) -> pd.DataFrame:
    """The rows that no label, flag or negative study day puts before treatment."""
    marks = [
        each(rows[name], is_baseline)
        for name in {*visit, *names.named(rows.columns, names.LABELS + names.EVENTS)}
    ]
    for name in names.named(rows.columns, names.BASELINE_FLAGS):
        marks.append(each(rows[name], lambda text: text.casefold() in ("y", "yes", "1", "true")))
    rows = findings.drop(rows, np.any([np.zeros(len(rows), dtype=bool), *marks], axis=0), BASELINE)
    early = np.zeros(len(rows), dtype=bool)
    for name in {*visit, *filter(names.counts_from_the_start, rows.columns)}:
        negative = each(rows[name], is_negative)
        for cycle in names.named(rows.columns, ("cycle",)) if names.key(name) == "day" else ():
            negative &= ~each(
                rows[cycle], lambda text: bool(re.search(r"[2-9]|\d\d", text))
            )  # the eve of a later cycle
        early |= negative
    return drop_early(rows, early, findings)


def drop_early(rows: pd.DataFrame, early: np.ndarray, findings: Findings) -> pd.DataFrame:
    if early.any():
        findings.warnings.append(
            f"A scan from before the start of treatment was left out, in {rows_named(rows, early)}."
        )
    return findings.drop(rows, early, EARLY)


def patient_dates(
    cells: pd.Series, name: str, options: ReadOptions, known_order: str | None, findings: Findings
) -> Times:
    """One date a patient, as a calendar day. One that cannot be read is missing, with a warning."""
    usable = renamed(cells, lambda text: text if spelled(text) or is_number(text) else "")
    lines = date_readings(usable, name, None)
    order = options.date_order or known_order
    lines = [line for line in lines if line.date_order == order] or lines
    each_own = np.arange(len(cells))
    readings = [times_in(usable, name, line, each_own, options.date_cells) for line in lines if line.calendar]
    dates = (
        likeliest(readings, name, each_own, np.zeros(len(cells)))
        if readings
        else Times(np.full(len(cells), np.nan))
    )
    if (unreadable := np.isnan(dates.time) & ~each(cells, is_missing)).any():
        findings.warnings.append(
            f'Column "{name}" cannot be read as a date for {unreadable.sum():,} of the patients.'
        )
    # A date without its day was read as the last of its month.
    vague = each(usable, lambda text: bool((one := spelled(text)) and None in one.parts))
    if vague.any():
        dates.doubts.append((f'Column "{name}" has a date without its day. Fill it in.', [dates.time]))
        dates.time = np.where(vague, dates.time - 27, dates.time)
    return dates


def first_written(
    patients: pd.DataFrame,
    columns: list[str],
    options: ReadOptions,
    known_order: str | None,
    findings: Findings,
) -> tuple[Times, dict[str, Times]]:
    """Each patient's date, from the first of these columns that has it; and the dates of the other columns."""
    chosen, *others = (
        patient_dates(patients[personal(name)], name, options, known_order, findings) for name in columns
    )
    for other in others:
        for time in chosen.readings():
            np.copyto(time, other.time, where=np.isnan(time))
    return chosen, dict(zip(columns[1:], others, strict=True))


def from_the_start(
    times: Times, start: Times, column: str, others: dict[str, Times], patient: Ints
) -> np.ndarray:
    """Take the scans before each patient's start out of every reading. Returns those of the chosen reading."""
    doubts = list(start.doubts)
    for name, other in others.items():
        if (other.time > start.time).any():
            cures = Message.joined(" or ", [Cure("start", one) for one in (column, name)])
            doubt = Message(
                f'A scan lies between the dates in "{column}" and "{name}". Say which is the start, with ',
                cures,
                ".",
            )
            doubts.append((doubt, [np.fmax(start.time, other.time)]))

    def treated(time: Floats, first_day: Floats) -> Floats:
        return np.where(time.round(2) < first_day[patient], np.nan, time)

    scans = times.time
    times.doubts = [
        (doubt, [treated(time, start.time) for time in readings]) for doubt, readings in times.doubts
    ]
    times.doubts += [
        (doubt, [treated(scans, first_day) for first_day in readings]) for doubt, readings in doubts
    ]
    times.time = treated(scans, start.time)
    return np.isnan(times.time) & ~np.isnan(scans)
