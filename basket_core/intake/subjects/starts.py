"""Each patient's first day of treatment."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from basket_core.base.arrays import Bools, Floats
from basket_core.intake.findings import Findings
from basket_core.intake.subjects.patient_dates import DateReader, Days
from basket_core.intake.subjects.patient_rows import place_of
from basket_core.intake.values import names
from basket_core.intake.values.times import Times

_LONGEST_MONTH = 31


@dataclass(frozen=True, eq=False)
class Starts:
    """A start without its day is the first of its month. The last of that month is its other reading."""

    times: Times
    other_columns: dict[str, Floats] = field(default_factory=dict)


def read_starts(dates: DateReader, columns: list[str], last_scan: Floats | None) -> Starts:
    """From the first of these columns that has a patient's. `last_scan` is given where the assessments have dates."""
    possible = None if last_scan is None else Days(dates.no_days, last_scan)
    # Without dated assessments, a start gives only the order of entry.
    decisive, everyone = np.full(dates.size, last_scan is not None), np.ones(dates.size, dtype=bool)
    first, last, doubts, others = dates.no_days, dates.no_days, [], {}
    for name in columns:
        if name != columns[0]:
            others[name] = _of_column(
                replace(dates, findings=Findings()), name, possible, decisive, everyone
            )[0].first
        if not (lacking := np.isnan(first)).any():
            continue
        days, partial = _of_column(dates, name, possible, decisive & lacking, lacking)
        first, last = np.where(lacking, days.first, first), np.where(lacking, days.last, last)
        if len(partial):
            column, rows = place_of(partial)
            doubts.append(
                f"{column} has a date without its day in {rows}, taken as the first of its month. Fill it in."
            )
    dates.findings.warnings += doubts
    return Starts(Times(first, doubts=[(text, [last]) for text in doubts[:1]]), others)


def _of_column(
    dates: DateReader, name: str, possible: Days | None, decisive: Bools, wanted: Bools
) -> tuple[Days, pd.DataFrame]:
    """The starts of the `wanted` patients, and the cells of those that lack their day."""
    cells = dates.column(name, possible, decisive)
    cells = cells[wanted[cells["patient"].to_numpy()]]
    dates.note_fillers(cells)
    # A year alone is too vague to count days from.
    vague = (cells["last"] - cells["first"] >= _LONGEST_MONTH).to_numpy()
    cells = cells.assign(is_date=cells["is_date"] & ~vague, first=cells["first"].mask(vague))
    # SDTM EX has a start for each dose.
    days = dates.settled(
        cells, "start", possible, decisive, "first" if names.key(name) == "exstdtc" else None
    )
    return days, cells[(days.first < days.last)[cells["patient"].to_numpy()]]
