"""Write output files that appear whole or not at all."""

import contextlib
import gzip
import os
import shutil
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO, cast

from neardup_app.cli import exits

_GZIP_LEVEL = 3


@contextlib.contextmanager
def open_output(given: str) -> Iterator[BinaryIO]:
    """Yield a file to write to. `-` is standard output, and a name that ends in `.gz` is gzipped."""
    if given == "-":
        yield sys.stdout.buffer
        sys.stdout.flush()
        return
    with _replacing(Path(given)) as file:
        if given.lower().endswith(".gz"):
            # With no name and no time in the header, the same content gives the same bytes.
            with gzip.GzipFile(filename="", mode="wb", compresslevel=_GZIP_LEVEL, fileobj=file, mtime=0) as packed:
                yield cast(BinaryIO, packed)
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
