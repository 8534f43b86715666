"""Take one trial out of a simulation, or a study's rules into an analysis."""

from collections.abc import Collection, Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from basket_core.analysis.analyze import with_method
from basket_core.base.records import for_each_basket
from basket_core.base.wording import quoted
from basket_core.errors import Cure, InputError
from basket_core.methods import METHODS, find_method
from basket_core.protocol.look import NEVER
from basket_core.settings import CommonSettings, Planned, PlannedBasket, Settings
from basket_core.simulation.simulator.plan import Plan, with_targets
from basket_core.simulation.study import Scenario, Study
from basket_core.simulation.timeline import LATEST_MONTH, dates, one_trial, patient_id, timeline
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
        return scans, {"finished": True}, settings
    method = chosen_method(study, method)
    course = timeline(study.replace(methods=[method]), scenario, replicate, method)
    scans = course.scans(cut)
    present = scans["basket"].unique().tolist()
    left_out = course.stopped if cut is None and not study.stopped_baskets_lend else []
    kept = [name for name in present if name not in left_out] or present
    reading: dict[str, Any] = {"visit": "date", "start": "start"}
    reading |= {"where": {"basket": kept}} if kept != present else {}
    reading |= (
        {"ongoing": {"status": ["ongoing"]}} if (scans["status"] == "ongoing").any() else {"finished": True}
    )
    reading |= {} if cut is None else {"cut_date": dates(np.array([min(cut, LATEST_MONTH)]))[0]}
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


def design_settings(study: Study, baskets: Sequence[str], method: str | None, file: str) -> Settings:
    """Baskets are matched by name. A design that names none, and treats all alike, applies to each."""
    if len({(scenario.names, tuple(scenario.sizes)) for scenario in study.scenarios}) > 1:
        raise InputError(
            "This study's scenarios differ in their baskets or sizes, so it is not one design. Keep those of one size, "
            "or use a study that a design, a calibration or a size search saved."
        )
    own = method if method in study.methods else chosen_method(study, None)
    scenario, size = study.scenarios[0], len(study.scenarios[0].profiles)
    planned = dict(zip(scenario.names, _planned(Plan(study, scenario), own), strict=True))
    unnamed = scenario.baskets is None and len(set(planned.values())) == 1
    if unnamed:
        one = planned[scenario.names[0]]
        planned = dict.fromkeys(baskets, one)
        settings = analysis_settings(study, own, scenario).replace(
            p0=one.p0, p0_by_basket={}, cutoff=one.cutoff, cutoff_by_basket={}
        )
    elif set(planned) & set(baskets):
        settings = analysis_settings(study, own, scenario, set(planned) - set(baskets))
    else:
        raise InputError(
            f"The design's baskets are {quoted(planned)}, and none of the trial's has such a name: {quoted(baskets)}. "
            "Rename the trial's, as in ",
            Cure("rename", {baskets[0]: scenario.names[0]}, example=True),
            ".",
        )
    common = {key: getattr(study, key) for key in ("prior", "endpoint")}
    plan = Planned(
        file=file, method=own, stopped_lend=study.stopped_baskets_lend, size=size, baskets=planned, **common
    )
    return with_method(settings.replace(plan=plan), method or own)


def _planned(plan: Plan, method: str) -> Iterator[PlannedBasket]:
    for j, cutoff in enumerate(plan.study.cutoffs_of(method, plan.scenario)):
        held = [look for look in plan.study.interims if plan.look_sizes(look)[j] < plan.sizes[j]]
        bounds = {
            key: [for_each_basket(look.bounds.get(key, NEVER), plan.sizes.size, key)[j] for look in held]
            for key in ("stop_at_most", "success_at_least")
        }
        yield PlannedBasket(
            n=plan.sizes[j],
            p0=plan.p0[j],
            cutoff=cutoff,
            looks=[plan.look_sizes(look)[j] for look in held],
            two_stage=[list(look.bounds) for look in held] == [["stop_at_most"]],
            **bounds,
        )
