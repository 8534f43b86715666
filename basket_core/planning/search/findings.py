"""What a comparison of designs shows, in two or three sentences."""

from collections.abc import Iterator, Sequence

from basket_core.base.wording import listed, percent
from basket_core.planning.search.evaluation import EvaluatedDesign
from basket_core.planning.search.problem import DesignProblem

OPTIMAL, AT_WORST, BY_HAND = "simon-optimal", "simon-at-worst-alpha", "by-hand"
WORTH_MENTIONING = 0.02  # a smaller saving is within the noise of the search


def findings(problem: DesignProblem, designs: Sequence[EvaluatedDesign]) -> Iterator[str]:
    simon, at_worst = (next(one for one in designs if one.name == name) for name in (OPTIMAL, AT_WORST))
    error = "family-wise error" if problem.constraints.control == "fwer" else "error"
    better = (
        one for one in designs if one.exact and one.meets and one.expected_n_null < simon.expected_n_null
    )
    rival = next(
        (
            f"; {one.label} borrows nothing either, and expects {one.expected_n_null:.1f}"
            for one in better
            if one is not at_worst
        ),
        "",
    )
    if simon.meets:
        rule = f" ({simon.rule})" if problem.alike else ""
        yield (
            f"Simon's optimal design{rule} expects {simon.expected_n_null:.1f} patients when "
            f"no basket is active, and its {error} is never above {simon.worst_error:.1%}{rival}."
        )
    else:
        yield f"None of Simon's designs meets the demands within the largest size; for the nearest, {listed(simon.misses)}."
    borrowing = [one for one in designs if not one.exact]
    best = min(
        borrowing,
        key=lambda one: (not one.meets, one.expected_n_null if one.meets else -one.power),
        default=None,
    )
    if best is None or not best.meets:
        if best:
            yield f"Borrowing does not help here: no design for {listed(one.label for one in borrowing)} meets the demands."
        if not any(one.meets for one in designs):
            yield "Allow more patients in a basket, or ask for less power."
        return
    saving = 1 - best.expected_n_null / simon.expected_n_null
    price = f"its {error} reaches {best.worst_error:.1%} at worst"
    if not simon.meets:
        yield f"{best.label} meets them by borrowing, and expects {best.expected_n_null:.1f} patients, but {price}."
    elif saving < WORTH_MENTIONING:
        yield f"Borrowing does not help here: {best.label} expects {best.expected_n_null:.1f} patients, and {price}."
    else:
        yield f"{best.label} borrows and expects {best.expected_n_null:.1f} patients, {saving:.0%} fewer, but {price}."
    if problem.worst_alpha > problem.constraints.alpha and at_worst.power >= problem.constraints.power:
        yield (
            f"Allowed the same {percent(problem.worst_alpha)}, Simon's design expects {at_worst.expected_n_null:.1f} patients, "
            f"though its {error} is then {at_worst.null_error:.1%} even when no basket is active."
        )
