"""What happens around every request.

`ReportingMiddleware` gives it an id and reports how it went. Inside that, `AdmissionMiddleware` decides whether it may
go on, by its API key and by how busy the worker is, and gives it the `RequestState` that routes work with.
"""

import asyncio
import logging
import random
import re
import time
from dataclasses import dataclass
from typing import Any

from starlette.requests import Request
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from neardup_app import logs
from neardup_app.api.access import AccessControl, Permissions
from neardup_app.api.access_log import AccessLog
from neardup_app.api.problems import EXPECTED_ERRORS, problem_response
from neardup_app.config import Config
from neardup_app.errors import Problem
from neardup_app.service.context import Context
from neardup_app.service.process.runtime import Runtime
from neardup_app.threads import current_caller
from neardup_app.timeouts import Timeouts

SCOPE_KEY = "neardup.request_state"
_VALID_REQUEST_ID = re.compile(rb"[\w.\-]{1,64}")
_NO_SNIFFING = (b"x-content-type-options", b"nosniff")
_STOPPABLE_ROUTES = (
    "/query",
    "/query/batch",
    "/passages",
    "/compare",
    "/extract",
    "/documents",
    "/import",
    "/records/preview",
    "/records/remove",
)
"""A POST to one of these is cancelled if its caller hangs up. Those that write protect a commit that is under way."""
_HUNG_UP_STATUS = 499
"""The status under which such a request is logged, as nginx has it. It is never sent."""
_SMALL_SHARE = 4096
"""A request that holds no more than one part in so many of `--max-buffered-bytes` is not refused for others' sake."""

log = logging.getLogger(__name__)
_ENCODED_SLASH_IN_NAME = re.compile(rb"/v1/collections/[^/]*%2[fF]")


@dataclass
class WorkerUsage:
    """Counts what all the requests in progress have reserved in this worker."""

    requests: int = 0
    buffered_bytes: int = 0
    imports: int = 0


@dataclass(slots=True)
class RequestState:
    """Holds the state of one admitted request. Its reservations are released once its reply has been sent."""

    runtime: Runtime
    config: Config
    permissions: Permissions
    worker_usage: WorkerUsage
    body_timeouts: Timeouts
    headers: dict[bytes, bytes]
    buffered_bytes: int = 0
    imports: int = 0
    stoppable_task: asyncio.Task[Any] | None = None
    """The task to cancel if the caller hangs up."""
    receive_after_body: Receive | None = None
    """Set once the whole body has been read, when all that is left to receive is the end of the connection."""
    has_hung_up: bool = False
    _watcher: asyncio.Task[None] | None = None

    def header(self, name: bytes) -> str:
        """Return the header of this lower-case name, or an empty string."""
        return self.headers.get(name, b"").decode("latin-1")

    def reserve_memory(self, size: int) -> None:
        """Reserve memory for `size` more bytes of the body or of what is made of it, or refuse the request.

        A request that is the only one with a body in memory is never refused, because a retry could not help it.
        """
        usage = self.worker_usage
        is_alone = usage.buffered_bytes == self.buffered_bytes
        limit = self.config.max_buffered_bytes
        if not is_alone and usage.buffered_bytes + size > limit and self.buffered_bytes + size > limit // _SMALL_SHARE:
            raise Problem("overloaded", "The service holds as many request bodies as it may. Try again shortly.")
        self.buffered_bytes += size
        usage.buffered_bytes += size

    def reserve_import(self) -> None:
        """Count this request among the running imports, or refuse it."""
        usage = self.worker_usage
        if usage.imports >= self.config.max_imports:
            raise Problem("too_many_imports", f"{usage.imports} imports are running, the limit. Try again shortly.")
        self.imports += 1
        usage.imports += 1

    def watch_for_hang_up(self) -> None:
        """Watch the connection. Only work that goes to a thread asks for this, so a small request is spared."""
        if self._watcher is None and self.stoppable_task and self.receive_after_body:
            self._watcher = asyncio.create_task(self._stop_on_hang_up(self.receive_after_body))

    async def _stop_on_hang_up(self, receive: Receive) -> None:
        while (await receive())["type"] != "http.disconnect":
            pass
        if self.stoppable_task:
            self.has_hung_up = True
            self.stoppable_task.cancel()

    def stop_watching(self) -> None:
        self.stoppable_task = None
        if self._watcher:
            self._watcher.cancel()

    def release_reservations(self) -> None:
        self.worker_usage.buffered_bytes -= self.buffered_bytes
        self.worker_usage.imports -= self.imports


class _HungUp(Exception):
    """Ends a request whose caller has gone."""


def state_of(request: Request) -> RequestState:
    """Return the state of a request under /v1/. Other requests have none."""
    state: RequestState = request.scope[SCOPE_KEY]
    return state


def context_of(request: Request) -> Context:
    """Return the context that the service's use cases take."""
    return state_of(request).runtime.context


class ReportingMiddleware:
    """Gives each request an id, turns an exception into a problem document, and records the outcome."""

    def __init__(self, app: ASGIApp, access_log: AccessLog) -> None:
        self._app = app
        self._access_log = access_log

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        began = time.perf_counter()
        request_id = _choose_request_id(scope)
        logs.request_id.set(request_id)
        status = 0  # until the reply begins

        async def send_with_headers(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                # The server signals the end of a reply as it does a hang-up, and a streamed reply watches by itself.
                if state := scope.get(SCOPE_KEY):
                    state.stop_watching()
                own_headers = message.get("headers", ())
                message["headers"] = [*own_headers, (b"x-request-id", request_id.encode()), _NO_SNIFFING]
            await send(message)

        try:
            await self._app(scope, receive, send_with_headers)
        except _HungUp:
            status = _HUNG_UP_STATUS
        except Exception as error:
            if not isinstance(error, EXPECTED_ERRORS):
                log.exception("request failed")
                error = Problem("internal_error", f"A fault in the service. Its log has more under {request_id}.")
            # Once a reply has begun, leaving it unfinished is the only way to say that it is not whole.
            if not status:
                response = problem_response(error, scope)
                await response(scope, receive, send_with_headers)
        finally:
            self._access_log.record(scope, request_id, status, time.perf_counter() - began)


def _choose_request_id(scope: Scope) -> str:
    """Return the caller's X-Request-Id if it is safe to log and to send back, and otherwise a random id."""
    given = b""
    for name, value in scope["headers"]:
        if name == b"x-request-id":
            given = value
    if given and _VALID_REQUEST_ID.fullmatch(given):
        return given.decode()
    return f"{random.getrandbits(64):016x}"


class AdmissionMiddleware:
    """Refuses a request under /v1/, or gives it a `RequestState` for as long as it runs.

    /metrics needs access too, but counts against no limit. The probes and the console's files are open to all.
    """

    def __init__(self, app: ASGIApp, config: Config) -> None:
        self._app = app
        self._config = config
        self._access_control = AccessControl(config)
        self._usage = WorkerUsage()
        self._body_timeouts = Timeouts(config.body_timeout)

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
        outer_caller = current_caller.set(state)
        if scope["method"] == "POST" and path.endswith(_STOPPABLE_ROUTES):
            state.stoppable_task = asyncio.current_task()
        try:
            if not state.runtime.compiled.done():
                # All requests wait for the same future, so one that is cancelled must not cancel it.
                await asyncio.shield(state.runtime.compiled)
            await self._app(scope, receive, send)
        except asyncio.CancelledError:
            # `uncancel` withdraws the watcher's cancellation and counts the others, which must go on.
            task = asyncio.current_task()
            if state.has_hung_up and task and task.uncancel() == 0:
                raise _HungUp from None
            raise
        finally:
            state.stop_watching()
            current_caller.reset(outer_caller)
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
        return RequestState(
            scope["state"]["runtime"], self._config, permissions, self._usage, self._body_timeouts, headers
        )
