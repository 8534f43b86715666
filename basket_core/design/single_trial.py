"""Take one trial out of a simulation, or a study's rules into an analysis."""

from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
import pandas as pd

from basket_core.base.records import for_each_basket
from basket_core.design.simulator.conduct import SimulatedTrials
from basket_core.design.simulator.patients import generate
from basket_core.design.simulator.plan import Plan
from basket_core.design.study import Study
from basket_core.errors import InputError
from basket_core.methods import METHODS, find_method
from basket_core.settings import CommonSettings, Settings
from basket_core.trials.trial import NO_SCAN, STATES, natural_key


def _chosen_method(study: Study, method: str | None) -> str:
    usable = (name for name in study.methods if name in METHODS)
    return find_method(method or next(usable, Settings().method)).name


def simulated_trial(
    study: Study, scenario: str | None = None, replicate: int = 1, method: str | None = None
) -> tuple[pd.DataFrame, Settings]:
    """The scans of one replicate, counted from 1, and the settings that give that replicate's result.

    With interim looks, the scans are those that reach `method`'s final analysis.
    """
    if not 1 <= replicate <= study.replicates:
        raise InputError(
            f"The replicate is {replicate}, but the study has replicates 1 to {study.replicates:,}."
        )
    plan, method = Plan(study, study.scenario(scenario)), _chosen_method(study, method)
    batch = generate(plan, replicate - 1, 1)
    if study.interims:
        batch = SimulatedTrials(plan, batch).run(method, None).analysed
    patients, names = batch.patients, np.array(plan.scenario.names, dtype=object)
    if not batch.n[0].any():
        raise InputError(
            f"In replicate {replicate} every basket stopped at a look. Choose another replicate."
        )
    patient, visit = np.nonzero(patients.states[0] != NO_SCAN)
    scans = {
        "basket": names[patients.basket[patient]],
        "patient": [f"S{number + 1:05d}" for number in patient],
        "visit": visit + 1,
        "response": np.array(STATES)[patients.states[0, patient, visit]],
    }
    absent = names[batch.n[0] == 0].tolist()
    return pd.DataFrame(scans), analysis_settings(study, method, plan.scenario.names, absent)


def analysis_settings(
    study: Study, method: str, baskets: Sequence[str], absent: Collection[str] = ()
) -> Settings:
    """The settings under which a trial is analysed as the study's trials were.

    `baskets` are in the study's order, and `absent` are those of them that the trial lacks.
    """
    # An analysis has its baskets in natural order, and parameters that are lists must follow.
    kept = [j for j, name in enumerate(baskets) if name not in absent]
    kept.sort(key=lambda j: natural_key(baskets[j]))
    settings: dict[str, Any] = {key: getattr(study, key) for key in CommonSettings.model_fields}
    for key, value in ("p0", study.p0), ("cutoff", study.cutoffs.get(method, study.cutoff)):
        if isinstance(value, tuple):
            each: tuple[Any, ...] = for_each_basket(value, len(baskets), key)
            settings[f"{key}_by_basket"] = {baskets[j]: each[j] for j in kept}
        else:
            settings[key] = value
    settings["cutoff_for"] = method if method in study.cutoffs else None
    options, p0 = study.options.get(method, {}), np.array(for_each_basket(study.p0, len(baskets), "p0"))
    parameters = options | find_method(method).configured(options).for_baskets(p0, kept)
    # A calibrated cut-off can lie just above a possible outcome, where sampling noise would flip the decision.
    return Settings.checked({**settings, "method": method, "parameters": parameters, "engine": "exact"})
