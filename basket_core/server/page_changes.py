"""Keep the page that is being left from undoing the change of page.

Streamlit runs whichever page the last request names. Until the browser hears of the change, all that it sends names the
old page: a timer's tick, the answer of its storage, a changed field. So does an `st.rerun` in the old page's last run.
"""

from dataclasses import replace

from streamlit.runtime.app_session import AppSession
from streamlit.runtime.scriptrunner_utils.script_requests import RerunData, ScriptRequests, ScriptRequestType
from streamlit.runtime.scriptrunner_utils.script_run_context import get_script_run_ctx

_request_rerun = ScriptRequests._request_rerun_locked
_create_scriptrunner = AppSession._create_scriptrunner


def protect() -> None:
    ScriptRequests._request_rerun_locked = _during_a_run  # type: ignore[method-assign, assignment]
    AppSession._create_scriptrunner = _between_runs  # type: ignore[method-assign, assignment]


def _for_page(page: str, request: RerunData) -> RerunData | None:
    """What becomes of a request when `page` is the last that was asked for. None is to drop it."""
    if not page or request.page_script_hash in ("", page):
        return request
    if request.fragment_id:
        return None
    # A change of page carries only the values of app.py's own widgets, and there are none.
    if request.widget_states is None or not request.widget_states.widgets:
        return request
    return replace(request, page_script_hash=page)


def _during_a_run(requests: ScriptRequests, new_data: RerunData) -> bool:
    page, run = requests._rerun_data.page_script_hash, get_script_run_ctx(suppress_warning=True)
    waits = requests._state == ScriptRequestType.RERUN
    # The run itself asks, by `st.rerun` or `st.switch_page`, but the user has chosen another page meanwhile.
    if run is not None and waits and page not in ("", run.page_script_hash):
        return True
    request = _for_page(page, new_data)
    return request is None or _request_rerun(requests, request)


def _between_runs(session: AppSession, initial_rerun_data: RerunData) -> None:
    # A runner that has stopped hands its page to the session a moment later.
    runner = session._scriptrunner
    last = session._client_state if runner is None else runner._requests._rerun_data
    if request := _for_page(last.page_script_hash, initial_rerun_data):
        _create_scriptrunner(session, request)
