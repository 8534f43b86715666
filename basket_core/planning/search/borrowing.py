"""The two-stage design with the fewest expected patients in which a method that borrows meets the demands."""

from contextlib import closing

from basket_core.methods import SIMULATED_METHODS
from basket_core.planning.search import candidates
from basket_core.planning.search.candidates import Candidate
from basket_core.planning.search.evaluation import EvaluatedDesign, simulated_design
from basket_core.planning.search.problem import DesignProblem
from basket_core.planning.search.screening import Score, Screening
from basket_core.simulation.runner import Runner
from basket_core.simulation.simulator.workers import on_one_thread

MOST_TRIED = 1500  # in order. Beyond these, ever more candidates are passed over.
HALFWAY = 150  # the candidates after which the progress shows one half


def search(problem: DesignProblem, method: str, simon_size: int, runner: Runner) -> EvaluatedDesign:
    """Where no design meets the demands, the most powerful one. `simon_size` is the n of Simon's optimal design."""
    limits, power = [aim.largest for aim in problem.hypotheses], problem.demands.power
    # A much larger n never has the fewest patients, so it is tried only if nothing smaller has the power.
    for sizes in [min(limit, 2 * simon_size) if problem.alike else limit for limit in limits], limits:
        race, strongest = Screening(problem, method, sizes, runner), candidates.most_powerful(sizes)
        best = on_one_thread(race.run, strongest, True)
        if best.power >= power or sizes == limits:
            break
    if problem.alike:
        listed, scope = (
            candidates.for_like_baskets(problem, sizes[0]),
            f"two-stage designs of up to {sizes[0]} patients a basket",
        )
    else:
        listed = candidates.for_unlike_baskets(problem)
        scope = "combinations of the baskets' own admissible designs at various levels and powers (not every design)"
    # Power is a saw-tooth in n, so a smaller design may have a little more than the largest.
    chosen = _thinned(listed) if best.power >= power - 0.05 else []

    def judged(candidate: Candidate, standing: Score, searched: str) -> EvaluatedDesign:
        study = problem.as_study(method, candidate, standing.cutoff)
        words = {"name": method, "label": SIMULATED_METHODS[method].label, "searched": searched}
        return simulated_design(problem, candidate, study, runner.here(), **words)

    with closing(runner.here().map(race.run, chosen)) as standings:
        for tried, (candidate, standing) in enumerate(standings, start=1):
            runner.report(tried / (tried + HALFWAY))
            if standing.power >= power:
                skipped = f" After the first {MOST_TRIED:,}, some were passed over." * (tried > MOST_TRIED)
                how = f"The search took {scope} in order of expected patients. This one, number {tried:,}, was the first to meet the demands."
                if (design := judged(candidate, standing, how + skipped)).meets:
                    return design
    return judged(
        strongest,
        best,
        f"It is the largest that was allowed. No smaller one was found to meet the demands among {scope}.",
    )


def _thinned(listed: list[Candidate]) -> list[Candidate]:
    rest = listed[MOST_TRIED:]
    return listed[:MOST_TRIED] + [
        rest[place] for k in range(len(rest)) if (place := k + k * k // 10) < len(rest)
    ]
