"""A design's rules in words, and its figures with a row for each basket."""

import pandas as pd

from basket_core import labels
from basket_core.base.wording import counted, listed, ordinal
from basket_core.methods import METHODS, MOST_BORROWING
from basket_core.planning.search.evaluated_design import BasketDesign, EvaluatedDesign
from basket_core.planning.search.names import SEQUENTIAL
from basket_core.planning.search.problem import DesignProblem
from basket_core.protocol.endpoint import Endpoint
from basket_core.protocol.look import NEVER
from basket_core.report.tables import TENTHS, TEXT, WHOLE, Table

WAITING = (
    "Enrolment waits only when the open places are full. If they are full before the basket has its maximum sample size, and "
    "no patient is pending, it stops for futility."
)
BASKET_FIGURES = (
    *("expected_n_null", "expected_n_active", "null_error", "worst_error", "power"),
    *("months_null", "months_active"),
)
BASKET_COLUMNS = {
    "rule": ("Rule", TEXT),
    "expected_n_null": (f"{labels.EXPECTED_SIZE} at p0", TENTHS),
    "expected_n_active": (f"{labels.EXPECTED_SIZE} at p1", TENTHS),
    "months_null": (f"{labels.EXPECTED_DURATION} at p0", TENTHS),
    "months_active": (f"{labels.EXPECTED_DURATION} at p1", TENTHS),
}


def has_one_rule(design: EvaluatedDesign) -> bool:
    return len(set(design.rules)) == 1


def opens_places(design: EvaluatedDesign, basket: BasketDesign) -> bool:
    """Whether the rule is best told by the places that each response opens. A two-stage one keeps Simon's wording."""
    is_long = design.name == SEQUENTIAL or len(basket.looks) > 2
    return design.exact and is_long and basket.stopping_rule.one_response_a_step


def rule_in_words(design: EvaluatedDesign, basket: int = 0, subject: str = "Each basket") -> str:
    own, endpoint = design.baskets[basket], Endpoint.of(design.study)
    if opens_places(design, own):
        return _for_a_site(own, endpoint)
    *looks, (n, last) = zip(own.looks, own.stop_at_most, strict=True)
    stops = [
        f"{f'{bound} or fewer' if bound else 'none'} of the first {size}"
        for size, bound in looks
        if bound != NEVER
    ]
    plain = endpoint == Endpoint()
    enrolment = (
        f"stops if {', or '.join(stops)} {'respond' if plain else endpoint.outcome}. Otherwise it enrols {n}"
        if stops
        else f"enrols {counted(n, 'patient')}"
    )
    if last is None:
        method, cutoff = METHODS[design.method].label, design.cutoffs[basket]
        return f"{subject} {enrolment}, and is active if P(rate > p0), with borrowing by {method}, is above {cutoff:g}."
    if last >= n:
        return f"{subject} {enrolment}, and can never be active."
    who = "responders" if plain else "such patients" if stops else f"who {endpoint.outcome}"
    return f"{subject} {enrolment}, and is active with {last + 1} or more {who}."


def _for_a_site(basket: BasketDesign, endpoint: Endpoint) -> str:
    first, second, *later = basket.looks
    one, several = (
        ("response", "responders")
        if endpoint.responses_only
        else ("patient to meet the endpoint", "such patients")
    )
    steps = [f"The first {one} opens places up to {second}"]
    steps += [f"the {ordinal(count)} up to {size}" for count, size in enumerate(later, start=2)]
    return (
        f"Enrol {first}. {listed(steps, len(steps))}. The basket is active with {len(basket.looks)} or more {several} "
        f"of {basket.looks[-1]}."
    )


def baskets_by_rule(design: EvaluatedDesign) -> list[list[int]]:
    groups: dict[str, list[int]] = {}
    for j, rule in enumerate(design.rules):
        groups.setdefault(rule, []).append(j)
    return list(groups.values())


def site_instructions(design: EvaluatedDesign) -> list[str]:
    """Once for each distinct rule. Nothing unless some rule opens places response by response."""
    if not any(opens_places(design, basket) for basket in design.baskets):
        return []
    groups = baskets_by_rule(design)
    names = (
        [listed((design.baskets[j].name for j in own), len(own)) for own in groups] if len(groups) > 1 else []
    )
    sentences = (rule_in_words(design, own[0], "It") for own in groups)
    return [
        *(f"{name}: {text}" for name, text in zip(names or ["Each basket"], sentences, strict=True)),
        WAITING,
    ]


def merged_rows(frame: pd.DataFrame, named: bool = False) -> pd.DataFrame:
    """Baskets with the same figures share a row. Unless they must be `named`, one row for all says "Each"."""
    names = frame.groupby(list(frame.columns[1:]), sort=False, dropna=False)["basket"].transform(
        lambda own: "Each" if len(own) == len(frame) > 1 and not named else listed(own, len(own))
    )
    return frame.assign(basket=names).drop_duplicates()


def decision_rules(problem: DesignProblem, design: EvaluatedDesign) -> Table:
    frame = pd.DataFrame(
        {
            "basket": basket.name,
            "n": n,
            "analysis": "Interim" if n < basket.looks[-1] else "Final",
            "decision": words.capitalize()
            or ("Continue" if n < basket.looks[-1] else f"Active if P(rate > p0) is above {cutoff:.12g}"),
        }
        for basket, cutoff in zip(design.baskets, design.cutoffs, strict=True)
        for n, words in zip(basket.looks, basket.stopping_rule.in_words(with_sizes=False), strict=True)
    )
    if problem.alike and has_one_rule(design):
        frame = frame.assign(basket="Each").drop_duplicates()
    return Table("Decision rules", frame, columns={"n": ("Patients", WHOLE)})


def basket_table(
    design: EvaluatedDesign, title: str, headline: bool = False, with_rules: bool = True
) -> Table:
    """Where the baskets are too many to borrow, those with the same figures share a row."""
    figures = [key + end for key in BASKET_FIGURES for end in ("", "_se")]
    frame = pd.DataFrame(
        {"basket": one.name}
        | (
            {"rule": one.rule, "cutoff": None if design.exact else cutoff, "largest_n": one.looks[-1]}
            if with_rules
            else {}
        )
        | {key: getattr(one, key) for key in figures if key in BasketDesign.model_fields}
        for one, cutoff in zip(design.baskets, design.cutoffs, strict=True)
    ).dropna(axis="columns", how="all")
    if len(frame) > MOST_BORROWING:
        frame = merged_rows(frame, named=True)
    if all(one.null_error == one.worst_error for one in design.baskets):
        frame = frame.drop(columns=frame.filter(regex="^null_error").columns)
    note = "The type I errors are each basket's own."
    if "months_null" in frame:
        note += " The durations are simulated, with enrolment waiting for each interim analysis."
    return Table(title, frame, note, BASKET_COLUMNS, headline)
