"""A column of patients' dates as days. Each cell gives its first and its last possible day, which differ if it is partial."""

from dataclasses import replace
from datetime import date
from typing import NamedTuple

import pandas as pd

from basket_core.intake.values import names
from basket_core.intake.values.dates import ORDERS, spelled
from basket_core.intake.values.follow_up_words import is_filler
from basket_core.intake.values.table import texts
from basket_core.intake.values.times import Times, exchange_readings
from basket_core.intake.values.visits import (
    Unordered,
    VisitOrder,
    as_exchanged,
    is_date_number,
    is_number,
    is_year,
    number_in,
    timeline,
)
from basket_core.trials.source import ReadOptions

Ranges = dict[str, tuple[float, float]]  # by the text of a cell that is a date
_FIRST_REAL_DAY, _LAST_REAL_DAY = date(1970, 1, 2).toordinal(), date(2089, 12, 31).toordinal()
_MOST_DAYS = 100_000


class ColumnDays(NamedTuple):
    """Each way to read a column, with its order of day and month."""

    readings: list[tuple[str | None, Ranges]]
    first_day: int | None = None  # for study days, the number that the start has
    on_exchange: str = ""  # the question, if a spreadsheet may have exchanged days and months


def first_day_in(cells: pd.Series, name: str) -> int | None:
    """As `names.first_day`, but None for a column such as "Day of death" if it holds dates."""
    first_day = names.first_day(name)
    if first_day is None:
        return None
    written = (text for text in texts(cells) if not is_filler(text))
    return None if any(spelled(text) or is_date_number(text) for text in written) else first_day


def column_days(column: pd.Series, name: str, scans: Times, options: ReadOptions) -> ColumnDays:
    """The dates of the `scans` may tell how the file's dates are written."""
    written = [text for text in texts(column) if not is_filler(text)]
    if (first_day := first_day_in(column, name)) is not None:
        numbers = {
            text: number_in(text) // 1
            for text in written
            if is_number(text) and abs(number_in(text)) < _MOST_DAYS
        }
        return ColumnDays([(None, {text: (day, day) for text, day in numbers.items()})], first_day)
    lines = _timelines(written, name, options.date_order or scans.date_order)
    years = {text: _whole_year(int(text)) for text in written if is_year(text)}
    if len(lines) > 1:
        return ColumnDays([(line.date_order, _ranges(line.time, line.date_order) | years) for line in lines])
    line = lines[0] if lines else VisitOrder({})
    if scans.looks_exchanged and not line.exchanged:
        line = replace(line, exchanged=as_exchanged(line.time))
    days, doubt = exchange_readings(line, name, options.date_cells)
    return ColumnDays([(line.date_order, _ranges(one, line.date_order) | years) for one in days], None, doubt)


def _timelines(written: list[str], name: str, order: str | None) -> list[VisitOrder]:
    """The column's dates under each order of day and month that it allows. A cell that is no date spoils no other."""
    dates = [
        text
        for text in written
        if is_date_number(text) or ((found := spelled(text)) and any(map(found.day, ORDERS)))
    ]

    def under(order: str | None, dates: list[str]) -> list[VisitOrder]:
        try:
            line = timeline(dates, name, order)
        except Unordered as error:
            if error.ask_date_order:
                return [line for cure in error.cures for line in under(cure.value, dates)]
            rest = [text for text in dates if text not in error.examples]
            return under(order, rest) if 0 < len(rest) < len(dates) else []
        return [line] if line.calendar else []

    own = under(None, dates) if dates else []
    if order is None or not own or own[0].date_order is None:
        return own
    # One slip must not turn the whole column round, but another file may well have another order.
    known = under(order, dates)
    lost = len(own[0].time) - len(known[0].time) if known else len(dates)
    return known if lost <= 0 or (lost == 1 and len(dates) > 3) else own


def _whole_year(year: int) -> tuple[float, float]:
    return date(year, 1, 1).toordinal(), date(year, 12, 31).toordinal()


def _ranges(days: dict[str, float], order: str | None) -> Ranges:
    """A timeline has the last day that a partial date allows."""
    ranges: Ranges = {}
    for text, day in days.items():
        if not _FIRST_REAL_DAY <= day <= _LAST_REAL_DAY:
            continue
        found, last = spelled(text), date.fromordinal(int(day))
        if found and found.lacks("m", order or "ymd"):
            ranges[text] = _whole_year(last.year)
        elif found and found.lacks("d", order or "ymd"):
            ranges[text] = last.replace(day=1).toordinal(), day
        else:
            ranges[text] = day, day
    return ranges
