"""The slow parts of an analysis, sampling and resampling, which go through the server's queues."""

from functools import partial

import streamlit as st

from basket_core.analysis.analyze import run_analysis
from basket_core.analysis.result import Analysis
from basket_core.analysis.robustness import with_robustness
from basket_core.analysis.sampling import must_compile
from basket_core.analysis.settings import Settings
from basket_core.report.sections.analysis import diagnostic_items, sampler_agreement
from basket_core.server.job_group import JobGroup
from basket_core.server.jobs import Job
from basket_core.trials.trial import Trial
from pages.components import display, messages, waiting
from pages.components.session import session

DEBOUNCE = 1.5  # seconds for which the settings must stand before the sampler checks a result unasked
INTEGRATED = "These figures come from numerical integration"
COST = 1  # a check is never too large for the server: its draws shrink as the trial grows


def _sampling(trial: Trial, settings: Settings, debounce: float) -> Job:
    state, settings = session(), settings.replace(engine="nuts")
    draws = state.draws
    key = "sampled", settings.model_dump_json()
    return state.checks.ask(key, lambda _: run_analysis(trial, settings, draws), COST, debounce)


def _doing(trial: Trial, settings: Settings) -> str:
    first = must_compile(trial, settings.replace(engine="nuts"))
    return "Compiling the sampler, which takes about 15 seconds once" if first else "Sampling with NUTS"


def fitted(trial: Trial, settings: Settings) -> Analysis:
    """By the chosen engine. Only NUTS waits for its turn."""
    if settings.engine == "exact":
        st.empty()
        return session().cached(run_analysis, settings)
    return waiting.outcome(_sampling(trial, settings, 0), _doing(trial, settings))


def resampled(trial: Trial, settings: Settings) -> Analysis:
    settings = settings.replace(engine="exact")
    job = session().checks.ask(
        ("resampled", settings.model_dump_json()),
        lambda _: with_robustness(trial, run_analysis(trial, settings)),
        COST,
        queue="live",  # so that it does not wait for the sampler
    )
    return waiting.outcome(job, "Resampling the patients")


def for_a_report(trial: Trial, analysis: Analysis, jobs: JobGroup) -> Analysis:
    return jobs.for_download(lambda _: with_robustness(trial, analysis), COST)


def second_opinion(trial: Trial, settings: Settings, analysis: Analysis, in_full: bool) -> None:
    """Cross-check an exact result with NUTS, in one line or with all its diagnostics. It changes no number on the page."""
    if analysis.engine != "exact":
        if in_full:
            display.show_all(diagnostic_items(analysis))
        return
    job = _sampling(trial, settings, DEBOUNCE)
    draw = partial(_opinion, job, analysis, _doing(trial, settings), in_full)
    waiting.watch([job], draw, f"sampler {in_full}", 1)


def _opinion(job: Job, analysis: Analysis, doing: str, in_full: bool) -> None:
    state = job.state
    if state == "done":
        line = f"{INTEGRATED}. {sampler_agreement(analysis, job.result)}"
    elif job.error:
        line = f"{INTEGRATED}. NUTS could not check them: {job.error}"
    else:
        line = f"{INTEGRATED}, and are final. A cross-check is under way. {waiting.in_words(job, doing)}."
    if not in_full:
        messages.caption(line)
    else:
        display.show_all([line, *(diagnostic_items(job.result) if state == "done" else [])])
