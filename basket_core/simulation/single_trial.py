"""Take one trial out of a simulation, with the settings that analyse it as it was simulated."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from basket_core.analysis.settings import Settings, as_designed, without_design
from basket_core.errors import InputError
from basket_core.protocol.look import stop_of
from basket_core.simulation.study import Scenario, Study, chosen_method, with_targets
from basket_core.simulation.timeline import LATEST_MONTH, dates, one_trial, patient_id, timeline
from basket_core.trials.trial import NO_SCAN, STATES


def simulated_trial(
    study: Study, scenario: str | None = None, replicate: int = 1, method: str | None = None
) -> tuple[pd.DataFrame, Settings]:
    """The scans of one replicate, counted from 1, and the settings that give that replicate's result.

    With interim looks, the scans are those that reach `method`'s final analysis.
    """
    method = chosen_method(study, method)
    trial = one_trial(study.replace(methods=[method]), scenario, replicate)
    plan, batch = trial.plan, trial.analysed(method)
    patients, names = batch.patients, np.array(plan.scenario.names, dtype=object)
    if not batch.n[0].any():
        raise InputError(
            f"In replicate {replicate} no basket reaches the final analysis. Choose another replicate."
        )
    patient, visit = np.nonzero(patients.states[0] != NO_SCAN)
    schedule = study.schedule
    timed = schedule.endpoint.depends_on_days
    scans = {
        "basket": names[patients.basket[patient]],
        "patient": [patient_id(number + 1) for number in patient.tolist()],
        **({"study day": schedule.whole_days[visit] + 1} if timed else {"visit": visit + 1}),
        "response": np.array(STATES)[patients.states[0, patient, visit]],
    }
    verdicts = dict(zip(names, trial.decisions(method).verdicts[0], strict=True))
    return pd.DataFrame(scans), _with_stops(
        study, method, plan.scenario, names[batch.n[0] > 0].tolist(), verdicts
    )


def trial_file(
    study: Study, scenario: str | None, replicate: int, method: str | None, cut: float | None = None
) -> tuple[pd.DataFrame, dict[str, Any], Settings]:
    """A replicate as a file, how to read it, and how to analyse it. With a calendar it has everyone who entered."""
    if study.timing is None and cut is None:
        scans, settings = simulated_trial(study, scenario, replicate, method)
        return scans, {"finished": True}, settings
    method = chosen_method(study, method)
    history = timeline(study.replace(methods=[method]), scenario, replicate, method)
    scans = history.scans(cut)
    present = scans["basket"].unique().tolist()
    reading: dict[str, Any] = {"visit": "date", "start": "start"}
    reading |= (
        {"ongoing": {"status": ["ongoing"]}} if (scans["status"] == "ongoing").any() else {"finished": True}
    )
    reading |= {} if cut is None else {"cut_date": dates(np.array([min(cut, LATEST_MONTH)]))[0]}
    return (
        scans,
        reading,
        _with_stops(study, method, study.scenario(scenario), present, history.verdicts(cut)),
    )


def _with_stops(
    study: Study, method: str, scenario: Scenario, present: Sequence[str], verdicts: Mapping[str, int]
) -> Settings:
    """The settings for these baskets, with their stops recorded.

    Only the design can let a stopped one contribute, or tell a basket that closed short from one of the planned size.
    """
    stopped = {name: stop for name in present if (stop := stop_of(verdicts[name]))}
    by_alpha = study.timing and study.timing.close_after and study.design(method, scenario).alphas.any()
    if (stopped and study.stopped_baskets_lend) or by_alpha:
        design = with_targets(study.replace(methods=[method])).replace(scenarios=[scenario])
        return design.settings_for(present).replace(stopped=stopped)
    return analysis_settings(study, method, scenario, set(scenario.names) - set(present)).replace(
        stopped=stopped
    )


def analysis_settings(
    study: Study, method: str, scenario: Scenario, absent: Collection[str] = ()
) -> Settings:
    """The settings under which a trial is analysed as the scenario's trials were. `absent` are the baskets that it lacks."""
    design = with_targets(study.replace(methods=[method])).design(method, scenario)
    return without_design(as_designed(design, [name for name in design.names if name not in absent]))
