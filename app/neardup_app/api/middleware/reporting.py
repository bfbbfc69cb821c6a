"""Report how each request went: to the caller by a request id and a problem document, and to the access log."""

import logging
import random
import re
import time

from starlette.types import ASGIApp, Message, Receive, Scope, Send

from neardup_app import logs
from neardup_app.api.access_log import AccessLog
from neardup_app.api.problems import EXPECTED_ERRORS, problem_response
from neardup_app.errors import Problem

_VALID_REQUEST_ID = re.compile(rb"[\w.\-]{1,64}")
_NO_SNIFFING = (b"x-content-type-options", b"nosniff")

log = logging.getLogger(__name__)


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
                own_headers = message.get("headers", ())
                message["headers"] = [*own_headers, (b"x-request-id", request_id.encode()), _NO_SNIFFING]
            await send(message)

        try:
            await self._app(scope, receive, send_with_headers)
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
    return random.randbytes(8).hex()
