"""Use a `basketlab` command that was installed outside the checkout. .ci/installed runs this with its path."""

import json
import subprocess
import sys
import tempfile
import tomllib
import zipfile
from pathlib import Path

from playwright.sync_api import expect, sync_playwright

from benchmarks import browsing, visitor
from benchmarks.serving import BROWSER_FLAGS, PATIENCE, find_browser, running_app

TRIAL = visitor.own_trial("installed")
CONFIG = tomllib.loads((Path(__file__).parents[2] / ".streamlit/config.toml").read_text())


def check_analyze(command):
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, TRIAL.file).write_bytes(TRIAL.content)
        arguments = [
            "analyze",
            TRIAL.file,
            "--p0",
            str(visitor.P0),
            "--json",
            "--out",
            "report.html",
            "--out",
            "report.docx",
        ]
        baskets = json.loads(subprocess.check_output([command, *arguments], cwd=folder))["baskets"]
        assert {basket["name"]: (basket["responders"], basket["n"]) for basket in baskets} == TRIAL.counts
        assert "installed-B1" in Path(folder, "report.html").read_text(encoding="utf-8")
        assert "word/media/image1.png" in zipfile.ZipFile(Path(folder, "report.docx")).namelist()


def check_pages(url):
    """The theme is applied, an upload leads to a result, a workbook and a simulation, and the manual is there."""
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=find_browser(), args=BROWSER_FLAGS).new_page()
        page.set_default_timeout(1000 * PATIENCE)
        page.goto(f"{url}/data")
        button = page.get_by_role("button", name="Use the synthetic example")
        colour = tuple(bytes.fromhex(CONFIG["theme"]["light"]["primaryColor"][1:]))
        expect(button).to_have_css("background-color", f"rgb{colour}", timeout=1000 * PATIENCE)
        visitor.upload(page, TRIAL)
        visitor.see_results(page)
        assert b"installed-B1" in browsing.download(page, "Table as CSV").read_bytes()
        visitor.start_simulation(page, 20)
        assert browsing.download(page, "Excel").read_bytes().startswith(b"PK")
        visitor.read_tutorial(page, url)


if __name__ == "__main__":
    check_analyze(sys.argv[1])
    with running_app(command=[sys.argv[1]]) as server:
        check_pages(server.url)
    print("basketlab analyze and basketlab app work.")
