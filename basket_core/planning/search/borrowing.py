"""The two-stage design with the fewest expected patients in which a method that borrows meets the constraints."""

from collections.abc import Iterable
from contextlib import closing

from basket_core.methods import SIMULATED_METHODS
from basket_core.planning.search import candidates
from basket_core.planning.search.candidates import MOST_TRIED, Candidate
from basket_core.planning.search.evaluation import EvaluatedDesign, simulated_design
from basket_core.planning.search.problem import DesignProblem
from basket_core.planning.search.screening import Score, Screening
from basket_core.simulation.runner import Runner
from basket_core.simulation.simulator.workers import on_one_thread

HALFWAY = 150  # the candidates after which the progress shows one half


def search(problem: DesignProblem, method: str, simon_size: int, runner: Runner) -> EvaluatedDesign:
    """Where no design meets the constraints, the most powerful one. `simon_size` is the n of Simon's optimal design."""
    limits, power = [own.largest for own in problem.hypotheses], problem.constraints.power
    # A much larger n never has the fewest patients, so it is tried only if nothing smaller has the power.
    for sizes in [min(limit, 2 * simon_size) if problem.alike else limit for limit in limits], limits:
        screening, strongest = Screening(problem, method, sizes, runner), candidates.most_powerful(sizes)
        best = on_one_thread(screening.run, strongest, True)
        if best.power >= power or sizes == limits:
            break
    listed: Iterable[Candidate]
    if problem.alike:
        listed = candidates.for_like_baskets(problem, sizes[0])
        scope = f"two-stage designs of up to {sizes[0]} patients a basket"
    else:
        listed = candidates.for_unlike_baskets(problem)
        scope = "combinations of the baskets' own admissible designs at various levels and powers (not every design)"
    # Power is a saw-tooth in n, so a smaller design may have a little more than the largest.
    chosen = listed if best.power >= power - 0.05 else []

    def judged(candidate: Candidate, score: Score, searched: str) -> EvaluatedDesign:
        study = problem.as_study(method, candidate, score.cutoff)
        words = {"name": method, "label": SIMULATED_METHODS[method].label, "searched": searched}
        return simulated_design(problem, candidate, study, runner.here(), **words)

    with closing(runner.here().map(screening.run, chosen)) as scores:
        for tried, (candidate, score) in enumerate(scores, start=1):
            runner.report(tried / (tried + HALFWAY))
            if score.power >= power:
                skipped = (
                    f" After the first {MOST_TRIED:,}, some were passed over." if tried > MOST_TRIED else ""
                )
                how = f"The search took {scope} in order of expected patients. This one, number {tried:,}, was the first to meet the demands."
                if (design := judged(candidate, score, how + skipped)).meets:
                    return design
    return judged(
        strongest,
        best,
        f"It is the largest that was allowed. No smaller one was found to meet the demands among {scope}.",
    )
