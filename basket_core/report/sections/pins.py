"""The Design page's pinned variants side by side."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import pandas as pd

from basket_core import labels
from basket_core.base.wording import listed, percent
from basket_core.planning.cutoffs import CONTROL_NAMES
from basket_core.planning.design_page.inputs import (
    ACTIVE_FOR_POWER,
    KIND_OF_ERROR,
    column,
    fields_of,
    maximum_error,
)
from basket_core.planning.design_page.saved_state import DETAILS, Pin, Variant
from basket_core.protocol.endpoint import Endpoint
from basket_core.report.sections.design_page import (
    FIGURES,
    MOST_NAMED,
    WAITING_FIGURES,
    css_classes,
    marked,
    planned_assessments,
)
from basket_core.report.tables import MISSED, TEXT, Table
from basket_core.settings import ENDPOINT_KEYS
from basket_core.simulation.editing import starting_study

SAME = "The same in all"
_FIGURES = FIGURES | {"trial_months_no_pause": WAITING_FIGURES["trial_months_no_pause"]}
_HEADINGS = [heading for heading, _ in _FIGURES.values()]
# The rows that are shown even where all variants agree.
_ALWAYS = "Design", "Rule", *_HEADINGS, "Baskets", labels.NULL_RATE, labels.TARGET_RATE, "Endpoint"


def _by_basket(names: Sequence[str], values: Sequence[float], show: Callable[[Any], str]) -> str:
    """The commonest value, and then the baskets that have another. Where no two agree, each is named."""
    usual = max(values, key=values.count)
    others = [f"{name} {show(value)}" for name, value in zip(names, values, strict=True) if value != usual]
    if others and values.count(usual) == 1 and len(values) <= MOST_NAMED + 1:
        return ", ".join(f"{name} {show(value)}" for name, value in zip(names, values, strict=True))
    if len(others) > MOST_NAMED:
        return f"{show(min(values))} to {show(max(values))}, by basket"
    return f"{show(usual)} ({', '.join(others)})" if others else show(usual)


def _inputs(variant: Variant) -> dict[str, str]:
    fields = fields_of(variant.design, variant.inputs)
    alpha, names = fields["alpha"], column(fields, "name")

    def each(key: str, show: Callable[[Any], str]) -> str:
        return _by_basket(names, column(fields, key), show)

    endpoint, weeks = Endpoint(*(fields[key] for key in ENDPOINT_KEYS)), fields["scan_weeks"]
    example = starting_study()
    details = {key: variant.details.get(key, getattr(example, key)) for key in DETAILS}
    return {
        "Baskets": str(len(names)),
        "Basket names": listed(names, MOST_NAMED),
        labels.NULL_RATE: each("p0", percent),
        labels.TARGET_RATE: each("p1", percent),
        "Endpoint": endpoint.rate,
        labels.ALPHA: percent(alpha),
        f"{labels.MAXIMUM_ERROR} allowed": percent(maximum_error(alpha, fields["worst_alpha"])),
        KIND_OF_ERROR: CONTROL_NAMES[fields["control"]],
        f"{labels.POWER} required": each("power", percent),
        ACTIVE_FOR_POWER: str(fields["active"] or (len(names) + 1) // 2),
        "Stops for futility": "non-binding" if fields["non_binding"] else "binding",
        labels.ACCRUAL_RATE: each("accrual", "{:g}".format),
        "Between assessments": f"{weeks:g} weeks" if weeks else f"{fields['scan_months']:g} months",
        "Planned assessments": planned_assessments(details.pop("visits")),
        f"{labels.MAXIMUM_SIZE} allowed in a basket": each("largest", str),
        "Window": f"{endpoint.window} days" if endpoint.weeks else "none",
        "Confirmation": f"after {endpoint.confirm} days" if endpoint.needs_confirmation else "none",
        "Prior": "centred on p0" if fields["prior"] == "centred" else "centred on 50%",
        "Simulated trials": f"{variant.inputs.replicates:,}",
        "Shape of the trajectories": "the study's own" if variant.shaped else "synthetic",
        **{DETAILS[key]: _plain(value) for key, value in details.items()},
    }


def _plain(value: Any) -> str:
    if isinstance(value, Mapping):
        return " ".join(f"{key} {_plain(own)}" for key, own in value.items()) or "default"
    if isinstance(value, bool):
        return "yes" if value else "no"
    return str(value)


def _outcome(pin: Pin) -> dict[str, str]:
    figures = {
        heading: marked(format(pin.figures[key], style) if key in pin.figures else "–", key in pin.broken)
        for key, (heading, style) in _FIGURES.items()
    }
    return {"Design": pin.label, "Rule": pin.rule.replace("; ", ";\n")} | figures


def side_by_side(pins: Sequence[Pin]) -> Table:
    """First the inputs that differ, then the rules and figures that differ, and last the main rows on which all agree."""
    columns = [_inputs(pin.variant) | _outcome(pin) for pin in pins]
    differing = [name for name in columns[0] if len({one[name] for one in columns}) > 1]
    same = [name for name in _ALWAYS if name not in differing]
    names = [*differing, SAME, *same] if same and len(pins) > 1 else [*differing, *same]
    cells = {f"pin {k}": [one.get(name, "") for name in names] for k, one in enumerate(columns)}
    marks = {
        (row, k): css_classes(differs=cell != cells["pin 0"][row], broken=cell.endswith(MISSED))
        for k, own in enumerate(cells.values(), start=1)
        for row, cell in enumerate(own)
    }
    if SAME in names:
        marks |= {(names.index(SAME), k): "divider" for k in range(len(pins) + 1)}
    headings = {"what": ("What differs" if differing else "", TEXT)}
    headings |= {f"pin {k}": (pin.name, TEXT) for k, pin in enumerate(pins)}
    note = "What differs from the first variant is shaded and bold. The figures are those at the time of pinning."
    return Table("", pd.DataFrame({"what": names} | cells), note, headings, marks=marks)
