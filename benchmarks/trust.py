"""How right the forecast is on synthetic patients: `python -m benchmarks.trust`.

Trials are simulated in calendar time, written as a data cut would be, read and monitored, and then compared with how they
ended. Nothing here is timed.
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from multiprocessing import get_context

import pandas as pd

import basket_core as bc
from basket_core.simulation.timeline import timeline
from benchmarks import forecasts

PENDING = 0.2, 0.4, 0.6
REPORTED = 2  # baskets of each trial
RESPONDING = [[0.9, 0, 0, 0.1], [0.05, 0.75, 0, 0.2]]
PROGRESSED = [0, 0, 0, 1]
PROFILES = {
    "Usual shape, inactive": bc.Profile(orr=0.15),
    "Usual shape, active": bc.Profile(orr=0.35),
    "Responses dry up after assessment 3": bc.Profile(
        initial=[0, 0.08, 0.67, 0.25],
        transitions=[*RESPONDING, [0, 0.2, 0.7, 0.1], PROGRESSED],
        switch_after=3,
        later_transitions=[*RESPONDING, [0, 0, 0.85, 0.15], PROGRESSED],
    ),
    "Long, flat SD": bc.Profile(
        initial=[0, 0.12, 0.78, 0.1], transitions=[*RESPONDING, [0, 0.005, 0.925, 0.07], PROGRESSED]
    ),
}
OTHERS = ["Usual shape, inactive", "Usual shape, active", "Usual shape, active"]


def study(profile: str, trials: int) -> bc.Study:
    """The baskets of the profile, which are the ones reported, beside three usual ones."""
    return bc.Study(
        p0=forecasts.P0,
        stop_at_pd=True,
        visits=[0, 0, 0, *[1 / 9] * 9],
        methods=["trajectory"],
        replicates=trials,
        profiles=PROFILES,
        scenarios=[bc.Scenario(name=profile, profiles=[*[profile] * REPORTED, *OTHERS], n=forecasts.N)],
        timing=bc.Timing(accrual=forecasts.ACCRUAL, scan_months=2),
        **forecasts.SETTINGS,
    )


def case(profile: str, share: float, trials: int) -> pd.DataFrame:
    """All trials are cut at one month."""
    main, pilot = study(profile, trials), study(profile, forecasts.PILOT_TRIALS).replace(seed=2)
    month = forecasts.month_with_pending(
        share, [timeline(pilot, None, k, "trajectory") for k in range(1, pilot.replicates + 1)], REPORTED
    )
    true_rates = [main.process(profile).rate()] * REPORTED
    rows = (
        row
        for k in range(1, trials + 1)
        for row in forecasts.compared(timeline(main, None, k, "trajectory"), month, k, true_rates)
    )
    return pd.DataFrame(rows).assign(kind=profile, share=share)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=400)
    cases = list(product(PROFILES, PENDING, [parser.parse_args().trials]))
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        found = pd.concat(pool.map(case, *zip(*cases, strict=True)), ignore_index=True)
    together = found["kind"].mask(found["kind"].str.startswith("Usual"), "Usual shape, both")
    print(
        forecasts.accuracy_table(found),
        forecasts.calibration_table(found.assign(kind=together)),
        forecasts.coverage_table(found),
        sep="\n\n",
    )


if __name__ == "__main__":
    main()
