"""Choose the format of a document. Content decides; the name and the media type settle what it leaves open."""

from pathlib import PurePath

from neardup.files import magic
from neardup.files.encoding.decoding import evident_encoding
from neardup.files.encoding.guess import is_binary
from neardup.files.extract.document_format import BinaryFormat, DocumentFormat, TextFormat
from neardup.files.extract.formats import BINARY_FORMATS, FORMATS, TEXT_FORMATS

HEAD_BYTES = 1 << 15
SUFFIXES = {suffix: format for format in FORMATS for suffix in format.suffixes}
MEDIA_TYPES = {media_type: format for format in FORMATS for media_type in format.media_types}


def claimed_format(name: str | None, media_type: str) -> DocumentFormat | None:
    """Return the format that the file's name suggests, or else its media type."""
    suffix = PurePath(name or "").suffix.lower()
    return SUFFIXES.get(suffix) or MEDIA_TYPES.get(media_type)


def binary_format(content: bytes, claimed: DocumentFormat | None) -> BinaryFormat | None:
    """Return the file's binary format, or None if it may be text. Refuse a kind that is known but not read."""
    for format in BINARY_FORMATS:
        if format.has_magic(content, format is claimed):
            return format
    magic.refuse_unsupported(content)
    if isinstance(claimed, BinaryFormat) and is_binary(content):
        # The start may be damaged, and the format's own reader says so best.
        return claimed
    return None


def text_format(content: bytes, claimed: DocumentFormat | None) -> TextFormat:
    """Return the text format for which the start of the file gives the strongest evidence."""
    mark, codec = evident_encoding(content, None)
    # The evidence is in ASCII, so any byte-wide encoding will do while the real one is unknown.
    head = content[len(mark) : HEAD_BYTES].decode(codec or "latin-1", "replace")
    return max(TEXT_FORMATS, key=lambda format: format.evidence(head, format is claimed))
