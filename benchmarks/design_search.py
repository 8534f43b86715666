"""The time and memory of `basketlab design`, as ratios within one run. Fails if a target is missed."""

import os
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np
import tomli_w

from basket_core.planning.search.sequential import sequential
from basket_core.planning.search.simon import simon
from basket_core.planning.warm_up import warm_up
from benchmarks.serving import BASKETLAB
from benchmarks.speed import baseline_chain
from benchmarks.timing import Targets, seconds

GOAL = "--alpha", "0.05", "--power", "0.8"
QUESTIONS = 400  # random ones, for the sequential design
# A process inherits its parent's peak memory, so a small one in between starts the command and measures it.
MEASURED = (
    "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True, capture_output=True); "
    "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
)


def command(*arguments: str | os.PathLike[str]) -> tuple[float, float]:
    """Its seconds and its peak megabytes."""
    start, line = (
        time.perf_counter(),
        [sys.executable, "-c", MEASURED, *BASKETLAB, "design", *arguments, *GOAL],
    )
    kilobytes = subprocess.run(line, check=True, capture_output=True).stdout
    return time.perf_counter() - start, int(kilobytes) / 1000


def alike(baskets: int) -> tuple[float, float]:
    return command("--baskets", str(baskets), "--p0", "0.15", "--p1", "0.35")


def unlike(baskets: int) -> tuple[float, float]:
    """No two have the same rates."""
    rates = np.linspace(0.05, 0.25, baskets).round(3).tolist()
    rows = [{"name": f"Basket {j + 1}", "p0": p0, "p1": p0 + 0.2} for j, p0 in enumerate(rates)]
    with tempfile.TemporaryDirectory() as folder:
        (file := Path(folder) / "study.toml").write_text(
            tomli_w.dumps({"methods": ["trajectory"], "baskets": rows})
        )
        return command(file)


def sequential_designs(targets: Targets) -> None:
    """The limit is Simon's optimal n, his minimax n, which is the hardest, or 60 or 100."""
    rng, found = np.random.default_rng(1), list[tuple[int, float, float]]()
    while len(found) < QUESTIONS:
        p0 = round(rng.uniform(0.02, 0.7), 2)
        question = (
            p0,
            p0 + round(rng.uniform(0.1, 0.25), 2),
            rng.choice([0.01, 0.05, 0.1]),
            rng.choice([0.8, 0.9]),
        )
        if rules := simon(*question, 100):
            limit = max((rules[-1].n, rules[0].n, 60, 100)[len(found) % 4], rules[0].n)
            took = seconds(partial(sequential, *question, limit), 1)
            best = sequential(*question, limit)
            assert best is not None
            found.append((limit, took, best.rule.at(p0)[1] / best.least - 1))
    for most, target in (60, 1), (100, 5):
        times = [took for limit, took, _ in found if limit <= most]
        targets.show(f"A sequential rule of up to {most}: median", float(np.median(times)), "s")
        targets.show("  the slowest", max(times), "s", target)
    targets.show("  the most above the lower bound", 100 * max(gap for *_, gap in found), "%", 1)


def main() -> int:
    targets = Targets()
    warm_up()
    chain = baseline_chain()
    five, unit = zip(*((alike(5)[0], seconds(chain, 3)) for _ in range(3)), strict=True)
    targets.show("Baseline: one NumPyro chain", min(unit), "s")
    targets.show("Five baskets, the whole command", min(five) / min(unit), "chains", 100)
    five_unlike = unlike(5)[0]
    targets.show("Five unlike baskets", five_unlike / min(unit), "chains")
    for label, (took, memory), base, most in (
        ("Twenty baskets", alike(20), min(five), 6),
        ("Thirty baskets", alike(30), min(five), None),
        ("Twenty unlike baskets", unlike(20), five_unlike, None),
    ):
        targets.show(f"{label}, against five ({took:.0f} s)", took / base, "×", most)
        targets.show("  peak memory", memory, "MB", 700)
    sequential_designs(targets)
    return int(targets.missed)


if __name__ == "__main__":
    sys.exit(main())
