"""Put visits in order: by date, by number, or by the number in their label."""

import re
from dataclasses import dataclass, field
from datetime import date
from itertools import pairwise

from basket_core.base.wording import listed, quoted
from basket_core.errors import Cure, InputError, Message
from basket_core.intake import names
from basket_core.intake.dates import ORDERS, Spelled, possible_orders, spelled

_BASELINE = re.compile(
    r"(?<!post)(?<!post.)(?<![a-z])(screen(ing)?|scr|base.?line|bl|pre.?treatment)(?![a-z])", re.IGNORECASE
)
_SINCE_BASELINE = re.compile(r"(after|from|since)\W+(base|screen)|(line|bl|ing) ?\+ ?\d", re.IGNORECASE)
# Such a word starts the count again, or puts a scan somewhere beside the planned visit.
_PHASE = re.compile(r"follow|\bf/?u\b|post(?!.?base)|unsch|exten|re.?treat|cross.?over|mainten")
_NUMBER = re.compile(r"[-+]?([0-9]+([.,][0-9]*)?|[.,][0-9]+)(e[-+]?[0-9]{1,2})?", re.IGNORECASE)
_GROUPED = re.compile(r"[1-9][0-9]{0,2}[., '][0-9]{3}")
_IN_LABEL = re.compile(r"(?:(?<!\S)-(?=[0-9]))?[0-9]+(?:[.,][0-9]+)?")
_UNITS = {
    "day": "d day days studyday",
    "week": "w wk wks week weeks",
    "month": "m mo mth month months",
    "year": "y yr year years",
    "cycle": "c cyc cycle",
    "visit": "v vis visit",
}
_LARGEST_FIRST = ("year", "cycle", "month", "week", "day")
_DAYS_IN = {"day": 1, "week": 7, "month": 30.4375, "year": 365.25}
# Day 0 of Excel's and of SAS's date numbers.
_EPOCHS = date(1899, 12, 30).toordinal(), date(1960, 1, 1).toordinal()


class Unordered(InputError):
    """Some visits cannot be placed. The message completes the sentence 'Column "x" ...'."""

    def __init__(self, reason: str, examples: list[str], ask_date_order: bool = False) -> None:
        super().__init__(reason)
        self.examples, self.ask_date_order = examples, ask_date_order


@dataclass(frozen=True)
class Timeline:
    time: dict[str, float]  # by visit; equal times are the same visit
    in_days: bool = False
    notes: list[str] = field(default_factory=list)


def is_baseline(label: str) -> bool:
    return bool(_BASELINE.search(label)) and not _SINCE_BASELINE.search(label)


def timeline(visits: list[str], column: str, date_order: str | None) -> Timeline:
    """Order the distinct visits of a column, or raise Unordered."""
    dates = {visit: found for visit in visits if (found := spelled(visit))}
    numbers = {visit: _number(visit) for visit in visits if visit not in dates and is_number(visit)}
    if dates:
        return _by_date(visits, dates, numbers, date_order)
    return _by_number(numbers, column) if len(numbers) == len(visits) else _by_label(visits)


def is_number(text: str) -> bool:
    return len(text) < 40 and bool(_NUMBER.fullmatch(text.replace("−", "-")) or _GROUPED.fullmatch(text))


def _number(text: str) -> float:
    return float(re.sub("[ ']", "", text).replace(",", ".").replace("−", "-"))


def _by_number(numbers: dict[str, float], column: str) -> Timeline:
    grouped = [text for text in numbers if _GROUPED.fullmatch(text) and numbers[text] < 1000]
    if grouped and all(text in grouped or text.lstrip("-").isdigit() for text in numbers):
        whole = {text: value * 1000 if text in grouped else value for text, value in numbers.items()}
        if sorted(numbers, key=numbers.__getitem__) != sorted(whole, key=whole.__getitem__):
            reason = (
                f"has {quoted(grouped, 3)}, where the mark may be a decimal point or may separate thousands"
            )
            raise Unordered(f"{reason}. Write the numbers without separators of thousands", grouped)
    low, high = min(numbers.values(), default=0), max(numbers.values(), default=0)
    if names.key(column) in names.DATES and low > 10**8:  # SAS date-times count seconds
        return Timeline({text: value // 86400 for text, value in numbers.items()}, True)
    if low > 10_000 and high < 80_000 and names.key(column) not in names.LABELS[1:]:  # SAS or Excel dates
        return Timeline({text: value // 1 for text, value in numbers.items()}, True)
    if names.key(column) in names.DATES and (large := [text for text in numbers if numbers[text] > 10_000]):
        raise Unordered(
            f"has numbers such as {quoted(large, 3)}, which are not all dates. Write them as 2025-03-31",
            large,
        )
    return Timeline(numbers, names.key(column) in names.DAYS or "(day" in column.casefold())


def _by_date(
    visits: list[str], dates: dict[str, Spelled], numbers: dict[str, float], order: str | None
) -> Timeline:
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
    if days:  # cells that lost their date format
        low, high = min(days.values()) - 1500, max(days.values()) + 1500
        days |= {
            text: value // 1 + epoch
            for text, value in numbers.items()
            for epoch in _EPOCHS
            if low < value + epoch < high
        }
    if others := [visit for visit in visits if visit not in days]:
        way = f" in the order {ORDERS[orders[0]]}" if open_dates else ""
        raise Unordered(f"holds dates, but also {quoted(others)}, which is no date{way}. Correct it", others)
    if any(one.partial for one in dates.values()):
        notes.append("Dates without a day were taken as the last day of their month.")
    if any(later - earlier > 5 * 365 for earlier, later in pairwise(sorted(days.values()))):
        notes.append("Some dates lie more than five years from all the others. Check their years.")
    return Timeline(days, True, notes)


def _unit(words: str) -> str:
    words = re.sub(r"[\W_]|^(st|nd|rd|th)\b", "", words)
    return next((unit for unit, spellings in _UNITS.items() if words in spellings.split()), words)


def _counts(label: str) -> list[tuple[str, float]]:
    """Each number of a label with what it counts, the largest unit first."""
    label = label[:200].casefold()
    words = _IN_LABEL.split(label)
    units = map(_unit, words if _unit(words[0]) else words[1:])
    counts = list(zip(units, map(_number, _IN_LABEL.findall(label)), strict=False))
    if all(unit in _LARGEST_FIRST for unit, _ in counts):  # "Day 15 Cycle 2"
        counts.sort(key=lambda count: _LARGEST_FIRST.index(count[0]))
    return counts


def _by_label(visits: list[str]) -> Timeline:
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
        return Timeline(days, kinds == ["day"], notes if len(kinds) > 1 else [])
    _check_alike(units, or_shorter=True)
    numbers = {visit: tuple(number for _, number in found) for visit, found in counts.items()}
    rank = {found: place for place, found in enumerate(sorted(set(numbers.values())))}
    return Timeline({visit: rank[numbers[visit]] for visit in visits})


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
