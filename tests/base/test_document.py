from basket_core.base import document


def test_a_migration_reaches_a_file_and_the_study_inside_it_in_order(monkeypatch):
    def renaming(old, new):
        return lambda kind, data: {new if key == old and kind == "study" else key: data[key] for key in data}

    monkeypatch.setattr(document, "FORMAT", 3)
    monkeypatch.setattr(document, "MIGRATIONS", {1: renaming("a", "b"), 2: renaming("b", "c")})
    assert document.migrated("study", {"a": 7}) == {"c": 7, "format": 3}
    assert document.migrated("study", {"format": 2, "a": 7}) == {"a": 7, "format": 3}
    saved = {"format": 1, "a": 1, "study": {"format": 1, "a": 7}}
    assert document.migrated("simulation", saved) == {"format": 3, "a": 1, "study": {"format": 3, "c": 7}}


def test_every_older_format_has_its_migration():
    assert sorted(document.MIGRATIONS) == list(range(1, document.FORMAT))
    assert document.Document.model_fields["format"].default == document.FORMAT
