import pytest
from streamlit.runtime import media_file_manager, runtime
from streamlit.runtime.media_file_storage import MediaFileStorageError
from streamlit.web.server import server

from basket_core.server.downloads import keep_for_their_owners


@pytest.fixture
def files(monkeypatch):
    """The manager that a server would be given."""
    for module, name in (runtime, "MediaFileManager"), (server, "MemoryMediaFileStorage"):
        monkeypatch.setattr(module, name, getattr(module, name))  # so that it is restored
    keep_for_their_owners()
    return runtime.MediaFileManager(server.MemoryMediaFileStorage("/media"))


@pytest.fixture
def button(files, monkeypatch):
    def add(session, content):
        monkeypatch.setattr(media_file_manager, "_get_session_id", lambda: session)
        return files.add_deferred(content, "text/csv", "0.1", "patients.csv")

    return add


def served(files, url):
    file = files.read_file(url.removeprefix("/media/"))
    return file and file.content


def test_every_file_and_button_of_a_session_ends_with_it_and_no_other(files, button):
    adas, bos = button("ada", lambda: b"same"), button("bo", lambda: b"same")
    urls = [files.execute_deferred(pressed) for pressed in (adas, adas, bos)]
    files.clear_session_refs("ada")
    assert [served(files, url) for url in urls] == [None, None, b"same"]
    with pytest.raises(MediaFileStorageError):
        files.execute_deferred(adas)


def test_a_file_that_is_finished_after_its_session_has_ended_is_not_kept(files, button):
    def slow():
        files.clear_session_refs("ada")
        return b"patients"

    assert served(files, files.execute_deferred(button("ada", slow))) is None


def test_large_files_that_differ_in_one_patient_are_not_mistaken_for_each_other(files, button):
    for state in b"PR", b"PD":
        content = b"x" * 2**18 + state + b"x" * 2**20
        url = files.execute_deferred(button(state.decode(), lambda content=content: content))
        assert served(files, url)[2**18 :][:2] == state


def test_a_file_outlives_a_run_of_its_page_until_its_button_makes_another(files, button):
    def run_again():
        files.clear_session_refs()
        for _ in range(2):
            files.remove_orphaned_files()

    first = files.execute_deferred(button("ada", lambda: b"first"))
    run_again()
    assert served(files, first) == b"first"
    second = files.execute_deferred(button("ada", lambda: b"second"))
    run_again()
    assert [served(files, first), served(files, second)] == [None, b"second"]


def test_a_click_that_is_on_its_way_while_the_page_runs_again_gets_that_runs_file(files, button):
    clicked, others = button("ada", lambda: b"first"), button("bo", lambda: b"bo's")
    for content in b"second", b"third":
        button("bo", lambda: b"bo's")
        button("ada", lambda content=content: content)
        files.remove_orphaned_files()
    assert [served(files, files.execute_deferred(one)) for one in (clicked, others)] == [b"third", b"bo's"]
