"""Keep a timer of the page that is being left from undoing the change of page.

Its request names the old page. Streamlit would fold that into the waiting request for the new one, so that the click is lost,
or run it afterwards, so that the browser empties the new page.
"""

from streamlit.runtime.scriptrunner_utils.script_requests import RerunData, ScriptRequests

_request_rerun = ScriptRequests.request_rerun


def protect() -> None:
    ScriptRequests.request_rerun = _unless_from_another_page  # type: ignore[method-assign, assignment]


def _unless_from_another_page(requests: ScriptRequests, new_data: RerunData) -> bool:
    latest = requests._rerun_data.page_script_hash
    if new_data.fragment_id and latest and latest != new_data.page_script_hash:
        return True
    return _request_rerun(requests, new_data)
