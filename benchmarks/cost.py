"""The server's estimate of each kind of job, against the processor time that it takes on one thread."""

import sys
import time
from collections.abc import Callable, Hashable, Iterator
from functools import partial
from typing import Any, Literal

import basket_core as bc
from basket_core.analysis.analyze import from_keywords
from basket_core.examples import RUNNING, RUNNING_DESIGN, RUNNING_READING
from basket_core.methods import DEFAULT_METHODS, METHODS
from basket_core.monitoring.monitor import Monitor, Request
from basket_core.planning.calibration import calibration_cost
from basket_core.planning.cutoffs import ErrorGoal
from basket_core.planning.design_page.answer import Answer
from basket_core.planning.design_page.state import PageState
from basket_core.planning.size_goal import PowerGoal
from basket_core.planning.sweeps import variants
from basket_core.server.jobs import Job, Work
from basket_core.simulation.cost import cost
from basket_core.simulation.presets import two_rate_study
from basket_core.simulation.runner import Runner
from basket_core.simulation.study import Study
from benchmarks.timing import five_of_thirty

Bound = Literal["count", "probability", "predictive"]
Case = tuple[str, float, Work]
# They stop hardly any basket, which is the most work.
BOUNDS: dict[Bound, dict[str, float]] = {
    "count": {"stop_at_most": -1},
    "probability": {"min_probability": 1e-4},
    "predictive": {"min_predictive": 1e-6},
}
TIMING = {"accrual": 2, "scan_months": 2}
SMALL = 5e6  # the cost to which a simulation's replicates are cut


def looks_of(n: int, looks: int, bound: Bound) -> list[dict[str, float]]:
    return [{"n": n * k // (looks + 1), **BOUNDS[bound]} for k in range(1, looks + 1)]


def study_of(baskets: int, n: int, looks: int, bound: Bound, timed: bool, *methods: str) -> tuple[str, Study]:
    settings = {"interims": looks_of(n, looks, bound), "timing": TIMING if timed else None}
    study = two_rate_study(baskets, n, 0.15, 0.35, methods=methods or DEFAULT_METHODS, **settings)
    name = f"{methods[0] if methods else 'five methods'}, {baskets} × {n}, {looks} {bound}"
    return f"{name}, timed" if timed else name, study.replace(scenarios=[study.scenarios[baskets // 2]])


def simulation(name: str, study: Study) -> Case:
    study = study.replace(replicates=max(min(int(study.replicates * SMALL / cost(study)), 10_000), 200))
    return name, cost(study), lambda runner: bc.simulate(study, runner=runner)


def simulations() -> Iterator[Case]:
    for method in "independent", "trajectory":
        for baskets, n, looks in (5, 30, 2), (5, 30, 25), (12, 100, 5):
            for bound in BOUNDS:
                for timed in False, True:
                    yield simulation(*study_of(baskets, n, looks, bound, timed, method))
    for method in METHODS:
        for timed in False, True:
            yield simulation(*study_of(5, 40, 6, "probability", timed, method))
    for method in "trajectory", "exnex", "berry":
        yield simulation(*study_of(20, 200, 1, "probability", True, method))
    yield simulation(*study_of(5, 400, 300, "predictive", True, "independent"))
    name, study = study_of(5, 30, 2, "probability", True, "trajectory")
    yield simulation(f"{name}, 100 assessments", study.replace(visits=[0.01] * 100))


def plans() -> Iterator[Case]:
    goal, sizes = ErrorGoal(alpha=0.05), PowerGoal(power=0.8, smallest=10, largest=60, step=2)
    for looks, bound, timed in (
        (0, "count", False),
        (3, "count", True),
        (3, "probability", False),
        (3, "predictive", False),
        (2, "probability", True),
        (2, "predictive", True),
    ):
        for method in "independent", "trajectory":
            name, study = study_of(4, 30, looks, bound, timed, method)  # type: ignore[arg-type]
            study = study.replace(replicates=3000)
            yield (
                f"calibration, {name}",
                calibration_cost(study, goal),
                lambda runner, study=study: bc.calibrate(study, goal.alpha, runner=runner),  # type: ignore[misc]
            )
            yield (
                f"size, {name}",
                sizes.effort(study),
                lambda runner, study=study: bc.sample_size(
                    study, alpha=goal.alpha, **dict(sizes), runner=runner
                ),  # type: ignore[misc]
            )
    name, swept = study_of(4, 60, 5, "probability", True, "exnex")
    swept, values = swept.replace(replicates=2000), [15, 30, 60]
    total = sum(map(cost, variants(swept, "size", values, None, 1)))
    yield f"sweep, {name}", total, lambda runner: bc.sweep(swept, "size", values, runner=runner)


def forecasts() -> Iterator[Case]:
    trial, design = bc.read_trial(RUNNING.path, **RUNNING_READING), bc.read_study(RUNNING_DESIGN)
    for bound in BOUNDS:
        for method in "independent", "trajectory":
            study = design.replace(methods=[method], interims=looks_of(28, 6, bound))
            for by_size in False, True:
                request = Request(draws=1000 if by_size else 6000, by_size=by_size)
                monitor = Monitor(trial, from_keywords(trial, study, {}), study, request)
                kind = "forecast by size" if by_size else "forecast"
                yield f"{kind}, {method}, 6 {bound}", monitor.cost, monitor.result


def design_page() -> Iterator[Case]:
    cases: list[Case] = []

    def ask(page: str, key: Hashable, work: Work, size: float, _: float) -> Job:
        job = Job(work)
        job.run(1)
        if size > SMALL / 4:
            cases.append((f"Design page, {page}, {key[0][0]}", size, work))  # type: ignore[index]
        return job

    pages: dict[str, dict[str, Any]] = {
        "the example": {},
        "3 baskets": {"baskets": 3, "p1": 0.45},
        "a power out of reach": {"largest": 27},
        "BOP2 with 30 looks": {"looks": tuple(range(5, 35))},
    }
    for page, entries in pages.items():
        Answer(PageState.example().entered(entries), partial(ask, page)).at_true_rates()
    return iter(cases)


def processor_seconds(work: Work) -> float:
    """The lesser of two runs, since the first may compile code and build grids."""
    times = []
    for _ in range(2):
        start = time.process_time()
        work(Runner(workers=1))
        times.append(time.process_time() - start)
    return min(times)


def main() -> None:
    """The arguments may name some of the kinds."""
    kinds: list[Callable[[], Any]] = [simulations, plans, forecasts, design_page]
    usual = five_of_thirty().replace(methods=["trajectory"])
    unit = processor_seconds(lambda runner: bc.simulate(usual, runner=runner)) / cost(usual)
    print(f"A cost of 1e9 is {1e9 * unit:.0f} s.\n{'':<66}{'estimate':>9}{'seconds':>9}{'ratio':>7}")
    for kind in kinds:
        for name, estimate, work in kind() if kind.__name__ in (sys.argv[1:] or [kind.__name__]) else ():
            taken = processor_seconds(work)
            print(
                f"{name:<66}{estimate * unit:>9.2f}{taken:>9.2f}{taken / (estimate * unit):>7.2f}", flush=True
            )


if __name__ == "__main__":
    main()
