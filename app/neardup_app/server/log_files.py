"""The files of the embedded server's log: a base file, incremental files, and the manifest that lists them."""

import os
import re
from pathlib import Path
from typing import NamedTuple

from neardup_app.errors import StartError

LOG_FOLDER = "appendonlydir"
MANIFEST = "appendonly.aof.manifest"
_FIRST_BASE = "appendonly.aof.1.base.rdb"
"""A server writes this on its first start, when it holds nothing."""
_MANIFEST_LINE = re.compile(r"file (?P<name>[\w.-]+) seq \d+ type (?P<kind>[bih])( .*)?")
_SNAPSHOT_SIGNATURES = (b"VALKEY", b"REDIS")


class Damage(StartError):
    """Reports that the log cannot be loaded, and that a repair might lose acknowledged writes."""

    def __init__(self, folder: Path, cause: str) -> None:
        super().__init__(
            f"The data in {folder} is damaged: {cause}. Restore a backup with `neardup restore FILE --data-dir NEW`, "
            f"or copy what precedes the damage with `neardup salvage {folder} --data-dir NEW`."
        )
        self.cause = cause


class LogFiles(NamedTuple):
    base: Path
    """A snapshot of the data, from the last rewrite."""
    increments: list[Path]
    """The commands since, oldest first. The server appends to the last."""
    obsolete: tuple[Path, ...] = ()
    """Files that a rewrite has replaced, and that the server has yet to delete."""


def check_files(folder: Path) -> LogFiles | None:
    """Return the files of the log, or None if nothing was ever stored. Raise `Damage` if any is missing or unlisted.

    The server itself takes a missing manifest or an empty base file for an empty store, and writes over the rest.
    """
    written = [path for path in files_on_disk(folder, "incr") if path.stat().st_size]
    if not (folder / LOG_FOLDER / MANIFEST).exists():
        if not written and all(path.name == _FIRST_BASE for path in files_on_disk(folder, "base")):
            return None
        raise Damage(folder, f"{MANIFEST} is missing")
    files = read_manifest(folder)
    for path in (files.base, *files.increments):
        if not path.exists():
            raise Damage(folder, f"{path.name} is missing")
    for path in written:
        if path not in (*files.increments, *files.obsolete):
            raise Damage(folder, f"{MANIFEST} does not list {path.name}")
    if not is_snapshot(files.base):
        raise Damage(folder, f"{files.base.name} does not begin like a base file")
    return files


def read_manifest(folder: Path) -> LogFiles:
    """Return the files that the manifest lists, whether or not they exist."""
    listed: dict[str, list[Path]] = {"b": [], "i": [], "h": []}
    text = (folder / LOG_FOLDER / MANIFEST).read_text(errors="replace")
    for line in text.splitlines():
        if entry := _MANIFEST_LINE.fullmatch(line):
            listed[entry["kind"]].append(folder / LOG_FOLDER / entry["name"])
        elif not line.startswith("#"):
            raise Damage(folder, f"{MANIFEST} cannot be understood")
    if len(listed["b"]) != 1 or not text.endswith("\n"):
        raise Damage(folder, f"{MANIFEST} is incomplete")
    return LogFiles(listed["b"][0], listed["i"], tuple(listed["h"]))


def write_manifest(folder: Path, files: LogFiles) -> None:
    """Write the manifest of a new log, on which no server runs yet."""
    with (folder / LOG_FOLDER / MANIFEST).open("w") as manifest:
        manifest.write(f"file {files.base.name} seq {sequence_number(files.base)} type b\n")
        for path in files.increments:
            manifest.write(f"file {path.name} seq {sequence_number(path)} type i\n")
    sync(folder / LOG_FOLDER / MANIFEST)


def files_on_disk(folder: Path, kind: str) -> list[Path]:
    """Return the files of one kind, `base` or `incr`, oldest first and whatever the manifest says."""
    name = re.compile(rf"appendonly\.aof\.\d+\.{kind}\.(aof|rdb)")
    return sorted((path for path in folder.glob(f"{LOG_FOLDER}/*") if name.fullmatch(path.name)), key=sequence_number)


def sequence_number(path: Path) -> int:
    return int(path.name.split(".")[2])


def is_snapshot(path: Path) -> bool:
    """Tell whether a file begins like a snapshot, which is what base files and backups are."""
    with path.open("rb") as file:
        return file.read(8).startswith(_SNAPSHOT_SIGNATURES)


def remove_unfinished_rewrites(folder: Path) -> None:
    """Delete what rewrites left behind when they were killed. No server may be running."""
    for path in folder.glob("temp-rewriteaof-*.aof"):
        path.unlink()


def sync(path: Path) -> None:
    """Make a file's bytes, or a folder's names, survive a power cut."""
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
