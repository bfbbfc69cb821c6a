"""Choose, lock and remove the work folder of `neardup dedupe`. It is always a hidden folder of our own making."""

import contextlib
import errno
import hashlib
import os
import shutil
import sys
import time
from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path
from typing import Protocol

from neardup.batch.work.folders import DiskFolder, WorkFolder
from neardup.storage.urls import scheme_of, without_credentials
from neardup_app.cli import exits
from neardup_app.cli.commands.dedupe.paths import Target

_NAME = ".neardup-work"
_LOCK = ".lock"
_SECONDS_FOR_LOCK = 2
"""The workers of a run that has just been killed hold its lock for a moment longer."""


class Place(Protocol):
    @property
    def folder(self) -> WorkFolder: ...

    @property
    def label(self) -> str: ...

    def held(self) -> contextlib.AbstractContextManager[None]:
        """Make the folder, and keep other runs out of it. It is removed at the end if it has been emptied."""

    def empty(self) -> None: ...


class LocalPlace:
    def __init__(self, path: Path, *, given_as: str, makes_parents: bool = True, is_private: bool = True) -> None:
        """`given_as` is the argument to blame if the folder cannot be made."""
        self.folder = DiskFolder(path.absolute())
        self.label = str(path)
        self._path = self.folder.path
        self._given_as = given_as
        self._makes_parents = makes_parents
        self._mode = 0o700 if is_private else 0o777

    @contextlib.contextmanager
    def held(self) -> Iterator[None]:
        new_parents = [parent for parent in self._path.parents if not parent.exists()]
        lock = self._take_lock()
        try:
            yield
        finally:
            if sys.platform == "win32":
                os.close(lock)  # An open file cannot be removed there.
            with contextlib.suppress(OSError):
                if not self.folder.names():
                    shutil.rmtree(self._path)
                    for parent in new_parents:
                        parent.rmdir()  # This fails, rightly, if there is output in it.
            if sys.platform != "win32":
                os.close(lock)

    def empty(self) -> None:
        for path in self._path.iterdir():
            if path.name != _LOCK and not path.is_dir():
                path.unlink(missing_ok=True)

    def _take_lock(self) -> int:
        deadline = time.monotonic() + _SECONDS_FOR_LOCK
        while True:
            descriptor = self._open_lock()
            if _try_to_lock(descriptor) and os.fstat(descriptor).st_nlink:  # A run that ends removes the file.
                return descriptor
            os.close(descriptor)
            if time.monotonic() > deadline:
                raise exits.Failure(f"Another run is using {self.label}. Wait for it, or give --work another folder.")
            time.sleep(0.05)

    def _open_lock(self) -> int:
        try:
            self._path.mkdir(self._mode, parents=self._makes_parents, exist_ok=True)
            # What lies in the folder is trusted, and deleted. Some file systems show root as the owner of everything.
            is_foreign = sys.platform != "win32" and self._path.stat().st_uid not in (0, os.geteuid())
            if self._path.is_symlink() or (is_foreign and any(self._path.iterdir())):
                raise exits.Failure(f"{self.label} is a link, or another user's. Remove it, or give --work a folder.")
            return os.open(self._path / _LOCK, os.O_RDWR | os.O_CREAT, 0o666)
        except OSError as error:
            raise exits.Failure(f"{self._given_as} cannot be written: {error.strerror}.") from None


class RemotePlace:
    """An object store has no locks, so only the runs of this user on this machine are kept apart."""

    def __init__(self, url: str) -> None:
        from neardup.batch.work.remote import RemoteFolder

        self.folder = RemoteFolder(url)
        self.label = without_credentials(url)

    def held(self) -> contextlib.AbstractContextManager[None]:
        stand_in = _in_cache(self.label)
        stand_in.label = self.label
        return stand_in.held()

    def empty(self) -> None:
        self.folder.delete()


def place_for(targets: dict[int, Target], arguments: Namespace) -> Place | None:
    """Return where the same command will look for its work again, or None if it has no lasting output to go by."""
    output = arguments.output
    is_on_cluster = arguments.ray not in (None, "local")
    if arguments.work:
        given = [output] if output and output != "-" else [*arguments.paths, "", *arguments.against]
        name = f"{_NAME}-{_digest(*map(_in_full, given))}"
        if scheme_of(arguments.work):
            return RemotePlace(f"{arguments.work.rstrip('/')}/{name}")
        return LocalPlace(Path(arguments.work, name), given_as=arguments.work, is_private=not is_on_cluster)
    if not targets or output == "-":
        return None
    is_folder = any(target.is_in_folder for target in targets.values())
    if scheme_of(output):
        if not is_on_cluster:
            return _in_cache(_in_full(output))
        folder = output.rstrip("/") if is_folder else output.rpartition("/")[0]
        return RemotePlace(f"{folder}/{_NAME}-{_digest(_in_full(output))}")
    path = Path(output)
    if is_folder:
        return LocalPlace(path / _NAME, given_as=output, is_private=not is_on_cluster)
    if path.exists() and not path.is_file():
        return None  # a device or a pipe
    path = path.resolve() if path.is_symlink() else path
    beside = path.with_name(f"{_NAME}-{_digest(path.name)}")
    return LocalPlace(beside, given_as=output, makes_parents=False, is_private=not is_on_cluster)


def _in_cache(url: str) -> LocalPlace:
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "neardup")
    return LocalPlace(cache / f"{_NAME}-{_digest(url)}", given_as=f"{cache}, which holds the work without --work,")


def _in_full(given: str) -> str:
    return without_credentials(given).rstrip("/") if scheme_of(given) else os.path.realpath(given)


def _digest(*names: str) -> str:
    return hashlib.blake2b(ascii(names).encode(), digest_size=6).hexdigest()


def _try_to_lock(descriptor: int) -> bool:
    """Return False if another process has the lock. A file system that has no locks does not stop the run."""
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        return error.errno not in (errno.EAGAIN, errno.EACCES)
    return True
