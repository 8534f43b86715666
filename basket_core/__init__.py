"""Analyse and design basket trials. The names here are the public API; the modules behind them may change."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from basket_core.errors import Cancelled, InputError
from basket_core.version import __version__

if TYPE_CHECKING:
    from basket_core.analysis.analyze import analyze
    from basket_core.analysis.result import Analysis
    from basket_core.analysis.robustness import with_robustness
    from basket_core.analysis.settings import Settings
    from basket_core.base.document import Result
    from basket_core.intake.reader import read_trial
    from basket_core.monitoring.monitor import monitor
    from basket_core.monitoring.result import Monitoring
    from basket_core.planning.calibration import Calibration, calibrate
    from basket_core.planning.sample_size import SampleSize, sample_size
    from basket_core.planning.search.designs import Designs, find_designs
    from basket_core.planning.sweeps import Sweep, sweep
    from basket_core.protocol.look import Look
    from basket_core.protocol.timing import Timing
    from basket_core.report.files import write_result
    from basket_core.saved import read_result
    from basket_core.simulation.profiles import Profile
    from basket_core.simulation.replication import Replication, replicate
    from basket_core.simulation.runner import Runner
    from basket_core.simulation.simulate import Simulation, simulate
    from basket_core.simulation.study import Scenario, Study
    from basket_core.simulation.study_file import read_study
    from basket_core.trials.trial import Trial

__all__ = [
    "Analysis",
    "Calibration",
    "Cancelled",
    "Designs",
    "InputError",
    "Look",
    "Monitoring",
    "Profile",
    "Replication",
    "Result",
    "Runner",
    "SampleSize",
    "Scenario",
    "Settings",
    "Simulation",
    "Study",
    "Sweep",
    "Timing",
    "Trial",
    "__version__",
    "analyze",
    "calibrate",
    "find_designs",
    "monitor",
    "read_result",
    "read_study",
    "read_trial",
    "replicate",
    "sample_size",
    "simulate",
    "sweep",
    "with_robustness",
    "write_result",
]

# Imported on first use, so that `basketlab --help` and the file-reading process start at once.
_HOMES = {
    "analyze": "analysis.analyze",
    "Analysis": "analysis.result",
    "with_robustness": "analysis.robustness",
    "Result": "base.document",
    "Calibration": "planning.calibration",
    "calibrate": "planning.calibration",
    "Look": "protocol.look",
    "Profile": "simulation.profiles",
    "Replication": "simulation.replication",
    "replicate": "simulation.replication",
    "Runner": "simulation.runner",
    "SampleSize": "planning.sample_size",
    "sample_size": "planning.sample_size",
    "Designs": "planning.search.designs",
    "find_designs": "planning.search.designs",
    "Simulation": "simulation.simulate",
    "simulate": "simulation.simulate",
    "Scenario": "simulation.study",
    "Study": "simulation.study",
    "read_study": "simulation.study_file",
    "Sweep": "planning.sweeps",
    "sweep": "planning.sweeps",
    "Timing": "protocol.timing",
    "read_trial": "intake.reader",
    "monitor": "monitoring.monitor",
    "Monitoring": "monitoring.result",
    "write_result": "report.files",
    "read_result": "saved",
    "Settings": "analysis.settings",
    "Trial": "trials.trial",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
