"""`neardup restore` and `neardup salvage`: fill a new data folder from a backup, or from a damaged folder.

Neither changes its source or replaces data. The new log is put in place only once a server has loaded it.
"""

import contextlib
import os
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path

import redis

from neardup_app.errors import StartError
from neardup_app.server import log_files, torn_tail
from neardup_app.server.data_folder import has_data, lock_for_service
from neardup_app.server.embedded import embedded_server
from neardup_app.server.log_files import LOG_FOLDER, Damage, LogFiles

_DRAFT_NAME = ".incoming"
_RESTORED_BASE = "appendonly.aof.2.base.rdb"
"""Not the first, which `check_files` takes to be empty."""


def restore(backup: Path, folder: Path) -> None:
    """Make `folder` a data folder that holds what the backup does."""
    if not log_files.is_snapshot(backup):
        raise StartError(f"{backup} is not a file that `neardup backup` wrote. If it is compressed, unpack it first.")
    try:
        with _drafting(folder) as draft:
            base = draft / LOG_FOLDER / _RESTORED_BASE
            _copy(backup, base)
            log_files.write_manifest(draft, LogFiles(base, []))
    except Damage:
        raise StartError(f"{backup} is damaged or incomplete. Nothing was restored.") from None


def salvage(damaged: Path, folder: Path) -> list[str]:
    """Make `folder` a data folder with the writes in `damaged` up to the first damage. Return notes on what is lost."""
    damaged = damaged.expanduser().resolve()
    if not has_data(damaged):
        raise StartError(f"There is no data in {damaged}.")
    if damaged == folder.expanduser().resolve():
        raise StartError("Give a new folder as --data-dir. The damaged one is left as it is.")
    try:
        with lock_for_service(damaged), _drafting(folder) as draft:
            return _copy_readable_part(damaged, draft)
    except Damage as damage:
        raise StartError(
            f"Nothing can be salvaged from {damaged}, because all writes build on the base file: {damage.cause}. "
            "Restore a backup, or import the documents into a new data folder."
        ) from None


@contextlib.contextmanager
def _drafting(folder: Path) -> Iterator[Path]:
    """Yield a data folder to write a log into. If a server can then load that log, it becomes the log of `folder`."""
    folder = folder.expanduser().resolve()
    with lock_for_service(folder):
        if has_data(folder):
            raise StartError(f"{folder} already holds data. Move it away, or choose another --data-dir.")
        draft = folder / _DRAFT_NAME
        shutil.rmtree(draft, ignore_errors=True)  # left by a run that was killed
        try:
            (draft / LOG_FOLDER).mkdir(parents=True)
            yield draft
            with embedded_server(draft):
                pass
            log_files.sync(draft / LOG_FOLDER)
            (draft / LOG_FOLDER).replace(folder / LOG_FOLDER)
            log_files.sync(folder)
        finally:
            shutil.rmtree(draft, ignore_errors=True)


def _copy_readable_part(damaged: Path, draft: Path) -> list[str]:
    files, notes = _find_files(damaged)
    if not files.base.exists():
        raise Damage(damaged, f"{files.base.name} is missing")
    _copy(files.base, draft / LOG_FOLDER / files.base.name)
    command_names = _command_names()
    copied = []
    for path in files.increments:
        if not path.exists():
            notes.append(f"{path.name} is missing. Its writes and all later ones are left out.")
            break
        whole_bytes = torn_tail.scan(path, command_names).whole_bytes
        _copy(path, draft / LOG_FOLDER / path.name, whole_bytes)
        copied.append(path)
        if whole_bytes < (size := path.stat().st_size):
            notes.append(f"{path.name} is readable for {whole_bytes:,} of {size:,} bytes. Later writes are left out.")
            break
    log_files.write_manifest(draft, LogFiles(files.base, copied))
    return notes


def _find_files(damaged: Path) -> tuple[LogFiles, list[str]]:
    """Return the files that the log should have: those in the manifest or, failing that, those that the names imply."""
    bases = log_files.files_on_disk(damaged, "base")
    increments = log_files.files_on_disk(damaged, "incr")
    with contextlib.suppress(Damage, FileNotFoundError):
        files = log_files.read_manifest(damaged)
        if all(path in (*files.increments, *files.obsolete) or not path.stat().st_size for path in increments):
            return files, []
    if not bases:
        raise Damage(damaged, "there is none")
    numbers = [log_files.sequence_number(path) for path in increments]
    without_gaps = range(numbers[0], numbers[-1] + 1) if numbers else ()
    increments = [damaged / LOG_FOLDER / f"appendonly.aof.{number}.incr.aof" for number in without_gaps]
    # A second base file is from a rewrite that did not finish, so the incremental files still follow the first.
    return LogFiles(bases[0], increments), ["The manifest was made anew from the names of the files."]


def _command_names() -> set[bytes]:
    """Ask an empty server which commands there are, so that a damaged name is recognised."""
    with (
        tempfile.TemporaryDirectory(prefix="neardup-") as empty,
        embedded_server(Path(empty)) as url,
        redis.Redis.from_url(url, protocol=2) as client,
    ):
        return {os.fsencode(name) for name in client.command_list()}


def _copy(source: Path, target: Path, length: int | None = None) -> None:
    shutil.copyfile(source, target)
    if length is not None:
        os.truncate(target, length)
    log_files.sync(target)
