"""When two cells hold the same value. Filters, statuses and flags all match in this way."""

import re
from collections.abc import Iterable, Mapping

import pandas as pd

from basket_core.base.arrays import Bools
from basket_core.base.names import spelling_key
from basket_core.intake.values.categories import comparable, is_missing
from basket_core.intake.values.names import find
from basket_core.intake.values.table import each, renamed, texts

# A hyphen at the end, as in HER2-, is part of the value.
_BETWEEN_LETTERS = re.compile(r"(?<=[^\W\d_])[-_‐‑–]+(?=[^\W\d_])")
_SYNONYMS = {"y": "yes", "true": "yes", "n": "no", "false": "no"}


def value_key(text: str) -> str:
    """The same for values that differ only in case, spaces, inner hyphens or a final stop, for 1 and 1.0, and Y and Yes."""
    key = _BETWEEN_LETTERS.sub("", spelling_key(comparable(text)))
    return _SYNONYMS.get(key, key)


def is_yes(text: str) -> bool:
    return value_key(text) in ("yes", "1")


def is_no(text: str) -> bool:
    return value_key(text) in ("no", "0")


def matching(values: Iterable[str], present: list[str], are_ids: bool = False) -> dict[str, list[str]]:
    """By value, the cells that a user means by it. An empty value means every missing one.

    Ids that differ only in their spelling are different patients, so there an exact match excludes the others.
    """
    spellings: dict[str, list[str]] = {}
    for text in present:
        spellings.setdefault(value_key(text), []).append(text)

    def meant(value: str) -> list[str]:
        if not value:
            return list(filter(is_missing, present))
        found = spellings.get(value_key(value), [])
        return [value] if are_ids and value in found else found

    return {value: meant(value) for value in values}


def named_by(option: Mapping[str, Iterable[str]], column: str, present: list[str]) -> list[str]:
    """The cells of a column that an option such as `dead` names. It gives its values by column."""
    values = [value for name, some in option.items() if find([column], name) for value in some]
    return [text for found in matching(values, present).values() for text in found]


def has_value(column: pd.Series, value: str) -> Bools:
    return each(column, lambda text: value_key(text) == value_key(value))


def first_spellings(values: Iterable[str]) -> dict[str, str]:
    """By text, the first way in which its value is spelled."""
    first: dict[str, str] = {}
    return {text: first.setdefault(value_key(text), text) for text in values}


def in_one_spelling(column: pd.Series) -> pd.Series:
    spellings = first_spellings(texts(column))
    if all(text == first for text, first in spellings.items()):
        return column
    return renamed(column, lambda text: spellings.get(text, text))
