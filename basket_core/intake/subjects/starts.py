"""Each patient's first day of treatment."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from basket_core.base.arrays import Bools, Floats
from basket_core.base.wording import quoted
from basket_core.errors import Message
from basket_core.intake.findings import Findings
from basket_core.intake.subjects.patient_dates import OR_UNKNOWN, DateReader, Days
from basket_core.intake.subjects.patient_rows import cells_of, place_of
from basket_core.intake.values import names
from basket_core.intake.values.times import Times

_LONGEST_MONTH = 31
# In days: from an assessment at screening to the start, between two at screening, and from the start to the first.
_LONGEST_WAIT, _LONGEST_SCREENING, _LONGEST_LAG = 180, 28, 365


@dataclass(frozen=True, eq=False)
class Starts:
    """A start without its day is the first of its month. The last of that month is its other reading."""

    times: Times
    other_columns: dict[str, Floats] = field(default_factory=dict)


def read_starts(dates: DateReader, columns: list[str], scans: Days | None) -> Starts:
    """From the first of these columns that has a patient's. Dated `scans` are each patient's first and last."""
    # Without dated assessments, a start gives only the order of entry.
    decisive, everyone = np.full(dates.size, scans is not None), np.ones(dates.size, dtype=bool)
    first, last, doubts, others = dates.no_days, dates.no_days, [], {}
    for name in columns:
        if name != columns[0]:
            others[name] = _of_column(replace(dates, findings=Findings()), name, scans, decisive, everyone)[
                0
            ].first
        if not (lacking := np.isnan(first)).any():
            continue
        days, partial = _of_column(dates, name, scans, decisive & lacking, lacking)
        first, last = np.where(lacking, days.first, first), np.where(lacking, days.last, last)
        if len(partial):
            column, rows = place_of(partial)
            doubts.append(
                f"{column} has a date without its day in {rows}, taken as the first of its month. Fill it in."
            )
    dates.findings.warnings += doubts
    return Starts(Times(first, doubts=[(text, [last]) for text in doubts[:1]]), others)


def _of_column(
    dates: DateReader, name: str, scans: Days | None, decisive: Bools, wanted: Bools
) -> tuple[Days, pd.DataFrame]:
    """The starts of the `wanted` patients, and the cells of those that lack their day."""
    possible = None if scans is None else Days(scans.first - _LONGEST_LAG, scans.last)
    # A patient's only assessment may be that of the screening, so a start soon after it does not speak against a reading.
    cells = dates.column(
        name, possible and Days(possible.first, possible.last + 2 * _LONGEST_SCREENING), decisive
    )
    cells = cells_of(cells, wanted)
    dates.note_fillers(cells)
    # A year alone is too vague to count days from.
    vague = (cells["last"] - cells["first"] >= _LONGEST_MONTH).to_numpy()
    cells = cells.assign(is_date=cells["is_date"] & ~vague, first=cells["first"].mask(vague))
    # SDTM EX has a start for each dose.
    days = dates.settled(
        cells, "start", possible, decisive, "first" if names.key(name) == "exstdtc" else None
    )
    if scans is not None and (far := _far_from(scans, days.first)).any():
        column, rows = place_of(own := cells_of(cells, far))
        cause = f"{column} has a start that cannot belong to the patient's assessments, as with a wrong year, in {rows}"
        problem = Message(
            f"{cause}: {quoted(own['text'].unique(), 3)}. Correct it",
            OR_UNKNOWN,
        )
        dates.ask(dates.options.odd_dates is None, problem, f"{cause}. It is left out.")
        days = Days(*(np.where(far, np.nan, day) for day in days))
    return days, cells_of(cells, days.first < days.last)


def _far_from(scans: Days, start: Floats) -> Bools:
    """The starts that follow more than a screening's assessments, or that precede them all by far longer than is usual."""
    late = (start > scans.last + _LONGEST_WAIT) | (
        (start > scans.last) & (scans.last - scans.first > _LONGEST_SCREENING)
    )
    lag = scans.first - start
    early = lag > _LONGEST_LAG
    return late | (early & (early.sum() <= (lag < _LONGEST_LAG / 2).sum() / 2))
