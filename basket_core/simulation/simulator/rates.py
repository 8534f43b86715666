"""Rejection rates at every cut-off at once, from simulated trials or from exact binomial sums."""

from dataclasses import dataclass

import numpy as np

from basket_core.base.arrays import Bools, Floats, Ints
from basket_core.posterior.decision import margin
from basket_core.simulation.simulator.plan import Plan
from basket_core.simulation.study import Scenario

# The cut-offs that calibration chooses among: four decimals, and six above 0.999.
CUTOFFS = np.concatenate([np.arange(1, 9990) / 10**4, np.arange(999_000, 10**6) / 10**6])
_FINE = 0.999
_TO_PASS = CUTOFFS + margin(CUTOFFS)


def cutoffs_passed(evidence: Floats) -> Ints:
    """How many of the cut-offs the evidence exceeds. It is active at index k if this is more than k."""
    steps = np.where(evidence < _FINE, evidence * 10**4, evidence * 10**6 - (999_000 - 9990))
    nearest = np.clip(np.rint(np.nan_to_num(steps)).astype(np.intp) - 1, 0, CUTOFFS.size - 1)
    return (nearest + (evidence > _TO_PASS[nearest])).astype(np.int16)


@dataclass(frozen=True, eq=False)
class Rates:
    """One method in one scenario. The last axis runs over CUTOFFS."""

    plan: Plan
    reject: Floats  # (basket, cut-off)
    any_null: Floats
    any_active: Floats
    replicates: int | None  # None where the rates are exact, and so the baskets independent
    passed: Ints | None = None  # (replicate, basket), kept only where baskets get cut-offs of their own

    def any_of(self, which: Bools, index: Ints) -> float:
        """The chance that some of these baskets is active, with a cut-off for each basket."""
        if self.replicates is None:
            return float(1 - np.prod(1 - self.reject[np.arange(index.size), index][which]))
        assert self.passed is not None
        return float((self.passed[:, which] > index[which]).any(axis=1).mean())


class Remembered:
    """The cut-offs passed in a job's first trials, so that a search which wants more replicates adds only those."""

    MOST_BYTES = 30_000_000

    def __init__(self) -> None:
        self._passed: dict[tuple[Scenario, str], list[Ints]] = {}
        self._bytes = 0

    def recall(self, plan: Plan, method: str) -> Ints:
        none = np.zeros((0, plan.sizes.size), dtype=np.int16)
        return np.concatenate([none, *self._passed.get((plan.scenario, method), ())])

    def add(self, plan: Plan, method: str, first: int, passed: Ints) -> None:
        known = self._passed.setdefault((plan.scenario, method), [])
        if first == sum(map(len, known)) and self._bytes + passed.nbytes <= self.MOST_BYTES:
            known.append(passed.copy())
            self._bytes += passed.nbytes


class Histograms:
    """Collects simulated trials' evidence in a fixed amount of memory."""

    def __init__(self, plan: Plan, keep_trials: bool) -> None:
        self.plan = plan
        self.counts = np.zeros((plan.sizes.size + 2, CUTOFFS.size + 1), dtype=np.int32)
        self.kept: list[Ints] | None = [] if keep_trials else None

    def add(self, passed: Ints) -> None:
        columns = passed.T.astype(np.intp, order="C")
        most = [columns[which].max(axis=0, initial=0) for which in (self.plan.null, ~self.plan.null)]
        for counts, values in zip(self.counts, [*columns, *most], strict=True):
            np.add.at(counts, values, np.int32(1))
        if self.kept is not None:
            self.kept.append(passed)

    def rates(self) -> Rates:
        replicates = int(self.counts[0].sum())
        counts = replicates - np.cumsum(self.counts[:, :-1], axis=-1, dtype=np.int32).astype(float)
        # Sums of whole numbers, so that a rate of exactly alpha does not miss it by rounding.
        exchangeable = (self.plan.exchangeable > 0).astype(float)
        reject = exchangeable @ counts[:-2] / (exchangeable.sum(axis=1, keepdims=True) * replicates)
        kept = None if self.kept is None else np.concatenate(self.kept)
        return Rates(self.plan, reject, counts[-2] / replicates, counts[-1] / replicates, replicates, kept)
