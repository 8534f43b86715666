"""Which sheet and columns hold the trial, and in which shape."""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal

import pandas as pd

from basket_core.base.wording import quoted
from basket_core.errors import Cure, InputError, Message
from basket_core.intake.findings import Findings, no_such_column
from basket_core.intake.layout import wide
from basket_core.intake.layout.counts import WITH_SHARE
from basket_core.intake.layout.filters import filtered
from basket_core.intake.layout.patient_columns import PatientColumns, find_patient_columns
from basket_core.intake.layout.workbook import Workbook
from basket_core.intake.values import follow_up_names, names
from basket_core.intake.values.categories import MISSING, Vocabulary, is_missing
from basket_core.intake.values.table import each, texts
from basket_core.trials.source import ReadOptions

Shape = Literal["long", "wide", "best", "counts"]
ROLES: dict[Shape, tuple[str, ...]] = {
    "long": ("basket", "patient", "visit", "response"),
    "wide": ("basket", "patient"),
    "best": ("basket", "patient", "best_response"),
    "counts": ("basket", "n_column", "responders_column"),
}
_TIME_WORD = re.compile(r"visit|week|cycle|date|timepoint")


@dataclass
class Layout:
    sheet: str
    shape: Shape
    columns: dict[str, str] = field(default_factory=dict)  # by role; a role that was not found is absent
    visits: list[str] = field(default_factory=list)  # a long file's candidates, or a wide file's columns
    findings: Findings = field(default_factory=Findings)
    patient_columns: PatientColumns = field(default_factory=PatientColumns)
    confirmed: bool = False  # of best responses: whether their heading or their parameter calls them so

    @property
    def results(self) -> list[str]:
        """The columns that hold the responses."""
        if self.shape == "wide":
            return self.visits
        return [self.columns[role] for role in ("response", "best_response") if role in self.columns]

    @property
    def ordering(self) -> list[str]:
        """In a file with a row for each assessment, the column that is likeliest to order them."""
        return self.visits[:1] if self.shape == "long" else []


def lay_out(workbook: Workbook, options: ReadOptions, subjects: pd.DataFrame | None) -> Layout:
    """The layout of the chosen sheet, or of the one that fits best."""
    if options.sheet is not None and "" not in workbook.sheets:
        sheet = names.find([*workbook.sheets, *workbook.unreadable], options.sheet)
        if sheet in workbook.unreadable:
            raise InputError(workbook.unreadable[sheet])
        if sheet is None:
            raise InputError(
                f'There is no sheet "{options.sheet}". Those with data are {quoted(workbook.sheets, 30)}.'
            )
        return _of_sheet(sheet, workbook.sheets[sheet], options, subjects)
    layouts = [_of_sheet(sheet, table, options, subjects) for sheet, table in workbook.sheets.items()]
    best = min(
        layouts, key=lambda one: (len(one.findings.problems), one.shape == "counts", -len(one.columns))
    )
    if others := [one.sheet for one in layouts if one is not best and not one.findings.problems]:
        best.findings.warnings.append(
            Message(
                f'Only the sheet "{best.sheet}" was read. To read {quoted(others)} instead, use ',
                Cure("sheet"),
                ".",
            )
        )
    if best.findings.problems:
        best.findings.problems += workbook.unreadable.values()
    elif workbook.unreadable:
        best.findings.warnings.append(
            f'The sheet "{best.sheet}" was read. {quoted(workbook.unreadable)} could not be read as a table.'
        )
    return best


def _of_sheet(sheet: str, table: pd.DataFrame, options: ReadOptions, subjects: pd.DataFrame | None) -> Layout:
    vocabulary = Vocabulary(options.map)
    holding = [
        name for name in table if not names.is_summary(name) and _holds_responses(table[name], vocabulary)
    ]
    by_visit = wide.named_for_visits(table, holding)
    layout = Layout(sheet, _shape(table, options, by_visit))
    if layout.shape == "long" and (best := _best_responses(table, options, holding, vocabulary)):
        layout.shape, holding = "best", best
        options = options.replace(best_response=options.response)
        if not (names.is_best_response(best[0]) or options.where):
            layout.findings.warnings.append(
                f'The file has one row for each patient and no visits, so "{best[0]}" was taken as the best response.'
            )
    if table.empty:
        layout.findings.problems.append("The file has a header but no rows. Add a row for each assessment.")
    for role in ROLES[layout.shape]:
        given = getattr(options, role)
        source = table
        if role == "basket" and subjects is not None and _candidates(role, subjects, given, []):
            source = subjects
        found = _candidates(role, source, given, holding)
        if source is not table and given is None:
            _note_own_basket(found[0], table, layout.findings)
        if role == "visit":
            layout.visits = found
        elif len(found) > 1:
            _note_rivals(role, found, source, layout.findings)
        if found:
            layout.columns[role] = found[0]
        else:
            layout.findings.problems.append(_not_found(role, given, table, subjects is not None))
    if layout.shape != "counts":
        tables = [table] if subjects is None else [table, subjects]
        who = [name for role, name in layout.columns.items() if role in ("basket", "patient")]
        layout.patient_columns = find_patient_columns(tables, options, layout.ordering, who, layout.findings)
    if layout.shape == "best":
        by_heading = any(map(names.says_confirmed, layout.results))
        layout.confirmed = by_heading or _parameter_says(names.says_confirmed, table, options)
    if layout.shape == "wide":
        taken = layout.columns.values()
        layout.visits = wide.visit_columns(
            table, options, [name for name in by_visit if name not in taken], layout.findings
        )
    for role, column in layout.columns.items():
        if (first := next(r for r, c in layout.columns.items() if c == column)) != role and not (
            first == "n_column" and column in _counts_with_shares(table, "of")
        ):
            layout.findings.problems.append(
                f'Column "{column}" cannot be both the {first} and the {role}. Choose another.'
            )
    return layout


def _holds_responses(column: pd.Series, vocabulary: Vocabulary) -> bool:
    sample = Counter(column.array[:: max(1, len(column) // 2000)].tolist())
    states = [(vocabulary.state(text), count) for text, count in sample.items()]
    known, unknown = (
        sum(n for state, n in states if state != MISSING and (state is None) == side)
        for side in (False, True)
    )
    return known > unknown


def _shape(table: pd.DataFrame, options: ReadOptions, by_visit: list[str]) -> Shape:
    roles = names.roles_named(table.columns)
    if options.visit_columns:
        return "wide"
    if options.best_response:
        return "best"
    if options.n_column or options.responders_column:
        return "counts"
    if options.visit or options.response:
        return "long"
    numbered = [
        name
        for name in by_visit
        if re.search(r"\d", name)
        and (not names.roles_named([name]) or _TIME_WORD.search(names.whole_key(name)))
    ]
    if wide.has_repeated_pairs(table, by_visit):
        return "wide"
    if numbered and not {"visit", "response"} <= roles and (len(by_visit) > 1 or "visit" not in roles):
        return "wide"
    counts = {"n_column", "responders_column"} & roles
    if "patient" not in roles and _counts_with_shares(table, "of"):
        return "counts"
    return (
        "counts" if not by_visit and "visit" not in roles and len(counts) > ("patient" in roles) else "long"
    )


def _parameter_says(test: Callable[[str], bool], table: pd.DataFrame, options: ReadOptions) -> bool:
    """Whether a column such as PARAMCD has only values that pass the test, in the rows that the filters keep."""
    if not (columns := names.named(table.columns, names.PARAMETERS)):
        return False
    rows = filtered(table, options.where, Findings())
    values = ([text for text in texts(rows[name]) if not is_missing(text)] for name in columns)
    return any(own and all(map(test, own)) for own in values)


def _best_responses(
    table: pd.DataFrame, options: ReadOptions, holding: list[str], vocabulary: Vocabulary
) -> list[str]:
    """The columns that could be the response, if the file gives each patient only their best one."""
    if options.visit or table.empty:
        return []
    found = _candidates("response", table, options.response, holding)
    if not (found or options.response):
        found = [
            name
            for name in table
            if names.is_best_response(name) and each(table[name], vocabulary.is_result).any()
        ]
    if not found:
        return []
    if _parameter_says(names.is_best_response, table, options):
        return found
    is_best = names.is_best_response(found[0])
    if is_best and not names.named(table.columns, names.USUAL["visit"]):
        return found
    if not is_best and _candidates("visit", table, None, holding):
        return []
    who = [
        name
        for role in ("basket", "patient")
        for name in _candidates(role, table, getattr(options, role), [])[:1]
    ]
    with_result = table[each(table[found[0]], vocabulary.is_result)]
    return found if who and not with_result.duplicated(who).any() else []


def _counts_with_shares(table: pd.DataFrame, part: str) -> list[str]:
    """The columns of cells like "3/14" (with the part "of") or "3 (21.4)" (with "share")."""

    def is_so(column: pd.Series) -> bool:
        found = [WITH_SHARE.fullmatch(text) for text in texts(column[:200]) if text[:1].isdigit()]
        return 2 * sum(bool(one and one[part]) for one in found) > len(found)

    return [name for name in table if is_so(table[name])]


def _count_candidates(role: str, table: pd.DataFrame, found: list[str]) -> list[str]:
    fractions = _counts_with_shares(table, "of")
    counted = fractions + _counts_with_shares(table, "share")
    found = [name for name in found if name in counted or not names.is_share(name)]
    if found:
        return found
    if role == "n_column":  # cells like "3/14" hold both counts
        if not fractions:
            return []
        usual = names.named(fractions, names.USUAL["responders_column"])
        return _count_candidates("responders_column", table, usual)[:1]
    return [
        name for name in dict.fromkeys(counted) if re.search("respon|^orr|^or$|^crpr", names.key(name))
    ] or fractions


def _is_time(name: str) -> bool:
    days_since_the_start = names.first_day(name) is not None and bool(
        re.match("days(from|since|after|on)", names.key(name))
    )
    return days_since_the_start or bool(_TIME_WORD.search(names.key(name)))


def _candidates(role: str, table: pd.DataFrame, given: str | None, holding: list[str]) -> list[str]:
    if given is not None:
        return list(filter(None, [names.find(table.columns, given)]))
    if role == "best_response":
        return holding
    found = names.named(table.columns, names.USUAL[role])
    if role == "visit":
        # The plain name comes first, except in a CDISC file, where VISIT is only the planned visit.
        first = names.named(found, names.CDISC_DATES) + names.named(found, ("visit",))
        alike = [name for name in table if _is_time(name) and name not in holding]
        alike = [name for name in alike if not follow_up_names.is_patients_date(name)]
        return list(dict.fromkeys([*first, *found, *alike]))
    if role.endswith("_column"):
        return _count_candidates(role, table, found)
    if role != "response":
        return [name for name in found if not names.is_share(name)]
    found = [name for name in found if not names.is_summary(name)]
    alike = [name for name in holding if re.search("resp|recist", names.key(name))]
    return list(dict.fromkeys(found + alike)) or holding


def _in_words(role: str) -> str:
    return role.removesuffix("_column").replace("_", " ")


def _note_rivals(role: str, found: list[str], table: pd.DataFrame, findings: Findings) -> None:
    """Where another column could serve as well and says something else, ask or at least tell."""
    chosen, usual = found[0], names.USUAL[role.removeprefix("best_")]

    def differs(other: str) -> bool:
        if role.endswith("response"):
            return table[other].tolist() != table[chosen].tolist()
        pairs = len(table[[chosen, other]].drop_duplicates())
        return not pairs == len(texts(table[chosen])) == len(texts(table[other]))

    rivals = [
        other
        for other in found[1:]
        if names.key(other) not in ("aval", "rsorres", "rsstresc", "subjid", "recordid") and differs(other)
    ]
    cure, what = Cure(role), _in_words(role)
    if tied := [
        other
        for other in rivals
        if names.key(other) == names.key(chosen)
        or wide.stem(other) == wide.stem(chosen)
        or names.key(chosen) not in usual
    ]:
        findings.problems.append(
            Message(
                f"Columns {quoted([chosen, *tied])} could each be the {what}, and they differ. Name one with ",
                cure,
                ".",
            )
        )
    elif rivals:
        findings.warnings.append(
            Message(
                f'Column "{chosen}" was taken as the {what}, not {quoted(rivals)}. Change that with ',
                cure,
                ".",
            )
        )


def _note_own_basket(chosen: str, table: pd.DataFrame, findings: Findings) -> None:
    best = names.named([chosen, *table.columns], names.USUAL["basket"])[0]
    if best != chosen:
        findings.warnings.append(
            f'The subject file\'s "{chosen}" was taken as the basket, not "{best}". To use that, add it to the subject file.'
        )


def _not_found(role: str, given: str | None, table: pd.DataFrame, has_subjects: bool) -> str:
    what = _in_words(role)
    if given is not None:
        return no_such_column(given, f"for the {what}", table)
    cure = Message("Name it with ", Cure(role))
    if role == "basket" and not has_subjects:
        cure = Message(cure, ", or add a subject file that has it (DM or ADSL) with ", Cure("subjects"))
    return Message(f'No "{what}" column was found among {quoted(table.columns, 30)}. ', cure, ".")
