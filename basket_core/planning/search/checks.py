"""What a protocol shows of the chosen design: its sensitivity to the prior, and example trials."""

from collections.abc import Iterator
from typing import Any

from basket_core.errors import InputError
from basket_core.methods import METHODS
from basket_core.planning.search.evaluation import headline, pooled
from basket_core.planning.search.problem import DesignProblem, without_calendar
from basket_core.posterior.decision import above
from basket_core.simulation.runner import Runner
from basket_core.simulation.simulate import run_study
from basket_core.simulation.simulator.plan import plans
from basket_core.simulation.study import Study
from basket_core.simulation.timeline import one_trial


def under_other_priors(
    problem: DesignProblem, study: Study, runner: Runner
) -> Iterator[tuple[str, dict[str, float]]]:
    """The errors and the power with each other prior that the model suggests, at the same cut-off."""
    [name], study = study.methods, without_calendar(study)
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
            rows = run_study(plans(study.replace(**keys)), runner)
        except InputError:  # a prior that this design cannot be computed under
            continue
        yield label, headline(problem, *pooled(problem, rows))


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
