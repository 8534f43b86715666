"""Find the smallest basket size that reaches a power, recalibrating the cut-off at each size."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal, Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from basket_core.base.arrays import Floats
from basket_core.base.records import Rate, Record
from basket_core.errors import InputError
from basket_core.methods import NO_BORROWING
from basket_core.planning.calibration import (
    Achieved,
    achieved,
    early_success_note,
    overshoot_notes,
    scope_notes,
)
from basket_core.planning.cutoffs import (
    STRICTEST,
    Control,
    ErrorGoal,
    Found,
    binding_error,
    cutoffs_cost,
    exceeds,
    find_cutoffs,
    first_within,
    power_margin,
    with_alpha,
    worst_error,
)
from basket_core.planning.search.simon_comparator import SimonComparator, simon_comparators
from basket_core.planning.wider_cutoffs import Raised, WiderCutoffs
from basket_core.protocol.look import Size
from basket_core.simulation.characteristics import Characteristics, share_se
from basket_core.simulation.cost import cost
from basket_core.simulation.pooling import extreme_scenarios
from basket_core.simulation.presets import with_ladder
from basket_core.simulation.runner import Runner
from basket_core.simulation.simulate import DesignResult, prepared, recorded, run_study
from basket_core.simulation.simulator.patients import FRESH_STREAM
from basket_core.simulation.simulator.plan import plans
from basket_core.simulation.simulator.rates import CUTOFFS, Remembered
from basket_core.simulation.study import Study

Target = Literal["each", "any"]
TARGET_NAMES = {"each": "power in every active basket", "any": "power to find any active basket"}
# Every size gets the first share of the replicates; only sizes that might still decide get the next.
STAGES = (0.1, 0.3, 1.0)
REFINED = 6  # about how many sizes' worth of all the replicates the later stages take
DOUBT = 2.5  # standard errors within which a size is in doubt


class PowerGoal(Record):
    """The power to reach, and the sizes to try. With unequal baskets, a size is that of the largest."""

    power: Rate
    target: Target = "each"
    smallest: Size = 5
    largest: Size = 100
    step: int = Field(1, ge=1)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.smallest > self.largest:
            raise InputError(
                f"The smallest size, {self.smallest}, is above the largest, {self.largest}. Swap them."
            )
        return self

    @property
    def sizes(self) -> range:
        return range(self.smallest, self.largest + 1, self.step)

    def cost(self, study: Study) -> int:
        """About how much the search simulates, in the units of `Study.cost`."""
        middle = at_size(study, (self.smallest + self.largest) // 2)
        return int(middle.cost * (STAGES[0] * len(self.sizes) + min(len(self.sizes), 12)))

    def effort(self, study: Study) -> float:
        """About how much computing the search takes, in the units of `simulation.cost`."""
        study = study.replace(methods=_with_reference(study))
        first = study.model_copy(update={"replicates": _replicates(study, 0)})
        refined = min(len(self.sizes), REFINED) if first.replicates < study.replicates else 0

        def at(size: int) -> float:
            scenarios = [scenario.resized(size) for scenario in study.scenarios]
            searching = len(self.sizes) * cutoffs_cost(first, scenarios)
            return searching + refined * cutoffs_cost(study, scenarios) + cost(study, scenarios)

        # A larger basket reaches more interim analyses, so the middle size cannot stand for all.
        places = np.linspace(0, len(self.sizes) - 1, 5).round().astype(int)
        return float(np.mean([at(self.sizes[place]) for place in places]))


class SizePoint(Record):
    """One method at one size, on the replicates that calibrated it."""

    n: int
    cutoff: float
    error: float
    power: float  # the lowest over the scenarios, and for the target "each" over their active baskets
    power_se: float
    replicates: int | None  # None where the point is exact
    enough: bool


class SampleSize(DesignResult):
    """Sufficient basket sizes. `results` and `achieved` come from fresh replicates at each method's first sufficient size."""

    kind: Literal["sample_size"] = "sample_size"
    goal: ErrorGoal
    power_goal: PowerGoal
    sizes: dict[str, int | None]  # the first size that is enough
    stable_sizes: dict[str, int | None]  # the size from which all that were tried are enough
    cutoffs: dict[str, float | None]  # at the first size
    patients_saved: dict[str, int | None]  # in the whole trial, against no borrowing; negative is a cost
    curve: dict[str, tuple[SizePoint, ...]]
    achieved: dict[str, Achieved]
    # Empty unless each basket has one target rate, and needs its own power.
    simon: tuple[SimonComparator, ...] = ()

    def _rows_expected(self) -> int:
        return len(self.achieved) * len(self.study.scenarios)

    def sized_study(self, method: str, size: int | None = None) -> Study:
        """The study with one method, at its first sufficient size or another that was tried, and calibrated."""
        size = size or self.sizes[method]
        for point in self.curve[method]:
            if point.n == size:
                return _design(self.study, self.goal, method, point)
        raise InputError(
            f"There is no such size for {method}. Choose one that the search tried, or widen it."
        )

    def summary(self) -> pd.DataFrame:
        """One row a method."""
        rows = []
        for name, size in self.sizes.items():
            row: dict[str, Any] = {"method": name, "size": size, "stable_size": self.stable_sizes[name]}
            row |= {"patients_saved": self.patients_saved[name], "cutoff": self.cutoffs[name]}
            if name in self.achieved:
                fresh = self.achieved[name]
                power = fresh.lowest_power
                if self.power_goal.target == "any":
                    power = min(
                        r.any_power for r in self.results if r.method == name and r.any_power is not None
                    )
                row |= {"error": fresh.error, "error_se": fresh.error_se}
                if self.goal.worst_alpha:
                    row |= {"worst_error": fresh.worst_error, "worst_error_se": fresh.worst_error_se}
                    row["worst_error_scenario"] = fresh.worst_error_scenario
                row["power"] = power
                row["power_se"] = share_se(power, self.study.replicates)
            rows.append(row)
        return pd.DataFrame(rows).astype(dict.fromkeys(["size", "stable_size", "patients_saved"], "Int64"))

    def table(self) -> pd.DataFrame:
        """One row for each method and size."""
        rows = ({"method": name, **dict(point)} for name, points in self.curve.items() for point in points)
        return pd.DataFrame(rows).astype({"replicates": "Int64"})


def at_size(study: Study, size: int) -> Study:
    return study.replace(scenarios=[scenario.resized(size) for scenario in study.scenarios])


def _with_reference(study: Study) -> list[str]:
    return list(dict.fromkeys([*study.methods, NO_BORROWING.name]))


def _replicates(study: Study, stage: int) -> int:
    return min(study.replicates, max(500, round(STAGES[stage] * study.replicates)))


def _design(study: Study, goal: ErrorGoal, method: str, point: SizePoint) -> Study:
    return with_alpha(at_size(study, point.n).replace(methods=[method], cutoffs={method: point.cutoff}), goal)


@dataclass(frozen=True)
class _Estimate:
    point: SizePoint
    stage: int
    final: bool
    in_doubt: bool  # more replicates might put it on the other side of the target


def sample_size(
    study: Study,
    power: float,
    alpha: float,
    control: Control = "basket",
    *,
    under: Sequence[str] = (),
    ladder: bool = False,
    target: Target = "each",
    smallest: int = PowerGoal.model_fields["smallest"].default,
    largest: int = PowerGoal.model_fields["largest"].default,
    step: int = 1,
    worst_alpha: float | None = None,
    stress: bool = True,
    methods: Sequence[str] | None = None,
    replicates: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
    runner: Runner | None = None,
    **changes: Any,
) -> SampleSize:
    """Find the smallest basket size at which each method reaches a power, with its cut-off calibrated at each size.

    Args:
        study: From `read_study`, or built as `Study(...)`.
        power: The power to reach, such as 0.8.
        alpha: The error rate to hold, such as 0.05.
        control: "basket" for each null basket's type I error, or "fwer" for the family-wise error.
        under: The scenarios in which to hold it; by default all that have a null basket.
        ladder: Whether to add the scenarios with 0, 1, ... active baskets first.
        target: "each" for the power in every active basket, or "any" for that of finding at least one.
        smallest: The first size to try. With unequal baskets, a size is that of the largest.
        largest: The last size to try.
        step: The step between sizes.
        worst_alpha: A second error to hold, in every scenario. `under` is then by default those with no basket active.
        stress: Whether `worst_alpha` must hold in the wider scenarios too. False gives release 1.1.0's cut-offs.
        methods: The names of the methods to compare; by default the study's.
        replicates: The simulated trials in each scenario; by default the study's.
        seed: The seed of the simulated trials; by default the study's.
        workers: The number of threads; by default the study's, or all cores. It changes no number.
        runner: Where to run, and how to follow or cancel the work.
        **changes: Other keys of the study to override, such as `prior` or `level`.

    Returns:
        The `sizes`, None where the power is out of reach, and the `curve` behind them. `sized_study(method)` is the
        study at that size with its cut-off.
    """
    study, runner = prepared(
        study, runner, changes, methods=methods, replicates=replicates, seed=seed, workers=workers
    )
    study = with_ladder(study) if ladder else study
    goal = ErrorGoal.checked(
        {
            "alpha": alpha,
            "control": control,
            "under": under,
            "worst_alpha": worst_alpha,
            "stress": stress and worst_alpha is not None,
        }
    ).resolved(study)
    power_goal = PowerGoal.checked(
        {"power": power, "target": target, "smallest": smallest, "largest": largest, "step": step}
    )
    if all(plan.null.all() for plan in plans(study)):
        raise InputError(
            "No scenario has an active basket, so there is no power. Add one with a rate above p0."
        )
    methods = _with_reference(study)
    levelled = extreme_scenarios(with_alpha(study.replace(methods=methods), goal), goal.under)
    wider = WiderCutoffs(at_size(levelled, power_goal.largest), goal)
    estimates: dict[str, dict[int, _Estimate]] = {name: {} for name in methods}
    wanted = {(size, 0): methods for size in power_goal.sizes}
    start, end, remembered = 0.0, 0.35, Remembered()
    while wanted:
        trials = {
            (size, stage): _distinct(at_size(levelled, size), goal).replace(
                methods=names, replicates=_replicates(study, stage)
            )
            for (size, stage), names in sorted(wanted.items())
        }
        calibrated = find_cutoffs(list(trials.values()), goal, runner.part(start, end), remembered)
        for ((size, stage), trial), by_method in zip(trials.items(), calibrated, strict=True):
            for name, found in by_method.items():
                final, sized = (
                    trial.replicates == study.replicates,
                    at_size(levelled, size) if name in wider.methods else trial,
                )
                held = partial(wider.raised, sized.model_copy(update={"replicates": trial.replicates}), name)
                raised = held(found.index, runner, screen=False)
                estimate = _estimate(found, raised, size, stage, goal, power_goal, final)
                smaller = (one for n, one in estimates[name].items() if n < size)
                if (
                    final
                    and estimate.point.enough
                    and not any(one.final and one.point.enough for one in smaller)
                ):
                    # It may be the answer, so every wider scenario is screened.
                    estimate = _estimate(
                        found, held(raised.indices, runner), size, stage, goal, power_goal, final
                    )
                estimates[name][size] = estimate
        runner.report(end, _result(study, goal, power_goal, wider, estimates, ()))
        wanted, start, end = {}, end, end + (0.9 - end) / 2
        for name in methods:
            for size in _worth_refining(estimates[name]):
                wanted.setdefault((size, estimates[name][size].stage + 1), []).append(name)

    firsts = {name: first for name in methods if (first := _first(estimates[name]))}
    checks = []
    for done, (name, first) in enumerate(firsts.items()):
        scenarios = plans(_design(study, goal, name, estimates[name][first].point))
        part = runner.part(*(start + (1 - start) * (done + k) / len(firsts) for k in (0, 1)))
        rows = run_study(scenarios, part, FRESH_STREAM)
        checks.append((name, rows, achieved(scenarios, rows, name, goal, wider, runner)))
    return _result(study, goal, power_goal, wider, estimates, checks)


def _distinct(study: Study, goal: ErrorGoal) -> Study:
    """Leave out scenarios that differed only in size, and are now the same as another."""
    kept = {(s.profiles, tuple(s.sizes), s.name in goal.under): s for s in study.scenarios}
    return study.replace(scenarios=list(kept.values()))


def _estimate(
    found: Found,
    raised: Raised,
    size: int,
    stage: int,
    goal: ErrorGoal,
    power_goal: PowerGoal,
    all_replicates: bool,
) -> _Estimate:
    with_active = [one for one in found.rates if not one.plan.null.all()]
    power: Floats = np.min(
        [
            one.any_active if power_goal.target == "any" else one.reject[~one.plan.null].min(axis=0)
            for one in with_active
        ],
        axis=0,
    )
    error, index, replicates = worst_error(found.rates, goal), raised.indices[0], found.rates[0].replicates
    binding = binding_error(found.rates, goal)
    point = SizePoint(
        n=size,
        cutoff=CUTOFFS[index],
        error=error[index],
        power=power[index],
        power_se=share_se(power[index], replicates) if replicates else 0,
        replicates=replicates,
        enough=bool(
            power[index] >= power_goal.power and raised.holds and not exceeds(binding[index], goal.alpha)
        ),
    )
    if replicates is None or all_replicates:
        return _Estimate(point, stage, final=True, in_doubt=False)
    slack, sampling = (DOUBT * share_se(share, replicates) for share in (goal.alpha, power_goal.power))
    stricter, laxer = (int(first_within(binding, max(goal.alpha + change, 0))) for change in (-slack, slack))
    if (
        index > found.index[0]
    ):  # the wider scenarios set the cut-off, which is about as uncertain as the other
        stricter, laxer = (
            int(np.clip(own + index - found.index[0], 0, STRICTEST)) for own in (stricter, laxer)
        )
    low = point.power - power_margin(power, index, stricter, sampling)
    high = point.power + power_margin(power, index, laxer, sampling)
    return _Estimate(point, stage, final=False, in_doubt=low < power_goal.power <= high)


def _first(estimates: dict[int, _Estimate]) -> int | None:
    return min((size for size, one in estimates.items() if one.point.enough), default=None)


def _stable(estimates: dict[int, _Estimate]) -> int | None:
    last_short = max((size for size, one in estimates.items() if not one.point.enough), default=0)
    return min((size for size in estimates if size > last_short), default=None)


def _worth_refining(estimates: dict[int, _Estimate]) -> list[int]:
    """The sizes in doubt that could move either answer; and once none is left, the answers themselves."""
    settled = {size: one for size, one in estimates.items() if not one.in_doubt}
    first = _first(settled) or max(estimates)
    last_short = max((size for size, one in settled.items() if not one.point.enough), default=0)
    doubtful = [size for size in estimates if size not in settled and (size <= first or size > last_short)]
    answers = {_first(estimates), _stable(estimates)}
    return doubtful or [size for size in answers if size is not None and not estimates[size].final]


def _result(
    study: Study,
    goal: ErrorGoal,
    power_goal: PowerGoal,
    wider: WiderCutoffs,
    estimates: dict[str, dict[int, _Estimate]],
    checks: Sequence[tuple[str, tuple[Characteristics, ...], Achieved]],
) -> SampleSize:
    sizes = {name: _first(found) for name, found in estimates.items()}
    totals = {name: int(study.scenarios[0].resized(size).sizes.sum()) for name, size in sizes.items() if size}
    fresh = {name: one for name, _, one in checks}
    reference = totals.get(NO_BORROWING.name)
    return SampleSize(
        **recorded(
            study,
            *scope_notes(goal, study, wider),
            *_notes(study, goal, power_goal, estimates),
            *overshoot_notes(study, fresh, goal),
        ),
        results=tuple(row for _, rows, _ in checks for row in rows),
        goal=goal,
        power_goal=power_goal,
        sizes=sizes,
        stable_sizes={name: _stable(found) for name, found in estimates.items()},
        cutoffs={name: estimates[name][size].point.cutoff if size else None for name, size in sizes.items()},
        patients_saved={
            name: reference - totals[name] if reference and name in totals else None for name in sizes
        },
        curve={name: tuple(one.point for one in found.values()) for name, found in estimates.items()},
        achieved=fresh,
        simon=list(simon_comparators(study, goal, power_goal.power, power_goal.largest))
        if power_goal.target == "each"
        else (),
    )


def _notes(
    study: Study, goal: ErrorGoal, power_goal: PowerGoal, estimates: dict[str, dict[int, _Estimate]]
) -> Iterator[str]:
    if study.power:
        yield f"This search asks {power_goal.power:.0%} power of every basket. Only the design search takes a basket's own."
    for name, found in estimates.items():
        size, least_error = _first(found), min(one.point.error for one in found.values())
        if exceeds(least_error, goal.alpha):
            yield (
                f"{name} cannot hold {goal.alpha:.1%} with any cut-off, at any size tried: its error is at least "
                f"{least_error:.1%}.{early_success_note(study)}"
            )
        elif size is None:
            yield f"{name} does not reach {power_goal.power:.0%} power with up to {power_goal.sizes[-1]} patients a basket."
        elif size == power_goal.smallest > 1:
            yield f"{name} has enough power at {size}, the smallest size tried. A smaller one may do."
