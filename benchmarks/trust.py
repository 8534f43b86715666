"""How right the forecast is: `python -m benchmarks.trust`.

Trials are simulated in calendar time, written as a data cut would be, read and monitored, and then compared with how they
ended. Nothing here is timed.
"""

import argparse
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from multiprocessing import get_context

import numpy as np
import pandas as pd

import basket_core as bc
from basket_core.base.binomial import exact_limits
from basket_core.simulation.timeline import Timeline, timeline
from basket_core.trials.trial import NO_SCAN, PR

N, P0, LEVEL, DRAWS = 30, 0.15, 0.9, 1000
PENDING = 0.2, 0.4, 0.6
CHANCES = 0.2, 0.5, 0.8  # each stands for the chances within 10 points of it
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
    """Two baskets of the profile, which are the ones reported, beside three usual ones."""
    return bc.Study(
        p0=P0,
        prior="centred",
        empty_rows="stay",
        stop_at_pd=True,
        visits=[0, 0, 0, *[1 / 9] * 9],
        methods=["trajectory"],
        replicates=trials,
        profiles=PROFILES,
        scenarios=[bc.Scenario(name=profile, profiles=[profile, profile, *OTHERS], n=N)],
        timing=bc.Timing(accrual=2, scan_months=2),
    )


def pending_share(course: Timeline, month: float) -> float:
    own, scanned = (course.basket < 2) & (course.entry <= month), course.states != NO_SCAN
    responded = ((course.states <= PR) & (course.months <= month)).any(axis=1)
    return float(
        ((scanned & (course.months > month)).any(axis=1) & ~responded)[own].sum() / max(own.sum(), 1)
    )


def compared(course: Timeline, month: float, seed: int) -> Iterator[dict[str, float]]:
    scans = course.scans(month)
    status = (
        {"ongoing": {"status": "ongoing"}} if (scans["status"] == "ongoing").any() else {"finished": True}
    )
    trial = bc.read_trial(scans, visit="date", **status)
    result = bc.monitor(
        trial,
        P0,
        target_n=N,
        draws=DRAWS,
        seed=seed,
        prior="centred",
        empty_rows="stay",
        runner=bc.Runner(workers=1),
    )
    for basket in result.baskets:
        if (j := course.baskets.index(basket.name)) >= 2:
            continue
        final = (course.states[(course.basket == j) & (course.entry <= month)] <= PR).any(axis=1).mean()
        row = {
            "n": basket.n,
            "pending": basket.pending / basket.n,
            "final": final,
            "chance": basket.prob_success,
            "active": course.active[j],
            "credible lower": basket.true_rate.lower if basket.true_rate else 0,
            "credible upper": basket.true_rate.upper if basket.true_rate else 1,
        }
        y, settled = basket.responders, basket.n - basket.pending
        for name, rate, (lower, upper) in (
            ("observed", y / basket.n, map(float, exact_limits(y, basket.n, LEVEL))),
            ("non-pending", y / settled if settled else np.nan, map(float, exact_limits(y, settled, LEVEL))),
            ("forecast", basket.rates[1], (basket.lower or 0, basket.upper or 0)),
        ):
            row |= {f"{name} bias": rate - final, f"{name} covers": lower - 1e-9 <= final <= upper + 1e-9}
        yield row


def case(profile: str, share: float, trials: int) -> pd.DataFrame:
    """All trials are cut at one month, which a pilot under another seed finds, so no cut depends on its own trial."""
    main = study(profile, trials)
    pilot = [timeline(main.replace(seed=2, replicates=40), None, k, "trajectory") for k in range(1, 41)]
    month = min(
        np.arange(3, 40, 0.25), key=lambda at: abs(np.mean([pending_share(one, at) for one in pilot]) - share)
    )
    rows = (
        row for k in range(1, trials + 1) for row in compared(timeline(main, None, k, "trajectory"), month, k)
    )
    found, truth = pd.DataFrame(rows), main.process(profile).rate()
    covers = (found["credible lower"] <= truth) & (truth <= found["credible upper"])
    return found.assign(profile=profile, share=share, credible=covers)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=400)
    cases = list(product(PROFILES, PENDING, [parser.parse_args().trials]))
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        found = pd.concat(pool.map(case, *zip(*cases, strict=True)))
    print(
        "| Basket | Pending | Entered | Final rate | Observed | Non-pending | Forecast |\n|---|--:|--:|--:|--:|--:|--:|"
    )
    for (profile, _), rows in found.groupby(["profile", "share"], sort=False):
        mean = rows.mean(numeric_only=True)
        cells = " | ".join(
            f"{100 * mean[f'{name} bias']:+z.0f} ({mean[f'{name} covers']:.0%})"
            for name in ("observed", "non-pending", "forecast")
        )
        print(f"| {profile} | {mean['pending']:.0%} | {mean['n']:.0f} | {mean['final']:.0%} | {cells} |")
    print(
        "\n| Basket | "
        + " | ".join(f"Given about {chance:.0%}" for chance in CHANCES)
        + " |\n|---|--:|--:|--:|"
    )
    usual = found["profile"].str.startswith("Usual")
    for profile, rows in found.assign(profile=found["profile"].mask(usual, "Usual shape, both")).groupby(
        "profile", sort=False
    ):
        near = [rows["active"][(rows["chance"] - chance).abs() <= 0.1] for chance in CHANCES]
        print(
            f"| {profile} | "
            + " | ".join(f"{one.mean():.0%} of {len(one)}" if len(one) else "none" for one in near)
            + " |"
        )
    print("\n| Basket | " + " | ".join(f"{share:.0%} pending" for share in PENDING) + " |\n|---|--:|--:|--:|")
    for profile, rows in found.groupby("profile", sort=False):
        print(
            f"| {profile} | "
            + " | ".join(f"{share:.0%}" for share in rows.groupby("share")["credible"].mean())
            + " |"
        )


if __name__ == "__main__":
    main()
