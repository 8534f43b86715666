"""`python -m basket_core.planning.warm_up` compiles the simulator's loops, which otherwise happens on their first use."""

from basket_core.planning.search.sequential import sequential
from basket_core.simulation.presets import two_rate_study
from basket_core.simulation.simulate import simulate


def warm_up() -> None:
    study = two_rate_study(3, 5, 0.2, 0.5, methods=["trajectory", "ordinal"], replicates=100, workers=1)
    simulate(study, interims=[{"n": 2, "min_probability": 0.1}], timing={"accrual": 1, "scan_months": 1})
    simulate(study, confirm=28)
    sequential(0.1, 0.4, 0.1, 0.8, 15)


if __name__ == "__main__":
    warm_up()
