"""Trials with known true rates, made of real patients: responders and others are drawn apart, with replacement."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

import basket_core as bc
from basket_core.base.arrays import Bools, Floats, Ints
from basket_core.posterior.decision import above
from basket_core.protocol.assessment_days import assessment_days
from basket_core.protocol.endpoint import chain_rules
from basket_core.protocol.timing import DAYS_A_MONTH
from basket_core.simulation.simulator.plan import Plan
from basket_core.simulation.simulator.trials import SimulatedTrials
from basket_core.simulation.timeline import Timeline
from basket_core.trials.batch import Batch, Patients
from basket_core.trials.trial import NE, NO_SCAN, PD, PR, Scans, Trial

FEWEST = 5  # responders, and as many others, in an arm that may supply a basket alone


@dataclass(frozen=True, eq=False)
class RealPatients:
    """Each patient's evaluable assessments, up to the first PD. An arm is what the file has as a basket."""

    states: Ints  # (patient, visit), padded with NO_SCAN
    days: Floats  # (patient, visit): from the start of treatment
    arm: Ints  # (patient,)

    @classmethod
    def of(cls, trial: Trial) -> Self:
        data = trial.data
        days = assessment_days(data) if isinstance(data, Scans) and trial.has_trajectories else None
        if not isinstance(data, Scans) or days is None or (days.earliest != days.latest).any():
            raise bc.InputError(
                "This benchmark needs the day of every tumour assessment. Give a file with study days, or with "
                "dates and each patient's start of treatment."
            )
        kept = ~data.follows_pd
        states, when = data.by_visit(data.state, kept, NO_SCAN), data.by_visit(days.earliest, kept, np.inf)
        states[states == NE] = NO_SCAN
        order = np.argsort(states == NO_SCAN, axis=1, kind="stable")
        states, when = (np.take_along_axis(table, order, axis=1) for table in (states, when))
        assessed = states[:, 0] != NO_SCAN
        patients = cls(states[assessed], when[assessed], data.patient_basket[assessed])
        if not patients.large_arms:
            raise bc.InputError(
                f"No basket of this file has {FEWEST} responders and {FEWEST} other patients, so there are too few to "
                "resample. Give a larger file."
            )
        return patients

    @property
    def responded(self) -> Bools:
        return np.asarray((self.states <= PR).any(axis=1))

    @property
    def large_arms(self) -> list[Ints]:
        """The patients of each arm that has enough responders and enough others."""
        arms = (np.flatnonzero(self.arm == arm) for arm in np.unique(self.arm))
        return [own for own in arms if np.bincount(self.responded[own], minlength=2).min() >= FEWEST]

    def first_responses(self) -> tuple[Ints, Ints]:
        """By assessment: the patients who had it without an earlier response, and those who responded at it."""
        response = self.states <= PR
        at_risk = (self.states != NO_SCAN) & (response.cumsum(axis=1) - response == 0)
        return at_risk.sum(axis=0), (at_risk & response).sum(axis=0)

    def shape(self) -> bc.Profile:
        """The Markov chain of all the patients together. A state that nobody left is final."""
        before, after = self.states[:, :-1], self.states[:, 1:]
        counts = np.zeros((PD + 1, PD + 1))
        np.add.at(counts, (before[after != NO_SCAN], after[after != NO_SCAN]), 1)
        counts += np.diag(counts.sum(axis=1) == 0)
        return bc.Profile(
            initial=(np.bincount(self.states[:, 0], minlength=PD + 1) / len(self.states)).tolist(),
            transitions=(counts / counts.sum(axis=1, keepdims=True)).tolist(),
        )

    def drawn(
        self, rates: Sequence[float], sizes: Ints, trials: int, rng: np.random.Generator, by_arm: bool = False
    ) -> Ints:
        """(trial, place) patients, basket after basket. Each is a responder with the basket's true rate as the chance.

        With `by_arm`, each basket of each trial takes all its patients from one arm, chosen at random.
        """
        sources = self.large_arms if by_arm else [np.arange(self.arm.size)]
        basket = np.repeat(np.arange(sizes.size), sizes)
        responds = rng.random((trials, basket.size)) < np.asarray(rates)[basket]
        source = rng.integers(len(sources), size=(trials, sizes.size))[:, basket]
        picks, responded = np.empty(responds.shape, dtype=np.int64), self.responded
        for number, own in enumerate(sources):
            for outcome in False, True:
                places = (source == number) & (responds == outcome)
                picks[places] = rng.choice(own[responded[own] == outcome], places.sum())
        return picks

    def found_active(self, study: bc.Study, picks: Ints) -> Bools:
        """(trial, basket) verdicts of the study's design, which has no calendar, with these patients in its places."""
        plan, method = Plan(study, study.scenarios[0]), study.methods[0]
        scans = np.moveaxis(self.states.T.take(picks, axis=1), 0, -1)
        everyone, basket = np.ones(picks.shape, dtype=bool), np.repeat(np.arange(plan.sizes.size), plan.sizes)
        patients = Patients(scans, self.responded[picks], everyone, everyone, basket, chain_rules(study))
        outcome = SimulatedTrials(plan, Batch.of_patients(patients)).run(method, None)
        return above(outcome.evidence, plan.design(method).cutoffs)

    def timeline(
        self, study: bc.Study, rates: Sequence[float], accrual: float, rng: np.random.Generator
    ) -> Timeline:
        """One trial of a design without interim analyses. Patients arrive at random, and keep their own days."""
        scenario = study.scenarios[0]
        picks = self.drawn(rates, scenario.sizes, 1, rng)
        entry = np.concatenate([rng.exponential(1 / accrual, size).cumsum() for size in scenario.sizes])
        return Timeline(
            baskets=scenario.names,
            looks=[[] for _ in scenario.names],
            active=self.found_active(study, picks)[0],
            number=np.arange(1, entry.size + 1),
            basket=np.repeat(np.arange(scenario.sizes.size), scenario.sizes),
            entry=entry,
            states=self.states[picks[0]],
            months=entry[:, None] + self.days[picks[0]] / DAYS_A_MONTH,
        )
