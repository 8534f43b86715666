"""The Design page's answer in words and tables, for a page on which some figures are still to come."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import pandas as pd

from basket_core.base.wording import listed, percent
from basket_core.planning.cutoffs import CONTROL_NAMES
from basket_core.planning.design_page.answer import Answer, Entry
from basket_core.planning.design_page.inputs import column, fields_of
from basket_core.planning.design_page.saved_state import Pin, Variant
from basket_core.planning.design_page.true_rates import AtTrueRates
from basket_core.planning.search.evaluated_design import (
    BasketDesign,
    EvaluatedDesign,
    broken,
    broken_errors,
    error_limits,
    lacks_power,
    most_interim_analyses,
)
from basket_core.protocol.endpoint import Endpoint
from basket_core.report.sections.design_rules import baskets_by_rule, has_one_rule
from basket_core.report.sections.search import abridged, borrowing_note, own_power_note
from basket_core.report.tables import TEXT, Table
from basket_core.settings import ENDPOINT_KEYS
from basket_core.simulation.short_form import MOST_BASKETS
from basket_core.simulation.study import PAPER_VISITS

TO_COME, ROUGH, MISSED = "…", "≈", " ✗"
MOST_NAMED = 12  # baskets that a line of text lists
Figures = dict[str, tuple[str, str]]  # by field: its heading, and its format
FIGURES = {
    "null_error": ("Error, none active", ".1%"),
    "worst_error": ("Maximum error", ".1%"),
    "power": ("Power", ".1%"),
    "expected_n_null": ("Expected patients", ".1f"),
    "largest_n": ("Most patients", ".0f"),
    "trial_months": ("Months", ".1f"),
}
WAITING_FIGURES = {
    "expected_n_null": ("Patients, waiting", ".1f"),
    "expected_n_null_no_pause": ("Patients, never waiting", ".1f"),
    "trial_months": ("Months, waiting", ".1f"),
    "trial_months_no_pause": ("Months, never waiting", ".1f"),
    "nonbinding_error": ("Error if futility is ignored", ".1%"),
}
BASKET_FIGURES = {
    "expected_n_null": ("Expected n at p0", ".1f"),
    "null_error": FIGURES["null_error"],
    "worst_error": FIGURES["worst_error"],
    "power": FIGURES["power"],
    "months_null": ("Months at p0", ".1f"),
    "months_active": ("Months at p1", ".1f"),
}


def figure(entry: Entry, key: str, style: str, basket: BasketDesign | None = None) -> str:
    """One of a design's figures, or of one of its baskets, marked if it is rough."""
    value = getattr(basket or entry.design, key, None)
    stage = entry.months if entry.design and ("months" in key or "pause" in key) else entry.stage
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
    missed = broken(problem.constraints, design) if design else []
    active = f"{problem.constraints.active} of {len(problem.hypotheses)} active"
    words = {key: f"at most {percent(limit)}" for key, limit in error_limits(problem.constraints).items()}
    demands = set(problem.powers)
    if design and "power" in missed:
        demands = {
            max(
                own
                for own, one in zip(problem.powers, design.baskets, strict=True)
                if one.power == design.power
            )
        }
    words["power"] = f"at least {percent(*demands)}" if len(demands) == 1 else "lowest basket"
    words |= {"expected_n_null": "none active", "largest_n": "whole trial", "trial_months": active}

    def tile(key: str, heading: str, style: str) -> Tile:
        value, se = figure(entry, key, style), getattr(design, f"{key}_se", None)
        spread = "exact" if se is None else f"±{se * (100 if '%' in style else 1):.2f}"
        origin = "rough" if ROUGH in value else "" if getattr(design, key, None) is None else spread
        return Tile(heading, _marked(value, key in missed), words[key], origin, key in missed)

    return [tile(key, *described) for key, described in FIGURES.items()]


def heading(design: EvaluatedDesign) -> str:
    """Such as "1/9, 8/34". Where the rules differ, the table of baskets has them."""
    return design.rule if has_one_rule(design) else "A rule for each basket"


def pinned_rule(design: EvaluatedDesign) -> str:
    """Where baskets differ, the commonest rule stands for the rest."""
    groups, rules = sorted(baskets_by_rule(design), key=len), design.rules
    if len(groups) == 1:
        return design.rule
    if len(design.baskets) - len(groups[-1]) > MOST_NAMED:
        return f"{len(groups)} rules, by basket"
    names = [listed((design.baskets[j].name for j in own), MOST_BASKETS) for own in groups]
    if len(groups[-1]) > 2:
        names[-1] = "the others"
    return "; ".join(
        f"{name} {rules[own[0]].replace(';', ',')}" for name, own in zip(names, groups, strict=True)
    )


def by_basket(answer: Answer) -> Table:
    """The chosen design, with a row for each basket."""
    entry, constraints = answer.chosen, answer.problem.constraints
    assert entry.design is not None
    design, rows, marks = entry.design, [], {}
    styles = {key: style for key, style in BASKET_FIGURES.items() if key != "null_error" or not design.exact}
    for place, (basket, cutoff) in enumerate(zip(design.baskets, design.cutoffs, strict=True)):
        missed = broken_errors(constraints, basket) if constraints.control == "basket" else []
        missed += ["power"] if lacks_power(constraints, basket) else []
        row = {"Basket": basket.name, "Rule": basket.rule}
        row |= {} if design.exact else {"Cut-off": f"{cutoff:g}"}
        row["Maximum n"] = str(basket.looks[-1])
        row |= {
            name: _marked(figure(entry, key, style, basket), key in missed)
            for key, (name, style) in styles.items()
        }
        rows.append(row)
        keys = [*([] if design.exact else ["cutoff"]), "largest_n", *styles]
        for cell, key in enumerate(keys, start=2):
            marks[place, cell] = _marks(figure=True, broken=key in missed)
    return Table("", pd.DataFrame(rows), marks=marks)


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


def _side_by_side(
    answer: Answer, second: dict[str, Callable[[EvaluatedDesign], str]], figures: Figures, note: str
) -> Table:
    """A row for each design: its label, a `second` column, and the figures."""
    rows, marks = [], {}
    for place, entry in enumerate(answer.entries):
        design = entry.design
        missed = broken(answer.problem.constraints, design) if design else []
        row = {"Design": f"{entry.label} (rough)" if entry.stage == "rough" else entry.label}
        row |= {name: cell(design) if design else figure(entry, "rule", "") for name, cell in second.items()}
        row |= {
            name: _marked(figure(entry, key, style), key in missed) for key, (name, style) in figures.items()
        }
        rows.append(row)
        for cell, (key, text) in enumerate(zip(["", "", *figures], row.values(), strict=True)):
            is_figure = bool(key) or text.isdigit()
            marks[place, cell] = _marks(figure=is_figure, broken=key in missed, chosen=entry is answer.chosen)
    return Table("", pd.DataFrame(rows), note, marks=marks)


def comparison(answer: Answer) -> Table:
    def rule(design: EvaluatedDesign) -> str:
        return abridged(design).partition(";")[0] if has_one_rule(design) else "By basket"

    constraints = answer.problem.constraints
    note = (
        f"Errors are the {CONTROL_NAMES[constraints.control]}. Patients are over the whole trial, and those expected are with no basket active. "
        f"Power and months are with {constraints.active} active, and enrolment pauses for a look. Months, and the error and power of "
        f"a design that borrows, are simulated; the rest is exact. {ROUGH} is rough, and{MISSED} misses a limit."
    )
    return _side_by_side(answer, {"Rule": rule}, FIGURES, note + own_power_note(answer.result))


def waiting(answer: Answer) -> Table:
    """What each design's interim analyses cost if enrolment waits for them, if it does not, and if they are ignored."""
    note = (
        "Interim analyses are the most in a basket. Patients are those expected with no basket active, and so is the error. "
        f"Months are the whole trial's with {answer.problem.constraints.active} active.{borrowing_note(answer.result)}"
    )
    interims = {"Interim analyses": lambda design: str(most_interim_analyses(design))}
    return _side_by_side(answer, interims, WAITING_FIGURES, note)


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
        "Power demanded": f"{each('power', percent)} with {fields['active'] or (baskets + 1) // 2} active",
        "Stops for futility": "do not bind" if fields["non_binding"] else "bind",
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
    figures = FIGURES | {"trial_months_no_pause": ("Months, never waiting", ".1f")}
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
