"""Make the attachments of an e-mail part of its text, or warn that they are left out.

Similarity is a share of the text, so an attachment that adds little or no text would hardly count: two mails with one
long body and different photos would be copies. Such attachments are therefore represented by a *fingerprint*, a run
of made-up words that follows from their content and is about as long as the rest of the mail.
"""

import hashlib
import string
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from neardup.errors import InputError
from neardup.files.extract.document_format import ExtractOptions
from neardup.files.extract.limits import check_size
from neardup.files.warning import FileWarning

# An attachment with less than this share of the mail's text is too short to tell two mails apart.
MIN_SHARE = 0.15
TEXT_BYTES_PER_WORD = 8
MIN_WORDS = 24
WORD_LETTERS = 5
# Letters only, because a collection may be set to ignore digits.
LETTER_OF_BYTE = (string.ascii_lowercase.encode() * 10)[:256]
NAMES_SHOWN = 3


class Attachment(NamedTuple):
    content: bytes
    name: str | None
    media_type: str | None


def attachment_texts(attachments: Sequence[Attachment], options: ExtractOptions, *, body: str = "") -> list[str]:
    """Return the texts to add to a mail. `body` is the mail's own text, against which the attachments are weighed."""
    if not attachments:
        return []
    if not options.attachments:
        detail = (
            f"Attachments were not read ({_names(attachments)}), so e-mails that differ only in them match. "
            "Use the option `attachments` to read them."
        )
        options.warnings.append(FileWarning("attachments_ignored", detail))
        return []

    texts = []
    digests = []
    size = len(body.encode(errors="replace"))
    for attachment in attachments:
        text = _text_or_warning(attachment, options)
        if text is None:
            digests.append(hashlib.sha256(attachment.content).digest())
            continue
        texts.append(text)
        size += len(text.encode())
        check_size(size, options.max_bytes)
    for text in texts:
        if len(text.encode()) < MIN_SHARE * size:
            digests.append(hashlib.sha256(" ".join(text.casefold().split()).encode()).digest())
    if digests:
        # Half of the room that is left, so that the fingerprint does not push the mail over the limit.
        words_that_fit = (options.max_bytes - size) // (2 * (WORD_LETTERS + 1))
        word_count = min(size // TEXT_BYTES_PER_WORD, words_that_fit)
        texts.append(_fingerprint(digests, max(word_count, MIN_WORDS)))
    return texts


def _text_or_warning(attachment: Attachment, options: ExtractOptions) -> str | None:
    # The charset that was declared for the mail does not describe the files in it.
    own_options = replace(options, charset=None)
    try:
        return options.read_enclosed(attachment.content, attachment.name, attachment.media_type, own_options)
    except InputError as error:
        detail = f"An attachment ({_names([attachment])}) matches only an exact copy of itself. {error.detail}"
        options.warnings.append(FileWarning("attachment_unread", detail))
        return None


def _fingerprint(digests: list[bytes], word_count: int) -> str:
    """Return words that depend on the digests, in any order. A longer run starts with the words of a shorter one."""
    stream = hashlib.shake_256(b"".join(sorted(digests))).digest(word_count * WORD_LETTERS)
    letters = stream.translate(LETTER_OF_BYTE).decode()
    return " ".join(letters[start : start + WORD_LETTERS] for start in range(0, len(letters), WORD_LETTERS))


def _names(attachments: Sequence[Attachment]) -> str:
    shown = ", ".join(repr((each.name or each.media_type or "unnamed")[:80]) for each in attachments[:NAMES_SHOWN])
    others = len(attachments) - NAMES_SHOWN
    return f"{shown} and {others:,} more" if others > 0 else shown
