"""About how much computing a study takes: what a server's limit and its queues are held against."""

from basket_core.methods import SIMULATED_METHODS
from basket_core.simulation.study import Study


def cost(study: Study) -> float:
    """The unit is one simulated patient under the method trajectory."""
    return study.replicates * sum(
        SIMULATED_METHODS[name].cost(len(scenario.profiles), int(scenario.sizes.sum()))
        for scenario in study.scenarios
        for name in study.methods
    )
