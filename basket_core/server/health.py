"""`python -m basket_core.server.health` exits with 0 if the server that the environment describes is answering."""

import ssl
import sys
from http.client import HTTPConnection, HTTPException, HTTPSConnection

from basket_core.server.config import ServerConfig, server_config

LOOPBACK = {"0.0.0.0": "127.0.0.1", "::": "::1"}
SECONDS = 4  # for each of two tries, within the 10 that the Dockerfile allows


def is_healthy(config: ServerConfig) -> bool:
    """Try without TLS and then with it, since any of Streamlit's files and variables may have turned it on."""
    host, path = LOOPBACK.get(config.address, config.address), config.url_path("_stcore/health")
    if _answers(HTTPConnection(host, config.port, timeout=SECONDS), path):
        return True
    # The certificate bears the server's public name and not this address, and nothing secret is sent.
    unverified = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    unverified.check_hostname, unverified.verify_mode = False, ssl.CERT_NONE
    return _answers(HTTPSConnection(host, config.port, timeout=SECONDS, context=unverified), path)


def _answers(connection: HTTPConnection, path: str) -> bool:
    try:
        connection.request("GET", path)
        response = connection.getresponse()
        return response.status == 200 and response.read() == b"ok"
    except (OSError, HTTPException):
        return False
    finally:
        connection.close()


if __name__ == "__main__":
    sys.exit(0 if is_healthy(server_config()) else 1)
