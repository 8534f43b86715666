"""The sections of a running trial's review."""

from collections.abc import Iterable, Iterator
from functools import partial

import pandas as pd

from basket_core.base.wording import chance, counted, listed, percent
from basket_core.figures import forecast
from basket_core.figures.scans import MOST_PANELS
from basket_core.monitoring.data_cut import data_cut
from basket_core.monitoring.looks import not_ready
from basket_core.monitoring.result import VERDICTS, BasketForecast, LookResult, Monitoring
from basket_core.report.items import Chart, Item, Sections, charts_in_parts
from basket_core.report.sections.analysis import account_table
from basket_core.report.sections.conclusions import pending_count
from basket_core.report.sections.efficacy import efficacy_items
from basket_core.report.tables import PERCENT, PROBABILITY, SHIFT, TENTHS, TEXT, WHOLE, Table
from basket_core.settings import Settings
from basket_core.trials.trial import Trial

ASSUMPTIONS = "Assumptions and limits"
COLUMNS = {
    "n": ("Enrolled", WHOLE),
    "observed": ("If none responds", PERCENT),
    "forecast": ("Forecast", PERCENT),
    "lower": ("Lower", PERCENT),
    "upper": ("Upper", PERCENT),
    "highest": ("If all respond", PERCENT),
    "target_n": ("Planned n", WHOLE),
    "final_responders": ("Expected responders", TENTHS),
    "final": ("Forecast", PERCENT),
    "prob_success": ("Ends active", PERCENT),
    "stopped": ("Stopped for", TEXT),
}


def monitoring_sections(result: Monitoring) -> Sections:
    sentences = [forecast_sentence(result, basket) for basket in result.baskets]
    return {
        "Forecast": [standing(result), forecast_chart(result), *forecast_tables(result), *sentences],
        "Looks": [*look_sentences(result.baskets, result.settings), *look_table(result)],
        "Planned size": size_items(result),
        ASSUMPTIONS: [*assumptions(result)],
        "Efficacy": efficacy_items(result.names, result.baskets, result.settings),
        "Input": [account_table(result.source.account)],
    }


def data_date(result: Monitoring) -> str:
    if cut := result.source.reading.cut_date:
        return str(cut)
    return f"not given; the latest scan is dated {result.latest_scan}" if result.latest_scan else "not given"


def standing(result: Monitoring) -> str:
    n, planned, responders, pending = (
        sum(getattr(one, key) for one in result.baskets) for key in ("n", "final_n", "responders", "pending")
    )
    return f"{n:,} of {counted(planned, 'patient')} entered, {responders:,} responded, and {pending_count(pending)}. Cut date: {data_date(result)}."


def forecast_chart(result: Monitoring) -> Chart:
    note = f"The line is the {percent(result.settings.level)} interval. The chance of ending active ignores looks that are still to come."
    return Chart("The rate once nobody is pending", partial(forecast.between_bounds, result), note)


def forecast_tables(result: Monitoring) -> list[Table]:
    frame, level = result.table(), percent(result.settings.level)
    today = frame[
        ["basket", "n", "responders", "pending", "observed", "forecast", "lower", "upper", "highest"]
    ]
    note = f"The rate once nobody is pending: if no pending patient responds, as forecast with its {level} interval, and if all do."
    at_the_end = frame[["basket", "target_n", "final_responders"]].assign(
        final=[one.final_responders / one.final_n if one.final_n else None for one in result.baskets],
        lower=[one.final_lower for one in result.baskets],
        upper=[one.final_upper for one in result.baskets],
    )
    at_the_end = at_the_end.join(frame.filter(["prob_success", "prob_success_se", "stopped"]))
    end_note = "The chance ignores looks that are still to come, and ± is its Monte Carlo error."
    end_note += " Nobody more enters a basket that has stopped." * ("stopped" in frame)
    return [
        Table("Today's patients", today, note, COLUMNS, headline=True),
        Table("At the planned size", at_the_end, end_note, COLUMNS, headline=True),
    ]


def forecast_sentence(result: Monitoring, basket: BasketForecast) -> str:
    low, rate, high = basket.rates
    outcome = "responded" if result.settings.endpoint == "orr" else "had disease control"
    text = (
        f"{basket.responders} of {basket.n} {outcome}, and {pending_count(basket.pending)}. "
        if basket.n
        else "nobody has entered yet. "
    )
    if basket.pending:
        text += f"Their rate will lie between {low:.0%} and {high:.0%}, and is forecast at {rate:.0%} ({basket.lower:.0%} to {basket.upper:.0%}). "
    if basket.stopped:
        return f"{basket.name}: {text}It has stopped for {basket.stopped}."
    return f"{basket.name}: {text}The chance of ending active with {counted(basket.target_n, 'patient')} is {chance(basket.prob_success)}."


def look_sentences(baskets: Iterable[BasketForecast], settings: Settings) -> list[str]:
    """For each basket, the last look that was taken and the next one."""
    sentences = []
    for basket in baskets:
        parts = [_taken(look) for look in basket.looks if look.verdict != "wait"][-1:]
        if basket.name in settings.stopped:
            parts.append(f"{'It' if parts else 'it'} is recorded as stopped for {basket.stopped}.")
        elif not basket.stopped and any(look.verdict in VERDICTS[1:] for look in basket.looks):
            parts.append("It went on all the same.")
        if look := basket.next_look:
            text = _waiting(look)
            parts.append(f"Next, {text}" if parts else text)
        sentences += [f"{basket.name}: {' '.join(parts)}"] * bool(parts)
    return sentences


def _taken(look: LookResult) -> str:
    figures = [f"{counted(look.responders, 'responder')} in the first {look.n}"]
    figures += [
        f"{name} is {value:.3f}"
        for name, value in (
            ("P(rate > p0)", look.probability),
            ("the predictive probability", look.predictive),
        )
        if value is not None
    ]
    ending = {
        "continue": "It passes the look.",
        "futile": "The look stops it for futility.",
        "success": "The look stops it for success.",
    }
    return f"{', and '.join(figures)}. {ending[look.verdict]}"


def _waiting(look: LookResult) -> str:
    open_, absent = look.entered - look.ready, look.n - look.entered
    if not look.entered:
        text = f"the look needs the first {look.n}, and nobody has entered. "
    elif absent:
        text = f"{counted(look.responders, 'responder')} so far toward the look at {look.n}; {pending_count(open_)}, and {absent} must still enter. "
    else:
        text = f"{counted(look.responders, 'responder')} in the first {look.n}, and {pending_count(open_)}. "
    chances = look.chances or dict.fromkeys(VERDICTS, 0.0)
    if look.to_pass is None and look.to_succeed is None:
        words = {"continue": "to go on", "futile": "to stop for futility", "success": "to stop for success"}
        return f"{text}The chances at the look are {listed(f'{chance(share)} {words[key]}' for key, share in chances.items() if share)}."
    if look.to_pass is not None:
        needed = f"{_more(look.to_pass, 'passes', 'pass')} the look; the chance is {chance(1 - chances['futile'])}. "
        text += needed if look.to_pass else "That is already enough to pass the look. "
    if look.to_succeed is not None:
        needed = f"{_more(look.to_succeed, 'stops', 'stop')} it for success; the chance is {chance(chances['success'])}."
        text += needed if look.to_succeed else "It stops for success once the look can be taken."
    return text.strip()


def _more(count: int, one: str, several: str) -> str:
    return f"One more response {one}" if count == 1 else f"{count} more responses {several}"


def look_table(result: Monitoring) -> list[Table]:
    rows = [
        {"basket": basket.name}
        | look.model_dump(
            include={"n", "entered", "ready", "responders", "verdict", "probability", "predictive"}
        )
        | (look.chances or dict.fromkeys(VERDICTS))
        for basket in result.baskets
        for look in basket.looks
    ]
    if not rows:
        return []
    frame = pd.DataFrame(rows).dropna(axis="columns", how="all")
    frame = frame.drop(columns=[key for key in VERDICTS[1:] if key in frame and not frame[key].any()])
    columns = {
        "n": ("Look at", WHOLE),
        "entered": ("Entered", WHOLE),
        "ready": ("Ready", WHOLE),
        "probability": ("P(rate > p0)", PROBABILITY),
        "predictive": ("Predictive", PROBABILITY),
    } | {key: (f"Chance: {key}", PERCENT) for key in VERDICTS}
    early = f", or after {counted(result.ready_after, 'scan')}" if result.ready_after else ""
    note = (
        f"A look takes a basket's first patients. A patient is ready once no longer pending{early}. "
        "An earlier look is judged on today's scans, which may differ from those of its day."
    )
    return [Table("Looks", frame, note, columns, headline=True)]


def awaited(result: Monitoring, trial: Trial) -> list[Table]:
    """The patients for whom each basket's next look waits."""
    rows = [
        {"basket": basket.name, "look": look.n, "patients": ", ".join(ids)}
        for basket, own in zip(result.baskets, data_cut(trial, result.settings, result.names), strict=True)
        if (look := basket.next_look)
        and (ids := own.ids[: look.n][not_ready(own, result.ready_after)[: look.n]].tolist())
    ]
    columns = {"look": ("Look at", WHOLE)}
    return (
        [Table("Whom the looks wait for", pd.DataFrame(rows), "Confidential: patient-level data.", columns)]
        if rows
        else []
    )


def size_items(result: Monitoring) -> list[Item]:
    curves = [(basket, basket.by_size) for basket in result.baskets if basket.by_size]
    if not curves:
        return []
    note = (
        f"One basket's size changes while the others keep theirs, under today's cut-off; each point has {curves[0][1].draws:,} "
        "draws. Teeth in a curve mark the sizes at which one more responder is needed. A size that is chosen on seeing the data "
        "does not keep the design's error."
    )
    return [
        *charts_in_parts(
            "The chance of ending active, against the planned size",
            forecast.by_size,
            [basket for basket, _ in curves],
            MOST_PANELS,
            note,
        )
    ]


def what_if_table(planned: Monitoring, other: Monitoring) -> Table:
    frame = pd.DataFrame(
        {"basket": a.name, "n": a.n, "target_n": a.final_n, "prob_success": a.prob_success}
        | {"tried": b.final_n, "then": b.prob_success, "change": b.prob_success - a.prob_success}
        for a, b in zip(planned.baskets, other.baskets, strict=True)
    )
    columns = {
        "tried": ("What-if n", WHOLE),
        "then": ("Then ends active", PERCENT),
        "change": ("Change", SHIFT),
    }
    note = "A closed basket takes nobody more, and its patients are followed to the end. Through borrowing, one basket's size moves the others' chances."
    return Table("", frame, note, COLUMNS | columns)


def assumptions(result: Monitoring) -> Iterator[str]:
    yield (
        "The forecast assumes that the chance of a response does not fall after the second scan. It is too hopeful where "
        "responses dry up, or SD is long and flat. The two bounds need no assumption."
    )
    yield (
        "Patients still to come are taken to be like those so far, and a state that few of a basket's patients have left "
        "follows the other baskets."
    )
    if result.settings.confirm is not None and result.settings.endpoint == "orr":
        yield "Future scans are taken to lie far enough apart to confirm a response."
    yield "The chance of ending active ignores looks that are still to come. A basket that has stopped keeps its verdict."
    yield "The forecast informs a decision. It never replaces the design's rule, and a low chance tends to be too low."
