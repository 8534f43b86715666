"""The command lines that repeat a result."""

import shlex
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from basket_core.design.calibration import Calibration
from basket_core.design.cutoffs import ErrorGoal
from basket_core.design.replication import Replication
from basket_core.design.sample_size import PowerGoal, SampleSize
from basket_core.design.simulation import DesignResult
from basket_core.design.sweeps import Sweep
from basket_core.methods import find_method
from basket_core.result import Analysis
from basket_core.settings import Settings
from basket_core.source import Source

STUDY_FILE = "study.toml"


def command_line(command: str, file: str | None, options: Mapping[str, Any]) -> str:
    """A POSIX shell command in which every name from a file stays one literal word.

    An option is left out when None or False, is a bare flag when True, and repeats when it is a list.
    """
    words = ["basketlab", command]
    if file is not None:
        words.append(f"./{file}" if file.startswith("-") else file)
    for key, value in options.items():
        flag = "--" + key.replace("_", "-")
        for item in value if isinstance(value, list | tuple) else [value]:
            if item is not None and item is not False:
                words += [flag] if item is True else [flag, str(item)]
    return shlex.join(words)


def _pairs(mapping: Mapping[str, Any]) -> Iterator[str]:
    for key, values in mapping.items():
        for value in values if isinstance(values, tuple) else [values]:
            yield f"{key}={value}"


def analyze_command(source: Source, settings: Settings) -> str:
    """The command that reads the same file in the same way and analyses it. "P0" stands for a missing p0."""
    options: dict[str, Any] = {"subjects": source.subjects_name}
    for key, value in source.reading:
        if not (isinstance(value, str) and value == key):  # a column with the plain name needs no flag
            options[key] = list(_pairs(value)) if isinstance(value, dict) else value
    no_p0 = settings.p0 is None and not settings.p0_by_basket
    options["p0"] = ["P0" if no_p0 else settings.p0, *_pairs(settings.p0_by_basket)]
    options["cutoff"] = [settings.cutoff, *_pairs(settings.cutoff_by_basket)]
    for key in (
        "method",
        "engine",
        "seed",
        "level",
        "endpoint",
        "prior",
        "empty_rows",
        "ne",
        "after_pd",
        "confirm",
    ):
        if getattr(settings, key) != Settings.model_fields[key].default:
            options[key] = getattr(settings, key)
    model = find_method(settings.method).configured(settings.parameters)
    options["set"] = [
        f"{key}={','.join(map(str, value)) if isinstance(value, tuple) else value}"
        for key, value in model.model_dump(exclude_defaults=True).items()
    ]
    options["group"] = list(_pairs(settings.groups or {}))
    return command_line("analyze", source.name, options)


def result_command(result: Analysis | DesignResult) -> str:
    """The command that repeats a result. A design's study is taken to be saved as STUDY_FILE."""
    if isinstance(result, Analysis):
        return analyze_command(result.source, result.settings) + " --robustness" * (
            result.robustness is not None
        )
    if isinstance(result, Replication):
        return command_line(
            "replicate", None, {"replicates": result.study.replicates, "seed": result.study.seed}
        )
    if isinstance(result, Sweep):
        return sweep_command(result.vary, result.values, result.scenario, result.basket)
    if isinstance(result, SampleSize):
        return size_command(result.goal, result.power_goal)
    if isinstance(result, Calibration):
        return calibrate_command(result.goal)
    return command_line("simulate", STUDY_FILE, {})


def calibrate_command(goal: ErrorGoal) -> str:
    return command_line("calibrate", STUDY_FILE, dict(goal))


def size_command(goal: ErrorGoal, aim: PowerGoal) -> str:
    return command_line("size", STUDY_FILE, dict(aim) | dict(goal))


def sweep_command(vary: str, values: Sequence[float], scenario: str, basket: int | None) -> str:
    options = {
        "vary": vary,
        "values": ",".join(f"{value:.12g}" for value in values),
        "scenario": scenario,
        "basket": basket,
    }
    return command_line("sweep", STUDY_FILE, options)
