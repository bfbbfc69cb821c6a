"""Recognise, unpack and write compressed files: gzip, Zstandard, xz and bzip2."""

import bz2
import contextlib
import gzip
import io
import lzma
import re
import tempfile
import zlib
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, BinaryIO, NamedTuple, cast

import zstandard

from neardup.errors import FailedAllocationError, InputError
from neardup.files.chunk_stream import ChunkStream

MAGIC_BYTES = 10
"""This much of a file's start tells its compression."""
_PIECE_BYTES = 1 << 20
_PACKED_BYTES = 1 << 16
# The most that `zstd --long` uses. Memory is taken only as the content fills the window.
_ZSTD_WINDOW_BYTES = 1 << 31
# Four bytes can stand for 128 KiB, so this much unpacks to 32 MiB at most.
_ZSTD_STEP_BYTES = 1 << 10


class Compression(NamedTuple):
    name: str
    suffixes: tuple[str, ...]
    magic: re.Pattern[bytes]
    reader: Callable[[BinaryIO], Any]
    """Wraps a compressed stream. Closing the result leaves that stream open."""
    writer: Callable[[BinaryIO], Any]
    """Wraps a stream to write to, likewise."""


class _ZstdDecompressor:
    """Unpacks one frame in bounded pieces, with the interface of the decompressors in `lzma` and `bz2`.

    The library's stream reader ends silently where a file is cut short, and its decompressor has no limit on output.
    """

    def __init__(self, context: zstandard.ZstdDecompressor) -> None:
        self._frame = context.decompressobj()
        self._input = memoryview(b"")

    @property
    def eof(self) -> bool:
        return self._frame.eof

    @property
    def needs_input(self) -> bool:
        return not self._input

    @property
    def unused_data(self) -> bytes:
        return self._frame.unused_data + self._input

    def decompress(self, data: bytes, max_length: int) -> bytes:
        if data:
            self._input = memoryview(data)
        output = bytearray()
        while self._input and len(output) < max_length and not self.eof:
            output += self._frame.decompress(self._input[:_ZSTD_STEP_BYTES])
            self._input = self._input[_ZSTD_STEP_BYTES:]
        return bytes(output)


def _frame_pieces(file: BinaryIO, new_decompressor: Callable[[], Any]) -> Iterator[bytes]:
    """Yield the content of frames that follow each other, perhaps padded with zeros.

    The files of `lzma` and `bz2` would take a damaged later frame for trailing rubbish, and ignore it.
    """
    packed = b""
    while packed := packed or file.read(_PACKED_BYTES):
        packed = packed.lstrip(b"\0")
        if not packed:
            continue
        decompressor = new_decompressor()
        while not decompressor.eof:
            if not packed and decompressor.needs_input and not (packed := file.read(_PACKED_BYTES)):
                raise EOFError("it ends in the middle of its data")
            if piece := decompressor.decompress(packed, _PIECE_BYTES):
                yield piece
            packed = b""
        packed = decompressor.unused_data


def _frame_reader(file: BinaryIO, new_decompressor: Callable[[], Any]) -> BinaryIO:
    return io.BufferedReader(ChunkStream(_frame_pieces(file, new_decompressor)))


def _zstd_reader(file: BinaryIO) -> BinaryIO:
    context = zstandard.ZstdDecompressor(max_window_size=_ZSTD_WINDOW_BYTES)
    return _frame_reader(file, partial(_ZstdDecompressor, context))


class _ZstdWriter(io.BufferedIOBase):
    """Writes one frame. The library's own writer would `tell` packed bytes, which `zipfile` would take for offsets."""

    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self._frame = zstandard.ZstdCompressor(write_checksum=True).compressobj()

    def writable(self) -> bool:
        return True

    def write(self, content: Any) -> int:
        self._file.write(self._frame.compress(content))
        return memoryview(content).nbytes

    def close(self) -> None:
        try:
            if not self.closed:
                self._file.write(self._frame.flush())
        finally:
            super().close()


class _GzipWriter(io.BufferedIOBase):
    """Writes gzip in one member or several. They hold no name and no time, so the same content gives the same bytes."""

    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self._member: Any = None
        self._is_empty = True

    def writable(self) -> bool:
        return True

    def write(self, content: Any) -> int:
        if self._member is None:
            self._member = zlib.compressobj(level=3, wbits=16 + zlib.MAX_WBITS)
            self._is_empty = False
        self._file.write(self._member.compress(content))
        return memoryview(content).nbytes

    def end_member(self) -> None:
        member, self._member = self._member, None
        if member is not None:
            self._file.write(member.flush())

    def close(self) -> None:
        try:
            if self._is_empty:
                self.write(b"")
            self.end_member()
        finally:
            super().close()


def end_gzip_member(output: object) -> None:
    """If `output` is our writer of gzip, make what follows a member of its own, which tools can seek to."""
    if isinstance(output, _GzipWriter):
        output.end_member()


GZIP = Compression(
    "gzip", (".gz", ".tgz"), re.compile(rb"\x1f\x8b"), lambda file: gzip.GzipFile(fileobj=file, mode="rb"), _GzipWriter
)
ZSTANDARD = Compression(
    "Zstandard",
    (".zst", ".zstd", ".tzst"),
    # The second is a skippable frame, with which pzstd starts.
    re.compile(rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18"),
    _zstd_reader,
    _ZstdWriter,
)
XZ = Compression(
    "xz",
    (".xz", ".txz"),
    re.compile(rb"\xfd7zXZ"),
    partial(_frame_reader, new_decompressor=lzma.LZMADecompressor),
    partial(lzma.LZMAFile, mode="wb", preset=1),
)
BZIP2 = Compression(
    "bzip2",
    (".bz2", ".tbz2", ".tbz"),
    re.compile(rb"BZh\d(1AY|\x17rE8)"),
    partial(_frame_reader, new_decompressor=bz2.BZ2Decompressor),
    partial(bz2.BZ2File, mode="wb"),
)
COMPRESSIONS = (GZIP, ZSTANDARD, XZ, BZIP2)


def compression_of(start: bytes) -> Compression | None:
    """Return the compression that a file's first bytes show."""
    return next((each for each in COMPRESSIONS if each.magic.match(start)), None)


def compression_named(name: str) -> Compression | None:
    """Return the compression that a file's name stands for."""
    return next((each for each in COMPRESSIONS if name.lower().endswith(each.suffixes)), None)


def unpacked_name(name: str) -> str:
    """Drop the suffix of a compression.

    >>> unpacked_name("Rows.CSV.zst"), unpacked_name("letters.tgz")
    ('Rows.CSV', 'letters.tar')
    """
    if not compression_named(name):
        return name
    stem, _, suffix = name.rpartition(".")
    return f"{stem}.tar" if suffix.lower().startswith("t") else stem


def unpacked_pieces(file: BinaryIO, compression: Compression, max_bytes: int) -> Iterator[bytes]:
    """Yield the content of a compressed stream. Refuse one that is damaged, or larger than `max_bytes` unpacked."""
    size = 0
    try:
        with compression.reader(file) as reader:
            while piece := reader.read(_PIECE_BYTES):
                size += len(piece)
                if size > max_bytes:
                    raise InputError("too_large", f"Unpacked, the file has more than {max_bytes:,} bytes. Split it.")
                yield piece
    except (OSError, EOFError, zlib.error, lzma.LZMAError, zstandard.ZstdError) as error:
        if "not enough memory" in str(error):  # Zstandard has no exception of its own for that
            raise FailedAllocationError(compression.name) from None
        raise InputError("damaged_file", f"The {compression.name} file is damaged or cut short ({error}).") from None


def unpack_bytes(content: bytes, max_bytes: int) -> bytes:
    """Return the content unpacked, or as it is if it is not compressed."""
    compression = compression_of(content)
    return b"".join(unpacked_pieces(io.BytesIO(content), compression, max_bytes)) if compression else content


@contextlib.contextmanager
def unpacked_file(file: BinaryIO, max_bytes: int) -> Iterator[BinaryIO]:
    """Yield a seekable file as it is or, if it is compressed, a temporary file with its content."""
    file.seek(0)
    compression = compression_of(file.read(MAGIC_BYTES))
    file.seek(0)
    if compression is None:
        yield file
        return
    with tempfile.TemporaryFile() as unpacked:
        unpacked.writelines(unpacked_pieces(file, compression, max_bytes))
        unpacked.seek(0)
        yield cast(BinaryIO, unpacked)
