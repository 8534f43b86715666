"""What a comparison of designs shows, in a few sentences."""

from collections.abc import Iterator, Sequence
from functools import lru_cache

from basket_core.base.wording import beside, counted, listed, percent
from basket_core.planning.cutoffs import exceeds
from basket_core.planning.search.evaluated_design import (
    EvaluatedDesign,
    broken_errors,
    lacks_power,
    most_interim_analyses,
)
from basket_core.planning.search.names import AT_WORST, OPTIMAL, SEQUENTIAL
from basket_core.planning.search.problem import LARGEST, DesignProblem
from basket_core.planning.search.sequential import sequential_or_nearest
from basket_core.planning.search.simon import simon, single_stage

WORTH_MENTIONING = 0.02  # a smaller saving by borrowing is within the noise of the search
MOST_NAMED = 4  # kinds of basket that are too small
QUICK_UP_TO = 150  # patients; beyond them Simon's designs take long to list


def findings(problem: DesignProblem, designs: Sequence[EvaluatedDesign]) -> Iterator[str]:
    """A basket that is too small for Simon's design is named first. The designs are then compared without its power."""
    optimal, at_worst = (next(one for one in designs if one.name == name) for name in (OPTIMAL, AT_WORST))
    constraints = problem.constraints
    error = constraints.error_name
    too_small = [lacks_power(constraints, basket) for basket in optimal.baskets]
    yield from _too_small(problem, designs, optimal, too_small)
    borrowing = [one for one in designs if not one.exact]
    gains = list(_more_power(borrowing, optimal, too_small, error))
    verdict = "Borrowing is not enough here" if gains else "Borrowing does not help here"
    no_help = f"{verdict}: no design for {listed(one.label for one in borrowing)} meets the constraints."
    if all(too_small):
        if borrowing and not any(one.meets for one in borrowing):
            yield no_help
        yield from gains
        return

    def is_comparable(design: EvaluatedDesign, with_errors: bool = True) -> bool:
        weak = (
            lacks_power(constraints, one) and not small
            for one, small in zip(design.baskets, too_small, strict=True)
        )
        return not any(weak) and not (with_errors and broken_errors(constraints, design))

    rule = f" ({optimal.rule})" if problem.alike else ""
    yield (
        f"Simon's optimal design{rule} expects {optimal.expected_n_null:.1f} patients when no basket is active, and its "
        f"{error} is never above {optimal.worst_error:.1%}."
    )
    within_alpha = (
        one
        for one in designs
        if one is not at_worst and is_comparable(one) and not exceeds(one.worst_error, constraints.alpha)
    )
    smallest = min([optimal, *within_alpha], key=lambda one: round(one.expected_n_null, 9))
    yield from _smallest(
        f"At a maximum {error} of {percent(constraints.alpha)} or less", smallest, optimal, problem
    )
    if borrowing:
        best = min(filter(is_comparable, borrowing), key=lambda one: one.expected_n_null, default=None)
        if best is None:
            yield no_help
        elif best is not smallest:
            yield _on_borrowing(best, optimal, smallest, error, only_in_patients=bool(gains))
        yield from gains
        if best and problem.worst_alpha > constraints.alpha and is_comparable(at_worst, with_errors=False):
            small = (
                " A basket that is too small then has more power, and may enrol more."
                if any(too_small)
                else ""
            )
            yield _at_the_same_maximum(problem, at_worst, error) + small


def _more_power(
    borrowing: Sequence[EvaluatedDesign], optimal: EvaluatedDesign, too_small: list[bool], error: str
) -> Iterator[str]:
    """Where a basket is too small, the designs differ in its power, and their patients alone are no fair comparison."""
    for design in borrowing:
        names: dict[str, list[str]] = {}
        for own, simons, small in zip(design.baskets, optimal.baskets, too_small, strict=True):
            if small and own.power - simons.power > 2 * (own.power_se or 0):
                names.setdefault(f"{own.power:.1%} against {simons.power:.1%}", []).append(own.name)
        if names:
            figures = "; ".join(f"{powers} in {listed(own)}" for powers, own in names.items())
            yield (
                f"At a maximum {error} of {design.worst_error:.1%}, {design.label} has more power than Simon's design where "
                f"that falls short: {figures}."
            )


def _in_a_sentence(design: EvaluatedDesign) -> str:
    return "the sequential design" if design.name == SEQUENTIAL else design.label


def _fewer(patients: float, than: float) -> str:
    saving = 1 - patients / than
    return f"{abs(saving):.0%} {'fewer' if round(saving, 2) >= 0 else 'more'}"


def _smallest(
    start: str, design: EvaluatedDesign, optimal: EvaluatedDesign, problem: DesignProblem
) -> Iterator[str]:
    if design is optimal:
        yield f"{start}, no design here is smaller."
        return
    own, simons = map(most_interim_analyses, (design, optimal))
    analyses = f"{own} interim {'analysis' if own == 1 else 'analyses'}"
    text = (
        f"{start}, {_in_a_sentence(design)} is the smallest: it expects {design.expected_n_null:.1f} patients, "
        f"{_fewer(design.expected_n_null, optimal.expected_n_null)}. A basket has up to {analyses}, against {simons} in Simon's."
    )
    patients, against = design.expected_n_null_no_pause, optimal.expected_n_null_no_pause
    if patients is None or against is None:
        yield text
        if problem.study.timing is None:
            yield "That saving supposes that enrolment waits for each interim analysis. Give an accrual rate to see what waiting costs."
        return
    yield text
    null_months = (
        sum(basket.months_null or 0 for basket in one.baskets) / len(one.baskets) for one in (design, optimal)
    )
    yield (
        "If enrolment waits for them, a null basket takes {:.1f} months on average against {:.1f}, ".format(
            *null_months
        )
        + f"and the trial with {problem.constraints.active} active takes {design.trial_months:.1f} months against {optimal.trial_months:.1f}. "
        f"If it never waits, the design expects {patients:.1f} patients against {against:.1f}, {_fewer(patients, against)}."
    )


def _on_borrowing(
    best: EvaluatedDesign,
    optimal: EvaluatedDesign,
    smallest: EvaluatedDesign,
    error: str,
    only_in_patients: bool,
) -> str:
    patients, price = best.expected_n_null, f"its maximum {error} is {best.worst_error:.1%}"
    if 1 - patients / optimal.expected_n_null < WORTH_MENTIONING:
        verdict = "saves no patients" if only_in_patients else "does not help"
        return f"Borrowing {verdict} here: {best.label} expects {patients:.1f} patients, and {price}."
    text = (
        f"{best.label} borrows and expects {patients:.1f} patients, {_fewer(patients, optimal.expected_n_null)} than "
        f"Simon's, but {price}."
    )
    if smallest.exact and 1 - patients / smallest.expected_n_null < WORTH_MENTIONING:
        verdict = "saves no patients against" if only_in_patients else "does not beat"
        return f"{text} So borrowing {verdict} {_in_a_sentence(smallest)}."
    return text


def _at_the_same_maximum(problem: DesignProblem, at_worst: EvaluatedDesign, error: str) -> str:
    level, non_binding = problem.level(problem.worst_alpha), problem.constraints.non_binding
    sequential = sum(
        sequential_or_nearest(own.p0, own.p1, level, own.power, basket.looks[-1], non_binding).rule.at(
            own.p0
        )[1]
        for own, basket in zip(problem.hypotheses, at_worst.baskets, strict=True)
    )
    return (
        f"Allowed the same {percent(problem.worst_alpha)}, Simon's design expects {at_worst.expected_n_null:.1f} patients and a "
        f"sequential one {sequential:.1f}, though their {error} can then be that high even when no basket is active."
    )


def _too_small(
    problem: DesignProblem,
    designs: Sequence[EvaluatedDesign],
    optimal: EvaluatedDesign,
    too_small: list[bool],
) -> Iterator[str]:
    constraints = problem.constraints
    kinds = list(dict.fromkeys(kind for kind, small in zip(problem.kinds, too_small, strict=True) if small))
    for kind in kinds[:MOST_NAMED]:
        own, basket = problem.hypotheses[kind], optimal.baskets[kind]
        names = listed(
            one.name for one, its in zip(optimal.baskets, problem.kinds, strict=True) if its == kind
        )
        size = _size_needed(
            own.p0, own.p1, problem.level(constraints.alpha), own.power, constraints.non_binding
        )
        text = (
            f"{'A basket' if problem.alike else names} cannot reach {percent(own.power)} power by Simon's design with at most "
            f"{counted(own.largest, 'patient')}: it gets {beside(basket.power, own.power)}, and would need "
            f"{size or f'more than {LARGEST}'} patients."
        )
        able = [
            one
            for one in designs
            if not (broken_errors(constraints, one) or lacks_power(constraints, one.baskets[kind]))
        ]
        reached = (
            f"{_in_a_sentence(one)}, whose maximum type I error there is {one.baskets[kind].worst_error:.1%}"
            for one in able
        )
        yield f"{text} The power is reached by {listed(reached)}." if able else text
    if rest := [
        one.name
        for one, kind in zip(optimal.baskets, problem.kinds, strict=True)
        if kind in kinds[MOST_NAMED:]
    ]:
        yield f"Too small as well: {listed(rest, len(rest))}."
    if kinds and not any(one.meets for one in designs):
        yield "No design meets every constraint. Allow such a basket more patients, or give it a lower power of its own."


@lru_cache(maxsize=256)
def _size_needed(p0: float, p1: float, alpha: float, power: float, non_binding: bool) -> int | None:
    """The n of Simon's minimax design, or where that is large, of a single stage."""
    single = single_stage(p0, p1, alpha, power, LARGEST)
    if exceeds(power, single.at(p1)[0]):
        return None
    found = simon(p0, p1, alpha, power, single.n, non_binding) if single.n <= QUICK_UP_TO else ()
    return found[0].n if found else single.n
