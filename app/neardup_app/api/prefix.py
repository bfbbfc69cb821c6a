"""Work under the path prefix at which a proxy offers the service.

The prefix is taken off before anything else sees a request, so access checks and routes know only the plain paths.
ASGI's `root_path` is not used, because it leaves the prefix in the path, where each check would have to allow for it.
"""

import re

from starlette.requests import Request
from starlette.responses import RedirectResponse
from starlette.types import ASGIApp, Receive, Scope, Send

from neardup_app.errors import StartError

FORWARDED_PREFIX = "X-Forwarded-Prefix"
_SCOPE_KEY = "neardup.root_path"
# No segment is empty, `.` or `..`, so an address that starts with a prefix stays on its host and under that prefix.
_PREFIX = re.compile(r"(/(?!\.\.?(/|$))[A-Za-z0-9._~-]+)+")
_OWN_FIRST_SEGMENTS = ("v1", "console", "docs", "openapi.json", "livez", "readyz", "metrics")


def parse_root_path(setting: str) -> str:
    """Return the prefix with no slash at its end, which is empty if there is none, or raise `StartError`."""
    prefix = setting.removesuffix("/")
    if not prefix:
        return ""
    if not _PREFIX.fullmatch(prefix):
        raise StartError(
            "--root-path (NEARDUP_ROOT_PATH) must be a path such as /neardup or /tools/neardup."
            " Between its slashes it may have letters, digits, `-`, `_`, `.` and `~`."
        )
    first_segment = prefix.split("/")[1]
    if first_segment in _OWN_FIRST_SEGMENTS:
        raise StartError(
            f"--root-path (NEARDUP_ROOT_PATH) cannot start with /{first_segment}, as a path of the service does."
            f" Choose another, or let the proxy strip it and name it in the header {FORWARDED_PREFIX}."
        )
    return prefix


def public_prefix(request: Request) -> str:
    """Return what the caller must put before a path of the service.

    The header needs no trusted proxy: it changes only the addresses in the reply to whoever sent it.
    """
    forwarded = request.headers.get(FORWARDED_PREFIX, "").removesuffix("/")
    if _PREFIX.fullmatch(forwarded):
        return forwarded
    root_path: str = request.scope.get(_SCOPE_KEY, "")
    return root_path


class PrefixMiddleware:
    """Takes the prefix off a request's path, unless the proxy has done so."""

    def __init__(self, app: ASGIApp, prefix: str) -> None:
        self._app = app
        self._prefix = prefix
        self._raw_start = f"{prefix}/".encode()

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        scope[_SCOPE_KEY] = self._prefix
        # A prefix holds no escapes, so where the raw path starts with it, it is as long in both forms of the path.
        if scope["raw_path"].startswith(self._raw_start):
            length = len(self._prefix)
            scope["path"] = scope["path"][length:]
            scope["raw_path"] = scope["raw_path"][length:]
        elif scope["path"] == self._prefix:
            # The console's addresses are relative, so its own must end in a slash.
            redirect = RedirectResponse(f"{self._prefix}/", status_code=308)
            await redirect(scope, receive, send)
            return
        await self._app(scope, receive, send)
