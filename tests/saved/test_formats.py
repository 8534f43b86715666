"""The files in format_1 were written by the first release that had their kind.

They must open in every later one, so never regenerate them.
"""

import json
import tomllib
from pathlib import Path

import pytest

import basket_core as bc
from basket_core.report.files import ENDINGS, result_bytes
from basket_core.saved import RECORDS, load, load_settings
from basket_core.simulation.study_file import parse_study, study_checksum, study_toml

SAMPLES = Path(__file__).parent / "format_1"


def contains(new, old):
    """Whether everything in `old` is still in `new`, which may have gained keys."""
    if isinstance(old, dict):
        return all(key in new and contains(new[key], value) for key, value in old.items())
    if isinstance(old, list):
        return len(new) == len(old) and all(map(contains, new, old))
    return (type(new), new) == (type(old), old)


@pytest.mark.slow
@pytest.mark.parametrize("kind", RECORDS)
def test_a_saved_file_comes_back_value_for_value(kind):
    content = (SAMPLES / f"{kind}.json").read_bytes()
    document = load(content)
    assert document.kind == kind
    assert contains(json.loads(document.to_json()), json.loads(content))
    if kind != "settings":
        assert all(result_bytes(document, ending) for ending in ENDINGS)


def test_a_saved_study_file_opens_whole():
    study = bc.read_study(SAMPLES / "study.toml")
    assert contains(tomllib.loads(study_toml(study)), tomllib.loads((SAMPLES / "study.toml").read_text()))
    assert study_checksum(study) == bc.read_result(SAMPLES / "simulation.json").checksum
    assert study == bc.read_result(SAMPLES / "simulation.json").study


def test_a_newer_format_is_told_apart_from_damage():
    newer = json.loads((SAMPLES / "analysis.json").read_text()) | {"format": 2, "novelty": 1}
    with pytest.raises(bc.InputError, match="newer basketlab"):
        load(json.dumps(newer))
    with pytest.raises(bc.InputError, match="newer basketlab"):
        parse_study(b"format = 2\nnovelty = 1")


@pytest.mark.parametrize(
    ("kind", "damage"),
    [
        ("analysis", lambda data: data["baskets"].pop()),
        ("analysis", lambda data: data["baskets"].clear()),
        ("analysis", lambda data: data["baskets"][0].update(n=0)),
        ("analysis", lambda data: data["baskets"][0].update(mean="high")),
        ("analysis", lambda data: data.pop("source")),
        ("settings", lambda data: data["settings"].update(method="magic")),
        ("simulation", lambda data: data["results"].pop()),
        ("simulation", lambda data: data["results"][0]["reject"].pop()),
        ("sweep", lambda data: data["values"].pop()),
    ],
)
def test_a_damaged_file_is_refused(kind, damage):
    data = json.loads((SAMPLES / f"{kind}.json").read_text())
    damage(data)
    with pytest.raises(bc.InputError, match="damaged"):
        load(json.dumps(data))


@pytest.mark.parametrize(
    "content", [b"", b"[1]", b'{"kind": []}', b"\xff\xfe\0", b'{"format": 1, "kind": "analy']
)
def test_what_is_no_saved_file_is_refused(content):
    with pytest.raises(bc.InputError, match="basketlab wrote"):
        load(content)


def test_settings_come_from_an_analysis_but_not_from_a_design():
    assert load_settings((SAMPLES / "analysis.json").read_bytes()).settings.p0 == 0.15
    with pytest.raises(bc.InputError, match="design result"):
        load_settings((SAMPLES / "simulation.json").read_bytes())
