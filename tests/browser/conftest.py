"""A real Chromium, real servers on loopback, and pages that fail a test if they call out or show an exception."""

import os
import shutil
from contextlib import ExitStack
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect, sync_playwright

from benchmarks.serving import BROWSER_FLAGS, find_browser, running_app

TIMEOUT = 120_000  # milliseconds; a first fit compiles the sampler
# The browser can reach this computer alone. Intercepting each request would do that too, but it switches off the cache.
LOOPBACK_ONLY = (
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost",
)
# Reports an exception box even if a later run of the page removes it.
WATCH_FOR_EXCEPTIONS = """
new MutationObserver(() => {
  const box = document.querySelector('[data-testid="stException"]');
  if (box && box.textContent) window.reportException(box.textContent);
}).observe(document, {childList: true, subtree: true});
"""


@pytest.fixture(scope="session")
def missing():
    """Skip for want of a program, or fail where the browser tests are required."""

    def give_up(program):
        reason = f"{program} is not on PATH. Install it to run these browser tests."
        if os.environ.get("BASKETLAB_REQUIRE_BROWSER") == "1":
            pytest.fail(reason)
        pytest.skip(reason)

    return give_up


@pytest.fixture(scope="session")
def browser(missing):
    """Chromium's headless shell if it is installed, which draws the same pages with a fifth less work."""
    path = shutil.which("chromium-headless-shell") or find_browser() or missing("Chromium")
    expect.set_options(timeout=TIMEOUT)
    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=path, args=[*BROWSER_FLAGS, *LOOPBACK_ONLY])
        yield chromium
        chromium.close()


@pytest.fixture(scope="session")
def server(browser):
    """The base URL, without a final slash, of a server that all tests share."""
    with running_app() as started:
        yield started.url


@pytest.fixture
def start_app(browser):
    """Start a server for this test with environment variables, and get its URL, port, process id and log."""
    with ExitStack() as stack:

        def start(**env):
            env = {"BASKETLAB_WARM_UP": "0"} | {name: str(value) for name, value in env.items()}
            return stack.enter_context(running_app(env))

        yield start


@pytest.fixture
def start_server(start_app):
    """As `start_app`, for the base URL alone: `start_server(BASKETLAB_QUEUE=0)`."""
    return lambda **env: start_app(**env).url


@pytest.fixture
def open_page(browser):
    """Open a URL as a new user. The page may call its own server and those in `also`, and no other."""
    contexts, foreign, exceptions = [], set(), set()

    def open_(url, also=(), **options):
        allowed = {urlsplit(known).netloc for known in (url, *also)}

        def is_foreign(address):
            parts = urlsplit(address)
            return parts.scheme not in ("data", "blob", "about") and parts.netloc not in allowed

        def note(request):
            # What a page of another server asks for is blocked too, but is not our fault.
            if is_foreign(request.url) and not page.url.startswith(tuple(also)):
                foreign.add(request.url)

        context = browser.new_context(**{"viewport": {"width": 1440, "height": 900}, **options})
        contexts.append(context)
        context.set_default_timeout(TIMEOUT)
        context.on("request", note)
        context.expose_function("reportException", lambda text: exceptions.add(text))
        context.add_init_script(WATCH_FOR_EXCEPTIONS)
        page = context.new_page()
        page.on("websocket", note)
        page.goto(url)
        return page

    yield open_
    for context in contexts:
        context.close()
    assert not foreign, "The page called another host."
    assert not exceptions, "The page showed an exception."


@pytest.fixture
def page(open_page, server):
    return open_page(server + "/data")
