"""Logs as JSON lines on standard error, or as plain lines when that is a terminal. They hold no document and no key."""

import logging
import sys
import traceback
from contextvars import ContextVar
from datetime import UTC, datetime
from typing import Any

import orjson

request_id: ContextVar[str | None] = ContextVar("request_id", default=None)

_FIELDS = ("method", "route", "collection", "status", "ms", "job")


class _Formatter(logging.Formatter):
    def __init__(self, as_json: bool) -> None:
        self._as_json = as_json

    def format(self, record: logging.LogRecord) -> str:
        fields: dict[str, Any] = {name: record.__dict__[name] for name in _FIELDS if name in record.__dict__}
        if identifier := record.__dict__.get("request_id") or request_id.get():
            fields["request_id"] = identifier
        if record.exc_info and (error := record.exc_info[1]):
            # The exception's own message is left out, as it may quote a document.
            fields["error"] = type(error).__qualname__
            fields["traceback"] = "".join(traceback.format_tb(error.__traceback__))
        time, level = datetime.fromtimestamp(record.created, UTC), record.levelname.lower()
        if self._as_json:
            return orjson.dumps({"time": time, "level": level, "message": record.getMessage(), **fields}).decode()
        details = "".join(f" {name}={value!r}" for name, value in fields.items())
        return f"{time.astimezone():%H:%M:%S} {level:7} {record.getMessage()}{details}"


def configure(level: str) -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(_Formatter(as_json=not sys.stderr.isatty()))
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    logging.getLogger("neardup_app").setLevel(level.upper())
    # These report what a problem document or /readyz already says, several times a second.
    for name in ("docket", "python_multipart"):
        logging.getLogger(name).setLevel(logging.CRITICAL)
    logging.logThreads = logging.logProcesses = logging.logMultiprocessing = False
