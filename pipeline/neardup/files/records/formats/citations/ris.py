"""Read RIS, in which a record runs from `TY  - ` to `ER  - `."""

import re
from collections.abc import Iterator

from neardup.files.records.cuts import cut_dropped_records
from neardup.files.records.formats.citations.citation import Dialect, first, read_citations
from neardup.files.records.formats.citations.entries import (
    Entry,
    Line,
    TaggedEntry,
    head_text,
    is_export_header,
    read_lines,
    with_plain_tag,
)
from neardup.files.records.record import FileRecords
from neardup.files.records.record_format import ReadOptions, TextFormat
from neardup.files.records.source import Source

FIELD = re.compile(r"[ \t]*([A-Z][A-Z0-9])(?:  -|(?P<loose>[ \t]*-(?=\s|$)))")
ANY_FIELD = re.compile(r"^[ \t]*[A-Z][A-Z0-9][ \t]{1,3}-(?:\s|$)|^TY  -", re.MULTILINE)
TYPE_FIELD = re.compile(r"^[ \t]*TY[ \t]{1,3}-[ \t\w]*+$", re.MULTILINE)
# Exports that lack their last line end run together when they are joined.
JOINED_END = re.compile(r"ER  - *(?=\ufeff?TY  -)")
# Ovid and Cochrane number their records, and Ovid follows each with a link.
NUMBER = re.compile(r"\d+\.|<\d+\.? ?>|Record #\d+ of \d+")
LINK = "Link to the Ovid"

TITLE_TAGS = ("TI", "T1", "CT", "BT", "ST", "TT")
AUTHOR_TAGS = ("AU", "A1")
ABSTRACT_TAGS = ("AB", "N2")
# Ovid puts further fields after `ER`, but these can only start another record.
LEADING_TAGS = frozenset(("TY", "ID", *TITLE_TAGS, *AUTHOR_TAGS, *ABSTRACT_TAGS))
# EndNote writes the tag only before the first value of these.
LISTING_TAGS = frozenset(("KW", "UR", "L1", "SN", *AUTHOR_TAGS))
TYPES = {
    **dict.fromkeys(("JOUR", "EJOUR", "JFULL", "INPR", "MGZN"), "article"),
    **dict.fromkeys(("BOOK", "EBOOK", "EDBOOK"), "book"),
    **dict.fromkeys(("CHAP", "ECHAP"), "chapter"),
    **dict.fromkeys(("CONF", "CPAPER"), "conference"),
    "THES": "thesis",
    "RPRT": "report",
}


def _recognises(head: bytes, claimed: str | None) -> bool:
    if claimed != "ris" and b"TY" not in head:
        return False
    text = head_text(head)
    first_field = ANY_FIELD.search(text)
    if not first_field:
        return False
    if not TYPE_FIELD.search(text):
        return claimed == "ris" and "\nER  -" in text
    if claimed == "ris":
        return True
    return bool(ANY_FIELD.search(text, first_field.end())) and is_export_header(text[: first_field.start()], claimed)


def _holds_several(head: bytes) -> bool:
    return len(TYPE_FIELD.findall(head_text(head))) > 1


def _read(source: Source, options: ReadOptions) -> FileRecords:
    return read_citations(source, options, Dialect(FORMAT.name, "RIS", _entries, _plain_fields))


def _lines(source: Source, max_bytes: int) -> Iterator[Line]:
    for line in read_lines(source, max_bytes):
        if joined := JOINED_END.match(line.text):
            middle = line.start + joined.end()
            yield line._replace(text=joined[0], end=middle)
            yield line._replace(text=line.text[joined.end() :], start=middle)
        else:
            yield line


def _entries(source: Source, max_bytes: int) -> Iterator[Entry]:
    """Yield the entries. One that lacks its `ER` ends at the next `TY`."""
    entry: TaggedEntry | None = None
    has_ended = follows_blank = allows_loose_tags = False
    # A line such as "2." is held back until the next shows whether it numbers a record or continues a field.
    number: Line | None = None
    for line in _lines(source, max_bytes):
        text = with_plain_tag(line.text)
        stripped = text.strip()
        is_open = entry is not None and not has_ended
        match = FIELD.match(text)
        tag = match[1] if match else "ER" if stripped == "ER" else None
        if match and tag == "TY":
            allows_loose_tags = match["loose"] is not None
        elif match and match["loose"] and tag != "ER" and is_open and not allows_loose_tags:
            tag = None  # A wrapped line may start with "UK - ".

        if tag is None or tag == "ER":
            starts_entry = False
        elif entry is not None and is_open:
            starts_entry = tag == "TY" and "TY" in entry.tags
        else:
            starts_entry = entry is None or follows_blank or tag in LEADING_TAGS

        if starts_entry:
            if entry:
                yield entry.finish(LISTING_TAGS)
            entry = TaggedEntry(line._replace(start=number.start) if number else line, max_bytes)
            has_ended = False
            if number:
                entry.add_layout(number)
        elif number and entry and is_open:
            entry.continue_field(number)
        elif number and entry:
            yield entry.finish(LISTING_TAGS)
            entry = None
        number = None
        follows_blank = not stripped

        if NUMBER.fullmatch(stripped):
            number = line
        elif entry is None:
            continue
        elif tag == "ER":
            entry.add_layout(line)
            has_ended = True
        elif match and tag:
            entry.add_field(line, tag, text[match.end() :])
        elif not stripped or stripped.startswith(LINK):
            entry.add_layout(line)
        elif not has_ended:
            entry.continue_field(line)
        else:
            yield entry.finish(LISTING_TAGS)
            entry = None
    if entry:
        if number and not has_ended:
            entry.continue_field(number)
        yield entry.finish(LISTING_TAGS)


def _plain_fields(values: dict[str, list[str]]) -> dict[str, str]:
    kind = first(values, "TY")
    pages = first(values, "SP")
    last_page = first(values, "EP")
    if pages and last_page and "-" not in pages:
        pages = f"{pages}-{last_page}"
    return {
        "title": first(values, *TITLE_TAGS),
        "author": first(values, *AUTHOR_TAGS, joined_by="; "),
        "journal": first(values, "JF", "T2", "JO", "JA", "J2", "J1", "BT"),
        "year": first(values, "PY", "Y1") or "".join(values.get("DA", ())[:1]),
        "volume": first(values, "VL"),
        "issue": first(values, "IS"),
        # Ovid writes "No" and "Specified" as the pages of a work that has none.
        "pages": "" if pages == "No-Specified" else pages,
        "doi": first(values, "DO", "DI") or _doi_link(values),
        "abstract": first(values, *ABSTRACT_TAGS, joined_by=" "),
        "type": TYPES.get(kind.upper(), kind.lower()),
    }


def _doi_link(values: dict[str, list[str]]) -> str:
    for tag in ("UR", "L2", "L3", "M3"):
        for value in values.get(tag, ()):
            if re.match(r"(?:https?://(?:dx\.)?doi\.org/|doi: ?)?10\.\d{4,}/", value):
                return value
    return ""


FORMAT: TextFormat = TextFormat(
    name="ris",
    suffixes=(".ris",),
    media_types=("application/x-research-info-systems",),
    recognises=_recognises,
    holds_several=_holds_several,
    read=_read,
    write_kept=cut_dropped_records,
)
