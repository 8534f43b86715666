"""A design's sensitivity to its prior."""

from collections.abc import Iterator
from typing import Any

from basket_core.errors import InputError
from basket_core.methods import METHODS
from basket_core.planning.search.evaluated_design import EvaluatedDesign
from basket_core.planning.search.problem import DesignProblem, without_calendar
from basket_core.planning.search.simulated_design import SimulatedDesign, baskets_of, maximum_error_of
from basket_core.simulation.runner import Runner


def under_other_priors(
    problem: DesignProblem, design: EvaluatedDesign, runner: Runner
) -> Iterator[tuple[str, EvaluatedDesign]]:
    """The design with each other prior that the model suggests, at the same cut-offs."""
    name, study = design.method, without_calendar(design.study)
    rules, baskets = [basket.stopping_rule for basket in design.baskets], baskets_of(problem)
    given = study.options.get(name, {})
    model = METHODS[name].configured(given)
    others: dict[str, dict[str, Any]] = {
        label: {"options": {name: {**given, **changes}}} for label, changes in model.other_priors().items()
    }
    if model.follows_prior_setting:
        others |= (
            {"centred on a rate of 50%": {"prior": "paper"}}
            if study.prior == "centred"
            else {"centred on p0": {"prior": "centred"}}
        )
    for label, keys in others.items():
        try:
            other = study.replace(**keys)
            if maximum := maximum_error_of(problem, name, baskets):
                maximum.screen(other, runner)
            words = {"name": name, "label": label, "searched": design.searched}
            yield label, SimulatedDesign(problem, rules, other, maximum, runner).in_every_scenario(words)
        except InputError:  # a prior that this design cannot be computed under
            continue
