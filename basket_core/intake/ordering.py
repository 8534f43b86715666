"""Choose the column that puts a long file's rows in order, and check it against the others."""

import numpy as np
import pandas as pd

from basket_core.base.wording import quoted
from basket_core.errors import Cure, Message
from basket_core.intake import names
from basket_core.intake.categories import is_missing
from basket_core.intake.findings import Findings, rows_named
from basket_core.intake.layout import Layout
from basket_core.intake.table import each, row_keys, texts
from basket_core.intake.visits import Timeline, Unordered, timeline

# A column with one of these names may count within any that stands before it, as a day does within a cycle.
_NESTED = ("year", "cycle", "cyclenumber", "cycleno", "month", "week", "day")


def order_rows(
    rows: pd.DataFrame, evaluable: np.ndarray, layout: Layout, date_order: str | None, findings: Findings
) -> tuple[np.ndarray, bool] | None:
    """Each row's time, and whether the times are days. Only a row that is not evaluable may have none (NaN)."""
    who = [name for role, name in layout.columns.items() if role in ("basket", "patient") and name in rows]
    chosen = _choose(rows, evaluable, who, layout.visits, date_order, findings)
    if chosen is None:
        return None
    column, line = chosen
    layout.columns["visit"] = column
    findings.warnings += line.notes
    patient, time = row_keys(rows, who), _times(rows[column], line)

    def times_of(candidates: list[str]) -> dict[str, np.ndarray]:
        found = {}
        for name in candidates:
            try:
                found[name] = _times(rows[name], _timeline(rows[name], evaluable, date_order))
            except Unordered:
                continue
        return found

    if names.key(column) in _NESTED:
        outer = times_of(names.named(rows.columns, _NESTED[: _NESTED.index(names.key(column))]))
        if any(_at_odds(patient, time, other).any() for other in outer.values()):
            findings.warnings.append(
                f'Column "{column}" starts again within {quoted(outer)}, so together they order the visits.'
            )
            parts = pd.DataFrame({**outer, column: time})
            return parts.groupby(list(parts)).ngroup().to_numpy(float), False
    if line.in_days and (early := time < 0).any():
        findings.warnings.append(
            f'Column "{column}" is before the start of treatment in {rows_named(rows, early)}. Such a row counts '
            "as an assessment. If it is a baseline scan, label it so or remove it."
        )
    if not line.in_days:
        for name, other in times_of(
            [name for name in names.named(layout.visits, names.DATES) if name != column]
        ).items():
            if (odd := _at_odds(patient, time, other)).any():
                findings.warnings.append(
                    Message(
                        f'Column "{column}" orders the visits, but the dates in "{name}" disagree with it, in '
                        f"{rows_named(rows, odd)}. To order by date, name that column with ",
                        Cure("visit"),
                        ".",
                    )
                )
    return time, line.in_days


def _at_odds(patient: np.ndarray, time: np.ndarray, other: np.ndarray) -> np.ndarray:
    """The rows that `other` puts after a patient's previous row, while `time` does not."""
    order = np.lexsort([time, other, patient])
    odd = np.zeros(len(time), dtype=bool)
    odd[order[1:]] = (
        (np.diff(patient[order]) == 0) & (np.diff(other[order]) > 0) & (np.diff(time[order]) <= 0)
    )
    return odd


def _times(column: pd.Series, line: Timeline) -> np.ndarray:
    return each(column, lambda text: line.time.get(text, np.nan), float)


def _timeline(column: pd.Series, evaluable: np.ndarray, date_order: str | None) -> Timeline:
    if empty := [text for text in texts(column[evaluable]) if is_missing(text)]:
        raise Unordered("is empty beside a response. Fill it in", empty)
    return timeline([text for text in texts(column) if not is_missing(text)], str(column.name), date_order)


def _choose(
    rows: pd.DataFrame,
    evaluable: np.ndarray,
    who: list[str],
    visits: list[str],
    date_order: str | None,
    findings: Findings,
) -> tuple[str, Timeline] | None:
    """The first candidate that can be put in order and tells a patient's scans apart."""
    scans = {name: row_keys(rows, [*who, name]).max(initial=-1) + 1 for name in visits}
    # A date of birth or of enrolment is the same on all of a patient's rows.
    candidates = [
        name for name in visits if names.key(name) == "visit" or scans[name] >= 0.8 * max(scans.values())
    ]
    failures = []
    for column in candidates:
        try:
            line = _timeline(rows[column], evaluable, date_order)
        except Unordered as error:
            first = rows.index[each(rows[column], set(error.examples).__contains__)].min()
            findings.dates_ambiguous |= error.ask_date_order
            failures.append(Message(f'Column "{column}" (see row {first}) ', error.message, "."))
            continue
        if failures:
            findings.warnings.append(
                f'The visits in "{candidates[0]}" cannot all be put in order, so column "{column}" orders them.'
            )
        elif len(visits) > 1 and names.key(column) not in names.USUAL["visit"]:
            findings.warnings.append(
                Message(f'Column "{column}" was taken as the visit. Change that with ', Cure("visit"), ".")
            )
        return column, line
    dates = [name for name in names.named(rows.columns, names.DATES) if name not in candidates]
    cure = (
        Message("Name a column of dates with ", Cure("visit"), f", such as {quoted(dates[:1])}.")
        if dates
        else Message("A column of scan dates, named with ", Cure("visit"), ", would put any visits in order.")
    )
    findings.problems.append(Message.joined(" ", failures if findings.dates_ambiguous else [*failures, cure]))
    return None
