"""Find the stored documents that share passages with a text."""

import time
from collections.abc import Sequence
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from pydantic import Field

from neardup.errors import InputError
from neardup.kernels.arrays import U64, Flags, Ints
from neardup.lsh.banding import KEY_MASK
from neardup.passages import Lookup, Passage, align, containment, locate, rank_sources, shortlist_size
from neardup.text.words import Words, encode, split_words
from neardup_app.service.collections import documents
from neardup_app.service.context import Context, now_ms
from neardup_app.service.requests import Id, Limit, Request
from neardup_app.service.search.matching import TRIES
from neardup_app.service.stats_buffer import Counts
from neardup_app.service.write.validation import blank, checked_size, id_bytes, metadata_json
from neardup_app.store.collection import Collection
from neardup_app.store.records import StoredRecord
from neardup_app.store.shard import split_by_size
from neardup_app.threads import HEAVY, gather_all, offload

BOILERPLATE_DOCUMENTS = 1000
"""A phrase held by more documents than this is boilerplate, and leads to none of them."""
MAX_ALIGNED_WORDS = 20_000_000
"""The query's words times the sources it is aligned with. It leaves a 10 MB book a dozen."""
_COUNTS_SECONDS = 10
_SHARD_SHIFT = 32

_recent_counts: WeakKeyDictionary[Collection, tuple[float, Counts]] = WeakKeyDictionary()


class PassageQuery(Request):
    """One of `text` and `id`."""

    text: str | None = None
    id: Id | None = Field(default=None, description="A stored document, which is left out of its own sources.")
    limit: Limit = 10


async def find_sources(context: Context, name: str, query: PassageQuery) -> dict[str, Any]:
    if (query.text is None) == (query.id is None):
        raise InputError("invalid_request", "Give one of `text` and `id`.")
    own_id = None if query.id is None else id_bytes(query.id, context.config.max_id_bytes)

    async def search(collection: Collection) -> dict[str, Any]:
        if not collection.settings.passages:
            raise InputError("not_enabled", f"{name!r} has no passage index. Rebuild it with `passages: true`.")
        if own_id:
            record = await documents.stored(collection, own_id)
            (content,) = await offload(record.content_length, collection.layout.contents, [record])
        else:
            content = checked_size(encode(query.text or ""), context.config)
        words, lookup = await offload(HEAVY, _read_query, collection, content)
        size = min(shortlist_size(query.limit), 1 + MAX_ALIGNED_WORDS // max(1, len(words.hashes))) + bool(own_id)
        for _ in range(TRIES):
            ranked, flagged = await _rank(context, collection, lookup)
            sources, all_there = await _align_all(collection, words, ranked[:size], own_id)
            if all_there:
                break
        sources.sort(key=lambda source: (-source["containment"], -source["source_containment"], source["id"]))
        return {"sources": sources[: query.limit], "truncated": not all_there or bool(flagged[size:].any())}

    return await context.catalog.using(name, search)


def _read_query(collection: Collection, content: bytes) -> tuple[Words, Lookup]:
    words = split_words(content.decode())
    if not len(words.hashes) and not len(collection.recipe.sequence(content)):
        raise blank()
    return words, locate(words)


async def _rank(context: Context, collection: Collection, lookup: Lookup) -> tuple[Ints, Flags]:
    """Documents are numbered by their shard and their number in it."""
    count = await collection.count(now_ms())
    common = await _surely_boilerplate(context, collection, lookup.fingerprints, count)
    asked = np.flatnonzero(~common)
    keys = lookup.fingerprints[asked] & KEY_MASK
    found = await gather_all(shard.buckets(keys, BOILERPLATE_DOCUMENTS, whole_only=True) for shard in collection.shards)

    def rank() -> tuple[Ints, Flags]:
        common[asked] = sum(buckets.spans[:, 2] for buckets in found) > BOILERPLATE_DOCUMENTS
        indexes, numbers = [], []
        for shard, (members, spans) in enumerate(found):
            sizes = (spans[:, 1] - spans[:, 0]) * ~common[asked]
            places = np.repeat(spans[:, 0] - (np.cumsum(sizes) - sizes), sizes) + np.arange(sizes.sum())
            indexes.append(np.repeat(asked, sizes))
            numbers.append(members[places] | shard << _SHARD_SHIFT)
        return rank_sources(lookup, np.concatenate(indexes), np.concatenate(numbers), count, np.flatnonzero(common))

    return await offload(HEAVY, rank)


async def _surely_boilerplate(context: Context, collection: Collection, fingerprints: U64, count: int) -> Flags:
    """Count-Min spares the look-up of fingerprints that are frequent even less its error and all deletions."""
    if count <= BOILERPLATE_DOCUMENTS or not collection.settings.count_min:
        return np.zeros(len(fingerprints), np.bool_)
    if collection not in _recent_counts or _recent_counts[collection][0] < time.monotonic():
        _recent_counts[collection] = (
            time.monotonic() + _COUNTS_SECONDS,
            await context.stats_buffer.read_counts(collection),
        )
    counts = _recent_counts[collection][1]
    doubt = counts.sketch.error + max(0, counts.documents - count)
    return counts.of_fingerprints(fingerprints) - doubt > BOILERPLATE_DOCUMENTS


async def _align_all(
    collection: Collection, words: Words, ranked: Ints, own_id: bytes | None
) -> tuple[list[dict[str, Any]], bool]:
    """Also says if all were still there. One that is not was deleted, or replaced under a new number."""
    sources, all_there = [], True
    shares = [
        (ranked[ranked >> _SHARD_SHIFT == index] & 0xFFFFFFFF).tolist() for index in range(len(collection.shards))
    ]
    fetched = await gather_all(shard.fetch(numbers) for shard, numbers in zip(collection.shards, shares, strict=True))
    for shard, records in zip(collection.shards, fetched, strict=True):
        for wave in split_by_size([record for record in records if record.is_live(now_ms()) and record.id != own_id]):
            whole = await shard.with_bodies(wave)
            all_there &= len(whole) == len(wave)
            sources += await offload(HEAVY, _align, collection, words, whole)
    return sources, all_there and sum(map(len, fetched)) == len(ranked)


def _align(collection: Collection, words: Words, records: Sequence[StoredRecord]) -> list[dict[str, Any]]:
    sources = []
    for record, content in zip(records, collection.layout.contents(records), strict=True):
        source = split_words(content.decode())
        if passages := align(words, source):
            mirrored = sorted(Passage(*passage[2:], *passage[:2]) for passage in passages)
            sources.append(
                {
                    "id": record.id.decode(),
                    "containment": containment(passages, words),
                    "source_containment": containment(mirrored, source),
                    "passages": [passage._asdict() for passage in passages],
                    "metadata": metadata_json(record.metadata),
                }
            )
    return sources
