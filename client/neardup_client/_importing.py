"""Import documents: cut them into chunks, send again the lines that may be repeated, and count the results."""

import contextlib
import logging
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from os import PathLike
from typing import Any, NamedTuple, Protocol

from neardup_client._binary import BytesConverter
from neardup_client._codec import build, decode, encode
from neardup_client._errors import InvalidInputError, NeardupError, unexpected_reply
from neardup_client._file import File
from neardup_client._paths import collection_path
from neardup_client._results import Document, Imported, ImportSummary
from neardup_client._retries import Repeat, Retries, may_repeat
from neardup_client._rows import NamedFields, as_row
from neardup_client._session import Session
from neardup_client._steps import Flow, Send
from neardup_client._values import plain


class _ArrowTable(Protocol):
    """Stands for Arrow's tables, which unlike those of pandas and Polars are not iterable."""

    @property
    def schema(self) -> Any: ...


NewDocument = str | Mapping[str, Any] | Document
NewDocuments = Iterable[Any] | _ArrowTable
OnResult = Callable[[Imported], object]

CHUNK_DOCUMENTS = 5000
CHUNK_BYTES = 4 << 20

log = logging.getLogger("neardup_client")


class ResultCounter:
    """Numbers the results of an import, passes each to `on_result`, and sums them up."""

    def __init__(self, on_result: OnResult | None) -> None:
        self.next_position = 0
        self._on_result = on_result
        self._counts: Counter[str] = Counter()
        self._errors: list[Imported] = []
        self._warnings: list[Imported] = []
        self._truncated = 0

    def count(self, replies: list[Any]) -> None:
        """Take the service's replies for the next documents, in order."""
        for reply in replies:
            result = build(Imported, {**reply, "position": self.next_position})
            self.next_position += 1
            self._counts[result.status] += 1
            if result.status == "error":
                self._errors.append(result)
            if result.warnings:
                self._warnings.append(result)
            if result.truncated and result.status in ("created", "updated"):
                self._truncated += 1
            if self._on_result:
                self._on_result(result)

    def summary(self) -> ImportSummary:
        """Sum up the results. If all were refusals that the caller may not have seen, log that too.

        An exception would break callers who read `errors`, and so would a Python warning where those are errors.
        """
        if self._errors and len(self._errors) == self.next_position and not self._on_result:
            first = self._errors[0]
            message = "The import stored nothing: all %d documents failed. The first: %s (%s)"
            log.warning(message, len(self._errors), first.detail, first.code)
        return ImportSummary(
            created=self._counts["created"],
            updated=self._counts["updated"],
            unchanged=self._counts["unchanged"],
            skipped=self._counts["skipped"],
            errors=self._errors,
            warnings=self._warnings,
            truncated=self._truncated,
        )


class _Line(NamedTuple):
    """One document of an import. One that is no row, or that JSON cannot express, is never sent and has a `refusal`."""

    content: bytes
    repeat: Repeat
    refusal: dict[str, Any] | None = None
    warning: dict[str, str] | None = None


class Importer:
    """Collects documents and sends them a chunk at a time.

    The client owns the loop over `rows`, which may be asynchronous. It calls `add` for each, runs `flush`
    whenever that returns true, and runs `finish` at the end.
    """

    def __init__(
        self,
        session: Session,
        collection: str,
        rows: Any,
        fields: NamedFields,
        params: dict[str, Any],
        on_result: OnResult | None,
    ) -> None:
        self.rows = rows
        self._fields = fields
        self._session = session
        self._path = f"{collection_path(collection)}/import"
        self._params = {**params, "format": "ndjson"}
        if fields.id:
            self._params["id_field"] = fields.id
        if fields.texts:
            self._params["text_field"] = fields.texts
        # The service refuses a file in which no record has a named field, but a chunk is only part of the import. So
        # each request starts with a line that has them all. It is blank, and therefore is never stored.
        self._heading = [encode(dict.fromkeys(fields.all)) + b"\n"] if fields.all else []
        self._results = ResultCounter(on_result)
        self._lines: list[_Line] = []
        self._bytes = 0

    def add(self, document: NewDocument) -> bool:
        """Queue a document, and return whether a chunk is full."""
        row = document if type(document) is dict else as_row(document)
        if self._fields.unseen:
            self._fields.notice(row or {})
        line = _not_a_document(document) if row is None else _line_for(row, self._fields)
        self._lines.append(line)
        self._bytes += len(line.content)
        return len(self._lines) >= CHUNK_DOCUMENTS or self._bytes > CHUNK_BYTES

    def flush(self) -> Flow[None]:
        """Send one chunk, and count its results."""
        chunk = self._take_chunk()
        try:
            replies = yield from self._send_chunk(chunk)
        except NeardupError as error:
            error.add_note(self._progress_note())
            raise
        self._results.count(replies)

    def finish(self) -> Flow[ImportSummary]:
        """Send what is left, and return the summary of the whole import."""
        try:
            self._fields.check()
        except InvalidInputError as error:
            if self._results.next_position:
                error.add_note(self._progress_note())
            raise
        while self._lines:
            yield from self.flush()
        return self._results.summary()

    def _progress_note(self) -> str:
        return f"The documents before position {self._results.next_position} have had their results."

    def _take_chunk(self) -> list[_Line]:
        """Take the queued lines. The one that passed `CHUNK_BYTES` stays for the next chunk, unless it is alone."""
        count = len(self._lines)
        if self._bytes > CHUNK_BYTES and count > 1:
            count -= 1
        chunk = self._lines[:count]
        self._lines = self._lines[count:]
        self._bytes = sum(len(line.content) for line in self._lines)
        return chunk

    def _send_chunk(self, chunk: list[_Line]) -> Flow[list[Any]]:
        """Return a reply for each line, after retrying the lines that failed in a way that allows it."""
        replies: list[Any] = [line.refusal for line in chunk]
        to_send = [index for index, line in enumerate(chunk) if line.refusal is None]
        retries = Retries(self._session.retries)
        while to_send:
            new_replies = yield from self._post([chunk[index] for index in to_send])
            to_repeat = []
            for index, reply in zip(to_send, new_replies, strict=True):
                replies[index] = {**reply, "line": None}  # A line of this request means nothing to the caller.
                if (warning := chunk[index].warning) and reply.get("status") != "error":
                    replies[index]["warnings"] = [*reply.get("warnings", ()), warning]
                if may_repeat(reply.get("code"), chunk[index].repeat):
                    to_repeat.append(index)
            if not to_repeat or retries.left <= 0:
                break
            to_send = to_repeat
            yield retries.pause()
        return replies

    def _post(self, lines: list[_Line]) -> Flow[list[Any]]:
        """Send the lines in one request, and return the service's reply to each."""
        options = {
            "params": self._params,
            "content": b"".join(self._heading + [line.content for line in lines]),
            "headers": {"Content-Type": "application/x-ndjson"},
        }
        repeat: Repeat = "always" if all(line.repeat == "always" for line in lines) else "unless_stored"
        body = yield from self._session.fetch(Send("POST", self._path, options), repeat)
        # One array is parsed more quickly than many lines.
        replies: list[Any] = decode(b"[" + body.strip().replace(b"\n", b",") + b"]")[len(self._heading) :]
        if len(replies) != len(lines):
            raise unexpected_reply(f"{len(lines)} documents got {len(replies)} results.")
        return replies


def _line_for(row: Mapping[str, Any], fields: NamedFields) -> _Line:
    id_field = fields.id or "id"
    document_id = row.get(id_field)
    if type(document_id) is not str:
        document_id = plain(document_id)
    try:
        content, warning = _encoded(row, id_field, fields.contents)
    except InvalidInputError as error:
        return _refused(None if document_id is None else str(document_id), error.code, error.detail)
    return _Line(content + b"\n", "unless_stored" if document_id in (None, "") else "always", None, warning)


def _encoded(row: Mapping[str, Any], id_field: str, contents: Sequence[str]) -> tuple[bytes, dict[str, str] | None]:
    """Return a row as JSON, and a warning if some of it is left out. Most rows are spared the converting."""
    try:
        return encode(row), None
    except InvalidInputError:
        converter = BytesConverter(id_field, contents)
    with contextlib.suppress(RecursionError):
        row = converter.convert(plain(row))
    if not converter.left_out:
        return encode(row), None
    names = ", ".join(map(repr, dict.fromkeys(converter.left_out)))
    detail = f"The bytes in {names} are too long for metadata, and were left out."
    return encode(row), {"code": "metadata_shortened", "detail": detail}


def _not_a_document(item: object) -> _Line:
    cure = (
        "Give files to `add` or `import_file`." if isinstance(item, File | PathLike) else "Give a string or a mapping."
    )
    return _refused(None, "invalid_record", f"A value of the type {type(item).__name__} is no document. {cure}")


def _refused(document_id: str | None, code: str, detail: str) -> _Line:
    return _Line(b"", "always", {"id": document_id, "status": "error", "code": code, "detail": detail})
