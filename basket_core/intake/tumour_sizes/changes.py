"""From the measured rows to each patient's changes from baseline, or to the reason why they have none."""

import numpy as np
import pandas as pd

from basket_core.base.arrays import Bools, Floats
from basket_core.base.wording import counted
from basket_core.errors import Cure, InputError, Message
from basket_core.intake.findings import Findings, rows_listed
from basket_core.intake.tumour_sizes import cells, headings
from basket_core.intake.tumour_sizes.rows import SUM_THEM
from basket_core.intake.tumour_sizes.table import SizeColumns
from basket_core.intake.tumour_sizes.timing import Timing, flagged_as_baseline
from basket_core.intake.values import names
from basket_core.intake.values.table import row_keys
from basket_core.trials.trial import PR
from basket_core.trials.tumour_sizes import SHRINKAGE, TimeScale, TumourSizes

NOT_IN_FILE = "No measurement in the file"
NO_BASELINE = "No baseline size"
ZERO_BASELINE = "The baseline size is zero"
TWO_BASELINES = "Two different baseline sizes"
MIXED_UNITS = "Sizes in mixed units"
TWO_SIZES = "Two different sizes at one visit"
ONLY_BASELINE = "No size after baseline"
UNPLACED = "No size at any assessment"
ONLY_LATE = "No size by the cut date"
ONLY_AFTER_THERAPY = "No size before the new therapy"
ONLY_AFTER_PD = "No size up to the first PD"


class Changes:
    """Rows are set aside step by step. A patient's reason is that of the step which took their last row."""

    def __init__(self, timing: Timing, columns: SizeColumns, findings: Findings) -> None:
        self.timing, self.columns, self.findings = timing, columns, findings
        self.rows, self.patient, self.scans = timing.rows, timing.patient, timing.scans
        self.reasons = np.full(self.scans.patient_ids.size, "", dtype=object)
        if columns.kind == "size":
            self.numbers = cells.sizes_in(self.rows, columns.column)
        else:
            self.numbers = cells.changes_in(self.rows, columns.column, timing.options.change_scale)
        self.beside = cells.sizes_in(self.rows, columns.baseline, True) if columns.baseline else None
        self.measured = ~np.isnan(self.numbers.value)
        self.kept = self.measured.copy()

    def read(self) -> TumourSizes:
        self._check_readable()
        self._check_summed()
        self.reasons[~self._patients(self.measured | self._has_baseline_beside)] = NOT_IN_FILE
        has_course = self._has_course()
        before = self._before_treatment() if has_course else np.zeros_like(self.kept)
        self._set_aside(before, ONLY_BASELINE)
        placed = has_course and not self.scans.best_only
        if placed:
            self._keep_to_the_trial()
        else:
            self._check_without_times(has_course)
        change = self._from_baseline(before) if self.columns.kind == "size" else self.numbers.value
        self._one_a_visit(has_course)
        return self._in_order(np.round(change, 9), before, placed)

    def _patients(self, rows: Bools) -> Bools:
        return np.bincount(self.patient[rows], minlength=self.reasons.size) > 0

    @property
    def _has_baseline_beside(self) -> Bools:
        return np.zeros_like(self.measured) if self.beside is None else ~np.isnan(self.beside.value)

    def _set_aside(self, rows: Bools, reason: str) -> None:
        self.kept &= ~rows
        self.reasons[(self.reasons == "") & ~self._patients(self.kept)] = reason

    def _give_up(self, rows: Bools, reason: str, cause: str, cure: str) -> None:
        """The patients of these rows get no change at all. `cause` is completed by the rows."""
        rows = rows & self._patients(self.kept)[self.patient]
        if rows.any():
            patients = self._patients(rows)
            self.findings.warnings.append(
                Message(
                    f"{cause} {rows_listed(self.rows, rows)}, so there is no best change for "
                    f"{counted(int(patients.sum()), 'patient')}. ",
                    cure,
                )
            )
            self._set_aside(patients[self.patient], reason)

    def _differing(self, keys: list[np.ndarray], values: np.ndarray, among: Bools) -> Bools:
        """Among these rows, those that share their keys with a row of another value."""
        found = np.zeros_like(among)
        groups = pd.Series(values[among]).groupby([key[among] for key in keys], dropna=False)
        found[among] = groups.transform("nunique").to_numpy() > 1
        return found

    def _check_readable(self) -> None:
        what = "a size" if self.columns.kind == "size" else "a change of −100% or more"
        for column, numbers in (self.columns.column, self.numbers), (self.columns.baseline, self.beside):
            if numbers is None or not numbers.unreadable.any():
                continue
            place = "A cell" if self.columns.by_visit and numbers is self.numbers else f'Column "{column}"'
            cause = f"{place} cannot be read as {what} in {rows_listed(self.rows, numbers.unreadable)}."
            if numbers.unreadable.sum() > np.isfinite(numbers.value).sum():
                raise InputError(
                    f"{cause} Correct it, or name another column with ", Cure(self.columns.kind), "."
                )
            self.findings.warnings.append(f"{cause} It counts as not measured. Write a plain number there.")

    def _check_summed(self) -> None:
        for name in names.named(self.rows.columns, headings.LESIONS):
            visit = row_keys(self.rows, self.timing.columns)
            several = self._differing(
                [self.patient, visit], self.rows[name].cat.codes.to_numpy(), self.measured
            )
            if several.any():
                raise InputError(
                    f'By column "{name}", one visit has several lesions in {rows_listed(self.rows, several)}. {SUM_THEM}'
                )

    def _has_course(self) -> bool:
        """False where a patient has only their best change, or only their smallest size, even if every row repeats it."""
        if not self.timing.columns or names.is_best_response(self.columns.column):
            return False
        visit = row_keys(self.rows, self.timing.columns)
        seen_again = self._patients(self._differing([self.patient], visit, self.measured))
        varies = self._differing([self.patient], self.numbers.value, self.measured).any()
        if varies or seen_again.sum() < 3:
            return True
        if self.columns.kind == "size" and self.beside is None:
            raise InputError(
                f'Column "{self.columns.column}" is the same at all of a patient\'s visits. Name the column of each '
                "visit's size with ",
                Cure("size"),
                ".",
            )
        return False

    def _before_treatment(self) -> Bools:
        before, leads = self.timing.before_treatment, self.timing.leads & self.measured
        if self.columns.kind == "change":
            return before | (leads & (self.numbers.value == 0))
        if self.beside is not None:
            return before | (leads & (self.numbers.value == self.beside.value))
        if (before & self.measured).any() or not leads.any() or self.scans.best_only:
            return before
        self.findings.warnings.append(
            "No row is marked as baseline, so a patient's first size was taken as that where it comes before their first "
            f"assessment, in {rows_listed(self.rows, leads)}."
        )
        return before | leads

    def _keep_to_the_trial(self) -> None:
        """Sizes end where the assessments do: at the cut date, and at a new therapy."""
        timing, known = self.timing, self.scans.follow_up
        unplaced = self.kept & (timing.assessment < 0) & np.isnan(timing.day)
        if unplaced.any():
            if not (self.kept & ~unplaced).any():
                raise InputError(
                    "No size belongs to an assessment of the response file. Give the sizes the same visits, dates or "
                    "study days as the responses have."
                )
            self.findings.warnings.append(
                f"A size was left out for belonging to no assessment that was read, in {rows_listed(self.rows, unplaced)}."
            )
        self._set_aside(unplaced, UNPLACED)
        if known.cut_day is not None:
            self._set_aside(timing.day > known.cut_day, ONLY_LATE)
        if known.new_therapy is not None:
            self._set_aside(timing.day > known.new_therapy[self.patient], ONLY_AFTER_THERAPY)

    def _check_without_times(self, has_course: bool) -> None:
        known = self.scans.follow_up
        if has_course:
            self.findings.warnings.append(
                "Best responses alone do not say when a patient progressed, so every size after baseline counts."
            )
        elif known.cut_day is not None or known.new_therapy is not None:
            limit = "the cut date" if known.cut_day is not None else "a new therapy"
            self.findings.warnings.append(
                f'Column "{self.columns.column}" has one value for each patient and no time, so it may come from after '
                f"{limit}. To leave out what does, give the size at each assessment."
            )

    def _baseline_rows(self, before: Bools) -> Bools:
        """Each patient's flagged size, or else their last one before treatment."""
        chosen, timing = before & self.measured, self.timing
        order = np.nan_to_num(timing.order, nan=-np.inf)
        for merit in flagged_as_baseline(self.rows), order, ~timing.at_screening:
            merit = np.where(chosen, merit, -np.inf)
            chosen &= merit == pd.Series(merit).groupby(self.patient).transform("max").to_numpy()
        return chosen

    def _from_baseline(self, before: Bools) -> Floats:
        size, unit = self.numbers.value, self.numbers.unit
        has_column = self._patients(self._has_baseline_beside)[self.patient]
        stated = np.where(has_column, self._has_baseline_beside, self._baseline_rows(before))
        stated_size, stated_unit = size, unit
        if self.beside is not None:
            stated_size = np.where(has_column, self.beside.value, size)
            stated_unit = np.where(has_column, self.beside.unit, unit)
        if not stated.any() and self.kept.any():
            raise InputError(
                f'The sizes in {rows_listed(self.rows, self.kept)} have no baseline. Add a row with the visit "Baseline" '
                "for each patient, or name the column of the baseline size with ",
                Cure("baseline"),
                ".",
            )
        baseline = np.full(self.reasons.size, np.nan)
        baseline[self.patient[stated]] = stated_size[stated]
        own = baseline[self.patient]
        self._give_up(self.kept & np.isnan(own), NO_BASELINE, "The baseline size is missing for", "Add it.")
        twice = self._differing([self.patient], stated_size, stated)
        self._give_up(twice, TWO_BASELINES, "A patient has different baseline sizes in", "Keep one of them.")
        zero = stated & (own == 0)
        self._give_up(
            zero,
            ZERO_BASELINE,
            "The baseline size is zero in",
            "A change in percent needs a size above zero.",
        )
        # A baseline column that states no unit has that of the sizes beside it.
        self._check_units(stated & (~has_column | (stated_unit != "")), stated_unit)
        return 100 * (size - own) / np.where(own > 0, own, np.nan)

    def _check_units(self, stated: Bools, baseline_unit: np.ndarray) -> None:
        """A change in percent has no unit, so only a mixture within a patient spoils it. RECIST's unit is the millimetre."""
        later = self.kept & (self.numbers.value > 0)
        stated = stated & self._patients(self.kept)[self.patient]
        row = np.concatenate([np.flatnonzero(later), np.flatnonzero(stated)])
        unit = np.concatenate([self.numbers.unit[later], baseline_unit[stated]])
        unit = pd.Series(np.where(unit == "", "mm", unit), dtype=object)
        if unit.nunique() < 2:
            return
        mixed = unit.groupby(self.patient[row]).transform("nunique").to_numpy() > 1
        odd = (unit != unit.mode()[0]).to_numpy()
        rows = np.arange(len(self.rows))
        self._give_up(
            np.isin(rows, row[odd & mixed]),
            MIXED_UNITS,
            "The units are mixed: a size has another unit than the patient's other sizes in",
            "Give all of a patient's sizes in one unit.",
        )
        if (odd & ~mixed).any():
            self.findings.warnings.append(
                f"The units are mixed: most sizes have another unit than those in "
                f"{rows_listed(self.rows, np.isin(rows, row[odd & ~mixed]))}. Each of those patients keeps to one unit, "
                "so their changes stand."
            )

    def _one_a_visit(self, has_course: bool) -> None:
        keys = [self.patient]
        if has_course and self.scans.best_only:
            keys.append(row_keys(self.rows, self.timing.columns))
        elif has_course:
            keys += [self.timing.assessment, self.timing.day]
        cure = Message("Keep one of them, or choose the rows with ", Cure("sizes_where"), ".")
        twice = self._differing(keys, self.numbers.value, self.kept)
        self._give_up(twice, TWO_SIZES, "One visit has different sizes in", cure)
        repeats = np.zeros_like(self.kept)
        repeats[self.kept] = pd.DataFrame(np.column_stack(keys)[self.kept]).duplicated().to_numpy()
        self.kept &= ~repeats

    def _in_order(self, change: Floats, before: Bools, placed: bool) -> TumourSizes:
        kept, timing = self.kept, self.timing
        patient, after_pd = self.patient[kept], np.zeros(int(kept.sum()), dtype=bool)
        if placed:
            after_pd = timing.after_pd(kept)
            order = np.lexsort([timing.assessment[kept], timing.day[kept], patient])
        else:
            order = np.argsort(patient, kind="stable")
        counts = np.bincount(patient[~after_pd], minlength=self.reasons.size)
        self.reasons[(self.reasons == "") & (counts == 0)] = ONLY_AFTER_PD
        time, scale = self._times(before, np.flatnonzero(kept)[order])
        sizes = TumourSizes(
            patient[order],
            change[kept][order],
            after_pd[order],
            time,
            scale if placed else None,
            self.reasons,
        )
        self._check_sign(sizes)
        return sizes

    def _times(self, before: Bools, rows: np.ndarray) -> tuple[Floats, TimeScale]:
        """For the spider plot: days where every patient has a day to count from, and otherwise numbers."""
        scans, patient, day, assessment = (
            self.scans,
            self.patient[rows],
            self.timing.day,
            self.timing.assessment[rows],
        )
        start = scans.follow_up.start
        baseline = np.full(self.reasons.size, np.nan)
        np.fmax.at(baseline, self.patient[before & self.measured], day[before & self.measured])
        origin = baseline if start is None else np.where(np.isnan(start), baseline, start)
        if np.isfinite(days := day[rows] - origin[patient]).all():
            return days, "days from baseline" if start is None else "days from the start"
        if (assessment < 0).any():
            return np.arange(1.0, rows.size + 1) - np.searchsorted(patient, patient), "assessments"
        if scans.labelled is not None and np.isfinite(scans.labelled[assessment]).all():
            return scans.labelled[assessment], "days from the start"
        return scans.numbers[assessment] + 1.0, "assessments"

    def _check_sign(self, sizes: TumourSizes) -> None:
        """Some files give the shrinkage, which would turn the waterfall upside down."""
        if self.columns.kind == "size":
            return
        responded = self.scans.any(self.scans.state <= PR) & (self.reasons == "")
        largest = np.full(self.reasons.size, np.nan)
        np.fmax.at(largest, sizes.patient, sizes.change)
        reversed_ = (largest >= -SHRINKAGE) & (sizes.best_change > SHRINKAGE)
        if 2 * (responded & reversed_).sum() > max(responded.sum(), 2):
            raise InputError(
                f'By column "{self.columns.column}", the tumours of most responders grew by {-SHRINKAGE}% or more. '
                "A change must be negative where the tumour shrank. Reverse its sign, or if the column holds sizes, use ",
                Cure("size"),
                " in place of ",
                Cure("change"),
                ".",
            )
