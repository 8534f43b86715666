"""A running trial's forecast of its responders, in tables and sentences, and what that assumes."""

from collections.abc import Iterator

import pandas as pd

from basket_core import labels
from basket_core.base.wording import chance, counted, percent
from basket_core.figures import forecast
from basket_core.figures.scans import MOST_PANELS
from basket_core.monitoring.result import BasketForecast, Monitoring
from basket_core.protocol.endpoint import Endpoint
from basket_core.report.items import Item, charts_in_parts
from basket_core.report.sections.conclusions import after_pd_note, pending_count
from basket_core.report.tables import PERCENT, SHIFT, TENTHS, TEXT, WHOLE, Table

HEADING, ASSUMPTIONS = "Forecast", "Assumptions and limits"
COLUMNS = {
    "n": ("Enrolled", WHOLE),
    "target_n": ("Planned size", WHOLE),
    "not_yet_enrolled": (labels.NOT_YET_ENROLLED, WHOLE),
    "expected_responders": ("Expected responders", TENTHS),
    "prob_success": (labels.PREDICTIVE_PROBABILITY, PERCENT),
}


def pending_in_words(result: Monitoring, count: int) -> str:
    return pending_count(count) if count or result.knows_pending else "it is not known who is pending"


def on_looks_to_come(result: Monitoring) -> str:
    """How the predictive probability treats the interim analyses still to come, if there are any."""
    if not any(basket.next_look for basket in result.baskets):
        return ""
    if result.version == "1.1.0":
        return "Release 1.1.0, which made this forecast, left out the interim analyses still to come."
    return "The predictive probability of success includes the interim analyses still to come."


def on_responses_after_pd(result: Monitoring) -> list[str]:
    """A note for a trial that counts responses after a PD, which the forecast never draws."""
    if not after_pd_note(result.baskets, result.settings):
        return []
    return [
        "The forecast ends each patient's assessments at the first PD. So its predictive probabilities are too low if "
        "others respond after a PD too."
    ]


def _in_patients(lower: float | None, upper: float | None, n: int) -> str | None:
    """A prediction interval, which a result keeps as shares of n. As rates it would be read as one on the true rate."""
    if lower is None or upper is None:
        return None
    return " to ".join(dict.fromkeys(str(round(limit * n)) for limit in (lower, upper)))


def forecast_tables(result: Monitoring) -> list[Table]:
    """One of the baskets that have pending patients, and one of those that have not stopped."""
    columns = COLUMNS | {"interval": (f"{percent(result.settings.level)} prediction interval", TEXT)}
    today = pd.DataFrame(
        {"basket": one.name}
        | one.model_dump(include={"n", "responders"})
        | {"pending": one.pending, "expected_responders": one.expected_responders}
        | {"interval": _in_patients(one.lower, one.upper, one.n)}
        for one in result.baskets
        if one.pending
    )
    today_note = "The responders among the enrolled patients once none is pending. These are counts, and say nothing of the true rate's uncertainty."
    at_the_end = pd.DataFrame(
        {
            "basket": one.name,
            "target_n": one.target_n,
            "not_yet_enrolled": one.not_yet_enrolled,
            "expected_responders": one.final_responders,
            "interval": _in_patients(one.final_lower, one.final_upper, one.target_n),
            "prob_success": one.prob_success,
            "prob_success_se": one.prob_success_se,
        }
        for one in result.baskets
        if not one.stopped
    )
    end_note = "± is the Monte Carlo error."
    if note := on_looks_to_come(result):
        end_note += f" {note} The other columns suppose that they are passed."
    if any(one.stopped for one in result.baskets):
        end_note += " A basket that has stopped enrols nobody more, and is left out."
    tables = (
        Table("Responders once nobody is pending", today, today_note, columns),
        Table("Responders at the planned size", at_the_end, end_note, columns),
    )
    return [table for table in tables if len(table.frame)]


def forecast_sentence(result: Monitoring, basket: BasketForecast) -> str:
    outcome = Endpoint.of(result.settings).outcome
    text = (
        f"{basket.responders} of {basket.n} {outcome}, and {pending_in_words(result, basket.pending)}. "
        if basket.n
        else "nobody has entered yet. "
    )
    if basket.pending:
        text += f"Once none is, that count is forecast at {basket.expected_responders:.1f} of {basket.n}. "
    if basket.stopped:
        subject = "If nobody is, it" if result.stop_is_provisional(basket) else "It"
        return f"{basket.name}: {text}{subject} has stopped for {basket.stopped}."
    return f"{basket.name}: {text}The predictive probability of success with {counted(basket.target_n, 'patient')} is {chance(basket.prob_success)}."


def size_items(result: Monitoring) -> list[Item]:
    curves = [(basket, basket.by_size) for basket in result.baskets if basket.by_size]
    if not curves:
        return []
    note = (
        f"One basket's size changes while the others keep theirs, under today's cut-off; each point has {curves[0][1].draws:,} "
        "draws. Teeth in a curve mark the sizes at which one more responder is needed. A size that is chosen on seeing the data "
        "does not keep the design's type I error."
    )
    return [
        *charts_in_parts(
            "The predictive probability of success, against the planned size",
            forecast.by_size,
            [basket for basket, _ in curves],
            MOST_PANELS,
            note,
        )
    ]


def what_if_table(planned: Monitoring, other: Monitoring) -> Table:
    frame = pd.DataFrame(
        {"basket": a.name, "n": a.n, "target_n": a.target_n, "prob_success": a.prob_success}
        | {"tried": b.target_n, "then": b.prob_success, "change": b.prob_success - a.prob_success}
        for a, b in zip(planned.baskets, other.baskets, strict=True)
        if not a.stopped
    )
    columns = {
        "tried": ("What-if size", WHOLE),
        "then": ("With that size", PERCENT),
        "change": ("Change", SHIFT),
    }
    note = "A closed basket takes nobody more, and its patients are followed to the end. Through borrowing, one basket's size moves the others' probabilities."
    return Table("", frame, note, COLUMNS | columns)


def assumptions(result: Monitoring) -> Iterator[str]:
    if (endpoint := Endpoint.of(result.settings)).stable_from:
        yield (
            f"The forecast of the {endpoint.rate} assumes that, after the second assessment, the chance of progression "
            "from stable disease is the same at every assessment."
        )
    yield (
        "The forecast assumes that the chance of a response does not fall after the second tumour assessment. It is "
        "too hopeful where responses dry up, or SD is long and flat, and the credible intervals of baskets with pending "
        "patients then lie too high. The counts and the boundaries need no assumption."
    )
    yield (
        "Patients who are not yet enrolled are taken to be like those so far, and a state that few of a basket's patients have left "
        "follows the other baskets."
    )
    yield from on_responses_after_pd(result)
    if result.scan_weeks:
        design = result.settings.plan
        source = "as designed" if design and (design.scan_weeks or design.timing) else "like those so far"
        yield (
            f"Future assessments are taken to come every {result.scan_weeks:.3g} weeks from the start of treatment, {source}. "
            "One that is overdue comes at once."
        )
    elif endpoint.needs_confirmation:
        yield "Future assessments are taken to lie far enough apart to confirm a response."
    yield f"{on_looks_to_come(result)} A basket that has stopped keeps its verdict.".strip()
    yield "The forecast informs a decision. It never replaces the design's rule, and a low predictive probability tends to be too low."
