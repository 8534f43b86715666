"""Warnings about a trial under the chosen settings. They name baskets and counts, never patients."""

from collections.abc import Iterator

import numpy as np

from basket_core.analysis.censoring import gap_warnings
from basket_core.analysis.departures import without_departing_advice
from basket_core.analysis.efficacy import best_responses, only_after_pd
from basket_core.analysis.missing_assessments import out_of_reach_warnings, overdue_warnings
from basket_core.analysis.settings import USUAL_MIN_SD, Settings
from basket_core.base.arrays import Floats, Ints
from basket_core.base.wording import by_name, counted, listed
from basket_core.errors import Cure, Message
from basket_core.methods import Method, find_method
from basket_core.protocol.assessment_days import assessment_days
from basket_core.protocol.endpoint import Endpoint
from basket_core.protocol.observed import as_batch, pending_counts
from basket_core.protocol.outcomes import Outcomes
from basket_core.settings import Prior
from basket_core.trials.batch import Batch
from basket_core.trials.source import FINISHED
from basket_core.trials.trial import NE, PD, SD, Scans, Trial

# From so many patients whose last scan is SD, and such a share of all, a file without a status looks like a data cut.
MANY_ON_SD, SHARE_ON_SD = 3, 0.15


def data_warnings(trial: Trial, settings: Settings) -> list[str]:
    """Everything that the reader of the file and the rules have to say. It needs no p0."""
    found = [
        *counting_warnings(trial, settings),
        *pending_warnings(trial, settings),
        *transition_warnings(trial, settings),
    ]
    return without_departing_advice(found, settings)


def counting_warnings(trial: Trial, settings: Settings) -> list[str]:
    """On who is counted, and who responded."""
    warnings = list(trial.warnings)
    if isinstance(trial.data, Scans):
        outcomes = Outcomes.of(trial.data, settings)
        warnings += _unevaluable(trial, outcomes, settings)
        warnings += _ask_who_is_ongoing(outcomes)
        if settings.min_sd != USUAL_MIN_SD and assessment_days(trial.data) is None:
            warnings.append(
                Message(
                    Cure("min_sd"),
                    " needs study days, or dated assessments and a start of treatment, so it is not used. "
                    "Name the start with ",
                    Cure("start"),
                    ".",
                )
            )
        warnings += _times_from_labels(outcomes)
        warnings += [*overdue_warnings(outcomes, trial.baskets), *out_of_reach_warnings(outcomes)]
        warnings += _early_sd(trial.data, settings)
        warnings += _after_pd(trial, settings)
        warnings += gap_warnings(trial.data, settings.max_gap)
        if settings.confirm is not None and not outcomes.endpoint.needs_confirmation:
            what = "disease control" if settings.endpoint == "dcr" else "who is progression-free"
            warnings.append(f"Confirmation does not change {what}: an unconfirmed response counts as SD.")
    return warnings


def pending_warnings(trial: Trial, settings: Settings) -> list[str]:
    counts = pending_counts(trial, settings)
    if counts is None or not (count := int(counts.sum())):
        return []
    places, endpoint = by_name(trial.baskets, counts), Endpoint.of(settings)
    if endpoint.has_time:
        return [
            f"{counted(count, 'patient')} {'is' if count == 1 else 'are'} pending ({places}): still being assessed, and "
            f"still able to meet the endpoint. They count as non-responders here, so the {endpoint.rate} may yet rise. "
            "Monitoring the trial forecasts by how much."
        ]
    return [
        f"{counted(count, 'patient')} {'is' if count == 1 else 'are'} pending ({places}): still being "
        "assessed, and not yet responders. They count as non-responders here, so the rate will rise as "
        "some of them respond. Monitoring the trial forecasts by how much."
    ]


def transition_warnings(trial: Trial, settings: Settings) -> list[str]:
    used = trial.has_trajectories and find_method(settings.method).needs_scans
    return list(_empty_rows(trial, as_batch(trial, settings), settings)) if used else []


def prior_warnings(method: Method, prior: Prior, p0: Floats) -> list[str]:
    far = p0[(p0 < 0.25) | (p0 > 0.75)]
    if not (method.model.follows_prior_setting and prior == "paper" and far.size):
        return []
    effect = "raises the type I error" if far[0] < 0.5 else "costs power"
    return [
        Message(
            f"The prior is centred on a rate of 50%, far from p0 = {100 * far[0]:.4g}%. It pulls small "
            f"baskets toward 50%, which {effect}. Consider centring it on p0 (",
            Cure("prior", "centred"),
            ").",
        )
    ]


def asks_for_status(warning: str) -> bool:
    return FINISHED in Message(warning).cures


def _ask_who_is_ongoing(outcomes: Outcomes) -> Iterator[str]:
    scans, known = outcomes.scans, outcomes.scans.follow_up
    if known.likely_status:
        [(column, value)] = known.likely_status.value.items()
        sign, how = f'Column "{column}" has the value "{value}"', known.likely_status
    else:
        on_sd = scans.last(scans.state, scans.state != NE) == SD
        on_sd &= np.isnan(outcomes.settled_at) & ~scans.any(scans.state == PD)
        on_sd &= True if known.death is None else np.isnan(known.death)
        on_sd &= True if known.new_therapy is None else np.isnan(known.new_therapy)
        # A best response of SD does not say that the patient is still stable.
        if (
            scans.best_only
            or known.ongoing is not None
            or on_sd.sum() < max(MANY_ON_SD, SHARE_ON_SD * on_sd.size)
        ):
            return
        sign, how = f"{on_sd.sum()} of {on_sd.size} patients end on SD", Cure("ongoing")
    meanwhile = (
        "everybody is taken as finished"
        if known.ongoing is None
        else "the time since the last assessment decides"
    )
    yield Message(
        f"Is this trial still running? {sign}, and no status was read, so {meanwhile}. A patient who is "
        "still being assessed may yet respond. Say who is ongoing with ",
        how,
        Message(" or give ", Cure("cut_date")) if known.dated and not known.likely_status else "",
        "; or if nobody is, use ",
        FINISHED,
        ".",
    )


def _unevaluable(trial: Trial, outcomes: Outcomes, settings: Settings) -> Iterator[str]:
    batch, scans = as_batch(trial, settings), outcomes.scans
    missing = scans.count_by_basket(~scans.any(scans.state != NE) & ~outcomes.pending)
    if missing.any():
        places = by_name(trial.baskets, missing)
        yield (
            f"No evaluable assessment for {counted(missing.sum(), 'patient')} ({places}). "
            "Such patients stay in the denominator as non-responders."
        )
    for index in np.flatnonzero(~batch.sharing[0] & find_method(settings.method).borrows):
        yield f'Basket "{trial.baskets[index]}" has no evaluable patient, so it is analysed alone.'


def _times_from_labels(outcomes: Outcomes) -> Iterator[str]:
    if outcomes.days.from_labels and outcomes.scans.day is not None:
        yield Message(
            "The file has dates but no start of treatment, so the endpoint goes by the weeks in the visits' labels. "
            "To go by the dates, name the start with ",
            Cure("start"),
            ".",
        )


def _early_sd(scans: Scans, settings: Settings) -> Iterator[str]:
    if settings.endpoint != "dcr" or settings.min_sd_given:
        return
    waiting, at_once = (best_responses(scans, one) <= SD for one in (settings, settings.replace(min_sd=0)))
    if count := int((at_once & ~waiting).sum()):
        yield Message(
            f"The model counts every SD as disease control, and the efficacy table only from {settings.min_sd} days after the "
            f"start. So the table has {counted(count, 'patient')} fewer. To make the model wait too, give ",
            Cure("min_sd", settings.min_sd),
            ".",
        )


def after_pd_counts(trial: Trial, settings: Settings) -> tuple[Ints, Ints]:
    """Each basket's responders if the assessments after a PD are kept, and if they are dropped."""
    scans = trial.data
    if not isinstance(scans, Scans):
        return scans.responders, scans.responders
    met = Outcomes.of(scans, settings.replace(after_pd="keep")).met
    keep, late = scans.count_by_basket(met), scans.count_by_basket(only_after_pd(scans, settings))
    return keep, keep - late


def _after_pd(trial: Trial, settings: Settings) -> Iterator[str]:
    keep, drop = after_pd_counts(trial, settings)
    if (keep != drop).any():
        changes = listed(
            f"{trial.baskets[j]} {keep[j]} against {drop[j]}" for j in np.flatnonzero(keep != drop)
        )
        now, other = ("kept", "drop") if settings.after_pd == "keep" else ("dropped", "keep")
        yield Message(
            "Some patients respond only after a PD. Keeping the assessments after PD gives "
            f"{counted(keep.sum(), 'responder')}; stopping at the first PD, as RECIST does, gives "
            f"{drop.sum()} ({changes}). Those assessments are {now} here; ",
            Cure("after_pd", other),
            " gives the other count.",
        )


def _empty_rows(trial: Trial, batch: Batch, settings: Settings) -> Iterator[str]:
    counts = batch.patients.counts
    if not counts.transitions.any():
        yield (
            "No patient has two usable assessments, so there are no transitions, and baskets are clustered "
            "on their first assessments and rates alone."
        )
        return
    left_pd = counts.transitions[0, :, PD].any(axis=-1)
    filled = ~left_pd & counts.table[0, :, :, PD].any(axis=-1)
    if filled.any() and settings.empty_rows == "uniform":
        where = f" in {listed(np.array(trial.baskets)[filled])}" if left_pd.any() else ""
        yield (
            Message(
                f"Nobody is assessed after PD{where}, so the PD row of the transition matrix is filled in "
                "as uniform. That sends some fitted patients from PD back to CR and PR: compare the fitted "
                "last state with the observed one. This affects only the clustering. ",
                Cure("empty_rows", "stay"),
                " keeps them in PD.",
            )
        )
