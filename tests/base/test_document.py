import json
from pathlib import Path

import pytest

from basket_core.base import document
from basket_core.errors import InputError

SAVED = Path(__file__).parents[1] / "saved"


def test_a_migration_reaches_a_file_and_the_study_inside_it_in_order(monkeypatch):
    def renaming(old, new):
        return lambda kind, data: {new if key == old and kind == "study" else key: data[key] for key in data}

    monkeypatch.setattr(document, "FORMAT", 3)
    monkeypatch.setattr(document, "MIGRATIONS", {1: renaming("a", "b"), 2: renaming("b", "c")})
    assert document.migrated("study", {"a": 7}) == {"c": 7, "format": 3}
    assert document.migrated("study", {"format": 2, "a": 7}) == {"a": 7, "format": 3}
    saved = {"format": 1, "a": 1, "study": {"format": 1, "a": 7}}
    assert document.migrated("simulation", saved) == {"format": 3, "a": 1, "study": {"format": 3, "c": 7}}


@pytest.mark.parametrize("number", range(1, document.FORMAT + 1))
def test_the_sample_files_of_every_format_migrate_to_the_current_one(number):
    samples = [json.loads(path.read_bytes()) for path in (SAVED / f"format_{number}").glob("*.json")]
    assert {data["format"] for data in samples} == {number}
    assert {document.migrated(data["kind"], data)["format"] for data in samples} == {document.FORMAT}


def test_a_new_file_is_written_in_the_last_format_that_can_be_read():
    written = json.loads(document.Document(kind="analysis").to_json())
    assert document.migrated("analysis", written) == written
    with pytest.raises(InputError, match="newer basketlab"):
        document.migrated("analysis", written | {"format": written["format"] + 1})
