"""Describe each call of the clients as steps: which route it asks, what it sends, and what it makes of the reply.

The methods take the arguments of the public methods of the same names, which hold the defaults and the documentation.
"""

import math
import os
import secrets
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

from neardup_client._arguments import (
    Signature,
    Tokens,
    Where,
    as_list,
    batches,
    content_fields,
    file_part,
    query_fields,
    reading_options,
    refuse_one_string,
    where_option,
    with_lists,
)
from neardup_client._codec import build, encode_form_value, field_of, without_none
from neardup_client._errors import JobError, NotFoundError
from neardup_client._file import File, name_of
from neardup_client._importing import Importer, OnResult, ResultCounter
from neardup_client._minhash import MinHash, is_minhash, settings_for, signature_of
from neardup_client._paths import collection_path, document_path, job_path
from neardup_client._results import (
    Added,
    Answer,
    Collection,
    Collections,
    Comparison,
    Document,
    FileWarning,
    FrequentShingles,
    Health,
    ImportSummary,
    Job,
    Plan,
    Sources,
    Stats,
    UpdatedMetadata,
)
from neardup_client._retries import Repeat
from neardup_client._review_calls import ReviewCalls
from neardup_client._rows import NamedFields, rows_of
from neardup_client._steps import Flow, Give, Load, Pause, Send, Stream

OnDuplicate = Literal["store", "skip"]
OnWarning = Callable[[FileWarning], object]
Included = Literal["text", "differences"]
Include = Included | Iterable[Included]
JobKind = Literal["pairs", "clusters", "passages", "rebuild"]

_QUERIES_PER_REQUEST = 1000
_IDS_PER_REQUEST = 10_000
_FIRST_POLL_SECONDS = 0.05
_MAX_POLL_SECONDS = 2
_POLL_GROWTH = 1.5


class Calls(ReviewCalls):
    """Has a generator of steps for each public method. Nothing is sent until a runner carries it out."""

    # The service

    def alive(self) -> Flow[Health]:
        reply = yield from self.fetch_json("GET", "/livez")
        return build(Health, reply)

    def ready(self) -> Flow[Health]:
        reply = yield from self.fetch_json("GET", "/readyz")
        return build(Health, reply)

    def metrics(self) -> Flow[str]:
        body = yield from self.fetch(Send("GET", "/metrics"))
        return body.decode()

    def plan(self, **params: float | None) -> Flow[Plan]:
        reply = yield from self.fetch_json("GET", "/v1/plan", params=without_none(**params))
        return build(Plan, reply)

    # Collections

    def list_collections(self) -> Flow[Collections]:
        reply = yield from self.fetch_json("GET", "/v1/collections")
        return build(Collections, reply)

    def create_collection(self, collection: str, settings: dict[str, Any]) -> Flow[Collection]:
        if is_minhash(example := settings.get("signature")):
            others = {name: value for name, value in settings.items() if name != "signature"}
            settings = settings_for(signature_of(example)) | others
        reply = yield from self.fetch_json("PUT", collection_path(collection), with_lists(settings))
        return build(Collection, reply)

    def get_collection(self, collection: str) -> Flow[Collection]:
        reply = yield from self.fetch_json("GET", collection_path(collection))
        return build(Collection, reply)

    def delete_collection(self, collection: str) -> Flow[None]:
        yield from self.fetch(Send("DELETE", collection_path(collection)))

    def stats(self, collection: str) -> Flow[Stats]:
        reply = yield from self.fetch_json("GET", f"{collection_path(collection)}/stats")
        return build(Stats, reply)

    def frequent_shingles(self, collection: str, *, limit: int | None) -> Flow[FrequentShingles]:
        path = f"{collection_path(collection)}/frequent-shingles"
        reply = yield from self.fetch_json("GET", path, params=without_none(limit=limit))
        return build(FrequentShingles, reply)

    # Documents

    def add(
        self,
        collection: str,
        text: str | File | MinHash | None,
        *,
        id: str | int | None,
        tokens: Tokens | None,
        signature: Signature | None,
        metadata: Mapping[str, Any] | None,
        ttl_seconds: float | None,
        on_duplicate: OnDuplicate,
        limit: int | None,
        include: Include | None,
    ) -> Flow[Added]:
        if isinstance(text, File) and id is None:
            # The service would take the name of the form's file part, which is the same for every file.
            id = name_of(text) or secrets.token_hex(12)
        fields = without_none(id=id, metadata=metadata, ttl_seconds=ttl_seconds, **content_fields(tokens, signature))
        params = without_none(on_duplicate=on_duplicate, limit=limit, include=as_list(include))
        repeat: Repeat = "unless_stored" if id is None else "always"
        reply = yield from self._post(f"{collection_path(collection)}/documents", text, fields, repeat, params)
        return build(Added, reply)

    def get(self, collection: str, id: str | int) -> Flow[Document]:
        reply = yield from self.fetch_json("GET", document_path(collection, id))
        return build(Document, reply)

    def delete(self, collection: str, id: str | int) -> Flow[None]:
        yield from self.fetch(Send("DELETE", document_path(collection, id)))

    def update_metadata(self, collection: str, id: str | int, metadata: Mapping[str, Any]) -> Flow[UpdatedMetadata]:
        # This may be repeated, since a merge that is applied again changes nothing.
        reply = yield from self.fetch_json("PATCH", document_path(collection, id), {"metadata": metadata})
        return build(UpdatedMetadata, reply)

    def delete_many(self, collection: str, ids: Iterable[str | int], *, where: Where | None) -> Flow[int]:
        refuse_one_string(ids, "ids")
        deleted = 0
        for batch in batches(ids, _IDS_PER_REQUEST):
            body = without_none(ids=batch, where=where)
            reply = yield from self.fetch_json("POST", f"{collection_path(collection)}/delete", body)
            deleted += field_of(reply, "deleted")
        return deleted

    def delete_where(self, collection: str, where: Where) -> Flow[int]:
        reply = yield from self.fetch_json("POST", f"{collection_path(collection)}/delete", {"where": where})
        return int(field_of(reply, "deleted"))

    def documents(
        self, collection: str, *, where: Where | None, id_prefix: str | None, page_size: int
    ) -> Stream[Document]:
        params = without_none(limit=page_size, id_prefix=id_prefix or None, **where_option(where))
        yield from self.stream_pages(f"{collection_path(collection)}/documents", params, "documents", Document)

    def export(self, collection: str, *, where: Where | None) -> Stream[Document]:
        if where is not None:
            # A service of release 1 would ignore `where` here, and export everything. A listing it refuses.
            params = {"limit": 1, **where_option(where)}
            yield from self.fetch_json("GET", f"{collection_path(collection)}/documents", params=params)
        request = Send("GET", f"{collection_path(collection)}/export", {"params": where_option(where)})
        yield from self.stream_lines(request, lambda replies: Give([build(Document, reply) for reply in replies]))

    def start_import(
        self,
        collection: str,
        documents: object,
        *,
        id_field: str | None,
        text_field: str | Sequence[str],
        on_duplicate: OnDuplicate,
        matches: bool,
        limit: int | None,
        include: Include | None,
        on_result: OnResult | None,
    ) -> Flow[Importer]:
        """Check the arguments of `import_documents`, and return the importer that the client feeds."""
        params = without_none(on_duplicate=on_duplicate, matches=matches, limit=limit, include=as_list(include))
        fields = NamedFields(id_field, text_field)
        rows = rows_of(documents, fields)
        if rows.lack_of_text and not (yield from self._compares_fields(collection)):
            raise rows.lack_of_text
        return Importer(self, collection, rows.items, fields, params, on_result)

    def _compares_fields(self, collection: str) -> Flow[bool]:
        try:
            described = yield from self.get_collection(collection)
        except NotFoundError:
            return False
        return bool(described.settings.get("fields"))

    def import_file(
        self,
        collection: str,
        path: str | os.PathLike[str],
        *,
        html: str,
        attachments: bool,
        ocr: bool,
        line_ids: bool,
        include: Include | None,
        on_result: OnResult | None,
        **params: str | Sequence[str] | int | None,
    ) -> Flow[ImportSummary]:
        results = ResultCounter(on_result)

        def count(replies: list[Any]) -> Pause:
            results.count(replies)
            return Pause(0)  # This lets other tasks run.

        chosen = {"line_ids": line_ids or None, "include": as_list(include)}
        with file_part(path) as part:
            options = {
                "params": without_none(**params, **chosen, **reading_options(html, attachments, ocr)),
                "files": {"file": part},
            }
            request = Send("POST", f"{collection_path(collection)}/import", options)
            yield from self.stream_lines(request, count, "always" if line_ids else "unless_stored")
        return results.summary()

    # Searching

    def query(
        self,
        collection: str,
        text: str | File | MinHash | None,
        *,
        id: str | int | None,
        tokens: Tokens | None,
        signature: Signature | None,
        threshold: float | None,
        limit: int | None,
        filter: Mapping[str, Any] | None,
        where: Where | None,
        metadata: Mapping[str, Any] | None,
        include: Include | None,
    ) -> Flow[Answer]:
        content = content_fields(tokens, signature)
        fields = without_none(
            id=id,
            threshold=threshold,
            limit=limit,
            filter=filter,
            where=where,
            metadata=metadata,
            include=as_list(include),
            **content,
        )
        reply = yield from self._post(f"{collection_path(collection)}/query", text, fields)
        return build(Answer, reply)

    def query_collections(
        self,
        collections: Iterable[str],
        text: str | File | MinHash | None,
        *,
        tokens: Tokens | None,
        signature: Signature | None,
        include: Include | None,
        **options: Any,
    ) -> Flow[Answer]:
        content = content_fields(tokens, signature)
        fields = without_none(collections=as_list(collections), include=as_list(include), **options, **content)
        reply = yield from self._post("/v1/query", text, fields)
        return build(Answer, reply)

    def query_many(self, collection: str, queries: Iterable[str | MinHash | Mapping[str, Any]]) -> Flow[list[Answer]]:
        refuse_one_string(queries, "queries")
        answers: list[Answer] = []
        for batch in batches(queries, _QUERIES_PER_REQUEST):
            body = {"queries": [query_fields(query) for query in batch]}
            reply = yield from self.fetch_json("POST", f"{collection_path(collection)}/query/batch", body)
            answers += [build(Answer, result) for result in field_of(reply, "results")]
        return answers

    def passages(
        self,
        collection: str,
        text: str | File | None,
        *,
        id: str | int | None,
        limit: int | None,
        filter: Mapping[str, Any] | None,
        where: Where | None,
    ) -> Flow[Sources]:
        fields = without_none(id=id, limit=limit, filter=filter, where=where)
        reply = yield from self._post(f"{collection_path(collection)}/passages", text, fields)
        return build(Sources, reply)

    def compare(self, a: str | File, b: str | File, **options: Any) -> Flow[Comparison]:
        warnings: list[FileWarning] = []

        def warn_of(side: str) -> OnWarning:
            return lambda warning: warnings.append(replace(warning, detail=f"{side}: {warning.detail}"))

        if isinstance(a, File):
            a = yield from self.extract(a, on_warning=warn_of("a"))
        if isinstance(b, File):
            b = yield from self.extract(b, on_warning=warn_of("b"))
        reply = yield from self.fetch_json("POST", "/v1/compare", without_none(a=a, b=b, **with_lists(options)))
        comparison = build(Comparison, reply)
        return replace(comparison, warnings=warnings + comparison.warnings)

    def extract(self, file: File, *, on_warning: OnWarning | None) -> Flow[str]:
        reply = yield from self._post("/v1/extract", file, {})
        text = str(field_of(reply, "text"))
        if on_warning:
            for warning in reply.get("warnings", ()):
                on_warning(build(FileWarning, warning))
        return text

    # Jobs

    def start_job(self, collection: str, kind: str, options: dict[str, Any]) -> Flow[Job]:
        path = f"{collection_path(collection)}/jobs"
        reply = yield from self.fetch_json("POST", path, {"kind": kind, **with_lists(options)}, repeat="unless_begun")
        return build(Job, reply)

    def list_jobs(
        self, *, collection: str | None, status: Iterable[str] | None, kind: Iterable[str] | None, page_size: int
    ) -> Stream[Job]:
        params = without_none(collection=collection, status=as_list(status), kind=as_list(kind), limit=page_size)
        yield from self.stream_pages("/v1/jobs", params, "jobs", Job)

    def get_job(self, id: str) -> Flow[Job]:
        reply = yield from self.fetch_json("GET", job_path(id))
        return build(Job, reply)

    def cancel_job(self, id: str) -> Flow[Job]:
        reply = yield from self.fetch_json("DELETE", job_path(id))
        return build(Job, reply)

    def wait_for_job(self, id: str, *, timeout: float | None) -> Flow[Job]:
        deadline = math.inf if timeout is None else time.monotonic() + timeout
        interval = _FIRST_POLL_SECONDS
        job = yield from self.get_job(id)
        while job.finished_at is None:
            seconds_left = deadline - time.monotonic()
            if seconds_left <= 0:
                raise JobError("job_not_finished", f"The job is still {job.status} after {timeout} s. It goes on.")
            yield Pause(min(interval, seconds_left))
            interval = min(_POLL_GROWTH * interval, _MAX_POLL_SECONDS)
            job = yield from self.get_job(id)
        if job.status == "succeeded":
            return job
        if job.error:
            raise JobError(job.error["code"], job.error["detail"])
        raise JobError(f"job_{job.status}", f"The job has the status {job.status!r}.")

    def job_result(self, id: str) -> Stream[dict[str, Any]]:
        yield from self.stream_lines(Send("GET", f"{job_path(id)}/result"), Give)

    def _post(
        self,
        path: str,
        text: str | File | MinHash | None,
        fields: dict[str, Any],
        repeat: Repeat = "always",
        params: dict[str, Any] | None = None,
    ) -> Flow[Any]:
        """Post a text and `fields` as JSON, or a file and `fields` as a multipart form, and return the parsed reply."""
        if isinstance(text, bytes | os.PathLike):
            raise TypeError("Give a text as a str, and bytes or a path as File(...).")
        if is_minhash(text):
            if "signature" in fields:
                raise TypeError("Give a MinHash in place of the text or as `signature`, not both.")
            fields = {**fields, "signature": signature_of(text)}
            text = None
        if not isinstance(text, File):
            body = without_none(text=text, **fields)
            return (yield from self.fetch_json("POST", path, body, repeat=repeat, params=params))

        file = text
        if isinstance(file.source, bytes):
            content = file.source
        else:
            content = yield Load(Path(file.source))
        options = reading_options(file.html, file.attachments, file.ocr)
        form = without_none(name=name_of(file), charset=file.charset, **options, **fields)
        # A form repeats a field that takes several values, as a query string does.
        data = {
            name: value if name in ("include", "collections") else encode_form_value(value)
            for name, value in form.items()
        }
        files = {"file": ("file", content, "application/octet-stream")}
        return (yield from self.fetch_json("POST", path, repeat=repeat, params=params, data=data, files=files))
