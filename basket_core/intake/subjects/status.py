"""The column that says who is still being scanned."""

from datetime import date

import numpy as np
import pandas as pd

from basket_core.base.arrays import Bools
from basket_core.base.wording import counted, quoted
from basket_core.errors import Cure, Message
from basket_core.intake.layout.detection import Layout
from basket_core.intake.layout.filters import matching, names_patients
from basket_core.intake.values import names
from basket_core.intake.values.categories import is_missing
from basket_core.intake.values.dates import spelled
from basket_core.intake.values.table import each, personal, places_in, texts
from basket_core.intake.values.times import Times, placed
from basket_core.trials.source import FINISHED, WITHHELD, ReadOptions

CDISC_ONGOING = "ONGOING"
_STILL_ON = (
    "ongoing",
    "ontreatment",
    "onstudy",
    "ontherapy",
    "treatmentongoing",
    "stillontreatment",
    "continuing",
)
_ENDED = ("complete", "discontinue", "notstarted", "screen")
_YES = ("y", "yes", "1", "true")
_MOST_STATUSES = 30


def clashes(options: ReadOptions, counts: bool) -> list[str]:
    """The options on follow-up that cannot be used as they are given."""
    problems: list[str] = []
    if counts and (given := [Cure(key) for key in ("ongoing", "cut_date", "death") if getattr(options, key)]):
        problems.append(
            Message(
                "A table of counts has no patients or dates. Give the scans, or leave out ",
                Message.joined(" and ", given),
                ".",
            )
        )
    if len(options.ongoing) > 1:
        problems.append(
            f"Who is ongoing is read from one column, not from {quoted(options.ongoing)}. Keep one."
        )
    if options.ongoing and options.finished:
        problems.append(
            Message(
                Cure("ongoing"),
                " names patients who are ongoing, and ",
                FINISHED,
                " says that nobody is. Keep one.",
            )
        )
    if options.lost_after is not None and options.cut_date is None:
        problems.append(
            Message(
                Cure("lost_after"),
                " counts back from a cut date. Add ",
                Cure("cut_date"),
                ", or leave it out.",
            )
        )
    return problems


def find_values(tables: list[pd.DataFrame], layout: Layout, options: ReadOptions) -> None:
    """Enter in the layout the status column's values that mean ongoing."""
    if not layout.statuses:
        return
    column, findings = layout.statuses[0], layout.findings
    tables = [table for table in tables if column in table]
    table, present = tables[0], list(dict.fromkeys(text for table in tables for text in texts(table[column])))
    if not options.ongoing:
        layout.ongoing = tuple(text for text in present if names.key(text).startswith(_STILL_ON))
        if unusual := [
            text
            for text in present
            if not (is_missing(text) or names.key(text).startswith(_ENDED) or text.upper() == CDISC_ONGOING)
        ]:
            meant = quoted(layout.ongoing) or "none of its values"
            findings.warnings.append(
                Message(
                    f'Column "{column}" has {quoted(unusual)}, and {meant} was taken to mean ongoing. Change that with ',
                    Cure("ongoing"),
                    ".",
                )
            )
        return
    name, given = next(iter(options.ongoing.items()))
    ids = names.named(table.columns, names.USUAL["patient"])
    if names_patients(
        table, column, next(filter(table.__contains__, [layout.columns.get("patient"), *ids]), None)
    ):
        findings.id_filters.append(name)
    matches = {
        value: matching(value, present) if value else list(filter(is_missing, present)) for value in given
    }
    layout.ongoing = tuple(text for found in matches.values() for text in found)
    if not given:
        findings.problems.append(
            f'Say which values of column "{column}" mean ongoing, among {quoted(sorted(present), 15)}.'
        )
    elif WITHHELD in given:
        findings.problems.append(
            Message(
                "The ongoing patients were named by their ids, which a result does not keep. Give ",
                Cure("ongoing"),
                " again.",
            )
        )
    elif not layout.ongoing:
        findings.problems.append(
            Message(
                f'Nobody has the status {quoted(given)} in column "{column}". Choose among {quoted(sorted(present), 15)}; '
                "or if nobody is ongoing any more, say so with ",
                FINISHED,
                ".",
            )
        )
    elif absent := [value for value in given if not matches[value]]:
        what = f"{len(absent)} of the ids" if name in findings.id_filters else quoted(absent)
        findings.warnings.append(
            f'Nobody has {what} in column "{column}". Check the spelling of who is ongoing.'
        )


def likely(tables: list[pd.DataFrame], layout: Layout, options: ReadOptions) -> Cure | None:
    """Where no status is read, the column and value that seem to give one."""
    if layout.statuses or options.finished:
        return None
    for table in tables:
        for name in table:
            if len(table[name].cat.categories) <= _MOST_STATUSES and (values := likely_values(table, name)):
                return Cure("ongoing", {name: values[0]})
    return None


def likely_values(table: pd.DataFrame, column: str) -> list[str]:
    """Those that seem to mean ongoing."""
    words = _STILL_ON + _YES if names.key(column) in _STILL_ON else _STILL_ON
    return names.named(texts(table[column]), words)


def by_last_row(
    patients: pd.DataFrame,
    rows: pd.DataFrame,
    assessed: pd.Index,
    times: Times,
    layout: Layout,
    cut: date | None,
) -> pd.DataFrame:
    """Give a patient who has a status on several rows that of the last in time, up to any cut.

    `times` are those of the rows `assessed`. Any other row has its own date, or else follows its neighbour in the file.
    """

    def day(text: str) -> float:
        found = spelled(text)
        order = found and (times.date_order or found.order)
        return (found and order and found.day(order)) or np.nan

    for name in filter(rows.__contains__, layout.statuses):
        time, written = (
            pd.Series(times.time, assessed).reindex(rows.index).to_numpy(float),
            ~each(rows[name], is_missing),
        )
        patient, counts = places_in(patients, rows, layout.columns), written | ~np.isnan(time)
        several = np.bincount(patient, written)[patient] > 1
        if times.calendar:
            time = np.where(np.isnan(time), each(rows[layout.columns["visit"]], day, float), time)
            counts &= cut is None or ~(np.floor(time) > cut.toordinal())
        if not (counts := counts & several).any():
            continue
        patient, time = patient[counts], time[counts]
        steps = np.diff(time)[np.diff(patient) == 0]
        downward = np.arange(patient.size) * (-1 if (steps < 0).sum() > (steps > 0).sum() else 1)
        order = np.lexsort([downward, placed(patient, time, downward), patient])
        last = order[np.diff(patient[order], append=-1) != 0]
        cells = patients[personal(name)].to_numpy(object).copy()
        cells[patient[last]] = rows[name].to_numpy(object)[counts][last]
        patients = patients.assign(**{personal(name): pd.Categorical(cells)})
    return patients


def marked(patients: pd.DataFrame, may_go_on: Bools, layout: Layout, options: ReadOptions) -> Bools | None:
    """Whom the status calls ongoing, or None without one. Only the patients who `may_go_on` are worth a warning."""
    if not layout.statuses:
        return np.zeros(len(patients), dtype=bool) if options.finished else None
    column, *others = layout.statuses
    cells, warnings = patients[personal(column)], layout.findings.warnings
    empty = each(cells, is_missing)
    empty_is_ongoing = any(map(is_missing, layout.ongoing))
    ongoing = np.where(empty, empty_is_ongoing, each(cells, layout.ongoing.__contains__))
    # In a column that marks only those who are ongoing, an empty cell is an answer.
    if not empty_is_ongoing and (~ongoing & ~empty).any() and (unknown := int((empty & may_go_on).sum())):
        warnings.append(
            f'Column "{column}" has no status for {counted(unknown, "patient")} without a PD, taken as not ongoing.'
        )
    for other in others:
        theirs = each(patients[personal(other)], lambda text: text.upper() == CDISC_ONGOING)
        if differing := int(((theirs != ongoing) & may_go_on).sum()):
            warnings.append(
                Message(
                    f'Column "{column}" says who is ongoing. "{other}" differs for {counted(differing, "patient")}; to follow it, use ',
                    Cure("ongoing", {other: CDISC_ONGOING}),
                    ".",
                )
            )
    return ongoing
