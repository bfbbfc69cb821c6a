"""Read an OpenDocument text, presentation or spreadsheet."""

import re

from neardup.files.extract.document_format import ExtractOptions
from neardup.files.extract.formats.office.package import Package, local_name
from neardup.files.extract.formats.office.paragraphs import ParagraphCollector
from neardup.files.extract.formats.office.pictures import placed_pictures
from neardup.files.extract.formats.office.scraps import usable_text

BODY = "content.xml"
MARGINS = "styles.xml"
MANIFEST = "META-INF/manifest.xml"
SKIPPED_TAGS = {
    "annotation",  # a comment
    "tracked-changes",  # holds the removed text
    "note-citation",  # the number of a footnote
    "number",  # the number of a heading or list item
    "ruby-text",  # a pronunciation guide
    "binary-data",
    "content-validations",  # the hints of a spreadsheet
    "page-number",
}
# Inside a paragraph, these hold no text of their own, though they may hold further paragraphs.
CONTAINER_TAGS = {"frame", "custom-shape", "g", "note", "image", "rect", "ellipse", "line", "connector"}
CHARACTER_TAGS = {"s": " ", "line-break": "\n"}
LAYOUT_SPACE = re.compile(r"[ \t\r\n]+")


def open_document_text(package: Package, options: ExtractOptions) -> str:
    if MANIFEST in package and b"encryption-data" in package.read(MANIFEST):
        raise package.kind.encrypted()
    if package.kind.layout == "sheets":
        return usable_text(_SheetCollector(options.max_bytes).read(package, [BODY]), list, package.kind, options)
    collector = _TextCollector(options.max_bytes)
    text = collector.read(package, [BODY])
    # As in a Word document, headers and footers count only where there is nothing else.
    wants_letterhead = not text and package.kind.layout == "pages" and MARGINS in package
    letterhead = collector.read(package, [MARGINS]) if wants_letterhead else ""
    return usable_text(text, lambda: placed_pictures(package, [BODY]), package.kind, options, letterhead)


class _TextCollector(ParagraphCollector):
    """In OpenDocument, all characters inside a paragraph or heading are text."""

    paragraph_tags = frozenset({"p", "h"})
    text_tags: frozenset[str] = frozenset()

    def __init__(self, max_bytes: int) -> None:
        super().__init__(max_bytes)
        self._holds_text = [False]
        self._note_depth = 0
        self._notes: list[str] = []

    def read(self, package: Package, parts: list[str]) -> str:
        return "\n".join([super().read(package, parts), *self._notes]).strip()

    def _is_skipped(self, tag: str, attributes: dict[str, str]) -> bool:
        return tag in SKIPPED_TAGS

    def _open(self, tag: str, attributes: dict[str, str]) -> None:
        self._holds_text.append(tag in self.paragraph_tags or (self._holds_text[-1] and tag not in CONTAINER_TAGS))
        if tag == "note":
            self._note_depth += 1
        elif tag in CHARACTER_TAGS:
            self._add(CHARACTER_TAGS[tag])
        super()._open(tag, attributes)

    def _close(self, tag: str) -> None:
        self._holds_text.pop()
        if tag == "note":
            self._note_depth -= 1
        if self._note_depth and tag in self.paragraph_tags:
            # Notes go to the end, where a Word document has them.
            if note := "".join(self._open_paragraphs.pop()).strip():
                self._notes.append(note)
        else:
            super()._close(tag)

    def _characters(self, text: str) -> None:
        if self._holds_text[-1] and not self._skipped_depth:
            self._add(LAYOUT_SPACE.sub(" ", text))


class _SheetCollector(_TextCollector):
    """Makes a line of each row. Numbers and dates give their values, as they do in an Excel workbook."""

    def __init__(self, max_bytes: int) -> None:
        super().__init__(max_bytes)
        self._cells: list[str] = []
        self._cell_start = 0
        self._cell: dict[str, str] = {}
        self._row: dict[str, str] = {}

    def _open(self, tag: str, attributes: dict[str, str]) -> None:
        if tag == "table-cell":
            self._cell = {local_name(key): value for key, value in attributes.items()}
            self._cell_start = len(self.paragraphs)
        elif tag == "table-row":
            self._row = {local_name(key): value for key, value in attributes.items()}
        super()._open(tag, attributes)

    def _close(self, tag: str) -> None:
        super()._close(tag)
        if tag == "table-cell":
            shown = "\n".join(self.paragraphs[self._cell_start :])
            del self.paragraphs[self._cell_start :]
            value = self._cell.get("value") or self._cell.get("date-value", "").replace("T", " ")
            value = value or self._cell.get("boolean-value", "").upper()
            self._cells += self._repeated(value or shown, self._cell.get("number-columns-repeated"))
        elif tag == "table-row":
            self.paragraphs += self._repeated("\t".join(self._cells), self._row.get("number-rows-repeated"))
            self._cells.clear()

    def _repeated(self, text: str, stated_times: str | None) -> list[str]:
        if not text:
            return []
        times = max(int(stated_times or 1), 1)
        self._count((times - 1) * (len(text) + 1))
        return [text] * times
