"""The columns, in either file, that say when each patient started, and whether they are still assessed, left or died."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field

import pandas as pd

from basket_core.errors import Cure, Message
from basket_core.intake.findings import Findings, no_such_column
from basket_core.intake.values import follow_up_names, follow_up_words, names
from basket_core.intake.values.categories import is_missing
from basket_core.intake.values.dates import spelled
from basket_core.intake.values.table import MOST_CATEGORIES, texts
from basket_core.intake.values.visits import is_date_number, is_number, is_year
from basket_core.trials.source import NO_COLUMN, ReadOptions

# A plain "Start date" after such a column is the start of that.
_OTHER_SUBJECT = re.compile(
    r"\b(adverse|s?ae|aeterm|prior|previous|subsequent|concomitant|conmed|medication|radiotherapy)\b"
)


@dataclass
class PatientColumns:
    starts: list[str] = field(default_factory=list)  # a patient's start comes from the first that has it
    deaths: list[str] = field(default_factory=list)  # with dates or study days
    possible_deaths: list[str] = field(default_factory=list)  # dates whose name leaves that open
    last_contacts: list[str] = field(default_factory=list)  # dates that are the death's for those who died
    vital_statuses: list[str] = field(default_factory=list)  # any other column that may say who died
    statuses: list[str] = field(default_factory=list)  # the first says who is ongoing
    ongoing: tuple[str, ...] = ()  # its values that do
    possibly_ongoing: tuple[str, ...] = ()  # its other values that may be slips or other words for those
    new_therapy: list[str] = field(default_factory=list)
    possible_new_therapy: list[str] = field(default_factory=list)  # where the user named none
    # These two are read only for a cut date.
    ends: list[str] = field(default_factory=list)
    consents: list[str] = field(default_factory=list)

    @property
    def used(self) -> list[str]:
        dates = [
            *self.starts,
            *self.deaths,
            *self.possible_deaths,
            *self.last_contacts,
            *self.new_therapy,
            *self.ends,
            *self.consents,
        ]
        return list(dict.fromkeys([*dates, *self.vital_statuses, *self.statuses]))


def find_patient_columns(
    tables: list[pd.DataFrame], options: ReadOptions, visit: list[str], who: list[str], findings: Findings
) -> PatientColumns:
    """`visit` has the column that orders the assessments, if any, and `who` those of the basket and the patient."""
    columns: dict[str, list[pd.Series]] = {}
    for table in tables:
        for name in table:
            columns.setdefault(name, []).append(table[name])

    def chosen(given: str | None, usual: list[str], purpose: str) -> list[str]:
        if not given:
            return [name for name in usual if not all(is_missing(text) for text in _values(columns[name]))]
        name = names.find(columns, given)
        if name is None and given.casefold() != NO_COLUMN:
            findings.problems.append(no_such_column(given, purpose, columns))
        return [name] if name else []

    def dated(is_named: Callable[[str], bool]) -> list[str]:
        return [
            name
            for name, parts in columns.items()
            if name not in visit and is_named(name) and any(holds_days(cells, name) for cells in parts)
        ]

    starts = names.named(columns, names.STARTS)
    for table in tables if options.start is None else ():
        starts += [name for name in _plain_starts(table, findings) if name not in visit + starts]
    statuses = [] if options.finished else names.named(columns, follow_up_names.STATUSES)
    found = PatientColumns(
        starts=chosen(options.start, starts, "with the start of treatment"),
        deaths=chosen(options.death, dated(follow_up_names.is_death), "with the date of death"),
        statuses=chosen(next(iter(options.ongoing), None), statuses, "to say who is ongoing"),
        new_therapy=chosen(options.new_therapy, [], "with the start of a new therapy"),
        possible_new_therapy=[] if options.new_therapy else dated(follow_up_names.is_new_therapy),
    )
    answered = [
        column for name in [*options.dead, *options.alive] for column in chosen(name, [], "to say who died")
    ]
    found.vital_statuses = [
        name
        for name, parts in columns.items()
        if name not in found.deaths
        and (
            name in answered
            or (name not in who and _may_say_who_died(name, parts, name in found.statuses, options))
        )
    ]
    if not (options.death or found.deaths):
        found.possible_deaths = dated(follow_up_names.mentions_death)
        found.last_contacts = dated(follow_up_names.is_last_contact) if found.vital_statuses else []
    ends = []
    if options.cut_date:
        found.consents = dated(follow_up_names.is_consent)
        status = next(iter(found.statuses), None)
        values = " ".join(text for values in options.ongoing.values() for text in values)
        for is_named in _ends_of(status, values):
            ends += dated(is_named)
        # The same day for every patient is that of the export.
        ends = [
            name
            for name in ends
            if not follow_up_names.is_status_date(name) or len(set(_values(columns[name]))) > 1
        ]
        # An empty date can be the status itself.
        ends = dated(lambda name: name == status) + ends
    found.ends = chosen(options.ended, ends[:1], "with the day on which a patient left")
    return found


def _values(parts: list[pd.Series]) -> list[str]:
    return [text for cells in parts for text in texts(cells)]


def _ends_of(status: str | None, ongoing: str) -> list[Callable[[str], bool]]:
    """The kinds of column that can say when this status ended, the best first."""
    study, treatment = follow_up_names.is_end_of_study, follow_up_names.is_end_of_treatment
    said = names.whole_key(f"{status} {ongoing}")
    if status is None:
        return [study]
    if said.startswith("eos"):
        return [study, follow_up_names.may_be_end]
    on_treatment = said.startswith("eot") or "treatment" in said or "therapy" in said
    return [*([treatment, study] if on_treatment else [study, treatment]), follow_up_names.may_be_end]


def _may_say_who_died(name: str, parts: list[pd.Series], is_status: bool, options: ReadOptions) -> bool:
    if follow_up_names.is_death(name):
        # A date of death that the user passed over says nothing either.
        return not options.death or (
            options.death.casefold() != NO_COLUMN and not any(holds_days(cells, name) for cells in parts)
        )
    if follow_up_names.is_about_others(name):
        return False
    if follow_up_names.is_vital_status(name) or follow_up_names.says_alive(name):
        return True
    few = [cells for cells in parts if len(cells.cat.categories) <= MOST_CATEGORIES]
    values = [text for cells in few for text in cells.cat.categories]
    return any(says_death(name, text, is_status) for text in values)


def says_death(column: str, text: str, is_status: bool) -> bool:
    """Whether a cell tells of a death. In a column of any other name, such as comments, only the bare word does."""
    if names.key(column) in names.PARAMETERS:
        return follow_up_names.is_death(text)
    if is_status or follow_up_names.is_status_or_reason(column):
        return follow_up_words.mentions_dead(text)
    return follow_up_words.is_dead(text)


def _plain_starts(table: pd.DataFrame, findings: Findings) -> list[str]:
    """A plain "Start" or "Start date" may as well be of a scan or an event, unless nearly every patient has only one."""
    who = names.named(table.columns, names.USUAL["patient"])[:1]
    who += names.named(table.columns, names.USUAL["basket"])[: len(who)]

    def is_one_a_patient(name: str) -> bool:
        written = table[~table[name].isin(list(filter(is_missing, texts(table[name]))))]
        further_rows = written.duplicated(who).sum()
        further_dates = written[[*who, name]].drop_duplicates().duplicated(who).sum()
        return bool(2 * further_dates <= further_rows)

    found = []
    for name in names.named(table.columns, ("startdate", "start", "datestarted")) if who else ():
        if not (is_one_a_patient(name) and (names.is_date(name) or holds_days(table[name][:200], name))):
            continue
        before = table.columns[max(table.columns.get_loc(name) - 1, 0)]
        if not _OTHER_SUBJECT.search(names.words(before)):
            found.append(name)
            continue
        findings.warnings.append(
            Message(
                f'Column "{name}" follows "{before}", so it was not taken as the start of treatment. If it is, say so with ',
                Cure("start", name),
                ".",
            )
        )
    return found


def holds_days(cells: pd.Series, name: str) -> bool:
    """Whether any cell is a real date, or a study day in a column that is named for those."""
    in_days, may_be_years = names.first_day(name) is not None, follow_up_names.is_patients_date(name)

    def is_day(text: str) -> bool:
        return (
            bool(spelled(text))
            or is_date_number(text)
            or (in_days and is_number(text))
            or (may_be_years and is_year(text))
        )

    return any(is_day(text) and not follow_up_words.is_filler(text) for text in texts(cells))
