"""Read a mailbox in any variant of mbox: e-mails that each follow a line that starts with "From "."""

import re
from collections.abc import Iterable, Iterator
from itertools import islice

from neardup.errors import InputError
from neardup.files.encoding.decoding import decode_labelled
from neardup.files.records.cuts import cut_dropped_records
from neardup.files.records.formats.bundles.documents import Documents, field_name
from neardup.files.records.formats.bundles.window import Window
from neardup.files.records.record import FileRecord, FileRecords, too_large
from neardup.files.records.record_format import ReadOptions, TextFormat
from neardup.files.records.source import Source

METADATA_FIELDS = ("subject", "from", "to", "cc", "date", "message_id", "in_reply_to")
LOOKAHEAD_BYTES = 1 << 14

# Mailboxes that were joined end to end may have a byte-order mark inside.
FROM_LINE_START = re.compile(rb"\n(?:\xef\xbb\xbf)?From ")
# Some exporters put a second, quoted "From " line after the first, or a blank line.
SEPARATOR = re.compile(rb"(?:\xef\xbb\xbf)?(From [^\n]*\n?)(?:>From [^\n]*\n|\r?\n)?")
HEADERS = re.compile(rb"(?:[!-9;-~]+:[^\n]*\n?(?:[ \t][^\n]*\n?)*+)++")
# A sender and a date as programs write them, or the dash that Thunderbird has for a sender.
ENVELOPE = re.compile(rb"From (?:-?\s*$|.{0,300} [A-Z][a-z]{2},? +(?:\w+ +){2,3}\d\d?:\d\d)")
# A sender alone, or with a date in some other form.
LOOSE_ENVELOPE = re.compile(rb"From (?:\S+\s*$|- |\S+@\S+ .{0,40}\d{4}|\S+ .{0,40}\d:\d\d:\d\d)")
MAIL_HEADER = re.compile(
    rb"^(?:from|to|date|subject|message-id|received|return-path|delivered-to|mime-version|content-type|x-[\w-]+):",
    re.IGNORECASE | re.MULTILINE,
)
HEADER = re.compile(rb"^([!-9;-~]+):(.*(?:\n[ \t].*)*)\n?", re.MULTILINE)
BLANK_LINE = re.compile(rb"\n\r?\n")
CONTENT_LENGTH = re.compile(rb"^content-length: *(\d{1,15})\s*$", re.IGNORECASE | re.MULTILINE)
QUOTED_FROM = re.compile(rb"\n>(>*From )")
ENCODED_WORD = re.compile(r"=\?[^?\s]+\?[bq]\?", re.IGNORECASE)
# Longer headers are not decoded in full, because that takes quadratic time.
MAX_HEADER_BYTES = 1 << 13


def _starts_message(text: bytes) -> bool:
    """Tell a separator from a line of a body that starts with "From ", which not every program quotes."""
    separator = SEPARATOR.match(text)
    headers = separator and HEADERS.match(text, separator.end())
    if not separator or not headers:
        return False
    mail_headers = len(MAIL_HEADER.findall(headers[0]))
    if ENVELOPE.match(separator[1]):
        return mail_headers >= 1
    return mail_headers >= 2 and bool(LOOSE_ENVELOPE.match(separator[1]))


def _with_line_feeds(chunks: Iterable[bytes], head: bytes) -> Iterator[bytes]:
    """Convert the line ends of the classic Mac OS, if the head has those. Offsets stay as they are."""
    if b"\n" in head:
        return iter(chunks)
    return (chunk.replace(b"\r", b"\n") for chunk in chunks)


def _recognises(head: bytes, claimed: str | None) -> bool:
    head = next(_with_line_feeds([head], head)).lstrip()
    return _starts_message(head[:LOOKAHEAD_BYTES]) or (claimed == "mbox" and head.startswith(b"From "))


def _holds_several(head: bytes) -> bool:
    return len(list(islice(_messages(Window(_with_line_feeds([head], head), len(head)), len(head)), 2))) == 2


def _read(source: Source, options: ReadOptions) -> FileRecords:
    head = source.head().lstrip()
    if head and not head.startswith(b"From "):
        raise InputError("unsupported_file", 'The file is not an mbox: it does not start with a "From " line.')
    source = source.verified_unless_utf8()

    def messages() -> Iterator[tuple[FileRecord, bytes]]:
        chunks = _with_line_feeds(source.chunks(), head)
        return _messages(Window(chunks, options.max_record_bytes), options.max_record_bytes)

    documents = Documents(options.fields, METADATA_FIELDS)
    documents.check_names(["body"], lambda: (_headers(message) for _, message in messages()))
    return FileRecords(FORMAT.name, source, _records(messages(), documents, options))


def _messages(window: Window, max_bytes: int) -> Iterator[tuple[FileRecord, bytes]]:
    """Yield each message without its separator, with a record that says where it lies."""
    first = window.search(re.compile(rb"\S"), 0)
    start = first.start if first else None
    while start is not None:
        window.forget_before(start)
        line = window.line
        counted_end = _counted_end(window, start, max_bytes)
        following = _next_message(window, counted_end - 1 if counted_end else start)
        end = following or window.end
        record = FileRecord(line, None, None, b"", start, end)
        if end - start > max_bytes:
            record.error = too_large(max_bytes)
            yield record, b""
        else:
            message = window.read(start, end)
            if separator := SEPARATOR.match(message):
                message = message[separator.end() :]
            yield record, QUOTED_FROM.sub(rb"\n\1", message)
        start = following


def _next_message(window: Window, offset: int) -> int | None:
    while match := window.search(FROM_LINE_START, offset):
        offset = match.start + 1
        if _starts_message(window.read(offset, offset + LOOKAHEAD_BYTES)):
            return offset
    return None


def _counted_end(window: Window, start: int, max_bytes: int) -> int | None:
    """Return where the body ends by its Content-Length, if the message does end there.

    The variant mboxcl2 has this header in place of quoting. In the others it is often stale.
    """
    head = window.read(start, start + LOOKAHEAD_BYTES)
    blank_line = BLANK_LINE.search(head)
    length = blank_line and CONTENT_LENGTH.search(head, 0, blank_line.start())
    if not blank_line or not length or int(length[1]) > max_bytes:
        return None
    end = start + blank_line.end() + int(length[1])
    rest = window.read(end, end + LOOKAHEAD_BYTES).lstrip(b"\r\n")
    return end if end <= window.end and (not rest or _starts_message(rest)) else None


def _records(
    messages: Iterator[tuple[FileRecord, bytes]], documents: Documents, options: ReadOptions
) -> Iterator[FileRecord]:
    for record, message in messages:
        if record.error is None:
            try:
                values = _headers(message)
                values["id"] = values.get("message_id", "").strip("<> ")
                for name in ("text", "body"):
                    if name in documents.read_fields:
                        content = message if name == "text" else _without_subject(message)
                        values[name], record.warnings = options.extract(content, "message.eml", "message/rfc822")
                record.document = documents.document(values)
            except InputError as error:
                record.error = error.with_traceback(None)
        yield record


def _header_matches(message: bytes) -> Iterator[re.Match[bytes]]:
    blank_line = BLANK_LINE.search(message)
    return HEADER.finditer(message, 0, blank_line.start() + 1 if blank_line else len(message))


def _without_subject(message: bytes) -> bytes:
    for header in _header_matches(message):
        if header[1].lower() == b"subject":
            return message[: header.start(2)] + message[header.end(2) :]
    return message


def _headers(message: bytes) -> dict[str, str]:
    """Return the first value of each header."""
    values: dict[str, str] = {}
    for header in _header_matches(message):
        name = field_name(header[1].decode())
        if name not in values:
            values[name] = _decoded(header[2][:MAX_HEADER_BYTES])
    return values


def _decoded(value: bytes) -> str:
    """Return a header's value on one line, with its encoded words decoded as far as they can be."""
    text = " ".join(_decoded_bytes(value, None).split())
    if not ENCODED_WORD.search(text):
        return text
    from email.errors import HeaderParseError
    from email.header import decode_header

    try:
        pieces = decode_header(text)
    except (HeaderParseError, ValueError):
        return text
    try:
        # `decode_header` writes the text between the encoded words with Python's escapes.
        return (
            "".join(
                _decoded_bytes(piece, label) if label else piece.decode("raw-unicode-escape")
                for piece, label in pieces
                if isinstance(piece, bytes)
            )
            .encode(errors="replace")
            .decode()
            or text
        )
    except UnicodeError:
        return text


def _decoded_bytes(value: bytes, label: str | None) -> str:
    if label is None and value.isascii():
        return value.decode()
    try:
        return decode_labelled(value, label)
    except InputError:
        return value.decode(errors="replace")


FORMAT: TextFormat = TextFormat(
    name="mbox",
    suffixes=(".mbox", ".mbx"),
    media_types=("application/mbox",),
    recognises=_recognises,
    holds_several=_holds_several,
    read=_read,
    write_kept=cut_dropped_records,
)
