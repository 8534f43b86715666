"""The two compiled loops of the search for a sequential rule: backward induction, and branch and bound."""

import numpy as np

from basket_core.base.arrays import Floats, Ints
from basket_core.base.compiled import compiled


@compiled()
def lower_bound(
    earliest: Ints,
    latest: Ints,
    hypotheses: Floats,
    ratios: Floats,
    multipliers: Floats,
    steps: int,
    enough: float,
    tables: Floats,
) -> float:
    """A lower bound on E(N) under p0, for the rules of one size whose looks lie between `earliest` and `latest`.

    Backward induction minimises E(N) + λ0 × (error − α) − λ1 × (power − its target), which is at most the E(N) of any
    rule within both limits. The ellipsoid method then moves the multipliers to raise that minimum.

    Args:
        earliest: By responders: a basket with so many goes on at least to this patient.
        latest: It stops at this one if it still has no more. Beyond the size, it may be active.
        hypotheses: p0, p1, α and the power.
        ratios: (patients, responders): the likelihood ratio of p1 to p0.
        multipliers: λ0 and λ1 to start from. They are replaced by the best.
        steps: The most multipliers to try.
        enough: A bound at which to stop trying.
        tables: (3, patients, responders), filled for the last multipliers tried: the patients still to come under p0,
            and the chance of ending active under p0 and under p1.
    """
    p0, p1, alpha, power = hypotheses
    patients, errors, powers = tables[0], tables[1], tables[2]
    n, most, best = len(patients) - 1, len(latest), -np.inf
    l0, l1 = multipliers
    a, b, c = (20 * n / alpha) ** 2, 0.0, (20 * n / (1 - power)) ** 2  # the ellipsoid's matrix
    for _ in range(steps):
        if min(l0, l1) < 0:
            g0, g1 = (1.0, 0.0) if l0 < 0 else (0.0, 1.0)
        else:
            for x in range(most + 1):
                active = x == most or (latest[x] > n and l0 < l1 * ratios[n, x])
                patients[n, x], errors[n, x], powers[n, x] = 0, active, active
            for t in range(n - 1, -1, -1):
                patients[t, most], errors[t, most], powers[t, most] = n - t, 1, 1
                for x in range(min(t + 1, most)):
                    more = 1 + p0 * patients[t + 1, x + 1] + (1 - p0) * patients[t + 1, x]
                    error = p0 * errors[t + 1, x + 1] + (1 - p0) * errors[t + 1, x]
                    success = p1 * powers[t + 1, x + 1] + (1 - p1) * powers[t + 1, x]
                    pays = more + l0 * error < l1 * ratios[t, x] * success
                    goes_on = (t < earliest[x]) | (pays & (t < latest[x]))
                    patients[t, x], errors[t, x] = more * goes_on, error * goes_on
                    powers[t, x] = success * goes_on
            g0, g1 = errors[0, 0] - alpha, power - powers[0, 0]
            value = patients[0, 0] + l0 * g0 + l1 * g1
            if value > best:
                best, multipliers[0], multipliers[1] = value, l0, l1
        d0, d1 = a * g0 + b * g1, b * g0 + c * g1
        gain = np.sqrt(max(g0 * d0 + g1 * d1, 0))  # the most that other multipliers can add
        if best >= enough or gain < 1e-4:
            break
        d0, d1 = d0 / gain, d1 / gain
        l0, l1 = l0 + d0 / 3, l1 + d1 / 3
        a, b, c = (
            4 / 3 * (a - 2 / 3 * d0 * d0),
            4 / 3 * (b - 2 / 3 * d0 * d1),
            4 / 3 * (c - 2 / 3 * d1 * d1),
        )
    return best


@compiled()
def branch_and_bound(
    earliest: Ints,
    latest: Ints,
    hypotheses: Floats,
    costs: Floats,
    gains: Floats,
    constants: Floats,
    to_beat: float,
    share: float,
    most_nodes: int,
    looks: Ints,
) -> tuple[float, int]:
    """Fix by which patient the first, second, ... response must have come, and drop what cannot beat the best so far.

    Args:
        earliest: As for `lower_bound`.
        latest: As for `lower_bound`.
        hypotheses: p0, p1, α and the power.
        costs: (responders, patients, multipliers): the patients to come plus λ0 × the error, from backward induction.
        gains: The same for λ1 × the power.
        constants: For each pair of multipliers, λ1 × the target power − λ0 × α.
        to_beat: The E(N) of the best rule so far.
        share: A branch is dropped unless its bound is below this share of the best.
        most_nodes: After so many the search gives up.
        looks: One for each responder needed. They are replaced if a better rule is found.

    Returns:
        The best E(N), and the nodes that were visited.
    """
    p0, p1, alpha, power = hypotheses
    needed, n = len(looks), costs.shape[1] - 1
    # (responders, patient): the chance that this patient gives that response, in a basket that is still open.
    null, target = np.zeros((needed + 1, n + 1)), np.zeros((needed + 1, n + 1))
    null[0, 0] = target[0, 0] = 1
    # (responders, look): the patients expected before the next response, and the bound, if the look is there.
    spent, bounds = np.zeros((needed, n + 1)), np.full((needed, n + 1), np.inf)
    chosen, sums = np.zeros(needed, np.int64), np.empty(constants.size)
    k, nodes, is_new = 0, 0, True
    while k >= 0 and nodes < most_nodes:
        if is_new:
            nodes += 1
            earlier = chosen[k - 1] if k else 0
            patients = spent[k - 1, earlier] if k else 0.0
            open_null = open_target = 0.0
            sums[:] = constants
            for t in range(k + 1, n - needed + k + 2):
                if t - 1 <= earlier:
                    open_null, open_target = open_null + null[k, t - 1], open_target + target[k, t - 1]
                patients += open_null
                null[k + 1, t], target[k + 1, t] = open_null * p0, open_target * p1
                open_null, open_target, bound = open_null * (1 - p0), open_target * (1 - p1), -np.inf
                for m in range(sums.size):
                    sums[m] += null[k + 1, t] * costs[k + 1, t, m] - target[k + 1, t] * gains[k + 1, t, m]
                    bound = max(bound, sums[m])
                allowed = t > earlier and earliest[k] <= t <= latest[k]
                spent[k, t], bounds[k, t] = patients, patients + bound if allowed else np.inf
            if k == needed - 1:
                error = success = 0.0
                for t in range(needed, n + 1):
                    patients += null[needed, t] * (n - t)
                    error, success = error + null[needed, t], success + target[needed, t]
                if patients < to_beat and error <= alpha and success >= power:
                    to_beat, chosen[k] = patients, n
                    looks[:] = chosen
                k, is_new = k - 1, False
                continue
        look = bounds[k].argmin()
        is_new = bounds[k, look] < share * to_beat
        chosen[k], bounds[k, look] = look, np.inf
        k += 1 if is_new else -1
    return to_beat, nodes
