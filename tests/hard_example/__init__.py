"""The hard example: six named baskets with unlike rates, accrual and caps, and the files that the product makes of it.

Every command, report and page is run on it. All of its trials are synthetic.
"""

import atexit
import json
import shutil
import tempfile
import tomllib
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import pandas as pd
from typer.testing import CliRunner

from basket_core.cli.main import app

STUDY = Path(__file__).parent / "study.toml"
_TEXT = tomllib.loads(STUDY.read_text(encoding="utf-8"))
BASKETS = {
    basket["name"]: basket | {"accrual": accrual}
    for basket, accrual in zip(_TEXT["baskets"], _TEXT["timing"]["accrual"], strict=True)
}
NAMES = list(BASKETS)
ALPHA, POWER = 0.05, 0.8
DESIGNS = {"counts": "simon-optimal", "borrowing": "trajectory"}
SCENARIO, REPLICATE, CUT_MONTH = "3 of 6 active", 3, 10


def run(*words):
    """What a command prints. It must succeed."""
    done = CliRunner().invoke(app, [str(word) for word in words], catch_exceptions=False)
    assert done.exit_code == 0, done.stderr
    return done.stdout


@dataclass(frozen=True)
class Example:
    """One design with interim analyses, and one trial that was run by it."""

    design: Path  # a study file
    search: Path  # the saved result of the search that chose it
    finished: Path
    cut: Path
    analysis: Path  # of the finished trial

    @property
    def designs(self):
        """All that the search found, by name, as the command's JSON has them."""
        return {one["name"]: one for one in json.loads(self.search.read_bytes())["designs"]}


@cache
def example(kind):
    """The files for a key of `DESIGNS`. They are made once in a process."""
    folder = Path(tempfile.mkdtemp(prefix="hard-example-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    names = "design.toml", "search.json", "finished.csv", "cut.csv", "analysis.json"
    made = Example(*(folder / name for name in names))
    goal = "--alpha", ALPHA, "--power", POWER, "--choose", DESIGNS[kind]
    run("design", STUDY, *goal, "--save-study", made.design, "--out", made.search)
    trial = "trial", made.design, "--scenario", SCENARIO, "--replicate", REPLICATE
    run(*trial, "--out", made.finished)
    run(*trial, "--cut", CUT_MONTH, "--out", made.cut)
    by_design = "--design", made.design, "--finished", "--engine", "exact"
    run("analyze", made.finished, *by_design, "--out", made.analysis)
    return made


def counts(path):
    """Each basket's patients and responders in a trial's file, counted without the product."""
    scans = pd.read_csv(path, dtype=str)
    responded = scans["response"].isin(["CR", "PR"]).groupby([scans["basket"], scans["patient"]]).any()
    return {name: (len(responded[name]), int(responded[name].sum())) for name in NAMES}


def design_page_rows():
    """What to type into the Design page's rows, by label, once there are six."""
    entries = {}
    for place, basket in enumerate(BASKETS.values(), 1):
        entries |= {
            f"Name of basket {place}": basket["name"],
            f"Target response rate of basket {place}": round(100 * basket["p1"]),
            f"Null response rate of basket {place}": round(100 * basket["p0"]),
            f"Accrual rate of basket {place}": basket["accrual"],
            f"Maximum sample size of basket {place}": basket["n"],
        }
    return entries
