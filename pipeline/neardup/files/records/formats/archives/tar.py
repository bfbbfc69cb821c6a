"""Read and write tar archives. A compressed one has been unpacked before it gets here."""

import copy
import io
import re
from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING, BinaryIO, NamedTuple, cast

from neardup.errors import InputError
from neardup.files.records.cuts import copy_span
from neardup.files.records.formats.archives.members import (
    Fate,
    Member,
    ShortReads,
    Sifter,
    archive_records,
    check_depth,
)
from neardup.files.records.record import FileRecords
from neardup.files.records.record_format import BinaryFormat, ConfiguredRecords, Keep, ReadOptions
from neardup.files.records.source import CHUNK_BYTES, Source

if TYPE_CHECKING:
    from tarfile import TarFile, TarInfo

BLOCK_BYTES = 512
MAX_HEADER_BYTES = 1 << 20
CHECKSUM = re.compile(rb" *([0-7]{1,7})[ \0]+")


class Entry(NamedTuple):
    member: Member
    start: int
    end: int
    info: "TarInfo | None" = None
    """None for the damaged rest of an archive."""


def _has_magic(start: bytes) -> bool:
    """Check the sum of the first header, which also the oldest archives have."""
    checksum = CHECKSUM.fullmatch(start[148:156])
    if not checksum or b"\0" not in start[:BLOCK_BYTES]:
        return False
    return int(checksum[1], 8) == sum(start[:148] + b" " * 8 + start[156:BLOCK_BYTES])


def _read(source: Source, options: ReadOptions) -> FileRecords:
    check_depth(options)
    head = source.head()
    if head.strip(b"\0") and not _has_magic(head):
        raise InputError("unsupported_file", "The file is not a tar archive, or its start is damaged.")
    members = (entry.member for entry in _entries(source.file))
    return ConfiguredRecords(FORMAT.name, source, archive_records(members, options), options=options)


def _entries(file: BinaryIO) -> Iterator[Entry]:
    """Yield the members, also those of archives that were joined end to end. Damage ends them, as a last member."""
    import tarfile

    size = file.seek(0, io.SEEK_END)
    end = 0
    while (start := _after_zeros(file, end)) < size or start - end < BLOCK_BYTES <= end:
        file.seek(start)
        end = start
        try:
            reader = cast(BinaryIO, ShortReads(file, MAX_HEADER_BYTES))
            archive = tarfile.TarFile(fileobj=reader, encoding="utf-8")
            while (info := archive.next()) and archive.offset > end:
                archive.members.clear()  # type: ignore[attr-defined]  # They would pile up.
                end = archive.offset
                member = Member(_path(info.name), info.isreg(), partial(_pieces, archive, info))
                if end > size:
                    yield Entry(Member(member.path, True, _refuse_rest), info.offset, size)
                    return
                yield Entry(member, info.offset, end, info)
        except (tarfile.TarError, ValueError, OverflowError, RecursionError):
            pass  # The next turn starts at the damage, and gets no further.
        if end == start:
            yield Entry(Member("", True, _refuse_rest), start, size)
            return


def _after_zeros(file: BinaryIO, offset: int) -> int:
    """Return the offset of the first block from `offset` on that is not all zeros, or the length of the file."""
    file.seek(offset)
    while chunk := file.read(CHUNK_BYTES):
        if rest := chunk.lstrip(b"\0"):
            return offset + (len(chunk) - len(rest)) // BLOCK_BYTES * BLOCK_BYTES
        offset += len(chunk)
    return offset


def _path(name: str) -> str:
    """Return the path without a leading "./". Bytes that are not UTF-8 are spelled out, so that paths stay distinct."""
    return name.encode(errors="surrogateescape").decode(errors="backslashreplace").removeprefix("./")


def _pieces(archive: "TarFile", info: "TarInfo") -> Iterator[bytes]:
    import tarfile

    try:
        with cast(BinaryIO, archive.extractfile(info)) as content:
            yield from iter(partial(content.read, CHUNK_BYTES), b"")
    except tarfile.TarError as error:
        raise InputError("damaged_file", f"The member of the tar archive is damaged ({error}).") from None


def _refuse_rest() -> Iterator[bytes]:
    raise InputError("damaged_file", "The tar archive is damaged or cut short. No later member was read.")


def _write_kept(records: FileRecords, output: BinaryIO, keep: Keep) -> None:
    assert isinstance(records, ConfiguredRecords)
    file = records.source.file
    sifter = Sifter(records.options, keep)
    dropped_paths = set()
    copied_to = 0
    for member, start, end, info in _entries(file):
        # A hard link is a second name for the same content, and cannot be unpacked without it.
        is_orphan = info and info.islnk() and _path(info.linkname) in dropped_paths
        with sifter.sifted(member) as fate:
            if fate is Fate.KEPT and not is_orphan:
                dropped_paths.discard(member.path)
                continue
            copy_span(file, copied_to, start, output)
            copied_to = end
            if isinstance(fate, Fate) or info is None:
                dropped_paths.add(member.path)
            else:
                _write_member(info, fate, output)
    size = file.seek(0, io.SEEK_END)
    copy_span(file, copied_to, size, output)
    if copied_to == size:
        output.write(bytes(2 * BLOCK_BYTES))  # The mark of the end was missing.


def _write_member(original: "TarInfo", content: BinaryIO, output: BinaryIO) -> None:
    import tarfile

    info = copy.copy(original)
    info.size = content.seek(0, io.SEEK_END)
    info.type = tarfile.REGTYPE
    info.pax_headers = {
        key: value for key, value in info.pax_headers.items() if key != "size" and not key.startswith("GNU.sparse")
    }
    output.write(info.tobuf(tarfile.PAX_FORMAT, "utf-8"))
    copy_span(content, 0, info.size, output)
    output.write(bytes(-info.size % BLOCK_BYTES))


FORMAT: BinaryFormat = BinaryFormat(
    name="tar",
    suffixes=(".tar",),
    has_magic=_has_magic,
    read=_read,
    write_kept=_write_kept,
)
