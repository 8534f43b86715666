"""The differences of design, endpoint and settings between the results of two cuts."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from basket_core.analysis.departures import EXEMPT, LABELS
from basket_core.analysis.result import Analysis
from basket_core.analysis.settings import PER_BASKET, named_parameters
from basket_core.base.wording import listed, percent
from basket_core.methods import find_method
from basket_core.monitoring.result import Monitoring
from basket_core.protocol.design import Design
from basket_core.protocol.endpoint import Endpoint

# These are compared under other names. Every other setting is compared as it stands, so a new one is never missed.
RESTATED = {
    *("method", "parameters", "endpoint", "weeks", "min_sd", "min_sd_given"),
    *(*PER_BASKET, *(f"{key}_by_basket" for key in PER_BASKET)),
}
# The reading choices that decide who is counted, and as what.
READING = {
    "where": "filter on the rows",
    "subjects_where": "filter on the subjects",
    "map": "meaning of the response values",
    "screen_failures": "rule for screen failures",
    "new_therapy": "column of a new therapy",
}


class ByBasket(dict[str, Any]):
    """A value for each basket, under today's spelling of its name."""


def differences(then: Monitoring | Analysis, now: Monitoring, names: Mapping[str, str]) -> Iterator[str]:
    """Each in a few words. `names` has the baskets of both results: today's name for each earlier one."""
    before, after = _choices(then, names), _choices(now, {name: name for name in names.values()})
    for label, value in after.items():
        if label in before and before[label] != value:
            yield _in_words(label, before[label], value)


def _choices(result: Monitoring | Analysis, names: Mapping[str, str]) -> dict[str, Any]:
    """By their labels. What a result does not record is left out."""
    settings, own, method = result.settings, result.names, find_method(result.settings.method)

    def by_basket(values: Sequence[Any]) -> ByBasket:
        return ByBasket(
            {names[name]: value for name, value in zip(own, values, strict=True) if name in names}
        )

    found: dict[str, Any] = {
        "endpoint": Endpoint.of(settings).rate,
        "method": method.label,
        "p0": by_basket([percent(basket.p0) for basket in result.baskets]),
        LABELS["cutoff"]: by_basket([basket.cutoff for basket in result.baskets]),
    }
    for key in "min_estimate", "alpha":
        values = getattr(settings, f"{key}_by_basket")
        found[LABELS[key]] = by_basket([values.get(name, getattr(settings, key)) for name in own])
    found |= {LABELS.get(key, key): value for key, value in settings if key not in EXEMPT | RESTATED}
    filled = settings.replace(parameters=method.configured(settings.parameters).model_dump())
    for key, value in named_parameters(filled, own).items():
        each = by_basket([value.get(name) for name in own]) if isinstance(value, Mapping) else value
        found[f"parameter {key} of {method.label}"] = each
    found |= {label: getattr(result.source.reading, key) or None for key, label in READING.items()}
    if isinstance(result, Monitoring):
        found["planned size"] = by_basket([basket.target_n for basket in result.baskets])
        found["knowledge of who is pending"] = result.knows_pending
    found["design"] = "in use" if settings.plan else None
    if design := _whole_design(result):
        rules = [design.baskets[name].rule.interims if name in design.baskets else () for name in own]
        found |= {
            "rules of the interim analyses": by_basket(rules),
            "design's calendar": design.timing,
            "non-binding futility": design.non_binding,
            "borrowing from stopped baskets": design.stopped_lend,
        }
    return found


def _whole_design(result: Monitoring | Analysis) -> Design | None:
    """Release 1.1.0 kept only part of it in the settings, but a monitoring result has its study too."""
    plan = result.settings.plan
    if plan is None or plan.whole:
        return plan
    study = result.study if isinstance(result, Monitoring) else None
    return study.settings_for(plan.names, plan.method).plan if study else None


def _in_words(label: str, then: Any, now: Any) -> str:
    if isinstance(then, ByBasket) and isinstance(now, ByBasket):
        pairs = {name: (then[name], value) for name, value in now.items() if then[name] != value}
        if len(pairs) < len(now):
            label = f"{label} in {listed(pairs)}"
        if len(set(pairs.values())) > 1:
            return label
        then, now = next(iter(pairs.values()))
    before, after = _shown(then), _shown(now)
    return f"{label} ({before} then, {after} now)" if before and after else label


def _shown(value: Any) -> str | None:
    """None for what is too long to spell out."""
    if value is None:
        return "none"
    if isinstance(value, bool):
        return "yes" if value else "no"
    return str(value) if isinstance(value, str | int | float) else None
