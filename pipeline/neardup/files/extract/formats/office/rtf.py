"""Read a document in Rich Text Format."""

import re

from neardup.files.extract.document_format import BinaryFormat, ExtractOptions
from neardup.files.extract.formats.office.kinds import RTF
from neardup.files.extract.formats.office.pictures import Picture
from neardup.files.extract.formats.office.rtf_parser import RawPicture, RtfParser
from neardup.files.extract.formats.office.scraps import usable_text

START = re.compile(rb"(?:\xef\xbb\xbf)?\s{0,1024}(?=\{\\rtf)")
# An editor may have saved the markup in UTF-16.
WIDE_STARTS = tuple("\ufeff{\\rtf".encode(codec) for codec in ("utf-16-le", "utf-16-be"))
NOT_HEX = re.compile(rb"[^0-9a-fA-F]+")


def _has_magic(content: bytes, is_claimed: bool) -> bool:
    return bool(START.match(content)) or content.startswith(WIDE_STARTS)


def _read(content: bytes, options: ExtractOptions) -> str:
    if content.startswith(WIDE_STARTS):
        content = content.decode("utf-16", "replace").encode()
    start = START.match(content)
    if not start:
        raise RTF.damaged()
    parsed = RtfParser(content[start.end() :], options.max_bytes)
    return usable_text(parsed.text(), lambda: map(_picture, parsed.pictures), RTF, options, parsed.letterhead())


def _picture(raw: RawPicture) -> Picture:
    digits = NOT_HEX.sub(b"", raw.content).decode()
    return Picture(bytes.fromhex(digits[: len(digits) // 2 * 2]), raw.shown_cm())


FORMAT = BinaryFormat(
    suffixes=(".rtf",),
    media_types=("application/rtf", "text/rtf"),
    has_magic=_has_magic,
    read=_read,
    no_text="The RTF document holds no text.",
)
