"""Answer queries. A single query is a batch of one."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from pydantic import Field, SkipValidation

from neardup.documents import (
    approximate_bytes,
    blank_document_error,
    given_content_fields,
    parse_id,
    parse_metadata,
    parse_only_content,
)
from neardup.errors import InputError
from neardup.files.warning import FileWarning
from neardup.lsh.banding import Signed
from neardup.rules.rules import Labels
from neardup.settings.content import ContentFields
from neardup.settings.strict import Threshold
from neardup_app import metrics
from neardup_app.config import Config
from neardup_app.service.collections.documents import no_such_document
from neardup_app.service.context import Context
from neardup_app.service.metadata_size import approximate_metadata_bytes
from neardup_app.service.requests import Include, Limit, OptionalId
from neardup_app.service.search import needs
from neardup_app.service.search.answers import Answer, Criteria, candidate_cap, ids_and_similarities, render_matches
from neardup_app.service.search.explaining import Matched, check_can_include, explain, needs_explaining
from neardup_app.service.search.filters import FILTERED_CANDIDATE_CAP, metadata_filter, operator_warning
from neardup_app.service.search.matching import MAX_TRIES, find_matches
from neardup_app.service.search.scopes import names_other_scope, query_labels, without_scope
from neardup_app.service.selecting import TypeWatch, where_filter
from neardup_app.service.where_field import WhereField
from neardup_app.store.collection import Collection
from neardup_app.store.records import StoredRecord, now_ms, workload_of
from neardup_app.store.shard import split_by_size
from neardup_app.threads import Workload, keep_memory, run_stage

_REPLY_BYTES_PER_MATCH = 70
"""What a match takes in the reply besides its id and metadata."""


class Query(ContentFields):
    """Give one of `text`, `tokens`, `signature` and `id`. In a collection with `fields`, `metadata` alone will do."""

    id: OptionalId = Field(default=None, description="A stored document, which is left out of its own matches.")
    threshold: Threshold | None = Field(default=None, description="By default the collection's.")
    limit: Limit = 10
    filter: dict[str, Any] | None = Field(
        default=None, description="Metadata fields and the values they must have. It also names the scope."
    )
    where: WhereField = None
    metadata: SkipValidation[dict[str, Any] | None] = Field(
        default=None, description="The query's own metadata, which `fields`, `must_agree` and `scope` read."
    )
    include: Include = None


async def query(context: Context, name: str, queries: Sequence[Query]) -> list[dict[str, Any]]:
    """Return the reply to each query. One faulty query fails them all."""
    check_batch_length(len(queries), context.config)
    metrics.queries.inc(len(queries))
    return await context.catalog.using(name, lambda collection: _QueryBatch(context, collection, queries).answer())


def check_batch_length(count: int, config: Config) -> None:
    most = config.max_batch_queries
    if count > most:
        raise InputError("too_large", f"The batch has {count:,} queries, and the limit is {most:,}.")


@dataclass(slots=True)
class _OpenQuery:
    """One query of a batch, which carries its own reply."""

    position: int
    query: Query
    own_id: bytes | None = None
    content: bytes | None = None
    """Kept only if its matches are to be explained."""
    is_in_other_scope: bool = False
    """Whether it asks by id, and its filter names a scope that the document is not in."""
    warning: FileWarning | None = None
    type_watch: TypeWatch | None = None
    reply: dict[str, Any] | None = None


class _QueryBatch:
    def __init__(self, context: Context, collection: Collection, queries: Sequence[Query]) -> None:
        self._context = context
        self._collection = collection
        self._all = [_OpenQuery(position, query) for position, query in enumerate(queries)]
        self._reply_bytes = 0
        self._reads_metadata = collection.has_rules or collection.measure.reads_metadata
        """Whether the settings read the metadata of queries."""
        self._explains = False
        """Whether any query so far has needed its matches explained."""

    async def answer(self) -> list[dict[str, Any]]:
        with_content = [each for each in self._all if each.query.id is None]
        if with_content:
            text_bytes = sum([approximate_bytes(vars(each.query)) for each in with_content])
            if self._reads_metadata:
                text_bytes += approximate_metadata_bytes(each.query.metadata for each in with_content)
            signed = await run_stage(Workload(text_bytes, documents=len(with_content)), self._sign, with_content)
            keep_memory(needs.bytes_of(signed))
            await self._search(with_content, signed)
        if len(with_content) < len(self._all):
            await self._answer_by_id([each for each in self._all if each.query.id is not None])
        if not self._all:
            await self._collection.confirm_current()
        return [each.reply for each in self._all if each.reply is not None]

    def _sign(self, queries: list[_OpenQuery]) -> Signed:
        measure, limits = self._collection.measure, self._context.limits
        contents, labels = [], []
        for each in queries:
            try:
                if self._reads_metadata or each.query.metadata is not None:
                    labels.append(self._labels(each.query))
                contents.append(parse_only_content(vars(each.query), measure, limits))
                if each.query.include or measure.reads_metadata:
                    check_can_include(self._collection, each.query.include)
                    each.content = contents[-1]
            except InputError as error:
                raise self._with_position(each, error) from None
        needs.reserve_to_sign(self._collection, contents)
        signed = self._collection.sign(contents, labels)
        if blank_rows := signed.blank_rows():
            raise self._with_position(queries[blank_rows[0]], blank_document_error())
        return signed

    def _labels(self, query: Query) -> Labels:
        for given in (query.metadata, query.filter):
            parse_metadata(given, self._context.limits)
        return query_labels(self._collection.rules, query.metadata or {}, query.filter, query.where)

    def _sign_stored(self, queries: list[_OpenQuery], records: Sequence[StoredRecord]) -> Signed:
        collection = self._collection
        signed = needs.sign_stored(collection, records)
        for each, record in zip(queries, records, strict=True):
            if needs_explaining(collection, each.query.include):
                (each.content,) = collection.contents([record])
        if not collection.has_rules:
            return signed
        for each, labels in zip(queries, collection.stored_labels(records), strict=True):
            try:
                parse_metadata(each.query.filter, self._context.limits)
                each.is_in_other_scope = names_other_scope(collection.rules, each.query.filter, labels)
            except InputError as error:
                raise self._with_position(each, error) from None
        return signed._replace(facts=collection.facts(records))

    async def _answer_by_id(self, queries: list[_OpenQuery]) -> None:
        ids = [self._parse_id(each) for each in queries]
        found = await self._collection.find(ids)
        now = now_ms()
        for document_id in ids:
            if document_id not in found or not found[document_id].is_live(now):
                raise no_such_document(document_id)
        kept_bytes = 0  # one part is in memory at a time, so only the largest counts
        for some, records in _split_alike(queries, [found[document_id] for document_id in ids]):
            records = await self._with_bodies(records)
            signed = await run_stage(workload_of(records), self._sign_stored, some, records)
            keep_memory(needs.bytes_of(signed) - kept_bytes)
            kept_bytes = max(kept_bytes, needs.bytes_of(signed))
            await self._search(some, signed)

    def _parse_id(self, each: _OpenQuery) -> bytes:
        try:
            if each.query.metadata:
                raise InputError("invalid_request", "A query by `id` has its document's metadata, and takes no other.")
            if given_content_fields(vars(each.query)):
                raise InputError("invalid_request", "A query has either `id` or content such as `text`, not both.")
            check_can_include(self._collection, each.query.include)
            each.own_id = parse_id(each.query.id, self._context.limits)
        except InputError as error:
            raise self._with_position(each, error) from None
        return each.own_id

    async def _with_bodies(self, records: Sequence[StoredRecord]) -> Sequence[StoredRecord]:
        """Read again, whole, the records whose bodies are stored apart."""
        if not self._collection.layout.stores_content:
            return records
        incomplete = [record.id for record in records if not record.body]
        complete = await self._collection.find(incomplete, bodies=True)
        for document_id in incomplete:
            if document_id not in complete:
                raise no_such_document(document_id)
        return [complete.get(record.id, record) for record in records]

    async def _search(self, queries: list[_OpenQuery], signed: Signed) -> None:
        """Find the matches of some queries, and give each its reply."""
        criteria = [self._criteria(each) for each in queries]
        answers = await find_matches(self._collection, signed, criteria)
        matches = [match for answer in answers for match in answer.matches]
        self._count_reply_bytes(sum([_REPLY_BYTES_PER_MATCH + len(each.id) + len(each.metadata) for each in matches]))
        if self._explains:
            await self._explain(queries, signed, criteria, answers)
        await run_stage(Workload(entries=len(matches)), self._render, queries, criteria, answers)
        for each, answer in zip(queries, answers, strict=True):
            if each.own_id is not None:
                pairs = ids_and_similarities(answer.matches)
                self._context.stats_buffer.note_pairs(self._collection, each.own_id, pairs)

    async def _explain(
        self, queries: list[_OpenQuery], signed: Signed, criteria: list[Criteria], answers: list[Answer]
    ) -> None:
        """Explain the matches of the queries that ask for it. One whose match was replaced meanwhile starts over."""
        rows = [row for row, each in enumerate(queries) if each.content is not None]
        for tries_left in reversed(range(MAX_TRIES)):
            asking = [(queries[row], answers[row]) for row in rows]
            matched = [
                Matched(each.content or b"", answer.matches, each.query.include or ()) for each, answer in asking
            ]
            async for part in explain(self._collection, matched):
                self._count_reply_bytes(part.reply_bytes)
                keep_memory(part.reply_bytes)
                for index, place, match in part.matches:
                    answers[rows[index]].matches[place] = match
            rows = [row for row in rows if any(match.explanation is None for match in answers[row].matches)]
            if not rows or not tries_left:
                break
            again = signed.take(np.array(rows, np.int64))
            found = await find_matches(self._collection, again, [criteria[row] for row in rows])
            for row, answer in zip(rows, found, strict=True):
                answers[row] = answer
        for row in rows:
            answers[row] = Answer([match for match in answers[row].matches if match.explanation])
            answers[row].give_up()
        for each in queries:
            each.content = None

    def _criteria(self, each: _OpenQuery) -> Criteria:
        query = each.query
        threshold = query.threshold or self._collection.settings.threshold
        criteria = Criteria(threshold, query.limit, candidate_cap(query.limit), each.own_id)
        if each.content is not None:
            criteria.keeps_records = self._explains = True
        if each.is_in_other_scope:
            criteria.limit = 0
            return criteria
        if query.filter and (wanted := without_scope(self._collection.rules, query.filter)):
            wanted_json = parse_metadata(wanted, self._context.limits)
            each.warning = operator_warning(wanted_json)
            criteria.accepts = metadata_filter(wanted_json)
            criteria.candidate_cap = FILTERED_CANDIDATE_CAP
        if query.where:
            each.type_watch = TypeWatch(query.where, also=criteria.accepts)
            criteria.accepts = where_filter(query.where, also=each.type_watch)
            criteria.condition_count = query.where.condition_count
            criteria.candidate_cap = FILTERED_CANDIDATE_CAP
        return criteria

    def _count_reply_bytes(self, size: int) -> None:
        self._reply_bytes += size
        most = self._context.config.max_reply_bytes
        if self._reply_bytes > most:
            detail = f"The matches would pass the limit of {most:,} bytes for a reply."
            raise InputError(
                "too_large", f"{detail} Send fewer queries at once, lower their `limit`, or `include` less."
            )

    def _render(self, queries: list[_OpenQuery], criteria: list[Criteria], answers: list[Answer]) -> None:
        threshold = planned_recall = 0.0
        for each, wanted, answer in zip(queries, criteria, answers, strict=True):
            if wanted.threshold != threshold:  # which the queries of a batch mostly share
                threshold = wanted.threshold
                planned_recall = self._collection.expected_recall(threshold)
            each.reply = {
                "matches": render_matches(self._collection, answer.matches),
                "truncated": answer.truncated,
                "expected_recall": answer.expected_recall(planned_recall),
            }
            if each.warning:
                each.reply["warnings"] = [each.warning._asdict()]
            if each.type_watch and each.type_watch.slip:
                detail = f"where: {each.type_watch.slip} The cells of a CSV file are stored as strings."
                each.reply.setdefault("warnings", []).append(FileWarning("type_mismatch", detail)._asdict())

    def _with_position(self, each: _OpenQuery, error: InputError) -> InputError:
        """Say which query of a batch an error is about."""
        if len(self._all) == 1:
            return error
        return type(error)(error.code, f"queries[{each.position}]: {error.detail}")


def _split_alike(
    queries: list[_OpenQuery], records: list[StoredRecord]
) -> Iterator[tuple[list[_OpenQuery], Sequence[StoredRecord]]]:
    """Split queries and their records into runs whose contents fit in memory together."""
    start = 0
    for part in split_by_size(records):
        yield queries[start : start + len(part)], part
        start += len(part)
