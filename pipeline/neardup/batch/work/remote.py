"""A work folder at a URL, for workers that share no disk."""

import contextlib
import glob
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import BinaryIO

import numpy as np

from neardup.kernels.arrays import U8
from neardup.storage import uploading
from neardup.storage.connecting import connect
from neardup.storage.failures import StorageError, explained
from neardup.storage.urls import without_credentials

_REQUEST_BYTES = 16 << 20
"""A reply is held twice while it is copied, so a large part is read in several."""


@dataclass(frozen=True, repr=False)
class RemoteFolder:
    """A `WorkFolder` that holds only its URL. Each process connects with the credentials of its own environment."""

    url: str

    def __repr__(self) -> str:
        return f"RemoteFolder({without_credentials(self.url)!r})"

    def create(self, name: str) -> AbstractContextManager[BinaryIO]:
        return uploading.create(self._url_of(name))

    def read(self, name: str, start: int = 0, size: int | None = None) -> U8:
        url = self._url_of(name)
        files, path = connect(url)
        if size:
            # Most reads lie within the file, and take one request. S3 refuses one that starts past the end.
            with contextlib.suppress(StorageError):
                return _read_part(url, start, size)
        with explained(url):
            rest = max(0, files.size(path) - start)
        return _read_part(url, start, rest if size is None else min(size, rest))

    def names(self) -> list[str]:
        return [name for name in self._all_names() if not name.startswith(".")]

    def delete(self) -> None:
        """Delete the files in the folder, and the folder if that leaves it empty."""
        files, path = connect(self.url)
        paths = [f"{path}/{name}" for name in self._all_names()]
        with explained(self.url):
            if any(map(glob.has_magic, paths)):
                for each in paths:  # `rm` would take them for globs.
                    files.rm_file(each)
            elif paths:
                files.rm(paths)
        if not files.async_impl:  # An object store has no folders, and would delete an empty bucket.
            with contextlib.suppress(Exception):
                files.rmdir(path)

    def _all_names(self) -> list[str]:
        files, path = connect(self.url)
        try:
            with explained(self.url):
                listed = files.ls(path, detail=True)
        except FileNotFoundError:
            return []
        names = [entry["name"].rpartition("/")[2] for entry in listed if entry["type"] == "file"]
        return [name for name in names if name]

    def _url_of(self, name: str) -> str:
        return f"{self.url.rstrip('/')}/{name}"


def _read_part(url: str, start: int, size: int) -> U8:
    files, path = connect(url)
    content = np.empty(size, np.uint8)
    for done in range(0, size, _REQUEST_BYTES):
        wanted = min(_REQUEST_BYTES, size - done)
        with explained(url):
            reply = files.cat_file(path, start=start + done, end=start + done + wanted)
        content[done : done + len(reply)] = np.frombuffer(reply, np.uint8)
        if len(reply) < wanted:
            return content[: done + len(reply)]
    return content
