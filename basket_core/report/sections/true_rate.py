"""A running trial's credible intervals: their figure, their table, and what they rest on."""

from collections.abc import Iterator, Sequence
from functools import partial

import pandas as pd

from basket_core.base.wording import percent
from basket_core.figures import forecast
from basket_core.methods import find_method
from basket_core.monitoring.result import Monitoring
from basket_core.monitoring.true_rate import IN_PLACE_OF_A_TEST
from basket_core.protocol.endpoint import Endpoint
from basket_core.report.items import Chart, charts_in_parts
from basket_core.report.tables import PERCENT, TEXT, Table

NOT_RECORDED = (
    "This result has no credible intervals, since release 1.1.0 saved it. Monitor the cut again to get them."
)
JEFFREYS_PRIOR = "the Jeffreys prior, Beta({:g}, {:g})".format(*IN_PLACE_OF_A_TEST.prior)


def interval_heading(result: Monitoring) -> str:
    return f"{percent(result.settings.level)} credible interval"


def interval_text(limits: Sequence[float] | None) -> str | None:
    return None if limits is None else " to ".join(f"{limit:.1%}" for limit in limits)


def has_intervals(result: Monitoring) -> bool:
    return any(basket.true_rate for basket in result.baskets)


def interval_basis(result: Monitoring) -> str:
    """The model and the patients behind the intervals. It goes wherever they are shown."""
    if not has_intervals(result):
        return NOT_RECORDED
    method, settings = find_method(result.settings.method), result.settings
    if not method.model.bayesian:
        model = f"each basket alone with {JEFFREYS_PRIOR}, since the method is a test"
    elif method.borrows:
        model = f"the method {method.label}, with borrowing"
    else:
        model = f"the method {method.label}"
    text = f"The credible interval is on the true {Endpoint.of(settings).rate}. It rests on all enrolled patients, and on {model}."
    if result.imputations:
        return f"{text} Pending patients are not counted as non-responders: their outcomes are imputed from the forecast."
    if not result.knows_pending:
        return f"{text} Every patient is taken as finished, so it is too low if any can still respond."
    return text


def true_rate_charts(result: Monitoring) -> list[Chart]:
    if not has_intervals(result):
        return []
    title, draw = f"The true {Endpoint.of(result.settings).rate}", partial(forecast.true_rates, result)
    note = f"Each dot is a posterior mean. {interval_basis(result)}"
    return charts_in_parts(title, draw, result.baskets, forecast.MOST_ROWS, note)


def true_rate_table(result: Monitoring) -> list[Table]:
    """With pending patients, it shows how far they could move each interval."""
    rates = {basket.name: basket.true_rate for basket in result.baskets if basket.true_rate}
    if not rates:
        return []
    frame = pd.DataFrame(
        {"basket": name, **rate.model_dump(include={"mean", "lower", "upper", "prob_above_p0"})}
        for name, rate in rates.items()
    )
    note = f"The posterior mean, with the limits of its {interval_heading(result)}."
    if result.imputations:
        frame["none"] = [interval_text(rate.if_none_responds) for rate in rates.values()]
        frame["all"] = [interval_text(rate.if_all_respond) for rate in rates.values()]
        note += " The last two columns need no forecast: they are the interval if no pending patient meets the endpoint, and if all do."
    columns = {
        "mean": ("Estimate", PERCENT),
        "none": ("If none responds", TEXT),
        "all": ("If all respond", TEXT),
    }
    return [Table("The posterior of the true rate", frame, note, columns)]


def true_rate_methods(result: Monitoring) -> Iterator[str]:
    if not has_intervals(result):
        return
    method, plan = find_method(result.settings.method), result.settings.plan
    model = "under that model" if method.model.bayesian else f"for each basket alone under {JEFFREYS_PRIOR}"
    yield (
        f"Each {interval_heading(result)} is equal-tailed, and is of the posterior of the true rate {model}, given the "
        "enrolled patients. It is not adjusted for the interim analyses."
    )
    if method.chooses_groups:
        yield "The clusters are found from the data so far, and may change as the trial goes on."
    if result.imputations:
        yield (
            f"The ongoing patients' assessments are completed {result.imputations:,} times by the forecast's chain, and the "
            "posteriors of those trials are averaged, so the interval includes the uncertainty about the pending patients."
        )
    if (
        method.borrows
        and any(basket.stopped for basket in result.baskets)
        and not (plan and plan.stopped_lend)
    ):
        yield "A basket that has stopped is estimated alone."
