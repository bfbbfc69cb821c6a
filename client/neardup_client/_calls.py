"""Each route, described once. The clients take these signatures and docstrings as their own."""

import os
import secrets
import time
from collections.abc import Iterable, Mapping, Sequence
from itertools import islice
from pathlib import Path
from typing import Any, Literal

from neardup_client._codec import build, encode, given, member, segment
from neardup_client._errors import InvalidInputError, JobError
from neardup_client._file import File
from neardup_client._importing import OnResult, Tally
from neardup_client._results import (
    Added,
    Answer,
    Collection,
    Collections,
    Comparison,
    Document,
    FrequentShingles,
    Health,
    ImportSummary,
    Job,
    Plan,
    Sources,
    Stats,
)
from neardup_client._session import Repeat, Session
from neardup_client._steps import Flow, Give, Load, Pause, Send, Stream

OnDuplicate = Literal["store", "skip"]
Tokens = Iterable[str | int]
Signature = Iterable[int] | Mapping[str, Any]

BATCH_QUERIES = 1000
BATCH_IDS = 10_000


class Calls(Session):
    def alive(self) -> Flow[Health]:
        """Answers while the service's process lives."""
        return build(Health, (yield from self.json("GET", "/livez")))

    def ready(self) -> Flow[Health]:
        """Raises ServiceError, saying why, unless the service can work."""
        return build(Health, (yield from self.json("GET", "/readyz")))

    def metrics(self) -> Flow[str]:
        """In Prometheus format."""
        return (yield from self.fetch(Send("GET", "/metrics", {}))).decode()

    def plan(
        self,
        *,
        threshold: float | None = None,
        recall: float | None = None,
        bands: int | None = None,
        rows: int | None = None,
        low: float | None = None,
        low_chance: float | None = None,
    ) -> Flow[Plan]:
        """The bands and rows for a threshold and a recall, and their S-curve."""
        params = given(threshold=threshold, recall=recall, bands=bands, rows=rows, low=low, low_chance=low_chance)
        return build(Plan, (yield from self.json("GET", "/v1/plan", params=params)))

    def list_collections(self) -> Flow[Collections]:
        """All that the API key may use."""
        return build(Collections, (yield from self.json("GET", "/v1/collections")))

    def create_collection(self, /, collection: str, **settings: Any) -> Flow[Collection]:
        """Raises ConflictError if it exists with other settings."""
        return build(Collection, (yield from self.json("PUT", _path(collection), settings)))

    def get_collection(self, collection: str) -> Flow[Collection]:
        """Its effective settings and its number of documents."""
        return build(Collection, (yield from self.json("GET", _path(collection))))

    def delete_collection(self, collection: str) -> Flow[None]:
        """With all its documents."""
        yield from self.fetch(Send("DELETE", _path(collection), {}))

    def stats(self, collection: str) -> Flow[Stats]:
        """Sizes, memory and sketch figures, each estimate with its error."""
        return build(Stats, (yield from self.json("GET", _path(collection, "/stats"))))

    def frequent_shingles(self, collection: str, *, limit: int | None = None) -> Flow[FrequentShingles]:
        """The shingles that the most documents hold."""
        reply = yield from self.json("GET", _path(collection, "/frequent-shingles"), params=given(limit=limit))
        return build(FrequentShingles, reply)

    def add(
        self,
        collection: str,
        text: str | File | None = None,
        *,
        id: str | int | None = None,
        tokens: Tokens | None = None,
        signature: Signature | None = None,
        metadata: Mapping[str, Any] | None = None,
        ttl_seconds: float | None = None,
        on_duplicate: OnDuplicate = "store",
        limit: int | None = None,
    ) -> Flow[Added]:
        """Store or replace a document, and get its near duplicates among the others."""
        if isinstance(text, File) and id is None:
            id = _name(text) or secrets.token_hex(12)
        fields = given(id=id, metadata=metadata, ttl_seconds=ttl_seconds, **_content(tokens, signature))
        repeat: Repeat = "unless_stored" if id is None else "always"
        params = given(on_duplicate=on_duplicate, limit=limit)
        return build(Added, (yield from self._post(_path(collection, "/documents"), text, fields, repeat, params)))

    def get(self, collection: str, id: str | int) -> Flow[Document]:
        """Raises NotFoundError if it is not stored."""
        return build(Document, (yield from self.json("GET", _document_path(collection, id))))

    def delete(self, collection: str, id: str | int) -> Flow[None]:
        """Raises NotFoundError if it is not stored."""
        yield from self.fetch(Send("DELETE", _document_path(collection, id), {}))

    def delete_many(self, collection: str, ids: Iterable[str | int]) -> Flow[int]:
        """The number deleted. Ids that are not stored are passed over."""
        remaining, deleted = iter(_several(ids, "ids")), 0
        while batch := list(islice(remaining, BATCH_IDS)):
            deleted += member((yield from self.json("POST", _path(collection, "/delete"), {"ids": batch})), "deleted")
        return deleted

    def documents(self, collection: str, *, page_size: int = 100) -> Stream[Document]:
        """Every document, fetched a page at a time, so that no connection waits on a slow reader."""
        params: dict[str, Any] = {"limit": page_size}
        while True:
            page = yield from self.json("GET", _path(collection, "/documents"), params=params)
            yield _documents(member(page, "documents"))
            if page["next_cursor"] is None:
                return
            params["cursor"] = page["next_cursor"]

    def export(self, collection: str) -> Stream[Document]:
        """Every document, in one stream that `import_documents` takes back. Raises TransportError if it is cut."""
        yield from self.lines(Send("GET", _path(collection, "/export"), {}), _documents)

    def import_file(
        self,
        collection: str,
        path: str | os.PathLike[str],
        *,
        format: Literal["auto", "ndjson", "json", "csv", "tsv", "parquet"] = "auto",
        charset: str | None = None,
        id_field: str | None = None,
        text_field: str | Sequence[str] = (),
        on_duplicate: OnDuplicate = "store",
        matches: bool = False,
        limit: int | None = None,
        on_result: OnResult | None = None,
    ) -> Flow[ImportSummary]:
        """Send a file of records, gzipped or not, in one request. `on_result` gets each record's result, in order."""
        params = given(format=format, charset=charset, id_field=id_field, text_field=text_field)
        params |= given(on_duplicate=on_duplicate, matches=matches, limit=limit)
        tally = Tally(on_result)
        with Path(path).open("rb") as file:
            options = {"params": params, "files": {"file": (_name(File(path)), file, "application/octet-stream")}}
            request = Send("POST", _path(collection, "/import"), options)
            yield from self.lines(request, lambda replies: _counted(tally, replies), "unless_stored")
        return tally.summary()

    def query(
        self,
        collection: str,
        text: str | File | None = None,
        *,
        id: str | int | None = None,
        tokens: Tokens | None = None,
        signature: Signature | None = None,
        threshold: float | None = None,
        limit: int | None = None,
        filter: Mapping[str, Any] | None = None,
    ) -> Flow[Answer]:
        """The near duplicates of a text, a token set, a signature or the stored document `id`, best first."""
        fields = given(id=id, threshold=threshold, limit=limit, filter=filter, **_content(tokens, signature))
        return build(Answer, (yield from self._post(_path(collection, "/query"), text, fields)))

    def query_many(self, collection: str, queries: Iterable[str | Mapping[str, Any]]) -> Flow[list[Answer]]:
        """An answer to each, in order. A query is a text, or a mapping of the arguments of `query`."""
        remaining, answers = iter(_several(queries, "queries")), list[Answer]()
        while batch := [{"text": each} if isinstance(each, str) else each for each in islice(remaining, BATCH_QUERIES)]:
            reply = yield from self.json("POST", _path(collection, "/query/batch"), {"queries": batch})
            answers += [build(Answer, result) for result in member(reply, "results")]
        return answers

    def passages(
        self, collection: str, text: str | File | None = None, *, id: str | int | None = None, limit: int | None = None
    ) -> Flow[Sources]:
        """The stored documents that share passages with a text or with the stored document `id`, best first."""
        return build(Sources, (yield from self._post(_path(collection, "/passages"), text, given(id=id, limit=limit))))

    def compare(self, a: str | File, b: str | File, *, shingle: Mapping[str, Any] | None = None) -> Flow[Comparison]:
        """Similarity, containment both ways and shared passages. Offsets into a file refer to its `extract`."""
        a = (yield from self.extract(a)) if isinstance(a, File) else a
        b = (yield from self.extract(b)) if isinstance(b, File) else b
        return build(Comparison, (yield from self.json("POST", "/v1/compare", given(a=a, b=b, shingle=shingle))))

    def extract(self, file: File) -> Flow[str]:
        """The text that the service sees in a file."""
        return str(member((yield from self._post("/v1/extract", file, {})), "text"))

    def start_job(self, /, collection: str, kind: Literal["pairs", "clusters", "rebuild"], **options: Any) -> Flow[Job]:
        """Returns at once; see `wait_for_job`."""
        body = {"kind": kind, **options}
        return build(Job, (yield from self.json("POST", _path(collection, "/jobs"), body, repeat="unless_begun")))

    def get_job(self, id: str) -> Flow[Job]:
        """Its status and progress."""
        return build(Job, (yield from self.json("GET", _job_path(id))))

    def cancel_job(self, id: str) -> Flow[Job]:
        """A job that has ended stays as it is."""
        return build(Job, (yield from self.json("DELETE", _job_path(id))))

    def wait_for_job(self, id: str, *, timeout: float | None = None) -> Flow[Job]:
        """The job once it has succeeded. Raises JobError if it ends otherwise, or still runs after `timeout`."""
        deadline, interval = time.monotonic() + (float("inf") if timeout is None else timeout), 0.05
        while (job := (yield from self.get_job(id))).finished_at is None:
            if (left := deadline - time.monotonic()) <= 0:
                raise JobError("job_not_finished", f"The job is still {job.status} after {timeout} s. It goes on.")
            yield Pause(min(interval, left))
            interval = min(1.5 * interval, 2)
        if job.status == "succeeded":
            return job
        error = job.error or {"code": f"job_{job.status}", "detail": f"The job has the status {job.status!r}."}
        raise JobError(error["code"], error["detail"])

    def job_result(self, id: str) -> Stream[dict[str, Any]]:
        """The lines of a job that has succeeded, whose keys depend on its kind."""
        yield from self.lines(Send("GET", f"{_job_path(id)}/result", {}), Give)

    def _post(
        self,
        path: str,
        text: str | File | None,
        fields: dict[str, Any],
        repeat: Repeat = "always",
        params: dict[str, Any] | None = None,
    ) -> Flow[Any]:
        if isinstance(text, bytes | os.PathLike):
            raise TypeError("Give a text as a str, and bytes or a path as File(...).")
        if not isinstance(text, File):
            return (yield from self.json("POST", path, given(text=text, **fields), repeat=repeat, params=params))
        content = text.source if isinstance(text.source, bytes) else (yield Load(Path(text.source)))
        form = given(name=_name(text), charset=text.charset, html=text.html, **fields)
        data = {name: _form_value(value) for name, value in form.items()}
        files = {"file": ("file", content, "application/octet-stream")}
        return (yield from self.json("POST", path, repeat=repeat, params=params, data=data, files=files))


def _path(collection: str, rest: str = "") -> str:
    return f"/v1/collections/{segment(collection, 'collection name')}{rest}"


def _document_path(collection: str, id: str | int) -> str:
    return _path(collection, f"/documents/{segment(id, 'document id')}")


def _job_path(id: str) -> str:
    return f"/v1/jobs/{segment(id, 'job id')}"


def _documents(lines: list[Any]) -> Give[Document]:
    return Give([build(Document, line) for line in lines])


def _counted(tally: Tally, replies: list[Any]) -> Pause:
    """The pause of no length lets other tasks run."""
    tally.count(replies)
    return Pause(0)


def _several(values: Iterable[Any], name: str) -> Iterable[Any]:
    if isinstance(values, str | bytes):
        raise TypeError(f"`{name}` takes several values, not one string. Put it in a list.")
    return values


def _content(tokens: Tokens | None, signature: Signature | None) -> dict[str, Any]:
    return {
        "tokens": None if tokens is None else list(_several(tokens, "tokens")),
        "signature": signature if signature is None or isinstance(signature, Mapping) else list(signature),
    }


def _name(file: File) -> str | None:
    if file.name or isinstance(file.source, bytes):
        return file.name
    return os.fsencode(Path(file.source).name).decode(errors="backslashreplace")


def _form_value(value: Any) -> bytes:
    try:
        return value.encode() if isinstance(value, str) else encode(value)
    except UnicodeEncodeError:
        raise InvalidInputError("invalid_text", f"{value!r} holds a lone surrogate. Remove it.") from None
