"""The comparison of designs."""

from functools import partial

import numpy as np
import pandas as pd

from basket_core.base.wording import percent
from basket_core.figures import designs
from basket_core.planning.cutoffs import CONTROL_NAMES
from basket_core.planning.search.designs import Designs
from basket_core.protocol.endpoint import Endpoint
from basket_core.report.items import Chart, Item, Sections
from basket_core.report.tables import HUNDREDTHS, PERCENT, TENTHS, TEXT, WHOLE, Table
from basket_core.simulation.simulator.plan import plans
from basket_core.simulation.study import Study, has_many_baskets

COLUMNS = {
    "null_error": ("Error: none active", PERCENT),
    "worst_error": ("Error: worst", PERCENT),
    "largest_n": ("Most patients", WHOLE),
    "expected_n_null": ("Expected: none active", TENTHS),
    "trial_months": ("Months, pausing", TENTHS),
    "trial_months_no_pause": ("Months, enrolling on", TENTHS),
    "expected_n_no_pause": ("Expected, enrolling on", TENTHS),
    "trial_months_no_pause_se": ("SE", HUNDREDTHS),
    "expected_n_no_pause_se": ("SE", HUNDREDTHS),
}
MOST_ACROSS = 8  # baskets that get a column each
RULE_NOTE = (
    "A rule such as 1/9, 8/34 stops a basket with 1 or fewer responders of 9, and calls it active with more than 8 of 34. "
    "A design that borrows ends by holding P(rate > p0) against its cut-off."
)


def _constraints(result: Designs) -> str:
    constraints = result.demands
    return (
        f"The endpoint is the {Endpoint.of(result.study).rate}. "
        f"A design must hold the {CONTROL_NAMES[constraints.control]} at {percent(constraints.alpha)} when no basket is active and at "
        f"{percent(constraints.worst_alpha or 0)} in every scenario, and reach {percent(constraints.power)} power in each active basket "
        f"with {constraints.active} of {len(result.design().baskets)} active."
    )


def _rules_by_design(result: Designs) -> Table:
    rules = pd.DataFrame(
        {"design": design.name}
        | {f"basket {j}": basket.rule for j, basket in enumerate(design.baskets)}
        | {"cutoff": None if design.exact else design.cutoff}
        for design in result.designs
    )
    names = {f"basket {j}": (basket.name, TEXT) for j, basket in enumerate(result.design().baskets)}
    return Table("Rules", rules.dropna(axis="columns", how="all"), RULE_NOTE, names, headline=True)


def _rules_by_basket(result: Designs) -> Table:
    rules = pd.DataFrame(
        {"basket": [basket.name for basket in result.design().baskets]}
        | {design.name: [basket.rule for basket in design.baskets] for design in result.designs}
    )
    headings = {
        one.name: (one.name if one.exact else f"{one.name}, cut-off {one.cutoff:g}", TEXT)
        for one in result.designs
    }
    return Table("Rules", rules, RULE_NOTE, headings, headline=True)


def true_rates_table(study: Study) -> Table:
    """Each basket's true rate in each scenario. Baskets that are too many to borrow get a row each."""
    names, title = study.scenarios[0].names, f"True {Endpoint.of(study).rate}"
    rates = {plan.scenario.name: plan.true_rates for plan in plans(study)}
    if has_many_baskets(study):
        rows, columns = {"basket": names}, rates
    else:
        rows, columns = (
            {"scenario": tuple(rates)},
            dict(zip(names, np.array([*rates.values()]).T, strict=True)),
        )
    frame = pd.DataFrame({**rows, **{f"column {k}": own for k, own in enumerate(columns.values())}})
    return Table(title, frame, columns={f"column {k}": (name, PERCENT) for k, name in enumerate(columns)})


def design_sections(result: Designs) -> Sections:
    frame, active = result.table(), result.demands.active
    months = frame.filter(regex="^design$|months|pause")
    repeated = ["fwer", "fwer_se"] if result.demands.control == "fwer" else []
    family_wise = "" if repeated else "; the family-wise one is with no basket active"
    frame = frame.drop(columns=["exact", *months.columns[1:], *repeated])
    alike = all(len({basket.rule for basket in design.baskets}) == 1 for design in result.designs)
    note = (
        f"Errors are the {CONTROL_NAMES[result.demands.control]}{family_wise}. Patients are "
        f"over the whole trial, and the power is with {active} active. A figure without ± is exact. One with it is simulated, "
        "and meets its limit if it is within two such standard errors."
    )
    columns = COLUMNS | {"expected_n": (f"Expected: {active} active", TENTHS)}
    table = Table(
        "Designs",
        frame if alike else frame.drop(columns="rule"),
        f"{RULE_NOTE} {note}" if alike else note,
        columns,
        True,
    )
    items: list[Item] = [_constraints(result), *result.findings, table]
    if result.study.timing:
        note = f"Simulated with {active} active. Enrolling on through a look saves time, and treats more patients. ± is the standard error."
        items.append(Table("Durations", months, note, COLUMNS, headline=True))
    if not alike:
        across = len(result.design().baskets) <= MOST_ACROSS
        items.append(_rules_by_design(result) if across else _rules_by_basket(result))
    return {
        "Choice of design": [
            *items,
            Chart(
                "Error, power and patients as more baskets are active",
                partial(designs.by_active, result),
                "The last baskets become active first. Dashed lines are the demands. A design that does not borrow has the same "
                "error and power in a basket, whatever the others do.",
            ),
            Chart(
                "Expected patients against the worst error",
                partial(designs.trade_off, result),
                "Lower and further left is better. A hollow point misses a demand.",
            ),
        ]
    }
