"""Hold room on the disk, so that the embedded server has some left when the disk is full."""

import contextlib
import ctypes
import os
import sys
from pathlib import Path

_RESERVE_NAME = "reserve"
_FALLOC_FL_KEEP_SIZE = 1


class Reserve:
    """A file that only takes up room, until it is given up."""

    def __init__(self, folder: Path, size: int) -> None:
        self.size = size
        self._path = folder / _RESERVE_NAME

    def is_held(self) -> bool:
        return self._path.exists() and self._path.stat().st_size >= self.size

    def take(self) -> bool:
        """Create the file, and tell whether there was room for it."""
        try:
            with self._path.open("wb") as file:
                if not _allocate(file.fileno(), 0, self.size, mode=0):
                    file.write(os.urandom(self.size))  # zeros would take no room where the file system compresses
        except OSError:
            self.give_up()
            return False
        return True

    def give_up(self) -> None:
        self._path.unlink(missing_ok=True)


class Headroom:
    """Blocks that are allocated to the log beyond its end, where the file system offers that.

    No other program can take them. So the server, which exits when a write fails, survives a disk that fills at once.
    """

    def __init__(self, size: int) -> None:
        self._size = size
        self._path: Path | None = None
        self._allocated_end = 0

    def top_up(self, path: Path) -> int:
        """Allocate what can be had beyond the end of the file that is appended to. Return how many bytes it has."""
        if path != self._path:
            self._release_finished_file()
            self._path = path
            self._allocated_end = 0
        length = path.stat().st_size
        wanted = self._size
        # Where the whole cannot be had, a part may be: after a restart, what is left from before.
        while wanted >= self._size // 8 and self._allocated_end < length + wanted * 7 // 8:
            with path.open("r+b") as file:
                if _allocate(file.fileno(), length, wanted, mode=_FALLOC_FL_KEEP_SIZE):
                    self._allocated_end = length + wanted
            wanted //= 2
        return max(0, self._allocated_end - length)

    def forget(self) -> None:
        """Count on nothing that was allocated so far. A server that fails to write truncates the file."""
        self._path = None

    def _release_finished_file(self) -> None:
        """Free the blocks beyond the end of a file that the server no longer appends to."""
        if self._path:
            with contextlib.suppress(FileNotFoundError):
                os.truncate(self._path, self._path.stat().st_size)


def _allocate(descriptor: int, offset: int, length: int, mode: int) -> bool:
    """Call Linux's `fallocate`, and tell whether it worked. Python's own cannot leave a file's length as it is."""
    if sys.platform != "linux" or sys.maxsize < 1 << 32:
        return False
    return bool(ctypes.CDLL(None).fallocate(descriptor, mode, ctypes.c_int64(offset), ctypes.c_int64(length)) == 0)
