"""Whether a user counts as signed in. The pages and the downloads both ask here."""

import time
from collections.abc import Mapping
from typing import Any

from basket_core.server.config import ServerConfig


def is_signed_in(user: Mapping[str, Any], config: ServerConfig) -> bool:
    """The provider is asked only at sign-in, so a sign-in must expire for a revoked user to be shut out."""
    since = user.get("iat")  # OpenID Connect's "issued at"
    return (
        user.get("is_logged_in") is True
        and isinstance(since, int | float)
        and time.time() - since < config.sign_in_hours * 3600
    )
