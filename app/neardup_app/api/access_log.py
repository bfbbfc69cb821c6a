"""The log line and the metrics of each request. They are written a few at a time, off the path of any reply."""

import asyncio
import logging
import time

from starlette.types import Scope

from neardup_app import metrics

FLUSH_SECONDS = 0.1
_METHODS = ("GET", "HEAD", "POST", "PUT", "DELETE")
_PROBES = ("/livez", "/readyz", "/metrics")

log = logging.getLogger("neardup_app.requests")


class AccessLog:
    def __init__(self) -> None:
        self._entries: list[tuple[Scope, bytes, int, float, float]] = []

    def note(self, scope: Scope, request_id: bytes, status: int, seconds: float) -> None:
        if not self._entries:
            asyncio.get_running_loop().call_later(FLUSH_SECONDS, self.flush)
        self._entries.append((scope, request_id, status, seconds, time.time()))

    def flush(self) -> None:
        entries, self._entries = self._entries, []
        for scope, request_id, status, seconds, ended in entries:
            # The route's pattern, never its path: that holds ids, which are users' text.
            route = getattr(scope.get("route"), "path_format", "other")
            method = scope["method"] if scope["method"] in _METHODS else "other"
            metrics.requests.labels(method, route, status).inc()
            metrics.request_seconds.labels(method, route).observe(seconds)
            if log.isEnabledFor(level := logging.DEBUG if route in _PROBES else logging.INFO):
                fields = {"method": method, "route": route, "status": status, "ms": round(1000 * seconds, 2)}
                if name := scope.get("path_params", {}).get("name"):
                    fields["collection"] = name[:128]
                record = logging.LogRecord(log.name, level, "", 0, "request", None, None)
                record.__dict__.update(fields, request_id=request_id.decode(), created=ended)
                log.handle(record)
