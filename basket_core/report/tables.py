"""Tables for people: one heading and one number format for each column, in pages, terminal and reports alike."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import pandas as pd

from basket_core import labels
from basket_core.methods import SIMULATED_METHODS


class Style(NamedTuple):
    text: str  # for `format`
    excel: str


TEXT = Style("", "General")
WHOLE = Style(",.0f", "#,##0")
TENTHS = Style(".1f", "0.0")
HUNDREDTHS = Style(".2f", "0.00")
GAIN = Style("+z.1f", "+0.0;-0.0;0.0")
DECIMAL = Style("z.3f", "0.000")
PROBABILITY = Style(".4f", "0.0000")
P_VALUE = Style(".4f", '[<0.0001]"<0.0001";0.0000')  # which is never shown as 0
EXACT = Style(".6g", "General")
PERCENT = Style(".1%", "0.0%")
WHOLE_PERCENT = Style(".0%", "0%")
ERROR = Style(".2%", "0.00%")
SHIFT = Style("+z.1%", "+0.0%;-0.0%;0.0%")

MISSED = " ✗"  # after a figure that misses its constraint

COLUMNS: dict[str, tuple[str, Style]] = {
    "n": ("n", WHOLE),
    "responders": ("Responders", WHOLE),
    "pending": ("Pending", WHOLE),
    "observed": ("Observed", PERCENT),
    "cluster": ("Cluster", WHOLE),
    "mean": ("Estimate", PERCENT),
    "lower": ("Lower", PERCENT),
    "upper": ("Upper", PERCENT),
    "p0": ("p0", PERCENT),
    "prob_above_p0": ("P(rate > p0)", PROBABILITY),
    "p_value": ("p-value", P_VALUE),
    "cutoff": ("Cut-off", EXACT),
    "alpha": (labels.ALPHA, ERROR),
    "needed": ("Responders needed", WHOLE),
    "min_estimate": ("Minimum estimate", PERCENT),
    "stopped_for_success": ("Stopped for success", PERCENT),
    "months": (labels.EXPECTED_DURATION, TENTHS),
    "trial_months": (labels.EXPECTED_DURATION, TENTHS),
    **{f"{key}_se": ("SE", HUNDREDTHS) for key in ("months", "trial_months", "overrun")},
    **{
        f"{key}_p{share}": (f"{share}th percentile", TENTHS)
        for key in ("months", "trial_months")
        for share in (10, 90)
    },
    "overrun": ("Overrun (patients)", TENTHS),
    "closed_short": ("Closed before full", PERCENT),
    "true_orr": ("True rate", PERCENT),
    "reject": ("Declared active", PERCENT),
    "bias": ("Bias", SHIFT),
    "rmse": ("RMSE", PERCENT),
    "coverage": ("Coverage", PERCENT),
    "stopped": ("Stopped early", PERCENT),
    "expected_n": (labels.EXPECTED_SIZE, TENTHS),
    "expected_n_se": ("SE", HUNDREDTHS),
    "largest_n": (labels.MAXIMUM_SIZE, WHOLE),
    "null_error": (labels.GLOBAL_NULL_ERROR, PERCENT),
    "nonbinding_error": (labels.NON_BINDING_ERROR, PERCENT),
    "worst_error": (labels.MAXIMUM_ERROR, PERCENT),
    **dict.fromkeys(("worst_scenario", "worst_error_scenario"), ("Scenario of the maximum", TEXT)),
    "fwer": (labels.FAMILY_WISE_ERROR, PERCENT),
    "mean_power": ("Mean power", PERCENT),
    "lowest_power": ("Lowest power", PERCENT),
    "any_power": ("Any-basket power", PERCENT),
    "recovery": ("Recovery", PERCENT),
    "error": (labels.TYPE_I_ERROR, ERROR),
    "power": (labels.POWER, PERCENT),
    "size": ("Smallest sufficient n", WHOLE),
    "stable_size": ("Always sufficient from n", WHOLE),
    "patients_saved": ("Patients saved", WHOLE),
    "replicates": ("Replicates", WHOLE),
    "published": ("Published", PERCENT),
    "reproduced": ("Reproduced", PERCENT),
    "oracle": ("Oracle", PERCENT),
    "Observed rate": ("Observed rate", PERCENT),
}


@dataclass(frozen=True, eq=False)
class Table:
    title: str
    frame: pd.DataFrame  # with real numbers
    note: str = ""
    columns: dict[str, tuple[str, Style]] = field(default_factory=dict)  # beyond the usual ones
    headline: bool = False  # whether the command line prints it
    marks: dict[tuple[int, int], str] = field(
        default_factory=dict
    )  # by row and shown column: a page's CSS classes
    missed: frozenset[tuple[int, str]] = frozenset()  # by row and key: the figures that miss a constraint

    def described(self) -> list[tuple[str, Style, list[Any]]]:
        """Each column's heading, style and values. A missing value is None."""
        result: list[tuple[str, Style, list[Any]]] = []
        for key, column in self.frame.items():
            usual = (
                ("SE", ERROR) if key.endswith("_se") else (key[:1].upper() + key[1:].replace("_", " "), TEXT)
            )
            values = [None if pd.isna(value) else value for value in column.tolist()]
            if key == "method":
                values = [SIMULATED_METHODS[name].label for name in column]
            heading, style = self.columns.get(key, COLUMNS.get(key, usual))
            result.append((heading, style, values))
        return result

    def as_text(self) -> list[tuple[str, bool, list[str]]]:
        """Each column's heading, whether it is numeric, and its cells. A standard error joins its estimate."""
        result: list[tuple[str, bool, list[str]]] = []
        for key, (heading, style, values) in zip(self.frame, self.described(), strict=True):
            cells = [_cell(value, style) for value in values]
            if self._is_se(key):
                before, _, estimates = result.pop()
                joined = [
                    a if b == "–" else f"{a} ±{b.rstrip('%')}" for a, b in zip(estimates, cells, strict=True)
                ]
                result.append((before, True, joined))
            else:
                numbers = all(
                    isinstance(value, int | float | None) and not isinstance(value, bool) for value in values
                )
                result.append((heading, numbers, cells))
        shown = [key for key in self.frame if not self._is_se(key)]
        for row, key in self.missed:
            if row < len(self.frame):
                result[shown.index(key)][2][row] += MISSED
        return result

    def _is_se(self, key: str) -> bool:
        return key.endswith("_se") and self.columns.get(key, COLUMNS.get(key, ("SE",)))[0] == "SE"


def _cell(value: Any, style: Style) -> str:
    if value is None:
        return "–"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if style == P_VALUE and value < 0.0001:
        return "<0.0001"
    if isinstance(value, str):
        return value
    text = format(value, style.text)
    return text if text.strip("+0.%") else text.removeprefix("+")  # zero has no sign
