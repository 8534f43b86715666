"""A subject file, such as DM or ADSL, gives each patient's basket and the denominator."""

import re

import numpy as np
import pandas as pd

from basket_core.base.wording import by_name, counted, quoted
from basket_core.errors import Cure, Message
from basket_core.intake.findings import Findings, rows_named
from basket_core.intake.layout.baskets import spelling_key
from basket_core.intake.layout.detection import Layout
from basket_core.intake.layout.filling import FILL_DOWN, own_row, with_baskets
from basket_core.intake.layout.filters import filtered
from basket_core.intake.layout.identities import (
    check_calculated,
    check_missing_ids,
    require,
    without_point_zero,
)
from basket_core.intake.layout.non_data_rows import without_non_data_rows
from basket_core.intake.layout.workbook import Workbook
from basket_core.intake.subjects import screening
from basket_core.intake.subjects.patient_rows import PatientRows
from basket_core.intake.values import names
from basket_core.intake.values.categories import comparable
from basket_core.intake.values.table import blank, each, filled_from, renamed, row_keys, texts
from basket_core.trials.source import ReadOptions


def subject_table(workbook: Workbook) -> pd.DataFrame:
    """The sheet with one row a patient; or where none can be told, the first."""

    def merit(table: pd.DataFrame) -> tuple[int, bool]:
        ids = names.named(table.columns, names.USUAL["patient"])
        return len(names.roles_named(table.columns) & {"basket", "patient"}), bool(ids) and table[
            ids[0]
        ].is_unique

    return max(workbook.sheets.values(), key=merit)


def _keys(table: pd.DataFrame, columns: list[str]) -> pd.MultiIndex:
    return pd.MultiIndex.from_frame(table[columns].astype(object))


def _spelled_alike(table: pd.DataFrame, basket: str) -> pd.DataFrame:
    return table.assign(**{basket: renamed(table[basket], spelling_key)}) if basket in table else table


def _loosely(patient: str) -> tuple[str, ...]:
    return tuple(part.lstrip("0") for part in re.findall(r"\d+|[^\W\d_]+", patient.casefold()))


def rows_of_patients(
    table: pd.DataFrame, kept: pd.Index, who: list[str], patients: pd.DataFrame, is_subject_file: bool
) -> PatientRows:
    """`who` ends with the file's column of the id, and has that of the basket before it if ids start again in each."""
    listed = patients[["basket", "patient"][-len(who) :]]
    number = row_keys(table, who)
    own = table[who].iloc[np.unique(number, return_index=True)[1]]
    if len(who) > 1:
        listed, own = _spelled_alike(listed, "basket"), _spelled_alike(own, who[0])
    # Two spellings of one patient's basket are merged later, so the first stands for both.
    first = np.flatnonzero(~listed.duplicated().to_numpy())
    place = _keys(listed.iloc[first], list(listed)).get_indexer(_keys(own, who))
    patient = np.append(first, -1)[place][number]
    return PatientRows(table, patient, table.index.isin(kept), is_subject_file)


def _subjects_rows(
    table: pd.DataFrame, basket: str, subject: str, assessed: set[str], options: ReadOptions, own: Findings
) -> pd.DataFrame:
    """The subject file, with the care that the response file gets. Its rows that are known to be data have results."""

    def is_assessed(text: str) -> bool:
        return text in assessed or comparable(text) in assessed

    is_data = each(table[subject], is_assessed)
    # The count in "Total, 12" may be a patient's id too.
    is_data &= ~(
        each(table[basket], names.may_be_total)
        & table[subject].duplicated(keep=False).to_numpy()
        & ~table[basket].duplicated(keep=False).to_numpy()
    )
    is_data &= ~each(table[basket], names.is_total)
    table = without_non_data_rows(table, basket, subject, is_data, options.odd_rows, own)
    filled = with_baskets(table, basket, subject, None, options.fill_down, notes := Findings())
    gained = blank(table[basket]) & ~blank(filled[basket]) & ~blank(table[subject])
    # A subject with results must have a basket. Without any such, the blanks could as well be screen failures.
    if options.fill_down or not gained.any() or each(table[subject], is_assessed)[gained].any():
        table, own.warnings = filled, own.warnings + notes.warnings
    elif options.odd_rows != "drop":
        own.problems.append(
            Message(
                f'Column "{basket}" is empty in {rows_named(table, gained)}, which has no results. Leave such subjects out with ',
                Cure("odd_rows", "drop"),
                FILL_DOWN,
                ".",
            )
        )
    headings = np.all([blank(table[name]) for name in table if name != basket], axis=0) & (
        len(table.columns) > 2
    )
    table = table[~headings]
    return table.assign(**{name: without_point_zero(table[name]) for name in (subject, basket)})


def joined(
    rows: pd.DataFrame, unfiltered: pd.DataFrame, table: pd.DataFrame, layout: Layout, options: ReadOptions
) -> tuple[pd.DataFrame, pd.DataFrame, PatientRows] | None:
    """The rows of chosen subjects with their baskets, those subjects as (basket, patient), and their own rows.

    None on a problem.
    """
    findings, basket, patient, own = (
        layout.findings,
        layout.columns["basket"],
        layout.columns["patient"],
        Findings(),
    )
    ids = filter(
        None, [names.find(table.columns, patient), *names.named(table.columns, names.USUAL["patient"])]
    )
    own_ids = set(texts(rows[patient]))
    subject = max(
        ids, key=lambda name: len(own_ids.intersection(texts(without_point_zero(table[name])))), default=None
    )
    if subject is None or basket not in table:
        findings.problems.append(
            f'The subject file needs the columns "{patient}" and "{basket}", but it has {quoted(table.columns, 30)}.'
        )
        return None
    table = _subjects_rows(table, basket, subject, set(texts(unfiltered[patient])) - {""}, options, own)
    everyone = _spelled_alike(table, basket)[[basket, subject]].drop_duplicates()
    treated_ids = texts(rows[patient][screening.show_treatment(rows, layout.results, options)])
    treated = screening.show_treatment(table, [], options) | table[subject].isin(treated_ids).to_numpy()
    failed, earlier = screening.screened(table, basket, subject, treated)
    failures = table.index[failed]
    table = screening.without_failed_screenings(table, failed, earlier, subject, options, own)
    table = _with_own_baskets(table, basket, subject)
    chosen = filtered(table, options.subjects_where, own, subject)
    findings.id_filters += own.id_filters
    require(chosen, subject, "patient id", own)
    require(chosen[~blank(chosen[basket])], basket, "basket", own)
    check_missing_ids(chosen, subject, own)
    check_calculated(chosen, [subject, basket, *layout.patient_columns.used], own)
    listed = _spelled_alike(table, basket)[[basket, subject]].drop_duplicates()
    kept = _spelled_alike(chosen, basket)[[basket, subject]].drop_duplicates()
    # A filter on the basket cannot tell whose results stand under an id that two baskets use.
    by_basket = basket in rows or any(names.find([basket], name) for name in options.subjects_where)
    candidates = listed if by_basket else kept
    repeated = candidates[subject].duplicated().to_numpy()
    if left_out := len(listed) - len(kept) if repeated.any() else listed[subject].nunique() - len(kept):
        own.warnings.append(f"The filter removes {counted(left_out, 'subject')} from the denominator.")
    if repeated.any() and basket not in rows:
        own.problems.append(
            f"The id in {rows_named(candidates, repeated)} is in two baskets. Give each id one basket."
        )
    findings.problems += [Message("Subject file: ", text) for text in own.problems]
    findings.warnings += [Message("Subject file: ", text) for text in own.warnings]
    if own.problems:
        return None

    on = [basket] if repeated.any() else []
    unknown = ~_keys(_spelled_alike(rows, basket), [*on, patient]).isin(_keys(everyone, [*on, subject]))
    if unknown.all():
        findings.problems.append(
            Message(
                f'No id in "{patient}" is in the subject file\'s "{subject}". Name the id that both share with ',
                Cure("patient"),
                ".",
            )
        )
        return None
    unassessed = {_loosely(text) for text in texts(table[subject]) if text not in own_ids}
    if (respelled := unknown & each(rows[patient], lambda text: _loosely(text) in unassessed)).any():
        findings.problems.append(
            f"The id in {rows_named(rows, respelled)} is in the subject file only with other leading zeros, "
            "punctuation or letter case. Write the ids alike in both files."
        )
        return None
    if unknown.any():
        findings.warnings.append(
            f"The subject file lacks {counted(len(texts(rows[patient][unknown])), 'patient')} with results, in "
            f"{rows_named(rows, unknown)}. They were left out."
        )
    rows = findings.drop(rows, unknown, "patient not in the subject file")
    patients = chosen[~_spelled_alike(chosen, basket).duplicated([basket, subject])]
    place = _keys(_spelled_alike(patients, basket), [*on, subject]).get_indexer(
        _keys(_spelled_alike(rows, basket), [*on, patient])
    )
    left_out_by = "patient left out by the subject filter" if options.subjects_where else screening.FAILED
    rows, place = findings.drop(rows, place < 0, left_out_by), place[place >= 0]
    baskets = pd.Series(patients[basket].array[place], rows.index)
    if (
        basket in rows
        and (
            differ := (
                renamed(rows[basket], spelling_key).astype(object)
                != renamed(baskets, spelling_key).astype(object)
            ).to_numpy()
            & ~blank(rows[basket])
        ).any()
    ):
        findings.warnings.append(
            f'The two files disagree on "{basket}" in {rows_named(rows, differ)}. The subject file was followed.'
        )
    if (homeless := blank(baskets)).any():
        findings.problems.append(
            Message(
                f'The subject file has no "{basket}" for the patient of {rows_named(rows, homeless)}. Fill it in',
                FILL_DOWN,
                ".",
            )
        )
    if (unassigned := blank(patients[basket])).any():
        findings.warnings.append(
            f"Left out of the denominator for having no basket, like screen failures: {counted(int(unassigned.sum()), 'subject')}."
        )
    failed = chosen.index.isin(failures) & ~blank(chosen[basket])
    screening.note_screen_failures(chosen[failed], basket, subject, options, findings)
    listed_once = pd.DataFrame({"basket": patients[basket], "patient": patients[subject]})[~unassigned]
    own_rows = rows_of_patients(table, chosen.index, [*on, subject], listed_once, is_subject_file=True)
    return rows.assign(**{basket: baskets}), listed_once, own_rows


def _with_own_baskets(table: pd.DataFrame, basket: str, subject: str) -> pd.DataFrame:
    """A subject with several rows may have the basket on only one of them."""
    empty = blank(table[basket])
    if not empty.any() or table[subject].is_unique:
        return table
    own = own_row(table[subject].cat.codes.to_numpy(), table[basket], blank(table[subject]))
    return table.assign(**{basket: filled_from(table[basket], own)})


def note_lost_patients(before: pd.DataFrame, after: pd.DataFrame, findings: Findings) -> None:
    """Without a subject file, a patient whose rows are all filtered out leaves n. Both are (basket, patient)."""
    lost = before["basket"].value_counts() - after["basket"].value_counts()
    if lost.sum():
        places = by_name(lost.index, lost)
        findings.warnings.append(
            Message(
                f"The filter removes {counted(int(lost.sum()), 'whole patient')} from the denominator ({places}). "
                "To keep patients without assessments in it as non-responders, add a subject file (",
                Cure("subjects"),
                ").",
            )
        )
