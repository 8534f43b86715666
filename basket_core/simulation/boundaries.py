"""The decision table in responders, for a method that does not borrow."""

from basket_core.base.records import Record
from basket_core.protocol.interim import rules_in_responders
from basket_core.protocol.look import NEVER, Look
from basket_core.protocol.stopping_rule import StoppingRule
from basket_core.simulation.simulator.plan import Plan


class Boundary(Record):
    """A basket's stopping rule as a result has it: the bounds at each look, and last at the end. −1 is no stopping."""

    looks: tuple[int, ...]
    stop_at_most: tuple[int, ...]
    success_at_least: tuple[int, ...]

    def in_words(self) -> str:
        """Such as "stop with 1 or fewer of 9; active with 9 or more of 34"."""
        *bounds, (size, _, needed) = zip(self.looks, self.stop_at_most, self.success_at_least, strict=True)
        interims = [Look(n=n, stop_at_most=most, success_at_least=least) for n, most, least in bounds]
        rule = StoppingRule(n=size, interims=interims, needed=size + 1 if needed == NEVER else needed)
        return "; ".join(filter(None, rule.in_words()))


def boundaries(plan: Plan, method: str) -> list[Boundary]:
    design = plan.design(method)
    return [
        Boundary(
            looks=rule.looks,
            stop_at_most=rule.stop_at_most,
            success_at_least=(*rule.each("success_at_least"), needed if needed <= rule.n else NEVER),
        )
        for rule, needed in zip(rules_in_responders(design), design.needed.tolist(), strict=True)
    ]
