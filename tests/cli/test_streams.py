"""Commands whose standard output or standard error goes away."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

import basket_core as bc
from basket_core.simulation.study_file import study_toml
from benchmarks.serving import BASKETLAB
from tests.synthetic import rate_study

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(sys.platform == "win32", reason="They need a POSIX shell."),
]
ANALYZE = "analyze counts.csv --p0 0.2 --method independent --out out.json --out out.csv"
DESIGN = "design --baskets 2 --p0 0.1 --p1 0.5 --alpha 0.1 --power 0.8 --method independent --replicates 100 --out out.json --save-study out.toml"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PYTHONPATH", str(Path(bc.__file__).parents[1]))
    monkeypatch.delenv("PYTHONUNBUFFERED", raising=False)
    Path("counts.csv").write_text("basket,n,responders\nLung,12,4\nColon,10,1\n")
    Path("study.toml").write_text(study_toml(rate_study([0.2, 0.5], methods=["independent"], replicates=100)))


def run(words, *unread, redirect=""):
    """The streams in `unread` are pipes whose reader has left."""
    reader, writer = os.pipe()
    os.close(reader)
    streams = {name: writer if name in unread else subprocess.PIPE for name in ("stdout", "stderr")}
    try:
        command = ["sh", "-c", f'exec "$@" {redirect}', "sh", *BASKETLAB, *words.split()]
        return subprocess.run(command, text=True, **streams)
    finally:
        os.close(writer)


def missing(words):
    return [word for word in words.split() if word.startswith("out.") and not Path(word).is_file()]


@pytest.mark.parametrize(
    "words",
    [
        DESIGN,
        ANALYZE,
        f"{ANALYZE} --json",
        "calibrate study.toml --alpha 0.1 --out out.json --save-study out.toml",
        "trial study.toml --out out.csv",
        "methods",
        "--help",
    ],
    ids=lambda words: words.split()[0],
)
def test_a_command_writes_its_files_though_nobody_reads_its_output(words):
    done = run(words, "stdout")
    assert (missing(words), done.returncode) == ([], 0)
    assert not any(word in done.stderr for word in ("Traceback", "BrokenPipe", "failed"))


@pytest.mark.parametrize("unread", [["stderr"], ["stdout", "stderr"]])
def test_a_command_writes_its_files_though_nobody_reads_its_messages(unread):
    assert (run(DESIGN, *unread).returncode, missing(DESIGN)) == (0, [])


def test_bad_input_exits_with_2_though_nobody_reads_why():
    assert run("simulate absent.toml", "stderr").returncode == 2


def test_with_standard_error_closed_the_messages_stay_out_of_the_json():
    done = run(f"{ANALYZE} --json", redirect="2>&-")
    assert json.loads(done.stdout) == json.loads(Path("out.json").read_text())


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="There is no device that is always full.")
def test_output_that_a_full_disk_loses_is_reported_once_the_files_are_written():
    done = run(ANALYZE, redirect=">/dev/full")
    assert (missing(ANALYZE), done.returncode) == ([], 2)
    assert done.stderr.splitlines()[-1].startswith("Error: Standard output cannot be written")
