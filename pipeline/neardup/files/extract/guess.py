"""Tells binary data, and UTF-16 or UTF-32 without a mark, from text in a byte-wide encoding."""

import codecs
from typing import Final

HEAD_BYTES = 4096
CONTROLS = bytes(set(range(32)) - set(b"\b\t\n\v\f\r\x1a\x1b"))
WIDE_CODECS: Final = ("utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be")

UNPRINTED = "\t\n\f\r\x1a\xa0\xad\u200b\u200c\u200d\u200e\u200f\u202f\u3000\ufeff"


def has_controls(content: bytes) -> bool:
    head = content[:HEAD_BYTES]
    return len(head.translate(None, CONTROLS)) < len(head)


def is_binary(content: bytes) -> bool:
    """Whether the start holds more control bytes than text in a byte-wide encoding does."""
    head = content[:HEAD_BYTES]
    return len(head) - len(head.translate(None, CONTROLS)) > max(1, len(head) // 50)


def wide_codec(content: bytes) -> str | None:
    """The form of UTF-16 or UTF-32, if any, in which the start of `content` reads as everyday characters."""
    head = content[:HEAD_BYTES]
    controls = has_controls(head)
    if not controls and reading_of(head, "utf-8") is not None:
        return None
    # Without control bytes, a few characters can look right by chance.
    fewest = 1 if controls else 10
    readings = []
    for codec in WIDE_CODECS:
        text = reading_of(head, codec) or ""
        everyday = set(filter(_is_everyday, set(text)))
        if len(everyday) >= fewest and sum(map(everyday.__contains__, text)) >= 0.95 * len(text):
            readings.append((sum(character < "\u3100" for character in text), codec))
    return max(readings, key=lambda reading: reading[0])[1] if readings else None


def reading_of(start: bytes, codec: str) -> str | None:
    try:
        return codecs.getincrementaldecoder(codec)().decode(start)
    except UnicodeError:
        return None


def _is_everyday(character: str) -> bool:
    if character < "\u3100" or character >= "\ufe00":
        return character.isprintable() or character in UNPRINTED
    # The national standards list the ideographs and syllables in common use; Korean spells others in eight bytes.
    return any(len(character.encode(codec, "ignore")) == 2 for codec in ("gb2312", "shift_jis", "euc_kr")) or (
        b"\xa4" <= character.encode("big5", "ignore") < b"\xc7"
    )
