"""Where a trial did not follow its interim analyses, or its file cannot show whether it did."""

from collections.abc import Iterator

import numpy as np

from basket_core.analysis.settings import Settings
from basket_core.base.wording import by_name, counted, listed, quoted
from basket_core.errors import Cure, Message
from basket_core.protocol.design import Design
from basket_core.protocol.look import STOPS
from basket_core.protocol.replay import LookResult, Replay


def interim_warnings(replay: Replay | None, settings: Settings) -> Iterator[str]:
    """The analysis and the monitor give the same ones."""
    if replay is None:
        if settings.continued:
            yield (
                f"{quoted(settings.continued)} continued after crossing a stopping boundary, so the type I "
                "error of the trial's design no longer holds."
            )
        return
    yield from _order_of_entry(replay)
    yield from _order_by_other_starts(replay)
    yield from _missing_starts(replay)
    yield from _assumed(replay)
    for j, name in enumerate(replay.design.names):
        if name in settings.continued:
            yield _continued(name, replay.looks[j], replay.design)
        if name in settings.stopped:
            yield from _recorded_stop(replay, j)
        elif replay.stopped[j] and _entered_against_the_design(replay, j):
            yield _enrolled_past_a_stop(replay, j)


def _order_of_entry(replay: Replay) -> Iterator[str]:
    """Without dates the file's order decides no verdict, but it says whom an interim analysis waits for."""
    cut = replay.cut
    used = [
        look
        for n, looks in zip(cut.n, replay.looks, strict=True)
        for look in looks
        if look.n < n and (cut.ordered or look.verdict == "wait")
    ]
    if used and cut.ordered_by != "start":
        by = "the dates of their first assessments" if cut.dated else "their order in the file"
        yield Message(
            f"An interim analysis takes a basket's first patients. With no start of treatment, they are found by {by}. "
            "Name the start with ",
            Cure("start"),
            ".",
        )


def _order_by_other_starts(replay: Replay) -> Iterator[str]:
    """Patients are not always dosed in the order in which they were randomised."""
    cut = replay.cut
    for column, starts in cut.other_starts.items():
        reordered = []
        for j, (name, looks) in enumerate(zip(replay.design.names, replay.looks, strict=True)):
            own = starts[cut.columns(j)]
            if any(
                np.fmax.reduce(own[: one.n]) > np.fmin.reduce(own[one.n :])
                for one in looks
                if one.n < own.size
            ):
                reordered.append(name)
        if reordered:
            yield Message(
                f'By the dates in "{column}", an interim analysis would take other patients in {listed(reordered)}, which '
                "can change its verdict. If the protocol orders the patients by those dates, use ",
                Cure("start", column),
                ".",
            )
            return


def _missing_starts(replay: Replay) -> Iterator[str]:
    cut, names = replay.cut, replay.design.names
    counts = [
        int(cut.without_start[cut.columns(j)].sum()) if any(look.n < cut.n[j] for look in looks) else 0
        for j, looks in enumerate(replay.looks)
    ]
    if any(counts):
        yield (
            f"An interim analysis takes a basket's first patients, and the start of treatment is missing for "
            f"{by_name(names, counts)}. It is assumed to lie the usual time before the first assessment, or without one to "
            "be the basket's last. Another start could change a verdict, so fill in those dates."
        )


def _assumed(replay: Replay) -> Iterator[str]:
    passed: dict[str, list[str]] = {}  # the baskets, by the sizes of the interim analyses
    others = []
    for name, n, looks in zip(replay.design.names, replay.cut.n, replay.looks, strict=True):
        if name not in replay.recorded and name not in replay.continued:
            if sizes := [str(look.n) for look in looks if look.assumed and look.n < n]:
                passed.setdefault(listed(sizes), []).append(name)
            others += [
                f"{name} at {look.n} ({look.verdict})" for look in looks if look.assumed and look.n == n
            ]
    cause = (
        "The file has no dates"
        if replay.cut.has_scans
        else "A table of counts or of best responses has no dates"
    )
    if passed:
        which = "; ".join(
            f"{listed(names, len(names))} at {sizes} patients" for sizes, names in passed.items()
        )
        yield Message(
            f"{cause}, so it cannot show what every interim analysis saw. A basket that enrolled beyond one is assumed "
            f"to have passed it: {which}. If one did stop, say so with ",
            Cure("stopped"),
            ".",
        )
    if others:
        yield Message(
            f"{cause}, so these verdicts are assumed from the basket's size and the data as they stand, which may differ "
            f"from those of the day: {listed(others, len(others))}. Record what was decided with ",
            Cure("stopped"),
            " or ",
            Cure("continued"),
            ".",
        )


def _crossing(look: LookResult) -> str:
    day = f" on {look.date}" if look.date else ""
    count = "" if look.assumed or not look.date else f", with {counted(look.responders, 'responder')}"
    return f"the {STOPS[look.verdict]} boundary of its interim analysis at {counted(look.n, 'patient')}{day}{count}"


def on_ignoring_futility(design: Design) -> str:
    """Of a design whose futility bounds do not bind."""
    if design.decided_by.borrows:
        how = "was simulated with every such stop obeyed, and with every one ignored"
    else:
        how = "allows for ignoring them"
    return f"The design's stops for futility are non-binding: its type I error {how}."


def _continued(name: str, looks: list[LookResult], design: Design) -> str:
    if overruled := [look for look in looks if look.overruled]:
        crossed = f'Basket "{name}" crossed {_crossing(overruled[0])}, and is recorded as having continued.'
        futile = [look.verdict == "futile" for look in overruled]
        if design.non_binding and all(futile):
            return f"{crossed} {on_ignoring_futility(design)}"
        if any(futile) and not design.non_binding:
            return f"{crossed} That stop was binding, so the design's type I error no longer holds."
        return f"{crossed} Its type I error and power are then not the design's."
    recorded = f'Basket "{name}" is recorded as having continued, though the data show no stop.'
    if design.non_binding:
        return f"{recorded} {on_ignoring_futility(design)}"
    return f"{recorded} If a stop was overruled, the design's type I error no longer holds."


def _entered_against_the_design(replay: Replay, j: int) -> bool:
    """Whether a stopped basket has more patients than its design lets in. One that does not pause enrols until the day."""
    timing, cut, look = replay.design.timing, replay.cut, replay.looks[j][-1]
    if cut.n[j] == look.n:
        return False
    if timing is None or timing.pause or look.date is None:
        return True
    return bool(np.floor(cut.assessments.entry[cut.columns(j)].max()) > look.date.toordinal())


def _enrolled_past_a_stop(replay: Replay, j: int) -> str:
    name, n, look = replay.design.names[j], replay.cut.n[j], replay.looks[j][-1]
    why = STOPS[look.verdict]
    if replay.design.non_binding and why == "futility":
        effect = f". {on_ignoring_futility(replay.design)}"
    else:
        effect = "; the design's type I error then no longer holds."
    return Message(
        f'Basket "{name}" crossed {_crossing(look)}, but has {n} patients. It is taken as stopped for {why}: its later '
        f"patients count in n and in the efficacy table, and do not change that verdict. Confirm the stop with ",
        Cure("stopped", {name: why}),
        ". If it was really overruled, record that with ",
        Cure("continued", name),
        effect,
    )


def _recorded_stop(replay: Replay, j: int) -> Iterator[str]:
    name, n, looks = replay.design.names[j], replay.cut.n[j], replay.looks[j]
    why = replay.recorded[name]
    effect = (
        "The design's type I error no longer holds." if why == "success" else "Its power is not the design's."
    )
    possible = why == "futility" or any(look.can_succeed for look in replay.design.rules[j].interims)
    if looks and (STOPS.get(looks[-1].verdict) == why or (looks[-1].assumed and possible)):
        return
    if looks and (looks[-1].n == n or looks[-1].verdict in STOPS):
        last = looks[-1]
        yield (
            f'Basket "{name}" is named as stopped for {why}, but {last.responders} of {last.n} does not give that verdict'
            f"{' yet' if last.verdict == 'wait' else ''}. {effect}"
        )
    else:
        yield f'Basket "{name}" stopped with {counted(n, "patient")}, where no interim analysis of the design stops it. {effect}'
