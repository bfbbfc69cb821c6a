"""Let the web pages of the origins in `--cors-origins` call the service."""

import ipaddress
import re
from collections.abc import Collection

from starlette.datastructures import Headers
from starlette.middleware.cors import CORSMiddleware
from starlette.responses import Response
from starlette.types import ASGIApp

from neardup_app.api.problems import problem_response
from neardup_app.errors import Problem, StartError

ANY_ORIGIN = "*"
_ORIGIN = re.compile(r"([a-z][a-z0-9+.-]*)://([a-z0-9_-]+(?:\.[a-z0-9_-]+)*|\[[0-9a-f:]+\])(?::([0-9]{1,5}))?/?")
_DEFAULT_PORTS = {"http": 80, "https": 443}
_MAX_PORT = 65535
_EXPOSED_HEADERS = ("X-Request-Id", "Location", "Retry-After", "Allow", "WWW-Authenticate", "Content-Disposition")


def parse_origins(setting: str) -> frozenset[str]:
    """Return the listed origins as a browser writes them, or raise `StartError` for one that no browser would send."""
    origins = set()
    for number, entry in enumerate(setting.replace(",", " ").split(), start=1):
        try:
            origins.add(entry if entry == ANY_ORIGIN else _as_a_browser_writes(entry))
        except ValueError:
            # The entry is not quoted, since a URL that was pasted here may hold a password.
            raise StartError(
                f"Origin {number} of --cors-origins (NEARDUP_CORS_ORIGINS) is not SCHEME://HOST or SCHEME://HOST:PORT,"
                " such as https://app.example. An origin is in ASCII, and has no path, user or wildcard."
            ) from None
    return frozenset(origins)


def _as_a_browser_writes(entry: str) -> str:
    match = _ORIGIN.fullmatch(entry.lower())
    if match is None:
        raise ValueError("not an origin")
    scheme, host, port = match.groups()
    if host.startswith("["):
        host = f"[{ipaddress.IPv6Address(host[1:-1])}]"
    if port is None or int(port) == _DEFAULT_PORTS.get(scheme):
        return f"{scheme}://{host}"
    if not 0 < int(port) <= _MAX_PORT:
        raise ValueError("not a port")
    return f"{scheme}://{host}:{int(port)}"


class CorsMiddleware(CORSMiddleware):
    """Answers preflights, which carry no API key, and adds the CORS headers to every other reply.

    Cookies are never allowed, since the service reads none.
    """

    def __init__(self, app: ASGIApp, origins: Collection[str]) -> None:
        super().__init__(
            app,
            allow_origins=origins,
            allow_methods=["*"],
            allow_headers=["*"],
            allow_private_network=True,
            expose_headers=_EXPOSED_HEADERS,
        )

    def preflight_response(self, request_headers: Headers) -> Response:
        if self.is_allowed_origin(request_headers["origin"]):
            return super().preflight_response(request_headers)
        return problem_response(Problem("forbidden", "This page's origin is not in NEARDUP_CORS_ORIGINS."), scope={})
