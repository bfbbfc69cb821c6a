"""Define the blocking client. `AsyncClient` in `_async` mirrors its methods, which a test holds."""

import os
from collections.abc import Generator, Iterable, Mapping, Sequence
from typing import Any, Literal, Self

import httpx

from neardup_client._arguments import Signature, Tokens, Where
from neardup_client._calls import Calls, Include, JobKind, OnDuplicate, OnWarning
from neardup_client._connection import Verify
from neardup_client._file import File
from neardup_client._importing import NewDocuments, OnResult
from neardup_client._minhash import MinHash
from neardup_client._results import (
    Added,
    Answer,
    Collection,
    Collections,
    Comparison,
    Decision,
    Document,
    FrequentShingles,
    Health,
    ImportSummary,
    Job,
    JobStatus,
    Plan,
    RecordsPreview,
    Sources,
    Stats,
    UpdatedMetadata,
)
from neardup_client._sync_runner import iterate, run


class Client:
    """A connection to the service, which threads may share. Use it in a `with`, or `close` it.

    A call that the service refuses, or that does not reach it, raises a `NeardupError`.

    Args:
        url: The service's URL. By default NEARDUP_URL, or else http://127.0.0.1:8000.
        api_key: The API key to send. By default NEARDUP_API_KEY.
        timeout: How many seconds the service may stay silent, or None for no limit.
        retries: How many times a failed request is sent again, where that is safe.
        headers: Headers to send with every request, such as those that a gateway asks for.
        verify: Which certificates to trust: the path of a CA's file or folder, or an `ssl.SSLContext`. By default the
            public CAs, or those in SSL_CERT_FILE. False trusts any certificate.
        transport: The httpx transport that sends the requests. It is closed with the client.
    """

    def __init__(
        self,
        url: str | None = None,
        *,
        api_key: str | None = None,
        timeout: float | None = 120,
        retries: int = 3,
        headers: Mapping[str, str] | None = None,
        verify: Verify = True,
        transport: httpx.BaseTransport | None = None,
    ) -> None:
        self._calls = Calls(url, api_key, timeout, retries, headers, verify, transport)
        self._http = httpx.Client(**self._calls.http_options)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Close the connections."""
        self._http.close()

    # The service

    def alive(self) -> Health:
        """Check that the service's process answers, whether or not it can work."""
        return run(self._http, self._calls.alive())

    def ready(self) -> Health:
        """Check that the service can work. If it cannot, raise a `ServiceError` that says why."""
        return run(self._http, self._calls.ready())

    def metrics(self) -> str:
        """Return the service's metrics in the Prometheus text format."""
        return run(self._http, self._calls.metrics())

    def plan(
        self,
        *,
        threshold: float | None = None,
        recall: float | None = None,
        bands: int | None = None,
        rows: int | None = None,
        low: float | None = None,
        low_chance: float | None = None,
    ) -> Plan:
        """Return the bands and rows that the service would choose, and their S-curve.

        Args:
            threshold: The similarity to plan for. By default 0.7.
            recall: The least chance of finding a pair that is exactly at the threshold. By default 0.99.
            bands: The number of bands, if the planner is not to choose it.
            rows: The number of rows in each band, if the planner is not to choose it.
            low: A lower similarity, at which pairs should rarely become candidates.
            low_chance: The greatest chance that a pair at `low` becomes a candidate. By default 0.01.
        """
        flow = self._calls.plan(
            threshold=threshold, recall=recall, bands=bands, rows=rows, low=low, low_chance=low_chance
        )
        return run(self._http, flow)

    # Collections

    def list_collections(self) -> Collections:
        """Return all the collections that the API key may use."""
        return run(self._http, self._calls.list_collections())

    def create_collection(self, /, collection: str, **settings: Any) -> Collection:
        """Create a collection, or return it if it exists with the same settings.

        The settings are named as in the HTTP API, such as `preset="short"`, `ignore=["accents"]`, `scope="tenant"` or
        `fields={"title": {"weight": 2}}`. With a `MinHash` as `signature`, the collection takes MinHashes like it. If
        the collection exists with other settings, raise `ConflictError`.
        """
        return run(self._http, self._calls.create_collection(collection, settings))

    def get_collection(self, collection: str) -> Collection:
        """Return a collection's effective settings and its number of documents, or raise `NotFoundError`."""
        return run(self._http, self._calls.get_collection(collection))

    def delete_collection(self, collection: str) -> None:
        """Delete a collection with all its documents, or raise `NotFoundError`."""
        run(self._http, self._calls.delete_collection(collection))

    def stats(self, collection: str) -> Stats:
        """Return a collection's sizes and memory, and estimates of its duplicates, each with its error."""
        return run(self._http, self._calls.stats(collection))

    def frequent_shingles(self, collection: str, *, limit: int | None = None) -> FrequentShingles:
        """Return the shingles that the most documents hold: at most `limit`, by default 20."""
        return run(self._http, self._calls.frequent_shingles(collection, limit=limit))

    # Documents

    def add(
        self,
        collection: str,
        text: str | File | MinHash | None = None,
        *,
        id: str | int | None = None,
        tokens: Tokens | None = None,
        signature: Signature | None = None,
        metadata: Mapping[str, Any] | None = None,
        ttl_seconds: float | None = None,
        on_duplicate: OnDuplicate = "store",
        limit: int | None = None,
        include: Include | None = None,
    ) -> Added:
        """Store or replace a document, and return its near duplicates among the others.

        Give one of `text`, `tokens` and `signature`; if the collection compares fields, `metadata` is enough. A missing
        collection is created with the default settings.

        Args:
            collection: The collection's name.
            text: The text, a `File` for the service to read, or a `MinHash` of datasketch.
            id: The document id. By default the name of a file, or else a generated id.
            tokens: Strings or whole numbers, for a collection of the unit `token`.
            signature: A `MinHash` or its values, for a collection of the unit `signature`.
            metadata: JSON values that are returned with every match, and that queries can filter by.
            ttl_seconds: How long the document is kept. By default the collection's setting.
            on_duplicate: `skip` stores the document only if it has no near duplicate. If the result is `truncated`,
                one may have been missed.
            limit: The most matches to return. By default 10.
            include: `text`, `differences` or both, which each match then has.
        """
        flow = self._calls.add(
            collection,
            text,
            id=id,
            tokens=tokens,
            signature=signature,
            metadata=metadata,
            ttl_seconds=ttl_seconds,
            on_duplicate=on_duplicate,
            limit=limit,
            include=include,
        )
        return run(self._http, flow)

    def get(self, collection: str, id: str | int) -> Document:
        """Return a stored document, or raise `NotFoundError`."""
        return run(self._http, self._calls.get(collection, id))

    def update_metadata(self, collection: str, id: str | int, metadata: Mapping[str, Any]) -> UpdatedMetadata:
        """Merge `metadata` into that of a stored document, or raise `NotFoundError`.

        None removes a field, a mapping is merged in the same way, and any other value replaces the field. The
        document's content and lifetime stay as they are.
        """
        return run(self._http, self._calls.update_metadata(collection, id, metadata))

    def delete(self, collection: str, id: str | int) -> None:
        """Delete a stored document, or raise `NotFoundError`."""
        run(self._http, self._calls.delete(collection, id))

    def delete_many(self, collection: str, ids: Iterable[str | int], *, where: Where | None = None) -> int:
        """Delete the documents with these ids, and return how many there were. Other ids are passed over.

        With `where`, only those of them are deleted whose metadata meets that condition.
        """
        return run(self._http, self._calls.delete_many(collection, ids, where=where))

    def delete_where(self, collection: str, where: Where) -> int:
        """Delete the documents that meet a condition such as `{"year": {"$lt": 1990}}`, and return their number."""
        return run(self._http, self._calls.delete_where(collection, where))

    def documents(
        self, collection: str, *, where: Where | None = None, id_prefix: str | None = None, page_size: int = 100
    ) -> Generator[Document]:
        """Yield every document of a collection, or those that meet `where` and whose id starts with `id_prefix`.

        They are fetched `page_size` at a time, so that no connection waits on a slow reader.
        """
        yield from iterate(
            self._http, self._calls.documents(collection, where=where, id_prefix=id_prefix, page_size=page_size)
        )

    def export(self, collection: str, *, where: Where | None = None) -> Generator[Document]:
        """Yield every document of a collection from one stream. `import_documents` takes them back.

        `where` selects documents by their metadata. If the stream is cut, raise `TransportError`.
        """
        yield from iterate(self._http, self._calls.export(collection, where=where))

    def import_documents(
        self,
        collection: str,
        documents: NewDocuments,
        *,
        id_field: str | None = None,
        text_field: str | Sequence[str] = (),
        on_duplicate: OnDuplicate = "store",
        matches: bool = False,
        limit: int | None = None,
        include: Include | None = None,
        on_result: OnResult | None = None,
    ) -> ImportSummary:
        """Store any number of documents, a chunk at a time, and return how many had each outcome.

        A document that is refused raises nothing, and appears in the summary's `errors`. If a chunk fails as a whole,
        the call raises, and the chunks before it stay stored. A named field that no row has raises `InvalidInputError`.

        Args:
            collection: The collection's name.
            documents: Strings, mappings such as `{"id": "a", "text": "…"}` or `Document` objects, or a table of pandas,
                Polars, Arrow or Hugging Face. Fields other than the id and the text become metadata. If the collection
                compares fields, a row needs no text.
            id_field: The field or column that holds the id. By default `id`.
            text_field: The field or column that holds the text, or several to join. By default `text`.
            on_duplicate: `skip` stores a document only if it has no near duplicate, also among the earlier ones of this
                import. The summary's `truncated` counts those for which one may have been missed.
            matches: Whether each result lists the document's near duplicates.
            limit: The most matches in a result. By default 10.
            include: `text`, `differences` or both, which each match then has. This turns `matches` on.
            on_result: A plain function that is called with each document's `Imported`, in order.
        """
        flow = self._calls.start_import(
            collection,
            documents,
            id_field=id_field,
            text_field=text_field,
            on_duplicate=on_duplicate,
            matches=matches,
            limit=limit,
            include=include,
            on_result=on_result,
        )
        importer = run(self._http, flow)
        for document in importer.rows:
            chunk_is_full = importer.add(document)
            if chunk_is_full:
                run(self._http, importer.flush())
        return run(self._http, importer.finish())

    def import_file(
        self,
        collection: str,
        path: str | os.PathLike[str],
        *,
        format: str = "auto",
        charset: str | None = None,
        id_field: str | None = None,
        text_field: str | Sequence[str] = (),
        line_ids: bool = False,
        html: Literal["main", "all"] = "main",
        attachments: bool = False,
        ocr: bool = False,
        on_duplicate: OnDuplicate = "store",
        matches: bool = False,
        limit: int | None = None,
        include: Include | None = None,
        on_result: OnResult | None = None,
    ) -> ImportSummary:
        """Store the records of a file, sent in one request, and return how many had each outcome.

        A record that is refused raises nothing, and appears in the summary's `errors`.

        Args:
            collection: The collection's name.
            path: The file, which may be compressed, or an archive of documents or of files of records.
            format: The format of the records, such as `csv` or `lines`. `auto` tells it from the name and content.
            charset: The file's encoding, which is otherwise detected.
            id_field: The field or column that holds the id. By default `id`.
            text_field: The field or column that holds the text, or several to join. By default `text`.
            line_ids: Whether each record's id is made of the file's name and its line, such as `refs.csv:7`.
            html: As in `File`, for the documents inside the file, such as those of an archive or a mailbox.
            attachments: Likewise.
            ocr: Likewise.
            on_duplicate: `skip` stores a document only if it has no near duplicate, also among the earlier ones of this
                import. The summary's `truncated` counts those for which one may have been missed.
            matches: Whether each result lists the document's near duplicates.
            limit: The most matches in a result. By default 10.
            include: `text`, `differences` or both, which each match then has. This turns `matches` on.
            on_result: A plain function that is called with each document's `Imported`, in order.
        """
        flow = self._calls.import_file(
            collection,
            path,
            format=format,
            charset=charset,
            id_field=id_field,
            text_field=text_field,
            line_ids=line_ids,
            html=html,
            attachments=attachments,
            ocr=ocr,
            on_duplicate=on_duplicate,
            matches=matches,
            limit=limit,
            include=include,
            on_result=on_result,
        )
        return run(self._http, flow)

    # Searching

    def query(
        self,
        collection: str,
        text: str | File | MinHash | None = None,
        *,
        id: str | int | None = None,
        tokens: Tokens | None = None,
        signature: Signature | None = None,
        threshold: float | None = None,
        limit: int | None = None,
        filter: Mapping[str, Any] | None = None,
        where: Where | None = None,
        metadata: Mapping[str, Any] | None = None,
        include: Include | None = None,
    ) -> Answer:
        """Return the stored near duplicates of a query, best first.

        Give one of `text`, `id`, `tokens` and `signature`; if the collection compares fields, `metadata` is enough.

        Args:
            collection: The collection's name.
            text: The text, a `File` for the service to read, or a `MinHash` of datasketch.
            id: The id of a stored document, which is left out of its own matches.
            tokens: Strings or whole numbers, for a collection of the unit `token`.
            signature: A `MinHash` or its values, for a collection of the unit `signature`.
            threshold: The least similarity of a match. By default the collection's.
            limit: The most matches to return. By default 10.
            filter: Metadata values that a match must have, such as `{"year": 1987}`. In a collection with a scope, it
                names that, such as `{"tenant": "acme"}`.
            where: A condition that a match's metadata must meet, such as `{"year": {"$gte": 1987}}`.
            metadata: The query's own fields, for the settings `fields` and `must_agree`.
            include: `text`, `differences` or both, which each match then has.
        """
        flow = self._calls.query(
            collection,
            text,
            id=id,
            tokens=tokens,
            signature=signature,
            threshold=threshold,
            limit=limit,
            filter=filter,
            where=where,
            metadata=metadata,
            include=include,
        )
        return run(self._http, flow)

    def query_collections(
        self,
        collections: Iterable[str],
        text: str | File | MinHash | None = None,
        *,
        tokens: Tokens | None = None,
        signature: Signature | None = None,
        threshold: float | None = None,
        limit: int | None = None,
        filter: Mapping[str, Any] | None = None,
        where: Where | None = None,
        metadata: Mapping[str, Any] | None = None,
        include: Include | None = None,
    ) -> Answer:
        """Return the near duplicates of a query in several collections, best first. Each match has its `collection`.

        The other arguments are as in `query`. `limit` applies to all the matches together.
        """
        flow = self._calls.query_collections(
            collections,
            text,
            tokens=tokens,
            signature=signature,
            threshold=threshold,
            limit=limit,
            filter=filter,
            where=where,
            metadata=metadata,
            include=include,
        )
        return run(self._http, flow)

    def query_many(self, collection: str, queries: Iterable[str | MinHash | Mapping[str, Any]]) -> list[Answer]:
        """Return an answer to each query, in order. Any number of queries is sent in batches.

        A query is a text, a `MinHash`, or a mapping of the arguments of `query`, such as `{"id": "a", "limit": 3}`.
        """
        return run(self._http, self._calls.query_many(collection, queries))

    def passages(
        self,
        collection: str,
        text: str | File | None = None,
        *,
        id: str | int | None = None,
        limit: int | None = None,
        filter: Mapping[str, Any] | None = None,
        where: Where | None = None,
    ) -> Sources:
        """Return the stored documents that share passages with a text or with the stored document `id`, best first.

        The collection must have been created with `passages=True`. `limit` is the most documents to return, by default
        10. In a collection with a scope, `filter` names that. `where` is a condition on the documents' metadata.
        """
        flow = self._calls.passages(collection, text, id=id, limit=limit, filter=filter, where=where)
        return run(self._http, flow)

    def compare(
        self,
        a: str | File,
        b: str | File,
        *,
        shingle: Mapping[str, Any] | None = None,
        preset: str | None = None,
        ignore: str | Iterable[str] | None = None,
        symbols: bool | None = None,
        same_numbers: bool | None = None,
        boilerplate_text: str | Iterable[str] | None = None,
        include: Include | None = None,
    ) -> Comparison:
        """Compare two texts: their similarity, their containment in each other and their shared passages.

        Nothing is stored. The settings are as in a collection, such as `shingle={"unit": "char", "size": 4}`. With
        `include="differences"`, the result says what only one text has. Offsets into a `File` refer to the text that
        `extract` returns for it.
        """
        flow = self._calls.compare(
            a,
            b,
            shingle=shingle,
            preset=preset,
            ignore=ignore,
            symbols=symbols,
            same_numbers=same_numbers,
            boilerplate_text=boilerplate_text,
            include=include,
        )
        return run(self._http, flow)

    def extract(self, file: File, *, on_warning: OnWarning | None = None) -> str:
        """Return the text that the service reads in a file. `on_warning` is called with each `FileWarning`."""
        return run(self._http, self._calls.extract(file, on_warning=on_warning))

    # Reviewing

    def decide(self, collection: str, groups: Iterable[Iterable[str | int]]) -> Decision:
        """Store a verdict on some documents, which binds later `clusters` and `pairs` jobs.

        Each group lists the ids of duplicates, the keeper first, and different groups are distinct. So `[["a", "b"]]`
        keeps `a` in place of `b`, and `[["a"], ["b"]]` keeps both. It replaces a decision on the same documents.
        """
        return run(self._http, self._calls.decide(collection, groups))

    def decisions(self, collection: str, *, page_size: int = 100) -> Generator[Decision]:
        """Yield every decision of a collection. They are fetched `page_size` at a time."""
        stream = self._calls.decisions(collection, page_size=page_size)
        yield from iterate(self._http, stream)

    def delete_decision(self, collection: str, id: str) -> None:
        """Take a decision back, or raise `NotFoundError`."""
        run(self._http, self._calls.delete_decision(collection, id))

    def preview_records(
        self,
        path: str | os.PathLike[str],
        *,
        format: str = "auto",
        charset: str | None = None,
        id_field: str | None = None,
        text_field: str | Sequence[str] = (),
        line_ids: bool = False,
        html: Literal["main", "all"] = "main",
        attachments: bool = False,
        ocr: bool = False,
        limit: int | None = None,
    ) -> RecordsPreview:
        """Return the columns and the first `limit` rows of a file of records, and settings that seem to fit it.

        Nothing is stored. `limit` is by default 20, and the other arguments are as in `import_file`.
        """
        flow = self._calls.preview_records(
            path,
            format=format,
            charset=charset,
            id_field=id_field,
            text_field=text_field,
            line_ids=line_ids,
            html=html,
            attachments=attachments,
            ocr=ocr,
            limit=limit,
        )
        return run(self._http, flow)

    def remove_records(
        self,
        path: str | os.PathLike[str],
        removed: Iterable[Mapping[str, Any]],
        *,
        output: Literal["file", "report"] = "file",
        format: str = "auto",
        charset: str | None = None,
        id_field: str | None = None,
        text_field: str | Sequence[str] = (),
        line_ids: bool = False,
        html: Literal["main", "all"] = "main",
        attachments: bool = False,
        ocr: bool = False,
    ) -> bytes:
        """Return a file of records without some of them, in its own format. The file itself stays as it is.

        Each of `removed` has a record's `id`, its keeper's as `duplicate_of`, and optionally their `similarity`. With
        `output="report"`, the result is a CSV file of the removed records beside their keepers. Give the other
        arguments as you gave them to `import_file`, so that the records get the same ids.
        """
        flow = self._calls.remove_records(
            path,
            removed,
            output=output,
            format=format,
            charset=charset,
            id_field=id_field,
            text_field=text_field,
            line_ids=line_ids,
            html=html,
            attachments=attachments,
            ocr=ocr,
        )
        return run(self._http, flow)

    # Jobs

    def start_job(self, /, collection: str, kind: JobKind, **options: Any) -> Job:
        """Start a job, and return at once. `wait_for_job` waits for its end.

        Args:
            collection: The collection's name.
            kind: `pairs` lists the pairs of near duplicates, `clusters` groups them and picks a keeper for each group,
                `passages` lists the pairs that share passages, and `rebuild` indexes the collection with new settings.
            options: The options of that kind of job, named as in the HTTP API, such as `keep="max:date"` or
                `where={"year": 1987}`.
        """
        return run(self._http, self._calls.start_job(collection, kind, options))

    def list_jobs(
        self,
        collection: str | None = None,
        *,
        status: JobStatus | Iterable[JobStatus] | None = None,
        kind: JobKind | Iterable[JobKind] | None = None,
        page_size: int = 100,
    ) -> Generator[Job]:
        """Yield the jobs that the API key may see, newest first: all, or those of a collection, a status or a kind."""
        stream = self._calls.list_jobs(collection=collection, status=status, kind=kind, page_size=page_size)
        yield from iterate(self._http, stream)

    def get_job(self, id: str) -> Job:
        """Return a job's status and progress, or raise `NotFoundError`."""
        return run(self._http, self._calls.get_job(id))

    def cancel_job(self, id: str) -> Job:
        """Cancel a job, and return its state. A job that has ended stays as it is."""
        return run(self._http, self._calls.cancel_job(id))

    def wait_for_job(self, id: str, *, timeout: float | None = None) -> Job:
        """Wait until a job has succeeded, and return it.

        Raise `JobError` if it fails or is cancelled, or if it has not ended after `timeout` seconds. A timeout does not
        stop the job.
        """
        return run(self._http, self._calls.wait_for_job(id, timeout=timeout))

    def job_result(self, id: str) -> Generator[dict[str, Any]]:
        """Yield the lines of a job that has succeeded. Their fields depend on the job's kind."""
        yield from iterate(self._http, self._calls.job_result(id))
