"""How far each basket may enrol today. The simulator's calendar lets patients in by the same rule."""

from basket_core.base.records import Record
from basket_core.protocol.replay import LookResult, Replay


class Enrolment(Record):
    """What the design allows a basket that has not stopped.

    Attributes:
        up_to: The last patient who may enter today: that of an interim analysis, or the planned size.
        responses_to_open: The further responses that open more places at once. None where no number does.
        then_up_to: The last patient who may then enter.
    """

    up_to: int
    responses_to_open: int | None = None
    then_up_to: int | None = None


def enrolment(replay: Replay, j: int, size: int) -> Enrolment:
    """Of the design's basket j, which is to end with `size` patients."""
    timing = replay.design.timing
    if timing and not timing.pause:
        return Enrolment(up_to=size)
    undecided = [
        (look, bounds.futility_count_only)
        for look, bounds in zip(replay.looks[j], replay.design.rules[j].interims, strict=True)
        if look.undecided and look.n < size
    ]
    if not undecided:
        return Enrolment(up_to=size)

    def passed_with(more: int, look: LookResult, count_only: bool) -> bool:
        return count_only and look.can_pass and (look.to_pass or 0) <= more

    first = undecided[0][0]
    more = first.to_pass or 0
    # A responder among one interim analysis's patients counts at every later one too.
    then = next((look.n for look, count_only in undecided if not passed_with(more, look, count_only)), size)
    if then <= max(first.n, replay.cut.n[j]):
        return Enrolment(up_to=first.n)
    return Enrolment(up_to=first.n, responses_to_open=more, then_up_to=then)
