"""Read what a file or its sender declares about the encoding: a byte-order mark, or a charset."""

import codecs
import re
from typing import NamedTuple

from neardup.errors import InputError

# The little-endian mark of UTF-32 starts with that of UTF-16, so it comes first.
BYTE_ORDER_MARKS = {
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
# Programs write the name on the left and mean the one on the right, which is how browsers read it.
SUPERSETS = {
    "iso8859-1": "cp1252",
    "iso8859-9": "cp1254",
    "tis-620": "cp874",
    "gb2312": "gb18030",
    "gbk": "gb18030",
    "shift_jis": "cp932",
    "euc_kr": "cp949",
    "big5": "cp950",
    "utf-8-sig": "utf-8",
}
# Charsets that Python knows under another name.
ALIASES = {"windows-874": "cp874", "windows-31j": "cp932", "windows-949": "cp949", "iso-8859-8-i": "iso8859-8"}
# Python has codecs of these names, but no file is encoded in them.
NOT_CHARSETS = {"idna", "punycode", "unicode-escape", "raw-unicode-escape", "undefined", "charmap"}
CHARSET_PARAMETER = re.compile(r""";\s*charset\s*=\s*["']?([^\s;"']+)""", re.IGNORECASE)
XML_DECLARATION = re.compile(rb"""\s*<\?xml[^<>]{0,200}?encoding\s*=\s*["']([\w.:-]+)""")


class Encoding(NamedTuple):
    """The byte-order mark that a file starts with, which may be empty, and its codec, if that is known yet."""

    mark: bytes
    codec: str | None


class ContentType(NamedTuple):
    """A Content-Type header. `media_type` is in lower case and has no parameters."""

    media_type: str
    charset: str | None


def parse_content_type(header: str | None) -> ContentType:
    header = header or ""
    media_type, _, _ = header.partition(";")
    parameter = CHARSET_PARAMETER.search(header)
    return ContentType(media_type.strip().lower(), parameter[1] if parameter else None)


def xml_charset(content: bytes) -> str | None:
    """Return the charset that an XML file's declaration names."""
    declaration = XML_DECLARATION.match(content)
    return declaration[1].decode() if declaration else None


def marked_encoding(content: bytes) -> Encoding | None:
    """Return the encoding that a byte-order mark gives, or None if `content` starts with no mark."""
    for mark, codec in BYTE_ORDER_MARKS.items():
        if content.startswith(mark):
            return Encoding(mark, codec)
    return None


def codec_named(charset: str | None) -> str | None:
    """Return the codec for a declared charset, or None if the charset does not tell how to read bytes above 127."""
    label = (charset or "").strip().lower()
    if label in ("", "binary", "unknown-8bit"):
        return None
    codec = _text_codec(ALIASES.get(label, label))
    if codec is None:
        raise InputError(
            "unknown_encoding", f"The charset {label[:40]!r} is unknown. Use a name such as utf-8 or windows-1252."
        )
    if codec == "ascii":
        return None
    return SUPERSETS.get(codec, codec)


def _text_codec(label: str) -> str | None:
    try:
        codec = codecs.lookup(label).name
        "a".encode(codec)  # Raises for codecs that are not for text, such as zlib.
    except (LookupError, ValueError):
        return None
    return None if codec in NOT_CHARSETS else codec
