"""Compare a cut with an earlier one: refuse what is no earlier cut of the trial, and warn of what should not have changed."""

from collections.abc import Iterator, Sequence
from datetime import date

from basket_core.analysis.result import Analysis
from basket_core.base.names import spelled_as
from basket_core.base.wording import listed, quoted
from basket_core.errors import Cure, InputError
from basket_core.monitoring.comparability import differences
from basket_core.monitoring.earlier_result import EarlierResult
from basket_core.monitoring.previous_cut import BasketAtCut, BasketChange, Comparison
from basket_core.monitoring.result import Monitoring
from basket_core.protocol.endpoint import Endpoint
from basket_core.protocol.look import STOPS
from basket_core.protocol.replay import LookResult


def compared(result: Monitoring, earlier: EarlierResult) -> Monitoring:
    """The result, with its `previous` and the warnings on it."""
    then, now = _at_cut(earlier.result), _at_cut(result)
    names = _todays_names(list(then), result.names)
    shared = {old: new for old, new in names.items() if new in now}
    _check_same_trial(earlier.file, [name for name, one in then.items() if one.n], shared, result.names)
    then = {names[name]: figures for name, figures in then.items()}
    baskets = [BasketChange(name=name, then=then.get(name), now=now.get(name)) for name in now | then]
    dates = _dates(earlier, result)
    _check_order(earlier.file, dates, baskets)

    unlike = list(differences(earlier.result, result, shared))
    warnings = list(_on_the_cuts(earlier, result, dates))
    if unlike:
        warnings.append(
            f"The figures are not comparable with the previous cut's, since these differ: {'; '.join(unlike)}."
        )
    warnings += _on_the_baskets(baskets, Endpoint.of(result.settings))
    comparison = Comparison(
        file=earlier.file,
        kind=earlier.result.kind,
        version=earlier.result.version,
        input=earlier.result.source.name,
        checksum=earlier.result.source.checksum,
        cut_date=earlier.cut_date,
        latest_scan=earlier.latest_scan,
        level=earlier.result.settings.level,
        baskets=baskets,
        differences=unlike,
        warnings=warnings,
    )
    return result.replace(previous=comparison, warnings=[*result.warnings, *warnings])


def _at_cut(result: Monitoring | Analysis) -> dict[str, BasketAtCut]:
    """An analysis's interval is left out: it counts the pending patients as non-responders, so it is another quantity."""
    if isinstance(result, Analysis):
        return {
            one.name: BasketAtCut(
                **{key: getattr(one, key) for key in ("n", "responders", "pending", "stopped", "looks")},
                stop_is_provisional=bool(one.stopped)
                and one.pending is None
                and one.name not in result.settings.stopped,
                credible_interval=None,
                prob_success=None,
            )
            for one in result.baskets
        }
    return {
        one.name: BasketAtCut(
            **{key: getattr(one, key) for key in ("n", "responders", "stopped", "looks", "prob_success")},
            pending=one.pending if result.knows_pending else None,
            stop_is_provisional=result.stop_is_provisional(one),
            credible_interval=one.credible_interval,
        )
        for one in result.baskets
    }


def _todays_names(earlier: Sequence[str], today: Sequence[str]) -> dict[str, str]:
    """Each earlier name in today's spelling. No two get the same."""
    names: dict[str, str] = {}
    for name in earlier:
        free = [other for other in today if other == name or other not in (*earlier, *names.values())]
        names[name] = spelled_as(name, free)
    return names


def _check_same_trial(
    file: str, enrolled: Sequence[str], shared: dict[str, str], today: Sequence[str]
) -> None:
    """A result holds no patient's id, so the baskets are all that identifies a trial."""
    gone = [name for name in enrolled if name not in shared]
    if 2 * len(gone) > len(enrolled):
        new = [name for name in today if name not in shared.values()]
        raise InputError(
            f'"{file}" seems to be of another trial: it has {quoted(gone)}, which this cut lacks. This cut has '
            f"{quoted(today)}. Give an earlier result of this trial. If the baskets were only renamed, restore their "
            "names with ",
            Cure("rename", {new[0]: gone[0]} if new else None, example=True),
            ".",
        )


def _dates(earlier: EarlierResult, result: Monitoring) -> tuple[date, date] | None:
    """One for each cut, by which their order is known. A cut date may lie well after the latest assessment."""
    cut_date, latest = result.source.reading.cut_date, result.latest_scan
    if earlier.cut_date and cut_date:
        return earlier.cut_date, cut_date
    if earlier.latest_scan and latest:
        return earlier.latest_scan, latest
    if earlier.cut_date and latest and earlier.cut_date <= latest:
        return earlier.cut_date, latest
    return None


def _check_order(file: str, dates: tuple[date, date] | None, baskets: Sequence[BasketChange]) -> None:
    """Without dates, a later cut shows in more patients or responders in most baskets, and fewer in none."""
    cure = "Give the result of an earlier cut, or exchange the two."
    if dates and dates[0] > dates[1]:
        raise InputError(
            f'"{file}" is of a later cut: its data run to {dates[0]}, and these to {dates[1]}. {cure}'
        )
    gains = [
        (one.now.n - one.then.n, one.now.responders - one.then.responders)
        for one in baskets
        if one.then and one.now
    ]
    fell = sum(patients < 0 for patients, _ in gains)
    if not dates and 2 * fell > len(gains) and all(max(gain) <= 0 for gain in gains):
        raise InputError(
            f'"{file}" seems to be of a later cut: it has more patients in {fell} of {len(gains)} baskets, and fewer '
            f"in none. {cure}"
        )


def _on_the_cuts(
    earlier: EarlierResult, result: Monitoring, dates: tuple[date, date] | None
) -> Iterator[str]:
    then, now = earlier.result.source, result.source
    same_files = (then.checksum, then.subjects_checksum) == (now.checksum, now.subjects_checksum)
    if same_files and earlier.cut_date == now.reading.cut_date:
        yield "The previous result is of the same data as this one, and not of an earlier cut."
    elif earlier.latest_scan and earlier.latest_scan == result.latest_scan:
        yield (
            f"No tumour assessment is later than at the previous cut: both run to {result.latest_scan}. Check that this is "
            "the new file, since a later cut date alone moves the predictive probabilities."
        )
    elif dates is None:
        yield "The two results have no dates by which to check that the previous cut is the earlier one."
    elif dates[0] == dates[1]:
        yield f"The data of the previous cut and of this one both run to {dates[0]}."
    old = earlier.result
    if isinstance(old, Monitoring) and old.version == "1.1.0" and any(one.next_look for one in old.baskets):
        yield (
            "Release 1.1.0 left the interim analyses still to come out of the previous cut's predictive probabilities, "
            "so those are not comparable with today's."
        )


def _on_the_baskets(baskets: Sequence[BasketChange], endpoint: Endpoint) -> Iterator[str]:
    if gone := [one.name for one in baskets if one.now is None]:
        yield f"The previous cut had {quoted(gone)}, which this one lacks."
    if new := [one.name for one in baskets if one.then is None]:
        yield f"This cut has {quoted(new)}, which the previous one lacked."
    both = [(one.name, one.then, one.now) for one in baskets if one.then and one.now]
    for key, who in ("n", "are enrolled"), ("responders", endpoint.outcome):
        counts = ((name, getattr(then, key), getattr(now, key)) for name, then, now in both)
        if fell := [
            f"{name} ({before} then, {after} now)" for name, before, after in counts if after < before
        ]:
            yield f"Fewer patients {who} than at the previous cut, in {listed(fell, len(fell))}. Find out why the data changed."
    for name, then, now in both:
        yield from _on_verdicts(name, then, now)


def _on_verdicts(name: str, then: BasketAtCut, now: BasketAtCut) -> Iterator[str]:
    """An interim analysis that was taken should stand, and so should a stop."""
    today = {look.n: look for look in now.looks}
    taken = [(look, today[look.n]) for look in then.looks if look.verdict != "wait" and look.n in today]
    reversed_ = [(before, after) for before, after in taken if before.verdict != after.verdict]
    for before, after in reversed_:
        yield (
            f'The verdict of "{name}" at its interim analysis at {before.n} has changed: it was {_verdict(before)} at the '
            f"previous cut, and is now {_verdict(after)}."
        )
    if then.stopped and then.stopped != now.stopped and not reversed_:
        state = f"has stopped for {now.stopped}" if now.stopped else "continues"
        yield f'Basket "{name}" had stopped for {then.stopped} at the previous cut, and now {state}.'
    if then.stopped and now.stopped and now.n > then.n:
        yield f'Basket "{name}" had stopped at the previous cut, yet has grown from {then.n} to {now.n} patients.'
    for before, after in taken if (then.pending is None) == (now.pending is None) else []:
        if before.date and after.date and before.date != after.date and before.verdict == after.verdict:
            yield (
                f'The interim analysis of "{name}" at {before.n} fell due on {before.date} by the previous cut, and on '
                f"{after.date} by this one. Its verdict is the same, but the data before that day have changed."
            )


def _verdict(look: LookResult) -> str:
    if look.verdict == "wait":
        return "to wait"
    return f"to stop for {STOPS[look.verdict]}" if look.verdict in STOPS else "to continue"
