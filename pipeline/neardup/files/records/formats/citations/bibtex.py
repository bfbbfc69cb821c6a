"""Read BibTeX and BibLaTeX.

The file is first cut into blocks at the lines that start a command, so that a brace that never closes costs one entry.
"""

import re
from collections.abc import Iterator

from neardup.errors import InputError
from neardup.files.records.cuts import cut_dropped_records
from neardup.files.records.formats.citations.bibtex_syntax import COMMAND_OR_COMMENT, FIELD_NAME, Command, Macros
from neardup.files.records.formats.citations.citation import Dialect, first, read_citations
from neardup.files.records.formats.citations.entries import Entry, TaggedEntry, head_text, is_export_header, read_lines
from neardup.files.records.formats.citations.latex import plain_text
from neardup.files.records.record import FileRecords
from neardup.files.records.record_format import ReadOptions, TextFormat
from neardup.files.records.source import Source

BLOCK_START = re.compile(
    r"[\ufeff \t]*@[ \t]*(?:(?P<comment>comment)\s*\{|(?:string|preamble)\s*[{(]|[a-z]+\s*(?:\{|\([^\s,()]+,|$))",
    re.IGNORECASE,
)
ENTRY = re.compile(r'@[A-Za-z]+\s*[{(]\s*+[^,{}\n"]{0,200},\s*[A-Za-z][\w -]*+\s*=\s*[{"\w]')
FIRST_COMMAND = re.compile(rf"^[ \t]*(?:{ENTRY.pattern}|@(?i:string|preamble|comment)\s*[{{(])", re.MULTILINE)
COMMENT_LINE = re.compile(r"^[ \t]*%.*", re.MULTILINE)
LINE_END = re.compile(r"\r\n?|\n")
TRAILING_SPACE = re.compile(r"[ \t]*,?(?:[ \t]*[\r\n])*")
AND_OR_BRACE = re.compile(r"[{}]|(?<=\s)and(?=\s)", re.IGNORECASE)
VERBATIM_FIELDS = frozenset(("url", "doi", "file", "eprint", "pdf", "crossref"))
TYPES = {
    **dict.fromkeys(("inbook", "incollection"), "chapter"),
    **dict.fromkeys(("inproceedings", "proceedings"), "conference"),
    **dict.fromkeys(("phdthesis", "mastersthesis"), "thesis"),
    "techreport": "report",
}


def _recognises(head: bytes, claimed: str | None) -> bool:
    if b"@" not in head:
        return False
    text = head_text(head)
    command = FIRST_COMMAND.search(text)
    if claimed == "bibtex":
        return bool(command)
    if not command or not ENTRY.search(text):
        return False
    before = COMMENT_LINE.sub("", text[: command.start()])
    # A LaTeX document may carry its bibliography.
    return "\\" not in before and is_export_header(before, claimed)


def _holds_several(head: bytes) -> bool:
    return len(ENTRY.findall(head_text(head))) > 1


def _read(source: Source, options: ReadOptions) -> FileRecords:
    return read_citations(source, options, Dialect(FORMAT.name, "BibTeX", _entries, _plain_fields))


def _blocks(source: Source, max_bytes: int) -> Iterator[Entry]:
    """Yield the file in pieces, as entries without values. Entries inside `@comment{…}` start no new piece."""
    block: TaggedEntry | None = None
    comment_depth = 0
    for line in read_lines(source, max_bytes):
        start = None if comment_depth > 0 else BLOCK_START.match(line.text)
        if block is None or start:
            if block:
                yield block.finish()
            block = TaggedEntry(line, max_bytes)
        if comment_depth > 0 or (start and start["comment"]):
            comment_depth = max(0, comment_depth + line.text.count("{") - line.text.count("}"))
        block.add_layout(line)
    if block:
        yield block.finish()


def _entries(source: Source, max_bytes: int) -> Iterator[Entry]:
    macros = Macros(max_bytes)
    for block in _blocks(source, max_bytes):
        if block.error:
            yield block
        else:
            yield from _entries_in(block, macros)


def _entries_in(block: Entry, macros: Macros) -> Iterator[Entry]:
    text = block.raw
    position = 0
    # How far the text has been measured, and the line and offset there.
    measured, line, offset = 0, block.line, block.start
    while match := COMMAND_OR_COMMENT.search(text, position):
        position = match.end()
        if not match["kind"]:
            continue
        line += len(LINE_END.findall(text, measured, match.start()))
        offset += len(text[measured : match.start()].encode())
        measured = match.start()
        entry = Entry(line, offset, offset)
        try:
            entry.values, position = _parse(match, macros)
        except InputError as error:
            entry.error = error.with_traceback(None)
            position = len(text)
            if match["kind"].lower() == "comment":
                entry.error = InputError("invalid_record", "A @comment is never closed. No later entry was read.")
        if entry.values or entry.error:
            space = TRAILING_SPACE.match(text, position)
            entry.raw = text[match.start() : space.end() if space else position]
            entry.end += len(entry.raw.encode())
            yield entry


def _parse(start: re.Match[str], macros: Macros) -> tuple[dict[str, list[str]], int]:
    """Return the values of a command, which has none unless it is an entry, and where it ends."""
    kind = start["kind"].lower()
    text = start.string
    command = Command(text, start.end(), macros)
    if kind in ("comment", "preamble"):
        command.skip_body()
        return {}, command.position
    if kind == "string":
        for name, value in command.fields():
            macros.define(name, value)
        return {}, command.position

    try:
        key, fields = command.key(), command.fields()
    except InputError:
        command = Command(text, start.end(), macros, has_escaped_braces=True)
        key, fields = command.key(), command.fields()
    if text.startswith(",", command.position) and _is_field(text, command.position + 1):
        raise InputError("invalid_record", "The entry has a closing brace too many, and fields behind it. Remove it.")

    values = {"@": [kind], "key": [key]} if key else {"@": [kind]}
    for name, latex in fields:
        texts = [text for text in _texts(name, latex) if text]
        if texts:
            # BibTeX's own field `key` is only for sorting.
            values.setdefault({"key": "sortkey", "type": "subtype"}.get(name, name), []).extend(texts)
    return values, command.position


def _is_field(text: str, position: int) -> bool:
    following = text[position : position + 200].lstrip()
    return not following.startswith("%") and bool(FIELD_NAME.match(following))


def _texts(name: str, latex: str) -> list[str]:
    if name in VERBATIM_FIELDS:
        return [re.sub(r"\\(?=[_%&#])|[{}]", "", latex).strip()]
    if name in ("author", "editor"):
        return [plain_text(person) for person in _people(latex)]
    return [plain_text(latex)]


def _people(latex: str) -> Iterator[str]:
    """Split a list of names at each "and" outside braces."""
    depth = start = 0
    for match in AND_OR_BRACE.finditer(latex):
        if match[0] in "{}":
            depth += 1 if match[0] == "{" else -1
        elif depth == 0:
            yield latex[start : match.start()]
            start = match.end()
    yield latex[start:]


def _plain_fields(values: dict[str, list[str]]) -> dict[str, str]:
    kind = first(values, "@")
    titles = [first(values, "title", "booktitle"), first(values, "subtitle")]
    return {
        "title": ": ".join(filter(None, titles)),
        "author": first(values, "author", joined_by="; "),
        "journal": first(values, "journal", "journaltitle", "booktitle"),
        "year": first(values, "year") or "".join(values.get("date", ())[:1]),
        "volume": first(values, "volume"),
        "issue": first(values, "number", "issue"),
        "pages": first(values, "pages"),
        "doi": first(values, "doi"),
        "abstract": first(values, "abstract", joined_by=" "),
        "type": TYPES.get(kind, kind),
    }


FORMAT: TextFormat = TextFormat(
    name="bibtex",
    suffixes=(".bib", ".bibtex"),
    media_types=("application/x-bibtex", "text/x-bibtex"),
    recognises=_recognises,
    holds_several=_holds_several,
    read=_read,
    write_kept=cut_dropped_records,
)
