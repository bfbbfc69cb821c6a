"""Collect paragraphs from the events of an XML parser, which gives names as "namespace tag"."""

from neardup.files.extract.formats.office.package import Package, local_name
from neardup.files.extract.limits import check_size

SKIPPED_TAGS = {
    "Fallback",  # repeats a text box for old readers
    "del",  # a tracked removal
    "moveFrom",  # the old place of a tracked move
    "rt",  # a pronunciation guide
    "pPr",  # paragraph properties, whose `tab` is a tab stop
}
CHARACTER_TAGS = {"tab": "\t", "ptab": "\t", "br": "\n", "cr": "\n", "noBreakHyphen": "-"}


class ParagraphCollector:
    """Collects paragraphs (`p`) of text (`t`) as Word marks them up. Subclasses adapt it to other markup."""

    paragraph_tags = frozenset({"p"})
    text_tags = frozenset({"t"})

    def __init__(self, max_bytes: int) -> None:
        self.paragraphs: list[str] = []
        self._max_bytes = max_bytes
        self._size = 0
        # A text box puts paragraphs inside a paragraph. They follow it, so as not to cut its sentence in two.
        self._open_paragraphs: list[list[str]] = []
        self._boxed_paragraphs: list[str] = []
        self._skipped_depth = 0
        self._in_text = False

    def read(self, package: Package, parts: list[str]) -> str:
        """Parse the parts, and return all the text that has been collected."""
        for part in parts:
            package.parse(part, self._start_element, self._end_element, self._characters)
        return "\n".join(self.paragraphs)

    def _is_skipped(self, tag: str, attributes: dict[str, str]) -> bool:
        return tag in SKIPPED_TAGS

    def _start_element(self, name: str, attributes: dict[str, str]) -> None:
        tag = local_name(name)
        if self._skipped_depth or self._is_skipped(tag, attributes):
            self._skipped_depth += 1
        else:
            self._open(tag, attributes)

    def _end_element(self, name: str) -> None:
        self._in_text = False
        if self._skipped_depth:
            self._skipped_depth -= 1
        else:
            self._close(local_name(name))

    def _open(self, tag: str, attributes: dict[str, str]) -> None:
        if tag in self.paragraph_tags:
            self._open_paragraphs.append([])
        if tag in self.text_tags:
            self._in_text = True
        elif tag in CHARACTER_TAGS:
            self._add(CHARACTER_TAGS[tag])

    def _close(self, tag: str) -> None:
        if tag in self.paragraph_tags:
            self._close_paragraph()

    def _characters(self, text: str) -> None:
        if self._in_text:
            self._add(text)

    def _add(self, text: str) -> None:
        if self._open_paragraphs:
            self._count(len(text))
            self._open_paragraphs[-1].append(text)

    def _count(self, characters: int) -> None:
        self._size += characters
        check_size(self._size, self._max_bytes)

    def _close_paragraph(self) -> None:
        closed = "".join(self._open_paragraphs.pop())
        if self._open_paragraphs:
            self._boxed_paragraphs.append(closed)
            return
        for paragraph in (closed, *self._boxed_paragraphs):
            if paragraph.strip():
                self.paragraphs.append(paragraph)
        self._boxed_paragraphs.clear()
