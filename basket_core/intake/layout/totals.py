"""Which rows of a table of counts only add up other rows."""

import numpy as np
import pandas as pd

from basket_core.base.arrays import Bools
from basket_core.errors import Message
from basket_core.intake.findings import Findings, rows_named
from basket_core.intake.layout.non_data_rows import ODD_ROWS
from basket_core.intake.limits import MOST_BASKETS, MOST_ROWS
from basket_core.intake.values import names
from basket_core.intake.values.table import each


def _sums(labels: list[str], counts: np.ndarray) -> Bools:
    """The rows that are named like a total, and do add up all other rows or the run of rows next to them."""
    total = np.zeros(len(labels), dtype=bool)
    named = [row for row, label in enumerate(labels) if not label or names.may_be_total(label)]
    parts = [row for row in range(len(labels)) if row not in named or labels[row] == "ALL"]
    for row in named:
        strict = names.is_total(labels[row])
        before, after = [one for one in parts if one < row], [one for one in parts if one > row]
        runs = [before[start:] for start in range(len(before))] + [
            after[: end + 1] for end in range(len(after))
        ]
        if labels[row] == "ALL":  # also a leukaemia, so it must be the sum of all other rows
            runs = []
        everyone = [one for one in range(len(labels)) if one != row and not names.is_total(labels[one])]
        # A sum of formulas that was never calculated has nothing to check.
        total[row] = (strict and (counts[row] < 0).all() and len(labels) > 1) or any(
            len(run) >= (1 if strict else 2) and (counts[run].sum(axis=0) == counts[row]).all()
            for run in [before + after, everyone, *runs]
        )
    return total


def _is_run_sum(counts: np.ndarray) -> Bools:
    """The rows that are the sum of two or more rows just above them, or just below."""
    return np.array(
        [
            any(
                (np.cumsum(run, axis=0)[1:] == own).all(axis=1).any()
                for run in (counts[:row][::-1], counts[row + 1 :])
            )
            for row, own in enumerate(counts)
        ]
    )


def are_baskets(
    rows: pd.DataFrame, basket: str, counts: np.ndarray, odd_rows: str | None, findings: Findings
) -> Bools:
    """The rows that are baskets."""
    labels = rows[basket].tolist()
    total = _sums(labels, counts) if len(rows) <= 3 * MOST_BASKETS else np.zeros(len(rows), dtype=bool)
    total |= each(rows[basket], lambda name: names.key(name) in ("average", "mean", "median"))
    n, kept = counts[:, 0], np.flatnonzero(~total)
    # "Total gastrectomy" and "All comers" are baskets if they are too small to hold any other.
    unmatched = ~total & (n > n[kept].min(initial=MOST_ROWS)) & (len(rows) > 1)
    if (
        wrong := ~total
        & each(rows[basket], lambda name: names.is_total(name) and " " not in name)
        & (len(rows) > 1)
    ).any():
        findings.problems.append(
            f"The name in {rows_named(rows, wrong)} is that of a total, but the other rows do not add up to it. "
            "Check the counts and remove the total, or rename the basket."
        )
    loosely = each(
        rows[basket],
        lambda name: name != "ALL" and names.may_be_total(name) and "other" not in name.casefold(),
    )
    doubted = (
        unmatched & ~wrong & (each(rows[basket], names.is_total) | (loosely & (n == n[kept].max(initial=0))))
    )
    # Under a basket's name, a sum may be a total or a coincidence. Beside a total that it spoils, so may a partial sum.
    whole = counts[kept].sum(axis=0)
    doubted |= ~total & (2 * counts == whole).all(axis=1) & (kept.size > 2)
    for row in np.flatnonzero(total):
        doubted |= (
            ~total
            & (counts == whole - counts[row]).all(axis=1)
            & (n < n[row])
            & (total.sum() == 1)
            & (row in (0, len(rows) - 1))
            & _is_run_sum(counts)
        )
    if doubted.any() and odd_rows is None:
        findings.problems.append(
            Message(
                f"By its name or its counts, {rows_named(rows, doubted)} may be a total of other rows and "
                "not a basket. Say whether it counts, with ",
                ODD_ROWS,
                ".",
            )
        )
    total |= doubted & (odd_rows == "drop")
    if total.any():
        findings.warnings.append(f"A total of other rows was left out, in {rows_named(rows, total)}.")
    return ~total
