"""A real trial's interim analyses in words and as a table, for its analysis and its monitoring alike."""

from collections.abc import Iterable
from typing import Any

import pandas as pd

from basket_core.analysis.result import Analysis, BasketResult
from basket_core.base.wording import chance, counted, listed
from basket_core.monitoring.result import BasketForecast, Monitoring
from basket_core.protocol.endpoint import Endpoint
from basket_core.protocol.look import STOPS, VERDICTS
from basket_core.protocol.replay import LookResult
from basket_core.report.sections.conclusions import pending_count
from basket_core.report.tables import PERCENT, PROBABILITY, TEXT, WHOLE, Table

HEADING = "Interim analyses"
IF_NOBODY_IS_PENDING = "if nobody is pending"  # qualifies a stop where the file does not say who is ongoing
LOOK_AT = "Interim analysis at"
MOST_AHEAD = 2  # interim analyses beyond a basket's first undecided one that still get rows of their own


def look_sentences(result: Monitoring) -> list[str]:
    """For each basket, the last interim analysis that was taken, and the next one whose verdict is open."""
    sentences, settings, endpoint = [], result.settings, Endpoint.of(result.settings)
    for basket in result.baskets:
        parts = [_taken(look, endpoint) for look in basket.looks if look.verdict != "wait"][-1:]
        if result.stop_is_provisional(basket):
            parts.append(f"That holds only {IF_NOBODY_IS_PENDING}, which the file does not say.")
        if basket.name in settings.stopped:
            parts.append(f"{'It' if parts else 'it'} is recorded as stopped for {basket.stopped}.")
        elif not basket.stopped and any(look.verdict in STOPS for look in basket.looks):
            parts.append("It continued all the same, against a stop.")
        look = basket.undecided_look
        ahead = [one for one in basket.looks if one.sure_to_pass and (look is None or one.n < look.n)]
        if ahead and not basket.stopped:
            parts.append(f"{'It' if parts else 'it'} {_sure_to_pass(ahead, endpoint)}")
        if look:
            waiting = _waiting(look, endpoint, result.knows_pending)
            parts.append(f"Next, {waiting}" if parts else waiting)
        if parts:
            sentences.append(f"{basket.name}: {' '.join(parts)}")
    return sentences


def _responders(look: LookResult, endpoint: Endpoint) -> str:
    """Where stable disease counts too, a responder need not have responded, so that word is avoided."""
    count, complete = look.responders, look.entered == look.n
    if endpoint.responses_only:
        return f"{counted(count, 'responder')} {f'in the first {look.n}' if complete else 'so far'}"
    return (
        f"{count} of the first {look.n} met the endpoint" if complete else f"{count} met the endpoint so far"
    )


def _taken(look: LookResult, endpoint: Endpoint) -> str:
    if look.assumed and look.verdict == "continue" and look.probability is None and look.predictive is None:
        return f"the file cannot settle the interim analysis at {look.n}, which it is assumed to have passed."
    if not look.patients_known:
        outcome = f"stops for {STOPS[look.verdict]} at" if look.verdict in STOPS else "passes"
        return f"in any order of enrolment, it {outcome} the interim analysis at {look.n}."
    figures = [_responders(look, endpoint)]
    if look.probability is not None:
        figures.append(f"P(rate > p0) is {look.probability:.3f}")
    if look.predictive is not None:
        figures.append(f"the predictive probability is {look.predictive:.3f}")
    analysis = f"the interim analysis of {look.date}" if look.date else "the interim analysis"
    ending = f"It stops for {STOPS[look.verdict]} at" if look.verdict in STOPS else "It passes"
    return f"{', and '.join(figures)}. {ending} {analysis}."


def _sure_to_pass(looks: list[LookResult], endpoint: Endpoint) -> str:
    enough = "responders" if endpoint.responses_only else "patients who met the endpoint"
    which = "analysis" if len(looks) == 1 else "analyses"
    return (
        f"already has enough {enough} to pass the interim {which} at {listed(str(look.n) for look in looks)}."
    )


def _waiting(look: LookResult, endpoint: Endpoint, knows_pending: bool) -> str:
    open_, absent, responders = look.entered - look.ready, look.n - look.entered, _responders(look, endpoint)
    if not look.entered:
        text = f"the interim analysis needs the first {look.n}, and nobody has entered."
    elif absent:
        pending = f"{pending_count(open_)}, and " if knows_pending else ""
        text = f"{responders} toward the interim analysis at {look.n}; {pending}{absent} must still enter."
    else:
        text = f"{responders}, and {pending_count(open_)}."
    if not look.can_pass:
        subject = "It" if knows_pending else "If nobody is pending, it"
        return f"{text} {subject} can no longer pass: even {look.most_responders} of {look.n}, the most that it can reach, would stop it for futility."
    return " ".join([text, *_chances(look, endpoint)])


def _chances(look: LookResult, endpoint: Endpoint) -> Iterable[str]:
    chances = look.chances or dict.fromkeys(VERDICTS, 0.0)
    if look.to_pass is None and look.to_succeed is None:
        words = {
            "continue": "to continue",
            "futile": "to stop for futility",
            "success": "to stop for success",
        }
        yield f"The chances there are {listed(f'{chance(share)} {words[key]}' for key, share in chances.items() if share)}."
    if look.to_pass:
        yield f"{_more(look.to_pass, endpoint, 'passes', 'pass')} the interim analysis; the chance is {chance(1 - chances['futile'])}."
    elif look.to_pass == 0:
        yield "That is already enough to pass."
    if look.to_succeed == 0:
        yield "It stops for success once the interim analysis can be taken."
    elif look.to_succeed and look.responders + look.to_succeed > (look.most_responders or look.n):
        yield "It can no longer stop for success there."
    elif look.to_succeed:
        yield f"{_more(look.to_succeed, endpoint, 'stops', 'stop')} it for success; the chance is {chance(chances['success'])}."


def _more(count: int, endpoint: Endpoint, one: str, several: str) -> str:
    if not endpoint.responses_only:
        return f"One more such patient {one}" if count == 1 else f"{count} more such patients {several}"
    return f"One more response {one}" if count == 1 else f"{count} more responses {several}"


def verdict_in_words(look: LookResult, knows_pending: bool = True) -> str:
    if not knows_pending and not look.overruled and (look.verdict in STOPS or not look.can_pass):
        return f"{look.verdict if look.can_pass else 'cannot pass'}, {IF_NOBODY_IS_PENDING}"
    if look.overruled or look.assumed:
        return f"{look.verdict} ({'overruled' if look.overruled else 'assumed'})"
    if look.sure_to_pass:
        return "sure to pass"
    if look.entered < look.n and look.chances is None and look.can_pass:
        return "not reached"
    return look.verdict if look.can_pass else "wait (cannot pass)"


def _rows(basket: BasketResult | BasketForecast, knows_pending: bool) -> list[dict[str, Any]]:
    """A long run of interim analyses that the basket has not reached is only listed, in the row before it."""
    looks = list(basket.looks)
    first = next((k for k, look in enumerate(looks) if look.undecided), len(looks))
    if isinstance(basket, BasketForecast) and (with_chances := basket.undecided_look):
        looks[first] = with_chances
    later = [look for look in looks[first + 1 :] if look.entered < look.n]
    later = later if len(later) > MOST_AHEAD and all(look.can_pass for look in later) else []
    rows = [
        {
            "basket": basket.name,
            **look.model_dump(mode="json", include={"n", "entered", "ready"}),
            "responders": look.responders if look.patients_known else None,
            "verdict": verdict_in_words(look, knows_pending),
            **look.model_dump(mode="json", include={"probability", "predictive", "date"}),
            **(look.chances if look.chances and not look.sure_to_pass else dict.fromkeys(VERDICTS)),
            "later": None,
        }
        for look in looks[: len(looks) - len(later)]
    ]
    if later:
        rows[-1]["later"] = ", ".join(str(look.n) for look in later)
    return rows


def look_table(result: Analysis | Monitoring) -> list[Table]:
    knows_pending = result.knows_pending if isinstance(result, Monitoring) else True
    rows = [row for basket in result.baskets for row in _rows(basket, knows_pending)]
    if not rows:
        return []
    frame = pd.DataFrame(rows).astype({"responders": "Int64"}).dropna(axis="columns", how="all")
    frame = frame.drop(columns=[key for key in VERDICTS[1:] if key in frame and not frame[key].any()])
    columns = {
        "n": (LOOK_AT, WHOLE),
        "entered": ("Enrolled", WHOLE),
        "ready": ("Ready", WHOLE),
        "probability": ("P(rate > p0)", PROBABILITY),
        "predictive": ("Predictive probability", PROBABILITY),
        "date": ("Fell due", TEXT),
        "later": ("Later ones at", TEXT),
    } | {key: (f"Chance: {key}", PERCENT) for key in VERDICTS}
    plan = result.settings.plan
    timed = result if isinstance(result, Monitoring) else plan
    early = f", or after {counted(timed.ready_after, 'assessment')}" if timed and timed.ready_after else ""
    note = f"An interim analysis takes a basket's first patients. A patient is ready once no longer pending{early}."
    if "date" in frame:
        note += " Each is judged on the assessments made by the day on which it fell due, so a later response undoes no stop."
    if plan and any(look.futility_count_only for look in plan.looks):
        note += " One with only a futility count is passed as soon as enough have responded; its count goes on until all are ready."
    return [Table(HEADING, frame, note, columns, headline=True)]
