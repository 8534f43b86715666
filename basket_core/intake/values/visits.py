"""Put visits in order: by date, by number, or by the number in their label."""

import re
from dataclasses import dataclass, field
from datetime import date
from itertools import pairwise

from basket_core.base.wording import listed, quoted
from basket_core.errors import Cure, InputError, Message
from basket_core.intake.values import names
from basket_core.intake.values.dates import ORDERS, Spelled, possible_orders, spelled

_BASELINE = re.compile(
    r"(?<!post)(?<!post.)(?<![a-z])(screen(ing)?|scr|base.?line|bl|pre.?treatment|pre.?study|^pre.?dose$|scrn|enroll?ment|run.?in)(?![a-z])",
    re.IGNORECASE,
)
_SINCE_BASELINE = re.compile(r"(after|from|since)\W+(base|screen|enrol)|(line|bl|ing) ?\+ ?\d", re.IGNORECASE)
# Such a word starts the count again, or puts a scan somewhere beside the planned visit.
_PHASE = re.compile(r"follow|\bf/?u\b|post(?!.?base)|unsch|exten|re.?treat|cross.?over|mainten")
_NUMBER = re.compile(r"[-+]?([0-9]+([.,][0-9]*)?|[.,][0-9]+)(e[-+]?[0-9]{1,2})?", re.IGNORECASE)
_GROUPED = re.compile(r"[1-9][0-9]{0,2}[., '][0-9]{3}")
_IN_LABEL = re.compile(r"(?:(?<!\S)-(?=[0-9]))?[0-9]+(?:[.,][0-9]+)?")
_NEGATIVE = re.compile(r"(\D*[\s(])?[-−–](?!0*[.,]?0*\D*$)\d+([.,]\d+)?\D*")
_UNSCHEDULED = re.compile(r"unsch|unplan|^(v|visit)? ?(77+|88+|9\d{1,3})([.,]\d+)?$")
_UNITS = {
    "day": "d day days studyday",
    "week": "w wk wks week weeks",
    "month": "m mo mth month months",
    "year": "y yr year years",
    "cycle": "c cyc cycle",
    "visit": "v vis visit",
}
# What a label may say before its time, as "Response at week 8" does.
_BEFORE_THE_UNIT = re.compile(
    r"^(?:(?:overall|response|recist|tumou?r|assessment|scan|visit|study|at)[\W_]+)+(?=[a-z])", re.IGNORECASE
)
_LARGEST_FIRST = ("year", "cycle", "month", "week", "day")
_DAYS_IN = {"day": 1, "week": 7, "month": 30.4375, "year": 365.25}
# Day 0 of each program's date numbers.
_EXCEL, _SAS, _SPSS = (date(*day).toordinal() for day in [(1899, 12, 30), (1960, 1, 1), (1582, 10, 14)])
_MAC_SHIFT = 1462  # days by which a workbook that counts from 1904 lags the others

# What a column of bare numbers counts, by their size: (least, most, units in a day, epoch).
_DATE_NUMBERS = [
    (10_000, 32_000, 1, _SAS),
    (10_000, 80_000, 1, _EXCEL),
    (1e8, 1e10, 86_400, _SAS),
    (1e10, 1e11, 86_400, _SPSS),
    (1e11, 1e13, 86_400_000, _SAS),  # Stata's milliseconds
]


class Unordered(InputError):
    """Some visits cannot be placed. The message completes the sentence 'Column "x" ...'."""

    def __init__(self, reason: str, examples: list[str], ask_date_order: bool = False) -> None:
        super().__init__(reason)
        self.examples, self.ask_date_order = examples, ask_date_order


@dataclass(frozen=True)
class VisitOrder:
    time: dict[str, float]  # by visit; equal times are the same visit
    in_days: bool = False
    notes: list[str] = field(default_factory=list)
    calendar: bool = False  # whether the days are dates, counted as `date.toordinal` does
    date_order: str | None = None  # if the dates told it
    # The dates without a month, each as it would be in January to December. `time` has the last.
    vague: dict[str, list[float]] = field(default_factory=dict)
    # The dates as they would be if a spreadsheet had exchanged their day and month, where it seems to have.
    exchanged: dict[str, float] = field(default_factory=dict)
    # The dates without a day, each as the first of its month. `time` has the last.
    partial: dict[str, float] = field(default_factory=dict)
    first_day: int = 1  # of days that are no dates, the number that the start of treatment has


def is_baseline(label: str) -> bool:
    return bool(_BASELINE.search(label)) and not _SINCE_BASELINE.search(label)


def is_negative(label: str) -> bool:
    """Whether a visit is counted back from the start of treatment, as -9 and "Day -7" are."""
    return bool(_NEGATIVE.fullmatch(label[:60]))


def is_unscheduled(label: str) -> bool:
    """Whether a visit may stand for any unplanned scan, as 99 does, and so say nothing of when it was."""
    return bool(_UNSCHEDULED.search(label.casefold()))


def unscheduled(time: dict[str, float]) -> set[str]:
    """Those that do. Week 99 after week 93 is a planned visit."""
    planned = max((value for visit, value in time.items() if not is_unscheduled(visit)), default=0)
    return {
        visit
        for visit, value in time.items()
        if is_unscheduled(visit) and (value > planned + 30 or "un" in visit.casefold())
    }


def timeline(visits: list[str], column: str, date_order: str | None) -> VisitOrder:
    """Order the distinct visits of a column, or raise Unordered."""
    dates = {visit: found for visit in visits if (found := spelled(visit))}
    numbers = {visit: number_in(visit) for visit in visits if visit not in dates and is_number(visit)}
    if dates:
        dates |= {text: Spelled((int(text), None, None), "ymd") for text in numbers if is_year(text)}
        return _by_date(visits, dates, numbers, date_order)
    return _by_number(numbers, column) if len(numbers) == len(visits) else _by_label(visits)


def is_number(text: str) -> bool:
    return len(text) < 40 and bool(_NUMBER.fullmatch(text.replace("−", "-")) or _GROUPED.fullmatch(text))


def is_year(text: str) -> bool:
    return bool(re.fullmatch(r"(19|20)\d\d", text))


def is_date_number(text: str) -> bool:
    """Whether a bare number has the size of some program's date."""
    return is_number(text) and any(least < number_in(text) < most for least, most, _, _ in _DATE_NUMBERS)


def number_in(text: str) -> float:
    return float(re.sub("[ ']", "", text).replace(",", ".").replace("−", "-"))


def _by_number(numbers: dict[str, float], column: str) -> VisitOrder:
    grouped = [text for text in numbers if _GROUPED.fullmatch(text) and numbers[text] < 1000]
    if grouped and all(text in grouped or text.lstrip("-").isdigit() for text in numbers):
        whole = {text: value * 1000 if text in grouped else value for text, value in numbers.items()}
        if sorted(numbers, key=numbers.__getitem__) != sorted(whole, key=whole.__getitem__):
            reason = (
                f"has {quoted(grouped, 3)}, where the mark may be a decimal point or may separate thousands"
            )
            raise Unordered(f"{reason}. Write the numbers without separators of thousands", grouped)
    low, high = min(numbers.values(), default=0), max(numbers.values(), default=0)
    if names.key(column) not in names.LABELS[1:]:
        for least, most, in_a_day, epoch in _DATE_NUMBERS:
            if least < low and high < most:
                days = {text: value // in_a_day + epoch for text, value in numbers.items()}
                return VisitOrder(days, True, calendar=True)
    if names.key(column) in names.DATES and (large := [text for text in numbers if numbers[text] > 10_000]):
        raise Unordered(
            f"has numbers such as {quoted(large, 3)}, which are not all dates. Write them as 2025-03-31",
            large,
        )
    first_day = names.first_day(column)
    return VisitOrder(numbers, first_day is not None, first_day=1 if first_day is None else first_day)


def _by_date(
    visits: list[str], dates: dict[str, Spelled], numbers: dict[str, float], order: str | None
) -> VisitOrder:
    notes, open_dates = [], [text for text, one in dates.items() if one.order is None]
    examples = open_dates or [text for text, one in dates.items() if one.year_may_lead]
    orders = [order] if order else possible_orders(list(dates.values()))
    if len(orders) > 1:
        raise Unordered(
            Message(
                f"has dates such as {quoted(examples[:1])} that could be {' or '.join(ORDERS[one] for one in orders)}. "
                "Say which with ",
                Message.joined(" or ", [Cure("date_order", one) for one in orders]),
            ),
            examples,
            ask_date_order=True,
        )
    if open_dates and not order:
        notes.append(f"Dates were read as {ORDERS[orders[0]]}, the only order that fits them all.")
    days: dict[str, float] = {text: day for text, one in dates.items() if (day := one.day(orders[0]))}
    if days:
        days |= _bare_days(
            {text: numbers[text] for text in numbers if text not in dates}, list(days.values())
        )
    if others := [visit for visit in visits if visit not in days]:
        way = f" in the order {ORDERS[orders[0]]}" if open_dates else ""
        raise Unordered(f"holds dates, but also {quoted(others)}, which is no date{way}. Correct it", others)
    vague = {
        text: [float(one.day(orders[0], month) or 0) for month in range(1, 13)]
        for text, one in dates.items()
        if one.lacks("m", orders[0])
    }
    partial = {
        text: float(date.fromordinal(int(days[text])).replace(day=1).toordinal())
        for text, one in dates.items()
        if text not in vague and one.lacks("d", orders[0])
    }
    if partial:
        notes.append("Dates without a day were taken as the last day of their month.")
    if any(later - earlier > 5 * 365 for earlier, later in pairwise(sorted(days.values()))):
        notes.append("Some dates lie more than five years from all the others. Check their years.")
    return VisitOrder(
        days, True, notes, True, orders[0] if examples else None, vague, _exchanged(dates, days), partial
    )


def _bare_days(numbers: dict[str, float], dates: list[float]) -> dict[str, float]:
    """Cells that lost their date format, among cells that kept it."""
    first, last = min(dates), max(dates)

    def distance(day: float) -> float:
        return max(first - day, day - last, 0)

    days = {
        text: value // 1 + epoch
        for text, value in numbers.items()
        for epoch in (_EXCEL, _SAS)
        if distance(value + epoch) < 1500
    }
    if days and all(distance(day + _MAC_SHIFT) + 365 < distance(day) for day in days.values()):
        reason = f"has day numbers such as {quoted(days, 3)} that fit its dates only if they count from 1904"
        raise Unordered(f"{reason}. Write them as 2025-03-31", list(days))
    return days


def _exchanged(dates: dict[str, Spelled], days: dict[str, float]) -> dict[str, float]:
    """A spreadsheet that expects the month first turns 05/02/2024 into the 2nd of May, and leaves 18/03/2024 as text.

    That shows as text dates that all have a day above 12, beside date cells that all have one of 12 or less.
    """
    typed = [text for text, one in dates.items() if one.order is None and None not in one.parts]
    if not typed or any(date.fromordinal(int(days[text])).day <= 12 for text in typed):
        return {}
    return as_exchanged(days)


def as_exchanged(days: dict[str, float]) -> dict[str, float]:
    """The date cells with their day and month exchanged, if all of them allow that."""
    cells = {
        text: date.fromordinal(int(day))
        for text, day in days.items()
        if is_date_number(text) or re.match(r"\d{4}-\d\d-\d\d", text)
    }
    if any(one.day > 12 for one in cells.values()):
        return {}
    return {
        text: one.replace(month=one.day, day=one.month).toordinal()
        for text, one in cells.items()
        if one.day != one.month
    }


def _unit(words: str) -> str:
    words = re.sub(r"[\W_]|^(st|nd|rd|th)\b", "", words)
    return next((unit for unit, spellings in _UNITS.items() if words in spellings.split()), words)


def _counts(label: str) -> list[tuple[str, float]]:
    """Each number of a label with what it counts, the largest unit first."""
    label = label[:200].casefold()
    words = _IN_LABEL.split(label)
    units = map(_unit, words if _unit(words[0]) else words[1:])
    counts = list(zip(units, map(number_in, _IN_LABEL.findall(label)), strict=False))
    if all(unit in _LARGEST_FIRST for unit, _ in counts):  # "Day 15 Cycle 2"
        counts.sort(key=lambda count: _LARGEST_FIRST.index(count[0]))
    return counts


def labelled_day(label: str, column: str = "") -> float:
    """The days from the start of treatment that "Week 16" stands for, or 16 in a column of weeks. NaN for any other."""
    if is_number(label):
        counts = [(_unit(names.key(column).removeprefix("study")), number_in(label))]
        counts = [] if is_unscheduled(label) and number_in(label) in (99, 999, 888, 777) else counts
    else:
        counts = [] if _PHASE.search(label.casefold()) else _counts(_BEFORE_THE_UNIT.sub("", label))
    if len(counts) != 1 or counts[0][0] not in _DAYS_IN:
        return float("nan")
    [(unit, number)] = counts
    return number - 1 if unit == "day" else number * _DAYS_IN[unit]


def _by_label(visits: list[str]) -> VisitOrder:
    counts = {visit: _counts(visit) for visit in visits}
    if bare := [visit for visit in visits if not counts[visit]]:
        raise Unordered(f"has {quoted(bare)}, with no date or number to put it in order by", bare)
    if short := [visit for visit in visits if re.fullmatch(r"\d\d?/\d\d?", visit)]:
        raise Unordered(f"has {quoted(short, 3)}, which may be part of a date. Write dates in full", short)
    _check_alike({visit: tuple(_PHASE.findall(visit.casefold())) for visit in visits}, or_shorter=False)
    units = {visit: tuple(unit for unit, _ in found) for visit, found in counts.items()}
    kinds = sorted({found[0] for found in units.values()})
    if set(kinds) <= _DAYS_IN.keys() and all(len(found) == 1 for found in units.values()):
        notes = [f"Visits counted in {listed(f'{unit}s' for unit in kinds)} were put on one scale of days."]
        days = {visit: number * _DAYS_IN[unit] for visit, [(unit, number)] in counts.items()}
        return VisitOrder(days, kinds == ["day"], notes if len(kinds) > 1 else [])
    _check_alike(units, or_shorter=True)
    numbers = {visit: tuple(number for _, number in found) for visit, found in counts.items()}
    rank = {found: place for place, found in enumerate(sorted(set(numbers.values())))}
    return VisitOrder({visit: rank[numbers[visit]] for visit in visits})


def _check_alike(kinds: dict[str, tuple[str, ...]], or_shorter: bool) -> None:
    """All labels must be of one kind. With `or_shorter`, "Cycle 2" goes with "Cycle 2 Day 15"."""
    model = max(kinds, key=lambda visit: len(kinds[visit]) if or_shorter else 0)
    odd = {
        kind: visit
        for visit, kind in reversed(kinds.items())
        if kind != kinds[model][: len(kind) if or_shorter else None]
    }
    if examples := list(odd.values())[::-1]:
        raise Unordered(
            f"has labels that count different things, such as {quoted([model, *examples], 4)}", examples
        )
