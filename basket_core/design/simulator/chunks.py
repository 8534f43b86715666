"""The unit of work: simulate one chunk of one scenario under every method, and add up what happened."""

import hashlib
from dataclasses import dataclass

import numpy as np

from basket_core.clustering.rule import leaders, together
from basket_core.design.simulator.conduct import Outcome, SimulatedTrials
from basket_core.design.simulator.patients import generate
from basket_core.design.simulator.plan import Plan
from basket_core.design.simulator.rates import cutoffs_passed
from basket_core.errors import InputError
from basket_core.methods import SIMULATED_METHODS
from basket_core.version import __version__

# A method that weighs every partition needs 2^J numbers a replicate, and more time still. With many baskets
# its chunks are cut into pieces, to bound their memory and keep progress and cancelling prompt.
SUBSETS_IN_A_PIECE = 2**16

# One method's sums over a chunk's replicates, by name. "passed" alone keeps the replicate axis.
Sums = dict[str, np.ndarray]


@dataclass(frozen=True, eq=False)
class Chunk:
    plan: Plan
    methods: tuple[str, ...]
    index: int
    replicates: int
    stream: int
    estimates: bool  # whether more than the decisions is wanted
    skip: int = 0  # where slow methods cut a chunk into pieces: the replicates before this piece
    version: str = __version__

    @property
    def key(self) -> str:
        """The same for two chunks only if they give the same numbers."""
        study = self.plan.study.model_dump_json(exclude={"replicates", "workers", "scenarios", "methods"})
        work = self.methods, self.index, self.skip, self.replicates, self.stream, self.estimates, self.version
        return hashlib.sha256(f"{study}{self.plan.scenario.model_dump_json()}{work}".encode()).hexdigest()


def chunks(
    plans: list[Plan], methods: tuple[str, ...], replicates: int, stream: int, estimates: bool
) -> list[Chunk]:
    """The work for some scenarios, ordered so that all of them advance together."""
    exhaustive = any(SIMULATED_METHODS[name].most_baskets for name in methods)
    work = []
    for plan in plans:
        piece = max(SUBSETS_IN_A_PIECE >> plan.sizes.size, 1) if exhaustive else plan.chunk_size
        for index, start in enumerate(range(0, replicates, plan.chunk_size)):
            size = min(plan.chunk_size, replicates - start)
            work += [
                (start + skip, Chunk(plan, methods, index, min(piece, size - skip), stream, estimates, skip))
                for skip in range(0, size, piece)
            ]
    return [chunk for _, chunk in sorted(work, key=lambda item: item[0])]


def run_chunk(chunk: Chunk) -> dict[str, Sums]:
    """Each method's sums. Every method sees the same trials."""
    if chunk.version != __version__:
        raise InputError(
            f"A worker runs basketlab {__version__}, not {chunk.version}. Install one version everywhere."
        )
    plan = chunk.plan
    trials = SimulatedTrials(plan, generate(plan, chunk.index, chunk.replicates, chunk.stream, chunk.skip))
    result = {}
    for method in chunk.methods:
        outcome = trials.run(method, plan.study.level if chunk.estimates else None)
        result[method] = {"passed": cutoffs_passed(outcome.evidence)}
        if chunk.estimates:
            result[method] |= _sums(plan, method, outcome)
    return result


def _sums(plan: Plan, method: str, outcome: Outcome) -> Sums:
    summary, truth = outcome.fit.summary, plan.true_rates
    active = outcome.evidence > plan.study.cutoffs_of(method, plan.scenario)
    shares = {
        "reject": active,
        "fwer": active[:, plan.null].any(axis=1),
        "any_power": active[:, ~plan.null].any(axis=1),
        "coverage": (summary.lower <= truth) & (truth <= summary.upper),
        "stopped": outcome.stopped,
    }
    if outcome.fit.grouping is not None:
        labels, present = outcome.fit.grouping.labels, outcome.analysed.n > 0
        count = (leaders(labels) == np.arange(truth.size)).sum(axis=1, keepdims=True)
        wrong = (together(labels) != together(plan.true_labels)) & present[:, :, None] & present[:, None, :]
        shares |= {
            "clusters": count == np.arange(1, truth.size + 1),
            "together": together(labels),
            "recovery": ~wrong.any(axis=(1, 2)),
        }
    averages = {
        "mean": summary.mean,
        "lower": summary.lower,
        "upper": summary.upper,
        "mse": (summary.mean - truth) ** 2,
        "expected_n": outcome.enrolled,
    }
    sums = {name: np.asarray(values.sum(axis=0)) for name, values in (shares | averages).items()}
    return sums | {f"{name}_squared": (values**2).sum(axis=0) for name, values in averages.items()}
