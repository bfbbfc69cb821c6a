"""The places where a run can keep its files. Tasks on any worker read what tasks on any other wrote."""

import contextlib
import io
import os
from collections.abc import Iterator
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from pathlib import Path
from typing import BinaryIO, Protocol

import numpy as np

from neardup.kernels.arrays import U8


class WorkFolder(Protocol):
    def create(self, name: str) -> AbstractContextManager[BinaryIO]:
        """Yield a file to write. It appears under its name only if the block ends without an exception."""

    def read(self, name: str, start: int = 0, size: int | None = None) -> U8:
        """Return a part of a file as a new array, which is shorter if the file is. Raise `FileNotFoundError`."""

    def names(self) -> list[str]:
        """List the files that are whole."""


@dataclass(frozen=True)
class MemoryFolder:
    """For a small run in one process."""

    _files: dict[str, memoryview] = field(default_factory=dict)

    @contextlib.contextmanager
    def create(self, name: str) -> Iterator[BinaryIO]:
        file = io.BytesIO()
        yield file
        self._files[name] = memoryview(file.getvalue())

    def read(self, name: str, start: int = 0, size: int | None = None) -> U8:
        if name not in self._files:
            raise FileNotFoundError(name)
        return np.frombuffer(self._files[name][start:][:size], np.uint8).copy()

    def names(self) -> list[str]:
        return list(self._files)


@dataclass(frozen=True)
class DiskFolder:
    """Nothing is forced to the disk, which would double a run's time. Checksums show what a power cut has torn."""

    path: Path

    @contextlib.contextmanager
    def create(self, name: str) -> Iterator[BinaryIO]:
        draft = self.path / f".{name}.{os.urandom(4).hex()}"
        try:
            with draft.open("wb") as file:
                yield file
            draft.replace(self.path / name)
        finally:
            draft.unlink(missing_ok=True)

    def read(self, name: str, start: int = 0, size: int | None = None) -> U8:
        with (self.path / name).open("rb") as file:
            left = max(0, os.fstat(file.fileno()).st_size - start)
            content = np.empty(left if size is None else min(size, left), np.uint8)
            file.seek(start)
            return content[: file.readinto(content.data)]

    def names(self) -> list[str]:
        return [path.name for path in self.path.iterdir() if not path.name.startswith(".")]
