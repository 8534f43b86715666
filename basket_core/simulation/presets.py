"""Studies to start from, and the scenarios that calibration should not go without."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special

from basket_core import labels
from basket_core.errors import InputError
from basket_core.examples import DATA
from basket_core.simulation.profiles import Profile
from basket_core.simulation.short_form import NULL_MARGIN, rung_name
from basket_core.simulation.simulator.plan import plans
from basket_core.simulation.study import Scenario, Study
from basket_core.simulation.study_file import read_study


def paper_study() -> Study:
    return read_study(DATA / "paper.toml")


def _paper_scenarios(*numbers: int) -> Callable[[], Study]:
    """At 30 patients a basket, under names that stay true when that size is changed."""
    names = {1: "All alike", 2: "Two clusters", 3: "Three clusters"}
    return lambda: paper_study().replace(
        scenarios=[
            paper_study().scenario(f"S{number} n=30").replace(name=names[number]) for number in numbers
        ]
    )


def _shaped_like_lesions() -> Study:
    profiles = {"null": {"orr": 0.15, "like": "lesions"}, "active": {"orr": 0.35, "like": "lesions"}}
    return two_rate_study(5, 30, 0.15, 0.35, profiles=profiles, empty_rows="stay", replicates=5000)


PRESETS: dict[str, Callable[[], Study]] = {
    f"{labels.KOJIMA}: all three scenarios": _paper_scenarios(1, 2, 3),
    f"{labels.KOJIMA}, scenario 1: all baskets alike": _paper_scenarios(1),
    f"{labels.KOJIMA}, scenario 2: two clusters": _paper_scenarios(2),
    f"{labels.KOJIMA}, scenario 3: three clusters": _paper_scenarios(3),
    "Shaped like real patients' lesions": _shaped_like_lesions,
    "Assessments stop at PD, low response rates": lambda: read_study(DATA / "stop_at_pd.toml"),
}


def two_rate_study(baskets: int, n: int, null: float, active: float, **settings: Any) -> Study:
    """Baskets at either of two rates, with 0, 1, ... all of them active; scans stop at PD and the prior is centred."""
    if active <= null + NULL_MARGIN:
        raise InputError(
            f"The target response rate, {active:.1%}, must be above the null response rate, {null:.1%}."
        )
    scenarios = [
        {
            "name": rung_name(count, baskets),
            "profiles": ["null"] * (baskets - count) + ["active"] * count,
            "n": n,
        }
        for count in range(baskets + 1)
    ]
    profiles = {"null": {"orr": null}, "active": {"orr": active}}
    return Study.checked(
        {
            "p0": null,
            "prior": "centred",
            "stop_at_pd": True,
            "profiles": profiles,
            "scenarios": scenarios,
            **settings,
        }
    )


def with_ladder(study: Study) -> Study:
    """The study with those of the scenarios of 0, 1, ... J − 1 active baskets that it lacks.

    They copy the scenario with the most active baskets. The null baskets come first and lie at p0, where a
    false positive is likeliest. Each active one keeps its profile, or takes the best of that scenario's;
    where that would not beat its own p0, it takes the best one's odds ratio over p0.
    """
    base = max(plans(study), key=lambda plan: (~plan.null).sum())
    if base.null.all():
        raise InputError("No scenario has an active basket to copy. Add one with a true rate above p0.")
    names, profiles = base.scenario.profiles, dict(study.profiles)
    best = np.where(base.null, 0, base.true_rates).argmax()
    lead = special.logit(base.true_rates[best]) - special.logit(base.p0[best])
    active = list(names)
    for j in np.flatnonzero(base.null):
        if base.true_rates[best] > base.p0[j] + NULL_MARGIN:
            active[j] = names[best]
        else:
            active[j] = _profile_at(
                special.expit(special.logit(base.p0[j]) + lead), "active", study, profiles
            )
    null = [_profile_at(p0, "null", study, profiles) for p0 in base.p0]
    scenarios = list(study.scenarios)
    for count in range(len(names)):
        rung = base.scenario.replace(profiles=null[: len(names) - count] + active[len(names) - count :])
        if not any(_same_trial(rung, other) for other in scenarios):
            name = rung_name(count, len(names))
            while any(other.name == name for other in scenarios):
                name += "+"
            scenarios.append(rung.replace(name=name))
    return study.replace(profiles=profiles, scenarios=scenarios)


def _same_trial(first: Scenario, second: Scenario) -> bool:
    return first.profiles == second.profiles and np.array_equal(first.sizes, second.sizes)


def _profile_at(rate: float, role: str, study: Study, profiles: dict[str, Profile]) -> str:
    """The name of a profile with this rate. If the study has none, its nearest is tilted and added."""
    gaps = {name: abs(study.process(name).rate() - rate) for name in study.profiles}
    nearest = sorted(gaps, key=gaps.__getitem__)
    if gaps[nearest[0]] <= NULL_MARGIN:
        return nearest[0]
    name, profile = f"{role} at {rate:.4g}", study.profile_with_rate(rate, nearest)
    while profiles.setdefault(name, profile) != profile:
        name += "+"
    return name
