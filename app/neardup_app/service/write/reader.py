"""Read the records of an import, in a child process if the file's size does not bound the memory that this takes.

A few kilobytes of Zstandard, XLSX, Parquet or Arrow can make a parser allocate gigabytes, in native code that nothing
but a limit on its process can stop.
"""

import contextlib
import hashlib
import io
import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Collection, Iterator, Sequence
from functools import partial
from multiprocessing.connection import Connection, Pipe
from typing import Any, BinaryIO, NamedTuple, cast

from neardup.errors import InputError
from neardup.files.compression import compression_of, unpacked_name
from neardup.files.records import FileRecord, FileRecords, read_records
from neardup.files.records.detect import records_format
from neardup.files.records.formats import BINARY_FORMATS
from neardup.files.records.kept import write_packed
from neardup.files.records.record_format import Extract
from neardup.files.records.source import CHUNK_BYTES, Source
from neardup.files.records.wanted import NOTHING, Wanted
from neardup_app.config import Config
from neardup_app.service.json_size import admit_json
from neardup_app.threads import stop_if_abandoned

_CHILD_MODULE = "neardup_app.service.write.reader_child"
# By default these libraries set memory aside that they may never use, which would count against the limit.
_CHILD_ENVIRONMENT = {"ARROW_DEFAULT_MEMORY_POOL": "system", "OPENBLAS_NUM_THREADS": "1"}
_POLL_SECONDS = 0.05
_LABEL_DIGITS = 16
# The formats that are read in a child. The text formats among them are here because their readers remember every id,
# in order to number the repeats.
_ISOLATED_FORMATS = {"rss", "atom", "mbox", "warc", *(format.name for format in BINARY_FORMATS)}


class Reading(NamedTuple):
    """How to read the file."""

    format: str
    name: str | None
    media_type: str | None
    charset: str | None
    id_field: str | None
    text_fields: list[str]
    wanted: Wanted = NOTHING
    refuse_documents: bool = False


def label_of(file: BinaryIO, name: str | None) -> str:
    """Return what a file's line ids start with. Without a name it is a digest, lest two files share their ids."""
    if name:
        return unpacked_name(name)
    file.seek(0)
    return hashlib.file_digest(cast(io.BufferedReader, file), "sha256").hexdigest()[:_LABEL_DIGITS]


class Reader:
    """Reads one file. Its methods but `close`, and the records, block, and so belong in a thread."""

    def __init__(self, config: Config, extract: Extract) -> None:
        self._config = config
        self._calls: dict[str, Any] = {"extract": extract, "check_json": partial(admit_json, config=config)}
        self._child: subprocess.Popen[bytes] | None = None
        self._is_isolated = False

    def open(self, file: BinaryIO, reading: Reading) -> FileRecords:
        """Return the records, or raise InputError for a fault of the whole file."""
        options = self._options(reading)
        self._is_isolated = _needs_child(file, reading)
        if not self._is_isolated:
            return read_records(file, **options, **self._calls)
        connection = self._start_child(file)
        try:
            connection.send(options)
            format = self._receive(connection)
        except BaseException:
            connection.close()
            self.close()
            raise
        return FileRecords(format, Source(file), self._records(connection))

    def write_without(
        self, file: BinaryIO, reading: Reading, dropped: Collection[int], packings: Sequence[str], output: BinaryIO
    ) -> None:
        """Copy the file that was opened, without the records at some indexes. `packings` is as for `write_packed`."""
        options = self._options(reading)
        if self._is_isolated:
            self.close()
            with contextlib.closing(self), self._start_child(file, output) as connection:
                connection.send(options | {"dropped": dropped, "packings": packings})
                self._receive(connection)
            return

        def keep(index: int) -> bool:
            stop_if_abandoned()
            return index not in dropped

        write_packed(file, output, keep, packings, **options, **self._calls)

    def close(self) -> None:
        """End the child, if there is one. This does not block."""
        child, self._child = self._child, None
        if child:
            child.kill()
            threading.Thread(target=child.wait, daemon=True).start()

    def _options(self, reading: Reading) -> dict[str, Any]:
        limits = {"max_record_bytes": self._config.max_body_bytes, "max_unpacked_bytes": self._config.max_import_bytes}
        return reading._asdict() | limits

    def _start_child(self, file: BinaryIO, output: BinaryIO | None = None) -> Connection:
        ours, theirs = Pipe()
        with theirs:
            descriptors = [each.fileno() for each in (theirs, file, output) if each is not None]
            file.flush()
            arguments = map(str, (self._config.extract_memory_bytes, *descriptors))
            self._child = subprocess.Popen(
                [sys.executable, "-P", "-m", _CHILD_MODULE, *arguments],
                stdin=subprocess.DEVNULL,
                pass_fds=descriptors,
                env={**os.environ, **_CHILD_ENVIRONMENT, "PYTHONPATH": os.pathsep.join(sys.path)},
                start_new_session=True,  # Ctrl-C is for the service.
            )
        return ours

    def _records(self, connection: Connection) -> Iterator[FileRecord]:
        with connection:
            while batch := self._receive(connection):
                for line, document, error, raw, end, member, warnings in map(pickle.loads, batch):
                    refusal = error and InputError(*error)
                    yield FileRecord(line, document, refusal, raw, end=end, member=member, warnings=warnings)

    def _receive(self, connection: Connection) -> Any:
        """Answer the child's calls until it sends the file's format, or records, and return that. Its end is None."""
        while True:
            match _next_message(connection):
                case "opened" | "records", content:
                    return content
                case ("ended",):
                    return None
                case "refused", code, detail:
                    raise InputError(code, detail)
                case "failed", error:
                    raise error
                case ("out_of_memory",):
                    raise InputError(
                        "too_large",
                        f"Reading the file takes more than {self._config.extract_memory_bytes:,} bytes of memory "
                        "(--extract-memory-bytes). Send it unpacked, in parts, or as JSON Lines.",
                    )
                case function, *arguments:
                    answer = self._answer(function, arguments)
                    with contextlib.suppress(ConnectionError):  # the next message tells of the crash
                        connection.send(answer)

    def _answer(self, function: str, arguments: list[Any]) -> tuple[object, tuple[str, str] | None]:
        try:
            return self._calls[function](*arguments), None
        except InputError as error:
            return None, (error.code, error.detail)


def _needs_child(file: BinaryIO, reading: Reading) -> bool:
    if sys.platform == "win32":
        return False  # Windows has no such limit on a process.
    file.seek(0)
    start = file.read(CHUNK_BYTES)
    if compression_of(start) or any(format.has_magic(start) for format in BINARY_FORMATS):
        return True
    if reading.format != "auto":
        return reading.format in _ISOLATED_FORMATS
    return records_format(start, reading.name, reading.media_type) in _ISOLATED_FORMATS


def _next_message(connection: Connection) -> Any:
    try:
        stop_if_abandoned()
        while not connection.poll(_POLL_SECONDS):
            stop_if_abandoned()
        return connection.recv()
    except (EOFError, OSError):
        detail = "The file's parser crashed: the file is damaged or takes more memory than is allowed. Save it again."
        raise InputError("damaged_file", detail) from None
