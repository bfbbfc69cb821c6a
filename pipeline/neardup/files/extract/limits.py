"""The bound on the text of one file."""

from neardup.errors import InputError

MAX_TEXT_BYTES = 16 << 20


def check_size(size: int, max_bytes: int) -> None:
    if size > max_bytes:
        raise InputError("too_large", f"The file holds more than {max_bytes:,} bytes of text. Send it in parts.")
