"""Operating characteristics: what a method does in a scenario, with Monte Carlo standard errors."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from basket_core.base.records import Record
from basket_core.methods import SIMULATED_METHODS
from basket_core.protocol.endpoint import Endpoint
from basket_core.simulation.boundaries import Boundary, boundaries
from basket_core.simulation.simulator.chunks import TALLY, Sums
from basket_core.simulation.simulator.plan import Plan
from basket_core.simulation.stopping_summary import EnrolmentCurve, LookOutcomes, stopping_summary

Numbers = tuple[float, ...]
_ESTIMATES = (
    "mean",
    "lower",
    "upper",
    "mse",
    "coverage",
)  # averaged over the trials in which a basket has patients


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
    # None in a result of release 1.0.0. `stopped` counts these too.
    stopped_for_success: Numbers | None = None
    stopped_for_success_se: Numbers | None = None
    by_look: tuple[tuple[LookOutcomes, ...], ...] | None = None  # None without looks
    boundaries: tuple[Boundary, ...] | None = None  # None for a method that borrows
    # None without a calendar.
    months: Numbers | None = None
    months_se: Numbers | None = None
    months_p10: Numbers | None = None
    months_p90: Numbers | None = None
    trial_months: float | None = None
    trial_months_se: float | None = None
    trial_months_p10: float | None = None
    trial_months_p90: float | None = None
    overrun: Numbers | None = None  # patients beyond the n of the look that stopped the basket; 0 if none did
    overrun_se: Numbers | None = None
    closed_short: Numbers | None = None  # how often enrolment closes on an open basket that is not full
    closed_short_se: Numbers | None = None
    enrolment: EnrolmentCurve | None = None
    rate_name: str = "rate"  # the endpoint's, in full. Releases 1.0.0 and 1.1.0 did not record it.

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
    tallies = {name.removeprefix(TALLY): total for name, total in sums.items() if name.startswith(TALLY)}
    values: dict[str, np.ndarray] = {}
    for name, total in sums.items():
        if not (name.startswith(TALLY) or name.endswith("_squared")):
            count = np.maximum(tallies["estimated"], 1) if name in _ESTIMATES else replicates
            square = sums.get(f"{name}_squared", total) / count  # a share is its own mean square
            values[name] = total / count
            values[f"{name}_se"] = np.sqrt(np.maximum(square - values[name] ** 2, 0) / count)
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
        rate_name=Endpoint.of(plan.study).rate,
        boundaries=None if SIMULATED_METHODS[method].borrows else plan.once_a_design(boundaries, method),
        **stopping_summary(plan, tallies, replicates),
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


# Columns that a table has only where the study gives them.
TIME_BY_BASKET = (
    *("months", "months_se", "months_p10", "months_p90"),
    *("overrun", "overrun_se", "closed_short", "closed_short_se"),
)
TIME_BY_SCENARIO = ("trial_months", "trial_months_se", "trial_months_p10", "trial_months_p90")
_SUCCESS = ("stopped_for_success", "stopped_for_success_se")


def _basket_columns(row: Characteristics) -> tuple[str, ...]:
    return *_BY_BASKET, *(_SUCCESS if row.by_look else ()), *(TIME_BY_BASKET if row.months else ())


def basket_rows(results: Iterable[Characteristics]) -> pd.DataFrame:
    """One row for each scenario, method and basket."""
    return pd.DataFrame(
        {"scenario": row.scenario, "method": row.method, "basket": name}
        | {key: getattr(row, key)[j] for key in _basket_columns(row)}
        for row in results
        for j, name in enumerate(row.baskets)
    )


def scenario_rows(results: Iterable[Characteristics]) -> pd.DataFrame:
    """One row for each scenario and method."""
    table = pd.DataFrame(
        {"scenario": row.scenario, "method": row.method}
        | {key: getattr(row, key) for key in _BY_SCENARIO + (TIME_BY_SCENARIO if row.months else ())}
        for row in results
    )
    return table.astype(dict.fromkeys(_BY_SCENARIO, float))
