"""Find the stored documents that share passages with a text: rank them by fingerprints, then align the best."""

import asyncio
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from pydantic import Field

from neardup.documents import blank_document_error, parse_content, parse_id, parse_metadata
from neardup.errors import InputError
from neardup.kernels.arrays import U64, Flags, Ints
from neardup.lsh.banding import KEY_MASK
from neardup.lsh.candidates import BUCKET_SIZE, SPAN_END, SPAN_START, Buckets
from neardup.metadata.where import Where
from neardup.passages import Lookup, Passage, align, containment, locate, rank_sources, shortlist_size
from neardup.rules.facts import scope_salts
from neardup.rules.rules import Rules
from neardup.settings.strict import StrictModel
from neardup.text.sizes import TextSize
from neardup.text.words import Words, split_words
from neardup_app.memory import budget
from neardup_app.service.collections.documents import load_record
from neardup_app.service.context import Context
from neardup_app.service.requests import Limit, OptionalId
from neardup_app.service.search import needs
from neardup_app.service.search.filters import FILTERED_CANDIDATE_CAP
from neardup_app.service.search.judging import RECORDS_AT_ONCE
from neardup_app.service.search.matching import MAX_TRIES
from neardup_app.service.search.scopes import names_other_scope, query_labels, without_scope
from neardup_app.service.selecting import select
from neardup_app.service.where_field import WhereField
from neardup_app.store.collection import Collection
from neardup_app.store.records import StoredRecord, live_records, now_ms, render_metadata, workload_of
from neardup_app.store.shard import split_by_size
from neardup_app.store.statistics.shingle_counts import ShingleCounts
from neardup_app.threads import Workload, gather_all, in_lane, keep_memory, need_memory, stop_if_abandoned

BOILERPLATE_DOCUMENTS = 1000
"""A phrase held by more documents than this is boilerplate, and leads to none of them."""
MAX_ALIGNED_WORDS = 20_000_000
"""A bound on the query's words times the sources that it is aligned with. A 10 MB book still gets a dozen."""
_RANKING_BYTES_PER_HIT = 96
_COUNTS_SECONDS = 10
"""How long the shingle counts that were read from Redis are used for."""
_NUMBER_BITS = 32
"""A source is known by one integer: the index of its shard, above these bits of its document number."""


class PassageQuery(StrictModel):
    """Give one of `text` and `id`."""

    text: str | None = None
    id: OptionalId = Field(default=None, description="A stored document, which is left out of its own sources.")
    limit: Limit = 10
    filter: dict[str, Any] | None = Field(default=None, description="Names the scope, and no other field.")
    where: WhereField = None


class _Ranking(NamedTuple):
    sources: Ints
    """Those that share fingerprints with the query, best first."""
    is_promising: Flags
    has_hidden_run: bool
    """Whether a run of the query is all boilerplate, so that the documents which hold it were not looked for."""


_recent_counts: dict[Collection, ShingleCounts] = {}


async def find_sources(context: Context, name: str, query: PassageQuery) -> dict[str, Any]:
    if (query.text is None) == (query.id is None):
        raise InputError("invalid_request", "Give one of `text` and `id`.")
    own_id = None if query.id is None else parse_id(query.id, context.limits)

    async def search(collection: Collection) -> dict[str, Any]:
        if not collection.settings.passages:
            raise InputError("not_enabled", f"{name!r} has no passage index. Rebuild it with `passages: true`.")
        own_record = None if own_id is None else await load_record(collection, own_id)
        scope = _scope_of(context, collection, query, own_record)
        if scope and names_other_scope(collection.rules, query.filter, (scope,)):
            return {"sources": [], "truncated": False}
        workload = Workload(text_bytes=own_record.content_length if own_record else len(query.text or ""))
        words, lookup = await in_lane(workload, _read_query, context, collection, query, own_record)
        keep_memory(sum(part.nbytes for part in (*words, *lookup) if isinstance(part, np.ndarray)))
        shortlist = min(shortlist_size(query.limit), 1 + MAX_ALIGNED_WORDS // max(1, len(words.hashes)))
        if own_id is not None:
            shortlist += 1  # the document itself ranks first
        for _ in range(MAX_TRIES):
            ranked, is_promising, has_hidden_run = await _rank(context, collection, lookup, scope)
            chosen = ranked[:shortlist]
            if query.where:
                may_pass, tested_count = await _test_sources(collection, ranked, query.where, shortlist)
                chosen = ranked[:tested_count][may_pass[:tested_count]][:shortlist]
                is_promising = is_promising[may_pass]
            sources, all_found = await _align_all(collection, words, chosen, own_id, scope)
            if all_found:
                break
        sources.sort(key=lambda source: (-source["containment"], -source["source_containment"], source["id"]))
        truncated = has_hidden_run or not all_found or bool(is_promising[len(chosen) :].any())
        return {"sources": sources[: query.limit], "truncated": truncated}

    return await context.catalog.using(name, search)


def _scope_of(
    context: Context, collection: Collection, query: PassageQuery, own_record: StoredRecord | None
) -> bytes | None:
    """Return the label of the query's scope, if the collection has scopes. No other rule applies to passages."""
    rules = collection.rules
    parse_metadata(query.filter, context.limits)
    if others := without_scope(rules, query.filter or {}):
        name = next(iter(others))[:200]
        detail = f"In a search for passages, `filter` names only the collection's `scope`, and {name!r} is not that."
        raise InputError("invalid_request", f"{detail} Put it in `where`.")
    if not rules.scope:
        return None
    labels = (
        collection.labels(own_record.metadata) if own_record else query_labels(rules, {}, query.filter, query.where)
    )
    return labels[0]


def _read_query(
    context: Context, collection: Collection, query: PassageQuery, own_record: StoredRecord | None
) -> tuple[Words, Lookup]:
    if own_record is None:
        content = parse_content({"text": query.text}, collection.measure, context.limits)
    else:
        (content,) = collection.contents([own_record])
    options = collection.rules.options
    need = needs.to_locate(TextSize.of(content, options), options)
    if own_record is None:
        budget.check(need)
    need_memory(need)
    words = split_words(content.decode(), options)
    stop_if_abandoned()
    if not len(words.hashes) and collection.measure.features([content]).empty_rows():
        raise blank_document_error()
    return words, locate(words)


async def _rank(context: Context, collection: Collection, lookup: Lookup, scope: bytes | None) -> _Ranking:
    """Look up the query's fingerprints, and rank the documents that are stored under them."""
    document_count = await collection.count(now_ms())
    salted = lookup.fingerprints
    if scope:
        salted = salted ^ scope_salts(Rules(scope=collection.rules.scope).facts([(scope,)], None))
    is_boilerplate = await _known_boilerplate(context, collection, salted, document_count)
    asked = np.flatnonzero(~is_boilerplate)
    keys = salted[asked] & KEY_MASK
    buckets_by_shard = await gather_all(
        shard.buckets(keys, BOILERPLATE_DOCUMENTS, whole_only=True) for shard in collection.shards
    )
    hit_count = sum(len(buckets.numbers) for buckets in buckets_by_shard)

    def rank() -> _Ranking:
        need_memory(_RANKING_BYTES_PER_HIT * hit_count)
        holders = sum(buckets.spans[:, BUCKET_SIZE] for buckets in buckets_by_shard)
        is_boilerplate[asked] = holders > BOILERPLATE_DOCUMENTS
        fingerprints, sources = [], []
        for shard_index, buckets in enumerate(buckets_by_shard):
            bucket_of_hit, numbers = _hits(buckets, ~is_boilerplate[asked])
            fingerprints.append(asked[bucket_of_hit])
            sources.append(numbers | shard_index << _NUMBER_BITS)
        boilerplate = np.flatnonzero(is_boilerplate)
        hits = np.concatenate(fingerprints), np.concatenate(sources)
        ranked, is_promising = rank_sources(lookup, *hits, document_count, boilerplate)
        return _Ranking(ranked, is_promising, len(boilerplate) > 0 and _has_run_of(lookup, is_boilerplate))

    return await in_lane(Workload(entries=len(keys) + hit_count), rank)


def _has_run_of(lookup: Lookup, is_boilerplate: Flags) -> bool:
    """Tell whether some guaranteed run of the query has no fingerprints but boilerplate."""
    others_before = np.concatenate(([0], np.cumsum(~is_boilerplate[lookup.chain])))
    starts, ends = lookup.runs.T
    return bool(((starts < ends) & (others_before[starts] == others_before[ends])).any())


def _hits(buckets: Buckets, is_wanted: Flags) -> tuple[Ints, Ints]:
    """List every member of the wanted buckets, as the index of its bucket and its document number."""
    starts, ends = buckets.spans[:, SPAN_START], buckets.spans[:, SPAN_END]
    sizes = np.where(is_wanted, ends - starts, 0)
    bucket_of_hit = np.repeat(np.arange(len(sizes)), sizes)
    first_hit_of_bucket = np.cumsum(sizes) - sizes
    offset_in_bucket = np.arange(len(bucket_of_hit)) - first_hit_of_bucket[bucket_of_hit]
    return bucket_of_hit, buckets.numbers[starts[bucket_of_hit] + offset_in_bucket]


async def _known_boilerplate(context: Context, collection: Collection, fingerprints: U64, document_count: int) -> Flags:
    """Flag the fingerprints that Count-Min shows to be boilerplate, which spares looking them up.

    A count may be too high by the sketch's error, and by every document that was counted and has been deleted.
    """
    if document_count <= BOILERPLATE_DOCUMENTS or not collection.settings.count_min:
        return np.zeros(len(fingerprints), np.bool_)
    counts = _recent_counts.get(collection)
    if counts is None:
        counts = _recent_counts[collection] = await context.stats_buffer.read_counts(collection)
        asyncio.get_running_loop().call_later(_COUNTS_SECONDS, _recent_counts.pop, collection, None)
    deleted = max(0, counts.documents - document_count)
    least_holders = counts.of_fingerprints(fingerprints) - counts.sketch.error - deleted
    return least_holders > BOILERPLATE_DOCUMENTS


async def _test_sources(collection: Collection, ranked: Ints, where: Where, enough: int) -> tuple[Flags, int]:
    """Test the best sources until more than `enough` pass. Flag all but those that failed, and count the tested.

    One that has gone keeps its flag, so that aligning notices it and the search starts over.
    """
    may_pass = np.ones(len(ranked), np.bool_)
    most = min(len(ranked), FILTERED_CANDIDATE_CAP)
    tested_count = 0
    while tested_count < most and np.count_nonzero(may_pass[:tested_count]) <= enough:
        step = slice(tested_count, min(most, tested_count + RECORDS_AT_ONCE))
        failed = []
        for shard_index, records in enumerate(await _fetch_sources(collection, ranked[step])):
            passed = {record.number for record in await select(live_records(records), where)}
            failed += [each.number | shard_index << _NUMBER_BITS for each in records if each.number not in passed]
        may_pass[step] = ~np.isin(ranked[step], failed)
        tested_count = step.stop
    return may_pass, tested_count


async def _fetch_sources(collection: Collection, sources: Ints) -> list[list[StoredRecord]]:
    """Return, for each shard, the records of those sources that it still has."""
    shard_indexes, numbers = np.divmod(sources, 1 << _NUMBER_BITS)
    return await gather_all(
        shard.fetch_by_number(numbers[shard_indexes == index].tolist()) for index, shard in enumerate(collection.shards)
    )


async def _align_all(
    collection: Collection, words: Words, ranked: Ints, own_id: bytes | None, scope: bytes | None
) -> tuple[list[dict[str, Any]], bool]:
    """Align the query with some sources. Also say whether all were found: one may have been replaced meanwhile."""
    records_by_shard = await _fetch_sources(collection, ranked)
    all_found = sum(map(len, records_by_shard)) == len(ranked)
    sources = []
    for shard, records in zip(collection.shards, records_by_shard, strict=True):
        others = [record for record in live_records(records) if record.id != own_id]
        if scope:  # index keys are too short to be proof of it
            others = await in_lane(Workload(documents=len(others)), _in_scope, collection, others, scope)
        for part in split_by_size(others):
            loaded = await shard.with_bodies(part)
            all_found &= len(loaded) == len(part)
            workload = Workload(text_bytes=len(words.points) + workload_of(loaded).text_bytes)
            sources += await in_lane(workload, _align, collection, words, loaded)
    return sources, all_found


def _in_scope(collection: Collection, records: list[StoredRecord], scope: bytes) -> list[StoredRecord]:
    return [record for record in records if collection.labels(record.metadata)[0] == scope]


def _align(collection: Collection, words: Words, records: Sequence[StoredRecord]) -> list[dict[str, Any]]:
    """Describe each record that shares a passage with the query."""
    query_size = TextSize(characters=len(words.points), words=len(words.hashes), letters=len(words.points))
    contents = collection.contents(records)
    options = collection.rules.options
    sizes = [TextSize.of(content, options) for content in contents]
    need_memory(max((needs.to_align(query_size, size, options) for size in sizes), default=0))
    sources = []
    for record, content in zip(records, contents, strict=True):
        source_words = split_words(content.decode(), options)
        passages = align(words, source_words, stop_if_abandoned)
        if not passages:
            continue
        mirrored = sorted(Passage(each.b_start, each.b_end, each.a_start, each.a_end) for each in passages)
        source = {
            "id": record.id.decode(),
            "containment": containment(passages, words),
            "source_containment": containment(mirrored, source_words),
            "passages": [passage._asdict() for passage in passages],
            "metadata": render_metadata(record.metadata),
        }
        sources.append(source)
    return sources
