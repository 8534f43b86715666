"""Draw a chunk of synthetic trials."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from numpy.typing import NDArray

from basket_core.base.arrays import Floats, Ints
from basket_core.base.compiled import compiled
from basket_core.protocol.endpoint import chain_rules
from basket_core.simulation.simulator.plan import Plan
from basket_core.trials.batch import Batch, Patients
from basket_core.trials.chains import Chain
from basket_core.trials.trial import NE, NO_SCAN, PD

# Cut-offs are found on one stream of random numbers and checked on the other.
MAIN_STREAM, FRESH_STREAM = 0, 1
_ROW = 10_000  # scans
_BITS = 24  # of a float32 between 0 and 1


def generate(
    plan: Plan, first: int, replicates: int, stream: int = MAIN_STREAM, also: Sequence[Plan] = ()
) -> Batch:
    """The study's trials from number `first`, counted from 0; and after them the same trials of each plan in `also`.

    Scenarios share their random numbers, so a comparison between two is less noisy than either, and adding a
    scenario changes no other. Those in `also` must have the same sizes.
    """
    study, scenarios, basket = plan.study, [plan, *also], np.repeat(np.arange(plan.sizes.size), plan.sizes)
    visits = np.array(study.visits)
    rules = (
        _threshold(np.cumsum(visits[::-1])[::-1] / visits.sum()),
        int(_threshold(np.array(study.ne_rate))),
        study.stop_at_pd,
    )
    # (visit, from, threshold, patient), for as many trials side by side as make a long row.
    owners = np.tile(basket, max(1, _ROW // plan.scans))
    thresholds = [
        _threshold(one.steps.cumsum(axis=-1)[..., :PD]).transpose(1, 2, 3, 0).take(owners, axis=-1)
        for one in scenarios
    ]
    states = np.empty((visits.size, len(scenarios) * replicates, basket.size), dtype=np.int8)
    for number, drawn, kept in plan.draws(first, replicates):
        source, ne_source = np.random.default_rng([study.seed, stream, number]).spawn(2)
        draws = _uniforms(source, visits.size + 1, plan)
        ne_draws = _uniforms(ne_source, visits.size, plan) if study.ne_rate else draws
        for k, own in enumerate(thresholds):
            start, stop = (basket.size * (k * replicates + trial) for trial in (kept.start, kept.stop))
            _walk(
                draws,
                ne_draws,
                basket.size * drawn.start,
                start,
                stop,
                own,
                *rules,
                states.reshape(visits.size, -1),
            )
    scans = np.moveaxis(states, 0, -1)
    responded, evaluable = study.schedule.met(scans), states.min(axis=0) < NE
    patients = Patients(scans, responded, evaluable, np.ones_like(responded), basket, chain_rules(study))
    return Batch.of_patients(patients, partial(_generating_chains, scenarios, replicates))


def waits(plan: Plan, first: int, replicates: int, stream: int = MAIN_STREAM) -> NDArray[np.float32]:
    """(replicate, patient) standard exponential waits for those trials. They have random numbers of their own."""
    result = np.empty((replicates, plan.sizes.sum()), dtype=np.float32)
    for number, drawn, kept in plan.draws(first, replicates):
        source = np.random.default_rng([plan.study.seed, stream, number]).spawn(3)[2]
        result[kept] = source.standard_exponential((drawn.stop, result.shape[1]), dtype=np.float32)[drawn]
    return result


def _generating_chains(scenarios: Sequence[Plan], replicates: int) -> Chain:
    initial = np.array([plan.steps[:, 0, 0] for plan in scenarios])
    transitions = np.array(
        [[process.profile.transitions for process in plan.processes] for plan in scenarios]
    )
    return Chain(
        initial.repeat(replicates, axis=0),
        transitions.repeat(replicates, axis=0),
        np.array(scenarios[0].study.visits),
    )


def _uniforms(source: np.random.Generator, layers: int, plan: Plan) -> Ints:
    """(layer, replicate × patient) numbers whose top bits are what `source.random(dtype=float32)` would give."""
    shape = layers, plan.draw_size * plan.sizes.sum()
    raw = source.bit_generator.random_raw((np.prod(shape) + 1) // 2).astype("<u8", copy=False).view("<u4")
    return raw[: np.prod(shape)].reshape(shape).astype(np.uint32, copy=False)


def _threshold(chances: Floats) -> Ints:
    """The smallest top bits that are not below each chance."""
    return np.ceil(chances.astype(np.float32).astype(float) * 2**_BITS).astype(np.int32)


@compiled()
def _walk(
    draws: Ints,
    ne_draws: Ints,
    skipped: int,
    start: int,
    stop: int,
    thresholds: Ints,
    still_planned: Ints,
    ne_below: int,
    stop_at_pd: bool,
    states: Ints,
) -> None:
    """Fill in the (visit, patient) states from `start` to `stop`. A draw passes as many thresholds as its state's number.

    The loops over patients have no look-up and only narrow numbers, so the processor takes many at once.
    """
    width = thresholds.shape[-1]
    earlier, state, follow_up = (
        np.zeros(width, np.int32),
        np.zeros(width, np.int32),
        np.zeros(width, np.int32),
    )
    last = np.int32(PD if stop_at_pd else -1)
    for low in range(start, stop, width):
        size, source = min(width, stop - low), skipped + low - start
        lengths = draws[0, source : source + size]
        for i in range(size):
            state[i], follow_up[i] = 0, lengths[i] >> 32 - _BITS
        for visit in range(len(states)):
            moves, hiding = draws[visit + 1, source : source + size], ne_draws[visit, source : source + size]
            for i in range(size):
                earlier[i] = state[i]
            for before in range(PD + 1 if visit else 1):
                a, b, c = (
                    thresholds[visit, before, 0],
                    thresholds[visit, before, 1],
                    thresholds[visit, before, 2],
                )
                for i in range(size):
                    draw = np.int32(moves[i] >> 32 - _BITS)
                    passed = np.int32(
                        np.int32(draw >= a[i]) + np.int32(draw >= b[i]) + np.int32(draw >= c[i])
                    )
                    state[i] += np.int32(earlier[i] == np.int32(before)) * np.int32(passed - before)
            seen, planned = states[visit, low : low + size], still_planned[visit]
            for i in range(size):
                shown = np.int32(
                    state[i]
                    + np.int32(np.int32(hiding[i] >> 32 - _BITS) < np.int32(ne_below)) * (NE - state[i])
                )
                seen[i] = shown + np.int32(follow_up[i] >= planned) * (NO_SCAN - shown)
                follow_up[i] |= np.int32(shown == last) << _BITS
