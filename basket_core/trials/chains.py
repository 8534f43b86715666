"""From sequences of scans to counts, transition matrices and the fitted chain's summaries.

Every function takes arrays with any leading axes, usually (replicate, basket).
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from basket_core.base.arrays import Bools, Floats, Ints
from basket_core.base.compiled import compiled
from basket_core.settings import EmptyRows, NotEvaluable
from basket_core.trials.trial import NO_SCAN, PD


class ChainRules(NamedTuple):
    """How assessments are counted and a chain is fitted to them."""

    ne: NotEvaluable
    empty_rows: EmptyRows
    worst_response: int  # the worst state that meets the endpoint


@dataclass(frozen=True, eq=False)
class Counts:
    """What the scans of each group of patients add up to."""

    table: Ints  # (..., 1 + state, state): first assessments, then a row for each state that was left
    lengths: Ints  # (..., visit): patients with 1, 2, ... assessments

    @property
    def first(self) -> Ints:
        return self.table[..., 0, :]

    @property
    def transitions(self) -> Ints:
        return self.table[..., 1:, :]

    @property
    def last(self) -> Ints:
        """Patients whose last assessment was in each state: those who entered it and did not leave."""
        return self.table.sum(axis=-2) - self.transitions.sum(axis=-1)


def count_scans(states: Ints, counted: Bools, group: Ints, kinds: int) -> Counts:
    """Count (replicate, patient, visit) states by the patients' groups, for the (replicate, patient) that are `counted`.

    With four `kinds` of state an NE is skipped and its neighbours are joined; with five it is a state.
    """
    replicates, _, visits = states.shape
    # The replicates run fastest in memory, so that all later arithmetic works on long rows.
    table = np.zeros((kinds + 1, kinds, group[-1] + 1, replicates), dtype=np.int64)
    lengths = np.zeros((visits, group[-1] + 1, replicates), dtype=np.int64)
    _count(
        np.ascontiguousarray(np.moveaxis(states, -1, 0)), np.ascontiguousarray(counted), group, table, lengths
    )
    return Counts(table.transpose(3, 2, 0, 1), lengths.T)


@compiled()
def _count(states: Ints, counted: Bools, group: Ints, table: Ints, lengths: Ints) -> None:
    visits, replicates, patients = states.shape
    kinds, groups = table.shape[1:3]
    own = np.zeros((groups, kinds + 1, kinds), dtype=np.int32)  # one replicate's
    for r in range(replicates):
        for patient in range(patients):
            # An unsigned index needs no check of its sign.
            row, length, j = np.uint64(0), 0, np.uint64(group[patient])
            for visit in range(visits if counted[r, patient] else 0):
                state = states[visit, r, patient]
                if state < kinds:
                    own[j, row, np.uint64(state)] += 1
                    row, length = np.uint64(state + 1), length + 1
                elif state == NO_SCAN:
                    break
            if length:
                lengths[length - 1, j, r] += 1
        for k in range(groups):
            for before in range(kinds + 1):
                for after in range(kinds):
                    table[before, after, k, r], own[k, before, after] = own[k, before, after], 0


def shares(counts: Ints) -> Floats:
    """Normalise the last axis; a row without counts stays zero."""
    return counts / np.maximum(counts.sum(axis=-1, keepdims=True), 1)


def transition_matrix(counts: Ints, empty_rows: EmptyRows) -> Floats:
    """Normalise (..., from, to) counts; fill the rows that nobody left."""
    kinds = counts.shape[-1]
    filler = np.eye(kinds) if empty_rows == "stay" else 1 / kinds
    totals = counts.sum(axis=-1, keepdims=True)
    matrix = counts / np.maximum(totals, 1)
    np.copyto(matrix, filler, where=totals == 0)
    return matrix


@dataclass(frozen=True, eq=False)
class Chain:
    """A Markov chain of responses, with the distribution of the number of assessments."""

    initial: Floats  # (..., state)
    transitions: Floats  # (..., from, to)
    visits: Floats  # (..., visit)

    @classmethod
    def fitted(cls, counts: Counts, empty_rows: EmptyRows) -> "Chain":
        return cls(
            shares(counts.first), transition_matrix(counts.transitions, empty_rows), shares(counts.lengths)
        )

    def path(self) -> Iterator[tuple[Floats, Floats]]:
        """For t = 1, 2, ...: the share of patients with t assessments, and π P^(t−1)."""
        state = self.initial
        for visit in range(self.visits.shape[-1]):
            if visit:
                state = np.einsum("...a,...ab->...b", state, self.transitions)
            yield self.visits[..., visit], state

    def final_state(self) -> Floats:
        """Σ w(t) π P^(t−1)."""
        return np.asarray(sum(weight[..., None] * state for weight, state in self.path()))

    def ever_responding(self, worst_response: int) -> Floats:
        """1 − Σ w(t) π_N Q^(t−1) 1, where N is the states that are no response."""
        rest = slice(worst_response + 1, None)
        never = Chain(self.initial[..., rest], self.transitions[..., rest, rest], self.visits)
        return 1 - never.final_state().sum(axis=-1)

    def mean_score(self) -> Floats:
        """The expected score over a patient's assessments, from 1 for CR to 0 for PD."""
        scores = np.linspace(1, 0, PD + 1)
        so_far = total = np.zeros_like(self.initial[..., 0])
        for visits, (weight, state) in enumerate(self.path(), start=1):
            so_far = so_far + np.einsum("...a,a->...", state, scores)
            total = total + weight * so_far / visits
        return total
