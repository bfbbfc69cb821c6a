"""Decode bytes by their byte-order mark, else by the declared charset, else by what the bytes suggest."""

import re

from neardup.errors import InputError
from neardup.files.encoding import code_pages, guess
from neardup.files.encoding.charsets import Encoding, codec_named, marked_encoding
from neardup.files.warning import FileWarning

# ISO-2022-JP is all ASCII bytes, and switches to Japanese with this sequence.
JAPANESE_ESCAPE = re.compile(rb"\x1b\$[@B]")
# What the error handler `surrogateescape` makes of invalid bytes.
ESCAPED_BYTES = re.compile("[\udc80-\udcff]+")


def evident_encoding(head: bytes, charset: str | None) -> Encoding:
    """Return the encoding as far as the start of a file and its declared charset settle it."""
    declared = codec_named(charset)
    marked = marked_encoding(head)
    if marked:
        return marked
    if declared in ("utf-16", "utf-32"):
        # These names leave the byte order open.
        wide = guess.wide_codec(head)
        if wide and wide.startswith(declared):
            return Encoding(b"", wide)
        return Encoding(b"", f"{declared}-le")
    if declared in (None, "utf-8"):
        # Clients add `charset=utf-8` to files that they have not looked at.
        return Encoding(b"", guess.wide_codec(head) or declared)
    return Encoding(b"", declared)


def is_plain_utf8(content: bytes) -> bool:
    """Return whether `content` is valid UTF-8 and shows no sign of being anything else."""
    if guess.has_controls(content) or JAPANESE_ESCAPE.search(content):
        return False
    return _is_valid_utf8(content)


def decode(content: bytes, charset: str | None = None) -> str:
    """Return the text of a file. Raise InputError rather than give a doubtful reading."""
    mark, codec = evident_encoding(content, charset)
    content = content.removeprefix(mark)
    if codec not in guess.WIDE_CODECS:
        refuse_binary(content)
    if codec is None:
        codec = _detect_codec(content, must_be_sure=True)
    try:
        return content.decode(codec)
    except UnicodeDecodeError as error:
        text_before = content[: error.start].decode(codec, "replace")
        raise undecodable(codec, line=text_before.count("\n") + 1) from None


def decode_labelled(content: bytes, label: str | None, warnings: list[FileWarning] | None = None) -> str:
    """Decode a web page or a part of an e-mail by the charset that it names, as forgivingly as a browser does.

    Such labels often outlive a change of encoding, so bytes that contradict one overrule it. If a code page must then
    be guessed, a warning is added to `warnings`.
    """
    mark, codec = evident_encoding(content, None)
    content = content.removeprefix(mark)
    if codec is None:
        text = _decode_by_label(content, label)
        if text is not None:
            return text
        refuse_binary(content)
        codec = _detect_codec(content, must_be_sure=False)
        if label and warnings is not None and codec in code_pages.CODE_PAGES:
            detail = (
                f"The text could not be read by its label {label[:40]!r}, and was read as {codec}, which is a guess. "
                "Name its encoding with `charset`."
            )
            warnings.append(FileWarning("encoding_guessed", detail))
    if codec == "utf-8":
        return _decode_utf8_with_stray_bytes(content)
    return content.decode(codec, "replace")


def refuse_binary(content: bytes) -> None:
    if guess.is_binary(content):
        raise InputError(
            "unsupported_file",
            "The file holds binary data of an unknown kind. If it is text, name its encoding with `charset`.",
        )


def undecodable(codec: str, line: int) -> InputError:
    """Return the error for a file whose first invalid bytes are in `line`, counted from 1."""
    return InputError(
        "unknown_encoding",
        f"Line {line} is not valid {codec}: the file is cut short, mixes encodings or is in another one. "
        "Name its encoding with `charset`, or save it as UTF-8.",
    )


def _is_valid_utf8(content: bytes) -> bool:
    try:
        content.decode()
    except UnicodeDecodeError:
        return False
    return True


def _decode_by_label(content: bytes, label: str | None) -> str | None:
    """Decode byte-wide content by its label. Return None if the label is unknown or the bytes contradict it."""
    if not content.isascii() and is_plain_utf8(content):
        return None
    try:
        codec = codec_named(label)
    except InputError:
        return None
    if codec is None or codec.startswith(("utf-16", "utf-32")):
        return None
    try:
        return content.decode(codec)
    except UnicodeDecodeError:
        # Sites cut teasers to a number of bytes, even within a character.
        return content.decode(codec, "replace") if code_pages.is_damaged_east_asian(content, codec) else None


def _decode_utf8_with_stray_bytes(content: bytes) -> str:
    """Read invalid bytes as Windows-1252, since they mostly come from text that was pasted in that encoding."""

    def as_windows_1252(escaped: re.Match[str]) -> str:
        return escaped[0].encode(errors="surrogateescape").decode("cp1252", "replace")

    try:
        return content.decode()
    except UnicodeDecodeError:
        return ESCAPED_BYTES.sub(as_windows_1252, content.decode(errors="surrogateescape"))


def _detect_codec(content: bytes, *, must_be_sure: bool) -> str:
    if content.isascii():
        return "iso2022_jp_ext" if JAPANESE_ESCAPE.search(content) else "utf-8"
    if _is_valid_utf8(content):
        return "utf-8"
    sample = code_pages.take_sample(content)
    if code_pages.is_damaged_utf8(sample):
        return "utf-8"
    if not must_be_sure:
        # A footer in UTF-8, or a last character that is cut in two, would rule out the right code page.
        sample = b"\n".join(line for line in sample.split(b"\n") if not _is_valid_utf8(line)) or sample
    return code_pages.guess_code_page(sample, must_be_sure=must_be_sure)
