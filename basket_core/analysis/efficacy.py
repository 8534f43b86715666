"""Best overall response, duration of response and progression-free survival, on the assessments up to the first PD."""

from dataclasses import dataclass

import numpy as np

from basket_core.analysis.censoring import Ends
from basket_core.analysis.settings import Settings
from basket_core.analysis.survival import LifeTable, Median
from basket_core.base.arrays import Bools, Floats, Ints
from basket_core.base.records import Record
from basket_core.protocol.assessment_days import assessment_days
from basket_core.protocol.confirmation import confirmations
from basket_core.protocol.observed import pending_counts
from basket_core.protocol.outcomes import Outcomes
from basket_core.trials.trial import NE, NO_SCAN, PR, SD, STATES, Scans, Trial

CATEGORIES = (*STATES, "none")


class Efficacy(Record):
    """A basket's own figures. What the file cannot give is None."""

    pending: int | None = None  # ongoing, and still able to meet the endpoint
    only_after_pd: int | None = None  # who met the endpoint only after a PD, whether they are counted or not
    best_response: dict[str, int] | None = None  # by CATEGORIES
    sd_waits: bool = False  # whether `min_sd` applies even without days, by labels such as "Week 8"
    duration: Median | None = None  # of response
    progression_free: Median | None = None
    knows_deaths: bool | None = None  # whether those times had dates of death to end with
    duration_table: LifeTable | None = None
    progression_free_table: LifeTable | None = None


@dataclass(frozen=True, eq=False)
class PatientEfficacy:
    """Each patient's best response and times. A time is in days, and NaN where the patient has none."""

    best: Ints  # a place in CATEGORIES
    duration: Floats | None = None
    progression_free: Floats | None = None
    event: Bools | None = None  # whether those times end in a PD or a death


def responses(scans: Scans, settings: Settings) -> Bools:
    """The assessments with a CR or PR, and with confirmation only those that were confirmed."""
    if settings.confirm is None:
        return scans.state <= PR
    return confirmations(scans, settings.confirm).confirmed_by >= 0


def only_after_pd(scans: Scans, settings: Settings) -> Bools:
    """The patients who meet the endpoint only if the assessments after their first PD are kept."""
    if not scans.follows_pd.any():
        return np.zeros(scans.patient_ids.size, dtype=bool)
    kept, dropped = (Outcomes.of(scans, settings.replace(after_pd=rule)).met for rule in ("keep", "drop"))
    return kept & ~dropped


def best_responses(scans: Scans, settings: Settings) -> Ints:
    state, days = scans.state.astype(int), assessment_days(scans)
    state[(state <= PR) & ~responses(scans, settings)] = SD
    if days and (settings.min_sd_given or not days.from_labels):
        state[(state == SD) & (days.latest < settings.min_sd)] = NE
    best, counted = np.full(scans.patient_ids.size, NO_SCAN), ~scans.follows_pd
    np.minimum.at(best, scans.patient[counted], state[counted])
    return best


def patient_efficacy(scans: Scans, settings: Settings) -> PatientEfficacy:
    best, known = best_responses(scans, settings), scans.follow_up
    if not known.timed or scans.day is None:
        return PatientEfficacy(best)
    end, event = Ends.of(scans).censored(settings.max_gap)

    def since(first: Floats) -> Floats:
        return np.where(np.isnan(first), np.nan, np.fmax(end - np.floor(first) + 1, 1))

    duration = since(np.where(best <= PR, scans.first(scans.day, responses(scans, settings)), np.nan))
    return PatientEfficacy(best, duration, None if known.start is None else since(known.start), event)


def efficacy(trial: Trial, settings: Settings) -> list[Efficacy]:
    """For each basket."""
    scans = trial.data
    if not isinstance(scans, Scans):
        return [Efficacy()] * len(trial.baskets)
    found, pending, baskets = patient_efficacy(scans, settings), pending_counts(trial, settings), []
    late, times = only_after_pd(scans, settings), assessment_days(scans)
    by_labels = times is not None and times.from_labels
    for j in range(len(trial.baskets)):
        own = scans.patient_basket == j
        best = np.bincount(found.best[own], minlength=len(CATEGORIES)).tolist()
        figures: dict[str, object] = {"best_response": dict(zip(CATEGORIES, best, strict=True))}
        figures["only_after_pd"] = None if scans.best_only else int(late[own].sum())
        figures["sd_waits"] = settings.min_sd_given and by_labels
        figures["knows_deaths"] = None if found.event is None else scans.follow_up.death is not None
        for key in ("duration", "progression_free"):
            if found.event is not None and (days := getattr(found, key)) is not None:
                table = LifeTable.of(days[own], found.event[own])
                figures |= {key: table.median(settings.level), f"{key}_table": table}
        baskets.append(Efficacy(pending=None if pending is None else int(pending[j]), **figures))
    return baskets
