"""The application as a team's server runs it: behind nginx, and with sign-in."""

import json
import random
import shutil
import sys
import time
import uuid
from contextlib import ExitStack
from pathlib import Path
from urllib.error import HTTPError

import docx
import pytest
import tomli_w
from oidc_provider_mock import run_server_in_thread
from playwright.sync_api import expect
from streamlit.web.server.starlette.starlette_app_utils import create_signed_value

from benchmarks import browsing, visitor
from benchmarks.serving import fetch, free_port, running

ROOT = Path(__file__).parents[2]
PAGES = sorted(file.stem for file in (ROOT / "pages").glob("[!_]*.py"))
COOKIE_SECRET = "a secret that is for this test alone"
STREAMLIT_RUN = [sys.executable, "-m", "streamlit", "run", str(ROOT / "app.py")]


@pytest.fixture
def start_nginx(missing, tmp_path):
    """nginx with the shipped example. It has nowhere to buffer a body, so any attempt fails the request."""
    program = shutil.which("nginx") or shutil.which("nginx", path="/usr/sbin") or missing("nginx")
    with ExitStack() as stack:

        def start(app, port):
            example = (ROOT / "deploy/nginx.conf").read_text().replace(":8501", f":{app.port}")
            folders = {kind: tmp_path / kind for kind in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")}
            paths = "".join(f"{kind}_temp_path {folder};\n" for kind, folder in folders.items())
            (tmp_path / "nginx.conf").write_text(
                f"daemon off; pid {tmp_path}/pid; error_log stderr; events {{}}\n"
                f"http {{ access_log off; {paths} server {{ listen 127.0.0.1:{port};\n{example} }} }}"
            )
            command = [program, "-e", "stderr", "-c", str(tmp_path / "nginx.conf")]
            proxy = stack.enter_context(running(command, port, "/basketlab", "/_stcore/health"))
            for folder in folders.values():
                folder.rmdir()
            return proxy.url

        yield start


@pytest.fixture(scope="module")
def provider(browser):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("AUTHLIB_INSECURE_TRANSPORT", "1")  # the provider speaks plain HTTP on loopback
        with run_server_in_thread() as server:
            yield f"http://localhost:{server.server_port}"


@pytest.fixture
def secrets_for(provider, tmp_path):
    def write(url):
        auth = {
            "redirect_uri": f"{url}/oauth2callback",
            "cookie_secret": COOKIE_SECRET,
            "client_id": "basketlab",
            "client_secret": "any will do",
            "server_metadata_url": f"{provider}/.well-known/openid-configuration",
        }
        (tmp_path / "sign-in.toml").write_text(tomli_w.dumps({"auth": auth}))
        return tmp_path / "sign-in.toml"

    return write


@pytest.fixture
def start_with_sign_in(start_app, start_nginx, secrets_for):
    def start(behind_nginx=False, **env):
        port = free_port()
        env |= {
            "BASKETLAB_BASE_PATH": "basketlab",
            "BASKETLAB_SECRETS": secrets_for(f"http://127.0.0.1:{port}/basketlab"),
        }
        return (
            start_nginx(start_app(**env), port) if behind_nginx else start_app(BASKETLAB_PORT=port, **env).url
        )

    return start


def sign_in(page, user):
    page.get_by_role("button", name="Sign in").click()
    page.get_by_placeholder("sub").fill(user)
    page.get_by_role("button", name="Authorize").click()


def backdate_sign_in(page, url, hours):
    """Give the browser the cookie of a user who signed in so many hours ago."""
    origin = url.removesuffix("/basketlab")
    user = {"sub": "ada", "origin": origin, "is_logged_in": True, "iat": time.time() - hours * 3600}
    value = create_signed_value(COOKIE_SECRET, "_streamlit_user", json.dumps(user)).decode()
    page.context.add_cookies(
        [{"name": "_streamlit_user", "value": value, "domain": "127.0.0.1", "path": "/basketlab"}]
    )


def assert_only_sign_in(page):
    main = page.get_by_test_id("stMain")
    expect(main.get_by_role("button", name="Sign in")).to_be_visible()
    browsing.settle(page)
    expect(main.get_by_role("heading")).to_have_text(["Sign in to basketlab"])
    expect(main.locator("button, input")).to_have_count(1)


def test_a_large_upload_passes_through_nginx_under_a_sub_path(start_app, start_nginx, open_page, tmp_path):
    url = start_nginx(start_app(BASKETLAB_BASE_PATH="basketlab"), free_port())
    trial = visitor.own_trial("large", patients=10_000)
    content = b"\n".join(row + b"," + b"x" * 300 for row in trial.content.split(b"\n"))
    assert len(content) > 40 * 2**20
    (tmp_path / trial.file).write_bytes(content.replace(b"x" * 300, b"comment", 1))
    page = open_page(f"{url}/data")
    browsing.choose_file(page, "Responses", tmp_path / trial.file)
    expect(page.get_by_text("50,000 patients in 5 baskets")).to_be_visible()
    assert browsing.download(page, "Patient table").read_bytes().count(b"large-B") == 50_000
    browsing.go(page, "Design: simulation", None)
    expect(page).to_have_url(f"{url}/simulation")
    page.reload()
    expect(page.get_by_role("button", name="Run", exact=True)).to_be_visible()


def test_a_server_draws_the_figures_of_a_word_file(word_figures, start_app, open_page):
    server = start_app(BASKETLAB_BROWSER=word_figures)
    page = open_page(f"{server.url}/data")
    visitor.upload(page, visitor.own_trial("ada"))
    visitor.see_results(page)
    page.get_by_role("tab", name="Report").click()
    browsing.settle(page)
    document = docx.Document(browsing.download(page, "Word"))
    captions = [one.text for one in document.paragraphs if one.text.startswith("Figure ")]
    assert len(document.inline_shapes) == len(captions) > 3
    assert "ada-B1" not in server.log()


def test_no_page_works_without_sign_in_even_after_the_secrets_are_damaged(
    start_server, secrets_for, open_page
):
    port = free_port()
    secrets = secrets_for(f"http://127.0.0.1:{port}")
    url = start_server(BASKETLAB_PORT=port, BASKETLAB_SECRETS=secrets)
    page = open_page(f"{url}/results")  # the server's first visitor
    assert_only_sign_in(page)
    secrets.write_text("[auth")
    assert len(PAGES) > 10
    for name in PAGES:
        page.goto(f"{url}/{'' if name == 'start' else name}")
        assert_only_sign_in(page)


def test_a_deep_link_into_a_cold_streamlit_run_asks_for_sign_in(secrets_for, open_page):
    port = free_port()
    flags = [f"--server.port={port}", f"--secrets.files={secrets_for(f'http://127.0.0.1:{port}')}"]
    with running([*STREAMLIT_RUN, *flags], port, health="/_stcore/health") as server:
        assert_only_sign_in(open_page(f"{server.url}/simulation"))


def test_signing_in_behind_nginx_admits_that_user_alone(
    start_app, start_nginx, secrets_for, provider, open_page
):
    port = free_port()
    secrets = secrets_for(f"http://127.0.0.1:{port}/basketlab")
    url = start_nginx(start_app(BASKETLAB_BASE_PATH="basketlab", BASKETLAB_SECRETS=secrets), port)
    page = open_page(f"{url}/", also=[provider])
    sign_in(page, "ada")
    expect(page.get_by_text("Signed in as ada")).to_be_visible()
    browsing.go(page, "Data", None)
    visitor.upload(page, visitor.own_trial("ada"))
    expect(page.get_by_text("100 patients in 5 baskets")).to_be_visible()
    assert_only_sign_in(open_page(f"{url}/"))


def test_a_download_is_served_only_while_signed_in(start_with_sign_in, provider, open_page):
    url = start_with_sign_in()
    page = open_page(f"{url}/", also=[provider])
    sign_in(page, "ada")
    browsing.go(page, "Data", None)
    visitor.upload(page, visitor.own_trial("ada"))
    with page.expect_download() as download:
        page.get_by_role("button", name="Patient table").click()
    address = download.value.url
    assert "ada-B1" in Path(download.value.path()).read_text()
    with pytest.raises(HTTPError, match="403"):
        fetch(address)
    assert page.request.get(address).headers["cache-control"] == "no-store"
    backdate_sign_in(page, url, 13)
    assert page.request.get(address).status == 403


@pytest.mark.parametrize("behind_nginx", [False, True], ids=["directly", "behind nginx"])
def test_users_with_many_groups_can_sign_in(start_with_sign_in, provider, open_page, behind_nginx):
    url, draw = start_with_sign_in(behind_nginx), random.Random(1)
    for count in 100, 2000:
        page = open_page(f"{url}/", also=[provider])
        groups = [str(uuid.UUID(int=draw.getrandbits(128))) for _ in range(count)]
        assert page.request.put(f"{provider}/users/in{count}", data={"name": "Bo", "groups": groups}).ok
        sign_in(page, f"in{count}")
        expect(page.get_by_text("Signed in as Bo")).to_be_visible()

    page.context.add_cookies([{"name": f"other{i}", "value": "x" * 4000, "url": url} for i in range(12)])
    page.reload()
    expect(page.get_by_text("Signed in as Bo")).to_be_visible()


@pytest.mark.parametrize(("setting", "hours"), [("", 12), ("2", 2)])
def test_an_old_sign_in_is_asked_for_again(start_with_sign_in, provider, open_page, setting, hours):
    url = start_with_sign_in(BASKETLAB_SIGN_IN_HOURS=setting)
    page = open_page(f"{url}/", also=[provider])
    backdate_sign_in(page, url, hours - 0.5)
    page.reload()
    expect(page.get_by_text("Signed in as ada")).to_be_visible()
    backdate_sign_in(page, url, hours + 0.01)
    page.reload()
    assert_only_sign_in(page)
    expect(page.get_by_text("Your sign-in has expired")).to_be_visible()
    sign_in(page, "bo")
    expect(page.get_by_text("Signed in as bo")).to_be_visible()


def test_only_under_streamlit_run_does_the_page_say_that_the_protections_are_off(open_page, start_server):
    port = free_port()
    with running([*STREAMLIT_RUN, f"--server.port={port}"], port, health="/_stcore/health") as bare:
        for url, notices in (bare.url, 1), (start_server(), 0):
            page = open_page(url)
            browsing.settle(page)
            expect(page.get_by_text("The privacy protections are off")).to_have_count(notices)


def test_streamlit_run_is_closed_if_sign_in_was_asked_for_and_not_read(secrets_for, open_page):
    port = free_port()
    env = {"BASKETLAB_SECRETS": str(secrets_for(f"http://127.0.0.1:{port}"))}
    with running([*STREAMLIT_RUN, f"--server.port={port}"], port, health="/_stcore/health", env=env) as bare:
        page = open_page(bare.url)
        expect(page.get_by_text("This server is closed")).to_be_visible()
        browsing.settle(page)
        expect(page.get_by_test_id("stMain").locator("button, input")).to_have_count(0)
