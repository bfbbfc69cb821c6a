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
    rb"7z\xbc\xaf",
    rb"Rar!\x1a",
    rb".{257}ustar[ \0][ 0]",  # tar
)
# Each pattern comes with the end of a sentence that starts "The file is".
_UNSUPPORTED = (
    (IMAGE.pattern, "an image, not a list of records. Send it as one document, with the option `ocr`"),
    (rb"\0...ftyp(?:hei[cx]|mif1)", "an image in HEIC format. Save it as JPEG or PNG, and turn on OCR"),
    (b"|".join(_PACKED), "packed. Unpack it first"),
    (rb"\{\\rtf", "in Rich Text Format. Save it as DOCX, PDF or text"),
    (rb"%!PS", "in PostScript. Convert it to PDF"),
    (re.escape(PARQUET), "a Parquet table. Import it as records"),
    (re.escape(OLD_OFFICE), "in an old Office format (.doc, .xls, .ppt, .msg). Save it as DOCX, PDF, CSV or .eml"),
)


def refuse_unsupported(content: bytes) -> None:
    """Raise InputError if `content` starts like a known kind of file that is not text.

    The readers call this only after their own binary formats have passed the file over.
    """
    for pattern, description in _UNSUPPORTED:
        if re.match(pattern, content, re.DOTALL):
            raise InputError("unsupported_file", f"The file is {description}.")
