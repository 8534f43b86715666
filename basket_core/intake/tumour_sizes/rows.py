"""Choose the rows that hold one reader's sums of diameters."""

import numpy as np
import pandas as pd

from basket_core.base.wording import quoted
from basket_core.errors import Cure, InputError, Message
from basket_core.intake.findings import Findings, rows_listed
from basket_core.intake.layout.filters import filtered
from basket_core.intake.tumour_sizes import headings
from basket_core.intake.tumour_sizes.table import sum_parameters
from basket_core.intake.tumour_sizes.timing import marked_as_baseline
from basket_core.intake.values import names
from basket_core.intake.values.categories import is_missing
from basket_core.intake.values.matching import has_value, in_one_spelling, is_yes, value_key
from basket_core.intake.values.table import each, texts
from basket_core.trials.source import ReadOptions

SUM_THEM = (
    "Lesions are not added up here, since the sum needs the trial's own rules for lymph nodes and for lesions that "
    "were not measured. Give the sum of diameters at each assessment, such as PARAMCD = SDIAM or TRTESTCD = SUMDIAM."
)


def chosen_rows(
    table: pd.DataFrame,
    patient: str,
    assessed: pd.DataFrame,
    options: ReadOptions,
    own_file: bool,
    findings: Findings,
) -> pd.DataFrame:
    """`assessed` are the response file's rows that became assessments. A filter of the user's overrides each rule here."""
    rows = filtered(table, options.sizes_where, findings, patient)
    if findings.problems:
        raise InputError(Message.joined("\n", findings.problems))
    chosen = {names.find(table.columns, name) for name in options.sizes_where}
    own_parameter = own_file or bool(sum_parameters(rows))
    if own_parameter:
        rows = _one_parameter(rows, chosen)
    if not own_file:
        rows = _by_response_filters(rows, options, chosen, own_parameter)
    rows = _one_reader(rows, assessed, chosen, findings)
    return _observed_and_flagged(rows, chosen, findings)


def _by_response_filters(
    rows: pd.DataFrame, options: ReadOptions, chosen: set[str | None], own_parameter: bool
) -> pd.DataFrame:
    """In the response file, its filters hold for the sizes too, but a baseline may lack the value that they ask for."""
    for name, values in options.where.items():
        column = names.find(rows.columns, name)
        if column is None or column in chosen or (own_parameter and names.key(column) in names.PARAMETERS):
            continue
        if not (empty := each(rows[column], is_missing)).all():
            passes = rows.index.isin(filtered(rows, {column: values}, Findings()).index)
            rows = rows[passes | (empty & marked_as_baseline(rows, []))]
    if rows.empty:
        raise InputError(
            "The filters on the responses leave no size. Choose the sizes' rows with ",
            Cure("sizes_where"),
            ".",
        )
    return rows


def _one_parameter(rows: pd.DataFrame, chosen: set[str | None]) -> pd.DataFrame:
    columns = names.named(rows.columns, headings.PARAMETERS)
    if not columns:
        return rows
    sums = sum_parameters(rows)
    column = next(iter(sums), columns[0])
    values = sorted(filter(None, texts(in_one_spelling(rows[column]))))
    wanted = {value_key(text) for text in sums.get(column, ())}
    if len(wanted) == 1:
        return rows[each(rows[column], lambda text: value_key(text) in wanted)]
    if not values or (len(values) == 1 and chosen.intersection(columns)):
        return rows
    if not wanted and any(map(headings.is_one_lesion, values)):
        raise InputError(
            f'Column "{column}" has the diameters of single lesions, and no sum: {quoted(values, 15)}. {SUM_THEM} '
            "If one of these is the sum, choose it with ",
            Cure("sizes_where"),
            ".",
        )
    raise InputError(
        f'Column "{column}" holds {quoted(values, 15)}. Say which is the sum of diameters, such as with ',
        Cure("sizes_where", {column: sums.get(column, values)[0]}, example=True),
        ".",
    )


def _one_reader(
    rows: pd.DataFrame, assessed: pd.DataFrame, chosen: set[str | None], findings: Findings
) -> pd.DataFrame:
    """Of several readers, the one whose responses are analysed."""
    theirs = {
        value_key(text)
        for name in names.named(assessed.columns, headings.READERS)
        for text in texts(assessed[name])
        if not is_missing(text)
    }
    accepted = any(each(assessed[name], is_yes).all() for name in names.named(assessed, headings.ACCEPTED))
    for column in names.named(rows.columns, headings.READERS):
        readers = sorted(text for text in texts(in_one_spelling(rows[column])) if not is_missing(text))
        same = [text for text in readers if value_key(text) in theirs]
        flags = [
            name for name in names.named(rows.columns, headings.ACCEPTED) if each(rows[name], is_yes).any()
        ]
        if column in chosen or chosen.intersection(flags) or not readers:
            continue
        if len(readers) == 1:
            if theirs and not same and not names.key(column).endswith("id"):
                findings.warnings.append(
                    f'By column "{column}" they are those of {quoted(readers)}, and the responses are another reader\'s.'
                )
        elif accepted and flags and names.key(column).endswith("id"):
            rows = rows[each(rows[flags[0]], is_yes)]
        elif same:
            rows = rows[each(rows[column], lambda text: value_key(text) in theirs or is_missing(text))]
        else:
            raise InputError(
                f'Column "{column}" holds {len(readers)} readers, who must not be mixed. Choose one, with ',
                Message.joined(" or ", [Cure("sizes_where", {column: one}) for one in readers[:6]]),
                ".",
            )
    return rows


def _observed_and_flagged(rows: pd.DataFrame, chosen: set[str | None], findings: Findings) -> pd.DataFrame:
    """ADaM adds derived rows, and leaves unflagged a sum that lacks a lesion. Either could pass for the best change."""
    for column in names.named(rows.columns, ("dtype", "anl01fl")):
        if names.key(column) == "dtype":
            unwanted, why = ~each(rows[column], is_missing), "marks as derived"
        else:
            unwanted, why = ~has_value(rows[column], "Y"), "does not flag for analysis"
        later = ~marked_as_baseline(rows, [])
        if column in chosen or not np.any(later & unwanted) or not np.any(later & ~unwanted):
            continue
        findings.warnings.append(
            Message(
                f"What {column} {why} was left out, in {rows_listed(rows, later & unwanted)}. To keep it, use ",
                Cure("sizes_where", {column: tuple(texts(rows[column]))}),
                ".",
            )
        )
        rows = rows[~(later & unwanted)]
    return rows
