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
from basket_core.protocol.stopping_rule import rules_by_basket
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
TOGETHER = 3  # scenarios, at least, share each batch's random numbers and tables
MANY_KINDS = (
    6  # with more, half as many scenarios go on, and later designs are screened in the finalists alone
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
        self._scenarios: list[WiderScenario] = []
        self._finalists: list[WiderScenario] = []
        self._design: Hashable = None
        self._many = sum(len(set(group.kinds)) for group in groups) > MANY_KINDS
        # By scenario and trials on the screening's stream: what was simulated, and what of the design that depends on.
        self._kept: dict[tuple[WiderScenario, int], tuple[Hashable, Tried]] = {}

    def screen(self, study: Study, runner: Runner) -> None:
        """Find the highest scenarios at the study's cut-offs. Those found at other cut-offs of this design stay."""
        before, many = self.highest, self._many
        if (design := self._without_cutoffs(study)) != self._design:
            self._design, self.highest = design, []
        go_on, kept = (FINALISTS // 2, KEPT // 2) if many else (FINALISTS, KEPT)
        if not (many and self._finalists):
            self._scenarios = self._scenarios or self._all(study)
            ranked = self._ranked(study, self._scenarios, FIRST_ROUND, runner)
            self._finalists = [one for own in ranked for one in own[:go_on]]
            for one in (one for own in ranked for one in own[:kept]):
                group = self.groups[one.sizes_of]
                self._finalists += [
                    other for other in group.with_other_partners(one) if group.profiles(other)
                ]
        ranked = self._ranked(study, list(dict.fromkeys([*self._finalists, *before])), SECOND_ROUND, runner)
        self._finalists = [one for own in ranked for one in own[:go_on]]
        if many:
            self._kept = {key: value for key, value in self._kept.items() if key[0] in self._finalists}
        self.highest = list(dict.fromkeys([*self.highest, *(one for own in ranked for one in own[:kept])]))

    def estimates(self, study: Study, replicates: int, stream: int, runner: Runner | None) -> list[Tried]:
        """In the highest scenarios, about as precise as so many plain trials, or more. Without a runner, on this thread."""
        trials = max(round(ESTIMATE * replicates), FEWEST)
        if self._many and runner and stream == SCREENING_STREAM:
            return self._screened(study, self.highest, trials, runner)
        return self._tried(study, self.highest, trials, stream, runner)

    def cutoffs(self, study: Study, scenario: WiderScenario) -> Floats:
        return study.cutoffs_of(self.method, study.scenario(scenario.sizes_of))

    def _without_cutoffs(self, study: Study) -> Hashable:
        """What decides the evidence. The cut-offs do only through a predictive bound."""
        with_cutoffs = any(look.depends_on_cutoff for look in study.interims)
        return study.interims, study.scenarios, study.cutoffs[self.method] if with_cutoffs else None

    def _screened(
        self, study: Study, scenarios: list[WiderScenario], trials: int, runner: Runner
    ) -> list[Tried]:
        """Trials are kept while the design stands; among many kinds of basket, while the null basket's own rule does."""
        design = self._without_cutoffs(study)
        by_rule = self._many and all(look.counts_only for look in study.interims)
        rules = {
            name: rules_by_basket(study.interims, tuple(study.scenario(name).sizes.tolist()))
            for name in self.groups
        }
        keys = {one: rules[one.sizes_of][one.basket] if by_rule else design for one in scenarios}
        new = [one for one in scenarios if self._kept.get((one, trials), [None])[0] != keys[one]]
        for tried in self._tried(study, new, trials, SCREENING_STREAM, runner):
            self._kept[tried.scenario, trials] = keys[tried.scenario], tried
        return [self._kept[one, trials][1] for one in scenarios]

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
        halvings = np.ceil(np.log2(max(len(scenarios) * each / in_all, 1)))
        trials = max(round(study.replicates * each / 2**halvings), fewest)
        errors = {
            one.scenario: one.error_at(self.cutoffs(study, one.scenario)).value
            for one in self._screened(study, scenarios, trials, runner)
        }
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
            found = weighted_trials(
                plans, self.method, [one.basket for one in part], trials, stream, high_counts=by_basket
            )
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
        for _, grouped in groupby(sorted(scenarios), attrgetter("sizes_of", "futility_ignored")):
            own = list(grouped)
            most = trials_at_once(Plan(study, study.scenario(own[0].sizes_of)), self.method)
            parts += [own[block] for block in blocks(len(own), min(trials, most // TOGETHER), most)]
        results = (
            map(together, parts)
            if runner is None
            else (found for _, found in runner.here().map(together, parts))
        )
        return [one for found in results for one in found]
