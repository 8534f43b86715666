"""`python -m basket_core.server.health` exits with 0 if the server that the environment describes is answering."""

import sys
from http.client import HTTPConnection, HTTPException

from basket_core.server.config import ServerConfig, server_config

LOOPBACK = {"0.0.0.0": "127.0.0.1", "::": "::1"}


def is_healthy(config: ServerConfig) -> bool:
    connection = HTTPConnection(LOOPBACK.get(config.address, config.address), config.port, timeout=5)
    try:
        connection.request("GET", config.url_path("_stcore/health"))
        response = connection.getresponse()
        return response.status == 200 and response.read() == b"ok"
    except (OSError, HTTPException):
        return False
    finally:
        connection.close()


if __name__ == "__main__":
    sys.exit(0 if is_healthy(server_config()) else 1)
