"""What happens around every request: an id, admission, a log line and metrics."""

import asyncio
import logging
import random
import re
import time
from dataclasses import dataclass

from starlette.requests import Request
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from neardup_app.api.access import Access, Grant
from neardup_app.api.access_log import AccessLog
from neardup_app.api.problems import problem_response
from neardup_app.config import Config
from neardup_app.errors import REFUSALS, Problem
from neardup_app.logs import request_id
from neardup_app.service.context import Context
from neardup_app.service.process.runtime import Runtime

_REQUEST_ID = re.compile(rb"[\w.\-]{1,64}")
_SLASH_IN_NAME = re.compile(rb"/v1/collections/[^/]*%2[fF]")

log = logging.getLogger(__name__)


@dataclass
class Load:
    """What the requests in progress hold, in this worker."""

    requests: int = 0
    buffered_bytes: int = 0
    imports: int = 0


@dataclass(slots=True)
class Visit:
    """One admitted request. What it takes of the worker is given back when its reply has been sent."""

    runtime: Runtime
    config: Config
    grant: Grant
    load: Load
    headers: dict[bytes, bytes]
    buffered_bytes: int = 0
    imports: int = 0

    def header(self, name: bytes) -> str:
        return self.headers.get(name, b"").decode("latin-1")

    def buffer(self, size: int) -> None:
        others = self.load.buffered_bytes - self.buffered_bytes
        if others and self.load.buffered_bytes + size > self.config.max_buffered_bytes:
            raise Problem("overloaded", "The service holds as many request bodies as it may. Try again shortly.")
        self.buffered_bytes += size
        self.load.buffered_bytes += size

    def start_import(self) -> None:
        if self.load.imports >= self.config.max_imports:
            raise Problem("too_many_imports", f"{self.load.imports} imports are running, the limit. Try again shortly.")
        self.imports += 1
        self.load.imports += 1


def visit_of(request: Request) -> Visit:
    visit: Visit = request.scope["visit"]
    return visit


def context_of(request: Request) -> Context:
    return visit_of(request).runtime.context


class RequestMiddleware:
    def __init__(self, app: ASGIApp, settings: Config, access_log: AccessLog) -> None:
        self._journal = access_log
        self._app, self._settings, self._access, self._load = app, settings, Access(settings), Load()

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        began, status, headers = time.perf_counter(), 0, dict(scope["headers"])
        given = headers.get(b"x-request-id", b"")
        identifier = given if _REQUEST_ID.fullmatch(given) else b"%016x" % random.getrandbits(64)
        request_id.set(identifier.decode())

        async def send_marked(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                message["headers"] += [(b"x-request-id", identifier), (b"x-content-type-options", b"nosniff")]
            await send(message)

        try:
            await self._admit(scope, headers, receive, send_marked)
        except Exception as error:
            if not isinstance(error, REFUSALS):
                log.exception("request failed")
                error = Problem(
                    "internal_error", f"A fault in the service. Its log has more under {identifier.decode()}."
                )
            # Once a reply has begun, leaving it unfinished is the only way to say that it is not whole.
            if not status:
                await problem_response(error)(scope, receive, send_marked)
        finally:
            self._journal.note(scope, identifier, status, time.perf_counter() - began)

    async def _admit(self, scope: Scope, headers: dict[bytes, bytes], receive: Receive, send: Send) -> None:
        path, load, runtime = scope["path"], self._load, scope["state"]["runtime"]
        if not path.startswith("/v1/"):
            if path.startswith("/metrics"):
                self._access.admit(scope["method"], path, headers)
                self._journal.flush()
            return await self._app(scope, receive, send)
        grant = self._access.admit(scope["method"], path, headers)
        if _SLASH_IN_NAME.match(scope["raw_path"]):  # once decoded, it would lead to another route
            raise Problem("invalid_name", "A collection's name holds no slash.")
        if load.requests >= self._settings.max_requests:
            raise Problem("overloaded", f"{load.requests} requests are in progress, the limit. Try again shortly.")
        visit = scope["visit"] = Visit(runtime, self._settings, grant, load, headers)
        load.requests += 1
        try:
            if not runtime.compiled.done():
                await asyncio.shield(runtime.compiled)
            await self._app(scope, receive, send)
        finally:
            load.requests -= 1
            load.buffered_bytes -= visit.buffered_bytes
            load.imports -= visit.imports
