"""A user of a running server who speaks Streamlit's protocol, and so takes a step in the time that the page needs.

A browser spends most of a step on drawing and on making sure that the page is at rest. AppTest has no server, and so
makes no downloads. All that knows the protocol, or the pages' scripts for the browser, is in this file.
"""

import json
import time
import urllib.request
from dataclasses import dataclass
from http.cookies import SimpleCookie
from typing import Any
from urllib.parse import urljoin

from streamlit.proto.BackMsg_pb2 import BackMsg
from streamlit.proto.ForwardMsg_pb2 import ForwardMsg
from streamlit.proto.WidgetStates_pb2 import WidgetState
from websockets.sync.client import connect

from benchmarks.serving import PATIENCE

MOST_RERUNS = 20  # that one request may set off
# By kind of widget: where its value goes in a request.
VALUES = {
    "button": "trigger_value",
    "checkbox": "bool_value",
    "expandable": "bool_value",
    "popover": "bool_value",
    "number_input": "double_value",
    "selectbox": "string_value",
    "radio": "string_value",
    "tab_container": "string_value",
    "text_input": "string_value",
    "text_area": "string_value",
    "dataframe": "string_value",
    "multiselect": "string_array_value",
    "button_group": "string_array_value",
    "date_input": "string_array_value",
}
_open = urllib.request.build_opener(urllib.request.ProxyHandler({})).open


@dataclass
class Widget:
    kind: str
    label: str
    proto: Any
    tabs: tuple[str, ...] = ()


class RemoteUser:
    def __init__(self, url):
        self.url, self.page, self.pages, self.session = url, "", {}, ""
        self.drawn, self.scripts, self.polling = {}, [], False  # of the last run
        self.stored, self.received = "", None  # what the scripts keep in a browser
        with _open(url + "/_stcore/health") as answer:
            self.token = SimpleCookie(answer.headers["Set-Cookie"])["_streamlit_xsrf"].value
        self.headers = {"Cookie": f"_streamlit_xsrf={self.token}", "X-Xsrftoken": self.token}
        self._connect()

    def _connect(self):
        self.socket = connect(
            self.url.replace("http", "ws", 1) + "/_stcore/stream",
            subprotocols=["streamlit", self.token],
            additional_headers=self.headers,
            proxy=None,
            max_size=None,
            compression=None,
        ).__enter__()
        self.values, self.hash, self.recalled = {}, "", False
        self.run(page_name=self.page)

    def close(self):
        self.socket.close()

    def reload(self):
        """A new session, with what the browser has stored."""
        self.close()
        self._connect()

    def _receive(self):
        message = ForwardMsg.FromString(self.socket.recv(PATIENCE))
        kind = message.WhichOneof("type")
        if kind == "new_session":
            self.scripts = []
            if not self.part_only:
                self.drawn, self.polling = {}, False
            self.part_only = False  # a run that follows unasked is of the whole page
            self.session = message.new_session.initialize.session_id
        elif kind == "navigation":
            self.pages = {
                page.url_pathname or page.page_name.lower(): page for page in message.navigation.app_pages
            }
            self.hash = message.navigation.page_script_hash
            self.page = next(name for name, page in self.pages.items() if page.page_script_hash == self.hash)
        elif kind == "auto_rerun":
            self.polling = True
        elif kind == "delta" and (part := message.delta.WhichOneof("type")) in ("new_element", "add_block"):
            holder = getattr(message.delta, part)
            if name := holder.WhichOneof("type"):
                self.drawn[tuple(message.metadata.delta_path)] = name, getattr(holder, name)
            if name == "bidi_component":
                self.scripts.append((message.delta.fragment_id, holder.bidi_component))
        return message

    def _ask(self, answer, **request):
        self.socket.send(BackMsg(**request).SerializeToString())
        reruns = 0
        while reruns <= MOST_RERUNS:
            message = self._receive()
            kind = message.WhichOneof("type")
            if kind == "script_finished" and message.script_finished == ForwardMsg.FINISHED_EARLY_FOR_RERUN:
                reruns += 1
            elif kind == answer:
                return getattr(message, answer)
        raise AssertionError("The page runs again and again, and never comes to rest.")

    def run(self, *changes, **where):
        """Run the page. Then answer as its scripts would."""
        request = {"widget_states": {"widgets": changes}, **(where or {"page_script_hash": self.hash})}
        self.part_only = bool(where.get("fragment_id"))
        self._ask("script_finished", rerun_script=request)
        shown = {widget.proto.id: widget.proto for widget in self.widgets()}
        self.values = {key: value for key, value in self.values.items() if key in shown}
        for key, proto in shown.items():
            if getattr(proto, "set_value", False):
                self.values[key] = _sent(proto)
        for (part, script), state in list(self._scripts()):
            answer = WidgetState(id=script.id, json_value=json.dumps(state))
            self.run(answer, page_script_hash=self.hash, fragment_id=part)

    def _scripts(self):
        for part, script in self.scripts:
            data = json.loads(script.json or "null")
            if script.component_name == "timer":
                self.polling = True
            elif script.component_name == "receipt":
                if data != self.received:
                    self.received = data
                    yield (part, script), {"run": data}
            elif script.component_name == "store":
                if data.get("text"):
                    self.stored = data["text"]
                elif not self.recalled:
                    self.recalled = True
                    yield (part, script), {"kept": {"texts": [self.stored] if self.stored else []}}
            elif script.component_name == "manual":
                pass  # it answers only a click on a link, which the Help page's own tests make
            else:
                raise NotImplementedError(f"What does the script {script.component_name} do in a browser?")

    def go(self, page):
        self.run(page_script_hash=self.pages[page].page_script_hash)

    def wait(self, seconds):
        """Draw the page again and again while it waits for background work, for this long at most."""
        deadline = time.monotonic() + seconds
        while self.polling and time.monotonic() < deadline:
            time.sleep(0.15)
            self.run()

    def all(self, kind):
        return [proto for _, (name, proto) in sorted(self.drawn.items()) if name == kind]

    def errors(self):
        return [alert.body for alert in self.all("alert") if alert.format == alert.ERROR]

    def widgets(self):
        """Whatever can be used now, from the top of the page."""
        found = []
        for path, (kind, proto) in sorted(self.drawn.items()):
            if not getattr(proto, "id", "") or getattr(proto, "disabled", False):
                continue
            if kind == "tab_container":
                tabs = [tab.label for at, (_, tab) in sorted(self.drawn.items()) if at[:-1] == path]
                found.append(Widget(kind, "tabs", proto, tuple(tabs)))
            elif kind not in ("bidi_component", "plotly_chart"):
                found.append(Widget(kind, getattr(proto, "label", kind), proto))
        return found

    def find(self, label):
        """The first widget with this label, or else with a label that begins so."""
        widgets = self.widgets()
        found = [one for one in widgets if one.label == label]
        found += [one for one in widgets if one.label.startswith(label)]
        assert found, f"No {label!r} among {[one.label for one in widgets]}. {self.errors()}"
        return found[0]

    def value(self, widget):
        """What a field shows."""
        return self.values.get(widget.proto.id, _default(widget))

    def set(self, widget, value):
        field, changes = VALUES[widget.kind], []
        if widget.kind == "button":  # which sends its form
            fields = [
                one for one in self.widgets() if getattr(one.proto, "form_id", "") and one.kind != "button"
            ]
            changes = [
                _state(one, self.value(one)) for one in fields if one.proto.form_id == widget.proto.form_id
            ]
        if field != "trigger_value":
            self.values[widget.proto.id] = value
        if widget.kind == "button" or not getattr(widget.proto, "form_id", ""):
            self.run(*changes, _state(widget, value))

    def upload(self, widget, path):
        request = {"request_id": "upload", "file_names": [path.name], "session_id": self.session}
        [urls] = self._ask("file_urls_response", file_urls_request=request).file_urls
        content, edge = path.read_bytes(), "the-edge-of-the-file"
        head = f'--{edge}\r\nContent-Disposition: form-data; name="file"; filename="{path.name}"\r\n\r\n'
        body = head.encode() + content + f"\r\n--{edge}--\r\n".encode()
        headers = self.headers | {"Content-Type": f"multipart/form-data; boundary={edge}"}
        _open(urllib.request.Request(urljoin(self.url, urls.upload_url), body, headers, method="PUT")).close()
        file = {"name": path.name, "size": len(content), "file_id": urls.file_id, "file_urls": urls}
        self.run(WidgetState(id=widget.proto.id, file_uploader_state_value={"uploaded_file_info": [file]}))

    def download(self, widget):
        url = widget.proto.url
        if file := widget.proto.deferred_file_id:
            request = {
                "request_id": "download",
                "session_id": self.session,
                "deferred_file": {"file_id": file},
            }
            answer = self._ask("backend_operation_response", backend_operation_request=request)
            assert not answer.error_msg, f"The download failed: {answer.error_msg}"
            url = answer.deferred_file.url
        with _open(urljoin(self.url, url)) as answer:
            return answer.read()


def _state(widget, value):
    field = VALUES[widget.kind]
    return WidgetState(id=widget.proto.id, **{field: {"data": value} if "array" in field else value})


def _optional(proto, name):
    field = proto.DESCRIPTOR.fields_by_name[name]
    value = getattr(proto, name)
    if field.is_repeated:
        return list(value)
    return None if field.has_presence and not proto.HasField(name) else value


def _sent(proto):
    names = proto.DESCRIPTOR.fields_by_name
    return _optional(proto, next(name for name in ("raw_values", "raw_value", "value") if name in names))


def options(widget):
    return list(widget.tabs) or [getattr(option, "content", option) for option in widget.proto.options]


def _default(widget):
    proto = widget.proto
    if widget.kind == "tab_container":
        return widget.tabs[proto.default_tab_index]
    if widget.kind in ("expandable", "popover"):
        return proto.expanded if widget.kind == "expandable" else proto.open
    if "default" not in proto.DESCRIPTOR.fields_by_name:
        return None
    default = _optional(proto, "default")
    if widget.kind in ("multiselect", "button_group"):
        return [options(widget)[place] for place in default]
    if widget.kind in ("selectbox", "radio") and default is not None and proto.options:
        return proto.options[default]
    return default
