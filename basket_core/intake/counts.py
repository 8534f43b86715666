"""A table of counts: one row a basket."""

import re

import numpy as np
import pandas as pd

from basket_core.intake import names
from basket_core.intake.categories import comparable
from basket_core.intake.findings import Findings
from basket_core.intake.identities import check_baskets, require, without_point_zero
from basket_core.intake.limits import MOST_ROWS
from basket_core.intake.table import each, texts
from basket_core.phrases import shortened
from basket_core.trial import Totals, natural_key

TOTAL_NAMES = ("total", "totals", "all", "overall", "sum", "allbaskets", "allcohorts", "grandtotal")


def _whole(text: str) -> int:
    """−1 for anything but a count. 1.000 may be one or a thousand, so it is none."""
    return int(comparable(text)) if re.fullmatch(r"[0-9]{1,9}([.,]0{1,2})?", text) else -1


def read_counts(
    rows: pd.DataFrame, columns: dict[str, str], findings: Findings
) -> tuple[tuple[str, ...], Totals]:
    basket, size, responding = (columns[role] for role in ("basket", "n_column", "responders_column"))
    n = each(rows[size], _whole, int)
    total = (
        each(rows[basket], lambda text: names.key(text) in TOTAL_NAMES) & (2 * n == n.sum()) & (len(rows) > 2)
    )
    if total.any():
        findings.warnings.append(f"Row {rows.index[total][0]} is the total of the others, and was left out.")
    rows = findings.drop(rows, total, "the total of the other rows")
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
