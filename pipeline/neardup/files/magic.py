"""Recognise files by their magic bytes, and refuse by name the kinds that no reader takes."""

import re

from neardup.errors import InputError

# The second starts an empty archive.
ZIP = (b"PK\x03\x04", b"PK\x05\x06")
PDF = re.compile(rb"(?:\xef\xbb\xbf)?\s{0,1024}%PDF-")
PARQUET = b"PAR1\x15"
OLD_OFFICE = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"

_IMAGES = (
    rb"\x89PNG",
    rb"\xff\xd8\xff",  # JPEG
    rb"GIF8[79]a",
    rb"II\*\0|MM\0\*",  # TIFF
    rb"RIFF....WEBP",
    rb"BM....\0\0\0\0....[\x0c\x28\x34\x38\x40\x6c\x7c]\0\0\0",  # BMP
    rb"\0\0\0\x0cjP  \r\n",  # JPEG 2000
    rb"\0...ftypavi[fs]",  # AVIF
)
IMAGE = re.compile(b"|".join(_IMAGES), re.DOTALL)
_PACKED = (
    rb"\x1f\x8b",  # gzip
    rb"BZh\d1AY",  # bzip2
    rb"\xfd7zXZ",  # xz
    rb"\x28\xb5\x2f\xfd",  # Zstandard
    rb".{257}ustar[ \0][ 0]",  # tar
)
_ONE_DOCUMENT = "not a list of records. Send it as one document"
# Each pattern comes with the end of a sentence that starts "The file is". The readers of documents take images, RTF
# and the old Office formats, so only a reader of records gets as far as those.
_UNSUPPORTED = (
    (IMAGE.pattern, f"an image, {_ONE_DOCUMENT}, with the option `ocr`"),
    (rb"\0...ftyp(?:hei[cx]|mif1)", "an image in HEIC format. Save it as JPEG or PNG, and turn on OCR"),
    (b"|".join(_PACKED), "packed. Unpack it first, or import it as records if it is packed only once"),
    (rb"7z\xbc\xaf|Rar!\x1a", "a 7z or RAR archive. Unpack it first, or pack its files as ZIP or tar"),
    (rb"\{\\rtf", f"in Rich Text Format, {_ONE_DOCUMENT}"),
    (rb"%!PS", "in PostScript. Convert it to PDF"),
    (re.escape(PARQUET), "a Parquet table. Import it as records"),
    (
        re.escape(OLD_OFFICE),
        f"in an old Office format (.doc, .xls, .ppt, .msg), {_ONE_DOCUMENT}, or save its table as XLSX or CSV",
    ),
)
_UNSUPPORTED_COMPILED = tuple((re.compile(pattern, re.DOTALL), description) for pattern, description in _UNSUPPORTED)


def refuse_unsupported(content: bytes) -> None:
    """Raise InputError if `content` starts like a known kind of file that is not text.

    The readers call this only after their own binary formats have passed the file over.
    """
    for pattern, description in _UNSUPPORTED_COMPILED:
        if pattern.match(content):
            raise InputError("unsupported_file", f"The file is {description}.")
