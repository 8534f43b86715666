"""A table of counts: one row a basket."""

import re
from decimal import Decimal

import numpy as np
import pandas as pd

from basket_core.base.wording import shortened
from basket_core.intake import names
from basket_core.intake.categories import comparable
from basket_core.intake.findings import Findings, rows_named
from basket_core.intake.identities import LEUKAEMIA, check_baskets, require, without_point_zero
from basket_core.intake.limits import MOST_ROWS
from basket_core.intake.table import each, texts
from basket_core.trials.trial import Totals, natural_key


def _whole(text: str) -> int:
    """−1 for anything but a count. 1.200 can only be twelve hundred, but 1.000 may be one, so it is none."""
    if re.fullmatch(r"[1-9][0-9]{0,2}([ '’][0-9]{3}|[.,](?!000)[0-9]{3})", text):
        return int(re.sub(r"\D", "", text))
    if re.fullmatch(r"[0-9]([.,][0-9]+)?[eE]\+?0?[0-9]", text):
        number = Decimal(text.replace(",", "."))
        return int(number) if number == int(number) else -1
    return int(comparable(text)) if re.fullmatch(r"[0-9]{1,9}([.,]0{1,2})?", text) else -1


def _without_total(rows: pd.DataFrame, basket: str, counts: list[str], findings: Findings) -> pd.DataFrame:
    named = each(rows[basket], names.is_total) & (len(rows) > 1)
    numbers = [each(rows[name], _whole, int) for name in counts]
    total = named & np.all([2 * column == column.sum() for column in numbers], axis=0)
    if total.any():
        findings.warnings.append(f"Row {rows.index[total][0]} is the total of the others, and was left out.")
    elif (wrong := named & (rows[basket] != LEUKAEMIA).to_numpy()).any():
        findings.problems.append(
            f"The name in {rows_named(rows, wrong)} is that of a total, but the other rows do not add up to it. "
            "Check the counts and remove the total, or rename the basket."
        )
    return findings.drop(rows, total, "the total of the other rows")


def read_counts(
    rows: pd.DataFrame, columns: dict[str, str], findings: Findings
) -> tuple[tuple[str, ...], Totals]:
    basket, size, responding = (columns[role] for role in ("basket", "n_column", "responders_column"))
    rows = _without_total(rows, basket, [size, responding], findings)
    require(rows, basket, "basket", findings)
    n, y = (each(rows[name], _whole, int) for name in (size, responding))
    for name, wrong, cure in [
        (size, (n < 1) | (n > MOST_ROWS), f"a whole number of patients from 1 to {MOST_ROWS:,}"),
        (responding, (y < 0) | ((y > n) & (n > 0)), f'a whole number from 0 to that in "{size}"'),
        (basket, rows[basket].duplicated().to_numpy(), "each basket once"),
    ]:
        findings.problems += [
            f'Column "{name}" has "{shortened(text)}" in row {number}. Give {cure}.'
            for number, text in rows[name][wrong].head(10).items()
        ]
    baskets = texts(without_point_zero(rows[basket]))
    check_baskets(baskets, basket, findings)
    order = np.array(sorted(range(len(baskets)), key=lambda index: natural_key(baskets[index])), dtype=int)
    return tuple(baskets[index] for index in order), Totals(n[order], y[order])
