"""What a file or its sender declares about the encoding."""

import codecs
import re

from neardup.errors import InputError

# The little-endian mark of UTF-32 starts with that of UTF-16, so it comes first.
MARKS = (
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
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
ALIASES = {"windows-874": "cp874", "windows-31j": "cp932", "windows-949": "cp949", "iso-8859-8-i": "iso8859-8"}
NOT_CHARSETS = {"idna", "punycode", "unicode-escape", "raw-unicode-escape", "undefined", "charmap"}
CHARSET_PARAMETER = re.compile(r""";\s*charset\s*=\s*["']?([^\s;"']+)""", re.IGNORECASE)


def parse_media_type(header: str | None) -> tuple[str, str | None]:
    """The bare type and the charset of a Content-Type header."""
    found = CHARSET_PARAMETER.search(header or "")
    return (header or "").partition(";")[0].strip().lower(), found[1] if found else None


def byte_order_mark(content: bytes) -> tuple[bytes, str | None]:
    """The mark that `content` starts with and its codec."""
    return next(((mark, codec) for mark, codec in MARKS if content.startswith(mark)), (b"", None))


def codec_named(charset: str | None) -> str | None:
    """Python's codec for a declared charset; None if the declaration does not tell how to read bytes above 127."""
    label = (charset or "").strip().lower()
    if label in ("", "binary", "unknown-8bit"):
        return None
    try:
        codec = codecs.lookup(ALIASES.get(label, label)).name
        if codec in NOT_CHARSETS:
            raise LookupError(codec)
        "a".encode(codec)  # Refuses codecs that are not for text, such as zlib.
    except (LookupError, ValueError):
        raise InputError(
            "unknown_encoding", f"The charset {label[:40]!r} is unknown. Use a name such as utf-8 or windows-1252."
        ) from None
    return None if codec == "ascii" else SUPERSETS.get(codec, codec)
