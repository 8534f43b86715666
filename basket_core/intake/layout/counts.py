"""A table of counts: one row a basket."""

import re
from decimal import Decimal

import numpy as np
import pandas as pd

from basket_core.base.wording import shortened
from basket_core.intake.findings import Findings, rows_named
from basket_core.intake.layout.baskets import check_baskets, final_names, spelling_key
from basket_core.intake.layout.identities import check_calculated, require, without_point_zero
from basket_core.intake.layout.non_data_rows import without_headers
from basket_core.intake.layout.totals import are_baskets
from basket_core.intake.limits import MOST_ROWS
from basket_core.intake.values.categories import comparable
from basket_core.intake.values.table import blank, each, renamed
from basket_core.trials.source import ReadOptions
from basket_core.trials.trial import Totals, natural_key

# "3 (21.4)", "3/14" and "3/14 (21%)", as published tables have them.
WITH_SHARE = re.compile(
    r"(?P<count>\d{1,9})(?=\D)( ?(/|of) ?(?P<of>\d{1,9}))?( ?[(\[](?P<share>[^()]*)[)\]])?"
)


def _whole(text: str) -> int:
    """−1 for anything but a count. 1.200 can only be twelve hundred, but 1.000 may be one, so it is none."""
    if re.fullmatch(r"[1-9][0-9]{0,2}([ '’][0-9]{3}|[.,](?!000)[0-9]{3})", text):
        return int(re.sub(r"\D", "", text))
    if re.fullmatch(r"[0-9]([.,][0-9]+)?[eE]\+?0?[0-9]", text):
        number = Decimal(text.replace(",", "."))
        return int(number) if number == int(number) else -1
    return int(comparable(text)) if re.fullmatch(r"[0-9]{1,9}([.,]0{1,2})?", text) else -1


def _count(text: str) -> int:
    """The count in "3", "3 (21.4)" or "3/14"; −1 for anything else."""
    found = WITH_SHARE.fullmatch(text)
    return _whole(found["count"] if found else text)


def _is_at_odds(text: str, y: int, n: int) -> bool:
    """Whether the denominator or the percentage beside a count is not that of y in n."""
    found = WITH_SHARE.fullmatch(text)
    if found is None or y < 0 or n < 1:
        return False
    if found["of"] and int(found["of"]) != n:
        return True
    share = re.fullmatch(r"(\d{1,3})(?:[.,·](\d{1,9}))? ?%?", found["share"] or "")
    return bool(
        share and abs(float(f"{share[1]}.{share[2] or 0}") - 100 * y / n) > 10 ** -len(share[2] or "")
    )


def without_text_rows(table: pd.DataFrame, columns: dict[str, str], findings: Findings) -> pd.DataFrame:
    """The table without repeats of its header, and without headings and notes, which have no counts."""
    basket, *numbers = columns.values()
    numbered = np.any([each(table[name], lambda text: text[:1].isdigit()) for name in numbers], axis=0)
    table, numbered = without_headers(table, [basket], numbered, findings)
    notes = np.all([blank(table[name]) for name in numbers], axis=0) & numbered.any()
    if notes.any():
        findings.warnings.append(
            f"A heading or note without counts was left out, in {rows_named(table, notes)}."
        )
    return findings.drop(table, notes, "a heading or note")


def read_counts(
    rows: pd.DataFrame, columns: dict[str, str], options: ReadOptions, findings: Findings
) -> tuple[tuple[str, ...], Totals]:
    basket, size, responding = (columns[role] for role in ("basket", "n_column", "responders_column"))
    sizes = rows[size]
    if size == responding:
        sizes = renamed(sizes, lambda text: ((found := WITH_SHARE.fullmatch(text)) and found["of"]) or "")
    counts = np.column_stack([each(sizes, _count, int), each(rows[responding], _count, int)])
    kept = are_baskets(rows, basket, counts, options.odd_rows, findings)
    rows, (n, y) = findings.drop(rows, ~kept, "the total of the other rows"), counts[kept].T
    check_calculated(rows, columns.values(), findings)
    require(rows, basket, "basket", findings)
    if findings.problems:
        return (), Totals(n, y)
    written = without_point_zero(rows[basket])
    at_odds = np.array(list(map(_is_at_odds, rows[responding], y, n)), dtype=bool)
    again = (
        pd.DataFrame({"name": renamed(written, spelling_key), "n": n, "y": y}).duplicated()
        | written.duplicated()
    )
    for name, wrong, cure in [
        (size, (n < 1) | (n > MOST_ROWS), f"a whole number of patients from 1 to {MOST_ROWS:,}"),
        (responding, (y < 0) | ((y > n) & (n > 0)), f'a whole number from 0 to that in "{size}"'),
        (
            responding,
            at_odds,
            f'a count whose denominator and percentage agree with "{size}", or the count alone',
        ),
        (basket, again.to_numpy(), "each basket once"),
    ]:
        findings.problems += [
            f'Column "{name}" has "{shortened(text)}" in row {number}. Give {cure}.'
            for number, text in rows[name][wrong].head(10).items()
        ]
    final = final_names(dict(zip(written, n, strict=True)), options.rename, findings)
    baskets = sorted(set(final.values()), key=natural_key)
    check_baskets(baskets, basket, findings)
    place = pd.Index(baskets).get_indexer([final[name] for name in written])
    return tuple(baskets), Totals(*(np.bincount(place, column).astype(int) for column in (n, y)))
