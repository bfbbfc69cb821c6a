"""Files that appear whole or not at all."""

import contextlib
import gzip
import os
import shutil
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO, cast

from neardup_app.cli import exits


@contextlib.contextmanager
def writing(given: str) -> Iterator[BinaryIO]:
    """`-` is standard output, and a name that ends in `.gz` is packed."""
    if given == "-":
        yield sys.stdout.buffer
        sys.stdout.flush()
        return
    with _replacing(Path(given)) as file:
        if given.lower().endswith(".gz"):
            with gzip.GzipFile("", "wb", 3, file, mtime=0) as packed:
                yield cast(BinaryIO, packed)
        else:
            yield file


@contextlib.contextmanager
def _replacing(path: Path) -> Iterator[BinaryIO]:
    if path.exists() and not path.is_file():  # a device or a pipe, which must stay what it is
        with path.open("wb") as file:
            yield file
        return
    target = path.resolve()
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
