"""What a design must achieve, and for which baskets."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from basket_core.base.arrays import Bools, Floats
from basket_core.base.records import Rate, Record, for_each_basket, one_or_each
from basket_core.base.wording import listed
from basket_core.errors import Cure, InputError, Message
from basket_core.planning.cutoffs import Control, basket_level, check_worst_alpha
from basket_core.protocol.endpoint import Endpoint
from basket_core.protocol.stopping_rule import StoppingRule, joint_looks
from basket_core.simulation.short_form import NULL_MARGIN, patterns, worth_simulating
from basket_core.simulation.study import Scenario, Study, target_rates

USUAL_LARGEST, LARGEST = 100, 500


def usual_worst_alpha(alpha: float) -> float:
    """The limit on the maximum type I error, where none is given."""
    return min(2 * alpha, 0.999)


class Constraints(Record):
    alpha: float = Field(ge=0.0001, le=0.5)
    power: Rate
    control: Control = "basket"
    worst_alpha: Rate | None = None  # by default twice alpha
    active: int | None = Field(None, ge=1)  # by default half the baskets, rounded up
    largest: int | None = Field(None, ge=2, le=LARGEST)
    looks: tuple[int, ...] = ()  # of BOP2
    non_binding: bool = False  # whether the errors must hold even if no stop for futility is obeyed
    stress: bool = True  # False searches as release 1.1.0 did, without the wider scenarios

    @model_validator(mode="after")
    def _check(self) -> Self:
        check_worst_alpha(self.alpha, self.worst_alpha)
        if self.power <= self.alpha:
            raise InputError(f"power is {self.power:g}. Make it larger than alpha, such as 0.8.")
        if any(a >= b for a, b in pairwise([0, *self.looks, LARGEST + 1])):
            raise InputError(
                f"looks must rise, from 1 to at most {LARGEST}, such as 10, 20, 30. The last is the size."
            )
        return self

    @property
    def error_name(self) -> str:
        """Of the kind that is controlled."""
        return "family-wise error" if self.control == "fwer" else "type I error"

    @property
    def usual_largest(self) -> int:
        """The limit of a basket that has none."""
        return max([USUAL_LARGEST, *self.looks])


class Hypotheses(NamedTuple):
    """One basket's null and target rates, the most that it can enrol, and its power. A search adds the rule and the cut-off."""

    p0: float
    p1: float
    largest: int
    power: float


@dataclass(frozen=True, eq=False)
class DesignProblem:
    study: Study  # its scenarios are those of the `patterns` that are worth simulating, at the largest sizes
    constraints: Constraints  # with `worst_alpha` and `active` filled in
    hypotheses: tuple[Hypotheses, ...]
    patterns: dict[str, tuple[bool, ...]]  # by scenario in which designs are judged: which baskets are active
    # Whether baskets with the same hypotheses have different rules, so that none stands for another.
    apart: bool = False

    @property
    def alike(self) -> bool:
        return len(set(self.hypotheses)) == 1 and not self.apart

    @cached_property
    def kinds(self) -> list[int]:
        """For each basket, the first that stands for it."""
        return [j if self.apart else self.hypotheses.index(own) for j, own in enumerate(self.hypotheses)]

    @cached_property
    def powers(self) -> Floats:
        return np.array([own.power for own in self.hypotheses])

    def is_capped(self, own: Hypotheses) -> bool:
        """Whether the basket's limit is the user's. A study spells out the usual one too, so only `largest` can ask for that."""
        return self.constraints.largest is not None or own.largest != self.constraints.usual_largest

    @cached_property
    def active(self) -> Bools:
        """The `patterns` as a (scenario, basket) array."""
        return np.array(list(self.patterns.values()))

    @property
    def simulated(self) -> dict[str, tuple[bool, ...]]:
        """The `patterns` of the study's scenarios."""
        return {scenario.name: self.patterns[scenario.name] for scenario in self.study.scenarios}

    def alike_in(self, scenario: Scenario) -> Bools:
        """(basket, basket): which have the same hypotheses and profile, and so the same figures in every design."""
        if self.apart:
            return np.eye(len(self.hypotheses), dtype=bool)
        kinds = list(zip(self.hypotheses, scenario.profiles, strict=True))
        return np.array([[one == other for other in kinds] for one in kinds])

    def for_rules(self, rules: Sequence[StoppingRule], cutoff: Any = None) -> "DesignProblem":
        """With the scenarios that these rules and cut-offs need."""
        cutoffs = for_each_basket(cutoff, len(rules), "cutoff")
        apart = len(set(zip(self.hypotheses, rules, cutoffs, strict=True))) > len(set(self.hypotheses))
        return design_problem(self.study, self.constraints, apart) if apart else self

    @property
    def worst_alpha(self) -> float:
        return self.constraints.worst_alpha or 0

    @cached_property
    def for_power(self) -> list[str]:
        """The scenarios with `active` active baskets. The first has them last."""
        return [name for name, pattern in self.patterns.items() if sum(pattern) == self.constraints.active]

    def level(self, alpha: float) -> float:
        return basket_level(alpha, self.constraints.control, len(self.hypotheses))

    def as_study(
        self, method: str, rules: Sequence[StoppingRule], cutoff: Any, alpha: float | None = None
    ) -> Study:
        """The design in which each basket has its rule's looks and size. One that does not borrow has its `alpha`."""
        sizes = [rule.n for rule in rules]
        return self.study.replace(
            methods=[method],
            options={name: given for name, given in self.study.options.items() if name == method},
            cutoffs={method: cutoff},
            alpha=alpha,
            non_binding=self.constraints.non_binding,
            interims=joint_looks(tuple(rules)),
            scenarios=[scenario.replace(n=one_or_each(sizes)) for scenario in self.study.scenarios],
        )


def hypotheses_of(study: Study, constraints: Constraints) -> tuple[Hypotheses, ...]:
    rates, base = target_rates(study), study.scenarios[0]
    if rates is None or len({len(scenario.profiles) for scenario in study.scenarios}) > 1:
        raise InputError(
            "A design needs one target response rate (p1) for each basket, and this study's scenarios do not give that. "
            "Write the study with [[baskets]], each with its name, p0 and p1."
        )
    sizes = np.max([scenario.sizes for scenario in study.scenarios], axis=0).clip(
        max=constraints.largest or LARGEST
    )
    powers = [own or constraints.power for own in for_each_basket(study.power or 0, len(rates), "power")]
    hypotheses = tuple(map(Hypotheses, study.null_rates(base).tolist(), rates, sizes.tolist(), powers))
    for name, own in zip(base.names, hypotheses, strict=True):
        if not own.p0 + NULL_MARGIN < own.p1 < 1:
            raise InputError(
                f'The target response rate (p1) of "{name}" is {own.p1:g}. It must lie between its p0 and 1.'
            )
        if own.power <= constraints.alpha:
            raise InputError(
                f'The power of "{name}" is {own.power:g}. Make it larger than alpha, such as 0.8.'
            )
    return hypotheses


def design_problem(study: Study, constraints: Constraints, apart: bool = False) -> DesignProblem:
    hypotheses = hypotheses_of(study, constraints)
    size, base = len(hypotheses), study.scenarios[0]
    active = constraints.active or (size + 1) // 2
    if active > size:
        raise InputError(f"active is {active}, but there are {size} baskets. Give at most {size}.")
    unlike = apart or len(set(hypotheses)) > 1
    wanted = patterns(base.names, unlike)
    if unlike:  # every basket must be among the active ones somewhere
        for start in range(0, size - active, active):
            wanted[f"Baskets {start + 1} to {start + active} active"] = tuple(
                start <= j < start + active for j in range(size)
            )
    first_names = {pattern: name for name, pattern in reversed(wanted.items())}
    wanted = {name: pattern for name, pattern in wanted.items() if first_names[pattern] == name}

    profiles = dict(study.profiles)
    pairs = [
        [profile_at(study, profiles, j, rate) for rate in (own.p0, own.p1)]
        for j, own in enumerate(hypotheses)
    ]
    scenarios = [
        Scenario(
            name=name,
            profiles=[pair[is_active] for pair, is_active in zip(pairs, pattern, strict=True)],
            n=one_or_each([own.largest for own in hypotheses]),
            baskets=base.baskets,
        )
        for name, pattern in worth_simulating(wanted, active).items()
    ]
    timing = study.timing and study.timing.replace(pause=True, ready_after=None, close_after=None)
    plain = study.replace(
        profiles=profiles,
        scenarios=scenarios,
        timing=timing,
        interims=(),
        cutoff=None,
        cutoffs={},
        alpha=None,
        min_estimate=None,
        ne_rate=0,
        non_binding=False,
    )
    filled = constraints.replace(
        active=active, worst_alpha=constraints.worst_alpha or usual_worst_alpha(constraints.alpha)
    )
    return DesignProblem(plain, filled, hypotheses, wanted, apart)


def profile_at(study: Study, profiles: dict[str, Any], basket: int, rate: float) -> str:
    """The name of a profile with this rate: one that the basket has, or else its nearest one tilted and added."""
    names = dict.fromkeys(scenario.profiles[basket] for scenario in study.scenarios)
    gaps = {name: abs(study.process(name).rate() - rate) for name in names}
    nearest = sorted(gaps, key=gaps.__getitem__)
    if gaps[nearest[0]] < 1e-6:
        return nearest[0]
    name, profile = f"rate {rate:.6g}", study.profile_with_rate(rate, nearest)
    while profiles.setdefault(name, profile) != profile:
        name += "+"
    return name


def without_calendar(study: Study) -> Study:
    """The same patients without durations. Where the endpoint goes by days, the assessments keep their interval."""
    weeks = study.scan_days / 7 if Endpoint.of(study).depends_on_days else None
    return study.model_copy(update={"timing": None, "scan_weeks": weeks})


def set_aside(study: Study, constraints: Constraints) -> list[str]:
    """A warning on the keys of a study that the search does not use."""
    keys = [
        key for key in ("interims", "cutoff", "cutoffs", "min_estimate", "ne_rate") if getattr(study, key)
    ]
    keys += [f"timing.{key}" for key in ("ready_after", "close_after") if getattr(study.timing, key, None)]
    text = f"The designs leave out the study's {listed(keys)}. To see what they do, add them to a saved design and simulate it."
    notes: list[str] = [text] if keys else []
    if study.non_binding and not constraints.non_binding:
        notes.append(
            Message(
                "The study's stops for futility do not bind, but those of these designs do. To keep them non-binding, add ",
                Cure("non_binding", True),
                ".",
            )
        )
    return notes
