"""Tell a torn tail of the log from damage, and repair it.

The server acknowledges a write only once it is whole on disk. So a last write that is not whole was never
acknowledged, and can be cut off. Anything else that cannot be read may hide acknowledged writes, and is left alone.
"""

import logging
import mmap
import os
import re
import time
from collections.abc import Container
from pathlib import Path
from typing import NamedTuple

from neardup_app.errors import StartError
from neardup_app.server.log_files import Damage, sync

_ARGUMENT_COUNT = re.compile(rb"\*([1-9]\d{0,9})\r\n")
_ARGUMENT_LENGTH = re.compile(rb"\$(\d{1,10})\r\n")
_CUT_HEADER = re.compile(rb"([*$]\d{0,10}\r?)?")
_START_OF_A_COMMAND = re.compile(rb"\r\n\*\d+\r\n\$\d+\r\n[A-Za-z]+\r\n")
_LINE_END = b"\r\n"
_BLOCK_BYTES = 1 << 20

log = logging.getLogger(__name__)


class Scan(NamedTuple):
    whole_bytes: int
    """How many bytes at the start of the file are whole commands and whole transactions."""
    is_damaged: bool
    """Whether what follows them is anything other than one unfinished write and zeros."""


class _Cut(Exception):
    """The file ends within a command."""


class _Unreadable(Exception):
    """The bytes are not what the server writes."""


def ends_like_a_command(path: Path) -> bool:
    """Tell quickly whether a file is empty or ends as every command does.

    The server does not look at that ending, so it would load a last value that a power cut has filled with zeros.
    """
    with path.open("rb") as file:
        file.seek(max(0, path.stat().st_size - len(_LINE_END)))
        return file.read() in (b"", _LINE_END)


def repair(folder: Path, path: Path) -> bool:
    """Move a torn tail from the last incremental file to a file of its own, and tell whether there was one."""
    whole_bytes, is_damaged = scan(path)
    if is_damaged:
        raise Damage(folder, f"{path.name} cannot be read beyond byte {whole_bytes:,}")
    torn_bytes = path.stat().st_size - whole_bytes
    if not torn_bytes:
        return False
    copy = folder / f"torn-{time.time_ns()}-{path.name}-from-{whole_bytes}"
    try:
        with path.open("rb") as source, copy.open("xb") as target:
            source.seek(whole_bytes)
            while block := source.read(_BLOCK_BYTES):
                target.write(block.rstrip(b"\0"))
                target.seek(source.tell() - whole_bytes)  # zeros become a hole, which takes no room on a full disk
            target.truncate(torn_bytes)
        sync(copy)
        sync(folder)
    except OSError as error:
        copy.unlink(missing_ok=True)
        raise StartError(
            f"The log in {folder} ends in an unfinished write of {torn_bytes:,} bytes, which cannot be set aside "
            f"({error.strerror}). Make room for it, and start again."
        ) from None
    os.truncate(path, whole_bytes)
    sync(path)
    log.warning("the log ended in an unfinished write; its %d bytes were moved to %s", torn_bytes, copy)
    return True


def scan(path: Path, command_names: Container[bytes] | None = None) -> Scan:
    """Find how much of an incremental file can be loaded. `command_names`, in lower case, are those to accept."""
    if not path.stat().st_size:
        return Scan(0, is_damaged=False)
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
        end = _end_without_zeros(content)
        position = whole_bytes = 0
        in_transaction = False
        try:
            while position < end:
                name, position = _read_command(content, position, end)
                is_known = name.isalpha() if command_names is None else name in command_names
                is_misplaced = name == (b"multi" if in_transaction else b"exec")
                if is_misplaced or not is_known:
                    raise _Unreadable
                if name in (b"multi", b"exec"):
                    in_transaction = name == b"multi"
                if not in_transaction:
                    whole_bytes = position
        except _Unreadable:
            return Scan(whole_bytes, is_damaged=True)
        except _Cut:
            pass
        return Scan(whole_bytes, is_damaged=False)


def _end_without_zeros(content: mmap.mmap) -> int:
    end = len(content)
    while end:
        start = max(0, end - _BLOCK_BYTES)
        if kept := content[start:end].rstrip(b"\0"):
            return start + len(kept)
        end = start
    return 0


def _read_command(content: mmap.mmap, position: int, end: int) -> tuple[bytes, int]:
    """Return the name of the command at `position`, in lower case, and where the next one begins."""
    argument_count, position = _read_header(_ARGUMENT_COUNT, content, position, end)
    name = b""
    for index in range(argument_count):
        length, start = _read_header(_ARGUMENT_LENGTH, content, position, end)
        position = start + length + len(_LINE_END)
        if position > end:
            # A damaged length also reaches past the end, but then over the commands that follow it.
            raise _Unreadable if _START_OF_A_COMMAND.search(content, start, end) else _Cut
        if content[start + length : position] != _LINE_END:
            raise _Unreadable
        if index == 0:
            name = content[start : start + length].lower()
    return name, position


def _read_header(pattern: re.Pattern[bytes], content: mmap.mmap, position: int, end: int) -> tuple[int, int]:
    """Return the number in a line such as `*3` or `$5`, and where the line ends."""
    if header := pattern.match(content, position, end):
        return int(header[1]), header.end()
    raise _Cut if _CUT_HEADER.fullmatch(content, position, end) else _Unreadable
