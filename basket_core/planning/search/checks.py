"""What a protocol shows of the chosen design: its sensitivity to the prior, and example trials."""

from collections.abc import Iterator
from typing import Any

from basket_core.errors import InputError
from basket_core.methods import METHODS
from basket_core.planning.search.evaluated_design import EvaluatedDesign
from basket_core.planning.search.problem import DesignProblem, without_calendar
from basket_core.planning.search.simulated_design import SimulatedDesign, baskets_of, maximum_error_of
from basket_core.posterior.decision import above
from basket_core.simulation.runner import Runner
from basket_core.simulation.study import Study
from basket_core.simulation.timeline import one_trial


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
            {"centred on 50%": {"prior": "paper"}}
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


def example_trial(study: Study, scenario: str, replicate: int) -> Iterator[dict[str, Any]]:
    """For each basket of one trial: its responders at each look that it reached, and how it ended."""
    [method], trial = study.methods, one_trial(study, scenario, replicate)
    plan, outcome = trial.plan, trial.run(method, study.level)
    active = above(outcome.evidence[0], study.cutoffs_of(method, plan.scenario))
    for j, name in enumerate(plan.scenario.names):
        own = trial.complete.patients.responded[0, trial.complete.patients.basket == j]
        reached, stopped = outcome.decisions.enrolled[0, j], outcome.decisions.stopped[0, j]
        sizes = [n for n in plan.design().rules[j].looks if n < reached] + [reached]
        yield {
            "basket": name,
            "true_orr": plan.true_rates[j],
            "responders": ", then ".join(f"{own[:n].sum()} of {n}" for n in sizes),
            "mean": outcome.fit.summary.mean[0, j],
            "evidence": None if stopped else outcome.evidence[0, j],
            "decision": "stopped" if stopped else "active" if active[j] else "not active",
        }
