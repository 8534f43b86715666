"""The designs that borrow nothing. Each basket gets its own rule, and baskets that are alike share the work."""

from collections.abc import Iterator, Sequence

from basket_core.base.wording import percent
from basket_core.planning.search.bop2 import bop2
from basket_core.planning.search.evaluated_design import EvaluatedDesign
from basket_core.planning.search.evaluation import exact_design
from basket_core.planning.search.names import AT_WORST, OPTIMAL, SEQUENTIAL, SEQUENTIAL_LABEL
from basket_core.planning.search.problem import DesignProblem, Hypotheses
from basket_core.planning.search.sequential import sequential_or_nearest
from basket_core.planning.search.simon import simon_or_nearest, single_stage
from basket_core.protocol.stopping_rule import StoppingRule
from basket_core.simulation.runner import Runner


def simon_sizes(designs: Sequence[EvaluatedDesign]) -> list[int]:
    """Each basket's n in Simon's optimal design."""
    return [basket.looks[-1] for design in designs if design.name == OPTIMAL for basket in design.baskets]


def _simons(problem: DesignProblem, own: Hypotheses, level: float) -> tuple[StoppingRule, ...]:
    constraints = problem.constraints
    return simon_or_nearest(
        own.p0, own.p1, level, own.power, own.largest, constraints.non_binding, thorough=constraints.stress
    )


def _up_to(sizes: Sequence[int]) -> str:
    if min(sizes) == max(sizes):
        return f"up to {sizes[0]} patients a basket"
    return f"up to each basket's own limit ({min(sizes)} to {max(sizes)} patients)"


def exact_designs(problem: DesignProblem) -> Iterator[EvaluatedDesign]:
    """All but the sequential one. Simon's with α at the maximum type I error comes last."""
    hypotheses, constraints = problem.hypotheses, problem.constraints
    level, limit = problem.level(constraints.alpha), _up_to([own.largest for own in hypotheses])

    def design(
        name: str, label: str, rules: list[StoppingRule], how: str, at: float = level
    ) -> EvaluatedDesign:
        return exact_design(problem, rules, at, name=name, label=label, searched=how)

    singles = {own: single_stage(own.p0, own.p1, level, own.power, own.largest) for own in set(hypotheses)}
    how = f"It is the smallest exact binomial test of {limit}."
    yield design("single-stage", "Single stage", [singles[own] for own in hypotheses], how)
    admissible = [_simons(problem, own, level) for own in hypotheses]
    among = f"Simon's two-stage designs of {limit}."
    how = f"It has the smallest n among {among}"
    yield design("simon-minimax", "Simon minimax", [rules[0] for rules in admissible], how)
    for k in range(1, max(map(len, admissible)) - 1):
        between = [rules[min(k, len(rules) - 1)] for rules in admissible]
        how = f"It is admissible (Jung et al. 2004), between the minimax and the optimal one, among {among}"
        yield design(f"simon-admissible-{k}", f"Simon admissible {k}", between, how)
    fewest = f"It expects the fewest patients in a null basket among {among}"
    yield design(OPTIMAL, "Simon optimal", [rules[-1] for rules in admissible], fewest)
    if constraints.looks:
        capped = {own: sorted({min(n, own.largest) for n in constraints.looks}) for own in hypotheses}
        found = {
            own: bop2(looks, own.p0, own.p1, level, constraints.non_binding) for own, looks in capped.items()
        }
        how = "It is the most powerful BOP2 boundary (Zhou, Lee and Yuan 2017) for these interim analyses, with a Beta(p0, 1 − p0) prior."
        yield design("bop2", "BOP2", [found[own] for own in hypotheses], how)
    worst = problem.level(problem.worst_alpha)
    at_worst = [_simons(problem, own, worst)[-1] for own in hypotheses]
    yield design(AT_WORST, f"Simon optimal at α = {percent(problem.worst_alpha)}", at_worst, fewest, worst)


def sequential_limits(problem: DesignProblem) -> dict[Hypotheses, int]:
    """The user's limit, or else the n of Simon's optimal design."""
    level = problem.level(problem.constraints.alpha)
    return {
        own: own.largest if problem.is_capped(own) else _simons(problem, own, level)[-1].n
        for own in dict.fromkeys(problem.hypotheses)
    }


def sequential_design(problem: DesignProblem, runner: Runner) -> EvaluatedDesign:
    level, limits, found = problem.level(problem.constraints.alpha), sequential_limits(problem), {}
    for own, limit in limits.items():
        runner.check_cancelled()
        found[own] = sequential_or_nearest(
            own.p0, own.p1, level, own.power, limit, problem.constraints.non_binding
        )
    gap = max(one.rule.at(own.p0)[1] / one.least - 1 for own, one in found.items())
    how = (
        f"Among the rules of {_up_to(list(limits.values()))} that may stop for futility after any patient, it expects "
        f"the fewest patients in a null basket{f', to within {percent(round(gap + 0.0005, 3))}' if gap > 1e-9 else ''}."
    )
    rules = [found[own].rule for own in problem.hypotheses]
    return exact_design(problem, rules, level, name=SEQUENTIAL, label=SEQUENTIAL_LABEL, searched=how)
