"""The sections of a running trial's review. They begin with what a data monitoring committee needs."""

from functools import partial

import pandas as pd

from basket_core.base.wording import counted, listed
from basket_core.figures.forecast import MOST_ROWS, patients
from basket_core.figures.paths import MOST_PATHS, on_boundaries
from basket_core.monitoring.paths import basket_paths
from basket_core.monitoring.result import Monitoring
from basket_core.protocol.endpoint import Endpoint
from basket_core.protocol.observed import data_cut
from basket_core.report.items import Chart, Item, Sections, charts_in_parts
from basket_core.report.sections import changes, enrolment, forecast, interim_analyses, true_rate
from basket_core.report.sections.analysis import account_table
from basket_core.report.sections.conclusions import after_pd_note
from basket_core.report.sections.efficacy import efficacy_items
from basket_core.report.sections.forecast import ASSUMPTIONS
from basket_core.report.sections.interim_analyses import LOOK_AT, look_sentences, look_table
from basket_core.report.sections.next_boundary import boundary_table, next_boundaries
from basket_core.report.tables import TEXT, WHOLE, Table
from basket_core.trials.trial import Scans, Trial

SUMMARY = "Summary"
# The sections whose sentences a terminal shows.
PRINTED = SUMMARY, changes.HEADING, interim_analyses.HEADING, enrolment.HEADING, forecast.HEADING, ASSUMPTIONS


def monitoring_sections(result: Monitoring) -> Sections:
    return {
        SUMMARY: [summary_sentence(result), *summary_items(result)],
        changes.HEADING: changes.change_items(result),
        interim_analyses.HEADING: [*path_charts(result), *look_sentences(result), *look_table(result)],
        enrolment.HEADING: [*enrolment.place_sentences(result)],
        forecast.HEADING: [
            *(forecast.forecast_sentence(result, basket) for basket in result.baskets),
            *true_rate.true_rate_table(result),
            *forecast.forecast_tables(result),
        ],
        "Planned size": forecast.size_items(result),
        ASSUMPTIONS: [*forecast.assumptions(result)],
        "Efficacy": efficacy_items(result.names, result.baskets, result.settings, result.source),
        "Input": [account_table(result.source.account)],
    }


def summary_sentence(result: Monitoring) -> str:
    n, responders, pending = (
        sum(getattr(one, key) for one in result.baskets) for key in ("n", "responders", "pending")
    )
    outcome, cut = Endpoint.of(result.settings).outcome, result.source.reading.cut_date
    counts = f"Of {counted(n, 'enrolled patient')}, {responders:,} {outcome}, and {forecast.pending_in_words(result, pending)}."
    date = f"The data {changes.data_date(cut, result.latest_scan)}."
    return " ".join([counts, *after_pd_note(result.baskets, result.settings), _on_stops(result), date])


def _on_stops(result: Monitoring) -> str:
    """Which baskets have stopped, and how many more patients the others plan."""
    stopped, count = [one for one in result.baskets if one.stopped], len(result.baskets)
    more = sum(one.not_yet_enrolled for one in result.baskets)
    if not stopped:
        return f"The trial plans {counted(more, 'more patient')}." if more else "Enrolment is complete."
    stops = listed(
        f"{listed(names)} {'has' if len(names) == 1 else 'have'} stopped for {reason}"
        for reason in ("futility", "success")
        if (names := [one.name for one in stopped if one.stopped == reason])
    )
    if any(map(result.stop_is_provisional, stopped)):
        stops = f"If nobody is pending, {stops}"
    if len(stopped) == count:
        return f"{stops}."
    others = "the other basket plans" if count - len(stopped) == 1 else "the other baskets plan"
    return f"{stops}; {others} {counted(more, 'more patient') if more else 'no more patients'}."


def summary_items(result: Monitoring) -> list[Item]:
    return [
        committee_table(result),
        boundary_table(result),
        *true_rate.true_rate_charts(result),
        *patient_charts(result),
    ]


def committee_table(result: Monitoring) -> Table:
    frame = pd.DataFrame(
        {
            "basket": one.name,
            "n": one.n,
            "responders": one.responders,
            "pending": one.pending if result.knows_pending else "not known",
            "boundary": boundary.brief,
            "p0": one.p0,
            "interval": true_rate.interval_text(one.credible_interval),
            "prob_success": None if result.stop_is_provisional(one) else one.prob_success,
        }
        for one, boundary in zip(result.baskets, next_boundaries(result), strict=True)
    )
    frame = frame if true_rate.has_intervals(result) else frame.drop(columns="interval")
    columns = forecast.COLUMNS | {
        "interval": (true_rate.interval_heading(result), TEXT),
        "boundary": ("Next boundary", TEXT),
    }
    endpoint = Endpoint.of(result.settings)
    notes = [
        "" if endpoint == Endpoint() else f"The responders here are the patients who {endpoint.outcome}.",
        *after_pd_note(result.baskets, result.settings),
        *forecast.on_responses_after_pd(result),
        "A pending patient is still being assessed, and can still meet the endpoint. The next table has each boundary in full.",
        true_rate.interval_basis(result),
        forecast.on_looks_to_come(result),
    ]
    if any(map(result.stop_is_provisional, result.baskets)):
        notes.append("A basket that has stopped only if nobody is pending gets no predictive probability.")
    if any(one.stopped and one.name not in result.settings.stopped for one in result.baskets):
        notes.append(
            "A stop is what the design's rule gives on these data, whether or not it has been acted on."
        )
    cut = result.source.reading.cut_date
    title = f"The baskets at the cut of {cut}" if cut else "The baskets at this cut"
    return Table(title, frame, " ".join(filter(None, notes)), columns, headline=True)


def patient_charts(result: Monitoring) -> list[Chart]:
    note = "Each bar counts a basket's patients, up to its planned size or to where it stopped."
    if not result.knows_pending:
        note += " The file does not say who is pending."
    elif any(basket.pending for basket in result.baskets):
        note += " Each pending patient may still meet the endpoint, or not."
    draw = partial(patients, result)
    return charts_in_parts("The patients so far", draw, result.baskets, MOST_ROWS, note)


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
    if any(result.stop_is_provisional(path.basket) for path in paths):
        notes.append(
            "The file does not say who is pending, and a stop holds only if nobody in that basket is."
        )
    counted_as = "Responders" if Endpoint.of(result.settings).responses_only else "Met the endpoint"
    draw = partial(on_boundaries, counted=counted_as, knows_pending=result.knows_pending)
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
    note, columns = "Confidential: patient-level data.", {"look": (LOOK_AT, WHOLE)}
    return [Table("Whom the interim analyses wait for", pd.DataFrame(rows), note, columns)]
