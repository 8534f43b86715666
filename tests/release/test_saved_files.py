"""What a release saved, in a file or in a browser, opens in every later one. See samples.py."""

import json
import shlex
import tomllib
import zipfile

import pytest

import basket_core as bc
from tests.release import record
from tests.release.test_promises import RELEASES, cases, differences, pinned, with_valid_p_values

SAVED = record.HERE / "1.1.0" / "saved"
KINDS = {
    "analysis": bc.Analysis,
    "calibration": bc.Calibration,
    "design": bc.Designs,
    "monitoring": bc.Monitoring,
    "replication": bc.Replication,
    "sample_size": bc.SampleSize,
    "simulation": bc.Simulation,
    "sweep": bc.Sweep,
}


def files(pattern, but=None):
    paths = sorted(record.HERE.glob(f"*/saved/{pattern}"))
    return [
        pytest.param(path, id=f"{path.parents[1].name}-{path.stem}")
        for path in paths
        if not (but and path.match(but))
    ]


def lost(now, then):
    """Where a value that was saved is missing, or not exactly what it was."""
    return differences(now, then, {}, {"format"}, rounding=0)[:10]


def reopened(text):
    from tests.release import browser  # a change to the reader must not fail the tests of files

    return browser.reopened(text)


def test_a_file_of_every_kind_is_kept():
    documents = [json.loads(path.read_text()) for path in SAVED.glob("*.json")]
    assert {one["kind"] for one in documents} == {"settings", *KINDS}
    assert {one["version"] for one in documents} == {"1.1.0"}


@pytest.mark.parametrize("path", files("*.json", but="settings_*"))
def test_a_saved_result_opens_value_for_value(path):
    result, then = bc.read_result(path), json.loads(path.read_text())
    assert isinstance(result, KINDS[then["kind"]])
    assert lost(json.loads(result.to_json()), then) == []


@pytest.mark.slow
@pytest.mark.parametrize("path", files("*.json", but="settings_*"))
def test_a_saved_result_is_written_in_every_format(path, tmp_path):
    result = bc.read_result(path)
    for ending in "html", "docx", "xlsx", "csv", "json":
        bc.write_result(result, tmp_path / f"result.{ending}")
    assert "<table" in (tmp_path / "result.html").read_text()
    assert zipfile.is_zipfile(tmp_path / "result.docx") and zipfile.is_zipfile(tmp_path / "result.xlsx")
    assert len((tmp_path / "result.csv").read_text().splitlines()) == 1 + len(result.table())
    assert bc.read_result(tmp_path / "result.json") == result


def test_a_saved_monitoring_says_when_its_patients_were_ready(tmp_path):
    saved = json.loads((SAVED / "monitoring.json").read_text())
    saved["study"]["timing"]["ready_after"] = 2
    (tmp_path / "saved.json").write_text(json.dumps(saved))
    bc.write_result(bc.read_result(tmp_path / "saved.json"), tmp_path / "report.html")
    assert "ready once no longer pending, or after 2 assessments." in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize("path", files("settings_*.json"))
def test_saved_settings_open_value_for_value_and_repeat_their_analysis(path):
    saved = json.loads(path.read_text())
    analysis = json.loads(path.with_name(path.name.replace("settings", "analysis")).read_text())
    now = json.loads(
        record.run(f"analyze {analysis['source']['name']} --settings {shlex.quote(str(path))} --json")
    )
    assert lost(now["settings"], saved["settings"]) == []
    assert lost(now["source"]["reading"], saved["reading"]) == []
    assert differences(now["baskets"], with_valid_p_values(analysis["baskets"]), {}, set())[:10] == []


@pytest.mark.parametrize("path", files("study_*.toml"))
def test_a_saved_study_opens_value_for_value(path):
    assert lost(bc.read_study(path).model_dump(mode="json"), tomllib.loads(path.read_text())) == []


@pytest.mark.parametrize("path", files("short_*.toml"))
def test_a_study_in_short_form_stands_for_the_same_long_one(path):
    assert bc.read_study(path) == bc.read_study(path.with_name(path.name.replace("short", "study")))


@pytest.mark.parametrize(("name", "kept"), cases("browser", RELEASES[1:]))
def test_a_browser_gives_back_its_inputs_design_and_pins(name, kept):
    now, then = reopened(kept["text"]), dict(kept["reopened"])
    # The study is computed from what was kept, so it may differ by rounding.
    assert differences(now["study"], then.pop("study"), {}, {"format"})[:10] == []
    assert lost(now, then) == []


def test_unlike_baskets_come_back_from_a_browser_with_their_own_rates_and_rules():
    back = reopened(pinned(SAVED.parent, "browser")["unlike_by_hand"]["text"])
    assert [
        (one["name"], one["p0"], one["p1"], one["accrual"], one["largest"])
        for one in back["inputs"]["baskets"]
    ] == [
        ("Ovary", 0.05, 0.3, 0.5, 40),
        ("Lung", 0.2, 0.5, 1.5, 35),
        ("Côlon", 0.1, 0.4, 1.5, 40),
    ]
    assert back["chosen"]["baskets"] == [
        {"looks": [[9, 0]], "n": 17, "needed": 3},
        {"looks": [[8, 1], [15, 3]], "n": 24, "needed": 8},
        {"looks": [], "n": 14, "needed": 4},
    ]
    assert back["inputs"]["true_rates"] == [0.3, None, 0.15]
    assert [pin["name"] for pin in back["pins"]] == ["Simon", "Variant 2"]
    study = bc.Study(**back["study"])
    assert (study.scenarios[0].n, study.seed, study.timing.accrual) == ((17, 24, 14), 7, (0.5, 1.5, 1.5))
