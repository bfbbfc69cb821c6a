"""Read a Word document. Its XML is streamed, so that no tree is built and unpacking stays bounded."""

import re

from neardup.files.extract.document_format import ExtractOptions
from neardup.files.extract.formats.office.package import Package
from neardup.files.extract.formats.office.paragraphs import ParagraphCollector
from neardup.files.extract.formats.office.pictures import placed_pictures
from neardup.files.extract.formats.office.scraps import usable_text

BODY_PARTS = re.compile(r"word/document\d*\.xml")
NOTE_PARTS = re.compile(r"word/(?:foot|end)notes\.xml")
MARGIN_PARTS = re.compile(r"word/(?:header|footer)\d*\.xml")


def docx_text(package: Package, options: ExtractOptions) -> str:
    body_parts = package.names(BODY_PARTS)
    collector = ParagraphCollector(options.max_bytes)
    text = collector.read(package, body_parts + package.names(NOTE_PARTS))
    # Letterheads make unrelated documents alike, so they count only where there is nothing else.
    letterhead = "" if text else collector.read(package, package.names(MARGIN_PARTS))
    return usable_text(text, lambda: placed_pictures(package, body_parts), package.kind, options, letterhead)
