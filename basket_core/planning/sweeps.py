"""What-if sweeps: vary one thing in one scenario."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd

from basket_core import labels
from basket_core.base.wording import counted
from basket_core.errors import InputError
from basket_core.methods import SIMULATED_METHODS
from basket_core.planning.size_goal import at_size
from basket_core.protocol.final_rules import FinalRules
from basket_core.protocol.timing import Timing
from basket_core.simulation.characteristics import Characteristics, basket_rows, scenario_rows
from basket_core.simulation.runner import Runner
from basket_core.simulation.simulate import DesignResult, prepared, recorded, run_study
from basket_core.simulation.simulator.plan import plans
from basket_core.simulation.study import Study

MOST_VALUES = 50


def _whole(value: float, what: str) -> int:
    if value < 1 or not float(value).is_integer():
        raise InputError(f"The {what} must be a whole number from 1, not {value:g}.")
    return int(value)


def _size(study: Study, value: float, basket: int) -> Study:
    """With an alpha, a method that does not borrow gets the boundary that holds it at the new size."""
    resized = at_size(study, _whole(value, "basket size"))
    if study.alpha is None or (resized.scenarios[0].sizes == study.scenarios[0].sizes).all():
        return resized
    if any(look.depends_on_cutoff for look in study.interims):  # a new cut-off would move their bounds too
        return resized.replace(alpha=None)
    alone = [name for name in study.methods if not SIMULATED_METHODS[name].borrows]
    return resized.replace(
        cutoffs={**study.cutoffs, **{name: _cutoffs(study, resized, name) for name in alone}}
    )


def _cutoffs(study: Study, resized: Study, method: str) -> list[float]:
    """Those at which the resized study needs the responders that the study itself needs at those sizes."""
    rules, design = FinalRules.of(study.design(method)), resized.replace(min_estimate=None).design(method)
    cutoffs = []
    for j, (n, evidence) in enumerate(zip(design.sizes.tolist(), design.unborrowed, strict=True)):
        needed = rules.at(j, n).needed or 0
        between = np.concatenate([[0], evidence, [1]])[needed : needed + 2]
        cutoffs.append(float(np.clip(between.mean(), 1e-15, 1 - 1e-15)))
    return cutoffs


def _rate(study: Study, value: float, basket: int) -> Study:
    if not 0 <= value <= 1:
        raise InputError(f"A true rate must lie between 0 and 1, not {value:g}. Write 30% as 0.3.")
    scenario = study.scenarios[0]
    names = list(scenario.profiles)
    swept = "swept " + max(study.profiles, key=len)
    profiles = {**study.profiles, swept: study.profile_with_rate(value, [names[basket]])}
    names[basket] = swept
    return study.replace(profiles=profiles, scenarios=[scenario.replace(profiles=names)])


def _follow_up(study: Study, value: float, basket: int) -> Study:
    """Stop everyone's scans at this number. The patients stay as they were, so fewer get to respond."""
    last = _whole(value, "follow-up")
    if last > len(study.visits):
        raise InputError(
            f"The study plans at most {counted(len(study.visits), 'assessment')}, so a follow-up of {last} "
            "changes nothing. Lengthen the study's visits first."
        )
    profiles = {name: study.process(name).profile for name in study.profiles}
    return study.replace(
        profiles=profiles, visits=[*study.visits[: last - 1], min(sum(study.visits[last - 1 :]), 1)]
    )


def _ne_rate(study: Study, value: float, basket: int) -> Study:
    return study.replace(ne_rate=value)


def _timing(study: Study) -> Timing:
    if study.timing is None:
        raise InputError("This sweep needs calendar time. Give the study a [timing] table first.")
    return study.timing


def _accrual(study: Study, value: float, basket: int) -> Study:
    """The fastest basket gets this accrual, and the others keep their proportion."""
    rates = _timing(study).accrual
    accrual = [value * rate / max(rates) for rate in rates] if isinstance(rates, tuple) else value
    return study.replace(timing=dict(_timing(study)) | {"accrual": accrual})


def _scan_months(study: Study, value: float, basket: int) -> Study:
    return study.replace(timing=dict(_timing(study)) | {"scan_months": value})


def _ready_after(study: Study, value: float, basket: int) -> Study:
    return study.replace(
        timing=dict(_timing(study)) | {"ready_after": _whole(value, "number of assessments")}
    )


def _parameter(key: str) -> Callable[[Study, float, int], Study]:
    def change(study: Study, value: float, basket: int) -> Study:
        names = [name for name in study.methods if key in SIMULATED_METHODS[name].model.model_fields]
        if not names:
            able = ", ".join(
                method.label for method in SIMULATED_METHODS.values() if key in method.model.model_fields
            )
            raise InputError(f"None of the study's methods has the parameter {key}. These do: {able}.")
        changed = {name: {**study.options.get(name, {}), key: value} for name in names}
        return study.replace(options={**study.options, **changed})

    return change


@dataclass(frozen=True)
class Factor:
    """Something that a sweep can vary."""

    label: str
    change: Callable[[Study, float, int], Study]
    usual: tuple[float, ...]
    scale: Literal["linear", "percent", "log"] = "linear"
    per_basket: bool = False


FACTORS = {
    "size": Factor("Basket size", _size, (10, 15, 20, 25, 30, 40, 50)),
    "rate": Factor(
        "One basket's true rate", _rate, (0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7), "percent", True
    ),
    "follow-up": Factor("Follow-up (maximum number of assessments)", _follow_up, (1, 2, 3, 4, 6, 8, 10)),
    "ne-rate": Factor("NE rate", _ne_rate, (0, 0.05, 0.1, 0.2, 0.3), "percent"),
    "accrual": Factor(f"{labels.ACCRUAL_RATE} of the fastest basket", _accrual, (0.5, 1, 2, 3, 4, 6)),
    "scan-months": Factor("Months between assessments", _scan_months, (1, 1.5, 2, 3)),
    "ready-after": Factor("Assessments until a patient is ready", _ready_after, (1, 2, 3, 4, 6)),
    "tau-rate": Factor(
        "Rate of the gamma prior on τ", _parameter("tau_rate"), (0.05, 0.2, 0.5, 1, 2, 5), "log"
    ),
    "tau-shape": Factor(
        "Shape of the gamma prior on τ", _parameter("tau_shape"), (0.5, 1, 2, 4, 8, 16), "log"
    ),
    "tau-scale": Factor(
        "Scale of the half-normal prior on τ", _parameter("tau_scale"), (0.125, 0.25, 0.5, 1), "log"
    ),
}


class Sweep(DesignResult):
    """One scenario at several values of one factor. `results` runs over the values, and within each over the methods."""

    kind: Literal["sweep"] = "sweep"
    vary: str
    values: tuple[float, ...]
    scenario: str
    basket: int | None  # from 1, where one basket's rate varies

    def _rows_expected(self) -> int:
        return len(self.values) * len(self.study.methods)

    def by_value(self) -> list[tuple[float, tuple[Characteristics, ...]]]:
        """The values that are done, each with its methods' results."""
        width = len(self.study.methods)
        rows = [self.results[start : start + width] for start in range(0, len(self.results), width)]
        return list(zip(self.values, rows, strict=False))

    def _stacked(self, rows: Callable[[Sequence[Characteristics]], pd.DataFrame]) -> pd.DataFrame:
        table = pd.concat({value: rows(results) for value, results in self.by_value()}, names=["value", None])
        return table.reset_index("value").reset_index(drop=True).drop(columns="scenario")

    def summary(self) -> pd.DataFrame:
        """One row for each value and method."""
        return self._stacked(scenario_rows)

    def table(self) -> pd.DataFrame:
        """One row for each value, method and basket."""
        return self._stacked(basket_rows)


def variants(
    study: Study, vary: str, values: Sequence[float], scenario: str | None, basket: int
) -> list[Study]:
    """The one-scenario study at each value."""
    if vary not in FACTORS:
        raise InputError(f'"{vary}" cannot be varied. Choose among: {", ".join(FACTORS)}.')
    if not 1 <= len(values) <= MOST_VALUES:
        raise InputError(f"A sweep takes 1 to {MOST_VALUES} values, not {len(values)}.")
    chosen = study.scenario(scenario)
    if not 1 <= basket <= len(chosen.profiles):
        raise InputError(f"The basket is {basket}, but the scenario has baskets 1 to {len(chosen.profiles)}.")
    return [FACTORS[vary].change(study.replace(scenarios=[chosen]), value, basket - 1) for value in values]


def sweep(
    study: Study,
    vary: str,
    values: Sequence[float],
    *,
    scenario: str | None = None,
    basket: int = 1,
    methods: Sequence[str] | None = None,
    replicates: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
    runner: Runner | None = None,
    **changes: Any,
) -> Sweep:
    """Simulate one scenario at several values of one factor. The cut-offs stay the study's.

    In a study with `alpha`, a method that does not borrow holds that level at every size, unless an interim analysis
    has a predictive bound.

    Args:
        study: From `read_study`, or built as `Study(...)`.
        vary: The factor: "size", "rate", "follow-up", "ne-rate", "accrual", "scan-months", "ready-after",
            "tau-rate", "tau-shape" or "tau-scale".
        values: Up to 50 of its values.
        scenario: The scenario's name; by default the first.
        basket: Whose true rate varies, counted from 1.
        methods: The names of the methods to compare; by default the study's.
        replicates: The simulated trials in each scenario; by default the study's.
        seed: The seed of the simulated trials; by default the study's.
        workers: The number of threads; by default the study's, or all cores. It changes no number.
        runner: Where to run, and how to follow or cancel the work.
        **changes: Other keys of the study to override, such as `prior` or `level`.

    Returns:
        The operating characteristics at each value. `summary()` has a row for each value and method.
    """
    study, runner = prepared(
        study, runner, changes, methods=methods, replicates=replicates, seed=seed, workers=workers
    )
    values = sorted(set(values))
    studies = variants(study, vary, values, scenario, basket)
    result = Sweep(
        **recorded(study),
        results=(),
        vary=vary,
        values=tuple(values),
        scenario=study.scenario(scenario).name,
        basket=basket if FACTORS[vary].per_basket else None,
    )
    for done, one in enumerate(studies):
        rows = run_study(plans(one), runner.part(done / len(studies), (done + 1) / len(studies)))
        result = result.model_copy(update={"results": result.results + rows})
        runner.report((done + 1) / len(studies), result)
    return result
