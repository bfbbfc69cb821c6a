"""Read a PowerPoint presentation: each slide in the order shown, with its diagrams, charts and speaker's notes."""

from neardup.files.extract.document_format import ExtractOptions
from neardup.files.extract.formats.office.package import Package, local_name
from neardup.files.extract.formats.office.paragraphs import ParagraphCollector
from neardup.files.extract.formats.office.pictures import placed_pictures
from neardup.files.extract.formats.office.scraps import usable_text

MAIN_PART = "ppt/presentation.xml"
# The kinds of part, related to a slide, that hold more of its text.
RELATED_TEXT = ("diagramData", "chart", "notesSlide")
# The placeholders for the date, header, footer and slide number.
MARGINS = {"dt", "hdr", "ftr", "sldNum"}


def pptx_text(package: Package, options: ExtractOptions) -> str:
    slides = _slides(package)
    parts = []
    for slide in slides:
        related = package.relationships(slide).values()
        parts.append(slide)
        parts += [part for wanted in RELATED_TEXT for kind, part in related if kind == wanted and part in package]
    # Each part is read once, however often it is named, so that the limit on unpacking also bounds the work.
    text = _SlideCollector(options.max_bytes).read(package, list(dict.fromkeys(parts)))
    return usable_text(text, lambda: placed_pictures(package, slides), package.kind, options)


def _slides(package: Package) -> list[str]:
    relationships = package.relationships(MAIN_PART)
    slides: list[str] = []

    def start_element(name: str, attributes: dict[str, str]) -> None:
        if local_name(name) == "sldId":
            # The `id` that has a namespace names the relationship.
            slides.extend(relationships[value].part for key, value in attributes.items() if key.endswith(" id"))

    package.parse(MAIN_PART, start_element)
    return list(dict.fromkeys(slides))


class _SlideCollector(ParagraphCollector):
    # A chart keeps each label and value in a `v`.
    paragraph_tags = frozenset({"p", "v"})
    text_tags = frozenset({"t", "v"})
    _in_margin = False

    def _is_skipped(self, tag: str, attributes: dict[str, str]) -> bool:
        return (self._in_margin and tag == "txBody") or super()._is_skipped(tag, attributes)

    def _open(self, tag: str, attributes: dict[str, str]) -> None:
        if tag == "ph":
            self._in_margin = attributes.get("type") in MARGINS
        super()._open(tag, attributes)

    def _close(self, tag: str) -> None:
        if tag == "sp":
            self._in_margin = False
        super()._close(tag)
