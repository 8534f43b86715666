"""`basketlab analyze` and `basketlab monitor`."""

from pathlib import Path
from typing import Annotated

from basket_core.cli import flags
from basket_core.cli.console import check_outputs, progress_bar
from basket_core.cli.flags import flag, given
from basket_core.cli.trial_flags import RUNNING, Texts, TrialInput, on_a_trial


@on_a_trial
def analyze(
    given_trial: TrialInput,
    robustness: Annotated[
        bool,
        flag("Add resampling, the permutation test and the sensitivity table.", "Output", "--robustness"),
    ] = False,
) -> None:
    """Analyse one trial."""
    from basket_core.analysis.analyze import run_analysis
    from basket_core.analysis.robustness import with_robustness

    analysis = run_analysis(given_trial.trial, given_trial.settings)
    if robustness:
        analysis = with_robustness(given_trial.trial, analysis)
    given_trial.deliver(analysis, analysis.source.account)


@on_a_trial
def monitor(
    given_trial: TrialInput,
    target_n: Annotated[
        Texts,
        flag(
            "The planned size, if no design gives it. Repeat as BASKET=N to override.", RUNNING, metavar="N"
        ),
    ] = None,
    draws: Annotated[
        int | None, flag("Completed trials in the forecast; by default 20,000.", RUNNING)
    ] = None,
    previous: Annotated[
        Path | None,
        flag(
            "The saved result (.json) of an earlier cut. Shows what has changed since.",
            RUNNING,
            metavar="FILE",
        ),
    ] = None,
    by_size: Annotated[
        bool, flag("Add each basket's predictive probability at other planned sizes.", "Output", "--by-size")
    ] = False,
) -> None:
    """Review a running trial: its counts, boundaries, credible intervals and forecast."""
    from basket_core.monitoring.changes import compared
    from basket_core.monitoring.earlier_result import earlier_result
    from basket_core.monitoring.monitor import Monitor, Request
    from basket_core.simulation.runner import Runner

    check_outputs(given_trial.out, [previous])
    earlier = earlier_result(previous) if previous else None
    request = Request(**given(**flags.by_basket(target_n, "target_n"), draws=draws), by_size=by_size)
    running = Monitor(given_trial.trial, given_trial.settings, given_trial.study, request)
    with progress_bar("Forecasting") as progress:
        result = running.result(Runner(progress=progress))
    if earlier:
        result = compared(result, earlier)
    given_trial.deliver(result, result.source.account)
