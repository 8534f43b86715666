import os
from pathlib import Path

import pytest

from basket_core.errors import InputError
from basket_core.server.config import PREFIX, ServerConfig, server_config

ROOT = Path(__file__).parents[2]


@pytest.fixture(autouse=True)
def no_settings(monkeypatch):
    for name in [name for name in os.environ if name.startswith(PREFIX)]:
        monkeypatch.delenv(name)


def test_the_server_listens_only_on_loopback_by_default():
    config = server_config()
    assert (config.address, config.port, config.base_path) == ("127.0.0.1", 8501, "")


@pytest.mark.parametrize(
    ("field", "text", "value"),
    [
        ("port", " 9000 ", 9000),
        ("base_path", "/tools/basketlab/", "tools/basketlab"),
        ("base_path", "/", ""),
        ("workers", "3", 3),
        ("queue", "0", 0),
        ("max_job", "1e6", 1e6),
        ("max_upload_mb", "5", 5),
        ("secrets", "sign-in.toml", Path("sign-in.toml")),
        ("warm_up", "0", False),
    ],
)
def test_a_variable_sets_its_field(monkeypatch, field, text, value):
    monkeypatch.setenv(PREFIX + field.upper(), text)
    assert getattr(server_config(), field) == value


def test_an_empty_variable_means_the_default(monkeypatch):
    monkeypatch.setenv("BASKETLAB_WORKERS", "")
    assert server_config() == ServerConfig()


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("BASKETLAB_PORT", "http"),
        ("BASKETLAB_PORT", "70000"),
        ("BASKETLAB_JOBS", "0"),
        ("BASKETLAB_MAX_JOB", "nan"),
        ("BASKETLAB_SIGN_IN_HOURS", "0"),
        ("BASKETLAB_MAX_UPLOAD_MB", "201"),
        ("BASKETLAB_BASE_PATH", "https://intranet/basketlab"),
        ("BASKETLAB_BASE_PATH", "a/../b"),
    ],
)
def test_a_bad_setting_is_named_with_its_value(monkeypatch, name, text):
    monkeypatch.setenv(name, text)
    with pytest.raises(InputError) as raised:
        server_config()
    assert str(raised.value).startswith(name)
    assert text in str(raised.value)


@pytest.mark.parametrize("field", ServerConfig.model_fields)
def test_every_setting_is_in_the_manual_and_reaches_the_container(field):
    name = PREFIX + field.upper()
    assert f"`{name}`" in (ROOT / "docs/deployment.md").read_text(encoding="utf-8")
    assert name in (ROOT / "compose.yaml").read_text()
