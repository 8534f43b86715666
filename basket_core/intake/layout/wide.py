"""A file with a row a patient: which columns are its visits, in which order, and where their dates are."""

import re

import numpy as np
import pandas as pd

from basket_core.base.wording import quoted
from basket_core.errors import Cure, Message
from basket_core.intake.findings import Findings, no_such_column
from basket_core.intake.values import follow_up_names, names
from basket_core.intake.values.categories import is_missing
from basket_core.intake.values.dates import spelled
from basket_core.intake.values.table import blank, row_keys, texts
from basket_core.intake.values.visits import Unordered, is_baseline, is_negative, is_number, timeline
from basket_core.trials.source import ReadOptions

_VISIT_HEADER = re.compile(
    r"(response|resp|recist)?"
    r"((w|wk|week|c|cycle|v|visit|scan|assessment|m|month|d|day|tp|t|timepoint)?\d+(d\d+|day\d+)?"
    r"|(eot|endoftreatment|followup|unscheduled)\d*)"
    r"(response|resp)?"
)
_ROLE_WORDS = re.compile(
    r"overall|response|resp|recist|result|assessment|scan|date|study|days?(?!\d{2})|dtc?|of"
)


def precedes_treatment(header: str) -> bool:
    return is_baseline(header) or is_negative(header)


def stem(name: str) -> str:
    """The same for "Response", "Response.1" and "Response 2"."""
    return re.sub(r"(?<=\D)0$", "", re.sub(r"\d+", "0", names.whole_key(name)))


def named_for_visits(table: pd.DataFrame, holding: list[str]) -> list[str]:
    """The columns that a wide file's responses would be in, even if all of a column's values are unknown."""

    def beside_responses(name: str) -> bool:  # such as each scan's date, or the size of the tumour
        return bool(holding) and all(
            is_missing(text) or is_number(text) or spelled(text) for text in texts(table[name])
        )

    stems = set(map(stem, holding))
    return [
        name
        for name in table
        if name in holding
        or (stem(name) in stems and stem(name) and (re.search(r"\d", name) or not beside_responses(name)))
        or (_VISIT_HEADER.fullmatch(names.key(name)) and not beside_responses(name))
    ]


def paired_dates(table: pd.DataFrame, visits: list[str]) -> dict[str, str]:
    """By visit column, the column of its dates or study days. Empty unless every visit with a result has its own."""

    def holds_dates(name: str) -> bool:
        cells = [text for text in texts(table[name][:2000]) if not is_missing(text)]
        dated = 2 * sum(spelled(text) is not None for text in cells) > len(cells)
        return dated or bool(re.search(r"date|dtc?\d*$|days?\d*$", names.whole_key(name)))

    def label(name: str) -> str:
        return _ROLE_WORDS.sub("", names.whole_key(name))

    columns = list(table.columns)
    dates = [
        name
        for name in columns
        if name not in visits and not follow_up_names.is_patients_date(name) and holds_dates(name)
    ]
    needed = [
        name
        for name in visits
        if not precedes_treatment(name) and not all(map(is_missing, texts(table[name])))
    ]
    by_label = {label(name): name for name in reversed(dates)}
    pairings = [{name: by_label.get(label(name)) for name in needed}]
    sides = [
        {name: dict(enumerate(columns)).get(columns.index(name) + side) for name in needed}
        for side in (-1, 1)
    ]
    sides = [pairs for pairs in sides if set(pairs.values()) <= set(dates)]
    if len(sides) == 1 and len(needed) > 1:
        pairings += sides
    for pairs in pairings:
        if None not in pairs.values() and len(set(pairs.values())) == len(pairs):
            return {name: str(date) for name, date in pairs.items()}
    return {}


def has_repeated_pairs(table: pd.DataFrame, visits: list[str]) -> bool:
    """Whether each patient's one row has a date and a response, again and again. Two readers' columns are not that."""
    if len(visits) < 2 or len(set(map(stem, visits))) > 1:
        return False
    who = names.named(table.columns, names.USUAL["patient"] + names.USUAL["basket"])
    first = table[~blank(table[visits[0]])]
    return (np.diff(row_keys(first, who)) == 0).sum() < len(first) / 4 and len(
        paired_dates(table, visits)
    ) > 1


def header_order(visits: list[str], date_order: str | None) -> dict[str, float]:
    time = timeline([name for name in visits if not precedes_treatment(name)], "", date_order).time
    if len(set(time.values())) < len(time):
        raise Unordered("has two columns for the same visit, which may come from different readers", [])
    return time


def visit_columns(
    table: pd.DataFrame, options: ReadOptions, detected: list[str], findings: Findings
) -> list[str]:
    if options.visit_columns:
        found = {name: names.find(table.columns, name) for name in options.visit_columns}
        findings.problems += [
            no_such_column(name, "for a visit", table) for name in found if found[name] is None
        ]
        columns = list(dict.fromkeys(filter(None, found.values())))
        if others := [name for name in detected if name not in columns and not precedes_treatment(name)]:
            findings.warnings.append(
                f"{quoted(others)} may hold responses too, but is not among the visit columns that were read."
            )
        return columns
    try:
        time = header_order(detected, options.date_order)
    except Unordered as error:
        if paired_dates(table, detected):
            return detected
        findings.dates_ambiguous = error.ask_date_order
        findings.problems.append(
            Message(
                "The header ",
                error.message,
                ". Correct the header, or list the visit columns in time order, each with ",
                Cure("visit_columns"),
                ".",
            )
        )
        return detected
    return sorted(detected, key=lambda name: time.get(name, float("-inf")))
