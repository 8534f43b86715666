"""The Design page's answer in words and tables, for a page on which some figures are still to come."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import pandas as pd

from basket_core import labels
from basket_core.base.wording import listed, percent
from basket_core.planning.cutoffs import CONTROL_NAMES
from basket_core.planning.design_page.answer import Answer, Entry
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
from basket_core.report.tables import COLUMNS, MISSED, Table
from basket_core.simulation.short_form import MOST_BASKETS

TO_COME, ROUGH = "…", "≈"
MOST_NAMED = 12  # baskets that a line of text lists
Figures = dict[str, tuple[str, str]]  # by field: its heading, and its format
FIGURES = {
    "null_error": (labels.GLOBAL_NULL_ERROR, ".1%"),
    "worst_error": (labels.MAXIMUM_ERROR, ".1%"),
    "power": (labels.POWER, ".1%"),
    "expected_n_null": (labels.EXPECTED_SIZE, ".1f"),
    "largest_n": (labels.MAXIMUM_SIZE, ".0f"),
    "trial_months": (labels.EXPECTED_DURATION, ".1f"),
}
WAITING_FIGURES = {
    "expected_n_null": (f"{labels.EXPECTED_SIZE}, with pauses", ".1f"),
    "expected_n_null_no_pause": (f"{labels.EXPECTED_SIZE}, no pauses", ".1f"),
    "trial_months": (f"{labels.EXPECTED_DURATION}, with pauses", ".1f"),
    "trial_months_no_pause": (f"{labels.EXPECTED_DURATION}, no pauses", ".1f"),
    "nonbinding_error": (labels.NON_BINDING_ERROR, ".1%"),
}
BASKET_FIGURES = {
    "expected_n_null": (f"{labels.EXPECTED_SIZE} at p0", ".1f"),
    "null_error": FIGURES["null_error"],
    "worst_error": FIGURES["worst_error"],
    "power": FIGURES["power"],
}


def figure(entry: Entry, key: str, style: str, basket: BasketDesign | None = None) -> str:
    """One of a design's figures, or of one of its baskets, marked if it is rough."""
    value = getattr(basket or entry.design, key, None)
    stage = entry.months if entry.design and ("months" in key or "pause" in key) else entry.stage
    if value is None:
        return "–" if stage == "failed" else TO_COME
    return f"{ROUGH}{value:{style}}" if stage == "rough" else format(value, style)


def marked(text: str, missed: bool) -> str:
    return text + MISSED if missed else text


def css_classes(**applies: bool) -> str:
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
    powers = set(problem.powers)
    if design and "power" in missed:
        powers = {
            max(
                own
                for own, one in zip(problem.powers, design.baskets, strict=True)
                if one.power == design.power
            )
        }
    words["power"] = f"at least {percent(*powers)}" if len(powers) == 1 else "lowest basket"
    words |= {"expected_n_null": "global null", "largest_n": "whole trial", "trial_months": active}

    def tile(key: str, heading: str, style: str) -> Tile:
        value, se = figure(entry, key, style), getattr(design, f"{key}_se", None)
        spread = "exact" if se is None else f"±{se * (100 if '%' in style else 1):.2f}"
        origin = "rough" if ROUGH in value else "" if getattr(design, key, None) is None else spread
        return Tile(heading, marked(value, key in missed), words[key], origin, key in missed)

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
        row |= {} if design.exact else {COLUMNS["cutoff"][0]: f"{cutoff:g}"}
        row[labels.MAXIMUM_SIZE] = str(basket.looks[-1])
        row |= {
            name: marked(figure(entry, key, style, basket), key in missed)
            for key, (name, style) in styles.items()
        }
        months = (figure(entry, key, ".1f", basket) for key in ("months_null", "months_active"))
        row[f"{labels.EXPECTED_DURATION} at p0 / p1"] = " / ".join(months)
        rows.append(row)
        keys = [*([] if design.exact else ["cutoff"]), "largest_n", *styles, "months"]
        for cell, key in enumerate(keys, start=2):
            marks[place, cell] = css_classes(figure=True, broken=key in missed)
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
            name: marked(figure(entry, key, style), key in missed) for key, (name, style) in figures.items()
        }
        rows.append(row)
        for cell, (key, text) in enumerate(zip(["", "", *figures], row.values(), strict=True)):
            is_figure = bool(key) or text.isdigit()
            marks[place, cell] = css_classes(
                figure=is_figure, broken=key in missed, chosen=entry is answer.chosen
            )
    return Table("", pd.DataFrame(rows), note, marks=marks)


def comparison(answer: Answer) -> Table:
    def rule(design: EvaluatedDesign) -> str:
        return abridged(design).partition(";")[0] if has_one_rule(design) else "By basket"

    constraints = answer.problem.constraints
    note = (
        f"Errors are the {CONTROL_NAMES[constraints.control]}. Sample sizes are the whole trial's, and the expected one is under the "
        f"global null. Power and duration are with {constraints.active} active, and enrolment pauses for each interim analysis. "
        "Durations, and the error and power of a design that borrows, are simulated; the rest are exact binomial sums. "
        f"{ROUGH} is rough, and{MISSED} misses a constraint."
    )
    return _side_by_side(answer, {"Rule": rule}, FIGURES, note + own_power_note(answer.result))


def waiting(answer: Answer) -> Table:
    """What each design's interim analyses cost if enrolment pauses for them, if it does not, and if they are ignored."""
    note = (
        "Interim analyses are the most in a basket. The sample size and the type I error are under the global null. "
        f"The duration is the whole trial's with {answer.problem.constraints.active} active.{borrowing_note(answer.result)}"
    )
    interims = {"Interim analyses": lambda design: str(most_interim_analyses(design))}
    return _side_by_side(answer, interims, WAITING_FIGURES, note)


def at_true_rates(found: AtTrueRates, rough: bool) -> Table:
    about, active = ROUGH if rough else "", COLUMNS["reject"][0]

    def share(value: float, se: float | None, missed: bool) -> str:
        return marked(f"{value:.1%}" if se is None else f"{about}{value:.1%} ±{100 * se:.1f}", missed)

    rows = [
        {
            "Basket": one.name,
            "Figure": labels.TYPE_I_ERROR if one.null else labels.POWER,
            active: share(one.reject, one.reject_se, one.broken),
            labels.EXPECTED_SIZE: f"{one.expected_n:.1f}",
            labels.EXPECTED_DURATION: f"{about}{one.months:.1f}",
        }
        for one in found.baskets
    ]
    rows.append(
        {
            "Basket": "Whole trial",
            "Figure": "–" if found.fwer is None else labels.FAMILY_WISE_ERROR,
            active: "–" if found.fwer is None else share(found.fwer, found.fwer_se, found.fwer_broken),
            labels.EXPECTED_SIZE: f"{sum(one.expected_n for one in found.baskets):.1f}",
            labels.EXPECTED_DURATION: f"{about}{found.months:.1f} ±{found.months_se:.2f}",
        }
    )
    missed = [*(one.broken for one in found.baskets), found.fwer_broken]
    marks = {(row, cell): "figure" for row in range(len(rows)) for cell in (2, 3, 4)}
    marks |= {(row, 2): "figure broken" for row, own in enumerate(missed) if own}
    note = f"± is the standard error of a simulated figure, and{MISSED} misses a constraint. The power has no constraint below p1."
    return Table("", pd.DataFrame(rows), note, marks=marks)
