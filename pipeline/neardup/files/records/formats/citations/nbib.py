"""Read PubMed's format, also called MEDLINE or nbib, in which a record starts with `PMID- `."""

import re
from collections.abc import Iterator

from neardup.files.records.cuts import cut_dropped_records
from neardup.files.records.formats.citations.citation import Dialect, first, read_citations
from neardup.files.records.formats.citations.entries import (
    Entry,
    TaggedEntry,
    head_text,
    is_export_header,
    read_lines,
    with_plain_tag,
)
from neardup.files.records.record import FileRecords
from neardup.files.records.record_format import ReadOptions, TextFormat
from neardup.files.records.source import Source

FIELD = re.compile(r"^([A-Z]{2}(?:[A-Z]{2}|[A-Z] |  ))-(?=\s|$)", re.MULTILINE)
# ERIC writes this format too, without PMIDs.
FIRST_FIELD = re.compile(r"^(?:PMID- *\d+ *$|OWN - ERIC)", re.MULTILINE)
DOI_MARK = " [doi]"


def _recognises(head: bytes, claimed: str | None) -> bool:
    if claimed != "nbib" and b"PMID" not in head and b"ERIC" not in head:
        return False
    text = head_text(head)
    start = FIRST_FIELD.search(text)
    if claimed == "nbib":
        return bool(start or FIELD.search(text))
    if not start or not FIELD.search(text, start.end()):
        return False
    return is_export_header(text[: start.start()], claimed)


def _holds_several(head: bytes) -> bool:
    return len(FIRST_FIELD.findall(head_text(head))) > 1


def _read(source: Source, options: ReadOptions) -> FileRecords:
    return read_citations(source, options, Dialect(FORMAT.name, "nbib", _entries, _plain_fields, id_field="PMID"))


def _entries(source: Source, max_bytes: int) -> Iterator[Entry]:
    entry: TaggedEntry | None = None
    first_tag = ""
    follows_blank = False
    for line in read_lines(source, max_bytes):
        text = with_plain_tag(line.text)
        if match := FIELD.match(text):
            tag = match[1].rstrip()
            is_repeated = entry is not None and tag in entry.tags
            may_start = tag == "PMID" or (is_repeated and tag in (first_tag, "TI"))
            if entry is None or (may_start and follows_blank) or (is_repeated and tag == "PMID"):
                if entry:
                    yield entry.finish()
                entry = TaggedEntry(line, max_bytes)
                first_tag = tag
            entry.add_field(line, tag, text[match.end() :])
        elif entry:
            entry.continue_field(line)
        follows_blank = not text.strip()
    if entry:
        yield entry.finish()


def _plain_fields(values: dict[str, list[str]]) -> dict[str, str]:
    article_ids = [*values.get("LID", ()), *values.get("AID", ())]
    dois = [value.removesuffix(DOI_MARK) for value in article_ids if value.endswith(DOI_MARK)]
    kind = "article"
    if "BTI" in values:
        kind = "chapter" if "TI" in values else "book"
    return {
        "title": first(values, "TI", "BTI", "TT"),
        "author": first(values, "FAU", "AU", "CN", joined_by="; "),
        "journal": first(values, "JT", "TA", "BTI"),
        "year": first(values, "DP"),
        "volume": first(values, "VI"),
        "issue": first(values, "IP"),
        "pages": first(values, "PG"),
        "doi": dois[0] if dois else "",
        "abstract": first(values, "AB", joined_by=" ") or first(values, "OAB"),
        "type": kind,
    }


FORMAT: TextFormat = TextFormat(
    name="nbib",
    suffixes=(".nbib",),
    media_types=("application/nbib",),
    recognises=_recognises,
    holds_several=_holds_several,
    read=_read,
    write_kept=cut_dropped_records,
)
