import pytest

from basket_core.errors import InputError
from basket_core.server.config import ServerConfig
from basket_core.server.sign_in import is_on

AUTH = {
    "redirect_uri": "http://127.0.0.1:8501/oauth2callback",
    "cookie_secret": "a test's own",
    "client_id": "basketlab",
    "client_secret": "a test's own",
    "server_metadata_url": "http://127.0.0.1:9/.well-known/openid-configuration",
}


def test_complete_settings_turn_sign_in_on():
    assert is_on({"auth": AUTH}, ServerConfig())


def test_another_applications_secrets_leave_sign_in_off():
    assert not is_on({"database": {"host": "db"}, "token": "x"}, ServerConfig())


@pytest.mark.parametrize(
    ("secrets", "words"),
    [
        ({"auth": True}, "lacks redirect_uri, cookie_secret"),
        ({"auth": AUTH | {"cookie_secret": " "}}, "lacks cookie_secret"),
        ({"Auth": AUTH}, "outside an"),
        (AUTH, "outside an"),
    ],
    ids=["not a section", "blank key", "misspelt section", "no section"],
)
def test_half_configured_sign_in_is_an_error(secrets, words):
    with pytest.raises(InputError, match=words):
        is_on(secrets, ServerConfig())


def test_the_callback_must_lie_under_the_base_path():
    with pytest.raises(InputError, match="must be /basketlab/oauth2callback"):
        is_on({"auth": AUTH}, ServerConfig(base_path="basketlab"))
