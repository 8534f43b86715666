"""Simulated trials that are weighted to the known chances of one basket's own count, which removes most of the noise."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from basket_core.base.arrays import Bools, Floats, Ints, blocks
from basket_core.base.binomial import masses
from basket_core.methods import SIMULATED_METHODS
from basket_core.simulation.simulator.chunks import MOST_SCANS
from basket_core.simulation.simulator.patients import generate
from basket_core.simulation.simulator.plan import Plan
from basket_core.simulation.simulator.rates import CUTOFFS
from basket_core.simulation.simulator.trials import SimulatedTrials
from basket_core.trials.batch import Batch

# A false positive needs a high count. So a null basket's patients are picked from so many times as many trials, most of
# them as if its rate were so many standard deviations of the observed rate higher.
DRAWN, PICKED_HIGH, HIGHER = 8, 0.8, 1.3
_PICKED_FROM = 100  # added to the number of a stream
_PATIENT_DATA = "scans", "responded", "evaluable"


@dataclass(frozen=True, eq=False)
class CountWeights:
    """The trials with each count share that count's true chance."""

    counts: Ints  # by trial
    true_chances: Floats  # by count

    @cached_property
    def trials(self) -> Ints:
        """By count, and at least 1."""
        return np.maximum(np.bincount(self.counts, minlength=self.true_chances.size), 1)

    @cached_property
    def chances(self) -> Floats:
        """A count that no trial has goes with the next one that some trial has."""
        size, met = self.true_chances.size, np.flatnonzero(np.bincount(self.counts))
        nearest = met.take(np.searchsorted(met, np.arange(size)), mode="clip")
        return np.bincount(nearest, self.true_chances, size).astype(float)

    def by_count(self, flags: Bools) -> Floats:
        return np.bincount(self.counts, flags, self.true_chances.size) / self.trials

    def share(self, flags: Bools) -> float:
        return min(float(self.chances @ self.by_count(flags)), 1.0)

    def se(self, flags: Bools) -> float:
        """It is never 0, even if all the trials with each count agree."""
        shares = self.by_count(flags)
        variance = self.chances**2 @ (shares * (1 - shares) / np.maximum(self.trials - 1, 1))
        return float(np.hypot(np.sqrt(variance), 1 / flags.size))

    def at_every_cutoff(self, passed: Ints) -> Floats:
        """The chance of being active, from how many cut-offs each trial passed."""
        weights = (self.chances / self.trials)[self.counts]
        return (1 - np.bincount(passed, weights, CUTOFFS.size + 1).cumsum()[:-1]).clip(min=0)


def trials_at_once(plan: Plan, method: str) -> int:
    """As many as a chunk holds. A method that weighs every partition needs 2^J numbers a trial too."""
    most = MOST_SCANS // plan.scans
    return max(min(most, 2**18 >> plan.sizes.size) if SIMULATED_METHODS[method].most_baskets else most, 1)


def weighted_trials(
    plans: Sequence[Plan], method: str, baskets: Sequence[int], trials: int, stream: int, high_counts: bool
) -> list[tuple[Floats, CountWeights]]:
    """For scenarios of one design: the (trial, basket) evidence, and weights that go by the count of each one's basket.

    They are analysed in one batch. With `high_counts`, those baskets' high counts are over-represented.
    """
    head, *also = plans
    cases = [(basket, plan.scenario.profiles[basket]) for plan, basket in zip(plans, baskets, strict=True)]
    rates = {case: min(head.study.process(case[1]).rate(head.study.ne_rate), 1.0) for case in set(cases)}
    picked = {
        case: _with_high_counts(head, *case, rate, trials, stream)
        for case, rate in rates.items()
        if high_counts
    }
    edges, evidence, counts = np.append(0, head.sizes.cumsum()), [], []
    for block in blocks(trials, len(plans), trials_at_once(head, method)):
        size = min(block.stop, trials) - block.start
        batch = generate(head, block.start, size, stream, also)
        for k, case in enumerate(cases if high_counts else ()):
            for name, values in zip(_PATIENT_DATA, picked[case], strict=True):
                rows = slice(k * size, k * size + len(values[block]))
                getattr(batch.patients, name)[rows, edges[case[0]] : edges[case[0] + 1]] = values[block]
        batch = Batch.of_patients(batch.patients, batch.truth)
        outcome = SimulatedTrials.of(head, batch, block.start, size, stream).run(method, None)
        evidence.append(outcome.evidence.reshape(len(plans), size, -1))
        counts.append(batch.y.reshape(len(plans), size, -1)[np.arange(len(plans)), :, list(baskets)])
    return [
        (own_evidence, CountWeights(own_counts, masses(int(head.sizes[case[0]]), rates[case])))
        for case, own_evidence, own_counts in zip(cases, np.hstack(evidence), np.hstack(counts), strict=True)
    ]


def _with_high_counts(
    plan: Plan, basket: int, profile: str, rate: float, trials: int, stream: int
) -> list[np.ndarray]:
    """One basket's patients in up to so many trials. They are picked by their count alone, so weights can undo it."""
    n = int(plan.sizes[basket])
    higher = min(rate + HIGHER * np.sqrt(rate * (1 - rate) / n), 1.0)
    shares = PICKED_HIGH * masses(n, higher) + (1 - PICKED_HIGH) * masses(n, rate)
    wanted = np.diff(np.rint(trials * shares.cumsum()), prepend=0).astype(int)
    alone, parts = Plan(plan.study, plan.scenario.replace(profiles=[profile], n=n, baskets=None)), []
    for block in blocks(DRAWN * trials, alone.scans, MOST_SCANS):
        batch = generate(
            alone, block.start, min(block.stop, DRAWN * trials) - block.start, stream + _PICKED_FROM
        )
        counts = batch.y[:, 0]
        rows = np.concatenate([np.flatnonzero(counts == x)[: wanted[x]] for x in np.unique(counts)])
        wanted -= np.bincount(counts[rows], minlength=n + 1)
        parts.append([getattr(batch.patients, name)[rows] for name in _PATIENT_DATA])
    return [np.concatenate(values) for values in zip(*parts, strict=True)]
