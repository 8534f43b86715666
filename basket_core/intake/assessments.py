"""From a file's rows to each patient's sequence of states."""

import numpy as np
import pandas as pd
from pandas.api.types import union_categoricals

from basket_core.base.wording import counted, listed, quoted, shortened
from basket_core.errors import Cure, Message
from basket_core.intake import names
from basket_core.intake.categories import MISSING, NON_TARGET, Vocabulary
from basket_core.intake.findings import Findings, rows_named
from basket_core.intake.layout import Layout
from basket_core.intake.limits import MOST_ASSESSMENTS
from basket_core.intake.ordering import order_rows
from basket_core.intake.table import each, texts
from basket_core.intake.visits import Timeline, Unordered, is_baseline, timeline
from basket_core.trials.trial import NE, PD, SD, Scans, natural_key

UNKNOWN = -1
# These are the working columns. Tidying trims every name from a file, so none can begin with a space.
STATE, TIME, PATIENT = " state", " time", " patient"
BASELINE = "screening or baseline"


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


def from_long(
    rows: pd.DataFrame, layout: Layout, vocabulary: Vocabulary, date_order: str | None, findings: Findings
) -> tuple[pd.DataFrame, bool]:
    """The assessments with their states and times, and whether the times are days."""
    labels = dict.fromkeys([*layout.visits[:1], *names.named(rows.columns, names.LABELS)])
    baseline = [each(rows[name], is_baseline) for name in labels]
    baseline += [(rows[name] == "Y").to_numpy() for name in names.named(rows.columns, ("ablfl", "rsblfl"))]
    rows = findings.drop(rows, np.any(baseline, axis=0), BASELINE) if baseline else rows
    response = layout.columns["response"]
    rows = with_states(rows, response, f'Column "{response}"', vocabulary, findings)
    if (missing := rows[STATE].to_numpy() == MISSING).any():
        findings.warnings.append(
            f'Column "{response}" has no result in {rows_named(rows, missing)}. Such a row is no assessment, but its patient counts.'
        )
    rows = findings.drop(rows, missing, "no result")
    if "patient" not in layout.columns or not layout.visits:
        return rows, False
    ordering = order_rows(rows, rows[STATE].to_numpy() != NE, layout, date_order, findings)
    if ordering is None:
        return rows, False
    time, in_days = ordering
    return findings.drop(rows.assign(**{TIME: time}), np.isnan(time), "NE, with no visit or date"), in_days


def from_wide(
    rows: pd.DataFrame, layout: Layout, vocabulary: Vocabulary, date_order: str | None, findings: Findings
) -> tuple[pd.DataFrame, bool]:
    """As `from_long`, with each visit's cell as a row. From here on the account counts cells."""
    columns = layout.visits
    findings.dropped = {reason: count * len(columns) for reason, count in findings.dropped.items()}
    try:
        line = timeline([name for name in columns if not is_baseline(name)], "", date_order)
    except Unordered:
        line = Timeline({})
    in_days = line.in_days and list(line.time.values()) == sorted(line.time.values())
    times = [line.time.get(name, 0) if in_days else place for place, name in enumerate(columns)]
    cells = rows[[name for name in dict.fromkeys(layout.columns.values()) if name in rows]]
    cells = cells.iloc[np.tile(np.arange(len(rows)), len(columns))]
    cells = cells.assign(
        **{STATE: union_categoricals([rows[name] for name in columns]), TIME: np.repeat(times, len(rows))}
    )
    cells = findings.drop(cells, np.repeat([is_baseline(name) for name in columns], len(rows)), BASELINE)
    cells = with_states(
        cells,
        STATE,
        f"The response in {listed((f'column {quoted([name])}' for name in columns), 4)}",
        vocabulary,
        findings,
    )
    return findings.drop(cells, cells[STATE].to_numpy() == MISSING, "no result"), in_days


def _ranks(column: pd.Series) -> tuple[list[str], np.ndarray]:
    """The distinct texts in natural order, and each row's place among them."""
    ordered = sorted(texts(column), key=natural_key)
    return ordered, each(column, {text: rank for rank, text in enumerate(ordered)}.__getitem__, np.int64)


def sequences(
    rows: pd.DataFrame, roster: pd.DataFrame, columns: dict[str, str], in_days: bool, findings: Findings
) -> tuple[tuple[str, ...], Scans]:
    """The baskets and their scans, with one result for each visit. `roster` lists every (basket, patient)."""
    (baskets, basket), (_, by_id) = _ranks(roster["basket"]), _ranks(roster["patient"])
    order = np.lexsort([by_id, basket])
    roster, basket = roster.iloc[order].astype(object), basket[order]
    own = rows[[columns["basket"], columns["patient"]]].astype(object)
    patient = pd.MultiIndex.from_frame(roster).get_indexer(pd.MultiIndex.from_frame(own))
    state = rows[STATE].to_numpy()
    worst_first = np.where(state == NE, NE, PD - state)
    rows = (
        rows[[STATE, TIME]].assign(**{PATIENT: patient}).iloc[np.lexsort([worst_first, rows[TIME], patient])]
    )
    rows = findings.drop(rows, rows.duplicated().to_numpy(), "a repeat of another row")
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
    day = rows[TIME].to_numpy(float) if in_days else None
    return tuple(baskets), Scans(
        roster["patient"].to_numpy(), basket, patient, rows[STATE].to_numpy(np.int8), day
    )
