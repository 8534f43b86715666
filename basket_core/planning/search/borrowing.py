"""The two-stage design with the fewest expected patients in which a method that borrows meets the constraints."""

from collections.abc import Iterable, Sequence
from contextlib import closing
from functools import cache
from itertools import count, islice

import numpy as np

from basket_core.planning.search import candidates
from basket_core.planning.search.acceptance import Acceptance
from basket_core.planning.search.candidates import MOST_TRIED, Candidate
from basket_core.planning.search.evaluated_design import EvaluatedDesign
from basket_core.planning.search.problem import DesignProblem
from basket_core.planning.search.screening import STAGES, Score
from basket_core.protocol.stopping_rule import StoppingRule
from basket_core.simulation.runner import Runner
from basket_core.simulation.simulator.workers import on_one_thread

HALFWAY, HALFWAY_BY_BASKET = 150, 15  # the candidates after which the progress shows one half
# A basket that lacks power takes the next rule that could add this share of what it lacks, or at most so much.
SHARE_MADE_UP, LONGEST_STEP = 1 / 3, 0.015
FEWEST_TRIED = 10  # patients; Simon's n is no guide where a basket is too small for any exact test


def search(
    problem: DesignProblem, method: str, simon_sizes: Sequence[int], runner: Runner
) -> EvaluatedDesign:
    """Where no design meets the constraints, the most powerful one. `simon_sizes` has the n of Simon's optimal designs."""
    limits, as_released = [own.largest for own in problem.hypotheses], not problem.constraints.stress
    # A much larger n never has the fewest patients, so it is tried only if nothing smaller has the power.
    sizes = [min(limit, 2 * n) for limit, n in zip(limits, simon_sizes, strict=True)]
    if not (problem.alike or as_released):
        return _basket_by_basket(problem, method, np.clip(FEWEST_TRIED, sizes, limits).tolist(), runner)
    for largest in sizes if problem.alike else limits, limits:
        acceptance = Acceptance(problem, method, largest, runner, as_released)
        strongest, trials = candidates.most_powerful(largest), problem.study.replicates
        if not as_released:
            rule = candidates.nearly_most_powerful(problem, problem.hypotheses[0], largest[0])
            strongest, trials = (rule,) * len(largest), STAGES[0]
        best = on_one_thread(acceptance.screening.run, strongest, trials)
        if (best.power >= problem.powers).all() or largest == limits:
            break
    listed: Iterable[Candidate] = []
    # Power is a saw-tooth in n, so a smaller design may have a little more than the largest.
    has_hope = ((best.power if as_released else best.upper_bound) >= problem.powers - 0.05).all()
    if problem.alike:
        listed = candidates.for_like_baskets(problem, largest[0]) if has_hope else []
        scope = f"two-stage designs of up to {largest[0]} patients a basket"
    else:
        listed = candidates.for_unlike_baskets(problem) if has_hope else []
        scope = "combinations of the baskets' own admissible designs at various levels and powers (not every design)"
    if design := _in_order(acceptance, listed, scope, runner):
        return design
    for kind in problem.kinds:
        acceptance.give_up_power(kind)
    how = (
        f"It is the largest that was allowed. No smaller one was found to meet the constraints among {scope}."
    )
    design, _ = acceptance.design(
        best if best.complete else on_one_thread(acceptance.screening.run, strongest), how
    )
    assert design is not None, "no power is asked"
    return design


def _in_order(
    acceptance: Acceptance, listed: Iterable[Candidate], scope: str, runner: Runner
) -> EvaluatedDesign | None:
    """The first candidate that is accepted. Each refusal changes the screening, so the work done ahead of it is dropped."""
    waiting, taken, tried = iter(listed), list[Candidate](), 0

    def from_here() -> Iterable[Candidate]:
        yield from islice(taken, tried, len(taken))
        for candidate in waiting:
            taken.append(candidate)
            yield candidate

    while True:
        with closing(runner.here().map(acceptance.screening.run, from_here())) as scores:
            for _, score in scores:
                tried += 1
                runner.report(tried / (tried + HALFWAY))
                if acceptance.passes(score):
                    break
            else:
                return None
        how = f"The search took {scope} in order of expected sample size. This one, number {tried:,}, was the first to meet the constraints."
        if tried > MOST_TRIED:
            how += (
                f" The first {MOST_TRIED:,} were all tested; after that the search skipped a growing share."
            )
        if design := acceptance.design(score, how)[0]:
            return design


def _basket_by_basket(
    problem: DesignProblem, method: str, sizes: list[int], runner: Runner
) -> EvaluatedDesign:
    """Each kind of basket goes through its own rules, fewest expected patients first, for as long as it lacks power."""
    acceptance, hypotheses = Acceptance(problem, method, sizes, runner), problem.hypotheses
    left = {
        j: list(candidates.two_stage_counts(problem, hypotheses[j], sizes[j])) for j in set(problem.kinds)
    }
    how = (
        "Each basket went through its own two-stage designs, of up to twice the size of Simon's, in order of expected "
        "sample size until it had its power. Not every combination was tried."
    )

    @cache
    def strongest(kind: int) -> StoppingRule:
        return candidates.nearly_most_powerful(problem, hypotheses[kind], sizes[kind])

    def move_on(kind: int, score: Score) -> None:
        if not left[kind]:
            acceptance.give_up_power(kind)
            return
        lacking = acceptance.screening.aims.power[kind] - score.power[kind]
        least = left[kind][0].most_power + min(SHARE_MADE_UP * lacking, LONGEST_STEP)
        left[kind] = [one for one in left[kind][1:] if one.most_power >= least]

    for tried in count(1):
        runner.report(tried / (tried + HALFWAY_BY_BASKET))
        candidate = tuple(left[j][0].rule if left[j] else strongest(j) for j in problem.kinds)
        design, score = acceptance.design(
            on_one_thread(acceptance.screening.run, candidate, None, runner), how
        )
        if design:
            break
        short = acceptance.screening.lacks_power(score)
        if (
            score.trials.replicates >= STAGES[1]
        ):  # it is to be simulated again, so those that may well be short move too
            short |= score.power < acceptance.screening.aims.power
        for kind in np.unique(np.array(problem.kinds)[short]).tolist():
            move_on(kind, score)
    assert design is not None
    return design
