"""Read the text of an XML file without its markup, and its attributes where they hold the content.

A scanner takes the place of a parser. It reads malformed files too, opens nothing that a DTD names, and expands an
entity that the file declares only once, so entities cannot multiply.
"""

import html
import io
import re
from collections.abc import Iterator
from typing import NamedTuple

from neardup.files.encoding.charsets import codec_named, xml_charset
from neardup.files.encoding.decoding import decode, decode_labelled
from neardup.files.extract.document_format import Evidence, ExtractOptions, TextFormat
from neardup.files.extract.limits import check_size

NAME = r"[^\W\d][\w.:-]*+"
DECLARATION = re.compile(r"\s*<\?xml\s")
ROOT = re.compile(rf"(?:\s|<!--.*?-->)*+<(?:!DOCTYPE\s+(?P<doctype>{NAME})|(?P<name>{NAME})(?P<rest>[^<>]*+)>)", re.S)
# No alternative can fail after a long search, so the scan takes linear time whatever is left unclosed.
MARKUP = re.compile(
    rf"""<(?:
        (?P<end>/)?(?P<name>{NAME})(?P<attributes>(?:[^<>"']++|"[^<"]*+"|'[^<']*+'|["'])*+)>
        | !\[CDATA\[(?P<cdata>.*?)(?:\]\]>|\Z)
        | !--.*?(?:-->|\Z)
        | !ENTITY\s++(?P<entity>{NAME})\s++(?P<value>"[^"]*+"|'[^']*+')\s*+>(?:\s*+\]\s*+>)?
        | !DOCTYPE[^<>\[]*+(?:>|\[(?:\s*+\]\s*+>)?)
        | [!?][^<>]*+>(?:\s|%{NAME};)*+(?:\]\s*+>)?
    )""",
    re.DOTALL | re.VERBOSE,
)
ATTRIBUTE = re.compile(r"""(?<![\w.:-])([\w.:-]++)\s*+=\s*+("[^"]*+"|'[^']*+'|[^\s"']++)""")
REFERENCE = re.compile(r"&(#\d{1,8}|#[xX][\da-fA-F]{1,8}|[\w.:-]{1,64});")
HTML_TAG = re.compile(r"</?(?:p|div|br|a|span|b|i|em|strong|img|[uo]l|li|h[1-6]|blockquote|code|pre)\b[^<>]*+>")

# These may start or end within a word. Every other tag separates words.
INLINE = {"a", "b", "i", "u", "em", "strong", "span", "sub", "sup", "tspan", "italic", "bold", "sc", "underline"}
INLINE |= {"hi", "emph", "emphasis", "supplied", "unclear", "ex", "c", "g", "subscript", "superscript"}
# Word splits its text into these at any letter.
RUNS = {"w:r", "w:t", "w:rPr", "w:proofErr", "a:r", "a:t", "a:rPr"}
NOT_TEXT_IN_SVG = {"style", "script", "metadata"}
# Feeds and exports put escaped HTML in these.
HTML_HOLDERS = {"description", "content", "content:encoded", "summary", "body"}
# In these vocabularies, attributes say how the text is to be shown.
DOCUMENT_ROOTS = {"article", "pmc-articleset", "tei", "tei.2", "teicorpus", "book", "chapter", "worddocument", "alto"}
SCRAP_BYTES = 80


class Piece(NamedTuple):
    text: str
    is_attribute: bool = False


def _evidence(head: str, is_claimed: bool) -> Evidence:
    if is_claimed and head.lstrip().startswith("<"):
        return Evidence.CLAIMED
    if DECLARATION.match(head):
        return Evidence.LIKELY
    root = ROOT.match(head)
    if not root:
        return Evidence.NONE
    if root["doctype"] or "xmlns" in root["rest"]:
        return Evidence.LIKELY
    holds_elements = head[root.end() :].lstrip().startswith("<")
    return Evidence.POSSIBLE if holds_elements and head.rstrip().endswith(f"</{root['name']}>") else Evidence.NONE


class _Scanner:
    """Splits a file into pieces, and measures how much of it is text and how much is attributes."""

    def __init__(self, max_bytes: int) -> None:
        self.root = ""
        self.text_size = 0
        self.attribute_size = 0
        self.data_size = 0
        """The size of the attributes that evidently hold content: those of empty elements, and sentences."""
        self._max_bytes = max_bytes
        self._entities: dict[str, str] = {}
        self._expanded_size = 0

    def pieces(self, source: str) -> Iterator[Piece]:
        position = 0
        open_name = ""
        skipped_name = ""
        follows_end_tag = False
        for match in MARKUP.finditer(source):
            text = self._unescape(source[position : match.start()]) + (match["cdata"] or "")
            position = match.end()
            name = match["name"]
            if text and not skipped_name:
                yield self._text(HTML_TAG.sub(" ", text) if open_name in HTML_HOLDERS else text)
                follows_end_tag = False
            if match["entity"]:
                self._entities.setdefault(match["entity"], html.unescape(MARKUP.sub("", match["value"][1:-1])))
            if not name or (skipped_name and name != skipped_name):
                continue
            attributes = match["attributes"]
            is_start = not match["end"]
            is_empty = attributes.endswith("/") or source.startswith(f"</{name}>", position)
            self.root = self.root or name.rpartition(":")[2].lower()
            if self.root == "svg" and name in NOT_TEXT_IN_SVG:
                skipped_name = name if is_start and not is_empty else ""
            is_inline = name in INLINE and not (is_start and follows_end_tag)
            is_within_word = name in RUNS or 'break="no"' in attributes
            if not is_inline and not is_within_word:
                yield Piece("\n")
            if is_start and not is_within_word:
                yield from self._attributes(name, attributes, is_empty)
            open_name = name if is_start else ""
            follows_end_tag = not is_start
        if not skipped_name:
            yield self._text(self._unescape(source[position:]))

    def _text(self, text: str) -> Piece:
        self.text_size += len(text.strip().encode(errors="replace"))
        return Piece(text.replace("\n", " "))

    def _attributes(self, element: str, attributes: str, is_empty: bool) -> Iterator[Piece]:
        # An empty element says something by its name alone.
        values = [element] if is_empty else []
        for name, quoted in ATTRIBUTE.findall(attributes):
            value = self._unescape(quoted.strip("\"'"))
            if self.root == "alto" and name == "CONTENT":
                yield self._text(value)
            elif not name.startswith(("xmlns", "xsi:", "xml:")):
                values.append(HTML_TAG.sub(" ", value).replace("\n", " "))
        for value in values:
            self.attribute_size += len(value)
            if is_empty or value.count(" ") >= 3:
                self.data_size += len(value)
        if values:
            yield Piece(f" {' '.join(values)} ", is_attribute=True)

    def _unescape(self, text: str) -> str:
        return REFERENCE.sub(self._resolve, text) if "&" in text else text

    def _resolve(self, reference: re.Match[str]) -> str:
        value = self._entities.get(reference[1])
        if value is None:
            # The DTDs of JATS, DocBook and TEI declare the same names as HTML.
            return html.unescape(reference[0])
        self._expanded_size += len(value)
        check_size(self._expanded_size, self._max_bytes)
        return value

    def attributes_are_content(self) -> bool:
        if self.root == "svg":
            # Charts with the same labels differ in their shapes.
            return self.attribute_size > (1 if self.text_size < SCRAP_BYTES else 10) * self.text_size
        if self.root in DOCUMENT_ROOTS and self.text_size >= SCRAP_BYTES:
            return False
        return self.attribute_size > self.text_size or 5 * self.data_size > self.text_size


def _decode(content: bytes, options: ExtractOptions) -> str:
    if codec_named(options.charset):
        return decode(content, options.charset)
    return decode_labelled(content, xml_charset(content), options.warnings)


def _read(content: bytes, options: ExtractOptions) -> str:
    scanner = _Scanner(options.max_bytes)
    # Both forms are built as the file is scanned, since a list of its pieces would take many times its size.
    text_only, with_attributes = io.StringIO(), io.StringIO()
    for piece in scanner.pieces(_decode(content, options)):
        with_attributes.write(piece.text)
        if not piece.is_attribute:
            text_only.write(piece.text)
        check_size(scanner.text_size, options.max_bytes)
    text = (with_attributes if scanner.attributes_are_content() else text_only).getvalue()
    return "\n".join(" ".join(line.split()) for line in text.split("\n") if line.strip())


FORMAT = TextFormat(
    suffixes=(".xml", ".svg", ".nxml", ".jats", ".tei"),
    media_types=("application/xml", "text/xml", "image/svg+xml", "application/tei+xml", "application/jats+xml"),
    evidence=_evidence,
    read=_read,
    no_text="The XML file has no text, neither in its elements nor in their attributes.",
)
