"""Decide whether a request may go on to its route: by its API key, and by how busy the worker is."""

import asyncio
import re

from starlette.types import ASGIApp, Receive, Scope, Send

from neardup_app.api.access import AccessControl
from neardup_app.api.request_state import SCOPE_KEY, RequestState, WorkerUsage
from neardup_app.config import Config
from neardup_app.errors import Problem

_ENCODED_SLASH_IN_NAME = re.compile(rb"/v1/collections/[^/]*%2[fF]")


class AdmissionMiddleware:
    """Refuses a request under /v1/, or gives it a `RequestState` for as long as it runs.

    /metrics needs access too, but counts against no limit. The probes and the console's files are open to all.
    """

    def __init__(self, app: ASGIApp, config: Config) -> None:
        self._app = app
        self._config = config
        self._access_control = AccessControl(config)
        self._usage = WorkerUsage()

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        path = scope["path"]
        if not path.startswith("/v1/"):
            if path.startswith("/metrics"):
                self._access_control.authorize(scope["method"], path, dict(scope["headers"]))
            return await self._app(scope, receive, send)

        state = self._admit(scope)
        scope[SCOPE_KEY] = state
        self._usage.requests += 1
        try:
            if not state.runtime.compiled.done():
                # All requests wait for the same future, so one that is cancelled must not cancel it.
                await asyncio.shield(state.runtime.compiled)
            await self._app(scope, receive, send)
        finally:
            self._usage.requests -= 1
            state.release_reservations()

    def _admit(self, scope: Scope) -> RequestState:
        """Return the state of a request that may go on, or raise the reason why it may not."""
        headers = dict(scope["headers"])
        permissions = self._access_control.authorize(scope["method"], scope["path"], headers)
        # Routing sees the decoded path, in which such a slash would lead to another route.
        if _ENCODED_SLASH_IN_NAME.match(scope["raw_path"]):
            raise Problem("invalid_name", "A collection's name holds no slash.")
        in_progress = self._usage.requests
        if in_progress >= self._config.max_requests:
            raise Problem("overloaded", f"{in_progress} requests are in progress, the limit. Try again shortly.")
        return RequestState(scope["state"]["runtime"], self._config, permissions, self._usage, headers)
