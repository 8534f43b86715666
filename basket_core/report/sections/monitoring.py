"""The sections of a running trial's review."""

from collections.abc import Iterator
from functools import partial

import pandas as pd

from basket_core.base.wording import chance, counted, percent
from basket_core.figures import forecast
from basket_core.figures.paths import MOST_PATHS, on_boundaries
from basket_core.figures.scans import MOST_PANELS
from basket_core.monitoring.paths import basket_paths
from basket_core.monitoring.result import BasketForecast, Monitoring
from basket_core.protocol.endpoint import Endpoint
from basket_core.protocol.observed import data_cut
from basket_core.report.items import Chart, Item, Sections, charts_in_parts
from basket_core.report.sections import enrolment
from basket_core.report.sections.analysis import account_table
from basket_core.report.sections.conclusions import after_pd_note, pending_count
from basket_core.report.sections.efficacy import efficacy_items
from basket_core.report.sections.interim_analyses import HEADING, look_sentences, look_table
from basket_core.report.tables import PERCENT, SHIFT, TENTHS, TEXT, WHOLE, Table
from basket_core.trials.trial import Scans, Trial

ASSUMPTIONS = "Assumptions and limits"
COLUMNS = {
    "n": ("Enrolled", WHOLE),
    "open_places": ("Open places", WHOLE),
    "observed": ("If none responds", PERCENT),
    "forecast": ("Forecast", PERCENT),
    "lower": ("Lower", PERCENT),
    "upper": ("Upper", PERCENT),
    "highest": ("If all respond", PERCENT),
    "target_n": ("Planned n", WHOLE),
    "final_responders": ("Expected responders", TENTHS),
    "final": ("Forecast", PERCENT),
    "prob_success": ("Probability of success", PERCENT),
    "stopped": ("Stopped for", TEXT),
}


def monitoring_sections(result: Monitoring) -> Sections:
    sentences = [forecast_sentence(result, basket) for basket in result.baskets]
    return {
        "Forecast": [summary_sentence(result), forecast_chart(result), *forecast_tables(result), *sentences],
        enrolment.HEADING: [*enrolment.place_sentences(result)],
        HEADING: [
            *path_charts(result),
            *look_sentences(result.baskets, result.settings),
            *look_table(result),
        ],
        "Planned size": size_items(result),
        ASSUMPTIONS: [*assumptions(result)],
        "Efficacy": efficacy_items(result.names, result.baskets, result.settings, result.source),
        "Input": [account_table(result.source.account)],
    }


def data_date(result: Monitoring) -> str:
    if cut := result.source.reading.cut_date:
        return str(cut)
    return f"not given; the latest scan is dated {result.latest_scan}" if result.latest_scan else "not given"


def _pending(result: Monitoring, count: int) -> str:
    return pending_count(count) if count or result.knows_pending else "it is not known who is pending"


def summary_sentence(result: Monitoring) -> str:
    n, planned, responders, pending = (
        sum(getattr(one, key) for one in result.baskets) for key in ("n", "final_n", "responders", "pending")
    )
    outcome = Endpoint.of(result.settings).outcome
    counts = f"{n:,} of {counted(planned, 'patient')} entered, {responders:,} {outcome}, and {_pending(result, pending)}."
    return " ".join(
        [counts, *after_pd_note(result.baskets, result.settings), f"Cut date: {data_date(result)}."]
    )


def on_looks_to_come(result: Monitoring) -> str:
    """How the predictive probability treats the interim analyses still to come, if there are any."""
    if not any(basket.next_look for basket in result.baskets):
        return ""
    if result.version == "1.1.0":
        return "Release 1.1.0, which made this forecast, left out the interim analyses still to come."
    return "The predictive probability of success includes the interim analyses still to come."


def _once_settled(result: Monitoring) -> str:
    return f"The {Endpoint.of(result.settings).rate} once nobody is pending"


def forecast_chart(result: Monitoring) -> Chart:
    note = f"The line is the {percent(result.settings.level)} interval. {on_looks_to_come(result)}".strip()
    return Chart(_once_settled(result), partial(forecast.between_bounds, result), note)


def forecast_tables(result: Monitoring) -> list[Table]:
    frame, level = result.table(), percent(result.settings.level)
    counts = ["basket", "n", "open_places", "responders", "pending"]
    today = frame.filter([*counts, "observed", "forecast", "lower", "upper", "highest"])
    today_note = f"{_once_settled(result)}: if no pending patient meets the endpoint, as forecast with its {level} interval, and if all do."
    today_note = " ".join([today_note, *after_pd_note(result.baskets, result.settings)])
    at_the_end = frame[["basket", "target_n", "final_responders"]].assign(
        target_n=[one.final_n for one in result.baskets],
        final=[one.final_responders / one.final_n if one.final_n else None for one in result.baskets],
        lower=[one.final_lower for one in result.baskets],
        upper=[one.final_upper for one in result.baskets],
    )
    at_the_end = at_the_end.join(frame.filter(["prob_success", "prob_success_se", "stopped"]))
    end_note = f"The forecast is of the {Endpoint.of(result.settings).rate}. ± is the Monte Carlo error."
    if note := on_looks_to_come(result):
        end_note += f" {note} The other columns suppose that they are passed."
    if "stopped" in frame:
        end_note += " A basket that has stopped ends with the patients that it has."
    return [
        Table("Today's patients", today, today_note, COLUMNS, headline=True),
        Table("At the planned size", at_the_end, end_note, COLUMNS, headline=True),
    ]


def forecast_sentence(result: Monitoring, basket: BasketForecast) -> str:
    low, rate, high = basket.rates
    outcome = Endpoint.of(result.settings).outcome
    text = (
        f"{basket.responders} of {basket.n} {outcome}, and {_pending(result, basket.pending)}. "
        if basket.n
        else "nobody has entered yet. "
    )
    if basket.pending:
        text += f"Their rate will lie between {low:.0%} and {high:.0%}, and is forecast at {rate:.0%} ({basket.lower:.0%} to {basket.upper:.0%}). "
    if basket.stopped:
        is_sure = result.knows_pending or basket.pending or basket.name in result.settings.stopped
        return f"{basket.name}: {text}{'It' if is_sure else 'If nobody is, it'} has stopped for {basket.stopped}."
    return f"{basket.name}: {text}The predictive probability of success with {counted(basket.target_n, 'patient')} is {chance(basket.prob_success)}."


def path_charts(result: Monitoring) -> list[Chart]:
    plan, paths = result.settings.plan, basket_paths(result)
    if plan is None or not paths:
        return []
    notes = ["Straight lines join the counts at the interim analyses and today."]
    if any(look.n < path.basket.n for path in paths for look in path.basket.looks) and not result.order_known:
        notes = [
            "The path is one straight line to today's count, since this result does not have the order of entry."
        ]
    if any(path.rule.interims for path in paths):
        notes.append(
            "A bound stops a basket only once its patients are all ready, so a basket that is on one may still wait."
        )
    if any(map(plan.borrows_at, plan.looks)):
        notes.append("Bounds on probabilities depend on the other baskets, and are not drawn.")
    if any(path.rule.needed is None and path.rule.n for path in paths):
        notes.append("With borrowing, no fixed count decides at the end.")
    counted_as = "Responders" if Endpoint.of(result.settings).responses_only else "Met the endpoint"
    draw = partial(on_boundaries, counted=counted_as)
    return charts_in_parts("Each basket's path on its boundary", draw, paths, MOST_PATHS, " ".join(notes))


def awaited(result: Monitoring, trial: Trial) -> list[Table]:
    """The patients for whom each basket's first undecided interim analysis waits."""
    assert isinstance(trial.data, Scans)
    cut = data_cut(trial, result.settings, result.names)
    ids, waiting, rows = trial.data.patient_ids[cut.source], cut.not_ready(result.ready_after), []
    for j, basket in enumerate(result.baskets):
        if (look := basket.undecided_look) and waiting[own := cut.columns(j, look.n)].any():
            rows.append(
                {"basket": basket.name, "look": look.n, "patients": ", ".join(ids[own][waiting[own]])}
            )
    if not rows:
        return []
    note, columns = "Confidential: patient-level data.", {"look": ("Look at", WHOLE)}
    return [Table("Whom the interim analyses wait for", pd.DataFrame(rows), note, columns)]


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
            "The predictive probability of success, against the planned size",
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
        "then": ("With that size", PERCENT),
        "change": ("Change", SHIFT),
    }
    note = "A closed basket takes nobody more, and its patients are followed to the end. Through borrowing, one basket's size moves the others' chances."
    return Table("", frame, note, COLUMNS | columns)


def assumptions(result: Monitoring) -> Iterator[str]:
    if (endpoint := Endpoint.of(result.settings)).stable_from:
        yield (
            f"The forecast of the {endpoint.rate} assumes that, after the second assessment, the chance of progression "
            "from stable disease is the same at every assessment."
        )
    yield (
        "The forecast assumes that the chance of a response does not fall after the second scan. It is too hopeful where "
        "responses dry up, or SD is long and flat. The two bounds need no assumption."
    )
    yield (
        "Patients still to come are taken to be like those so far, and a state that few of a basket's patients have left "
        "follows the other baskets."
    )
    if result.scan_weeks:
        design = result.settings.plan
        source = "as designed" if design and (design.scan_weeks or design.timing) else "like those so far"
        yield (
            f"Future assessments are taken to come every {result.scan_weeks:.3g} weeks from the start of treatment, {source}. "
            "One that is overdue comes at once."
        )
    elif endpoint.needs_confirmation:
        yield "Future scans are taken to lie far enough apart to confirm a response."
    yield f"{on_looks_to_come(result)} A basket that has stopped keeps its verdict.".strip()
    yield "The forecast informs a decision. It never replaces the design's rule, and a low chance tends to be too low."
