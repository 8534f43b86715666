"""A design in counts, as it is set by hand: futility bounds, sizes, and the responders needed or the cut-offs.

Its rules always have `needed`, and its baskets a cut-off. The method says which of the two decides, and the
other waits for a change of method. It has no `alpha` until it goes into a study.
"""

from collections.abc import Sequence
from itertools import pairwise

from basket_core.base.records import one_or_each
from basket_core.errors import InputError
from basket_core.methods import EXACT_TEST, METHODS
from basket_core.planning.design_page.published import published_as
from basket_core.planning.search.evaluated_design import EvaluatedDesign
from basket_core.planning.search.evaluation import exact_design
from basket_core.planning.search.names import BY_HAND
from basket_core.planning.search.problem import LARGEST, DesignProblem
from basket_core.planning.search.simon import binomial_test
from basket_core.planning.search.simulated_design import simulated_design
from basket_core.protocol.design import Design
from basket_core.protocol.interim import rules_in_responders
from basket_core.protocol.look import NEVER
from basket_core.protocol.stopping_rule import StoppingRule
from basket_core.simulation.runner import Runner
from basket_core.simulation.study import with_targets

LABEL = "Set by hand"
USUAL_CUTOFF = 0.95
_WORDS = {"name": BY_HAND, "searched": "Its rule was set by hand, and not found by a search."}


def counts_rule(looks: Sequence[tuple[int, int]], n: int, needed: int) -> StoppingRule:
    """From each look's patients and futility bound. Numbers that do not go together are refused."""
    for size, after in pairwise([*(size for size, _ in looks), n]):
        if not 0 < size < after:
            raise InputError(
                f"An interim analysis after {size} patients must come before the next analysis, at {after}. Change that one first."
            )
    for size, bound in looks:
        if not NEVER <= bound < size:
            raise InputError(
                f"An interim analysis after {size} patients can stop with at most {size - 1} responders, not {bound}."
            )
    if needed > n:
        raise InputError(
            f"{n} patients cannot give the {needed} responders that are needed. Lower those first."
        )
    return StoppingRule.of_counts(*zip(*looks, (n, needed - 1), strict=True))


def label_of(hand: Design) -> str:
    published = published_as(hand)
    return f"After {published.trial}" if published else LABEL


def futility_looks(rule: StoppingRule) -> list[tuple[int, int]]:
    return list(zip(rule.each("n"), rule.each("stop_at_most"), strict=True))


def in_counts(design: Design, level: float) -> Design | None:
    """None for a design that cannot be set by hand. If it borrows, `needed` is the binomial test's at this level."""
    method = METHODS.get(design.method)
    if method is None or design.sizes.max() > LARGEST:
        return None
    if method.borrows:
        if not all(look.futility_count_only for look in design.looks):
            return None
        rules = [
            rule.replace(needed=min(binomial_test(rule.n, p0, level).needed or 1, rule.n))
            for rule, p0 in zip(design.rules, design.p0.tolist(), strict=True)
        ]
        return design.with_rules(rules)
    baskets = {name: basket.replace(min_estimate=None) for name, basket in design.baskets.items()}
    rules = rules_in_responders(design.replace(baskets=baskets))
    if any(
        not 0 < (rule.needed or 0) <= rule.n or set(rule.each("success_at_least")) - {NEVER} for rule in rules
    ):
        return None
    return design.with_rules(rules, EXACT_TEST.name, [USUAL_CUTOFF])


def decided_as(design: Design, hand: Design, level: float) -> Design:
    """The design with the rules of one in counts, under its own null rates. Unless it borrows, it records the level."""
    rules, cutoffs = design.with_rules(hand.rules).rules, hand.cutoffs.tolist()
    if hand.decided_by.borrows:
        if reason := hand.decided_by.study_obstacle(len(rules), design):
            raise InputError(reason)
    else:
        cutoffs = [rule.cutoff(p0) for rule, p0 in zip(rules, design.p0.tolist(), strict=True)]
    alphas = [] if hand.decided_by.borrows else [level]
    return design.with_rules([rule.replace(needed=None) for rule in rules], hand.method, cutoffs, alphas)


def evaluated(hand: Design, problem: DesignProblem, runner: Runner) -> EvaluatedDesign:
    level, words = problem.level(problem.constraints.alpha), _WORDS | {"label": label_of(hand)}
    if published := published_as(hand):
        words["searched"] = published.caveat
    if hand.decided_by.borrows:
        rules = decided_as(problem.study.design(), hand, level).rules
        cutoff = one_or_each(hand.cutoffs.tolist())
        problem = problem.for_rules(rules, tuple(hand.cutoffs.tolist()))
        study = with_targets(problem.as_study(hand.method, rules, cutoff))
        return simulated_design(problem, rules, study, runner, **words)
    design = exact_design(problem.for_rules(hand.rules), hand.rules, level, **words)
    for rule, needed in zip(hand.rules, design.study.design().needed, strict=True):
        if needed != rule.needed:
            raise InputError(
                f"{rule.needed} responders of {rule.n} lie so far from p0 that no cut-off "
                "tells them from the next count. Choose a number nearer to it."
            )
    return design
