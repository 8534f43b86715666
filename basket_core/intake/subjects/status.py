"""The column that says who is still being scanned."""

from dataclasses import fields, replace
from difflib import get_close_matches
from functools import partial

import numpy as np
import pandas as pd

from basket_core.base.arrays import Bools
from basket_core.base.wording import counted, quoted
from basket_core.errors import Cure, Message
from basket_core.intake.findings import Findings
from basket_core.intake.layout.detection import Layout
from basket_core.intake.layout.filters import is_patient_id, names_patients, note_spellings
from basket_core.intake.layout.patient_columns import PatientColumns, holds_days
from basket_core.intake.subjects.patient_dates import DateReader
from basket_core.intake.subjects.status_history import Status, StatusReader
from basket_core.intake.values import names
from basket_core.intake.values.categories import is_missing
from basket_core.intake.values.follow_up_words import is_filler, mentions_dead
from basket_core.intake.values.matching import first_spellings, is_yes, matching, named_by, value_key
from basket_core.intake.values.table import MOST_CATEGORIES, texts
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
_PERHAPS_ON = ("active", "intreatment", "instudy", "stillon")
_ON_PATIENTS = ("ongoing", "cut_date", "death", "dead", "alive", "new_therapy", "ended")
_ENDED = ("complete", "discontinue", "notstarted", "screen")


def clashes(options: ReadOptions, counts: bool) -> list[str]:
    """The options on follow-up that cannot be used as they are given."""
    problems: list[str] = []
    if counts and (given := [Cure(key) for key in _ON_PATIENTS if getattr(options, key)]):
        problems.append(
            Message(
                "A table of counts has no patients or dates. Give the assessments, or leave out ",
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
    columns, findings = layout.patient_columns, layout.findings
    if not columns.statuses:
        return
    column = columns.statuses[0]
    tables = [table for table in tables if column in table]
    table, present = tables[0], list(dict.fromkeys(text for table in tables for text in texts(table[column])))
    if not options.ongoing:
        columns.ongoing = tuple(text for text in present if names.key(text).startswith(_STILL_ON))
        if unusual := [
            text
            for text in present
            if not (
                is_missing(text)
                or names.key(text).startswith(_ENDED)
                or mentions_dead(text)
                or _is_cdisc_ongoing(text)
            )
        ]:
            meant = quoted(columns.ongoing) or "none of its values"
            findings.warnings.append(
                Message(
                    f'Column "{column}" has {quoted(unusual)}, and {meant} was taken to mean ongoing. Change that with ',
                    Cure("ongoing"),
                    ".",
                )
            )
        _find_alike(present, columns, options)
        return
    name, given = next(iter(options.ongoing.items()))
    ids = names.named(table.columns, names.USUAL["patient"])
    patient = next(filter(table.__contains__, [layout.columns.get("patient"), *ids]), None)
    of_dates = holds_days(table[column], column)
    are_ids = names_patients(table, column, patient) and not (of_dates and given == ("",))
    matches = matching(given, present, is_patient_id(column, patient))
    if are_ids:
        findings.id_filters.append(name)
    else:
        note_spellings(matches, column, findings)
    if "" in matches and of_dates:
        matches[""] = list(filter(is_filler, present))
    columns.ongoing = tuple(text for found in matches.values() for text in found)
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
    elif not columns.ongoing:
        findings.problems.append(
            Message(
                f'Nobody has the status {quoted(given)} in column "{column}". Choose among {quoted(sorted(present), 15)}; '
                "or if nobody is ongoing any more, say so with ",
                FINISHED,
                ".",
            )
        )
    elif absent := [value for value in given if not matches[value]]:
        what = f"{len(absent)} of the ids" if are_ids else quoted(absent)
        findings.warnings.append(
            f'Nobody has {what} in column "{column}". Check the spelling of who is ongoing.'
        )
    if not are_ids:
        _find_alike(present, columns, options)


def _find_alike(present: list[str], columns: PatientColumns, options: ReadOptions) -> None:
    """Enter the values that may be slips or other words for one that means ongoing."""
    column, ongoing = columns.statuses[0], columns.ongoing or [CDISC_ONGOING]
    keys = tuple(key for key in map(names.key, ongoing) if len(key) > 4 and key.isalpha())
    settled = {*columns.ongoing, *named_by(options.not_ongoing, column, present)}
    others = {text: names.key(text) for text in present[:MOST_CATEGORIES] if text not in settled}
    columns.possibly_ongoing = tuple(
        text
        for text, key in others.items()
        if key.startswith((*keys, *_STILL_ON, *_PERHAPS_ON))
        or get_close_matches(key, [own for own in keys if own[:2] == key[:2]], cutoff=0.8)
    )


def _is_cdisc_ongoing(text: str) -> bool:
    return value_key(text) == value_key(CDISC_ONGOING)


def likely(tables: list[pd.DataFrame], layout: Layout, options: ReadOptions) -> Cure | None:
    """Where no status is read, the column and value that seem to give one."""
    if layout.patient_columns.statuses or options.finished:
        return None
    for table in tables:
        for name in table:
            if len(table[name].cat.categories) <= MOST_CATEGORIES and (values := likely_values(table, name)):
                return Cure("ongoing", {name: values[0]})
    return None


def likely_values(table: pd.DataFrame, column: str) -> list[str]:
    """Those that seem to mean ongoing."""
    values = texts(table[column])
    flagged = list(filter(is_yes, values)) if names.key(column) in _STILL_ON else []
    return list(dict.fromkeys(first_spellings(names.named(values, _STILL_ON) + flagged).values()))


def read_status(
    dates: DateReader, columns: PatientColumns, may_go_on: Bools, scan_times: pd.Series | None, timed: bool
) -> Status | None:
    """None without a status. Only the patients who `may_go_on` are worth a question or a warning."""
    if not columns.statuses:
        return (
            Status(*np.zeros((len(fields(Status)), dates.size), dtype=bool))
            if dates.options.finished
            else None
        )
    column, *others = columns.statuses
    given, warnings = next(iter(dates.options.ongoing.values()), columns.ongoing), dates.findings.warnings
    empty_is_ongoing = any(map(is_missing, given))

    def means_ongoing(text: str, also: str | None = None) -> bool:
        return text in (*columns.ongoing, also) or (empty_is_ongoing and is_missing(text))

    reader = StatusReader(dates, column, means_ongoing, may_go_on, scan_times, timed)
    found = reader.status()
    # In a column that marks only those who are ongoing, an empty cell is an answer.
    names_the_ended = (found.written & ~found.ongoing).any()
    if names_the_ended and not empty_is_ongoing and (unknown := int((~found.written & may_go_on).sum())):
        warnings.append(
            f'Column "{column}" has no status for {counted(unknown, "patient")} without a PD, taken as not ongoing.'
        )
    unasked = replace(dates, findings=Findings())
    for value in columns.possibly_ongoing:
        with_it = replace(reader, dates=unasked, means_ongoing=partial(means_ongoing, also=value)).status()
        if count := int((with_it.ongoing & ~found.ongoing & may_go_on).sum()):
            dates.findings.problems.append(
                Message(
                    f'Column "{column}" has {quoted([value])} for {counted(count, "patient")}, which may mean the same as '
                    f"{quoted(given or [CDISC_ONGOING])}. Say whether it means ongoing too, with ",
                    Cure("ongoing", {column: (*given, value)}),
                    " or ",
                    Cure("not_ongoing", {column: value}),
                    ".",
                )
            )
    for other in others:
        theirs = replace(reader, dates=unasked, name=other, means_ongoing=_is_cdisc_ongoing).status()
        if differing := int(((theirs.ongoing != found.ongoing) & may_go_on).sum()):
            warnings.append(
                Message(
                    f'Column "{column}" says who is ongoing. "{other}" differs for {counted(differing, "patient")}; to follow it, use ',
                    Cure("ongoing", {other: CDISC_ONGOING}),
                    ".",
                )
            )
    return found
