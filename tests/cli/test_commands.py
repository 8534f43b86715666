import errno
import json
import re
import shlex
import shutil
import subprocess
import sys

import pandas as pd
import pytest
from typer.testing import CliRunner

import basket_core as bc
from basket_core.cli.main import app
from basket_core.examples import RUNNING, RUNNING_DESIGN
from basket_core.report.commands import STUDY_FILE
from basket_core.report.contents import contents_of
from basket_core.saved import SavedSettings
from basket_core.simulation.study_file import study_toml
from tests.awkward import EXAMPLE, NAMES, REFERENCE, awkward_scans, awkward_study


def run(*words):
    return CliRunner().invoke(app, [str(word) for word in words], catch_exceptions=False)


def document(*words):
    done = run(*words, "--json")
    assert done.exit_code == 0, done.stderr
    return json.loads(done.stdout)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    awkward_scans().to_csv("scans.csv", index=False)
    (tmp_path / STUDY_FILE).write_text(study_toml(awkward_study()))
    return tmp_path


@pytest.mark.slow
def test_analyze_gives_the_reference_result_and_only_json_on_standard_output():
    expected = json.loads((REFERENCE / "example.json").read_text())
    done = run("analyze", EXAMPLE, "--p0", "0.15", "--json")
    found = json.loads(done.stdout)
    assert "Warning: Nobody is assessed after PD" in done.stderr
    assert (found["format"], found["version"]) == (1, bc.__version__)
    assert found["silhouette"] == pytest.approx(expected["silhouette"], abs=1e-5)
    for ours, theirs in zip(found["baskets"], expected["baskets"], strict=True):
        for key in "name", "n", "responders", "cluster", "active", "transition_counts":
            assert ours[key] == theirs[key]
        for key in "mean", "lower", "upper", "prob_above_p0", "final_state":
            assert ours[key] == pytest.approx(theirs[key], abs=0.02)


def test_p0_can_be_overridden_for_a_basket_whose_name_has_an_equals_sign():
    found = document("analyze", "scans.csv", "--p0", "20%", "--p0", "=1+2=0.3", "--method", "independent")
    assert {basket["name"]: basket["p0"] for basket in found["baskets"]} == dict.fromkeys(NAMES, 0.2) | {
        "=1+2": 0.3
    }


def test_the_printed_table_keeps_names_as_they_are():
    printed = run("analyze", "scans.csv", "--p0", "0.2", "--engine", "exact").stdout
    assert all(f"\n{name}  " in printed for name in NAMES)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("analyze scans.csv", "has no null response rate"),
        ("analyze scans.csv --p0 15", "less than 1"),
        ("analyze scans.csv --p0 low", "not a number"),
        ("analyze scans.csv --p0 0.2 --p0 0.3", "both 0.2 and 0.3"),
        ("analyze scans.csv --p0 0.2 --p0 Lung=0.3", '"Lung", which this trial does not have'),
        ("analyze scans.csv --p0 0.2 --method trajectry", 'Did you mean "trajectory"'),
        ("analyze scans.csv --p0 0.2 --set epsilon=2", 'no parameter "epsilon"'),
        ("analyze scans.csv --p0 0.2 --set mu_sd=nan", "mu_sd"),
        ("analyze scans.csv --p0 0.2 --prior flat", "'paper' or 'centred'"),
        ("analyze scans.csv --p0 0.2 --where ARM", "COLUMN=VALUE"),
        ("analyze scans.csv --p0 0.2 --out result.pdf", "no known ending"),
        ("analyze scans.csv --p0 0.2 --out scans.csv", "also the input"),
        ("analyze scans.csv --p0 0.2 --out nowhere/a.json", "does not exist"),
        ("analyze scans.csv --p0 0.2 --patients", "--out report.html"),
        ("analyze missing.csv --p0 0.2", "cannot be read"),
        ("simulate scans.csv", "not valid TOML"),
        ("simulate study.toml --replicates 0", "replicates"),
        ("simulate study.toml --workers 0", "workers"),
        ("calibrate study.toml --alpha 5", "alpha"),
        ("calibrate study.toml --alpha 0.05 --under other", 'no scenario "other"'),
        ("size study.toml --alpha 0.05 --power 80", "power"),
        ("sweep study.toml --vary colour --values 1", "cannot be varied"),
        ("trial study.toml --replicate 201 --out one.csv", "1 to 200"),
    ],
)
def test_bad_input_exits_with_2_and_says_why(words, message):
    done = run(*words.split())
    assert (done.exit_code, done.stdout) == (2, "")
    assert message in done.stderr


@pytest.mark.slow
@pytest.mark.parametrize(
    "words",
    [
        "analyze scans.csv --p0 0.2 --p0 '$x$=0.25' --engine exact --prior centred --level 0.8 --set tau_rate=0.5 --robustness",
        "analyze scans.csv --p0 0.2 --method fujikawa --set prior=0.5,2 --set log_base=2 --cutoff '**x**=0.9' --endpoint dcr",
        "analyze scans.csv --p0 0.2 --method pooled --where visit=1 --where visit=2 --map CR=PR --after-pd drop "
        + shlex.join(word for place, name in enumerate(NAMES) for word in ("--group", f"{name}={place % 2}")),
        "simulate study.toml --seed 5 --replicates 100",
        "calibrate study.toml --alpha 0.1 --control fwer --per-basket --under '=1+2'",
        "size study.toml --alpha 0.1 --power 0.6 --target any --smallest 6 --largest 10 --step 2",
        "sweep study.toml --vary rate --values 0.1,0.4 --basket 2 --scenario '=1+2'",
        "replicate --replicates 20 --seed 3",
    ],
)
def test_the_command_that_a_result_prints_repeats_it(words, folder):
    first = document(*shlex.split(words), "--out", "first.json")
    result = bc.read_result("first.json")
    if hasattr(result, "study"):
        (folder / STUDY_FILE).write_text(study_toml(result.study))
    assert document(*shlex.split(contents_of(result).record["Command"])[1:]) == first


def test_a_saved_analysis_lends_its_settings_and_flags_override_them():
    first = document(
        "analyze",
        "scans.csv",
        "--p0",
        "0.2",
        "--method",
        "cpp",
        "--set",
        "a=2",
        "--map",
        "CR=SD",
        "--out",
        "a.json",
    )
    assert document("analyze", "scans.csv", "--settings", "a.json") == first
    changed = document("analyze", "scans.csv", "--settings", "a.json", "--p0", "0.3")
    assert changed["settings"] == first["settings"] | {"p0": 0.3}


def test_a_saved_simulated_trial_gives_that_replicates_result():
    command = run("trial", STUDY_FILE, "--out", "one.csv").stdout
    analysed = {basket["name"]: basket["mean"] for basket in document(*shlex.split(command)[1:])["baskets"]}
    simulated = document("simulate", STUDY_FILE, "--replicates", "1")["results"][0]
    assert [analysed[name] for name in NAMES] == pytest.approx(simulated["mean"], abs=1e-9)


def test_design_commands_print_the_promised_keys_and_save_their_design():
    lists = "true_orr reject reject_se mean lower upper bias rmse coverage expected_n clusters"
    row = document("simulate", STUDY_FILE)["results"][0]
    assert {len(row[key]) for key in lists.split()} == {len(NAMES)}
    assert all(0 <= row[key] <= 1 for key in ("recovery", "fwer", "any_power"))

    cutoffs = document("calibrate", STUDY_FILE, "--alpha", "0.05", "--save-study", "held.toml")["cutoffs"]
    assert bc.read_study("held.toml").cutoffs == cutoffs
    sizes = document(
        "size",
        STUDY_FILE,
        "--alpha",
        "0.05",
        "--power",
        "0.8",
        "--largest",
        "14",
        "--save-study",
        "sized.toml",
    )
    assert bc.read_study("sized.toml").scenarios[0].n == sizes["sizes"]["trajectory"]


def test_out_writes_the_table_as_csv():
    run("analyze", EXAMPLE, "--p0", "0.15", "--method", "independent", "--out", "a.csv")
    table = pd.read_csv("a.csv")
    assert table["mean"].tolist() == pytest.approx(((table["responders"] + 1) / (table["n"] + 2)).tolist())


@pytest.mark.slow
@pytest.mark.parametrize(
    ("words", "spared"),
    [
        (["--help"], ["jax", "streamlit", "pandas"]),
        (["analyze", "scans.csv", "--p0", "0.2", "--engine", "exact"], ["jax", "streamlit"]),
        (["simulate", STUDY_FILE], ["jax", "streamlit"]),
    ],
)
def test_a_command_imports_only_what_it_needs(words, spared):
    start = "from basket_core.cli.main import main; main()"
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-c", start, *words], capture_output=True, text=True, check=True
    )
    imported = set(re.findall(r"\| +(\w+)", done.stderr))
    assert "typer" in imported
    assert imported.isdisjoint(spared)


def test_every_public_name_exists():
    assert all(getattr(bc, name) for name in bc.__all__)


@pytest.mark.parametrize(("calibrated_for", "cutoff"), [("cpp", 0.95), (None, 0.99)])
def test_a_saved_cutoff_follows_a_change_of_method_unless_it_was_calibrated(folder, calibrated_for, cutoff):
    settings = bc.Settings(p0=0.2, method="cpp", cutoff=0.99, cutoff_for=calibrated_for)
    (folder / "saved.json").write_text(SavedSettings(settings=settings).to_json())
    done = run("analyze", "scans.csv", "--settings", "saved.json", "--method", "independent", "--json")
    assert json.loads(done.stdout)["baskets"][0]["cutoff"] == cutoff
    assert ("no longer used" in done.stderr) == bool(calibrated_for)


@pytest.mark.slow
@pytest.mark.parametrize(
    "words",
    [
        [
            "--design",
            RUNNING_DESIGN,
            "--ongoing",
            "status=ongoing",
            "--target-n",
            "Lung=12",
            "--stopped",
            "Thyroid",
        ],
        [
            "--p0",
            "0.2",
            "--target-n",
            "30",
            "--cut-date",
            "2020-09-01",
            "--lost-after",
            "70",
            "--min-sd",
            "70",
            "--confirm",
            "28",
        ],
    ],
)
def test_monitor_prints_the_promised_keys_and_the_command_that_repeats_it(words, folder):
    shutil.copy(RUNNING.path, folder)
    found = document("monitor", RUNNING.file, *words, "--draws", 200, "--out", "saved.json")
    assert found["kind"] == "monitoring"
    assert {
        "name",
        "n",
        "responders",
        "pending",
        "expected_responders",
        "target_n",
        "final_responders",
        "prob_success",
        "looks",
    } <= set(found["baskets"][0])
    assert "S000" not in json.dumps(found) + run("monitor", RUNNING.file, *words, "--draws", 200).output
    command = contents_of(bc.read_result("saved.json")).record["Command"]
    assert document(*shlex.split(command)[1:])["baskets"] == found["baskets"]


@pytest.mark.parametrize("error", [EOFError, BrokenPipeError])
def test_a_fault_that_looks_like_an_interrupt_is_reported_as_a_fault(monkeypatch, error):
    def fail(_):
        raise error(errno.EPIPE, "a patient's row")

    monkeypatch.setattr(bc, "read_study", fail)
    done = run("simulate", STUDY_FILE)
    assert done.exit_code == 1
    assert done.stderr.startswith(f"basketlab itself failed: {error.__name__} in test_commands.py")
    assert "Aborted" not in done.stderr and "patient" not in done.stderr


def test_a_single_row_is_counted_in_the_singular(tmp_path):
    (path := tmp_path / "counts.csv").write_text("basket,n,responders\nLung,20,6\n")
    result = CliRunner().invoke(app, ["analyze", str(path), "--p0", "0.15", "--method", "independent"])
    assert "1 row read; 1 used." in result.stderr
