"""The sign-in cookies: what they hold, and room for them in a request.

Streamlit stores all of a user's claims there, and their tokens, which repeat the claims. With 100 groups that is more
than a server or a proxy accepts in one header.
"""

import json
import time
from typing import Any

from starlette.requests import Request
from starlette.responses import Response
from streamlit.web.server.starlette import starlette_auth_routes, starlette_server
from websockets import http11

# Who the user is, and Streamlit's own three entries.
CLAIMS = ("sub", "name", "email", "origin", "is_logged_in", "provider")
LONGEST_ID_TOKEN = 4096  # it serves only as a hint to the provider at sign-out
HEADER_BYTES = 64 * 1024  # as in deploy/nginx.conf


def keep_small() -> None:
    """Call before the server is created."""
    set_cookies = starlette_auth_routes._set_auth_cookie

    async def set_small_cookies(
        response: Response, user_info: dict[str, Any], tokens: dict[str, Any]
    ) -> None:
        # The time of sign-in is taken from our own clock, by which it will expire.
        user = {claim: user_info[claim] for claim in CLAIMS if claim in user_info} | {"iat": time.time()}
        hint = tokens.get("id_token", "")
        await set_cookies(response, user, {"id_token": hint} if 0 < len(hint) <= LONGEST_ID_TOKEN else {})

    starlette_auth_routes._set_auth_cookie = set_small_cookies


def make_room() -> None:
    """Accept large cookies that a browser holds already, from any application on this host. Call before serving."""
    http11.MAX_LINE_LENGTH = max(http11.MAX_LINE_LENGTH, HEADER_BYTES)
    settings = starlette_server._get_uvicorn_config_kwargs
    starlette_server._get_uvicorn_config_kwargs = lambda: (
        settings() | {"h11_max_incomplete_event_size": 2 * http11.MAX_LINE_LENGTH}
    )


def user_of(request: Request) -> dict[str, Any]:
    """The claims in the request's cookie, or none if it does not bear this server's signature."""
    cookie = starlette_auth_routes._get_cookie_value_from_request(
        request, starlette_auth_routes.USER_COOKIE_NAME
    )
    try:
        return json.loads(cookie or "{}")
    except ValueError:  # the pieces of a long cookie can come from different sign-ins
        return {}
