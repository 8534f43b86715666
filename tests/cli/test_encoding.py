"""The command line in locales that cannot spell a basket's name."""

import json
import os
import subprocess

import pytest

from benchmarks.serving import BASKETLAB

pytestmark = pytest.mark.slow
ASCII = {"LC_ALL": "C", "PYTHONCOERCECLOCALE": "0", "PYTHONUTF8": "0"}
COUNTS = "basket,n,responders\n肺癌,12,4\nSéreux,10,1\nОпухоль,11,5\n".encode()


def analyze(folder, env, file, *flags):
    (folder / file).write_bytes(COUNTS)
    command = [*BASKETLAB, "analyze", file, "--method", "cpp", *flags]
    return subprocess.run(command, cwd=folder, env=os.environ | env, capture_output=True)


@pytest.mark.parametrize("env", [ASCII, {"PYTHONIOENCODING": "ascii"}])
def test_names_are_printed_as_they_are(tmp_path, env):
    printed = analyze(tmp_path, env, "trial.csv", "--p0", "0.15").stdout.decode()
    assert all(name in printed for name in ("肺癌", "Séreux", "Опухоль"))


def test_names_and_files_can_be_given_as_arguments(tmp_path):
    flags = ["--p0", "0.15", "--p0", "肺癌=0.3", "--json", "--out", "結果.html"]
    plain, usual = (analyze(tmp_path, env, "試験.csv", *flags) for env in (ASCII, {"PYTHONUTF8": "1"}))
    assert plain.returncode == 0
    assert json.loads(plain.stdout) == json.loads(usual.stdout)
    assert "Wrote 結果.html" in plain.stderr.decode()


def test_a_message_spells_the_names(tmp_path):
    assert "肺癌" in analyze(tmp_path, ASCII, "trial.csv", "--p0", "Lung=0.3").stderr.decode()


def test_a_narrow_encoding_keeps_what_it_has_and_gives_codes_for_the_rest(tmp_path):
    printed = analyze(tmp_path, {"PYTHONIOENCODING": "cp1252"}, "trial.csv", "--p0", "0.15").stdout.decode(
        "cp1252"
    )
    assert "Séreux" in printed
    assert r"\u80ba\u764c" in printed
