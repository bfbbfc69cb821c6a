"""Tell whether a document still has the content that a decision was about.

A stamp must outlast a rebuild, which signs every document anew. So it is a hash of the content as it was sent. Where
that is not stored, the digest has to do, and if a rebuild has both discarded the text and changed the digests, the
length.
"""

import hashlib
import json
from collections.abc import AsyncIterator, Sequence
from typing import NamedTuple

import orjson

from neardup.lsh.banding import KEY_MASK
from neardup.metadata.lookup import field_text
from neardup.rules.facts import fact_digests
from neardup_app.store.collection import Collection
from neardup_app.store.decisions import Stamp
from neardup_app.store.records import StoredRecord, live_records, workload_of
from neardup_app.store.shard import split_by_size
from neardup_app.threads import run_stage

_IDS_AT_ONCE = 250
_HASH_BYTES = 8


class Stamped(NamedTuple):
    """A live document."""

    shard: int
    number: int
    scope: bytes
    """Empty in a collection without scopes."""
    stamp: Stamp


async def stamp_documents(collection: Collection, ids: Sequence[str], fields: Sequence[str]) -> dict[str, Stamped]:
    """Stamp those of some documents that are stored. The values of `fields` count as their content too."""
    stamped: dict[str, Stamped] = {}
    for shard, places in collection.partition([each.encode() for each in ids]).items():
        shard_number = collection.shards.index(shard)
        async for records in _load(collection, [ids[place].encode() for place in places]):
            stamped |= await run_stage(workload_of(records), _stamp, collection, shard_number, records, fields)
    return stamped


def digest_settings(collection: Collection) -> str:
    """Hash the settings on which a document's digest depends, once its facts are taken out."""
    settings = collection.settings
    spelt = [
        settings.shingle.unit,
        settings.shingle.size,
        sorted(settings.ignore),
        settings.symbols,
        sorted(set(settings.boilerplate_text)),
        bool(settings.fields),  # a collection without text has neither fields nor learnt boilerplate
        bool(collection.boilerplate),
    ]
    return _hash(orjson.dumps(spelt))


def is_same_content(then: Stamp, now: Stamp, *, has_same_digests: bool) -> bool:
    if then.content_hash and now.content_hash:
        return then.content_hash == now.content_hash
    if has_same_digests:
        return then.digest == now.digest
    return then.length == now.length


async def _load(collection: Collection, ids: list[bytes]) -> AsyncIterator[Sequence[StoredRecord]]:
    """Yield the live records with their bodies, in lists that fit in memory."""
    for start in range(0, len(ids), _IDS_AT_ONCE):
        found = await collection.find(ids[start : start + _IDS_AT_ONCE])
        for part in split_by_size(list(found.values())):
            whole = part
            if collection.layout.stores_content and not all(record.body for record in part):
                whole = list((await collection.find([record.id for record in part], bodies=True)).values())
            if live := live_records(whole):
                yield live


def _stamp(
    collection: Collection, shard: int, records: Sequence[StoredRecord], fields: Sequence[str]
) -> dict[str, Stamped]:
    digests = collection.layout.band_keys(records)[:, 0]
    if (facts := collection.facts(records)) is not None:
        digests = digests ^ (fact_digests(facts) & KEY_MASK)
    contents = collection.contents(records) if collection.can_recover_contents else [None] * len(records)
    stamped = {}
    for record, digest, content in zip(records, digests.tolist(), contents, strict=True):
        if content is None:
            stamp = Stamp(None, digest, record.content_length)
        else:
            own = _own_content(collection, content)
            stamp = Stamp(_hash(_field_values(record, fields), own), digest, len(own))
        scope = collection.labels(record.metadata)[0] if collection.settings.scope else b""
        stamped[record.id.decode()] = Stamped(shard, record.number, scope, stamp)
    return stamped


def _own_content(collection: Collection, content: bytes) -> bytes:
    """Leave out what was taken from the metadata, since a rebuild may choose other fields."""
    if not collection.measure.reads_metadata:
        return content
    text: str = collection.measure.restore(content).get("text", "")
    return text.encode()


def _field_values(record: StoredRecord, fields: Sequence[str]) -> bytes:
    metadata = json.loads(record.metadata or b"{}") if fields else {}
    return orjson.dumps([field_text(metadata, name) for name in fields])


def _hash(*parts: bytes) -> str:
    hashed = hashlib.blake2b(digest_size=_HASH_BYTES)
    for part in parts:
        hashed.update(part)
    return hashed.hexdigest()
