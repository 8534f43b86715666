"""What was recorded before treatment began is no assessment of it."""

import re

import numpy as np
import pandas as pd

from basket_core.base.arrays import Bools, Floats, Ints
from basket_core.errors import Cure, Message
from basket_core.intake.findings import Findings, rows_named
from basket_core.intake.values import names
from basket_core.intake.values.categories import is_missing
from basket_core.intake.values.matching import is_yes
from basket_core.intake.values.table import each
from basket_core.intake.values.times import Times
from basket_core.intake.values.visits import is_baseline, is_negative

BASELINE, EARLY = "screening or baseline", "before the start of treatment"


def at_baseline(rows: pd.DataFrame, visit: list[str]) -> Bools:
    """The rows that a label or a flag calls screening or baseline."""
    marks = [
        each(rows[name], is_baseline)
        for name in {*visit, *names.named(rows.columns, names.LABELS + names.EVENTS)}
    ]
    for name in names.named(rows.columns, names.BASELINE_FLAGS):
        marks.append(each(rows[name], is_yes))
    return np.any([np.zeros(len(rows), dtype=bool), *marks], axis=0)


def counted_back(rows: pd.DataFrame, visit: list[str]) -> Bools:
    """The rows with a negative study day or visit."""
    early = np.zeros(len(rows), dtype=bool)
    for name in {*visit, *filter(names.counts_from_the_start, rows.columns)}:
        negative = each(rows[name], is_negative)
        for cycle in names.named(rows.columns, ("cycle",)) if names.key(name) == "day" else ():
            negative &= ~each(
                rows[cycle], lambda text: bool(re.search(r"[2-9]|\d\d", text))
            )  # the eve of a later cycle
        early |= negative
    return early


def without_baseline(rows: pd.DataFrame, visit: list[str], response: str, findings: Findings) -> pd.DataFrame:
    """The rows that no label, flag or negative study day puts before treatment."""
    rows = findings.drop(rows, at_baseline(rows, visit), BASELINE)
    early = counted_back(rows, visit)
    # A row without a response, such as that of the baseline size, loses nothing and needs no warning.
    empty = early & each(rows[response], is_missing)
    return drop_early(findings.drop(rows, empty, EARLY), early[~empty], findings)


def drop_early(rows: pd.DataFrame, early: np.ndarray, findings: Findings) -> pd.DataFrame:
    if early.any():
        findings.warnings.append(
            f"An assessment from before the start of treatment was left out, in {rows_named(rows, early)}."
        )
    return findings.drop(rows, early, EARLY)


def from_the_start(
    times: Times, start: Times, column: str, others: dict[str, Floats], patient: Ints
) -> np.ndarray:
    """Take the scans before each patient's start out of every reading. Returns those of the chosen reading."""
    doubts = list(start.doubts)
    for name, other in others.items():
        if (other > start.time).any():
            cures = Message.joined(" or ", [Cure("start", one) for one in (column, name)])
            doubt = Message(
                f'An assessment lies between the dates in "{column}" and "{name}". Say which is the start, with ',
                cures,
                ".",
            )
            doubts.append((doubt, [np.fmax(start.time, other)]))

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
