"""Tell binary data, and UTF-16 or UTF-32 without a byte-order mark, from text in a byte-wide encoding."""

import codecs

HEAD_BYTES = 4096
# Control bytes that text does not hold. The exceptions are layout, the end-of-file mark of DOS, and escape.
CONTROLS = bytes(set(range(32)) - set(b"\b\t\n\v\f\r\x1a\x1b"))
WIDE_CODECS = ("utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be")
# Common in text, although `str.isprintable` refuses them.
UNPRINTED = "\t\n\f\r\x1a\xa0\xad\u200b\u200c\u200d\u200e\u200f\u202f\u3000\ufeff"
# Ideographs and Korean syllables fill most of this range, so two arbitrary bytes usually land in it.
IDEOGRAPHS_START = "\u3100"
IDEOGRAPHS_END = "\ufe00"
MIN_EVERYDAY_SHARE = 0.95


def has_controls(content: bytes) -> bool:
    """Return whether the start of `content` holds any control byte that text does not."""
    return _count_controls(content[:HEAD_BYTES]) > 0


def is_binary(content: bytes) -> bool:
    """Return whether the start of `content` holds more control bytes than text in a byte-wide encoding does."""
    head = content[:HEAD_BYTES]
    tolerated = max(1, len(head) // 50)
    return _count_controls(head) > tolerated


def wide_codec(content: bytes) -> str | None:
    """Return the form of UTF-16 or UTF-32, if any, in which the start of `content` reads as everyday characters."""
    head = content[:HEAD_BYTES]
    if has_controls(head):
        min_distinct = 1
    elif decode_start(head, "utf-8") is not None:
        return None
    else:
        # Without control bytes, a few characters can look right by chance.
        min_distinct = 10

    readings = {}
    for codec in WIDE_CODECS:
        text = decode_start(head, codec)
        if text and _is_everyday_text(text, min_distinct):
            readings[codec] = text
    # The wrong byte order turns letters into ideographs.
    return max(readings, key=lambda codec: _count_below_ideographs(readings[codec]), default=None)


def decode_start(start: bytes, codec: str) -> str | None:
    """Decode bytes that may end in the middle of a character. Return None if they are not valid in `codec`."""
    decoder = codecs.getincrementaldecoder(codec)()
    try:
        return decoder.decode(start)
    except UnicodeError:
        return None


def _count_controls(head: bytes) -> int:
    return len(head) - len(head.translate(None, delete=CONTROLS))


def _count_below_ideographs(text: str) -> int:
    return sum(character < IDEOGRAPHS_START for character in text)


def _is_everyday_text(text: str, min_distinct: int) -> bool:
    everyday = {character for character in set(text) if _is_everyday(character)}
    if len(everyday) < min_distinct:
        return False
    count = sum(character in everyday for character in text)
    return count >= MIN_EVERYDAY_SHARE * len(text)


def _is_everyday(character: str) -> bool:
    if not IDEOGRAPHS_START <= character < IDEOGRAPHS_END:
        return character.isprintable() or character in UNPRINTED
    # The national standards list the ideographs and syllables in common use; Korean spells others in eight bytes.
    for codec in ("gb2312", "shift_jis", "euc_kr"):
        if len(character.encode(codec, "ignore")) == 2:
            return True
    # Big5 has rare ideographs too, but keeps the frequent ones under these lead bytes.
    return b"\xa4" <= character.encode("big5", "ignore") < b"\xc7"
