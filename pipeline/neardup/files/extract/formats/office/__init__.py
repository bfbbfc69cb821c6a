"""Formats of word processors, slides, spreadsheets and books, and Outlook's messages.

There is one entry for each container. What a container holds is found out by its reader, because that takes a parser,
and magic bytes are checked outside the child process.
"""

from neardup.files.extract.document_format import BinaryFormat
from neardup.files.extract.formats.office import compound, flat_open_document, rtf, zipped

FORMATS: tuple[BinaryFormat, ...] = (zipped.FORMAT, compound.FORMAT, rtf.FORMAT, flat_open_document.FORMAT)
