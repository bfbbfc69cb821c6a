"""Formats of word processors, slides, spreadsheets and books."""

from neardup.files.extract.document_format import BinaryFormat
from neardup.files.extract.formats.office import docx

FORMATS: tuple[BinaryFormat, ...] = (docx.FORMAT,)
