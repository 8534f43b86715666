"""Profiles: how a basket's patients really move between states, and the rate that follows from it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Annotated, Self

import numpy as np
from pydantic import AfterValidator, Field, model_validator

from basket_core.base.arrays import Floats
from basket_core.base.records import Probability, Record
from basket_core.errors import InputError
from basket_core.protocol.schedule import Schedule
from basket_core.trials.trial import PD, STATES

TILT = np.array([3.0, 2.0, 1.0, 0.0])


def _sums_to_one(values: tuple[float, ...]) -> tuple[float, ...]:
    if abs(sum(values) - 1) > 1e-6:
        raise InputError(f"these probabilities sum to {sum(values):.7g}. Make them sum to 1.")
    return values


def _one_for_each_state(values: tuple) -> tuple:
    if len(values) != 4:
        raise InputError(f"there are {len(values)} entries. Give four, for CR, PR, SD and PD.")
    return values


def _rows_sum_to_one(rows: tuple[tuple[float, ...], ...]) -> tuple[tuple[float, ...], ...]:
    for number, (state, row) in enumerate(zip(STATES, rows, strict=False), start=1):
        if abs(sum(row) - 1) > 1e-6:
            raise InputError(f"row {number} (from {state}) sums to {sum(row):.7g}. Make it sum to 1.")
    return rows


Distribution = Annotated[tuple[Probability, ...], AfterValidator(_sums_to_one)]
_Row = Annotated[tuple[Probability, ...], AfterValidator(_one_for_each_state)]
_Matrix = Annotated[tuple[_Row, ...], AfterValidator(_one_for_each_state), AfterValidator(_rows_sum_to_one)]


class Profile(Record):
    """How a basket's patients really move between states. Give either `initial` and `transitions`, or `orr`.

    Attributes:
        initial: The probabilities of CR, PR, SD and PD at the first tumour assessment.
        transitions: From each of those states, the probabilities of the next.
        orr: A true rate of the study's endpoint, which a shape is tilted to.
        like: The profile that has that shape; by default a built-in synthetic one. "lesions" is the built-in shape that
            was fitted to real patients, unless the study has its own profile of that name.
        switch_after: The assessment after which `later_transitions` apply. This breaks the method's Markov assumption.
        later_transitions: The matrix from then on.
    """

    initial: Annotated[_Row, AfterValidator(_sums_to_one)] | None = None
    transitions: _Matrix | None = None
    orr: Probability | None = None
    like: str | None = None
    switch_after: int | None = Field(None, ge=1)
    later_transitions: _Matrix | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        given = [value is not None for value in (self.initial, self.transitions, self.orr)]
        if given not in ([True, True, False], [False, False, True]):
            raise InputError("give either initial and transitions, or a response rate as orr.")
        if self.like is not None and self.orr is None:
            raise InputError("like goes with orr. Remove it, or replace the matrices by orr.")
        if (self.switch_after is None) != (self.later_transitions is None):
            raise InputError("switch_after and later_transitions go together. Give both or neither.")
        return self

    @cached_property
    def _last_tilt(self) -> dict["Process", "Profile"]:
        """The shape may be fitted to a user's trial, so its tilt is kept here, and goes when the study goes."""
        return {}

    def _tilted(self, shape: "Process") -> "Profile":
        assert self.orr is not None
        if (found := self._last_tilt.get(shape)) is None:
            found = _tilted_to(self.orr, shape)
            vars(self)["_last_tilt"] = {shape: found}
        return found


# The shape of a profile that gives only a rate. It is invented: responses last, and PD is final.
TYPICAL = Profile(
    initial=(0.01, 0.13, 0.48, 0.38),
    transitions=((0.90, 0, 0, 0.10), (0.06, 0.72, 0, 0.22), (0.01, 0.09, 0.58, 0.32), (0, 0, 0, 1)),
)

# Two further shapes, in which the maximum type I error is looked for. The first is invented too. The second is fitted to
# the measured lesions of 1,461 real patients; docs/validation.md has the source.
MORE_SD = Profile(
    initial=(0.01, 0.08, 0.65, 0.26),
    transitions=((0.90, 0, 0, 0.10), (0.06, 0.78, 0, 0.16), (0.005, 0.04, 0.755, 0.20), (0, 0, 0, 1)),
)
LESIONS = Profile(
    initial=(0.010, 0.100, 0.783, 0.107),
    transitions=(
        (0.983, 0, 0, 0.017),
        (0.030, 0.876, 0.032, 0.062),
        (0.003, 0.081, 0.785, 0.131),
        (0, 0, 0, 1),
    ),
)
# A study that refers to one of these, and has no profile of that name, gets it as a profile of its own.
BUILT_IN_PROFILES = {"lesions": LESIONS}


@dataclass(frozen=True)
class Process:
    """A profile as matrices, under a study's follow-up."""

    profile: Profile  # with `initial` and `transitions`
    schedule: Schedule

    @property
    def steps(self) -> Floats:
        """(visit, from, to): how each assessment follows from the one before. The first ignores `from`."""
        profile = self.profile
        steps = np.empty((len(self.schedule.visits), 4, 4))
        steps[0], steps[1:] = profile.initial, profile.transitions
        if profile.switch_after is not None:
            steps[profile.switch_after :] = profile.later_transitions
        return steps / steps.sum(axis=-1, keepdims=True)

    def states_over_time(self) -> Floats:
        """(visit, state) chances. With `stop_at_pd`, patients who have progressed stay in PD."""
        states = [np.full(4, 0.25)]
        for visit, step in enumerate(self.steps):
            if self.schedule.stop_at_pd and visit:
                step[PD] = np.eye(4)[PD]
            states.append(states[-1] @ step)
        return np.array(states[1:])

    def rate(self, ne_rate: float = 0.0) -> float:
        """The chance that a patient is seen to meet the endpoint. Without hidden scans, this is the true rate."""
        return self.schedule.true_rate(self.steps, ne_rate)


def known_names(profiles: Mapping[str, Profile]) -> str:
    """For a message: the study's profiles, and the built-in ones that it could refer to."""
    return ", ".join(
        [*profiles, *(f"{name} (built in)" for name in BUILT_IN_PROFILES if name not in profiles)]
    )


def resolve(name: str, profiles: Mapping[str, Profile], schedule: Schedule) -> Process:
    """The named profile as a process, following `like` as far as it leads."""
    path = [name]
    while (like := profiles[path[-1]].like) is not None:
        if like not in profiles:
            raise InputError(
                f'profiles.{path[-1]}.like: there is no profile "{like}". The profiles are: {known_names(profiles)}.'
            )
        if like in path:
            raise InputError(
                f"profiles.{name}.like refers back to itself, directly or through other profiles. The chain "
                "must end at a profile without like."
            )
        path.append(like)
    shape = TYPICAL
    for step in reversed(path):
        profile = profiles[step]
        if profile.orr is None:
            shape = profile
            continue
        if profile.switch_after is not None:
            shape = shape.replace(
                switch_after=profile.switch_after, later_transitions=profile.later_transitions
            )
        try:
            shape = profile._tilted(Process(shape, schedule))
        except InputError as error:
            raise InputError(f"profiles.{step}.orr: ", error.message) from None
    return Process(shape, schedule)


def _tilt(profile: Profile, delta: float) -> Profile:
    """Multiply each row by exp(δ · (3, 2, 1, 0)) and normalise it."""
    changes = {}
    for key in ("initial", "transitions", "later_transitions"):
        if (rows := getattr(profile, key)) is not None:
            weights = np.array(rows) * np.exp(delta * TILT)
            changes[key] = (weights / weights.sum(axis=-1, keepdims=True)).tolist()
    return profile.replace(**changes)


def _tilted_to(rate: float, shape: Process) -> Profile:
    from scipy.optimize import brentq  # slow to import, and most commands never need it

    def rate_at(delta: float) -> float:
        return replace(shape, profile=_tilt(shape.profile, delta)).rate()

    low, high = rate_at(-40), rate_at(40)
    if not low - 1e-9 <= rate <= high + 1e-9:
        raise _out_of_reach(rate, low, high, shape.schedule)
    target = min(max(rate, low), high)
    return _tilt(shape.profile, brentq(lambda delta: rate_at(delta) - target, -40, 40, xtol=1e-13))


def _out_of_reach(rate: float, low: float, high: float, schedule: Schedule) -> InputError:
    endpoint, followed = schedule.endpoint, schedule.share_followed
    what = f"a {endpoint.rate}" if endpoint.depends_on_days else "rates"
    cause = f"its shape can only give {what} from {round(low, 9):.3g} to {round(high, 9):.3g}, not {rate:g}. "
    if rate > followed > high - 1e-6:
        return InputError(
            f"{cause}That endpoint needs {schedule.assessments_needed} assessments, and only {followed:.0%} of patients "
            "have so many planned. Choose a lower rate, or plan them for everyone, with ",
            schedule.longer_follow_up,
            ".",
        )
    return InputError(f"{cause}Choose a rate in that range, or a shape with fewer zeros.")
