"""From paths on the command line to files of records and files that are one document each."""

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
from neardup.files.records.detect import SUFFIXES
from neardup_app.cli import exits

RECORD_SUFFIXES = {**SUFFIXES, ".parquet": "parquet"}
MAX_DOCUMENT_BYTES = 256 << 20

_GZIP = b"\x1f\x8b"
_RECORDS = re.compile(rb'PAR1\x15|(?:\xef\xbb\xbf)?\s*(?:\[\s*)?\{\s*"')


@dataclass(frozen=True, slots=True)
class Input:
    """`path` is None for standard input."""

    path: Path | None
    has_records: bool = False

    @classmethod
    def at(cls, given: str) -> Self:
        return cls(None if given == "-" else Path(given))

    @property
    def label(self) -> str:
        """The path as it was reached. As a document's id it tells apart the files of different folders."""
        return os.fsencode(self.path.as_posix()).decode(errors="backslashreplace") if self.path else "standard input"

    @property
    def file_name(self) -> str | None:
        return unpacked_name(self.label.rpartition("/")[2]) if self.path else None

    @property
    def size(self) -> int:
        """Its weight in a progress bar."""
        with contextlib.suppress(OSError):
            return max(1, self.path.stat().st_size if self.path else 0)
        return 1

    def content(self) -> bytes:
        with self._stream() as stream:
            content = stream.read(MAX_DOCUMENT_BYTES + 1)
        if len(content) > MAX_DOCUMENT_BYTES:
            raise InputError("too_large", f"The file has more than {MAX_DOCUMENT_BYTES >> 20} MiB. Split it.")
        return content

    @contextlib.contextmanager
    def open(self) -> Iterator[BinaryIO]:
        """Seekable and unpacked, which for gzip and pipes takes a temporary file."""
        with contextlib.ExitStack() as stack:
            with self._stream() as stream:
                if self.path and self.path.is_file() and not isinstance(stream, gzip.GzipFile):
                    file = cast(BinaryIO, stack.enter_context(self.path.open("rb")))
                else:
                    file = cast(BinaryIO, stack.enter_context(tempfile.TemporaryFile()))
                    shutil.copyfileobj(stream, file, 1 << 20)
                    file.flush()
            yield file

    def begins_like_records(self) -> bool:
        with contextlib.suppress(InputError), self._stream() as stream:
            return bool(_RECORDS.match(stream.read(4096)))
        return False

    @contextlib.contextmanager
    def _stream(self) -> Iterator[BinaryIO]:
        try:
            with contextlib.ExitStack() as stack:
                stream: Any = stack.enter_context(self.path.open("rb")) if self.path else sys.stdin.buffer
                if stream.peek(2).startswith(_GZIP):
                    stream = stack.enter_context(gzip.open(stream))
                yield stream
        except (gzip.BadGzipFile, EOFError, zlib.error) as error:
            raise InputError("damaged_file", f"The gzip file is damaged or cut short ({error}).") from None
        except OSError as error:
            raise InputError("unreadable_file", f"It cannot be read: {error.strerror or error}.") from None


def unpacked_name(name: str) -> str:
    return name[:-3] if name.lower().endswith(".gz") else name


def suffix_of(name: str) -> str:
    return Path(unpacked_name(name)).suffix.lower()


def find_inputs(arguments: Namespace, *, expects_records: bool = False) -> list[Input]:
    """Each file once, folders in the order of their names. `expects_records` settles named files."""
    found: dict[Path | None, Input] = {}
    expects_records |= bool(arguments.format != "auto" or arguments.id_field or arguments.text_field)
    for given in arguments.paths:
        named = Input.at(given)
        if named.path and not (given and named.path.exists()):
            raise exits.Failure(f"There is no file or folder {given!r}.")
        if named.path and named.path.is_dir():
            inputs = [Input(path, suffix_of(path.name) in RECORD_SUFFIXES) for path in _files_under(named.path)]
        else:
            inputs = [replace(named, has_records=expects_records or _has_records(named))]
        for each in inputs:
            place = each.path and each.path.parent.resolve() / each.path.name
            found.setdefault(place, replace(each, has_records=False) if arguments.format == "document" else each)
    if not found:
        raise exits.Failure(f"There are no files in {', '.join(arguments.paths)}. Hidden ones are passed over.")
    return list(found.values())


def reading_options(source: Input, arguments: Namespace) -> dict[str, Any]:
    """For `read_records` and `write_kept`."""
    return {
        "format": arguments.format,
        "name": source.file_name,
        "charset": arguments.charset,
        "id_field": arguments.id_field,
        "text_fields": arguments.text_field,
    }


def share_read(file: BinaryIO) -> float:
    return file.tell() / max(1, os.fstat(file.fileno()).st_size)


def _has_records(named: Input) -> bool:
    if not named.path or not named.path.is_file():
        return True
    suffix = suffix_of(named.path.name)
    return suffix in RECORD_SUFFIXES or (suffix not in DOCUMENT_SUFFIXES and named.begins_like_records())


def _files_under(folder: Path) -> Iterator[Path]:
    """Links to folders are not followed, as they may lead in a circle."""
    for path in sorted(folder.iterdir()):
        if path.name.startswith("."):
            continue
        if path.is_file():
            yield path
        elif path.is_dir() and not path.is_symlink():
            yield from _files_under(path)
