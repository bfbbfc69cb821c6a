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

from neardup.errors import InputError

MAGIC_BYTES = 10
"""This much of a file's start tells its compression."""
_PIECE_BYTES = 1 << 20


class Compression(NamedTuple):
    name: str
    suffixes: tuple[str, ...]
    magic: re.Pattern[bytes]
    reader: Callable[[BinaryIO], Any]
    """Wraps a compressed stream. Closing the result leaves that stream open."""
    writer: Callable[[BinaryIO], Any]
    """Wraps a stream to write to, likewise."""


def _zstd_reader(file: BinaryIO) -> Any:
    return zstandard.ZstdDecompressor().stream_reader(file, read_across_frames=True, closefd=False)


def _gzip_writer(file: BinaryIO) -> Any:
    # With no name and no time in the header, the same content gives the same bytes.
    return gzip.GzipFile(filename="", mode="wb", compresslevel=3, fileobj=file, mtime=0)


COMPRESSIONS = (
    Compression(
        "gzip", (".gz",), re.compile(rb"\x1f\x8b"), lambda file: gzip.GzipFile(fileobj=file, mode="rb"), _gzip_writer
    ),
    Compression(
        "Zstandard",
        (".zst", ".zstd"),
        re.compile(rb"\x28\xb5\x2f\xfd"),
        _zstd_reader,
        lambda file: zstandard.ZstdCompressor().stream_writer(file, closefd=False),
    ),
    Compression("xz", (".xz",), re.compile(rb"\xfd7zXZ"), lzma.LZMAFile, partial(lzma.LZMAFile, mode="wb", preset=1)),
    Compression("bzip2", (".bz2",), re.compile(rb"BZh\d(1AY|\x17rE8)"), bz2.BZ2File, partial(bz2.BZ2File, mode="wb")),
)


def compression_of(start: bytes) -> Compression | None:
    """Return the compression that a file's first bytes show."""
    return next((each for each in COMPRESSIONS if each.magic.match(start)), None)


def compression_named(name: str) -> Compression | None:
    """Return the compression that a file's name stands for."""
    return next((each for each in COMPRESSIONS if name.lower().endswith(each.suffixes)), None)


def unpacked_name(name: str) -> str:
    """Drop the suffix of a compression.

    >>> unpacked_name("Rows.CSV.zst")
    'Rows.CSV'
    """
    return name.rpartition(".")[0] if compression_named(name) else name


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
