"""What the commands need of a file or a folder, wherever it is."""

from collections.abc import Hashable, Iterator
from contextlib import AbstractContextManager
from typing import BinaryIO, Literal, Protocol, Self

Kind = Literal["file", "folder", "stream"]
"""A stream is a pipe or a device."""
Names = tuple[str, ...]
"""A relative path, in parts."""

# What Spark, Hadoop and Dask leave beside their shards. A copy would vouch for shards that it does not describe.
_MARKERS = ("_SUCCESS", "_metadata", "_common_metadata")
_MARKER_STARTS = ("_committed_", "_started_")


class StoredPath(Protocol):
    """Can be pickled. Its `repr` is the same in every run, and has no credentials."""

    @property
    def label(self) -> str:
        """The path as it was reached, without credentials."""

    @property
    def argument(self) -> str:
        """What `path_at` takes to give this path."""

    @property
    def is_remote(self) -> bool: ...

    def joined(self, *names: str) -> Self: ...

    def absolute(self) -> Names:
        """Return the whole path in parts. Links are not followed."""

    def resolved(self) -> Names:
        """Return the whole path in parts, with links followed."""

    def entry(self) -> Hashable:
        """Return what is the same for all paths to one entry of a folder. A link to a file is an entry of its own."""

    def identity(self) -> Hashable | None:
        """Return what is the same for all ways to one file, links included. It may be None if there is no file."""

    def looked_up(self) -> tuple[Kind | None, Self]:
        """Return what is there, if anything, and a path that remembers what was learnt of a file."""

    def is_file(self) -> bool:
        """Return whether a path that was found is a file, and so can be read again."""

    def children(self) -> Iterator[tuple[str, Kind, Self]]:
        """Yield the files and folders directly in a folder, by name."""

    def files(self) -> Iterator[tuple[Names, Self]]:
        """Yield a folder's files at any depth, by name, without whatever `is_passed_over`."""

    def version(self, *, as_found: bool = False) -> tuple[int, ...]:
        """Return the size, and more values of which one changes when the file is written. Return none for no file.

        With `as_found`, those from when the file was found will do.
        """

    def open(self) -> BinaryIO: ...

    def create(self, *, make_folders: bool = False) -> AbstractContextManager[BinaryIO]:
        """Yield a file to write, which appears only if the block ends without an exception."""

    def remove(self) -> None:
        """Delete a file, or raise `OSError`."""

    def check_writable(self) -> None:
        """End the command if it is clear already that this file cannot be created, with its folders."""


def is_passed_over(name: str) -> bool:
    """Return whether an entry of a folder is hidden, or is the marker of a job."""
    return name.startswith((".", *_MARKER_STARTS)) or name in _MARKERS
