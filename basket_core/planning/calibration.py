"""Calibrate a study's cut-offs, and check them on fresh replicates."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Literal

import numpy as np
import pandas as pd

from basket_core.base.records import Record
from basket_core.base.wording import beside, listed, percent, quoted
from basket_core.methods import SIMULATED_METHODS, Method
from basket_core.planning.cutoffs import (
    CONTROL_NAMES,
    STRICTEST,
    Control,
    ErrorGoal,
    Found,
    as_cutoff,
    binding_error,
    cutoffs_cost,
    exceeds,
    find_cutoffs,
    first_within,
    with_alpha,
    worst_error,
)
from basket_core.planning.wider_cutoffs import Raised, WiderCutoffs
from basket_core.simulation.characteristics import Characteristics, share_se
from basket_core.simulation.cost import cost
from basket_core.simulation.pooling import alike_baskets, extreme_scenarios, pool_means
from basket_core.simulation.presets import with_ladder
from basket_core.simulation.runner import Runner
from basket_core.simulation.simulate import DesignResult, prepared, recorded, run_study
from basket_core.simulation.simulator.enumeration import exact_rates
from basket_core.simulation.simulator.patients import FRESH_STREAM
from basket_core.simulation.simulator.plan import Plan, plans
from basket_core.simulation.simulator.rates import CUTOFFS, Histograms, Rates
from basket_core.simulation.study import Study

CURVE_POINTS = 120


class Achieved(Record):
    """What a cut-off gave on fresh replicates. The standard errors are upper bounds."""

    error: float  # in the worst of the controlled scenarios
    error_se: float
    worst_scenario: str
    worst_error: float | None = None  # over all scenarios, where a worst alpha was given
    worst_error_se: float | None = None
    worst_error_scenario: str | None = None
    # Over the active baskets of all scenarios; None without any.
    mean_power: float | None
    mean_power_se: float | None
    lowest_power: float | None
    lowest_power_se: float | None


class Curve(Record):
    """The worst controlled error and the mean power along common cut-offs."""

    cutoff: tuple[float, ...]
    error: tuple[float, ...]
    power: tuple[float, ...]


class Calibration(DesignResult):
    """Cut-offs that hold an error rate. `results` and `achieved` come from fresh replicates."""

    kind: Literal["calibration"] = "calibration"
    goal: ErrorGoal
    cutoffs: dict[str, float | tuple[float, ...]]
    achieved: dict[str, Achieved]
    curves: dict[str, Curve]  # empty without an active basket
    # The methods for which no cut-off holds the error. Theirs is the strictest.
    out_of_reach: tuple[str, ...] = ()

    def calibrated_study(self) -> Study:
        """The study with the cut-offs that were found."""
        return with_alpha(self.study, self.goal).replace(cutoffs={**self.study.cutoffs, **self.cutoffs})

    def summary(self) -> pd.DataFrame:
        """One row a method."""
        return pd.DataFrame(
            {"method": name, "cutoff": cutoff if isinstance(cutoff, float) else ", ".join(map(str, cutoff))}
            | ({"holds": name not in self.out_of_reach} if self.out_of_reach else {})
            | self.achieved[name].model_dump(
                exclude=None
                if self.goal.worst_alpha
                else {"worst_error", "worst_error_se", "worst_error_scenario"}
            )
            for name, cutoff in self.cutoffs.items()
        )


def calibrate(
    study: Study,
    alpha: float,
    control: Control = "basket",
    *,
    under: Sequence[str] = (),
    ladder: bool = False,
    per_basket: bool = False,
    worst_alpha: float | None = None,
    stress: bool = True,
    methods: Sequence[str] | None = None,
    replicates: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
    runner: Runner | None = None,
    **changes: Any,
) -> Calibration:
    """Find each method's smallest cut-off that holds an error rate in the worst of some scenarios.

    Args:
        study: From `read_study`, or built as `Study(...)`.
        alpha: The type I error to hold, such as 0.05.
        control: "basket" for each null basket's type I error, or "fwer" for the family-wise error.
        under: The scenarios in which to hold it; by default all that have a null basket.
        ladder: Whether to add the scenarios with 0, 1, ... active baskets first.
        per_basket: Whether each basket gets a cut-off of its own.
        worst_alpha: A limit on the maximum type I error, over all scenarios. `under` is then by default those
            with no basket active.
        stress: Whether `worst_alpha` must hold in the wider scenarios too. False gives release 1.1.0's cut-offs.
        methods: The names of the methods to compare; by default the study's.
        replicates: The simulated trials in each scenario; by default the study's.
        seed: The seed of the simulated trials; by default the study's.
        workers: The number of threads; by default the study's, or all cores. It changes no number.
        runner: Where to run, and how to follow or cancel the work.
        **changes: Other keys of the study to override, such as `prior` or `level`.

    Returns:
        The `cutoffs`, and what they `achieved` on fresh replicates. `calibrated_study()` is the study with them.
    """
    study, runner = prepared(
        study, runner, changes, methods=methods, replicates=replicates, seed=seed, workers=workers
    )
    study = with_ladder(study) if ladder else study
    goal = ErrorGoal.checked({"alpha": alpha, "control": control, "under": under, "per_basket": per_basket})
    goal = goal.replace(worst_alpha=worst_alpha, stress=stress and worst_alpha is not None).resolved(study)
    levelled = with_alpha(study, goal)
    extreme = extreme_scenarios(study, goal.under)
    controlled = levelled.replace(scenarios=[plan.scenario for plan in plans(extreme) if goal.limit(plan)])
    [found] = find_cutoffs([controlled], goal, runner.part(0, 0.45))
    wider = WiderCutoffs(levelled, goal)
    raised = {name: wider.raised(levelled, name, one.index, runner) for name, one in found.items()}
    cutoffs = {name: as_cutoff(one.indices, goal) for name, one in raised.items()}
    notes = [
        note
        for name, one in found.items()
        for note in _notes(SIMULATED_METHODS[name], one, raised[name], goal)
    ]
    out_of_reach = [name for name, one in found.items() if not (_holds(one, goal) and raised[name].holds)]
    del found

    scenarios = plans(levelled.replace(cutoffs={**study.cutoffs, **cutoffs}))
    simulated = [name for name in study.methods if not study.is_exact(name)]
    drawn = [plan for plan in scenarios if plan.scenario in extreme.scenarios]
    histograms = {(plan, name): Histograms(plan, False) for plan in drawn for name in simulated}
    results = run_study(scenarios, runner.part(0.45, 1), FRESH_STREAM, histograms)
    curves = {}
    if not all(plan.null.all() for plan in scenarios):
        for name in study.methods:
            rates = [
                histograms[plan, name].rates() if name in simulated else exact_rates(plan, name)
                for plan in drawn
            ]
            curves[name] = _curve(rates, goal)
    fresh = {name: achieved(scenarios, results, name, goal, wider, runner) for name in study.methods}
    # Where no cut-off can hold the error, more replicates are no cure, and there is a note already.
    in_reach = {name: one for name, one in fresh.items() if np.max(cutoffs[name]) < CUTOFFS[STRICTEST]}
    notes += overshoot_notes(study, in_reach, goal)
    return Calibration(
        **recorded(study, *scope_notes(goal, study, wider), *notes),
        results=results,
        goal=goal,
        cutoffs=cutoffs,
        achieved=fresh,
        curves=curves,
        out_of_reach=out_of_reach,
    )


def calibration_cost(study: Study, goal: ErrorGoal) -> float:
    """Of finding the cut-offs and checking them, in the units of `simulation.cost`."""
    goal = goal.resolved(study)
    controlled = [plan.scenario for plan in plans(study) if goal.limit(plan)]
    return cutoffs_cost(study, controlled) + cost(study) + WiderCutoffs(study, goal).cost(study)


def scope_notes(goal: ErrorGoal, study: Study, wider: WiderCutoffs) -> Iterator[str]:
    yield _scope(goal, study, bool(wider.methods))
    if study.non_binding:
        yield (
            "The study's futility bounds are non-binding, but these type I errors assume that they are "
            "obeyed. In a study that is saved from this result they are binding."
        )


def _scope(goal: ErrorGoal, study: Study, with_wider: bool) -> str:
    under = [study.scenario(name).label for name in goal.under]
    if goal.worst_alpha:
        others = (
            "other scenarios and in wider ones, with other rates and shapes"
            if with_wider
            else "other scenarios"
        )
        return (
            f"The {CONTROL_NAMES[goal.control]} is held at {percent(goal.alpha)} in {quoted(under)}, and at "
            f"{percent(goal.worst_alpha)} in the study's {others}. Beyond those it can be higher."
        )
    names = listed(f'"{name}"' for name in under)
    text = f"The {CONTROL_NAMES[goal.control]} is controlled only in {names}."
    if not any(SIMULATED_METHODS[name].borrows for name in study.methods):
        return f"{text} No method borrows, so a basket's type I error does not depend on the others' rates."
    return f"{text} In other scenarios it can be higher: borrowing does most harm to a lone null basket among active ones."


def overshoot_notes(study: Study, fresh: Mapping[str, Achieved], goal: ErrorGoal) -> list[str]:
    """A simulated cut-off has Monte Carlo error of its own, which the fresh replicates can bring to light."""
    simulated = {name: one for name, one in fresh.items() if not study.is_exact(name)}
    over = {
        f"the {CONTROL_NAMES[goal.control]} is more than two standard errors above {goal.alpha:.1%}": [
            f"{SIMULATED_METHODS[name].label} ({one.error:.1%})"
            for name, one in simulated.items()
            if one.error > goal.alpha + 2 * one.error_se
        ]
    }
    if goal.worst_alpha and goal.stress:
        over[f"the maximum type I error is above {percent(goal.worst_alpha)}"] = [
            f"{SIMULATED_METHODS[name].label} ({beside(one.worst_error, goal.worst_alpha)})"
            for name, one in simulated.items()
            if one.worst_error and exceeds(one.worst_error, goal.worst_alpha)
        ]
    return [
        f"On fresh replicates {fault} for {listed(methods)}. More replicates make a cut-off more precise."
        for fault, methods in over.items()
        if methods
    ]


def _holds(found: Found, goal: ErrorGoal) -> bool:
    return not exceeds(binding_error(found.rates, goal)[STRICTEST], goal.alpha)


def early_success_note(study: Study) -> str:
    if not any(look.can_succeed for look in study.interims):
        return ""
    return " No final cut-off can undo a stop for success, so make the interim analyses' success bounds stricter."


def _notes(method: Method, found: Found, raised: Raised, goal: ErrorGoal) -> Iterator[str]:
    """Say where alpha cannot be met exactly, or at all."""
    error = worst_error(found.rates, goal)
    if not (_holds(found, goal) and raised.holds) and not exceeds(error[STRICTEST], goal.alpha):
        yield (
            f"{method.subject} cannot hold a maximum type I error of {goal.worst_alpha:.1%} with any "
            "cut-off. The strictest is reported."
        )
    elif not _holds(found, goal):
        yield (
            f"{method.subject} cannot hold {goal.alpha:.1%}: even at a cut-off of {CUTOFFS[STRICTEST]}, its "
            f"{CONTROL_NAMES[goal.control]} is {error[STRICTEST]:.1%}. That cut-off is "
            f"reported.{early_success_note(found.rates[0].plan.study)}"
        )
    elif goal.per_basket:
        names = found.rates[0].plan.scenario.names
        for j in np.flatnonzero(~np.any([one.plan.null for one in found.rates], axis=0)):
            yield (
                f"{names[j]} is never null in these scenarios, so the {method.label} method gives it the "
                "common cut-off."
            )
    elif (index := raised.indices[0]) and index > first_within(error, goal.alpha) and goal.worst_alpha:
        yield (
            f"The limit on the maximum type I error sets the cut-off of the {method.label} method, so it "
            "spends only part of α."
        )
    elif index and goal.alpha - error[index] > 0.1 * goal.alpha:
        above = error[max(int(first_within(error, goal.alpha)) - 1, 0)]
        other = f"; the next step up is {above:.2%}" if above > goal.alpha else ""
        yield (
            f"Responders come in whole numbers, so the {method.label} method cannot reach a "
            f"{CONTROL_NAMES[goal.control]} of exactly {goal.alpha:.1%}. It reaches "
            f"{error[index]:.2%}{other}."
        )


def achieved(
    scenarios: Sequence[Plan],
    results: Sequence[Characteristics],
    method: str,
    goal: ErrorGoal,
    wider: WiderCutoffs,
    runner: Runner,
) -> Achieved:
    rows = [row for row in results if row.method == method]
    errors, powers = {}, []
    for plan, row in zip(scenarios, rows, strict=True):
        reject = pool_means(alike_baskets(plan, [row]), row.reject)
        powers += reject[~plan.null].tolist()
        if goal.limit(plan):
            errors[row.scenario] = reject[plan.null].max() if goal.control == "basket" else row.fwer
    worst = max(goal.under, key=lambda name: errors[name] or 0)
    values: dict[str, Any] = {
        "error": errors[worst],
        "worst_error": goal.worst_alpha and max(error or 0 for error in errors.values()),
        "mean_power": np.mean(powers) if powers else None,
        "lowest_power": min(powers, default=None),
    }
    ses = {
        f"{key}_se": None if value is None else share_se(value, rows[0].replicates)
        for key, value in values.items()
    }
    found = Achieved(worst_scenario=worst, **values, **ses)
    if not goal.worst_alpha:
        return found
    highest = wider.highest(scenarios[0].study, method, runner)
    if highest and highest.value > (found.worst_error or 0):
        return found.replace(
            worst_error=highest.value, worst_error_se=highest.se, worst_error_scenario=highest.scenario
        )
    return found.replace(worst_error_scenario=max(errors, key=lambda name: errors[name] or 0))


def _curve(rates: Sequence[Rates], goal: ErrorGoal) -> Curve:
    error = worst_error(rates, goal)
    power = np.concatenate([one.reject[~one.plan.null] for one in rates]).mean(axis=0)
    levels = np.linspace(0, min(4 * goal.alpha, 0.6), CURVE_POINTS + 1)
    index = np.unique(first_within(error, levels[:, None]))[::-1]
    return Curve(cutoff=CUTOFFS[index].tolist(), error=error[index].tolist(), power=power[index].tolist())
