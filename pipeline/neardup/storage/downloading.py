"""Read a file at a URL as a seekable stream, in few requests and little memory."""

import functools
import io
import os
import shutil
import tempfile
from typing import TYPE_CHECKING, BinaryIO

from neardup.storage.connecting import connect
from neardup.storage.failures import explained, storage_error
from neardup.storage.urls import WEB_SCHEMES, scheme_of

if TYPE_CHECKING:
    from _typeshed import WriteableBuffer

_FIRST_BLOCK_BYTES = 256 << 10
_MAX_BLOCK_BYTES = 8 << 20
_FIRST_BLOCKS_KEPT = 16


class Download(io.RawIOBase):
    """Holds one block. Blocks double while the file is read in order, and are small again after a jump.

    `version` is the size, or -1 if the server does not tell it, and a number that changes with the content.
    """

    def __init__(self, url: str, version: tuple[int, int]) -> None:
        self._url = url
        self._version = version
        self._position = 0
        self._block = b""
        self._block_start = 0
        self._whole: BinaryIO | None = None
        """A temporary copy, if the server cannot send a part."""
        self.size = version[0]
        if self.size < 0:
            self.size = self._download_whole()

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        position = offset + {os.SEEK_SET: 0, os.SEEK_CUR: self._position, os.SEEK_END: self.size}[whence]
        if position < 0:
            raise OSError("A position lies before the start of the file.")  # as for a file on a disk
        self._position = position
        return position

    def readinto(self, buffer: "WriteableBuffer") -> int:
        if self._position >= self.size:
            return 0
        if not 0 <= self._position - self._block_start < len(self._block):
            self._load_block()
        target = memoryview(buffer).cast("B")
        part = memoryview(self._block)[self._position - self._block_start :][: len(target)]
        target[: len(part)] = part
        self._position += len(part)
        return len(part)

    def close(self) -> None:
        self._block = b""
        if self._whole is not None:
            self._whole.close()
        super().close()

    def _load_block(self) -> None:
        is_in_order = self._position == self._block_start + len(self._block)
        wanted = min(max(2 * len(self._block) if is_in_order else 0, _FIRST_BLOCK_BYTES), _MAX_BLOCK_BYTES)
        self._block = b""
        if self._position < _FIRST_BLOCK_BYTES and self._whole is None:
            self._block_start, self._block = 0, _first_block(self._url, self._version)
        else:
            self._block_start = self._position
            self._block = self._read(self._position, min(self._position + wanted, self.size))

    def _read(self, start: int, stop: int) -> bytes:
        if self._whole is None:
            if (block := _read_range(self._url, self.size, start, stop)) is not None:
                return block
            if self._download_whole() != self.size:
                raise _changed(self._url)
        assert self._whole is not None
        self._whole.seek(start)
        return self._whole.read(stop - start)

    def _download_whole(self) -> int:
        files, path = connect(self._url)
        self._whole = tempfile.TemporaryFile()  # noqa: SIM115, since `close` closes it
        with explained(self._url), files.open(path, "rb", block_size=0) as stream:
            shutil.copyfileobj(stream, self._whole, _FIRST_BLOCK_BYTES)
        return self._whole.tell()


@functools.lru_cache(_FIRST_BLOCKS_KEPT)
def _first_block(url: str, version: tuple[int, int]) -> bytes:
    """Return the start of a file, which is read several times to tell its compression and its format."""
    size, _ = version
    block = _read_range(url, size, 0, min(size, _FIRST_BLOCK_BYTES))
    assert block is not None
    return bytes(block)


def _read_range(url: str, size: int, start: int, stop: int) -> bytes | None:
    """Return a part of a file of this size, or None if it does not start at 0 and the server cannot send parts."""
    files, path = connect(url)
    block: bytes
    with explained(url):
        if scheme_of(url) in WEB_SCHEMES:
            # `cat_file` would not notice a server that ignores the range.
            with files.open(path, "rb", size=size, cache_type="none") as file:
                file.seek(start)
                try:
                    block = file.read(stop - start)
                except ValueError:
                    return None
        else:
            block = files.cat_file(path, start=start, end=stop)
    if len(block) != stop - start:
        raise _changed(url)
    return bytes(block)


def _changed(url: str) -> OSError:
    return storage_error(url, "it changed while it was being read. Try again")
