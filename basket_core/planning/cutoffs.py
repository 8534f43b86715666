"""Find the smallest cut-off that holds an error rate in the worst of some scenarios."""

from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from itertools import islice
from typing import Literal

import numpy as np
from pydantic import Field

from basket_core import labels
from basket_core.base.arrays import Bools, Floats, Ints
from basket_core.base.records import Rate, Record
from basket_core.base.wording import percent
from basket_core.errors import Cure, InputError
from basket_core.methods import SIMULATED_METHODS
from basket_core.simulation.cost import cost
from basket_core.simulation.runner import Runner
from basket_core.simulation.simulator.chunks import chunks
from basket_core.simulation.simulator.enumeration import exact_rates
from basket_core.simulation.simulator.patients import MAIN_STREAM
from basket_core.simulation.simulator.plan import Plan, plans
from basket_core.simulation.simulator.rates import CUTOFFS, Histograms, Rates, Remembered, cutoffs_passed
from basket_core.simulation.study import Scenario, Study

Control = Literal["basket", "fwer"]
CONTROL_NAMES = {"basket": "basket-wise type I error", "fwer": labels.in_sentence(labels.FAMILY_WISE_ERROR)}
STRICTEST = CUTOFFS.size - 1
MOST_ROUNDS, USUAL_ROUNDS = 40, 3  # of simulations, where an interim analysis depends on the cut-off
# The cost of one basket's rates at every cut-off, and what each interim analysis adds where they are exact.
RATES, EXACT_LOOK = 5000, 2000
ROUNDING = 1e-12  # by which a computed rate may miss its limit


def check_worst_alpha(alpha: float, worst_alpha: float | None) -> None:
    if worst_alpha is not None and worst_alpha < alpha:
        raise InputError(
            f"The limit on the maximum type I error, {percent(worst_alpha)}, is below α. Make it at least "
            f"{percent(alpha)}."
        )


class ErrorGoal(Record):
    """The error rate to hold, and where."""

    alpha: float = Field(gt=0, le=0.5)
    control: Control = "basket"
    under: tuple[str, ...] = ()  # scenario names; by default all that have a null basket
    per_basket: bool = False
    # To hold in every scenario. `under` is then by default those with no basket active.
    worst_alpha: Rate | None = None
    stress: bool = False  # whether it must hold in the wider scenarios too

    def resolved(self, study: Study) -> "ErrorGoal":
        """The goal with its scenarios spelled out and checked."""
        with_null = [plan.scenario.name for plan in plans(study) if plan.null.any()]
        under = [study.scenario(name).name for name in self.under]
        for name in under:
            if name not in with_null:
                raise InputError(
                    f'Scenario "{name}" has no null basket, so it has no type I error to control. Choose another.'
                )
        if not with_null:
            raise InputError(
                "No scenario has a null basket, whose true rate is at most p0, so there is no type I error "
                "to control. Add one, or add the scenarios with 0, 1, ... active baskets (",
                Cure("ladder", True),
                ").",
            )
        if self.per_basket and len({len(scenario.profiles) for scenario in study.scenarios}) > 1:
            raise InputError("A cut-off for each basket needs the same number of baskets in every scenario.")
        if self.worst_alpha is not None:
            check_worst_alpha(self.alpha, self.worst_alpha)
            with_null = [plan.scenario.name for plan in plans(study) if plan.null.all()]
            if not (self.under or with_null):
                raise InputError(
                    "With a limit on the maximum type I error, α applies where no basket is active, and "
                    "there is no such scenario. Add one (",
                    Cure("ladder", True),
                    "), or name the scenarios in which α applies.",
                )
        return self.replace(under=tuple(dict.fromkeys(under or with_null)))

    def among(self, rates: Sequence[Rates]) -> list[Rates]:
        """Those of the scenarios that alpha applies to."""
        return [one for one in rates if one.plan.scenario.name in self.under]

    def limit(self, plan: Plan) -> float | None:
        """The error that a scenario must hold, if any."""
        if plan.scenario.name in self.under:
            return self.alpha
        return self.worst_alpha if plan.null.any() else None

    def scaled(self, rates: Sequence[Rates]) -> list[tuple[Rates, float]]:
        """The controlled scenarios, each with the factor that turns its limit into alpha."""
        return [(one, self.alpha / limit) for one in rates if (limit := self.limit(one.plan))]


def basket_level(alpha: float, control: Control, baskets: int) -> float:
    """What each basket may spend of an error without borrowing."""
    return alpha if control == "basket" else 1 - (1 - alpha) ** (1 / baskets)


def with_alpha(study: Study, goal: ErrorGoal) -> Study:
    """The study with the `alpha` that goes with cut-offs for this goal, in place of any that it had.

    That is each basket's one-sided level. Baskets that do not borrow are independent, so under family-wise control it
    is Šidák's. Where baskets close short in a study without one, the cut-off is calibrated over those sizes too, and
    it stays without. Cut-offs are calibrated with the stops for futility obeyed, so those bind.
    """
    study = study.replace(non_binding=False) if study.non_binding else study
    closes_short = study.timing and study.timing.close_after
    if all(SIMULATED_METHODS[name].borrows for name in study.methods) or (
        closes_short and study.alpha is None
    ):
        return study if study.alpha is None else study.replace(alpha=None)
    levels = [
        limit if nulls == 1 else basket_level(limit, goal.control, nulls)
        for plan in plans(study)
        if (limit := goal.limit(plan)) and (nulls := int(plan.null.sum()))
    ]
    return study.replace(alpha=min(levels))


def _error(rates: Rates, goal: ErrorGoal) -> Floats:
    return rates.any_null if goal.control == "fwer" else rates.reject[rates.plan.null].max(axis=0)


def worst_error(rates: Sequence[Rates], goal: ErrorGoal) -> Floats:
    """The controlled error at each common cut-off, in the worst of the scenarios that alpha applies to."""
    return np.max([_error(one, goal) for one in goal.among(rates)], axis=0)


def binding_error(rates: Sequence[Rates], goal: ErrorGoal) -> Floats:
    """As `worst_error`, but at most alpha only where the worst alpha holds too."""
    return np.max([_error(one, goal) * factor for one, factor in goal.scaled(rates)], axis=0)


def exceeds(error: float | Floats, limit: float | Floats) -> Bools:
    return np.greater(error, limit + ROUNDING)


def too_lax(error: Floats, alpha: float | Floats) -> Ints:
    """How many cut-offs leave the error above alpha. It falls as they rise, so the next is the smallest that holds."""
    return exceeds(error, alpha).sum(axis=-1)


def first_within(error: Floats, alpha: float | Floats) -> Ints:
    """The index of the smallest cut-off whose error is at most alpha, or else of the strictest."""
    return np.minimum(too_lax(error, alpha), STRICTEST)


def power_margin(power: Floats, index: int, other: int, sampling: float) -> float:
    """How far the power at a simulated cut-off may be out: by its own `sampling` margin, and if the cut-off is `other`.

    Where outcomes tie, a small change in the cut-off is a large one in power.
    """
    return float(np.hypot(power[other] - power[index], sampling))


def smallest_cutoffs(rates: Sequence[Rates], goal: ErrorGoal) -> Ints:
    """Indices into CUTOFFS: one for all baskets, or one for each."""
    common = first_within(binding_error(rates, goal), goal.alpha)
    if not goal.per_basket:
        return np.array([common])
    scaled = goal.scaled(rates)
    errors = np.max([one.reject * one.plan.null[:, None] * factor for one, factor in scaled], axis=0)
    ever_null = np.any([one.plan.null for one, _ in scaled], axis=0)

    def at(level: float) -> Ints:
        return np.where(ever_null, first_within(errors, level), common)

    if goal.control == "basket":
        return at(goal.alpha)
    # Every basket gets the same basket-wise level: the largest that holds the family-wise error.
    low, high = 0.0, 2 * goal.alpha
    for _ in range(30):
        middle = (low + high) / 2
        error = max(one.any_of(one.plan.null, at(middle)) * factor for one, factor in scaled)
        low, high = (low, middle) if exceeds(error, goal.alpha) else (middle, high)
    return at(low)


def as_cutoff(index: Ints, goal: ErrorGoal) -> float | tuple[float, ...]:
    return tuple(CUTOFFS[index].tolist()) if goal.per_basket else float(CUTOFFS[index[0]])


@dataclass(frozen=True, eq=False)
class Found:
    index: Ints
    rates: list[Rates]  # with the looks that go with this cut-off


def rates_of(
    studies: Sequence[Study], goal: ErrorGoal, runner: Runner, remembered: Remembered | None = None
) -> Iterator[dict[str, list[Rates]]]:
    """For each study, each method's rates in each scenario: exact where they can be, and otherwise simulated.

    All the studies' chunks are in one queue, so that the workers go on while a finished one is looked at. Studies that
    share `remembered` may differ only in their scenarios, methods and replicates.
    """
    scenarios, keep = [plans(study) for study in studies], goal.per_basket and goal.control == "fwer"
    simulated = [tuple(name for name in study.methods if not study.is_exact(name)) for study in studies]
    memory = remembered or Remembered()
    starts = [
        min(study.replicates, *(len(memory.recall(plan, name)) for plan in own for name in names))
        if names
        else study.replicates
        for study, own, names in zip(studies, scenarios, simulated, strict=True)
    ]
    work = [
        chunks(own, names, study.replicates, MAIN_STREAM, False, start)
        for study, own, names, start in zip(studies, scenarios, simulated, starts, strict=True)
    ]
    total, done = sum(map(len, work)), 0
    with closing(runner.run([chunk for some in work for chunk in some])) as results:
        for study, own, names, start, some in zip(studies, scenarios, simulated, starts, work, strict=True):
            runner.check_cancelled()
            histograms = {(plan, name): Histograms(plan, keep) for plan in own for name in names}
            for cell, histogram in histograms.items() if start else ():
                histogram.add(memory.recall(*cell)[:start])
            for chunk, result in islice(results, len(some)):
                for name, sums in result.items():
                    for plan, passed in zip(
                        (chunk.plan, *chunk.also), np.split(sums["passed"], 1 + len(chunk.also)), strict=True
                    ):
                        histograms[plan, name].add(passed)
                        if remembered:
                            remembered.add(plan, name, chunk.first, passed)
                runner.report((done := done + 1) / total)
            yield {
                name: [
                    histograms.pop((plan, name)).rates() if name in names else exact_rates(plan, name)
                    for plan in own
                ]
                for name in study.methods
            }


def find_cutoffs(
    studies: Sequence[Study], goal: ErrorGoal, runner: Runner, remembered: Remembered | None = None
) -> Iterator[dict[str, Found]]:
    """Calibrate every method of each study. They have the same looks."""
    if any(look.depends_on_cutoff for look in studies[0].interims):
        for done, study in enumerate(studies):
            yield _with_predictive_looks(
                study, goal, runner.part(done / len(studies), (done + 1) / len(studies))
            )
    else:
        for rates in rates_of(studies, goal, runner, remembered):
            yield {name: Found(smallest_cutoffs(found, goal), found) for name, found in rates.items()}


def cutoffs_cost(study: Study, scenarios: Sequence[Scenario]) -> float:
    """Of `find_cutoffs` in these scenarios, in the units of `simulation.cost`."""
    simulated = tuple(name for name in study.methods if not study.is_exact(name))
    total = cost(study.model_copy(update={"methods": simulated}), scenarios) if simulated else 0.0
    baskets = sum(len(scenario.profiles) for scenario in scenarios)
    exact = len(study.methods) - len(simulated)
    total += baskets * (RATES * len(study.methods) + EXACT_LOOK * exact * len(study.interims))
    return total * (USUAL_ROUNDS if any(look.depends_on_cutoff for look in study.interims) else 1)


def _same_looks(scenarios: list[Plan], method: str, index: Ints) -> tuple[Ints, Ints]:
    """The range of cut-offs around `index` at which a basket alone needs the same number of responders."""
    low, high = np.zeros_like(index), np.full_like(index, STRICTEST)
    for plan in scenarios:
        for j, evidence in enumerate(plan.design(method).unborrowed):
            k, passed = j % index.size, cutoffs_passed(evidence)
            low[k] = passed[passed <= index[k]].max(initial=low[k])
            high[k] = passed[passed > index[k]].min(initial=high[k] + 1) - 1
    return low, high


def _with_predictive_looks(study: Study, goal: ErrorGoal, runner: Runner) -> dict[str, Found]:
    """A predictive look depends on the cut-off, but only through a whole number of responders.

    So one simulation answers for a whole range of cut-offs. Step from range to range until the cut-off
    that a range needs lies in it, or a range that holds borders on one that does not.
    """
    width = len(study.scenarios[0].profiles) if goal.per_basket else 1
    start = min(int(cutoffs_passed(np.array(1 - goal.alpha))), STRICTEST)
    guess: dict[str, Ints] = {name: np.full(width, start) for name in study.methods}
    floor: dict[str, Ints] = {name: np.zeros(width, dtype=int) for name in study.methods}  # all below fails
    found: dict[str, Found] = {}
    rounds = 0
    while guess:
        rounds += 1
        trial = study.replace(
            methods=list(guess), cutoffs={name: as_cutoff(index, goal) for name, index in guess.items()}
        )
        stage = runner.part(1 - 2.0 ** (1 - rounds), 1 - 2.0**-rounds)
        [by_method] = rates_of([trial], goal, stage)
        for name, rates in by_method.items():
            low, high = _same_looks(plans(trial), name, guess.pop(name))
            needed = np.maximum(smallest_cutoffs(rates, goal), floor[name])
            if (needed > high).any():
                floor[name] = np.where(needed > high, high + 1, floor[name])
                if name not in found or (floor[name] < found[name].index).any():
                    guess[name] = np.where(needed > high, high + 1, np.maximum(needed, low))
                continue
            found[name] = Found(np.maximum(needed, low), rates)
            lower = (needed <= low) & (low > floor[name])
            if lower.any() and rounds < MOST_ROUNDS:
                guess[name] = np.where(lower, low - 1, found[name].index)
    return {name: found[name] for name in study.methods}
