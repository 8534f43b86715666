"""The command lines that repeat a result."""

import shlex
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from basket_core.analysis.result import Analysis
from basket_core.analysis.settings import USUAL_MIN_SD, Settings
from basket_core.errors import each_value
from basket_core.methods import find_method
from basket_core.monitoring.monitor import DRAWS
from basket_core.monitoring.result import Monitoring
from basket_core.planning.cutoffs import ErrorGoal
from basket_core.planning.search.designs import Designs
from basket_core.planning.search.names import BY_HAND
from basket_core.planning.size_goal import PowerGoal
from basket_core.protocol.parameters import parameters_by_name
from basket_core.simulation.study import Study
from basket_core.trials.source import Source

STUDY_FILE = "study.toml"  # the name under which a command expects a result's study
SIMULATE = f"basketlab simulate {STUDY_FILE}"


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
        for value in each_value(values):
            yield f"{key}={value}"


def _parameters(parameters: Mapping[str, Any]) -> Iterator[str]:
    for key, value in parameters.items():
        if isinstance(value, Mapping):
            yield from (f"{key}={pair}" for pair in _pairs(value))
        else:
            yield f"{key}={','.join(map(str, value)) if isinstance(value, tuple) else value}"


def analyze_command(source: Source, settings: Settings) -> str:
    """The command that reads the same file in the same way and analyses it. "P0" stands for a missing p0."""
    return command_line("analyze", source.name, _trial_options(source, settings))


def _trial_options(source: Source, settings: Settings) -> dict[str, Any]:
    options: dict[str, Any] = {"subjects": source.subjects_name, "sizes": source.sizes_name}
    for key, value in source.reading:
        # A column with the plain name needs no flag. A column named "change" does, since it need not be in percent.
        if not (isinstance(value, str) and value == key) or key in ("size", "change"):
            options[key] = list(_pairs(value)) if isinstance(value, dict) else value
    no_p0 = settings.p0 is None and not settings.p0_by_basket
    options["p0"] = ["P0" if no_p0 else settings.p0, *_pairs(settings.p0_by_basket)]
    options["cutoff"] = [settings.cutoff, *_pairs(settings.cutoff_by_basket)]
    options["min_estimate"] = [settings.min_estimate, *_pairs(settings.min_estimate_by_basket)]
    options["alpha"] = [settings.alpha, *_pairs(settings.alpha_by_basket)]
    for key in (
        "method",
        "engine",
        "seed",
        "level",
        "endpoint",
        "window",
        "prior",
        "empty_rows",
        "ne",
        "after_pd",
        "confirm",
        "max_gap",
    ):
        value = getattr(settings, key)
        # A default needs its flag too where it overrides the design.
        if value != Settings.model_fields[key].default or value != getattr(settings.plan, key, value):
            options[key] = value
    options["weeks"] = settings.weeks and f"{settings.weeks:.12g}"
    if settings.min_sd != USUAL_MIN_SD or (settings.min_sd_given and settings.endpoint == "dcr"):
        options["min_sd"] = settings.min_sd
    model = find_method(settings.method).configured(settings.parameters)
    changed = model.model_dump(exclude_defaults=True)
    names = settings.parameter_baskets
    options["set"] = list(_parameters(parameters_by_name(changed, names) if names else changed))
    options["design"] = settings.plan and settings.plan.file
    options["stopped"] = list(_pairs(settings.stopped))
    options["continued"] = settings.continued
    options["group"] = list(_pairs(settings.groups or {}))
    return options


def monitor_command(result: Monitoring) -> str:
    plan, sizes = result.settings.plan, {basket.name: basket.target_n for basket in result.baskets}
    own = {name: size for name, size in sizes.items() if not plan or plan.baskets[name].n != size}
    options = {
        "engine": None,
        "target_n": [*set(own.values())]
        if own == sizes and len(set(own.values())) == 1
        else list(_pairs(own)),
        "continued": result.continued,
        "previous": result.previous and result.previous.file,
        "draws": None if result.draws == DRAWS else result.draws,
        "by_size": any(basket.by_size for basket in result.baskets),
    }
    return command_line(
        "monitor", result.source.name, _trial_options(result.source, result.settings) | options
    )


def analysis_command(analysis: Analysis) -> str:
    command = analyze_command(analysis.source, analysis.settings)
    return f"{command} --robustness" if analysis.robustness else command


def design_input(result: Designs) -> Study:
    """The study that `design_command` reads. No search finds a design that was set by hand, so that one is simulated."""
    return result.design().study if result.chosen == BY_HAND else result.study


def design_command(result: Designs) -> str:
    if result.chosen == BY_HAND:
        return SIMULATE
    options = dict(result.demands) | {"looks": ",".join(map(str, result.demands.looks)) or None}
    options |= {"stress": None, "no_stress": not result.demands.stress, "choose": result.chosen}
    return command_line("design", STUDY_FILE, options)


def replicate_command(replicates: int, seed: int | None = None) -> str:
    return command_line("replicate", None, {"replicates": replicates, "seed": seed})


def _goal_options(goal: ErrorGoal) -> dict[str, Any]:
    return dict(goal) | {"stress": None, "no_stress": goal.worst_alpha is not None and not goal.stress}


def calibrate_command(goal: ErrorGoal) -> str:
    return command_line("calibrate", STUDY_FILE, _goal_options(goal))


def size_command(goal: ErrorGoal, power_goal: PowerGoal) -> str:
    return command_line("size", STUDY_FILE, dict(power_goal) | _goal_options(goal))


def sweep_command(vary: str, values: Sequence[float], scenario: str, basket: int | None) -> str:
    options = {
        "vary": vary,
        "values": ",".join(f"{value:.12g}" for value in values),
        "scenario": scenario,
        "basket": basket,
    }
    return command_line("sweep", STUDY_FILE, options)
