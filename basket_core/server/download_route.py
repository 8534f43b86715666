"""Who may fetch a download. Streamlit serves one to anybody who has its address, signed in or not."""

from collections.abc import Awaitable, Callable
from typing import Any

from starlette.requests import Request
from starlette.responses import PlainTextResponse, Response
from starlette.routing import Route
from streamlit.web.server.starlette import starlette_app

from basket_core.server import cookies
from basket_core.server.admission import is_signed_in
from basket_core.server.config import ServerConfig

Endpoint = Callable[[Request], Awaitable[Response]]
REFUSAL = (
    "You are not signed in, or your sign-in has expired. Sign in to basketlab, and download the file again."
)


def guard(config: ServerConfig, sign_in_is_on: bool) -> None:
    """Call before the server is created."""
    open_routes = starlette_app.create_media_routes

    def guarded(endpoint: Endpoint) -> Endpoint:
        async def answer(request: Request) -> Response:
            if sign_in_is_on and not is_signed_in(cookies.user_of(request), config):
                return PlainTextResponse(REFUSAL, 403)
            response = await endpoint(request)
            response.headers["Cache-Control"] = "no-store"  # or a proxy's copy could outlive the session
            return response

        return answer

    def routes(*given: Any, **named: Any) -> list[Route]:
        found: list[Any] = open_routes(*given, **named)
        return [Route(route.path, guarded(route.endpoint), methods=route.methods) for route in found]

    starlette_app.create_media_routes = routes  # type: ignore[assignment]
