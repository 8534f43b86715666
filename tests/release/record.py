"""What a release promises, and how it is written down.

To pin a release, run this file once with that release's checkout first on PYTHONPATH. It writes a folder named for the
version. A folder that exists is never written again.
"""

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
}
TRIALS = [
    "plain.toml --scenario two --replicate 1",
    "plain.toml --scenario two --replicate 577 --seed 4",
    "looks.toml --replicate 7",
    "looks.toml --replicate 300 --method fujikawa",
    "all_methods.toml --replicate 50",
]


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


def main():
    folder = HERE / bc.__version__
    folder.mkdir()
    promises = {
        "names": public_names(),
        "members": members(),
        "flags": flags(),
        "methods": method_names(),
        "trials": {arguments: trial_checksum(arguments) for arguments in TRIALS},
    }
    runs = {
        name: {"command": line, "output": json.loads(run(f"{line} --json"))} for name, line in RUNS.items()
    }
    for name, content in (promises | {"runs": runs}).items():
        (folder / f"{name}.json").write_text(json.dumps(content, separators=(",", ":")) + "\n")


if __name__ == "__main__":
    main()
