"""List the formats of a single document.

To add one, write a module that defines `FORMAT` (see `document_format`) and enter it in its family's table. Import
a third-party parser inside the function that uses it, so that only a process that meets the format loads it.
"""

from neardup.files.extract.document_format import BinaryFormat, DocumentFormat, TextFormat
from neardup.files.extract.formats import markup, office, plain, printed

# The first whose magic bytes match is chosen.
BINARY_FORMATS: tuple[BinaryFormat, ...] = (*printed.FORMATS, *office.FORMATS)

# The one with the strongest evidence is chosen, and the first among equals. Plain text therefore takes what is left.
TEXT_FORMATS: tuple[TextFormat, ...] = (plain.FORMAT, *markup.FORMATS)

FORMATS: tuple[DocumentFormat, ...] = (*BINARY_FORMATS, *TEXT_FORMATS)
