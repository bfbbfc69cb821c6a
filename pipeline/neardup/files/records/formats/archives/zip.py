"""Read ZIP archives, but not the documents that are packaged as one, such as DOCX and EPUB."""

import copy
import io
import re
import stat
import struct
import zipfile
import zlib
from collections.abc import Iterator
from functools import partial
from itertools import chain, pairwise
from typing import BinaryIO, cast

from neardup.errors import InputError
from neardup.files import magic
from neardup.files.chunk_stream import ChunkStream
from neardup.files.compression import BZIP2, XZ, ZSTANDARD, unpacked_pieces
from neardup.files.records.formats.archives.members import (
    Fate,
    Member,
    ShortReads,
    Sifter,
    archive_records,
    check_depth,
)
from neardup.files.records.formats.archives.zip_writer import ENCRYPTED_FLAG, UTF8_FLAG, ZipWriter, stored_name
from neardup.files.records.record import FileRecords
from neardup.files.records.record_format import BinaryFormat, ConfiguredRecords, Keep, ReadOptions
from neardup.files.records.source import CHUNK_BYTES, Source

MAX_DIRECTORY_BYTES = 64 << 20
# By the number of the method. `zipfile` lacks two of them, and unpacks the others without a bound on memory.
COMPRESSIONS = {zipfile.ZIP_BZIP2: BZIP2, zipfile.ZIP_LZMA: XZ._replace(name="LZMA"), 93: ZSTANDARD, 95: XZ}
LZMA_END_MARK_FLAG = 0x2
DAMAGE = (zipfile.BadZipFile, zlib.error, struct.error, EOFError, OSError, ValueError, OverflowError, RuntimeError)
# Of Office, EPUB and iWork.
PACKAGE_PARTS = (
    "[Content_Types].xml",
    "word/document.xml",
    "xl/workbook.xml",
    "META-INF/container.xml",
    "Index/Document.iwa",
)
PACKAGE_START = re.compile(
    rb"PK\x03\x04.{26}(?:\[Content_Types\]\.xml|mimetype|(?:_rels|docProps|word|ppt|xl)/)", re.DOTALL
)


def _has_structure(file: BinaryIO) -> bool:
    """Tell an archive from a packaged document. One that is damaged is told by its first member."""
    try:
        return not _is_package(_open(file))
    except InputError:
        file.seek(0)
        return not PACKAGE_START.match(file.read(64))


def _is_package(archive: zipfile.ZipFile) -> bool:
    names = set(archive.namelist())
    is_open_document = {"content.xml", "META-INF/manifest.xml"} <= names
    return is_open_document or not names.isdisjoint(PACKAGE_PARTS) or archive.namelist()[:1] == ["mimetype"]


def _open(file: BinaryIO) -> zipfile.ZipFile:
    """Read the list of members. The result holds nothing that needs closing."""
    try:
        archive = zipfile.ZipFile(cast(BinaryIO, ShortReads(file, MAX_DIRECTORY_BYTES)))
    except InputError:
        raise
    except DAMAGE as error:
        raise InputError("damaged_file", f"The ZIP archive is damaged or cut short ({error}).") from None
    offsets = {info.header_offset for info in archive.infolist() if 0 <= info.header_offset < archive.start_dir}
    if len(offsets) < len(archive.infolist()):
        raise InputError("damaged_file", "The ZIP archive is damaged (its members overlap, or lie outside it).")
    return archive


def _read(source: Source, options: ReadOptions) -> FileRecords:
    check_depth(options)
    archive = _open(source.file)
    if _is_package(archive):
        raise InputError("unsupported_file", "The file is an Office document, an e-book or the like, not an archive.")
    # Refuse at once what would pass the limit later.
    copy.copy(options.allowance).use(sum(info.file_size for info in archive.infolist()))
    members = (_member(archive, info) for info in archive.infolist())
    return ConfiguredRecords(FORMAT.name, source, archive_records(members, options), options=options)


def _member(archive: zipfile.ZipFile, info: zipfile.ZipInfo) -> Member:
    # Old versions of PowerShell write backslashes.
    path = _name(info).replace("\\", "/").removeprefix("./")
    is_file = not path.endswith("/") and not stat.S_ISLNK(info.external_attr >> 16)
    return Member(path, is_file, partial(_pieces, archive, info))


def _name(info: zipfile.ZipInfo) -> str:
    """Return the member's name. macOS and Linux write UTF-8 without saying so."""
    if info.flag_bits & UTF8_FLAG:
        return info.filename
    try:
        return stored_name(info).decode()
    except UnicodeDecodeError:
        return info.filename


def _pieces(archive: zipfile.ZipFile, info: zipfile.ZipInfo) -> Iterator[bytes]:
    if info.flag_bits & ENCRYPTED_FLAG:
        raise InputError("encrypted_file", "The member of the ZIP archive is encrypted. Unpack it with its password.")
    if info.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED, *COMPRESSIONS):
        raise InputError(
            "unsupported_file",
            f"The member of the ZIP archive is packed by method {info.compress_type}, such as Deflate64 or PPMd. "
            "Unpack it first.",
        )
    try:
        yield from (_unpacked if info.compress_type in COMPRESSIONS else _content)(archive, info)
    except InputError:
        raise
    except DAMAGE as error:
        raise InputError("damaged_file", f"The member of the ZIP archive is damaged ({str(error)[:200]}).") from None


def _content(archive: zipfile.ZipFile, info: zipfile.ZipInfo) -> Iterator[bytes]:
    with archive.open(info) as content:
        yield from iter(partial(content.read, CHUNK_BYTES), b"")


def _unpacked(archive: zipfile.ZipFile, info: zipfile.ZipInfo) -> Iterator[bytes]:
    """Have `zipfile` hand over a member as it is stored, and unpack it here."""
    as_stored = copy.copy(info)
    as_stored.compress_type = zipfile.ZIP_STORED
    as_stored.file_size = info.compress_size
    del as_stored.CRC
    chunks = _content(archive, as_stored)
    if info.compress_type == zipfile.ZIP_LZMA:
        # Turn ZIP's header into that of a .lzma file: the five bytes of properties, and the size or -1.
        first = next(chunks, b"")
        size = -1 if info.flag_bits & LZMA_END_MARK_FLAG else info.file_size
        chunks = chain([first[4:9] + struct.pack("<q", size) + first[9:]], chunks)
    checksum = 0
    packed = io.BufferedReader(ChunkStream(chunks))
    for piece in unpacked_pieces(packed, COMPRESSIONS[info.compress_type], info.file_size):
        checksum = zlib.crc32(piece, checksum)
        yield piece
    if checksum != info.CRC:
        raise zipfile.BadZipFile("its checksum is wrong")


def _write_kept(records: FileRecords, output: BinaryIO, keep: Keep) -> None:
    assert isinstance(records, ConfiguredRecords)
    file = records.source.file
    archive = _open(file)
    ends = dict(pairwise([*sorted(info.header_offset for info in archive.infolist()), archive.start_dir]))
    sifter = Sifter(records.options, keep)
    writer = ZipWriter(output)
    for info in archive.infolist():
        with sifter.sifted(_member(archive, info)) as fate:
            if fate is Fate.KEPT:
                writer.copy(info, file, ends[info.header_offset])
            elif fate is not Fate.DROPPED:
                writer.add(info, fate)
    writer.finish(archive.comment)


FORMAT: BinaryFormat = BinaryFormat(
    name="zip",
    suffixes=(".zip",),
    has_magic=lambda start: start.startswith(magic.ZIP),
    has_structure=_has_structure,
    read=_read,
    write_kept=_write_kept,
)
