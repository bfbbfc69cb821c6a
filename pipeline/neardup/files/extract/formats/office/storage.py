"""Read the streams of a compound file, the container of .doc, .ppt, .xls and .msg."""

import io
from typing import Any


class Storage:
    """A folder in a compound file. Names match in any case."""

    def __init__(self, file: Any, entry: Any, path: tuple[str, ...] = ()) -> None:
        self._file = file
        self._children = entry.kids_dict
        self._path = path

    @classmethod
    def open(cls, content: bytes) -> "Storage":
        """Return the root folder, or raise OSError."""
        import olefile  # type: ignore[import-untyped]

        file = olefile.OleFileIO(io.BytesIO(content))
        return cls(file, file.root)

    def __contains__(self, name: str) -> bool:
        return name.lower() in self._children

    def names(self) -> list[str]:
        """Return the names of the streams and folders, in lower case and sorted."""
        return sorted(self._children)

    def folder(self, name: str) -> "Storage":
        return Storage(self._file, self._children[name.lower()], (*self._path, name))

    def read(self, name: str) -> bytes:
        """Return a stream, or nothing if there is none of that name. Raise EOFError if it is cut short."""
        if name not in self:
            return b""
        content: bytes = self._file.openstream([*self._path, name]).read()
        if len(content) < self._children[name.lower()].size:
            raise EOFError
        return content
