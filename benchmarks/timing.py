"""What the speed benchmarks share."""

import time
from collections.abc import Callable
from typing import Any

from basket_core.simulation.presets import paper_study
from basket_core.simulation.study import Study


def seconds(work: Callable[[], Any], repeats: int = 3) -> float:
    """The best clock time of a few runs."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def five_of_thirty() -> Study:
    """The paper's second scenario at 30 patients a basket, with its five methods and 10,000 replicates."""
    study = paper_study()
    return study.replace(scenarios=[study.scenario("S2 n=30")])


class Targets:
    """Prints each figure beside its target, and remembers whether any was missed."""

    def __init__(self) -> None:
        self.missed = False

    def show(
        self, what: str, value: float, unit: str, most: float | None = None, least: float | None = None
    ) -> None:
        missed = (most is not None and value > most) or (least is not None and value < least)
        self.missed |= missed
        target = (
            f"at most {most:g}" if most is not None else f"at least {least:g}" if least is not None else ""
        )
        figure = f"{value:,.0f}" if value >= 100 else f"{value:.3g}"
        verdict = f"  ({target}: MISSED)" if missed else f"  ({target})" if target else ""
        print(f"{what:<62}{figure:>9} {unit}{verdict}", flush=True)
