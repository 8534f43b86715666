"""Change a study through the simple things that people edit: a table of baskets, a row of chances."""

from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from basket_core.base.records import one_or_each
from basket_core.base.wording import percent
from basket_core.errors import InputError
from basket_core.protocol.look import Look
from basket_core.simulation.presets import two_rate_study
from basket_core.simulation.profiles import BUILT_IN_PROFILES, Profile
from basket_core.simulation.simulator.plan import Plan
from basket_core.simulation.study import MOST_VISITS, Study

SYNTHETIC = "(synthetic)"  # the shape of a profile that names none


class BasketRow(NamedTuple):
    name: str
    n: int
    rate: float
    p0: float
    shape: str  # the profile that is tilted to the rate


def starting_study() -> Study:
    """Five baskets of 20, with none and with two active."""
    study = two_rate_study(5, 20, 0.15, 0.35, replicates=5000)
    return study.replace(scenarios=[study.scenarios[0], study.scenarios[2]])


def unused(name: str, taken: Collection[str]) -> str:
    return unused(f"{name}+", taken) if name in taken else name


def _is_tilt(profile: Profile) -> bool:
    return profile.orr is not None and profile.switch_after is None


def shape_of(name: str, study: Study) -> str:
    profile = study.profiles[name]
    return (profile.like or SYNTHETIC) if _is_tilt(profile) else name


def shapes(study: Study) -> list[str]:
    own = (shape_of(name, study) for name in study.profiles)
    return list(dict.fromkeys([SYNTHETIC, *own, *BUILT_IN_PROFILES]))


def basket_rows(study: Study, scenario: str) -> list[BasketRow]:
    plan = Plan(study, study.scenario(scenario))
    columns = plan.scenario.names, plan.sizes.tolist(), plan.true_rates.round(9).tolist(), plan.p0.tolist()
    return list(map(BasketRow, *columns, (shape_of(name, study) for name in plan.scenario.profiles)))


def with_baskets(study: Study, scenario: str, rows: Sequence[BasketRow]) -> Study:
    """The study with one scenario's baskets replaced. A rate that no profile has gets a new one."""
    profiles, before = dict(study.profiles), study.scenario(scenario)
    known = [
        (name, shape_of(name, study), study.process(name).rate()) for name in (*before.profiles, *profiles)
    ]

    def profile_for(row: BasketRow) -> str:
        for name, shape, rate in known:
            if shape == row.shape and abs(rate - row.rate) < 1e-8:
                return name
        like = None if row.shape == SYNTHETIC else row.shape
        name = unused(f"{like or 'rate'} at {percent(row.rate)}", profiles)
        profiles[name] = Profile.checked({"orr": row.rate, "like": like})
        known.append((name, row.shape, row.rate))
        return name

    names = tuple(row.name or f"Basket {number}" for number, row in enumerate(rows, start=1))
    numbered = names == tuple(f"Basket {number + 1}" for number in range(len(rows)))
    changed = before.replace(
        profiles=list(map(profile_for, rows)),
        n=one_or_each([row.n for row in rows]),
        baskets=None if numbered else names,
    )
    scenarios = [changed if one is before else one for one in study.scenarios]
    used = {name for one in scenarios for name in one.profiles} | {
        profile.like for profile in profiles.values()
    }
    # A rate that this table no longer has leaves no profile behind. Matrices are never thrown away.
    kept = {
        name: one
        for name, one in profiles.items()
        if name in used or name not in before.profiles or not _is_tilt(one)
    }
    return study.replace(profiles=kept, scenarios=scenarios, p0=one_or_each([row.p0 for row in rows]))


def with_shape(study: Study, shape: str) -> Study:
    """The study with this shape in every basket of every scenario. The true rates stay."""
    for name in [scenario.name for scenario in study.scenarios]:
        study = with_baskets(study, name, [row._replace(shape=shape) for row in basket_rows(study, name)])
    return study


def _largest(study: Study) -> int:
    return max(int(scenario.sizes.max()) for scenario in study.scenarios)


def with_a_look(study: Study) -> list[Look]:
    """The study's looks, and one more halfway to the end."""
    so_far = max((int(np.max(look.n)) for look in study.interims), default=0)
    return [*study.interims, Look(n=max((so_far + _largest(study) + 1) // 2, so_far + 1), stop_at_most=0)]


def with_last_look_repeated(study: Study, step: int) -> list[Look]:
    """The study's looks, and the last again after every `step` patients until the baskets are full."""
    last = study.interims[-1]
    shifts = range(step, _largest(study) - int(np.min(last.n)), step)
    return [*study.interims, *(last.replace(n=(np.array(last.n) + shift).tolist()) for shift in shifts)]


def with_rest_in_pd(shares: Sequence[float], what: str) -> list[float]:
    """A row of chances from those of CR, PR and SD."""
    if sum(shares) > 1 + 1e-9:
        raise InputError(
            f"{what} gives CR, PR and SD {sum(shares):.4g} together. Lower one, so that they sum to at most 1."
        )
    return [*shares, max(round(1 - sum(shares), 12), 0)]


def visits_from(shares: Mapping[int, float]) -> list[float]:
    """A study's `visits`, from the share of patients with each number of planned scans."""
    longest = int(max(shares, default=1))
    if longest > MOST_VISITS:
        raise InputError(f"A patient can have at most {MOST_VISITS} planned assessments, not {longest}.")
    if abs(sum(shares.values()) - 1) > 1e-6:
        raise InputError(f"The shares of patients sum to {sum(shares.values()):.6g}. Make them sum to 1.")
    return [shares.get(count, 0.0) for count in range(1, longest + 1)]
