"""Turn the paths on the command line into inputs: files of records, and files that are one document each."""

import contextlib
import gzip
import os
import re
import shutil
import sys
import tempfile
import zlib
from argparse import Namespace
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, BinaryIO, Self, cast

from neardup.errors import InputError
from neardup.files.extract.detect import SUFFIXES as DOCUMENT_SUFFIXES
from neardup.files.records.detect import SUFFIXES as RECORD_SUFFIXES
from neardup_app.cli import exits

"""The format of records that each suffix stands for."""

MAX_DOCUMENT_BYTES = 256 << 20

_GZIP_MAGIC = b"\x1f\x8b"
_COPY_BYTES = 1 << 20
_SNIFFED_BYTES = 4096
# Parquet, or a JSON object that may follow a byte-order mark and the bracket of an array.
_START_OF_RECORDS = re.compile(rb'PAR1\x15|(?:\xef\xbb\xbf)?\s*(?:\[\s*)?\{\s*"')


@dataclass(frozen=True, slots=True)
class Input:
    """A file to read, or standard input if `path` is None. Either may be gzipped."""

    path: Path | None
    has_records: bool = False

    @classmethod
    def at(cls, given: str) -> Self:
        """Return the input that an argument names, where `-` is standard input."""
        return cls(None if given == "-" else Path(given))

    @property
    def label(self) -> str:
        """The path as it was reached. As a document id, it tells apart the files of different folders."""
        if self.path is None:
            return "standard input"
        return os.fsencode(self.path.as_posix()).decode(errors="backslashreplace")

    @property
    def file_name(self) -> str | None:
        """The last part of the path without `.gz`, which helps to tell the format."""
        if self.path is None:
            return None
        return _unpacked_name(self.label.split("/")[-1])

    @property
    def size(self) -> int:
        """The input's weight in a progress bar: its bytes where they are known, and at least 1."""
        if self.path is None:
            return 1
        try:
            return max(1, self.path.stat().st_size)
        except OSError:
            return 1

    def content(self) -> bytes:
        """Return the unpacked bytes of an input that is one document."""
        with self._stream() as stream:
            content = stream.read(MAX_DOCUMENT_BYTES + 1)
        if len(content) > MAX_DOCUMENT_BYTES:
            raise InputError("too_large", f"The file has more than {MAX_DOCUMENT_BYTES >> 20} MiB. Split it.")
        return content

    @contextlib.contextmanager
    def open(self) -> Iterator[BinaryIO]:
        """Yield the unpacked input as a seekable file. For gzip and pipes, that takes a temporary file."""
        with contextlib.ExitStack() as stack:
            # The stream is closed before the yield, or it would report the caller's OSError as an unreadable input.
            with self._stream() as stream:
                if self.path and self.path.is_file() and not isinstance(stream, gzip.GzipFile):
                    file = cast(BinaryIO, stack.enter_context(self.path.open("rb")))
                else:
                    file = cast(BinaryIO, stack.enter_context(tempfile.TemporaryFile()))
                    shutil.copyfileobj(stream, file, _COPY_BYTES)
                    file.flush()
            yield file

    def begins_like_records(self) -> bool:
        with contextlib.suppress(InputError), self._stream() as stream:
            return bool(_START_OF_RECORDS.match(stream.read(_SNIFFED_BYTES)))
        return False

    @contextlib.contextmanager
    def _stream(self) -> Iterator[BinaryIO]:
        """Yield the unpacked input for one pass, and raise a failure to read it as an `InputError`."""
        try:
            with contextlib.ExitStack() as stack:
                stream: Any = stack.enter_context(self.path.open("rb")) if self.path else sys.stdin.buffer
                if stream.peek(len(_GZIP_MAGIC)).startswith(_GZIP_MAGIC):
                    stream = stack.enter_context(gzip.open(stream))
                yield stream
        except (gzip.BadGzipFile, EOFError, zlib.error) as error:
            raise InputError("damaged_file", f"The gzip file is damaged or cut short ({error}).") from None
        except OSError as error:
            raise InputError("unreadable_file", f"It cannot be read: {error.strerror or error}.") from None


def find_inputs(arguments: Namespace, *, expects_records: bool = False) -> list[Input]:
    """Return the inputs that the paths lead to: each file once, and those of a folder in the order of their names.

    With `expects_records`, or with a flag that only records have a use for, a file that is named on the command line
    holds records whatever it looks like. A file in a folder is judged by its suffix.
    """
    if arguments.format != "auto" or arguments.id_field or arguments.text_field:
        expects_records = True
    found: dict[Path | None, Input] = {}
    for given in arguments.paths:
        for source in _inputs_at(given, expects_records):
            if arguments.format == "document":
                source = replace(source, has_records=False)
            found.setdefault(_identity(source), source)
    if not found:
        raise exits.Failure(f"There are no files in {', '.join(arguments.paths)}. Hidden ones are passed over.")
    return list(found.values())


def reading_options(source: Input, arguments: Namespace) -> dict[str, Any]:
    """Return the keyword arguments of `read_records` and `write_kept` for an input."""
    return {
        "format": arguments.format,
        "name": source.file_name,
        "charset": arguments.charset,
        "id_field": arguments.id_field,
        "text_fields": arguments.text_field,
    }


def share_read(file: BinaryIO) -> float:
    """Return how much of the file has been read, from 0 to 1."""
    return file.tell() / max(1, os.fstat(file.fileno()).st_size)


def suffix_of(name: str) -> str:
    """Return the suffix that tells a file's format: `.csv` for `Rows.CSV.gz`."""
    return Path(_unpacked_name(name)).suffix.lower()


def _unpacked_name(name: str) -> str:
    return name[: -len(".gz")] if name.lower().endswith(".gz") else name


def _inputs_at(given: str, expects_records: bool) -> list[Input]:
    """Return the inputs that one argument leads to."""
    named = Input.at(given)
    if named.path is not None:
        if not given or not named.path.exists():  # An empty path would mean the current folder.
            raise exits.Failure(f"There is no file or folder {given!r}.")
        if named.path.is_dir():
            return [Input(path, suffix_of(path.name) in RECORD_SUFFIXES) for path in _files_under(named.path)]
    return [replace(named, has_records=expects_records or _seems_to_hold_records(named))]


def _identity(source: Input) -> Path | None:
    """Return what two paths to one entry of a folder have in common. A link to a file is an entry of its own."""
    if source.path is None:
        return None
    return source.path.parent.resolve() / source.path.name


def _seems_to_hold_records(named: Input) -> bool:
    if named.path is None or not named.path.is_file():
        return True  # A pipe can be read only once, so its start cannot be inspected.
    suffix = suffix_of(named.path.name)
    if suffix in RECORD_SUFFIXES:
        return True
    return suffix not in DOCUMENT_SUFFIXES and named.begins_like_records()


def _files_under(folder: Path) -> Iterator[Path]:
    """Yield the files at any depth, except hidden ones. Links to folders may lead in a circle, and are not followed."""
    for path in sorted(folder.iterdir()):
        if path.name.startswith("."):
            continue
        if path.is_file():
            yield path
        elif path.is_dir() and not path.is_symlink():
            yield from _files_under(path)
