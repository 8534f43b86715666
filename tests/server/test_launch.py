"""`basketlab app` as a process, without a browser."""

import os
import re
import socket
import subprocess
import sys
from datetime import datetime
from ipaddress import ip_address
from pathlib import Path

import psutil
import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from basket_core.server.config import ServerConfig
from basket_core.server.health import is_healthy
from benchmarks.serving import BASKETLAB, PATIENCE, fetch, free_port, running_app, wait_until

pytestmark = pytest.mark.slow
ROOT = Path(__file__).parents[2]


@pytest.fixture(scope="module")
def app():
    with running_app({"BASKETLAB_BASE_PATH": "/tools/basketlab/", "BASKETLAB_WARM_UP": "0"}) as server:
        yield server


def refusal(folder, *arguments, command=BASKETLAB, **env):
    env = {**os.environ, "BASKETLAB_PORT": str(free_port()), **env}
    done = subprocess.run(
        [*command, "app", *arguments], cwd=folder, env=env, capture_output=True, text=True, timeout=PATIENCE
    )
    assert done.returncode == 2
    assert "Traceback" not in done.stderr
    return " ".join(done.stderr.split())


def test_the_server_listens_on_loopback_and_nowhere_else(app):
    listening = [c.laddr for c in psutil.Process(app.pid).net_connections() if c.status == psutil.CONN_LISTEN]
    assert listening == [("127.0.0.1", app.port)]


def test_the_application_is_served_under_its_base_path(app):
    assert app.url.endswith("/tools/basketlab")
    assert '<div id="root">' in fetch(app.url + "/")


def test_large_cookies_are_accepted_when_they_arrive_in_pieces(app):
    with socket.create_connection(("127.0.0.1", app.port), PATIENCE) as browser:
        browser.sendall(
            b"GET /tools/basketlab/ HTTP/1.1\r\nHost: localhost\r\nCookie: other=" + b"x" * 40_000
        )
        fetch(app.url + "/")  # by its answer, the server has read the first piece
        browser.sendall(b"\r\n\r\n")
        assert browser.recv(12) == b"HTTP/1.1 200"


def test_the_health_check_follows_the_port_and_the_base_path(app):
    config = ServerConfig(address="0.0.0.0", port=app.port, base_path="tools/basketlab")
    assert is_healthy(config)
    assert not is_healthy(config.replace(base_path=""))
    for port, status in [(app.port, 0), (free_port(), 1)]:
        env = {**os.environ, "BASKETLAB_PORT": str(port), "BASKETLAB_BASE_PATH": config.base_path}
        assert subprocess.call([sys.executable, "-m", "basket_core.server.health"], env=env) == status


def test_the_health_check_passes_when_streamlit_serves_tls(tmp_path):
    key, name = ec.derive_private_key(1, ec.SECP256R1()), x509.Name.from_rfc4514_string("CN=basketlab")
    certificate = (
        x509.CertificateBuilder(name, name, key.public_key(), 1, datetime(2020, 1, 1), datetime(2120, 1, 1))
        .add_extension(x509.SubjectAlternativeName([x509.IPAddress(ip_address("127.0.0.1"))]), critical=False)
        .sign(key, hashes.SHA256())
    )
    pem, both = serialization.Encoding.PEM, tmp_path / "tls.pem"
    secret = key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    both.write_bytes(certificate.public_bytes(pem) + secret)
    env = {f"STREAMLIT_SERVER_SSL_{kind}_FILE": str(both) for kind in ("CERT", "KEY")}
    with running_app(env | {"BASKETLAB_WARM_UP": "0"}) as server:
        assert server.url.startswith("https:")
        assert is_healthy(ServerConfig(port=server.port))
        assert not is_healthy(ServerConfig(port=server.port, base_path="elsewhere"))


def test_the_sampler_is_compiled_before_any_user_comes(tmp_path):
    with running_app({"BASKETLAB_CACHE": str(tmp_path)}) as server:
        wait_until(lambda: "The sampler is ready" in server.log(), "the sampler is compiled")
    assert any((tmp_path / "jax").iterdir())


def test_a_busy_port_is_refused_with_the_cure(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as other:
        port = other.getsockname()[1]
        message = refusal(tmp_path, "--port", str(port))
    assert f"Port {port} is in use" in message
    assert "--port" in message


@pytest.mark.parametrize(
    ("text", "words"), [("[auth\n", "cannot be read"), ("[auth]\n", "lacks redirect_uri")]
)
def test_half_configured_sign_in_stops_the_server_from_starting(tmp_path, text, words):
    (tmp_path / ".streamlit").mkdir()
    (tmp_path / ".streamlit/secrets.toml").write_text(text)
    assert words in refusal(tmp_path)


def test_a_secrets_file_that_is_named_but_missing_stops_the_server_from_starting(tmp_path):
    assert "is missing or has no [auth]" in refusal(tmp_path, BASKETLAB_SECRETS="sign-in.toml")


def container_environment(dotenv, *files):
    """As Compose reads `environment`: a bare name is taken from .env if it is there, and a later file wins."""
    env = {}
    for file in files:
        block = re.search(r"(?m)^    environment:\n((?:      .*\n)+)", (ROOT / file).read_text())[1]
        for name, value in re.findall(r"(?m)^ +- (\w+)(?:=(.*))?$", block):
            if value or name in dotenv:
                env[name] = value or dotenv[name]
    return env


def test_plain_compose_with_secrets_in_dotenv_refuses_to_start_and_names_the_cure(tmp_path):
    dotenv = {"BASKETLAB_SECRETS": "./sign-in.toml", "BASKETLAB_WARM_UP": "0"}
    assert "-f deploy/compose.sign-in.yaml" in refusal(
        tmp_path, **container_environment(dotenv, "compose.yaml")
    )
    cured = container_environment(dotenv, "compose.yaml", "deploy/compose.sign-in.yaml")
    assert cured["BASKETLAB_SECRETS"] == "/run/secrets/sign-in.toml"
    assert container_environment({}, "compose.yaml") == {}


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (
            "from starlette.formparsers import MultiPartParser as P; del P.spool_max_size",
            "uploads off the disk",
        ),
        ("import sys, streamlit; sys.modules['streamlit.web.server.server'] = None", "closed tab"),
        (
            "from streamlit.runtime import Runtime; Runtime.__init__ = lambda self, config: None",
            "end downloads",
        ),
    ],
    ids=["a name is gone", "a module is gone", "a name is no longer used"],
)
def test_a_patch_that_no_longer_fits_stops_the_server_from_starting(tmp_path, change, words):
    command = [*BASKETLAB[:-1], f"{change}; {BASKETLAB[-1]}"]
    message = refusal(tmp_path, command=command, BASKETLAB_WARM_UP="0")
    assert words in message
    assert "pip install -r requirements.txt" in message


def test_an_unknown_origin_is_refused_without_looking_up_this_machines_address():
    # The hook stops any use of the network before it begins, so a failure here sends nothing either.
    code = """
import os, sys
from streamlit.web.server import server_util
from basket_core.server import privacy

privacy.protect()
sys.addaudithook(lambda event, _: event.startswith("socket.") and os._exit(3))
print(server_util.is_url_from_allowed_origins("https://elsewhere.invalid"))
"""
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"
