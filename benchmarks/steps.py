"""The share of a simulation's time that each step takes, on one core."""

import cProfile
import pstats

from basket_core.simulation.simulator.chunks import chunks, run_chunk
from basket_core.simulation.simulator.patients import MAIN_STREAM
from basket_core.simulation.simulator.plan import plans
from basket_core.simulation.simulator.workers import on_one_thread
from benchmarks.timing import five_of_thirty

# By step, the functions whose time it is; a minus takes one out.
STEPS = {
    "Drawing the random numbers": "patients._uniforms",
    "Walking the chains": "patients.generate -patients._uniforms",
    "Counting, and the fitted last state": "silhouette.trajectory_features",
    "Linkage and silhouette": "silhouette.silhouette_partition",
    "Exact engine: products with the tables": "weights.sums",
    "Exact engine: building the tables, and the limits": "tabulated.summarise_cases -weights.sums",
    "Exact engine: finding the distinct clusters": "exact.summarise -tabulated.summarise_cases",
}


def main() -> None:
    study, profile = five_of_thirty(), cProfile.Profile()
    work = chunks(plans(study), study.methods, study.replicates, MAIN_STREAM, estimates=True)
    on_one_thread(run_chunk, work[0])
    profile.runcall(lambda: [on_one_thread(run_chunk, chunk) for chunk in work * 5])
    spent: dict[str, float] = {}
    for (file, _, function), (*_, seconds, _) in pstats.Stats(profile).stats.items():  # type: ignore[attr-defined]
        name = f"{file.rpartition('/')[2].removesuffix('.py')}.{function}"
        spent[name], spent[f"-{name}"] = spent.get(name, 0) + seconds, spent.get(f"-{name}", 0) - seconds
    shares = {
        step: sum(map(spent.__getitem__, names.split())) / spent["chunks.run_chunk"]
        for step, names in STEPS.items()
    }
    for step, share in (shares | {"The rest": 1 - sum(shares.values())}).items():
        print(f"| {step} | {share:.0%} |")


if __name__ == "__main__":
    main()
