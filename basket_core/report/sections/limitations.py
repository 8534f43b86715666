"""What a chosen design does not promise."""

from collections.abc import Iterator, Sequence

from basket_core.base.wording import listed, percent
from basket_core.planning.cutoffs import exceeds
from basket_core.planning.search.designs import Designs
from basket_core.planning.search.evaluated_design import EvaluatedDesign
from basket_core.planning.search.findings import WORTH_MENTIONING
from basket_core.planning.search.names import AT_WORST
from basket_core.report.items import Item, Steps
from basket_core.simulation.characteristics import Characteristics


def limitations(result: Designs, rows: Sequence[Characteristics]) -> list[Item]:
    design = result.design()
    own = [] if design.exact else _with_borrowing(result, design, rows)
    return [Steps((*_of_every_design(result, design, rows), *own), numbered=False)]


def _of_every_design(
    result: Designs, design: EvaluatedDesign, rows: Sequence[Characteristics]
) -> Iterator[str]:
    yield (
        "There is no control arm. If p0 is lower than the rate that these patients would have without the treatment, the "
        "type I error is higher than stated."
    )
    if result.demands.control == "basket" and len(design.baskets) > 1:
        highest = max(row.fwer or 0 for row in rows)
        yield (
            "The type I error is held in each basket, and not over the trial. The probability that some null basket is "
            f"declared active is {design.fwer:.1%} under the global null"
            + (
                f", and up to {highest:.1%} in other scenarios."
                if round(highest, 3) > round(design.fwer, 3)
                else "."
            )
        )
    if design.study.interims:
        waiting = "The expected sample sizes suppose that enrolment waits for each interim analysis."
        if design.expected_n_null_no_pause is not None:
            waiting += (
                f" If it never waits, the trial expects {design.expected_n_null_no_pause:.1f} patients under the global null, "
                f"against {design.expected_n_null:.1f}."
            )
        yield waiting
    yield _on_estimates(design, rows)
    yield (
        "The figures suppose that patients are independent, and that none misses an assessment. A missed one can hide a "
        "response, which lowers the power."
    )


def _on_estimates(design: EvaluatedDesign, rows: Sequence[Characteristics]) -> str:
    if design.exact and not design.study.interims:
        return "Each estimate rests on one basket's few patients, so its interval is wide."
    causes = "Stopping for futility biases" if design.exact else "The prior, borrowing and any stops bias"
    bias = [100 * value for row in rows for value in row.bias]
    return (
        f"{causes} the estimates. Over the baskets and scenarios, the bias runs from {min(bias):+z.1f} to {max(bias):+z.1f} "
        f"percentage points, and the {percent(design.study.level)} interval covers the true rate in at least "
        f"{min(share for row in rows for share in row.coverage):.0%} of trials."
    )


def _with_borrowing(
    result: Designs, design: EvaluatedDesign, rows: Sequence[Characteristics]
) -> Iterator[str]:
    constraints, method = result.demands, design.study.design().decided_by
    yield (
        f"A basket's verdict depends on the other baskets. So the {constraints.error_name} is {design.null_error:.1%} under "
        f"the global null, but up to {design.worst_error:.1%} in the scenarios tried, and it can be higher in others. "
        "Borrowing cannot gain power while the error is held whatever the other baskets do (Kopp-Schneider, Calderazzo and "
        "Wiesenfarth 2020)."
    )
    if (lowest := min(power for row in rows for power in row.powers)) < constraints.power:
        yield (
            f"The power is required with {constraints.active} of {len(design.baskets)} baskets active. In the least "
            f"favourable scenario, an active basket has {lowest:.1%}."
        )
    if simpler := _simpler(result, design):
        yield simpler
    yield (
        "The type I errors and the power are simulated. Where one lies within about two standard errors of its limit, its true "
        "value may lie beyond it. They were simulated at the planned sizes only, and have to be simulated again if a basket "
        "ends at another."
    )
    if method.chooses_groups:
        yield (
            "The clusters are chosen from the same few patients, so they can change with one patient's outcome. The "
            "intervals do not allow in full for that choice."
        )
    if method.needs_scans:
        yield (
            "The clustering supposes that a patient's next state depends only on the present one, in the same way at every "
            "assessment. The figures depend on how the simulated patients move between states, and on their follow-up."
        )


def _simpler(result: Designs, design: EvaluatedDesign) -> str:
    """Says so where a design without borrowing meets the constraints with about as few patients, or fewer."""
    most = design.expected_n_null / (1 - WORTH_MENTIONING)
    others = [
        one
        for one in result.designs
        if one.exact
        and one.meets
        and one.name != AT_WORST
        and one.expected_n_null < most
        and not exceeds(one.worst_error, result.demands.alpha)
    ]
    if not others:
        return ""
    others.sort(key=lambda one: one.expected_n_null)
    sizes = listed(f"{one.expected_n_null:.1f} with {one.label}" for one in others)
    return (
        f"Borrowing does not beat a simpler design here. The expected sample size under the global null is "
        f"{design.expected_n_null:.1f}, against {sizes}. {'Those meet' if others[1:] else 'That one meets'} the constraints "
        f"without borrowing, with a maximum {result.demands.error_name} of {percent(result.demands.alpha)} or less."
    )
