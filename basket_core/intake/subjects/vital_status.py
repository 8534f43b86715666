"""What the files say in words of who died: a vital status, a flag, a reason for leaving, or a row of its own."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from basket_core.base.arrays import Bools
from basket_core.base.wording import quoted
from basket_core.intake.layout.detection import Layout
from basket_core.intake.layout.filters import is_patient_id
from basket_core.intake.layout.patient_columns import holds_days, says_death
from basket_core.intake.subjects.patient_rows import PatientRows, holding
from basket_core.intake.values import follow_up_names, names
from basket_core.intake.values.categories import is_missing, state_of
from basket_core.intake.values.day_ranges import first_day_in
from basket_core.intake.values.follow_up_words import (
    is_alive,
    is_dead,
    is_filler,
    is_meant_as_date,
    is_missing_code,
    mentions_dead,
)
from basket_core.intake.values.matching import is_no, is_yes, matching, named_by, value_key
from basket_core.intake.values.table import each, texts
from basket_core.intake.values.visits import is_number, is_year
from basket_core.trials.source import WITHHELD, ReadOptions

SILENT, ALIVE, UNCLEAR, DEAD = range(4)


def answers(column: pd.Series, name: str, options: ReadOptions) -> dict[str, int]:
    """By text, what the user has said that it means."""
    alive, dead = (named_by(option, name, texts(column)) for option in (options.alive, options.dead))
    return dict.fromkeys(alive, ALIVE) | dict.fromkeys(dead, DEAD)


def check_answers(tables: list[pd.DataFrame], layout: Layout, options: ReadOptions) -> None:
    """Of the values that the user calls dead or alive: ids stay out of a result, and one that no row has gets a warning."""
    findings, patient = layout.findings, layout.columns.get("patient")
    for name, values in [*options.dead.items(), *options.alive.items()]:
        cells = [table[column] for table in tables if (column := names.find(table.columns, name))]
        if WITHHELD in values:
            findings.problems.append(
                f'The values of "{name}" that mean dead or alive were ids, which a result does not keep. Give them again.'
            )
        elif any(is_patient_id(str(own.name), patient) for own in cells):
            findings.id_filters.append(name)
        elif cells:
            matches = matching(values, [text for own in cells for text in texts(own)])
            if absent := [value for value in values if not matches[value]]:
                findings.warnings.append(
                    f'No row has {quoted(absent)} in column "{name}". Check the spelling of who died.'
                )


def meanings(column: pd.Series, name: str, layout: Layout, options: ReadOptions) -> dict[str, int]:
    """By text, what a column says of its patient."""
    values, answered = texts(column), answers(column, name, options)
    # In a column of 1 and 2, either may be the yes.
    is_binary = all(
        value_key(text) in ("0", "1") for text in values if is_number(text) and not is_filler(text)
    )
    # Of two codes, the one that the user has not called dead is alive.
    codes = {value_key(text) for text in values if len(text) <= 3 and not is_missing(text)}
    names_the_dead = DEAD in answered.values() and len(codes) <= 2
    dated, in_study_days = name in layout.patient_columns.deaths, first_day_in(column, name) is not None
    vital = follow_up_names.is_vital_status(name) or follow_up_names.says_alive(name)

    def is_affirmed(text: str) -> bool:
        return is_yes(text) and not (is_number(text) and (holds_days(column, name) or not is_binary))

    def in_a_death_column(text: str) -> int:
        if is_filler(text) or is_alive(text) or (is_missing_code(text) and not in_study_days):
            return ALIVE
        is_code = is_number(text) and len(text) < 5 and not is_year(text) and not in_study_days
        if is_affirmed(text) or mentions_dead(text) or (is_meant_as_date(text) and not is_code):
            return DEAD
        return ALIVE if is_code and names_the_dead else UNCLEAR

    def meaning(text: str) -> int:
        if is_missing(text):
            return SILENT
        if dated or follow_up_names.is_death(name):
            return in_a_death_column(text)
        if says_death(name, text, name in layout.patient_columns.statuses):
            return DEAD
        if is_alive(text):
            return ALIVE
        if follow_up_names.says_alive(name) and (is_affirmed(text) or is_no(text)):
            return DEAD if is_no(text) else ALIVE
        if vital and value_key(text) in codes:
            return ALIVE if names_the_dead else UNCLEAR
        return SILENT

    return {text: meaning(text) for text in values} | answered


def statements(
    files: list[PatientRows], layout: Layout, options: ReadOptions
) -> Iterator[tuple[PatientRows, str, np.ndarray]]:
    """For each column without dates of death: its file, its name, and what each row says. No filter hides a death."""
    for name in layout.patient_columns.vital_statuses:
        for file in holding(files, name):
            column = file.table[name]
            said = each(column, meanings(column, name, layout, options).__getitem__, np.int8)
            if names.key(name) in names.PARAMETERS:
                said = _by_result(file, said, layout)
            yield file, name, np.where(file.patient >= 0, said, SILENT)


def _by_result(file: PatientRows, said: np.ndarray, layout: Layout) -> np.ndarray:
    """ADaM gives every patient a row of the parameter DEATH, whose result says whether they died."""
    table, about_death = file.table, said == DEAD
    results = [
        name for name in [*layout.results, *names.named(table.columns, ("avalc", "aval"))] if name in table
    ]
    no, yes = np.zeros((2, len(table)), dtype=bool)
    for name in results:
        undecided = ~(no | yes)
        no |= undecided & each(table[name], lambda text: is_no(text) or is_alive(text))
        yes |= undecided & each(table[name], lambda text: is_yes(text) or is_dead(text))
    if date_column := file.date_column(about_death & ~no):
        yes |= ~each(table[date_column], is_filler)
    return np.select([~about_death, no, yes], [said, ALIVE, DEAD], SILENT)


def rows_of_death(file: PatientRows, name: str, dead: Bools, layout: Layout) -> Bools:
    """Of the rows that say so, those whose own date may be that of the death.

    That is not so for an assessment, nor for a vital status that is copied onto all of a patient's rows.
    """
    kinds = names.PARAMETERS + names.EVENTS + names.LABELS + follow_up_names.DISPOSITIONS
    if layout.shape != "long" and not file.is_subject_file:
        return np.zeros_like(dead)
    assessed = np.zeros_like(dead)
    for result in [] if file.is_subject_file else layout.results:
        assessed |= each(file.table[result], lambda text: state_of(text) is not None)
    if names.key(name) in kinds or name in layout.results:
        return dead & ~assessed
    has_other_rows = np.isin(file.patient, file.patient[~dead])
    return dead & has_other_rows & ~np.isin(file.patient, file.patient[dead & assessed])
