"""Write output files that appear whole or not at all, on this machine or at a URL."""

import contextlib
import sys
from collections.abc import Iterator
from typing import TYPE_CHECKING, BinaryIO

from neardup_app.cli.stored import path_at

if TYPE_CHECKING:
    from neardup.files.compression import Compression

Version = tuple[int, int]
"""The size of a file that was written, and a number that changes if it is written again."""


@contextlib.contextmanager
def open_output(given: str) -> Iterator[BinaryIO]:
    """Yield a file to write to. `-` is standard output, and a name such as `a.gz` or `a.zst` is compressed."""
    from neardup.files.compression import compression_named

    if given == "-":
        yield sys.stdout.buffer
        sys.stdout.flush()
        return
    with _open_as(given, compression_named(given), make_folders=False) as file:
        yield file


def open_in_folder(given: str, compression: "Compression | None") -> contextlib.AbstractContextManager[BinaryIO]:
    """Open a file to write to, making its folders if need be. Its compression need not fit its name."""
    return _open_as(given, compression, make_folders=True)


def version_of(given: str) -> Version:
    size, stamp, *_ = path_at(given).version() or (-1, -1)
    return size, stamp


@contextlib.contextmanager
def _open_as(given: str, compression: "Compression | None", *, make_folders: bool) -> Iterator[BinaryIO]:
    with path_at(given).create(make_folders=make_folders) as file:
        if compression:
            with compression.writer(file) as packed:
                yield packed
        else:
            yield file
