"""The final analysis of a chosen design, as steps that a reader can program, and its prior."""

import numpy as np
import pandas as pd

from basket_core import labels
from basket_core.analysis.borrowing import extra_patients
from basket_core.analysis.prior import prior_summary
from basket_core.base.wording import percent
from basket_core.planning.search.evaluated_design import EvaluatedDesign
from basket_core.planning.search.other_priors import under_other_priors
from basket_core.planning.search.problem import DesignProblem
from basket_core.protocol.design import Design
from basket_core.protocol.endpoint import chain_rules
from basket_core.protocol.final_rules import FinalRules
from basket_core.report.items import Item, Steps
from basket_core.report.sections.design_rules import merged_rows
from basket_core.report.sections.sizes import in_responders, responders_by_size
from basket_core.report.tables import GAIN, PERCENT, TENTHS, Table
from basket_core.simulation.characteristics import share_se
from basket_core.simulation.runner import Runner
from basket_core.trials.batch import Batch


def final_analysis(design: Design) -> list[Item]:
    if design.decided_by.borrows:
        return [
            "The final analysis is held once, when every basket has stopped or is full, and every patient's assessments "
            f"have ended. It uses the {design.decided_by.label} method, in these steps. A basket that closes before it is "
            "full is analysed in the same way, with the patients that it has.",
            Steps(tuple(_steps(design))),
        ]
    return [
        "Each basket is judged on its own responders, once every patient in it has met the endpoint or can no longer meet "
        "it. No basket's data bears on another's, and once its bounds are set the design uses no prior.",
        " ".join(in_responders(FinalRules.of(design), design.names)),
        f"The observed rate is reported with its {percent(design.level)} Clopper–Pearson interval."
        + (
            " An estimate and limits that allow for the interim analyses stand beside it."
            if design.looks
            else ""
        ),
        *responders_by_size(design),
    ]


def _steps(design: Design) -> list[str]:
    method, model = design.decided_by, design.procedure.model
    if not design.looks:
        taken = "Take every basket, with all of its patients."
    elif design.stopped_lend:
        taken = "Take every basket. One that has stopped contributes to borrowing with the patients it has, and stays not active."
    else:
        taken = "Take the baskets that have not stopped. One that has stopped does not contribute to borrowing, and is in no cluster."
    alone = " The estimate of a basket that has stopped comes from the same model, with that basket alone."
    return [
        f"{taken} In each, count the y responders among its n patients. A basket in which no patient has an evaluable "
        "assessment takes no part in borrowing, and is analysed alone with y = 0. In the steps that follow, the baskets are "
        "only those that take part.",
        *(method.rule.steps(chain_rules(design)) if method.rule else []),
        f"Each basket has a true rate p, and its own p0. {model.describe(design.prior)}",
        *model.steps(),
        "A basket that has not stopped is declared active if the posterior probability that p exceeds its p0, written "
        "P(rate > p0), is strictly above its cut-off in the table of decision rules. Otherwise it is not active. Its "
        f"estimate is the posterior mean of p, with the equal-tailed {percent(design.level)} credible interval."
        + (alone if design.looks and not design.stopped_lend else ""),
    ]


def priors(problem: DesignProblem, design: EvaluatedDesign, runner: Runner) -> list[Item]:
    """Nothing for a design that does not borrow."""
    if design.exact:
        return []
    table = _prior_table(problem, design.study.design())
    sizes = table.frame["effective_size"].round(1)
    worth = f"{sizes.min():.1f}" if sizes.nunique() == 1 else f"{sizes.min():.1f} to {sizes.max():.1f}"
    return [
        f"The prior uses no data from outside the trial. Its effective sample size is {worth} patients in a basket.",
        table,
        _other_priors(problem, design, runner),
    ]


def _prior_table(problem: DesignProblem, design: Design) -> Table:
    rate, size = prior_summary(design.procedure, design.level)
    at_target = np.rint(design.sizes * [own.p1 for own in problem.hypotheses]).astype(int)
    borrowed = extra_patients(
        design.procedure, Batch.of_counts(at_target[None], design.sizes[None]), None, design.level
    )
    frame = pd.DataFrame(
        {
            "basket": design.names,
            "p0": design.p0,
            "mean": rate.mean,
            "lower": rate.lower,
            "upper": rate.upper,
            "prior_above": rate.prob,
            "effective_size": size,
        }
        | ({} if borrowed is None else {"borrowed": borrowed})
    )
    note = (
        f"Lower and upper are the limits of the prior's {percent(design.level)} interval. The effective sample size is the "
        "a + b of the beta distribution with the prior's mean and variance."
    )
    if borrowed is not None:
        note += (
            " Extra patients is for a trial in which every basket is full, has its target response rate to the nearest "
            f"responder{', and is in the same cluster' if design.decided_by.rule else ''}. It is how many more patients "
            "the basket would need, without borrowing, for an interval as narrow as it then has."
        )
    columns = {
        "mean": ("Prior mean", PERCENT),
        "prior_above": ("Prior P(rate > p0)", PERCENT),
        "effective_size": ("Effective sample size", TENTHS),
        "borrowed": ("Extra patients", GAIN),
    }
    return Table("The prior of each basket's rate", merged_rows(frame.round(9)), note, columns)


def _other_priors(problem: DesignProblem, design: EvaluatedDesign, runner: Runner) -> Item:
    others = list(under_other_priors(problem, design, runner))
    if not others:
        return "No other prior was tried for this method."
    frame = pd.DataFrame(
        {"prior": label} | {key: getattr(one, key) for key in ("null_error", "worst_error", "fwer", "power")}
        for label, one in [("as designed", design), *others]
    )
    note = (
        "The interim analyses and the cut-offs stay as designed, and the simulated trials are the same. The "
        f"{labels.in_sentence(labels.FAMILY_WISE_ERROR)} is under the global null, and the power is the weakest basket's. "
        f"The standard errors are at most {share_se(0.5, design.study.replicates):.2%}."
    )
    return Table("Type I error and power under other priors", frame, note)
