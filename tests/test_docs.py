"""Blocks tagged bash or python run in a folder with scans.csv and the design tutorial's design.toml."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.awkward import EXAMPLE

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
RUNNERS = {"bash": ["bash", "-euo", "pipefail", "-c"], "python": [sys.executable, "-c"]}


def blocks(page, language):
    return re.findall(
        rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL
    )


SNIPPETS = [
    pytest.param(language, code, id=f"{page.stem}-{language}-{number}")
    for page in PAGES
    for language in RUNNERS
    for number, code in enumerate(blocks(page, language), start=1)
]


@pytest.mark.parametrize(("language", "code"), SNIPPETS)
def test_a_snippet_runs(language, code, tmp_path):
    if not shutil.which(RUNNERS[language][0]):
        pytest.skip(f"{language} is not on PATH.")
    shutil.copy(EXAMPLE, tmp_path / "scans.csv")
    (tmp_path / "design.toml").write_text(blocks(ROOT / "docs" / "design.md", "toml")[0])
    env = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    done = subprocess.run([*RUNNERS[language], code], cwd=tmp_path, env=env, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere_and_the_readme_lists_the_page(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
    assert page == PAGES[0] or f"(docs/{page.name})" in PAGES[0].read_text(encoding="utf-8")
