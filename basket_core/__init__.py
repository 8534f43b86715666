"""Analyse and design basket trials. The names here are the public API; the modules behind them may change."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from basket_core.errors import InputError
from basket_core.version import __version__

if TYPE_CHECKING:
    from basket_core.analysis import analyze
    from basket_core.design.calibration import calibrate
    from basket_core.design.replication import replicate
    from basket_core.design.sample_size import sample_size
    from basket_core.design.simulation import simulate
    from basket_core.design.study_file import read_study
    from basket_core.design.sweeps import sweep
    from basket_core.intake.reader import read_trial
    from basket_core.report.files import write_result
    from basket_core.robustness import with_robustness
    from basket_core.saved import read_result

__all__ = [
    "InputError",
    "__version__",
    "analyze",
    "calibrate",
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
    "analyze": "analysis",
    "calibrate": "design.calibration",
    "read_result": "saved",
    "read_study": "design.study_file",
    "read_trial": "intake.reader",
    "replicate": "design.replication",
    "sample_size": "design.sample_size",
    "simulate": "design.simulation",
    "sweep": "design.sweeps",
    "with_robustness": "robustness",
    "write_result": "report.files",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
