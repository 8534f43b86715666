"""The operating characteristics of a chosen design, and how they were computed."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from basket_core.base.wording import listed, percent
from basket_core.planning.search.designs import Designs
from basket_core.planning.search.evaluated_design import EvaluatedDesign
from basket_core.planning.search.problem import DesignProblem
from basket_core.planning.search.simulated_design import CURVE_STEPS, curve_rates
from basket_core.protocol.stopping_rule import StoppingRule
from basket_core.report.items import Item
from basket_core.report.sections.design_rules import basket_table, has_one_rule, merged_rows
from basket_core.report.sections.methods_of_studies import WIDER_SCENARIOS, shapes_of_real_patients
from basket_core.report.sections.scenario_labels import labelled, scenario_labels
from basket_core.report.sections.search import by_active_chart, maximum_error_sentence, success_chart
from basket_core.report.tables import PERCENT, TENTHS, WHOLE_PERCENT, Table
from basket_core.simulation.characteristics import Characteristics, basket_rows, scenario_rows, share_se
from basket_core.simulation.runner import Runner
from basket_core.simulation.simulate import simulate
from basket_core.simulation.study import Study
from basket_core.trials.trial import STATES

ALSO_WIDER = (
    "The maximum type I error is also taken over wider scenarios, with other rates than p0 and p1. Their trials differ in "
    "number and weight, so each has a standard error of its own."
)
_at = lru_cache(maxsize=1024)(StoppingRule.at)


def scenario_figures(design: EvaluatedDesign, runner: Runner) -> list[Characteristics]:
    """What binomial sums give takes the place of its simulated value, so that no figure has two values."""
    return [
        _with_exact_figures(design, row) for row in labelled(simulate(design.study, runner=runner)).results
    ]


def _with_exact_figures(design: EvaluatedDesign, row: Characteristics) -> Characteristics:
    pairs = [(basket.stopping_rule, rate) for basket, rate in zip(design.baskets, row.true_orr, strict=True)]
    reject, patients = np.array([_at(*pair) for pair in pairs]).T
    exact: dict[str, Any] = {
        "expected_n": tuple(patients.tolist()),
        "stopped": tuple(max(1 - rule.chances(rate).completed.sum(), 0) for rule, rate in pairs),
    }
    if design.exact:
        exact["reject"], null = tuple(reject.tolist()), np.array(row.null)
        for key, which in ("fwer", null), ("any_power", ~null):
            exact[key] = float(1 - np.prod(1 - reject[which])) if which.any() else None
    return row.model_copy(update=exact)


def characteristics(result: Designs, problem: DesignProblem, rows: Sequence[Characteristics]) -> list[Item]:
    design = result.design()
    alone = result.model_copy(update={"designs": (design,)})
    items: list[Item] = [
        "A basket is null if its true rate is p0 or lower, and active if it is p1. The global null is the scenario in "
        f'which every basket is at p0. In a scenario such as "{problem.for_power[0]}", the active baskets are the last ones '
        "in the order of the tables.",
        *filter(None, [maximum_error_sentence(problem.constraints, design)]),
        _by_basket(problem, design),
    ]
    if design.exact or design.baskets[0].curve:
        items += [success_chart(alone), _success_table(problem, design)]
    if not design.exact:
        items.append(by_active_chart(alone))
    items += [_whole_trial(design, rows), _main_scenarios(problem, design, rows)]
    return items if design.exact or _alike(problem, design) else [*items, _every_scenario(design, rows)]


def _by_basket(problem: DesignProblem, design: EvaluatedDesign) -> Table:
    table = basket_table(design, "Type I error, power and sample size", with_rules=False)
    if design.exact:
        return table
    names = scenario_labels(design.study)
    scenarios = listed((f'"{names.get(name, name)}"' for name in problem.for_power), len(problem.for_power))
    return replace(
        table, note=f"{table.note} The power is a basket's lowest where it is active in {scenarios}."
    )


def _alike(problem: DesignProblem, design: EvaluatedDesign) -> bool:
    timing = design.study.timing
    return problem.alike and has_one_rule(design) and not (timing and isinstance(timing.accrual, tuple))


def _success_table(problem: DesignProblem, design: EvaluatedDesign) -> Table:
    """At the rates at which a design that borrows is simulated. Unlike baskets share columns by their distance from p0."""
    rows = []
    for basket, own in zip(design.baskets, problem.hypotheses, strict=True):
        if basket.curve:
            points = {
                round(rate, 10): success
                for rate, success in zip(basket.curve.rates, basket.curve.success, strict=True)
            }
        else:
            points = {rate: _at(basket.stopping_rule, rate)[0] for rate in curve_rates(own)}
        rates = {_place(step): round(own.p0 + step * (own.p1 - own.p0), 10) for step in CURVE_STEPS}
        rates = {"p0/2": round(own.p0 / 2, 10), **rates}
        if problem.alike:
            rates = {percent(rate): rate for rate in points if rate}
        if basket.curve:  # these few trials would contradict the type I errors, which come from many more
            rates = {heading: rate for heading, rate in rates.items() if rate > round(own.p0, 10)}
        rows.append({"basket": basket.name} | {heading: points.get(rate) for heading, rate in rates.items()})
    frame = merged_rows(pd.DataFrame(rows).dropna(axis="columns", how="all"))
    note = "Each column is a true rate." if problem.alike else "Each column is a true rate, with δ = p1 − p0."
    if not design.exact:
        note += " The other baskets are as in the scenario for the power. Away from p1, a simulated figure may be off by a few points."
    columns = {key: (key, PERCENT if design.exact else WHOLE_PERCENT) for key in frame.columns[1:]}
    return Table("Probability of success by true rate", frame, note, columns)


def _place(step: float) -> str:
    if step in (0, 1):
        return "p1" if step else "p0"
    return f"p0 + {step:g}δ"


def _whole_trial(design: EvaluatedDesign, rows: Sequence[Characteristics]) -> Table:
    simulated = [] if design.exact else ["_se"]
    keys = [key + end for key in ("fwer", "any_power") for end in ["", *simulated]]
    months = ["trial_months" + end for end in ("", "_se", "_p10", "_p90")]
    frame = scenario_rows(rows).filter(["scenario", *keys, *months])
    frame.insert(1, "expected_n", [sum(row.expected_n) for row in rows])
    note = (
        "The family-wise error is the probability that some null basket is declared active, and the any-basket power that "
        "some active one is."
    )
    columns = {f"trial_months_p{share}": (f"Duration, {share}th percentile", TENTHS) for share in (10, 90)}
    return Table("The whole trial, by scenario", frame, note, columns)


def _main_scenarios(
    problem: DesignProblem, design: EvaluatedDesign, rows: Sequence[Characteristics]
) -> Table:
    """Without borrowing, a basket's figures are the same whatever the others do, so two scenarios give them all."""
    frame, alike = basket_rows(rows), _alike(problem, design)
    if design.exact or not alike:
        main = {row.scenario for row in rows if len(set(row.null)) == 1}
        frame = frame[frame["scenario"].isin(main if design.exact else {*main, problem.for_power[0]})]
    note = (
        "Declared active is a null basket's type I error, and an active one's power. Bias and coverage are those of the "
        f"estimate and its {percent(design.study.level)} interval, whether or not the basket stopped. They are not adjusted for stopping early."
    )
    if alike:
        frame = frame.assign(basket=frame["null"].map({True: "Null", False: "Active"}))
        frame = frame.groupby(["scenario", "basket"], sort=False).mean(numeric_only=True).reset_index()
        note += " Baskets that are alike are averaged."
    stops = ["stopped", "expected_n"] if design.study.interims else []
    reject = ["reject"] if design.exact else ["reject", "reject_se"]
    keys = ["scenario", "basket", "true_orr", *reject, *stops, "bias", "coverage"]
    return Table("Each basket, by scenario", frame[keys], note)


def _every_scenario(design: EvaluatedDesign, rows: Sequence[Characteristics]) -> Table:
    frame = pd.DataFrame(
        {
            "scenario": row.scenario,
            "active baskets": _active_baskets(row),
            "highest_error": max(row.errors, default=None),
            "lowest_power": min(row.powers, default=None),
            "highest_power": max(row.powers, default=None),
        }
        for row in rows
    )
    note = f"Over the scenario's null baskets, and its active ones. Each is from {design.study.replicates:,} trials."
    columns = {
        "highest_error": ("Highest type I error", PERCENT),
        "highest_power": ("Highest power", PERCENT),
    }
    return Table("Type I error and power in every scenario", frame, note, columns)


def _active_baskets(row: Characteristics) -> str:
    active, null = (
        [name for name, is_null in zip(row.baskets, row.null, strict=True) if is_null == side]
        for side in (False, True)
    )
    if not (active and null):
        return "All" if active else "None"
    return listed(active, len(active)) if len(active) <= len(null) else f"All but {listed(null, len(null))}"


def how_computed(result: Designs) -> list[Item]:
    design = result.design()
    study, needs_scans = design.study, design.study.design().decided_by.needs_scans
    exact = "The type I errors, the power, the" if design.exact else "The"
    sources = (
        f"{exact} probabilities of stopping early and the expected sample sizes are exact binomial sums. The other figures "
        f"come from {study.replicates:,} simulated trials of each scenario, with seed {study.seed}, in basketlab "
        f"{result.version}. ± is a Monte Carlo standard error. That of a probability is {share_se(0.05, study.replicates):.2%} "
        f"at 5%, and at most {share_se(0.5, study.replicates):.2%}."
    )
    items: list[Item] = [sources, " ".join(_simulated_patients(study))]
    if not design.exact:
        wider = f" {ALSO_WIDER} {WIDER_SCENARIOS}" if result.demands.stress else ""
        items.append(
            f"The figures come from other simulated patients than those on which the design was chosen.{wider}"
        )
    return [*items, _profiles(study)] if needs_scans else items


def _simulated_patients(study: Study) -> Iterator[str]:
    shares = [f"{count} with probability {share:.4g}" for count, share in enumerate(study.visits, 1) if share]
    yield (
        "Simulated patients are independent, and move between CR, PR, SD and PD as a Markov chain that gives their basket's "
        f"true rate. Their number of planned assessments is {listed(shares, len(shares))}."
    )
    yield from shapes_of_real_patients(study)
    if study.stop_at_pd:
        yield "The first PD is the last assessment."
    yield f"Assessments come every {study.scan_days / 7:.3g} weeks, and each is evaluable."
    if study.timing:
        yield "Every basket opens at month 0, and its patients enter as a Poisson process at its accrual rate."


def _profiles(study: Study) -> Table:
    """A row for each profile, so that the table stays short where every basket has its own."""
    used = dict.fromkeys(name for scenario in study.scenarios for name in scenario.profiles)
    starts = ["First assessment", *(f"After {state}" for state in STATES[: 3 if study.stop_at_pd else 4])]
    frame = pd.DataFrame(
        {"profile": name}
        | {
            start: " / ".join(f"{100 * share:.1f}" for share in row)
            for start, row in zip(starts, [profile.initial or (), *(profile.transitions or ())], strict=False)
        }
        for name in used
        for profile in [study.process(name).profile]
    )
    note = "Each cell has the percentages of CR, PR, SD and PD. A profile that was given by its rate alone has a synthetic shape."
    for name in used:
        if switch := study.process(name).profile.switch_after:
            note += f' In "{name}" they change after assessment {switch}, as the study file says.'
    return Table("The simulated patients' next state", frame, note)
