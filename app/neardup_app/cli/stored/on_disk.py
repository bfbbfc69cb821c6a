"""A file or a folder on this machine."""

import contextlib
import os
import shutil
from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO, Self

from neardup_app.cli import exits
from neardup_app.cli.stored.interface import Kind, Names, is_passed_over


@dataclass(frozen=True, slots=True)
class DiskPath:
    """A `StoredPath`."""

    path: Path

    @property
    def label(self) -> str:
        return os.fsencode(self.path.as_posix()).decode(errors="backslashreplace")

    @property
    def argument(self) -> str:
        return str(self.path)

    @property
    def is_remote(self) -> bool:
        return False

    def joined(self, *names: str) -> Self:
        return type(self)(self.path.joinpath(*names))

    def absolute(self) -> Names:
        return Path(os.path.abspath(self.path)).parts  # noqa: PTH100, since `Path.absolute` would keep `..`

    def resolved(self) -> Names:
        return Path(os.path.realpath(self.path)).parts

    def entry(self) -> Hashable:
        return type(self)(self.path.parent).identity(), self.path.name

    def identity(self) -> Hashable | None:
        try:
            status = self.path.stat()
        except OSError:
            return None
        return status.st_dev, status.st_ino

    def looked_up(self) -> tuple[Kind | None, Self]:
        if self.path.is_file():
            return "file", self
        if self.path.is_dir():
            return "folder", self
        return "stream" if self.path.exists() else None, self

    def is_file(self) -> bool:
        return self.path.is_file()

    def children(self) -> Iterator[tuple[str, Kind, Self]]:
        for entry in self._entries():
            kind, child = self.joined(entry.name).looked_up()
            if kind in ("file", "folder"):
                yield entry.name, kind, child

    def files(self) -> Iterator[tuple[Names, Self]]:
        """Links to folders may lead in a circle, and are not followed."""
        for entry in self._entries():
            if is_passed_over(entry.name):
                continue
            child = self.joined(entry.name)
            if entry.is_dir(follow_symlinks=False):
                yield from (((entry.name, *names), file) for names, file in child.files())
            elif child.is_file():
                yield (entry.name,), child

    def version(self, *, as_found: bool = False) -> tuple[int, ...]:
        try:
            status = self.path.stat()
        except OSError:
            return ()
        return status.st_size, status.st_mtime_ns, status.st_ctime_ns

    def open(self) -> BinaryIO:
        return self.path.open("rb")

    @contextlib.contextmanager
    def create(self, *, make_folders: bool = False) -> Iterator[BinaryIO]:
        """Yield a hidden draft beside the path, which takes its place at the end."""
        path = self.path
        if make_folders:
            path.parent.mkdir(parents=True, exist_ok=True)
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

    def remove(self) -> None:
        self.path.unlink(missing_ok=True)

    def check_writable(self) -> None:
        folder = self._existing_folders()[0]
        if not folder.is_dir():
            raise exits.Failure(f"{self.label} cannot be written: {folder} is not a folder.")
        if not os.access(folder, os.W_OK | os.X_OK):
            raise exits.Failure(f"{self.label} cannot be written: {folder} is read-only.")

    def ignores_case(self) -> bool:
        """Return whether the file system takes `a` and `A` for one name, as those of macOS and Windows do."""
        for folder in self._existing_folders():
            if folder.name.swapcase() != folder.name:
                return DiskPath(folder.with_name(folder.name.swapcase())).identity() == DiskPath(folder).identity()
        return False

    def _existing_folders(self) -> list[Path]:
        """Return those of the folders around the path that exist, the innermost first."""
        return [folder for folder in self.path.absolute().parents if folder.exists()]

    def _entries(self) -> list[os.DirEntry[str]]:
        with os.scandir(self.path) as entries:
            return sorted(entries, key=lambda entry: entry.name)
