"""Inference on one basket's rate that allows for its interim analyses."""

from basket_core.base.records import Record
from basket_core.protocol.stopping_rule import StoppingRule


class Adjusted(Record):
    estimate: float
    p_value: float
    lower: float
    upper: float


def adjusted(
    rule: StoppingRule, n: int, x: int, p0: float, level: float, non_binding: bool = False
) -> Adjusted | None:
    """For a basket that passed every interim analysis below n, and has x responders of n. None if it cannot have.

    Futility bounds that do not bind are left out of the p-value and the lower limit, which then agree with the test.
    The upper limit keeps them, since it would otherwise be too low for a trial that obeys them.
    """
    rule, tail = rule.at_size(n), (1 - level) / 2
    tested = rule.non_binding() if non_binding else rule
    # Every path to (n, x) is as likely as any other, at whatever rate. At this one they are furthest from underflow.
    paths = rule.chances(x / n).completed[x]
    if not paths:
        return None

    def rate_at(under: StoppingRule, count: int, chance: float) -> float:
        from scipy.optimize import brentq  # slow to import

        return brentq(lambda rate: under.tails(rate)[count] - chance, 0, 1, xtol=1e-12)

    return Adjusted(
        estimate=min(rule.chances(x / n, first_responds=True).completed[x] / paths, 1),
        p_value=tested.tails(p0)[x],
        lower=rate_at(tested, x, tail) if x else 0,
        upper=rate_at(rule, x + 1, 1 - tail) if rule.tails(1)[x + 1] > 1 - tail else 1,
    )
