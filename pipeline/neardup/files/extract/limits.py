"""Bound the text of one file."""

from neardup.errors import InputError

MAX_TEXT_BYTES = 16 << 20


def check_size(size: int, max_bytes: int) -> None:
    """Refuse text beyond the limit. To stop early, a reader may pass its count of characters, which is never more."""
    if size > max_bytes:
        raise InputError("too_large", f"The file holds more than {max_bytes:,} bytes of text. Send it in parts.")
