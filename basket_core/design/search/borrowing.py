"""The two-stage design with the fewest expected patients in which a method that borrows meets the demands."""

from collections import deque
from collections.abc import Generator
from concurrent.futures import Future
from contextlib import closing

from basket_core.design.runner import Runner
from basket_core.design.search import candidates
from basket_core.design.search.candidates import Candidate
from basket_core.design.search.figures_of_merit import Design, simulated_design
from basket_core.design.search.question import Question
from basket_core.design.search.race import Race, Standing
from basket_core.design.simulator.workers import executor_for, on_one_thread
from basket_core.methods import SIMULATED_METHODS

MOST_TRIED = 1500  # in order. Beyond these, ever more candidates are passed over.
HALFWAY = 150  # the candidates after which the progress shows one half


def search(question: Question, method: str, simon_size: int, runner: Runner) -> Design:
    """Where no design meets the demands, the most powerful one. `simon_size` is the n of Simon's optimal design."""
    limits, power = [aim.largest for aim in question.aims], question.demands.power
    # A much larger n never has the fewest patients, so it is tried only if nothing smaller has the power.
    for sizes in [min(limit, 2 * simon_size) if question.alike else limit for limit in limits], limits:
        race, strongest = Race(question, method, sizes, runner), candidates.most_powerful(sizes)
        best = on_one_thread(race.run, strongest, True)
        if best.power >= power or sizes == limits:
            break
    if question.alike:
        listed, scope = (
            candidates.for_like_baskets(question, sizes[0]),
            f"two-stage designs of up to {sizes[0]} patients a basket",
        )
    else:
        listed = candidates.for_unlike_baskets(question)
        scope = "combinations of the baskets' own admissible designs at various levels and powers (not every design)"
    # Power is a saw-tooth in n, so a smaller design may have a little more than the largest.
    chosen = _thinned(listed) if best.power >= power - 0.05 else []

    def judged(candidate: Candidate, standing: Standing, searched: str) -> Design:
        study = question.as_study(method, candidate, standing.cutoff)
        words = {"name": method, "label": SIMULATED_METHODS[method].label, "searched": searched}
        return simulated_design(
            question, candidate, study, Runner(runner.workers, cancelled=runner.cancelled), **words
        )

    with closing(_in_order(race, chosen, runner)) as standings:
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


def _in_order(
    race: Race, listed: list[Candidate], runner: Runner
) -> Generator[tuple[Candidate, Standing], None, None]:
    """The workers run a few candidates ahead."""
    with executor_for(runner.workers, None) as (executor, width):
        waiting = deque(listed)
        running: deque[tuple[Candidate, Future[Standing]]] = deque()
        try:
            while waiting or running:
                while waiting and len(running) < 4 * width:
                    running.append((waiting[0], executor.submit(on_one_thread, race.run, waiting.popleft())))
                candidate, future = running.popleft()
                yield candidate, future.result()
        finally:
            for _, future in running:
                future.cancel()
