"""A page's bash blocks, and then its python blocks, run in one folder with scans.csv and the tutorials' study files."""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from tests.awkward import EXAMPLE

pytestmark = pytest.mark.slow
ROOT = Path(__file__).parents[1]
PAGES = [
    ROOT / "README.md",
    ROOT / "CONTRIBUTING.md",
    ROOT / "CHANGELOG.md",
    *sorted((ROOT / "docs").glob("*.md")),
]
RUNNERS = {"bash": ["bash", "-euo", "pipefail", "-c"], "python": [sys.executable, "-c"]}


def blocks(page, language):
    return re.findall(
        rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL
    )


def write_studies(folder):
    """Each names its file in its first line."""
    for text in (
        text for name in ("design.md", "monitoring.md") for text in blocks(ROOT / "docs" / name, "toml")
    ):
        (folder / text.splitlines()[0].removeprefix("# ")).write_text(text, encoding="utf-8")


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if any(blocks(page, language) for language in RUNNERS)],
    ids=lambda page: page.stem,
)
def test_a_pages_snippets_run(page, tmp_path):
    if not shutil.which("bash"):
        pytest.skip("bash is not on PATH.")
    shutil.copy(EXAMPLE, tmp_path / "scans.csv")
    write_studies(tmp_path)
    env = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    printed = ""
    for language, runner in RUNNERS.items():
        for code in blocks(page, language):
            done = subprocess.run([*runner, code], cwd=tmp_path, env=env, capture_output=True, text=True)
            assert done.returncode == 0, done.stderr
            printed += done.stdout
    quoted = re.findall(r"^> (.+)", page.read_text(encoding="utf-8"), re.MULTILINE)
    assert [line for line in quoted if line not in printed] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere_and_the_readme_lists_the_page(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
    assert page == PAGES[0] or f"({page.relative_to(ROOT)})" in PAGES[0].read_text(encoding="utf-8")


RECIPES = ROOT / "docs" / "architecture.md"


def changed_copy(folder, change):
    """Copy the package, apply a diff block to it, and return a function that runs its commands."""
    shutil.copytree(
        ROOT / "basket_core", folder / "basket_core", ignore=shutil.ignore_patterns("__pycache__")
    )
    for name, hunks in re.findall(r"^--- (.+)\n((?:(?!--- ).*\n)+)", change, re.MULTILINE):
        for hunk in hunks.split("@@\n"):
            before, after = (
                "".join(line[1:] for line in hunk.splitlines(True) if line[0] in marks)
                for marks in (" -", " +")
            )
            source = (folder / name).read_text(encoding="utf-8")
            assert source.count(before) == 1
            (folder / name).write_text(source.replace(before, after), encoding="utf-8")

    def basketlab(line):
        command = [sys.executable, "-c", "from basket_core.cli.main import main; main()", *shlex.split(line)]
        printed = subprocess.check_output(command, cwd=folder)
        return json.loads(printed) if "--json" in line else printed

    return basketlab


def test_the_recipe_adds_an_endpoint_to_a_copy_of_the_package_in_two_files(tmp_path):
    change = blocks(RECIPES, "diff")[1]
    assert change.count("--- ") == 2
    basketlab = changed_copy(tmp_path, change)
    (tmp_path / "s.toml").write_text(
        'endpoint = "crr"\nmethods = ["occupancy"]\n'
        + 'baskets = [{name = "A", p0 = 0.1, p1 = 0.4, n = 20}, {name = "B", p0 = 0.2, p1 = 0.5, n = 16}]\n'
        + "interims = [{n = 6, stop_at_most = 0}]\ntiming = {accrual = 2, scan_months = 2}\n"
    )
    row = basketlab("simulate s.toml --replicates 4000 --method binomial-test --json")["results"][0]
    assert row["stopped"] == pytest.approx([0.9**6, 0.8**6], abs=0.03)
    basketlab("trial s.toml --scenario '2 of 2 active' --out t.csv")
    scans = pd.read_csv(tmp_path / "t.csv")
    complete = scans[scans["response"] == "CR"].groupby("basket")["patient"].nunique().tolist()
    for command in "analyze", "monitor":
        result = basketlab(f"{command} t.csv --design s.toml --finished --out report.html --json")
        assert [basket["responders"] for basket in result["baskets"]] == complete
        assert "the complete response rate: the share of patients with CR at" in (
            tmp_path / "report.html"
        ).read_text("utf-8")


def test_the_recipe_adds_a_method_to_a_copy_of_the_package(tmp_path):
    basketlab, [model] = changed_copy(tmp_path, blocks(RECIPES, "diff")[0]), blocks(RECIPES, "python")
    (tmp_path / model.splitlines()[0].removeprefix("# ")).write_text(model, encoding="utf-8")
    (tmp_path / "counts.csv").write_text("basket,n,responders\nA,10,2\nB,20,10\n")
    write_studies(tmp_path)
    flags = "--method fixed-weight --json"
    first = basketlab(f"analyze counts.csv --p0 0.2 --set weight=0.5 --out report.html {flags}")["baskets"][0]
    assert first["mean"] == pytest.approx((1 + 2 + 5) / (2 + 10 + 10))
    assert "count with weight 0.5" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert (
        basketlab(f"simulate design.toml --replicates 50 {flags}")["results"][0]["method"] == "fixed-weight"
    )
