"""A study whose profiles are fitted to a real trial."""

import numpy as np

from basket_core.analysis.settings import Settings
from basket_core.base.arrays import Floats, Ints
from basket_core.base.wording import listed
from basket_core.errors import InputError
from basket_core.protocol.assessment_days import usual_weeks
from basket_core.protocol.endpoint import Endpoint
from basket_core.protocol.observed import as_batch
from basket_core.protocol.timing import USUAL_SCAN_WEEKS
from basket_core.settings import ENDPOINT_KEYS
from basket_core.simulation.study import Study
from basket_core.trials.chains import shares, transition_matrix
from basket_core.trials.trial import NE, PD, Scans, Trial


def planned_visits(lengths: Ints, censored: np.ndarray) -> Floats:
    """The Kaplan–Meier distribution of the number of planned assessments.

    A patient whose scans ended in PD at visit t had at least t planned. That says nothing about whether t was
    the last, so they are at risk only before t. What is left at the longest follow-up is put there.
    """
    longest = lengths.max()
    ended = np.bincount(lengths[~censored], minlength=longest + 1)[1:]
    went_on = lengths.size - np.cumsum(np.bincount(lengths)[1:])
    hazard = np.append(ended[:-1] / (ended + went_on)[:-1], 1.0)
    return hazard * np.cumprod(np.append(1.0, 1 - hazard[:-1]))


def fitted_study(trial: Trial, settings: Settings) -> tuple[Study, list[str]]:
    """A one-scenario study that imitates the trial, and notes on what had to be assumed."""
    if not trial.has_trajectories:
        raise InputError(
            "Profiles can only be fitted to tumour assessments, and this is a table of counts or of best "
            "responses. Enter its rates instead."
        )
    batch = as_batch(trial, settings.replace(ne="skip"))
    counts, kept = batch.patients.counts, np.flatnonzero(batch.sharing[0])
    if not kept.size:
        raise InputError("No patient has an evaluable assessment, so there is nothing to fit.")
    names = [trial.baskets[j] for j in kept]
    own = counts.transitions[0, kept]
    pooled = own.sum(axis=0)
    stop_at_pd = not pooled[PD].any()
    # A state that nobody in a basket left follows the whole trial's row; one that nobody left at all is absorbing.
    matrices = transition_matrix(np.where(own.any(axis=-1, keepdims=True), own, pooled), "stay")

    states = batch.patients.states[0]
    lengths = (states < NE).sum(axis=1)
    censored = (states == PD).any(axis=1) & stop_at_pd
    notes = ["A transition row with no counts in a basket is taken from all baskets together."]
    if stop_at_pd:
        notes.append(
            "Nobody is assessed after PD, so assessments stop at PD, and the planned number of assessments "
            "is a Kaplan–Meier estimate with PD as the censoring."
        )
    if not lengths.all():
        notes.append(
            "Patients with no evaluable assessment are not simulated, so the profiles' rates can exceed the observed."
        )
    endpoint, timing = Endpoint.of(settings), {}
    if endpoint.depends_on_days and isinstance(trial.data, Scans):
        weeks = usual_weeks(trial.data) or USUAL_SCAN_WEEKS
        timing = {"scan_weeks": weeks}
        notes.append(
            f"Assessments are taken to come every {weeks} weeks, so the profiles' rates can differ from the observed."
        )
    if endpoint.min_sd:
        notes.append(
            "A study's disease control counts every SD, however early, so the profiles' rates can exceed the observed."
        )
    if left_out := [name for name in trial.baskets if name not in names]:
        notes.append(f"Left out for lack of an evaluable patient: {listed(left_out)}.")
    p0 = settings.null_rates(trial.baskets)[kept].tolist()
    study = {
        **{key: getattr(settings, key) for key in (*ENDPOINT_KEYS, "prior", "empty_rows", "level")},
        **timing,
        "p0": p0[0] if len(set(p0)) == 1 else p0,
        "stop_at_pd": stop_at_pd,
        "visits": planned_visits(lengths[lengths > 0], censored[lengths > 0]).tolist(),
        "profiles": {
            name: {"initial": first.tolist(), "transitions": matrix.tolist()}
            for name, first, matrix in zip(names, shares(counts.first[0, kept]), matrices, strict=True)
        },
        "scenarios": [
            {"name": "As fitted", "profiles": names, "baskets": names, "n": batch.n[0, kept].tolist()}
        ],
    }
    return Study.checked(study), notes
