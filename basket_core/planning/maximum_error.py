"""Find the wider scenarios in which a design's type I error is highest, and estimate it there."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from itertools import groupby
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from basket_core.base.arrays import Bools, Floats, Ints, blocks
from basket_core.methods import SIMULATED_METHODS
from basket_core.planning.cutoffs import Control
from basket_core.planning.weighted_trials import CountWeights, trials_at_once, weighted_trials
from basket_core.planning.wider_scenarios import SHAPES, Baskets, Shape, WiderScenario, plans_with
from basket_core.posterior.decision import above
from basket_core.simulation.characteristics import share_se
from basket_core.simulation.runner import Runner
from basket_core.simulation.simulator.plan import Plan
from basket_core.simulation.simulator.rates import CUTOFFS, cutoffs_passed
from basket_core.simulation.study import Study


class Round(NamedTuple):
    """The trials of one round of screening. The first two are shares of the study's replicates."""

    each: float  # scenario
    in_all: float
    fewest: int


# The scenarios are screened, and cut-offs are set, on one stream of random numbers. What is reported comes from another.
SCREENING_STREAM, REPORTED_STREAM = 2, 3
FIRST_ROUND, SECOND_ROUND = Round(0.02, 3.0, 40), Round(0.1, 3.0, 150)
FINALISTS, KEPT = 8, 2  # the scenarios of each kind of basket that go on from those rounds
ESTIMATE, FEWEST = 0.25, 150  # the share and the fewest trials for an estimate in one of the highest
FAMILY_WISE = 3  # times as many trials, since no one basket's count mostly decides a family-wise error
MANY_KINDS = (
    6  # beyond these, each kind keeps one scenario; and only the best quarter are screened a second time
)
WIDER_COST = 4  # of screening and estimating for one kind of basket, in simulations of one scenario
FIRST_TRY = (
    0.85  # a search aims so far inside a limit that all kinds of basket meet it with about this chance
)
MOST_MARGIN = 0.15  # of an error, and of 1 − power
WEIGHTED = (
    0.7  # about the standard error of a wider scenario's basket-wise error, against that of plain trials
)


def margin_inside(share: Any, replicates: Any, kinds: int, control: Control | None = None) -> Any:
    """How far inside a limit to aim, so that a figure from fresh replicates meets it too. A `control` marks a maximum error."""
    se = share_se(share, replicates) * (WEIGHTED if control == "basket" else 1)
    return np.minimum(special.ndtri(FIRST_TRY ** (1 / kinds)) * se, MOST_MARGIN * share)


class Error(NamedTuple):
    """One scenario's. The standard error is None if it is exact."""

    value: float
    se: float | None
    scenario: str


@dataclass(frozen=True, eq=False)
class Tried:
    """A design's simulated trials in one wider scenario."""

    scenario: WiderScenario
    name: str
    counted: Bools  # the baskets whose false positive is an error of the controlled kind
    evidence: Floats  # (trial, basket)
    weights: CountWeights

    def error_at(self, cutoffs: Floats | float, by_basket: bool = False) -> Error:
        """Of the controlled kind, or of the scenario's null basket alone."""
        active = above(self.evidence, cutoffs)
        flags = active[:, self.scenario.basket] if by_basket else np.any(active[:, self.counted], axis=1)
        return Error(self.weights.share(flags), self.weights.se(flags), self.name)

    def at_every_cutoff(self, steps_above: Ints | int = 0) -> Floats:
        """The error at each cut-off of the null basket, when each basket's own lies so many steps above it."""
        passed = (cutoffs_passed(self.evidence) - steps_above)[:, self.counted].max(axis=1)
        return self.weights.at_every_cutoff(passed.clip(0, CUTOFFS.size))


class MaximumError:
    """For one method. It is given the design as a study each time, since a search changes the rules and the sizes.

    Attributes:
        highest: The scenarios that the screening has left.
    """

    def __init__(
        self, method: str, groups: Sequence[Baskets], control: Control, non_binding: bool = False
    ) -> None:
        self.method, self.control, self.non_binding = method, control, non_binding
        self.groups = {group.scenario.name: group for group in groups}
        self.highest: list[WiderScenario] = []
        self._scenarios: list[WiderScenario] | None = None
        self._design: Hashable = None
        self._kept: dict[tuple[WiderScenario, int], Tried] = {}  # of that design's screening

    def screen(self, study: Study, runner: Runner) -> bool:
        """Find the highest scenarios at the study's cut-offs. Says whether any is new."""
        before, many = (
            set(self.highest),
            sum(len(set(one.kinds)) for one in self.groups.values()) > MANY_KINDS,
        )
        with_cutoffs = any(look.depends_on_cutoff for look in study.interims)
        design = study.interims, study.scenarios, study.cutoffs[self.method] if with_cutoffs else None
        if design != self._design:
            self._design, self._kept, self.highest = design, {}, []
        is_first = self._scenarios is None
        scenarios = self._scenarios = self._all(study) if self._scenarios is None else self._scenarios
        ranked = self._ranked(study, scenarios, FIRST_ROUND, runner)
        if many and is_first:
            self._scenarios = [one for own in ranked for one in own[: len(own) // 4 + 1]]
        finalists = [one for own in ranked for one in own[: FINALISTS // 2 if many else FINALISTS]]
        for one in (one for own in ranked for one in own[: 1 if many else KEPT]):
            group = self.groups[one.sizes_of]
            finalists += [other for other in group.with_other_partners(one) if group.profiles(other)]
        ranked = self._ranked(study, list(dict.fromkeys([*finalists, *before])), SECOND_ROUND, runner)
        found = [one for own in ranked for one in own[: 1 if many else KEPT]]
        self.highest = list(dict.fromkeys([*self.highest, *found]))
        return not before.issuperset(self.highest)

    def estimates(self, study: Study, replicates: int, stream: int, runner: Runner | None) -> list[Tried]:
        """In the highest scenarios, about as precise as so many plain trials, or more. Without a runner, on this thread."""
        return self._tried(study, self.highest, max(round(ESTIMATE * replicates), FEWEST), stream, runner)

    def cutoffs(self, study: Study, scenario: WiderScenario) -> Floats:
        return study.cutoffs_of(self.method, study.scenario(scenario.sizes_of))

    def _all(self, study: Study) -> list[WiderScenario]:
        """A method that sees only counts needs no other shapes, unless they decide who is ready at an interim analysis."""
        with_shapes = SIMULATED_METHODS[self.method].needs_scans or (study.timing and study.interims)
        shapes: list[Shape] = list(SHAPES) if with_shapes else ["own"]
        return [
            scenario
            for group in self.groups.values()
            for basket in sorted(set(group.kinds))
            for ignored in ((False, True) if self.non_binding else (False,))
            for scenario in group.scenarios(basket, shapes, ignored)
            if group.profiles(scenario)
        ]

    def _ranked(
        self, study: Study, scenarios: list[WiderScenario], round_: Round, runner: Runner
    ) -> list[list[WiderScenario]]:
        """For each kind of null basket, from the highest error down."""
        each, in_all, fewest = round_
        trials = max(round(study.replicates * min(each, in_all / max(len(scenarios), 1))), fewest)
        new = [one for one in scenarios if (one, trials) not in self._kept]
        self._kept |= {
            (one.scenario, trials): one for one in self._tried(study, new, trials, SCREENING_STREAM, runner)
        }
        errors = {one: self._kept[one, trials].error_at(self.cutoffs(study, one)).value for one in scenarios}
        kind = attrgetter("sizes_of", "basket")
        return [
            list(own) for _, own in groupby(sorted(errors, key=lambda one: (kind(one), -errors[one])), kind)
        ]

    def _tried(
        self,
        study: Study,
        scenarios: Iterable[WiderScenario],
        trials: int,
        stream: int,
        runner: Runner | None,
    ) -> list[Tried]:
        by_basket = self.control == "basket"
        trials *= 1 if by_basket else FAMILY_WISE
        designs = {False: study, True: study.model_copy(update={"interims": ()})}

        def together(part: list[WiderScenario]) -> list[Tried]:
            first, group = part[0], self.groups[part[0].sizes_of]
            rows = [group.profiles(one) or [] for one in part]
            plans = plans_with(designs[first.futility_ignored], first.sizes_of, rows)
            found = weighted_trials(plans, self.method, first.basket, trials, stream, high_counts=by_basket)
            places = np.arange(len(group.p0))
            return [
                Tried(
                    one,
                    group.name(one),
                    places == one.basket if by_basket else ~np.isin(places, one.others),
                    *own,
                )
                for one, own in zip(part, found, strict=True)
            ]

        parts = []
        for _, grouped in groupby(sorted(scenarios), attrgetter("null_basket")):
            own = list(grouped)
            most = trials_at_once(Plan(study, study.scenario(own[0].sizes_of)), self.method)
            parts += [own[block] for block in blocks(len(own), trials, most)]
        results = (
            map(together, parts)
            if runner is None
            else (found for _, found in runner.here().map(together, parts))
        )
        return [one for found in results for one in found]
