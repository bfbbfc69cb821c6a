"""Write the log line and the metrics of each request."""

import asyncio
import logging
import time
from dataclasses import dataclass
from functools import cache

from prometheus_client import Counter, Histogram
from starlette.types import Scope

from neardup_app import metrics

FLUSH_SECONDS = 0.1
_KNOWN_METHODS = ("GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS")
_PROBE_ROUTES = ("/livez", "/readyz", "/metrics")
_MAX_LOGGED_NAME = 128

log = logging.getLogger("neardup_app.requests")


@dataclass(slots=True)
class _FinishedRequest:
    scope: Scope
    request_id: str
    status: int
    seconds: float
    ended_at: float

    @property
    def route(self) -> str:
        """The route's pattern. The path itself is never reported: it holds document ids, which are users' text."""
        return getattr(self.scope.get("route"), "path_format", "other")

    @property
    def method(self) -> str:
        """The method, with all unusual ones under one name, so that callers cannot multiply the metrics' labels."""
        method: str = self.scope["method"]
        return method if method in _KNOWN_METHODS else "other"


class AccessLog:
    """Collects finished requests and reports them a few at a time, so that no reply waits for its own report."""

    def __init__(self) -> None:
        self._pending: list[_FinishedRequest] = []

    def record(self, scope: Scope, request_id: str, status: int, seconds: float) -> None:
        """Note a finished request, to be reported within `FLUSH_SECONDS`."""
        if not self._pending:
            asyncio.get_running_loop().call_later(FLUSH_SECONDS, self.flush)
        self._pending.append(_FinishedRequest(scope, request_id, status, seconds, time.time()))

    def flush(self) -> None:
        """Report every request that is still pending."""
        finished = self._pending
        self._pending = []
        for request in finished:
            method = request.method
            route = request.route
            counter, histogram = _metrics_for(method, route, request.status)
            counter.inc()
            histogram.observe(request.seconds)
            _write_log_line(request, method, route)


@cache
def _metrics_for(method: str, route: str, status: int) -> tuple[Counter, Histogram]:
    """Return the request counter and the latency histogram with these labels. Finding them costs more than counting."""
    return metrics.requests.labels(method, route, status), metrics.request_seconds.labels(method, route)


def _write_log_line(request: _FinishedRequest, method: str, route: str) -> None:
    level = logging.DEBUG if route in _PROBE_ROUTES else logging.INFO
    if not log.isEnabledFor(level):
        return
    # The record is built here so that it can carry the time and the id of the request, not those of the flush.
    record = logging.LogRecord(log.name, level, "", 0, "request", None, None)
    record.__dict__.update(
        created=request.ended_at,
        request_id=request.request_id,
        method=method,
        route=route,
        status=request.status,
        ms=round(1000 * request.seconds, 2),
    )
    collection = request.scope.get("path_params", {}).get("name")
    if collection:
        record.__dict__["collection"] = collection[:_MAX_LOGGED_NAME]
    log.handle(record)
