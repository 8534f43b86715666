"""Monitor a trial at a data cut, compare the forecast with how the trial ended, and tabulate many such comparisons."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

import basket_core as bc
from basket_core.base.binomial import exact_limits
from basket_core.simulation.timeline import Timeline
from basket_core.trials.trial import NO_SCAN, PR
from benchmarks.tables import markdown

N, P0, LEVEL, DRAWS = 30, 0.15, 0.9, 1000
SETTINGS: dict[str, Any] = {"prior": "centred", "empty_rows": "stay"}
ACCRUAL = 2  # patients a month in each basket
PILOT_TRIALS = 40
CHANCES = 0.2, 0.5, 0.8  # each stands for the predictive probabilities within 10 points of it
ESTIMATES = {"observed": "Observed", "non-pending": "Among the non-pending", "forecast": "Forecast"}


def _pending_share(trial: Timeline, month: float, reported: int) -> float:
    own, assessed = (trial.basket < reported) & (trial.entry <= month), trial.states != NO_SCAN
    responded = ((trial.states <= PR) & (trial.months <= month)).any(axis=1)
    pending = (assessed & (trial.months > month)).any(axis=1) & ~responded
    return float(pending[own].sum() / max(own.sum(), 1))


def month_with_pending(share: float, pilot: Sequence[Timeline], reported: int) -> float:
    """When that share of the first `reported` baskets is pending. A pilot finds it, so no cut depends on its own trial."""
    return min(
        np.arange(3, 40, 0.25),
        key=lambda month: abs(np.mean([_pending_share(trial, month, reported) for trial in pilot]) - share),
    )


def compared(
    trial: Timeline, month: float, seed: int, true_rates: Sequence[float]
) -> Iterator[dict[str, float]]:
    """A row for each of the first baskets, whose true rates are given. The cut is written as a file would be, and read."""
    assessments = trial.scans(month)
    is_running = (assessments["status"] == "ongoing").any()
    status: dict[str, Any] = {"ongoing": {"status": "ongoing"}} if is_running else {"finished": True}
    result = bc.monitor(
        bc.read_trial(assessments, visit="date", **status),
        P0,
        target_n=N,
        draws=DRAWS,
        seed=seed,
        runner=bc.Runner(workers=1),
        **SETTINGS,
    )
    for basket in result.baskets:
        if (j := trial.baskets.index(basket.name)) >= len(true_rates):
            continue
        final = (trial.states[(trial.basket == j) & (trial.entry <= month)] <= PR).any(axis=1).mean()
        credible = basket.true_rate
        row = {
            "true rate": true_rates[j],
            "n": basket.n,
            "pending": basket.pending / basket.n,
            "final": final,
            "chance": basket.prob_success,
            "active": trial.active[j],
            "credible covers": credible is None or credible.lower <= true_rates[j] <= credible.upper,
        }
        y, settled = basket.responders, basket.n - basket.pending
        for name, rate, (lower, upper) in (
            ("observed", y / basket.n, map(float, exact_limits(y, basket.n, LEVEL))),
            ("non-pending", y / settled if settled else np.nan, map(float, exact_limits(y, settled, LEVEL))),
            ("forecast", basket.rates[1], (basket.lower or 0, basket.upper or 0)),
        ):
            row |= {f"{name} bias": rate - final, f"{name} covers": lower - 1e-9 <= final <= upper + 1e-9}
        yield row


def accuracy_table(found: pd.DataFrame) -> str:
    """Bias, root mean squared error and coverage, by the columns `kind` of basket and `share` pending."""

    def cell(rows: pd.DataFrame, name: str) -> str:
        errors = 100 * rows[f"{name} bias"]
        return (
            f"{errors.mean():+z.0f}, {np.sqrt((errors**2).mean()):.0f} ({rows[f'{name} covers'].mean():.0%})"
        )

    return markdown(
        ["Basket", "Pending", "Entered", "Final rate", *ESTIMATES.values()],
        (
            [
                kind,
                f"{rows['pending'].mean():.0%}",
                f"{rows['n'].mean():.0f}",
                f"{rows['final'].mean():.0%}",
                *(cell(rows, name) for name in ESTIMATES),
            ]
            for (kind, _), rows in found.groupby(["kind", "share"], sort=False)
        ),
    )


def calibration_table(found: pd.DataFrame) -> str:
    """How many baskets of each `kind` ended active, by the predictive probability that they were given."""

    def cell(rows: pd.DataFrame, chance: float) -> str:
        active = rows["active"][(rows["chance"] - chance).abs() <= 0.1]
        return f"{active.mean():.0%} of {len(active):,}" if len(active) else "none"

    return markdown(
        ["Basket", *(f"Given about {chance:.0%}" for chance in CHANCES)],
        (
            [kind, *(cell(rows, chance) for chance in CHANCES)]
            for kind, rows in found.groupby("kind", sort=False)
        ),
    )


def coverage_table(found: pd.DataFrame) -> str:
    """How often the monitor's credible interval held the true rate."""
    return markdown(
        ["Basket", *(f"{share:.0%} pending" for share in sorted(set(found["share"])))],
        (
            [kind, *(f"{covered:.0%}" for covered in rows.groupby("share")["credible covers"].mean())]
            for kind, rows in found.groupby("kind", sort=False)
        ),
    )
