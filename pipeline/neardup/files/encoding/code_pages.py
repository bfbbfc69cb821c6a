"""Guess the code page (legacy encoding) of bytes that are not UTF-8 and declare no charset."""

import re
from typing import NamedTuple

from neardup.errors import InputError
from neardup.files.encoding.charsets import codec_named
from neardup.files.encoding.guess import decode_start

EAST_ASIAN = ("gb18030", "big5hkscs", "cp932", "euc_jis_2004", "cp949")
# The detector knows the codec on the left only as part of the one on the right.
DETECTED_AS = {"cp950": "big5hkscs", "euc_jp": "euc_jis_2004"}
# Encodings that are not listed are read only when declared.
CODE_PAGES = (
    *("cp1250", "cp1251", "cp1252", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp1258", "cp874"),  # Windows
    *EAST_ASIAN,
    *("iso8859-2", "iso8859-5", "iso8859-6", "iso8859-7", "iso8859-15", "koi8-r", "koi8-u"),  # Unix
    *("cp437", "cp850", "cp852", "cp866", "mac-roman", "mac-cyrillic"),  # DOS and Mac
)
COMMONEST = "cp1252"
# A few accents hardly move the detector's scores, so the commonest code page gets a head start. The two others
# need just enough to beat rarer pages that share nearly all their letters.
HEAD_STARTS = {COMMONEST: 1.15, "cp1251": 1.02, "cp1253": 1.02}
# A reading is in contention with this share of the best score, and wins clearly with this multiple of the next.
CONTENDING_SHARE = 0.7
CLEAR_LEAD = 1.005
# With this many bytes above 127, text in a natural language scores well above the floor.
ENOUGH_HIGH_BYTES = 16
SCORE_FLOOR = 0.1
MIN_INTACT_SHARE = 0.95

SAMPLE_BYTES = 1 << 16
HIGH_BYTES_IN_CONTEXT = re.compile(rb"[^\r\n]{0,30}[\x80-\xff](?:[^\r\n]{0,60}[\x80-\xff])*[^\r\n]{0,30}")
NON_ASCII = re.compile(r"[^\x00-\x7f]")
SYMBOLS_WITHIN_WORDS = "’‘´–—…·\xa0\xad"


class _Guess(NamedTuple):
    """Guesses compare by score, so that comes first."""

    score: float
    codec: str


def take_sample(content: bytes) -> bytes:
    """Return the stretches around bytes above 127, one a line. Nothing else tells code pages apart."""
    stretches = []
    size = 0
    for line in content.splitlines():
        if line.isascii():
            continue
        for stretch in HIGH_BYTES_IN_CONTEXT.finditer(line):
            stretches.append(stretch[0])
            size += len(stretch[0])
            if size >= SAMPLE_BYTES:
                return b"\n".join(stretches)[:SAMPLE_BYTES]
    return b"".join(stretch + b"\n" for stretch in stretches)


def is_damaged_utf8(sample: bytes) -> bool:
    """Return whether far more of the sample is valid UTF-8 than a code page gives by chance."""
    text = sample.decode(errors="replace")
    non_ascii = len(text) - len(text.encode("ascii", "ignore"))
    invalid = text.count("\ufffd")
    valid = non_ascii - invalid
    return valid >= 2 * invalid


def is_damaged_east_asian(content: bytes, codec: str) -> bool:
    """Return whether `content` is in this East Asian codec but for a few bytes, such as those of a halved character."""
    detected_as = DETECTED_AS.get(codec, codec)
    if detected_as not in EAST_ASIAN:
        return False
    sample = take_sample(content)
    intact = sample.decode(codec, "ignore").encode(codec, "ignore")
    if len(intact) < MIN_INTACT_SHARE * len(sample):
        return False
    return [guess.codec for guess in _ranked_guesses(intact)[:1]] == [detected_as]


def guess_code_page(sample: bytes, *, must_be_sure: bool = True) -> str:
    """Return the codec of the likeliest code page.

    With `must_be_sure`, a poor fit or a close call between two readings is refused, unless the commonest page wins.
    """
    guesses = _ranked_guesses(sample)
    if not guesses:
        raise _not_recognised()
    best, *others = guesses
    if not must_be_sure or best.codec == COMMONEST:
        return best.codec
    if best.score < SCORE_FLOOR and sum(byte > 127 for byte in sample) >= ENOUGH_HIGH_BYTES:
        raise _not_recognised()
    if others and best.score <= CLEAR_LEAD * others[0].score:
        raise _refusal(f"The file is not UTF-8; its encoding could be {best.codec} or {others[0].codec}.")
    return best.codec


def _not_recognised() -> InputError:
    return _refusal("The file is not UTF-8, and its encoding was not recognised.")


def _refusal(cause: str) -> InputError:
    return InputError("unknown_encoding", f"{cause} Name it with `charset`, or save the file as UTF-8.")


def _ranked_guesses(sample: bytes) -> list[_Guess]:
    """Return a guess for each distinct reading that is in contention and not too odd, best first."""
    guesses = _guesses_by_reading(sample)
    if not guesses:
        return []
    min_score = CONTENDING_SHARE * max(guesses.values()).score
    oddities = {}
    for text, guess in guesses.items():
        if guess.score >= min_score:
            oddities[guess] = _count_oddities(text)
    tolerated = 2 * min(oddities.values())
    plausible = [guess for guess, count in oddities.items() if count <= tolerated]
    return sorted(plausible, reverse=True)


def _guesses_by_reading(sample: bytes) -> dict[str, _Guess]:
    """Map each text that the sample can be read as to its best guess. Pages that read it alike are not rivals."""
    import chardet

    guesses: dict[str, _Guess] = {}
    for result in chardet.detect_all(sample, ignore_threshold=True, compat_names=False, include_encodings=CODE_PAGES):
        codec = codec_named(result["encoding"])
        if codec is None or codec not in CODE_PAGES:
            continue
        text = decode_start(sample, codec)
        if not text:
            continue
        guess = _Guess(result["confidence"] * HEAD_STARTS.get(codec, 1), codec)
        if text not in guesses or guess > guesses[text]:
            guesses[text] = guess
    return guesses


def _count_oddities(text: str) -> int:
    """Count what a wrong code page leaves in words: a stray capital or symbol, or a letter of another alphabet."""
    count = 0
    for found in NON_ASCII.finditer(text, pos=1):
        before = text[found.start() - 1]
        if not before.islower():
            continue
        character = found[0]
        after = text[found.end() : found.end() + 1]
        is_stray_symbol = after.islower() and not character.isalpha() and character not in SYMBOLS_WITHIN_WORDS
        is_other_alphabet = before.isascii() and "\u0370" <= character < "\u0e80"  # Greek to Thai
        if character.isupper() or is_stray_symbol or is_other_alphabet:
            count += 1
    return count
