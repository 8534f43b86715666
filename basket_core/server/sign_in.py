"""Check the sign-in settings before serving. Streamlit takes a damaged secrets file for none, which means open."""

from collections.abc import Mapping
from typing import Any
from urllib.parse import urlsplit

from streamlit.errors import StreamlitSecretNotFoundError
from streamlit.runtime.secrets import secrets_singleton

from basket_core.errors import InputError
from basket_core.server.config import ServerConfig

KEYS = ("redirect_uri", "cookie_secret", "client_id", "client_secret", "server_metadata_url")


def settle(config: ServerConfig) -> bool:
    """Read the secrets once for the life of the process, and say whether sign-in is on."""
    # Streamlit would read a changed file again, and one saved with a typing error would turn sign-in off.
    secrets_singleton._file_watchers_installed = True
    try:
        secrets = secrets_singleton.to_dict()
    except StreamlitSecretNotFoundError as error:
        if error.error_id != "no-secrets-found":
            raise InputError(f"The sign-in settings cannot be read. {error}") from None
        secrets = {}
    except (OSError, UnicodeError) as error:
        raise InputError(f"The sign-in settings cannot be read: {error}") from None
    return is_on(secrets, config)


def is_on(secrets: Mapping[str, Any], config: ServerConfig) -> bool:
    """True for complete settings and False for none. Anything in between is an error."""
    if "auth" not in secrets:
        if config.secrets is not None:
            raise InputError(
                f'BASKETLAB_SECRETS names "{config.secrets}", which is missing or has no [auth] section. '
                "Correct the name or the file. Under Docker Compose, add `-f compose.yaml -f "
                "deploy/compose.sign-in.yaml`, which brings the file into the container."
            )
        if any("redirect_uri" in part for part in [secrets, *secrets.values()] if isinstance(part, Mapping)):
            raise InputError(
                "The secrets have sign-in settings outside an [auth] section. Put them under [auth]."
            )
        return False
    auth = secrets["auth"] if isinstance(secrets["auth"], Mapping) else {}
    if missing := [key for key in KEYS if not (isinstance(auth.get(key), str) and auth[key].strip())]:
        raise InputError(f"The [auth] section of the secrets lacks {', '.join(missing)}. Complete it.")
    callback = config.url_path("oauth2callback")
    if urlsplit(auth["redirect_uri"]).path != callback:
        raise InputError(
            f'The redirect_uri in [auth] is "{auth["redirect_uri"]}", but its path must be {callback}.'
        )
    return True
