"""Warnings about a trial under the chosen settings. They name baskets and counts, never patients."""

from collections.abc import Iterator

import numpy as np

from basket_core.base.arrays import Floats
from basket_core.base.wording import counted, listed
from basket_core.errors import Cure, Message
from basket_core.methods import Method, find_method
from basket_core.settings import Prior, Settings
from basket_core.trials.batch import Batch
from basket_core.trials.responders import as_batch, follows_pd, responders
from basket_core.trials.trial import PD, Scans, Trial


def data_warnings(trial: Trial, settings: Settings) -> list[str]:
    """Everything that the reader of the file and the rules have to say. It needs no p0."""
    return [*counting_warnings(trial, settings), *transition_warnings(trial, settings)]


def counting_warnings(trial: Trial, settings: Settings) -> list[str]:
    """On who is counted, and who responded."""
    warnings = list(trial.warnings)
    if isinstance(trial.data, Scans):
        warnings += _unevaluable(trial, as_batch(trial, settings))
        warnings += _after_pd(trial, trial.data, settings)
        if settings.confirm is not None and settings.endpoint == "dcr":
            warnings.append(
                "Confirmation does not change disease control: an unconfirmed response counts as SD."
            )
    return warnings


def transition_warnings(trial: Trial, settings: Settings) -> list[str]:
    used = isinstance(trial.data, Scans) and find_method(settings.method).needs_scans
    return list(_empty_rows(trial, as_batch(trial, settings), settings)) if used else []


def prior_warnings(method: Method, prior: Prior, p0: Floats) -> list[str]:
    far = p0[(p0 < 0.25) | (p0 > 0.75)]
    if not (method.model.follows_prior_setting and prior == "paper" and far.size):
        return []
    effect = "raises the type I error" if far[0] < 0.5 else "costs power"
    return [
        Message(
            f"The paper's prior is centred on a rate of 50%, far from p0 = {100 * far[0]:.4g}%. It pulls small "
            f"baskets toward 50%, which {effect}. Consider the centred prior (",
            Cure("prior", "centred"),
            ").",
        )
    ]


def _unevaluable(trial: Trial, batch: Batch) -> Iterator[str]:
    patients = batch.patients
    missing = patients.total(~patients.evaluable)[0]
    if missing.any():
        places = listed(
            f"{count} in {name}" for name, count in zip(trial.baskets, missing, strict=True) if count
        )
        yield (
            f"No evaluable assessment for {counted(missing.sum(), 'patient')} ({places}). "
            "Such patients stay in the denominator as non-responders."
        )
    for index in np.flatnonzero(~batch.sharing[0]):
        yield f'Basket "{trial.baskets[index]}" has no evaluable patient, so it is analysed alone.'


def _after_pd(trial: Trial, scans: Scans, settings: Settings) -> Iterator[str]:
    if not follows_pd(scans).any():
        return
    keep, drop = (
        np.bincount(scans.patient_basket, responders(scans, settings.replace(after_pd=rule))).astype(int)
        for rule in ("keep", "drop")
    )
    if (keep != drop).any():
        changes = listed(
            f"{trial.baskets[j]} {keep[j]} against {drop[j]}" for j in np.flatnonzero(keep != drop)
        )
        now, other = ("kept", "drop") if settings.after_pd == "keep" else ("dropped", "keep")
        yield Message(
            f"Some patients respond only after a PD. Keeping scans after PD, as the paper does, gives "
            f"{counted(keep.sum(), 'responder')}; stopping at the first PD, as RECIST does, gives {drop.sum()} "
            f"({changes}). They are {now} here; ",
            Cure("after_pd", other),
            " gives the other count.",
        )


def _empty_rows(trial: Trial, batch: Batch, settings: Settings) -> Iterator[str]:
    counts = batch.patients.counts
    if not counts.transitions.any():
        yield (
            "No patient has two usable scans, so there are no transitions, and baskets are grouped on their "
            "first assessments and rates alone."
        )
        return
    left_pd = counts.transitions[0, :, PD].any(axis=-1)
    filled = ~left_pd & counts.table[0, :, :, PD].any(axis=-1)
    if filled.any() and settings.empty_rows == "uniform":
        where = f" in {listed(np.array(trial.baskets)[filled])}" if left_pd.any() else ""
        yield (
            Message(
                f"Nobody is scanned after PD{where}, so the PD row of the transition matrix is filled in as uniform, "
                "as in the paper. That sends some fitted patients from PD back to CR and PR: compare the fitted last "
                "state with the observed one. This affects only the grouping. ",
                Cure("empty_rows", "stay"),
                " keeps them in PD.",
            )
        )
