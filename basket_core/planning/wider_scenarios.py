"""The wider scenarios, over which the maximum type I error is taken: other rates than p0 and p1, and other shapes."""

from collections.abc import Iterator, Sequence
from itertools import product
from typing import Literal, NamedTuple

from basket_core.base.wording import counted, listed
from basket_core.errors import InputError
from basket_core.simulation.profiles import LESIONS, MORE_SD, Profile, resolve
from basket_core.simulation.simulator.plan import Plan
from basket_core.simulation.study import Scenario, Study

Shape = Literal["own", "more SD", "lesions"]
SHAPES: dict[Shape, Profile | None] = {"own": None, "more SD": MORE_SD, "lesions": LESIONS}
MULTIPLES = (0.5, 1.0, 1.5, 2.0)  # of p1 − p0, by which the other baskets lie above p0
HIGHEST_RATE = 0.95
MOST_PARTNERS = 6  # other choices of the baskets that lie above p0


class WiderScenario(NamedTuple):
    """One basket is at p0, some others lie above theirs, and the rest are at p0 or half of it."""

    sizes_of: str  # the study's scenario whose baskets and sizes it has
    futility_ignored: bool
    basket: int
    shape: Shape  # "more SD" is the null basket's alone, and "lesions" is that of all
    others: tuple[int, ...]
    multiple: float
    rest_halved: bool


class Baskets:
    """Those of one of a study's scenarios, with their target rates, and their profiles at any rate in any shape.

    `kinds` gives, for each basket, the first that nothing in the design tells from it.
    """

    def __init__(self, study: Study, scenario: Scenario, p1: Sequence[float], kinds: Sequence[int]) -> None:
        self._study, self.scenario, self.kinds = study, scenario, list(kinds)
        self.p0, self.p1 = study.null_rates(scenario).tolist(), list(p1)
        alike = [one for one in study.scenarios if one.names == scenario.names]
        used = {name for one in alike for name in one.profiles}
        self._rates = {name: study.process(name).rate() for name in used}
        self._own = [list(dict.fromkeys(one.profiles[j] for one in alike)) for j in range(len(self.p0))]
        self._profiles: dict[tuple[Profile, float], Profile | None] = {}

    def scenarios(
        self, basket: int, shapes: Sequence[Shape], futility_ignored: bool
    ) -> Iterator[WiderScenario]:
        """The baskets that lie above p0 are first those whose p0 is nearest to this one's, the largest among equals."""
        size, sizes = len(self.p0), self.scenario.sizes
        others = sorted(
            set(range(size)) - {basket}, key=lambda j: (abs(self.p0[j] - self.p0[basket]), -sizes[j], j)
        )
        numbers = sorted({k for k in (1, 2, (size + 1) // 2, size - 1) if 0 < k < size})
        for shape, k, multiple, halved in product(shapes, numbers, MULTIPLES, (False, True)):
            if k < size - 1 or not halved:
                above = tuple(sorted(others[:k]))
                yield WiderScenario(
                    self.scenario.name, futility_ignored, basket, shape, above, multiple, halved
                )

    def with_other_partners(self, scenario: WiderScenario) -> list[WiderScenario]:
        """The scenario with as many baskets above p0, beginning at several of the others in turn."""
        others, k = [j for j in range(len(self.p0)) if j != scenario.basket], len(scenario.others)
        choices = [
            scenario.others,
            *(
                tuple(sorted((others + others)[start : start + k]))
                for start in range(0, len(others), -(-len(others) // MOST_PARTNERS))
            ),
        ]
        by_kinds = {tuple(sorted(self.kinds[j] for j in choice)): choice for choice in reversed(choices)}
        return [scenario._replace(others=choice) for choice in by_kinds.values()]

    def rates(self, scenario: WiderScenario) -> list[float]:
        rates = [p0 / 2 if scenario.rest_halved else p0 for p0 in self.p0]
        for j in scenario.others:
            above = self.p0[j] + scenario.multiple * (self.p1[j] - self.p0[j])
            rates[j] = round(min(above, max(HIGHEST_RATE, self.p1[j])), 10)
        rates[scenario.basket] = self.p0[scenario.basket]
        return rates

    def profiles(self, scenario: WiderScenario) -> list[Profile] | None:
        """None if a shape cannot give its rate under the study's endpoint and follow-up."""
        shaped = [scenario.shape == "lesions" or j == scenario.basket for j in range(len(self.p0))]
        found = [
            self.profile(j, rate, scenario.shape if shaped[j] else "own")
            for j, rate in enumerate(self.rates(scenario))
        ]
        return None if None in found else [profile for profile in found if profile]

    def profile(self, basket: int, rate: float, shape: Shape = "own") -> Profile | None:
        """As matrices. A basket's own shape is that of its profile with the nearest rate."""
        nearest = min(self._own[basket], key=lambda name: abs(self._rates[name] - rate))
        base = SHAPES[shape] or self._study.process(nearest).profile
        if (base, rate) not in self._profiles:
            try:
                tilted = {"shape": base, "tilted": Profile(orr=rate, like="shape")}
                self._profiles[base, rate] = resolve("tilted", tilted, self._study.schedule).profile
            except InputError:
                self._profiles[base, rate] = None
        return self._profiles[base, rate]

    def name(self, scenario: WiderScenario) -> str:
        """Such as "Lung at p0 with more stable disease; Colon at 55%; the rest at half their p0"."""
        names, rates = self.scenario.names, self.rates(scenario)
        null = f"{names[scenario.basket]} at p0{' with more stable disease' if scenario.shape == 'more SD' else ''}"
        above = listed((f"{names[j]} at {100 * rates[j]:.4g}%" for j in scenario.others), len(names))
        if len(set(self.kinds)) == 1:
            above = f"{counted(len(scenario.others), 'other')} at {100 * rates[scenario.others[0]]:.4g}%"
        parts = [null, above]
        if len(scenario.others) < len(names) - 1:
            parts.append("the rest at half their p0" if scenario.rest_halved else "the rest at p0")
        if scenario.shape == "lesions":
            parts.append("all with trajectories shaped like measured lesions")
        if scenario.futility_ignored:
            parts.append("futility ignored")
        return "; ".join(parts)


def plans_with(study: Study, sizes_of: str, rows: Sequence[Sequence[Profile]]) -> list[Plan]:
    """The study's design in new scenarios, each given by its baskets' profiles. They are not checked again."""
    names = {profile: str(k) for k, profile in enumerate(dict.fromkeys(one for row in rows for one in row))}
    design, base = Plan(study, study.scenario(sizes_of)), study.scenario(sizes_of)
    wider = study.model_copy(update={"profiles": {name: profile for profile, name in names.items()}})
    return [
        Plan(wider, base.model_copy(update={"profiles": tuple(names[one] for one in row)}), design)
        for row in rows
    ]
