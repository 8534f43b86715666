"""Draw a chunk of synthetic trials."""

import numpy as np

from basket_core.design.simulator.plan import Plan
from basket_core.trials.batch import Batch, Patients
from basket_core.trials.chains import WORST_RESPONSE, Chain
from basket_core.trials.trial import NE, NO_SCAN, PD

# Cut-offs are found on one stream of random numbers and checked on the other.
MAIN_STREAM, FRESH_STREAM = 0, 1


def generate(plan: Plan, chunk: int, replicates: int, stream: int = MAIN_STREAM, skip: int = 0) -> Batch:
    """The `replicates` trials of a chunk that follow its first `skip`.

    Scenarios share their random numbers, so a comparison between two is less noisy than either, and adding a
    scenario changes no other.
    """
    study = plan.study
    rng, ne_rng = np.random.default_rng([study.seed, stream, chunk]).spawn(2)
    basket = np.repeat(np.arange(plan.sizes.size), plan.sizes)
    shape = replicates, basket.size

    def uniform(source: np.random.Generator) -> np.ndarray:
        return source.random((plan.chunk_size, basket.size), dtype=np.float32)[skip : skip + replicates]

    visits = np.array(study.visits)
    still_planned = (np.cumsum(visits[::-1])[::-1] / visits.sum()).astype(np.float32)
    # (visit, threshold, basket × from): a uniform number passes as many thresholds as its state's number.
    thresholds = plan.steps.cumsum(axis=-1)[..., :PD].transpose(1, 3, 0, 2).reshape(visits.size, PD, -1)
    follow_up = uniform(rng)
    states = np.empty((visits.size, *shape), dtype=np.int8)
    state, scanned = np.zeros(shape, dtype=np.int8), np.ones(shape, dtype=bool)
    for seen, planned, limits in zip(states, still_planned, thresholds.astype(np.float32), strict=True):
        row, draw = 4 * basket + state, uniform(rng)
        state = np.zeros(shape, dtype=np.int8)
        for limit in limits:
            state += draw >= limit.take(row)
        seen[:] = state
        if study.ne_rate:
            seen += (uniform(ne_rng) < study.ne_rate) * (NE - seen)
        scanned &= follow_up < planned
        seen += ~scanned * (NO_SCAN - seen)
        if study.stop_at_pd:
            scanned &= seen != PD
    responded = states.min(axis=0) <= WORST_RESPONSE[study.endpoint]
    patients = Patients(np.moveaxis(states, 0, -1), responded, np.ones(shape, dtype=bool), basket, study)
    profiles = [process.profile for process in plan.processes]
    initial = np.broadcast_to(plan.steps[:, 0, 0], (replicates, len(profiles), 4))
    return Batch.of_patients(patients, Chain(initial, np.array([p.transitions for p in profiles]), visits))
