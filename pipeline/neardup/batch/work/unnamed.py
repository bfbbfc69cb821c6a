"""A work folder that nothing has to clean up, for a run in one thread that is never resumed."""

import contextlib
import os
import tempfile
from collections.abc import Iterator
from typing import BinaryIO, cast

import numpy as np

from neardup.kernels.arrays import U8

BYTES_IN_MEMORY = 16 << 20


class UnnamedFolder:
    """Keeps its files end to end: in memory while they are small, and then in one temporary file.

    That file has no name, so the system frees it when it is closed or the process ends, even by SIGKILL.
    """

    def __init__(self) -> None:
        self._file = tempfile.SpooledTemporaryFile(BYTES_IN_MEMORY)  # noqa: SIM115
        self._spans: dict[str, range] = {}
        self._is_writing = False

    @contextlib.contextmanager
    def create(self, name: str) -> Iterator[BinaryIO]:
        assert not self._is_writing, "only the last file can grow"
        self._is_writing = True
        try:
            start = self._file.tell()
            yield cast(BinaryIO, self._file)
            self._spans[name] = range(start, self._file.tell())
        finally:
            self._is_writing = False

    def read(self, name: str, start: int = 0, size: int | None = None) -> U8:
        if name not in self._spans:
            raise FileNotFoundError(name)
        span = self._spans[name][start:][:size]
        content = np.empty(len(span), np.uint8)
        self._file.seek(span.start)
        self._file.readinto(content.data)
        self._file.seek(0, os.SEEK_END)  # a task may read one file while it writes another
        return content

    def names(self) -> list[str]:
        return list(self._spans)

    def close(self) -> None:
        self._file.close()
