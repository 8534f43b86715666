"""The Design page's answer in words and tables, for a page on which some figures are still to come."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import pandas as pd

from basket_core.base.wording import listed, percent
from basket_core.methods import METHODS
from basket_core.planning.cutoffs import CONTROL_NAMES
from basket_core.planning.design_page.answer import Answer, Entry
from basket_core.planning.design_page.inputs import column, fields_of
from basket_core.planning.design_page.saved_state import Pin, Variant
from basket_core.planning.design_page.true_rates import AtTrueRates
from basket_core.planning.search.evaluation import BasketDesign, EvaluatedDesign, broken, limits
from basket_core.protocol.endpoint import Endpoint
from basket_core.report.tables import TEXT, Table
from basket_core.settings import ENDPOINT_KEYS
from basket_core.simulation.short_form import MOST_BASKETS
from basket_core.simulation.study import PAPER_VISITS

TO_COME, ROUGH, MISSED = "…", "≈", " ✗"
MOST_NAMED = 12  # baskets that a line of text lists
# By field of a design: its heading, and its format.
FIGURES = {
    "null_error": ("Error, none active", ".1%"),
    "worst_error": ("Worst error", ".1%"),
    "power": ("Power", ".1%"),
    "expected_n_null": ("Expected patients", ".1f"),
    "largest_n": ("Most patients", ".0f"),
    "trial_months": ("Months", ".1f"),
}


def figure(entry: Entry, key: str, style: str) -> str:
    """One of a design's figures, marked if it is rough."""
    value = getattr(entry.design, key, None)
    stage = entry.months if entry.design and "months" in key else entry.stage
    if value is None:
        return "–" if stage == "failed" else TO_COME
    return f"{ROUGH}{value:{style}}" if stage == "rough" else format(value, style)


def _marked(text: str, missed: bool) -> str:
    return text + MISSED if missed else text


def _marks(**applies: bool) -> str:
    """A cell's CSS classes."""
    return " ".join(name for name, there in applies.items() if there)


class Tile(NamedTuple):
    heading: str
    value: str
    limit: str
    origin: str  # whether it is exact, or its standard error
    broken: bool


def tiles(answer: Answer) -> list[Tile]:
    """The chosen design's figures."""
    entry, design, problem = answer.chosen, answer.chosen.design, answer.problem
    missed = broken(problem, dict(design)) if design else []
    active = f"{problem.constraints.active} of {len(problem.hypotheses)} active"
    words = {
        key: f"{'at least' if key == 'power' else 'at most'} {percent(limit)}"
        for key, limit in limits(problem).items()
    }
    words |= {"expected_n_null": "none active", "largest_n": "whole trial", "trial_months": active}

    def tile(key: str, heading: str, style: str) -> Tile:
        value, se = figure(entry, key, style), getattr(design, f"{key}_se", None)
        spread = "exact" if se is None else f"±{se * (100 if '%' in style else 1):.2f}"
        origin = "rough" if ROUGH in value else "" if getattr(design, key, None) is None else spread
        return Tile(heading, _marked(value, key in missed), words[key], origin, key in missed)

    return [tile(key, *described) for key, described in FIGURES.items()]


def _by_rule(design: EvaluatedDesign) -> dict[str, list[BasketDesign]]:
    groups: dict[str, list[BasketDesign]] = {}
    for basket in design.baskets:
        groups.setdefault(basket.rule, []).append(basket)
    return groups


def short_rule(design: EvaluatedDesign, names: bool = True) -> str:
    """Such as "1/9, 8/34". Where baskets differ, the commonest rule stands for the rest."""
    groups = sorted(_by_rule(design).items(), key=lambda group: len(group[1]))
    if len(groups) == 1:
        return design.rule
    if not names:
        return "By basket"
    parts = [f"{listed((one.name for one in own), MOST_BASKETS)} {rule}" for rule, own in groups]
    if len(groups[-1][1]) > 2:
        parts[-1] = f"the others {groups[-1][0]}"
    if len(design.baskets) - len(groups[-1][1]) > MOST_NAMED:
        parts = [f"{len(groups)} rules, by basket"]
    if not design.exact:
        parts.append(f"cut-off {design.cutoff:g}")
    return "; ".join(parts)


def rule_in_words(design: EvaluatedDesign) -> str:
    groups = sorted(_by_rule(design).values(), key=len)
    first = groups[0][0]
    *looks, (n, last) = zip(first.looks, first.stop_at_most, strict=True)
    stops = [
        f"{f'{bound} or fewer' if bound else 'none'} of the first {size}"
        for size, bound in looks
        if bound != -1
    ]
    start = "Each basket" if len(groups) == 1 else f"{first.name}, for one,"
    endpoint = Endpoint.of(design.study)
    plain = endpoint == Endpoint()
    enrolment = (
        f"stops if {', or '.join(stops)} {'respond' if plain else endpoint.outcome}. Otherwise it enrols {n}"
        if stops
        else f"enrols {n} patients"
    )
    if last is None:
        method = METHODS[design.method].label
        return f"{start} {enrolment}, and is active if P(rate > p0), with borrowing by {method}, is above {design.cutoff:g}."
    who = "responders" if plain else "such patients" if stops else f"who {endpoint.outcome}"
    return f"{start} {enrolment}, and is active with {last + 1} or more {who}."


def endpoint_line(answer: Answer) -> str:
    """Which rate the page's rates are, and for a published design what could not be checked."""
    published = answer.state.published
    text = f"Endpoint: {Endpoint.of(answer.problem.study).rate}."
    return f"{text} {published.caveat}" if published else text


def planned_assessments(visits: Sequence[float]) -> str:
    """Such as "1 to 10, mean 4.5"."""
    counts = [count for count, share in enumerate(visits, start=1) if share]
    mean = sum(count * visits[count - 1] for count in counts)
    return f"{counts[0]} to {counts[-1]}, mean {mean:.1f}" if len(counts) > 1 else str(counts[0])


def comparison(answer: Answer) -> Table:
    rows, marks = [], {}
    for place, entry in enumerate(answer.entries):
        missed = broken(answer.problem, dict(entry.design)) if entry.design else []
        rule = short_rule(entry.design, names=False) if entry.design else figure(entry, "rule", "")
        label = f"{entry.label} (rough)" if entry.stage == "rough" else entry.label
        row = {"Design": label, "Rule": rule.partition(";")[0]}
        row |= {
            name: _marked(figure(entry, key, style), key in missed) for key, (name, style) in FIGURES.items()
        }
        rows.append(row)
        for cell, key in enumerate(["", "", *FIGURES]):
            marks[place, cell] = _marks(figure=bool(key), broken=key in missed, chosen=entry is answer.chosen)
    constraints = answer.problem.constraints
    note = (
        f"Errors are the {CONTROL_NAMES[constraints.control]}. Patients are over the whole trial, and those expected are with no basket active. "
        f"Power and months are with {constraints.active} active, and enrolment pauses for a look. Months, and the error and power of "
        f"a design that borrows, are simulated; the rest is exact. {ROUGH} is rough, and{MISSED} misses a limit."
    )
    return Table("", pd.DataFrame(rows), note, marks=marks)


def at_true_rates(found: AtTrueRates, rough: bool) -> Table:
    about = ROUGH if rough else ""

    def share(value: float, se: float | None, missed: bool) -> str:
        return _marked(f"{value:.1%}" if se is None else f"{about}{value:.1%} ±{100 * se:.1f}", missed)

    rows = [
        {
            "Basket": one.name,
            "Figure": "Error" if one.null else "Power",
            "Called active": share(one.reject, one.reject_se, one.broken),
            "Expected patients": f"{one.expected_n:.1f}",
            "Months": f"{about}{one.months:.1f}",
        }
        for one in found.baskets
    ]
    rows.append(
        {
            "Basket": "Whole trial",
            "Figure": "–" if found.fwer is None else "Family-wise error",
            "Called active": "–"
            if found.fwer is None
            else share(found.fwer, found.fwer_se, found.fwer_broken),
            "Expected patients": f"{sum(one.expected_n for one in found.baskets):.1f}",
            "Months": f"{about}{found.months:.1f} ±{found.months_se:.2f}",
        }
    )
    missed = [*(one.broken for one in found.baskets), found.fwer_broken]
    marks = {(row, cell): "figure" for row in range(len(rows)) for cell in (2, 3, 4)}
    marks |= {(row, 2): "figure broken" for row, own in enumerate(missed) if own}
    note = f"± is the standard error of a simulated figure, and{MISSED} misses a limit. No power is demanded below the hoped-for rate."
    return Table("", pd.DataFrame(rows), note, marks=marks)


def _inputs(variant: Variant) -> dict[str, str]:
    fields = fields_of(variant.design, variant.inputs)
    alpha, baskets = fields["alpha"], fields["baskets"]

    def each(key: str, show: Any) -> str:
        values = column(fields, key)
        usual = max(values, key=values.count)
        named = zip(column(fields, "name"), values, strict=True)
        others = [f"{name} {show(value)}" for name, value in named if value != usual]
        if len(others) > MOST_NAMED:
            return f"{show(min(values))} to {show(max(values))}, by basket"
        return f"{show(usual)} ({', '.join(others)})" if others else show(usual)

    details = ", ".join(f"{key} = {_plain(own)}" for key, own in variant.details.items() if key != "visits")
    endpoint, weeks = Endpoint(*(fields[key] for key in ENDPOINT_KEYS)), fields["scan_weeks"]
    return {
        "Baskets": str(baskets),
        "Null rate": each("p0", percent),
        "Hoped-for rate": each("p1", percent),
        "Endpoint": endpoint.rate,
        "Error limit": f"{percent(alpha)}, at worst {percent(fields['worst_alpha'] or 2 * alpha)}",
        "Kind of error": CONTROL_NAMES[fields["control"]],
        "Power demanded": f"{percent(fields['power'])} with {fields['active'] or (baskets + 1) // 2} active",
        "Patients a month": each("accrual", "{:g}".format),
        "Between assessments": f"{weeks:g} weeks" if weeks else f"{fields['scan_months']:g} months",
        "Planned assessments": planned_assessments(variant.details.get("visits", PAPER_VISITS)),
        "Largest basket allowed": each("largest", str),
        "Window": f"{endpoint.window} days" if endpoint.weeks else "none",
        "Confirmation": f"after {endpoint.confirm} days" if endpoint.needs_confirmation else "none",
        "Prior": "centred on p0" if fields["prior"] == "centred" else "centred on 50%",
        "Other settings": details or "none",
    }


def _plain(value: Any) -> str:
    return (
        " ".join(f"{key} {_plain(own)}" for key, own in value.items())
        if isinstance(value, Mapping)
        else str(value)
    )


def pins_side_by_side(pins: Sequence[Pin]) -> Table:
    """An input on which all agree is left out, unless it is the number of baskets, a rate or its endpoint."""
    figures = FIGURES | {"trial_months_no_pause": ("Months, enrolling on", ".1f")}
    columns = [
        {"Design": pin.label, "Rule": pin.rule}
        | {
            name: _marked(format(pin.figures[key], style) if key in pin.figures else "–", key in pin.broken)
            for key, (name, style) in figures.items()
        }
        | _inputs(pin.variant)
        | {"Shape of the scans": "the study's own" if pin.variant.shaped else "built-in"}
        for pin in pins
    ]
    always = list(columns[0])[: 2 + len(figures) + 4]
    names = [name for name in columns[0] if name in always or len({one[name] for one in columns}) > 1]
    frame = pd.DataFrame(
        {"what": names} | {f"pin {k}": [one[name] for name in names] for k, one in enumerate(columns)}
    )
    marks = {
        (row, k + 1): _marks(differs=one[name] != columns[0][name], broken=one[name].endswith(MISSED))
        for row, name in enumerate(names)
        for k, one in enumerate(columns)
    }
    headings = {"what": ("", TEXT)} | {f"pin {k}": (pin.name, TEXT) for k, pin in enumerate(pins)}
    note = "What differs from the first variant is shaded and bold. The figures are those at the time of pinning."
    return Table("", frame, note, headings, marks=marks)
