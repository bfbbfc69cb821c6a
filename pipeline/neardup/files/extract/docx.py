"""The text of a Word document, streamed from its XML so that no tree is built and unpacking stays bounded."""

import io
import re
import zipfile
import zlib
from xml.parsers import expat

from neardup.errors import InputError
from neardup.files.extract.limits import check_size

MARKUP_PER_TEXT_BYTE = 32
LEAST_MARKUP_BYTES = 1 << 20
BODY = re.compile(r"word/document\d*\.xml")
NOTES = re.compile(r"word/(?:foot|end)notes\.xml")
MARGINS = re.compile(r"word/(?:header|footer)\d*\.xml")
# Fallback repeats a text box for old readers, del and moveFrom are tracked removals, rt is a pronunciation guide.
SKIPPED = {"Fallback", "del", "moveFrom", "rt", "pPr"}
CHARACTERS = {"tab": "\t", "ptab": "\t", "br": "\n", "cr": "\n", "noBreakHyphen": "-"}
OTHER_PACKAGES = {
    "xl/workbook.xml": "an Excel workbook. Save it as CSV",
    "ppt/presentation.xml": "a PowerPoint presentation. Export it as PDF",
    "META-INF/container.xml": "an EPUB book. Convert it to HTML or text",
    "content.xml": "in OpenDocument format. Save it as DOCX or PDF",
}


def docx_text(content: bytes, max_bytes: int) -> str:
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as package:
            names = sorted(set(package.namelist()))
            if not any(map(BODY.fullmatch, names)):
                others = (kind for part, kind in OTHER_PACKAGES.items() if part in names)
                kind = next(others, "a ZIP archive, not a Word document. Unpack it first")
                raise InputError("unsupported_file", f"The file is {kind}.")
            reader = _Reader(package, max_bytes)
            for name in (*filter(BODY.fullmatch, names), *filter(NOTES.fullmatch, names)):
                reader.read(name)
            # Letterheads make unrelated documents alike, so they count only where there is nothing else.
            if not reader.paragraphs:
                for name in filter(MARGINS.fullmatch, names):
                    reader.read(name)
    except InputError:
        raise
    except (zipfile.BadZipFile, zlib.error, expat.ExpatError, EOFError, ValueError, LookupError, NotImplementedError):
        raise _damaged("is damaged or cut short") from None
    return "\n".join(reader.paragraphs)


def _damaged(cause: str) -> InputError:
    return InputError("damaged_file", f"The Word document {cause}. Download or save it again.")


class _Reader:
    def __init__(self, package: zipfile.ZipFile, max_bytes: int) -> None:
        self.paragraphs: list[str] = []
        self._package = package
        self._max_bytes = max_bytes
        self._max_markup = max(MARKUP_PER_TEXT_BYTE * max_bytes, LEAST_MARKUP_BYTES)
        self._markup = 0
        self._size = 0
        # A text box puts paragraphs inside a paragraph. They follow it, so as not to cut its sentence in two.
        self._open: list[list[str]] = []
        self._boxed: list[str] = []
        self._skipped_depth = 0
        self._in_text = False

    def read(self, name: str) -> None:
        part = self._package.getinfo(name)
        if part.flag_bits & 1:
            raise InputError("encrypted_file", "The Word document is encrypted. Save a copy without the password.")
        # zipfile unpacks no more than the stated size, but holds to that piece by piece only for these two methods.
        if part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise _damaged("is packed in a way that Word does not use")
        self._markup += part.file_size
        if self._markup > self._max_markup:
            raise InputError(
                "too_large", f"The Word document unpacks to more than {self._max_markup:,} bytes. Send it in parts."
            )
        parser = expat.ParserCreate(namespace_separator=" ")
        parser.buffer_text = True
        parser.StartDoctypeDeclHandler = self._refuse_doctype
        parser.StartElementHandler = self._start
        parser.EndElementHandler = self._end
        parser.CharacterDataHandler = self._characters
        with self._package.open(part) as stream:
            while chunk := stream.read(1 << 20):
                parser.Parse(chunk, False)
        parser.Parse(b"", True)

    def _refuse_doctype(self, *declaration: object) -> None:
        raise _damaged("declares an XML document type, which Word never does")

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        tag = name.rpartition(" ")[2]
        if self._skipped_depth or tag in SKIPPED:
            self._skipped_depth += 1
        elif tag == "p":
            self._open.append([])
        elif tag == "t":
            self._in_text = True
        elif tag in CHARACTERS:
            self._add(CHARACTERS[tag])

    def _end(self, name: str) -> None:
        self._in_text = False
        if self._skipped_depth:
            self._skipped_depth -= 1
        elif name.rpartition(" ")[2] == "p":
            paragraph = "".join(self._open.pop())
            if self._open:
                self._boxed.append(paragraph)
            else:
                self.paragraphs += filter(str.strip, (paragraph, *self._boxed))
                self._boxed.clear()

    def _characters(self, text: str) -> None:
        if self._in_text:
            self._add(text)

    def _add(self, text: str) -> None:
        if self._open:
            self._size += len(text)
            check_size(self._size, self._max_bytes)
            self._open[-1].append(text)
