"""What has changed in a running trial since an earlier cut."""

from collections.abc import Iterator
from datetime import date
from typing import Any

import pandas as pd

from basket_core.base.wording import chance, listed, percent
from basket_core.monitoring.previous_cut import BasketAtCut, Comparison
from basket_core.monitoring.result import Monitoring
from basket_core.protocol.endpoint import Endpoint
from basket_core.protocol.look import STOPS
from basket_core.report.items import Item
from basket_core.report.sections.forecast import COLUMNS
from basket_core.report.sections.interim_analyses import IF_NOBODY_IS_PENDING, verdict_in_words
from basket_core.report.sections.true_rate import interval_heading, interval_text
from basket_core.report.tables import TEXT, Table

HEADING = "Changes since the previous cut"


def data_date(cut_date: date | None, latest_scan: date | None) -> str:
    """What is said of a cut's data, such as "were cut on 2025-03-31"."""
    if cut_date:
        return f"were cut on {cut_date}"
    return f"have no cut date, and run to {latest_scan}" if latest_scan else "have no cut date"


def change_items(result: Monitoring) -> list[Item]:
    if result.previous is None:
        return []
    return [
        previous_sentence(result, result.previous),
        *change_sentences(result.previous),
        change_table(result, result.previous),
    ]


def previous_sentence(result: Monitoring, previous: Comparison) -> str:
    def totals(key: str) -> str:
        then = sum(getattr(one.then, key) for one in previous.baskets if one.then)
        now = sum(getattr(one, key) for one in result.baskets)
        return f"stayed at {now:,}" if now == then else f"went from {then:,} to {now:,}"

    who = "responders" if Endpoint.of(result.settings).responses_only else "patients who met the endpoint"
    text = (
        f"The previous cut is that of {previous.file}, which was made from {previous.input}. Its data "
        f"{data_date(previous.cut_date, previous.latest_scan)}. Since then the enrolled patients {totals('n')}, and "
        f"the {who} {totals('responders')}."
    )
    if previous.differences:
        return f"{text} The two cuts were not analysed alike, so their figures are not comparable: see the warnings."
    return f"{text} See the warnings on this comparison." if previous.warnings else text


def change_sentences(previous: Comparison) -> list[str]:
    """One for each basket that has a new verdict, or a new predictive probability."""
    sentences = []
    for basket in previous.baskets:
        if basket.then is None or basket.now is None:
            news = ["is new" if basket.now else "is no longer in the data"]
        else:
            news = list(_new_verdicts(basket.then, basket.now))
        parts = [f"it {listed(news)}"] if news else []
        if basket.then and basket.now and not basket.now.stopped:
            parts += _new_probability(basket.then.prob_success, basket.now.prob_success)
        if parts:
            sentences.append(f"{basket.name}: {'; '.join(parts)}.")
    return sentences


def _new_verdicts(then: BasketAtCut, now: BasketAtCut) -> Iterator[str]:
    before = {look.n: look.verdict for look in then.looks}
    new = [look for look in now.looks if look.verdict not in ("wait", before.get(look.n))]
    if passed := [str(look.n) for look in new if look.verdict == "continue"]:
        yield f"has passed the interim {'analysis' if len(passed) == 1 else 'analyses'} at {listed(passed)}"
    for look in new:
        if look.overruled:
            yield f"has continued against a stop for {STOPS[look.verdict]} at {look.n}"
    is_now_certain = then.stop_is_provisional and not now.stop_is_provisional
    if now.stopped and (now.stopped != then.stopped or is_now_certain):
        yield f"has stopped for {now.stopped}" + (
            f", {IF_NOBODY_IS_PENDING}" if now.stop_is_provisional else ""
        )
    elif then.stopped and not now.stopped:
        yield "is no longer stopped"


def _new_probability(then: float | None, now: float | None) -> Iterator[str]:
    if then is not None and now is not None and chance(then) != chance(now):
        yield f"its predictive probability of success {'rose' if now > then else 'fell'} from {chance(then)} to {chance(now)}"


def _verdicts(basket: BasketAtCut) -> str | None:
    """The last interim analysis that was taken, and the next one."""
    taken = [look for look in basket.looks if look.verdict != "wait"][-1:]
    waiting = [] if basket.stopped else [look for look in basket.looks if look.verdict == "wait"][:1]
    knows_pending = basket.pending is not None
    parts = [f"at {look.n}: {verdict_in_words(look, knows_pending)}" for look in taken + waiting]
    if basket.stopped and not any(look.verdict in STOPS for look in taken):
        parts.append(f"stopped for {basket.stopped}")
    return "; ".join(parts) or None


def _row(basket: BasketAtCut) -> dict[str, Any]:
    return {
        "n": basket.n,
        "responders": basket.responders,
        "pending": basket.pending,
        "interval": interval_text(basket.credible_interval),
        "prob_success": None if basket.stop_is_provisional else basket.prob_success,
        "verdicts": _verdicts(basket),
    }


def change_table(result: Monitoring, previous: Comparison) -> Table:
    frame = pd.DataFrame(
        {"basket": basket.name, "cut": cut, **_row(figures)}
        for basket in previous.baskets
        for cut, figures in (("then", basket.then), ("now", basket.now))
        if figures
    )
    if frame["verdicts"].isna().all():
        frame = frame.drop(columns="verdicts")
    note = "“Then” is as the previous result recorded it; nothing of it is computed again."
    if previous.kind == "analysis":
        note += " It is an analysis, which has no predictive probability, and no interval that allows for pending patients."
    elif not any(basket.then and basket.then.credible_interval for basket in previous.baskets):
        note += f" Release {previous.version} recorded no credible interval."
    elif previous.level != result.settings.level:
        note += f" Its intervals are at {percent(previous.level)}."
    columns = COLUMNS | {"interval": (interval_heading(result), TEXT), "verdicts": ("Interim verdicts", TEXT)}
    return Table("Each basket, then and now", frame, note, columns, headline=True)
