"""The one table of the kinds of result: how each is saved, opened, printed and reported."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from operator import attrgetter
from typing import Any

from basket_core.analysis.result import Analysis
from basket_core.analysis.settings import Settings
from basket_core.base.document import Result
from basket_core.labels import KOJIMA
from basket_core.monitoring.result import Monitoring
from basket_core.planning.calibration import Calibration
from basket_core.planning.sample_size import SampleSize
from basket_core.planning.search.designs import Designs, warnings_on_the_chosen
from basket_core.planning.sweeps import Sweep
from basket_core.report import commands
from basket_core.report.items import Sections
from basket_core.report.sections import (
    analysis,
    calibration,
    methods_of_studies,
    methods_of_trials,
    monitoring,
    protocol,
    search,
    simulation,
)
from basket_core.report.tables import Table
from basket_core.simulation.replication import Replication
from basket_core.simulation.runner import Runner
from basket_core.simulation.simulate import Simulation
from basket_core.simulation.study import Study
from basket_core.trials.source import Source
from basket_core.trials.trial import Trial


def _nothing(_: Result) -> None:
    return None


@dataclass(frozen=True)
class Kind:
    record: type[Result]  # its fields are what is saved, and its `kind` names it in the file
    title: str
    sections: Callable[[Any], Sections]
    methods: Callable[[Any], list[str]]  # the paragraphs of its methods section
    command: Callable[[Any], str]  # that repeats it
    printed: tuple[str, ...] = ()  # the sections whose sentences a terminal shows, after the headline tables
    # What it was made from: a study, or a trial's file with its settings, or both.
    study: Callable[[Any], Study | None] = attrgetter("study")
    trial: Callable[[Any], tuple[Source, Settings] | None] = _nothing
    # Its own tables that name patients, for a report that is asked to list them.
    patients: Callable[[Any, Trial], list[Table]] = lambda *_: []
    # The sections for a protocol, with which a report opens. They have to be simulated, at this cost.
    protocol: Callable[[Any, Runner], Sections] = lambda *_: {}
    protocol_cost: Callable[[Any], float] = lambda _: 0
    design: Callable[[Any], Study | None] = _nothing  # that those sections describe
    warnings: Callable[[Any], Sequence[str]] = attrgetter("warnings")  # those that a report opens with


_TABLE = (
    Kind(
        Analysis,
        "Analysis of a basket trial",
        analysis.analysis_sections,
        methods_of_trials.of_analysis,
        commands.analysis_command,
        printed=("Results", "Diagnostics"),
        study=_nothing,
        trial=attrgetter("source", "settings"),
    ),
    Kind(
        Monitoring,
        "Review of a running basket trial",
        monitoring.monitoring_sections,
        methods_of_trials.of_monitoring,
        commands.monitor_command,
        printed=monitoring.PRINTED,
        trial=attrgetter("source", "settings"),
        patients=monitoring.awaited,
    ),
    Kind(
        Simulation,
        "Operating characteristics of a basket trial",
        simulation.simulation_sections,
        methods_of_studies.of_simulation,
        lambda _: commands.SIMULATE,
    ),
    Kind(
        Calibration,
        "Calibrated cut-offs for a basket trial",
        calibration.calibration_sections,
        methods_of_studies.of_calibration,
        lambda result: commands.calibrate_command(result.goal),
    ),
    Kind(
        SampleSize,
        "Sample size for a basket trial",
        calibration.sample_size_sections,
        methods_of_studies.of_sample_size,
        lambda result: commands.size_command(result.goal, result.power_goal),
    ),
    Kind(
        Sweep,
        "What-if sweep for a basket trial",
        simulation.sweep_sections,
        methods_of_studies.of_sweep,
        lambda result: commands.sweep_command(result.vary, result.values, result.scenario, result.basket),
    ),
    Kind(
        Designs,
        "Statistical design of a basket trial",
        search.design_sections,
        lambda _: [],  # its protocol section is all methods
        commands.design_command,
        printed=(search.COMPARISON_HEADING, search.SEQUENTIAL_HEADING),
        study=commands.design_input,
        protocol=protocol.protocol_sections,
        protocol_cost=protocol.protocol_cost,
        design=lambda result: result.design().study,
        warnings=warnings_on_the_chosen,
    ),
    Kind(
        Replication,
        f"Replication of {KOJIMA}",
        simulation.replication_sections,
        methods_of_studies.of_replication,
        lambda result: commands.replicate_command(result.study.replicates, result.study.seed),
        printed=("Findings",),
    ),
)
KINDS = {kind.record.model_fields["kind"].default: kind for kind in _TABLE}


def sections_of(result: Result) -> Sections:
    return {heading: items for heading, items in KINDS[result.kind].sections(result).items() if items}
