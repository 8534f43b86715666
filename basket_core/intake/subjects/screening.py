"""Screen failures, and the patients who failed one screening and entered at the next."""

import re

import numpy as np
import pandas as pd

from basket_core.base.arrays import Bools
from basket_core.base.wording import counted, quoted
from basket_core.errors import Cure, Message
from basket_core.intake.findings import Findings, rows_named
from basket_core.intake.values import follow_up_names, names
from basket_core.intake.values.categories import MISSING, Vocabulary
from basket_core.intake.values.follow_up_words import is_filler, is_meant_as_date
from basket_core.intake.values.matching import in_one_spelling
from basket_core.intake.values.table import MOST_CATEGORIES, blank, each, row_keys, texts
from basket_core.trials.source import ReadOptions
from basket_core.trials.trial import NE

FAILED = "a screen failure"
_FAILURE = re.compile(r"screen(ing)?fail|scrn?f(ail|fl)|failed(at)?screen")
_NOT_ENTERED = ("sf", "noteligible", "ineligible", "notenrolled")
_ARMS = ("arm", "armcd", "armnrs")


def _marked(table: pd.DataFrame, basket: str) -> tuple[Bools, Bools]:
    """The rows that any column calls a screen failure, and those whose basket does."""
    marked, by_basket = np.zeros((2, len(table)), dtype=bool)
    for name in table:
        values, is_arm = table[name].cat.categories, name == basket or names.key(name) in _ARMS
        if _FAILURE.match(names.key(name)):
            # A flag, or the date or the reason of the failure.
            marked |= ~each(table[name], is_filler)
        elif is_arm or len(values) <= MOST_CATEGORIES:
            is_status = is_arm or follow_up_names.is_status_or_reason(name)
            keys = {text: names.key(text) for text in values}
            found = [
                text
                for text, key in keys.items()
                if _FAILURE.match(key) or (is_arm and key.startswith("notassign"))
            ]
            vague = [text for text, key in keys.items() if is_status and key in _NOT_ENTERED]
            if found or vague:
                marked |= table[name].isin(found + vague).to_numpy()
                by_basket |= table[name].isin(found).to_numpy() & (name == basket)
    return marked, by_basket


def show_treatment(table: pd.DataFrame, results: list[str], options: ReadOptions) -> Bools:
    """The rows with a start or an evaluable result. Sites also enter NE or "Not done" for a screen failure."""
    vocabulary, treated = Vocabulary(options.map), np.zeros(len(table), dtype=bool)
    for name in results:
        treated |= each(table[name], lambda text: vocabulary.state(text) not in (None, MISSING, NE))
    for name in names.named(table.columns, names.STARTS):
        treated |= each(table[name], is_meant_as_date)
    return treated


def screened(table: pd.DataFrame, basket: str, ids: str, treated: Bools) -> tuple[Bools, Bools]:
    """The rows of screen failures, and the rows of the failed screenings of patients who entered later.

    Whoever has a `treated` row is no screen failure, unless that is their basket.
    """
    marked, by_basket = _marked(table, basket)
    if not marked.any():
        return marked, marked
    enrolled = table[~marked & ~blank(table[basket])]
    ids_start_again = (
        not enrolled.assign(**{basket: in_one_spelling(enrolled[basket])})
        .drop_duplicates([basket, ids])[ids]
        .is_unique
    )
    patient = row_keys(table, [basket, ids] if ids_start_again else [ids])
    codes = table[basket].cat.codes.to_numpy()
    failed_in = np.full(patient.max() + 1, -1)
    failed_in[patient[marked]] = codes[marked]
    entered = (treated | (codes != failed_in[patient])) & ~marked & ~blank(table[basket])

    def of_patients_with(rows: Bools) -> Bools:
        return np.isin(patient, patient[rows])

    failed = of_patients_with(by_basket) | (of_patients_with(marked) & ~of_patients_with(treated))
    return failed & ~of_patients_with(entered), marked & of_patients_with(entered)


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
        count = counted(len(texts(table[patient][dropped])), "subject")
        findings.warnings.append(f"Left out as screen failures: {count}, in {rows_named(table, dropped)}.")
    elif options.screen_failures == "drop":
        findings.warnings.append(
            "No screen failure was found to leave out. If the file has some, remove them with a filter."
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
