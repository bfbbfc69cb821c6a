"""Imports: cutting documents into chunks, sending again what may be, and counting the results."""

from collections import Counter
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from neardup_client._codec import build, decode, encode, segment, unexpected
from neardup_client._errors import InvalidInputError, NeardupError
from neardup_client._results import Document, Imported, ImportSummary
from neardup_client._session import Repeat, Session, Tries, may_repeat
from neardup_client._steps import Flow, Send

NewDocument = Mapping[str, Any] | Document
OnResult = Callable[[Imported], object]

CHUNK_DOCUMENTS = 5000
CHUNK_BYTES = 4 << 20


class Tally:
    def __init__(self, on_result: OnResult | None) -> None:
        self.position = 0
        self._on_result = on_result
        self._counts: Counter[str] = Counter()
        self._errors: list[Imported] = []

    def count(self, replies: list[Any]) -> None:
        for reply in replies:
            result = build(Imported, {**reply, "position": self.position})
            self.position += 1
            self._counts[result.status] += 1
            if result.status == "error":
                self._errors.append(result)
            if self._on_result:
                self._on_result(result)

    def summary(self) -> ImportSummary:
        counts = {status: self._counts[status] for status in ("created", "updated", "unchanged", "skipped")}
        return ImportSummary(**counts, errors=self._errors)


class _Line(NamedTuple):
    content: bytes
    repeat: Repeat
    refusal: dict[str, Any] | None = None


class Importer:
    """`add` each document, run `flush` whenever that returns true, and run `finish` at the end."""

    def __init__(
        self, session: Session, collection: str, documents: object, params: dict[str, Any], on_result: OnResult | None
    ) -> None:
        if isinstance(documents, str | bytes | Mapping):
            raise TypeError(f"Give an iterable of documents, not one {type(documents).__name__}.")
        self._session, self._tally = session, Tally(on_result)
        self._path = f"/v1/collections/{segment(collection, 'collection name')}/import"
        self._params = {**params, "format": "ndjson"}
        self._lines: list[_Line] = []
        self._bytes = 0

    def add(self, document: NewDocument) -> bool:
        key = document.get("id") if isinstance(document, Mapping) else getattr(document, "id", None)
        try:
            line = _Line(encode(document) + b"\n", "unless_stored" if key is None else "always")
        except InvalidInputError as error:
            shown = None if key is None else str(key)
            line = _Line(b"", "always", {"id": shown, "status": "error", "code": error.code, "detail": error.detail})
        self._lines.append(line)
        self._bytes += len(line.content)
        return len(self._lines) >= CHUNK_DOCUMENTS or self._bytes > CHUNK_BYTES

    def flush(self) -> Flow[None]:
        """The line that passed the bound on bytes waits for the next chunk, unless it is alone."""
        count = len(self._lines) - (self._bytes > CHUNK_BYTES and len(self._lines) > 1)
        chunk, self._lines = self._lines[:count], self._lines[count:]
        self._bytes = sum(len(line.content) for line in self._lines)
        try:
            replies = yield from self._send(chunk)
        except NeardupError as error:
            error.add_note(f"The documents before position {self._tally.position} have had their results.")
            raise
        self._tally.count(replies)

    def finish(self) -> Flow[ImportSummary]:
        while self._lines:
            yield from self.flush()
        return self._tally.summary()

    def _send(self, chunk: list[_Line]) -> Flow[list[Any]]:
        replies: list[Any] = [line.refusal for line in chunk]
        unsent, tries = [index for index, line in enumerate(chunk) if not line.refusal], Tries(self._session.retries)
        while unsent:
            for index, reply in zip(unsent, (yield from self._post([chunk[index] for index in unsent])), strict=True):
                replies[index] = {**reply, "line": None}
            unsent = [index for index in unsent if may_repeat(replies[index].get("code"), chunk[index].repeat)]
            if not unsent or tries.left <= 0:
                break
            yield tries.pause()
        return replies

    def _post(self, lines: list[_Line]) -> Flow[list[Any]]:
        options = {
            "params": self._params,
            "content": b"".join(line.content for line in lines),
            "headers": {"Content-Type": "application/x-ndjson"},
        }
        repeat: Repeat = "always" if all(line.repeat == "always" for line in lines) else "unless_stored"
        body = yield from self._session.fetch(Send("POST", self._path, options), repeat)
        replies: list[Any] = decode(b"[" + body.strip().replace(b"\n", b",") + b"]")
        if len(replies) != len(lines):
            raise unexpected(f"{len(lines)} documents got {len(replies)} results.")
        return replies
