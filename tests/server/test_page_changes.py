import sys
from types import SimpleNamespace

import pytest
from streamlit.proto.ClientState_pb2 import ClientState
from streamlit.proto.WidgetStates_pb2 import WidgetStates
from streamlit.runtime.app_session import AppSession
from streamlit.runtime.scriptrunner_utils.script_requests import RerunData, ScriptRequests, ScriptRequestType
from streamlit.testing.v1 import AppTest

from basket_core.server import page_changes

TYPED = WidgetStates(widgets=[{"id": "size", "int_value": 40}])
CHANGE_ON_THE_OLD_PAGE = RerunData(page_script_hash="old", widget_states=TYPED)
TICK_OF_THE_OLD_PAGE = RerunData(page_script_hash="old", widget_states=TYPED, fragment_id="timer")


def click(page):
    return RerunData(page_script_hash=page, widget_states=WidgetStates())


@pytest.fixture(autouse=True)
def protected(monkeypatch):
    # These are set to themselves so that they are put back.
    for owner, name in (
        (ScriptRequests, "request_rerun"),
        (ScriptRequests, "_request_rerun_locked"),
        (AppSession, "_create_scriptrunner"),
    ):
        monkeypatch.setattr(owner, name, getattr(owner, name))
    page_changes.protect()


@pytest.fixture
def requests():
    requests = ScriptRequests()
    requests.request_rerun(click("new"))
    return requests


def test_the_old_pages_timer_neither_replaces_a_change_of_page_nor_follows_it(requests):
    requests.request_rerun(TICK_OF_THE_OLD_PAGE)
    assert requests.on_scriptrunner_ready().rerun_data.page_script_hash == "new"
    requests.request_rerun(TICK_OF_THE_OLD_PAGE)
    assert requests.on_scriptrunner_ready().type == ScriptRequestType.STOP


def test_the_new_pages_timer_runs(requests):
    requests.on_scriptrunner_ready()
    requests.request_rerun(RerunData(page_script_hash="new", widget_states=TYPED, fragment_id="timer"))
    assert requests.on_scriptrunner_ready().rerun_data.fragment_id_queue == ["timer"]


@pytest.mark.parametrize("started", [False, True])
def test_a_late_change_on_the_old_page_is_taken_to_the_new_one(requests, started):
    if started:
        requests.on_scriptrunner_ready()
    requests.request_rerun(CHANGE_ON_THE_OLD_PAGE)
    run = requests.on_scriptrunner_ready().rerun_data
    assert (run.page_script_hash, run.widget_states) == ("new", TYPED)


def test_a_click_back_to_the_old_page_holds(requests):
    requests.request_rerun(click("old"))
    assert requests.on_scriptrunner_ready().rerun_data.page_script_hash == "old"


@pytest.mark.parametrize("runner_has_gone", [False, True])
def test_the_old_page_does_not_come_back_once_the_new_one_has_run(requests, monkeypatch, runner_has_gone):
    started = []
    monkeypatch.setattr(page_changes, "_create_scriptrunner", lambda _, run: started.append(run))
    session = SimpleNamespace(
        _scriptrunner=None if runner_has_gone else SimpleNamespace(_requests=requests),
        _client_state=ClientState(page_script_hash="new" if runner_has_gone else "old"),
    )
    for request in TICK_OF_THE_OLD_PAGE, CHANGE_ON_THE_OLD_PAGE, click("old"):
        AppSession._create_scriptrunner(session, request)
    assert [run.page_script_hash for run in started] == ["new", "old"]


def three_pages(ending, clicked):
    import streamlit as st
    from streamlit.proto.WidgetStates_pb2 import WidgetStates
    from streamlit.runtime.scriptrunner import RerunData, get_script_run_ctx

    def old():
        st.title("old")
        if "ran" not in st.session_state:
            st.session_state["ran"] = True
            requests = get_script_run_ctx().script_requests
            request_rerun = requests.request_rerun

            def just_after_a_click(own):
                page = pages[clicked]._script_hash
                request_rerun(RerunData(page_script_hash=page, widget_states=WidgetStates()))
                return request_rerun(own)

            requests.request_rerun = just_after_a_click
            if ending == "rerun":
                st.rerun()
            st.switch_page(pages["next"])

    pages = {
        "old": st.Page(old, default=True),
        "new": st.Page(lambda: st.title("new"), title="new", url_path="new"),
        "next": st.Page(lambda: st.title("next"), title="next", url_path="next"),
    }
    st.navigation(list(pages.values())).run()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("ending", "clicked", "shown"),
    [("rerun", "new", "new"), ("switch", "new", "new"), ("switch", "old", "next")],
)
def test_a_run_that_asks_for_another_gives_way_to_a_change_of_page(ending, clicked, shown, monkeypatch):
    # AppTest leaves its script as the main module, which a process that a later test spawns would run.
    monkeypatch.setitem(sys.modules, "__main__", sys.modules["__main__"])
    app = AppTest.from_function(three_pages, args=(ending, clicked), default_timeout=60).run()
    assert [title.value for title in app.title] == [shown]
