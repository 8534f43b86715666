"""What each design saves against Simon's, as the Markdown table of docs/choosing-a-method.md."""

from functools import partial

import basket_core as bc
from basket_core.planning.search.candidates import randomised_designs
from basket_core.planning.search.evaluated_design import EvaluatedDesign
from basket_core.planning.search.problem import USUAL_LARGEST

METHODS = ("trajectory", "ordinal", "exnex", "one-cluster")
SETTINGS = ((5, 0.15, 0.35), (6, 0.05, 0.25), (4, 0.25, 0.45))
ALPHA, POWER = 0.05, 0.8


def cell(design: EvaluatedDesign) -> str:
    return f"{design.expected_n_null:.1f} ({100 * design.worst_error:.1f})" if design.meets else "none"


def main() -> None:
    methods = " | ".join(f"`{name}`" for name in METHODS)
    print(f"| Baskets, p0, p1 | Maximum allowed | Simon | Sequential | Randomised | {methods} |")
    print("|---" + "|--:" * (len(METHODS) + 4) + "|")
    for baskets, p0, p1 in SETTINGS:
        find = partial(bc.find_designs, baskets=baskets, p0=p0, p1=p1, power=POWER)
        for maximum in ALPHA, 2 * ALPHA:
            alone = find(alpha=maximum, methods=[])
            borrowing = find(alpha=ALPHA, worst_alpha=maximum, methods=METHODS)
            bound = baskets * min(randomised_designs(p0, p1, maximum, POWER, USUAL_LARGEST)).expected_n
            cells = [
                *(cell(alone.design(name)) for name in ("simon-optimal", "sequential")),
                f"{bound:.1f}",
                *(cell(borrowing.design(name)) for name in METHODS),
            ]
            print(f"| {baskets}, {p0:.0%}, {p1:.0%} | {maximum:.0%} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
