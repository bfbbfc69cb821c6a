"""From bytes to characters: by the byte-order mark, else the declared charset, else the bytes themselves."""

import re

from neardup.errors import InputError
from neardup.files.extract import code_pages, guess
from neardup.files.extract.charsets import byte_order_mark, codec_named

JAPANESE_ESCAPE = re.compile(rb"\x1b\$[@B]")
STRAY_BYTES = re.compile("[\udc80-\udcff]+")


def evident_codec(head: bytes, charset: str | None) -> tuple[bytes, str | None]:
    """The byte-order mark, and the codec if the start of a file or its declared charset settles it."""
    declared = codec_named(charset)
    mark, marked = byte_order_mark(head)
    if marked:
        return mark, marked
    if declared in ("utf-16", "utf-32"):
        found = guess.wide_codec(head)
        return b"", found if found and found.startswith(declared) else f"{declared}-le"
    if declared in (None, "utf-8") and (wide := guess.wide_codec(head)):
        # Clients add `charset=utf-8` to files that they have not looked at.
        return b"", wide
    return b"", declared


def is_plain_utf8(content: bytes) -> bool:
    if guess.has_controls(content) or JAPANESE_ESCAPE.search(content):
        return False
    try:
        content.decode()
    except UnicodeDecodeError:
        return False
    return True


def decode(content: bytes, charset: str | None = None) -> str:
    """The text of a file, or an InputError in place of a doubtful reading."""
    mark, codec = evident_codec(content, charset)
    content = content[len(mark) :]
    if codec not in guess.WIDE_CODECS:
        refuse_binary(content)
    codec = codec or _detected(content, must_be_sure=True)
    try:
        return content.decode(codec)
    except UnicodeDecodeError as error:
        raise undecodable(codec, content[: error.start].decode(codec, "replace").count("\n") + 1) from None


def decode_labelled(content: bytes, label: str | None) -> str:
    """The text of a page or mail part by its own label, as forgivingly as a browser reads it.

    Such labels often outlive a change of encoding, so bytes that contradict one overrule it.
    """
    mark, codec = evident_codec(content, None)
    content = content[len(mark) :]
    if codec is None and (content.isascii() or not is_plain_utf8(content)):
        try:
            labelled = codec_named(label)
            if labelled and not labelled.startswith(("utf-16", "utf-32")):
                return content.decode(labelled)
        except (InputError, UnicodeDecodeError):
            pass
    if codec is None:
        refuse_binary(content)
    codec = codec or _detected(content, must_be_sure=False)
    if codec != "utf-8":
        return content.decode(codec, "replace")
    # Stray bytes in UTF-8 mostly come from text that was pasted in as Windows-1252.
    return STRAY_BYTES.sub(
        lambda found: found[0].encode(errors="surrogateescape").decode("cp1252", "replace"),
        content.decode(errors="surrogateescape"),
    )


def refuse_binary(content: bytes) -> None:
    if guess.is_binary(content):
        raise InputError(
            "unsupported_file",
            "The file holds binary data of an unknown kind. If it is text, name its encoding with `charset`.",
        )


def undecodable(codec: str, line: int) -> InputError:
    return InputError(
        "unknown_encoding",
        f"Line {line} is not valid {codec}: the file is cut short, mixes encodings or is in another one. "
        "Name its encoding with `charset`, or save it as UTF-8.",
    )


def _detected(content: bytes, *, must_be_sure: bool) -> str:
    if content.isascii():
        return "iso2022_jp_ext" if JAPANESE_ESCAPE.search(content) else "utf-8"
    try:
        content.decode()
    except UnicodeDecodeError:
        sample = code_pages.telling_parts(content)
        if not code_pages.is_damaged_utf8(sample):
            return code_pages.code_page(sample, must_be_sure=must_be_sure)
    return "utf-8"
