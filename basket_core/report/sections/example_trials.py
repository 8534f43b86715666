"""Example trials of a chosen design, and one of them worked through."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from basket_core.base.wording import chance, listed, probability
from basket_core.clustering.rule import numbered
from basket_core.labels import in_sentence
from basket_core.planning.search.example_trials import ExaminedTrials, ExampleTrial, example_trials
from basket_core.planning.search.problem import DesignProblem
from basket_core.report.items import Item, Subheading
from basket_core.report.tables import PROBABILITY, TEXT, WHOLE, Table
from basket_core.simulation.study import Study
from basket_core.trials.trial import STATES


def examples(problem: DesignProblem, study: Study) -> list[Item]:
    found = list(example_trials(study, study.scenarios[0].name, problem.for_power[0]))
    return [
        "These trials are simulated, and their patients synthetic. Each is the first of its scenario to end in that way "
        "with verdicts that are not shown already, so together they are not typical. A trial can end in more than one of these ways.",
        *(_verdicts(number, example) for number, example in enumerate(found, 1)),
        *_worked_through(found),
    ]


def _verdicts(number: int, example: ExampleTrial) -> Table:
    trial, plan = example.trial, example.trial.plan
    design, outcome, patients = plan.design(), trial.outcome, trial.trials.complete.patients
    stopped, borrows = outcome.decisions.stopped[0], design.decided_by.borrows

    def responders(j: int) -> str:
        own, reached = patients.responded[0, patients.basket == j], outcome.decisions.enrolled[0, j]
        sizes = [*(n for n in design.rules[j].looks if n < reached), reached]
        return ", ".join(f"{own[:n].sum()}/{n}" for n in sizes)

    frame = pd.DataFrame(
        {
            "basket": design.names,
            "true_orr": plan.true_rates,
            "counts": [responders(j) for j in range(design.sizes.size)],
        }
    )
    if design.decided_by.chooses_groups:
        frame["cluster"] = _clusters(trial)
    if borrows:
        frame["mean"] = np.where(stopped, np.nan, outcome.fit.summary.mean[0])
        frame["prob_above_p0"] = np.where(stopped, np.nan, outcome.evidence[0])
    frame["verdict"] = np.select([stopped, trial.active[0]], ["Stopped", "Active"], "Not active")
    note = (
        f'Trial {example.replicate} of the scenario "{plan.scenario.name}". Of its first {example.examined:,} trials, '
        f"{chance(example.share)} end in this way."
    )
    if borrows and (changed := np.flatnonzero(trial.changed_by_borrowing[0])).size:
        alone = (
            f"{probability(trial.evidence_alone[0, j], design.cutoffs[j], 4)} in {design.names[j]}"
            for j in changed
        )
        note += (
            f" Alone, under the same prior, P(rate > p0) would be {listed(alone)}, with the other verdict."
        )
    columns = {"counts": ("Responders/patients at each analysis", TEXT)}
    return Table(f"Example {number}: {example.ending.lower()}", frame, note, columns)


def _clusters(trial: ExaminedTrials) -> np.ndarray:
    """Numbered from 1 among the baskets of the final analysis; the others have none."""
    grouping, present = trial.outcome.fit.grouping, trial.outcome.analysed.n[0] > 0
    assert grouping is not None
    clusters = np.full(present.size, np.nan)
    if present.any():
        clusters[present] = numbered(grouping.labels[0, present])
    return clusters


def _worked_through(found: list[ExampleTrial]) -> Iterator[Item]:
    """The clustering of the example in which most baskets reach the final analysis."""
    place = max(range(len(found)), key=lambda k: found[k].trial.outcome.analysed.sharing.sum())
    trial = found[place].trial
    design, batch = trial.plan.design(), trial.outcome.analysed
    rule, sharing = design.decided_by.rule, np.flatnonzero(batch.sharing[0])
    if rule is None or not sharing.size or not (explanation := rule.explain(batch)).features:
        return
    yield Subheading(f"The clustering of example {place + 1}, to check a program against")
    if design.decided_by.needs_scans:
        yield _counts(trial, sharing[0])
    frame = pd.DataFrame({"basket": design.names, **explanation.features}).iloc[sharing]
    widths = [f"{width:.4f} for {count} clusters" for count, width in (explanation.silhouettes or {}).items()]
    note = f"The mean silhouette width is {listed(widths, len(widths))}." if widths else ""
    if not widths and explanation.candidates:
        best = max(explanation.candidates, key=lambda one: one.score)
        note = f"The best partition has {best.score:.4f} for its {in_sentence(explanation.score_name or 'score')}."
    columns = {name: (name, PROBABILITY) for name in explanation.features}
    yield Table("Features of the baskets", frame, note, columns)


def _counts(trial: ExaminedTrials, basket: int) -> Table:
    counts = trial.outcome.analysed.patients.counts
    table, lengths = counts.table[0, basket], counts.lengths[0, basket]
    states = STATES[: table.shape[1]]
    frame = pd.DataFrame(table, columns=list(states))
    frame.insert(0, "count of", ["First state", *(f"After {state}" for state in states)])
    sizes = [f"{count} of length {length}" for length, count in enumerate(lengths, 1) if count]
    note = f"In {trial.plan.scenario.names[basket]}. Of its {lengths.sum()} sequences, there are {listed(sizes, len(sizes))}."
    return Table("States in one basket", frame, note, {state: (state, WHOLE) for state in states})
