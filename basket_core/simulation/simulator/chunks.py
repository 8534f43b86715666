"""The unit of work: simulate one chunk of one scenario under every method, and add up what happened."""

import hashlib
from dataclasses import dataclass
from typing import Any

import numpy as np

from basket_core.base.arrays import blocks
from basket_core.clustering.rule import together
from basket_core.errors import InputError
from basket_core.methods import SIMULATED_METHODS
from basket_core.posterior.decision import above
from basket_core.protocol.decisions import Decisions
from basket_core.protocol.look import Verdict
from basket_core.simulation.simulator.plan import Plan
from basket_core.simulation.simulator.rates import cutoffs_passed
from basket_core.simulation.simulator.stopping_sums import tallies, time_figures
from basket_core.simulation.simulator.trials import Outcome, SimulatedTrials
from basket_core.version import __version__

# Replicates with the same counts share their work, so a chunk is large while that leaves enough to share out.
FEWEST_CHUNKS, MOST_DRAWS, MOST_SCANS = 2, 10, 8_000_000
# A method that weighs every partition needs 2^J numbers a replicate, and more time still. With many baskets
# its chunks are smaller, to bound their memory and keep progress and cancelling prompt.
SUBSETS_IN_A_CHUNK = 2**16

# One method's sums over a chunk's replicates, by name. "passed" alone keeps the replicate axis.
TALLY = "tally_"  # starts the names of those that are no figure's sum
Sums = dict[str, np.ndarray]


@dataclass(frozen=True, eq=False)
class Chunk:
    plan: Plan
    methods: tuple[str, ...]
    first: int  # the number of its first trial, from 0
    replicates: int
    stream: int
    estimates: bool  # whether more than the decisions is wanted
    # Where it is not: other scenarios of the same sizes. Their trials are analysed in one batch, after the plan's.
    also: tuple[Plan, ...] = ()
    version: str = __version__

    @property
    def key(self) -> str:
        """The same for two chunks only if they give the same numbers."""
        study = self.plan.study.model_dump_json(exclude={"replicates", "workers", "scenarios", "methods"})
        work = self.methods, self.first, self.replicates, self.stream, self.estimates, self.version
        scenarios = "".join(plan.scenario.model_dump_json() for plan in (self.plan, *self.also))
        return hashlib.sha256(f"{study}{scenarios}{work}".encode()).hexdigest()


def chunks(
    plans: list[Plan], methods: tuple[str, ...], replicates: int, stream: int, estimates: bool, start: int = 0
) -> list[Chunk]:
    """The work for some scenarios' trials from number `start`, ordered so that all of them advance together."""
    exhaustive = any(SIMULATED_METHODS[name].most_baskets for name in methods)
    stacks: dict[object, list[Plan]] = {}
    for plan in plans:
        stacks.setdefault(plan if estimates or exhaustive else plan.sizes.tobytes(), []).append(plan)
    work = []
    for stack in stacks.values():
        plan = stack[0]
        most = min(MOST_DRAWS, MOST_SCANS // (plan.scans * plan.draw_size)) or 1
        size = plan.draw_size * max(
            1, min((replicates - start) // (FEWEST_CHUNKS * plan.draw_size), most // len(stack))
        )
        if exhaustive:
            size = min(size, max(SUBSETS_IN_A_CHUNK >> plan.sizes.size, 1))
        for part in blocks(len(stack), 1, most):
            head, *also = stack[part]
            work += [
                Chunk(head, methods, first, min(size, replicates - first), stream, estimates, tuple(also))
                for first in range(start, replicates, size)
            ]
    return sorted(work, key=lambda chunk: chunk.first)


def run_chunk(chunk: Chunk) -> dict[str, Sums]:
    """Each method's sums. Every method sees the same trials."""
    if chunk.version != __version__:
        raise InputError(
            f"A worker runs basketlab {__version__}, not {chunk.version}. Install one version everywhere."
        )
    plan = chunk.plan
    trials = SimulatedTrials.drawn(plan, chunk.first, chunk.replicates, chunk.stream, chunk.also)
    result = {}
    stopping: dict[Decisions, Sums] = {}  # methods share them under count looks
    for method in chunk.methods:
        outcome = trials.run(method, plan.study.level if chunk.estimates else None)
        result[method] = {"passed": cutoffs_passed(outcome.evidence)}
        if chunk.estimates:
            if outcome.decisions not in stopping:
                stopping[outcome.decisions] = _stopping_sums(trials, outcome.decisions)
            result[method] |= _sums(plan, method, outcome) | stopping[outcome.decisions]
    return result


def _sums(plan: Plan, method: str, outcome: Outcome) -> Sums:
    summary, truth = outcome.fit.summary, plan.true_rates
    active = np.asfortranarray(above(outcome.evidence, plan.study.cutoffs_of(method, plan.scenario)))
    shares: dict[str, Any] = {
        "reject": active,
        "fwer": active[:, plan.null].any(axis=1),
        "any_power": active[:, ~plan.null].any(axis=1),
        "coverage": (summary.lower <= truth) & (truth <= summary.upper),
    }
    if outcome.fit.grouping is not None:
        labels, present = (
            np.asfortranarray(outcome.fit.grouping.labels),
            np.asfortranarray(outcome.analysed.n > 0),
        )
        count, pairs = (labels == np.arange(truth.size)).sum(axis=1, keepdims=True), together(labels)
        wrong = (pairs != together(plan.true_labels)) & present[:, :, None] & present[:, None, :]
        shares |= {
            "clusters": count == np.arange(1, truth.size + 1),
            "together": pairs,
            "recovery": ~wrong.any(axis=(1, 2)),
        }
    averages = {
        "mean": summary.mean,
        "lower": summary.lower,
        "upper": summary.upper,
        "mse": (summary.mean - truth) ** 2,
    }
    if (empty := outcome.decisions.enrolled == 0).any():  # such a basket has no estimate
        shares["coverage"] = shares["coverage"] & ~empty
        averages = {name: np.where(empty, 0, values) for name, values in averages.items()}
    return _totals(shares, averages)


def _stopping_sums(trials: SimulatedTrials, stops: Decisions) -> Sums:
    shares: Sums = {"stopped": stops.stopped, "stopped_for_success": stops.verdicts == Verdict.SUCCESS.value}
    averages = {"expected_n": stops.enrolled}
    if trials.calendar:
        averages |= time_figures(trials.plan, stops, trials.calendar)
    counts = tallies(trials.plan, stops, trials.calendar) | {"estimated": _total(stops.enrolled > 0)}
    return _totals(shares, averages) | {TALLY + name: values for name, values in counts.items()}


def _totals(shares: Sums, averages: Sums) -> Sums:
    sums = {name: _total(values) for name, values in (shares | averages).items()}
    return sums | {f"{name}_squared": _total(values**2) for name, values in averages.items()}


def _total(values: Any) -> np.ndarray:
    return np.einsum("r...->...", values, dtype=float)  # `sum` is slow along the long axis of a narrow array
