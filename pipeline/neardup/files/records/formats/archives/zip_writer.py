"""Write a ZIP archive from the members of another, to a stream that need not seek.

`zipfile` cannot copy a member as it is stored, which is the only way to keep one that is encrypted or damaged.
"""

import copy
import io
import struct
import tempfile
import zlib
from typing import BinaryIO, cast
from zipfile import ZIP_DEFLATED, ZipInfo

from neardup.files.records.cuts import copy_span
from neardup.files.records.source import CHUNK_BYTES

ENCRYPTED_FLAG = 0x1
UTF8_FLAG = 0x800
DEFLATE_VERSION = 20
ZIP64_VERSION = 45
ZIP64_FIELD = 1
# In place of a number, these say that it is in a field of ZIP64.
MAX_16 = 0xFFFF
MAX_32 = 0xFFFFFFFF


def stored_name(info: ZipInfo) -> bytes:
    return info.orig_filename.encode("utf-8" if info.flag_bits & UTF8_FLAG else "cp437")


class ZipWriter:
    def __init__(self, output: BinaryIO) -> None:
        self._output = output
        self._offset = 0
        self._directory: list[bytes] = []

    def copy(self, info: ZipInfo, file: BinaryIO, end: int) -> None:
        """Copy a member, which lies in `file` up to `end`, with its header."""
        self._list(info)
        copy_span(file, info.header_offset, end, self._output)
        self._offset += end - info.header_offset

    def add(self, original: ZipInfo, content: BinaryIO) -> None:
        """Write new content under the name, date and attributes of a member."""
        info = copy.copy(original)
        info.flag_bits &= UTF8_FLAG
        info.compress_type = ZIP_DEFLATED
        info.extract_version = DEFLATE_VERSION
        info.file_size = content.seek(0, io.SEEK_END)
        with tempfile.TemporaryFile() as temporary:
            packed = cast(BinaryIO, temporary)
            info.CRC = _deflate(content, packed)
            info.compress_size = packed.tell()
            self._list(info)
            fields, extra = _shared_fields(info, [])
            header = b"PK\x03\x04" + fields + stored_name(info) + extra
            self._output.write(header)
            copy_span(packed, 0, info.compress_size, self._output)
        self._offset += len(header) + info.compress_size

    def finish(self, comment: bytes) -> None:
        """Write the list of members."""
        for entry in self._directory:
            self._output.write(entry)
        count, size, start = len(self._directory), sum(map(len, self._directory)), self._offset
        if count >= MAX_16 or start + size >= MAX_32:
            versions = (ZIP64_VERSION, ZIP64_VERSION)
            self._output.write(struct.pack("<4sQ2H8x4Q", b"PK\x06\x06", 44, *versions, count, count, size, start))
            self._output.write(struct.pack("<4s4xQL", b"PK\x06\x07", start + size, 1))
            count, size, start = MAX_16, MAX_32, MAX_32
        self._output.write(struct.pack("<4s4x2H2LH", b"PK\x05\x06", count, count, size, start, len(comment)) + comment)

    def _list(self, info: ZipInfo) -> None:
        """Enter the member that is written next in the directory."""
        fields, extra = _shared_fields(info, [self._offset] if self._offset >= MAX_32 else [])
        start = struct.pack("<4s2B", b"PK\x01\x02", info.create_version, info.create_system)
        offset = min(self._offset, MAX_32)
        rest = struct.pack("<H2xH2L", len(info.comment), info.internal_attr, info.external_attr, offset)
        self._directory.append(start + fields + rest + stored_name(info) + extra + info.comment)


def _deflate(content: BinaryIO, output: BinaryIO) -> int:
    """Pack all the content, and return its checksum."""
    compressor = zlib.compressobj(wbits=-zlib.MAX_WBITS)
    checksum = 0
    content.seek(0)
    while piece := content.read(CHUNK_BYTES):
        checksum = zlib.crc32(piece, checksum)
        output.write(compressor.compress(piece))
    output.write(compressor.flush())
    return checksum


def _shared_fields(info: ZipInfo, large_offset: list[int]) -> tuple[bytes, bytes]:
    """Return what a member's header and its entry in the directory have in common, and the extra fields."""
    sizes = [info.compress_size, info.file_size]
    large_numbers = large_offset
    if max(sizes) >= MAX_32:
        large_numbers = [info.file_size, info.compress_size, *large_offset]
        sizes = [MAX_32, MAX_32]
    extra = _without_zip64(info.extra)
    version = info.extract_version
    if large_numbers:
        extra += struct.pack(f"<2H{len(large_numbers)}Q", ZIP64_FIELD, 8 * len(large_numbers), *large_numbers)
        version = max(version, ZIP64_VERSION)
    year, month, day, hour, minute, second = info.date_time
    moment = (hour << 11 | minute << 5 | second // 2, (year - 1980) << 9 | month << 5 | day)
    lengths = (len(stored_name(info)), len(extra))
    return struct.pack(
        "<5H3L2H", version, info.flag_bits, info.compress_type, *moment, info.CRC, *sizes, *lengths
    ), extra


def _without_zip64(extra: bytes) -> bytes:
    kept = b""
    while len(extra) >= 4:
        kind, size = struct.unpack_from("<2H", extra)
        if kind != ZIP64_FIELD:
            kept += extra[: 4 + size]
        extra = extra[4 + size :]
    return kept
