"""Operating characteristics: what a method does in a scenario, with Monte Carlo standard errors."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from basket_core.base.records import Record
from basket_core.design.simulator.chunks import Sums
from basket_core.design.simulator.plan import Plan

Numbers = tuple[float, ...]


class Characteristics(Record):
    """Lists run over baskets, except `clusters`: the share of trials with 1, 2, ... clusters."""

    scenario: str
    method: str
    replicates: int
    baskets: tuple[str, ...]
    n: tuple[int, ...]
    p0: Numbers
    cutoff: Numbers
    true_orr: Numbers
    null: tuple[bool, ...]
    reject: Numbers
    reject_se: Numbers
    mean: Numbers
    mean_se: Numbers
    lower: Numbers
    lower_se: Numbers
    upper: Numbers
    upper_se: Numbers
    bias: Numbers
    bias_se: Numbers
    rmse: Numbers
    rmse_se: Numbers
    coverage: Numbers
    coverage_se: Numbers
    stopped: Numbers
    stopped_se: Numbers
    expected_n: Numbers
    expected_n_se: Numbers
    # None for a method that does not group.
    clusters: Numbers | None = None
    clusters_se: Numbers | None = None
    together: tuple[Numbers, ...] | None = None
    together_se: tuple[Numbers, ...] | None = None
    recovery: float | None = None
    recovery_se: float | None = None
    # None without a null basket, and without an active one.
    fwer: float | None = None
    fwer_se: float | None = None
    any_power: float | None = None
    any_power_se: float | None = None

    @property
    def errors(self) -> list[float]:
        """The null baskets' rejection rates."""
        return [rate for rate, null in zip(self.reject, self.null, strict=True) if null]

    @property
    def powers(self) -> list[float]:
        """The active baskets' rejection rates."""
        return [rate for rate, null in zip(self.reject, self.null, strict=True) if not null]

    @property
    def worst_error(self) -> float | None:
        return max(self.errors, default=None)

    @property
    def mean_power(self) -> float | None:
        return float(np.mean(self.powers)) if self.powers else None


def share_se(share: Any, replicates: int) -> Any:
    return np.sqrt(share * (1 - share) / replicates)


def characteristics(plan: Plan, method: str, sums: Sums, replicates: int) -> Characteristics:
    values: dict[str, np.ndarray] = {
        name: total / replicates for name, total in sums.items() if not name.endswith("_squared")
    }
    errors = {}
    for name, mean in values.items():
        square = sums.get(f"{name}_squared", sums[name]) / replicates  # a share is its own mean square
        errors[f"{name}_se"] = np.sqrt(np.maximum(square - mean**2, 0) / replicates)
    values |= errors
    rmse = np.sqrt(values.pop("mse"))
    values |= {
        "rmse": rmse,
        "rmse_se": values.pop("mse_se") / np.maximum(2 * rmse, 1e-300),
        "bias": values["mean"] - plan.true_rates,
        "bias_se": values["mean_se"],
        "n": plan.sizes,
        "p0": plan.p0,
        "cutoff": plan.study.cutoffs_of(method, plan.scenario),
        "true_orr": plan.true_rates,
        "null": plan.null,
    }
    for name, applies in ("fwer", plan.null.any()), ("any_power", not plan.null.all()):
        if not applies:
            del values[name], values[f"{name}_se"]
    return Characteristics(
        scenario=plan.scenario.name,
        method=method,
        replicates=replicates,
        baskets=plan.scenario.names,
        **{name: value.tolist() for name, value in values.items()},
    )


_BY_BASKET = (
    *("n", "true_orr", "p0", "null", "cutoff", "reject", "reject_se", "mean", "mean_se", "lower", "upper"),
    *(
        "bias",
        "rmse",
        "rmse_se",
        "coverage",
        "coverage_se",
        "stopped",
        "stopped_se",
        "expected_n",
        "expected_n_se",
    ),
)
_BY_SCENARIO = (
    "worst_error",
    "fwer",
    "fwer_se",
    "mean_power",
    "any_power",
    "any_power_se",
    "recovery",
    "recovery_se",
)


def basket_rows(results: Iterable[Characteristics]) -> pd.DataFrame:
    """One row for each scenario, method and basket."""
    return pd.DataFrame(
        {"scenario": row.scenario, "method": row.method, "basket": name}
        | {key: getattr(row, key)[j] for key in _BY_BASKET}
        for row in results
        for j, name in enumerate(row.baskets)
    )


def scenario_rows(results: Iterable[Characteristics]) -> pd.DataFrame:
    """One row for each scenario and method."""
    table = pd.DataFrame(
        {"scenario": row.scenario, "method": row.method} | {key: getattr(row, key) for key in _BY_SCENARIO}
        for row in results
    )
    return table.astype(dict.fromkeys(_BY_SCENARIO, float))
