"""Check that the libraries' private parts are still as the server's patches expect them.

Setting a name that a library no longer reads raises no error, and would leave a protection off in silence.
"""

from functools import reduce
from importlib import import_module
from importlib.metadata import version
from inspect import unwrap
from types import CodeType
from typing import Any

from basket_core.errors import InputError

_RUNTIME, _SERVER = "streamlit.runtime", "streamlit.web.server"
_WEB = f"{_SERVER}.starlette.starlette"
_REQUESTS = f"{_RUNTIME}.scriptrunner_utils.script_requests"
# By what depends on it: each "module:name" that must exist, and the names that its code must still use.
EXPECTED: dict[str, dict[str, str]] = {
    "keep uploads off the disk": {
        "starlette.formparsers:MultiPartParser.spool_max_size": "",
        "starlette.formparsers:MultiPartParser.on_headers_finished": "spool_max_size",
    },
    "end a closed tab's session": {
        f"{_SERVER}.server:MemorySessionStorage": "",
        f"{_SERVER}.server:Server.__init__": "MemorySessionStorage",
        f"{_RUNTIME}.session_manager:SessionInfo": "",
        f"{_RUNTIME}.session_manager:SessionStorage": "",
        f"{_RUNTIME}.app_session:AppSession.shutdown": "remove_session_files clear_session_refs",
    },
    "keep the server from calling outside hosts": {
        "streamlit.net_util:get_external_ip": "",
        "streamlit.net_util:get_internal_ip": "",
        f"{_SERVER}.server_util:is_url_from_allowed_origins": "net_util get_external_ip get_internal_ip",
    },
    "end downloads with their session": {
        f"{_RUNTIME}.runtime:MediaFileManager": "",
        f"{_RUNTIME}.runtime:Runtime.__init__": "MediaFileManager",
        f"{_RUNTIME}.media_file_manager:MediaFileManager.__init__": "_lock _file_metadata",
        f"{_RUNTIME}.media_file_manager:MediaFileManager.add_deferred": "_deferred_callables _deferred_ids_by_session session_id coordinates callable",
        f"{_RUNTIME}.media_file_manager:MediaFileManager._drop_deferred_id": "_deferred_callables _deferred_ids_by_session",
        f"{_RUNTIME}.media_file_manager:MediaFileManager.execute_deferred": "file_id load_and_get_id DOWNLOADABLE",
        f"{_RUNTIME}.media_file_manager:MediaFileManager.clear_session_refs": "session_id _files_by_session_and_coord",
        f"{_RUNTIME}.media_file_manager:MediaFileManager._delete_file": "",
        f"{_RUNTIME}.media_file_manager:MediaFileManager._remove_orphaned_deferred_callables": "",
        f"{_RUNTIME}.media_file_storage:MediaFileKind.DOWNLOADABLE": "",
        f"{_RUNTIME}.backend_operation_handler:DeferredFileHandler.handle": "execute_deferred",
        f"{_RUNTIME}.memory_media_file_storage:MemoryMediaFileStorage.load_and_get_id": "_files_by_id MemoryFile",
        f"{_SERVER}.server:MemoryMediaFileStorage": "",
        f"{_SERVER}.server:Server.__init__": "MemoryMediaFileStorage",
    },
    "keep downloads for those who are signed in": {
        f"{_WEB}_app:create_media_routes": "",
        f"{_WEB}_app:create_streamlit_routes": "create_media_routes",
        f"{_WEB}_auth_routes:USER_COOKIE_NAME": "",
        f"{_WEB}_auth_routes:_get_cookie_value_from_request": "request cookie_name",
    },
    "sign in users with many groups": {
        f"{_WEB}_auth_routes:_set_auth_cookie": "response user_info tokens",
        f"{_WEB}_auth_routes:_auth_callback": "_set_auth_cookie origin is_logged_in provider",
        f"{_WEB}_server:_get_uvicorn_config_kwargs": "",
        f"{_WEB}_server:UvicornServer.start": "_get_uvicorn_config_kwargs",
        "uvicorn:Config.__init__": "h11_max_incomplete_event_size",
        "websockets.http11:MAX_LINE_LENGTH": "",
    },
    "read the sign-in settings once": {
        f"{_RUNTIME}.secrets:secrets_singleton._file_watchers_installed": "",
        f"{_RUNTIME}.secrets:Secrets._maybe_install_file_watchers": "_file_watchers_installed",
        "streamlit.errors:StreamlitSecretNotFoundError": "",
    },
    "keep the old page from undoing a change of page": {
        f"{_REQUESTS}:ScriptRequests.request_rerun": "_request_rerun_locked",
        f"{_REQUESTS}:ScriptRequests._request_rerun_locked": "new_data _rerun_data _state RERUN",
        f"{_REQUESTS}:RerunData.__init__": "fragment_id page_script_hash widget_states",
        f"{_RUNTIME}.scriptrunner_utils.script_run_context:get_script_run_ctx": "suppress_warning",
        f"{_RUNTIME}.scriptrunner.script_runner:ScriptRunner.request_rerun": "_requests",
        f"{_RUNTIME}.app_session:AppSession.request_rerun": "_create_scriptrunner _scriptrunner _client_state",
        f"{_RUNTIME}.app_session:AppSession._create_scriptrunner": "initial_rerun_data",
    },
    "start with its own settings and pages": {
        "streamlit.config:_main_script_path": "",
        "streamlit.web.bootstrap:load_config_options": "",
        "streamlit.web.bootstrap:run": "",
        "streamlit.web.cli:main_run.make_context": "",
        f"{_RUNTIME}.pages_manager:PagesManager.uses_pages_directory": "",
    },
}


def check() -> None:
    """Call before the modules that patch are imported."""
    for purpose, places in EXPECTED.items():
        for place, names in places.items():
            if not _fits(place, set(names.split())):
                library = place.partition(":")[0].partition(".")[0]
                raise InputError(
                    f"The server will not start, since with {library} {version(library)} it cannot {purpose}: "
                    f"{place} has changed. Install the tested versions, with `pip install -r requirements.txt` in "
                    "basketlab's checkout."
                )


def _fits(place: str, names: set[str]) -> bool:
    module, _, path = place.partition(":")
    try:
        found: Any = reduce(getattr, path.split("."), import_module(module))
        return not names or names <= _names_in(unwrap(found).__code__)
    except (ImportError, AttributeError):
        return False


def _names_in(code: CodeType) -> set[object]:
    """Its variables, attributes, keywords and keys."""
    names: set[object] = {*code.co_names, *code.co_varnames, *code.co_cellvars}
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            names |= _names_in(constant)
        else:
            names.update(constant if isinstance(constant, tuple) else [constant])
    return names
