"""The warnings that only a running trial has."""

from collections.abc import Iterator, Sequence

import numpy as np

from basket_core.base.arrays import Ints
from basket_core.base.wording import counted, listed
from basket_core.errors import Cure, Message
from basket_core.monitoring.looks import STOPS
from basket_core.monitoring.protocol import Protocol
from basket_core.monitoring.result import LookResult
from basket_core.settings import Stop
from basket_core.trials.source import FINISHED
from basket_core.trials.trial import FollowUp

NO_STATUS = Message(
    "The file does not say who is still being scanned, so nobody is taken as pending. Say who is with ",
    Cure("ongoing"),
    ", or that nobody is with ",
    FINISHED,
    ".",
)


def other_sizes(protocol: Protocol, targets: Ints) -> Iterator[str]:
    if changed := [protocol.names[j] for j in np.flatnonzero(targets != protocol.sizes)]:
        yield f"The planned size of {listed(changed)} is not the design's, so the design's error and power do not hold."


def order_of_entry(known: FollowUp) -> Iterator[str]:
    if known.ordered_by != "start":
        by = "the dates of their first scans" if known.dated else "their order in the file"
        yield Message(
            f"A look takes a basket's first patients. With no start of treatment, they are found by {by}. Name the start with ",
            Cure("start"),
            ".",
        )


def overtaken(name: str, n: int, looks: Sequence[LookResult], stop: Stop | None) -> Iterator[str]:
    """Where a look would stop a basket that has grown past it."""
    look = next((look for look in reversed(looks) if look.verdict in STOPS), None)
    if look is None or look.n == n:
        return
    why = STOPS[look.verdict]
    text = f'On today\'s scans the look at {counted(look.n, "patient")} stops "{name}" for {why}, but it has {n}. '
    record = Cure("stopped", {name: why})
    if stop:
        other = Message("; or if it passed that look on its day, use ", Cure("continued", name), ".")
        yield Message(text, "It is taken as stopped. Record that with ", record, other)
    else:
        yield Message(text, "It is taken to have gone on. If it did stop, say so with ", record, ".")
