"""Read the cells of sizes and of changes: "12 mm", "-35%", "12,5". No message quotes one, since warnings are saved."""

import re
import unicodedata
from dataclasses import dataclass

import numpy as np
import pandas as pd

from basket_core.base.arrays import Bools, Floats
from basket_core.errors import Cure, InputError, Message
from basket_core.intake.findings import rows_listed
from basket_core.intake.tumour_sizes import headings
from basket_core.intake.tumour_sizes.table import HEADING
from basket_core.intake.values import names
from basket_core.intake.values.categories import is_missing, state_of
from basket_core.intake.values.table import each, texts
from basket_core.trials.trial import NE

_CELL = re.compile(
    r"([-+]?) ?((?:[0-9]{1,9}(?:[.,][0-9]*)?|[.,][0-9]+)(?:e[-+]?[0-9]{1,2})?) ?(%|[mc]m|(?:milli|centi)met(?:er|re)s?)?"
)
_MAY_BE_THOUSANDS = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}")
_CODE = re.compile(r"9{3,}(\.0*)?")  # for a missing value
_NOT_MEASURED = ("nd", "unk", "unknown", "notmeasured", "notavailable", "notapplicable")


@dataclass(frozen=True, eq=False)
class Numbers:
    value: Floats  # NaN where there is none
    unit: np.ndarray  # "" where none is stated
    unreadable: Bools


def _parts(text: str) -> re.Match[str] | None:
    return _CELL.fullmatch(re.sub("[−–‐‑]", "-", unicodedata.normalize("NFKC", text[:60]).casefold()))


def _unit(text: str) -> str:
    said = "" if is_missing(text) else text.casefold()
    return "mm" if said.startswith("millimet") else "cm" if said.startswith("centimet") else said


def _numbers(column: pd.Series) -> Numbers:
    parts = {text: found for text in texts(column) if (found := _parts(text))}
    plain = [found[2] for found in parts.values() if not _MAY_BE_THOUSANDS.fullmatch(found[2])]
    mark = "," if any("," in digits for digits in plain) else "."

    def value(text: str) -> float:
        if text not in parts or _CODE.fullmatch(digits := parts[text][2]):
            return np.nan
        if _MAY_BE_THOUSANDS.fullmatch(digits) and mark not in digits:
            return np.nan
        return float(parts[text][1] + digits.replace(",", "."))

    def is_empty(text: str) -> bool:
        return is_missing(text) or state_of(text) == NE or names.key(text) in _NOT_MEASURED

    values = each(column, value, float)
    units = each(column, lambda text: _unit(parts[text][3] or "") if text in parts else "", object)
    return Numbers(values, units, np.isnan(values) & ~each(column, is_empty))


def sizes_in(rows: pd.DataFrame, column: str, is_baseline: bool = False) -> Numbers:
    """A size's unit is the first that is stated: in its cell, in a column of units, in its heading or in its parameter."""
    found = _numbers(rows[column])
    stated = [found.unit]
    own_heading = np.full(len(rows), headings.unit_in(column), dtype=object)
    if HEADING in rows and not is_baseline:
        own_heading = each(rows[HEADING], headings.unit_in, object)
    unit_columns = names.named(rows.columns, headings.UNITS.get(names.key(column), headings.OTHER_UNITS))
    # A column of units describes each row's own size, and need not hold for the baseline that is repeated beside it.
    stated += [] if is_baseline else [each(rows[name], _unit, object) for name in unit_columns]
    stated.append(own_heading)
    stated += [each(rows[name], headings.unit_in, object) for name in names.named(rows, headings.PARAMETERS)]
    unit = found.unit
    for other in stated:
        unit = np.where(unit == "", other, unit)
    if (shares := (unit == "%") & ~np.isnan(found.value)).any():
        raise InputError(
            f'Column "{column}" has a percentage in {rows_listed(rows, shares)}. If it holds changes from baseline, use ',
            Cure("change"),
            " in place of ",
            Cure("size"),
            ".",
        )
    negative = found.value < 0
    return Numbers(np.where(negative, np.nan, found.value), unit, found.unreadable | negative)


def changes_in(rows: pd.DataFrame, column: str, scale: str | None) -> Numbers:
    """In percent. A spreadsheet stores the cell that it shows as −35% as −0.35, so small bare numbers are asked about."""
    found = _numbers(rows[column])
    if (lengths := (found.unit != "") & (found.unit != "%")).any():
        raise InputError(
            f'Column "{column}" has a length in {rows_listed(rows, lengths)}, and a change must be in percent. '
            "If it holds sizes, use ",
            Cure("size"),
            " in place of ",
            Cure("change"),
            ".",
        )
    bare = (found.unit == "") & (np.abs(found.value) > 0)
    values = found.value[bare]
    if scale is None and values.size and np.quantile(np.abs(values), 0.75) <= 1.5:
        raise InputError(
            f'The changes in column "{column}" are so small that they may be fractions, in which −0.35 means −35%. '
            "Say which they are, with ",
            Message.joined(" or ", [Cure("change_scale", one) for one in ("fraction", "percent")]),
            ".",
        )
    change = np.where(bare & (scale == "fraction"), 100 * found.value, found.value)
    impossible = change < -100 - 1e-6
    return Numbers(np.where(impossible, np.nan, change), found.unit, found.unreadable | impossible)
