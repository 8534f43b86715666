"""Take one trial out of a simulation, or a study's rules into an analysis."""

from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd

from basket_core.base.records import for_each_basket
from basket_core.design.simulator.plan import with_targets
from basket_core.design.study import Scenario, Study
from basket_core.design.timeline import one_trial, patient_id, timeline
from basket_core.errors import InputError
from basket_core.methods import METHODS, find_method
from basket_core.settings import CommonSettings, Settings
from basket_core.trials.trial import NO_SCAN, STATES, natural_key


def chosen_method(study: Study, method: str | None) -> str:
    usable = (name for name in study.methods if name in METHODS)
    return find_method(method or next(usable, Settings().method)).name


def simulated_trial(
    study: Study, scenario: str | None = None, replicate: int = 1, method: str | None = None
) -> tuple[pd.DataFrame, Settings]:
    """The scans of one replicate, counted from 1, and the settings that give that replicate's result.

    With interim looks, the scans are those that reach `method`'s final analysis.
    """
    method = chosen_method(study, method)
    trial = one_trial(study.replace(methods=[method]), scenario, replicate)
    plan, batch = trial.plan, trial.analysed(trial.stops(method))
    patients, names = batch.patients, np.array(plan.scenario.names, dtype=object)
    if not batch.n[0].any():
        raise InputError(
            f"In replicate {replicate} no basket reaches the final analysis. Choose another replicate."
        )
    patient, visit = np.nonzero(patients.states[0] != NO_SCAN)
    scans = {
        "basket": names[patients.basket[patient]],
        "patient": [patient_id(number + 1) for number in patient.tolist()],
        "visit": visit + 1,
        "response": np.array(STATES)[patients.states[0, patient, visit]],
    }
    absent = names[batch.n[0] == 0].tolist()
    return pd.DataFrame(scans), analysis_settings(study, method, plan.scenario, absent)


def trial_file(
    study: Study, scenario: str | None, replicate: int, method: str | None, cut: float | None = None
) -> tuple[pd.DataFrame, dict[str, Any], Settings]:
    """A replicate as a file, how to read it, and how to analyse it. With a calendar it has everyone who entered.

    Unless it is cut at a month, the reading leaves out the baskets that did not reach the final analysis, if any did.
    """
    if study.timing is None and cut is None:
        scans, settings = simulated_trial(study, scenario, replicate, method)
        return scans, {}, settings
    method = chosen_method(study, method)
    course = timeline(study.replace(methods=[method]), scenario, replicate, method)
    scans = course.scans(cut)
    present = scans["basket"].unique().tolist()
    left_out = course.stopped if cut is None and not study.stopped_baskets_lend else []
    kept = [name for name in present if name not in left_out] or present
    reading = {"visit": "date", "start": "start"} | ({"where": {"basket": kept}} if kept != present else {})
    return (
        scans,
        reading,
        analysis_settings(study, method, study.scenario(scenario), set(course.baskets) - set(kept)),
    )


def analysis_settings(
    study: Study, method: str, scenario: Scenario, absent: Collection[str] = ()
) -> Settings:
    """The settings under which a trial is analysed as the scenario's trials were. `absent` are the baskets that it lacks."""
    study, baskets = with_targets(study.replace(methods=[method])), scenario.names
    # An analysis has its baskets in natural order, and parameters that are lists must follow.
    kept = [j for j, name in enumerate(baskets) if name not in absent]
    kept.sort(key=lambda j: natural_key(baskets[j]))
    settings: dict[str, Any] = {key: getattr(study, key) for key in CommonSettings.model_fields}
    for key, value in (
        ("p0", study.p0),
        ("cutoff", study.cutoffs.get(method, study.cutoff)),
        ("min_estimate", study.min_estimate),
    ):
        if isinstance(value, tuple):
            each: tuple[Any, ...] = for_each_basket(value, len(baskets), key)
            settings[f"{key}_by_basket"] = {baskets[j]: each[j] for j in kept}
        else:
            settings[key] = value
    settings["cutoff_for"] = method if method in study.cutoffs else None
    options, p0 = study.options.get(method, {}), np.array(for_each_basket(study.p0, len(baskets), "p0"))
    model = find_method(method).configured(options)
    parameters = options | model.for_design(scenario.sizes, p0) | model.for_baskets(p0, kept)
    # A calibrated cut-off can lie just above a possible outcome, where sampling noise would flip the decision.
    return Settings.checked({**settings, "method": method, "parameters": parameters, "engine": "exact"})
