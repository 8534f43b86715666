"""From the measured rows to each patient's changes from baseline, or to the reason why they have none."""

import numpy as np
import pandas as pd

from basket_core.base.arrays import Bools, Floats, Ints
from basket_core.base.wording import counted
from basket_core.errors import Cure, InputError, Message
from basket_core.intake.findings import rows_listed
from basket_core.intake.tumour_sizes import baseline, headings
from basket_core.intake.tumour_sizes.measurements import Measurements
from basket_core.intake.tumour_sizes.rows import SUM_THEM
from basket_core.intake.values import names
from basket_core.intake.values.table import row_keys
from basket_core.trials.trial import NE, PR, SD
from basket_core.trials.tumour_sizes import SHRINKAGE, TimeScale, TumourSizes

FIVE_TIMES, A_FIFTH = 400, -80  # as changes in percent
NOT_IN_FILE = "No measurement in the file"
TWO_SIZES = "Two different sizes at one visit"
ONLY_BASELINE = "No size after baseline"
UNPLACED = "No size at any assessment"
ONLY_LATE = "No size by the cut date"
ONLY_AFTER_THERAPY = "No size before the new therapy"
ONLY_AFTER_PD = "No size up to the first PD"


def changes_of(found: Measurements) -> TumourSizes:
    _check_readable(found)
    _check_summed(found)
    found.reasons[~found.patients(found.measured | found.has_baseline_beside)] = NOT_IN_FILE
    has_course = _has_course(found)
    before = baseline.before_treatment(found) if has_course else np.zeros_like(found.kept)
    found.set_aside(before, ONLY_BASELINE)
    _note_empty_changes(found, before)
    placed = has_course and not found.scans.best_only
    if placed:
        _keep_to_the_trial(found)
    else:
        _check_without_times(found, has_course)
    change = baseline.from_baseline(found, before) if found.columns.kind == "size" else found.numbers.value
    _one_a_visit(found, has_course)
    return _in_order(found, np.round(change, 9), before, placed)


def _check_readable(found: Measurements) -> None:
    what = "a size" if found.columns.kind == "size" else "a change of −100% or more"
    for column, numbers in (found.columns.column, found.numbers), (found.columns.baseline, found.beside):
        if numbers is None or not numbers.unreadable.any():
            continue
        place = "A cell" if found.columns.by_visit and numbers is found.numbers else f'Column "{column}"'
        cause = f"{place} cannot be read as {what} in {rows_listed(found.rows, numbers.unreadable)}."
        if numbers.unreadable.sum() > np.isfinite(numbers.value).sum():
            raise InputError(
                f"{cause} Correct it, or name another column with ", Cure(found.columns.kind), "."
            )
        found.findings.warnings.append(f"{cause} It counts as not measured. Write a plain number there.")


def _check_summed(found: Measurements) -> None:
    for name in names.named(found.rows.columns, headings.LESIONS):
        visit = row_keys(found.rows, found.timing.columns)
        several = found.differing(
            [found.patient, visit], found.rows[name].cat.codes.to_numpy(), found.measured
        )
        if several.any():
            raise InputError(
                f'By column "{name}", one visit has several lesions in {rows_listed(found.rows, several)}. {SUM_THEM}'
            )


def _has_course(found: Measurements) -> bool:
    """False where a patient has only their best change, or only their smallest size, even if every row repeats it."""
    if not found.timing.columns or names.is_best_response(found.columns.column):
        return False
    visit = row_keys(found.rows, found.timing.columns)
    seen_again = found.patients(found.differing([found.patient], visit, found.measured))
    varies = found.differing([found.patient], found.numbers.value, found.measured).any()
    if varies or seen_again.sum() < 3:
        return True
    if found.columns.kind == "size" and found.beside is None:
        raise InputError(
            f'Column "{found.columns.column}" is the same at all of a patient\'s visits. Name the column of each '
            "visit's size with ",
            Cure("size"),
            ".",
        )
    return False


def _note_empty_changes(found: Measurements, before: Bools) -> None:
    """A file of changes shows a baseline that is missing or zero only by leaving them all empty."""
    empty = ~before & ~found.patients(found.kept)[found.patient] & ~found.numbers.unreadable
    if found.columns.kind == "change" and empty.any():
        found.findings.warnings.append(
            f"The change is empty in {rows_listed(found.rows, empty)}, so there is no best change for "
            f"{counted(int(found.patients(empty).sum()), 'patient')}. Their baseline size may be missing or zero."
        )


def _keep_to_the_trial(found: Measurements) -> None:
    """Sizes end where the assessments do: at the cut date, and at a new therapy."""
    timing, known = found.timing, found.scans.follow_up
    unplaced = found.kept & (timing.assessment < 0) & np.isnan(timing.day)
    if unplaced.any():
        if timing.own_file:
            timing.check_dates()
        if not (found.kept & ~unplaced).any():
            raise InputError(
                "No size belongs to an assessment of the response file. Give the sizes the same visits, dates or "
                "study days as the responses have."
            )
        found.findings.warnings.append(
            f"A size was left out for belonging to no assessment that was read, in {rows_listed(found.rows, unplaced)}."
        )
    found.set_aside(unplaced, UNPLACED)
    if known.cut_day is not None:
        found.set_aside(timing.day > known.cut_day, ONLY_LATE)
    if known.new_therapy is not None:
        found.set_aside(timing.day > known.new_therapy[found.patient], ONLY_AFTER_THERAPY)


def _check_without_times(found: Measurements, has_course: bool) -> None:
    known = found.scans.follow_up
    if has_course:
        found.findings.warnings.append(
            "Best responses alone do not say when a patient progressed, so every size after baseline counts."
        )
    elif known.cut_day is not None or known.new_therapy is not None:
        limit = "the cut date" if known.cut_day is not None else "a new therapy"
        found.findings.warnings.append(
            f'Column "{found.columns.column}" has one value for each patient and no time, so it may come from after '
            f"{limit}. To leave out what does, give the size at each assessment."
        )


def _one_a_visit(found: Measurements, has_course: bool) -> None:
    keys: list[np.ndarray] = [found.patient]
    if has_course and found.scans.best_only:
        keys.append(row_keys(found.rows, found.timing.columns))
    elif has_course:
        keys += [found.timing.assessment, found.timing.day]
    cure = Message("Keep one of them, or choose the rows with ", Cure("sizes_where"), ".")
    if not found.timing.columns:
        cure = Message('If they are of different visits, call the column of those "Visit" or "Date".')
    twice = found.differing(keys, found.numbers.value, found.kept)
    found.give_up(twice, TWO_SIZES, "A patient has different values for one visit in", cure)
    repeats = np.zeros_like(found.kept)
    repeats[found.kept] = pd.DataFrame(np.column_stack(keys)[found.kept]).duplicated().to_numpy()
    found.kept &= ~repeats


def _in_order(found: Measurements, change: Floats, before: Bools, placed: bool) -> TumourSizes:
    """`placed` says whether the sizes have places among the trial's assessments."""
    timing, rows = found.timing, np.flatnonzero(found.kept)
    rows = rows[np.lexsort([timing.assessment[rows], timing.day[rows], found.patient[rows]])]
    after_pd = np.zeros_like(found.kept)
    if placed:
        after_pd[rows] = timing.after_pd(rows)
    found.set_aside(after_pd, ONLY_AFTER_PD)
    time, scale = _times(found, before, rows)
    sizes = TumourSizes(
        found.patient[rows], change[rows], after_pd[rows], time, scale if placed else None, found.reasons
    )
    _check_sign(found, sizes)
    _note_unevaluable(found, sizes, rows)
    _note_slips(found, sizes, rows)
    return sizes


def _times(found: Measurements, before: Bools, rows: Ints) -> tuple[Floats, TimeScale]:
    """For the spider plot: days where every patient has a day to count from, and otherwise numbers."""
    scans, day = found.scans, found.timing.day
    patient, assessment = found.patient[rows], found.timing.assessment[rows]
    start = scans.follow_up.start
    baseline_day = np.full(found.reasons.size, np.nan)
    np.fmax.at(baseline_day, found.patient[before & found.measured], day[before & found.measured])
    origin = baseline_day if start is None else np.where(np.isnan(start), baseline_day, start)
    if np.isfinite(days := day[rows] - origin[patient]).all():
        return days, "days from baseline" if start is None else "days from the start"
    if (assessment < 0).any():
        return np.arange(1.0, rows.size + 1) - np.searchsorted(patient, patient), "assessments"
    if scans.labelled is not None and np.isfinite(scans.labelled[assessment]).all():
        return scans.labelled[assessment], "days from the start"
    return scans.numbers[assessment].astype(float) + 1, "assessments"


def _note_unevaluable(found: Measurements, sizes: TumourSizes, rows: Ints) -> None:
    """`rows` are those of the measurements in `sizes`."""
    state = np.append(found.scans.state, -1)[found.timing.assessment[rows]]
    best = ~sizes.after_pd & (sizes.change == sizes.best_change[sizes.patient])
    if (doubtful := rows[best & (state == NE)]).size:
        found.findings.warnings.append(
            "A best change comes from an assessment that was not evaluable, in "
            f"{rows_listed(found.rows, np.isin(np.arange(len(found.rows)), doubtful))}. If a lesion was not measured "
            "there, the sum is too small: empty that cell."
        )


def _note_slips(found: Measurements, sizes: TumourSizes, rows: Ints) -> None:
    """A size in centimetres among millimetres shows only by a change that its assessment's response rules out."""
    state = np.append(found.scans.state, -1)[found.timing.assessment[rows]]
    slipped = ((sizes.change >= FIVE_TIMES) & (state >= 0) & (state <= SD)) | (
        (sizes.change <= A_FIFTH) & (state == SD)
    )
    if (doubtful := rows[slipped & ~sizes.after_pd]).size:
        found.findings.warnings.append(
            "A size is at least five times its baseline without a PD, or at most a fifth of it with an SD, in "
            f"{rows_listed(found.rows, np.isin(np.arange(len(found.rows)), doubtful))}. It is plotted as it stands. Check "
            "that it and the baseline are in the same unit."
        )


def _check_sign(found: Measurements, sizes: TumourSizes) -> None:
    """Some files give the shrinkage, which would turn the waterfall upside down."""
    if found.columns.kind == "size":
        return
    responded = found.scans.any(found.scans.state <= PR) & (found.reasons == "")
    largest = np.full(found.reasons.size, np.nan)
    np.fmax.at(largest, sizes.patient, sizes.change)
    reversed_ = (largest >= -SHRINKAGE) & (sizes.best_change > SHRINKAGE)
    if 2 * (responded & reversed_).sum() > max(responded.sum(), 2):
        raise InputError(
            f'By column "{found.columns.column}", the tumours of most responders grew by {-SHRINKAGE}% or more. '
            "A change must be negative where the tumour shrank. Reverse its sign, or if the column holds sizes, use ",
            Cure("size"),
            " in place of ",
            Cure("change"),
            ".",
        )
