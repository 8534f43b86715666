"""The chosen design as the statistical section of a protocol."""

from functools import lru_cache, partial
from typing import Any

import numpy as np
import pandas as pd

from basket_core.base.wording import counted, listed, percent
from basket_core.figures import operating
from basket_core.methods import METHODS
from basket_core.planning.search.checks import example_trial, under_other_priors
from basket_core.planning.search.designs import Designs
from basket_core.planning.search.evaluated_design import EvaluatedDesign
from basket_core.planning.search.problem import DesignProblem, design_problem
from basket_core.planning.search.simulated_design import curve_rates
from basket_core.protocol.endpoint import Endpoint
from basket_core.protocol.stopping_rule import StoppingRule
from basket_core.report.items import Chart, Item, Sections
from basket_core.report.sections import methods_of_studies
from basket_core.report.sections.design_rules import basket_table, has_one_rule, site_instructions
from basket_core.report.sections.search import COLUMNS, maximum_error_sentence, true_rates_table
from basket_core.report.sections.simulation import true_rate_column
from basket_core.report.sections.sizes import responders_by_size
from basket_core.report.tables import PERCENT, PROBABILITY, TEXT, WHOLE, WHOLE_PERCENT, Table
from basket_core.simulation.characteristics import Characteristics, basket_rows, scenario_rows, share_se
from basket_core.simulation.cost import cost
from basket_core.simulation.runner import Runner
from basket_core.simulation.simulate import simulate
from basket_core.trials.trial import STATES

EXAMPLES = 3
MOST_CURVES = 9  # kinds of basket whose probability of success is tabulated
_at = lru_cache(maxsize=1024)(StoppingRule.at)


def protocol_cost(result: Designs) -> float:
    """Writing the sections simulates every scenario of the design."""
    return cost(result.design().study)


def protocol_sections(result: Designs, runner: Runner) -> Sections:
    design, runner = result.design(), runner.here()
    problem = design_problem(result.study, result.demands).for_rules(
        [one.stopping_rule for one in design.baskets], design.cutoff
    )
    return {
        f"The chosen design: {design.label}": _rules(problem, design),
        "Assumptions and scenarios": _assumptions(design),
        "Priors": _priors(problem, design, runner),
        "Operating characteristics": _characteristics(problem, design, runner),
        "Example trials": _examples(problem, design),
    }


def methods(result: Designs) -> list[str]:
    found = "The error and power of the designs that do not borrow are exact binomial sums."
    if not all(one.exact for one in result.designs):
        found += " A design that borrows was searched for on other simulated patients than those that its figures come from."
        found += f" {methods_of_studies.WIDER_SCENARIOS}" if result.demands.stress else ""
    return methods_of_studies.of_study(result.design().study, result.version, found)


def _rules(problem: DesignProblem, design: EvaluatedDesign) -> list[Item]:
    study, method = design.study, METHODS[design.method]
    cutoff = f"{design.cutoffs[0]:g}" if len(set(design.cutoffs)) == 1 else "its own cut-off"
    final = (
        "At its planned size, a basket is active if it has the responders that its last row asks for. No basket's data bears on another's."
        if design.exact
        else f"The baskets that reach their full size are analysed together by the method {method.label}, "
        f"{'with' if study.stopped_baskets_lend else 'without'} the data of those that stopped. One is active if the posterior "
        f"probability that its rate exceeds p0 is above {cutoff}. Since they borrow, no count of responders decides alone, "
        "and the type I error is known only at the planned sizes."
    )
    looks = (
        "At each look, a basket with no more responders than the bound stops for futility and is not active. Its enrolment "
        "pauses until the look can be decided. "
    )
    if study.non_binding:
        looks += "The bounds are not binding: the errors were held both with every stop obeyed and with none."
    else:
        looks += "The bounds are binding: the errors assume that they are obeyed."
    if design.nonbinding_error is not None:
        looks += f" If futility is ignored, the error with no basket active is {design.nonbinding_error:.1%}."
    missed = f"It does not meet the demands: {'; '.join(design.misses)}." if design.misses else ""
    size = (
        f"The trial has {counted(len(design.baskets), 'basket')} and at most {design.largest_n} patients. Each basket tests whether "
        f"its {Endpoint.of(study).rate} is above p0, with power at the target rate p1."
    )
    return [
        f"{size} {design.searched} {missed}".strip(),
        f"{looks} {final}" if study.interims else final,
        *site_instructions(design),
        decision_rules(problem, design),
        *responders_by_size(study.design()),
    ]


def decision_rules(problem: DesignProblem, design: EvaluatedDesign) -> Table:
    frame = pd.DataFrame(
        {
            "basket": basket.name,
            "n": n,
            "analysis": "Look" if n < basket.looks[-1] else "Final",
            "decision": words.capitalize()
            or ("Go on" if n < basket.looks[-1] else f"Active if P(rate > p0) is above {cutoff:g}"),
            "p0": own.p0,
            "p1": own.p1,
        }
        for basket, own, cutoff in zip(design.baskets, problem.hypotheses, design.cutoffs, strict=True)
        for n, words in zip(basket.looks, basket.stopping_rule.in_words(with_sizes=False), strict=True)
    )
    if _one_rule(problem, design):
        frame = frame.assign(basket="Each").drop_duplicates()
    return Table("Decision rules", frame, columns={"p1": ("p1", PERCENT), "n": ("Patients", WHOLE)})


def _one_rule(problem: DesignProblem, design: EvaluatedDesign) -> bool:
    return problem.alike and has_one_rule(design)


def _assumptions(design: EvaluatedDesign) -> list[Item]:
    study = design.study
    used = dict.fromkeys(name for scenario in study.scenarios for name in scenario.profiles)
    chains = pd.DataFrame(
        {"profile": name, "from": start} | dict(zip(STATES, row, strict=False))
        for name in used
        for profile in [study.process(name).profile]
        for start, row in zip(
            ["Entry", *STATES], [profile.initial or (), *(profile.transitions or ())], strict=False
        )
    )
    return [
        "Patients are independent, and every patient who enters counts in n. The errors are shown for these scenarios only.",
        true_rates_table(study),
        Table(
            "Chances of the next scan's state",
            chains,
            "A profile that is given by its rate alone has a synthetic shape, which is not fitted to any trial.",
            {state: (state, PERCENT) for state in STATES},
        ),
    ]


def _priors(problem: DesignProblem, design: EvaluatedDesign, runner: Runner) -> list[Item]:
    if design.exact:
        return [
            "Once its bounds are set, the design uses no prior. Its decisions rest on the responder counts alone."
        ]
    study = design.study
    model = METHODS[design.method].configured(study.options.get(design.method, {}))
    frame = pd.DataFrame(
        {"prior": label} | {key: getattr(one, key) for key in ("null_error", "worst_error", "fwer", "power")}
        for label, one in [("as designed", design), *under_other_priors(problem, design, runner)]
    )
    if len(frame) == 1:
        return [model.describe(study.prior), "No other prior was tried for this method."]
    note = (
        "The looks and the cut-off stay as designed, and the simulated trials are the same. The standard errors are at most "
        f"{share_se(0.5, study.replicates):.2%}."
    )
    return [model.describe(study.prior), Table("Error and power under other priors", frame, note, COLUMNS)]


def _with_exact_figures(design: EvaluatedDesign, row: Characteristics) -> Characteristics:
    """What binomial sums give takes the place of its simulated value, so that no figure has two values."""
    pairs = [(basket.stopping_rule, rate) for basket, rate in zip(design.baskets, row.true_orr, strict=True)]
    reject, patients = np.array([_at(*pair) for pair in pairs]).T
    exact: dict[str, Any] = {"expected_n": tuple(patients.tolist())}
    if design.exact:
        exact["reject"], null = tuple(reject.tolist()), np.array(row.null)
        for key, which in ("fwer", null), ("any_power", ~null):
            exact[key] = float(1 - np.prod(1 - reject[which])) if which.any() else None
    return row.model_copy(update=exact)


def _success_table(problem: DesignProblem, design: EvaluatedDesign) -> Table:
    """At the rates at which a design that borrows is simulated."""
    rows = []
    for kind in dict.fromkeys(problem.kinds):
        basket, own = design.baskets[kind], problem.hypotheses[kind]
        points = dict(zip(basket.curve.rates, basket.curve.success, strict=True)) if basket.curve else {}
        if design.exact:
            points = {rate: _at(basket.stopping_rule, rate)[0] for rate in curve_rates(own)}
        names = [one.name for one, its in zip(design.baskets, problem.kinds, strict=True) if its == kind]
        rows += [
            {"basket": "Each" if problem.alike else listed(names), "true_orr": rate, "success": success}
            for rate, success in points.items()
        ]
    note = "Simulated, with the other baskets as in the scenario for the power. Away from p1, a figure may be off by a few points."
    return Table(
        "Probability of success by true rate",
        pd.DataFrame(rows),
        "" if design.exact else note,
        {"success": ("Probability of success", PERCENT if design.exact else WHOLE_PERCENT)},
    )


def _characteristics(problem: DesignProblem, design: EvaluatedDesign, runner: Runner) -> list[Item]:
    study = design.study
    rows = [_with_exact_figures(design, row) for row in simulate(study, runner=runner).results]
    trial = scenario_rows(rows).filter(
        [
            "scenario",
            "fwer",
            "fwer_se",
            "any_power",
            "any_power_se",
            "trial_months",
            "trial_months_se",
            "trial_months_p10",
            "trial_months_p90",
        ]
    )
    trial = trial.drop(columns=["fwer_se", "any_power_se"] if design.exact else [], errors="ignore")
    trial.insert(1, "expected_n", [sum(row.expected_n) for row in rows])
    baskets = basket_rows(rows)
    alike = _one_rule(problem, design) and not (study.timing and isinstance(study.timing.accrual, tuple))
    if alike:
        baskets["basket"] = baskets["null"].map({True: "Null", False: "Active"})
        baskets = baskets.groupby(["scenario", "basket"], sort=False).mean(numeric_only=True).reset_index()
    baskets = baskets.filter(
        [
            "scenario",
            "basket",
            "true_orr",
            "reject",
            "reject_se",
            "stopped",
            "expected_n",
            "months",
            "bias",
            "coverage",
        ]
    )
    baskets = baskets.drop(columns=["reject_se"] if design.exact else [])
    level = f"Coverage is that of the {percent(study.level)} intervals. Estimates and intervals are not adjusted for the looks."
    if alike:
        level += " Baskets that are alike are averaged."
    title = "Exact error and power" if design.exact else "Error and power"
    items: list[Item] = [
        basket_table(design, title),
        *filter(None, [maximum_error_sentence(problem.constraints, design)]),
    ]
    if len(set(problem.kinds)) <= MOST_CURVES and len((success := _success_table(problem, design)).frame):
        items.append(success)
    return [
        *items,
        f"{'Chances of being declared active and expected sizes' if design.exact else 'Expected sizes'} are exact. The other figures below come from {study.replicates:,} simulated trials a scenario, with seed {study.seed}. The Monte Carlo "
        f"standard error (±) of a chance is {share_se(0.05, study.replicates):.2%} at 5%, and at most {share_se(0.5, study.replicates):.2%}.",
        Table("The whole trial, by scenario", trial),
        Table(
            "Each basket, by scenario",
            baskets,
            f"Declared active is a null basket's type I error, and an active one's power. {level}",
            true_rate_column(study),
        ),
        Chart("The scenarios' true rates", partial(operating.true_rates, study), "A dashed line is p0."),
    ]


def _examples(problem: DesignProblem, design: EvaluatedDesign) -> list[Item]:
    scenario, study = problem.for_power[0], design.study
    columns = {"responders": ("Responders at each look", TEXT), "evidence": ("P(rate > p0)", PROBABILITY)}
    tables = [
        Table(
            f"Trial {number}",
            pd.DataFrame(example_trial(study, scenario, number)).drop(
                columns=["evidence"] if design.exact else []
            ),
            columns=columns,
        )
        for number in range(1, min(EXAMPLES, study.replicates) + 1)
    ]
    return [
        f'These are the first simulated trials of the scenario "{scenario}". Their patients are synthetic.',
        *tables,
    ]
