"""From assessments with their times to each patient's sequence of states."""

from dataclasses import replace

import numpy as np
import pandas as pd

from basket_core.base.arrays import Floats
from basket_core.errors import Cure
from basket_core.intake.assessments import treatment
from basket_core.intake.assessments.cells import COLUMN, STATE, TIME
from basket_core.intake.findings import Findings, rows_named
from basket_core.intake.layout.detection import Layout
from basket_core.intake.limits import MOST_ASSESSMENTS
from basket_core.intake.subjects import follow_up
from basket_core.intake.subjects.patient_dates import DateReader, Days
from basket_core.intake.subjects.patient_rows import PatientRows
from basket_core.intake.subjects.starts import read_starts
from basket_core.intake.values.table import each, places_in, texts
from basket_core.intake.values.times import Times
from basket_core.trials.source import ReadOptions
from basket_core.trials.trial import NE, PD, Doubt, Scans, natural_key

PATIENT, LABELLED = " patient", " labelled"
NOTHING_LEFT = (
    "No row is left that holds a response after baseline. Check the response column and the filters."
)


def _ranks(column: pd.Series) -> tuple[list[str], np.ndarray]:
    """The distinct texts in natural order, and each row's place among them."""
    ordered = sorted(texts(column), key=natural_key)
    return ordered, each(column, {text: rank for rank, text in enumerate(ordered)}.__getitem__, np.int64)


def sequences(
    rows: pd.DataFrame,
    times: Times,
    patients: pd.DataFrame,
    files: list[PatientRows],
    layout: Layout,
    options: ReadOptions,
    likely_status: Cure | None,
) -> tuple[tuple[str, ...], Scans]:
    """The baskets and their scans. `patients` lists every (basket, patient), and `files` are the rows on them."""
    findings = layout.findings
    (baskets, basket), (_, by_id) = _ranks(patients["basket"]), _ranks(patients["patient"])
    order = np.lexsort([by_id, basket])
    patients, basket, assessed = patients.iloc[order], basket[order], rows.index
    patient = places_in(patients, rows, layout.columns)
    rows = rows[[name for name in (STATE, COLUMN) if name in rows]].assign(**{PATIENT: patient})
    early, start = np.zeros(len(rows), dtype=bool), None
    # Labels do not make up for a date that is missing among others.
    if times.labelled is not None and not times.undated:
        rows[LABELLED] = times.labelled
    files = [file.renumbered(np.argsort(order)) for file in files]
    dates = DateReader(files, len(patients), options, findings, times)
    if columns := layout.patient_columns.starts:
        span = (
            pd.Series(np.floor(times.time)).groupby(patient).agg(["min", "max"]).reindex(range(len(patients)))
        )
        starts = read_starts(dates, columns, Days(*span.to_numpy().T) if times.calendar else None)
        start = starts.times
        dates = replace(dates, starts_by_column={columns[0]: start.time, **starts.other_columns})
        if times.calendar:
            early = treatment.from_the_start(times, start, columns[0], starts.other_columns, patient)

    def scans_of(kept: pd.DataFrame) -> Scans:
        day = kept[TIME].to_numpy(float).round(2) if times.in_days else None
        ids, state = patients["patient"].to_numpy(object), kept[STATE].to_numpy(np.int8)
        labelled = kept[LABELLED].to_numpy(float) if LABELLED in kept else None
        return Scans(
            ids,
            basket,
            kept[PATIENT].to_numpy(),
            state,
            day,
            times.undated,
            labelled=labelled,
            row=kept.index.to_numpy(),
            column=kept[COLUMN].to_numpy() if COLUMN in kept else None,
        )

    def other_reading(time: Floats) -> Scans:
        return scans_of(_one_a_visit(rows.assign(**{TIME: time}), Findings()))

    scans = scans_of(
        _one_a_visit(treatment.drop_early(rows.assign(**{TIME: times.time}), early, findings), findings)
    )
    if not scans.state.size:
        findings.problems.append(NOTHING_LEFT)
        return tuple(baskets), scans
    doubts = tuple(Doubt(text, tuple(map(other_reading, others))) for text, others in times.doubts)
    # Whether a doubt decides who responded depends on the analysis. Another order of states always moves the transitions.
    findings.warnings += [
        one.text for one in doubts if any(_evaluable(other) != _evaluable(scans) for other in one.readings)
    ]
    scans = replace(scans, doubts=doubts, best_only=layout.shape == "best", confirmed=layout.confirmed)
    scans = follow_up.followed_up(scans, order, assessed, start, dates, layout)
    findings.problems[:] = dict.fromkeys(findings.problems)
    findings.warnings[:] = dict.fromkeys(findings.warnings)
    scans = replace(scans, follow_up=replace(scans.follow_up, likely_status=likely_status))
    return follow_up.without_empty_baskets(baskets, scans, findings)


def _evaluable(scans: Scans) -> bytes:
    return (8 * scans.patient + scans.state)[scans.state != NE].tobytes()


def _one_a_visit(rows: pd.DataFrame, findings: Findings) -> pd.DataFrame:
    """The rows by patient and time, with one result for each visit."""
    rows = findings.drop(rows, rows[TIME].isna().to_numpy(), "NE, with no visit or date")
    state = rows[STATE].to_numpy()
    rows = rows.iloc[np.lexsort([np.where(state == NE, NE, PD - state), rows[TIME], rows[PATIENT]])]
    rows = findings.drop(rows, rows.duplicated([PATIENT, TIME, STATE]).to_numpy(), "a repeat of another row")
    if (outranked := rows.duplicated([PATIENT, TIME]).to_numpy()).any():
        findings.warnings.append(
            f"Some visits have different results. The worst was kept, with NE losing to any other; that set aside {rows_named(rows, outranked)}."
        )
    rows = findings.drop(rows, outranked, "another result at the same visit was kept")
    patient = rows[PATIENT].to_numpy()
    if (counts := np.bincount(patient, minlength=1)).max() > MOST_ASSESSMENTS:
        findings.problems.append(
            f"The patient in row {rows.index[patient == counts.argmax()].min()} has {counts.max():,} assessments, and "
            f"the limit is {MOST_ASSESSMENTS}. Check that the patient and visit columns are the right ones."
        )
    return rows
