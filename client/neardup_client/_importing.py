"""Import documents: cut them into chunks, send again the lines that may be repeated, and count the results."""

from collections import Counter
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from neardup_client._codec import build, decode, encode
from neardup_client._errors import InvalidInputError, NeardupError, unexpected_reply
from neardup_client._paths import collection_path
from neardup_client._results import Document, Imported, ImportSummary
from neardup_client._retries import Repeat, Retries, may_repeat
from neardup_client._session import Session
from neardup_client._steps import Flow, Send

NewDocument = Mapping[str, Any] | Document
OnResult = Callable[[Imported], object]

CHUNK_DOCUMENTS = 5000
CHUNK_BYTES = 4 << 20


class ResultCounter:
    """Numbers the results of an import, passes each to `on_result`, and sums them up."""

    def __init__(self, on_result: OnResult | None) -> None:
        self.next_position = 0
        self._on_result = on_result
        self._counts: Counter[str] = Counter()
        self._errors: list[Imported] = []

    def count(self, replies: list[Any]) -> None:
        """Take the service's replies for the next documents, in order."""
        for reply in replies:
            result = build(Imported, {**reply, "position": self.next_position})
            self.next_position += 1
            self._counts[result.status] += 1
            if result.status == "error":
                self._errors.append(result)
            if self._on_result:
                self._on_result(result)

    def summary(self) -> ImportSummary:
        return ImportSummary(
            created=self._counts["created"],
            updated=self._counts["updated"],
            unchanged=self._counts["unchanged"],
            skipped=self._counts["skipped"],
            errors=self._errors,
        )


class _Line(NamedTuple):
    """One document of an import. One that JSON cannot express is never sent, and has a `refusal` as its reply."""

    content: bytes
    repeat: Repeat
    refusal: dict[str, Any] | None = None


class Importer:
    """Collects documents and sends them a chunk at a time.

    The client owns the loop over the documents, which may be asynchronous. It calls `add` for each, runs `flush`
    whenever that returns true, and runs `finish` at the end.
    """

    def __init__(self, session: Session, collection: str, params: dict[str, Any], on_result: OnResult | None) -> None:
        self._session = session
        self._path = f"{collection_path(collection)}/import"
        self._params = {**params, "format": "ndjson"}
        self._results = ResultCounter(on_result)
        self._lines: list[_Line] = []
        self._bytes = 0

    def add(self, document: NewDocument) -> bool:
        """Queue a document, and return whether a chunk is full."""
        line = _line_for(document)
        self._lines.append(line)
        self._bytes += len(line.content)
        return len(self._lines) >= CHUNK_DOCUMENTS or self._bytes > CHUNK_BYTES

    def flush(self) -> Flow[None]:
        """Send one chunk, and count its results."""
        chunk = self._take_chunk()
        try:
            replies = yield from self._send_chunk(chunk)
        except NeardupError as error:
            error.add_note(f"The documents before position {self._results.next_position} have had their results.")
            raise
        self._results.count(replies)

    def finish(self) -> Flow[ImportSummary]:
        """Send what is left, and return the summary of the whole import."""
        while self._lines:
            yield from self.flush()
        return self._results.summary()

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
            "content": b"".join(line.content for line in lines),
            "headers": {"Content-Type": "application/x-ndjson"},
        }
        repeat: Repeat = "always" if all(line.repeat == "always" for line in lines) else "unless_stored"
        body = yield from self._session.fetch(Send("POST", self._path, options), repeat)
        # One array is parsed more quickly than many lines.
        replies: list[Any] = decode(b"[" + body.strip().replace(b"\n", b",") + b"]")
        if len(replies) != len(lines):
            raise unexpected_reply(f"{len(lines)} documents got {len(replies)} results.")
        return replies


def _line_for(document: NewDocument) -> _Line:
    document_id = document.get("id") if isinstance(document, Mapping) else getattr(document, "id", None)
    try:
        content = encode(document) + b"\n"
    except InvalidInputError as error:
        shown_id = None if document_id is None else str(document_id)
        refusal = {"id": shown_id, "status": "error", "code": error.code, "detail": error.detail}
        return _Line(b"", "always", refusal)
    return _Line(content, "unless_stored" if document_id is None else "always")
