"""The methods section of a real trial's result."""

from collections.abc import Iterable, Iterator, Sequence

from basket_core import labels
from basket_core.analysis.final_rules import final_rules
from basket_core.analysis.interim_warnings import on_ignoring_futility
from basket_core.analysis.result import Analysis
from basket_core.analysis.settings import Settings
from basket_core.base.wording import counted, listed, percent
from basket_core.methods import SIMULATED_METHODS
from basket_core.monitoring.predictive_draws import LAST_SCAN, POOLED_WEIGHT
from basket_core.monitoring.result import Monitoring
from basket_core.protocol.endpoint import Endpoint
from basket_core.report.sections.analysis import partition_text
from basket_core.report.sections.conclusions import interval_name, interval_note
from basket_core.report.sections.efficacy import efficacy_methods
from basket_core.report.sections.forecast import on_looks_to_come
from basket_core.report.sections.methods_of_studies import (
    EVERYONE,
    chain_sentence,
    for_baskets,
    with_reference,
)
from basket_core.report.sections.overall import overall_methods
from basket_core.report.sections.sizes import in_responders
from basket_core.report.sections.true_rate import true_rate_methods
from basket_core.trials.source import LOST_AFTER, ReadOptions


def of_analysis(analysis: Analysis) -> list[str]:
    paragraphs = (
        _analysis_sentences(analysis),
        overall_methods(analysis),
        efficacy_methods(analysis.baskets, analysis.settings, analysis.source),
    )
    return _joined(paragraphs)


def _joined(paragraphs: Iterable[Iterable[str]]) -> list[str]:
    return with_reference([text for sentences in paragraphs if (text := " ".join(filter(None, sentences)))])


def _analysis_sentences(analysis: Analysis) -> Iterator[str]:
    settings, baskets, names = analysis.settings, analysis.baskets, analysis.names
    method = SIMULATED_METHODS[settings.method]
    yield f"The analysis covers {counted(sum(basket.n for basket in baskets), 'patient')} in {counted(len(baskets), 'basket')}."
    if baskets[0].scans is None:
        given = (
            "each patient's best response" if analysis.source.reading.best_response else "a table of counts"
        )
        yield f"The endpoint is the {Endpoint.of(settings).rate}, from {given}."
    else:
        yield from _counting(settings, analysis.source.reading)
        pending = sum(basket.pending or 0 for basket in baskets)
        also = f", and the {pending} pending," if pending else ""
        yield f"Patients without an evaluable assessment{also} count as non-responders."
    if analysis.groups and analysis.groups.by_hand:
        yield f"The baskets were clustered by hand, as {partition_text(names, analysis.groups.clusters)}."
    else:
        yield chain_sentence(settings) if method.needs_scans else ""
        yield method.rule_text
    yield _model(settings)
    if found := analysis.diagnostics:
        yield f"The posterior is sampled by NUTS in NumPyro, with {found.chains} chains, {found.draws:,} draws in all and seed {settings.seed}."
    elif analysis.engine == "exact":
        yield "The posterior is computed by numerical integration."
    yield f"Each estimate is given with an equal-tailed {interval_name(analysis)}."
    yield interval_note(analysis)
    yield from _decision(settings, names, baskets[0].prob_above_p0 is not None)
    yield from _stopped(analysis)
    if any(basket.adjusted for basket in baskets):
        yield (
            "The figures adjusted for the interim analyses use each basket's own data, at the size that it reached: the unbiased "
            "estimate of Jung and Kim (2004), extended to any number of stages, and a p-value and exact limits that rank a basket "
            "that continued above one that stopped for futility, and below one that stopped for success."
        )
        if settings.non_binding:
            yield "The p-value and the lower limit ignore the futility bounds, which are non-binding."
    yield f"The calculations use basketlab {analysis.version}."


def _model(settings: Settings) -> str:
    text = SIMULATED_METHODS[settings.method].configured(settings.parameters).describe(settings.prior)
    if settings.parameter_baskets:
        text += (
            f" Values by basket are those of {listed(settings.parameter_baskets, EVERYONE)}, in that order."
        )
    return text


def _counting(settings: Settings, reading: ReadOptions) -> Iterator[str]:
    endpoint = Endpoint.of(settings)
    yield endpoint.in_words()
    if not endpoint.has_time:
        yield f"Assessments after the first PD are {'kept' if settings.after_pd == 'keep' else 'left out'}."
    elif SIMULATED_METHODS[settings.method].needs_scans:
        yield f"The transitions {'include' if settings.after_pd == 'keep' else 'leave out'} the assessments after the first PD."
    if reading.new_therapy:
        yield f'Assessments and deaths after the start of a new therapy ("{reading.new_therapy}") are left out, and that patient is not ongoing.'
    signs = [f'their status in "{column}" says so' for column in reading.ongoing]
    if reading.cut_date:
        yield f"The data are cut at {reading.cut_date}: later assessments, and patients who started later, are left out."
        days = LOST_AFTER if reading.lost_after is None else reading.lost_after
        later = "they have a later assessment"
        recent = f"their last assessment, or their start, lies at most {days} days before the cut"
        signs += [later] if signs or reading.finished else [later, recent]
        if reading.ended:
            signs.append(f'the day in "{reading.ended}" lies after the cut')
    if signs:
        yield f"Patients without a PD or a recorded death are ongoing if {', or '.join(signs)}. They are pending while they can still come to meet the endpoint."


def _decision(settings: Settings, names: Sequence[str], bayesian: bool) -> Iterator[str]:
    p0, cutoffs = for_baskets(list(map(percent, settings.null_rates(names))), names), settings.cutoffs(names)
    rules = final_rules(settings, names)
    if rules and (rules.alphas.any() or (settings.plan and not bayesian)):
        yield f"The {labels.in_sentence(labels.NULL_RATE)} (p0) is {p0}."
        yield from in_responders(rules, names)
    elif bayesian:
        cutoff = for_baskets([f"{cutoff:g}" for cutoff in cutoffs], names)
        yield f"A basket is declared active if the posterior probability that its rate exceeds p0 is above {cutoff}, where p0 is {p0}."
    else:
        level = for_baskets([f"{1 - cutoff:.6g}" for cutoff in cutoffs], names)
        yield f"A basket is declared active if its p-value is below {level}, where p0 is {p0}."
    if (least := settings.min_estimates(names)).any():
        yield f"Its estimate must also be above {for_baskets(list(map(percent, least)), names)}."


def _stopped(result: Analysis | Monitoring) -> Iterator[str]:
    if any(look.date for basket in result.baskets for look in basket.looks):
        yield "Each interim analysis is replayed as of the day on which it fell due, on the assessments made by then."
    if stopped := [basket.name for basket in result.baskets if basket.stopped]:
        plan = result.settings.plan
        lending = (
            "still contributes to borrowing, with everyone who entered"
            if plan and plan.stopped_lend
            else "is estimated alone, and does not contribute to borrowing"
        )
        yield f"A basket that stopped at an interim analysis ({listed(stopped, EVERYONE)}) keeps that verdict; it {lending}."
    if overruled := result.settings.continued:
        text, plan = f"The stop of {listed(overruled, EVERYONE)} was overruled", result.settings.plan
        verdicts = {look.verdict for basket in result.baskets for look in basket.looks if look.overruled}
        if not (plan and plan.non_binding):
            yield f"{text}, so the design's type I error no longer holds."
        elif "success" in verdicts:
            yield f"{text}. After a stop for success, its error and power are then not the design's."
        else:
            yield f"{text}. {on_ignoring_futility(plan)}"


def of_monitoring(result: Monitoring) -> list[str]:
    settings, method = result.settings, SIMULATED_METHODS[result.settings.method]
    model = method.configured(settings.parameters)
    forecast = (
        "Each basket's patients follow a Markov chain from the start through CR, PR and SD to PD, or to leaving without a "
        f"PD, for at most {LAST_SCAN} tumour assessments. SD at the first assessment and SD at a later one have rows of their own; "
        "NE assessments, and those after a PD, are left out. A row of a basket's matrix is Dirichlet, with the basket's counts plus "
        f"{POOLED_WEIGHT} patients from the pooled row, which adds all baskets' counts to a synthetic prior worth one patient. "
        f"Each of {result.draws:,} draws (seed {settings.seed}) takes one matrix a basket, finishes the ongoing patients, and "
        f"adds new ones up to the planned size. Prediction intervals hold the middle {percent(settings.level)} of the draws."
    )
    grouping = (
        [
            f"The baskets are clustered by hand, as {partition_text(result.names, [settings.groups[name] for name in result.names])}."
        ]
        if settings.groups
        else [chain_sentence(settings) if method.needs_scans else "", method.rule_text]
    )
    analysis = [
        "Each completed trial is then analysed without sampling, and the predictive probability of success is the share of them in which the basket is active.",
        on_looks_to_come(result),
        *grouping,
        _model(settings),
        *_decision(settings, result.names, model.bayesian),
        *_stopped(result),
        f"The calculations use basketlab {result.version}.",
    ]
    paragraphs = (
        _counting(settings, result.source.reading),
        [forecast],
        analysis,
        true_rate_methods(result),
        efficacy_methods(result.baskets, settings, result.source),
    )
    return _joined(paragraphs)
