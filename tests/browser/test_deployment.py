"""The application as a team's server runs it: behind nginx, and with sign-in."""

import shutil
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest
import tomli_w
from oidc_provider_mock import run_server_in_thread
from playwright.sync_api import expect

from benchmarks import browsing, visitor
from benchmarks.serving import free_port, running

ROOT = Path(__file__).parents[2]
PAGES = sorted(file.stem for file in (ROOT / "pages").glob("[!_]*.py"))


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
            "cookie_secret": "a secret that is for this test alone",
            "client_id": "basketlab",
            "client_secret": "any will do",
            "server_metadata_url": f"{provider}/.well-known/openid-configuration",
        }
        (tmp_path / "sign-in.toml").write_text(tomli_w.dumps({"auth": auth}))
        return tmp_path / "sign-in.toml"

    return write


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
    page = open_page(url)
    browsing.choose_file(page, "Responses", tmp_path / trial.file)
    expect(page.get_by_text("50,000 patients in 5 baskets")).to_be_visible()
    assert browsing.download(page, "Patient table").read_bytes().count(b"large-B") == 50_000
    browsing.go(page, "Simulation", None)
    expect(page).to_have_url(f"{url}/simulation")
    page.reload()
    expect(page.get_by_role("button", name="Run", exact=True)).to_be_visible()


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
        page.goto(f"{url}/{'' if name == 'data' else name}")
        assert_only_sign_in(page)


def test_a_deep_link_into_a_cold_streamlit_run_asks_for_sign_in(secrets_for, open_page):
    port = free_port()
    flags = [f"--server.port={port}", f"--secrets.files={secrets_for(f'http://127.0.0.1:{port}')}"]
    command = [sys.executable, "-m", "streamlit", "run", str(ROOT / "app.py"), *flags]
    with running(command, port, health="/_stcore/health") as server:
        assert_only_sign_in(open_page(f"{server.url}/simulation"))


def test_signing_in_behind_nginx_admits_that_user_alone(
    start_app, start_nginx, secrets_for, provider, open_page
):
    port = free_port()
    secrets = secrets_for(f"http://127.0.0.1:{port}/basketlab")
    url = start_nginx(start_app(BASKETLAB_BASE_PATH="basketlab", BASKETLAB_SECRETS=secrets), port)
    page = open_page(f"{url}/", also=[provider])
    page.get_by_role("button", name="Sign in").click()
    page.get_by_placeholder("sub").fill("ada")
    page.get_by_role("button", name="Authorize").click()
    expect(page.get_by_text("Signed in as ada")).to_be_visible()
    visitor.upload(page, visitor.own_trial("ada"))
    expect(page.get_by_text("100 patients in 5 baskets")).to_be_visible()
    assert_only_sign_in(open_page(f"{url}/"))
