"""When each row's scan was, with every other reading of that which the file leaves open."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from basket_core.base.arrays import Bools, Floats, Ints
from basket_core.errors import Cure, Message
from basket_core.intake.findings import rows_named
from basket_core.intake.values.categories import is_missing
from basket_core.intake.values.table import each, last_written, texts
from basket_core.intake.values.visits import Unordered, VisitOrder, timeline
from basket_core.trials.trial import PARTIAL_DATE

# Added to a day, this orders scans within it, and is too small to count toward a confirmation.
MOMENT = 1e-6
# From so many date cells that all fit an exchange of day and month, that is the likelier reading.
_LIKELY_EXCHANGED = 4


@dataclass
class Times:
    time: Floats  # by row; NaN for a row that has no place
    in_days: bool = False
    calendar: bool = False
    # What is in doubt, and the times under each other reading.
    doubts: list[tuple[str, list[Floats]]] = field(default_factory=list)
    date_order: str | None = None
    undated: str = ""  # why a file with dates has no days to confirm by
    first_day: int = 1  # of days that are no dates, the number that the start of treatment has
    lacks_days: bool = False  # some dates have no day, and stand on the last of their month
    looks_exchanged: bool = False  # as if a spreadsheet had exchanged the day and month of some dates
    labelled: Floats | None = None  # by row, the days from the start that a label such as "Week 16" gives

    def readings(self) -> list[Floats]:
        return [self.time, *(one for _, others in self.doubts for one in others)]


def line_of(column: pd.Series, name: str, date_order: str | None) -> VisitOrder:
    """The timeline of the cells that have a value. SAS writes a special missing value as a bare letter too."""
    visits = [text for text in texts(column) if not is_missing(text)]
    longer = [text for text in visits if len(text) > 1 or text.isdigit()]
    if longer and len(longer) < len(visits) and (line := timeline(longer, name, date_order)).in_days:
        return line
    return timeline(visits, name, date_order)


def date_readings(column: pd.Series, name: str, date_order: str | None) -> list[VisitOrder]:
    """The column as days: once, or for each order of day and month that it allows, or not at all."""
    try:
        line = line_of(column, name, date_order)
    except Unordered as error:
        orders = [cure.value for cure in error.cures if error.ask_date_order]
        return [line for order in orders for line in date_readings(column, name, order)]
    return [line] if line.in_days and line.time else []


def likeliest(readings: list[Times], name: str, patient: Ints, visit: Floats) -> Times:
    """Of the orders of day and month, the one that fits the visits best. Any that fits as well is a doubt."""
    clashes = [at_odds(patient, visit, one.time).sum() for one in readings]
    best, *others = (one for one, count in zip(readings, clashes, strict=True) if count == min(clashes))
    if others:
        doubt = order_in_doubt(name, [one.date_order for one in (best, *others)])
        best.doubts.append((doubt, [one.time for one in others]))
        best.date_order = None
    return best


def _looked_up(column: pd.Series, time: dict[str, float]) -> Floats:
    return each(column, lambda text: time.get(text, np.nan), float)


def order_in_doubt(name: str, orders: list[str | None]) -> Message:
    cures = Message.joined(" or ", [Cure("date_order", order) for order in orders])
    return Message(f'The dates in "{name}" can be read in more than one order. Say which with ', cures, ".")


def exchange_readings(
    line: VisitOrder, name: str, date_cells: str | None
) -> tuple[list[dict[str, float]], str]:
    """The days, the likelier first if a spreadsheet may have exchanged day and month; and then the question on that."""
    if not line.exchanged:
        return [line.time], ""
    readings = {"right": line.time, "exchanged": line.time | line.exchanged}
    if date_cells:
        return [readings[date_cells]], ""
    likelier = readings.pop("exchanged" if len(line.exchanged) >= _LIKELY_EXCHANGED else "right")
    return [likelier, *readings.values()], Message(
        f'In column "{name}", every date with a day above 12 is text and every other is a date cell, so a '
        "spreadsheet may have exchanged the day and month of those cells. Say whether it has, with ",
        Message.joined(" or ", [Cure("date_cells", one) for one in ("exchanged", "right")]),
        ".",
    )


def times_in(column: pd.Series, name: str, line: VisitOrder, patient: Ints, date_cells: str | None) -> Times:
    """`name` is the column's, for a message."""
    (time, *others), doubt = exchange_readings(line, name, date_cells)
    times = Times(
        _looked_up(column, time),
        line.in_days,
        line.calendar,
        date_order=line.date_order,
        first_day=line.first_day,
        lacks_days=bool(line.partial),
        looks_exchanged=bool(line.exchanged),
    )
    if others:
        times.doubts.append((doubt, [_looked_up(column, other) for other in others]))
    if line.vague:
        _guess_months(times, column, name, line.vague, patient)
    if line.partial:
        first = _looked_up(column, line.partial)
        # Neighbouring rows also move in opposite directions, since a patient may have two such dates.
        partial, second = ~np.isnan(first), np.cumsum(~np.isnan(first)) % 2 == 0
        early = partial, partial & second, partial & ~second
        times.doubts.append((PARTIAL_DATE, [np.where(rows, first, times.time) for rows in early]))
    return times


def _guess_months(
    times: Times, column: pd.Series, name: str, vague: dict[str, list[float]], patient: Ints
) -> None:
    """Take the first month that follows the patient's row above, and keep all twelve as other readings."""
    unknown = column.isin(vague).to_numpy()
    months = np.array([vague[text] for text in column[unknown]])
    earlier = placed(patient, np.where(unknown, np.nan, times.time), np.arange(patient.size))[unknown]
    likeliest = np.minimum((months < earlier[:, None]).sum(axis=1), 11)

    def in_month(month: Ints | int) -> Floats:
        time = times.time.copy()
        time[unknown] = months[np.arange(len(months)), month]
        return time

    # Neighbouring rows also move in opposite directions, since a patient may have two such dates.
    opposed = [np.where(np.arange(len(months)) % 2, month, 11 - month) for month in (0, 11)]
    doubt = (
        f'Column "{name}" has a date without its month in {rows_named(column, unknown)}. Fill in the month.'
    )
    times.doubts.append((doubt, [in_month(month) for month in [*range(12), *opposed]]))
    times.time = in_month(likeliest)


def placed(patient: Ints, time: Floats, order: np.ndarray) -> Floats:
    """The times, with each missing one put just after the patient's row before it in `order`, or else first."""
    rows = np.lexsort([order, patient])
    known, own = ~np.isnan(time[rows]), patient[rows]
    above = last_written(known)
    has_above = (above >= 0) & (own[above] == own)
    steps = np.arange(rows.size) - np.where(has_above, above, np.searchsorted(own, own))
    first = pd.Series(time[rows]).groupby(own).transform("min").fillna(0).to_numpy()
    result = np.empty_like(time)
    result[rows] = np.where(has_above, time[rows][above], first - 1000 * MOMENT) + steps * MOMENT
    return result


def at_odds(patient: Ints, time: Floats, other: Floats, ties: bool = False) -> Bools:
    """The rows that `other` puts after a patient's previous row, while `time` puts them before it, or `ties` them."""
    rows = np.flatnonzero(~np.isnan(time + other))
    rows = rows[np.lexsort([time[rows], other[rows], patient[rows]])]
    step, odd = np.diff(time[rows]), np.zeros(len(time), dtype=bool)
    odd[rows[1:]] = (
        (np.diff(patient[rows]) == 0) & (np.diff(other[rows]) > 0) & ((step <= 0) if ties else (step < 0))
    )
    return odd


def in_order_of(patient: Ints, time: Floats, order: Floats) -> Floats:
    """Each patient's times, dealt out again so that they rise with `order`."""
    rows, result = np.flatnonzero(~np.isnan(time + order)), time.copy()
    result[rows[np.lexsort([time[rows], order[rows], patient[rows]])]] = time[
        rows[np.lexsort([time[rows], patient[rows]])]
    ]
    return result
