"""The encoding of bytes that declare none."""

import codecs
import re
from typing import Final

from pipeline.errors import InputError
from pipeline.extract.charsets import codec_named

SAMPLE_BYTES = 1 << 16
HEAD_BYTES = 4096
CONTROLS = bytes(set(range(32)) - set(b"\b\t\n\v\f\r\x1a\x1b"))
WIDE_CODECS: Final = ("utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be")
WITH_CONTEXT = re.compile(rb"[^\r\n]{0,30}[\x80-\xff](?:[^\r\n]{0,60}[\x80-\xff])*[^\r\n]{0,30}")

# The detector's scores lie close together for text that is mostly ASCII, so they are weighed by how common each
# encoding is. Encodings that are not listed are read only when declared.
WEIGHTS = {
    "cp1252": 1.2,
    **dict.fromkeys(("cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp874", "koi8-r"), 1.0),
    **dict.fromkeys(("gb18030", "big5hkscs", "cp932", "euc_jis_2004", "cp949"), 1.0),
    **dict.fromkeys(("iso8859-2", "iso8859-5", "iso8859-6", "iso8859-7", "koi8-u", "cp866", "cp1258"), 0.9),
    **dict.fromkeys(("mac-roman", "cp850", "cp437", "cp852", "mac-cyrillic", "iso8859-15"), 0.85),
}
LEAD = 1.03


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
    if not controls and _reading(head, "utf-8") is not None:
        return None
    # Without control bytes, a few characters can look right by chance.
    fewest = 1 if controls else 10
    readings = []
    for codec in WIDE_CODECS:
        text = _reading(head, codec) or ""
        everyday = set(filter(_is_everyday, set(text)))
        if len(everyday) >= fewest and sum(map(everyday.__contains__, text)) >= 0.95 * len(text):
            readings.append((sum(character < "\u3100" for character in text), codec))
    return max(readings, key=lambda reading: reading[0])[1] if readings else None


def is_damaged_utf8(sample: bytes) -> bool:
    """Whether far more of the sample is valid UTF-8 than a code page gives by chance."""
    text = sample.decode(errors="replace")
    invalid = text.count("\ufffd")
    return len(text) - len(text.encode("ascii", "ignore")) - invalid >= 2 * invalid


def telling_parts(content: bytes) -> bytes:
    """The stretches around bytes above 127, which are all that tells code pages apart."""
    parts, size = [], 0
    for line in content.splitlines():
        if not line.isascii():
            for found in WITH_CONTEXT.finditer(line):
                parts.append(found[0])
                size += len(found[0])
                if size >= SAMPLE_BYTES:
                    return b"\n".join(parts)[:SAMPLE_BYTES]
    return b"\n".join([*parts, b""]) if parts else b""


def code_page(sample: bytes, *, must_be_sure: bool = True) -> str:
    """The likeliest legacy encoding of `sample`. A close call between different readings is refused."""
    import chardet

    scores: dict[str, tuple[float, str]] = {}
    for found in chardet.detect_all(sample, ignore_threshold=True, compat_names=False, include_encodings=WEIGHTS):
        codec = codec_named(found["encoding"])
        if codec in WEIGHTS and (text := _reading(sample, codec)):
            scores[text] = max(scores.get(text, (0.0, "")), (found["confidence"] * WEIGHTS[codec], codec))
    ranked = sorted(scores.values(), reverse=True)
    if not ranked:
        raise InputError(
            "unknown_encoding", "The file's encoding was not recognised. Name it with `charset`, or save it as UTF-8."
        )
    if must_be_sure and len(ranked) > 1 and ranked[0][0] <= LEAD * ranked[1][0]:
        raise InputError(
            "unknown_encoding",
            f"The file is not UTF-8, and its encoding could be {ranked[0][1]} or {ranked[1][1]}. "
            "Name it with `charset`, or save the file as UTF-8.",
        )
    return ranked[0][1]


def _reading(start: bytes, codec: str) -> str | None:
    try:
        return codecs.getincrementaldecoder(codec)().decode(start)
    except UnicodeError:
        return None


def _is_everyday(character: str) -> bool:
    if character < "\u3100" or character >= "\ufe00":
        return character.isprintable() or character in "\t\n\f\r\xa0\xad\u200b\u200c\u200d\u200e\u200f\u202f\u3000"
    # The national standards list the ideographs and syllables in common use; Korean spells others in eight bytes.
    return any(len(character.encode(codec, "ignore")) == 2 for codec in ("gb2312", "shift_jis", "euc_kr")) or (
        b"\xa4" <= character.encode("big5", "ignore") < b"\xc7"
    )
