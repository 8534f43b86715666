"""How a simulation's time and peak memory grow. Fails if memory passes 400 MB or grows with the replicates."""

import resource
import sys
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import basket_core as bc
from benchmarks.timing import five_of_thirty, seconds

# (replicates, baskets, patients a basket)
CASES = [
    *((replicates, 5, 30) for replicates in (10_000, 100_000, 1_000_000)),
    *((10_000, 5, n) for n in (10, 100, 1000)),
    *((10_000, baskets, 30) for baskets in (2, 10, 30)),
    (200, 30, 1000),
]
MOST_MEGABYTES, MOST_GROWTH = 400, 1.15


def measure(replicates: int, baskets: int, n: int) -> tuple[float, float]:
    """Seconds, and the peak megabytes of this process."""
    study = five_of_thirty()
    scenario = study.scenarios[0]
    study = study.replace(
        replicates=replicates, scenarios=[scenario.replace(profiles=(scenario.profiles * 6)[:baskets], n=n)]
    )
    took = seconds(lambda: bc.simulate(study), 1)
    return took, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
        2**20 if sys.platform == "darwin" else 2**10
    )


def main() -> int:
    print(f"{'replicates':>11}{'baskets':>9}{'n':>7}{'seconds':>9}{'peak MB':>9}")
    peaks = []
    for case in CASES:
        with ProcessPoolExecutor(1, get_context("spawn")) as fresh:
            took, peak = fresh.submit(measure, *case).result()
        peaks.append(peak)
        print("{:>11,}{:>9}{:>7,}{:>9.1f}{:>9.0f}".format(*case, took, peak), flush=True)
    return int(max(peaks) > MOST_MEGABYTES or peaks[2] > MOST_GROWTH * peaks[0])


if __name__ == "__main__":
    sys.exit(main())
