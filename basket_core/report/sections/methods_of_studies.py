"""A report's methods section, written from the settings that were really used."""

from collections.abc import Callable, Iterator, Sequence
from itertools import compress, groupby

import numpy as np

from basket_core import labels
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
from basket_core.report.references import references_in
from basket_core.report.sections.scenario_labels import labelled, labelled_study
from basket_core.report.sections.sizes import study_in_responders
from basket_core.settings import CommonSettings
from basket_core.simulation.pooling import telling_scenarios
from basket_core.simulation.profiles import LESIONS
from basket_core.simulation.replication import Replication
from basket_core.simulation.short_form import patterns, rung_name
from basket_core.simulation.simulate import DesignResult
from basket_core.simulation.simulator.plan import Plan
from basket_core.simulation.study import Study, is_one_design

EVERYONE = 1000  # a plan leaves no name out of a list
MOST_RUNS = 12
WIDER_SCENARIOS = (
    "In each wider scenario one basket is at p0; one, two, half or all of the others lie above their own "
    "p0 by 0.5, 1, 1.5 or 2 times p1 − p0; and the rest are at p0 or half of it. For a method that uses "
    "trajectories, the baskets have the study's own shapes, or the null basket has more stable disease, or "
    "all have a shape fitted to real patients' lesions (Laleh et al. 2022). The scenarios were screened "
    "with few trials, and the highest estimated again on fresh ones. The maximum is that of the scenarios tried."
)


def for_baskets(values: Sequence[str], names: Sequence[str] | None = None) -> str:
    """One value for all, or each with its basket: by name, or else by number."""
    if len(set(values)) == 1:
        return values[0]
    if names is None or (len(values) > MOST_BORROWING and not _too_many(values, names)):
        return listed(_runs(values, names), EVERYONE)
    return listed((f"{value} for {name}" for name, value in zip(names, values, strict=True)), EVERYONE)


def with_reference(paragraphs: list[str]) -> list[str]:
    """The paragraphs, and then the full reference of each work that they cite."""
    return [*paragraphs, *references_in(paragraphs)]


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


def of_simulation(result: DesignResult, *purpose: str) -> list[str]:
    return of_study(result.study, result.version, *purpose)


def of_replication(result: Replication) -> list[str]:
    """Its findings have the reference of the replicated study already."""
    return [text for text in of_simulation(result) if text != labels.KOJIMA_REFERENCE]


def of_study(study: Study, version: str, *purpose: str) -> list[str]:
    return with_reference(study_paragraphs(study, version, *purpose))


def study_paragraphs(study: Study, version: str, *purpose: str) -> list[str]:
    """The methods of a study as it stands, without the references."""
    study = labelled_study(study)
    cutoffs = {name: study.cutoffs.get(name, study.cutoff or study.default_cutoff) for name in study.methods}
    decisions = {name: _decision(study, name, cutoff) for name, cutoff in cutoffs.items()}
    return _paragraphs(study, version, decisions, *purpose)


def of_calibration(result: Calibration) -> list[str]:
    result = labelled(result)
    decisions = {
        name: _decision(result.calibrated_study(), name, cutoff) for name, cutoff in result.cutoffs.items()
    }
    purpose = [_calibrated(result.goal)]
    if result.out_of_reach:
        methods = listed(SIMULATED_METHODS[name].label for name in result.out_of_reach)
        purpose.append(f"No cut-off holds that limit for {methods}; the strictest is used.")
    return with_reference(_paragraphs(result.study, result.version, decisions, *purpose))


def of_sample_size(result: SampleSize) -> list[str]:
    result = labelled(result)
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
    return with_reference(
        _paragraphs(result.study, result.version, decisions, _calibrated(result.goal), search)
    )


def of_sweep(result: Sweep) -> list[str]:
    where = f" (basket {result.basket})" if result.basket else ""
    values = listed((f"{one:g}" for one in result.values), EVERYONE)
    varied = f'The factor "{FACTORS[result.vary].label}"{where} took the values {values}.'
    return of_simulation(result, f'Only the scenario "{labelled(result).scenario}" was simulated. {varied}')


def _paragraphs(study: Study, version: str, decisions: dict[str, str], *purpose: str) -> list[str]:
    """The trials, each method with its rule for a decision, and what the simulation was for."""
    return [
        " ".join(_trials(study)),
        " ".join(filter(None, _interim_decisions(study))),
        *(f"{_method(study, SIMULATED_METHODS[name])} {rule}" for name, rule in decisions.items()),
        " ".join([*purpose, f"The calculations use basketlab {version}."]),
    ]


def _values(
    value: float | tuple[float, ...],
    names: Sequence[str] | None = None,
    show: Callable[[float], str] = "{:g}".format,
) -> str:
    """Too many to read in a sentence are given by their range. The tables and the study file have each."""
    values = np.atleast_1d(value)
    texts = [show(one) for one in values]
    if _too_many(texts, names):
        return f"{show(values.min())} to {show(values.max())} (by basket)"
    return for_baskets(texts, names)


def _names(study: Study) -> Sequence[str] | None:
    """The baskets' names, if they are given and every scenario has the same."""
    first, *others = {scenario.baskets for scenario in study.scenarios}
    return None if others else first


def _too_many(values: Sequence[str], names: Sequence[str] | None) -> bool:
    return len(values) > MOST_BORROWING and len(_runs(values, names)) > MOST_RUNS


def shapes_of_real_patients(study: Study) -> Iterator[str]:
    """The credit for the built-in profile, wherever the study has it."""
    for name, profile in study.profiles.items():
        if profile == LESIONS:
            yield f'The profile "{name}" was fitted to the measured lesions of 1,461 real patients (Laleh et al. 2022).'


def _trials(study: Study) -> Iterator[str]:
    planned = np.dot(np.arange(1, len(study.visits) + 1), study.visits)
    yield (
        f"Operating characteristics are estimated from {study.replicates:,} simulated trials in each "
        f"scenario, with seed {study.seed}; every method sees the same trials. Patients move between CR, "
        f"PR, SD and PD by their basket's transition matrix, with {planned:.1f} planned tumour assessments "
        f"on average{', and none after the first PD' if study.stop_at_pd else ''}."
    )
    yield from shapes_of_real_patients(study)
    for name, profile in study.profiles.items():
        if profile.switch_after is not None:
            yield f'In the profile "{name}" the matrix changes after assessment {profile.switch_after}.'
    if study.ne_rate:
        yield f"Each assessment is not evaluable with probability {study.ne_rate:g}."
    yield Endpoint.of(study).in_words()
    if Endpoint.of(study).depends_on_days:
        yield f"Assessments come every {_interval(study)} from the start of treatment."
    yield from _scenarios(study)
    if any(SIMULATED_METHODS[name].needs_scans for name in study.methods):
        yield chain_sentence(study)


def _scenarios(study: Study) -> Iterator[str]:
    rate, names = Endpoint.of(study).rate, _names(study)
    shown = [Plan(study, scenario) for scenario in telling_scenarios(study)]
    if names and is_one_design(study) and len(names) <= MOST_BORROWING and _two_rates_each(shown):
        yield from _named_baskets(shown, names, rate)
        yield from _active_baskets(shown, names)
        yield "A basket is null if its true rate is at most p0 + 0.001."
        return
    for plan in shown:
        own = plan.scenario.baskets
        yield (
            f'In "{plan.scenario.name}", which has {counted(plan.sizes.size, "basket")}, n is {_values(tuple(plan.sizes), own)}, '
            f"and the true {rate} is {_values(tuple(plan.true_rates), own, '{:.1%}'.format)}."
        )
    if others := len(study.scenarios) - len(shown):
        yield f"In {counted(others, 'further scenario')}, each basket is as in one of these."
    yield f"A basket is null if its true rate is at most p0 + 0.001, where p0 is {_values(study.p0, names, percent)}."


def _true_rates(plans: Sequence[Plan], basket: int, null: bool) -> set[str]:
    return {f"{plan.true_rates[basket]:.1%}" for plan in plans if plan.null[basket] == null}


def _two_rates_each(plans: Sequence[Plan]) -> bool:
    """Whether every basket has one true rate wherever it is null, and one wherever it is active."""
    baskets = range(plans[0].sizes.size)
    return all(len(_true_rates(plans, j, null)) == 1 for j in baskets for null in (True, False))


def _named_baskets(plans: Sequence[Plan], names: Sequence[str], rate: str) -> Iterator[str]:
    alike: dict[str, list[str]] = {}
    for j, name in enumerate(names):
        [null], [active] = _true_rates(plans, j, True), _true_rates(plans, j, False)
        text = (
            f"n = {plans[0].sizes[j]}, p0 = {percent(plans[0].p0[j])}, and a true {rate} of {null} when null "
            f"and {active} when active"
        )
        alike.setdefault(text, []).append(name)
    for text, own in alike.items():
        yield f"{listed(own, EVERYONE)} {'has' if len(own) == 1 else 'each have'} {text}."


def _active_baskets(plans: Sequence[Plan], names: Sequence[str]) -> Iterator[str]:
    """Which baskets are active in each scenario. A name that says so needs no more words."""
    standard, size = patterns(names, unlike=True), len(names)
    scenarios = listed((f'"{plan.scenario.name}"' for plan in plans), EVERYONE)
    yield f"The scenarios are {scenarios}."
    rungs = {rung_name(count, size) for count in range(1, size)}
    explained = set()
    for plan in plans:
        name, active = plan.scenario.name, tuple((~plan.null).tolist())
        who = listed(compress(names, active), EVERYONE)
        if standard.get(name) == active or name == f"{who} active":
            explained.add(name)
        else:
            yield f'In "{name}", {who or "no basket"} {"are" if sum(active) > 1 else "is"} active.'
    if explained & rungs:
        yield f'In "k of {size} active", the active baskets are the last k in this order: {listed(names, EVERYONE)}.'


def _interim_decisions(study: Study) -> Iterator[str]:
    by_basket = any(isinstance(value, tuple) for look in study.interims for _, value in look)
    if by_basket and all(look.futility_count_only for look in study.interims):
        yield from _futility_counts(study)
    elif by_basket:
        yield from _looks_by_basket(study)
    else:
        yield from (f"After {text}." for text in _looks(study.interims))
    if study.interims:
        lending = "still contributes to borrowing in" if study.stopped_baskets_lend else "takes no part in"
        succeeds = any(look.can_succeed for look in study.interims)
        yield "A basket that meets both a futility and a success rule stops for success." if succeeds else ""
        yield f"A stopped basket is {'active only if it stopped for success' if succeeds else 'not active'}, and {lending} the final analysis."
        yield "The futility bounds are non-binding." if study.non_binding else ""
        yield "" if study.timing else "Patients at an interim analysis are taken as fully followed."
    if study.timing:
        yield from _timing(study, study.timing)
    if study.min_estimate:
        yield f"At the final analysis an active basket also needs an estimate above {_values(study.min_estimate, _names(study))}."
    yield f"Posteriors are computed without sampling, and intervals are equal-tailed at {percent(study.level)}, conditional on any clusters."


_RULES = {
    "stop_at_most": "the number of its responders is at most",
    "min_probability": "P(rate > p0) is below",
    "min_predictive": "its predictive probability of success is below",
    "success_at_least": "the number of its responders is at least",
    "success_probability": "P(rate > p0) is above",
    "success_predictive": "its predictive probability of success is above",
}


def _looks(looks: Sequence[Look]) -> Iterator[str]:
    """What follows "After" in a sentence on one basket's looks. Consecutive ones with the same bounds share it."""
    for bounds, alike in groupby(looks, key=lambda look: look.bounds):
        rules: dict[str, list[str]] = {}
        for key, bound in bounds.items():
            if bound != NEVER:
                reason = "success" if key.startswith("success") else "futility"
                rules.setdefault(reason, []).append(f"{_RULES[key]} {bound:g}")
        if stops := ", and ".join(f"for {reason} if {' or '.join(own)}" for reason, own in rules.items()):
            yield f"{listed((str(look.n) for look in alike), EVERYONE)} patients, a basket stops {stops}"


def _looks_by_basket(study: Study) -> Iterator[str]:
    """Once for each distinct rule."""
    names: dict[tuple[str, ...], list[str]] = {}
    for j, name in enumerate(study.scenarios[0].names):
        own = [
            look.replace(**{key: value[j] for key, value in look if isinstance(value, tuple)})
            for look in study.interims
        ]
        names.setdefault(tuple(_looks(own)), []).append(name)
    for texts, alike in names.items():
        where = f"In {listed(alike, EVERYONE)}"
        yield (
            f"{where}: after {'; after '.join(texts)}." if texts else f"{where}, no interim analysis is held."
        )
    yield "A basket holds only the interim analyses that come before its last patient."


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
    closing = f" until month {timing.close_after:g} at the latest" if timing.close_after else ""
    yield (
        f"Every basket opens at month 0. Patients enter as a Poisson process{closing}, and have a tumour "
        f"assessment every {_interval(study)}. The accrual rate per month is "
        f"{_values(timing.accrual, _names(study))}."
    )
    if looks:
        latest = f", or at assessment {timing.ready_after} if that is sooner" if timing.ready_after else ""
        ready = "at the first response or the last assessment"
        if Endpoint.of(study).depends_on_days:
            ready = "once the endpoint is settled either way"
        yield (
            f"A patient is ready {ready}{latest}. Each basket holds an interim analysis when the patients "
            f"that it takes are ready, and enrolment {'pauses' if timing.pause else 'continues'} meanwhile. "
            "An interim analysis with only a futility count is passed as soon as its last patient has "
            "entered and the count is exceeded."
        )
    if not all(look.counts_only for look in looks):
        yield (
            "At an interim analysis that borrows, each other basket contributes its patients in order of "
            "entry, up to the first who is not yet ready, with their assessments so far."
        )
    yield "The final analysis takes everyone who entered, fully followed."


def _method(study: Study, method: Method) -> str:
    model = method.configured(study.options.get(method.name, {}))
    return " ".join(filter(None, [f"{method.label}:", method.rule_text, model.describe(study.prior)]))


def _decision(study: Study, method: str, cutoff: float | tuple[float, ...]) -> str:
    if in_responders := study_in_responders(study, method):
        return in_responders
    evidence = "P(rate > p0)" if SIMULATED_METHODS[method].model.bayesian else "one minus its p-value"
    return f"A basket is declared active if {evidence} is above {_values(cutoff, _names(study))}."


def _calibrated(goal: ErrorGoal) -> str:
    worst = (
        f"It also holds the maximum type I error, over all scenarios, at {percent(goal.worst_alpha)}. "
        if goal.worst_alpha
        else ""
    )
    where = "in the scenario" if len(goal.under) == 1 else "in the worst of the scenarios"
    if goal.stress:
        worst += f"For a method that borrows, those include wider ones. {WIDER_SCENARIOS} "
    return (
        f"Each method's cut-off{' for each basket' if goal.per_basket else ''} is the smallest that holds "
        f"the {CONTROL_NAMES[goal.control]} at {percent(goal.alpha)} {where} "
        f"{quoted(goal.under, EVERYONE)}. {worst}Control is not claimed for other scenarios. The reported "
        "type I error and power come from fresh replicates."
    )
