"""Find the smallest basket size that reaches a power, recalibrating the cut-off at each size."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any, Literal

import pandas as pd

from basket_core.errors import InputError
from basket_core.methods import NO_BORROWING, SIMULATED_METHODS
from basket_core.planning.calibration import (
    Achieved,
    achieved,
    early_success_note,
    overshoot_notes,
    scope_notes,
)
from basket_core.planning.cutoffs import (
    CONTROL_NAMES,
    Control,
    ErrorGoal,
    exceeds,
    find_cutoffs,
    with_alpha,
)
from basket_core.planning.search.simon_comparator import SimonComparator, simon_comparators
from basket_core.planning.size_estimates import (
    SizeEstimate,
    SizePoint,
    estimated,
    first_size,
    stable_size,
    worth_refining,
)
from basket_core.planning.size_goal import (
    PowerGoal,
    Target,
    at_size,
    stage_replicates,
    with_reference,
)
from basket_core.planning.wider_cutoffs import WiderCutoffs
from basket_core.simulation.characteristics import Characteristics, share_se
from basket_core.simulation.pooling import extreme_scenarios
from basket_core.simulation.presets import with_ladder
from basket_core.simulation.runner import Runner
from basket_core.simulation.simulate import DesignResult, prepared, recorded, run_study
from basket_core.simulation.simulator.patients import FRESH_STREAM
from basket_core.simulation.simulator.plan import plans
from basket_core.simulation.simulator.rates import Remembered
from basket_core.simulation.study import Study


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
            f"There is no such size for the {SIMULATED_METHODS[method].label} method. Choose one that the "
            "search tried, or widen it."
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


def _design(study: Study, goal: ErrorGoal, method: str, point: SizePoint) -> Study:
    return with_alpha(at_size(study, point.n).replace(methods=[method], cutoffs={method: point.cutoff}), goal)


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
        alpha: The type I error to hold, such as 0.05.
        control: "basket" for each null basket's type I error, or "fwer" for the family-wise error.
        under: The scenarios in which to hold it; by default all that have a null basket.
        ladder: Whether to add the scenarios with 0, 1, ... active baskets first.
        target: "each" for the power in every active basket, or "any" for that of finding at least one.
        smallest: The first size to try. With unequal baskets, a size is that of the largest.
        largest: The last size to try.
        step: The step between sizes.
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
    methods = with_reference(study)
    levelled = extreme_scenarios(with_alpha(study.replace(methods=methods), goal), goal.under)
    wider = WiderCutoffs(at_size(levelled, power_goal.largest), goal)
    estimates: dict[str, dict[int, SizeEstimate]] = {name: {} for name in methods}
    wanted = {(size, 0): methods for size in power_goal.sizes}
    start, end, remembered = 0.0, 0.35, Remembered()
    while wanted:
        trials = {
            (size, stage): _distinct(at_size(levelled, size), goal).replace(
                methods=names, replicates=stage_replicates(study, stage)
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
                estimate = estimated(found, raised, size, stage, goal, power_goal, final)
                smaller = (one for n, one in estimates[name].items() if n < size)
                if (
                    final
                    and estimate.point.enough
                    and not any(one.final and one.point.enough for one in smaller)
                ):
                    # It may be the answer, so every wider scenario is screened.
                    estimate = estimated(
                        found, held(raised.indices, runner), size, stage, goal, power_goal, final
                    )
                estimates[name][size] = estimate
        runner.report(end, _result(study, goal, power_goal, wider, estimates, ()))
        wanted, start, end = {}, end, end + (0.9 - end) / 2
        for name in methods:
            for size in worth_refining(estimates[name]):
                wanted.setdefault((size, estimates[name][size].stage + 1), []).append(name)

    firsts = {name: first for name in methods if (first := first_size(estimates[name]))}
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


def _result(
    study: Study,
    goal: ErrorGoal,
    power_goal: PowerGoal,
    wider: WiderCutoffs,
    estimates: dict[str, dict[int, SizeEstimate]],
    checks: Sequence[tuple[str, tuple[Characteristics, ...], Achieved]],
) -> SampleSize:
    sizes = {name: first_size(found) for name, found in estimates.items()}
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
        stable_sizes={name: stable_size(found) for name, found in estimates.items()},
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
    study: Study, goal: ErrorGoal, power_goal: PowerGoal, estimates: dict[str, dict[int, SizeEstimate]]
) -> Iterator[str]:
    if study.power:
        yield (
            f"This search asks {power_goal.power:.0%} power of every basket. Only the design search uses "
            "the powers that the study gives for single baskets."
        )
    for name, found in estimates.items():
        subject = SIMULATED_METHODS[name].subject
        size, least_error = first_size(found), min(one.point.error for one in found.values())
        if exceeds(least_error, goal.alpha):
            yield (
                f"{subject} cannot hold {goal.alpha:.1%} with any cut-off, at any size tried: its "
                f"{CONTROL_NAMES[goal.control]} is at least {least_error:.1%}.{early_success_note(study)}"
            )
        elif size is None:
            yield (
                f"{subject} does not reach {power_goal.power:.0%} power with up to {power_goal.sizes[-1]} "
                "patients a basket."
            )
        elif size == power_goal.smallest > 1:
            yield f"{subject} has enough power at {size}, the smallest size tried. A smaller one may do."
