"""Read one input of a command: a file, here or at a URL, or standard input. It may be compressed."""

import contextlib
import hashlib
import io
import os
import sys
import tempfile
from collections.abc import Generator, Hashable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import BinaryIO, Self, cast

from neardup.errors import InputError
from neardup.files.compression import MAGIC_BYTES, Compression, compression_of, unpacked_name, unpacked_pieces
from neardup.files.warning import FileWarning
from neardup_app.cli.stored import path_at
from neardup_app.cli.stored.interface import Names, StoredPath
from neardup_app.cli.stored.on_disk import DiskPath
from neardup_app.cli.stored.searching import Search

MAX_DOCUMENT_BYTES = 256 << 20

_PIECE_BYTES = 1 << 18
_STANDARD_INPUT_DESCRIPTOR = 0


@dataclass(frozen=True, slots=True)
class Input:
    """A file to read, or standard input if `path` is None."""

    path: StoredPath | None
    in_folder: bool = False
    """Whether it was found in a folder, rather than named on the command line."""
    has_records: bool = False
    warnings: tuple[FileWarning, ...] = ()
    """What the user should know about the choice of `has_records`."""
    copy: StoredPath | None = None
    """A file with the unpacked content of a pipe, which is read in its place."""
    found_by: Search | None = field(default=None, repr=False)
    """The folder or the glob that led to it."""
    found_as: Names = field(default=(), repr=False)
    """Its path from that folder, or from that glob's fixed start."""

    @classmethod
    def at(cls, given: str) -> Self:
        """Return the input that an argument names, where `-` is standard input."""
        return cls(None if given == "-" else path_at(given))

    @property
    def label(self) -> str:
        """The path as it was reached. As a document id, it tells apart the files of different folders."""
        return "standard input" if self.path is None else self.path.label

    @property
    def file_name(self) -> str | None:
        """The last part of the path without the suffix of a compression, which helps to tell the format."""
        if self.path is None:
            return None
        return unpacked_name(self.label.split("/")[-1])

    @property
    def size(self) -> int:
        """The input's weight in a progress bar: its bytes where they are known, and at least 1."""
        size, *_ = self.version(as_found=True) or (1,)
        return max(1, size)

    @property
    def can_be_read_again(self) -> bool:
        return self.copy is not None or (self.path is not None and self.path.is_file())

    def version(self, *, as_found: bool = False) -> tuple[int, ...]:
        """Return what `StoredPath.version` does, and nothing for standard input."""
        stored = self.copy or self.path
        return stored.version(as_found=as_found) if stored else ()

    def identity(self) -> Hashable:
        """Return what is the same for all the ways to one file: a link, or a redirected standard input."""
        if self.path is not None:
            return self.path.identity()
        status = os.fstat(_STANDARD_INPUT_DESCRIPTOR)
        return status.st_dev, status.st_ino

    def compression(self) -> Compression | None:
        """Return the compression that the start of the stored file shows."""
        with self.open_as_stored() as file:
            return compression_of(file.read(MAGIC_BYTES))

    def open_as_stored(self) -> BinaryIO:
        """Open an input that can be read again, without unpacking it."""
        stored = self.copy or self.path
        assert stored is not None
        with _as_input_error():
            return stored.open()

    def start(self) -> bytes:
        """Return the first unpacked bytes of an input that can be read again, or none if it cannot be read."""
        with contextlib.suppress(InputError), contextlib.closing(self._pieces()) as pieces:
            return next(pieces, b"")
        return b""

    def content(self) -> bytes:
        """Return the unpacked bytes of an input that is one document."""
        content = io.BytesIO()
        with contextlib.closing(self._pieces()) as pieces:
            for piece in pieces:
                content.write(piece)
                if content.tell() > MAX_DOCUMENT_BYTES:
                    raise InputError("too_large", f"The file has more than {MAX_DOCUMENT_BYTES >> 20} MiB. Split it.")
        return content.getvalue()

    def digest(self) -> bytes | None:
        """Return the SHA-256 of the file as it is stored, or None if it cannot be read again."""
        if self.path is None or not self.path.is_file():
            return None
        with contextlib.suppress(OSError), self.path.open() as file:
            return hashlib.file_digest(cast(io.BufferedReader, file), "sha256").digest()
        return None

    @contextlib.contextmanager
    def open(self) -> Iterator[BinaryIO]:
        """Yield the unpacked input as a seekable file. For a compressed file or a pipe, that takes a temporary file."""
        if self.can_be_read_again and self.compression() is None:
            with self.open_as_stored() as file:
                yield file
        else:
            with tempfile.TemporaryFile() as unpacked:
                unpacked.writelines(self._pieces())
                unpacked.flush()
                yield cast(BinaryIO, unpacked)

    @contextlib.contextmanager
    def kept(self) -> Iterator[Self]:
        """Yield the input in a form that can be read again, so that the start of a pipe can be inspected."""
        if self.can_be_read_again:
            yield self
            return
        with tempfile.TemporaryDirectory(prefix="neardup-") as folder:
            copy = Path(folder, "input")
            with copy.open("wb") as file:
                file.writelines(self._pieces())
            yield replace(self, copy=DiskPath(copy))

    def _pieces(self) -> Generator[bytes]:
        """Yield the unpacked input, and raise a failure to read it as an `InputError`."""
        with _as_input_error(), contextlib.ExitStack() as stack:
            stream = stack.enter_context(self.open_as_stored()) if self.copy or self.path else sys.stdin.buffer
            if compression := compression_of(cast(io.BufferedReader, stream).peek(MAGIC_BYTES)):
                # The user's own files have no limit but the room in TMPDIR.
                yield from unpacked_pieces(stream, compression, sys.maxsize)
                return
            while piece := stream.read(_PIECE_BYTES):
                yield piece


def share_read(file: BinaryIO) -> float:
    """Return how much of the file has been read, from 0 to 1."""
    # A file at a URL has no descriptor, and knows its size.
    size = getattr(getattr(file, "raw", None), "size", None)
    return file.tell() / max(1, os.fstat(file.fileno()).st_size if size is None else size)


def suffix_of(name: str | None) -> str:
    """Return the suffix that tells a file's format: `.csv` for `Rows.CSV.gz`."""
    return Path(unpacked_name(name or "")).suffix.lower()


@contextlib.contextmanager
def _as_input_error() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError("unreadable_file", f"It cannot be read: {error.strerror or error}.") from None
