"""Read a Word document. Its XML is streamed, so that no tree is built and unpacking stays bounded."""

import io
import re
import zipfile
import zlib
from xml.parsers import expat

from neardup.errors import InputError
from neardup.files import magic
from neardup.files.extract.document_format import BinaryFormat, ExtractOptions
from neardup.files.extract.limits import check_size

# The limit on unpacked XML is this multiple of the limit on text, and no lower than the minimum.
MARKUP_PER_TEXT_BYTE = 32
MIN_MARKUP_LIMIT = 1 << 20
CHUNK_BYTES = 1 << 20

BODY_PARTS = re.compile(r"word/document\d*\.xml")
NOTE_PARTS = re.compile(r"word/(?:foot|end)notes\.xml")
MARGIN_PARTS = re.compile(r"word/(?:header|footer)\d*\.xml")
# The part that identifies another kind of ZIP archive, and the end of a sentence that starts "The file is".
OTHER_ARCHIVES = {
    "xl/workbook.xml": "an Excel workbook. Save it as CSV",
    "ppt/presentation.xml": "a PowerPoint presentation. Export it as PDF",
    "META-INF/container.xml": "an EPUB book. Convert it to HTML or text",
    "content.xml": "in OpenDocument format. Save it as DOCX or PDF",
}

SKIPPED_TAGS = {
    "Fallback",  # repeats a text box for old readers
    "del",  # a tracked removal
    "moveFrom",  # the old place of a tracked move
    "rt",  # a pronunciation guide
    "pPr",  # paragraph properties, whose `tab` is a tab stop
}
CHARACTER_TAGS = {"tab": "\t", "ptab": "\t", "br": "\n", "cr": "\n", "noBreakHyphen": "-"}
SIGNS_OF_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    expat.ExpatError,
    EOFError,
    ValueError,
    LookupError,
    NotImplementedError,
)


def _has_magic(content: bytes, is_claimed: bool) -> bool:
    return content.startswith(magic.ZIP)


def _read(content: bytes, options: ExtractOptions) -> str:
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            paragraphs = _paragraphs(archive, options.max_bytes)
    except InputError:
        raise  # It is a ValueError too.
    except SIGNS_OF_DAMAGE:
        raise _damaged("is damaged or cut short") from None
    return "\n".join(paragraphs)


def _paragraphs(archive: zipfile.ZipFile, max_bytes: int) -> list[str]:
    if not _part_names(archive, BODY_PARTS):
        raise _not_a_word_document(archive)
    collector = _ParagraphCollector(max_bytes)
    parser = _PartParser(archive, collector, max_bytes)
    parser.parse(BODY_PARTS)
    parser.parse(NOTE_PARTS)
    # Letterheads make unrelated documents alike, so they count only where there is nothing else.
    if not collector.paragraphs:
        parser.parse(MARGIN_PARTS)
    return collector.paragraphs


def _part_names(archive: zipfile.ZipFile, pattern: re.Pattern[str]) -> list[str]:
    return sorted({name for name in archive.namelist() if pattern.fullmatch(name)})


def _not_a_word_document(archive: zipfile.ZipFile) -> InputError:
    names = archive.namelist()
    for part, description in OTHER_ARCHIVES.items():
        if part in names:
            return InputError("unsupported_file", f"The file is {description}.")
    return InputError("unsupported_file", "The file is a ZIP archive, not a Word document. Unpack it first.")


def _damaged(cause: str) -> InputError:
    return InputError("damaged_file", f"The Word document {cause}. Download or save it again.")


def _refuse_doctype(*declaration: object) -> None:
    """Stop at a document type, whose entities could expand without bound."""
    raise _damaged("declares an XML document type, which Word never does")


class _ParagraphCollector:
    """Collects paragraphs (`p`) of text (`t`) from the events of an XML parser. Names come as "namespace tag"."""

    def __init__(self, max_bytes: int) -> None:
        self.paragraphs: list[str] = []
        self._max_bytes = max_bytes
        self._size = 0
        # A text box puts paragraphs inside a paragraph. They follow it, so as not to cut its sentence in two.
        self._open_paragraphs: list[list[str]] = []
        self._boxed_paragraphs: list[str] = []
        self._skipped_depth = 0
        self._in_text = False

    def start_element(self, name: str, attributes: dict[str, str]) -> None:
        _, _, tag = name.rpartition(" ")
        if self._skipped_depth or tag in SKIPPED_TAGS:
            self._skipped_depth += 1
        elif tag == "p":
            self._open_paragraphs.append([])
        elif tag == "t":
            self._in_text = True
        elif tag in CHARACTER_TAGS:
            self._add(CHARACTER_TAGS[tag])

    def end_element(self, name: str) -> None:
        self._in_text = False
        _, _, tag = name.rpartition(" ")
        if self._skipped_depth:
            self._skipped_depth -= 1
        elif tag == "p":
            self._close_paragraph()

    def characters(self, text: str) -> None:
        if self._in_text:
            self._add(text)

    def _add(self, text: str) -> None:
        if self._open_paragraphs:
            self._size += len(text)
            check_size(self._size, self._max_bytes)
            self._open_paragraphs[-1].append(text)

    def _close_paragraph(self) -> None:
        closed = "".join(self._open_paragraphs.pop())
        if self._open_paragraphs:
            self._boxed_paragraphs.append(closed)
            return
        for paragraph in (closed, *self._boxed_paragraphs):
            if paragraph.strip():
                self.paragraphs.append(paragraph)
        self._boxed_paragraphs.clear()


class _PartParser:
    """Streams parts of the archive to a collector, under one limit on their unpacked size together."""

    def __init__(self, archive: zipfile.ZipFile, collector: _ParagraphCollector, max_text_bytes: int) -> None:
        self._archive = archive
        self._collector = collector
        self._max_unpacked = max(MARKUP_PER_TEXT_BYTE * max_text_bytes, MIN_MARKUP_LIMIT)
        self._unpacked = 0

    def parse(self, pattern: re.Pattern[str]) -> None:
        """Parse the parts whose names match, in the order of their names."""
        for name in _part_names(self._archive, pattern):
            part = self._archive.getinfo(name)
            self._admit(part)
            self._stream(part)

    def _admit(self, part: zipfile.ZipInfo) -> None:
        """Count the part towards the limit, and refuse one that cannot be unpacked safely."""
        is_encrypted = part.flag_bits & 1
        if is_encrypted:
            raise InputError("encrypted_file", "The Word document is encrypted. Save a copy without the password.")
        # zipfile unpacks no more than the stated size, but holds to that piece by piece only for these two methods.
        if part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise _damaged("is packed in a way that Word does not use")
        self._unpacked += part.file_size
        if self._unpacked > self._max_unpacked:
            raise InputError(
                "too_large", f"The Word document unpacks to more than {self._max_unpacked:,} bytes. Send it in parts."
            )

    def _stream(self, part: zipfile.ZipInfo) -> None:
        parser = expat.ParserCreate(namespace_separator=" ")
        parser.buffer_text = True
        parser.StartDoctypeDeclHandler = _refuse_doctype
        parser.StartElementHandler = self._collector.start_element
        parser.EndElementHandler = self._collector.end_element
        parser.CharacterDataHandler = self._collector.characters
        with self._archive.open(part) as stream:
            while chunk := stream.read(CHUNK_BYTES):
                parser.Parse(chunk, False)
        parser.Parse(b"", True)


FORMAT = BinaryFormat(
    suffixes=(".docx",),
    media_types=("application/vnd.openxmlformats-officedocument.wordprocessingml.document",),
    has_magic=_has_magic,
    read=_read,
    no_text="The Word document holds no text. If it holds pictures of text, run OCR on them first.",
)
