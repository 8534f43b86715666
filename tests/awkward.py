"""Trials and studies whose names would be live in HTML, Markdown, LaTeX, a spreadsheet or a shell."""

from pathlib import Path

import pandas as pd

from basket_core.simulation.presets import two_rate_study

REFERENCE = Path(__file__).parent / "reference"
EXAMPLE = REFERENCE / "example.csv"
NAMES = ["<b>x</b>", "=1+2", "**x**", "$x$", "</script>:smile:", "it's `x` & [y](z)"]


def awkward_scans():
    scans = pd.read_csv(EXAMPLE, dtype=str)
    return scans.assign(basket=scans["basket"].map(dict(zip(scans["basket"].unique(), NAMES, strict=True))))


def awkward_study():
    study = two_rate_study(len(NAMES), 12, 0.15, 0.6)
    study = study.replace(scenarios=[study.scenarios[2], study.scenarios[0]])
    scenarios = [
        one.replace(name=name, baskets=NAMES) for one, name in zip(study.scenarios, NAMES, strict=False)
    ]
    return study.replace(scenarios=scenarios, replicates=200, methods=["trajectory", "independent"])
