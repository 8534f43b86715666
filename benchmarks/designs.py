"""What borrowing saves against Simon's design, as the Markdown table of docs/choosing-a-method.md."""

import basket_core as bc

METHODS = ("trajectory", "ordinal", "exnex", "one-cluster")
SETTINGS = ((5, 0.15, 0.35), (6, 0.05, 0.25), (4, 0.25, 0.45))


def main() -> None:
    print(
        f"| Baskets, p0, p1 | Worst error | Simon at 5% | {' | '.join(f'`{name}`' for name in METHODS)} | Simon at 10% |"
    )
    print("|---" + "|--:" * (len(METHODS) + 3) + "|")
    for baskets, p0, p1 in SETTINGS:
        for worst in 0.05, 0.1:
            found = bc.find_designs(
                baskets=baskets, p0=p0, p1=p1, alpha=0.05, power=0.8, worst_alpha=worst, methods=METHODS
            )
            cells = [
                f"{one.expected_n_null:.1f} ({100 * one.worst_error:.1f})"
                if one.meets or one.exact
                else "none"
                for one in map(found.design, ["simon-optimal", *METHODS, "simon-at-worst-alpha"])
            ]
            cells[-1] = cells[-1] if worst > 0.05 else ""
            print(f"| {baskets}, {p0:.0%}, {p1:.0%} | {worst:.0%} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
