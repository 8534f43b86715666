"""A design with its error, power, patients and months, and whether it meets the constraints."""

from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any

import numpy as np

from basket_core.base.arrays import Floats
from basket_core.base.records import Record, one_or_each
from basket_core.base.wording import percent
from basket_core.methods import EXACT_TEST
from basket_core.planning.cutoffs import exceeds
from basket_core.planning.search.problem import DesignProblem, without_calendar
from basket_core.protocol.stopping_rule import StoppingRule
from basket_core.simulation.characteristics import Characteristics, share_se
from basket_core.simulation.pooling import pool_means
from basket_core.simulation.runner import Runner
from basket_core.simulation.simulate import run_study
from basket_core.simulation.simulator.plan import plans
from basket_core.simulation.study import Study, has_many_baskets

ALLOWANCE = 2  # standard errors by which a simulated figure may miss its limit
DURATION_REPLICATES = 1000  # the most for a trial with too many baskets to borrow, in which each is dear


class BasketDesign(Record):
    """The last of the `looks` is the final analysis. A standard error is an upper bound, and None if exact."""

    name: str
    looks: tuple[int, ...]
    stop_at_most: tuple[int | None, ...]  # the last is None where the method borrows
    null_error: float  # with no basket active
    null_error_se: float | None
    worst_error: float
    worst_error_se: float | None
    power: float
    power_se: float | None
    expected_n_null: float

    @property
    def stopping_rule(self) -> StoppingRule:
        return StoppingRule.of_counts(self.looks, self.stop_at_most)

    @property
    def rule(self) -> str:
        """Such as "1/9, 8/34", or for a design that borrows "2/12, then 29"."""
        return self.stopping_rule.notation


class ActiveCountFigures(Record):
    """The scenario with the last so many baskets active."""

    active: int
    error: float | None  # of the kind that is controlled
    power: float | None  # in the weakest active basket
    expected_n: float


class EvaluatedDesign(Record):
    """One design. `null_error` and `worst_error` are of the controlled kind, and `power` is the weakest basket's."""

    name: str
    label: str
    method: str
    exact: bool
    meets: bool
    misses: tuple[str, ...]  # the constraints that it fails, in words
    cutoff: float | tuple[float, ...]
    baskets: tuple[BasketDesign, ...]
    null_error: float
    null_error_se: float | None
    worst_error: float
    worst_error_se: float | None
    fwer: float  # with no basket active
    fwer_se: float | None
    power: float
    power_se: float | None
    largest_n: int
    expected_n_null: float
    expected_n: float  # with the constraints' number of baskets active, like all that follows
    trial_months: float | None = None  # when enrolment pauses for the looks
    trial_months_se: float | None = None
    trial_months_no_pause: float | None = None
    trial_months_no_pause_se: float | None = None
    expected_n_no_pause: float | None = None
    expected_n_no_pause_se: float | None = None
    by_active: tuple[ActiveCountFigures, ...]
    searched: str  # how it was found
    study: Study

    @property
    def rule(self) -> str:
        rules = [basket.rule for basket in self.baskets]
        text = (
            rules[0] if len(set(rules)) == 1 else "; ".join(f"{one.name} {one.rule}" for one in self.baskets)
        )
        return text if self.exact else f"{text}; cut-off {self.cutoff:g}"


def exact_design(
    problem: DesignProblem, rules: Sequence[StoppingRule], level: float, **words: str
) -> EvaluatedDesign:
    """`level` is each basket's one-sided α, which the design holds at any size that it did not plan."""
    cutoff = one_or_each([rule.cutoff(own.p0) for rule, own in zip(rules, problem.hypotheses, strict=True)])
    reject = _by_scenario(problem, rules)[0]
    fwer = 1 - np.prod(1 - reject * ~problem.active, axis=1)
    return _design(
        problem, rules, problem.as_study(EXACT_TEST.name, rules, cutoff, level), reject, fwer, None, words
    )


def simulated_design(
    problem: DesignProblem, rules: Sequence[StoppingRule], study: Study, runner: Runner, **words: str
) -> EvaluatedDesign:
    """Its figures are those that `simulate` gives for the study, averaged over baskets that are alike."""
    rows = run_study(plans(without_calendar(study)), runner)
    return _design(problem, rules, study, *pooled(problem, rows), study.replicates, words)


def pooled(problem: DesignProblem, rows: Sequence[Characteristics]) -> tuple[Floats, Floats]:
    """The (scenario, basket) rejection rates, averaged over baskets that are alike, and the family-wise errors."""
    reject = [
        pool_means(problem.alike_in(scenario), row.reject)
        for row, scenario in zip(rows, problem.study.scenarios, strict=True)
    ]
    return np.array(reject), np.array([row.fwer or 0 for row in rows])


def _by_scenario(problem: DesignProblem, rules: Sequence[StoppingRule]) -> tuple[Floats, Floats]:
    """(scenario, basket) chances of passing each rule, and expected patients."""
    pairs = list(zip(rules, problem.hypotheses, strict=True))
    at = cache(StoppingRule.at)
    null, target = [at(rule, own.p0) for rule, own in pairs], [at(rule, own.p1) for rule, own in pairs]
    figures = np.where(problem.active[..., None], target, null)
    return figures[..., 0], figures[..., 1]


def headline(problem: DesignProblem, reject: Floats, fwer: Floats) -> dict[str, float]:
    """The figures that the constraints are held against."""
    errors = _errors(problem, reject, fwer)
    figures = errors[0], errors.max(), fwer[0], _powers(problem, reject).min()
    return dict(zip(("null_error", "worst_error", "fwer", "power"), map(float, figures), strict=True))


def _errors(problem: DesignProblem, reject: Floats, fwer: Floats) -> Floats:
    return fwer if problem.constraints.control == "fwer" else (reject * ~problem.active).max(axis=1)


def _powers(problem: DesignProblem, reject: Floats) -> Floats:
    """Each basket's, at its lowest. Among baskets that are all alike, the active ones stand for the rest."""
    for_power = problem.active.sum(axis=1, keepdims=True) == problem.constraints.active
    powers = np.where(problem.active & for_power, reject, np.inf).min(axis=0)
    return np.where(np.isfinite(powers), powers, powers.min())


def _design(
    problem: DesignProblem,
    rules: Sequence[StoppingRule],
    study: Study,
    reject: Floats,
    fwer: Floats,
    replicates: int | None,
    words: dict[str, str],
) -> EvaluatedDesign:
    def with_errors(**shares: float) -> dict[str, Any]:
        return shares | {
            f"{key}_se": replicates and float(share_se(share, replicates)) for key, share in shares.items()
        }

    active, patients = problem.active, _by_scenario(problem, rules)[1]
    worst = (reject * ~active).max(axis=0)
    powers, errors = _powers(problem, reject), _errors(problem, reject, fwer)
    baskets = [
        BasketDesign(
            name=name,
            looks=rule.looks,
            stop_at_most=(*rule.stop_at_most[:-1], None) if replicates else rule.stop_at_most,
            expected_n_null=patients[0, j],
            **with_errors(
                null_error=reject[0, j],
                worst_error=worst.max() if problem.alike else worst[j],
                power=powers[j],
            ),
        )
        for j, (name, rule) in enumerate(zip(study.scenarios[0].names, rules, strict=True))
    ]
    by_active = [
        ActiveCountFigures(
            active=k,
            error=errors[k] if k < len(rules) else None,
            power=reject[k, active[k]].min() if k else None,
            expected_n=patients[k].sum(),
        )
        for k in range(len(rules) + 1)
    ]
    figures = with_errors(**headline(problem, reject, fwer))
    misses = _misses(problem, figures)
    return EvaluatedDesign(
        **words,
        **figures,
        method=study.methods[0],
        exact=replicates is None,
        meets=not misses,
        misses=misses,
        cutoff=study.cutoffs[study.methods[0]],
        baskets=baskets,
        largest_n=sum(rule.n for rule in rules),
        expected_n_null=by_active[0].expected_n,
        expected_n=by_active[problem.constraints.active or 0].expected_n,
        by_active=by_active,
        study=study,
    )


def limits(problem: DesignProblem) -> dict[str, float]:
    """The limit that the constraints set on each figure."""
    constraints = problem.constraints
    return {"null_error": constraints.alpha, "worst_error": problem.worst_alpha, "power": constraints.power}


def broken(problem: DesignProblem, figures: Mapping[str, Any]) -> list[str]:
    """The figures that miss their limits."""
    return [
        key
        for key, limit in limits(problem).items()
        if beyond(figures[key], figures[f"{key}_se"], limit, at_least=key == "power")
    ]


def beyond(share: float, se: float | None, limit: float, at_least: bool) -> bool:
    return bool(exceeds(limit - share if at_least else share - limit, ALLOWANCE * (se or 0)))


def _misses(problem: DesignProblem, figures: dict[str, Any]) -> list[str]:
    words = {"null_error": "error with no basket active", "worst_error": "worst error", "power": "power"}
    return [
        f"its {words[key]} is {figures[key]:.1%}, {'below' if key == 'power' else 'above'} {percent(limits(problem)[key])}"
        for key in broken(problem, figures)
    ]


def duration_replicates(study: Study) -> int:
    return min(study.replicates, DURATION_REPLICATES) if has_many_baskets(study) else study.replicates


def with_months(problem: DesignProblem, design: EvaluatedDesign, runner: Runner) -> EvaluatedDesign:
    """Add the durations. Bounds in responders give every method the same calendar, so the cheapest is simulated."""
    study = design.study
    if study.timing is None:
        return design
    scenarios = [study.scenario(problem.for_power[0])]
    study = study.replace(
        methods=[EXACT_TEST.name], scenarios=scenarios, replicates=duration_replicates(study)
    )
    [paused], [unpaused] = (
        run_study(plans(study.replace(timing=dict(study.timing or {}) | {"pause": pause})), runner)
        for pause in (True, False)
    )
    return design.replace(
        trial_months=paused.trial_months,
        trial_months_se=paused.trial_months_se,
        trial_months_no_pause=unpaused.trial_months,
        trial_months_no_pause_se=unpaused.trial_months_se,
        expected_n_no_pause=sum(unpaused.expected_n),
        # The baskets enrol independently.
        expected_n_no_pause_se=float(np.linalg.norm(unpaused.expected_n_se)),
    )
