import pytest
from streamlit.runtime.scriptrunner_utils.script_requests import RerunData, ScriptRequests, ScriptRequestType

from basket_core.server import page_changes


@pytest.fixture
def requests(monkeypatch):
    monkeypatch.setattr(ScriptRequests, "request_rerun", ScriptRequests.request_rerun)  # to be put back
    page_changes.protect()
    requests = ScriptRequests()
    requests.request_rerun(RerunData(page_script_hash="new"))
    return requests


def test_the_old_pages_timer_neither_replaces_a_change_of_page_nor_follows_it(requests):
    tick = RerunData(page_script_hash="old", fragment_id="timer")
    requests.request_rerun(tick)
    assert requests.on_scriptrunner_ready().rerun_data.page_script_hash == "new"
    requests.request_rerun(tick)
    assert requests.on_scriptrunner_ready().type == ScriptRequestType.STOP


def test_the_new_pages_timer_runs(requests):
    requests.on_scriptrunner_ready()
    requests.request_rerun(RerunData(page_script_hash="new", fragment_id="timer"))
    assert requests.on_scriptrunner_ready().rerun_data.fragment_id_queue == ["timer"]
