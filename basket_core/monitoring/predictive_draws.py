"""Ways in which a running trial may go on: ongoing patients finished, and new ones added."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from basket_core.base.arrays import Bools, Floats, Ints
from basket_core.base.compiled import compiled
from basket_core.monitoring.data_cut import ENDED, FIRST_SD, FROM_CR, FROM_PR, LATER_SD, OFF, START, Basket
from basket_core.settings import Settings
from basket_core.trials.batch import Patients
from basket_core.trials.chains import WORST_RESPONSE
from basket_core.trials.trial import CR, NE, NO_SCAN, PD, PR, SD

# Synthetic, and worth one patient a row. The columns are CR, PR, SD, PD and off.
PRIOR = np.array(
    [
        [0.01, 0.13, 0.46, 0.35, 0.05],  # the start
        [0.85, 0.00, 0.00, 0.10, 0.05],  # CR
        [0.05, 0.70, 0.00, 0.20, 0.05],  # PR
        [0.01, 0.12, 0.52, 0.30, 0.05],  # SD at the first scan
        [0.01, 0.07, 0.57, 0.30, 0.05],  # SD at a later scan
    ]
)
POOLED_WEIGHT = 2  # patients, in each of a basket's rows
LAST_SCAN = 20
NEVER = 127  # steps to a response that does not come


def concentrations(baskets: Sequence[Basket]) -> Floats:
    """(basket, row, column): the parameters of each row's Dirichlet distribution."""
    own = np.array([basket.moves for basket in baskets])
    pooled = PRIOR + own.sum(axis=0)
    return own + POOLED_WEIGHT * pooled / pooled.sum(axis=1, keepdims=True)


@dataclass(frozen=True, eq=False)
class Futures:
    """Completed trials. A step is one more scan, or leaving instead of it."""

    patients: Patients
    responds: Ints  # (replicate, patient): the steps until they are a responder; 0 if they are, or NEVER
    ends: Ints  # (replicate, patient): the steps until their scans end
    lengths: Ints  # (patient,): their scans so far
    entered: Bools  # (patient,): who is in the trial today


def futures(
    baskets: Sequence[Basket], sizes: Ints, settings: Settings, replicates: int, part: int = 0
) -> Futures:
    """Each basket has random numbers of its own, used patient by patient, so a size changes nobody else's future."""
    columns = np.maximum(sizes, 1)  # an empty basket still has a column, which is not enrolled
    edges = np.append(0, np.cumsum(columns))
    visits = max(
        LAST_SCAN + int((one.lengths - np.minimum(one.done, LAST_SCAN)).max(initial=0)) for one in baskets
    )
    states = np.full((visits, replicates, edges[-1]), NO_SCAN, dtype=np.int8)
    responds, ends = np.zeros((2, replicates, edges[-1]), dtype=np.int8)
    lengths, entered, counts = (
        np.zeros(edges[-1], dtype=np.int64),
        np.zeros(edges[-1], dtype=bool),
        _counting(settings),
    )
    for j, (basket, alpha) in enumerate(zip(baskets, concentrations(baskets), strict=True)):
        today, new = slice(edges[j], edges[j] + basket.n), columns[j] - basket.n
        so_far = basket.scans.T[:visits]
        states[: len(so_far), :, today] = so_far[:, None]
        lengths[today], entered[today] = basket.lengths, True
        responds[:, edges[j] : edges[j + 1]] = np.where(
            np.append(basket.responded, np.zeros(new, dtype=bool)), 0, NEVER
        )
        source = np.random.default_rng([settings.seed, part, j])
        _finish(
            source,
            source.standard_gamma(alpha, (replicates, *alpha.shape)),
            np.append(basket.row, np.full(new, START)),
            np.append(basket.done, np.zeros(new, dtype=np.int64)),
            lengths,
            np.vstack([basket.counts_next, np.tile(counts[START], (new, 1))]),
            counts,
            int(edges[j]),
            states,
            responds,
            ends,
        )
    owner = np.repeat(np.arange(columns.size), columns)
    everyone = Patients(
        np.moveaxis(states, 0, -1),
        responds != NEVER,
        states.min(axis=0) < NE,
        np.ones(responds.shape, dtype=bool),
        owner,
        settings,
    )
    return Futures(everyone.keeping(everyone.place < sizes[owner]), responds, ends, lengths, entered)


def _counting(settings: Settings) -> Bools:
    """(row, state): the moves that make a responder. Future scans lie far enough apart to confirm each other."""
    counts = np.zeros((LATER_SD + 1, PD + 1), dtype=bool)
    if settings.confirm is None or settings.endpoint == "dcr":
        counts[:, : WORST_RESPONSE[settings.endpoint] + 1] = True
    else:
        counts[[FROM_CR, FROM_PR, FROM_PR], [CR, CR, PR]] = True
    return counts


@compiled()
def _finish(
    source: np.random.Generator,
    weights: Floats,
    rows: Ints,
    done: Ints,
    lengths: Ints,
    counts_next: Bools,
    counts: Bools,
    first_column: int,
    states: Ints,
    responds: Ints,
    ends: Ints,
) -> None:
    """Walk one basket's patients on from their rows, each replicate by its own (row, column) weights."""
    sums = weights.copy()
    for r in range(len(sums)):
        for row in range(LATER_SD + 1):
            for k in range(OFF):
                sums[r, row, k + 1] += sums[r, row, k]
    for patient in range(rows.size):
        column = first_column + patient
        for r in range(len(sums) if rows[patient] != ENDED else 0):
            row, step = rows[patient], 0
            while done[patient] + step < LAST_SCAN:
                draw, state = source.random() * sums[r, row, OFF], 0
                for k in range(OFF):
                    state += draw >= sums[r, row, k]
                step += 1
                if state == OFF:
                    break
                states[lengths[column] + step - 1, r, column] = state
                if responds[r, column] == NEVER and (
                    counts_next[patient, state] if step == 1 else counts[row, state]
                ):
                    responds[r, column] = step
                if state == PD:
                    break
                row = FROM_CR + state if state < SD else FIRST_SD if row == START else LATER_SD
            ends[r, column] = max(step, 1)
