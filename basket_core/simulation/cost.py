"""About how much computing a study takes: what a server's limit and its queues are held against.

The unit is one simulated patient under the method trajectory, with no interim analysis. The weights here and in the
table of methods come from timings, and `benchmarks/cost.py` holds them against the clock. Every basket is taken to
continue to its end.
"""

from collections.abc import Sequence

import numpy as np

from basket_core.base.arrays import Bools
from basket_core.methods import SIMULATED_METHODS
from basket_core.protocol.design import Design
from basket_core.simulation.study import PAPER_VISITS, Scenario, Study

# For each patient of a trial: the calendar; and cutting the data at an interim analysis, as counts or as assessments.
CALENDAR, COUNTING, CUTTING = 0.5, 0.05, 0.3
# For each assessment beyond the usual number, each time that a patient's are drawn or read.
ASSESSMENT = 0.04
# For each patient who is not yet enrolled, in a predictive probability.
PREDICTING = 0.4
# For each basket's verdict; and for each interim analysis that is passed over in finding the next to fall due.
VERDICT, ORDERING = 1.0, 0.05
# Replicates of equal sizes have few distinct counts, and so need only this share of a fit's work on them.
EQUAL_SIZES = 0.25
# With a calendar, a trial of more patients than this is dearer by the patient: its counts are seldom repeated.
LARGE_TRIAL = 500
# What one fit takes however few its replicates are, with and without borrowing.
BORROWING_FIT, LONE_FIT = 30_000, 3_000


def cost(study: Study, scenarios: Sequence[Scenario] | None = None) -> float:
    """Of simulating the study, or other scenarios under its settings."""
    by_sizes: dict[bytes, float] = {}
    total = 0.0
    for scenario in study.scenarios if scenarios is None else scenarios:
        if (sizes := scenario.sizes.tobytes()) not in by_sizes:
            by_sizes[sizes] = _scenario_cost(study, scenario)
        total += by_sizes[sizes]
    return total


def _scenario_cost(study: Study, scenario: Scenario) -> float:
    patients, timed = int(scenario.sizes.sum()), study.timing is not None
    methods = [SIMULATED_METHODS[name] for name in study.methods]
    each = sum(method.cost(len(scenario.profiles), patients) for method in methods)
    each += _long_follow_up(patients, len(study.visits)) * (1 + sum(one.needs_scans for one in methods))
    if timed:
        each += CALENDAR * patients
    # Bounds in responders stop the same baskets under every method, so they are applied once.
    deciding = study.methods[:1] if all(look.counts_only for look in study.interims) else study.methods
    designs = [study.design(name, scenario) for name in deciding] if study.interims else []
    return study.replicates * each + sum(
        interim_cost(design, study.replicates, timed, visits=len(study.visits)) for design in designs
    )


def _long_follow_up(patients: int, visits: int) -> float:
    return ASSESSMENT * patients * max(visits - len(PAPER_VISITS), 0)


def interim_cost(
    design: Design,
    replicates: int,
    timed: bool,
    held: Bools | None = None,
    patients: int = 0,
    visits: int = 0,
) -> float:
    """Of taking trials through a design's interim analyses, as `protocol/decisions.py` does.

    Args:
        design: Whose bounds and method decide.
        replicates: The number of trials.
        timed: Whether they have a calendar. Each basket's interim analysis then needs a fit of its own, if it borrows.
        held: (look, basket) the interim analyses that take place; by default all.
        patients: Those of a whole trial; by default the design's.
        visits: The most assessments that a patient has, if more than is usual.
    """
    method, baskets, patients = design.decided_by, design.sizes.size, patients or int(design.sizes.sum())
    to_come = design.sizes - design.look_sizes[:-1]
    held = to_come > 0 if held is None else held
    one_by_one = timed and any(map(design.borrows_at, design.looks))
    fitted = patients * (max(patients / LARGE_TRIAL, 1) ** 0.5 if timed else EQUAL_SIZES)
    total = 0.0
    for look, own, left in zip(design.looks, held, to_come, strict=True):
        times = int(own.sum() if one_by_one else own.any())
        each, once = VERDICT * baskets, float(LONE_FIT)
        if one_by_one:
            each += ORDERING * held.size
        if design.borrows_at(look):
            each += method.interim_cost(baskets, fitted)
            if method.needs_scans:
                each += CUTTING * patients + _long_follow_up(patients, visits)
            once = BORROWING_FIT
        if design.borrows_at(look) or not timed:
            each += COUNTING * patients
        if look.depends_on_cutoff:
            each += PREDICTING * float(np.max(left) if one_by_one else left.sum())
        total += times * (once + replicates * each)
    return total
