"""Choose rows, and never mix readers or parameters."""

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from basket_core.base.wording import counted, quoted
from basket_core.errors import Cure, Message
from basket_core.intake.findings import Findings, no_such_column, rows_named
from basket_core.intake.layout.filling import CARRIED
from basket_core.intake.layout.identities import check_calculated
from basket_core.intake.values import names
from basket_core.intake.values.categories import is_missing, state_of
from basket_core.intake.values.matching import has_value, in_one_spelling, is_yes, matching
from basket_core.intake.values.table import MOST_CATEGORIES, each, filled_from, row_keys, texts
from basket_core.trials.source import WITHHELD

Filters = Mapping[str, tuple[str, ...]]
_ACCEPTED = ("rsacptfl", "acptfl")
_OVERALL = re.compile(r"ovrlresp|ovr|ovrresp|overallresponse.*")


def is_patient_id(column: str, patient: str | None) -> bool:
    return column == patient or "patient" in names.roles_named([column])


def names_patients(table: pd.DataFrame, column: str, patient: str | None) -> bool:
    """Whether a column's values are ids: the patient's own, or any others that mostly belong to one patient each."""
    if patient is None or patient not in table:
        return False
    if is_patient_id(column, patient):
        return True
    pairs = table[[column, patient]].drop_duplicates()
    owners = pairs.assign(**{column: in_one_spelling(pairs[column])}).drop_duplicates()[column].value_counts()
    return not names.roles_named([column]) and (owners == 1).sum() > max(2, (owners > 1).sum())


def note_spellings(matches: dict[str, list[str]], column: str, findings: Findings) -> None:
    if several := [found for value, found in matches.items() if value and len(found) > 1]:
        findings.warnings.append(f'In column "{column}", {quoted(several[0])} were taken as one value.')


def filtered(
    rows: pd.DataFrame, where: Filters, findings: Findings, patient: str | None = None
) -> pd.DataFrame:
    """The rows that match every column, on any of its values."""
    everything, merged, private = rows, dict[str, list[str]](), set[str]()
    for name, values in where.items():
        if WITHHELD in values:
            findings.problems.append(
                f'The filter on "{name}" named patients, and a result does not keep their ids. Give that filter again.'
            )
        elif column := names.find(rows.columns, name):
            merged.setdefault(column, []).extend(values)
            if names_patients(rows, column, patient):
                findings.id_filters.append(name)
                private.add(column)
        else:
            findings.problems.append(no_such_column(name, "to filter on", rows))
    check_calculated(rows, merged, findings)
    for column, given in merged.items():
        present = texts(everything[column])
        matches = matching(given, present, is_patient_id(column, patient))
        if column not in private:
            note_spellings(matches, column, findings)
        wanted = {text for found in matches.values() for text in found}
        absent = quoted(value for value in given if not matches[value])
        if not wanted:
            findings.problems.append(
                f'No row has {absent} in column "{column}". Choose among {quoted(sorted(present), 15)}.'
            )
            continue
        if absent:
            if column in private:
                absent = f"{sum(not found for found in matches.values())} of the filter's ids"
            findings.warnings.append(
                f'No row has {absent} in column "{column}". Check the spelling of that filter.'
            )
        rows = findings.drop(
            rows, ~each(rows[column], wanted.__contains__), f"left out by the filter on {column}"
        )
    if rows.empty and not everything.empty:
        findings.problems.append(f"No row passes all of the filters on {quoted(merged)}. Remove one of them.")
    return rows


def with_whole_visits(table: pd.DataFrame) -> pd.DataFrame:
    """SDTM records a visit at which nothing was assessed as the one test RSALL. It stands for the overall response too."""
    for code in names.named(table.columns, ("rstestcd",)):
        whole, overall = (has_value(table[code], test) for test in ("RSALL", "OVRLRESP"))
        if whole.any() and overall.any():
            like = np.where(whole, overall.argmax(), np.arange(len(table)))
            tests = names.named(table.columns, names.PARAMETERS)
            table = table.assign(**{name: filled_from(table[name], like) for name in tests})
    return table


def standard(table: pd.DataFrame) -> str | None:
    """The CDISC data set that a table is, if any."""
    keys = {names.key(name) for name in table}
    return (
        "SDTM RS"
        if "rstestcd" in keys
        else "ADaM ADRS"
        if "paramcd" in keys and keys & {"avalc", "aval"}
        else None
    )


def proposed_filters(table: pd.DataFrame) -> dict[str, tuple[str, ...]]:
    """The overall-response rows of a CDISC data set. A reader is never proposed: that is the user's choice."""
    proposal: dict[str, tuple[str, ...]] = {}
    for column in names.named(table.columns, names.PARAMETERS)[:1]:
        overall = [
            text for text in texts(in_one_spelling(table[column])) if _OVERALL.fullmatch(names.key(text))
        ]
        if len(overall) == 1:
            proposal[column] = (overall[0],)
    for column in names.named(table.columns, ("anl01fl",)):
        if has_value(table[column], "Y").any():
            proposal[column] = ("Y",)
    return proposal


def check_unmixed(
    rows: pd.DataFrame, where: Filters, visit: list[str], results: list[str], findings: Findings
) -> None:
    """Refuse several parameters, or several readers. `visit` are the columns that identify an assessment."""
    chosen = {names.find(rows.columns, name) for name in where}
    few = [
        name
        for name in rows
        if name not in visit + results and len(rows[name].cat.categories) <= MOST_CATEGORIES
    ]
    rows = rows.assign(**{name: in_one_spelling(rows[name]) for name in few})
    accepted = any(each(rows[column], is_yes).all() for column in names.named(rows.columns, _ACCEPTED))
    for family, what in (names.PARAMETERS, "parameters"), (names.READERS, "readers"):
        for column in names.named(rows.columns, family):
            values = sorted(texts(rows[column]))
            # One reading of each scan is no mixture, once it is the accepted one or the user has said so.
            by_choice = column in chosen or (
                what == "readers" and accepted and names.key(column) not in ("rseval", "aeval")
            )
            if len(values) < 2:
                continue
            one_each = _distinct(rows, [*visit, column]) == _distinct(rows, visit)
            if by_choice and one_each:
                continue
            _refuse_mixture(rows, column, what, findings)
            if one_each and what == "readers":
                findings.problems[-1] = Message(
                    findings.problems[-1],
                    " If they took turns within one review, give a ",
                    Cure("where"),
                    " for each of them.",
                )
            break
    if not findings.mixed and (unnamed := _unnamed_reader(rows, chosen, visit, results)):
        _refuse_mixture(rows, unnamed, "readings of the same visits", findings)
    if not findings.mixed:
        _note_doubts(rows, findings)


def _distinct(rows: pd.DataFrame, columns: list[str]) -> int:
    return int(row_keys(rows, columns).max(initial=-1)) + 1


def _refuse_mixture(rows: pd.DataFrame, column: str, what: str, findings: Findings) -> None:
    values = sorted(texts(rows[column]))
    example = proposed_filters(rows).get(column, [next(filter(None, values))])[0]
    flags = [
        name
        for name in names.named(rows.columns, _ACCEPTED)
        if 0 < has_value(rows[name], "Y").sum() < len(rows) and what != "parameters"
    ]
    accepted = (
        Message(", or take the readings that were accepted, with ", Cure("where", {flags[0]: "Y"}))
        if flags
        else ""
    )
    findings.mixed.append(column)
    # Which reader to use is the user's choice, but the overall response is no matter of taste.
    cure = Cure("where", {column: example}, example=column not in proposed_filters(rows))
    findings.problems.append(
        Message(
            f'Column "{column}" holds {len(values)} {what}, which must not be mixed: {quoted(values, 15)}. '
            "Choose one, such as ",
            cure,
            accepted,
            ".",
        )
    )


def _unnamed_reader(
    rows: pd.DataFrame, chosen: set[str | None], visit: list[str], results: list[str]
) -> str | None:
    """A column of any name whose few values split most visits in two, and explain every clash of results."""
    visits = _distinct(rows, visit)
    if not results or visits < 2 or _distinct(rows, visit + results) == visits:
        return None
    for column in rows:
        values = texts(rows[column])
        if (
            column in {*chosen, *visit, *results, CARRIED}
            or not 1 < len(values) <= 8
            or names.roles_named([column])
            or names.key(column) in names.SITES
        ):
            continue
        readings = _distinct(rows, [*visit, column])
        if (
            readings >= 1.5 * visits
            and readings >= 2 * len(values)
            and readings == _distinct(rows, [*visit, column, *results])
            and all(state_of(value) is None for value in values)
        ):
            return column
    return None


def _note_doubts(rows: pd.DataFrame, findings: Findings) -> None:
    for column in names.named(rows.columns, names.PARAMETERS[:2])[:1]:
        if others := [
            text
            for text in texts(rows[column])
            if not (_OVERALL.fullmatch(names.key(text)) or names.is_best_response(text))
        ]:
            findings.warnings.append(
                f"{column} is {quoted(others)}. Check that this is the overall response at each visit."
            )
    for column in names.named(rows.columns, ("dtype",)):
        if (derived := ~each(rows[column], is_missing)).any():
            findings.warnings.append(
                Message(
                    f"{column} marks {rows_named(rows, derived)} as derived, not observed. To leave such rows out, use ",
                    Cure("where", {column: ""}),
                    ".",
                )
            )
    for column in names.named(rows.columns, ("anl01fl",)):
        if unflagged := int((~has_value(rows[column], "Y")).sum()):
            findings.warnings.append(
                Message(
                    f"{counted(unflagged, 'row')} not flagged for analysis went in. To leave such rows out, use ",
                    Cure("where", {column: "Y"}),
                    ".",
                )
            )
