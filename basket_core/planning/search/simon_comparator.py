"""Simon's optimal designs for a study's baskets, to compare a sample size with."""

from collections.abc import Iterator

from basket_core.base.records import Record
from basket_core.planning.cutoffs import ErrorGoal, basket_level
from basket_core.planning.search.problem import LARGEST, USUAL_LARGEST
from basket_core.planning.search.simon import simon
from basket_core.simulation.study import Study, target_rates


class SimonComparator(Record):
    """Simon's optimal design in every basket, at one error."""

    alpha: float
    largest: int  # the limit on a basket's size
    rules: tuple[str, ...]
    largest_n: int  # over the whole trial, like the next
    expected_n_null: float


def simon_comparators(study: Study, goal: ErrorGoal, power: float, largest: int) -> Iterator[SimonComparator]:
    rates, largest = target_rates(study), min(max(largest, USUAL_LARGEST), LARGEST)
    p0 = study.null_rates(study.scenarios[0]).tolist()
    if rates is None or len(rates) != len(p0):
        return
    for alpha in dict.fromkeys([goal.alpha, goal.worst_alpha or goal.alpha]):
        found = [
            simon(*pair, basket_level(alpha, goal.control, len(p0)), power, largest)
            for pair in zip(p0, rates, strict=True)
        ]
        if all(found):
            rules = [own[-1] for own in found]
            yield SimonComparator(
                alpha=alpha,
                largest=largest,
                rules=[rule.notation for rule in rules],
                largest_n=sum(rule.n for rule in rules),
                expected_n_null=sum(rule.at(null)[1] for rule, null in zip(rules, p0, strict=True)),
            )
