"""Screen failures, and the patients who failed one screening and entered at the next."""

import re

import numpy as np
import pandas as pd

from basket_core.base.arrays import Bools
from basket_core.base.wording import counted, quoted
from basket_core.errors import Cure, Message
from basket_core.intake.findings import Findings, rows_named
from basket_core.intake.values import names
from basket_core.intake.values.follow_up_words import is_filler
from basket_core.intake.values.matching import is_yes
from basket_core.intake.values.table import MOST_CATEGORIES, blank, each, row_keys, texts
from basket_core.trials.source import ReadOptions

FAILED = "a screen failure"
_FAILURE = re.compile(r"screen(ing)?fail|scrn?fail|failed(at)?screen")
_ARMS = ("arm", "armcd", "armnrs")


def _marked(table: pd.DataFrame, basket: str) -> Bools:
    """The rows that any column calls a screen failure."""
    marked = np.zeros(len(table), dtype=bool)
    for name in table:
        is_arm = name == basket or names.key(name) in _ARMS
        if not is_arm and len(table[name].cat.categories) > MOST_CATEGORIES:
            continue
        is_flag = bool(_FAILURE.match(names.key(name)))
        if found := [
            text
            for text in table[name].cat.categories
            if _FAILURE.match(names.key(text))
            or (is_arm and names.key(text).startswith("notassign"))
            or (is_flag and is_yes(text))
        ]:
            marked |= table[name].isin(found).to_numpy()
    return marked


def screened(table: pd.DataFrame, basket: str, who: list[str], assessed: Bools) -> tuple[Bools, Bools]:
    """The rows of screen failures, and the rows of the failed screenings of patients who entered later.

    `who` are the columns that tell a patient, and `assessed` the rows of those who have results.
    """
    marked = _marked(table, basket)
    unassigned = marked | blank(table[basket])
    if not unassigned.any():
        return marked, marked
    patient, codes = row_keys(table, who), table[basket].cat.codes.to_numpy()
    failed_in = np.full(patient.max() + 1, -1)
    failed_in[patient[unassigned]] = codes[unassigned]
    entered = assessed | (codes != failed_in[patient])
    for name in names.named(table.columns, names.STARTS):
        entered |= ~each(table[name], is_filler)
    entered = np.isin(patient, patient[entered & ~unassigned])
    # A blank basket beside the patient's own is no screening, and the row may have their status or their death.
    return np.isin(patient, patient[marked]) & ~entered, marked & entered


def without_failed_screenings(
    table: pd.DataFrame, failed: Bools, earlier: Bools, patient: str, options: ReadOptions, findings: Findings
) -> pd.DataFrame:
    """Without the earlier screenings, and without the screen failures if the user has said so."""
    if earlier.any():
        findings.warnings.append(
            f"A failed screening was left out for a patient who entered later, in {rows_named(table, earlier)}."
        )
    dropped = failed & (options.screen_failures == "drop")
    if dropped.any():
        findings.warnings.append(
            f"Left out as screen failures: {counted(len(texts(table[patient][dropped])), 'subject')}."
        )
    return findings.drop(table, earlier | dropped, FAILED)


def note_screen_failures(
    failures: pd.DataFrame, basket: str, patient: str, options: ReadOptions, findings: Findings
) -> None:
    """`failures` are their rows that the filters leave."""
    if failures.empty or options.screen_failures:
        return
    cure = Message("To leave them out, use ", Cure("screen_failures", "drop"), ".")
    if (homeless := blank(failures[basket])).any():
        findings.problems.append(
            Message(f"A screen failure has no basket, in {rows_named(failures, homeless)}. ", cure)
        )
    else:
        count = counted(len(texts(failures[patient])), "subject")
        findings.warnings.append(
            Message(
                f"Screen failures are in the denominator: {count}, in {quoted(texts(failures[basket]))}. ",
                cure,
            )
        )
