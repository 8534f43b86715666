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
        return 1 - np.bincount(passed, weights, CUTOFFS.size + 1).cumsum()[:-1]


def trials_at_once(plan: Plan, method: str, scans: int = MOST_SCANS) -> int:
    """As many as have about so many scans. A method that weighs every partition needs 2^J numbers a trial too."""
    most = scans // plan.scans
    return max(min(most, 2**18 >> plan.sizes.size) if SIMULATED_METHODS[method].most_baskets else most, 1)


def weighted_trials(
    plans: Sequence[Plan], method: str, basket: int, trials: int, stream: int, high_counts: bool
) -> list[tuple[Floats, CountWeights]]:
    """For scenarios of one design: the (trial, basket) evidence, and the weights that go by one basket's count.

    With `high_counts`, that basket has the same profile in all of them, and its high counts are over-represented.
    """
    head, *also = plans
    own = slice(head.sizes[:basket].sum(), head.sizes[: basket + 1].sum())
    picked = _with_high_counts(head, basket, trials, stream) if high_counts else []
    trials = len(picked[0]) if picked else trials
    evidence, counts = [], []
    for block in blocks(trials, len(plans), trials_at_once(head, method)):
        size = min(block.stop, trials) - block.start
        batch = generate(head, block.start, size, stream, also)
        if picked:
            for name, values in zip(_PATIENT_DATA, picked, strict=True):
                getattr(batch.patients, name)[:, own] = np.concatenate([values[block]] * len(plans))
            batch = Batch.of_patients(batch.patients, batch.truth)
        outcome = SimulatedTrials.of(head, batch, block.start, size, stream).run(method, None)
        evidence.append(outcome.evidence.reshape(len(plans), size, -1))
        counts.append(batch.y[:, basket].reshape(len(plans), size))
    return [
        (own_evidence, CountWeights(own_counts, masses(int(plan.sizes[basket]), _seen_rate(plan, basket))))
        for plan, own_evidence, own_counts in zip(plans, np.hstack(evidence), np.hstack(counts), strict=True)
    ]


def _seen_rate(plan: Plan, basket: int) -> float:
    return min(plan.study.process(plan.scenario.profiles[basket]).rate(plan.study.ne_rate), 1.0)


def _with_high_counts(plan: Plan, basket: int, trials: int, stream: int) -> list[np.ndarray]:
    """One basket's patients in about so many trials. They are picked by their count alone, so weights can undo it."""
    n, rate = int(plan.sizes[basket]), _seen_rate(plan, basket)
    higher = min(rate + HIGHER * np.sqrt(rate * (1 - rate) / n), 1.0)
    wanted = np.ceil(trials * (PICKED_HIGH * masses(n, higher) + (1 - PICKED_HIGH) * masses(n, rate))).astype(
        int
    )
    alone = Plan(
        plan.study, plan.scenario.replace(profiles=[plan.scenario.profiles[basket]], n=n, baskets=None)
    )
    parts = []
    for block in blocks(DRAWN * trials, alone.scans, MOST_SCANS):
        size = min(block.stop, DRAWN * trials) - block.start
        batch = generate(alone, block.start, size, stream + _PICKED_FROM)
        counts = batch.y[:, 0]
        rows = np.concatenate([np.flatnonzero(counts == x)[: wanted[x]] for x in np.unique(counts)])
        wanted -= np.bincount(counts[rows], minlength=n + 1)
        parts.append([getattr(batch.patients, name)[rows] for name in _PATIENT_DATA])
    return [np.concatenate(values) for values in zip(*parts, strict=True)]
