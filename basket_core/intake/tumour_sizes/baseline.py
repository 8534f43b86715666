"""Each patient's baseline size, and the changes from it."""

import numpy as np
import pandas as pd

from basket_core.base.arrays import Bools, Floats
from basket_core.errors import Cure, InputError, Message
from basket_core.intake.findings import rows_listed
from basket_core.intake.tumour_sizes.measurements import Measurements
from basket_core.intake.tumour_sizes.timing import flagged_as_baseline
from basket_core.trials.source import NO_COLUMN

NO_BASELINE = "No baseline size"
ZERO_BASELINE = "The baseline size is zero"
TWO_BASELINES = "Two different baseline sizes"
MIXED_UNITS = "Sizes in mixed units"


def before_treatment(found: Measurements) -> Bools:
    """The rows that are marked so, and a first row without an assessment that has the baseline's value or must be it."""
    before, leads = found.timing.before_treatment, found.timing.leads & found.measured
    if found.columns.kind == "change":
        return before | (leads & (found.numbers.value == 0))
    if found.beside is not None:
        return before | (leads & (found.numbers.value == found.beside.value))
    if (before & found.measured).any() or not leads.any() or found.scans.best_only:
        return before
    found.findings.warnings.append(
        "No row is marked as baseline, so a patient's first size was taken as that where it comes before their first "
        f"assessment, in {rows_listed(found.rows, leads)}."
    )
    return before | leads


def _baseline_rows(found: Measurements, before: Bools) -> Bools:
    """Each patient's flagged size, or else their last one before treatment."""
    chosen, timing = before & found.measured, found.timing
    order = np.nan_to_num(timing.order, nan=-np.inf)
    for merit in flagged_as_baseline(found.rows), order, ~timing.at_screening:
        merit = np.where(chosen, merit, -np.inf)
        chosen &= merit == pd.Series(merit).groupby(found.patient).transform("max").to_numpy()
    return chosen


def from_baseline(found: Measurements, before: Bools) -> Floats:
    """Each row's change in percent. A baseline column comes before a baseline row."""
    size, patient, in_row = found.numbers.value, found.patient, _baseline_rows(found, before)
    stated, stated_size = in_row, size
    if found.beside is not None:
        has_column = found.patients(found.has_baseline_beside)[patient]
        stated = np.where(has_column, found.has_baseline_beside, in_row)
        stated_size = np.where(has_column, found.beside.value, size)
    if not stated.any() and found.kept.any():
        raise InputError(
            f'The sizes in {rows_listed(found.rows, found.kept)} have no baseline. Add a row with the visit "Baseline" '
            "for each patient, or name the column of the baseline size with ",
            Cure("baseline"),
            ".",
        )
    baseline = np.full(found.reasons.size, np.nan)
    baseline[patient[stated]] = stated_size[stated]
    own = baseline[patient]
    found.give_up(found.kept & np.isnan(own), NO_BASELINE, "The baseline size is missing for", "Add it.")
    twice = found.differing([patient], stated_size, stated)
    found.give_up(twice, TWO_BASELINES, "A patient has different baseline sizes in", "Keep one of them.")
    needed = "A change in percent needs a size above zero."
    found.give_up(stated & (own == 0), ZERO_BASELINE, "The baseline size is zero in", needed)
    _check_units(found, in_row)
    if (other := in_row & found.patients(found.kept)[patient] & (np.abs(size - own) > 0.01 * own)).any():
        found.findings.warnings.append(
            Message(
                f'Column "{found.columns.baseline}" was taken as the baseline, though another size stands in '
                f"{rows_listed(found.rows, other)}. To follow the rows, use ",
                Cure("baseline", NO_COLUMN),
                ".",
            )
        )
    return 100 * (size - own) / np.where(own > 0, own, np.nan)


def _check_units(found: Measurements, baseline_rows: Bools) -> None:
    """A change in percent has no unit, so only a mixture within a patient spoils it. RECIST's unit is the millimetre."""
    still_in = found.patients(found.kept)[found.patient]
    row = np.flatnonzero((found.kept | baseline_rows) & still_in & (found.numbers.value > 0))
    units = found.numbers.unit[row]
    if found.beside is not None:  # where it states no unit, it has that of the sizes
        stated = np.flatnonzero(found.has_baseline_beside & still_in & (found.beside.unit != ""))
        row, units = np.append(row, stated), np.append(units, found.beside.unit[stated])
    unit = pd.Series(np.where(units == "", "mm", units), dtype=object)
    if unit.nunique() < 2:
        return
    mixed = unit.groupby(found.patient[row]).transform("nunique").to_numpy() > 1
    odd = (unit != unit.mode()[0]).to_numpy()
    rows = np.arange(len(found.rows))
    found.give_up(
        np.isin(rows, row[odd & mixed]),
        MIXED_UNITS,
        "The units are mixed: a size has another unit than the patient's other sizes in",
        "Give all of a patient's sizes in one unit.",
    )
    if (odd & ~mixed).any():
        found.findings.warnings.append(
            f"The units are mixed: most sizes have another unit than those in "
            f"{rows_listed(found.rows, np.isin(rows, row[odd & ~mixed]))}. Each of those patients keeps to one unit, "
            "so their changes stand."
        )
