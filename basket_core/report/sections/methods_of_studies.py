"""A report's methods section, written from the settings that were really used."""

from collections.abc import Iterator, Sequence
from itertools import groupby

import numpy as np

from basket_core.base.records import for_each_basket
from basket_core.base.wording import counted, listed, percent, quoted
from basket_core.methods import MOST_BORROWING, SIMULATED_METHODS, Method
from basket_core.planning.calibration import Calibration
from basket_core.planning.cutoffs import CONTROL_NAMES, ErrorGoal
from basket_core.planning.sample_size import SampleSize
from basket_core.planning.size_goal import TARGET_NAMES
from basket_core.planning.sweeps import FACTORS, Sweep
from basket_core.protocol.endpoint import Endpoint
from basket_core.protocol.look import NEVER, Look
from basket_core.protocol.timing import Timing
from basket_core.report.sections.sizes import study_in_responders
from basket_core.settings import CommonSettings
from basket_core.simulation.pooling import telling_scenarios
from basket_core.simulation.simulate import DesignResult
from basket_core.simulation.simulator.plan import Plan
from basket_core.simulation.study import Study

EVERYONE = 1000  # a plan leaves no name out of a list
MOST_RUNS = 12
WIDER_SCENARIOS = (
    "In each wider scenario one basket is at p0; one, two, half or all of the others lie 0.5, 1, 1.5 or 2 times p1 − p0 above "
    "theirs; and the rest are at p0 or half of it. Where trajectories matter, these have the study's own shapes, or the null "
    "basket has more stable disease, or all have a shape fitted to real patients' lesions (Laleh et al. 2022). The scenarios "
    "were screened with few trials, and the highest estimated again on fresh ones. The maximum is that of the scenarios tried."
)


def for_baskets(values: Sequence[str], names: Sequence[str] | None = None) -> str:
    if len(set(values)) == 1:
        return values[0]
    if len(values) > MOST_BORROWING and not _too_many(values, names):
        return listed(_runs(values, names), EVERYONE)
    if names is None:
        return f"{listed(values, EVERYONE)} in turn"
    return listed((f"{value} for {name}" for name, value in zip(names, values, strict=True)), EVERYONE)


def _runs(values: Sequence[str], names: Sequence[str] | None) -> list[str]:
    """Neighbours with the same value are taken together, as in "15% for baskets 1 to 60"."""
    if names is not None:
        usual = max(values, key=values.count)
        others = [f"{value} for {name}" for name, value in zip(names, values, strict=True) if value != usual]
        return [*others, f"{usual} for the others"]
    runs = []
    for value, own in groupby(range(1, len(values) + 1), key=lambda number: values[number - 1]):
        first, *rest = own
        runs.append(f"{value} for baskets {first} to {rest[-1]}" if rest else f"{value} for basket {first}")
    return runs


def chain_sentence(rules: CommonSettings) -> str:
    ne = "skipped, and their neighbours joined" if rules.ne == "skip" else "treated as a fifth state"
    rows = "uniform" if rules.empty_rows == "uniform" else "absorbing"
    return (
        "Each basket's transition matrix is estimated from consecutive assessments. Assessments that are not evaluable "
        f"are {ne}, and a state that no patient left is taken as {rows}."
    )


def of_simulation(result: DesignResult, *question: str) -> list[str]:
    return of_study(result.study, result.version, *question)


def of_study(study: Study, version: str, *question: str) -> list[str]:
    cutoffs = {name: study.cutoffs.get(name, study.cutoff or study.default_cutoff) for name in study.methods}
    decisions = {name: _decision(study, name, cutoff) for name, cutoff in cutoffs.items()}
    return _paragraphs(study, version, decisions, *question)


def of_calibration(result: Calibration) -> list[str]:
    decisions = {
        name: _decision(result.calibrated_study(), name, cutoff, result.study.scenarios[0].baskets)
        for name, cutoff in result.cutoffs.items()
    }
    question = [_calibrated(result.goal)]
    if result.out_of_reach:
        question.append(
            f"No cut-off holds that error for {listed(result.out_of_reach)}; the strictest is used."
        )
    return _paragraphs(result.study, result.version, decisions, *question)


def of_sample_size(result: SampleSize) -> list[str]:
    decisions = {
        name: f"{_decision(result.sized_study(name), name, cutoff)} The smallest sufficient basket size is {result.sizes[name]}."
        if cutoff
        else "No size that was tried is sufficient."
        for name, cutoff in result.cutoffs.items()
    }
    power_goal = result.power_goal
    search = (
        f"In place of the sizes above, basket sizes from {power_goal.smallest} to {power_goal.sizes[-1]} were tried in steps of {power_goal.step}, "
        f"with the cut-off calibrated at each, for {percent(power_goal.power)} {TARGET_NAMES[power_goal.target]} in every scenario that has one. "
        "With unequal baskets the size is that of the largest, and the others keep their proportion."
    )
    return _paragraphs(result.study, result.version, decisions, _calibrated(result.goal), search)


def of_sweep(result: Sweep) -> list[str]:
    where = f" (basket {result.basket})" if result.basket else ""
    varied = f"{FACTORS[result.vary].label}{where}, at {listed((f'{one:g}' for one in result.values), EVERYONE)} in turn"
    return of_simulation(result, f'Only "{result.scenario}" was simulated, varying this: {varied}.')


def _paragraphs(study: Study, version: str, decisions: dict[str, str], *question: str) -> list[str]:
    """The trials, each method with its rule for a decision, and the question."""
    return [
        " ".join(_trials(study)),
        " ".join(filter(None, _interim_decisions(study))),
        *(f"{_method(study, SIMULATED_METHODS[name])} {rule}" for name, rule in decisions.items()),
        " ".join([*question, f"The calculations use basketlab {version}."]),
    ]


def _values(value: float | tuple[float, ...], names: Sequence[str] | None = None, style: str = "g") -> str:
    """Too many to read in a sentence are given by their range. The tables and the study file have each."""
    values = np.atleast_1d(value)
    texts = [format(one, style) for one in values]
    if _too_many(texts, names):
        return f"{values.min():{style}} to {values.max():{style}} (by basket)"
    return for_baskets(texts, names)


def _too_many(values: Sequence[str], names: Sequence[str] | None) -> bool:
    return len(values) > MOST_BORROWING and len(_runs(values, names)) > MOST_RUNS


def _trials(study: Study) -> Iterator[str]:
    planned = np.dot(np.arange(1, len(study.visits) + 1), study.visits)
    yield (
        f"Operating characteristics are estimated from {study.replicates:,} simulated trials a scenario, with seed {study.seed}; "
        f"every method sees the same trials. Patients move between CR, PR, SD and PD by their basket's transition matrix, "
        f"with {planned:.1f} planned assessments on average{', and none after the first PD' if study.stop_at_pd else ''}."
    )
    for name, profile in study.profiles.items():
        if profile.switch_after is not None:
            yield f'In the profile "{name}" the matrix changes after assessment {profile.switch_after}.'
    if study.ne_rate:
        yield f"Each assessment is not evaluable with probability {study.ne_rate:g}."
    yield Endpoint.of(study).in_words()
    if Endpoint.of(study).depends_on_days:
        yield f"Assessments come every {_interval(study)} from the start of treatment."
    shown = telling_scenarios(study)
    for plan in (Plan(study, scenario) for scenario in shown):
        rates = _values(tuple(plan.true_rates), style=".1%")
        yield (
            f'In "{plan.scenario.name}", the {counted(plan.sizes.size, "basket")} have n = {_values(tuple(plan.sizes))} '
            f"and a true {Endpoint.of(study).rate} of {rates}."
        )
    if others := len(study.scenarios) - len(shown):
        yield f"In {counted(others, 'further scenario')}, each basket is as in one of these."
    yield f"A basket is null if its true rate is at most p0 + 0.001, where p0 is {_values(study.p0)}."
    if any(SIMULATED_METHODS[name].needs_scans for name in study.methods):
        yield chain_sentence(study)


def _interim_decisions(study: Study) -> Iterator[str]:
    by_basket = any(isinstance(look.n, tuple) for look in study.interims)
    if by_basket and all(look.futility_count_only for look in study.interims):
        yield from _futility_counts(study)
    else:
        yield from _looks(study.interims)
    if study.interims:
        lending = "still lends its data to" if study.stopped_baskets_lend else "takes no part in"
        succeeds = any(look.can_succeed for look in study.interims)
        yield "Where both rules are met, success wins." if succeeds else ""
        yield f"A stopped basket is {'active only if it stopped for success' if succeeds else 'not active'}, and {lending} the final analysis."
        yield "The stops for futility do not bind." if study.non_binding else ""
        yield "" if study.timing else "Patients at a look are taken as fully followed."
    if study.timing:
        yield from _timing(study, study.timing)
    if study.min_estimate:
        yield f"At the final analysis an active basket also needs an estimate above {_values(study.min_estimate)}."
    yield f"Posteriors are computed without sampling, and intervals are equal-tailed at {percent(study.level)}, conditional on any grouping."


_RULES = {
    "stop_at_most": "the number of its responders is at most",
    "min_probability": "P(rate > p0) is below",
    "min_predictive": "its predictive probability of success is below",
    "success_at_least": "the number of its responders is at least",
    "success_probability": "P(rate > p0) is above",
    "success_predictive": "its predictive probability of success is above",
}


def _looks(looks: Sequence[Look]) -> Iterator[str]:
    """Consecutive looks with the same bounds share a sentence."""
    for bounds, alike in groupby(looks, key=lambda look: look.bounds):
        rules: dict[str, list[str]] = {}
        for key, bound in bounds.items():
            reason = "success" if key.startswith("success") else "futility"
            rules.setdefault(reason, []).append(f"{_RULES[key]} {_values(bound)}")
        stops = ", and ".join(f"for {reason} if {' or '.join(own)}" for reason, own in rules.items())
        yield f"After {listed((_values(look.n) for look in alike), EVERYONE)} patients, a basket stops {stops}."
    if any(NEVER in np.atleast_1d(bound) for look in looks for bound in look.bounds.values()):
        yield f"A bound of {NEVER} stops no basket."


def _futility_counts(study: Study) -> Iterator[str]:
    """Once for each distinct rule. A study lists as many looks for every basket, so some stop nothing."""
    baskets = study.scenarios[0].names
    sizes = [for_each_basket(look.n, len(baskets), "n") for look in study.interims]
    bounds = [for_each_basket(look.stop_at_most, len(baskets), "stop_at_most") for look in study.interims]
    names: dict[tuple[str, ...], list[str]] = {}
    for j, name in enumerate(baskets):
        looks = zip(sizes, bounds, strict=True)
        stops = tuple(f"{most[j]} of the first {n[j]}" for n, most in looks if most[j] != NEVER)
        names.setdefault(stops, []).append(name)
    for stops, own in names.items():
        where = f"In {listed(own, EVERYONE)}"
        if stops:
            yield f"{where}, enrolment stops for futility if the responders are at most {', or '.join(stops)}."
        else:
            yield f"{where}, no interim analysis is held."


def _interval(study: Study) -> str:
    if study.timing and study.scan_weeks is None:
        return f"{study.timing.scan_months:g} months"
    return f"{study.scan_days / 7:g} weeks"


def _timing(study: Study, timing: Timing) -> Iterator[str]:
    looks = study.interims
    closing = f", until month {timing.close_after:g} at the latest" if timing.close_after else ""
    yield (
        f"Every basket opens at month 0. Patients enter as a Poisson process at {_values(timing.accrual)} a month{closing}, "
        f"and are scanned at intervals of {_interval(study)}."
    )
    if looks:
        latest = f", or at scan {timing.ready_after} if that is sooner" if timing.ready_after else ""
        ready = "at the first response or the last scan"
        if Endpoint.of(study).depends_on_days:
            ready = "once the endpoint is settled either way"
        yield (
            f"A patient is ready {ready}{latest}. Each basket holds a look when that look's "
            f"patients are ready, and its enrolment {'pauses' if timing.pause else 'goes on'} meanwhile; a look with only a "
            "futility count ends as soon as its last patient has entered and the count is exceeded."
        )
    if not all(look.counts_only for look in looks):
        yield "At a look that borrows, another basket lends its unbroken run of ready patients, with their scans so far."
    yield "The final analysis takes everyone who entered, fully followed."


def _method(study: Study, method: Method) -> str:
    model = method.configured(study.options.get(method.name, {}))
    return " ".join(filter(None, [f"{method.label}:", method.rule_text, model.describe(study.prior)]))


def _decision(
    study: Study, method: str, cutoff: float | tuple[float, ...], names: Sequence[str] | None = None
) -> str:
    if in_responders := study_in_responders(study, method):
        return in_responders
    evidence = "P(rate > p0)" if SIMULATED_METHODS[method].model.bayesian else "one minus its p-value"
    return f"A basket is declared active if {evidence} is above {_values(cutoff, names)}."


def _calibrated(goal: ErrorGoal) -> str:
    worst = f"It also holds {percent(goal.worst_alpha)} in every scenario. " if goal.worst_alpha else ""
    if goal.stress:
        worst += f"For a method that borrows, those include wider ones. {WIDER_SCENARIOS} "
    return (
        f"Each method's cut-off{' for each basket' if goal.per_basket else ''} is the smallest that holds the "
        f"{CONTROL_NAMES[goal.control]} at {percent(goal.alpha)} in the worst of the scenarios {quoted(goal.under, EVERYONE)}. "
        f"{worst}Control is not claimed for other scenarios. The reported error and power come from fresh replicates."
    )
