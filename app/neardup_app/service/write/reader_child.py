"""Read one file of records within a limit on memory, and pass them to the worker or copy the file without some.

This is run as a program. A message is a pickled tuple that starts with its kind. `extract` and `check_json` are calls,
which the worker answers.
"""

import contextlib
import json
import os
import pickle
import sys
from collections.abc import Iterable
from dataclasses import replace
from multiprocessing.connection import Connection
from typing import Any

from neardup.errors import FailedAllocationError, InputError
from neardup.files.records import FileRecord, read_records
from neardup.files.records.json_objects import LONG_JSON_BYTES
from neardup.files.records.kept import write_packed

_MESSAGE_BYTES = 1 << 16


class _Worker:
    """The worker, as this process sees it."""

    def __init__(self, connection: Connection, max_record_bytes: int) -> None:
        self._connection = connection
        self._max_record_bytes = max_record_bytes
        self._waiting: list[bytes] = []
        self._waiting_bytes = 0

    def send(self, *message: object) -> None:
        """Send a message, after the records that came before it."""
        self._flush()
        self._connection.send(message)

    def call(self, *message: object) -> Any:
        self.send(*message)
        result, refusal = self._connection.recv()
        if refusal:
            raise InputError(*refusal)
        return result

    def pass_on(self, records: Iterable[FileRecord]) -> None:
        for record in records:
            try:
                pickled = self._admitted(record)
            except InputError as error:
                pickled = _pickled(replace(record, document=None, error=error, raw=b""))
            self._waiting.append(pickled)
            self._waiting_bytes += len(pickled)
            if self._waiting_bytes > _MESSAGE_BYTES:
                self._flush()

    def _admitted(self, record: FileRecord) -> bytes:
        """Return the record pickled, or refuse it."""
        try:
            pickled = _pickled(record)
            if len(pickled) > LONG_JSON_BYTES:
                self._check_long(record, len(pickled))
        except RecursionError:
            raise InputError("too_large", "The record is nested too deeply (--max-metadata-depth).") from None
        return pickled

    def _check_long(self, record: FileRecord, size: int) -> None:
        """Refuse a record that the worker should not hold. The rows of Parquet and Arrow have met no limit yet."""
        if record.raw or not record.document:
            return
        if size > self._max_record_bytes:
            detail = f"The record has about {size:,} bytes, and the limit is {self._max_record_bytes:,}"
            raise InputError("too_large", f"{detail} (--max-body-bytes).")
        values = json.dumps({**record.document, "text": _unless_string(record.document.get("text"))}, default=str)
        if len(values) > LONG_JSON_BYTES:
            self.call("check_json", values.encode())

    def _flush(self) -> None:
        if self._waiting:
            self._connection.send(("records", self._waiting))
            self._waiting = []
            self._waiting_bytes = 0


def _unless_string(value: object) -> object:
    return None if isinstance(value, str) else value


def _pickled(record: FileRecord) -> bytes:
    error = record.error and _code_and_detail(record.error)
    return pickle.dumps((record.line, record.document, error, record.raw, record.end, record.member, record.warnings))


def _code_and_detail(error: InputError) -> tuple[str, str]:
    if isinstance(error, FailedAllocationError):
        raise MemoryError
    return error.code, error.detail


def _work(
    worker: _Worker, options: dict[str, Any], file_descriptor: int, output_descriptor: int | None
) -> tuple[object, ...]:
    """Pass the records on or, given an output, write the kept ones to it. Return the last message."""
    options["check_json"] = lambda data: worker.call("check_json", bytes(data))
    options["extract"] = lambda *document: worker.call("extract", *document)
    try:
        with open(file_descriptor, "rb") as file:
            if output_descriptor is None:
                records = read_records(file, **options)
                worker.send("opened", records.format)
                worker.pass_on(records)
            else:
                dropped = options.pop("dropped")
                with os.fdopen(output_descriptor, "wb") as output:
                    write_packed(file, output, lambda index: index not in dropped, **options)
    except InputError as error:
        return "refused", *_code_and_detail(error)
    except OSError as error:
        return "failed", error
    return ("ended",)


def main(
    memory_bytes: int, connection_descriptor: int, file_descriptor: int, output_descriptor: int | None = None
) -> None:
    import resource

    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    # Not the address space, of which pyarrow's libraries alone take much. A lower limit may be in force already.
    with contextlib.suppress(ValueError):
        resource.setrlimit(resource.RLIMIT_DATA, (memory_bytes, memory_bytes))
    with Connection(connection_descriptor) as connection, contextlib.suppress(EOFError, ConnectionError):
        options = connection.recv()
        worker = _Worker(connection, options["max_record_bytes"])
        try:
            last_message = _work(worker, options, file_descriptor, output_descriptor)
        except MemoryError:
            last_message = ("out_of_memory",)
        worker.send(*last_message)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
