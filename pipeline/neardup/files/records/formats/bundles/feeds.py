"""Read the items of an RSS 0.9, 1.0 or 2.0 feed, and the entries of an Atom feed."""

import re
from collections.abc import Iterator

from neardup.errors import InputError
from neardup.files.encoding.charsets import xml_charset
from neardup.files.encoding.decoding import decode_labelled
from neardup.files.records.cuts import cut_dropped_records
from neardup.files.records.formats.bundles.documents import Documents
from neardup.files.records.formats.bundles.feed_items import item_values
from neardup.files.records.formats.bundles.window import Match, Window
from neardup.files.records.record import FileRecord, FileRecords, too_large
from neardup.files.records.record_format import ReadOptions, TextFormat
from neardup.files.records.source import Source

METADATA_FIELDS = ("title", "link", "author", "published", "categories")

ROOT = re.compile(
    rb"(?:\s|<\?.*?\?>|<!--.*?-->|<!DOCTYPE[^\[>]*+(?:\[.*?\]\s*)?>)*+<([\w.-]{1,40}:)?(rss|feed|RDF)(?=[\s>])([^>]*)",
    re.DOTALL,
)
RSS_1_NAMESPACE = re.compile(rb"purl\.org/rss/1\.0/[\"']|netscape\.com/rdf/simple")
ATOM_NAMESPACE = re.compile(rb"w3\.org/2005/Atom|purl\.org/atom/ns")
SECTION_ENDS = {b"<![CDATA[": re.compile(rb"\]\]>"), b"<!--": re.compile(rb"-->")}
# A faulty tag ends where the next one starts.
TAG_END = re.compile(rb"/?>|(?=<)")


def _format_name(head: bytes, claimed: str | None) -> str | None:
    root = ROOT.match(head)
    if not root:
        return None
    if root[2] == b"feed":
        # Lists of products and of jobs have a root of this name too.
        return "atom" if claimed or ATOM_NAMESPACE.search(root[3]) or b"</entry>" in head else None
    return "rss" if root[2] == b"rss" or RSS_1_NAMESPACE.search(head) else None


def _read(source: Source, options: ReadOptions) -> FileRecords:
    head = source.head()
    name = _format_name(head, "atom")
    root = ROOT.match(head)
    if name is None or root is None:
        raise InputError("unsupported_file", "The file is not an RSS or Atom feed: it starts with no <rss> or <feed>.")
    source = source.verified_unless_utf8()
    label = xml_charset(head)

    def items() -> Iterator[tuple[FileRecord, dict[str, str]]]:
        window = Window(source.chunks(), options.max_record_bytes)
        for record in _spans(window, root, options.max_record_bytes):
            values = {}
            if record.error is None:
                try:
                    values = item_values(decode_labelled(window.read(record.start, record.end), label))
                except InputError as error:
                    record.error = error.with_traceback(None)
                except ValueError as error:
                    record.error = InputError("invalid_record", f"The item cannot be read: {error}.")
            yield record, values

    documents = Documents(options.fields, METADATA_FIELDS)
    documents.check_names(["content", "summary", "description"], lambda: (values for _, values in items()))
    return FileRecords(name, source, _records(items(), documents))


def _records(items: Iterator[tuple[FileRecord, dict[str, str]]], documents: Documents) -> Iterator[FileRecord]:
    for record, values in items:
        if record.error is None:
            try:
                record.document = documents.document(values)
            except InputError as error:
                record.error = error.with_traceback(None)
        yield record


def _spans(window: Window, root: re.Match[bytes], max_bytes: int) -> Iterator[FileRecord]:
    """Yield a record that says where each item lies, and one with an error if the feed is cut short."""
    root_name = (root[1] or b"") + root[2]
    item_names = {b"feed": re.escape(root[1] or b"") + b"entry", b"rss": b"item", b"RDF": rb"(?:\w{1,40}:)?item"}
    item = None
    is_closed = False
    for tag in _tags(window, re.escape(root_name) + b"|" + item_names[root[2]], root.start(2)):
        is_item = tag.text.lstrip(b"</") != root_name
        is_closing = tag.text.startswith(b"</")
        is_closed = is_closing and not is_item
        if item and not (is_item and is_closing):
            item.end = tag.start
            item.error = InputError("invalid_record", "The item cannot be read: it is never closed.")
            yield item
            item = None
        if is_item and not is_closing:
            window.forget_before(tag.start)
            item = FileRecord(window.line, None, None, b"", tag.start)
        if item and (tag_end := window.search(TAG_END, tag.end)) and (is_closing or tag_end.text == b"/>"):
            item.end = tag_end.end
            if item.end - item.start > max_bytes:
                item.error = too_large(max_bytes)
            yield item
            item = None
    if not is_closed:
        window.forget_before(item.start if item else window.end)
        item = item or FileRecord(window.line, None, None, b"", window.end)
        item.end = window.end
        item.error = InputError(
            "damaged_file", "The feed is cut short, or a comment or CDATA section never ends. No later item was read."
        )
        yield item


def _tags(window: Window, names: bytes, offset: int) -> Iterator[Match]:
    """Yield the start of each tag with one of these names, outside comments and CDATA sections."""
    pattern = re.compile(rb"<!\[CDATA\[|<!--|</?(?:%b)(?=[\s/>])" % names)
    while match := window.search(pattern, max(offset, window.start)):
        if match.text in SECTION_ENDS:
            match = window.search(SECTION_ENDS[match.text], match.end)
            if match is None:
                return
        else:
            yield match
        offset = match.end


RSS: TextFormat = TextFormat(
    name="rss",
    suffixes=(".rss",),
    media_types=("application/rss+xml",),
    recognises=lambda head, claimed: _format_name(head, claimed) == "rss",
    read=_read,
    write_kept=cut_dropped_records,
)
ATOM: TextFormat = TextFormat(
    name="atom",
    suffixes=(".atom",),
    media_types=("application/atom+xml",),
    recognises=lambda head, claimed: _format_name(head, claimed) == "atom",
    read=_read,
    write_kept=cut_dropped_records,
)
