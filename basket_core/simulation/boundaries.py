"""The decision table in responders, for a method that does not borrow."""

from basket_core.base.records import Record
from basket_core.protocol.interim import rules_in_responders
from basket_core.protocol.look import NEVER
from basket_core.simulation.simulator.plan import Plan


class Boundary(Record):
    """A basket's stopping rule as a result has it: the bounds at each look, and last at the end. −1 is no stopping."""

    looks: tuple[int, ...]
    stop_at_most: tuple[int, ...]
    success_at_least: tuple[int, ...]

    def in_words(self) -> str:
        """Such as "stop with 1 or fewer of 9; active with 9 or more of 34"."""
        *interims, (size, _, needed) = zip(self.looks, self.stop_at_most, self.success_at_least, strict=True)
        parts = []
        for n, most, least in interims:
            if most != NEVER:
                parts.append(f"stop with {most} or fewer of {n}" if most else f"stop with 0 of {n}")
            if least != NEVER:
                parts.append(f"stop for success with {_at_least(least, n)}")
        parts.append(
            f"never active at {size}" if needed == NEVER else f"active with {_at_least(needed, size)}"
        )
        return "; ".join(parts)


def _at_least(count: int, n: int) -> str:
    return f"{count} or more of {n}" if count < n else f"{count} of {n}"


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
