"""A design's months and patients in calendar time, both if enrolment waits for its interim analyses and if it never does."""

from typing import Any, NamedTuple

import numpy as np

from basket_core.base.records import for_each_basket
from basket_core.methods import EXACT_TEST
from basket_core.planning.search.evaluated_design import EvaluatedDesign
from basket_core.planning.search.problem import DesignProblem
from basket_core.simulation.characteristics import Characteristics
from basket_core.simulation.runner import Runner
from basket_core.simulation.simulate import run_study
from basket_core.simulation.simulator.plan import plans
from basket_core.simulation.study import Study, has_many_baskets

DURATION_REPLICATES = 1000  # the most for a trial with too many baskets to borrow, in which each is dear


class Durations(NamedTuple):
    """By the fields of a design, and of each of its baskets."""

    trial: dict[str, Any]
    baskets: list[dict[str, Any]]

    def added_to(self, design: EvaluatedDesign) -> EvaluatedDesign:
        baskets = (one.replace(**own) for one, own in zip(design.baskets, self.baskets, strict=True))
        return design.model_copy(update=self.trial | {"baskets": tuple(baskets)})


def duration_replicates(study: Study) -> int:
    return min(study.replicates, DURATION_REPLICATES) if has_many_baskets(study) else study.replicates


def with_months(problem: DesignProblem, design: EvaluatedDesign, runner: Runner) -> EvaluatedDesign:
    return design if design.study.timing is None else durations(problem, design, runner).added_to(design)


def durations(problem: DesignProblem, design: EvaluatedDesign, runner: Runner) -> Durations:
    """Bounds in responders give every method the same calendar, so the cheapest is simulated.

    The baskets enrol independently. So the scenario for the power and its opposite show each of them at p0 and at p1,
    and the first alone does if baskets that are alike can stand for each other.
    """
    study, size = design.study, len(design.baskets)
    assert study.timing is not None
    accrual = for_each_basket(study.timing.accrual, size, "timing.accrual")
    null, active = (study.scenario(list(problem.patterns)[k]).profiles for k in (0, size))
    kinds = list(zip(null, active, accrual, (basket.rule for basket in design.baskets), strict=True))
    pattern, scenarios = problem.patterns[problem.for_power[0]], [study.scenario(problem.for_power[0])]
    cases = list(zip(kinds, pattern, strict=True))
    if len(set(cases)) < 2 * len(set(kinds)):
        profiles = [null[j] if is_active else active[j] for j, is_active in enumerate(pattern)]
        scenarios.append(scenarios[0].replace(name="The opposite", profiles=profiles))
        cases += [(kind, not is_active) for kind, is_active in cases]
    study = study.replace(
        methods=[EXACT_TEST.name], scenarios=scenarios, replicates=duration_replicates(study)
    )

    def run(pause: bool) -> tuple[Characteristics, ...]:
        return run_study(plans(study.replace(timing=dict(study.timing or {}) | {"pause": pause})), runner)

    paused = run(pause=True)
    unpaused = run(pause=False) if study.interims else paused

    def mean(rows: tuple[Characteristics, ...], key: str, kind: object, is_active: bool) -> float:
        values = np.concatenate([getattr(row, key) for row in rows])
        return float(values[[case == (kind, is_active) for case in cases]].mean())

    figures = {
        kind: {
            "months_null": mean(paused, "months", kind, False),
            "months_active": mean(paused, "months", kind, True),
            "months_null_no_pause": mean(unpaused, "months", kind, False),
            "months_active_no_pause": mean(unpaused, "months", kind, True),
            "expected_n_null_no_pause": mean(unpaused, "expected_n", kind, False),
        }
        for kind in set(kinds)
    }
    variances = (
        (kinds.count(kind) * mean(unpaused, "expected_n_se", kind, False)) ** 2 / cases.count((kind, False))
        for kind in dict.fromkeys(kinds)
    )
    trial = {
        "trial_months": paused[0].trial_months,
        "trial_months_se": paused[0].trial_months_se,
        "trial_months_no_pause": unpaused[0].trial_months,
        "trial_months_no_pause_se": unpaused[0].trial_months_se,
        "expected_n_no_pause": sum(unpaused[0].expected_n),
        "expected_n_no_pause_se": float(np.linalg.norm(unpaused[0].expected_n_se)),
        "expected_n_null_no_pause": sum(figures[kind]["expected_n_null_no_pause"] for kind in kinds),
        "expected_n_null_no_pause_se": float(np.sqrt(sum(variances))),
    }
    return Durations(trial, [figures[kind] for kind in kinds])
