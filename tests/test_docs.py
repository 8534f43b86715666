"""A page's bash blocks, and then its python blocks, run in one folder with scans.csv and the tutorials' study files."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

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


def test_the_recipe_adds_a_method_to_a_copy_of_the_package(tmp_path):
    shutil.copytree(
        ROOT / "basket_core", tmp_path / "basket_core", ignore=shutil.ignore_patterns("__pycache__")
    )
    page = ROOT / "docs" / "architecture.md"
    [model], [change] = blocks(page, "python"), blocks(page, "diff")
    (tmp_path / model.splitlines()[0].removeprefix("# ")).write_text(model, encoding="utf-8")
    table = tmp_path / "basket_core" / "methods.py"
    for hunk in change.split("@@\n"):
        before, after = (
            "".join(line[1:] for line in hunk.splitlines(True) if line[0] in marks) for marks in (" ", " +")
        )
        source = table.read_text(encoding="utf-8")
        assert source.count(before) == 1
        table.write_text(source.replace(before, after), encoding="utf-8")
    (tmp_path / "counts.csv").write_text("basket,n,responders\nA,10,2\nB,20,10\n")
    write_studies(tmp_path)

    def basketlab(*words):
        command = [sys.executable, "-c", "from basket_core.cli.main import main; main()", *words, "--json"]
        return json.loads(subprocess.check_output([*command, "--method", "fixed-weight"], cwd=tmp_path))

    first = basketlab("analyze", "counts.csv", "--p0", "0.2", "--set", "weight=0.5", "--out", "report.html")[
        "baskets"
    ][0]
    assert first["mean"] == pytest.approx((1 + 2 + 5) / (2 + 10 + 10))
    assert "count with weight 0.5" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert (
        basketlab("simulate", "design.toml", "--replicates", "50")["results"][0]["method"] == "fixed-weight"
    )
