"""Formats that hold pages or pictures of them."""

from neardup.files.extract.document_format import BinaryFormat
from neardup.files.extract.formats.printed import image, pdf

FORMATS: tuple[BinaryFormat, ...] = (pdf.FORMAT, image.FORMAT)
