"""Baskets' names: one basket in several spellings, and the user's own renaming."""

import re
import unicodedata
from collections import Counter
from collections.abc import Mapping
from difflib import SequenceMatcher
from itertools import combinations

import numpy as np
import pandas as pd

from basket_core.base.names import spelling_key
from basket_core.base.wording import counted, quoted
from basket_core.errors import Cure, Message
from basket_core.intake.findings import Findings, rows_named
from basket_core.intake.formats.grid import cell_text
from basket_core.intake.limits import MOST_BASKETS
from basket_core.intake.values.categories import comparable, is_missing
from basket_core.intake.values.table import renamed
from basket_core.intake.values.visits import is_unscheduled


def final_names(counts: Mapping[str, int], rename: Mapping[str, str], findings: Findings) -> dict[str, str]:
    """By name in the file, the basket that it means. `counts` says how often each is written."""
    spellings: dict[str, list[str]] = {}
    for name, _ in Counter(counts).most_common():
        spellings.setdefault(spelling_key(name), []).append(name)
    findings.baskets = [usual for usual, *_ in spellings.values()]
    if alike := [f"{quoted(others)} as {quoted([usual])}" for usual, *others in spellings.values() if others]:
        findings.warnings.append(
            f"Names that differ only in case, spaces or a final stop are one basket: {'; '.join(alike[:8])}."
        )
    wanted = {spelling_key(old): cell_text(new) for old, new in rename.items()}
    for old, new in rename.items():
        if spelling_key(old) not in spellings:
            findings.problems.append(
                f'There is no basket "{old}" to rename. The baskets are {quoted(findings.baskets, 30)}.'
            )
        elif not cell_text(new):
            findings.problems.append(f'The basket "{old}" is renamed to nothing. Give it a name.')
    # A new name is spelled as the user gave it, also for a basket that has it already.
    given = {spelling_key(new): new for new in wanted.values()}
    result = {name: wanted.get(key, group[0]) for key, group in spellings.items() for name in group}
    return {old: given.get(spelling_key(new), new) for old, new in result.items()}


def merged(
    rows: pd.DataFrame,
    patients: pd.DataFrame,
    columns: dict[str, str],
    rename: Mapping[str, str],
    findings: Findings,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The rows and the patients under the baskets' final names. A patient may now be listed twice.

    An id that stands under two merged names is one patient whose basket was written in two ways, unless ids start again
    in each basket or the same visit stands under both.
    """
    basket, patient = columns["basket"], columns["patient"]
    written = (
        patients["basket"]
        .value_counts(sort=False)
        .add(rows[basket].value_counts() / (len(rows) + 1), fill_value=0)
    )
    final = final_names({name: written[name] for name in patients["basket"].unique()}, rename, findings)
    check_baskets(list(dict.fromkeys(final.values())), basket, findings)
    if all(old == new for old, new in final.items()):
        return rows, patients

    def keyed(table: pd.DataFrame, basket: str, patient: str) -> pd.DataFrame:
        old = table[basket].astype(object)
        return pd.DataFrame({"old": old, "new": old.map(final), "id": table[patient].astype(object)})

    listed, own = keyed(patients, "basket", "patient"), keyed(rows, basket, patient)
    shared = listed.duplicated(["new", "id"], keep=False)
    apart = pd.MultiIndex.from_frame(listed[shared][["new", "id"]])
    if shared.any():
        visits = own.assign(
            visit=rows[columns["visit"]].astype(object) if "visit" in columns else ""
        ).drop_duplicates()
        planned = ~visits["visit"].map(lambda text: is_unscheduled(text) or is_missing(text)) | (
            "visit" not in columns
        )
        twice = visits[planned & visits.duplicated(["new", "id", "visit"])]
        by_user = (
            listed[shared]
            .assign(key=listed["old"].map(spelling_key))
            .groupby(["new", "id"])["key"]
            .nunique()
            .max()
            > 1
        )
        smallest = listed["old"].value_counts()[listed["old"][shared].unique()].min()
        start_again = not listed.drop_duplicates(["new", "id"])["id"].is_unique or apart.nunique() >= max(
            2, smallest / 2
        )
        if not (by_user and start_again):
            apart = pd.MultiIndex.from_frame(twice[["new", "id"]])
        if len(apart) and not (by_user or start_again):
            findings.problems.append(
                f"The id in {rows_named(twice, np.ones(len(twice), dtype=bool))} has the same visit under two spellings of its basket, "
                "so it may be one patient or two. Give two patients different ids, or spell one's basket alike."
            )
        elif len(apart):
            findings.warnings.append(
                f"Baskets that were merged share {counted(apart.nunique(), 'id')}. These stay different patients."
            )

    def final_ids(table: pd.DataFrame) -> pd.Categorical:
        ambiguous = pd.MultiIndex.from_frame(table[["new", "id"]]).isin(apart)
        return pd.Categorical(np.where(ambiguous, table["id"] + " (" + table["old"] + ")", table["id"]))

    def final_baskets(column: pd.Series) -> pd.Series:
        return renamed(column, lambda name: final.get(name, name))

    rows = rows.assign(**{basket: final_baskets(rows[basket]), patient: final_ids(own)})
    patients = patients.assign(basket=final_baskets(patients["basket"]), patient=final_ids(listed))
    return rows, patients


def _words(name: str) -> list[str]:
    plain = "".join(char for char in unicodedata.normalize("NFKD", name) if not unicodedata.combining(char))
    return re.findall(r"[^\W_]+|[+±<>]|-(?!\w)", plain.casefold().replace("&", " and "))


def _look_alike(first: str, second: str) -> bool:
    one, other = _words(first), _words(second)
    if "".join(one) == "".join(other) or comparable(first) == comparable(second):
        return True
    pairs = [(a, b) for a, b in zip(one, other, strict=False) if a != b]
    if len(one) != len(other) or len(pairs) != 1:
        return False
    a, b = pairs[0]
    if not (a + b).isalpha() or min(len(a), len(b)) < 3 or a[0] != b[0]:
        return False
    return sorted(a) == sorted(b) or SequenceMatcher(None, a[:100], b[:100]).ratio() >= 0.8


def check_baskets(baskets: list[str], column: str, findings: Findings) -> None:
    if len(baskets) > MOST_BASKETS:
        findings.problems.append(
            Message(
                f'Column "{column}" has {len(baskets):,} different values, and the limit is {MOST_BASKETS} baskets. '
                "Name the right column with ",
                Cure("basket"),
                ".",
            )
        )
        return
    alike = [quoted(pair) for pair in combinations(baskets, 2) if _look_alike(*pair)]
    if alike:
        findings.warnings.append(
            Message(
                f"Some baskets' names are nearly alike: {'; '.join(alike[:5])}. They are analysed as separate baskets. "
                "If they are the same, merge them with ",
                Cure("rename"),
                ".",
            )
        )
