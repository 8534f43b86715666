"""What a release promises, and how it is written down.

To pin a release, run this file once with that release's checkout first on PYTHONPATH. It writes a folder named for the
version. A folder that exists is never written again.

The pinned commands read the files in `studies`, so never change those either. The trials there are synthetic:
`basketlab trial` wrote each from the study whose name it begins with.
"""

import dataclasses
import hashlib
import inspect
import json
import re
import shlex
import tempfile
from contextlib import chdir
from pathlib import Path

import typer.main
from pydantic import BaseModel
from typer.testing import CliRunner

import basket_core as bc
from basket_core.cli.main import app

HERE = Path(__file__).parent
EXAMPLE = "../../reference/example.csv"
ONGOING = "--ongoing status=ongoing"
RUNS = {
    "analyze": f"analyze {EXAMPLE} --p0 0.15 --engine exact --robustness",
    "analyze_nuts": f"analyze {EXAMPLE} --p0 0.15 --prior centred --seed 3",
    "analyze_ordinal": f"analyze {EXAMPLE} --p0 0.15 --p0 Lung=0.3 --method ordinal --after-pd drop --cutoff 0.9",
    "analyze_weights": f"analyze {EXAMPLE} --p0 0.5 --method cpp --set a=2 --endpoint dcr --level 0.8",
    "simulate": "simulate plain.toml",
    "simulate_looks": "simulate looks.toml",
    "simulate_all_methods": "simulate all_methods.toml",
    "calibrate": "calibrate plain.toml --alpha 0.1 --control fwer --ladder --replicates 300",
    "calibrate_looks": "calibrate looks.toml --alpha 0.1",
    "calibrate_per_basket": "calibrate plain.toml --alpha 0.1 --per-basket --under two",
    "size": "size plain.toml --power 0.7 --alpha 0.1 --smallest 8 --largest 20 --step 2",
    "sweep": "sweep plain.toml --vary rate --values 0.2,0.5 --scenario two --basket 4 --replicates 200",
    "replicate": "replicate --replicates 20 --seed 5",
    "design": "design --baskets 3 --p0 0.15 --p1 0.45 --alpha 0.1 --power 0.8 --replicates 200 --seed 2",
    "design_bop2_timed": "design --baskets 2 --p0 0.1 --p1 0.4 --alpha 0.1 --power 0.8 --control fwer --looks 8,14,20"
    " --method cpp --accrual 1.5 --scan-months 2 --choose bop2 --replicates 200",
    "design_unlike": "design unlike.toml --alpha 0.1 --worst-alpha 0.25 --power 0.8 --active 1 --accrual 0.5,2,1"
    " --scan-months 1.5 --choose fujikawa",
    "monitor": f"monitor borrowing_month_8.csv {ONGOING} --cut-date 2020-08-31 --p0 0.1 --p0 Lung=0.2 --target-n 20"
    " --target-n Ovary=12 --draws 500 --seed 3",
    "monitor_simon": f"monitor simon_month_18.csv --design simon.toml {ONGOING} --draws 500 --seed 4",
    "monitor_borrowing": f"monitor borrowing_month_18.csv --design borrowing.toml {ONGOING} --by-size --draws 500 --seed 5",
    # In 1.1.0 a basket's chance of ending active ignores an interim analysis that is still to come, and is too high.
    "monitor_with_an_interim_to_come": f"monitor borrowing_month_8.csv --design borrowing.toml {ONGOING} --draws 500 --seed 6",
    "analyze_simon": "analyze simon_final.csv --design simon.toml --finished",
    "analyze_borrowing": "analyze borrowing_final.csv --design borrowing.toml --finished",
    "analyze_design_targets": "analyze targets_final.csv --design targets.toml --finished",
    "analyze_set_targets": "analyze targets_final.csv --p0 0.15 --method berry --set target=0.25,0.4,0.55 --engine exact",
    "simulate_targets": "simulate targets.toml",
    "simulate_paused": "simulate paused.toml",
    "simulate_unpaused": "simulate unpaused.toml",
    "simulate_closing": "simulate closing.toml",
    "simulate_closing_unpaused": "simulate closing_unpaused.toml",
    "simulate_predictive": "simulate predictive.toml",
    "calibrate_predictive": "calibrate predictive.toml --alpha 0.1 --method fujikawa",
    "calibrate_worst": "calibrate plain.toml --alpha 0.1 --worst-alpha 0.12 --method trajectory --replicates 200",
    "size_worst": "size plain.toml --power 0.7 --alpha 0.1 --worst-alpha 0.12 --smallest 8 --largest 20 --step 4"
    " --method trajectory --replicates 200",
}
TRIALS = [
    "plain.toml --scenario two --replicate 1",
    "plain.toml --scenario two --replicate 577 --seed 4",
    "looks.toml --replicate 7",
    "looks.toml --replicate 300 --method fujikawa",
    "all_methods.toml --replicate 50",
    "simon.toml --scenario '2 of 3 active' --replicate 2",
    "simon.toml --scenario '2 of 3 active' --replicate 2 --cut 8",
    "targets.toml --scenario 'Only Lung active' --replicate 3",
    "predictive.toml --replicate 9 --method fujikawa",
    *(
        f"{study}.toml {which}"
        for study in ("paused", "unpaused", "closing", "closing_unpaused")
        for which in (
            "--replicate 1",
            "--replicate 1 --cut 7.5",
            "--replicate 150 --method fujikawa --seed 8 --cut 14",
        )
    ),
]
CLASSES = "Look", "Timing", "Settings", "Study", "Scenario", "Profile", "Runner"


def run(line):
    """What a command prints, when run among the studies."""
    with chdir(HERE / "studies"):
        done = CliRunner().invoke(app, shlex.split(line), catch_exceptions=False)
    assert done.exit_code == 0, done.stderr
    return done.stdout


def trial_checksum(arguments):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "trial.csv"
        run(f"trial {arguments} --out {shlex.quote(str(path))}")
        return hashlib.sha256(path.read_bytes()).hexdigest()


def method_names():
    return re.findall(r"^([a-z][a-z-]+)  ", run("methods"), re.MULTILINE)


def signature(function):
    return [
        {"name": one.name, "kind": one.kind.name}
        | ({} if one.default is one.empty else {"default": repr(one.default)})
        for one in inspect.signature(function).parameters.values()
    ]


def public_names():
    """Each public name, with its parameters if it is a function."""
    values = {name: getattr(bc, name) for name in bc.__all__}
    return {name: signature(value) if inspect.isfunction(value) else None for name, value in values.items()}


def constructor(record):
    if dataclasses.is_dataclass(record):
        return signature(record)
    return [
        {"name": name, "kind": "KEYWORD_ONLY"}
        | ({} if field.is_required() else {"default": repr(field.get_default(call_default_factory=True))})
        for name, field in record.model_fields.items()
    ]


def classes():
    """The constructor, the methods and the properties of each class that a program builds for itself."""
    found = {}
    for name in CLASSES:
        record = getattr(bc, name)
        found[name] = {"__init__": constructor(record)} | {
            key: signature(member) if inspect.isroutine(member) else None
            for key, member in inspect.getmembers(
                record, lambda one: inspect.isroutine(one) or isinstance(one, property)
            )
            if key[0] != "_" and key not in dir(BaseModel)
        }
    return found


def members():
    """The fields, properties and methods of what the public functions return, and of the records inside."""
    found = {}

    def visit(value, path):
        if isinstance(value, tuple | dict):
            for item in list(value.values() if isinstance(value, dict) else value)[:1]:
                visit(item, path)
        elif isinstance(value, BaseModel | type(trial)):
            names = [name for name in dir(value) if name[0] != "_" and name not in dir(BaseModel)]
            found[path] = {
                name: signature(member) if inspect.ismethod(member := getattr(value, name)) else None
                for name in names
            }
            for name, member in list(vars(value).items()):
                if name[0] != "_":
                    visit(member, f"{path}.{name}")

    trial = bc.read_trial(HERE / "studies" / EXAMPLE)
    visit(trial, "trial")
    visit(bc.read_study(HERE / "studies" / "looks.toml"), "study")
    for kind in "analysis", "simulation", "calibration", "sample_size", "sweep", "replication":
        result = bc.read_result(HERE.parent / "saved" / "format_1" / f"{kind}.json")
        visit(result, kind)
        found[f"{kind}.table()"] = dict.fromkeys(result.table().columns)
    for name in "design", "monitoring", "analysis_simon":
        result = bc.read_result(HERE / "1.1.0" / "saved" / f"{name}.json")
        visit(result, name)
        found[f"{name}.table()"] = dict.fromkeys(result.table().columns)
    return found


def flags():
    return {
        name: {
            (one.opts[0] if one.param_type_name == "option" else f"argument {place + 1}"): {
                "required": one.required,
                "repeats": one.multiple,
                "switch": getattr(one, "is_flag", False),
                "default": repr(one.default),
            }
            for place, one in enumerate(command.params)
        }
        for name, command in typer.main.get_command(app).commands.items()
    }


def gained(now, then):
    """A document without the keys that an earlier one already holds with the same value."""
    if isinstance(now, dict) and isinstance(then, dict):
        return {
            key: gained(value, then.get(key))
            for key, value in now.items()
            if key not in then or then[key] != value
        }
    if isinstance(now, list) and isinstance(then, list) and len(now) == len(then):
        return list(map(gained, now, then))
    return now


def new_output(line):
    """What a command prints as JSON, less what earlier releases have pinned of it."""
    output = json.loads(run(f"{line} --json"))
    for path in HERE.glob("*/runs.json"):
        for earlier in json.loads(path.read_text()).values():
            if earlier["command"] == line:
                output = gained(output, earlier["output"])
    return output


def main():
    import samples  # it needs the release's inner modules, on which the tests must not depend

    folder = HERE / bc.__version__
    folder.mkdir()
    samples.write_saved(folder / "saved", run, RUNS)
    promises = {
        "names": public_names(),
        "members": members(),
        "classes": classes(),
        "browser": samples.browser_designs(),
        "flags": flags(),
        "methods": method_names(),
        "trials": {arguments: trial_checksum(arguments) for arguments in TRIALS},
    }
    runs = {name: {"command": line, "output": new_output(line)} for name, line in RUNS.items()}
    for name, content in (promises | {"runs": runs}).items():
        (folder / f"{name}.json").write_text(json.dumps(content, separators=(",", ":")) + "\n")


if __name__ == "__main__":
    main()
