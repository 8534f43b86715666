"""Read a trial: find the layout, choose the rows, check the values, and account for every row."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from os import PathLike
from typing import Any, Literal, TypeAlias

import numpy as np
import pandas as pd

from basket_core.errors import Cure, InputError, Message
from basket_core.intake.assessments import cells
from basket_core.intake.findings import Findings
from basket_core.intake.formats.grid import cell_text
from basket_core.intake.layout import baskets, counts, filling, identities
from basket_core.intake.layout.detection import ROLES, Layout, lay_out
from basket_core.intake.layout.filters import check_unmixed, filtered, with_whole_visits
from basket_core.intake.layout.non_data_rows import without_non_data_rows
from basket_core.intake.layout.workbook import Workbook, open_workbook, workbook_of_frame
from basket_core.intake.sequences import NOTHING_LEFT, sequences
from basket_core.intake.subjects import screening, status, subject_table, vital_status
from basket_core.intake.subjects.patient_rows import PatientRows
from basket_core.intake.tumour_sizes.read import IN_SIZE_FILE, SizeReader
from basket_core.intake.tumour_sizes.table import SizeColumns
from basket_core.intake.upload import Upload
from basket_core.intake.values.categories import Vocabulary
from basket_core.intake.values.table import blank, each, row_keys
from basket_core.trials.source import FILTERS, ReadOptions, Source
from basket_core.trials.trial import Scans, Totals, Trial

TrialSource: TypeAlias = str | PathLike[str] | pd.DataFrame | Upload
_Data = tuple[tuple[str, ...], Scans | Totals]


@dataclass(frozen=True, eq=False)
class Reading:
    """How far a file could be read: a trial, or else the problems in `findings`."""

    table: pd.DataFrame
    layout: Layout
    options: ReadOptions  # with the detected choices filled in
    trial: Trial | None
    size_columns: SizeColumns | None = None  # as far as they were found, even if they could not be read

    @property
    def findings(self) -> Findings:
        return self.layout.findings


def read_trial(
    source: TrialSource,
    *,
    subjects: TrialSource | None = None,
    sheet: str | None = None,
    basket: str | None = None,
    patient: str | None = None,
    visit: str | None = None,
    response: str | None = None,
    visit_columns: Sequence[str] | None = None,
    best_response: str | None = None,
    n_column: str | None = None,
    responders_column: str | None = None,
    where: Mapping[str, Any] | None = None,
    subjects_where: Mapping[str, Any] | None = None,
    map: Mapping[Any, str] | None = None,
    date_order: Literal["dmy", "mdy", "ymd"] | None = None,
    start: str | None = None,
    death: str | None = None,
    dead: Mapping[str, Any] | None = None,
    alive: Mapping[str, Any] | None = None,
    new_therapy: str | None = None,
    ongoing: Mapping[str, Any] | None = None,
    not_ongoing: Mapping[str, Any] | None = None,
    finished: bool = False,
    cut_date: date | str | None = None,
    lost_after: int | None = None,
    ended: str | None = None,
    rename: Mapping[Any, str] | None = None,
    date_cells: Literal["exchanged", "right"] | None = None,
    odd_rows: Literal["drop", "keep"] | None = None,
    fill_down: bool = False,
    odd_dates: Literal["unknown"] | None = None,
    conflicts: Literal["first", "last"] | None = None,
    prefer: Literal["subjects", "responses"] | None = None,
    undated_patients: Literal["drop", "keep"] | None = None,
    screen_failures: Literal["drop", "keep"] | None = None,
    encoding: str | None = None,
    sizes: TrialSource | None = None,
    size: str | None = None,
    change: str | None = None,
    baseline: str | None = None,
    change_scale: Literal["percent", "fraction"] | None = None,
    sizes_where: Mapping[str, Any] | None = None,
    **options: Any,
) -> Trial:
    """Read a trial's tumour assessments, or its table of counts. What the keywords leave open is detected.

    The keywords are the reading flags of `basketlab analyze`.

    Args:
        source: The path of a CSV, Excel, SAS, SPSS, Stata, Parquet or Dataset-JSON file, or a DataFrame.
        subjects: A subject file such as DM or ADSL, which gives each patient's basket and the denominator.
        sheet: The workbook's sheet.
        basket: The column of the basket.
        patient: The column of the patient's id.
        visit: The column that orders a patient's assessments.
        response: The column of the overall response.
        visit_columns: In a wide file, the visits' columns in time order.
        best_response: In a file with one row a patient, the column of the best overall response.
        n_column: In a table of counts, the column of the number of patients.
        responders_column: In a table of counts, the column of the number of responders.
        where: The rows to keep, as `{"PARAMCD": "OVR"}`. A list of values means any of them.
        subjects_where: The same for the subject file.
        map: What a response value means, as `{"CHECK": "NE"}`.
        date_order: "dmy", "mdy" or "ymd", for dates such as 03/04/2025.
        start: The column of the first day of treatment, in either file. Earlier assessments are left out.
        death: The column of the date of death, in either file. "none" reads no such column.
        dead: The values that tell of a death, as `{"Vital status": 2}`, where the usual words are not used.
        alive: The values that tell of none, as `{"DTHDT": "UNK"}`.
        new_therapy: The column of the day on which another anticancer therapy began. Later assessments and deaths are
            left out, and the patient is not ongoing.
        ongoing: Who is still being assessed, as `{"status": "ongoing"}`, by a column of either file.
        not_ongoing: Values of that column that look like a slip for one that means ongoing, and are none.
        finished: Whether to take it that nobody is ongoing.
        cut_date: Read the trial as it stood on this day, given as a date or as "2025-03-31".
        lost_after: With a cut date and no status, the days without an assessment after which a patient is no longer
            ongoing; by default 120.
        ended: With a cut date, the column of the day on which a patient left. Who left only later was ongoing.
        rename: New names for baskets, as `{"NSCLC": "Lung"}`. Two with one new name become one.
        date_cells: "exchanged" or "right", where a spreadsheet may have exchanged days and months.
        odd_rows: "drop" or "keep" the rows that may be totals or notes.
        fill_down: Whether an empty basket means the one above.
        odd_dates: "unknown" takes a patient's date that is impossible as not known.
        conflicts: "first" or "last", where a patient has several starts, dates of death or undated statuses.
        prefer: "subjects" or "responses": the file to follow where the two disagree on a patient.
        undated_patients: "drop" or "keep" the patients without any date, where the file goes on past the cut date.
        screen_failures: "drop" or "keep" them. By default they are kept, with a warning.
        encoding: The encoding of a text or SAS file.
        sizes: A file of tumour sizes, such as ADTR or TR, where they are not in `source`.
        size: The column of the tumour's size, such as the sum of diameters. "none" reads no sizes.
        change: In place of `size`, the column of its change from baseline in percent.
        baseline: The column of the baseline size, where no row holds it.
        change_scale: "percent" or "fraction", where the changes are so small that they could be either.
        sizes_where: The rows of sizes to keep, as `{"TREVAL": "INVESTIGATOR"}`.
        **options: Any other keyword is refused, with the nearest of those above as a hint.

    Returns:
        The checked trial. Its `source` has the choices that read it and the account of its rows.

    Raises:
        InputError: The file cannot be read without a choice or a correction. It lists every problem.
    """
    options |= {key: value for key, value in locals().items() if key in ReadOptions.model_fields}
    for key in FILTERS:
        if isinstance(options.get(key), Mapping):
            options[key] = {
                column: [
                    cell_text(one) for one in (value if isinstance(value, list | tuple | set) else [value])
                ]
                for column, value in options[key].items()
            }
    for key in ("map", "rename"):
        if isinstance(options.get(key), Mapping):
            options[key] = {cell_text(old): cell_text(new) for old, new in options[key].items()}
    chosen = ReadOptions.checked({key: value for key, value in options.items() if value is not None})
    subject_workbook = None if subjects is None else _opened(subjects, chosen)
    try:
        sizes_workbook = None if sizes is None else _opened(sizes, chosen)
    except InputError as error:
        raise InputError(IN_SIZE_FILE, error.message) from None
    reading = examine(_opened(source, chosen), chosen, subject_workbook, sizes_workbook)
    if reading.trial is None:
        raise InputError(Message.joined("\n", reading.findings.problems))
    return reading.trial


def _opened(source: TrialSource, options: ReadOptions) -> Workbook:
    if isinstance(source, pd.DataFrame):
        if source.columns.empty:
            raise InputError(
                "The DataFrame is empty. It needs columns, such as basket, patient, visit and response."
            )
        return workbook_of_frame(source, "DataFrame")
    if not isinstance(source, str | PathLike | Upload):
        raise InputError(f"A trial is read from a path or a DataFrame, not from a {type(source).__name__}.")
    return open_workbook(source if isinstance(source, Upload) else Upload.from_path(source), options.encoding)


def examine(
    workbook: Workbook,
    options: ReadOptions,
    subject_workbook: Workbook | None = None,
    sizes_workbook: Workbook | None = None,
) -> Reading:
    """Read as far as possible."""
    subjects = None if subject_workbook is None else subject_table.subject_table(subject_workbook)
    layout = lay_out(workbook, options, subjects)
    table, findings = workbook.sheets[layout.sheet], layout.findings
    findings.warnings[:0] = dict.fromkeys(
        workbook.warnings + (subject_workbook.warnings if subject_workbook else ())
    )
    if options.subjects_where and subject_workbook is None:
        findings.problems.append(
            Message("There is a filter on subjects, but no subject file. Add it with ", Cure("subjects"), ".")
        )
    findings.problems += status.clashes(options, layout.shape == "counts")
    data, rows = None, table
    if layout.shape == "counts" and subject_workbook is not None:
        findings.problems.append("A table of counts has its own denominators. Leave out the subject file.")
    elif layout.shape == "counts":
        data = None if table.empty else _counts(table, layout, options)
    elif not table.empty:
        rows = table if findings.problems else _patients_rows(table, layout, options, layout.results)
        data = _scans(rows, layout, options, subjects)
    size_reader = SizeReader(rows, sizes_workbook, layout, options)
    sizes = None if data is None or findings.problems else size_reader.read(*data)
    # Sizes that were only detected and could not be read are not recorded, since naming them would make that a refusal.
    if sizes is not None and (columns := size_reader.columns):
        options = options.replace(
            **{columns.kind: columns.column}, baseline=columns.baseline or options.baseline
        )
    found = layout.patient_columns
    options = options.replace(
        sheet=layout.sheet or None,
        **{
            key: names[0] if len(names) == 1 else getattr(options, key)
            for key, names in (("start", found.starts), ("death", found.deaths), ("ended", found.ends))
        },
        ongoing=options.ongoing or ({found.statuses[0]: found.ongoing} if found.ongoing else {}),
        visit_columns=layout.visits if layout.shape == "wide" else (),
        **{role: layout.columns.get(role) for roles in ROLES.values() for role in roles},
    )
    if data is None or findings.problems:
        return Reading(table, layout, options, None, size_reader.columns)
    used = len(table) - sum(findings.dropped.values()) if isinstance(data[1], Totals) else data[1].state.size
    source = Source(
        name=workbook.name,
        checksum=workbook.checksum,
        subjects_name=subject_workbook.name if subject_workbook else None,
        subjects_checksum=subject_workbook.checksum if subject_workbook else None,
        sizes_name=sizes_workbook.name if sizes_workbook else None,
        sizes_checksum=sizes_workbook.checksum if sizes_workbook else None,
        reading=options,
        account=findings.account(used, "cells" if layout.shape == "wide" else "rows"),
    )
    trial = Trial(*data, source, tuple(findings.warnings), frozenset(findings.id_filters), sizes)
    return Reading(table, layout, options, trial, size_reader.columns)


def _counts(table: pd.DataFrame, layout: Layout, options: ReadOptions) -> _Data | None:
    findings = layout.findings
    if findings.problems:
        return None
    rows = counts.without_text_rows(table, layout.columns, findings)
    return counts.read_counts(filtered(rows, options.where, findings), layout.columns, options, findings)


def _scans(
    table: pd.DataFrame, layout: Layout, options: ReadOptions, subjects: pd.DataFrame | None
) -> _Data | None:
    findings, columns, wide = layout.findings, layout.columns, layout.shape == "wide"
    basket, patient = columns.get("basket"), columns.get("patient")
    who = [name for name in (basket, patient) if name is not None and name in table]
    results, visit = layout.results, layout.ordering
    complete, failures = not findings.problems, table.index[:0]
    if complete and subjects is None:
        table, failures = _screened(table, layout, options)
    rows = filtered(with_whole_visits(table), options.where, findings, patient)
    if not identities.check_calculated(
        rows, [*who, *visit, *results, *layout.patient_columns.used], findings
    ):
        return None
    if who:
        check_unmixed(rows, options.where, who + visit, results if complete else [], findings)
    patients, files = None, list[PatientRows]()
    if complete and not rows.empty:
        screening.note_screen_failures(
            rows[rows.index.isin(failures)], columns["basket"], columns["patient"], options, findings
        )
        rows, patients, files = _with_patients(table, rows, layout, options, subjects)
    if not results:
        return None
    tables = [table] if subjects is None else [table, subjects]
    status.find_values(tables, layout, options)
    vital_status.check_answers(tables, layout, options)
    assessed, times = (cells.from_wide if wide else cells.from_long)(rows, layout, options)
    if assessed.empty and not findings.problems:
        findings.problems.append(NOTHING_LEFT)
    if findings.problems or patients is None or times is None:
        return None
    return sequences(
        assessed, times, patients, files, layout, options, status.likely(tables, layout, options)
    )


def _screened(table: pd.DataFrame, layout: Layout, options: ReadOptions) -> tuple[pd.DataFrame, pd.Index]:
    """The rows without the failed screenings that are left out, and the numbers of the screen failures' rows."""
    basket, patient, vocabulary = layout.columns["basket"], layout.columns["patient"], Vocabulary(options.map)
    assessed = np.any([each(table[name], vocabulary.is_result) for name in layout.results], axis=0)
    treated = screening.show_treatment(table, layout.results, options)
    failed, earlier = screening.screened(table, basket, patient, treated)
    kept = screening.without_failed_screenings(
        table, failed, earlier & ~assessed, patient, options, layout.findings
    )
    return kept, table.index[failed]


def _patients_rows(
    table: pd.DataFrame, layout: Layout, options: ReadOptions, results: list[str]
) -> pd.DataFrame:
    """The rows that belong to a patient, each with its id and basket."""
    findings, patient, vocabulary = layout.findings, layout.columns["patient"], Vocabulary(options.map)
    basket = layout.columns["basket"] if layout.columns["basket"] in table else None
    long = layout.shape == "long"

    def has_result(rows: pd.DataFrame) -> np.ndarray:
        return np.any([each(rows[name], vocabulary.is_result) for name in results], axis=0)

    table = without_non_data_rows(
        table, basket, patient, has_result(table), options.odd_rows, findings, [] if long else results
    )
    empty = np.all([blank(table[name]) for name in [patient, *results, *layout.ordering]], axis=0)
    if long:
        table = filling.with_ids(table, basket, patient, empty, findings)
    if basket is not None:
        table = filling.with_baskets(
            table, basket, patient, has_result(table) if long else None, options.fill_down, findings
        )
    table = findings.drop(table, empty, "no patient and no result")
    return table.assign(
        **{name: identities.without_point_zero(table[name]) for name in (basket, patient) if name}
    )


def _with_patients(
    table: pd.DataFrame,
    rows: pd.DataFrame,
    layout: Layout,
    options: ReadOptions,
    subjects: pd.DataFrame | None,
) -> tuple[pd.DataFrame, pd.DataFrame | None, list[PatientRows]]:
    """The rows with their baskets, the (basket, patient) pairs that make up the denominator, and each file's rows on them."""
    findings, basket, patient = layout.findings, layout.columns["basket"], layout.columns["patient"]
    identities.require(rows, patient, "patient id", findings)
    identities.check_id_column(rows, layout.columns, findings)
    files: list[PatientRows] = []
    if subjects is None:
        identities.require(rows, basket, "basket", findings, filling.FILL_DOWN)
        before, patients = (
            part[[basket, patient]].drop_duplicates().set_axis(["basket", "patient"], axis=1)
            for part in (table, rows)
        )
        subject_table.note_lost_patients(before, patients, findings)
    elif both := subject_table.joined(rows, table, subjects, layout, options):
        rows, patients, subject_rows = both
        files.append(subject_rows)
    else:
        return rows, None, files
    if any(name in table for name in layout.patient_columns.used):
        by_basket = basket in table and (subjects is None or not patients["patient"].is_unique)
        who = [basket, patient] if by_basket else [patient]
        files.insert(
            0, subject_table.rows_of_patients(table, rows.index, who, patients, is_subject_file=False)
        )
    rows, patients = baskets.merged(rows, patients, layout.columns, options.rename, findings)
    places = row_keys(patients, ["basket", "patient"])
    patients = patients.iloc[np.unique(places, return_index=True)[1]]
    identities.check_ids(patients, findings)
    return rows, patients, [file.renumbered(places) for file in files]
