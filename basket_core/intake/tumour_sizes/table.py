"""Find the sizes in a table, and give them a row each."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd
from pandas.api.types import union_categoricals

from basket_core.base.wording import quoted
from basket_core.errors import Cure, InputError
from basket_core.intake.findings import no_such_column
from basket_core.intake.tumour_sizes import headings
from basket_core.intake.values import names
from basket_core.intake.values.table import categorical, renamed, texts
from basket_core.trials.source import ReadOptions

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


def find_columns(table: pd.DataFrame, options: ReadOptions, own_file: bool, wide: bool) -> SizeColumns | None:
    """The columns that the options name, or else those with a usual name. `wide` says whether a row may hold several visits."""
    baseline = _baseline_column(table, options)
    given: dict[Kind, str | None] = {"size": options.size, "change": options.change}
    for kind, name in given.items():
        if name is not None:
            if (column := names.find(table.columns, name)) is None:
                raise InputError(no_such_column(name, f"for the {kind}", table))
            return _with_visits(table, kind, column, baseline, wide)
    sizes, changes = _usual(table, own_file, wide, baseline)
    # Sizes come first, unless they have neither a baseline column nor rows enough to hold one.
    if sizes and (baseline or not changes or not wide):
        return _with_visits(table, "size", _only(sizes, "size", wide), baseline, wide)
    return _with_visits(table, "change", _only(changes, "change", wide), None, wide) if changes else None


def _baseline_column(table: pd.DataFrame, options: ReadOptions) -> str | None:
    if options.baseline is None:
        found = [name for name in table if headings.is_baseline_size(name) and _has_numbers(table[name])]
        if options.size:  # "Baseline SLD" goes with "SLD", whatever other baselines there are
            found.sort(key=lambda name: _rest(name) != _rest(str(options.size)))
        return next(iter(found), None)
    if (column := names.find(table.columns, options.baseline)) is None:
        raise InputError(no_such_column(options.baseline, "for the baseline size", table))
    return column


def _has_numbers(column: pd.Series) -> bool:
    """A flag of 0 and 1 has none."""
    return any(text.lstrip("+-−.,")[:1].isdigit() and text not in ("0", "1") for text in texts(column))


def _usual(
    table: pd.DataFrame, own_file: bool, wide: bool, baseline: str | None
) -> tuple[list[str], list[str]]:
    """The columns whose names tell of sizes, and those whose names tell of changes."""
    said = {name: headings.visit_and_rest(name) if wide else ("", name) for name in table if name != baseline}
    said = {name: parts for name, parts in said.items() if parts[0] != "baseline"}
    sizes = [name for name, (_, rest) in said.items() if headings.is_size(rest)]
    changes = [name for name, (_, rest) in said.items() if headings.is_change(rest)]
    if own_file or sum_parameters(table):
        sizes = [name for name in names.named(table.columns, headings.RESULTS) if _has_numbers(table[name])][
            :1
        ] or sizes
    if own_file and baseline and not (sizes or changes):  # headings such as "Baseline", "Week 6", "Week 12"
        sizes = [name for name, (visit, rest) in said.items() if visit and not names.key(rest)]
    return [name for name in sizes if _has_numbers(table[name])], [
        name for name in changes if _has_numbers(table[name])
    ]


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


def _with_visits(
    table: pd.DataFrame, kind: Kind, column: str, baseline: str | None, wide: bool
) -> SizeColumns:
    alike = [name for name in table if wide and _rest(name) == _rest(column)]
    alike = [name for name in alike if name != baseline and headings.visit_and_rest(name)[0] != "baseline"]
    if any(headings.visit_and_rest(name)[0] for name in alike):
        return SizeColumns(kind, alike[0], baseline if kind == "size" else None, tuple(alike))
    if column == baseline:
        raise InputError(
            f'Column "{column}" is the baseline size. Name the column of the later ones with ',
            Cure(kind),
            ".",
        )
    return SizeColumns(kind, column, baseline if kind == "size" else None)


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
