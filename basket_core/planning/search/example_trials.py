"""Simulated trials of a design, each picked because it ends in another way."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from basket_core.base.arrays import Bools, Floats
from basket_core.posterior.decision import above
from basket_core.simulation.simulator.plan import Plan
from basket_core.simulation.simulator.trials import Outcome, SimulatedTrials
from basket_core.simulation.study import Study

MOST_EXAMINED = 500  # trials of a scenario


@dataclass(frozen=True, eq=False)
class ExaminedTrials:
    """The first trials of one scenario. Arrays are (replicate, basket)."""

    trials: SimulatedTrials
    outcome: Outcome

    @classmethod
    def of(cls, study: Study, scenario: str, first: int = 0, most: int = MOST_EXAMINED) -> "ExaminedTrials":
        trials = SimulatedTrials.drawn(
            Plan(study, study.scenario(scenario)), first, min(study.replicates, most)
        )
        return cls(trials, trials.run(study.methods[0], study.level))

    @property
    def plan(self) -> Plan:
        return self.trials.plan

    @cached_property
    def active(self) -> Bools:
        return above(self.outcome.evidence, self.plan.design().cutoffs)

    @cached_property
    def evidence_alone(self) -> Floats:
        """Under the same prior, without borrowing. It means nothing for a basket that stopped."""
        counts, design = self.outcome.analysed.y, self.plan.design()
        return np.column_stack([own[counts[:, j]] for j, own in enumerate(design.unborrowed)])

    @cached_property
    def changed_by_borrowing(self) -> Bools:
        alone = above(self.evidence_alone, self.plan.design().cutoffs)
        return (alone != self.active) & ~self.outcome.decisions.stopped


@dataclass(frozen=True, eq=False)
class ExampleTrial:
    ending: str
    share: float  # of the trials examined that end so
    examined: int
    replicate: int  # from 1, as `basketlab trial` counts
    trial: ExaminedTrials  # this one alone


def example_trials(study: Study, global_null: str, mixed: str) -> Iterator[ExampleTrial]:
    """The first trial with each ending that occurs. No two have the same verdicts in the same scenario."""
    null, some = ExaminedTrials.of(study, global_null), ExaminedTrials.of(study, mixed)
    is_null = some.plan.null
    missed, false = (~some.active & ~is_null).any(axis=1), (some.active & is_null).any(axis=1)
    with_null, wrong = (some, false) if is_null.any() else (null, null.active.any(axis=1))
    endings = [
        ("Every verdict is right", some, ~missed & ~false),
        ("An active basket is missed", some, missed),
        ("A null basket is declared active", with_null, wrong),
        ("No basket is declared active", null, ~null.active.any(axis=1)),
    ]
    if study.design().decided_by.borrows:
        endings.append(("Borrowing changes a verdict", some, some.changed_by_borrowing.any(axis=1)))
    shown: set[tuple[str, bytes]] = set()
    for ending, found, ends_so in endings:
        scenario = found.plan.scenario.name
        for row in np.flatnonzero(ends_so).tolist():
            if (verdicts := (scenario, found.active[row].tobytes())) not in shown:
                shown.add(verdicts)
                trial = ExaminedTrials.of(study, scenario, first=row, most=1)
                yield ExampleTrial(ending, float(ends_so.mean()), ends_so.size, row + 1, trial)
                break
