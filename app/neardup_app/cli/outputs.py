"""Write output files that appear whole or not at all."""

import contextlib
import os
import shutil
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO

from neardup_app.cli import exits

if TYPE_CHECKING:
    from neardup.files.compression import Compression

Version = tuple[int, int]
"""The size of a file that was written, and when that was."""


@contextlib.contextmanager
def open_output(given: str) -> Iterator[BinaryIO]:
    """Yield a file to write to. `-` is standard output, and a name such as `a.gz` or `a.zst` is compressed."""
    from neardup.files.compression import compression_named

    if given == "-":
        yield sys.stdout.buffer
        sys.stdout.flush()
        return
    with _open_as(given, compression_named(given)) as file:
        yield file


def open_in_folder(given: str, compression: "Compression | None") -> contextlib.AbstractContextManager[BinaryIO]:
    """Open a file to write to, making its folders if need be. Its compression need not fit its name."""
    Path(given).parent.mkdir(parents=True, exist_ok=True)
    return _open_as(given, compression)


def version_of(given: str) -> Version:
    try:
        status = Path(given).stat()
    except OSError:
        return -1, -1
    return status.st_size, status.st_mtime_ns


@contextlib.contextmanager
def _open_as(given: str, compression: "Compression | None") -> Iterator[BinaryIO]:
    with _replacing(Path(given)) as file:
        if compression:
            with compression.writer(file) as packed:
                yield packed
        else:
            yield file


@contextlib.contextmanager
def _replacing(path: Path) -> Iterator[BinaryIO]:
    """Yield a hidden draft beside `path`, which takes its place only if the block ends without an exception."""
    if path.exists() and not path.is_file():
        # A device or a pipe must stay what it is, so it is written directly.
        with path.open("wb") as file:
            yield file
        return
    target = path.resolve()
    # The name is cut so that the draft's name stays within the file system's limit.
    draft = target.with_name(f".{target.name[:40]}.{os.urandom(4).hex()}.part")
    try:
        draft.touch(exist_ok=False)
    except OSError as error:
        raise exits.Failure(f"{path} cannot be written: {error.strerror}.") from None
    try:
        with draft.open("wb") as file:
            if target.exists():
                shutil.copymode(target, draft)
            yield file
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
