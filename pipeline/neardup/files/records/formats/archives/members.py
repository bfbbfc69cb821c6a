"""Read the files in an archive as documents or as records, and work out what is kept of each.

A member's path is only ever a label. Its content is unpacked into memory or into a temporary file without a name.
"""

import hashlib
import io
import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from enum import Enum, auto
from itertools import count
from typing import BinaryIO, NamedTuple, cast

from neardup.errors import InputError, UnreadableFileError
from neardup.files.compression import MAGIC_BYTES, Compression, compression_of, unpacked_name, unpacked_pieces
from neardup.files.records.record import FileRecord, too_large
from neardup.files.records.record_format import Keep, ReadOptions
from neardup.files.records.unique_ids import UniqueIds

MAX_DEPTH = 3
IN_MEMORY_BYTES = 8 << 20
SYSTEM_NAMES = ("__macosx", "thumbs.db", "desktop.ini")


class Member(NamedTuple):
    path: str
    is_file: bool
    """False for a folder, a link or a device."""
    pieces: Callable[[], Iterable[bytes]]
    """Returns the content, or raises InputError."""


class Fate(Enum):
    """What becomes of a member that is not rewritten."""

    KEPT = auto()
    DROPPED = auto()


class _Opened(NamedTuple):
    file: BinaryIO
    compression: Compression | None
    """The member's own, which `file` no longer has."""
    options: ReadOptions


def check_depth(options: ReadOptions) -> None:
    if len(options.enclosing) >= MAX_DEPTH:
        raise InputError("too_large", f"Archives are nested more than {MAX_DEPTH} deep. Unpack the outer ones.")


def archive_records(members: Iterable[Member], options: ReadOptions) -> Iterator[FileRecord]:
    """Yield the records of all members. Reaching the limit on their size ends them, with an error that says so."""
    ids = UniqueIds()
    has_files = has_read_any = has_overrun = False
    for member in members:
        has_files |= member.is_file
        if not _is_read(member):
            continue
        has_read_any = True
        with ExitStack() as stack:
            try:
                options.allowance.use(0)
                opened = stack.enter_context(_opened(member, options))
            except InputError as error:
                has_overrun = options.allowance.is_exceeded
                if has_overrun:
                    error = InputError(error.code, f"{error.detail} No later member was read.")
                yield _failure(error, (*options.enclosing, member.path))
            else:
                yield from _records(opened, ids)
        if has_overrun:
            return
    if has_files and not has_read_any:
        detail = "The archive has only hidden files, which are not read. Pack them under names without a leading dot."
        yield _failure(InputError("no_text", detail), options.enclosing)


class Sifter:
    """Asks `keep` about the records of one member after another, in the order in which they are read."""

    def __init__(self, options: ReadOptions, keep: Keep) -> None:
        self._options = options
        self._keep = keep
        self._indices = count()

    @contextmanager
    def sifted(self, member: Member) -> Iterator[Fate | BinaryIO]:
        """Yield the member's fate or, if it loses some of its records, a temporary file with its new content."""
        if not _is_read(member):
            yield Fate.KEPT
            return
        allowance = self._options.allowance
        with ExitStack() as stack:
            try:
                opened = stack.enter_context(_opened(member, self._options))
            except InputError:
                allowance.use(0)  # The members beyond the limit were never read, and would be copied unseen.
                yield Fate.KEPT if self._keep(next(self._indices)) else Fate.DROPPED
                return
            # Rewriting reads the member once more, which must not count twice.
            again = replace(opened.options, allowance=replace(allowance))
            kept = bytes(bool(self._keep(next(self._indices))) for _ in _records(opened, UniqueIds()))
            allowance.use(0)
            if all(kept):
                yield Fate.KEPT
            elif not any(kept):
                yield Fate.DROPPED
            else:
                rewritten = cast(BinaryIO, stack.enter_context(tempfile.TemporaryFile()))
                _rewrite(opened._replace(options=again), kept, rewritten)
                yield rewritten


class ShortReads:
    """A file that refuses one long read, with which `zipfile` and `tarfile` would load a list or a name of any size."""

    def __init__(self, file: BinaryIO, max_bytes: int) -> None:
        self._file = file
        self._max_bytes = max_bytes
        self.seek = file.seek
        self.tell = file.tell

    def seekable(self) -> bool:
        return True

    def read(self, size: int = -1) -> bytes:
        if size > self._max_bytes:
            raise InputError(
                "too_large", f"The archive describes its members in more than {self._max_bytes:,} bytes. Split it."
            )
        return self._file.read(size)


def _is_read(member: Member) -> bool:
    parts = [part for part in member.path.lower().split("/") if part not in (".", "..")]
    return member.is_file and not any(part.startswith(".") or part in SYSTEM_NAMES for part in parts)


@contextmanager
def _opened(member: Member, options: ReadOptions) -> Iterator[_Opened]:
    options = replace(options, name=unpacked_name(member.path), enclosing=(*options.enclosing, member.path))
    with ExitStack() as stack:
        file = _stored(member.pieces(), options, stack)
        compression = compression_of(file.read(MAGIC_BYTES))
        if compression:
            file.seek(0)
            file = _stored(unpacked_pieces(file, compression, options.max_unpacked_bytes), options, stack)
        yield _Opened(file, compression, options)


def _stored(pieces: Iterable[bytes], options: ReadOptions, stack: ExitStack) -> BinaryIO:
    file = cast(BinaryIO, stack.enter_context(tempfile.SpooledTemporaryFile(IN_MEMORY_BYTES)))  # noqa: SIM115
    for piece in pieces:
        options.allowance.use(len(piece))
        file.write(piece)
    file.seek(0)
    return file


def _records(opened: _Opened, ids: UniqueIds) -> Iterator[FileRecord]:
    file, _, options = opened
    path = "/".join(options.enclosing)
    file.seek(0)
    format = options.member_format
    if format == "auto":
        format = options.records_format(file.read(IN_MEMORY_BYTES), options.name, None) or "document"
    try:
        if format == "document":
            yield _document(file, ids.take(path), options)
            return
        try:
            records = options.read_enclosed(file, options)
        except InputError as error:
            # A workbook without a column of texts is a document like those around it.
            fields = options.fields
            expects_rows = fields.texts or fields.id or fields.wanted.rules_out_plain_text
            if format != "xlsx" or error.code != "missing_field" or expects_rows:
                raise
            yield _document(file, ids.take(path), options)
            return
        for record in records:
            # A sheet's name may recur in another workbook. A file in an inner archive has its whole path already.
            is_sheet = record.member and records.format == "xlsx"
            record.member = f"{path}/{record.member}" if is_sheet else record.member or path
            yield record
    except InputError as error:
        yield _failure(error, options.enclosing)


def _document(file: BinaryIO, id: str, options: ReadOptions) -> FileRecord:
    if file.seek(0, io.SEEK_END) > options.max_record_bytes:
        raise too_large(options.max_record_bytes)
    file.seek(0)
    content = file.read()
    media_type = f"application/octet-stream; charset={options.charset}" if options.charset else None
    try:
        text, warnings = options.extract(content, options.name, media_type)
    except InputError as error:
        if isinstance(error, UnreadableFileError) or error.code not in ("no_text", "unsupported_file"):
            raise
        raise UnreadableFileError(error.code, error.detail, hashlib.sha256(content).digest()) from None
    return FileRecord(1, {"id": id, "text": text}, None, b"", member="/".join(options.enclosing), warnings=warnings)


def _failure(error: InputError, paths: tuple[str, ...]) -> FileRecord:
    error.__context__ = None  # Like the traceback, it would hold the member's bytes.
    return FileRecord(1, None, error.with_traceback(None), b"", member="/".join(paths).rstrip("/") or None)


def _rewrite(opened: _Opened, kept: bytes, output: BinaryIO) -> None:
    file, compression, options = opened
    with ExitStack() as stack:
        if compression:
            output = stack.enter_context(compression.writer(output))
        options.write_enclosed(options.read_enclosed(file, options), output, lambda index: bool(kept[index]))
