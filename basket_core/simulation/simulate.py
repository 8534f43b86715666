"""Simulate a study."""

import time
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from basket_core.analysis.warnings import prior_warnings
from basket_core.base.document import Result, check_same_length
from basket_core.errors import InputError, Message
from basket_core.methods import SIMULATED_METHODS, find_method
from basket_core.simulation.characteristics import Characteristics, basket_rows, characteristics
from basket_core.simulation.runner import Runner
from basket_core.simulation.simulator.chunks import Sums, chunks
from basket_core.simulation.simulator.patients import MAIN_STREAM
from basket_core.simulation.simulator.plan import Plan, plans
from basket_core.simulation.simulator.rates import Histograms
from basket_core.simulation.study import Study, has_many_baskets, with_targets
from basket_core.simulation.study_file import study_checksum

SECONDS_BETWEEN_PARTIAL_RESULTS = 0.3


class DesignResult(Result):
    """What the results of simulating a study have in common."""

    study: Study
    checksum: str  # of the study, as `study_toml` writes it
    results: tuple[Characteristics, ...]

    def table(self) -> pd.DataFrame:
        """One row for each scenario, method and basket."""
        return basket_rows(self.results)

    def _rows_expected(self) -> int:
        return len(self.study.scenarios) * len(self.study.methods)

    def check_whole(self) -> None:
        check_same_length(self._rows_expected(), len(self.results))
        for row in self.results:
            find_method(row.method, SIMULATED_METHODS)
            check_same_length(*(len(values) for _, values in row if isinstance(values, tuple)))


class Simulation(DesignResult):
    """A study's operating characteristics. `results` has a row for each scenario and method."""

    kind: Literal["simulation"] = "simulation"

    @property
    def complete(self) -> bool:
        """False for a result that is still filling in."""
        return sum(row.replicates for row in self.results) == self._rows_expected() * self.study.replicates


def simulate(
    study: Study,
    *,
    methods: Sequence[str] | None = None,
    replicates: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
    runner: Runner | None = None,
    **changes: Any,
) -> Simulation:
    """Simulate a study's operating characteristics.

    Args:
        study: From `read_study`, or built as `Study(...)`.
        methods: The names of the methods to compare; by default the study's.
        replicates: The simulated trials in each scenario; by default the study's.
        seed: The seed of the simulated trials; by default the study's.
        workers: The number of threads; by default the study's, or all cores. It changes no number.
        runner: Where to run, and how to follow or cancel the work.
        **changes: Other keys of the study to override, such as `prior` or `level`.

    Returns:
        For each scenario, method and basket: error or power, estimates, stopping and clusters, with standard errors.
    """
    study, runner = prepared(
        study, runner, changes, methods=methods, replicates=replicates, seed=seed, workers=workers
    )
    facts = recorded(study)
    rows = run_study(plans(study), runner, wrap=lambda rows: Simulation(**facts, results=rows))
    return Simulation(**facts, results=rows)


def prepared(
    study: Study, runner: Runner | None, changes: dict[str, Any], **named: Any
) -> tuple[Study, Runner]:
    """Apply a caller's overrides: all `changes`, and those of `named` that are not None.

    The number of workers goes to the runner, since it is no part of a result.
    """
    if not isinstance(study, Study):
        raise InputError("This needs a study. Read a study file with read_study, or build one with Study.")
    changes = changes | {key: value for key, value in named.items() if value is not None}
    study = with_targets(study.replace(**changes) if changes else study)
    runner = runner or Runner()
    if runner.workers is None:
        runner = replace(runner, workers=study.workers)
    return study.model_copy(update={"workers": None}), runner


def recorded(study: Study, *warnings: str) -> dict[str, Any]:
    """The fields that every design result records."""
    return {
        "study": study,
        "checksum": study_checksum(study),
        "warnings": (*study_warnings(study), *warnings),
    }


def study_warnings(study: Study) -> list[str]:
    p0 = np.atleast_1d(np.array(study.p0))
    found = [
        text for name in study.methods for text in prior_warnings(SIMULATED_METHODS[name], study.prior, p0)
    ]
    warnings: list[str] = [Message(text).for_study() for text in found[:1]]
    if study.interims and not study.timing:
        warnings.append(
            "Patients at an interim analysis are taken as fully followed. In a real trial, late responders "
            "are still missing then unless enrolment pauses, so baskets would stop more often."
        )
    held = max(len(plan.design().looks) for plan in plans(study))
    for number in range(held + 1, len(study.interims) + 1):
        warnings.append(f"Interim analysis {number} never happens, since every basket is complete by then.")
    return [*warnings, *study.schedule.warnings(), *_empty_baskets(study)]


def _empty_baskets(study: Study) -> list[str]:
    timing = study.timing
    if (
        not (timing and timing.close_after)
        or (chance := np.exp(-np.min(timing.accrual) * timing.close_after)) < 0.005
    ):
        return []
    return [
        f"The slowest basket gets no patient by month {timing.close_after:g} in {chance:.1%} of trials. It is then not "
        "active, and those trials are left out of its estimates."
    ]


def run_study(
    scenarios: list[Plan],
    runner: Runner,
    stream: int = MAIN_STREAM,
    histograms: dict[tuple[Plan, str], Histograms] | None = None,
    wrap: Callable[[tuple[Characteristics, ...]], Any] | None = None,
) -> tuple[Characteristics, ...]:
    """Simulate scenarios of one study. `wrap` turns the rows so far into a partial result for the runner."""
    study = scenarios[0].study
    totals: dict[tuple[Plan, str], Sums] = defaultdict(dict)
    done: dict[Plan, int] = dict.fromkeys(scenarios, 0)
    finished: dict[Plan, list[Characteristics]] = {}

    def so_far(plan: Plan) -> list[Characteristics]:
        return [characteristics(plan, method, totals[plan, method], done[plan]) for method in study.methods]

    def rows() -> tuple[Characteristics, ...]:
        return tuple(row for plan in scenarios if done[plan] for row in finished.get(plan) or so_far(plan))

    work = chunks(scenarios, study.methods, study.replicates, stream, estimates=True)
    if has_many_baskets(study):
        # A scenario's tallies then take megabytes, so one is finished before the next begins.
        work.sort(key=lambda chunk: scenarios.index(chunk.plan))
    shown = -np.inf
    for chunk, result in runner.run(work):
        done[chunk.plan] += chunk.replicates
        for method, sums in result.items():
            cell = chunk.plan, method
            if histograms and cell in histograms:
                histograms[cell].add(sums["passed"])
            totals[cell] = {name: totals[cell].get(name, 0) + sums[name] for name in sums if name != "passed"}
        if done[chunk.plan] == study.replicates:
            finished[chunk.plan] = so_far(chunk.plan)
            for method in study.methods:
                del totals[chunk.plan, method]
        partial = None
        if wrap and runner.progress and time.monotonic() - shown > SECONDS_BETWEEN_PARTIAL_RESULTS:
            partial, shown = wrap(rows()), time.monotonic()
        runner.report(sum(done.values()) / (study.replicates * len(scenarios)), partial)
    return rows()
