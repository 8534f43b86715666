"""The efficacy table, and the times to progression, of an analysis or a running trial."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial

import pandas as pd

from basket_core.analysis.censoring import gap_rule
from basket_core.analysis.efficacy import CATEGORIES, Efficacy
from basket_core.analysis.result import BasketResult
from basket_core.analysis.settings import Settings
from basket_core.analysis.survival import LifeTable
from basket_core.base.binomial import exact_limits
from basket_core.base.wording import percent
from basket_core.figures.survival import MOST_CURVES, Curve, kaplan_meier
from basket_core.monitoring.result import BasketForecast
from basket_core.protocol.endpoint import Endpoint
from basket_core.protocol.timing import DAYS_A_MONTH
from basket_core.report.items import Item, charts_in_parts
from basket_core.report.tables import PERCENT, TENTHS, WHOLE, Table
from basket_core.trials.source import Source

ALL = "All baskets"
# By key: the title, what the curve shows, where it begins, and who is in it.
TIMES = {
    "duration": ("Duration of response", "Still responding", "the first response", "Responders"),
    "progression_free": (
        "Progression-free survival",
        "Progression-free",
        "the start of treatment",
        "Patients",
    ),
}


def efficacy_items(
    names: Sequence[str], baskets: Sequence[BasketResult | BasketForecast], settings: Settings, source: Source
) -> list[Item]:
    named = {name: basket for name, basket in zip(names, baskets, strict=True) if basket.best_response}
    if not named:
        return []
    items: list[Item] = [*_endpoint(named, settings), *_best_responses(named, settings, source)]
    for key in TIMES:
        items += _times(key, {name: getattr(one, f"{key}_table") for name, one in named.items()}, settings)
    return items


def _endpoint(baskets: Mapping[str, BasketResult | BasketForecast], settings: Settings) -> list[Table]:
    """An endpoint with a time cannot be read from the best responses, so it has a table of its own."""
    endpoint = Endpoint.of(settings)
    if not endpoint.has_time:
        return []
    counts = pd.DataFrame(
        {key: getattr(one, key) for key in ("n", "responders", "pending")} for one in baskets.values()
    )
    names = list(baskets)
    if not counts["pending"].any():
        counts = counts.drop(columns="pending")
    if len(names) > 1:
        names, counts.loc[len(counts)] = [*names, ALL], counts.sum()
    frame = pd.DataFrame({"basket": names}).join(counts).assign(rate=counts["responders"] / counts["n"])
    frame["lower"], frame["upper"] = exact_limits(counts["responders"], counts["n"], settings.level)
    columns = {"responders": ("Met the endpoint", WHOLE), "pending": ("Pending", WHOLE)}
    columns |= {key: (key.capitalize(), PERCENT) for key in ("rate", "lower", "upper")}
    note = f"{endpoint.in_words()} The limits are {percent(settings.level)} Clopper–Pearson limits, with no allowance for interim analyses."
    return [Table(endpoint.title, frame, note, columns, headline=True)]


def _best_responses(baskets: Mapping[str, Efficacy], settings: Settings, source: Source) -> list[Table]:
    counts, names = pd.DataFrame(dict(one.best_response or {}) for one in baskets.values()), list(baskets)
    if len(names) > 1:
        names, counts.loc[len(counts)] = [*names, ALL], counts.sum()
    rates = pd.DataFrame({"basket": names, "n": counts.sum(axis=1)})
    best = rates.join(counts)
    columns = {key: (key, WHOLE) for key in CATEGORIES} | {"none": ("Not assessed", WHOLE)}
    for key, states in ("ORR", CATEGORIES[:2]), ("DCR", CATEGORIES[:3]):
        y = counts[list(states)].sum(axis=1)
        rates[key] = y / rates["n"]
        rates[f"{key} lower"], rates[f"{key} upper"] = exact_limits(y, rates["n"], settings.level)
        columns |= {name: (name, PERCENT) for name in rates.columns[-3:]}
    if settings.confirm is not None:
        columns["ORR"] = "Confirmed ORR", PERCENT
    first = next(iter(baskets.values()))
    note = _rules(first, settings, source)
    if any(one.pending for one in baskets.values()):
        note += " A pending patient stands under their best response so far."
    rate_note = f"From the best responses: ORR is CR or PR, and DCR adds SD, each with {percent(settings.level)} Clopper–Pearson limits."
    if first.duration is None:
        rate_note += " Duration of response and progression-free survival need the dates or study days of the assessments."
    elif first.progression_free is None:
        rate_note += " Progression-free survival needs the start of treatment."
    if first.knows_deaths is False:
        rate_note += " No dates of death were read, so only a PD ends the times below."
    return [
        Table("Best overall response", best, note, columns, headline=True),
        Table("Response and disease control", rates, rate_note, columns, headline=True),
    ]


def _rules(basket: Efficacy, settings: Settings, source: Source) -> str:
    if source.reading.best_response:
        text = "Each patient's best response is taken as the file gives it."
        if settings.confirm is not None:
            text += (
                f" It calls them confirmed; that this was after {settings.confirm} days cannot be checked."
            )
        return text
    text = "Best response is taken over the tumour assessments up to the first PD. "
    if settings.confirm is not None:
        text += f"A CR or PR that is not confirmed after {settings.confirm} days counts as SD. "
    if basket.progression_free is None and not basket.sd_waits:
        return text + "Without start dates and dated assessments, SD counts however early it was seen."
    return text + f"SD counts from {settings.min_sd} days after the start, and is NE before that."


def _times(key: str, tables: dict[str, LifeTable | None], settings: Settings) -> list[Item]:
    (title, what, since, who), level = TIMES[key], settings.level
    if key == "duration" and settings.confirm is not None:
        since = "the first confirmed response"
    curves = [
        Curve(name, table, place)
        for place, (name, table) in enumerate(tables.items())
        if table and table.patients
    ]
    if not curves:
        return []
    pooled = [(ALL, LifeTable.pooled(curve.table for curve in curves))] if len(curves) > 1 else []
    rows = []
    for name, table in [*((curve.name, curve.table) for curve in curves), *pooled]:
        days = dict(table.median(level))
        months = {
            f"{part} months": days[part] and days[part] / DAYS_A_MONTH
            for part in ("median", "lower", "upper")
        }
        rows.append({"basket": name, "patients": table.patients, "events": days["events"], **months})
    columns = {
        "patients": (who, WHOLE),
        "events": ("PD or death", WHOLE),
        "median months": ("Median, months", TENTHS),
    }
    columns |= {f"{part} months": (part.capitalize(), TENTHS) for part in ("lower", "upper")}
    note = (
        f"From {since}, with {percent(level)} log-log limits; a dash is not reached, or cannot be estimated. The median is the first day on which the "
        "curve is at or below 50%. Where it lies exactly on 50% and then falls, SAS and R take the middle of that stretch; "
        "where it ends on exactly 50%, SAS gives no median."
    )
    if settings.max_gap is not None:
        note += f" {gap_rule(settings.max_gap)}."
    return [
        Table(title, pd.DataFrame(rows), note, columns, headline=True),
        *charts_in_parts(
            f"{title}: Kaplan–Meier curves",
            partial(kaplan_meier, what, since),
            curves,
            MOST_CURVES,
            "A tick marks a censored patient. The number at risk counts the patients with neither an event nor censoring before that month.",
        ),
    ]


def efficacy_methods(baskets: Sequence[Efficacy], settings: Settings, source: Source) -> Iterator[str]:
    first = next((basket for basket in baskets if basket.best_response), None)
    if first is None:
        return
    yield f"{_rules(first, settings, source)} Its rates have Clopper–Pearson limits."
    if first.duration is not None:
        survival = "" if first.progression_free is None else ", and progression-free survival from the start,"
        confirmed = "" if settings.confirm is None else " that was confirmed"
        yield (
            f"Duration of response runs from a responder's first CR or PR{confirmed}{survival} to the first PD or a recorded death, "
            "counting both days. Other patients are censored at their last evaluable assessment"
            f"{', or without one on day 1' if survival else ''}. Medians are Kaplan–Meier estimates with log-log limits."
        )
        if settings.max_gap is not None:
            yield f"{gap_rule(settings.max_gap)}."
