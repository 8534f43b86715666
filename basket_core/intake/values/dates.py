"""Dates in their usual spellings, as day numbers."""

import calendar
import re
from dataclasses import dataclass
from datetime import date

ORDERS = {"dmy": "day/month/year", "mdy": "month/day/year", "ymd": "year/month/day"}
# English, then German, French and Spanish. A word names a month if it begins one of these, and only one month's.
_MONTHS = (
    "january januar janvier enero",
    "february februar février febrero",
    "march märz mrz mars marzo",
    "april avril abril",
    "may mai mayo",
    "june juni juin junio",
    "july juli juillet julio",
    "august août agosto",
    "september septembre septiembre",
    "october oktober octobre octubre",
    "november novembre noviembre",
    "december dezember décembre diciembre",
)
_TIME = re.compile(
    r"(t|[ ,:]+(at )?)\d{1,2}:\d\d(:\d\d([.,]\d+)?)? ?([ap]\.?m\.?)? ?(z|utc|gmt|[+-]\d\d(:?\d\d)?)?$|(?<=\d)t\d\d$"
)
_FILLER = re.compile(
    r"^(mon|tues?|wed(nes)?|thu(rs?)?|fri|sat(ur)?|sun)(day)?\b|(?<=\d)(st|nd|rd|th)\b|\b(of|de)\b|[年月日]"
)
_UNKNOWN = re.compile(r"un|unk|ukn|uk|nk|na|nd|uu+|xx+|mmm?|dd")
# ISO 8601, as CDISC uses it, leaves a hyphen for an unknown month: 2024---02.
_GAP = re.compile(r"(?<=^\d{4}-)-{1,2}(?=\d|-?$)|\?+|(?<![^/. ])--(?![^/. ])|(?<=\d[/.]) *(?=[/.]\d)")
_YEAR_FIRST = re.compile(r"((?:19|20)\d\d)([01]\d)(?<!19)(\d\d)")
_YEAR_LAST = re.compile(r"([0-3]?\d)([0-3]\d)((?:19|20)\d\d)")  # a spreadsheet drops the first zero


@dataclass(frozen=True)
class Spelled:
    """A date's numbers. `order` is None where the spelling does not tell which is which."""

    parts: tuple[int | None, ...]  # three; None where a part is unknown
    order: str | None
    year_may_lead: bool = False  # 24-Jan-15 has its day first, unless the order is said to be ymd

    def _named(self, order: str) -> dict[str, int | None]:
        own = None if self.year_may_lead and order == "ymd" else self.order
        return dict(zip(own or order, self.parts, strict=True))

    def lacks(self, part: str, order: str) -> bool:
        """Whether its "d" or its "m" is unknown."""
        return self._named(order)[part] is None

    def day(self, order: str, unknown_month: int = 12) -> int | None:
        """The day number, or None for an impossible date. A date with no day is the last of its month."""
        values = self._named(order)
        year, month, day = values["y"], values["m"], values["d"]
        if year is None:
            return None
        if month is None:
            month, day = unknown_month, day and (day if day > 31 else min(day, 28))
        year += 0 if year > 99 else 2000 if year < 70 else 1900
        try:
            last = calendar.monthrange(year, month)[1]
            return date(year, month, last if day is None else day).toordinal() if 1900 < year < 2200 else None
        except ValueError:
            return None


def _month(word: str) -> int | None:
    months = [n for n, names in enumerate(_MONTHS, 1) if any(name.startswith(word) for name in names.split())]
    return months[0] if len(word) >= 3 and len(months) == 1 else None


def spelled(text: str) -> Spelled | None:
    """None if the text is no date."""
    if len(text) > 60:
        return None
    text = _FILLER.sub(" ", _TIME.sub("", text.casefold()))
    if compact := _YEAR_FIRST.fullmatch(text) or _YEAR_LAST.fullmatch(text):
        text = "-".join(compact.groups())
    slots = re.findall(
        r"[0-9]+|[^\W0-9_]+", re.sub(r"(unk?|uk|xx)(?=[a-z]{3}\d)", r"\1 ", _GAP.sub(" un ", text))
    )
    tokens = [token for token in slots if not _UNKNOWN.fullmatch(token)]
    digits = [token for token in tokens if re.fullmatch("[0-9]+", token)]
    words = [token for token in tokens if token not in digits]
    numbers, long = [int(token) for token in digits], [len(token) for token in digits]
    if not digits or max(long) > 4 or len(words) > 1:
        return None
    if words:
        month = _month(words[0])
        if month is None or len(digits) > 2 or (len(digits) == 1 and long != [4]):
            return None
        if len(digits) == 1:
            return Spelled((numbers[0], month, None), "ymd")
        year_may_lead = long == [2, 2] and tokens[1] == words[0]
        return Spelled((numbers[0], month, numbers[1]), "ymd" if long[0] == 4 else "dmy", year_may_lead)
    if (
        len(slots) > len(tokens) and 4 in long and len(slots) <= 3
    ):  # which part is unknown depends on its place
        parts = [int(slot) if slot in digits else None for slot in slots]
        if len(digits) == 1:
            return Spelled((numbers[0], None, None), "ymd")
        like_a_month = len(slots[1]) == 3 and "/" not in text  # 02-UNK-2024 is written as 02-FEB-2024 is
        return Spelled(tuple(parts), "ymd" if len(slots[0]) == 4 else "dmy" if like_a_month else None)
    if len(digits) == 2 and sorted(long)[0] <= 2 and 4 in long and re.search(r"[-/]|^0\d\.| ", text.strip()):
        return Spelled((max(numbers), min(numbers), None), "ymd")
    if len(digits) == 3 and long[1] <= 2 and (long[0] == 4 or long[2] in (2, 4)):
        return Spelled((numbers[0], numbers[1], numbers[2]), "ymd" if long[0] == 4 else None)
    return None


def possible_orders(dates: list[Spelled]) -> list[str]:
    """The orders in which all of these dates are possible, and which give different dates; or else the best."""
    open_dates = [one for one in dates if one.order is None or one.year_may_lead]
    days = {order: tuple(one.day(order) for one in open_dates) for order in ORDERS}
    known = {order: [day for day in days[order] if day] for order in ORDERS}
    spans = {
        order: max(known[order]) - min(known[order])
        for order in ORDERS
        if 2 * len(known[order]) > len(open_dates)
    }
    # With two-digit years, a day taken for the year spreads a trial over decades.
    if spans and any((one.parts[2] or 0) < 100 for one in open_dates):
        days = {order: days[order] for order in spans if spans[order] <= min(spans.values()) + 8 * 365}
    if all(one.year_may_lead for one in open_dates):
        return ["dmy"] if "dmy" in days else ["dmy", "ymd"]
    fewest = min(values.count(None) for values in days.values())
    best = [order for order in days if days[order].count(None) == fewest]
    return best[:1] if fewest else list({days[order]: order for order in reversed(best)}.values())[::-1]
