"""The docs' links lead somewhere, and their examples run: a page's bash blocks in one shell, and then its python blocks."""

import inspect
import json
import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path
from urllib.parse import unquote

import pandas as pd
import pytest

import basket_core as bc
from pages.components import manual
from tests.awkward import EXAMPLE
from tools import python_page

ROOT = Path(__file__).parents[1]
PAGES = [
    ROOT / "README.md",
    ROOT / "CONTRIBUTING.md",
    ROOT / "CHANGELOG.md",
    *sorted((ROOT / "docs").glob("*.md")),
]
PROGRAMS = Path(sys.executable).parent
TUTORIALS = ("analysis", "design", "monitoring")
# These get nothing but a fresh clone and the files that they show. The others may call the reader's file scans.csv.
SELF_CONTAINED = (*TUTORIALS, *(f"{name}-options" for name in TUTORIALS), "study-files", "python")
FENCED = re.compile(r"^ *```.*?^ *```", re.MULTILINE | re.DOTALL)


def blocks(page, language):
    return re.findall(
        rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL
    )


def write_studies(folder, page=ROOT / "docs" / "study-files.md"):
    """A block that the reader is to save names its file in its first line."""
    for text in blocks(page, "toml"):
        if named := re.match(r"# ([\w-]+\.toml)\n", text):
            (folder / named[1]).write_text(text, encoding="utf-8")


def write_clone(folder):
    """What a page may use of a clone after `make install`."""
    shutil.copytree(ROOT / "basket_core" / "data", folder / "basket_core" / "data")
    (folder / ".venv" / "bin").mkdir(parents=True)
    (folder / ".venv" / "bin" / "activate").write_text(f'PATH={shlex.quote(str(PROGRAMS))}:"$PATH"\n')


def search_path(page):
    """A tutorial must itself put basketlab on the PATH."""
    folders = os.environ["PATH"].split(os.pathsep)
    if page.stem in TUTORIALS:
        return os.pathsep.join(one for one in folders if not shutil.which("basketlab", path=one))
    return os.pathsep.join([str(PROGRAMS), *folders])


@pytest.mark.slow
@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if blocks(page, "bash") or blocks(page, "python")],
    ids=lambda page: page.stem,
)
def test_a_pages_snippets_run(page, tmp_path):
    if not (bash := shutil.which("bash")):
        pytest.skip("bash is not on PATH.")
    write_clone(tmp_path)
    if page.stem not in SELF_CONTAINED:
        shutil.copy(EXAMPLE, tmp_path / "scans.csv")
        write_studies(tmp_path)
    write_studies(tmp_path, page)
    commands = [
        [bash, "-euxo", "pipefail", "-c", "".join(blocks(page, "bash"))],
        *([sys.executable, "-P", "-c", code] for code in blocks(page, "python")),
    ]
    env, printed = os.environ | {"PATH": search_path(page)}, ""
    for command in commands:
        done = subprocess.run(command, cwd=tmp_path, env=env, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        printed += done.stdout
    quoted = re.findall(r"^> (.+)", page.read_text(encoding="utf-8"), re.MULTILINE)
    assert [line for line in quoted if line not in printed] == []


def anchors(page):
    return [heading.anchor for heading in manual.headings(page.read_text(encoding="utf-8"))]


def broken_links(page):
    broken = []
    for link in re.findall(r"\]\((?!https?:)([^)]+)\)", FENCED.sub("", page.read_text(encoding="utf-8"))):
        name, _, anchor = unquote(link).partition("#")
        target = page.parent / name if name else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(link)
    return broken


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_to_a_file_and_a_heading_that_exist(page):
    assert broken_links(page) == []


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    names = [page.relative_to(ROOT).as_posix() for page in PAGES[1:]]
    assert [name for name in names if f"({name})" not in readme] == []


def test_the_python_page_is_that_of_todays_docstrings():
    assert python_page.PAGE.read_text(encoding="utf-8") == python_page.page(), "Run `make docs`."


def test_the_python_page_loses_no_word_of_a_docstring():
    page = python_page.page()
    for name in set(bc.__all__) - {"__version__"}:
        entry = page.partition(f"### `{name}`\n")[2].partition("\n##")[0]
        text = re.sub(r"(?m)^[A-Z][a-z]+:$", "", inspect.getdoc(getattr(bc, name)))
        assert set(re.findall(r"\w+", text)) - set(re.findall(r"\w+", entry)) == set(), name


def test_an_anchor_must_be_githubs_name_for_a_heading(tmp_path):
    (tmp_path / "other.md").write_text(
        "# 3. Who's `n_max`, at α = 5%?\n## Twice\n## Twice\n```toml\n# comment\n```\n", encoding="utf-8"
    )
    good = ["#here", "other.md#3-whos-n_max-at-α--5", "other.md#twice-1"]
    bad = ["#twice", "other.md#Twice", "other.md#twice-2", "other.md#comment", "gone.md"]
    page = tmp_path / "page.md"
    page.write_text("# Here\n" + "".join(f"[a]({link})\n" for link in good + bad), encoding="utf-8")
    assert broken_links(page) == bad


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


@pytest.mark.slow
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


@pytest.mark.slow
def test_the_recipe_adds_a_method_to_a_copy_of_the_package(tmp_path):
    basketlab, [model] = changed_copy(tmp_path, blocks(RECIPES, "diff")[0]), blocks(RECIPES, "python")
    (tmp_path / model.splitlines()[0].removeprefix("# ")).write_text(model, encoding="utf-8")
    (tmp_path / "counts.csv").write_text("basket,n,responders\nA,10,2\nB,20,10\n")
    write_studies(tmp_path)
    flags = "--method fixed-weight --json"
    first = basketlab(f"analyze counts.csv --p0 0.2 --set weight=0.5 --out report.html {flags}")["baskets"][0]
    assert first["mean"] == pytest.approx((1 + 2 + 5) / (2 + 10 + 10))
    assert "count with weight 0.5" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert basketlab(f"simulate study.toml --replicates 50 {flags}")["results"][0]["method"] == "fixed-weight"
