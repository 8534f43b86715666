"""The default design and the forecast on real patients: `python -m benchmarks.real_patients FILE`.

FILE is a finished trial, or several, as basketlab reads it: a row for each tumour assessment, with its study day or its
date. Its patients are resampled into trials whose true rates are known. Nothing here is timed.
"""

import argparse
import sys
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

import basket_core as bc
from basket_core.base.arrays import Floats
from basket_core.base.binomial import exact_limits
from basket_core.planning.search.evaluated_design import EvaluatedDesign
from basket_core.planning.wider_scenarios import Baskets
from basket_core.simulation.presets import two_rate_study
from basket_core.trials.trial import STATES
from benchmarks import forecasts
from benchmarks.resampling import RealPatients
from benchmarks.tables import markdown

BASKETS, ACTIVE, P0, P1, ALPHA, POWER = 5, 3, forecasts.P0, 0.35, 0.05, 0.8
POWER_RATES = [P0] * (BASKETS - ACTIVE) + [P1] * ACTIVE
PENDING = 0.25, 0.5, 0.7
LAST_ROW = 8  # the later assessments share its row of the table of first responses
CHUNK = 2500  # trials in memory at once


def share_active(
    patients: RealPatients, study: bc.Study, rates: Sequence[float], trials: int, seed: int, by_arm: bool
) -> Floats:
    """By basket, the share of resampled trials in which the design finds it active."""
    rng, sizes = np.random.default_rng(seed), study.scenarios[0].sizes
    chunks = (
        patients.drawn(rates, sizes, min(CHUNK, trials - done), rng, by_arm)
        for done in range(0, trials, CHUNK)
    )
    return np.concatenate([patients.found_active(study, picks) for picks in chunks]).mean(axis=0)


def operating_characteristics(
    patients: RealPatients, design: EvaluatedDesign, trials: int, by_arm: bool
) -> list[float]:
    """The type I error under the global null, its maximum over the wider scenarios' rates, and the power."""
    active = partial(share_active, patients, design.study, trials=trials, by_arm=by_arm)

    def type_i_error(rates: Sequence[float], seed: int) -> float:
        return float(active(rates, seed=seed)[np.equal(rates, P0)].mean())

    baskets = Baskets(design.study, design.study.scenarios[0], [P1] * BASKETS, [0] * BASKETS)
    global_null = [P0] * BASKETS
    tried = [global_null, *map(baskets.rates, baskets.scenarios(0, ["own"], futility_ignored=False))]
    # The highest of many noisy figures is too high, so it is estimated again on fresh trials.
    highest = max(tried, key=partial(type_i_error, seed=1))
    power = float(active(POWER_RATES, seed=2)[-ACTIVE:].mean())
    return [type_i_error(global_null, seed=2), type_i_error(highest, seed=2), power]


def design_table(patients: RealPatients, trials: int) -> str:
    """Simon's design sees only who responded, so its exact figures check the resampling."""
    found = bc.find_designs(baskets=BASKETS, p0=P0, p1=P1, alpha=ALPHA, power=POWER)
    trajectory, simon = found.design("trajectory"), found.design("simon-optimal")
    rows = {
        "Trajectory: as the search reports it": [
            trajectory.null_error,
            trajectory.worst_error,
            trajectory.power,
        ],
        "Trajectory: real patients, all arms together": operating_characteristics(
            patients, trajectory, trials, False
        ),
        "Trajectory: real patients, one arm a basket": operating_characteristics(
            patients, trajectory, trials, True
        ),
        "Simon optimal: exact": [simon.null_error, simon.worst_error, simon.power],
        "Simon optimal: real patients": operating_characteristics(patients, simon, trials, False),
    }
    return markdown(
        ["Design and patients", "Type I error, global null", "Maximum type I error", "Power"],
        ([name, *(f"{figure:.1%}" for figure in figures)] for name, figures in rows.items()),
    )


def data_cuts(patients: RealPatients, trials: int, share: float) -> pd.DataFrame:
    """Every basket's forecast, in trials that are all cut at the month in which this share is pending."""
    study = two_rate_study(BASKETS, forecasts.N, P0, P1, methods=["trajectory"], **forecasts.SETTINGS)
    draw = partial(patients.timeline, study, POWER_RATES, forecasts.ACCRUAL)
    pilot = [draw(np.random.default_rng([2, k])) for k in range(forecasts.PILOT_TRIALS)]
    month = forecasts.month_with_pending(share, pilot, BASKETS)
    found = pd.DataFrame(
        row
        for k in range(1, trials + 1)
        for row in forecasts.compared(draw(np.random.default_rng([1, k])), month, k, POWER_RATES)
    )
    return found.assign(kind=np.where(found["true rate"] > P0, "Active", "Inactive"), share=share)


def forecast_tables(patients: RealPatients, trials: int) -> list[str]:
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        found = pd.concat(pool.map(partial(data_cuts, patients, trials), PENDING), ignore_index=True)
    found = found.sort_values(["true rate", "share"])
    return [
        forecasts.accuracy_table(found),
        forecasts.calibration_table(found.assign(kind="Both")),
        forecasts.coverage_table(found),
    ]


def first_response_table(patients: RealPatients) -> str:
    """The method gives the first assessment a chance of its own, and takes that of all later ones to be the same."""
    at_risk, responding = (
        np.append(counts[: LAST_ROW - 1], counts[LAST_ROW - 1 :].sum())
        for counts in patients.first_responses()
    )
    at_risk, responding = at_risk[at_risk > 0], responding[at_risk > 0]
    names = [f"{k} and later" if k == LAST_ROW else str(k) for k in range(1, at_risk.size + 1)]
    counts = [*zip(names, at_risk, responding, strict=True)]
    if at_risk.size > 1:
        counts.append(("All after the first", at_risk[1:].sum(), responding[1:].sum()))
    table = markdown(
        [
            "Assessment",
            "Assessed, without an earlier response",
            "First responses",
            "Chance",
            "95% confidence interval",
        ],
        (
            [
                name,
                f"{n:,}",
                y,
                f"{y / n:.1%}",
                "{:.1%} to {:.1%}".format(*map(float, exact_limits(y, n, 0.95))),
            ]
            for name, n, y in counts
        ),
    )
    later = np.array([responding[1:], at_risk[1:] - responding[1:]])
    if later.shape[1] < 2 or not later.any(axis=1).all():
        return table
    test = stats.chi2_contingency(later, correction=False)
    return (
        f"{table}\n\nAgainst one chance at every assessment after the first, Pearson's χ² is {test.statistic:.1f} on "
        f"{test.dof} degrees of freedom (p = {test.pvalue:.2g})."
    )


def shape_table(shape: bc.Profile) -> str:
    names = ["First assessment", *(f"From {state}" for state in STATES[:4])]
    rows = [shape.initial or (), *(shape.transitions or ())]
    return markdown(
        ["Chance of", *STATES[:4]],
        ([name, *(f"{chance:.3f}" for chance in row)] for name, row in zip(names, rows, strict=True)),
    )


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", type=Path)
    parser.add_argument("--basket", metavar="COLUMN", help="the column of arms, if it is not detected")
    parser.add_argument("--trials", type=int, default=20_000, help="for each scenario of a design")
    parser.add_argument(
        "--cuts", type=int, default=400, help="the trials that are monitored at each data cut"
    )
    given = parser.parse_args(arguments)
    if min(given.trials, given.cuts) < 1:
        parser.error("--trials and --cuts must be at least 1.")
    try:
        patients = RealPatients.of(bc.read_trial(given.file, basket=given.basket, finished=True))
    except bc.InputError as error:
        sys.exit(str(error))
    show = partial(print, sep="\n\n", end="\n\n", flush=True)
    show(
        f"{len(patients.states):,} patients have an evaluable assessment, and {patients.responded.sum():,} responded. "
        f"{len(patients.large_arms)} of {np.unique(patients.arm).size} arms are large enough to supply a basket."
    )
    show(first_response_table(patients), shape_table(patients.shape()))
    show(design_table(patients, given.trials))
    show(*forecast_tables(patients, given.cuts))


if __name__ == "__main__":
    main()
