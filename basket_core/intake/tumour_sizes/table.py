"""Find the sizes in a table, and give them a row each."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd
from pandas.api.types import union_categoricals

from basket_core.base.wording import quoted
from basket_core.errors import Cure, InputError, Message
from basket_core.intake.findings import no_such_column
from basket_core.intake.tumour_sizes import headings
from basket_core.intake.values import names
from basket_core.intake.values.dates import spelled
from basket_core.intake.values.table import categorical, renamed, texts
from basket_core.trials.source import NO_COLUMN, ReadOptions

Kind = Literal["size", "change"]
# Working columns of a wide file's cells. No name from a file begins with a space.
VISIT, HEADING = " visit", " heading"


@dataclass(frozen=True)
class SizeColumns:
    kind: Kind  # which is also the option that names the column
    column: str  # in a wide file, the first of `by_visit`
    baseline: str | None = None
    by_visit: tuple[str, ...] = ()


def sum_parameters(table: pd.DataFrame) -> dict[str, list[str]]:
    """By each column of parameters that has any, its values that mean a sum of diameters."""
    columns = names.named(table.columns, headings.PARAMETERS)
    found = {name: list(filter(headings.is_sum, texts(table[name]))) for name in columns}
    return {name: values for name, values in found.items() if values}


def find_columns(table: pd.DataFrame, options: ReadOptions, own_file: bool, wide: bool) -> list[SizeColumns]:
    """The columns that the options name; or else those with a usual name, the sizes before the changes.

    `wide` says whether a row may hold several visits.
    """
    given: dict[Kind, str | None] = {"size": options.size, "change": options.change}
    for kind, name in given.items():
        if name is not None:
            if (column := names.find(table.columns, name)) is None:
                elsewhere = Message(" If it is in another file, add that with ", Cure("sizes"), ".")
                raise InputError(
                    no_such_column(name, f"for the {kind}", table), "" if own_file else elsewhere
                )
            return [_described(table, kind, column, options, wide)]
    return [
        _described(table, kind, _only(found, kind, wide), options, wide)
        for kind, found in _usual(table, own_file, wide).items()
        if found
    ]


def _baseline_column(table: pd.DataFrame, size: str, options: ReadOptions) -> str | None:
    if options.baseline == NO_COLUMN:
        return None
    if options.baseline is not None:
        if (column := names.find(table.columns, options.baseline)) is None:
            raise InputError(no_such_column(options.baseline, "for the baseline size", table))
        return column
    found = [name for name in table if headings.is_baseline_size(name) and _has_numbers(table[name])]
    if names.key(size) != "aval" and names.named(table.columns, ("aval",)):  # ADaM's BASE is that of AVAL
        found = [name for name in found if names.key(name) != "base"]
    if _rest(size):  # "Screening" alone may be a patient's number, unless the sizes' headings are as bare
        found = [name for name in found if names.key(name) != "screening"]
    # "Baseline SLD" goes with "SLD", whatever other baselines there are.
    return min(
        found, key=lambda name: (_rest(name) != _rest(size), "screen" in name.casefold()), default=None
    )


def _has_numbers(column: pd.Series) -> bool:
    """Dates are none, and a flag of 0 and 1 has none."""
    return any(
        text.lstrip("+-−.,")[:1].isdigit() and text not in ("0", "1") and not spelled(text)
        for text in texts(column)
    )


def _usual(table: pd.DataFrame, own_file: bool, wide: bool) -> dict[Kind, list[str]]:
    """The columns whose names tell of sizes, and those whose names tell of changes."""
    said = {name: headings.visit_and_rest(name) if wide else ("", name) for name in table}
    later = {name: parts for name, parts in said.items() if parts[0] != "baseline"}

    def with_numbers(columns: Iterable[str]) -> list[str]:
        return [name for name in columns if _has_numbers(table[name])]

    sizes = with_numbers(name for name, (_, rest) in later.items() if headings.is_size(rest))
    changes = with_numbers(name for name, (_, rest) in later.items() if headings.is_change(rest))
    if own_file or sum_parameters(table):
        sizes = with_numbers(names.named(table.columns, headings.RESULTS))[:1] or sizes
    if (
        own_file and len(later) < len(said) and not (sizes or changes)
    ):  # as in "Baseline", "Week 6", "Week 12"
        sizes = with_numbers(name for name, (visit, rest) in later.items() if visit and not names.key(rest))
    return {"size": sizes, "change": changes}


def _rest(heading: str) -> str:
    rest = headings.visit_and_rest(heading)[1]
    return names.key(rest) + ("%" if names.is_share(rest) else "")


def _only(found: list[str], kind: Kind, wide: bool) -> str:
    """Columns that differ only in their visit are one choice. The change at each visit comes before the best change."""
    by_visit = [name for name in found if not names.is_best_response(name)] or found
    choices = list({_rest(name) if wide else name: name for name in reversed(by_visit)}.values())[::-1]
    if len(choices) > 1:
        raise InputError(
            f"Columns {quoted(choices)} could each be the {kind}. Name one with ", Cure(kind), "."
        )
    return choices[0]


def _described(table: pd.DataFrame, kind: Kind, column: str, options: ReadOptions, wide: bool) -> SizeColumns:
    """The column with its baseline, and in a wide file with those of the other visits."""
    baseline = _baseline_column(table, column, options) if kind == "size" else None
    alike = [name for name in table if wide and _rest(name) == _rest(column)]
    alike = [name for name in alike if name != baseline and headings.visit_and_rest(name)[0] != "baseline"]
    if any(headings.visit_and_rest(name)[0] for name in alike):
        return SizeColumns(kind, alike[0], baseline, tuple(alike))
    if column == baseline:
        raise InputError(
            f'Column "{column}" is the baseline size. Name the column of the later ones with ',
            Cure(kind),
            ".",
        )
    return SizeColumns(kind, column, baseline)


def one_a_row(table: pd.DataFrame, columns: SizeColumns, who: list[str]) -> pd.DataFrame:
    """A wide file's cells as rows, which keep their numbers in the file. `who` are the columns that identify a patient."""
    visits = list(columns.by_visit)
    kept = [*who, *filter(None, [columns.baseline]), *names.named(table.columns, headings.OTHER_UNITS)]
    heading = np.repeat(np.arange(len(visits)), len(table))
    cells = table[list(dict.fromkeys(kept))].iloc[np.tile(np.arange(len(table)), len(visits))]
    return cells.assign(
        **{
            columns.column: union_categoricals([renamed(table[name], str) for name in visits]),
            VISIT: visits_of(visits, heading),
            HEADING: categorical(visits, heading),
        }
    )


def visits_of(wide_headings: list[str], places: np.ndarray) -> pd.Categorical:
    """The visits that these of a wide file's headings stand for. Of repeated headings, the first has no number."""
    return categorical([headings.visit_and_rest(name)[0] or "first" for name in wide_headings], places)
