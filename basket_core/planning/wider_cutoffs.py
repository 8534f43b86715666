"""Raise a calibrated cut-off until it holds the maximum error in the wider scenarios too."""

from typing import NamedTuple

import numpy as np

from basket_core.base.arrays import Ints
from basket_core.methods import SIMULATED_METHODS
from basket_core.planning.cutoffs import STRICTEST, ErrorGoal, as_cutoff, too_lax
from basket_core.planning.maximum_error import (
    REPORTED_STREAM,
    SCREENING_STREAM,
    WIDER_COST,
    Error,
    MaximumError,
    margin_inside,
)
from basket_core.planning.wider_scenarios import HIGHEST_RATE, Baskets
from basket_core.simulation.cost import cost
from basket_core.simulation.runner import Runner
from basket_core.simulation.simulator.plan import Plan, plans
from basket_core.simulation.study import Scenario, Study, target_rates

MOST_ROUNDS = 6  # of screening and raising


class Raised(NamedTuple):
    indices: Ints  # into CUTOFFS: one for all baskets, or one for each
    holds: bool


class WiderCutoffs:
    """For the methods that borrow. Where the goal asks for no wider scenarios, it has none, and changes nothing."""

    def __init__(self, study: Study, goal: ErrorGoal) -> None:
        methods = [name for name in study.methods if SIMULATED_METHODS[name].borrows]
        groups = _groups(study, goal) if methods and goal.worst_alpha and goal.stress else []
        self._goal, self._kinds = goal, sum(len(set(group.kinds)) for group in groups)
        self._maximum = {name: MaximumError(name, groups, goal.control) for name in methods if groups}

    @property
    def methods(self) -> list[str]:
        return list(self._maximum)

    def cost(self, study: Study) -> float:
        """Of raising and checking each method's cut-off once, in the units of `simulation.cost`."""
        borrowing = study.model_copy(update={"methods": tuple(self._maximum)})
        return WIDER_COST * self._kinds * cost(borrowing, study.scenarios[:1]) if self._maximum else 0.0

    def raised(self, study: Study, method: str, index: Ints, runner: Runner, screen: bool = True) -> Raised:
        """Without `screen`, it tries only the scenarios that were highest before, if there are any."""
        if (maximum := self._maximum.get(method)) is None:
            return Raised(index, True)
        goal, screen = self._goal, screen or not maximum.highest
        assert goal.worst_alpha is not None
        limit = goal.worst_alpha - margin_inside(
            goal.worst_alpha, study.replicates, self._kinds, goal.control
        )
        for _ in range(MOST_ROUNDS):
            design, needed = self._design(study, method, index), index.copy()
            if screen:
                maximum.screen(design, runner)
            for tried in maximum.estimates(design, study.replicates, SCREENING_STREAM, runner):
                own = tried.scenario.basket % index.size
                steps = int(too_lax(tried.at_every_cutoff(index - index[own]), limit)) - index[own]
                which = own if goal.control == "basket" else slice(None)
                needed[which] = np.maximum(needed, index + steps)[which]
            if needed.max() > STRICTEST:
                return Raised(needed.clip(max=STRICTEST), False)
            settled = (needed == index).all() or not (
                screen or any(look.depends_on_cutoff for look in study.interims)
            )
            index = needed
            if settled:
                break
        return Raised(index, True)

    def highest(self, study: Study, method: str, runner: Runner) -> Error | None:
        """The maximum error at the study's own cut-offs, from fresh replicates."""
        if (maximum := self._maximum.get(method)) is None:
            return None
        maximum.screen(study, runner)
        tried = maximum.estimates(study, study.replicates, REPORTED_STREAM, runner)
        errors = (one.error_at(maximum.cutoffs(study, one.scenario)) for one in tried)
        return max(errors, key=lambda error: error.value, default=None)

    def _design(self, study: Study, method: str, index: Ints) -> Study:
        return study.replace(cutoffs={**study.cutoffs, method: as_cutoff(index, self._goal)})


def _groups(study: Study, goal: ErrorGoal) -> list[Baskets]:
    """One for each set of baskets and sizes in the study. Without an active basket there is no target rate, and none.

    Where a basket has several active rates, its target lies as far above its p0 as any basket's true rate does.
    """
    scenarios = plans(study)
    if all(plan.null.all() for plan in scenarios):
        return []
    targets, gain = target_rates(study), max(float((plan.true_rates - plan.p0).max()) for plan in scenarios)
    groups = []
    for plan in (plan for plan in scenarios if plan.earlier is None and plan.sizes.size > 1):
        fits = targets is not None and len(targets) == plan.sizes.size
        p1 = (
            targets
            if targets and fits
            else np.minimum(plan.p0 + gain, np.maximum(HIGHEST_RATE, plan.p0)).tolist()
        )
        kinds = range(plan.sizes.size) if goal.per_basket else _kinds(study, plan.scenario, p1)
        groups.append(Baskets(study, plan.scenario, p1, kinds))
    return groups


def _kinds(study: Study, scenario: Scenario, p1: list[float]) -> list[int]:
    """Baskets are of one kind if the design treats them alike, and they have the same shape at p0."""
    baskets = Baskets(study, scenario, p1, [])
    same = Plan(study, scenario.replace(profiles=scenario.profiles[:1] * len(p1))).exchangeable > 0
    traits = [(int(same[j].argmax()), p1[j], baskets.profile(j, p0)) for j, p0 in enumerate(baskets.p0)]
    return list(map(traits.index, traits))
