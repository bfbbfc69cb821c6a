"""Write logs to standard error: as JSON lines, or as plain lines on a terminal.

A log line never holds a document or an API key.
"""

import logging
import sys
import traceback
from contextvars import ContextVar
from datetime import UTC, datetime
from typing import Any

import orjson

request_id: ContextVar[str | None] = ContextVar("request_id", default=None)
"""The id of the request that the current task serves. It is added to each line that the task logs."""

_EXTRA_FIELDS = ("method", "route", "collection", "status", "ms", "job")
"""The attributes of a log record that are written. Any other is left out."""


class _JsonFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        line = {
            "time": datetime.fromtimestamp(record.created, UTC),
            "level": record.levelname.lower(),
            "message": record.getMessage(),
            **_fields_of(record),
        }
        return orjson.dumps(line).decode()


class _TerminalFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        local_time = datetime.fromtimestamp(record.created, UTC).astimezone()
        fields = "".join(f" {name}={value!r}" for name, value in _fields_of(record).items())
        return f"{local_time:%H:%M:%S} {record.levelname.lower():7} {record.getMessage()}{fields}"


def _fields_of(record: logging.LogRecord) -> dict[str, Any]:
    """Return what a line holds beside its time, level and message."""
    attributes = record.__dict__
    fields = {name: attributes[name] for name in _EXTRA_FIELDS if name in attributes}
    current_request_id = attributes.get("request_id") or request_id.get()
    if current_request_id:
        fields["request_id"] = current_request_id
    if record.exc_info:
        _, error, _ = record.exc_info
        if error is not None:
            # The exception's own message is left out, as it may quote a document.
            fields["error"] = type(error).__qualname__
            fields["traceback"] = "".join(traceback.format_tb(error.__traceback__))
    return fields


def configure(level: str) -> None:
    """Set up logging for this process: the service logs from `level` up, and libraries from warnings up."""
    handler = logging.StreamHandler()
    handler.setFormatter(_TerminalFormatter() if sys.stderr.isatty() else _JsonFormatter())
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    logging.getLogger("neardup_app").setLevel(level.upper())
    # This library repeats what a problem document already says.
    logging.getLogger("python_multipart").setLevel(logging.CRITICAL)
    # No line shows the thread or the process, and looking them up would cost time on every request.
    logging.logThreads = False
    logging.logProcesses = False
    logging.logMultiprocessing = False
