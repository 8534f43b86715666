"""Every method, calibrated, on both reference studies, as the Markdown tables of docs/choosing-a-method.md."""

import numpy as np

import basket_core as bc
from basket_core.examples import DATA
from basket_core.methods import METHODS
from basket_core.simulation.presets import paper_study, with_ladder
from basket_core.simulation.study import Study

ALPHA = 0.05


def compare(title: str, study: Study) -> None:
    """Calibrate in the study's own scenarios. The ladder then shows what that cut-off risks outside them."""
    own = [scenario.name for scenario in study.scenarios]
    methods = [name for name, method in METHODS.items() if not method.model().lacks_target]
    result = bc.calibrate(with_ladder(study), ALPHA, under=own, methods=methods)
    print(f"\n### {title}\n")
    print(
        "| Method | Cut-off | Type I error | Maximum type I error | Power | RMSE | Recovery |\n|---|--:|--:|--:|--:|--:|--:|"
    )
    for name in methods:
        everywhere = [row for row in result.results if row.method == name]
        rows = [row for row in everywhere if row.scenario in own]
        # Null baskets of one scenario are alike here, so their mean is the less noisy estimate.
        worst = max(np.mean(row.errors) for row in everywhere if row.errors)
        power = np.mean([power for row in rows for power in row.powers])
        rmse = np.sqrt(np.mean(np.square([row.rmse for row in rows])))
        recovery = (
            " / ".join(f"{100 * (row.recovery or 0):.0f}" for row in rows)
            if METHODS[name].chooses_groups
            else "–"
        )
        shares = " | ".join(
            f"{100 * share:.1f}" for share in (result.achieved[name].error, worst, power, rmse)
        )
        print(f"| {METHODS[name].label} (`{name}`) | {result.cutoffs[name]:g} | {shares} | {recovery} |")


def main() -> None:
    paper = paper_study()
    compare(
        "The study of Kojima et al. (2025), n = 30",
        paper.replace(scenarios=[one for one in paper.scenarios if one.n == 30]),
    )
    compare("Assessments stop at PD, n = 20", bc.read_study(DATA / "stop_at_pd.toml"))


if __name__ == "__main__":
    main()
