"""Answer queries, singly or in a batch."""

import json
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any

from pydantic import Field

from neardup.errors import InputError
from neardup.measures.recipe import Signed
from neardup_app import metrics
from neardup_app.errors import Problem
from neardup_app.service.context import Context, now_ms
from neardup_app.service.requests import Id, Limit, Request, Signature, Threshold, Tokens
from neardup_app.service.search.matching import FILTERED_CAP, Answer, Match, Question, candidate_cap, match
from neardup_app.service.write.validation import Drafter, blank, id_bytes, metadata_json
from neardup_app.store.collection import Collection
from neardup_app.store.records import StoredRecord
from neardup_app.store.shard import MAX_LOADED_BYTES
from neardup_app.threads import offload

_MISSING = object()
_MATCH_BYTES = 70


class Query(Request):
    """One of `text`, `tokens`, `signature` and `id`."""

    text: str | None = None
    tokens: Tokens | None = None
    signature: Signature | None = None
    id: Id | None = Field(default=None, description="A stored document, which is left out of its own matches.")
    threshold: Threshold | None = Field(default=None, description="By default the collection's.")
    limit: Limit = 10
    filter: dict[str, Any] | None = Field(default=None, description="Metadata fields and the values they must have.")


async def query(context: Context, name: str, queries: Sequence[Query]) -> list[dict[str, Any]]:
    if len(queries) > context.config.max_batch_queries:
        detail = f"The batch has {len(queries):,} queries, and the limit is {context.config.max_batch_queries:,}."
        raise InputError("too_large", detail)
    metrics.queries.inc(len(queries))
    return await context.catalog.using(name, lambda collection: _Batch(context, collection, queries).answer())


def render_matches(collection: Collection, matches: Sequence[Match]) -> list[dict[str, Any]]:
    exact = collection.layout.stores_content
    return [
        {"id": key.decode(), "similarity": similarity, "exact": exact, "metadata": metadata_json(metadata)}
        for similarity, _, key, metadata in matches
    ]


def no_such_document(key: bytes) -> Problem:
    return Problem("document_not_found", f"There is no document with the id {key.decode()[:200]!r}.")


class _Batch:
    def __init__(self, context: Context, collection: Collection, queries: Sequence[Query]) -> None:
        self._context, self._collection, self._queries = context, collection, queries
        self._reply_bytes = 0
        self._results: dict[int, dict[str, Any]] = {}

    async def answer(self) -> list[dict[str, Any]]:
        queries = self._queries
        if sent := [index for index, query in enumerate(queries) if query.id is None]:
            size = sum(
                [len(queries[index].text or "") or 16 * len(queries[index].tokens or ()) + 1024 for index in sent]
            )
            await self._ask(sent, await offload(size, self._sign, sent), [None] * len(sent))
        if len(sent) < len(queries):
            await self._ask_by_id([index for index, query in enumerate(queries) if query.id is not None])
        if not queries:
            await self._collection.count(now_ms())
        return [self._results[index] for index in range(len(queries))]

    def _sign(self, indexes: list[int]) -> Signed:
        drafter, contents = Drafter(self._collection, self._context.config), []
        for index in indexes:
            query = self._queries[index]
            signature = query.signature if isinstance(query.signature, list | None) else dict(query.signature)
            try:
                contents.append(drafter.content({"text": query.text, "tokens": query.tokens, "signature": signature}))
            except InputError as error:
                raise self._located(index, error) from None
        signed = self._collection.recipe.sign(contents)
        if signed.sets and (empty := signed.sets.empty_rows()):
            raise self._located(indexes[empty[0]], blank())
        return signed

    async def _ask_by_id(self, indexes: list[int]) -> None:
        """In runs whose stored texts fit in memory together."""
        ids = {index: self._id(index) for index in indexes}
        found, run, size = await self._collection.find(list(ids.values())), [], 0
        for index, key in ids.items():
            if key not in found or not found[key].is_live(now_ms()):
                raise no_such_document(key)
            run.append(index)
            size += found[key].content_length
            if size > MAX_LOADED_BYTES or index == indexes[-1]:
                records = await self._whole([found[ids[index]] for index in run])
                signed = await offload(size, self._collection.signed, records)
                await self._ask(run, signed, [record.id for record in records])
                run, size = [], 0

    async def _whole(self, records: list[StoredRecord]) -> list[StoredRecord]:
        apart = [record.id for record in records if not record.body] if self._collection.layout.stores_content else []
        whole = await self._collection.find(apart, bodies=True)
        for key in set(apart) - whole.keys():
            raise no_such_document(key)
        return [whole.get(record.id, record) for record in records]

    def _id(self, index: int) -> bytes:
        query = self._queries[index]
        try:
            if (query.text, query.tokens, query.signature) != (None, None, None):
                raise InputError("invalid_request", "A query has one of `text`, `tokens`, `signature` and `id`.")
            return id_bytes(query.id, self._context.config.max_id_bytes)
        except InputError as error:
            raise self._located(index, error) from None

    async def _ask(self, indexes: list[int], probes: Signed, ids: Sequence[bytes | None]) -> None:
        questions = [self._question(self._queries[index], key) for index, key in zip(indexes, ids, strict=True)]
        answers = await match(self._collection, probes, questions)
        size = sum([_MATCH_BYTES + len(each.id) + len(each.metadata) for answer in answers for each in answer.matches])
        self._reply_bytes += size
        if self._reply_bytes > (most := self._context.config.max_reply_bytes):
            detail = f"The matches would pass the limit of {most:,} bytes for a reply."
            raise InputError("too_large", f"{detail} Send fewer queries at once, or lower their `limit`.")
        self._results.update(
            zip(indexes, await offload(size, list, map(self._render, questions, answers)), strict=True)
        )
        for key, answer in zip(ids, answers, strict=True):
            if key:
                self._context.stats_buffer.note_pairs(self._collection, key, answer.matches)

    def _render(self, question: Question, answer: Answer) -> dict[str, Any]:
        return {
            "matches": render_matches(self._collection, answer.matches),
            "truncated": answer.truncated,
            "expected_recall": self._collection.expected_recall(question.threshold),
        }

    def _question(self, query: Query, exclude: bytes | None) -> Question:
        threshold = query.threshold or self._collection.settings.threshold
        if not query.filter:
            return Question(threshold, query.limit, candidate_cap(query.limit), exclude)
        wanted = Drafter(self._collection, self._context.config).metadata(query.filter)
        return Question(threshold, query.limit, FILTERED_CAP, exclude, _has_metadata(wanted))

    def _located(self, index: int, error: InputError) -> InputError:
        return InputError(error.code, f"queries[{index}]: {error.detail}") if len(self._queries) > 1 else error


def _has_metadata(wanted: bytes) -> Callable[[StoredRecord], bool]:
    fields = json.loads(wanted).items()

    @lru_cache(maxsize=16)
    def holds(stored: bytes) -> bool:
        metadata = json.loads(stored or b"{}")
        return all(_equal(metadata.get(name, _MISSING), value) for name, value in fields)

    return lambda record: holds(record.metadata)


def _equal(a: object, b: object) -> bool:
    """As JSON values: unlike in Python, true is not 1."""
    if isinstance(a, dict) and isinstance(b, dict):
        return a.keys() == b.keys() and all(_equal(value, b[name]) for name, value in a.items())
    if isinstance(a, list) and isinstance(b, list):
        return len(a) == len(b) and all(map(_equal, a, b))
    return a == b and isinstance(a, bool) == isinstance(b, bool)
