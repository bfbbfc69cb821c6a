"""Read the text boxes of a .doc, which anydoc leaves out. A flyer or a form may have all its content in them.

The names in parentheses are those of the specification [MS-DOC].
"""

import re
import struct
from collections.abc import Iterator

from neardup.errors import InputError
from neardup.files.extract.formats.office.storage import Storage
from neardup.files.extract.limits import check_size

# Offsets in the file's header (Fib).
VERSION_AT = 0x02
FLAGS_AT = 0x0A
STORY_LENGTHS_AT = 0x4C
PIECE_TABLE_AT = 0x1A2
WORD_6_TO_95 = range(101, 106)
USES_SECOND_TABLE = 0x200
ONE_BYTE_CHARACTERS = 1 << 30
# A field is \x13, its instruction, \x14, its result and \x15. One without a result has no \x14.
FIELD_INSTRUCTION = re.compile("\x13[^\x13\x14\x15]*[\x14\x15]")
PARAGRAPH_END = re.compile("[\r\x07\x0b\x0c]")
CONTROLS = dict.fromkeys(range(32)) | {0x09: "\t", 0x1E: "-"}


def refuse_old_version(root: Storage) -> None:
    (version,) = struct.unpack_from("<H", root.read("WordDocument"), VERSION_AT)
    if version in WORD_6_TO_95:
        raise InputError("unsupported_file", "The Word document is older than Word 97. Save it as DOCX.")


def text_boxes(root: Storage, max_bytes: int) -> list[str]:
    """Return the paragraphs of the text boxes in the body."""
    stream = root.read("WordDocument")
    # The body, footnotes, headers, macros, comments, endnotes and text boxes lie end to end in one run of characters.
    *earlier, length = struct.unpack_from("<7I", stream, STORY_LENGTHS_AT)
    if not length:
        return []
    check_size(length, max_bytes)
    (flags,) = struct.unpack_from("<H", stream, FLAGS_AT)
    table = root.read("1Table" if flags & USES_SECOND_TABLE else "0Table")
    start = sum(earlier)
    text = FIELD_INSTRUCTION.sub("", "".join(_characters(stream, table, start, start + length)))
    paragraphs = (paragraph.translate(CONTROLS).strip() for paragraph in PARAGRAPH_END.split(text))
    return [paragraph for paragraph in paragraphs if paragraph]


def _characters(stream: bytes, table: bytes, start: int, end: int) -> Iterator[str]:
    """Yield the characters from `start` to `end`, which the piece table (Clx) may scatter over the stream."""
    (offset,) = struct.unpack_from("<I", stream, PIECE_TABLE_AT)
    while table[offset] == 1:  # Formatting (Prc) comes first.
        offset += 3 + struct.unpack_from("<H", table, offset + 1)[0]
    (size,) = struct.unpack_from("<I", table, offset + 1)
    count = (size - 4) // 12
    bounds = struct.unpack_from(f"<{count + 1}I", table, offset + 5)
    descriptors = offset + 5 + 4 * len(bounds)
    for index in range(count):
        first, last = max(start, bounds[index]), min(end, bounds[index + 1])
        if first >= last:
            continue
        (place,) = struct.unpack_from("<I", table, descriptors + 8 * index + 2)
        width, codec = 2, "utf-16-le"
        if place & ONE_BYTE_CHARACTERS:
            width, codec, place = 1, "cp1252", (place - ONE_BYTE_CHARACTERS) // 2
        place += width * (first - bounds[index])
        yield stream[place : place + width * (last - first)].decode(codec, "replace")
        start = last
