"""The legacy encoding of bytes that declare none."""

import re

from neardup.errors import InputError
from neardup.files.extract.charsets import codec_named
from neardup.files.extract.guess import reading_of

SAMPLE_BYTES = 1 << 16
WITH_CONTEXT = re.compile(rb"[^\r\n]{0,30}[\x80-\xff](?:[^\r\n]{0,60}[\x80-\xff])*[^\r\n]{0,30}")
# Encodings that are not listed are read only when declared.
CODE_PAGES = (
    *("cp1250", "cp1251", "cp1252", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp1258", "cp874"),
    *("gb18030", "big5hkscs", "cp932", "euc_jis_2004", "cp949"),
    *("iso8859-2", "iso8859-5", "iso8859-6", "iso8859-7", "iso8859-15", "koi8-r", "koi8-u"),
    *("cp437", "cp850", "cp852", "cp866", "mac-roman", "mac-cyrillic"),
)
# A few accents hardly move the detector's scores, so the commonest code page gets a head start. The two others
# need just enough to beat rarer pages that share nearly all their letters.
COMMONEST = "cp1252"
HEAD_STARTS = {COMMONEST: 1.15, "cp1251": 1.02, "cp1253": 1.02}
CONTENDING = 0.7
CLEAR_LEAD = 1.005
# With this many bytes above 127, text in a natural language scores well above the floor.
TELLING_BYTES, SCORE_FLOOR = 16, 0.1
NON_ASCII = re.compile(r"[^\x00-\x7f]")
WITHIN_WORDS = "’‘´–—…·\xa0\xad"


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
    """The likeliest legacy encoding of `sample`. A poor fit, or a close call between two readings, is refused."""
    ranked = _ranked(sample)
    cure = "Name it with `charset`, or save the file as UTF-8."
    unknown = InputError("unknown_encoding", f"The file is not UTF-8, and its encoding was not recognised. {cure}")
    if not ranked:
        raise unknown
    score, codec = ranked[0]
    if must_be_sure and codec != COMMONEST:
        if score < SCORE_FLOOR and sum(byte > 127 for byte in sample) >= TELLING_BYTES:
            raise unknown
        if len(ranked) > 1 and score <= CLEAR_LEAD * ranked[1][0]:
            raise InputError(
                "unknown_encoding", f"The file is not UTF-8; its encoding could be {codec} or {ranked[1][1]}. {cure}"
            )
    return codec


def _ranked(sample: bytes) -> list[tuple[float, str]]:
    """The score and a codec for each distinct reading that is in contention, best first."""
    import chardet

    readings: dict[str, tuple[float, str]] = {}
    for found in chardet.detect_all(sample, ignore_threshold=True, compat_names=False, include_encodings=CODE_PAGES):
        codec = codec_named(found["encoding"])
        if codec in CODE_PAGES and (text := reading_of(sample, codec)):
            score = found["confidence"] * HEAD_STARTS.get(codec, 1)
            readings[text] = max(readings.get(text, (0.0, "")), (score, codec))
    best = max((score for score, _ in readings.values()), default=0.0)
    oddities = {text: _oddities(text) for text, (score, _) in readings.items() if score >= CONTENDING * best}
    tolerated = 2 * min(oddities.values(), default=0)
    return sorted((readings[text] for text, count in oddities.items() if count <= tolerated), reverse=True)


def _oddities(text: str) -> int:
    """Counts what a wrong code page leaves in words: a stray capital or symbol, or a letter of another alphabet."""
    count = 0
    for found in NON_ASCII.finditer(text, 1):
        before, character, after = text[found.start() - 1], found[0], text[found.end() : found.end() + 1]
        if before.islower():
            symbol = after.islower() and not (character.isalpha() or character in WITHIN_WORDS)
            foreign = before.isascii() and "\u0370" <= character < "\u0e80"
            count += character.isupper() or symbol or foreign
    return count
