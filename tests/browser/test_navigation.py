"""A click in the menu holds, whatever the page that is being left still sends."""

import pytest
from streamlit.proto.BackMsg_pb2 import BackMsg
from streamlit.proto.ForwardMsg_pb2 import ForwardMsg

from benchmarks.browsing import field, fill, settle
from benchmarks.serving import wait_until


class Relay:
    """Stands between a page and its server, and holds messages back as a slow network would. It changes none."""

    def __init__(self, page, hold_after=None):
        """Reload the page. Once the server has sent a message of the kind `hold_after`, the rest are held."""
        self.page, self.requests, self.held = page, [], []
        self.hold_after, self.holding = hold_after, False
        page.route_web_socket("**/stream", self._connect)
        page.reload()

    def _connect(self, browser):
        self.browser, self.server = browser, browser.connect_to_server()
        browser.on_message(self._to_server)
        self.server.on_message(self._to_browser)

    def _to_server(self, content):
        message = BackMsg.FromString(content)
        if message.HasField("rerun_script"):
            self.requests.append(message.rerun_script)
        self.server.send(content)

    def _to_browser(self, content):
        message = ForwardMsg.FromString(content)
        if self.holding:
            self.held.append(message)
        else:
            self.browser.send(content)
            self.holding = message.WhichOneof("type") == self.hold_after

    def wait_until(self, condition, what):
        # Playwright relays messages only during one of its own calls.
        wait_until(lambda: self.page.wait_for_timeout(1) or condition(), what)

    def wait_for_runs(self, count):
        def finished():
            return (
                sum(
                    message.HasField("script_finished")
                    and message.script_finished == ForwardMsg.FINISHED_SUCCESSFULLY
                    for message in self.held
                )
                >= count
            )

        self.wait_until(finished, "the server has run the page")

    def wait_for_a_change(self):
        """Wait until the browser has sent its widgets' values, and both the click's run and theirs are held."""

        def runs():
            return [one for one in self.requests if not one.fragment_id]

        self.wait_until(lambda: runs()[-1].widget_states.widgets, "the browser sends a change")
        self.wait_for_runs(2)

    def release(self, count):
        for message in self.held[:count]:
            self.browser.send(message.SerializeToString())
        del self.held[:count]

    def stop_holding(self):
        self.hold_after, self.holding = None, False
        self.release(len(self.held))


def link(page, title):
    return page.get_by_test_id("stSidebarNavLink").filter(has=page.get_by_text(title, exact=True))


def heading(page):
    settle(page)
    return page.get_by_role("heading", level=1).inner_text()


@pytest.mark.parametrize(("start", "target"), [("study", "Design"), ("design", "Replication")])
def test_a_click_just_after_a_reload_outlasts_the_answer_of_the_browsers_storage(
    open_page, server, start, target
):
    page = open_page(f"{server}/{start}")
    relay = Relay(page, hold_after="navigation")
    relay.wait_for_runs(1)
    first_run = len(relay.held)
    link(page, target).click()
    relay.wait_for_runs(2)
    # Only now is the old page drawn, with the script that reads the storage.
    relay.release(first_run)
    relay.wait_for_a_change()
    relay.stop_holding()
    assert heading(page) == target


def test_a_change_that_follows_a_click_does_not_undo_it(open_page, server):
    page = open_page(server + "/replication")
    relay = Relay(page)
    settle(page)
    relay.holding = True
    link(page, "Saved results").click()
    relay.wait_for_runs(1)
    field(page, "Replicates").fill("2000")
    field(page, "Replicates").press("Enter")
    relay.wait_for_a_change()
    relay.stop_holding()
    assert heading(page) == "Saved results"


def test_a_second_click_takes_back_the_first(open_page, server):
    page = open_page(server + "/replication")
    relay = Relay(page)
    fill(page, "Replicates", 2000)
    relay.holding = True
    for runs, title in enumerate(["Saved results", "Replication"], start=1):
        link(page, title).click()
        relay.wait_for_runs(runs)
    relay.stop_holding()
    assert heading(page) == "Replication"
