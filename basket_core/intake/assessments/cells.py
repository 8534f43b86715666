"""From a file's rows, or a wide file's cells, to assessments with their states and times."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
from pandas.api.types import union_categoricals

from basket_core.base.wording import counted, listed, quoted, shortened
from basket_core.errors import Cure, Message
from basket_core.intake.assessments import treatment
from basket_core.intake.assessments.ordering import Ordering
from basket_core.intake.findings import Findings, rows_named
from basket_core.intake.layout.detection import Layout
from basket_core.intake.layout.filling import check_carried
from basket_core.intake.layout.wide import paired_dates, precedes_treatment
from basket_core.intake.values import names
from basket_core.intake.values.categories import MISSING, NON_TARGET, Vocabulary
from basket_core.intake.values.table import each, renamed, row_keys
from basket_core.intake.values.times import (
    Times,
    at_odds,
    date_readings,
    in_order_of,
    likeliest,
    placed,
    times_in,
)
from basket_core.intake.values.visits import Unordered, VisitOrder, is_negative, labelled_day, timeline
from basket_core.trials.source import ReadOptions
from basket_core.trials.trial import NE, SD

UNKNOWN = -1
# These are the working columns. Tidying trims every name from a file, so none can begin with a space.
COLUMN = " column"  # of a wide file's cell
STATE, TIME, DATE = " state", " time", " date"


def with_states(
    rows: pd.DataFrame, column: str, place: str, vocabulary: Vocabulary, findings: Findings
) -> pd.DataFrame:
    """The rows with their states. `place` names the column, or a wide file's columns, for a message."""
    state = each(
        rows[column], lambda text: UNKNOWN if (found := vocabulary.state(text)) is None else found, np.int8
    )
    if (unknown := state == UNKNOWN).any():
        values = rows[column][unknown]
        counts, firsts = values.value_counts(), values.drop_duplicates()
        findings.unknown = {text: int(count) for text, count in counts.items() if count}
        shown = [
            f'"{shortened(text)}" ({counted(counts[text], "time")}, first in row {row})'
            for row, text in firsts.head(40).items()
        ]
        more = f"; and {len(firsts) - len(shown):,} more" if len(firsts) > len(shown) else ""
        findings.problems.append(
            Message(
                f"{place} has {counted(len(firsts), 'value')} that cannot be read as a RECIST response: {'; '.join(shown)}{more}. "
                "Say what each means (CR, PR, SD, PD or NE), with ",
                Cure("map", {shortened(firsts.iloc[0]): "STATE"}, example=True),
                ".",
            )
        )
    if (non_target := state == NON_TARGET).any():
        findings.warnings.append(f"NON-CR/NON-PD counts as SD, in {rows_named(rows, non_target)}.")
    return rows.assign(**{STATE: np.where(non_target, np.int8(SD), state)})


def from_long(rows: pd.DataFrame, layout: Layout, options: ReadOptions) -> tuple[pd.DataFrame, Times | None]:
    """The assessments with their states, and their times."""
    findings, response = layout.findings, layout.results[0]
    if layout.shape == "long":
        rows = treatment.without_baseline(rows, layout.ordering, response, findings)
    rows = with_states(rows, response, f'Column "{response}"', Vocabulary(options.map), findings)
    for status in names.named(rows.columns, ("rsstat",)):
        not_done = each(rows[status], lambda text: names.key(text) in ("notdone", "nd"))
        rows = rows.assign(**{STATE: rows[STATE].mask(not_done & (rows[STATE] == MISSING), NE)})
    missing = unexpected = rows[STATE].to_numpy() == MISSING
    if layout.patient_columns.statuses or options.cut_date:
        # In a running trial, a patient's only row is empty until their first scan.
        patient = _patients(rows, layout)
        unexpected = missing & (np.bincount(patient)[patient] > 1)
    if unexpected.any():
        findings.warnings.append(
            f'Column "{response}" has no result in {rows_named(rows, unexpected)}. Such a row is no assessment, but its patient counts.'
        )
    rows = findings.drop(rows, missing, "no result")
    if "patient" not in layout.columns or rows.empty or not (layout.visits or layout.shape == "best"):
        return rows, None
    patient, state = _patients(rows, layout), rows[STATE].to_numpy()
    if layout.shape == "best":
        _check_one_each(rows, patient, response, findings)
        return rows, Times(np.zeros(len(rows)), undated="the file has only each patient's best response")
    times = Ordering(rows, patient, state, layout, options).times()
    if times is not None:
        check_carried(rows, layout.columns["patient"], patient, times.readings(), state, findings)
    return rows, times


def _check_one_each(rows: pd.DataFrame, patient: np.ndarray, column: str, findings: Findings) -> None:
    different = pd.DataFrame({"patient": patient, "state": rows[STATE]}).drop_duplicates()
    if (second := different["patient"].duplicated().to_numpy()).any():
        findings.problems.append(
            Message(
                f'Column "{column}" gives a patient a second best response, in {rows_named(different, second)}. Keep one '
                "row for each patient; or if the rows are assessments, name the column that orders them with ",
                Cure("visit"),
                ".",
            )
        )


def _patients(rows: pd.DataFrame, layout: Layout) -> np.ndarray:
    who = [name for role, name in layout.columns.items() if role in ("basket", "patient") and name in rows]
    return row_keys(rows, who)


def from_wide(rows: pd.DataFrame, layout: Layout, options: ReadOptions) -> tuple[pd.DataFrame, Times | None]:
    """As `from_long`, with each visit's cell as a row. From here on the account counts cells."""
    columns, findings = layout.visits, layout.findings
    findings.dropped = {reason: count * len(columns) for reason, count in findings.dropped.items()}
    try:
        line = timeline([name for name in columns if not precedes_treatment(name)], "", options.date_order)
    except Unordered:
        line = VisitOrder({})
    in_days = line.in_days and list(line.time.values()) == sorted(line.time.values())
    places = [line.time.get(name, 0) if in_days else place for place, name in enumerate(columns)]
    dates, nothing = paired_dates(rows, columns), renamed(rows[columns[0]], lambda _: "")
    cells = rows[[name for name in dict.fromkeys(layout.columns.values()) if name in rows]]
    cells = cells.iloc[np.tile(np.arange(len(rows)), len(columns))].assign(
        **{
            STATE: union_categoricals([rows[name] for name in columns]),
            TIME: np.repeat(places, len(rows)),
            COLUMN: np.repeat(np.arange(len(columns)), len(rows)),
            DATE: union_categoricals([rows[dates[name]] if name in dates else nothing for name in columns]),
        }
    )
    cells = findings.drop(
        cells, np.repeat(list(map(precedes_treatment, columns)), len(rows)), treatment.BASELINE
    )
    place = f"The response in {listed((f'column {quoted([name])}' for name in columns), 4)}"
    cells = with_states(cells, STATE, place, Vocabulary(options.map), findings)
    cells = findings.drop(cells, cells[STATE].to_numpy() == MISSING, "no result")
    if dates:
        cells = treatment.drop_early(cells, each(cells[DATE], is_negative), findings)
    times = Times(cells[TIME].to_numpy(float), in_days, in_days and line.calendar)
    labelled = np.array([labelled_day(name) for name in columns])[cells[COLUMN].to_numpy()]
    if dates and len(cells):
        # Headers such as "Response 2" only number the slots, where "Week 12" says when a scan was planned.
        planned = bool(line.time) and all(
            re.search("week|wk|cycle|month", name.casefold()) for name in line.time
        )
        name = next(iter(dates.values()))
        times = _by_paired_dates(
            cells, times, name, bool(line.time or options.visit_columns), planned, layout, options
        )
    if np.isfinite(labelled).any():
        times.labelled = labelled
    return cells, times


def _by_paired_dates(
    cells: pd.DataFrame,
    headers: Times,
    name: str,
    ordered: bool,
    planned: bool,
    layout: Layout,
    options: ReadOptions,
) -> Times:
    """`name` is that of the first column of dates. `ordered` says whether the headers alone put the visits in order."""
    patient, findings = _patients(cells, layout), layout.findings
    readings = date_readings(
        cells[DATE],
        "study day" if re.search(r"days?\d*$", names.whole_key(name)) else "date",
        options.date_order,
    )
    if not readings:
        problem = f'the dates in "{name}" and the columns like it cannot all be read'
        if not ordered:
            findings.problems.append(
                f"The visits cannot be put in order: {problem}. Write them as 2025-03-31."
            )
        return replace(headers, undated=problem)
    times = likeliest(
        [times_in(cells[DATE], name, line, patient, options.date_cells) for line in readings],
        name,
        patient,
        headers.time,
    )
    findings.warnings += readings[0].notes
    if (undated := np.isnan(times.time) & (cells[STATE].to_numpy() != NE)).any():
        times.in_days, times.undated = (
            False,
            f"a response has no date beside it, in {rows_named(cells, undated)}",
        )
    for time in times.readings():
        time[:] = placed(patient, time, headers.time)
    if planned and (odd := at_odds(patient, headers.time, times.time)).any():
        doubt = f"The dates in {rows_named(cells, odd)} are not in the order of their visits. Correct them."
        times.doubts.append((doubt, [in_order_of(patient, times.time, headers.time)]))
    return times
